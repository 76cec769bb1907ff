"""Print the tables: the share of the optimal designs or families that a run returns."""

import argparse
import time
from functools import partial

import moocore
import numpy as np
from discrete_problems import Cooler, Features, FlowShop, GearTrain, Knapsack, Strut
from pymoo.algorithms.moo.nsga2 import NSGA2, RankAndCrowding
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.mixed import MixedVariableGA, MixedVariableMating
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling
from pymoo.optimize import minimize

from pymoo_mmode_aid import MMODEAID, MMODEAIDPlus
from pymoo_mmode_aid._core.defaults import default_pop_size

# Only the gear train has its default. That of the flow shop would cover all but 320 of its 40,320 orders.
BUDGETS = {"gears": 20_000, "knapsack": 20_000, "features": 30_000, "flow-shop": 8_000}
MIXED_BUDGET = 10_000


class HashedDuplicates(DuplicateElimination):
    """Removes the same duplicates as pymoo's elimination for dicts, without comparing every pair."""

    def _do(self, pop, other, is_duplicate):
        seen = set() if other is None else {frozenset(member.X.items()) for member in other}
        for i, member in enumerate(pop):
            is_duplicate[i] |= (key := frozenset(member.X.items())) in seen
            if other is None:
                seen.add(key)
        return is_duplicate


def mixed_variable_ga(pop_size):
    mating = MixedVariableMating(eliminate_duplicates=HashedDuplicates())
    return MixedVariableGA(
        pop_size, survival=RankAndCrowding(), mating=mating, eliminate_duplicates=HashedDuplicates()
    )


def binary_nsga2(pop_size):
    return NSGA2(
        pop_size, sampling=BinaryRandomSampling(), crossover=TwoPointCrossover(), mutation=BitflipMutation()
    )


ALGORITHMS = {
    "MMODEAIDPlus": MMODEAIDPlus,
    "MMODEAID": MMODEAID,
    "MixedVariableGA": mixed_variable_ga,
    "NSGA2": binary_nsga2,
}
OURS = ["MMODEAIDPlus", "MMODEAID"]
# Each case has a problem for every seed, and the algorithms to run on it.
CASES = {
    "gears": (lambda seed: GearTrain, [*OURS, "MixedVariableGA"]),
    "knapsack": (lambda seed: partial(Knapsack, instance=seed), [*OURS, "MixedVariableGA"]),
    "strut": (lambda seed: Strut, [*OURS, "MixedVariableGA"]),
    "strut-shuffled": (lambda seed: partial(Strut, shuffle=seed), OURS),
    "strut-turned": (lambda seed: partial(Strut, origin=-90), OURS),
    "features": (lambda seed: partial(Features, instance=seed), [*OURS, "NSGA2"]),
    "flow-shop": (lambda seed: partial(FlowShop, instance=seed), OURS),
    "cooler": (lambda seed: Cooler, OURS),
}


def front_quality(problem, F):
    """Return the hypervolume of `F` as a share of the true front's, up to 10 features and all variance."""
    best = problem.objectives(problem.optimal_designs())
    return moocore.hypervolume(F, ref=[10, 1]) / moocore.hypervolume(best, ref=[10, 1])


def scores(case, name, seed, pop_size):
    problem = CASES[case][0](seed)(dicts=name == "MixedVariableGA")
    n_eval = BUDGETS.get(case, MIXED_BUDGET)
    algorithm = ALGORITHMS[name](pop_size or default_pop_size(problem.n_var))
    start = time.process_time()
    res = minimize(problem, algorithm, ("n_eval", n_eval), seed=seed)
    seconds = time.process_time() - start
    return problem.found(res.X), front_quality(problem, res.F) if case == "features" else np.nan, seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", default=list(CASES), choices=CASES)
    parser.add_argument("--algorithms", nargs="+", default=list(ALGORITHMS), choices=ALGORITHMS)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--pop-size", type=int, help="by default, the package's: 300 for all these problems")
    args = parser.parse_args()
    print("| Problem | Algorithm | Found, mean | Found, worst | Hypervolume, worst | CPU s per run |")
    print("|---|---|---|---|---|---|")
    for case in args.cases:
        for name in filter(args.algorithms.__contains__, CASES[case][1]):
            seeds = range(args.first_seed, args.first_seed + args.seeds)
            found, front, seconds = np.array([scores(case, name, seed, args.pop_size) for seed in seeds]).T
            volume = "" if np.isnan(front).all() else f"{front.min():.3f}"
            cells = [case, name, f"{found.mean():.0%}", f"{found.min():.0%}", volume, f"{seconds.mean():.0f}"]
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
