"""Speed beside pymoo's algorithms, scaling with the population, and peak memory.

Run `python benchmarks/speed.py` on an otherwise idle machine. It prints Markdown tables.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from pymoo_mmode_aid import MMODEAID, AIDSurvival, MMODEAIDPlus, MPolygon, get_problem

Factory = Callable[[int], Algorithm]


class Ball(Problem):
    """Distances to two corners, with a limit on the mean."""

    def _evaluate(self, X: np.ndarray, out: dict, *args: object, **kwargs: object) -> None:
        out["F"] = np.column_stack([(X**2).sum(axis=1), ((X - 1) ** 2).sum(axis=1)])
        out["G"] = X.mean(axis=1) - 0.45


def run_seconds(problem: Problem, algorithm: Algorithm, seed: int) -> float:
    """CPU seconds of one run of 10,000 evaluations."""
    start = time.process_time()
    minimize(problem, algorithm, ("n_eval", 10_000), seed=seed)
    return time.process_time() - start


def side_by_side(name: str, batches: str, contenders: list[Algorithm]) -> None:
    """Print the first contender's median time, and the others' speed beside it. They take turns."""
    problem = get_problem(name)
    seconds = np.median(
        [[run_seconds(problem, each, seed) for each in contenders] for seed in range(1, 6)], axis=0
    )
    speeds = " | ".join(f"{seconds[0] / other:.2f}" for other in seconds[1:])
    print(f"| {name} | {batches} | {seconds[0]:.2f} | {speeds} |", flush=True)


def generation_seconds(pop_size: int) -> float:
    """Mean CPU seconds of a generation on MMF4, over both phases: filling up, and thinning."""
    algorithm = MMODEAID(pop_size).setup(get_problem("MMF4"), termination=("n_gen", 31), seed=1)
    algorithm.next()
    start = time.process_time()
    algorithm.run()
    return (time.process_time() - start) / 30


def survive(identical: bool) -> None:
    """Thin 40,000 non-dominated points, half of them identical or with one far outlier."""
    X = np.random.default_rng(1).random((40_000, 2))
    X[: 20_000 if identical else 1] = 0.5 if identical else 1e9
    pop = Population.new(X=X, F=np.column_stack([X[:, 0], -X[:, 0]]))
    AIDSurvival(normalize=False).do(get_problem("MMF4"), pop, n_survive=20_000)


def evolve(problem: Problem, make: Factory, pop_size: int, n_eval: int) -> None:
    minimize(problem, make(pop_size), ("n_eval", n_eval), seed=1)


def memory_cases() -> dict[str, Callable[[], None]]:
    """Return the cases by the first three cells of their rows."""
    problems = [
        ("MMF4", get_problem("MMF4"), 200_000),
        ("Five objectives", MPolygon(5, 2, bound=6), 60_000),
        ("30 variables", get_problem("zdt1"), 40_000),
    ]
    cases: dict[str, Callable[[], None]] = {
        f"{make.__name__} | {title}, {n_eval:,} evaluations | 20,000": partial(
            evolve, problem, make, 20_000, n_eval
        )
        for make in (MMODEAID, MMODEAIDPlus)
        for title, problem, n_eval in problems
    }
    cases["AIDSurvival | Half the points identical | 20,000"] = partial(survive, identical=True)
    cases["AIDSurvival | One far outlier | 20,000"] = partial(survive, identical=False)
    wide = Ball(n_var=2000, n_obj=2, n_ieq_constr=1, xl=0.0, xu=1.0)
    cases["MMODEAIDPlus | 2,000 variables and a constraint, 40,000 evaluations | 300"] = partial(
        evolve, wide, MMODEAIDPlus, 300, 40_000
    )
    for n_eval in (10_000, 100_000):
        run = partial(evolve, get_problem("MMF4"), MMODEAIDPlus, 200, n_eval)
        cases[f"MMODEAIDPlus | MMF4, {n_eval:,} evaluations | 200"] = run
    return cases


def peak_megabytes(case: str) -> tuple[float, float]:
    """Return the peak resident memory of this process after a case, and the CPU seconds of the case."""
    run = memory_cases()[case]
    start = time.process_time()
    run()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3), time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", default="", help="measure only the memory of cases with this in their name")
    parser.add_argument("--only", choices=["memory", "runs", "scaling"])
    options = parser.parse_args()
    only = options.only
    if only in (None, "memory"):  # first, because a child process inherits its parent's peak
        print("| Algorithm | Case | Population | Peak MB | CPU s |\n|---|---|--:|--:|--:|")
        for case in (case for case in memory_cases() if options.case in case):
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                print(
                    "| {} | {:.0f} | {:.1f} |".format(case, *pool.apply(peak_megabytes, [case])), flush=True
                )
    if only in (None, "runs"):
        print("\n| Problem | Batches | NSGA2, CPU s | MMODEAID | MMODEAIDPlus |\n|---|---|--:|--:|--:|")
        for name in ("MMF4", "MPolygon4", "ZDT1"):
            side_by_side(name, "200", [NSGA2(200), MMODEAID(200), MMODEAIDPlus(200, n_offsprings=200)])
            side_by_side(name, "default", [NSGA2(), MMODEAID(), MMODEAIDPlus()])
    if only in (None, "scaling"):
        small, large = generation_seconds(2000), generation_seconds(20_000)
        print(
            f"\nA generation: {small:.3f} s at 2,000 and {large:.3f} s at 20,000, {large / small:.1f} times."
        )


if __name__ == "__main__":
    main()
