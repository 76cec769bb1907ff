"""What the emitters that start from the pool have in common."""

from collections.abc import Container, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....solvers import Samples, Steps
from ..._flight import Plan, View
from ...knowledge import Finding, Knowledge
from .._base import Emitter
from ._pool import Pool

_MOST_TRIALS = 100  # unless more are wanted at once


@dataclass
class Tried(Finding):
    """Trials, with the `notes` that their emitter needs to learn from them."""

    notes: Any = None


class PoolMoves(Emitter):
    """Pareto local search: tries discrete moves from the best designs, and leaves their reals as they are."""

    def __init__(self, rng: np.random.Generator, pool: Pool) -> None:
        self._rng, self._pool, self._space = rng, pool, pool.space

    def cost(self, known: Knowledge) -> float:
        return min(super().cost(known), _MOST_TRIALS)

    def ask(self, known: Knowledge, running: Container[Hashable], n: int) -> Plan | None:
        n_discrete, n_reals, n_told = (self._space.n_levels > 1).sum(), len(known.free), known.log.n_told
        # A cheap move is always left, so beside reals it would keep the solvers from ever starting.
        if n_reals and self._pool.n_claimed > n_told * (n_discrete / (n_discrete + n_reals)) ** 2 / 2:
            return None
        self._pool.follow(known)
        return self._plan(known, max(n, min(n_told // 20, _MOST_TRIALS))) if len(self._pool) else None

    def tell(self, known: Knowledge, finding: Finding, node: int | None) -> float:
        if not isinstance(finding, Tried) or finding.trials is None:
            return 0.0
        self._pool.follow(known)
        return self._pool.gain(finding.trials.numbers) + self._learn(known, finding.trials, finding.notes)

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
    return Tried(trials=(yield U), notes=notes)
