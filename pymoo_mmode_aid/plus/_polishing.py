"""Polishing: descents that move leaders straight onto their Pareto set."""

from collections import deque

import numpy as np

from .._numerics.neighbours import NeighbourIndex
from ._descent import Descent, Goal
from ._jobs import PRECISION, Job, Settled
from ._population import SearchPopulation
from ._spreading import Spreading
from ._tasks import Outcome, Task

_LEAST_SHARE, _SHARE_PER_SPACING, _MOST_SHARE = 0.04, 0.15, 0.35
_N_REMEMBERED = 60
_QUANTILE, _SAFETY = 0.85, 2.5  # from the latest moves to the population's scatter
_MOST_SCATTER = 0.15  # a longer move has probably led to another family
_CHALLENGER_WEIGHT = 2.0
_LEAST_TRUST, _TRUST_RATE = 0.1, 0.1
_BUDGET_PER_PATIENCE, _MOST_PATIENCE = 100, 5  # evaluations per member; short steps


class Polishing(Job):
    """Its share follows how far the latest descents moved their points, beside the leaders' spacing."""

    def __init__(self, population: SearchPopulation, n_constr: int, spreading: Spreading) -> None:
        super().__init__(population, n_constr)
        self._spreading = spreading
        self._moves: deque[float] = deque(maxlen=_N_REMEMBERED)
        self._tried: deque[bytes] = deque(maxlen=population.size)

    @property
    def share(self) -> float:
        population = self.population
        if population.is_exact or not population.recipe.polishing:
            return 0.0
        moved = population.scatter / max(population.spacing, 1e-12)
        return min(_MOST_SHARE, _LEAST_SHARE + _SHARE_PER_SPACING * moved)

    def new_tasks(self, n: int, rng: np.random.Generator) -> list[Task]:
        population, tried = self.population, set(self._tried)
        points, goal, spacing = population.members.points, Goal(population.search_frame), population.spacing
        radius = max(population.scatter / _SAFETY, 0.5 * spacing, PRECISION)
        precision = min(0.1 * spacing, PRECISION) if population.n_obj > 1 else 0.0
        patience = min(population.budget // population.size // _BUDGET_PER_PATIENCE, _MOST_PATIENCE)
        tasks: list[Task] = []
        for row in self._candidates(rng).tolist():
            if len(tasks) < n and (key := points.X[row].tobytes()) not in tried:
                self._tried.append(key)
                start = Outcome.of(points, row, population.space)
                tasks.append(
                    Descent(self.terrain, goal, start, radius=radius, precision=precision, patience=patience)
                )
                tasks[-1].owner = start.u if population.standing.first[row] else None
        return tasks

    def _candidates(self, rng: np.random.Generator) -> np.ndarray:
        """Return the unpolished leaders in a random order that favours those far from the polished ones."""
        population, members = self.population, self.population.members
        leader = population.standing.leader & members.points.feasible
        polished = leader & (
            members.polished(population.spacing) if population.n_obj > 1 else members.settled
        )
        rows = np.flatnonzero(leader & ~polished)
        weight = np.where(population.standing.first[rows], 1.0, _CHALLENGER_WEIGHT * population.trust)
        if len(rows) and polished.any():
            weight *= NeighbourIndex(members.Z[polished]).query(members.Z[rows], 1)[0][:, 0] + 1e-12
        return rows[np.argsort(rng.exponential(size=len(rows)) / weight)]

    def finish(self, tasks: list[Task], rng: np.random.Generator) -> list[Settled]:
        settled = []
        for task in tasks:
            assert isinstance(task, Descent)
            if task.best is not None and task.converged:
                settled.append(Settled(task.best, task.error))
            if task.best is not None and task.owner is None:
                found = 1.0 if self._spreading.is_news(task.best) else _LEAST_TRUST
                self.population.trust += _TRUST_RATE * (found - self.population.trust)
            elif task.best is not None:
                way = self.terrain.space.difference(task.best.u, task.owner)
                self._moves.append(float(np.linalg.norm(way)) if task.converged else 0.0)
        if self._moves:
            usual = sorted(self._moves)[int(_QUANTILE * len(self._moves))]
            self.population.scatter = min(_SAFETY * usual, _MOST_SCATTER)
        return settled
