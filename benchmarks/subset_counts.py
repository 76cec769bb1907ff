"""Print how often find_subsets gives the true number of Pareto subsets, and its time for 20,000 points.

Each run uses the problem's standard setting; ZDT1 has none and gets 100 members and 20,000 evaluations.
NAME@N is a budget of N with the default population, or for the valleys N variables with 2,000 evaluations
each. The arms and the dose fit are in subset_problems.py.
A miss can be the clustering's, or the algorithm's if it lost a subset.
"""

import argparse
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
from pymoo.optimize import minimize
from subset_problems import OWN, Case

import pymoo_mmode_aid
from pymoo_mmode_aid import find_subsets, get_problem
from pymoo_mmode_aid.problems import Valleys

ALGORITHMS = ["MMODEAIDPlus", "MMODEAID"]
TRUE_COUNTS = {
    "SYM_PART_simple": 9,
    "SYM_PART_rotated": 9,
    "Omni_test": 27,
    "MMF2": 2,
    "MMF9": 2,
    "MMF14": 2,
    "HYL2": 2,
    "HYL4": 4,
    "HYL5": 2,
    "MPolygon3": 4,
    "MAP": 3,
    "ZDT1": 1,
    "HYL1": 1,
    "Valleys@5": 5,
    "Valleys@10": 5,
    "Valleys@30": 5,
    "arm3": 4,
    "arm6": 8,
    "dose_fit": 2,
    "MMF4@2000": 2,
    **{f"{name}@{budget}": 1 for name in ("ZDT1", "DTLZ2", "BNH") for budget in (500, 3000)},
}
N_TIMED = 20_000


def case(name: str, seed: int) -> Case:
    """Return the problem, population size and budget of a row of the table."""
    kind, _, size = name.partition("@")
    if kind == "Valleys":
        problem = Valleys(int(size), seed=seed)
        return problem, problem.standard_pop_size, 2000 * problem.n_var
    if kind in OWN:
        return OWN[kind]
    if size:
        return get_problem(kind), None, int(size)
    problem = get_problem(name)
    return problem, getattr(problem, "standard_pop_size", 100), getattr(problem, "standard_n_eval", 20_000)


def count(run: tuple[str, str, int]) -> int:
    """Return the number of subsets found in one run, given as problem, algorithm and seed."""
    name, algorithm, seed = run
    problem, pop_size, budget = case(name, seed)
    solver = getattr(pymoo_mmode_aid, algorithm)(pop_size)
    return len(find_subsets(minimize(problem, solver, ("n_eval", budget), seed=seed)))


def rate(counts: list[int], true: int) -> str:
    """Show the runs with the true count, and the range of the other counts."""
    wrong = sorted(set(counts) - {true})
    others = f" (else {wrong[0]}{f' to {wrong[-1]}' if len(wrong) > 1 else ''})" if wrong else ""
    return f"{Counter(counts)[true]} of {len(counts)}{others}"


def timing(n_var: int, n_dimensions: int) -> str:
    """Time nine equivalent subsets with `n_dimensions` free variables; the others have converged."""
    rng = np.random.default_rng(0)
    X = rng.normal(0, 0.003, (N_TIMED, n_var))
    X[:, :n_dimensions] = rng.random((N_TIMED, n_dimensions))
    F = np.column_stack([X[:, 0], 1 - X[:, 0]])
    X[:, :2] += 3 * rng.integers(3, size=(N_TIMED, 2))
    start = time.process_time()
    found = len(find_subsets(X, F))
    return f"| {n_var} | {n_dimensions} | {found} | {time.process_time() - start:.2f} |"


def seed_range(text: str) -> range:
    """Read FIRST-LAST, both included."""
    first, _, last = text.partition("-")
    if not (first.isdigit() and last.isdigit() and int(first) <= int(last)):
        raise argparse.ArgumentTypeError(f"expected a range such as 1-10, got {text!r}")
    return range(int(first), int(last) + 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=seed_range, default="1-10", help="FIRST-LAST (default 1-10)")
    parser.add_argument("--jobs", type=int, default=1, help="processes (default 1)")
    parser.add_argument("--algorithms", nargs="+", choices=ALGORITHMS, default=ALGORITHMS)
    parser.add_argument("--problems", nargs="+", choices=TRUE_COUNTS, default=list(TRUE_COUNTS))
    args = parser.parse_args()
    if args.jobs < 1:
        parser.error("--jobs must be at least 1")

    print(f"| Problem | Subsets | {' | '.join(args.algorithms)} |")
    print("|---|---:|" + "---|" * len(args.algorithms))
    with ProcessPoolExecutor(args.jobs) as pool:
        counts = pool.map(count, product(args.problems, args.algorithms, args.seeds))
        for name in args.problems:
            rates = [rate([next(counts) for _ in args.seeds], TRUE_COUNTS[name]) for _ in args.algorithms]
            print(f"| {name} | {TRUE_COUNTS[name]} | {' | '.join(rates)} |", flush=True)

    print(f"\n| Variables | Subset dimension | Subsets found, of 9 | CPU seconds for {N_TIMED:,} points |")
    print("|---:|---:|---:|---:|")
    for n_var, n_dimensions in [(2, 1), (3, 3), (10, 2), (30, 1)]:
        print(timing(n_var, n_dimensions), flush=True)


if __name__ == "__main__":
    main()
