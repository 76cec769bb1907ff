"""Print the table on integers and catalogues with many values."""

import argparse
import time

import numpy as np
from pymoo.core.problem import Problem
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize
from scipy.optimize import isotonic_regression

from pymoo_mmode_aid import MMODEAIDPlus
from pymoo_mmode_aid.variables import Ordered

WANTED, SHIFT = np.array([900, 2500, 1500, 3000, 4200, 3800, 6000.0]), 1500
CATALOGUE = np.unique(np.geomspace(200, 8000, 600) * np.random.default_rng(0).uniform(0.995, 1.005, 600) // 1)
KINDS = {
    "reals": float,
    "integers": int,
    "catalogues": [Ordered(options=CATALOGUE)] * 7,
    "mixed": [int, float, int, float, int, float, int],
}


class Sizes(Problem):
    """Seven sizes that must rise, and should be near two lists of wishes that do not."""

    def __init__(self, vtype):
        super().__init__(n_var=7, n_obj=2, n_ieq_constr=6, xl=200, xu=8000, vtype=vtype)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = np.column_stack([((X - WANTED - shift) ** 2).sum(axis=1) for shift in (0, SHIFT)]) / 1e6
        out["G"] = -np.diff(X)

    def front(self):
        X = np.array([isotonic_regression(WANTED + shift).x for shift in np.linspace(0, SHIFT, 100)])
        return self.evaluate(X)[0]


class Bars(Problem):
    """Mass against the stretch of seven bars in a row, whose optimal sections follow their loads."""

    def __init__(self, vtype):
        super().__init__(n_var=7, n_obj=2, n_ieq_constr=2, xl=200, xu=8000, vtype=vtype)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = np.column_stack([X.sum(axis=1), (WANTED**2 / X).sum(axis=1)])
        out["G"] = out["F"] / WANTED.sum() - [1.25, 3]

    def front(self):
        return self.evaluate(WANTED * np.linspace(1 / 3, 1.25, 100)[:, None])[0]


def scores(problem, seed, without=()):
    algorithm, start = MMODEAIDPlus(), time.process_time()
    algorithm._without = tuple(without)
    F = minimize(problem, algorithm, ("n_eval", 4000), seed=seed).F
    return IGD(problem.front(), zero_to_one=True)(F), time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kinds", nargs="+", default=list(KINDS), choices=KINDS)
    parser.add_argument("--without", nargs="+", default=(), help="emitters to leave out")
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3, 4, 5])
    args = parser.parse_args()
    print("| Problem | Variables | IGD, mean | IGD, worst | CPU s |\n|---|---|--:|--:|--:|")
    for problem in (Sizes, Bars):
        for kind in args.kinds:
            igd, seconds = np.array(
                [scores(problem(KINDS[kind]), seed, args.without) for seed in args.seeds]
            ).T
            print(
                f"| {problem.__name__} | {kind} | {igd.mean():.4f} | {igd.max():.4f} | {seconds.mean():.1f} |"
            )


if __name__ == "__main__":
    main()
