"""Children by differential evolution among the starting points."""

import numpy as np
from scipy.spatial.distance import cdist

from ...variation import polynomial_mutation
from .._distances import squared_distances

_SIZE = 25
_SCALE, _CROSSOVER_RATE, _INDEX = 0.5, 0.1, 15
_MODE_SHARES = (0.33, 0.33, 0.34)
_POINTS_PER_NEIGHBOUR = 50


class Neighbourhood:
    """The starting points, which never change, with their sparsity in both spaces."""

    def __init__(self, X: np.ndarray, F: np.ndarray, rng: np.random.Generator) -> None:
        self.X, self.F = X, F
        k = len(X) // _POINTS_PER_NEIGHBOUR
        self.sparsity_x = np.sqrt(np.sort(squared_distances(X), axis=1)[:, :k]) @ np.arange(k, 0, -1)
        order, extent = np.lexsort(F.T[::-1]), np.ptp(F, axis=0)
        gaps = abs(F[order[2:]] - F[order[:-2]]) / np.where(extent > 0, extent, 1.0)
        self.sparsity_f = np.empty(len(F))
        self.sparsity_f[order[1:-1]], self.sparsity_f[order[[0, -1]]] = gaps.sum(axis=1), rng.random(2)

    def parents(self, rng: np.random.Generator) -> np.ndarray:
        """Return four parents for each position, which draws one of three modes."""
        modes = [(self.F, None), (self.X, self.sparsity_x), (self.F, self.sparsity_f)]
        drawn = rng.choice(len(modes), size=len(self.X), p=_MODE_SHARES)
        parents = np.empty((len(self.X), 4), dtype=int)
        for mode in np.unique(drawn):
            (space, sparsity), members = modes[mode], np.flatnonzero(drawn == mode)
            table = rng.choice(source_list(space, members), size=(len(members), 4))
            if sparsity is not None:  # the demo applies each row's order to the table's first column
                table = table.T.ravel()[(-sparsity[table]).argsort(axis=1, kind="stable")]
            parents[members] = table
        return parents

    def children(self, xl: np.ndarray, xu: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return one child for each position."""
        target, base, plus, minus = self.X[self.parents(rng).T]
        crossed = np.where(rng.random(target.shape) < _CROSSOVER_RATE, base + _SCALE * (plus - minus), target)
        return polynomial_mutation(crossed.clip(xl, xu), xl, xu, rng, eta=_INDEX)


def source_list(space: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Return the parents that all `members` share: themselves, then the nearest to each, and so on."""
    members = members[:_SIZE]
    distance = cdist(space[members], space)
    distance[np.arange(len(members)), members] = -1
    return distance.argsort(axis=1, kind="stable").T.ravel()[:_SIZE]
