"""Spending evaluations on ranges: first on the best design, then on each variable's least and greatest value.

A design is *good* if it meets the limits and is within the slack of the best.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._families.families import Families
from .._families.pool import NO_FAMILY, Pool
from .._families.settings import FEW, RESOLUTION, STEP
from .descents import Descent, advance, run_together
from .frontier import Frontier, variant_keys
from .improvement import Improvement
from .model import Model
from .question import Question

# The share of the slack, or of a range, that may be left unused. Descents aim this far inside the slack, so
# that they meet good designs before they have converged, and these stay good if the best improves by a hair.
_ACCURACY = 2e-3
_MANY_LEVELS = 100  # fewer are tried one after another, which is exact
_MAX_FRONTIER = 1000
_FINEST = 2e-6  # in the unit cube


class Aim(NamedTuple):
    """The least (`sign` 1) or greatest value of a real, among the good designs of a family and variant."""

    family: int
    variant: bytes
    variable: int
    sign: int

    @property
    def end(self) -> tuple[int, int, int]:
        """The end of a family's range that it serves."""
        return self.family, self.variable, self.sign


@dataclass
class _Pursuit:
    """The work on one aim. Angles are measured from `anchor`.

    `settled` is the position at which it needs no further descent; NaN stands for wherever it is now.
    `ceiling` is the worst good value when `descent` began.
    """

    anchor: np.ndarray
    settled: float = math.inf
    descent: Descent | None = None
    ceiling: float = math.inf
    borrows_shape: bool = True


class _State(NamedTuple):
    """How far an aim has got. Its good designs `reach` out from the best of them, at `centre`, to `row`.

    `width` is their range, and `size` the square root of the share of the slack that the best leaves.
    """

    aim: Aim
    is_open: bool
    row: int
    width: float
    centre: float
    reach: float
    size: float


class Extremes(Improvement):
    """Adds at most `n_eval` evaluations to the pool of some families, to widen the ranges of the variables.

    Each real is pushed both ways by a descent. Discrete variables move by trying the neighbours of good
    designs. `near` holds the family of each design in the pool, or the one that it was reached from.
    """

    def __init__(self, model: Model, question: Question, families: Families, n_eval: int) -> None:
        self._has_reals = (model.free & ~question.pinned).any()
        model.free |= model.space.graded & (model.space.n_levels >= _MANY_LEVELS)
        super().__init__(model, question, families, n_eval)
        self._families, self.near = families, families.nearest(self.pool)
        self._bounds = self._space.to_unit(np.array([self._space.xl, self._space.xu]))
        self._pursuits: dict[Aim, _Pursuit] = {}
        self._running: dict[Aim, Descent] = {}
        self._turns: Counter[tuple[int, int, int]] = Counter()
        self._shapes: dict[int, np.ndarray] = {}  # the curvature that was last learnt in each family
        # Without reals a neighbour costs one evaluation, so that all variables can end on exact values.
        self._frontier = Frontier(
            self._space, self._fixed if self._has_reals else self._space.discrete, self._neighbours
        )
        self._polished = -math.inf  # the best value after the last descent on it
        self._variant_shape: np.ndarray | None = None

    def run(self) -> None:
        """Add the feasible designs that are found to `pool`. The good ones are placed in their families."""
        whole, n = self._n_eval, int(self._model.free.sum())
        if n:
            self._n_eval = whole // 2
            self._improve()
            self._n_eval = whole
            self._polished = self._slack()[0] if len(self._question.ranked(self.pool)) else math.inf
        else:
            self._evaluate(self._allowed(self.pool.codes[self._promising()[:FEW]]))
        self._frontier.tried |= self._started if self._has_reals else self._seen
        # Other variants are tried first, as far as that leaves enough for the reals.
        reserve = np.clip(len(self._families) * 2 * n * FEW * (n + 1), whole / 4, 3 * whole / 4)
        while self._has_reals and self._left > reserve and self._expand():
            self._polish()
        while self._left > 0:
            self._polish()
            if not (self._push(hopeful=True) or self._expand() or self._push() or self._expand(beyond=True)):
                break
        self._collect(list(self._running))
        good = self._question.good(self.pool)
        labels, new = self.pool.labels.copy(), good[good >= self._n_old]
        labels[new] = self.near[new]
        self.pool = replace(self.pool, labels=labels)

    def unfinished(self) -> dict[int, set[tuple[int, int]]]:
        """Return, by family, the variable and sign of each end that the search has not finished with."""
        good, found = self._question.good(self.pool), defaultdict(set)
        every = set(product(range(self._space.n_var), (1, -1)))
        if not self._frontier.surrounds(self.pool.codes[good]):
            return dict.fromkeys(self.near[good].tolist(), every)
        for aim in self._open_aims():
            found[aim.family].add((aim.variable, aim.sign))
        return found

    def _add(self, parts: list[Pool], region: int) -> None:
        super()._add(parts, region)
        self.near = np.append(self.near, self._families.nearest(self.pool[len(self.near) :]))

    def _slack(self) -> tuple[float, float]:
        """Return the best value, and how much worse a good design may be."""
        values = self._question.values(self.pool)[self._question.ranked(self.pool)[:1]]
        return (values[0], self._question.ceiling(values[0]) - values[0]) if len(values) else (0, 0)

    def _polish(self) -> None:
        """Descend from the best design, if the search has come across a clearly better one."""
        least, room = self._slack()
        best = self._question.ranked(self.pool)[:1]
        if len(best) and least < self._polished - _ACCURACY * min(room, self._unit):
            self._descend_from(best)
            self._polished = self._slack()[0]
            self._frontier.clear()  # many of its designs are beside ones that are no longer good

    def _positions(self, aim: Aim, U: np.ndarray) -> np.ndarray:
        """Return what a descent on this aim minimises."""
        return aim.sign * self._space.difference(U, self._pursuits[aim].anchor)[..., aim.variable]

    def _is_stopped(self, aim: Aim, u: np.ndarray) -> bool:
        """Whether a variable is on its bound, or an angle has gone half way round."""
        if self._space.periodic[aim.variable]:
            return bool(self._positions(aim, u) < RESOLUTION - 0.5)
        return bool(abs(u[aim.variable] - self._bounds[int(aim.sign < 0), aim.variable]) < _FINEST)

    def _states(self) -> Iterator[_State]:
        """Yield the state of every aim."""
        space, good, values = self._space, self._question.good(self.pool), self._question.values(self.pool)
        least, room = self._slack()
        groups: dict[tuple[int, bytes], list[int]] = {}
        for row, variant in zip(good.tolist(), variant_keys(self._fixed, self.pool.codes[good]), strict=True):
            groups.setdefault((int(self.near[row]), variant), []).append(row)
        for group, rows in groups.items():
            U = space.to_unit(self.pool.codes[rows])
            size = math.sqrt(max(1 - (values[rows[0]] - least) / (room or 1), _ACCURACY))
            for i in np.flatnonzero(self._model.free & space.active(self.pool.codes[rows[0]])).tolist():
                for aim in (Aim(*group, i, 1), Aim(*group, i, -1)):
                    pursuit = self._pursuits.setdefault(aim, _Pursuit(U[0]))
                    positions = self._positions(aim, U)
                    k, width = int(positions.argmin()), float(np.ptp(positions))
                    if math.isnan(pursuit.settled):
                        pursuit.settled = positions[k]
                    is_off = abs(positions[k] - pursuit.settled) > 2 * _ACCURACY * width + _FINEST
                    is_open = (is_off or pursuit.descent is not None) and not self._is_stopped(aim, U[k])
                    yield _State(
                        aim, is_open, rows[k], width, aim.sign * U[0, i], positions[0] - positions[k], size
                    )

    def _open_aims(self, hopeful: bool = False) -> dict[Aim, _State]:
        """Return the aims that need a descent. Each end has its turn before any has a second.

        Among an end's variants, it expects one to reach the farther the more of the slack it has left, as in
        a quadratic bowl. The `hopeful` ones are expected to reach as far as the end has got.
        """
        ends: dict[tuple[int, int, int], list[_State]] = {}
        for state in self._states():
            ends.setdefault(state.aim.end, []).append(state)
        queue = []
        for end, states in ends.items():
            centre, reach, size = np.array([(s.centre, s.reach, s.size) for s in states]).T
            beyond = (centre - reach).min() - (centre - size * (reach / size).max())
            order = [
                k for k in np.argsort(-beyond) if states[k].is_open and (beyond[k] > -_FINEST or not hopeful)
            ]
            queue += [((self._turns[end] + turn, *end[1:]), states[k]) for turn, k in enumerate(order)]
        return {state.aim: state for _, state in sorted(queue, key=lambda item: item[0])}

    def _push(self, hopeful: bool = False) -> bool:
        """Run enough descents to fill the workers, until one halts. Return whether anything was evaluated.

        They are no more than that, so that each can begin with the curvature that the last has learnt.
        """
        aims, step, before = self._open_aims(hopeful), int(self._model.free.sum()) + 1, self._left
        waiting = [aim for aim in aims if aim not in self._running]
        for aim in waiting[: math.ceil(self._model.width / step) - len(self._running)]:
            pursuit = self._pursuits[aim]
            self._running[aim] = pursuit.descent = pursuit.descent or self._descent(
                aim, aims[aim].row, aims[aim].width
            )
            # One that crawls must wait, so that the budget reaches the others.
            pursuit.descent.budget = max(FEW * step, 2 * self._left // len(aims))
            self._turns[aim.end] += 1
        descents = list(self._running.values())
        while advance(self._model, descents, self._n_eval) and not any(d.is_halted for d in descents):
            pass
        self._collect([aim for aim, descent in self._running.items() if descent.is_halted])
        return self._left < before

    def _descent(self, aim: Aim, start: int, width: float) -> Descent:
        least, room = self._slack()
        unit = room or self._unit

        def measure(pool: Pool) -> tuple[np.ndarray, np.ndarray]:
            margins = self._margins(pool)
            if np.isfinite(room):
                behind = self._question.values(pool) - least - (1 - _ACCURACY) * room
                margins = np.column_stack([margins, behind / unit])
            return self._positions(aim, self._space.to_unit(pool.codes))[:, None], margins

        pursuit = self._pursuits[aim]
        pursuit.settled = self._positions(aim, self._space.to_unit(self.pool.codes[[start]]))[0]
        pursuit.ceiling = least + room
        return Descent(
            self._model,
            self.pool.codes[start],
            measure,
            noise=min(float((self._model.noise / self._families.scale).max()), _ACCURACY * STEP),
            radius=min(max(width, RESOLUTION), 2 * STEP),
            stop=lambda best: best.CV == 0 and self._is_stopped(aim, best.u),
            precision=max(_ACCURACY * width / 10, _FINEST),
            allowance=_ACCURACY * room / unit if np.isfinite(room) else 0.0,
            shape=self._shapes.get(aim.family) if pursuit.borrows_shape else None,
            uses_models=False,
        )

    def _collect(self, aims: list[Aim]) -> None:
        """Take these descents off the workers, and add what they have met to the pool."""
        for aim in aims:
            descent, pursuit, first = self._running.pop(aim), self._pursuits[aim], len(self.pool)
            self._add(descent.met, -1)
            self._place(first, aim.family)
            descent.met = []
            if descent.wanted is not None:
                continue
            # Unless it has converged, it is done only if it got no further. A better best opens it again.
            end, pursuit.descent, (least, room) = descent.end, None, self._slack()
            if math.isfinite(room) and pursuit.ceiling - _ACCURACY * room > least + room:
                pursuit.settled = math.inf
            elif end and end.converged:
                pursuit.settled = math.nan
                if end.shape is not None:
                    self._shapes[aim.family] = end.shape
            elif pursuit.borrows_shape:  # which may have misled it
                pursuit.settled, pursuit.borrows_shape = math.inf, False

    def _place(self, first: int, origin: int) -> None:
        """Give the designs from `first` on to the family that their descent began in.

        The nearest family would not do, for the far end of a long valley may be nearer to another. But a
        step can jump a ridge, so a design goes to the nearest family if it lies within that one's ranges.
        """
        nearest, good = self.near[first:].copy(), self._question.good(self.pool)
        self.near[first:] = origin
        points = self._space.embed(self.pool.codes[first:])
        for k in set(nearest.tolist()) - {origin, NO_FAMILY}:
            if len(own := self._space.embed(self.pool.codes[good[self.near[good] == k]])):
                margin = RESOLUTION + STEP * np.ptp(own, axis=0)
                inside = (own.min(axis=0) - margin <= points) & (points <= own.max(axis=0) + margin)
                self.near[first:][inside.all(axis=1) & (nearest == k)] = k

    def _expand(self, beyond: bool = False) -> bool:
        """Try a few neighbours of good variants, or of those just `beyond`. Return whether there were any."""
        size = max(FEW, self._model.width)
        if self._space.discrete.any():
            rows = self._promising() if beyond else self._question.good(self.pool)
            self._frontier.extend(self.pool.codes[rows], size if beyond else max(size, _MAX_FRONTIER))
        if not self._frontier:
            return False
        if not self._has_reals:
            self._evaluate(self._frontier.take(min(size, self._left)))
            return True
        # The reals of each variant are optimised as exactly as the slack needs.
        lanes = math.ceil(self._model.width / (self._model.free.sum() + 1))
        starts = self._frontier.take(lanes if self._variant_shape is None else size)
        precision = max(_ACCURACY * min(self._slack()[1] / self._unit, 1), _FINEST)
        options: dict[str, Any] = {"noise": self._noise, "precision": precision, "shape": self._variant_shape}
        descents = [
            Descent(self._model, code, self._measure, uses_models=False, **options) for code in starts
        ]
        run_together(self._model, descents, self._n_eval)
        self._add([part for descent in descents for part in descent.met], -1)
        for key, end in zip(variant_keys(self._fixed, starts), (d.end for d in descents), strict=True):
            if end is None:  # the budget has ended
                self._frontier.tried.remove(key)
            elif end.converged and end.shape is not None:
                self._variant_shape = end.shape
        return True
