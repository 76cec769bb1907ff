"""Neighbours and Switch: local search on discrete variables and orders."""

from collections.abc import Container, Hashable
from dataclasses import dataclass, field

import numpy as np

from ..._numerics.neighbours import row_keys
from ...solvers import Goal, Steps, converge
from .._flight import Plan, View
from ..knowledge import Finding, Knowledge
from ._base import Emitter, placed
from ._level_moves import level_moves, movable_levels
from ._order_moves import OrderMoves, Step
from ._pool import Pool

_MOST_TRIALS = 100
_WEIGHT = 12.0
_MAX_SWITCHES = 200


@dataclass
class _Tried(Finding):
    steps: list[Step] = field(default_factory=list)


class Neighbours(Emitter):
    """Pareto local search: tries discrete moves from the best designs, and leaves their reals as they are."""

    def __init__(self, rng: np.random.Generator, known: Knowledge) -> None:
        self._rng, self._pool = rng, Pool(known)
        self._orders = OrderMoves(known.space, known.n_obj, self._pool, rng)
        n_discrete, self._n_asked = int((known.space.n_levels > 1).sum()), 0
        # It always has a cheap move left, so beside reals it would keep the solvers from ever starting.
        self._most_share = (
            (n_discrete / (n_discrete + len(known.free))) ** 2 / 2 if len(known.free) else np.inf
        )
        self.weight = _WEIGHT if n_discrete else self.weight

    def cost(self, known: Knowledge) -> float:
        return min(super().cost(known), _MOST_TRIALS if known.space.discrete.any() else np.inf)

    def ask(self, known: Knowledge, running: Container[Hashable], n: int) -> Plan | None:
        space, rng, n = known.space, self._rng, min(max(n, known.log.n_told // 20), _MOST_TRIALS)
        if not (space.n_levels > 1).any() or self._n_asked > self._most_share * known.log.n_told:
            return None
        self._pool.follow(known)
        if not len(self._pool):
            return None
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
            return None
        self._n_asked += len(X)
        return Plan(try_moves, (space.to_unit(X), steps), cost=len(X))

    def tell(self, known: Knowledge, finding: Finding, node: int | None) -> float:
        """A combination of discrete values that is new to the pool gains 1 / n² on its n-th front."""
        if not isinstance(finding, _Tried) or finding.trials is None:
            return 0.0
        pool, told, discrete = self._pool, finding.trials, known.space.discrete
        X = known.space.from_unit(told.U)
        self._orders.learn(finding.steps, X, np.column_stack([told.F, told.CV]))
        pool.follow(known)
        keys, first, n_alike = np.unique(row_keys(pool.X[:, discrete]), return_index=True, return_counts=True)
        is_new = (n_alike == 1) & np.isin(keys, row_keys(X[:, discrete]))
        return float(((1.0 + pool.rank[first[is_new]]) ** -2).sum())


def try_moves(view: View, U: np.ndarray, steps: list[Step]) -> Steps[Finding]:
    """Evaluate some points, and say which steps they belong to."""
    return _Tried(trials=(yield U), steps=steps)


class Switch(Emitter):
    """Takes one discrete move from a wanted node, and then converges in the reals."""

    weight = 3.0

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
