"""DN-NSGA-II."""

import numpy as np
from scipy.spatial.distance import cdist

from .._core.points import Points
from .._numerics.thinning import AIDMeasure
from ..dominance import ranks
from ._fronts import crowding_distance
from ._genetic import breed, share
from ._rival import SwappableRival


class DNNSGA2(SwappableRival):
    """DN-NSGA-II (Liang, Yue and Qu, IEEE CEC 2016) as in PlatEMO.

    NSGA-II in which a tournament is held between neighbours in decision space, and the last front is
    cut by crowding in decision space. `res.X` is the whole final population, dominated members included.

    Parameters
    ----------
    pop_size : int, optional
        From 4 to 3,000; min(100 · n_var, 300) by default. A generation has half as many children.
    aid : bool
        Cut the last front by AID, computed once over that front.
    **kwargs
        `sampling` and `repair` as in `MMODEAID`, and the options of pymoo's `Algorithm`.

    Notes
    -----
    Quirks of the program are kept. A member can be its own opponent in a tournament.
    """

    def _start(self, points: Points) -> None:
        self._points = points[:0]
        self._absorb(points)

    def _propose(self) -> np.ndarray:
        X, n = self._points.X, share(self.pop_size, 2)
        winners = neighbour_tournament(X, self._standing, self.random_state.integers(len(X), size=(n, n)))
        return breed(X[winners], self.xl, self.xu, self.random_state)

    def _absorb(self, points: Points) -> None:
        merged = self._points + points
        kept, self._standing = survive(merged.X, merged.penalised(), self.pop_size, aid=self.aid)
        self._points = merged[kept]

    def _population(self) -> Points:
        return self._points

    def _optimum(self) -> Points:
        return self._points


def neighbour_tournament(X: np.ndarray, standing: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """Match the first of each row of `draws` with the nearest of the others; the lower standing wins."""
    rows, candidate, others = np.arange(len(draws)), draws[:, 0], draws[:, 1:]
    squared = cdist(X[candidate], X, "sqeuclidean").take(others + len(X) * rows[:, None])
    opponent = others[rows, squared.argmin(axis=1)]
    return np.where(standing[opponent] < standing[candidate], opponent, candidate)


def survive(X: np.ndarray, F: np.ndarray, n_keep: int, *, aid: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the survivors, and the place of each by rank, objective crowding and position."""
    rank = ranks(F)
    last_rank = np.partition(rank, n_keep - 1)[n_keep - 1]
    keep, last = rank < last_rank, np.flatnonzero(rank == last_rank)
    room = n_keep - np.count_nonzero(keep)
    if room < len(last):
        keys = AIDMeasure().score(X[last], F[last]) if aid else [crowding_distance(X[last].T, rank[last])]
        last = last[np.lexsort([-key for key in reversed(keys)])[:room]]
    keep[last] = True
    kept = np.flatnonzero(keep)
    return kept, np.lexsort((-crowding_distance(F.T, rank)[kept], rank[kept])).argsort()
