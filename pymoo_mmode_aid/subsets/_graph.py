"""Landmarks and spanning trees of point sets."""

import numpy as np

from .._numerics.sampling import spread_sample


def landmarks(points: np.ndarray, limit: int, radius: float) -> tuple[np.ndarray, np.ndarray, float]:
    """Return at most `limit` rows, each point's nearest among them, and the farthest that any point is off.

    No more are taken once all points are within `radius` of one. Farthest-first traversal, unlike a sample,
    cannot miss a small subset.
    """
    centre = np.median(points[spread_sample(len(points), limit)], axis=0)
    centred = (points - centre).astype(np.float32)  # twice as fast, and exact enough to choose by
    norms, columns = (centred**2).sum(axis=1), np.ascontiguousarray(centred.T)
    squared, owner = np.full(len(points), np.inf, dtype=np.float32), np.zeros(len(points), dtype=int)
    marks: list[int] = []
    while len(marks) < limit and squared[row := int(squared.argmax())] > radius**2:
        new = -2 * centred[row] @ columns + norms + norms[row]
        new[row] = -1.0
        owner[new < squared] = len(marks)
        np.minimum(squared, new, out=squared)
        marks.append(row)
    return np.array(marks), owner, float(np.sqrt(max(squared.max(), 0)))


def spanning_tree(distance: np.ndarray) -> list[tuple[int, int]]:
    """Return the edges of the minimum spanning tree, shortest first, by Prim's algorithm."""
    best, source = np.full(len(distance), np.inf), np.zeros(len(distance), dtype=int)
    outside, latest, edges = np.ones(len(distance), dtype=bool), 0, []
    for _ in range(len(distance) - 1):
        outside[latest], best[latest] = False, np.inf
        closer = outside & (distance[latest] < best)
        best[closer], source[closer] = distance[latest, closer], latest
        latest = int(best.argmin())
        edges.append((int(source[latest]), latest))
    return sorted(edges, key=distance.__getitem__)
