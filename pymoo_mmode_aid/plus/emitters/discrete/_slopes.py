"""Between and Slopes: for integers and catalogues with so many values that their fronts are like curves."""

import numpy as np

from ...._numerics.neighbours import NeighbourIndex
from ....solvers import Goal, Steps, descend_on_lattice
from ..._flight import Plan, View
from ...knowledge import Finding, Knowledge
from ._moves import PoolMoves, tried
from ._pool import Pool

_N_CANDIDATES, _N_MATES = 10, 8
_BEYOND = 0.5  # of the way between two designs: how far a line goes on past them
_RADIUS = 0.1


class Between(PoolMoves):
    """Fills the holes in the front with designs on the lines between its designs."""

    yields_to_reals = False

    def _plan(self, known: Knowledge, n: int) -> Plan | None:
        X = _in_holes(known, self._pool, 2 * n, self._rng)[0]
        return self._trying(X[self._pool.claim(X, n)], None)


class Slopes(PoolMoves):
    """Descends towards a hole in the front, or past one of its ends."""

    weight, yields_to_reals = 4.0, False

    def _plan(self, known: Knowledge, n: int) -> Plan | None:
        pool, rng = self._pool, self._rng
        X, S = _in_holes(known, pool, 1, rng)
        if not len(X) or rng.random() < 0.5:
            # The front so far can be a tiny part of the whole, so the aim may lie many of its lengths away.
            row, away = (
                pool.draw("slopes", 1, n, rng),
                rng.normal(size=known.n_obj) * 100 ** rng.uniform(-1, 1),
            )
            X, S = pool.X[row], known.frame(pool.values[row, :-1]) + away
        return Plan(slide, (self._space.to_unit(X[0]), S[0]))


def slide(view: View, u: np.ndarray, target: np.ndarray) -> Steps[Finding]:
    """Descend from a point to a trade-off."""
    return tried((yield from descend_on_lattice(view, Goal(view.frame, target, view.precision), u, _RADIUS)))


def _in_holes(
    known: Knowledge, pool: Pool, n: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return designs on lines between those of the front, and the scaled values that they should have.

    Those come first whose trade-offs are farthest from any that the front has.
    """
    front = np.flatnonzero((pool.rank == 0) & (pool.values[:, -1] == 0))
    S = known.frame(pool.values[front, :-1])
    if len(front) < 2:
        return pool.X[:0], S[:0]
    a, mates = rng.integers(len(front), size=(2, _N_CANDIDATES * n, _N_MATES))
    a, rows = a[:, 0], np.arange(len(a))
    b = mates[
        rows, np.where(mates == a[:, None], np.inf, np.abs(S[mates] - S[a, None]).sum(axis=2)).argmin(axis=1)
    ]
    share = rng.uniform(-_BEYOND, 1, (len(a), 1))
    hoped = S[a] + share * (S[b] - S[a])
    room = NeighbourIndex(S - S.mean(axis=1, keepdims=True)).query(
        hoped - hoped.mean(axis=1, keepdims=True), 1
    )[0]
    best = np.argsort(-room[:, 0])[:n]
    A, B = pool.X[front[a[best]]], pool.X[front[b[best]]]
    return pool.space.snap(np.where(pool.space.unordered, A, A + share[best] * (B - A))), hoped[best]
