"""Print how far `subsets.complete` can be trusted, on valleys of mixed size, family count and budget.

Each seed draws one instance, population size and budget. A family is held if the result has a design within
0.04 of it. Where the verdict is False, the run is extended to the budget that its sentence advises.
"""

import argparse
import re
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from pymoo.optimize import minimize
from scipy.spatial import KDTree
from subset_counts import seed_range

from pymoo_mmode_aid import MMODEAIDPlus, find_subsets
from pymoo_mmode_aid.problems import Valleys


def draw(seed: int) -> tuple[Valleys, int, int]:
    """Return a problem, a population size and a budget."""
    rng = np.random.default_rng(seed)
    n_var = int(rng.choice([2, 3, 5, 10, 20, 30], p=[0.15, 0.25, 0.3, 0.2, 0.06, 0.04]))
    n_subsets = int(rng.integers(2, {2: 5, 3: 8}.get(n_var, 12) + 1))
    problem = Valleys(n_var, n_subsets=n_subsets, condition=int(rng.choice([1, 1, 10])), seed=seed)
    budget = round(n_var * 100 * 25 ** rng.random(), -2)
    return problem, int(rng.choice([50, 100])), int(budget)


def held(problem: Valleys, X: np.ndarray) -> int:
    """Count the families that have a design."""
    return len(set(problem.subset_labels()[KDTree(X).query(problem.pareto_set())[0] <= 0.04]))


def trial(seed: int) -> tuple[bool | None, bool, bool]:
    """Return the verdict, whether the run held every family, and whether following the advice found more."""
    problem, pop_size, budget = draw(seed)
    res = minimize(problem, MMODEAIDPlus(pop_size), ("n_eval", budget), seed=seed)
    subsets, before = find_subsets(res), held(problem, res.X)
    has_all, more = before == problem.n_subsets, False
    advised = re.findall(r"([\d,]+) evaluations", subsets.completeness)
    if subsets.complete is False and not has_all and advised:
        res.algorithm.termination = ("n_eval", int(advised[-1].replace(",", "")))
        more = held(problem, res.algorithm.run().X) > before
    return subsets.complete, has_all, more


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=seed_range, default="1-200", help="FIRST-LAST (default 1-200)")
    parser.add_argument("--jobs", type=int, default=1, help="processes (default 1)")
    args = parser.parse_args()
    if args.jobs < 1:
        parser.error("--jobs must be at least 1")
    with ProcessPoolExecutor(args.jobs) as pool:
        runs = Counter(pool.map(trial, args.seeds))

    print("| `complete` | Runs | Every family held | Some missing | Extending found more |")
    print("|---|---:|---:|---:|---:|")
    for verdict in (True, False, None):
        whole, more = runs[verdict, True, False], runs[verdict, False, True]
        short = more + runs[verdict, False, False]
        print(f"| `{verdict}` | {whole + short} | {whole} | {short} | {more if verdict is False else ''} |")


if __name__ == "__main__":
    main()
