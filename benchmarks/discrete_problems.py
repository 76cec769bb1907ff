"""Problems on integers, bits, orders and mixed variables whose optimal designs are known by enumeration.

Each has `found(X)`, the share of its optimal designs or families among the designs `X`.
"""

import itertools

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Binary, Choice, Integer, Real

from pymoo_mmode_aid.variables import LogReal, Ordered, Periodic, Permutation, When

LOSS = dict(zip("ABCDEFGH", [0.3, 0, 0.1, 0.5, 0, 0.05, 0.2, 0], strict=True))
SECTIONS = (10, 12, 16, 20, 25, 32, 40, 50)


def optimal(F):
    """Return a mask of the non-dominated rows of two objectives, which must be exact."""
    order = np.lexsort(F.T[::-1])
    first = np.r_[True, (np.diff(F[order], axis=0) != 0).any(axis=1)]
    f2 = F[order[first], 1]
    mask = np.empty(len(F), dtype=bool)
    mask[order] = (f2 < np.r_[np.inf, np.minimum.accumulate(f2)[:-1]])[first.cumsum() - 1]
    return mask


def as_rows(X):
    """Return designs, which may be dicts with the keys 0, 1, ..., as a matrix."""
    return np.array([[x[i] for i in range(len(x))] for x in X]) if X.dtype == object else X


class Enumerated(Problem):
    """Whole numbers or bits, as an array or, for pymoo's `MixedVariableGA`, as dicts."""

    def __init__(self, n_var, low, high, dicts):
        if dicts:
            variables = {i: Binary() if high == 1 else Integer(bounds=(low, high)) for i in range(n_var)}
            super().__init__(vars=variables, n_obj=2)
        else:
            super().__init__(n_var=n_var, n_obj=2, xl=low, xu=high, vtype=bool if high == 1 else int)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = self.objectives(as_rows(X))

    def found(self, X):
        best = set(map(tuple, self.optimal_designs().tolist()))
        return len(best & set(map(tuple, as_rows(X).tolist()))) / len(best)


class GearTrain(Enumerated):
    """Sandgren's gear train with two objectives: the error of the ratio, and the largest gear."""

    def __init__(self, dicts=False):
        super().__init__(4, 12, 60, dicts)

    def objectives(self, X):
        return np.column_stack([np.abs(6.931 - X[:, 2] * X[:, 3] / (X[:, 0] * X[:, 1])), X.max(axis=1)])

    def optimal_designs(self):
        pairs = np.array(list(itertools.combinations_with_replacement(range(12, 61), 2)))
        X = np.hstack([np.repeat(pairs, len(pairs), axis=0), np.tile(pairs, (len(pairs), 1))])
        X = X[optimal(self.objectives(X))]
        return np.vstack([X, X[:, [1, 0, 2, 3]], X[:, [0, 1, 3, 2]], X[:, [1, 0, 3, 2]]])


class Knapsack(Enumerated):
    """Weight against value for 20 items, of which three pairs and one triple are interchangeable."""

    def __init__(self, dicts=False, instance=0):
        super().__init__(20, 0, 1, dicts)
        rng = np.random.default_rng(instance)
        kinds = rng.permutation(np.r_[np.arange(15), 0, 1, 2, 3, 3])
        self.weight, self.value = rng.integers(5, 60, (2, 15))[:, kinds]

    def objectives(self, X):
        return np.column_stack([X @ self.weight, -(X @ self.value)]) / 10  # tenths do not add up exactly

    def optimal_designs(self):
        X = np.indices((2,) * 20, dtype=np.int8).reshape(20, -1).T
        return X[optimal(np.column_stack([X @ self.weight, -(X @ self.value)]))]


class Features(Enumerated):
    """Size against unexplained variance for a linear model on 100 features.

    The target is a sum of five independent signals. Each is measured exactly by 3, 2, 2, 2 and 1
    features, and with noise by four more. The other 70 are noise. Each feature adds a little variance.
    """

    WEIGHTS, N_EXACT = np.array([0.35, 0.25, 0.2, 0.12, 0.08]), (3, 2, 2, 2, 1)

    def __init__(self, dicts=False, instance=0):
        super().__init__(100, 0, 1, dicts)
        rng = np.random.default_rng(instance)
        order = iter(rng.permutation(100))
        self.exact = [list(itertools.islice(order, n)) for n in self.N_EXACT]
        self.precision = np.zeros((100, 5))
        for signal, features in enumerate(self.exact):
            self.precision[features, signal] = 1e300
            self.precision[list(itertools.islice(order, 4)), signal] = rng.uniform(1, 9, 4)

    def objectives(self, X):
        size = X.sum(axis=1)
        return np.column_stack([size, (self.WEIGHTS / (1 + X @ self.precision)).sum(axis=1) + 0.002 * size])

    def optimal_designs(self):
        """One exact feature for each of the k strongest signals: a second one of a signal gains nothing."""
        sets = [chosen for k in range(1, 6) for chosen in itertools.product(*self.exact[:k])]
        return np.array([np.isin(np.arange(100), chosen) for chosen in sets])


class Strut(Problem):
    """Mass against compliance of a strut with every kind of variable.

    Three of eight materials are equally good, and so are two pairs of a section and a number of ribs.
    The fibres may lie at either of two angles: 12 families, each a curve along the thickness. `shuffle`
    seeds another order of the materials, and `origin` turns the angle, so that at 0 half of the
    families lie on its seam.
    """

    def __init__(self, dicts=True, shuffle=None, origin=0.0):
        materials = list(LOSS)
        if shuffle is not None:
            np.random.default_rng(shuffle).shuffle(materials)
        variables = {
            "material": Choice(options=materials),
            "section": Ordered(options=SECTIONS),
            "ribs": Integer(bounds=(1, 8)),
            "coated": Binary(),
            "fibres": Periodic(bounds=(origin, origin + 360)),
            "damping": LogReal(bounds=(1e-3, 1e3)),
            "thickness": Real(bounds=(1, 5)),
        }
        super().__init__(vars=variables, n_obj=2)

    def _loss(self, x):
        loss = LOSS[x["material"]] + 0.2 * (not x["coated"])
        loss += abs(np.log(x["section"] * x["ribs"] / 100)) + 0.3 * (x["ribs"] == 2)
        return loss + np.sin(np.radians(x["fibres"])) ** 2 + 0.1 * np.log10(x["damping"] / 0.05) ** 2

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = np.array([np.array([x["thickness"], 5 / x["thickness"]]) * (1 + self._loss(x)) for x in X])

    def found(self, X):
        """A family counts if a design of it is within 2 % of the front in both objectives."""
        names = ("material", "section", "ribs", "coated")
        levels = itertools.product(LOSS, SECTIONS, range(1, 9), (False, True))
        best = [
            v for v in levels if self._loss(dict(zip(names, v, strict=True), fibres=0, damping=0.05)) == 0
        ]
        held = {(*map(x.get, names), np.cos(np.radians(x["fibres"])) > 0) for x in X if self._loss(x) < 0.02}
        return sum((*v, side) in held for v in best for side in (False, True)) / (2 * len(best))


class FlowShop(Problem):
    """Eight jobs on four machines: the time at which the last is done, against the worst lateness."""

    def __init__(self, dicts=False, instance=0):
        super().__init__(n_var=8, n_obj=2, vtype=Permutation(8))
        rng = np.random.default_rng(instance)
        self.times, self.due = rng.integers(1, 20, (8, 4)), rng.integers(30, 110, 8)

    def objectives(self, X):
        done, late = np.zeros((len(X), 5)), np.zeros(len(X))
        for job in X.T:
            for machine in range(4):
                done[:, machine + 1] = done[:, machine : machine + 2].max(axis=1) + self.times[job, machine]
            late = np.maximum(late, done[:, -1] - self.due[job])
        return np.column_stack([done[:, -1], late])

    def optimal_designs(self):
        X = np.array(list(itertools.permutations(range(8))))
        return X[optimal(self.objectives(X))]

    _evaluate, found = Enumerated._evaluate, Enumerated.found


class Cooler(Problem):
    """Size against temperature with three kinds of cooling, each with variables of its own.

    Two fin profiles are equally good; so are fans of 3 or 7 blades at either of two pitches; and so are two
    fluids, of which one needs an additive. That makes 8 families, each a curve along the size.
    """

    def __init__(self, dicts=True):
        variables = {
            "cooling": Choice(options=["fins", "fan", "liquid"]),
            "size": Real(bounds=(1, 5)),
            "profile": When(Choice(options=list("ABCDE")), cooling="fins"),
            "spacing": When(Real(bounds=(1, 9)), cooling="fins"),
            "blades": When(Integer(bounds=(2, 12)), cooling="fan"),
            "pitch": When(Real(bounds=(-60, 60)), cooling="fan"),
            "fluid": When(Choice(options=["water", "oil", "glycol"]), cooling="liquid"),
            "flow": When(LogReal(bounds=(0.01, 100)), cooling="liquid"),
            "additive": When(Real(bounds=(0, 1)), fluid="water"),
        }
        super().__init__(vars=variables, n_obj=2)

    def _loss(self, x):
        if x["cooling"] == "fins":
            return LOSS[x["profile"]] + (x["spacing"] - 3) ** 2 / 20
        if x["cooling"] == "fan":
            return 0.1 * abs(abs(x["blades"] - 5) - 2) + (abs(x["pitch"]) - 25) ** 2 / 900
        own = (x["additive"] - 0.3) ** 2 if x["fluid"] == "water" else 0.2 * (x["fluid"] == "oil")
        return own + 0.2 * np.log10(x["flow"] / 3) ** 2

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = np.array([np.array([x["size"], 5 / x["size"]]) * (1 + self._loss(x)) for x in X])

    def found(self, X):
        """A family counts if a design of it is within 2 % of the front in both objectives."""
        good = [x for x in X if self._loss(x) < 0.02]
        return len({(x["profile"], x["blades"], x["fluid"], (x["pitch"] or 0) > 0) for x in good}) / 8
