"""Problems for the benchmarks alone: disguised versions of the standard ones, and irregular wells."""

import zlib
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from scipy.stats import special_ortho_group

from pymoo_mmode_aid import get_problem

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


class Wells(Problem):
    """Seven equivalent segments at random places and angles, in wells of very different steepness.

    Unlike the standard problems it has no symmetry by which one subset could betray another.
    """

    def __init__(self, n_var: int = 5) -> None:
        super().__init__(n_var=n_var, n_obj=2, xl=0.0, xu=1.0)
        rng, centres = np.random.default_rng(n_var), np.empty((0, n_var))
        while len(centres) < 7:
            centre = rng.uniform(0.12, 0.88, n_var)
            if (np.linalg.norm(centres - centre, axis=1) > 0.25).all():
                centres = np.vstack([centres, centre])
        direction = rng.normal(size=centres.shape)
        self.centres, self.direction = centres, direction / np.linalg.norm(direction, axis=1, keepdims=True)
        self.half_length, self.steepness = rng.uniform(0.04, 0.1, 7), rng.uniform(5, 60, 7)

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        offset = X[:, None] - self.centres
        along = (offset * self.direction).sum(axis=2).clip(-self.half_length, self.half_length)
        height = self.steepness * ((offset - along[..., None] * self.direction) ** 2).sum(axis=2)
        well = np.arange(len(X)), height.argmin(axis=1)
        share = (along / self.half_length)[well] / 2 + 0.5
        out["F"] = np.column_stack([share, 1 - share]) + height[well][:, None]

    def _calc_pareto_set(self) -> np.ndarray:
        steps = np.linspace(-1, 1, 50)[:, None, None] * self.direction * self.half_length[:, None]
        return (self.centres + steps).reshape(-1, self.n_var)

    def _calc_pareto_front(self) -> np.ndarray:
        return self.evaluate(self.pareto_set())
