"""MO_Ring_PSO_SCD."""

import numpy as np
from scipy.spatial.distance import cdist

from .._core.points import Points
from .._numerics.thinning import AIDMeasure
from ..dominance import nondominated, ranks
from ._fronts import aid_in_fronts, special_crowding, value_codes
from ._rival import SwappableRival

_INERTIA = 0.7298
_ACCELERATION = 2.05
_PERSONAL_SIZE = 5
_NEIGHBOURHOOD_SIZE = 15
_EMPTY = -1


class MORingPSOSCD(SwappableRival):
    """MO_Ring_PSO_SCD (Yue, Qu and Liang, IEEE TEVC 22(5), 2018) as in PlatEMO.

    Particles on a ring follow the best of their own and their two neighbours' archives, which are
    ordered by rank and special crowding distance. `res.X` is drawn from the neighbourhood archives. It
    may hold copies, and does not reflect the last move. `res.pop` is the swarm.

    Parameters
    ----------
    pop_size : int, optional
        From 4 to 3,000; min(100 · n_var, 300) by default.
    aid : bool
        Order each front by AID instead of the special crowding distance. `res.X` then takes each
        evaluated point once.
    **kwargs
        `sampling` and `repair` as in `MMODEAID`, and the options of pymoo's `Algorithm`.

    Notes
    -----
    Quirks of the program are kept. In every coordinate the lowest member of a front scores 1 and the
    highest 0.
    """

    def _start(self, points: Points) -> None:
        n, limit = self.pop_size, (self.xu - self.xl) / 2
        # Positions and archives are rows of `_known`; archives are padded with _EMPTY.
        self._know(points[np.sort(ranks(points.penalised()).argsort(kind="stable")[:n])])
        self._position = np.arange(n)
        self._personal = np.full((n, _PERSONAL_SIZE), _EMPTY)
        self._neighbourhood = np.full((n, _NEIGHBOURHOOD_SIZE), _EMPTY)
        self._personal[:, 0] = self._neighbourhood[:, 0] = self._position
        self._velocity = self.random_state.uniform(-limit, limit, (n, len(limit)))
        self._proposed_velocity = self._velocity.copy()

    def _know(self, points: Points) -> None:
        self._known, self._sorter = points, ListSorter(points.X, points.penalised(), aid=self.aid)

    def _propose(self) -> tuple[np.ndarray, np.ndarray]:
        own, X, extent = self._personal, self._known.X, self.xu - self.xl
        lists = np.hstack([np.roll(own, 1, axis=0), own, np.roll(own, -1, axis=0), self._neighbourhood])
        self._neighbourhood = self._sorter.best(lists, _NEIGHBOURHOOD_SIZE)

        x = X[self._position]
        r1, r2, r3 = self.random_state.random((3, *x.shape))
        pull = r1 * (X[own[:, 0]] - x) + r2 * (X[self._neighbourhood[:, 0]] - x)
        velocity = (_INERTIA * self._velocity + _ACCELERATION * pull).clip(-extent / 2, extent / 2)
        self._proposed_velocity = velocity
        x += velocity
        x = np.where(x < self.xl, self.xl + r3 * extent / 4, x)
        x = np.where(x > self.xu, self.xu - r3 * extent / 4, x)
        return x, np.arange(len(x))

    def _absorb(self, points: Points) -> None:
        self._forget_unused()
        particle, rows = points.tags, len(self._known) + np.arange(len(points))
        moved = (particle >= 0) & (particle < self.pop_size)
        if not moved.all():  # a point of the user's goes to the archive of the nearest particle
            particle[~moved] = cdist(points.X[~moved], self._known.X[self._position]).argmin(axis=1)
        self._know(self._known + points)
        self._position[particle[moved]] = rows[moved]
        self._velocity[particle[moved]] = self._proposed_velocity[particle[moved]]
        while len(rows):  # more than one round only if a particle was told several points
            owners, first = np.unique(particle, return_index=True)
            lists = np.column_stack([self._personal[owners], rows[first]])
            self._personal[owners] = self._sorter.best(lists, _PERSONAL_SIZE)
            particle, rows = np.delete(particle, first), np.delete(rows, first)

    def _forget_unused(self) -> None:
        tables = self._position, self._personal, self._neighbourhood
        used = np.zeros(len(self._known) + 1, dtype=bool)  # _EMPTY indexes the spare last place
        for table in tables:
            used[table] = True
        renumbered = np.cumsum(used) - 1
        renumbered[_EMPTY] = _EMPTY
        self._position, self._personal, self._neighbourhood = (renumbered[table] for table in tables)
        self._known = self._known[np.flatnonzero(used[:-1])]

    def _population(self) -> Points:
        return self._known[self._position]

    def _optimum(self) -> Points:
        joined = self._neighbourhood[self._neighbourhood != _EMPTY]
        return self._known[self._sorter.first_front(joined)[: self.pop_size]]


class ListSorter:
    """Orders lists of rows of `X` and `F` by rank, and within a front by falling diversity."""

    def __init__(self, X: np.ndarray, F: np.ndarray, *, aid: bool) -> None:
        self._values = np.concatenate([X.T, F.T])
        self._codes = value_codes(self._values)
        self._n_var, self._aid = X.shape[1], aid

    def best(self, lists: np.ndarray, n_keep: int) -> np.ndarray:
        """Return the first `n_keep` of each padded list, in order."""
        n, width = lists.shape
        rank = self._ranks(lists, n_keep)
        ranked = np.flatnonzero(rank < width)
        rows, front = lists.take(ranked), ranked // width * width + rank.take(ranked)
        values = self._values.take(rows, axis=1)
        if self._aid:
            scores = list(reversed(aid_in_fronts(values, self._n_var, front)))
        else:
            scores = [special_crowding(values, self._codes.take(rows, axis=1), self._n_var, front)]
        keys = np.zeros((len(scores), n * width))
        keys[:, ranked] = scores
        order = np.lexsort([*-keys.reshape(-1, n, width), rank])
        return np.take_along_axis(lists, order[:, :n_keep], axis=1)

    def _ranks(self, lists: np.ndarray, n_needed: int) -> np.ndarray:
        """Rank each list until `n_needed` are placed. The rest get its width, and padding one more."""
        width = lists.shape[1]
        members = lists.T.copy()  # with the lists along the last axis, every step below is a long run
        codes = self._codes[self._n_var :].astype(np.min_scalar_type(self._codes.shape[1]))
        no_worse = np.ones((width, *members.shape), dtype=bool)
        for objective in codes.take(members, axis=1):
            no_worse &= objective[:, None] <= objective
        dominates = no_worse & ~no_worse.transpose(1, 0, 2)
        waiting = members != _EMPTY
        rank = np.where(waiting, width, width + 1).astype(np.int8)
        n_placed = np.zeros(len(lists), dtype=int)
        for level in range(n_needed):
            front = waiting & ~(dominates & waiting[:, None]).any(axis=0)
            rank[front] = level
            n_placed += front.sum(axis=0)
            waiting &= ~front & (n_placed < n_needed)
            if not waiting.any():
                break
        return rank.T.copy()

    def first_front(self, rows: np.ndarray) -> np.ndarray:
        """Return the non-dominated entries of one long list, in order; with AID, each only once."""
        first = np.bincount(rows) > 0
        first[first] = nondominated(self._values[self._n_var :, np.flatnonzero(first)].T)
        # Nearly every entry has a copy in the next archive, which would make all AID values 0.
        rows = np.flatnonzero(first) if self._aid else rows[first[rows]]
        values = self._values.take(rows, axis=1)
        if self._aid:
            diversity, nearest = AIDMeasure().score(values[: self._n_var].T, values[self._n_var :].T)
            return rows[np.lexsort((-nearest, -diversity))]
        crowding = special_crowding(values, self._codes.take(rows, axis=1), self._n_var, np.zeros_like(rows))
        return rows[np.argsort(-crowding, kind="stable")]
