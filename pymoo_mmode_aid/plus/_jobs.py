"""A job: local searches of one purpose, with their share of the evaluations."""

from typing import NamedTuple

import numpy as np

from ._descent import Descent
from ._population import SearchPopulation
from ._tasks import Outcome, Task, TaskQueue

PRECISION = 1e-3


class Settled(NamedTuple):
    """A point in which a descent has converged, to within `error`."""

    outcome: Outcome
    error: float


class Job:
    """Starts tasks as its share of the batches allows, and learns from those that end."""

    def __init__(self, population: SearchPopulation, n_constr: int) -> None:
        self.population, self.terrain = population, population.terrain
        self.queue = TaskQueue(population.n_obj, n_constr)

    @property
    def share(self) -> float:
        """The part of a batch that the run's evidence gives this job."""
        raise NotImplementedError

    def new_tasks(self, n: int, rng: np.random.Generator) -> list[Task]:
        """Return up to `n` tasks."""
        raise NotImplementedError

    def finish(self, tasks: list[Task], rng: np.random.Generator) -> list[Settled]:
        """Take tasks that have ended, and return the points in which they converged."""
        raise NotImplementedError

    def top_up(self, n_rows: int, rng: np.random.Generator) -> None:
        """Start tasks until about `n_rows` points wait in the queue."""
        n_missing = n_rows - self.queue.n_unsent
        if n_missing > 0:
            for task in self.new_tasks(-(-n_missing // self.terrain.cost), rng):
                if task.wanted is not None:
                    self.queue.add(task)

    @property
    def precision(self) -> float:
        """The step at which a descent stops. With one objective it goes on, so that ties show."""
        return PRECISION * self.population.extent if self.population.n_obj > 1 else 0.0

    def roughly_settled(self, descent: Descent) -> list[Settled]:
        """Return the end of a long descent, with an error that leaves it to be polished.

        It must have converged or, as that is slow along a kink, at least have reached the front.
        """
        population, end = self.population, descent.best
        if end is None or end.CV > 0 or descent.halted is not None:
            return []
        if not descent.converged and (population.n_obj == 1 or population.lags(end.F)[0]):
            return []
        population.blurs.append(descent.blur)
        return [Settled(end, 3 * PRECISION * population.extent)]

    def coordinates(self, *outcomes: Outcome) -> np.ndarray:
        """Return the points' coordinates for distances, one per row."""
        space = self.terrain.space
        return space.embed(space.from_unit(np.array([outcome.u for outcome in outcomes])))
