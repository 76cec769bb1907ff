"""Spreading along a new family: descents from its known points to other trade-offs."""

from collections import deque

import numpy as np

from ._descent import Descent, Goal
from ._jobs import Job, Settled
from ._objectives import gaps
from ._population import SearchPopulation
from ._tasks import Outcome, Task

_UNLIMITED = 1e6
_MAX_SEEDS = 200


class Spreading(Job):
    """A descent that ends far from all known designs begets more, until the family is traced."""

    def __init__(self, population: SearchPopulation, n_constr: int) -> None:
        super().__init__(population, n_constr)
        self._seeds: deque[tuple[np.ndarray, np.ndarray | None, int | None]] = deque(maxlen=_MAX_SEEDS)

    @property
    def share(self) -> float:
        return self.recipe.spreading_share if self._seeds or len(self.queue) else 0.0

    def _is_remote(self, end: Outcome) -> bool:
        """Return whether fewer than a few leaders stand near `end`, which may be one itself."""
        population = self.population
        standing = population.standing
        known = standing.first | (standing.leader & (population.members.error < np.inf))
        distance = np.linalg.norm(population.members.Z[known] - self.coordinates([end]), axis=1)
        reach = max(
            self.recipe.reach * population.extent,
            self.recipe.reach_sp * population.spacing * min(1, 2 * standing.first.sum() / population.size),
        )
        return not ((distance > 0.2 * self.recipe.reach * population.extent) & (distance < reach)).any()

    def adopt(self, end: Outcome, metric: np.ndarray | None, rng: np.random.Generator) -> bool:
        """Start from a new basin towards the best of each objective. Return whether it was unknown."""
        remote = self._is_remote(end)
        n_obj = self.population.n_obj
        if remote and n_obj > 1 and metric is not None and self.recipe.spreading_share:
            for objective in rng.permutation(n_obj)[:3].tolist():
                self._branch(end, metric, [objective, objective], rng)
        return remote

    def _branch(
        self, end: Outcome, metric: np.ndarray, aims: list[int | None], rng: np.random.Generator
    ) -> None:
        # At the end of a subset the slopes may not show the way back in, but one of two opposite kicks does.
        kick = metric @ rng.normal(size=len(metric))
        kick *= self.recipe.kick * self.population.extent / (np.linalg.norm(kick) + 1e-150)
        for sign, aim in zip((1, -1), aims, strict=True):
            self._seeds.append((self.terrain.moved(end.u, sign * kick), metric, aim))

    def new_tasks(self, n: int, rng: np.random.Generator) -> list[Task]:
        standing, tasks = self.population.standing, []
        front = standing.S[standing.first]
        for _ in range(min(n, len(self._seeds))):
            start, metric, objective = self._seeds.popleft()
            if objective is None:
                a, b = front[rng.integers(len(front), size=2)]
                target = a + rng.random() * (b - a)
            else:
                target = np.where(np.arange(front.shape[1]) == objective, 0.0, _UNLIMITED)
            goal = Goal(self.population.search_frame, target)
            tasks.append(
                Descent(
                    self.terrain,
                    goal,
                    start,
                    radius=0.05 * self.population.extent,
                    precision=self.recipe.precision * self.population.extent,
                    metric=metric,
                )
            )
        return tasks

    def finish(self, tasks: list[Task], rng: np.random.Generator) -> list[Settled]:
        settled = []
        for task in tasks:
            assert isinstance(task, Descent)
            if task.converged and task.best is not None and task.metric is not None:
                settled.append(Settled(task.best, self.recipe.find_error * self.population.extent))
                wanted = not self.population.lags(task.best.F)[1]
                if wanted and self._is_remote(task.best) and rng.random() < self.recipe.branching:
                    self._branch(task.best, task.metric, [None, None], rng)
        return settled
