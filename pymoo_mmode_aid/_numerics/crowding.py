"""The close pairs and crowdedness (ICNN) of points in one space, kept up to date while some are removed."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from . import aid
from .neighbours import NeighbourIndex, distinct_rows

_FIRST_NEIGHBOURS = 7
# A far outlier or a tight cluster brings nearly all pairs within r. Lists stop growing at this many
# entries in all; by then the products they feed are vanishingly small.
_MAX_PAIRS = 2_000_000
_MIN_LIST_LIMIT = 32
_MAX_SITES_TO_SCAN = 5000
_RELISTED_CANDIDATES = 128


class Crowding:
    """The neighbours closer than r of every point, and the crowdedness that follows from them.

    Equal points share one *site*, so that many copies cost no more than one point.

    Attributes
    ----------
    radius : float
        r, the mean distance to the nearest other point.
    weight : float
        1 / ρ = τ / r, or 0 where r or τ is 0.
    nearest, icnn : numpy.ndarray
        nn and C of each point, before any removal.
    distances : numpy.ndarray
        From each site to its few nearest ones.
    """

    def __init__(self, points: np.ndarray) -> None:
        self._sites, self._site_of, self._copies = distinct_rows(points)
        self.radius = self.weight = self._reach = 0.0
        self.nearest = self.icnn = np.zeros(len(points))
        self._lists: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self.distances = np.empty((0, 0))
        if len(self._sites) > 1:
            self._measure()

    def _measure(self) -> None:
        copies, n = self._copies, len(self._site_of)
        index = self._index = NeighbourIndex(self._sites)
        rows = np.arange(len(copies))
        distance, neighbour = index.others(_FIRST_NEIGHBOURS)
        self.distances = distance
        nearest = np.where(copies > 1, 0.0, distance[:, 0])
        self.radius = float(nearest.sum()) / n
        reach = self._reach = aid.reach(self.radius)
        product, n_close = np.ones(len(copies)), np.zeros(len(copies))
        while True:
            self._lists.append((rows, distance, neighbour))
            if reach == 0:
                return
            product[rows], n_close[rows] = self._product(distance, copies[neighbour])
            k = distance.shape[1]
            rows = rows[distance[:, -1] < reach]
            if len(rows) == 0 or k == len(copies) - 1:
                n_pairs = float(copies @ (n_close + copies - 1))
                break
            longer = min(4 * k, max(_MIN_LIST_LIMIT, _MAX_PAIRS // len(rows)))
            if longer <= k:
                tree = KDTree(self._sites)
                n_pairs = float(tree.count_neighbors(tree, reach, weights=copies.astype(float))) - n
                break
            distance, neighbour = index.others(longer, rows)
        self.weight = aid.weight(n_pairs, n, self.radius)
        self.nearest = nearest[self._site_of]
        self.icnn = (nearest * product)[self._site_of]

    def _product(self, distance: np.ndarray, copies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the product of e / r over the listed points closer than r, and their number."""
        close = np.flatnonzero(distance < self._reach)
        row, count = close // distance.shape[1], copies.take(close)
        product = aid.shrink(np.ones(len(distance)), row, (distance.take(close) / self.radius) ** count)
        return product, np.bincount(row, count, len(distance))


class ShrinkingCrowding(Crowding):
    """A `Crowding` from which points can be removed: r and ρ stay, nn and the product follow."""

    def __init__(self, points: np.ndarray) -> None:
        super().__init__(points)
        # Lists and memory views, because the work per call is too small for NumPy.
        self._site: list[int] = self._site_of.tolist()
        self._left: list[int] = self._copies.tolist()
        self._alive = np.ones(len(self._sites), dtype=bool)
        self._relisted: dict[int, tuple[list[float], list[int]]] = {}
        self._views: list[tuple[Any, Any, int]] = []
        which, row = np.zeros((2, len(self._sites)), dtype=int)
        for number, (rows, distance, neighbour) in enumerate(self._lists):
            which[rows], row[rows] = number, np.arange(len(rows))
            self._views.append((distance.ravel().data, neighbour.ravel().data, distance.shape[1]))
        self._which: list[int] = which.tolist()
        self._row: list[int] = row.tolist()

    def remove(self, point: int) -> None:
        """Take one point out."""
        site = self._site[point]
        self._left[site] -= 1
        if not self._left[site]:
            self._alive[site] = False
            self._relisted.pop(site, None)

    def current(self, point: int) -> tuple[float, float]:
        """Return C and nn of a point among those that remain."""
        site, left = self._site[point], self._left
        if left[site] > 1 or not self._views:
            return 0.0, 0.0
        if site in self._relisted:
            distances, others = self._relisted[site]
            start, length = 0, len(others)
        else:
            distances, others, length = self._views[self._which[site]]
            start = self._row[site] * length
        nearest, product = -1.0, 1.0
        for entry in range(start, start + length):
            if copies := left[others[entry]]:
                distance = distances[entry]
                if nearest < 0:
                    nearest = distance
                if distance >= self._reach:
                    break
                product *= (distance / self.radius) ** copies
        if nearest >= 0:
            return nearest * product, nearest
        return self.current(point) if self._relist(site) else (0.0, 0.0)

    def current_of(self, points: np.ndarray) -> np.ndarray:
        """Return C of many points at once."""
        if not self._lists:
            return np.zeros(len(points))
        site, left = self._site_of[points], np.array(self._left)
        _, distance, neighbour = self._lists[0]
        distance, copies = distance[site], left[neighbour[site]]
        nearest = np.minimum.reduce(list(np.where(copies > 0, distance, np.inf).T))
        values = np.where(left[site] > 1, 0.0, nearest)
        unsure = (nearest == np.inf) | (distance[:, -1] < self._reach)  # the first list is too short
        values[~unsure] *= self._product(distance, copies)[0][~unsure]
        for row in np.flatnonzero(unsure).tolist():
            values[row] = self.current(points[row])[0]
        return values

    def _relist(self, site: int) -> bool:
        """Find new neighbours for a site whose listed ones are all gone; False if none is left."""
        if len(self._sites) > _MAX_SITES_TO_SCAN:
            distance, others = self._index.others(_RELISTED_CANDIDATES, np.array([site]))
            alive = self._alive[others]
            if alive.any():
                self._relisted[site] = distance[alive].tolist(), others[alive].tolist()
                return True
        others = np.flatnonzero(self._alive)
        others = others[others != site]
        if len(others) == 0:
            return False
        offset = self._sites.take(others, axis=0) - self._sites[site]
        distance = np.sqrt(np.einsum("ij,ij->i", offset, offset))
        k = min(_MIN_LIST_LIMIT, len(others))
        near = np.argpartition(distance, k - 1)[:k]
        near = near[np.argsort(distance[near])]
        self._relisted[site] = distance[near].tolist(), others[near].tolist()
        return True
