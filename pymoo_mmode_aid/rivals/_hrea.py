"""HREA."""

import math
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from .._checks import check_number
from .._core.points import Points
from ..dominance import nondominated, ranks
from ._distances import mean_side, nearest_sum, squared_distances, thin_by_two_nearest, unit_box
from ._genetic import breed, tournament
from ._rival import Rival

_RADIUS_FACTOR = 0.2
_ARCHIVE_MATING_RATE = 0.5


class HREA(Rival):
    """HREA (Li, Yao, Zhang, Wang and Wang, IEEE TEVC 27(1), 2023) as in PlatEMO.

    The population selects by dominance among neighbours in decision space. An archive keeps the global
    Pareto sets and, on purpose, local ones whose front is nearly as good. `res.X` is that archive,
    dominated members included; `res.pop` is the population.

    Parameters
    ----------
    pop_size : int, optional
        From 4 to 3,000; min(100 · n_var, 300) by default.
    tolerance : float
        ε, from 0 to 1. A local front is kept if it reaches the global one when multiplied by 1 - ε,
        which presumes positive objectives.
    **kwargs
        `sampling` and `repair` as in `MMODEAID`, and the options of pymoo's `Algorithm`.

    Notes
    -----
    Quirks of the program are kept. The first generation's tournament keys belong to other members. Only the
    mating scales its distances.
    """

    def __init__(self, pop_size: int | None = None, *, tolerance: float = 0.3, **kwargs: Any) -> None:
        super().__init__(pop_size, **kwargs)
        self.tolerance = tolerance
        self._check_parameters()

    def _check_parameters(self) -> None:
        super()._check_parameters()
        self.tolerance = check_number("tolerance", self.tolerance, 0, 1)

    def _start(self, points: Points) -> None:
        order = survive(points.X, points.penalised(), self.pop_size)
        # The program scores the sorted points but goes on with the unsorted ones.
        self._points, self._sparsity = points[np.sort(order)], harmonic_distance(points.X[order])
        self._update_archive(points, 0.0)

    def _propose(self) -> np.ndarray:
        rng, X, sparsity = self.random_state, self._points.X, self._sparsity
        if self.spent >= 0.5 and rng.random() < _ARCHIVE_MATING_RATE:
            X, sparsity = self._archive.X, self._weight * harmonic_distance(self._archive.X)
        return breed(X[tournament([-sparsity], self.pop_size, rng)], self.xl, self.xu, rng)

    def _absorb(self, points: Points) -> None:
        merged = self._points + points
        self._points = merged[survive(merged.X, merged.penalised(), self.pop_size)]
        self._sparsity = harmonic_distance(self._points.X)
        self._update_archive(self._archive + points, self.spent)

    def _update_archive(self, points: Points, spent: float) -> None:
        final, F = self.tolerance, points.penalised()
        tolerance = 2 * final - 1 + 2 * (1 - final) / (1 + 2 * spent) if spent < 0.5 else final
        accepted = accept_layers(points.X, F, points.feasible, tolerance)
        kept, self._weight = balance(points.X[accepted], F[accepted], self.pop_size)
        self._archive = points[accepted[kept]]

    def _population(self) -> Points:
        return self._points

    def _optimum(self) -> Points:
        return self._archive


def harmonic_distance(X: np.ndarray) -> np.ndarray:
    """Return each point's harmonic mean distance to the others in the unit box; 0 if it has a copy."""
    if len(X) == 1:
        return np.zeros(1)
    distance = np.sqrt(squared_distances(unit_box(X)))
    with np.errstate(divide="ignore"):
        return (len(X) - 1) / np.reciprocal(distance, out=distance).sum(axis=1)


def survive(X: np.ndarray, F: np.ndarray, n_keep: int) -> np.ndarray:
    """Return the best `n_keep` by the share of neighbours that dominate them, then by sparsity."""
    squared = squared_distances(X)
    near = squared < (_RADIUS_FACTOR * mean_side(X)) ** 2
    # Only a lexicographically earlier row can dominate, and of two equal rows the earlier does.
    place = np.lexsort(F.T[::-1]).argsort().astype(np.int32)
    beaten = near & (place < place[:, None])
    for column in F.T[1:].copy():
        beaten &= column <= column[:, None]
    share = beaten.sum(axis=1, dtype=np.int32) / (1 + near.sum(axis=1, dtype=np.int32))
    return np.lexsort((-nearest_sum(squared, 2), share))[:n_keep]


def accept_layers(X: np.ndarray, F: np.ndarray, feasible: np.ndarray, tolerance: float) -> np.ndarray:
    """Return the first front, followed by the feasible local fronts that are within `tolerance` of it."""
    radius, first = _RADIUS_FACTOR * mean_side(X), nondominated(F)
    layers, waiting = [np.flatnonzero(first)], np.flatnonzero(feasible & ~first)
    while len(waiting := waiting[cdist(X[waiting], X[layers[-1]], "sqeuclidean").min(axis=1) >= radius**2]):
        in_layer = nondominated(F[waiting])
        layer, waiting = waiting[in_layer], waiting[~in_layer]
        good = nondominated(np.concatenate([F[layer] * (1 - tolerance), F[first]]))[: len(layer)]
        layers.append(layer[good])
        if not good.all():
            break
    return np.concatenate(layers)


def balance(X: np.ndarray, F: np.ndarray, n_keep: int) -> tuple[np.ndarray, np.ndarray]:
    """Thin the large fronts and spare the small; return the survivors and their weights in mating."""
    if len(X) <= n_keep:
        return np.arange(len(X)), np.ones(len(X))
    rank = ranks(F)
    sizes = np.bincount(rank)
    shortfall = np.maximum(math.ceil(n_keep / len(sizes)) - sizes, 0)[rank]
    keep, pool = shortfall > 0, np.flatnonzero(shortfall == 0)
    keep[pool] = thin_by_two_nearest(np.sqrt(squared_distances(X[pool])), n_keep - int(keep.sum()))
    return np.flatnonzero(keep), 1.0 + shortfall[keep]
