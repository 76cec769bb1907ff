"""The best designs so far, as starting points for discrete moves."""

import numpy as np

from ..._core.memory import AllRows
from ..._numerics.neighbours import distinct_rows
from ...dominance import merge_ties, ranks
from ..knowledge import Knowledge

# Designs well behind the front are the way to optima that have no optimal neighbour.
_LEAST_SIZE, _SIZE = 1000, 3  # and for each design that the result may hold
_MAX_CELLS = 500_000


class Pool:
    """Follows the log, and keeps its best fronts.

    Attributes
    ----------
    X, values : ndarray
        The codes, and the objectives followed by the violation.
    rank, tie : ndarray of int
        The front of each design, with the infeasible ones last; and a number that equally good ones share.
    """

    def __init__(self, known: Knowledge) -> None:
        self._size = min(max(_LEAST_SIZE, _SIZE * known.size), _MAX_CELLS // known.space.n_var + 1)
        self._n_columns = int(known.space.discrete.sum())
        self.X, self.values = np.empty((0, known.space.n_var)), np.empty((0, known.n_obj + 1))
        self.rank, self.tie = np.empty((2, 0), dtype=int)
        self._n_tries, self._n_read, self._seen = np.empty(0), 0, AllRows()

    def __len__(self) -> int:
        return len(self.X)

    def follow(self, known: Knowledge) -> None:
        """Take in the evaluations since the last call."""
        log = known.log
        rows = np.arange(int(log.rows(np.array(self._n_read))), len(log))
        self._n_read = log.n_told
        self._seen.add(log["X"][rows])
        values = np.column_stack([log["F"][rows], log["CV"][rows]])
        if not (usable := np.isfinite(values).all(axis=1)).any():
            return
        X, values = np.vstack([self.X, log["X"][rows[usable]]]), np.vstack([self.values, values[usable]])
        n_tries, feasible = np.append(self._n_tries, np.zeros(usable.sum())), values[:, -1] == 0
        merged, rank = merge_ties(values), np.zeros(len(X), dtype=int)
        if feasible.any():
            rank[feasible] = ranks(merged[feasible, :-1])
        rank[~feasible] = (
            rank.max() + feasible.any() + np.unique(values[~feasible, -1], return_inverse=True)[1]
        )
        kept = np.lexsort((n_tries, rank))[: self._size]
        self.X, self.values, self.rank, self._n_tries = X[kept], values[kept], rank[kept], n_tries[kept]
        self.tie = distinct_rows(merged[kept])[1]

    def draw(self, n: int, n_trials: int, rng: np.random.Generator) -> np.ndarray:
        """Return `n` rows that share `n_trials`: mostly the good ones, and those that have had few."""
        weight = ((1 + self.rank) * (1 + self._n_tries / self._n_columns)) ** -2
        rows = rng.choice(len(weight), n, p=weight / weight.sum())
        np.add.at(self._n_tries, rows, n_trials / n)
        return rows

    def n_tries(self, row: int) -> int:
        """Return about how many trials have started from a design."""
        return int(self._n_tries[row])

    def claim(self, X: np.ndarray, n: int) -> np.ndarray:
        """Return the first `n` rows of `X` that were neither evaluated nor claimed before."""
        rows = np.flatnonzero(self._seen.unseen(X))[:n]
        self._seen.add(X[rows])
        return rows
