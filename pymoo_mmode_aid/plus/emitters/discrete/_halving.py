"""Halving: group testing, which finds the few bits that matter, and those that help only together."""

import numpy as np

from ....solvers import Samples, Steps
from ..._flight import Plan, View
from ...knowledge import Finding, Knowledge
from ._moves import PoolMoves, tried

_N_BLOCKS, _OUTSTANDING = 12, 2.0


class Halving(PoolMoves):
    """Flips blocks of bits in a good design, then random halves of the best block, and so on.

    All of them are turned on, or all off. Half of its searches first turn one bit the other way, and so look
    for a stand-in for it among the bits that no design of the front has used so.
    """

    least_gain = 0.03

    def _plan(self, known: Knowledge, n: int) -> Plan | None:
        pool, rng = self._pool, self._rng
        code = pool.X[pool.draw("halving", 1, n, rng, ties_share=True)[0]].copy()
        if not len(bits := np.flatnonzero(self._space.bits & self._space.active(code))):
            return None
        odds = np.bincount(code[bits].astype(int), minlength=2) ** 0.5
        is_like = code[bits] == rng.choice(2, p=odds / odds.sum())
        columns, others = bits[is_like], bits[~is_like]
        if len(others) and rng.random() < 0.5:
            code[rng.choice(others)] = code[columns[0]]
            columns = columns[(pool.X[pool.rank == 0][:, columns] == code[columns]).all(axis=0)]
        if len(columns) < 4:
            return None
        size, weights = round((len(columns) / 2) ** rng.random() ** 0.3), rng.dirichlet(np.ones(known.n_obj))
        arguments = self._space.to_unit(code), columns, size, weights
        return Plan(halve, arguments, cost=2 * _N_BLOCKS)


def halve(view: View, u: np.ndarray, columns: np.ndarray, size: int, weights: np.ndarray) -> Steps[Finding]:
    """Narrow down which of the `columns` to flip. The blocks of one step are of one size, so they compare."""
    parts = []
    while size:
        per_deal = min(len(columns) // size, _N_BLOCKS)
        deals = [view.rng.permutation(columns)[: per_deal * size] for _ in range(-(-_N_BLOCKS // per_deal))]
        blocks = np.unique(np.sort(np.reshape(deals, (-1, size))[:_N_BLOCKS]), axis=0)
        U = np.tile(u, (len(blocks), 1))
        np.put_along_axis(U, blocks, 1 - u[blocks], axis=1)
        parts.append(told := (yield U))
        scores = view.frame(told.F) @ weights if (told.CV[0] == told.CV).all() else told.CV
        if len(parts) == 1 and not _stands_out(scores[np.isfinite(scores)]):
            break
        columns = blocks[np.argsort(scores)[0]]
        size = -(-size // 2) if size > 1 else 0
    return tried(Samples.join(parts))


def _stands_out(scores: np.ndarray) -> bool:
    """Return whether the best score is much farther from the middle one than the worst is."""
    return len(scores) > 0 and np.median(scores) - scores.min() > _OUTSTANDING * (
        scores.max() - np.median(scores)
    )
