"""Survival by whole fronts, and by crowding distance in the last one."""

import heapq
import math
from collections.abc import Callable

import numpy as np

from ...dominance import ranks


def fill_by_fronts(F: np.ndarray, n_keep: int, thin: Callable[[np.ndarray, int], np.ndarray]) -> np.ndarray:
    """Return a mask of whole fronts, and of what `thin` keeps of the front that reaches `n_keep`."""
    rank = ranks(F)
    last = np.partition(rank, n_keep - 1)[n_keep - 1]
    keep = rank < last
    keep[rank == last] = thin(F[rank == last], n_keep - int(keep.sum()))
    return keep


def thin_by_crowding(F: np.ndarray, n_keep: int) -> np.ndarray:
    """Drop the earliest point of least crowding distance, one at a time; return a mask of the rest.

    The ranges change only once nothing but ends is left, and ends score infinity. So a removal can only
    raise the other distances, and only the top of a heap has to be scored again.
    """
    n = len(F)
    chains = []  # per objective: its values and range, and each point's neighbours in its order, or n
    for values in F.T:
        order = values.argsort(kind="stable")
        below, above = np.full((2, n + 1), n)
        below[order[1:]], above[order[:-1]] = order[:-1], order[1:]
        chains.append((values.tolist(), float(np.ptp(values)) or 1.0, below.tolist(), above.tolist()))

    def distance(point: int) -> float:
        total = 0.0
        for values, extent, below, above in chains:
            if below[point] == n or above[point] == n:
                return math.inf
            total += (values[above[point]] - values[below[point]]) / extent
        return total

    heap = sorted((distance(point), point) for point in range(n))
    while len(heap) > n_keep:
        known, point = heap[0]
        if (current := distance(point)) > known:
            heapq.heapreplace(heap, (current, point))
            continue
        heapq.heappop(heap)
        for *_, below, above in chains:
            above[below[point]], below[above[point]] = above[point], below[point]
    return np.isin(np.arange(n), [point for _, point in heap])
