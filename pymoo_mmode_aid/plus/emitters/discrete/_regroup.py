"""Regroup: the most promising moves of groupings, from the best designs and on walks that leave them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....solvers import Samples
from ..._flight import Plan
from ...knowledge import Knowledge
from ._group_model import GroupModel
from ._moves import PoolMoves
from ._pool import Pool

_AT_ONCE = 12  # trials from one design
_N_FORECAST, _N_RANKED = 600, 60
_WALKING = 0.7  # of the steps
_PATIENCE = 40  # steps without gain
_TIGHTENING = 1.1  # of the penalty, at each infeasible step
_DOUBT = 0.15  # the noise on the forecasts, as a share of their spread
_ENDS = 0.3  # Dirichlet's parameter for the weights. Below 1, it favours the ends of the front.


@dataclass(eq=False)
class _Walk:
    """Tabu search on a weighted sum of the objectives and the violation.

    It goes on to the best new design even if that is worse, and through infeasible ones: between full groups
    there is often no other way. The last of its `weights` is the penalty, which keeps it near feasible ones.
    """

    code: np.ndarray
    values: np.ndarray
    weights: np.ndarray
    patience: int
    best: np.ndarray

    def go_on(self, X: np.ndarray, values: np.ndarray, scale: np.ndarray) -> None:
        """Move to the best of some trials."""
        weights = self.weights / scale
        row = (values @ weights).argmin()
        self.code, self.values = X[row], values[row]
        self.weights[-1] *= _TIGHTENING if self.values[-1] > 0 else 1 / _TIGHTENING
        self.patience -= 1
        best = min([self.best, *values], key=lambda found: (found[-1], found[:-1] @ weights[:-1]))
        if best is not self.best:
            self.best, self.patience = best, _PATIENCE


class _Step(NamedTuple):
    """The trials of a walk, which `moves` make in the grouping with this number."""

    X: np.ndarray
    moves: np.ndarray
    number: int
    walk: _Walk


class Regroup(PoolMoves):
    """Holds a model for each grouping of the space, and the walks that wait for their next step."""

    weight = 12.0

    def __init__(self, rng: np.random.Generator, pool: Pool) -> None:
        super().__init__(rng, pool)
        self._groupings = [
            (span, grouping) for span, grouping in pool.space.groupings if grouping.n_labels > 1
        ]
        self._models = [GroupModel(g.n, g.n_labels, pool.values.shape[1], rng) for _, g in self._groupings]
        self._walks: list[_Walk] = []

    def _plan(self, known: Knowledge, n: int) -> Plan | None:
        steps = []
        for _ in range(-(-n // _AT_ONCE)):
            is_long = self._rng.random() < _WALKING
            walk = self._walks.pop(0) if is_long and self._walks else self._new_walk(known, is_long)
            if (step := self._step(walk)) is not None:
                steps.append(step)
        return self._trying(np.vstack([step.X for step in steps]), steps) if steps else None

    def _new_walk(self, known: Knowledge, is_long: bool) -> _Walk:
        """A long walk starts from the best design by its weights, and a single step from any good one."""
        pool, weights = self._pool, self._rng.dirichlet(np.full(known.n_obj, _ENDS))
        if is_long:
            sums = known.frame(pool.values[:, :-1]) @ weights
            row = np.lexsort((self._rng.random(len(pool)), sums, pool.values[:, -1]))[0]
        else:
            row = pool.draw("regroup", 1, _AT_ONCE, self._rng)[0]
        values = pool.values[row]
        return _Walk(pool.X[row].copy(), values, np.append(weights, 1.0), _PATIENCE * is_long, values)

    def _step(self, walk: _Walk) -> _Step | None:
        rng, active = self._rng, self._space.active(walk.code)
        if not (numbers := [i for i, (span, _) in enumerate(self._groupings) if active[span.start]]):
            return None
        number = int(rng.choice(numbers))
        (span, grouping), model = self._groupings[number], self._models[number]
        labels, few = walk.code[None, span], grouping.n_moves <= _N_FORECAST
        tried = np.arange(grouping.n_moves) if few else grouping.random_moves(_N_FORECAST, rng)
        a, b, crossing = grouping.exchanges(labels, tried)
        moves = np.stack(
            [(labels == a) ^ crossing, (labels == b) ^ crossing, labels == a, labels == b], axis=1
        )
        tried, moves = tried[crossing.any(axis=1)], moves[crossing.any(axis=1)]

        changes = model.forecast(moves)
        changes[:, -1] = np.maximum(changes[:, -1], -walk.values[-1])
        forecast = changes @ (walk.weights / model.scale)
        best = np.argsort(forecast + rng.normal(0, _DOUBT * forecast.std() or 1, len(forecast)))[:_N_RANKED]
        X = np.tile(walk.code, (len(best), 1))
        X[:, span] = grouping.moved(labels, tried[best])
        new = self._pool.claim(X, _AT_ONCE)
        return _Step(X[new], moves[best[new]], number, walk) if len(new) else None

    def _learn(self, known: Knowledge, told: Samples, notes: list[_Step]) -> float:
        X, values = known.space.from_unit(told.U), np.column_stack([told.F, told.CV])
        usable, start = np.isfinite(values).all(axis=1), 0
        lessons: dict[int, list[tuple[np.ndarray, np.ndarray]]] = {}
        for _, moves, number, walk in notes:
            kept, start = usable[start : start + len(moves)], start + len(moves)
            if len(rows := start - len(moves) + np.flatnonzero(kept)):
                lessons.setdefault(number, []).append((moves[kept], values[rows] - walk.values))
                walk.go_on(X[rows], values[rows], self._models[number].scale)
                self._walks += [walk] * (walk.patience > 0)
        for number, parts in lessons.items():
            self._models[number].learn(*map(np.concatenate, zip(*parts, strict=True)))
        return 0.0
