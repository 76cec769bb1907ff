"""Print whether MMODEAIDPlus gains from more budget, and how near `algorithm.opt` is to the result under way.

All figures are medians over seeds 1 to 5, at the default population.
"""

import multiprocessing
from functools import partial
from itertools import product

import numpy as np
from experiments import subsets_held
from pymoo.optimize import minimize
from subset_completeness import held

from pymoo_mmode_aid import IGDX, MMODEAIDPlus, get_problem
from pymoo_mmode_aid.problems import Valleys

SEEDS = range(1, 6)
BUDGETS = (1000, 3000, 10_000, 30_000, 100_000)
PROBLEMS = {
    "Omni_test, 27 families": lambda seed: get_problem("Omni_test"),
    "Valleys 5, 12 families": partial(Valleys, 5, n_subsets=12),
    "Valleys 20, 5 families": partial(Valleys, 20),
}


def families(name: str, budget: int, seed: int) -> int:
    problem = PROBLEMS[name](seed=seed)
    X = minimize(problem, MMODEAIDPlus(), ("n_eval", budget), seed=seed).X
    return held(problem, X) if isinstance(problem, Valleys) else subsets_held(problem, X)


def under_way(seed: int) -> np.ndarray:
    """Return the median IGDX of `opt`, and that of `result()`, over the generations of a run on MMF4."""
    problem, scores = get_problem("MMF4"), []
    igdx = IGDX.from_problem(problem)
    algorithm = MMODEAIDPlus().setup(problem, termination=("n_eval", 10_000), seed=seed)
    while algorithm.has_next():
        algorithm.next()
        scores.append([igdx(algorithm.opt.get("X")), igdx(algorithm.result().X)])
    return np.median(scores, axis=0)


def main() -> None:
    print(f"| Families held | {' | '.join(f'{budget:,}' for budget in BUDGETS)} |")
    print("|---|" + "--:|" * len(BUDGETS))
    with multiprocessing.Pool() as pool:
        for name in PROBLEMS:
            counts = np.reshape(pool.starmap(families, product([name], BUDGETS, SEEDS)), (len(BUDGETS), -1))
            print(f"| {name} | {' | '.join(f'{n:g}' for n in np.median(counts, axis=1))} |", flush=True)
        seen, result = np.median(pool.map(under_way, SEEDS), axis=0)
    print(f"\nIGDX during a run on MMF4: {seen:.4f} for algorithm.opt, and {result:.4f} for result().")


if __name__ == "__main__":
    main()
