"""The clustered archive, after MMODE_CSCD (Liang and others, 2021)."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from ...dominance import ranks

_CLUSTER_SIZE = 10
_MAX_STEPS = 100


def kmeans(X: np.ndarray, k: int, rng: np.random.Generator) -> np.ndarray:
    """Return the labels of `k` clusters. Unlike SciPy's, it leaves none empty, also among copies."""
    if k == 1:
        return np.zeros(len(X), dtype=int)
    centres, nearest = np.empty((k, X.shape[1])), np.full(len(X), np.inf)
    for i in range(k):
        total = nearest.sum()
        centres[i] = X[rng.choice(len(X), p=nearest / total if 0 < total < np.inf else None)]
        nearest = np.minimum(nearest, ((X - centres[i]) ** 2).sum(axis=1))

    labels = np.full(len(X), -1)
    for _ in range(_MAX_STEPS):
        squared = cdist(X, centres, "sqeuclidean")
        previous, labels, nearest = labels, squared.argmin(axis=1), squared.min(axis=1)
        for empty in np.flatnonzero(np.bincount(labels, minlength=k) == 0):
            labels[np.where(np.bincount(labels)[labels] > 1, nearest, -1.0).argmax()] = empty
        if np.array_equal(labels, previous):
            break
        belongs = labels == np.arange(k)[:, None]
        centres = belongs @ X / belongs.sum(axis=1, keepdims=True)
    return labels


def pick(X: np.ndarray, F: np.ndarray, n_keep: int, rng: np.random.Generator) -> np.ndarray:
    """Return the places of the least special crowding distances in a list sorted by front and distance.

    The demo applies them to the unsorted list, so what is kept has nothing to do with its quality.
    """
    rank, column = ranks(F), []
    for front in (np.flatnonzero(rank == r) for r in range(rank.max() + 1)):
        labels = kmeans(X[front], math.ceil(len(front) / _CLUSTER_SIZE), rng)
        column.append(np.sort(clustered_crowding(X[front], F[front], labels))[::-1])
    return np.concatenate(column).argsort(kind="stable")[:n_keep]


def clustered_crowding(X: np.ndarray, F: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return the special crowding distances of one front, listed cluster by cluster."""
    in_x = np.concatenate([_in_cluster(X[labels == label]) for label in range(labels.max() + 1)])
    in_f = _mean_gap(F[labels.argsort(kind="stable")], ends=(1.0, 0.0)) if len(F) > 1 else np.ones(1)
    # An undefined distance in decision space is NaN: it fails the test for the whole front, and yields.
    sparse = (in_x > in_x.mean()) | (in_f > in_f.mean())
    return np.where(sparse, np.fmax(in_x, in_f), np.fmin(in_x, in_f))


def _in_cluster(X: np.ndarray) -> np.ndarray:
    return _mean_gap(X) if len(X) > 2 else np.ones(len(X))


def _mean_gap(values: np.ndarray, ends: tuple[float, float] | None = None) -> np.ndarray:
    """Average, over the columns, the gap between a row's two neighbours as a share of the range.

    The lowest and highest rows score `ends`, or else twice the gap to their one neighbour.
    """
    order = values.argsort(axis=0, kind="stable")
    ordered = np.take_along_axis(values, order, axis=0)
    extent = ordered[-1] - ordered[0]
    gaps = 2 * np.gradient(ordered, axis=0) / np.where(extent > 0, extent, np.nan)
    gaps[1:-1, extent == 0] = 1.0
    if ends is not None:
        gaps[0], gaps[-1] = ends
    np.put_along_axis(ordered, order, gaps, axis=0)
    return ordered.mean(axis=1)
