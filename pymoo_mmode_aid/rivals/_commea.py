"""CoMMEA."""

import math
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from .._checks import check_number
from .._core.points import Points
from ..dominance import ranks, raw_fitness
from ._distances import nearest_sum, squared_distances
from ._genetic import breed, share, tournament
from ._hrea import harmonic_distance
from ._rival import Rival
from ._selection import cut, dominance_matrix, two_populations

_FEW_VARIABLES = 8
_LEAST_PROGRESS = 1e-9  # keeps the tolerance finite under a termination that reports none


class CoMMEA(Rival):
    """CoMMEA (Li, Yao, Li, Wang, Zhang and Wang, IEEE/CAA J. Autom. Sinica 10(7), 2023) as in PlatEMO.

    Two populations share their children. One converges to the global front. The other keeps the points
    that are within a shrinking tolerance of its own front and that no near neighbour dominates. It is
    `res.X` and `res.pop`, dominated members included.

    Parameters
    ----------
    pop_size : int, optional
        The size of each population, from 4 to 3,000; min(100 · n_var, 300) by default. The start takes
        twice as many evaluations.
    tolerance : float
        ε, at least 0. A point is kept unless the front dominates it when multiplied by 1 + ε, which
        presumes positive objectives. The author advises 0 for a problem without local fronts.
    **kwargs
        `sampling` and `repair` as in `MMODEAID`, and the options of pymoo's `Algorithm`.

    Notes
    -----
    Quirks of the program are kept. Even a `tolerance` of 0 is positive for the first two thirds of a run.
    """

    def __init__(self, pop_size: int | None = None, *, tolerance: float = 0.2, **kwargs: Any) -> None:
        super().__init__(pop_size, **kwargs)
        self.tolerance = tolerance
        self._check_parameters()

    def _check_parameters(self) -> None:
        super()._check_parameters()
        self.tolerance = check_number("tolerance", self.tolerance, 0)

    def _n_start(self) -> int:
        return 2 * self.pop_size

    def _start(self, points: Points) -> None:
        self._converging, self._diverse = two_populations(points, self.pop_size)
        self._converging_key = raw_fitness(self._converging.penalised())
        self._diverse_key = local_raw_fitness(self._diverse.X, self._diverse.penalised())

    def _propose(self) -> tuple[np.ndarray, np.ndarray]:
        rng = self.random_state
        pools = [
            self._converging.X[tournament([self._converging_key], share(self.pop_size, 4), rng)],
            self._diverse.X[tournament([self._diverse_key], self.pop_size, rng)],
        ]
        X = np.concatenate([breed(pool, self.xl, self.xu, rng) for pool in pools])
        return X, np.arange(len(X))

    def _absorb(self, points: Points) -> None:
        points, spent = points[points.tags.argsort(kind="stable")], self.spent  # ties go by the order
        self._converging = cut(self._converging + points, self.pop_size)
        self._converging_key = -harmonic_distance(self._converging.X)
        if spent < 0.5:
            self._converging_key += raw_fitness(self._converging.penalised())

        tolerance = max(-math.log2(1.5 * max(spent, _LEAST_PROGRESS)), self.tolerance)
        merged = self._diverse + points
        merged = merged[candidates(merged.X, merged.penalised(), merged.feasible, tolerance, self.pop_size)]
        self._diverse = merged[select_locally(merged.X, merged.penalised(), self.pop_size)]
        self._diverse_key = -nearest_sum(squared_distances(self._diverse.X), self.pop_size // 2)

    def _population(self) -> Points:
        return self._diverse

    def _optimum(self) -> Points:
        return self._diverse


def local_raw_fitness(X: np.ndarray, F: np.ndarray) -> np.ndarray:
    """Return SPEA2's raw fitness with dominance counted only between near points."""
    distance = cdist(X, X)
    radius = distance.mean() / (4 if X.shape[1] <= _FEW_VARIABLES else 2)
    beats = (dominance_matrix(F, F) & (distance < radius)).view(np.uint8)
    return np.einsum("i,ij->j", beats.sum(axis=1, dtype=np.int64), beats)


def candidates(
    X: np.ndarray, F: np.ndarray, feasible: np.ndarray, tolerance: float, n_least: int
) -> np.ndarray:
    """Return the first front and the feasible points within `tolerance` of it, or else the best `n_least`."""
    rank = ranks(F)
    first, others = np.flatnonzero(rank == 0), np.flatnonzero(feasible & (rank > 0))
    band = others[~dominance_matrix((1 + tolerance) * F[first], F[others]).any(axis=0)]
    if len(first) + len(band) >= n_least:
        return np.concatenate([first, band])
    return np.lexsort((-harmonic_distance(X), rank))[:n_least]


def select_locally(X: np.ndarray, F: np.ndarray, n_keep: int) -> np.ndarray:
    """Return the best by local raw fitness; a surplus of unbeaten points is thinned in both spaces."""
    fitness = local_raw_fitness(X, F)
    unbeaten = np.flatnonzero(fitness == 0)
    if len(unbeaten) < n_keep:
        return np.lexsort((-nearest_sum(squared_distances(X), 2), fitness))[:n_keep]
    return unbeaten[thin_in_both_spaces(X[unbeaten], F[unbeaten], n_keep)]


def thin_in_both_spaces(X: np.ndarray, F: np.ndarray, n_keep: int) -> np.ndarray:
    """Drop, one at a time, the point nearest to its two neighbours in each space; return a mask of the rest.

    Each space is scaled by its largest such sum among the points that remain.
    """
    distance = np.stack([squared_distances(F), squared_distances(X)])
    np.sqrt(distance, out=distance)
    sums, second = np.empty((2, 2, len(X)))
    dropped = np.zeros(len(X))  # infinite once dropped
    stale = np.nonzero(np.ones_like(sums))
    for _ in range(len(X) - n_keep):
        rows = distance[stale]
        rows.partition(1, axis=1)
        sums[stale], second[stale] = rows[:, 0] + rows[:, 1], rows[:, 1]
        largest_f, largest_x = sums.max(axis=1).tolist()
        score = sums[0] / largest_f + sums[1] / largest_x if largest_f and largest_x else 0.0
        point = (score + dropped).argmin()
        dropped[point], sums[:, point], second[:, point] = np.inf, 0.0, -1.0
        stale = np.nonzero(distance[:, point] <= second)
        distance[:, :, point] = np.inf
    return dropped == 0
