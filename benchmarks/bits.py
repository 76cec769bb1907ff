"""Print the table on many bits."""

import argparse
import time
from functools import partial

import numpy as np
from bit_problems import Blocks, Knapsack, OneOfFive, Signals, TwoValues
from pymoo.optimize import minimize
from variables import binary_nsga2

from pymoo_mmode_aid import MMODEAIDPlus

# Each case has a problem for every seed, and a budget.
CASES = {
    "sparse-100": (partial(Signals, 100), 2500),
    "sparse-500": (partial(Signals, 500), 8000),
    "sparse-5000": (partial(Signals, 5000), 40_000),
    "full-300": (partial(Signals, 300, full=True), 6000),
    "pair-200": (partial(Signals, 200, n_together=2), 5000),
    "triple-100": (partial(Signals, 100, n_together=3), 5000),
    "knapsack-40": (partial(Knapsack, 40), 3000),
    "knapsack-300": (partial(Knapsack, 300), 6000),
    "capacity-60": (partial(TwoValues, 60), 4000),
    "count-80": (partial(TwoValues, 80, count=True), 4000),
    "rules-100": (partial(OneOfFive, 100), 5000),
    "squared-rules-100": (partial(OneOfFive, 100, form="squares"), 5000),
    "summed-rules-100": (partial(OneOfFive, 100, form="sum"), 5000),
    "penalised-rules-100": (partial(OneOfFive, 100, form="penalty"), 5000),
    "blocks-48": (partial(Blocks, 48), 5000),
}


def scores(case, seed, name="MMODEAIDPlus", without=()):
    make, budget = CASES[case]
    problem, algorithm = make(seed), binary_nsga2(100) if name == "NSGA2" else MMODEAIDPlus()
    algorithm._without, start = tuple(without), time.process_time()
    res = minimize(problem, algorithm, ("n_eval", budget), seed=seed)
    return *problem.scores(res), 1e3 * (time.process_time() - start) / budget


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", default=list(CASES), choices=CASES)
    parser.add_argument("--algorithm", default="MMODEAIDPlus", choices=["MMODEAIDPlus", "NSGA2"])
    parser.add_argument("--without", nargs="+", default=(), help="emitters to leave out")
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    args = parser.parse_args()
    print("| Problem | Evaluations | Held | Hypervolume | CPU ms per evaluation |\n|---|--:|--:|--:|--:|")
    for case in args.cases:
        held, volume, ms = np.mean(
            [scores(case, s, args.algorithm, args.without) for s in args.seeds], axis=0
        )
        print(f"| {case} | {CASES[case][1]:,} | {held:.2f} | {volume:.3f} | {ms:.2f} |", flush=True)


if __name__ == "__main__":
    main()
