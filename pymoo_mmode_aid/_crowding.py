"""ICNN crowdedness of the points in one space (eq. 2-9), kept up to date while points are removed."""

import numpy as np
from scipy.spatial import KDTree

from ._neighbours import NeighbourIndex, distinct_rows

_FIRST_NEIGHBOURS = 7
# A far outlier or a tight cluster brings nearly all pairs within r. Lists stop growing at this many
# entries in all; by then the products they feed are vanishingly small.
_MAX_PAIRS = 2_000_000
_MIN_LIST_LIMIT = 32
# On an even lattice e equals r, and rounding must not decide whether it is closer.
_INSIDE = 1 - 1e-9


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
    """

    def __init__(self, points: np.ndarray) -> None:
        self._sites, self._site_of, self._copies = distinct_rows(points)
        self.radius = self.weight = 0.0
        self.nearest = self.icnn = np.zeros(len(points))
        self._lists: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        if len(self._sites) > 1:
            self._measure()

    def _measure(self) -> None:
        copies, n = self._copies, len(self._site_of)
        index = NeighbourIndex(self._sites)
        rows = np.arange(len(copies))
        distance, neighbour = index.others(_FIRST_NEIGHBOURS)
        nearest = np.where(copies > 1, 0.0, distance[:, 0])
        self.radius = float(nearest.sum()) / n
        reach = self.radius * _INSIDE
        product, n_close = np.ones(len(copies)), np.zeros(len(copies))
        while True:
            self._lists.append((rows, distance, neighbour))
            if reach == 0:
                return
            close = np.where(distance < reach, copies[neighbour], 0)
            product[rows] = ((np.minimum(distance, reach) / self.radius) ** close).prod(axis=1)
            n_close[rows] = close.sum(axis=1)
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
        self.weight = n_pairs / n / self.radius
        self.nearest = nearest[self._site_of]
        self.icnn = (nearest * product)[self._site_of]


class ShrinkingCrowding(Crowding):
    """A `Crowding` from which points can be removed: r and ρ stay, nn and the product follow."""

    def __init__(self, points: np.ndarray) -> None:
        super().__init__(points)
        # Python lists, because the work per call is too small for NumPy.
        self._site: list[int] = self._site_of.tolist()
        self._left: list[int] = self._copies.tolist()
        self._alive = np.ones(len(self._sites), dtype=bool)
        self._near: dict[int, tuple[list[float], list[int]]] = {}
        for rows, distance, neighbour in self._lists:
            pairs = zip(distance.tolist(), neighbour.tolist(), strict=True)
            self._near.update(zip(rows.tolist(), pairs, strict=True))

    def remove(self, point: int) -> None:
        """Take one point out."""
        site = self._site[point]
        self._left[site] -= 1
        self._alive[site] = self._left[site] > 0

    def current(self, point: int) -> tuple[float, float]:
        """Return C and nn of a point among those that remain."""
        site, left, radius = self._site[point], self._left, self.radius
        if left[site] > 1 or not self._near:
            return 0.0, 0.0
        reach = radius * _INSIDE
        nearest, product = -1.0, 1.0
        for distance, other in zip(*self._near[site]):  # noqa: B905 (the check costs a fifth of the time)
            if left[other]:
                if nearest < 0:
                    nearest = distance
                if distance >= reach:
                    break
                product *= (distance / radius) ** left[other]
        if nearest >= 0:
            return nearest * product, nearest
        return self.current(point) if self._relist(site) else (0.0, 0.0)

    def _relist(self, site: int) -> bool:
        """Find new neighbours for a site whose listed ones are all gone; False if none is left."""
        others = np.flatnonzero(self._alive)
        others = others[others != site]
        if len(others) == 0:
            return False
        offset = self._sites.take(others, axis=0) - self._sites[site]
        distance = np.sqrt(np.einsum("ij,ij->i", offset, offset))
        k = min(_MIN_LIST_LIMIT, len(others))
        near = np.argpartition(distance, k - 1)[:k]
        near = near[np.argsort(distance[near])]
        self._near[site] = distance[near].tolist(), others[near].tolist()
        return True
