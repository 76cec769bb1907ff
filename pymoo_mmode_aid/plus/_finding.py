"""Finding basins: independent searches from fresh starts, for as long as they find new ones."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ._basins import Basins, HillValleyTest
from ._descent import Descent, Goal
from ._jobs import Job, Settled
from ._objectives import gaps
from ._population import SearchPopulation
from ._scan import LineScan
from ._spreading import Spreading
from ._tasks import Outcome, Task
from ._terrain import NoiseSurvey

_MAX_ENDS = 2000
_MAX_HOPS = 30


@dataclass
class _Search:
    """Descents from one start, with a line scan between one and the next."""

    end: Outcome | None = None
    descent: Descent | None = None
    label: int = -1
    n_hops: int = 0
    lags: bool = False
    found_new: bool = False
    fresh: bool = True


class Finding(Job):
    """Each search descends to the middle of the front, names its basin, and hops on if that lags.

    Attributes
    ----------
    ends : deque
        Where each finished search ended, in the unit cube, with its objectives and its basin's number.
    """

    def __init__(
        self, population: SearchPopulation, n_constr: int, spreading: Spreading, rng: np.random.Generator
    ) -> None:
        super().__init__(population, n_constr)
        self._spreading = spreading
        self.basins = Basins(population.space, population.n_obj)
        self.ends: deque[tuple[np.ndarray, np.ndarray, int]] = deque(maxlen=_MAX_ENDS)
        self._starts = population.members.Z[:0]
        self._n_new, self._n_done = np.zeros(2), np.ones(2)
        self._n_hops, self._n_scans = [0.2, 1.0], [1.0, 1.0]
        self._n_started = 0
        self._surveyed = len(self.terrain.free) == 0
        if not self._surveyed:
            usable = population.members.points[~population.members.points.failed]
            sites = population.space.to_unit(usable.X)
            self.queue.add(NoiseSurvey(self.terrain, sites, population.spread, rng))

    @property
    def share(self) -> float:
        """It follows the share of the latest searches that found something new, as in Good and Turing."""
        low, high = self.recipe.finding_share
        prior = self.recipe.prior
        low += self.recipe.late * min(1.0, self.population.n_seen / (300 * self.population.size))
        success = self._n_new.sum() / self._n_done.sum()
        return min(high, low + self.recipe.finding_gain * success + prior / (self._n_started + prior / high))

    def new_tasks(self, n: int, rng: np.random.Generator) -> list[Task]:
        space, tasks = self.terrain.space, []
        if not self._surveyed and self.queue.n_unsent:
            return []
        population = self.population
        success = (self._n_new + [0.3, 0.5]) / self._n_done
        n_leads = rng.binomial(n, np.clip(success[0] / success.sum(), *self.recipe.lead_share))
        for row in np.argsort(-population.promise)[:n_leads].tolist():
            if population.promise[row] > 0:
                population.promise[row] = 0
                start = Outcome.of(population.leads.points, row, space)
                tasks.append(
                    self._descend(
                        _Search(fresh=False), start, self.recipe.first_radius * 0.3 * population.extent
                    )
                )
        self._n_started += (n - len(tasks)) / 2
        for _ in range(n - len(tasks)):
            # Of a few random starts, take the one farthest from earlier starts and ends.
            candidates = space.sample(self.recipe.n_candidates, rng)
            Z = space.embed(candidates)
            best = int(cdist(Z, self._starts).min(axis=1, initial=np.inf).argmax())
            self._remember(Z[[best]])
            tasks.append(self._descend(_Search(), space.to_unit(candidates[best]), self.recipe.first_radius))
        return tasks

    def _remember(self, Z: np.ndarray) -> None:
        self._starts = np.concatenate([self._starts, Z])[-200:]

    def _goal(self) -> Goal:
        return Goal(self.population.search_frame)

    def _descend(self, search: _Search, start: np.ndarray | Outcome, radius: float) -> Task:
        precision = self.recipe.precision * self.population.extent if self.population.n_obj > 1 else 0.0
        radius *= len(self.terrain.free) ** 0.5
        search.descent = Descent(self.terrain, self._goal(), start, radius=radius, precision=precision)
        search.descent.owner = search
        return search.descent

    def finish(self, tasks: list[Task], rng: np.random.Generator) -> list[Settled]:
        settled: list[Settled] = []
        for task in tasks:
            if isinstance(task, NoiseSurvey):
                self._surveyed = True
                continue
            search, following = task.owner, self._after(task, settled, rng)
            while following is not None and following.wanted is None:
                following.owner = search
                following = self._after(following, settled, rng)
            if following is None:
                self._close(search)
            else:
                following.owner, following.seniority = search, task.seniority
                self.queue.add(following)
        return settled

    def _after(self, task: Task, settled: list[Settled], rng: np.random.Generator) -> Task | None:
        """Return the next task of a search, or None if it is over."""
        search, population = task.owner, self.population
        frame = population.standing.frame
        if isinstance(task, Descent):
            search.end, search.label = task.best, -1
            if task.best is None:
                return None
            if task.best.CV > 0:
                return self._scan(search, True, rng)
            if task.converged:
                settled.append(Settled(task.best, self.recipe.find_error * population.extent))
            return HillValleyTest(self.basins, task.best, frame, population.margin(frame))
        if isinstance(task, HillValleyTest):
            return self._scan(search, self._name(search, task.label, rng), rng)
        assert isinstance(task, LineScan)
        lags = search.lags
        self._n_hops[lags] = 0.95 * self._n_hops[lags] + (task.better is not None)
        self._n_scans[lags] = 0.95 * self._n_scans[lags] + 1
        if task.better is None or search.n_hops >= _MAX_HOPS:
            return None
        search.n_hops += 1
        return self._descend(search, task.better, 0.005)

    def _name(self, search: _Search, label: int | None, rng: np.random.Generator) -> bool:
        """Record the basin that a descent has ended in. Return whether a better one may lie near."""
        end, descent, population = search.end, search.descent, self.population
        assert end is not None
        assert descent is not None
        search.label = self.basins.add(end, label)
        self._remember(self.coordinates([end]))
        behind, unwanted = population.lags(end.F)
        if label is None and not unwanted:
            search.found_new |= self._spreading.adopt(end, descent.metric, rng)
        return behind

    def _scan(self, search: _Search, lags: bool, rng: np.random.Generator) -> Task | None:
        assert search.end is not None
        success = self._n_hops[lags] / self._n_scans[lags]
        if not self.recipe.scans or (search.n_hops == 0 and rng.random() > 0.05 + 2 * success):
            return None
        frame, search.lags = self.population.search_frame, lags
        return LineScan(self.terrain.space, frame, search.end, 1e-3 * self.population.margin(frame), rng)

    def _close(self, search: _Search) -> None:
        memory = self.recipe.finding_memory
        source = int(search.fresh)
        self._n_started += source / 2
        self._n_new[source] = memory * self._n_new[source] + search.found_new
        self._n_done[source] = memory * self._n_done[source] + 1
        if search.fresh and search.end is not None and search.label >= 0:
            self.ends.append((search.end.u, search.end.F, search.label))
