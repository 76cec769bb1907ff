"""Spending evaluations on a shortlist: first on better designs, then on more different ones."""

from itertools import count

import numpy as np

from .._families.families import Families
from .._families.pool import Pool
from .._families.settings import FEW, STEP
from .._numerics.neighbours import row_keys
from .descents import Descent, Measure, run_together
from .frontier import variant_keys
from .limits import spread, violation
from .model import Model
from .picking import leaders
from .question import Question, regions_of, select

# So many descents run at once that each has this many evaluations for each variable, or more.
_EVALUATIONS_PER_VARIABLE = 8
_MAX_NEIGHBOURS = 100


class Improvement:
    """Adds at most `n_eval` evaluations to the pool of some families."""

    def __init__(self, model: Model, question: Question, families: Families, n_eval: int) -> None:
        self._model, self._space, self._question, self._n_eval = model, model.space, question, n_eval
        model.free &= ~question.pinned
        self._fixed = model.space.discrete & ~model.free  # the variables whose values make a variant
        pool = families.pool
        self.pool, self._rng = pool, np.random.default_rng(0)
        # Each descent makes a region of its own, so that the shortlist can offer the optimum that it found.
        self.regions = regions_of(question, pool, families.nearest(pool))
        self._n_old, self._new_regions = len(pool), count(self.regions.max() + 1)
        self._started: set[bytes] = set()  # the variants, or discrete values, that descents began with
        self._seen = set(row_keys(pool.codes).tolist())
        self._unit = question.unit
        self._units = [spread(limit.quantity.numbers(pool)) for limit in question.limits]
        objective = question.best.objective if question.best else None
        self._noise = 0.0 if objective is None else float(model.noise[objective]) / self._unit

    @property
    def _left(self) -> int:
        return self._n_eval - self._model.n_eval

    @property
    def _n_affordable(self) -> int:
        """How many descents may run at once."""
        return max(1, self._left // (_EVALUATIONS_PER_VARIABLE * (int(self._model.free.sum()) + 1)))

    def run(self) -> None:
        """Add the feasible designs that are found to `pool`, and their regions to `regions`."""
        if not self._model.free.any():
            self._evaluate(self._allowed(self.pool.codes[self._promising()[:FEW]]))
            self._expand_neighbours()
            return
        self._improve()
        if self._space.discrete.any():
            self._try_other_variants()
        self._spread_out()

    def _improve(self) -> None:
        self._descend_from(self._family_starts())
        self._descend_from(self._leaders_without_descent())

    def _promising(self) -> np.ndarray:
        """Order the pool by value plus violation, so that designs on both sides of a limit come first."""
        values = self._question.values(self.pool)
        ranked = self._question.ranked(self.pool)
        behind = np.maximum(values - values[ranked[0]], 0) / self._unit if len(ranked) else 0 * values
        excess = violation(self._question.limits, self.pool, self._units)
        return np.lexsort([values, np.nan_to_num(behind + excess, nan=np.inf)])

    def _allowed(self, codes: np.ndarray) -> np.ndarray:
        """Return the nearest designs that meet the limits on variables."""
        for limit in self._question.limits:
            codes = limit.moved_within(codes)
        return self._space.snap(codes)

    def _family_starts(self) -> np.ndarray:
        """Return each family's row that is nearest to meeting the limits, and of several the best."""
        rows = np.flatnonzero(self.pool.labels >= 0)
        members = self.pool[rows]
        units = [
            np.inf if x.quantity.variable is not None else u
            for x, u in zip(self._question.limits, self._units, strict=True)
        ]
        moved = self._space.embed(self._allowed(members.codes)) - self._space.embed(members.codes)
        with np.errstate(invalid="ignore"):
            distance = violation(self._question.limits, members, units) + np.linalg.norm(moved, axis=1)
        return self._first_of_each_region(rows[np.lexsort([self._question.values(members), distance])])

    def _leaders_without_descent(self) -> np.ndarray:
        """A design of the log may be better than where its family's descent ended, or be near no family."""
        ranked = self._question.ranked(self.pool)
        if not len(ranked):
            return self._promising()[:1]
        rows = self._first_of_each_region(ranked)[: 2 * self._question.n]
        return rows[rows < self._n_old]

    def _first_of_each_region(self, rows: np.ndarray) -> np.ndarray:
        return rows[leaders(self.regions[rows])]

    def _try_other_variants(self) -> None:
        """Descend from the discrete neighbours of the best designs, unless a descent has been there."""
        while self._left > self._n_eval // 4:
            chosen = select(self._question, self.pool, self.regions)[0] or self._promising()[:1]
            starts = np.vstack([self._neighbours(code) for code in self.pool.codes[chosen]])
            by_variant = dict(zip(variant_keys(self._fixed, starts), starts, strict=True))
            new = np.array([code for key, code in by_variant.items() if key not in self._started][:FEW])
            before = self._left
            self._descend(new, np.full(len(new), -1))
            if self._left == before:
                return

    def _neighbours(self, code: np.ndarray) -> np.ndarray:
        return self._allowed(self._space.neighbours(code, self._rng, _MAX_NEIGHBOURS))

    def _expand_neighbours(self) -> None:
        """Evaluate the neighbours of the most promising design that has new ones, over and over."""
        expanded: set[int] = set()
        while self._left > 0:
            before = self._left
            for row in self._promising().tolist():
                if row not in expanded:
                    expanded.add(row)
                    self._evaluate(self._neighbours(self.pool.codes[row]))
                    if self._left < before:
                        break
            else:
                return

    def _evaluate(self, codes: np.ndarray) -> None:
        codes = self._model.repaired(codes)
        new = {key: i for i, key in enumerate(row_keys(codes).tolist()) if key not in self._seen}
        if new and self._left > 0:
            self._seen.update(new)
            points = self._model.evaluate(codes[list(new.values())[: self._left]])
            self._add([Pool.of(points[points.feasible], self._model.designs)], -1)

    def _margins(self, pool: Pool) -> np.ndarray:
        pairs = zip(self._question.limits, self._units, strict=True)
        parts = [limit.margins(pool) / unit for limit, unit in pairs]
        return np.hstack([np.empty((len(pool), 0)), *parts])

    def _measure(self, pool: Pool) -> tuple[np.ndarray, np.ndarray]:
        return self._question.values(pool)[:, None] / self._unit, self._margins(pool)

    def _descend_from(self, rows: np.ndarray) -> None:
        self._descend(self._allowed(self.pool.codes[rows]), self.regions[rows])

    def _descend(self, starts: np.ndarray, regions: np.ndarray) -> None:
        """Converge from as many of the starts as the budget allows, in their order.

        The designs in a start's region leave it if the descent has found one that is as good.
        """
        while len(starts) and self._left > 0:
            now, starts = np.split(starts, [self._n_affordable])
            theirs, regions = np.split(regions, [len(now)])
            self._started.update(variant_keys(self._fixed, now))
            descents = [Descent(self._model, start, self._measure, noise=self._noise) for start in now]
            run_together(self._model, descents, self._n_eval)
            for descent, region in zip(descents, theirs, strict=True):
                n = len(self.pool)
                self._add(descent.met, next(self._new_regions))
                if len(found := self._question.ranked(self.pool[n:])):
                    values = self._question.values(self.pool)
                    self.regions[(self.regions == region) & (values >= values[n + found[0]])] = -1

    def _add(self, parts: list[Pool], region: int) -> None:
        self.pool = Pool.join([self.pool, *parts])
        self.regions = np.append(self.regions, np.full(len(self.pool) - len(self.regions), region))

    def _spread_out(self) -> None:
        """While the shortlist has places left, move a design as far from those on it as the slack allows."""
        chosen = select(self._question, self.pool, self.regions, fill=False)[0]
        if not chosen:
            return
        ceiling = self._question.ceiling(self._question.values(self.pool)[chosen[0]])
        taken = self._space.embed(self.pool.codes[chosen])
        for _ in range(self._question.n - len(chosen)):

            def measure(pool: Pool, taken: np.ndarray = taken) -> tuple[np.ndarray, np.ndarray]:
                distance = np.linalg.norm(self._space.embed(pool.codes)[:, None] - taken, axis=2)
                excess = (self._question.values(pool)[:, None] - ceiling) / self._unit
                return -distance, np.hstack([self._margins(pool), excess[:, : int(np.isfinite(ceiling))]])

            start = self._farthest(measure)
            descent = Descent(
                self._model, self.pool.codes[start], measure, radius=STEP, budget=self._left // 2
            )
            run_together(self._model, [descent], self._n_eval)
            self._add(descent.met, -1)
            end = self.pool[[self._farthest(measure)]]
            if -measure(end)[0].max() < STEP:
                return
            taken = np.vstack([taken, self._space.embed(end.codes)])
            # A descent explores one side of an optimum. Its mirror image gives a start on the other.
            centre = np.linalg.norm(taken[: len(chosen)] - taken[-1], axis=1).argmin()
            U, V = self._space.to_unit(np.vstack([self.pool.codes[chosen[centre]], end.codes]))
            steps = np.array([[1.0], [0.5]]) * self._space.difference(U, V) * self._model.free
            self._evaluate(self._allowed(self._space.from_unit(U + steps)))

    def _farthest(self, measure: Measure) -> int:
        F, C = measure(self.pool)
        return int(np.where((C <= 0).all(axis=1), F.max(axis=1), np.inf).argmin())
