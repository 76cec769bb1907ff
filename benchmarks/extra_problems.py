"""Rougher problems, for the benchmarks alone."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from scipy.stats import special_ortho_group

from pymoo_mmode_aid import get_problem
from pymoo_mmode_aid.problems import Valleys


class KinkedValleys(Valleys):
    """The walls are cones, so that no slope vanishes on a subset."""

    def _rise(self, Z: np.ndarray, steepness: np.ndarray) -> np.ndarray:
        return np.sqrt(super()._rise(Z, steepness))


class TurnedRipples(Valleys):
    """The ripples run in random directions, not along the variables."""

    def __init__(self, n_var: int, seed: int) -> None:
        super().__init__(n_var, ripples=8, seed=seed)
        self._axes = special_ortho_group.rvs(n_var, self.n_subsets, np.random.default_rng(seed))


class CutValleys(Problem):
    """MMF2's twin rippled valleys, which a constraint cuts into pieces that take turns along the front."""

    standard_pop_size, standard_n_eval = 100, 10_000

    def __init__(self) -> None:
        self.valleys = get_problem("MMF2")
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=1, xl=self.valleys.xl, xu=self.valleys.xu)

    def _evaluate(self, X: np.ndarray, out: dict, *args: object, **kwargs: object) -> None:
        out["F"], out["G"] = self.valleys.evaluate(X), np.sin(X @ [14, 9]) - 0.1

    def _calc_pareto_set(self) -> np.ndarray:
        X = self.valleys.pareto_set()
        return X[self.evaluate(X)[1][:, 0] <= 0]

    def _calc_pareto_front(self) -> np.ndarray:
        return self.valleys.evaluate(self.pareto_set())


class Formula(Problem):
    """A problem made of a function of the designs."""

    def __init__(
        self, f: Callable[[np.ndarray], np.ndarray], n_var: int, n_obj: int, xl: Any, xu: Any
    ) -> None:
        super().__init__(n_var=n_var, n_obj=n_obj, xl=xl, xu=xu)
        self._f = f

    def _evaluate(self, X: np.ndarray, out: dict, *args: object, **kwargs: object) -> None:
        out["F"] = self._f(X)


def turned_rastrigin(X: np.ndarray) -> np.ndarray:
    """The front is f1 + f2 = 1, and the next ripple's lies 0.1 higher in both."""
    Y = (X[:, 1:] - 0.3) @ special_ortho_group.rvs(X.shape[1] - 1, random_state=0)
    rise = 0.1 * (Y**2 + 3 * (1 - np.cos(2 * np.pi * Y))).sum(axis=1, keepdims=True)
    return (1 + np.column_stack([X[:, 0], -X[:, 0]]) / 5) / 2 + rise


def shubert(X: np.ndarray) -> np.ndarray:
    """Shubert's function. In [-10, 10]², 18 of its 760 optima have the best value, -186.7309."""
    j = np.arange(1, 6)
    return (j * np.cos((j + 1) * X[..., None] + j)).sum(axis=2).prod(axis=1)
