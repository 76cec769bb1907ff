"""Optimise one problem and print IGDX, IGDF, PSP and the families of designs found."""

import argparse
import math
import sys
import time
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.result import Result
from pymoo.optimize import minimize

from .._checks import check_integer
from ..evaluation import DurableEvaluator, RunStopped, is_journal, minimize_async, read_result
from ..explorer import explore
from ..plus import MMODEAIDPlus
from ..study import MAX_SEED, Scorer, coded_space, read_algorithms, read_problems, seeded_globals, usable
from ..subsets import find_subsets
from ._evaluation import add_evaluation, evaluator_of
from ._options import add_setting
from ._outputs import add_outputs, check_outputs, save_plot, save_table

_DEFAULT_ALGORITHM = "MMODEAIDPlus"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", help="a name from 'mmode-aid list' or of pymoo, or module:attribute")
    parser.add_argument(
        "-a",
        "--algorithm",
        default=_DEFAULT_ALGORITHM,
        metavar="NAME",
        help="a name from 'mmode-aid list', or module:attribute (default: %(default)s)",
    )
    parser.add_argument("--seed", type=int, default=1, metavar="N", help="random seed (default: %(default)s)")
    parser.add_argument(
        "--surrogate",
        action=argparse.BooleanOptionalAction,
        help="let a Gaussian process choose many of MMODEAIDPlus's first designs (default: if --n-eval is at "
        "most 300)",
    )
    add_outputs(parser)
    add_setting(parser)
    add_evaluation(parser)


def execute(arguments: argparse.Namespace) -> int:
    seed = check_integer("seed", arguments.seed, 0, MAX_SEED)
    check_outputs(arguments)
    problems = read_problems(arguments.problem, arguments.pop_size, arguments.n_eval, arguments.include_local)
    algorithms = read_algorithms(arguments.algorithm)
    if len(problems) > 1 or len(algorithms) > 1:
        raise ValueError("This takes one problem and one algorithm. For several, use 'mmode-aid study'.")
    label, settings, problem = problems[0].label, problems[0].settings, problems[0].build()
    algorithm = algorithms[0].checked_build(settings["pop_size"], problem)
    if isinstance(algorithm, MMODEAIDPlus) and arguments.n_eval and not arguments.pop_size:
        source = algorithms[0].source
        if isinstance(source, str) or getattr(source, "pop_size", 0) is None:
            algorithm.pop_size = None  # to suit the budget; the standard size goes with the standard budget
    if arguments.surrogate is not None:
        if not isinstance(algorithm, MMODEAIDPlus):
            raise ValueError(
                f"Only MMODEAIDPlus has a surrogate, and the algorithm is {algorithms[0].label}."
            )
        algorithm.surrogate = arguments.surrogate
    scorer = Scorer.from_problem(problem, settings)

    start, was_interrupted = time.perf_counter(), False
    with evaluator_of(arguments) as evaluator, seeded_globals(seed):
        try:
            res = _optimise(problem, algorithm, settings["n_eval"], evaluator, arguments)
        except RunStopped as error:
            print(error, file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            res, was_interrupted = _result_so_far(problem, algorithm, evaluator), True
    X, F = usable(res.X, res.F, res.CV, problem)
    seconds, n_eval = time.perf_counter() - start, (evaluator or algorithm.evaluator).n_eval
    answer = _save(res, X, F, arguments) if len(X) else []  # first, so that a closed pipe loses no file
    print(
        f"{algorithms[0].label} on {label}, seed {seed}{', so far' if was_interrupted else ''}: "
        f"{len(X):,} solutions from {n_eval:,} evaluations in {seconds:.1f} s"
    )
    if evaluator and arguments.journal:
        print(
            f"{evaluator.n_recalled:,} evaluations came from the journal {arguments.journal}, and "
            f"{evaluator.n_failed:,} failed.{' The same command resumes.' if was_interrupted else ''}"
        )
    elif evaluator:
        hint = " To keep their causes, give --journal." if evaluator.n_failed else ""
        print(f"{evaluator.n_failed:,} evaluations failed.{hint}")
    if len(X):
        _print_scores(scorer.final((X, F)))
        print(*answer, sep="\n")
    else:
        print("The run found no feasible solution, so there is nothing to score or save.", file=sys.stderr)
    if was_interrupted:
        raise KeyboardInterrupt
    return 0 if len(X) else 1


def _optimise(
    problem: Problem,
    algorithm: Algorithm,
    n_eval: int,
    evaluator: DurableEvaluator | None,
    arguments: argparse.Namespace,
) -> Result:
    options: dict[str, Any] = {
        "seed": arguments.seed,
        "progress": not arguments.quiet and sys.stdout.isatty(),
    }
    if evaluator is not None:
        options["evaluator"] = evaluator
    if arguments.asynchronous:
        return minimize_async(problem, algorithm, ("n_eval", n_eval), **options)
    try:
        return minimize(problem, algorithm, ("n_eval", n_eval), copy_algorithm=False, **options)
    except BaseException:
        if algorithm.display is not None:
            algorithm.display.finalize()  # the progress bar holds on to the terminal
        raise


def _result_so_far(problem: Problem, algorithm: Algorithm, evaluator: DurableEvaluator | None) -> Result:
    """A journal also has the evaluations of the unfinished batch."""
    if evaluator is not None and is_journal(evaluator.path):
        return read_result(evaluator.path, problem)
    if not algorithm.is_initialized:
        return Result()
    try:
        return algorithm.result()
    except Exception:  # it was stopped half-way through an update; the last generation's optimum is whole
        return Algorithm.result(algorithm)


def _save(res: Result, X: np.ndarray, F: np.ndarray, arguments: argparse.Namespace) -> list[object]:
    """Save the files, and return what to print. `X` and `F` are the usable rows of `res`, `X` in codes."""
    problem, saved = res.problem, []
    designs = X if (space := coded_space(problem)) is None else space.decode(X)
    if arguments.output:
        save_table(arguments.output, designs, F, problem)
        saved.append(f"Saved X and F to {arguments.output}")
    # The result itself knows which designs are local, but it may hold rows that are not usable.
    whole = np.size(res.F) == F.size
    subsets = find_subsets(res) if whole else find_subsets(designs, F, problem=problem)
    if arguments.plot:
        save_plot(arguments.plot, subsets)
        saved.append(f"Saved the plot to {arguments.plot}")
    if arguments.explore:
        explore(subsets).save(arguments.explore)
        saved.append(f"Saved the page to {arguments.explore}")
    return [subsets, *saved]


def _print_scores(scores: dict[str, float | None]) -> None:
    igdx, cover_rate = scores.get("igdx"), scores.get("cover_rate")
    psp = None if igdx is None or cover_rate is None else cover_rate / igdx if igdx else math.inf
    for name, value, reference, better in [
        ("IGDX", igdx, "set", "smaller"),
        ("IGDF", scores.get("igdf"), "front", "smaller"),
        ("PSP", psp, "set", "larger"),
    ]:
        if value is None:
            print(f"{name:<6}{'-':<11} (the Pareto {reference} is not known)")
        else:
            print(f"{name:<6}{value:<11.5g} ({better} is better)")
