"""Print what each discrete emitter adds: the score of short runs with all emitters, and without that one.

A score is the share of the optimal designs or families that a run returns; for the rules, that of the
hypervolume; and for the sizes, 1 - 10 · IGD. The budgets are so small that few runs find everything.
"""

import argparse

import numpy as np
from bit_problems import OneOfFive, Signals
from discrete_problems import Cooler, FlowShop, GearTrain, Knapsack, Strut
from integers import Bars
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize

from pymoo_mmode_aid import MMODEAIDPlus
from pymoo_mmode_aid.problems import Tours


def found(problem, res):
    return problem.found(res.X)


def tours_found(problem, res):
    best = set(map(tuple, problem.pareto_set().tolist()))
    return len(best & set(map(tuple, np.atleast_2d(res.X).tolist()))) / len(best)


def closeness(problem, res):
    return 1 - 10 * IGD(problem.front(), zero_to_one=True)(res.F)


# Each case has a problem for every seed, a budget, a score, and the emitters to leave out in turn.
CASES = {
    "gears": (lambda seed: GearTrain(), 3000, found, ["neighbours", "substitutes", "slopes", "between"]),
    "knapsack": (
        lambda seed: Knapsack(instance=seed),
        700,
        found,
        ["neighbours", "substitutes", "forecast flips"],
    ),
    "flow-shop": (lambda seed: FlowShop(instance=seed), 1200, found, ["neighbours", "substitutes"]),
    "tours": (lambda seed: Tours(n_obj=1, seed=seed), 1500, tours_found, ["neighbours", "substitutes"]),
    "strut": (lambda seed: Strut(), 1500, found, ["neighbours", "substitutes", "switch"]),
    "cooler": (lambda seed: Cooler(), 1000, found, ["neighbours", "substitutes", "switch"]),
    "pair": (
        lambda seed: Signals(80, seed, n_together=2),
        1500,
        lambda p, res: p.scores(res)[0],
        ["probes", "substitutes", "halving"],
    ),
    "rules": (
        lambda seed: OneOfFive(40, seed, "sum"),
        1000,
        lambda p, res: p.scores(res)[1],
        ["swaps", "forecast swaps"],
    ),
    "sizes": (lambda seed: Bars(int), 1000, closeness, ["slopes", "between"]),
}


def scores(case, without, seeds):
    make, budget, score, _ = CASES[case]
    for seed in seeds:
        problem, algorithm = make(seed), MMODEAIDPlus()
        algorithm._without = (without,)
        yield score(problem, minimize(problem, algorithm, ("n_eval", budget), seed=seed))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", default=list(CASES), choices=CASES)
    parser.add_argument("--without", nargs="*", help="by default, each emitter that is meant for the case")
    parser.add_argument("--seeds", nargs="+", type=int, default=range(1, 11))
    args = parser.parse_args()
    print("| Problem | Without | Score | Standard error |\n|---|---|--:|--:|")
    for case in args.cases:
        for without in ["", *(CASES[case][3] if args.without is None else args.without)]:
            runs = list(scores(case, without, args.seeds))
            print(
                f"| {case} | {without} | {np.mean(runs):.2f} | {np.std(runs) / len(runs) ** 0.5:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
