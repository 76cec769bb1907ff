"""Finding basins: searches from fresh starts and from leads, for as long as they find new ones."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from .._numerics.neighbours import NeighbourIndex
from ._basins import Basins, HillValleyTest
from ._descent import Descent, Goal
from ._funnel import MOST_VARIABLES, FunnelSearch
from ._jobs import Job, Settled
from ._population import SearchPopulation
from ._scan import LineScan
from ._spreading import Spreading
from ._tasks import Outcome, Task
from ._terrain import NoiseSurvey

# Shares of a batch
_LEAST_SHARE, _MOST_SHARE = 0.03, 0.6
_SHARE_WHEN_SATURATED = 0.5
_SATURATION = 50, 110  # evaluations per member, between which more breeding stops paying
_TRIAL_SEARCHES = 1.5  # the share before any evidence falls as this over the number of searches
_LEAD_SHARES = 0.1, 0.7
_RECOGNISED = 0.15  # of the extent
# First steps, per √variable
_FRESH_RADIUS, _LEAD_RADIUS, _HOP_RADIUS = 0.05, 0.015, 0.005
_N_CANDIDATES = 4
_N_AVOIDED = 200
_MAX_HOPS = 30
_MAX_ENDS = 2000


@dataclass
class _Rate:
    """How often something has succeeded lately."""

    successes: float
    trials: float

    def note(self, success: bool) -> None:
        self.successes, self.trials = 0.95 * self.successes + success, 0.95 * self.trials + 1


@dataclass
class _Search:
    """Descents from one start, with a line scan or a funnel search between one and the next."""

    fresh: bool
    end: Outcome | None = None
    metric: np.ndarray | None = None
    label: int = -1
    n_hops: int = 0
    lags: bool = False
    found_new: bool = False
    funnelled: bool = False


class Finding(Job):
    """Each search descends to the nearest Pareto set, names its basin, and hops on while a scan finds better.

    Attributes
    ----------
    ends : deque
        Where each search from a fresh start ended, in the unit cube, with its objectives and its basin.
    """

    def __init__(
        self, population: SearchPopulation, n_constr: int, spreading: Spreading, rng: np.random.Generator
    ) -> None:
        super().__init__(population, n_constr)
        self._spreading = spreading
        self._basins = Basins(population.space, population.n_obj)
        self.ends: deque[tuple[np.ndarray, np.ndarray, int]] = deque(maxlen=_MAX_ENDS)
        self._avoided = population.members.Z[:0]
        self._finds = {fresh: _Rate(0.0, 1.0) for fresh in (False, True)}
        self._hops = {False: _Rate(0.2, 1.0), True: _Rate(1.0, 1.0)}  # by whether the scan's start lags
        self._funnels = _Rate(0.5, 1.0)
        self._n_families = 0
        self._n_fresh = 0.0  # a search counts half when it starts, and half when it ends
        if len(self.terrain.free):
            usable = population.members.points[~population.members.points.failed]
            sites = population.space.to_unit(usable.X)
            self.queue.add(NoiseSurvey(self.terrain, sites, population.spread, rng))

    @property
    def share(self) -> float:
        """It follows the share of the latest searches that found something new, as in Good and Turing."""
        population, finds = self.population, self._finds.values()
        if not population.recipe.finding:
            return 0.0
        novelty = sum(rate.successes for rate in finds) / sum(rate.trials for rate in finds)
        doubt = _TRIAL_SEARCHES / (self._n_fresh + _TRIAL_SEARCHES / _MOST_SHARE)
        leisure = np.interp(population.budget / population.size, _SATURATION, (0, _SHARE_WHEN_SATURATED))
        leisure *= min(1.0, (1 + self._n_families) / 4)  # where there are several, there may be more
        return min(_MOST_SHARE, _LEAST_SHARE + _MOST_SHARE * novelty + doubt + float(leisure))

    def top_up(self, n_rows: int, rng: np.random.Generator) -> None:
        """Also cut short the descents that have come near a traced family, and put their ends in it."""
        population = self.population
        descents = [
            task for task in self.queue.tasks() if isinstance(task, Descent) and task.best is not None
        ]
        rows = np.flatnonzero(population.standing.first & population.members.points.feasible)
        if descents and len(rows) > population.size // 4 and population.n_obj > 1 and not population.is_exact:
            Z = self.coordinates(*(task.best for task in descents if task.best is not None))
            distance, near = NeighbourIndex(population.members.Z[rows]).query(Z, 3)
            for task, length, row in zip(descents, distance[:, -1], rows[near[:, 0]], strict=True):
                if length < _RECOGNISED * population.extent:
                    task.halt(Outcome.of(population.members.points, row, population.space))
        super().top_up(n_rows, rng)

    def new_tasks(self, n: int, rng: np.random.Generator) -> list[Task]:
        population, tasks = self.population, []
        if not self._n_fresh and self.queue.n_unsent:  # the noise survey comes first
            return []
        leads, fresh = ((rate.successes + 0.4) / rate.trials for rate in self._finds.values())
        n_leads = rng.binomial(n, np.clip(leads / (leads + fresh), *_LEAD_SHARES)) * population.recipe.leads
        members, promise = population.leads
        for row in np.argsort(-promise)[:n_leads].tolist():
            if promise[row] > 0:
                promise[row] = 0
                start = Outcome.of(members.points, row, population.space)
                tasks.append(self._descent(_Search(fresh=False), start, _LEAD_RADIUS * population.extent))
        while len(tasks) < n:
            self._n_fresh += 0.5
            tasks.append(self._descent(_Search(fresh=True), self._fresh_start(rng), _FRESH_RADIUS))
        return tasks

    def _fresh_start(self, rng: np.random.Generator) -> np.ndarray:
        """Return, of a few random points, the one farthest from the latest starts and ends."""
        space = self.terrain.space
        candidates = space.sample(_N_CANDIDATES, rng)
        Z = space.embed(candidates)
        best = int(cdist(Z, self._avoided).min(axis=1, initial=np.inf).argmax())
        self._avoid(Z[best])
        return space.to_unit(candidates[best])

    def _avoid(self, z: np.ndarray) -> None:
        self._avoided = np.concatenate([self._avoided, z[None]])[-_N_AVOIDED:]

    def _descent(self, search: _Search, start: np.ndarray | Outcome, radius: float) -> Task:
        goal, radius = Goal(self.population.search_frame), radius * len(self.terrain.free) ** 0.5
        descent = Descent(self.terrain, goal, start, radius=radius, precision=self.precision)
        descent.owner = search
        return descent

    def finish(self, tasks: list[Task], rng: np.random.Generator) -> list[Settled]:
        settled: list[Settled] = []
        for task in tasks:
            if (search := task.owner) is None:
                continue
            following = self._after(task, search, settled, rng)
            while following is not None and following.wanted is None:  # it needs no evaluation
                following = self._after(following, search, settled, rng)
            if following is None:
                self._close(search)
            else:
                following.owner, following.seniority = search, task.seniority
                self.queue.add(following)
        return settled

    def _after(
        self, task: Task, search: _Search, settled: list[Settled], rng: np.random.Generator
    ) -> Task | None:
        """Return the next task of a search, or None if it is over."""
        if isinstance(task, LineScan):
            self._hops[search.lags].note(task.better is not None)
            search.n_hops += 1
            if task.better is None or search.n_hops > _MAX_HOPS:
                return self._funnel(search, rng)
            return self._descent(search, task.better, _HOP_RADIUS)
        if isinstance(task, FunnelSearch):
            self._funnels.note(task.better is not None)
            return None if task.better is None else self._descent(search, task.better, _HOP_RADIUS)
        if isinstance(task, HillValleyTest):
            self._name(search, task, rng)
            return self._scan(search, rng)
        assert isinstance(task, Descent)
        search.end, search.metric, search.label, search.lags = task.best, task.metric, -1, True
        if task.best is None or task.best.CV > 0:
            return self._scan(search, rng)
        settled += self.roughly_settled(task)
        population, frame = self.population, self.population.standing.frame
        # Loose bounds inflate one objective's margin beyond its hills, and its descents are exact enough.
        margin = population.margin(frame) if population.n_obj > 1 else population.tie(frame)
        return HillValleyTest(self._basins, task.best, frame, margin)

    def _name(self, search: _Search, test: HillValleyTest, rng: np.random.Generator) -> None:
        """Record the basin that a descent has ended in, and have it traced if it is good and unknown."""
        search.label = self._basins.add(test.end, test.label)
        self._avoid(self.coordinates(test.end)[0])
        search.lags, unwanted = self.population.lags(test.end.F)
        if test.label is None:
            self.population.resolution = min(self.population.resolution, test.distance / 2)
        if not unwanted and self._spreading.adopt(test.end, search.metric, rng):
            search.found_new |= test.label is None

    def _scan(self, search: _Search, rng: np.random.Generator) -> Task | None:
        """Return a scan from the search's end, as often as such scans have paid."""
        population, hops = self.population, self._hops[search.lags]
        if search.end is None or not population.recipe.scans:
            return None
        if search.n_hops == 0 and rng.random() > 0.05 + 2 * hops.successes / hops.trials:
            return self._funnel(search, rng)
        frame = population.search_frame
        return LineScan(population.space, frame, search.end, 1e-3 * population.margin(frame), rng)

    def _funnel(self, search: _Search, rng: np.random.Generator) -> Task | None:
        """Return a funnel search from an end that still lags, as often as such searches have paid."""
        population, rate = self.population, self._funnels
        usable = population.recipe.funnels and 2 <= len(self.terrain.free) <= MOST_VARIABLES
        if search.end is None or search.funnelled or not usable:
            return None
        if not population.lags(search.end.F)[1] or rng.random() > 2 * rate.successes / rate.trials:
            return None
        search.funnelled, frame = True, population.search_frame
        return FunnelSearch(self.terrain, frame, search.end, population.margin(frame), rng)

    def _close(self, search: _Search) -> None:
        self._finds[search.fresh].note(search.found_new)
        self._n_families += search.found_new
        if search.fresh:
            self._n_fresh += 0.5
            if search.end is not None and search.label >= 0:
                self.ends.append((search.end.u, search.end.F, search.label))
