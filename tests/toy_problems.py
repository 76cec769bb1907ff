"""Small problems with known answers, and the algorithms that must cope with all of them."""

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem, Problem

from pymoo_mmode_aid import MMODEAID, MMODEAIDPlus

each_algorithm = pytest.mark.parametrize("Algorithm", [MMODEAID, MMODEAIDPlus])


def twins(X):
    """Two Pareto sets: x2 = 0 and 1 <= |x1| <= 2."""
    a = np.abs(X[:, 0])
    return np.column_stack([(a - 1) ** 2 + X[:, 1] ** 2, (a - 2) ** 2 + X[:, 1] ** 2])


TWINS_SET = np.column_stack([np.r_[np.linspace(-2, -1, 50), np.linspace(1, 2, 50)], np.zeros(100)])


class Toy(Problem):
    """A problem made of functions, which records every point it evaluates."""

    def __init__(self, f=twins, *, g=None, h=None, n_var=2, n_obj=2, xl=-3.0, xu=3.0, **kwargs):
        super().__init__(
            n_var,
            n_obj,
            n_ieq_constr=int(g is not None),
            n_eq_constr=int(h is not None),
            xl=xl,
            xu=xu,
            **kwargs,
        )
        self.functions = {"F": f, "G": g, "H": h}
        self.batches = []

    def _evaluate(self, X, out, *args, **kwargs):
        self.batches.append(X.copy())
        out.update({key: function(X) for key, function in self.functions.items() if function})

    @property
    def seen(self):
        return np.concatenate(self.batches)


class OnDicts(ElementwiseProblem):
    """A problem on dicts, which records every design it evaluates."""

    def __init__(self, f, variables, g=None, n_obj=2):
        super().__init__(vars=variables, n_obj=n_obj, n_ieq_constr=int(g is not None))
        self.f, self.g, self.seen = f, g, []

    def _evaluate(self, x, out, *args, **kwargs):
        self.seen.append(dict(x))
        out["F"] = self.f(x)
        if self.g:
            out["G"] = [self.g(x)]


class ElementwiseTwins(ElementwiseProblem):
    def __init__(self, **kwargs):
        super().__init__(n_var=2, n_obj=2, xl=-3.0, xu=3.0, **kwargs)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = twins(x[None])[0]


def rows(X):
    return {tuple(row) for row in np.asarray(X, dtype=float)}
