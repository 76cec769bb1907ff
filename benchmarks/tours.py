"""Print the tables on two published suites of tours, MSTSP and MMTSP.

Their licences keep them out of this project. The folder given as `--data` must hold, with cities from 0:
`mstsp.npz` with `MSTSPk_xy` (cities, 2) and `MSTSPk_tours` (tours, cities) for k = 1 to 25; and a file for
each base, such as `bays29.npz`, with `Dk_L` (2, cities, cities) and `Dk_tours` for k = 1 to 10.
"""

import argparse
import time
from pathlib import Path

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize
from scipy.spatial.distance import cdist

from pymoo_mmode_aid import MMODEAID, MMODEAIDPlus
from pymoo_mmode_aid.variables import Permutation

# The official budgets, except that MSTSP 13 to 25 get a tenth of theirs.
SMALL_BUDGET, LARGE_BUDGET, MMTSP_BUDGET = 60_000, 120_000, 50_000
POP_SIZE = 100  # MMTSP's official one; MSTSP 1 to 12 get twice as many, as one has 196 optimal tours


class Salesman(Problem):
    def __init__(self, lengths):
        n = lengths.shape[1]
        super().__init__(n, len(lengths), xl=0, xu=n - 1, vtype=Permutation(n, cyclic=True, reversible=True))
        self._lengths = lengths.astype(float)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = self._lengths[:, X, np.roll(X, 1, axis=1)].sum(axis=2).T


def nsga2(pop_size):
    operators = {"crossover": OrderCrossover(), "mutation": InversionMutation()}
    return NSGA2(pop_size, sampling=PermutationRandomSampling(), **operators)


ALGORITHMS = {"MMODEAIDPlus": MMODEAIDPlus, "MMODEAID": MMODEAID, "NSGA2": nsga2}


def edges(tours):
    """Return a row for each different tour, with a 1 for each of its edges."""
    n = tours.shape[1]
    held = np.zeros((len(tours), n, n), dtype=bool)
    held[np.arange(len(tours))[:, None], tours, np.roll(tours, 1, axis=1)] = True
    return np.unique((held | held.transpose(0, 2, 1))[:, np.tri(n, k=-1, dtype=bool)], axis=0).astype(float)


def run(lengths, optimal, algorithm, n_eval, seed):
    """Return the result, the share of differing edges between optimal and returned tours, and CPU seconds."""
    start = time.process_time()
    res = minimize(Salesman(lengths), algorithm, ("n_eval", n_eval), seed=seed)
    seconds = time.process_time() - start
    return res, 1 - edges(optimal) @ edges(np.atleast_2d(res.X)).T / optimal.shape[1], seconds


def mstsp(data, k, name, seed):
    """Return the share of the optimal tours that is returned, and of the returned ones that is optimal."""
    places, optimal = data[f"MSTSP{k}_xy"].astype(float), data[f"MSTSP{k}_tours"].astype(int)
    lengths, n_eval = np.floor(cdist(places, places) + 0.5)[None], SMALL_BUDGET if k <= 12 else LARGE_BUDGET
    _, distance, seconds = run(
        lengths, optimal, ALGORITHMS[name](POP_SIZE * (2 if k <= 12 else 1)), n_eval, seed
    )
    return (distance == 0).any(axis=1).mean(), (distance == 0).any(axis=0).mean(), seconds


def mmtsp(data, k, name, seed):
    """Return the hypervolume as a share of the true front's, and IGDX."""
    lengths, optimal = data[f"D{k}_L"], data[f"D{k}_tours"].astype(int)
    res, distance, seconds = run(lengths, optimal, ALGORITHMS[name](POP_SIZE), MMTSP_BUDGET, seed)
    front = res.problem.evaluate(optimal)
    found, best = (
        moocore.hypervolume((F - front.min(axis=0)) / np.ptp(front, axis=0), ref=[1.1, 1.1])
        for F in (res.F, front)
    )
    return found / best, distance.min(axis=1).mean(), seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", help="mstsp, or a base of MMTSP such as uni1 or bays29")
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--instances", type=int, nargs=2, metavar=("FIRST", "LAST"), default=(1, 5))
    parser.add_argument("--algorithms", nargs="+", default=["MMODEAIDPlus"], choices=ALGORITHMS)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--first-seed", type=int, default=1)
    args = parser.parse_args()
    data, seeds = (
        np.load(args.data / f"{args.suite}.npz"),
        range(args.first_seed, args.first_seed + args.seeds),
    )
    score, titles = (mstsp, "Found | Optimal") if args.suite == "mstsp" else (mmtsp, "Hypervolume | IGDX")
    print(f"| Instance | Algorithm | {titles} | CPU s per run |\n|---|---|---|---|---|")
    for name in args.algorithms:
        means = []
        for k in range(args.instances[0], args.instances[1] + 1):
            means.append(np.mean([score(data, k, name, seed) for seed in seeds], axis=0))
            print("| {} | {} | {:.3f} | {:.3f} | {:.0f} |".format(k, name, *means[-1]), flush=True)
        print("| Mean | {} | {:.3f} | {:.3f} | {:.0f} |".format(name, *np.mean(means, axis=0)))


if __name__ == "__main__":
    main()
