"""Spending evaluations on ranges: first on the best design, then on each variable's least and greatest value.

A design is *good* if it meets the limits and is within the slack of the best.
"""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._families.families import Families
from .._families.pool import NO_FAMILY, Pool
from .._families.settings import FEW, RESOLUTION, STEP
from .descents import Descent, run_together
from .improvement import Improvement
from .model import Model
from .question import Question

# Descents aim this share of the slack inside it. Their ends then stay good if the best improves by a hair.
_INSIDE = 1e-3
_PRECISION = 1e-6  # in the unit cube


class End(NamedTuple):
    """The least (`sign` 1) or greatest value of a real, among the good designs of a family and variant."""

    family: int
    variant: object
    variable: int
    sign: int


class Extremes(Improvement):
    """Adds at most `n_eval` evaluations to the pool of some families, to widen the ranges of the variables.

    Each real is pushed both ways by a descent. Discrete variables move by trying the neighbours of good
    designs. `near` holds the family of each design in the pool, or the one that it was reached from.
    """

    def __init__(self, model: Model, question: Question, families: Families, n_eval: int) -> None:
        super().__init__(model, question, families, n_eval)
        self._families, self.near = families, families.nearest(self.pool)
        self._reached: dict[End, float] = {}  # where the descents ended
        self._anchors: dict[End, np.ndarray] = {}  # angles are measured from these
        self._expanded: set[object] = set()  # the variants whose neighbours were tried
        self._uses: Counter[tuple[int, float]] = Counter()  # how many of them had each value of each variable

    def run(self) -> None:
        """Add the feasible designs that are found to `pool`. The good ones are placed in their families."""
        whole, has_reals = self._n_eval, self._model.free.any()
        if has_reals:
            self._n_eval = whole // 2
            self._improve()
            while self._left > 0 and len(self._unexpanded(self._question.good(self.pool))):
                self._expand()
            self._n_eval = whole
        else:
            self._evaluate(self._allowed(self.pool.codes[self._promising()[:FEW]]))
        while self._left > 0 and (self._push() or self._expand()):
            pass
        good = self._question.good(self.pool)
        labels, new = self.pool.labels.copy(), good[good >= self._n_old]
        labels[new] = self.near[new]
        self.pool = replace(self.pool, labels=labels)

    def unfinished(self) -> set[tuple[int, int, int]]:
        """Return the family, variable and sign of the extremes that the search has not reached."""
        found = {(end.family, end.variable, end.sign) for end in self._open_ends()}
        if len(rows := self._unexpanded(self._question.good(self.pool))):
            families = set(self.near[rows].tolist())
            found |= {(k, i, sign) for k in families for i in range(self._space.n_var) for sign in (1, -1)}
        return found

    def _add(self, parts: list[Pool], region: int) -> None:
        super()._add(parts, region)
        self.near = np.append(self.near, self._families.nearest(self.pool[len(self.near) :]))

    def _position(self, end: End, U: np.ndarray) -> np.ndarray:
        return end.sign * self._space.difference(U, self._anchors[end])[:, end.variable]

    def _open_ends(self) -> dict[End, int]:
        """Return the ends that need a descent, each with its start, the outermost of each variable first.

        An end opens again if another descent has passed it, or a better best has left it outside the slack.
        """
        space, good = self._space, self._question.good(self.pool)
        groups: dict[tuple[int, object], list[int]] = {}
        for row, variant in zip(good.tolist(), self._variants(self.pool.codes[good]).tolist(), strict=True):
            groups.setdefault((int(self.near[row]), variant), []).append(row)
        found = []
        for group, rows in groups.items():
            codes = self.pool.codes[rows]
            U = space.to_unit(codes)
            for i in np.flatnonzero(self._model.free & space.active(codes[0])).tolist():
                for end in (End(*group, i, 1), End(*group, i, -1)):
                    self._anchors.setdefault(end, U[0])
                    positions = self._position(end, U)
                    k = int(positions.argmin())
                    moved = abs(positions[k] - self._reached.get(end, np.inf))
                    if moved > RESOLUTION / 2 * np.ptp(positions) + _PRECISION and not self._is_stopped(
                        end, U[k], positions[k]
                    ):
                        found.append((end.sign * U[k, i], end, rows[k]))
        turns: Counter[tuple[int, int, int]] = Counter()
        order = []
        for _, end, row in sorted(found, key=lambda item: item[0]):
            turns[key := (end.family, end.variable, end.sign)] += 1
            order.append((turns[key], end.variable, end, row))
        return {end: row for *_, end, row in sorted(order, key=lambda item: item[:2])}

    def _is_stopped(self, end: End, u: np.ndarray, position: float) -> bool:
        """Whether a variable is on its bound, or an angle has gone half way round."""
        if self._space.periodic[end.variable]:
            return position < RESOLUTION - 0.5
        return bool(u[end.variable] == (end.sign < 0))

    def _push(self) -> bool:
        """Run as many descents at once as the budget allows. Return whether there was any to run."""
        starts = dict(list(self._open_ends().items())[: self._n_affordable])
        if not starts:
            return False
        least = self._question.values(self.pool)[self._question.ranked(self.pool)[0]]
        room = self._question.ceiling(least, self.pool) - least
        descents = {end: self._descent(end, row, least, room) for end, row in starts.items()}
        before, first = self._left, len(self.pool)
        run_together(self._model, list(descents.values()), self._n_eval)
        for end, descent in descents.items():
            met = Pool.join([self.pool[[starts[end]]], *descent.met])
            values = self._question.values(met)
            rows = [i for i in self._question.ranked(met) if values[i] <= least + room]
            positions = self._position(end, self._space.to_unit(met.codes[[0, *rows]]))
            is_stuck = positions[0] - positions.min() < _PRECISION
            if descent.wanted is None and (descent.has_converged or is_stuck):
                self._reached[end] = positions.min()
        met = [Pool.join([self.pool[:0], *descent.met]) for descent in descents.values()]
        self._add(met, -1)
        self._place(first, np.repeat([end.family for end in descents], list(map(len, met))))
        return self._left < before

    def _descent(self, end: End, start: int, least: float, room: float) -> Descent:
        def measure(pool: Pool) -> tuple[np.ndarray, np.ndarray]:
            margins = self._margins(pool)
            if np.isfinite(room):
                behind = self._question.values(pool) - least - (1 - _INSIDE) * room
                margins = np.column_stack([margins, behind / (room or self._unit)])
            return self._position(end, self._space.to_unit(pool.codes))[:, None], margins

        return Descent(
            self._model,
            self.pool.codes[start],
            measure,
            radius=STEP,
            precision=_PRECISION,
            stop=lambda best: best.CV == 0 and self._is_stopped(end, best.u, best.F[0]),
        )

    def _place(self, first: int, origins: np.ndarray) -> None:
        """Give the designs from `first` on to the families that their descents began in.

        The nearest family would not do, for the far end of a long valley may be nearer to another. But a
        step can jump a ridge, so a design goes to the nearest family if it lies within that one's ranges.
        """
        nearest, good = self.near[first:].copy(), self._question.good(self.pool)
        self.near[first:] = origins
        points = self._space.embed(self.pool.codes)
        boxes = {k: points[good[self.near[good] == k]] for k in set(nearest.tolist()) - {NO_FAMILY}}
        for k, own in boxes.items():
            if len(own):
                margin = RESOLUTION + STEP * np.ptp(own, axis=0)
                inside = (own.min(axis=0) - margin <= points[first:]) & (
                    points[first:] <= own.max(axis=0) + margin
                )
                self.near[first:][inside.all(axis=1) & (nearest == k)] = k

    def _unexpanded(self, rows: np.ndarray) -> np.ndarray:
        """Return the first of `rows` for each variant whose neighbours have not been tried."""
        if not self._space.discrete.any():
            return rows[:0]
        keys = self._variants(self.pool.codes[rows]).tolist()
        first = dict(zip(keys[::-1], rows[::-1].tolist(), strict=True))
        return np.array([first[key] for key in dict.fromkeys(keys) if key not in self._expanded], dtype=int)

    def _expand(self) -> bool:
        """Try the neighbours of a few variants, the most promising first. Return whether any was left."""
        rows, starts = self._unexpanded(self._promising()), {}
        codes = self.pool.codes[rows]
        discrete, tried = np.flatnonzero(self._space.discrete).tolist(), {*self._started}
        # Rare values come first, since the ends of the ranges are among them.
        uses = [min(self._uses[i, code[i]] for i in discrete) for code in codes.tolist()]
        is_good = np.isin(rows, self._question.good(self.pool))
        for code in codes[np.argsort((1 + np.array(uses)) * (1 + ~is_good * np.arange(len(rows)) / FEW))]:
            self._expanded.update(self._variants(code[None]).tolist())
            self._uses.update((i, code[i]) for i in discrete)
            found = self._neighbours(code)
            keys = self._variants(found).tolist()
            starts |= {
                k: c for k, c in zip(keys, found, strict=True) if k not in tried and k not in self._seen
            }
            if len(starts) >= max(FEW, self._model.width):
                break
        if starts and self._model.free.any():
            self._descend(np.array(list(starts.values())), np.full(len(starts), -1))
        elif starts:
            self._evaluate(np.array(list(starts.values())))
        return len(rows) > 0
