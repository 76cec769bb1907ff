"""Single-linkage clustering of designs: which are connected, as far as spacing and logged rows can tell."""

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import csr_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from ..._numerics.sampling import farthest_first
from ..scales import diagonal
from ..settings import CLEAR, FEW, MAX_POINTS, RESOLUTION, ROUNDING, STEP
from .gaps import same_trade_offs
from .hills import Hills

# Gaps are measured in spacings. Chance leaves one of about ln n among n designs on a curve.
_CHANCE_GAP = 3.5
# An algorithm that keeps one design for each trade-off leaves wider gaps, where another family has its turn.
_TURN_GAP = 5.0
_STRAIGHT_GAP = 50.0
_MIN_COSINE = 0.85


class Clustering:
    """Joins distinct designs along the edges of their minimum spanning tree, shortest first.

    `points` are their coordinates and `values` their scaled objective values. Designs on a different `side`
    are never joined. `bounded` says whether the unit of `points` comes from the problem's bounds.
    """

    def __init__(
        self, points: np.ndarray, values: np.ndarray, side: np.ndarray, hills: Hills | None, bounded: bool
    ) -> None:
        self._extent = diagonal(np.quantile(points, [STEP, 1 - STEP], axis=0))
        finest = RESOLUTION * max(self._extent, RESOLUTION * bounded) / CLEAR
        kept = owner = np.arange(len(points))
        if len(points) > MAX_POINTS:  # evenly spread designs stand in for the others
            apart = np.column_stack([points, side * self._extent])
            kept, owner, radius = farthest_first(apart, MAX_POINTS, finest)
            finest = max(finest, radius)
        self._points, self._values, self._hills = points[kept], values[kept], hills
        self._one_optimum = values.shape[1] == 1 or diagonal(values) <= ROUNDING
        self._distance = cdist(self._points, self._points).round(9)  # so that units cannot break a tie

        # A design's spacing is the distance to its second neighbour, unless that is across a gap.
        ranks = np.minimum([1, 2], len(kept) - 1)
        first, second = np.partition(self._distance, ranks, axis=1)[:, ranks].T
        spacing = np.minimum(second, CLEAR * first)
        if self._one_optimum and (bounded or len(kept) < FEW):  # or separate optima pass for one sparse set
            spacing = np.minimum(spacing, STEP)
        self._usual = max(finest, float(np.median(spacing[owner])))
        self._spacing = np.maximum(spacing, self._usual)

        # SciPy reads 0 as no edge.
        tree = minimum_spanning_tree(
            csr_array(np.triu(self._distance + 1) * (side[kept] == side[kept, None]))
        ).tocoo()
        edges = np.column_stack([tree.row, tree.col])[np.lexsort([tree.col, tree.row, tree.data])].tolist()
        self._sets = DisjointSet(range(len(kept)))
        self._joined: list[list[int]] = []
        edges = [edge for edge in edges if not self._has_hill(*edge)]
        while len(left := [edge for edge in edges if not self._join(*edge)]) < len(edges):
            edges = left
        self.labels = np.unique([self._sets[i] for i in range(len(kept))], return_inverse=True)[1][owner]
        # The designs on the two sides of each gap that only spacing speaks for.
        self.bare_gaps = kept[np.array(edges, dtype=int).reshape(-1, 2)]

    def is_too_sparse(self) -> bool:
        """Whether many joined gaps could hide a hill, and skip trade-offs that other designs reach."""
        long = [edge for edge in self._joined if CLEAR**2 * self._distance[tuple(edge)] > self._extent]
        if len(long) < max(2, len(self.labels) / FEW):
            return False
        to_ends = [cdist(self._values[edge], self._values, "sqeuclidean") for edge in long]
        skips = [d.sum(axis=0).min() < d[0, b] - ROUNDING for d, (_, b) in zip(to_ends, long, strict=True)]
        return self._one_optimum or bool(np.mean(skips) >= 0.5)

    def _has_hill(self, a: int, b: int) -> bool:
        """A hill in a narrow gap may lie inside a bend of one family, but optima have no bends."""
        is_wide = self._one_optimum or FEW * self._distance[a, b] > self._extent
        return is_wide and self._hills is not None and self._hills.between(self._points[a], self._points[b])

    def _join(self, a: int, b: int) -> bool:
        """Join the groups of two designs if sampling can explain the gap between them, and say whether."""
        is_near = self._distance[a, b] <= CLEAR * min(self._spacing[a], self._spacing[b]) + ROUNDING
        if is_near or self._is_hole(a, b):
            self._sets.merge(a, b)
            self._joined.append([a, b])
        return self._sets.connected(a, b)

    def _is_hole(self, a: int, b: int) -> bool:
        """Whether a gap that is wider than the steps beside it may still lie within one family."""
        small, large = sorted((sorted(self._sets.subset(end)) for end in (a, b)), key=len)
        spacing = max(
            (np.quantile(self._spacing[group], 0.75) for group in (small, large) if len(group) >= FEW),
            default=self._usual,
        )
        gap = self._distance[a, b] - ROUNDING
        if self._hills is not None and gap <= FEW * spacing:
            gap = min(gap, self._hills.longest_step(self._points[a], self._points[b]))
        if gap <= (_TURN_GAP if FEW * len(small) < len(large) else _CHANCE_GAP) * spacing:
            return True
        if self._one_optimum or same_trade_offs(self._values[small], self._values[large]):
            return False
        if gap <= max(_TURN_GAP * spacing, STEP * self._extent):
            return True
        return gap <= _STRAIGHT_GAP * spacing and self._runs_straight_on(a, b)

    def _runs_straight_on(self, a: int, b: int) -> bool:
        """Whether the two groups are curves that head for each other, in the variables and the objectives."""
        near = []
        for end in a, b:
            group = np.array(sorted(self._sets.subset(end)))
            distance = self._distance[end, group]
            near.append(group[distance <= max(self._distance[a, b], np.sort(distance)[:4][-1])])
        heading, across = [], []
        for V in self._points, self._values:  # each space gets the same weight
            steps = np.vstack([V[a] - V[near[0]], V[near[1]] - V[b]])
            length = max(np.linalg.norm(steps, axis=1).sum(), ROUNDING)
            heading += list(steps.sum(axis=0) / length)
            across += list((V[b] - V[a]) / length)
        return bool(np.dot(heading, across) > _MIN_COSINE * np.sqrt(2) * np.linalg.norm(across))
