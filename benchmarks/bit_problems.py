"""Problems on many bits, sparse and dense, whose fronts are known by construction or by dynamic programming.

Each has `scores(res)`: the share of the optimal designs, or else of the front's points, that a result holds,
and its hypervolume as a share of the true front's.
"""

import itertools

import moocore
import numpy as np
from pymoo.core.problem import Problem


class Bits(Problem):
    """A subclass has `front`, its true objective values, and may list the optimal `designs`."""

    designs = None

    def __init__(self, n, **sizes):
        super().__init__(n_var=n, n_obj=2, xl=0, xu=1, vtype=bool, **sizes)

    def scores(self, res):
        if res.F is None:
            return 0.0, 0.0
        wanted, held = (self.front, res.F) if self.designs is None else (self.designs, res.X)
        wanted, held = (set(map(tuple, np.round(rows * 1.0, 6).tolist())) for rows in (wanted, held))
        worst = self.front.max(axis=0) + 0.1 * np.ptp(self.front, axis=0)
        volumes = [moocore.hypervolume(F, ref=worst) for F in (res.F, self.front)]
        return len(wanted & held) / len(wanted), volumes[0] / volumes[1]


def sum_front(parts):
    """Return the front of the sums that take one row from each part. Later columns must match to compare."""
    sums = np.zeros((1, parts[0].shape[1]))
    for part in parts:
        sums = (sums[:, None] + part).reshape(-1, sums.shape[1])
        classes = np.unique(sums[:, 2:], axis=0, return_inverse=True)[1].ravel()
        alike = (sums[classes == c] for c in range(classes.max() + 1))
        sums = np.vstack([rows[moocore.is_nondominated(rows[:, :2])] for rows in alike])
    return sums


class Signals(Bits):
    """Unexplained variance against size. A few signals matter, and each has some exact and some noisy copies.

    Every other feature moves the error a little, by an amount that depends on the signals that are present.
    The first `n_together` signals help only when all of them are there. With `full`, a bit that is off is a
    feature that is used, so the optimal designs are nearly full.
    """

    def __init__(self, n, seed, copies=(2, 3, 1, 2, 2, 1, 2), n_together=1, full=False):
        super().__init__(n)
        rng, self.full, self.n_together = np.random.default_rng(seed), full, n_together
        bits, self.quality = iter(rng.permutation(n)), np.zeros((n, len(copies)))
        slots = [list(itertools.islice(bits, count)) for count in copies]
        for signal, slot in enumerate(slots):
            self.quality[slot, signal] = 1
            self.quality[list(itertools.islice(bits, 2)), signal] = rng.uniform(0.1, 0.4, 2)
        self.weights = np.linspace(3, 1, len(copies)) ** 2
        self.luck = rng.uniform(-0.01, 0.01, (n, len(copies))) * ~self.quality.any(axis=1, keepdims=True)
        used = [slots[n_together * (size < n_together) :][:size] for size in range(len(copies) + 1)]
        sets = [chosen for some in used for chosen in itertools.product(*some)]
        self.designs = np.array([np.isin(np.arange(n), chosen) for chosen in sets]) ^ full
        self.front = self.evaluate(self.designs)

    def _evaluate(self, X, out, *args, **kwargs):
        X, useful = X ^ self.full, self.quality.any(axis=1)
        known = (X[:, useful, None] * self.quality[useful]).max(axis=1)
        known[:, : self.n_together] = known[:, : self.n_together].prod(axis=1, keepdims=True)
        left, size = (1 - known) * self.weights, X.sum(axis=1)
        out["F"] = np.column_stack([(left * (1 + np.tanh(X @ self.luck))).sum(axis=1) + 0.03 * size, size])


class Knapsack(Bits):
    """Weight against value. The front runs from empty to full."""

    def __init__(self, n, seed):
        super().__init__(n)
        self.items = np.random.default_rng(seed).integers(5, 60, (n, 2)) * [1, -1]
        self.front = sum_front([np.array([0 * item, item]) for item in self.items])

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = X @ self.items


class TwoValues(Bits):
    """Two values of a load that may weigh half of all, or with `count` must have half of the items."""

    def __init__(self, n, seed, count=False):
        super().__init__(n, **{"n_eq_constr" if count else "n_ieq_constr": 1})
        rng = np.random.default_rng(seed)
        self.items = np.column_stack([-rng.integers(5, 60, (n, 2)), rng.integers(1, 2 if count else 8, n)])
        self.limit = self.items[:, 2].sum() // 2
        loads = sum_front([np.array([0 * item, item]) for item in self.items])
        self.front = moocore.filter_dominated(loads[loads[:, 2] <= self.limit, :2])

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = X @ self.items[:, :2]
        out["H" if self.n_eq_constr else "G"] = X @ self.items[:, 2] - self.limit


class OneOfFive(Bits):
    """Cost against mass of parts that each have exactly one of five makes.

    The rules are equalities, their `squares`, one `sum` of the violations, or a `penalty` in the objectives.
    """

    def __init__(self, n, seed, form="equalities"):
        super().__init__(
            n,
            n_eq_constr=n // 5 * (form == "equalities"),
            n_ieq_constr={"sum": 1, "squares": n // 5}.get(form, 0),
        )
        rng, self.form = np.random.default_rng(seed), form
        self.parts, self.makes = rng.permutation(n).reshape(-1, 5), rng.integers(5, 60, (n, 2))
        self.front = sum_front(self.makes[self.parts])

    def _evaluate(self, X, out, *args, **kwargs):
        excess = X[:, self.parts].sum(axis=2) - 1
        violation = np.abs(excess).sum(axis=1, keepdims=True)
        out["F"] = X @ self.makes + 200 * violation * (self.form == "penalty")
        if self.form != "penalty":
            out.update(
                {"H": excess} if self.n_eq_constr else {"G": violation if self.form == "sum" else excess**2}
            )


class Blocks(Bits):
    """Two sums over scattered blocks of four bits, each with a random table. No bit counts by itself."""

    def __init__(self, n, seed):
        super().__init__(n)
        rng = np.random.default_rng(seed)
        self.blocks, self.tables = rng.permutation(n).reshape(-1, 4), rng.integers(100, size=(n // 4, 16, 2))
        self.front = sum_front(self.tables)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = self.tables[np.arange(len(self.blocks)), X[:, self.blocks] @ [1, 2, 4, 8]].sum(axis=1)
