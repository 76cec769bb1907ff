"""The good points of a whole run, in bounded memory, and the choice of the result among them."""

import numpy as np

from .._core.points import Points
from .._numerics.neighbours import NeighbourIndex, row_keys
from .._numerics.scaling import bounded, to_unit
from ..dominance import nondominated
from ._history import History
from ._local import locally_optimal, priorities
from ._placement import best_in_each, place, thin_quickly
from ._ranking import dominates, gaps, rank
from ._recipe import Recipe

_N_NEIGHBOURS = 24
_ROWS_PER_END = 5  # a smaller result has no room for the best point in each objective


class Archive:
    """Feasible points on the front, and dominated ones from regions that the front does not reach."""

    def __init__(
        self,
        xl: np.ndarray,
        xu: np.ndarray,
        history: History,
        pop_size: int,
        tolerance: float,
        recipe: Recipe,
    ) -> None:
        self._xl, self._xu, self._history = xl, xu, history
        self._pop_size, self._tolerance, self._recipe = pop_size, tolerance, recipe
        self._size = max(1, recipe.archive_size) * pop_size
        self.batches: list[Points] = []

    def add(self, points: Points, spacing: float) -> None:
        """Take in points; `spacing` is the usual distance between members of the population."""
        self.batches.append(points)
        if sum(map(len, self.batches)) > 3 * self._size or len(self.batches) > self._size:
            self.batches = [self._pruned(Points.join(self.batches), spacing, 3 * self._size // 2)[0]]

    def result(self, members: Points, spacing: float) -> tuple[Points, np.ndarray]:
        """Return at most `pop_size` points that stand for the archive and `members`, and which are local."""
        points = Points.join([members, *self.batches])
        points = points[np.sort(np.unique(row_keys(points.X), return_index=True)[1])]
        points, U, S, first = self._pruned(points, spacing, self._size)
        local = ~first & (self._lag(S, first) > self._recipe.near_gap)
        eligible = wanted = np.ones(len(points), dtype=bool)
        if self._tolerance == 0:
            wanted, eligible = self._stand_ins(U, S, first, ~first & ~local, spacing)
            eligible[eligible] = nondominated(points.F[eligible])
        recipe, rows = self._recipe, np.flatnonzero(wanted)
        pinned = np.flatnonzero(eligible[rows])
        pinned = pinned[best_in_each(points.F[rows[pinned]])]
        if self._pop_size < _ROWS_PER_END * S.shape[1]:
            pinned = pinned[:0]
        chosen = place(
            U[rows],
            S[rows],
            eligible[rows],
            priorities(U[rows], S[rows], first[rows], local[rows]),
            self._pop_size,
            recipe.n_swap_rounds,
            recipe.objective_weight,
            pinned.tolist(),
        )
        chosen = rows[chosen]
        chosen = chosen[np.lexsort(points.F[chosen].T[::-1])]
        return points[chosen], local[chosen]

    def _pruned(
        self, points: Points, spacing: float, size: int
    ) -> tuple[Points, np.ndarray, np.ndarray, np.ndarray]:
        """Return about `size` of the points, their scaled variables and objectives, and their front."""
        F = bounded(points.F)
        first, frame = rank(F, self._recipe.admixture)
        U, S = to_unit(points.X, self._xl, self._xu), frame(F)
        rows = np.flatnonzero(~first)
        if len(rows):
            rows = rows[NeighbourIndex(U[first]).query(U[rows], 1)[0][:, 0] > spacing]
        if len(rows):
            near = NeighbourIndex(U).others(_N_NEIGHBOURS, rows)[1]
            rows = rows[~dominates(S.take(near, axis=0), S[rows, None]).any(axis=1)]
            plain = frame._replace(admixture=0.0)(F)
            rows = rows[gaps(plain[rows], plain[first]) <= (self._tolerance or self._recipe.near_gap)]
        if self._tolerance:
            rows = locally_optimal(U, S, first, rows, (self._history.U, frame(self._history.F)))
        rows = np.concatenate([np.flatnonzero(first), rows])
        ends = np.flatnonzero(first)[best_in_each(F[first])]
        rows = rows[thin_quickly(U[rows], S[rows], size)]
        rows = np.concatenate([rows, np.setdiff1d(ends, rows)])
        return points[rows], U[rows], S[rows], first[rows]

    @staticmethod
    def _lag(S: np.ndarray, first: np.ndarray) -> np.ndarray:
        """Return by how much each row's sum of objectives exceeds that of its best dominator on the front."""
        front, lag = S[first], np.zeros(len(S))
        total = front.sum(axis=1)
        for rows in np.array_split(np.flatnonzero(~first), len(S) * len(front) // 1_000_000 + 1):
            best = np.where(dominates(front[None], S[rows, None]), total, np.inf).min(axis=1)
            lag[rows] = np.where(best < np.inf, S[rows].sum(axis=1) - best, 0.0)
        return lag

    def _stand_ins(
        self, U: np.ndarray, S: np.ndarray, first: np.ndarray, near_front: np.ndarray, spacing: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Admit barely dominated points where the front has a hole, and bar the points that dominate them.

        Returns the masks of the points to be represented and of those that may represent them.
        """
        wanted, barred = first.copy(), np.zeros(len(U), dtype=bool)
        rows = np.flatnonzero(near_front)
        rows = rows[np.argsort(gaps(S[rows], S[first]), kind="stable")]
        while len(rows):
            row, rows = rows[0], rows[1:]
            with_it = barred | (first & dominates(S, S[row]))
            if with_it.sum() <= self._recipe.stand_in_cost * first.sum():
                wanted[row], barred = True, with_it
                rows = rows[np.linalg.norm(U[rows] - U[row], axis=1) > spacing]
        return wanted, wanted & ~barred
