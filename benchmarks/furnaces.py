"""Print how often a run on orders in equal furnaces reaches the ends of the front, as `milp` proves them."""

import argparse
import itertools

import numpy as np
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from scipy.optimize import LinearConstraint, milp

from pymoo_mmode_aid import MMODEAIDPlus
from pymoo_mmode_aid.variables import Partition


class Furnaces(Problem):
    """The hours that the furnaces run, against the spread of the temperatures that their orders want."""

    def __init__(self, n, k, seed):
        super().__init__(n_var=n, n_obj=2, n_ieq_constr=1, vtype=Partition(n, k))
        rng, self.k = np.random.default_rng(seed), k
        self.mass, self.hours, self.heat = (
            rng.integers(2, 9, n),
            rng.integers(2, 12, n),
            rng.integers(10, size=n),
        )
        self.capacity = int(1.25 * self.mass.sum() / k)

    def costs(self, charges):
        """Return the hours and the spread of each charge, which is a mask of the orders."""
        spread = (charges * self.heat).max(axis=-1) - np.where(charges, self.heat, 99).min(axis=-1)
        return np.stack([(charges * self.hours).max(axis=-1), 10 * spread.clip(0)], axis=-1)

    def _evaluate(self, X, out, *args, **kwargs):
        charges = X[:, None] == np.arange(self.k)[:, None]
        out["F"] = self.costs(charges).sum(axis=1)
        out["G"] = (charges @ self.mass - self.capacity).clip(0).sum(axis=1)

    def least(self):
        """Return the least value of each objective."""
        return [self._least(self.hours, np.zeros(self.n_var)), 10 * self._least(self.heat, self.heat)]

    def _least(self, upper, lower):
        """Minimise the sum, over the charges, of the greatest `upper` less the least `lower`.

        A charge is known by its order with the greatest `upper`. x[i, j] puts order i in the charge of
        order j, and one more variable for each j holds the cost of that charge.
        """
        n, order = self.n_var, np.argsort(-upper)
        upper, lower, mass = upper[order], lower[order], self.mass[order]
        x, cost = np.split(np.eye(n * n + n), [n * n])
        x = x.reshape(n, n, -1)
        pairs, used = list(itertools.combinations_with_replacement(range(n), 2)), x[range(n), range(n)]
        rules = [
            LinearConstraint(x.sum(axis=1), 1, 1),
            LinearConstraint(used.sum(axis=0), 0, self.k),
            LinearConstraint(np.tensordot(mass, x, 1) - self.capacity * used, ub=0),
            LinearConstraint([x[i, j] - used[j] for j, i in pairs], ub=0),
            LinearConstraint([(upper[j] - lower[i]) * x[i, j] - cost[j] for j, i in pairs], ub=0),
        ]
        most = np.append(np.tri(n), np.full(n, np.inf))
        return round(milp(cost.sum(axis=0), constraints=rules, integrality=most == 1, bounds=(0, most)).fun)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--seeds", nargs="+", type=int, default=range(1, 11), help="each draws the orders too"
    )
    seeds, n_reached = parser.parse_args().seeds, 0
    for seed in seeds:
        problem = Furnaces(20, 5, seed)
        ends, least = (
            minimize(problem, MMODEAIDPlus(), ("n_eval", 10_000), seed=seed).F.min(axis=0),
            problem.least(),
        )
        n_reached += ends == least
        print(f"seed {seed}: {ends.astype(int).tolist()}, milp {least}", flush=True)
    print(f"Runs of {len(seeds)} that reach each end: {n_reached}")


if __name__ == "__main__":
    main()
