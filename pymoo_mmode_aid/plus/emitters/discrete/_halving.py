"""Halving: group testing, which finds the few bits that matter, and those that help only together."""

import numpy as np

from ....solvers import Samples, Steps
from ..._flight import Plan, View
from ...knowledge import Finding, Knowledge
from ._moves import PoolMoves, Tried

_N_BLOCKS = 12


class Halving(PoolMoves):
    """Flips random blocks of bits in a good design, then random halves of the best block, and so on."""

    def _plan(self, known: Knowledge, n: int) -> Plan | None:
        pool, rng = self._pool, self._rng
        code = pool.X[pool.draw("halving", 1, n, rng, ties_share=True)[0]]
        columns = np.flatnonzero(self._space.bits & self._space.active(code) & (code == rng.integers(2)))
        if len(columns) < 4:
            return None
        size, weights = int(2 * (len(columns) / 2) ** rng.random()), rng.dirichlet(np.ones(known.n_obj))
        pool.n_claimed += (cost := _N_BLOCKS * size.bit_length())
        return Plan(halve, (self._space.to_unit(code), columns, size, weights), cost=cost)


def halve(view: View, u: np.ndarray, columns: np.ndarray, size: int, weights: np.ndarray) -> Steps[Finding]:
    """Narrow down which of the `columns` to flip. The blocks of one step are of one size, so they compare."""
    parts = []
    while size:
        drawn = view.rng.random((_N_BLOCKS, len(columns))).argpartition(size - 1, axis=1)[:, :size]
        blocks = np.unique(np.sort(columns[drawn]), axis=0)
        U = np.tile(u, (len(blocks), 1))
        np.put_along_axis(U, blocks, 1 - u[blocks], axis=1)
        parts.append(told := (yield U))
        columns = blocks[np.lexsort((view.frame(told.F) @ weights, told.CV))[0]]
        size = -(-size // 2) if size > 1 else 0
    return Tried(trials=Samples.join(parts))
