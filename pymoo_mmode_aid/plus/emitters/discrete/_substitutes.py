"""Substitutes: tries on the whole front any exchange that has made two designs tie."""

import numpy as np

from ...._numerics.neighbours import cell_keys
from ..._flight import Plan
from ...knowledge import Knowledge
from ._moves import PoolMoves

_N_EXCHANGES, _N_MATES = 30, 8


class Substitutes(PoolMoves):
    """If each of three parts has two equal forms, one design with each form gives all eight."""

    def _plan(self, known: Knowledge, n: int) -> Plan | None:
        pool, rng, space = self._pool, self._rng, self._space
        n_tied, front = np.bincount(pool.tie)[pool.tie], rng.permutation(np.flatnonzero(pool.rank == 0))
        if not (weight := (n_tied > 1) / n_tied / (1.0 + pool.rank) ** 2).any():
            return None
        X = pool.X[:0]
        for row in rng.choice(len(pool), _N_EXCHANGES, p=weight / weight.sum()):
            mates = np.flatnonzero(pool.tie == pool.tie[row])
            mates = rng.permutation(mates[mates != row])[:_N_MATES]
            differs = pool.X[mates] != pool.X[row]
            nearest = differs.sum(axis=1).argmin()  # a small exchange fits most designs
            columns = np.flatnonzero(differs[nearest])
            old, new = exchange = pool.X[np.ix_(rng.permutation([row, mates[nearest]]), columns)]
            fits = ((pool.X[np.ix_(front, columns)] == old) | ~space.discrete[columns]).all(axis=1)
            step = np.diff(cell_keys(exchange, columns).sum(axis=1))
            if len(trials := pool.X[front[fits][pool.unseen(pool.keys[front[fits]] + step)][: n - len(X)]]):
                trials[:, columns] = new
                trials = space.snap(trials)
                X = np.vstack([X, trials[pool.claim(trials, n)]])
        return self._trying(X, None)
