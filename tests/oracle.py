"""The paper's formulas written out on full matrices: slow, and independent of the package."""

import numpy as np


def distances(points):
    points = np.asarray(points, dtype=float)
    e = np.sqrt(((points[:, None] - points[None]) ** 2).sum(axis=2))
    np.fill_diagonal(e, np.inf)
    return e


def crowdedness(e, r, variant=None):
    if r == 0:
        return np.zeros(len(e))
    relative = e[~np.eye(len(e), dtype=bool)].reshape(len(e), -1) / r
    if variant != "v1":
        relative = np.minimum(relative, 1)
    return e.min(axis=1) * (relative.sum(axis=1) if variant == "v2" else relative.prod(axis=1))


def icnn(points):
    e = distances(points)
    return crowdedness(e, e.min(axis=1).mean())


def aid(X, F, among=None, variant=None):
    """D of the rows `among`, with r and rho from all rows."""
    among = np.arange(len(X)) if among is None else among
    total = 0
    for points in (X, F):
        e = distances(points)
        r = e.min(axis=1).mean()
        tau = (e < r * (1 - 1e-9)).sum() / len(e)
        weight = 1 if variant == "v3" else tau / r if r else 0
        total = total + crowdedness(e[np.ix_(among, among)], r, variant) * weight
    return total


def thin(X, F, n_keep, variant=None):
    kept = np.arange(len(X))
    while len(kept) > n_keep:
        d = aid(X, F, kept, variant)
        nn = distances(X[kept]).min(axis=1)
        tied = d <= d.min() * (1 + 1e-11)
        tied &= nn <= nn[tied].min() * (1 + 1e-11)
        kept = np.delete(kept, np.flatnonzero(tied)[-1])
    return kept


def dominates(F):
    F = np.asarray(F)
    return (F[:, None] <= F[None]).all(axis=2) & (F[:, None] < F[None]).any(axis=2)


def nondominated(F):
    return ~dominates(F).any(axis=0)


def ranks(F):
    rank, left = np.zeros(len(F), dtype=int), np.arange(len(F))
    while len(left):
        left = left[~nondominated(F[left])]
        rank[left] += 1
    return rank


def raw_fitness(F):
    beats = dominates(F)
    return beats.sum(axis=1) @ beats
