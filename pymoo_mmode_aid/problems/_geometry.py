"""Grids, polygons and distances, from which the problems and their reference sets are built."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

# Some grid points lie exactly on an edge. This keeps them all, however the platform rounds.
EDGE_TOLERANCE = 1e-9
_BLOCK_CELLS = 1_000_000


def grid(*axes: ArrayLike) -> np.ndarray:
    """Return all combinations of the axes' values, one per row; the last axis varies fastest."""
    return np.stack(np.meshgrid(*map(np.asarray, axes), indexing="ij"), axis=-1).reshape(-1, len(axes))


def in_polygon(points: np.ndarray, vertices: np.ndarray) -> np.ndarray:
    """Return a mask of the points inside or on a convex polygon whose vertices run clockwise."""
    x, y = points.T
    inside = np.ones(len(points), dtype=bool)
    for (x0, y0), (x1, y1) in zip(vertices, np.roll(vertices, -1, axis=0), strict=True):
        inside &= (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0) <= EDGE_TOLERANCE
    return inside


def nearest_of_each(X: np.ndarray, groups: Iterable[np.ndarray], metric: str = "euclidean") -> np.ndarray:
    """Return a matrix with the distance from each row of `X` to the nearest point of each group."""
    columns = []
    for points in groups:
        column = np.empty(len(X))
        step = max(1, _BLOCK_CELLS // len(points))
        for start in range(0, len(X), step):
            column[start : start + step] = cdist(points, X[start : start + step], metric).min(axis=0)
        columns.append(column)
    return np.column_stack(columns)


def on_sphere(positions: np.ndarray) -> np.ndarray:
    """Map rows of m - 1 positions in [0, 1] to the positive part of the unit sphere, as DTLZ2 does."""
    angles = np.pi / 2 * positions
    return _nested_products(np.cos(angles), np.sin(angles))


def on_plane(positions: np.ndarray) -> np.ndarray:
    """Map rows of m - 1 positions in [0, 1] to the unit simplex, as DTLZ1 does."""
    return _nested_products(positions, 1 - positions)


def _nested_products(shared: np.ndarray, last: np.ndarray) -> np.ndarray:
    products = np.ones((len(shared), shared.shape[1] + 1))
    products[:, 1:] = np.cumprod(shared, axis=1)
    products[:, :-1] *= last
    return products[:, ::-1]
