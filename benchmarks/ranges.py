"""Measure `ranges` against exact answers: `python benchmarks/ranges.py [--seeds N] [--workers N]`.

Each run gets 200 evaluations per variable, and `ranges` at most 40 per variable and bound. An error is a
share of the true range. The exit status is 1 if any is above 1 %, or a true option is missing.
"""

import argparse
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from pymoo_mmode_aid import ranges

MODELS = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[1] / "tests" / "deciding_problems.py")))
CASES = [(make, n) for make in ("linear_program", "tilted_bowl") for n in (5, 10, 20)] + [("shaft", 5)]


def measure(make: str, n_var: int, seed: int, workers: int) -> tuple[float, float]:
    """Return the largest error of any bound, and the evaluations for each variable and bound."""
    problem, truth = MODELS.shaft() if make == "shaft" else getattr(MODELS, make)(n_var, seed)
    res = MODELS.run(problem, 200 * n_var, seed, n_offsprings=workers if workers > 1 else None)
    found = ranges(res, "f1", slack=0.05, n_eval=40 * n_var * 2 * n_var)
    return MODELS.largest_error(found, truth), found.n_eval / (2 * n_var**2)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="models of each kind and size (default 5)")
    parser.add_argument("--first", type=int, default=1, help="the first seed (default 1)")
    parser.add_argument("--workers", type=int, default=1, help="the width of the run's batches (default 1)")
    args = parser.parse_args()
    print("| Model | Variables | Largest error | Evaluations per variable and bound: mean | most |")
    print("|---|---|---|---|---|")
    worst = 0.0
    for make, n_var in CASES:
        seeds = range(args.first, args.first + args.seeds)
        errors, costs = np.array([measure(make, n_var, seed, args.workers) for seed in seeds]).T
        name, worst = make.replace("_", " ").capitalize(), max(worst, errors.max())
        print(
            f"| {name} | {n_var} | {errors.max():.2%} | {costs.mean():.1f} | {costs.max():.1f} |", flush=True
        )
    return int(worst > 0.01)


if __name__ == "__main__":
    raise SystemExit(main())
