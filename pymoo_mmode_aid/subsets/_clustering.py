"""Single-linkage clustering that joins two groups unless something speaks for the gap between them.

A gap counts if the run saw a hill in it, or if it is clearly wider than the spacing of the designs. It must
be wider still if the two sides take turns along the front, than if they repeat the same trade-offs.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ._curves import Curves, diagonal
from ._graph import landmarks, spanning_tree
from ._settings import CLEAR, FEW, MAX_POINTS, RESOLUTION, ROUNDING, STEP
from ._sides import repeats
from ._witnesses import Witnesses, lag, resists_dominance

STRAY = -1
# Fewer points than this have no spacing of their own.
_MIN_SIZE = 3


@dataclass(frozen=True)
class Cloud:
    """Distinct designs, and what is known about them.

    Attributes
    ----------
    points, values : ndarray
        Coordinates in which distance means difference, and objective values scaled to the front.
    local : ndarray of bool
        The designs that are known to be locally optimal, and so may be dominated.
    basin : ndarray of int
        The basin of the nearest place where an independent search ended, or -1.
    to_basin : ndarray
        The distance to that place.
    choices : ndarray of int
        Equal for designs that agree in all unordered variables.
    side : ndarray of int
        Differs between designs that a gap in one variable parts.
    bounded : bool
        Whether the unit of `points` comes from the problem's bounds.
    others : (ndarray, ndarray) or None
        The points and values of other evaluations, with NaN values where they are infeasible.
    """

    points: np.ndarray
    values: np.ndarray
    local: np.ndarray
    basin: np.ndarray
    to_basin: np.ndarray
    choices: np.ndarray
    side: np.ndarray
    bounded: bool
    others: tuple[np.ndarray, np.ndarray] | None


def cluster(cloud: Cloud) -> tuple[np.ndarray, bool]:
    """Return a group number from 0, or `STRAY`, for each design, and whether they are enough to count by."""
    n = len(cloud.points)
    extent = diagonal(np.quantile(cloud.points, [STEP, 1 - STEP], axis=0))
    finest = RESOLUTION * max(extent, RESOLUTION * cloud.bounded) / CLEAR
    marks, owner, radius = np.arange(n), np.arange(n), 0.0
    if n > MAX_POINTS:
        marks, owner, radius = landmarks(cloud.points, MAX_POINTS, finest)
    if len(marks) == 1:
        return np.zeros(n, dtype=int), True
    joined = _Linkage(cloud, marks, np.bincount(owner), extent, max(finest, radius))
    groups, labels = joined.subsets(), np.full(len(marks), STRAY)
    for number, group in enumerate(groups):
        labels[group] = number
    return labels[owner], not any(map(joined.is_too_sparse, groups))


class _Linkage:
    """Joins the rows `marks` of a cloud, each of which stands for `weight` designs, into groups."""

    def __init__(
        self, cloud: Cloud, marks: np.ndarray, weight: np.ndarray, extent: float, finest: float
    ) -> None:
        self.points, self.values, self.weight = cloud.points[marks], cloud.values[marks], weight
        self.local, self.choices, self.side = cloud.local[marks], cloud.choices[marks], cloud.side[marks]
        self.basin, self.to_basin = cloud.basin[marks], cloud.to_basin[marks]
        self.extent, self.group = extent, np.arange(len(marks))
        self.one_optimum = self.values.shape[1] == 1 or diagonal(self.values) <= ROUNDING
        self.distance = cdist(self.points, self.points).round(12)  # so that units cannot break a tie
        self.tree = spanning_tree(self.distance)
        at_an_end = (self.values <= RESOLUTION).any(axis=1)
        self.behind = np.where(at_an_end, lag(self.values, self.values, STEP), lag(self.values, self.values))
        self.resists = resists_dominance(self.values, self.values) & ~self.local
        self._measure_spacing(finest, cloud.bounded)
        self.gap, self.hill_width, self.least_hill = self.distance, np.inf, 0.0
        self.witnesses = None if cloud.others is None else Witnesses(*cloud.others, self.points, self.values)
        if self.witnesses is not None:
            self.gap = np.minimum(self.distance, self.witnesses.longest_steps(~self.resists).round(12))
            self._weigh_hills(self.witnesses)

    def _weigh_hills(self, witnesses: Witnesses) -> None:
        """Judge the hills in the wide gaps together, since witnesses are neither everywhere nor always right.

        If most gaps have one, so have the like gaps, and many that stand out a little count as much as a few
        beyond doubt. If hardly any have one, those within the usual spacing are chance.
        """
        wide = [edge for edge in self.tree if self._is_wide(*edge)]
        sure = [self.gap[edge] for edge in wide if self._has_hill(*edge)]
        likely = [self.gap[edge] for edge in wide if witnesses.hill_between(*edge, rank=0.75)]
        for hills, least in (sure, _MIN_SIZE), (likely, 2 * _MIN_SIZE):
            if len(hills) >= max(least, len(wide) / 2):
                self.hill_width = min(self.hill_width, float(np.median(hills)))
        if FEW * len(sure) < len(wide):
            self.least_hill = CLEAR * self.typical

    def _measure_spacing(self, finest: float, bounded: bool) -> None:
        """A point's spacing is the distance to its second neighbour, unless that is across a gap."""
        ranks = [1, min(2, len(self.points) - 1)]
        first, self.second = np.partition(self.distance, ranks, axis=1)[:, ranks].T
        spacing = np.minimum(self.second, CLEAR * first)
        spacing = np.where(self.weight >= _MIN_SIZE, np.minimum(spacing, 2 * finest), spacing)
        if bounded and self.one_optimum:  # else a few separate optima would pass for one sparse set
            spacing = np.minimum(spacing, STEP)
        self.typical = max(finest, float(np.median(np.repeat(spacing, self.weight))))
        self.spacing = np.maximum(spacing, self.typical)

    def subsets(self) -> list[np.ndarray]:
        """Return the groups that are subsets, at least one."""
        self._join(self.tree, self._are_neighbours)
        while self._join(self._facing(), self._are_one) or self._join(self._holes(), self._is_passable):
            pass
        return [part for group in self._without_strays() for part in self._by_optimality(group)]

    def is_too_sparse(self, group: np.ndarray) -> bool:
        """Whether a group is sparse enough to hide gaps, and is not simply a row along the front."""
        tree = spanning_tree(self.distance[np.ix_(group, group)])
        long = [
            (a, b)
            for a, b in group[np.array(tree, int).reshape(-1, 2)]
            if CLEAR**2 * self.gap[a, b] > self.extent
        ]
        if len(long) < max(2, self.weight[group].sum() / FEW):
            return False
        along_front = np.sort(cdist(self.values[group], self.values[group]), axis=1)[:, 2]
        jumps = [diagonal(self.values[list(edge)]) for edge in long]
        return self.one_optimum or bool(np.median(jumps) > CLEAR * np.median(along_front))

    def _groups(self) -> list[np.ndarray]:
        return [np.flatnonzero(self.group == number) for number in np.unique(self.group)]

    def _join(self, edges: list[tuple[int, int]], belong_together: Callable[[int, int], bool]) -> bool:
        """Join the groups at the ends of each edge if they belong together. Return whether any did."""
        changed = False
        for a, b in edges:
            if self._may_join(a, b) and belong_together(a, b):
                self.group[self.group == self.group[b]], changed = self.group[a], True
        return changed

    def _may_join(self, a: int, b: int) -> bool:
        """Points that resist dominance can join a subset, but cannot be the bridge between two."""
        if self.group[a] == self.group[b] or self.side[a] != self.side[b]:
            return False
        if not (self.resists[a] or self.resists[b]):
            return True
        return any(self.resists[self.group == self.group[end]].all() for end in (a, b))

    def _facing(self) -> list[tuple[int, int]]:
        """Return the shortest edges from each group to the three nearest others, the narrowest gap first."""
        if self.one_optimum:  # any other edge could pass over a third optimum, and miss the hills beside it
            return self.tree
        edges: set[tuple[int, int]] = set()
        speaks = ~self.resists | ~np.isin(self.group, self.group[~self.resists])
        for members in self._groups():
            group = members[speaks[members]]
            across = self.distance[group]
            order = np.argsort(across.min(axis=0), kind="stable")
            order = order[speaks[order]]
            nearest = order[np.sort(np.unique(self.group[order], return_index=True)[1])][1:4]
            own = group[across[:, nearest].argmin(axis=0)]
            edges.update(zip(np.minimum(own, nearest), np.maximum(own, nearest), strict=True))
        return sorted(edges, key=lambda edge: (self.gap[edge], self.distance[edge], edge))

    def _holes(self) -> list[tuple[int, int]]:
        curves = list(filter(self._is_curve, self._groups()))
        if len(curves) < 2 or self.one_optimum:
            return []
        return Curves(self.points, self.values, self.distance, curves).holes()

    def _is_curve(self, group: np.ndarray) -> bool:
        """Whether a group's points are too few to fill an area of its size."""
        return len(group) < FEW or self.second[group].sum() <= CLEAR * diagonal(self.points[group])

    def _is_wide(self, a: int, b: int) -> bool:
        """Whether a hill in this gap would part two subsets, rather than lie inside a bend of one."""
        return bool(FEW * self.gap[a, b] > self.extent > 0)

    def _has_hill(self, a: int, b: int) -> bool:
        if self.witnesses is None:
            return False
        if self.one_optimum and self.witnesses.hill_between(a, b):
            return True  # optima have no extent, beside which their gap could be a narrow one
        if not self._is_wide(a, b) or self.gap[a, b] <= self.least_hill:
            return False
        # The search has tested for a hill between two basins. That holds for the designs close to them.
        tested = self.basin[a] != self.basin[b] and CLEAR * self.to_basin[[a, b]].max() < self.gap[a, b]
        return tested or CLEAR * self.gap[a, b] > self.hill_width or self.witnesses.hill_between(a, b)

    def _is_passable(self, a: int, b: int) -> bool:
        is_level = self.witnesses is None or not self.witnesses.hill_between(a, b)
        return is_level and self.choices[a] == self.choices[b]

    def _are_neighbours(self, a: int, b: int) -> bool:
        return self.gap[a, b] <= CLEAR * min(self.spacing[a], self.spacing[b]) and not self._has_hill(a, b)

    def _spacing_of(self, group: np.ndarray) -> float:
        """Return the spacing in a group. That of a few points is not trusted to be far above the usual."""
        size, own = self.weight[group].sum(), float(np.quantile(self.spacing[group], 0.75, method="lower"))
        return own if size >= FEW else min(own, CLEAR * self.typical) if size >= _MIN_SIZE else self.typical

    def _are_one(self, a: int, b: int) -> bool:
        """Whether the gap between the groups of `a` and `b` is one of sampling only."""
        if self._has_hill(a, b):
            return False
        sides = (np.flatnonzero(self.group == self.group[end]) for end in (a, b))
        small, large = sorted(sides, key=lambda group: self.weight[group].sum())
        n_small, n_large = self.weight[small].sum(), self.weight[large].sum()
        gap, spacing = self.gap[a, b], self._spacing_of(large)
        if n_small >= FEW:
            spacing = max(spacing, self._spacing_of(small))
        # A few points beside a large group prove little, and get twice the room.
        if gap <= CLEAR * spacing * (2 if FEW * n_small < n_large else 1):
            return True
        if self.choices[a] != self.choices[b]:
            return False
        if gap <= FEW * spacing and self._is_bridged(large, small, a, b):
            return True
        if self.one_optimum or repeats(self.values[large], self.values[small]):
            return False
        share = 1 / CLEAR if self.basin[a] == self.basin[b] >= 0 else STEP
        if gap <= max(2 * CLEAR * spacing, share * self.extent):
            return True
        is_outpost = n_small < FEW and ((a, b) in self.tree or (b, a) in self.tree) and self._is_sound(small)
        return is_outpost and self._follows(large, small, a, b)

    def _is_bridged(self, large: np.ndarray, small: np.ndarray, a: int, b: int) -> bool:
        """Whether good evaluations lead across a gap: straight, or round a bend where two tips meet."""
        if self.witnesses is None or self._is_wide(a, b):
            return False
        side_by_side = np.median(self.distance[np.ix_(small, large)].min(axis=1)) <= 1.5 * self.distance[a, b]
        return not (side_by_side and self.witnesses.hill_between(a, b))

    def _follows(self, large: np.ndarray, small: np.ndarray, a: int, b: int) -> bool:
        """Whether `large` is a curve, and the objectives change across the gap as fast as on either side."""
        length, span = (
            diagonal(space[large]) + diagonal(space[small]) for space in (self.points, self.values)
        )
        change = diagonal(self.values[[a, b]])
        return self._is_curve(large) and bool(self.distance[a, b] * span <= CLEAR * length * change)

    def _without_strays(self) -> list[np.ndarray]:
        """Drop the unusually small groups that are only one or two points, or are not sound."""
        groups = self._groups()
        sizes = np.array([self.weight[group].sum() for group in groups])
        usual = np.median(np.repeat(sizes, sizes))
        # Where subsets are small and no evidence can say more, one or two points are a subset too.
        least = 1 if usual < FEW and self.witnesses is None else _MIN_SIZE
        return [
            group
            for group, size in zip(groups, sizes, strict=True)
            if (CLEAR * size >= usual and (size == sizes.max() or not self.resists[group].all()))
            or ((size >= least or self._stands_apart(group)) and self._is_sound(group))
        ]

    def _stands_apart(self, group: np.ndarray) -> bool:
        """Whether a group is far off or behind a hill, and a search ended in it or it repeats others."""
        a, others = group[0], np.flatnonzero(self.group != self.group[group[0]])
        b = others[self.distance[a, others].argmin()]
        was_found = self.basin[a] != self.basin[b] and CLEAR * self.to_basin[a] < self.gap[a, b]
        is_equivalent = cdist(self.values[group], self.values[others]).min() <= STEP
        is_remote = self.witnesses is not None and self.gap[a, b] > max(
            FEW * self.typical, self.extent / CLEAR
        )
        return (was_found or is_equivalent) and (is_remote or self._has_hill(a, b))

    def _is_sound(self, group: np.ndarray) -> bool:
        """Whether a fair share of a group is neither dominated nor spared by a small gain."""
        return self.one_optimum or bool(
            np.mean(self.local[group] | ((self.behind <= RESOLUTION) & ~self.resists)[group]) >= 0.25
        )

    def _by_optimality(self, group: np.ndarray) -> list[np.ndarray]:
        """Part a global subset from local designs that touch and outnumber it, or it would pass for local."""
        local = self.local[group]
        if max(_MIN_SIZE, len(group) / FEW) <= (~local).sum() < len(group) / 2:
            return [group[~local], group[local]]
        return [group]
