"""Single-linkage clustering that cuts inconsistent edges, in the manner of Zahn, on plain arrays.

Neighbours are first linked into fragments. The fragments are then joined along their minimum spanning
tree, except across gaps that the spacing of the points cannot explain. What is left over joins a subset
nearby or is a stray.
"""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from .._numerics.neighbours import NeighbourIndex, distinct_rows
from .._numerics.sampling import spread_sample
from ..dominance import nondominated

STRAY = -1

_N_NEIGHBOURS = 10
_MIN_SIZE = 3
_MAX_LANDMARKS = 3000
# Lengths in units of the spacing, which is a point's distance to its second neighbour.
_LINK = 2.2
_WIDE_LINK = 4.0
_LOOSE = 4.0
# Lengths as shares of the extent of the whole result.
_RESOLUTION = 0.01
_RESOLUTION_ALONG_FRONT = 0.04
_MAX_USUAL_GAP = 0.1
# Lengths as shares of the bounds.
_FINEST = 1e-4
_WIDEST_SPACING_ON_ONE_OPTIMUM = 0.04
# A hole in a curve, as a share of the extents of the pieces on either side. It can be wider if other
# designs hold that part of the front, since they will have crowded the missing ones out.
_MAX_HOLE = 0.3
_MAX_COVERED_HOLE = 1.5
_MIN_COSINE = 0.85
_MAX_THICKNESS = 0.2
# A gain in one objective is negligible if it is less than this share of the loss in the others.
_NEGLIGIBLE_GAIN = 0.05
_END_OF_FRONT = 0.01


def cluster(points: np.ndarray, F: np.ndarray, local: np.ndarray, bounded: bool) -> np.ndarray:
    """Return a subset number from 0, or `STRAY`, for each row. There is always at least one subset.

    Parameters
    ----------
    points, F : ndarray
        The designs in `decision_space` and their values in `objective_space`.
    local : ndarray of bool
        The rows that are known to be locally optimal, and so may be dominated.
    bounded : bool
        Whether the unit of `points` comes from the problem's bounds.
    """
    _, site, _ = distinct_rows(points)
    first = np.unique(site, return_index=True)[1]
    if len(first) == 1:
        return np.zeros(len(points), dtype=int)
    order = np.lexsort(points[first].T[::-1])  # so that the order of the rows decides nothing
    rows = first[order]
    labels = np.empty(len(rows), dtype=int)
    labels[order] = _Cloud(points[rows], F[rows], local[rows], bounded).labels()
    return labels[site]


class _Cloud:
    """Distinct points and their spacing. A group is an array of indices into them."""

    def __init__(self, points: np.ndarray, F: np.ndarray, local: np.ndarray, bounded: bool) -> None:
        self.points, self.F, self.local = points, F, local
        self.one_optimum = F.shape[1] == 1 or not np.ptp(F, axis=0).any()
        self.distance, self.neighbour = NeighbourIndex(points).others(_N_NEIGHBOURS)
        self.extent = float(np.linalg.norm(np.ptp(np.quantile(points, [0.05, 0.95], axis=0), axis=0)))
        finest = max(_RESOLUTION * self.extent, _FINEST * bounded) / _LINK
        spacing = np.maximum(self.distance[:, :2].max(axis=1), finest)
        if bounded and self.one_optimum:  # else a few separate optima would pass for one sparse set
            spacing = np.minimum(spacing, _WIDEST_SPACING_ON_ONE_OPTIMUM)
        self.typical = float(np.median(spacing))
        self.spacing = np.maximum(spacing, self.typical)

    def labels(self) -> np.ndarray:
        fragments = self._components(self.spacing)
        dense = [group for group in fragments if len(group) >= _MIN_SIZE and not self._is_scatter(group)]
        subsets = self._without_spurious(self._join(dense))
        subsets = [part for group in subsets for part in self._by_optimality(group)]
        labels = np.full(len(self.points), STRAY)
        for number, group in enumerate(subsets):
            labels[group] = number
        if subsets:
            self._adopt(labels, subsets)
        # Where the subsets have only a handful of points each, one or two points are a subset too.
        sizes = [len(group) for group in subsets]
        usual = np.median(np.repeat(sizes, sizes)) if sizes else 0
        if usual <= 4 * (_MIN_SIZE - 1):
            for group in self._components(np.full(len(labels), self.typical)):
                if (labels[group] == STRAY).all() and 4 * len(group) >= usual:
                    labels[group] = labels.max() + 1
        return labels

    def _components(self, spacing: np.ndarray) -> list[np.ndarray]:
        """Group the points by the links that are short for the spacing at both their ends."""
        n = len(spacing)
        i, k = np.nonzero(self.distance <= _LINK * np.minimum(spacing[:, None], spacing[self.neighbour]))
        graph = coo_matrix((np.ones(len(i), dtype=bool), (i, self.neighbour[i, k])), shape=(n, n))
        component = connected_components(graph, directed=False)[1]
        return np.split(np.argsort(component, kind="stable"), np.cumsum(np.bincount(component))[:-1])

    def _is_scatter(self, group: np.ndarray) -> bool:
        """Whether a group is far sparser than the rest, and no farther from it than from itself."""
        spacing = np.median(self.spacing[group])
        if spacing <= _LOOSE * self.typical:
            return False
        sample = self.points[group[spread_sample(len(group), 200)]]
        gap = cdist(sample, np.delete(self.points, group, axis=0)).min()
        return bool(gap <= _LINK * spacing)

    def _spacing_of(self, group: np.ndarray) -> float:
        return float(np.quantile(self.spacing[group], 0.75, method="lower"))

    def _join(self, fragments: list[np.ndarray]) -> list[np.ndarray]:
        """Join fragments along their spanning tree, shortest gap first, until no more belong together."""
        widest = np.zeros(len(fragments))
        while len(fragments) > 1:
            groups, owner = dict(enumerate(fragments)), np.arange(len(fragments))
            for length, first, second, a, b in self._spanning_tree(fragments):
                i, j = owner[first], owner[second]
                bridged = max(widest[i], widest[j])
                if length <= _LINK * self.typical or self._are_one(groups[i], groups[j], a, b, bridged):
                    groups[i] = np.concatenate([groups[i], groups.pop(j)])
                    owner[owner == j], widest[i] = i, max(bridged, length)
            if len(groups) == len(fragments):
                break
            # Larger groups forgive wider gaps, and fewer groups get more landmarks each, so try again.
            fragments, widest = list(groups.values()), widest[list(groups)]
        return fragments

    def _spanning_tree(self, fragments: list[np.ndarray]) -> list[tuple[float, int, int, int, int]]:
        """Return Prim's tree, on a sample of landmarks, as sorted (length, two fragments, two points)."""
        quota = max(2, _MAX_LANDMARKS // len(fragments))
        samples = [group[spread_sample(len(group), quota)] for group in fragments]
        marks = np.concatenate(samples)
        fragment = np.repeat(np.arange(len(samples)), [len(sample) for sample in samples])
        points = self.points[marks]
        outside, best = np.ones(len(marks), dtype=bool), np.full(len(marks), np.inf)
        source = np.zeros(len(marks), dtype=int)
        edges, latest = [], 0
        for _ in range(len(fragments) - 1):
            added = np.flatnonzero(fragment == latest)
            outside[added], best[added] = False, np.inf
            distance = cdist(points[added], points)
            nearest = distance.min(axis=0)
            closer = outside & (nearest < best)
            best[closer], source[closer] = nearest[closer], added[distance[:, closer].argmin(axis=0)]
            end = best.argmin()
            start, latest = source[end], fragment[end]
            a, b = self._facing(fragments[fragment[start]], fragments[latest], marks[end])
            edges.append((self._length(a, b), fragment[start], latest, a, b))
        return sorted(edges)

    def _facing(self, A: np.ndarray, B: np.ndarray, b: int) -> tuple[int, int]:
        """Return points of `A` and `B` that face each other, found by hopping to and fro from `b`."""
        for _ in range(3):
            a = A[cdist(self.points[[b]], self.points[A]).argmin()]
            b = B[cdist(self.points[[a]], self.points[B]).argmin()]
        return a, b

    def _length(self, a: int, b: int) -> float:
        return float(np.linalg.norm(self.points[a] - self.points[b]))

    def _are_one(self, A: np.ndarray, B: np.ndarray, a: int, b: int, bridged: float) -> bool:
        """Whether the gap from point `a` of `A` to point `b` of `B` is one of sampling only.

        `bridged` is the widest gap that either group already spans.
        """
        if len(A) < len(B):
            A, B, a, b = B, A, b, a
        gap, spacing = self._length(a, b), max(self._spacing_of(A), self._spacing_of(B))
        if gap <= (_WIDE_LINK if 8 * len(B) < len(A) else _LINK) * spacing:  # a few points prove little
            return True
        # A wider gap is forgiven only if the groups take turns along the front.
        usual = np.clip(2 * bridged, _RESOLUTION_ALONG_FRONT * self.extent, _MAX_USUAL_GAP * self.extent)
        short = gap <= max(_WIDE_LINK * spacing, usual)
        return (short or self._is_hole(A, B, a, b)) and not self._repeats(A, B)

    def _is_hole(self, A: np.ndarray, B: np.ndarray, a: int, b: int) -> bool:
        """Whether the gap is short beside the groups, and the larger, `A`, is a curve that runs into it."""
        gap = self._length(a, b)
        extents = sum(np.linalg.norm(np.ptp(self.points[group], axis=0)) for group in (A, B))
        to_middle = cdist([(self.F[a] + self.F[b]) / 2], self.F)[0]
        covered = to_middle.min() < to_middle[a] / 2
        if gap > (_MAX_COVERED_HOLE if covered else _MAX_HOLE) * extents:
            return False
        approach = self.points[a] - self.points[A]
        length = np.linalg.norm(approach, axis=1)
        near = (length > 0) & (length <= gap)
        along = approach[near] @ (self.points[b] - self.points[a]) / gap
        if not near.any() or along.sum() < _MIN_COSINE * length[near].sum():
            return False
        widths = np.linalg.svd(approach[near], compute_uv=False)
        return bool(widths[1:2].sum() <= _MAX_THICKNESS * widths[0])

    def _repeats(self, A: np.ndarray, B: np.ndarray) -> bool:
        """Whether most of the trade-offs in `B` lie among those of `A`."""
        if self.one_optimum:
            return True
        index = NeighbourIndex(self.F[A[spread_sample(len(A), 200)]])
        distance, nearest = index.query(self.F[B[spread_sample(len(B), 200)]], 1)
        reach = index.others(2, nearest[:, 0])[0].max(axis=1)
        return bool(np.mean(distance[:, 0] <= reach) > 0.5)

    def _without_spurious(self, groups: list[np.ndarray]) -> list[np.ndarray]:
        """Drop small groups that are dominated, or escape it only by a negligible gain in one objective.

        Such points gather where one objective is at its best, at any distance from the Pareto set.
        """
        if len(groups) < 2 or self.one_optimum:
            return groups
        at_an_end = (self.F <= _END_OF_FRONT).any(axis=1)
        worthwhile = nondominated(self.F + _NEGLIGIBLE_GAIN * self.F.sum(axis=1, keepdims=True))
        sound = self.local | worthwhile | (nondominated(self.F) & ~at_an_end)
        small = min(max(len(group) for group in groups) / 3, len(self.points) / 8)
        return [group for group in groups if len(group) > small or sound[group].mean() >= 0.25]

    def _by_optimality(self, group: np.ndarray) -> list[np.ndarray]:
        """Part a global subset from local designs that touch and outnumber it, or it would pass for local."""
        local = self.local[group]
        if max(_MIN_SIZE, len(group) / 10) <= (~local).sum() < len(group) / 2:
            return [group[~local], group[local]]
        return [group]

    def _adopt(self, labels: np.ndarray, subsets: list[np.ndarray]) -> None:
        """Give each unlabelled point to the nearest subset, if it is close for that subset's spacing."""
        members, rest = np.flatnonzero(labels != STRAY), np.flatnonzero(labels == STRAY)
        if len(rest):
            reach = _WIDE_LINK * np.array([self._spacing_of(group) for group in subsets])
            reach = np.maximum(reach, _RESOLUTION_ALONG_FRONT * self.extent)
            distance, nearest = NeighbourIndex(self.points[members]).query(self.points[rest], 1)
            subset = labels[members[nearest[:, 0]]]
            labels[rest] = np.where(distance[:, 0] <= reach[subset], subset, STRAY)
