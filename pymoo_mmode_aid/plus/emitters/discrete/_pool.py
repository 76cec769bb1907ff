"""The best designs so far, as starting points for discrete moves."""

import numpy as np

from ...._numerics.neighbours import distinct_rows, row_keys
from ....dominance import merge_ties, ranks
from ...knowledge import Knowledge

# Designs well behind the front are the way to optima that have no optimal neighbour.
_LEAST_SIZE, _SIZE = 1000, 3  # and for each design that the result may hold
_MAX_CELLS = 500_000


class Pool:
    """Follows the log, keeps its best fronts, and knows which designs were evaluated or are under way.

    Attributes
    ----------
    X, values, C : ndarray
        The codes; the objectives followed by the violation; and the constraints.
    numbers, keys : ndarray
        Each design's number in the log, and its hash.
    rank, tie : ndarray of int
        The front of each design, with the infeasible ones last; and a number that equally good ones share.
    n_asked : int
        The trials so far of the emitters that yield to the reals.
    """

    def __init__(self, known: Knowledge) -> None:
        self.space = space = known.space
        self._size = min(max(_LEAST_SIZE, _SIZE * known.size), max(_MAX_CELLS // space.n_var, known.size))
        self.X, self.values = np.empty((0, space.n_var)), np.empty((0, known.n_obj + 1))
        self.C = np.empty((0, known.graph.C.shape[1]))
        self.numbers, self.rank, self.tie = np.empty((3, 0), dtype=int)
        self.keys, self._variants = np.empty((2, 0), dtype=np.uint64)
        self._is_credited = np.empty(0, dtype=bool)
        self._n_tries: dict[str, np.ndarray] = {}
        self._seen: set[int] = set()
        self.n_asked = self._n_read = 0

    def __len__(self) -> int:
        return len(self.X)

    @property
    def front(self) -> np.ndarray:
        """The rows of the feasible designs that nothing dominates."""
        return np.flatnonzero((self.rank == 0) & (self.values[:, -1] == 0))

    def follow(self, known: Knowledge) -> None:
        """Take in the evaluations since the last call."""
        log, n_old = known.log, len(self)
        if self._n_read == log.n_told:
            return
        new, self._n_read = slice(int(log.rows(np.array(self._n_read))), None), log.n_told
        self._seen.update((keys := row_keys(log["X"][new])).tolist())
        values = np.column_stack([log["F"][new], log["CV"][new]])
        if not len(usable := np.flatnonzero(np.isfinite(values).all(axis=1))):
            return
        values = np.vstack([self.values, values[usable]])
        merged = merge_ties(values)
        rank = _ranks(merged)
        n_tries = np.zeros(len(values))
        n_tries[:n_old] = sum(self._n_tries.values())
        kept = np.lexsort((n_tries, rank))[: self._size]

        # A new design takes the row of one that leaves, so that the others need not be copied.
        order, entering = np.arange(len(kept)), np.sort(kept[kept >= n_old])
        places, rows = np.setdiff1d(order, kept[kept < n_old]), usable[entering - n_old]
        order[places], X = entering, log["X"][new][rows]

        def updated(column: np.ndarray, entries: np.ndarray | float) -> np.ndarray:
            column = column if n_old == len(kept) else np.resize(column, (len(kept), *column.shape[1:]))
            column[places] = entries
            return column

        self.X, self.C = updated(self.X, X), updated(self.C, log["C"][new][rows])
        self.numbers, self.keys = (
            updated(self.numbers, log["numbers"][new][rows]),
            updated(self.keys, keys[rows]),
        )
        variants = row_keys(X[:, self.space.discrete]) if len(known.free) else keys[rows]
        self._variants, self._is_credited = (
            updated(self._variants, variants),
            updated(self._is_credited, False),
        )
        self._n_tries = {purpose: updated(tries, 0) for purpose, tries in self._n_tries.items()}
        self.values, self.rank, self.tie = values[order], rank[order], distinct_rows(merged[order])[1]

    def draw(
        self, purpose: str, n: int, n_trials: int, rng: np.random.Generator, *, ties_share: bool = False
    ) -> np.ndarray:
        """Return `n` rows that share `n_trials`: mostly the good ones, and those that have had few.

        With `ties_share`, the oldest of equally good designs mostly stands for all of them.
        """
        n_tries = self._n_tries.setdefault(purpose, np.zeros(len(self)))
        behind, tried = 1.0 + self.rank, n_tries / self.space.discrete.sum()
        if ties_share:
            order = np.lexsort((self.numbers, self.tie))
            behind[order] *= 1 + np.arange(len(order)) - self.tie[order].searchsorted(self.tie[order])
        weight = (behind * (1 + tried**2)) ** -4 if ties_share else (behind * (1 + tried)) ** -2
        rows = rng.choice(len(weight), n, p=weight / weight.sum())
        np.add.at(n_tries, rows, n_trials / n)
        return rows

    def n_tries(self, purpose: str, row: int) -> int:
        """Return about how many trials have started from a design."""
        return int(self._n_tries[purpose][row])

    def unseen(self, keys: np.ndarray) -> np.ndarray:
        """Return a mask of the hashes of designs that were neither evaluated nor claimed."""
        return ~np.fromiter(map(self._seen.__contains__, keys.tolist()), dtype=bool, count=len(keys))

    def claim(self, X: np.ndarray, n: int) -> np.ndarray:
        """Return the first `n` rows of `X` that were neither evaluated nor claimed before."""
        return self.claim_keys(row_keys(X), n)

    def claim_keys(self, keys: np.ndarray, n: int) -> np.ndarray:
        """Do the same for designs with these hashes."""
        rows: list[int] = []
        for row, key in enumerate(keys.tolist()):
            if len(rows) == n:
                break
            if key not in self._seen:
                self._seen.add(key)
                rows.append(row)
        return np.array(rows, dtype=int)

    def gain(self, known: Knowledge, numbers: np.ndarray) -> float:
        """Return what some evaluations have gained: 1 / n⁴ for each new variant on the n-th front.

        A variant is a combination of discrete values. One that ties with others gains only its share. One
        beyond the front gains more or less, as it leads by more or less than the spacing of a full result.
        """
        _, first, n_alike = np.unique(self._variants, return_index=True, return_counts=True)
        is_new = np.isin(self.numbers, numbers) & ~self._is_credited  # a search may ask for a design again
        self._is_credited |= is_new
        rows = first[(n_alike == 1) & is_new[first]]
        n_tied = np.bincount(self.tie)[self.tie[rows]]
        gains, is_feasible = (1.0 + self.rank[rows]) ** -4 / n_tied, self.values[:, -1] == 0
        if (leading := gains == 1).any() and (is_feasible & ~is_new).any():
            S = known.frame(self.values[:, :-1])
            gains[leading] = (-known.size * lags(S[rows[leading]], S[is_feasible & ~is_new])).clip(0.1, 10)
        return float(gains.sum())


def lags(S: np.ndarray, front: np.ndarray) -> np.ndarray:
    """Return what each row must gain in every objective to reach the front. It is negative beyond it."""
    margins = S[:, :1] - front[:, 0]
    for own, values in zip(S.T[1:], front.T[1:], strict=True):
        np.minimum(margins, own[:, None] - values, out=margins)
    return margins.max(axis=1)


def _ranks(values: np.ndarray) -> np.ndarray:
    """Return the front of each feasible design. The others follow, by their violation."""
    feasible, rank = values[:, -1] == 0, np.zeros(len(values), dtype=int)
    if feasible.any():
        rank[feasible] = ranks(values[feasible, :-1])
    rank[~feasible] = rank.max() + feasible.any() + np.unique(values[~feasible, -1], return_inverse=True)[1]
    return rank
