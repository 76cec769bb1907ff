"""Holes in curves: places where one group of designs ends, and another carries on in both spaces."""

import numpy as np

from ._settings import CLEAR, FEW, ROUNDING

# Two directions agree if their cosine is at least this.
_MIN_COSINE = 0.85


def diagonal(points: np.ndarray) -> float:
    """Return the diagonal of the box around `points`."""
    return float(np.linalg.norm(np.ptp(points, axis=0)))


class Curves:
    """Groups of designs that are curves, as indices into `points`, `values` and their `distance` matrix."""

    def __init__(
        self, points: np.ndarray, values: np.ndarray, distance: np.ndarray, groups: list[np.ndarray]
    ) -> None:
        self._points, self._values, self._distance, self._groups = points, values, distance, groups
        self._number = np.full(len(points), -1)
        for number, group in enumerate(groups):
            self._number[group] = number

    def holes(self) -> list[tuple[int, int]]:
        """Return edges that are short beside the curves whose ends they join, the shortest first."""
        ends = np.flatnonzero([number >= 0 and self._is_end(a, 0) for a, number in enumerate(self._number)])
        number = self._number[ends]
        size = np.array([diagonal(self._points[group]) for group in self._groups])[number]
        edges = []
        for i, a in enumerate(ends.tolist()):
            distance = self._distance[a, ends]
            near = np.flatnonzero((number != number[i]) & (CLEAR * distance <= size + size[i]))
            near = near[np.argsort(distance[near], kind="stable")[:FEW]]
            edges += [(a, b) for b in ends[near] if self._runs_into(a, b)][:1]
        return sorted(edges, key=self._distance.__getitem__)

    def _course(self, a: int, radius: float) -> tuple[np.ndarray, np.ndarray, float]:
        """Sum the ways to `a` from the points near it: in both spaces, and their lengths."""
        group = self._groups[self._number[a]]
        distance = self._distance[a, group]
        near = distance <= max(radius, np.sort(distance)[:4][-1])
        heading, trend = (
            (space[a] - space[group[near]]).sum(axis=0) for space in (self._points, self._values)
        )
        return heading, trend, distance[near].sum()

    def _is_end(self, a: int, radius: float) -> bool:
        heading, _, length = self._course(a, radius)
        return bool(np.linalg.norm(heading) >= _MIN_COSINE * length)

    def _runs_into(self, a: int, b: int) -> bool:
        """Whether going straight on from `a` leads to both the design and the trade-off of `b`."""
        gap = self._distance[a, b]
        heading, trend, _ = self._course(a, gap)
        if not (heading.any() and self._is_end(a, gap) and self._is_end(b, gap)):
            return False
        ahead = (self._points[b] - self._points[a]) @ heading / (heading @ heading)
        change = (self._values[b] - self._values[a]) @ trend / max(trend @ trend, ROUNDING**2)
        is_straight = ahead * np.linalg.norm(heading) >= _MIN_COSINE * gap
        return bool(is_straight and ahead / CLEAR <= change <= CLEAR * ahead)
