"""One run: starts searches until a batch is full, steps them on, and stores what they find."""

from collections.abc import Container, Hashable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from .._checks import warn
from .._core.points import Points
from ..solvers import MAX_MODELLED, Stack, slopes_of
from ._breeders import SearchPopulation
from ._dispatch import Dispatch, Job
from ._flight import Flight, Means, View, precision
from ._scheduler import Scheduler
from ._storage import restored, stored
from .emitters import default_emitters
from .knowledge import Choice, Finding, Knowledge

_IN_FLIGHT = 0.12  # of the evaluations so far: what the running searches may be expected to cost
_YOUNG = 300  # evaluations for each variable, after which time and precision count for more than evaluations
_SETTLING = 200  # evaluations for each variable, over which the scheduler's fixed shares come in
_YIELDING = 0.25  # of the fixed shares: what is left of them while a verdict only lacks restarts
_BATCHES = 60  # a search of one batch takes one part in this many of the evaluations so far
_MAX_EMPTY_STARTS = 50


class Run:
    """Proposes batches of codes with tags, and absorbs results. An ablation runs `without` some emitters."""

    def __init__(
        self, known: Knowledge, rng: np.random.Generator, surrogate: bool, without: Container[str] = ()
    ) -> None:
        self.known, self.rng, self.surrogate, self.choice = known, rng, surrogate, Choice(known.size)
        self.population = SearchPopulation(known)
        emitters = default_emitters(known, rng, self.population, surrogate)
        self.emitters = {name: emitter for name, emitter in emitters.items() if name not in without}
        self._arms = list(self.emitters.values())
        self._scheduler = Scheduler(
            [arm.cost(known) for arm in self._arms], [arm.promise for arm in self._arms]
        )
        self._dispatch, self._stack = Dispatch(known), Stack()
        self._running: set[Hashable] = set()
        self._least_violation = known.log["CV"].min()
        self._width = 0.0  # the designs that were lately under way at one time
        self._has_slopes: bool | None = None  # False once the model's gradients have proved wrong
        self._look_for_slopes(known.log.points(np.arange(len(known.log))))
        known.precision = precision(known.n_obj, True)

    def __reduce__(self) -> tuple[Any, ...]:
        return restored, stored(self)

    def n_due(self, least: int, most: int) -> int:
        """Return the size of a batch that suits the searches, after starting others if there is room."""
        self._width = max(self._width, self._dispatch.n_under_way + least)
        self._start_searches(least, most)
        return min(max(self._dispatch.n_unsent, least), most)

    def propose(self, n: int) -> tuple[np.ndarray, np.ndarray]:
        """Return `n` codes and their tags."""
        self._start_searches(n, n)
        return self._dispatch.hand_out(n)

    def repeated(self, X: np.ndarray, tags: np.ndarray) -> None:
        """Hear of proposals that will not be evaluated, because they were before."""
        self._dispatch.repeated(X, tags)

    def absorb(self, points: Points) -> None:
        """Take in results."""
        known, dispatch = self.known, self._dispatch
        samples = known.add(points)
        self._look_for_slopes(points)
        self._width -= len(points) / 4
        jobs, unasked = dispatch.deliver(points, samples)
        for job in jobs if self._least_violation > 0 else ():
            if (least := job.parts[-1][1].CV.min()) < self._least_violation:
                self._scheduler.reward(job.arm, 1 - least / self._least_violation)
                self._least_violation = least
        self._step(list(dict.fromkeys(jobs + dispatch.deliver_unevaluated(self._width))))
        if unasked:
            self._learn(Finding(trials=samples[np.array(unasked)]), [])
        if known.is_stale:
            known.review()
            if known.standing is not None:
                self.choice.follow(known.standing, known.log.n_told)
        if known.log.is_full:
            searches = [np.array(job.flight.view.held, dtype=int) for job in dispatch.jobs]
            answers = [told.numbers for job in dispatch.jobs for _, told in job.parts]
            known.log.forget([*known.held(), *searches, *answers])

    def _look_for_slopes(self, points: Points) -> None:
        if self._has_slopes is None and len(self.known.free):
            row = points.CV.argmin()
            if slopes_of(points.pop[row], points.X[row], self.known.space, self.known.free) is not None:
                self._has_slopes = True

    def _start_searches(self, least: int, most: int) -> None:
        """Start searches until they ask for `least` points, and up to `most` while they cost little."""
        known, dispatch, n_told, n_empty = self.known, self._dispatch, self.known.log.n_told, 0
        self._step(dispatch.deliver_unevaluated(self._width))
        n_free = len(known.free)
        # Models take one evaluation a step, which would leave many workers idle.
        is_wide, is_young = self._width > n_free, n_told < _YOUNG * max(n_free, self._width / 4)
        uses_models = is_young and not is_wide and n_free <= MAX_MODELLED
        known.precision, known.is_wide = precision(known.n_obj, is_young, is_wide), is_wide
        means = Means(known.precision, uses_models, is_wide, bool(self._has_slopes), self._stack)
        size = min(max(least // 4, 2 + n_told // _BATCHES), max(known.size, least))
        while sum(job.n_unsent for job in dispatch.jobs if job.is_urgent) < least:
            if (job := self._start(size, means, only_urgent=True)) is None or job.flight.has_ended:
                break
        while dispatch.n_unsent < most:
            is_optional = dispatch.n_unsent >= least
            if is_optional and sum(job.expected_cost for job in dispatch.jobs) > _IN_FLIGHT * n_told:
                return
            job = self._start(size, means)
            n_empty += (is_empty := job is None or job.flight.has_ended)
            if is_empty and (is_optional or n_empty > _MAX_EMPTY_STARTS):
                return

    def _start(self, size: int, means: Means, only_urgent: bool = False) -> Job | None:
        """Start a search of the first emitter in turn that has one."""
        known = self.known
        urgent = [arm for arm, emitter in enumerate(self._arms) if emitter.is_urgent(known)]
        for arm in chain(urgent, () if only_urgent else self._turns()):
            if (plan := self._arms[arm].ask(known, self._running, size)) is not None:
                is_free = arm in urgent and plan.cost is not None
                charge = None if is_free else self._scheduler.start(arm, plan.cost)
                view = View(known, int(self.rng.integers(1 << 62)), means)
                self._dispatch.jobs.append(job := Job(Flight(plan, view), arm, charge, arm in urgent))
                self._running.add(plan.key)
                self._go_on([job])
                return job
        return None

    def _turns(self) -> Iterator[int]:
        known, n_told, ruggedness = self.known, self.known.log.n_told, self.known.ruggedness
        weights = [emitter.weight_at(ruggedness) for emitter in self._arms]
        maturity = n_told / (n_told + _SETTLING * known.space.n_var)
        yield from self._scheduler.turns(weights, maturity * (_YIELDING if known.only_lacks_restarts else 1))

    def _step(self, jobs: list[Job]) -> None:
        """Bring their results to those of the jobs that have them all."""
        if jobs := [job for job in jobs if not job.n_missing]:
            for job in jobs:
                job.flight.tell(job.answer())
            self._go_on(jobs)

    def _go_on(self, jobs: list[Job]) -> None:
        """Queue the next requests of these jobs, and store what any has found."""
        nothing = self.known.log.samples(np.empty(0, dtype=int))
        while stacked := [job for job in jobs if not (job.flight.has_ended or len(job.flight.wanted))]:
            for job in stacked:
                job.flight.tell(nothing)
        for job in jobs:
            if not job.flight.has_ended:
                self._dispatch.request(job)
        if any(job.flight.has_ended for job in jobs):
            # A solver's end is trusted only once the noise is known.
            for job in sorted(self._dispatch.jobs, key=lambda job: job.flight.plan.key != "noise"):
                is_due = job.flight.plan.key == "noise" or "noise" not in self._running
                if job.flight.has_ended and is_due and job in self._dispatch.jobs:
                    self._finish(job)

    def _finish(self, job: Job) -> None:
        known, flight = self.known, job.flight
        finding, was_noisy = flight.finding, known.noise.any()
        node = self._learn(finding, [] if known.is_feasible else flight.view.held[-1:])
        self._settle(job, finding, node)
        if finding.wrong_slopes is not None:
            self._has_slopes = False
            warn(f"{finding.wrong_slopes} The run goes on without the model's gradients.", UserWarning)
        if finding.wrong_slopes is not None or known.noise.any() > was_noisy:
            for other in [other for other in self._dispatch.jobs if other.flight.plan.cost is None]:
                self._settle(other, Finding(), None)  # it began on a false assumption

    def _settle(self, job: Job, finding: Finding, node: int | None) -> None:
        self._dispatch.remove(job)
        self._running.discard(job.flight.plan.key)
        gain = self._arms[job.arm].tell(self.known, finding, node)
        if job.charge is not None:
            self._scheduler.finish(job.arm, job.charge, job.flight.n_eval, gain)

    def _learn(self, finding: Finding, ends: list[int]) -> int | None:
        """Store a finding, and offer its trials, or else its `ends`, to the population."""
        known, log = self.known, self.known.log
        node = known.learn(finding)
        numbers = np.array(ends, dtype=int) if finding.trials is None else finding.trials.numbers
        if node is not None and (finding.is_restart or finding.is_find or finding.step):
            numbers = np.append(numbers, known.graph.numbers[node])
        if len(numbers := numbers[log.holds(numbers)]):
            self.population.add(log.points(log.rows(numbers)))
        return node
