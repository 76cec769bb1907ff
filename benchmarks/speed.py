"""Speed beside pymoo's algorithms, scaling with the population, and peak memory.

Run `python benchmarks/speed.py` on an otherwise idle machine. It prints Markdown tables.
"""

import argparse
import multiprocessing
import resource
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.omni import OmniOptimizer
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from pymoo_mmode_aid import MMODEAID, AIDSurvival, MMODEAIDPlus, MPolygon, get_problem

Factory = Callable[[int], Algorithm]


class Floor(Algorithm):
    """pymoo's loop with no search logic: new random individuals and the stock evaluator."""

    def __init__(self, pop_size: int) -> None:
        super().__init__()
        self.pop_size = pop_size

    def _infill(self) -> Population:
        shape = (self.pop_size, self.problem.n_var)
        return Population.new(X=self.random_state.uniform(self.problem.xl, self.problem.xu, shape))

    _initialize_infill = _infill

    def _set_optimum(self) -> None:
        self.opt = self.off[:1]


class Ball(Problem):
    """Distances to two corners, with a limit on the mean."""

    def _evaluate(self, X: np.ndarray, out: dict, *args: object, **kwargs: object) -> None:
        out["F"] = np.column_stack([(X**2).sum(axis=1), ((X - 1) ** 2).sum(axis=1)])
        out["G"] = X.mean(axis=1) - 0.45


def run_seconds(problem: Problem, make: Factory, pop_size: int, seed: int) -> float:
    """CPU seconds of one run of 50 evaluations per member."""
    start = time.process_time()
    minimize(problem, make(pop_size), ("n_eval", 50 * pop_size), seed=seed)
    return time.process_time() - start


def side_by_side(name: str, pop_size: int, contenders: dict[str, Factory], repeats: int) -> None:
    """Print the median time of each contender. They take turns, so that they share any disturbance."""
    problem = get_problem(name)
    seconds: dict[str, list[float]] = {label: [] for label in contenders}
    for seed in range(repeats):
        for label, make in contenders.items():
            seconds[label].append(run_seconds(problem, make, pop_size, seed))
    median = {label: statistics.median(values) for label, values in seconds.items()}
    for label, value in median.items():
        ratios = f"{median['NSGA2'] / value:.2f} | {value / median['floor']:.1f}"
        print(f"| {name} | {pop_size:,} | {label} | {value:.3f} | {ratios} |", flush=True)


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
    for n_eval in (40_000, 400_000):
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
    parser.add_argument("--only", choices=["memory", "runs", "scaling"])
    only = parser.parse_args().only
    if only in (None, "memory"):  # first, because a child process inherits its parent's peak
        print("| Algorithm | Case | Population | Peak MB | CPU s |\n|---|---|--:|--:|--:|")
        for case in memory_cases():
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                print(
                    "| {} | {:.0f} | {:.1f} |".format(case, *pool.apply(peak_megabytes, [case])), flush=True
                )
    if only in (None, "runs"):
        print("\n| Problem | Population | Algorithm | CPU s | Speed ÷ NSGA2's | Time ÷ floor |")
        print("|---|--:|---|--:|--:|--:|")
        contenders: dict[str, Factory] = {make.__name__: make for make in (MMODEAID, MMODEAIDPlus, NSGA2)}
        contenders["floor"] = Floor
        side_by_side("MMF4", 200, contenders | {"OmniOptimizer": OmniOptimizer}, repeats=7)
        side_by_side("MMF4", 2000, contenders, repeats=3)
        for name in ("Omni_test", "MPolygon4", "ZDT1"):
            side_by_side(name, 200, contenders, repeats=5)
    if only in (None, "scaling"):
        small, large = generation_seconds(2000), generation_seconds(20_000)
        print(
            f"\nA generation: {small:.3f} s at 2,000 and {large:.3f} s at 20,000, {large / small:.1f} times."
        )


if __name__ == "__main__":
    main()
