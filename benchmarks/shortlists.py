"""Measure `shortlist` and `robustness` against true answers: `python benchmarks/shortlists.py [--seeds N]`.

The models and their answers are those of the tests.
"""

import argparse
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from scipy.spatial.distance import pdist
from scipy.stats import ncx2, norm

from pymoo_mmode_aid import robustness, shortlist

MODELS = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[1] / "tests" / "deciding_problems.py")))


def discrete(seeds: range) -> None:
    """Four designs after a run of 600 evaluations, against the enumeration of the whole space."""
    for make, best, limit, slack in [(MODELS.frame, 0, 6.0, 0.08), (MODELS.gears, 1, 0.03, 0.09)]:
        problem, X = make()
        F, levels = problem.evaluate(X), np.unique(X)
        allowed = F[:, 1 - best] <= limit
        least = F[allowed, best].min()
        good = allowed & (F[:, best] <= (1 + slack) * least)
        firsts = np.flatnonzero(F[good, best] <= least + 1e-9)
        greatest = MODELS.greatest_least_distance(levels.searchsorted(X[good]), firsts, 4)
        wish = {"best": f"f{best + 1}", "limits": {f"f{2 - best}": (None, limit)}, "slack": slack, "n": 4}
        runs = [MODELS.run(problem, 600, seed) for seed in seeds]
        for label, sources, n_eval in [
            (f"all {len(X):,} designs", [MODELS.known(problem, X)], 0),
            ("a run", runs, 0),
            ("a run and n_eval=600", runs, 600),
        ]:
            found = [shortlist(source, n_eval=n_eval, **wish) for source in sources]
            n_best = sum(np.isclose(answer.F[:1, best], least).any() for answer in found)
            shares = [
                pdist(levels.searchsorted(answer.X)).min() / greatest if len(answer) == 4 else 0
                for answer in found
            ]
            print(
                f"{make.__name__}, from {label}: the true best first in {n_best} of {len(found)};",
                f"least distance over the greatest possible: {np.round(sorted(shares), 2)}",
                flush=True,
            )


def continuous(seeds: range) -> None:
    """Limits on a variable or an output cut off both families. SciPy gives each one's true optimum."""
    for n_var in (2, 6):
        errors, spent = [], []
        for seed in seeds:
            res = MODELS.run(MODELS.twins(n_var, MODELS.bent), 300 * n_var, seed)
            for name in ("x2", "gap"):
                limits = {name: (0.7, None), "f2": (None, 6)}
                found = shortlist(res, "f1", limits=limits, slack=9, n=2, n_eval=500)
                spent.append(found.n_eval)
                for side in (-1, 1):
                    value = found.F[found.X[:, 0] * side > 0, 0].min(initial=np.inf)
                    errors.append(value / MODELS.bent_optimum(n_var, name, side) - 1)
        print(
            f"{n_var} variables: {np.sum(np.abs(errors) <= 0.01)} of {len(errors)} optima within 1 %,",
            f"the worst off by {np.abs(errors).max():.3%}, with {min(spent)} to {max(spent)} evaluations",
            flush=True,
        )


def closed_forms(seeds: range) -> None:
    """A normal and a non-central chi-squared objective, each under a constraint on itself."""
    laws = {
        "linear": (lambda X: X.sum(axis=1), norm(0.5, 0.1 * np.sqrt(3)), 0.6),
        "quadratic": (lambda X: (X**2).sum(axis=1), ncx2(3, 25, scale=0.01), 0.3),
    }
    for name, (f, law, most) in laws.items():
        problem = MODELS.Formula(
            lambda X, f=f, most=most: {"F": f(X), "G": f(X) - most},
            n_var=3,
            n_obj=1,
            n_ieq_constr=1,
            xl=-3,
            xu=3,
        )
        options = shortlist(MODELS.known(problem, [[0.5, 0.0, 0.0]]), "f1")
        for n_samples in (32, 1024):
            misses = []
            for seed in seeds:
                tested = robustness(
                    options, dict.fromkeys(["x1", "x2", "x3"], 0.1), n_samples=n_samples, seed=seed
                )
                found = tested.mean.item(), tested.worst.item(), tested.feasible.item()
                misses.append(np.subtract(found, [law.mean(), law.ppf(0.95), law.cdf(most)]))
            mean, worst, share = np.abs(misses).max(axis=0) / [law.std(), law.std(), 1]
            print(
                f"{name}, {n_samples} samples: the mean is off by at most {mean:.3f} standard deviations,",
                f"the worst by {worst:.3f}, and the feasible share by {share:.3f}",
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="number of seeds (default: %(default)s)")
    seeds = range(1, parser.parse_args().seeds + 1)
    for part in (discrete, continuous, closed_forms):
        part(seeds)


if __name__ == "__main__":
    main()
