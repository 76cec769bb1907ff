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
_FARTHEST = 100.0  # lengths of the front so far, which can be a tiny part of the whole
_RADIUS = 0.1


class Between(PoolMoves):
    """Fills the holes in the front with designs on the lines between its designs."""

    yields_to_reals = False

    def _plan(self, known: Knowledge, n: int) -> Plan | None:
        X = _in_holes(known, self._pool, 2 * n, self._rng)[0]
        return self._trying(X[self._pool.claim(X, n)], None)


class Slopes(PoolMoves):
    """Descends past an end of the front, and towards a hole in it, by turns."""

    weight, yields_to_reals = 24.0, False
    _n_plans = 0

    def _plan(self, known: Knowledge, n: int) -> Plan | None:
        pool, rng = self._pool, self._rng
        (end, aims_at_hole), self._n_plans = divmod(self._n_plans, 2), self._n_plans + 1
        X, S = _in_holes(known, pool, 1, rng)
        if not (aims_at_hole and len(X)):
            row, is_favoured = pool.draw("slopes", 1, n, rng), np.arange(known.n_obj) == end % known.n_obj
            X, S = pool.X[row], known.frame(pool.values[row, :-1]) + ~is_favoured * _FARTHEST ** rng.random()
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
    X, S = pool.X[pool.front], known.frame(pool.values[pool.front, :-1])
    if len(X) < 2:
        return X[:0], S[:0]
    a, mates = (
        rng.integers(len(X), size=_N_CANDIDATES * n),
        rng.integers(len(X), size=(_N_MATES, _N_CANDIDATES * n)),
    )
    distance = np.where(mates == a, np.inf, np.abs(S[mates] - S[a]).sum(axis=2))
    b, share = distance.argmin(axis=0).choose(mates), rng.uniform(-_BEYOND, 1, (len(a), 1))
    hoped = S[a] + share * (S[b] - S[a])
    known_slants, slants = (values - values.mean(axis=1, keepdims=True) for values in (S, hoped))
    best = np.argsort(-NeighbourIndex(known_slants).query(slants, 1)[0][:, 0])[:n]
    A, B = X[a[best]], X[b[best]]
    return pool.space.snap(np.where(pool.space.unordered, A, A + share[best] * (B - A))), hoped[best]
