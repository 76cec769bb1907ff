"""Samples that need no random numbers."""

import numpy as np

_GOLDEN_RATIO = (5**0.5 - 1) / 2


def spread_sample(n: int, size: int) -> np.ndarray:
    """Return at most `size` of `n` indices. Golden-ratio steps, unlike a stride, cannot alias with a grid."""
    if n <= size:
        return np.arange(n)
    return np.unique((np.arange(size) * _GOLDEN_RATIO % 1 * n).astype(int))


def farthest_first(points: np.ndarray, limit: int, radius: float) -> tuple[np.ndarray, np.ndarray, float]:
    """Return at most `limit` rows, each point's nearest among them, and the farthest that any point is off.

    No more are taken once all points are within `radius` of one. Unlike a sample, they miss no small group.
    """
    centre = np.median(points[spread_sample(len(points), limit)], axis=0)
    centred = (points - centre).astype(np.float32)  # twice as fast, and exact enough to choose by
    norms, columns = (centred**2).sum(axis=1), np.ascontiguousarray(centred.T)
    squared, owner = np.full(len(points), np.inf, dtype=np.float32), np.zeros(len(points), dtype=int)
    rows: list[int] = []
    while len(rows) < limit and squared[row := int(squared.argmax())] > radius**2:
        new = -2 * centred[row] @ columns + norms + norms[row]
        new[row] = -1.0
        owner[new < squared] = len(rows)
        np.minimum(squared, new, out=squared)
        rows.append(row)
    return np.array(rows), owner, float(np.sqrt(max(squared.max(), 0)))
