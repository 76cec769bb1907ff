"""Neighbours and Switch: local search on discrete variables and orders."""

from collections.abc import Container, Hashable

import numpy as np

from ....solvers import Goal, Samples, Steps, converge
from ..._flight import Plan, View
from ...knowledge import Finding, Knowledge
from .._base import Emitter, placed
from ._level_moves import level_moves, movable_levels
from ._moves import PoolMoves
from ._order_moves import OrderMoves, Step
from ._pool import Pool

_MAX_SWITCHES = 200


class Neighbours(PoolMoves):
    """Moves levels and options blindly, and orders by a model of their moves."""

    weight = 12.0

    def __init__(self, rng: np.random.Generator, pool: Pool) -> None:
        super().__init__(rng, pool)
        self._orders = OrderMoves(pool, rng)

    def _plan(self, known: Knowledge, n: int) -> Plan | None:
        space, rng = self._space, self._rng
        n_levels = len(movable_levels(space))
        n_on_levels = rng.binomial(n, n_levels / max(n_levels + self._orders.n_columns, 1))
        steps = (
            self._orders.steps(known, n - n_on_levels) if self._orders.n_columns and n_on_levels < n else []
        )
        parts = [step.X for step in steps] + (
            [level_moves(space, self._pool, n_on_levels, rng)] if n_on_levels else []
        )
        X = np.vstack([self._pool.X[:0], *parts])
        if not len(X):
            self._orders.learn(steps, X, self._pool.values[:0])
        return self._trying(X, steps)

    def _learn(self, known: Knowledge, told: Samples, notes: list[Step]) -> float:
        if notes:
            self._orders.learn(notes, known.space.from_unit(told.U), np.column_stack([told.F, told.CV]))
        return 0.0


class Switch(Emitter):
    """Takes one discrete move from a wanted node, and then converges in the reals."""

    def cost(self, known: Knowledge) -> float:
        return 6 * (len(known.free) + 1)

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._done: set[bytes] = set()

    def ask(self, known: Knowledge, running: Container[Hashable], n: int) -> Plan | None:
        space, log, rng = known.space, known.log, self._rng
        if known.standing is None or not space.discrete.any() or not len(known.free):
            return None
        for row in log.rows(rng.permutation(known.graph.numbers[known.frontier.nodes])[:10]):
            code = log["X"][row]
            for other in space.neighbours(code, rng, _MAX_SWITCHES):
                key = code[space.discrete].tobytes() + other[space.discrete].tobytes()
                if key not in self._done:
                    self._done.add(key)
                    return Plan(switch, (space.to_unit(other[None])[0], known.frame(log["F"][row])))
        return None


def switch(view: View, u: np.ndarray, target: np.ndarray) -> Steps[Finding]:
    """Converge in the reals, with other discrete variables."""
    end = yield from converge(view, Goal(view.frame, target, view.precision), u, 0.1)
    return Finding((yield from placed(view, end)), is_find=True)
