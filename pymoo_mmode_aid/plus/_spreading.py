"""Spreading along a new family: descents from its known points to other trade-offs."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ._descent import Descent, Goal
from ._jobs import Job, Settled
from ._population import SearchPopulation
from ._tasks import Outcome, Task

_SHARE = 0.3
# Lengths, as shares of the front's extent
_KICK, _FIRST_STEP, _REACH = 0.02, 0.05, 0.03
_REACH_IN_SPACINGS = 4.0
_BRANCHING = 0.8
_N_ENDS = 3
_MAX_SEEDS = 200
_UNLIMITED = 1e6


class _Seed(NamedTuple):
    start: np.ndarray
    metric: np.ndarray
    objective: int | None  # the one to minimise; without it, any trade-off of the front


class Spreading(Job):
    """A descent that ends far from all known designs begets more, until the family is traced."""

    def __init__(self, population: SearchPopulation, n_constr: int) -> None:
        super().__init__(population, n_constr)
        self._seeds: deque[_Seed] = deque(maxlen=_MAX_SEEDS)

    @property
    def share(self) -> float:
        return _SHARE if self._seeds or len(self.queue) else 0.0

    def adopt(self, end: Outcome, metric: np.ndarray | None, rng: np.random.Generator) -> bool:
        """Return whether `end` is far from the known designs, and if so head for the ends of the front."""
        remote, n_obj = self._is_remote(end), self.population.n_obj
        if remote and n_obj > 1 and metric is not None and self.population.recipe.spreading:
            for objective in rng.permutation(n_obj)[:_N_ENDS].tolist():
                self._branch(end, metric, objective, rng)
        return remote

    def is_news(self, end: Outcome) -> bool:
        """Return whether `end` is good enough to be wanted, and far from the known designs."""
        return not self.population.lags(end.F)[1] and self._is_remote(end)

    def _is_remote(self, end: Outcome) -> bool:
        """Return whether no good member stands near `end`, but for the last steps that led to it."""
        population, standing = self.population, self.population.standing
        known = standing.first | (standing.leader & population.members.settled)
        distance = np.linalg.norm(population.members.Z[known] - self.coordinates(end), axis=1)
        filled = min(1.0, 2 * standing.first.sum() / population.size)
        least = _REACH * population.extent
        reach = max(least, _REACH_IN_SPACINGS * population.spacing * filled)
        return ((distance > 0.2 * least) & (distance < reach)).sum() < 1 + (filled < 1)

    def _branch(
        self, end: Outcome, metric: np.ndarray, objective: int | None, rng: np.random.Generator
    ) -> None:
        # At the tip of a subset the slopes may not show the way back in, but one of two opposite kicks does.
        kick = metric @ rng.normal(size=len(metric))
        kick *= _KICK * self.population.extent / (np.linalg.norm(kick) + 1e-150)
        self._seeds += [_Seed(self.terrain.moved(end.u, way), metric, objective) for way in (kick, -kick)]

    def new_tasks(self, n: int, rng: np.random.Generator) -> list[Task]:
        population, tasks = self.population, []
        front, radius = population.standing.S[population.standing.first], _FIRST_STEP * population.extent
        for _ in range(min(n, len(self._seeds))):
            start, metric, objective = self._seeds.popleft()
            if objective is None:
                a, b = front[rng.integers(len(front), size=2)]
                target = a + rng.random() * (b - a)
            else:
                target = np.where(np.arange(front.shape[1]) == objective, 0.0, _UNLIMITED)
            goal = Goal(population.search_frame, target)
            tasks.append(
                Descent(self.terrain, goal, start, radius=radius, precision=self.precision, metric=metric)
            )
        return list(tasks)

    def finish(self, tasks: list[Task], rng: np.random.Generator) -> list[Settled]:
        settled = []
        for task in tasks:
            assert isinstance(task, Descent)
            settled += self.roughly_settled(task)
            end = task.best if task.converged else None
            if end and task.metric is not None and self.is_news(end) and rng.random() < _BRANCHING:
                self._branch(end, task.metric, None, rng)
        return settled
