"""Selection that CoMMEA and the demo of MMODE_SPDN share."""

import numpy as np

from .._core.points import Points
from ..dominance import nondominated, raw_fitness
from ._distances import squared_distances, thin_by_two_nearest
from ._hrea import harmonic_distance


def cut(points: Points, n_keep: int) -> Points:
    """Keep the best by SPEA2's raw fitness; a surplus of non-dominated points is thinned by distance."""
    F = points.penalised()
    first = np.flatnonzero(nondominated(F))
    if len(first) < n_keep:
        return points[np.lexsort((-harmonic_distance(points.X), raw_fitness(F)))[:n_keep]]
    return points[first[thin_by_two_nearest(np.sqrt(squared_distances(points.X[first])), n_keep)]]


def two_populations(points: Points, size: int) -> list[Points]:
    """Split the starting points in two; if the user gave more than are needed, keep the best of each half."""
    halves = points[: len(points) // 2], points[len(points) // 2 :]
    return [half if len(half) == size else cut(half, size) for half in halves]


def dominance_matrix(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """Return whether row i of `A` Pareto-dominates row j of `B`, at [i, j]."""
    no_worse, better = np.ones((len(A), len(B)), dtype=bool), np.zeros((len(A), len(B)), dtype=bool)
    for a, b in zip(A.T.copy(), B.T.copy(), strict=True):
        no_worse &= a[:, None] <= b
        better |= a[:, None] < b
    return no_worse & better
