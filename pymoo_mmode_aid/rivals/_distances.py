"""Measures on full distance matrices, and the thinning that goes with them."""

import heapq
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

# Up to this many neighbours, scanning for each in turn is quicker than sorting.
_MAX_SCANS = 8


def squared_distances(points: np.ndarray) -> np.ndarray:
    """Return all squared distances, with infinity from a point to itself."""
    squared = cdist(points, points, "sqeuclidean")
    np.fill_diagonal(squared, np.inf)
    return squared


def nearest_sum(squared: np.ndarray, k: int) -> np.ndarray:
    """Return the sum of the `k` smallest distances in each row of squared distances, which it spoils."""
    if k > _MAX_SCANS:
        squared.sort(axis=1)
        return np.sqrt(squared[:, :k]).sum(axis=1)
    rows, total = np.arange(len(squared)), np.zeros(len(squared))
    for _ in range(k):
        nearest = rows, squared.argmin(axis=1)
        total += np.sqrt(squared[nearest])
        squared[nearest] = np.inf
    return total


def mean_side(X: np.ndarray) -> float:
    """Return the geometric mean of the bounding box's sides, leaving out variables that do not vary."""
    sides = np.ptp(X, axis=0)
    sides = sides[sides > 0]
    return float(np.exp(np.log(sides).sum() / len(sides))) if len(sides) else 0.0


def unit_box(points: np.ndarray) -> np.ndarray:
    """Scale each column to run from 0 to 1; a constant one becomes 0."""
    shifted = points - points.min(axis=0)
    extent = shifted.max(axis=0)
    return shifted / np.where(extent > 0, extent, 1.0)


def thin_lexicographically(distance: np.ndarray, n_keep: int) -> np.ndarray:
    """SPEA2's truncation: drop the point whose sorted distances come first; return a mask of the rest."""

    def key(row: np.ndarray) -> bytes:
        row.sort()
        return row.astype(">f8").tobytes()  # as big-endian bytes, non-negative floats keep their order

    return _thin(distance, [key(nearest) for nearest in distance.min(axis=1, keepdims=True)], key, n_keep)


def thin_by_two_nearest(distance: np.ndarray, n_keep: int) -> np.ndarray:
    """Drop the point with the least sum of its two nearest distances; return a mask of the rest."""

    def key(row: np.ndarray) -> float:
        row.partition(1)
        return row.item(0) + row.item(1)

    return _thin(distance, np.partition(distance, 1, axis=1)[:, :2].sum(axis=1).tolist(), key, n_keep)


def _thin(distance: np.ndarray, bounds: list, key: Callable[[np.ndarray], Any], n_keep: int) -> np.ndarray:
    """Remove, one at a time, the earliest point with the least `key` of its distances to those left.

    A removal can only raise the other keys. So `bounds` and outdated keys are lower bounds, and only
    the top of the heap has to be scored again.
    """
    n_left = len(distance)
    alive = np.ones(n_left, dtype=bool)
    heap = [(bound, point, -1) for point, bound in enumerate(bounds)]
    heapq.heapify(heap)
    while n_left > n_keep:
        _, point, scored_among = heap[0]
        if scored_among == n_left:
            heapq.heappop(heap)
            alive[point] = False
            n_left -= 1
        else:
            heapq.heapreplace(heap, (key(distance[point][alive]), point, n_left))
    return alive
