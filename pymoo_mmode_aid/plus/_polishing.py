"""Polishing: descents that move leaders onto their Pareto set and keep their trade-off."""

from collections import deque

import numpy as np

from .._numerics.neighbours import NeighbourIndex
from ._descent import Descent, Goal
from ._jobs import Job, Settled
from ._population import SearchPopulation
from ._tasks import Outcome, Task, constraint_values

_N_REMEMBERED = 60


class Polishing(Job):
    """Its share follows how far the latest descents moved their points, beside the leaders' spacing."""

    def __init__(self, population: SearchPopulation, n_constr: int) -> None:
        super().__init__(population, n_constr)
        self._moves: deque[float] = deque(maxlen=_N_REMEMBERED)
        self._tried: deque[bytes] = deque(maxlen=population.size)

    @property
    def share(self) -> float:
        low, high = self.recipe.polishing_share
        if not len(self.terrain.free):
            return 0.0
        moved = self.population.scatter / max(self.population.spacing, 1e-12)
        return min(high, low + self.recipe.polishing_gain * moved)

    def new_tasks(self, n: int, rng: np.random.Generator) -> list[Task]:
        population = self.population
        members, standing, spacing = population.members, population.standing, population.spacing
        leader = standing.leader & members.points.feasible
        polished = members.polished(spacing) if population.n_obj > 1 else members.error < np.inf
        rows = np.flatnonzero(leader & ~polished)
        weight = np.where(standing.first[rows], 1.0, self.recipe.challenger_weight)
        if len(rows) and (leader & polished).any():
            weight *= NeighbourIndex(members.Z[leader & polished]).query(members.Z[rows], 1)[0][:, 0] + 1e-12
        tried, tasks = set(self._tried), []
        precision = (
            min(self.recipe.polish_precision * spacing, self.recipe.precision)
            if population.n_obj > 1
            else 0.0
        )
        for row in rows[np.argsort(rng.exponential(size=len(rows)) / weight)].tolist():
            points = members.points
            if (key := points.X[row].tobytes()) not in tried:
                self._tried.append(key)
                start = Outcome.of(points, row, population.space)
                goal = Goal(population.search_frame)
                radius = max(population.scatter, 0.5 * spacing, 1e-3)
                task = Descent(self.terrain, goal, start, radius=radius, precision=precision)
                task.owner = start.u if standing.first[row] else None
                tasks.append(task)
                if len(tasks) == n:
                    break
        return tasks

    def finish(self, tasks: list[Task], rng: np.random.Generator) -> list[Settled]:
        settled = []
        for task in tasks:
            assert isinstance(task, Descent)
            assert task.best is not None
            if task.converged:
                settled.append(Settled(task.best, task.error))
            if task.owner is not None:
                way = self.terrain.space.difference(task.best.u, task.owner)
                self._moves.append(float(np.linalg.norm(way)) * task.converged)
        if self._moves:
            self.population.scatter = self.recipe.scatter * sorted(self._moves)[int(0.85 * len(self._moves))]
        return settled
