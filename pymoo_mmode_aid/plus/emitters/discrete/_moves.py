"""What the emitters that start from the pool have in common."""

from collections.abc import Container, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....dominance import nondominated
from ....solvers import Samples, Steps
from ..._flight import Plan, View
from ...knowledge import Finding, Knowledge
from .._base import Emitter
from ._pool import Pool

_REST = 1.01
_FIRST_TRIALS, _MOST_TRIALS = 10, 100  # in a search, unless more are wanted at once


@dataclass
class Tried(Finding):
    """All that a search was `told`, with the `notes` that its emitter needs to learn from that."""

    told: Samples | None = None
    notes: Any = None


class PoolMoves(Emitter):
    """Pareto local search: tries discrete moves from the best designs, and leaves their reals as they are."""

    promise = 1.0
    # A cheap move is always left, so beside reals it would keep the solvers from ever starting.
    yields_to_reals = True
    # What any trial counts for. Where finds are rare, one search in vain must not end an emitter's turns.
    least_gain = 0.0

    def __init__(self, rng: np.random.Generator, pool: Pool) -> None:
        self._rng, self._pool, self._space = rng, pool, pool.space
        self._rests_until = 0.0

    def cost(self, known: Knowledge) -> float:
        return _FIRST_TRIALS

    def ask(self, known: Knowledge, running: Container[Hashable], n: int) -> Plan | None:
        pool, n_told = self._pool, known.log.n_told
        share = (n_discrete := (self._space.n_levels > 1).sum()) / (n_discrete + len(known.free))
        if n_told < self._rests_until:
            return None
        if self.yields_to_reals and share < 1 and pool.n_asked > n_told * share**2 / 2:
            return None
        pool.follow(known)
        plan = self._plan(known, max(n, min(n_told // 20, _MOST_TRIALS))) if len(pool) else None
        if plan is None:  # to look in vain takes as long as to find
            self._rests_until = _REST * n_told
        elif self.yields_to_reals:
            pool.n_asked += plan.cost or 0
        return plan

    def tell(self, known: Knowledge, finding: Finding, node: int | None) -> float:
        if not isinstance(finding, Tried) or finding.told is None:
            return 0.0
        self._pool.follow(known)
        gain = self._pool.gain(known, finding.told.numbers) + self._learn(known, finding.told, finding.notes)
        return gain + self.least_gain * len(finding.told)

    def _plan(self, known: Knowledge, n: int) -> Plan | None:
        """Return a search of about `n` trials."""
        raise NotImplementedError

    def _learn(self, known: Knowledge, told: Samples, notes: Any) -> float:
        """Take in the trials of a search, and return what they were worth beyond their place in the pool."""
        return 0.0

    def _trying(self, X: np.ndarray, notes: Any) -> Plan | None:
        return Plan(try_moves, (self._space.to_unit(X), notes), cost=len(X)) if len(X) else None


def try_moves(view: View, U: np.ndarray, notes: Any) -> Steps[Finding]:
    """Evaluate some points, and hand back the notes on them."""
    return tried((yield U), notes)


def tried(told: Samples, notes: Any = None) -> Tried:
    """Only the best count as trials. The population would spend more time on the rest than they took."""
    best = told[told.CV.min() == told.CV]
    best = best[~np.isnan(best.F).any(axis=1)]
    return Tried(trials=best[nondominated(best.F)] if len(best) else None, told=told, notes=notes)
