"""Moves of orders, the most promising first: from the best designs, and on walks that leave them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....variation import mutation
from ...knowledge import Knowledge
from ._order_model import OrderModel
from ._pool import Pool

AT_ONCE = 12  # trials from one design; to forecast all its moves takes about as long as to evaluate these
_N_FORECAST = 8 * AT_ONCE
# A walk is at a local optimum after this many steps without gain. It then makes some random moves from the
# best one that it has met, and gives up after that has failed a number of times in a row.
_PATIENCE, _KICK_SIZE, _MAX_KICKS = 2, 3, 30


class Design(NamedTuple):
    """A code, and its objectives followed by its violation."""

    code: np.ndarray
    values: np.ndarray


@dataclass(eq=False)
class Walk:
    """Iterated local search on a weighted sum of the objectives. It accepts equal designs too."""

    weights: np.ndarray
    here: Design | None = None
    best: Design | None = None
    n_failures: int = 0
    n_kicks: int = 0

    def score(self, design: Design) -> tuple[float, float]:
        """Return what the walk minimises: the violation, and then the sum."""
        return design.values[-1], design.values[:-1] @ self.weights

    def go_on(self, tried: list[Design]) -> None:
        """Move to the best of the designs that were tried, unless it is worse."""
        found = min(tried, key=self.score) if tried else self.here
        if self.here is None or found is None:
            self.here, self.n_failures, self.n_kicks = found, 0, self.n_kicks + 1
            return
        self.n_failures = 0 if self.score(found) < self.score(self.here) else self.n_failures + 1
        self.here = min(found, self.here, key=self.score)
        if self.n_failures >= _PATIENCE:
            if self.best is None or self.score(self.here) < self.score(self.best):
                self.n_kicks = 0
            best = min(self.here, self.best or self.here, key=self.score)
            self.here, self.best = None, best


class Step(NamedTuple):
    """Trials that differ from `origin` in the order with this number, unless they come from a kick."""

    X: np.ndarray
    origin: Design | None
    number: int
    walk: Walk | None


class OrderMoves:
    """Holds a model for each order of the space, and the walks that wait for their next step."""

    def __init__(self, pool: Pool, rng: np.random.Generator) -> None:
        space, n_obj = pool.space, pool.values.shape[1] - 1
        self._space, self._pool, self._rng = space, pool, rng
        self._orders = [(span, OrderModel(order, n_obj)) for span, order in space.orders if order.size > 1]
        self._walks: list[Walk] = []
        self.n_columns = sum(model.order.n for _, model in self._orders)

    def steps(self, known: Knowledge, n: int) -> list[Step]:
        """Return steps with about `n` trials in all: half of them on walks, and half from the pool."""
        pool, n_steps = self._pool, -(-n // (2 * AT_ONCE))
        walks, self._walks = self._walks[:n_steps], self._walks[n_steps:]
        walks += [Walk(self._weights(known)) for _ in range(n_steps - len(walks))]
        steps = list(map(self._walked, walks))
        for row in pool.draw("orders", n_steps, n_steps * AT_ONCE, self._rng):
            origin = Design(pool.X[row].copy(), pool.values[row])
            number, X = self._forecast(
                origin, self._weights(known), _N_FORECAST + pool.n_tries("orders", row)
            )
            steps.append(Step(X[pool.claim(X, AT_ONCE)], origin, number, None))
        return steps

    def learn(self, steps: list[Step], X: np.ndarray, values: np.ndarray) -> None:
        """Take in the trials of `steps` as they were evaluated, perhaps after a repair."""
        usable, start = np.isfinite(values).all(axis=1), 0
        moves: dict[int, list[tuple[Design, int]]] = {}
        for step in steps:
            rows = start + np.flatnonzero(usable[start : start + len(step.X)])
            start += len(step.X)
            if step.origin is not None and len(rows):
                moves.setdefault(step.number, []).extend((step.origin, row) for row in rows.tolist())
            if step.walk is not None:
                step.walk.go_on([Design(X[row], values[row]) for row in rows])
                self._walks += [step.walk] * (step.walk.n_kicks <= _MAX_KICKS)
        for number, pairs in moves.items():
            (span, model), rows = self._orders[number], np.array([row for _, row in pairs])
            before, old = map(np.array, zip(*(origin for origin, _ in pairs), strict=True))
            model.learn(before[:, span], X[rows, span], values[rows] - old)

    def _weights(self, known: Knowledge) -> np.ndarray:
        return self._rng.dirichlet(np.ones(known.n_obj)) / known.frame.half_range

    def _walked(self, walk: Walk) -> Step:
        space, pool, rng = self._space, self._pool, self._rng
        if walk.here is not None:
            number, X = self._forecast(walk.here, walk.weights, _N_FORECAST)
            return Step(X[pool.claim(X, AT_ONCE)], walk.here, number, walk)
        if walk.best is None and rng.random() < 0.5:
            X = space.sample(AT_ONCE, rng)
        else:
            code = pool.X[rng.choice(np.flatnonzero(pool.rank == 0))] if walk.best is None else walk.best.code
            X = np.tile(code, (AT_ONCE, 1))
            for span, model in self._orders:
                for _ in range(_KICK_SIZE):
                    X[:, span] = model.order.mutated(X[:, span], rng)
            X = mutation(space, X, rng) if len(space.spans) > 1 else X
        return Step(X[pool.claim(X, 1)], None, 0, walk)

    def _forecast(self, origin: Design, weights: np.ndarray, n: int) -> tuple[int, np.ndarray]:
        """Return the number of an active order, and the designs after its `n` best moves."""
        active = self._space.active(origin.code)
        sizes = np.array([model.order.n * active[span.start] for span, model in self._orders])
        if not sizes.any():
            return 0, origin.code[None][:0]
        number = int(np.searchsorted(sizes.cumsum(), self._rng.random() * sizes.sum(), side="right"))
        span, model = self._orders[number]
        orders = model.best_moves(origin.code[span], weights, origin.values[-1], n, self._rng)
        X = np.tile(origin.code, (len(orders), 1))
        X[:, span] = orders
        return number, X
