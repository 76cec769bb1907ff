"""Disguised standard problems and rougher valleys, for the benchmarks alone."""

import zlib
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from scipy.stats import special_ortho_group

from pymoo_mmode_aid import get_problem
from pymoo_mmode_aid.problems import Valleys

DISGUISES = ("shifted", "rotated", "rescaled")


class Disguised(Problem):
    """A standard problem in other coordinates, x = y @ matrix + offset, with objectives changed to match.

    shifted: the box grows by up to half its width on each side and moves, and objectives turn negative.
    rotated: the box is rotated and then enclosed in a new one.
    rescaled: each variable and objective is multiplied by a factor from 0.01 to 100.
    Outside the original box the objectives rise with the distance to it, so no optimum is added.
    """

    def __init__(self, name: str, disguise: str) -> None:
        self.inner = inner = get_problem(name)
        rng = np.random.default_rng(zlib.crc32(f"{name} {disguise}".encode()))
        n, width = inner.n_var, inner.xu - inner.xl
        self.f_range = np.ptp(inner.pareto_front(), axis=0)
        self.matrix, self.offset = np.eye(n), np.zeros(n)
        self.f_factor, self.f_offset = np.ones(inner.n_obj), np.zeros(inner.n_obj)
        low, high = inner.xl, inner.xu
        if disguise == "shifted":
            self.offset, self.f_offset = rng.uniform(-5, 5, n) * width, -rng.uniform(5, 50, inner.n_obj)
            low, high = low - rng.uniform(0, 0.5, n) * width, high + rng.uniform(0, 0.5, n) * width
        elif disguise == "rotated":
            self.matrix = special_ortho_group.rvs(n, random_state=rng)
        else:
            self.matrix, self.f_factor = (
                np.diag(10 ** rng.uniform(-2, 2, n)),
                10 ** rng.uniform(-2, 2, inner.n_obj),
            )
        centre, half = self._outer((low + high) / 2), (high - low) / 2 @ np.abs(np.linalg.inv(self.matrix))
        super().__init__(n_var=n, n_obj=inner.n_obj, xl=centre - half, xu=centre + half)
        self.standard_pop_size, self.standard_n_eval = inner.standard_pop_size, inner.standard_n_eval

    def _outer(self, X: np.ndarray) -> np.ndarray:
        return (X - self.offset) @ np.linalg.inv(self.matrix)

    def _evaluate(self, Y: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        X = Y @ self.matrix + self.offset
        inside = X.clip(self.inner.xl, self.inner.xu)
        excess = np.linalg.norm((X - inside) / (self.inner.xu - self.inner.xl), axis=1, keepdims=True)
        out["F"] = (self.inner.evaluate(inside) + 10 * excess * self.f_range) * self.f_factor + self.f_offset

    def _calc_pareto_set(self) -> np.ndarray:
        return self._outer(self.inner.pareto_set())

    def _calc_pareto_front(self) -> np.ndarray:
        return self.inner.pareto_front() * self.f_factor + self.f_offset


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
