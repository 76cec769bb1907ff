"""One run: hands out what the searches ask for, and brings them the results in whatever order those come."""

from collections import deque
from collections.abc import Container, Hashable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np

from .._core.points import Points
from .._numerics.neighbours import row_keys
from ..solvers import MAX_MODELLED, Samples
from ._breeders import SearchPopulation
from ._flight import Flight, View, precision
from ._scheduler import Scheduler
from ._storage import restored, stored
from .emitters import default_emitters
from .knowledge import Choice, Finding, Knowledge

_IN_FLIGHT = 0.12  # of the evaluations so far: what the running searches may be expected to cost
_MODELLED = 300  # evaluations for each variable, after which time counts for more than evaluations
_SETTLING = 200  # evaluations for each variable, over which the scheduler's fixed shares come in
_BATCHES = 60  # a search of one batch takes one part in this many of the evaluations so far
_PATIENCE = 20  # times the evaluations under way: how long a result is waited for
_MAX_EMPTY_STARTS = 50


@dataclass(eq=False)
class _Job:
    """A search, and the answers to its last request that have come so far."""

    flight: Flight
    arm: int
    charge: float | None  # None if the scheduler has not chosen it
    n_missing: int = 0
    n_asked_at: int = 0
    parts: list[tuple[np.ndarray, Samples]] = field(default_factory=list)

    @property
    def expected_cost(self) -> float:
        """The evaluations that it will have taken when it ends."""
        return max(self.charge or np.inf, 1.5 * self.flight.n_eval)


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
        self._scheduler = Scheduler([arm.cost(known) for arm in self._arms])
        self._jobs: list[_Job] = []
        self._running: set[Hashable] = set()
        self._queue: deque[tuple[_Job, int]] = deque()  # requests, each from its first row not yet handed out
        self._waiting: dict[int, tuple[_Job, int, int]] = {}  # by tag: the job, its row and the design's key
        self._repeats: list[tuple[int, np.ndarray]] = []
        self._least_violation = known.log["CV"].min()
        self._n_tags, self._width = 1 << 40, 0  # tags of earlier releases are smaller
        known.precision = precision(known.n_obj, True)

    def __reduce__(self) -> tuple[Any, ...]:
        return restored, stored(self)

    def n_due(self, least: int, most: int) -> int:
        """Return the size of a batch that suits the searches, after starting others if there is room."""
        self._catch_up()
        self._start_searches(least, most)
        return min(max(sum(len(job.flight.wanted) - row for job, row in self._queue), least), most)

    def propose(self, n: int) -> tuple[np.ndarray, np.ndarray]:
        """Return `n` codes and their tags."""
        self._catch_up()
        self._start_searches(n, n)
        return self._hand_out(n)

    def _catch_up(self) -> None:
        self._give_up_on_lost_results()
        self._answer_repeats()
        self._width = max(self._width, len(self._waiting))

    def _start_searches(self, least: int, most: int) -> None:
        known, n_told, n_free, n_empty = self.known, self.known.log.n_told, len(self.known.free), 0
        # Models take one evaluation a step, which would leave many workers idle.
        may_model = n_free <= MAX_MODELLED and max(least, self._width) <= 2 * n_free
        uses_models = may_model and n_told < _MODELLED * n_free
        known.precision = precision(known.n_obj, uses_models)
        size = min(max(least, 2 + n_told // _BATCHES), known.size)
        while (n_queued := sum(len(job.flight.wanted) - row for job, row in self._queue)) < most:
            is_optional = n_queued >= least
            if is_optional and sum(job.expected_cost for job in self._jobs) > _IN_FLIGHT * n_told:
                return
            job = self._start(is_optional, size, may_model, uses_models)
            n_empty += (is_empty := job is None or job.flight.has_ended)
            if is_empty and (is_optional or n_empty > _MAX_EMPTY_STARTS):
                return

    def _turns(self, is_optional: bool) -> Iterator[int]:
        known = self.known
        if known.noise_is_measured or not len(known.free) or "evolve" not in self.emitters:
            n_told, ruggedness = known.log.n_told, known.ruggedness
            weights = [emitter.weight_at(ruggedness) for emitter in self._arms]
            return self._scheduler.turns(weights, n_told / (n_told + _SETTLING * known.space.n_var))
        # No solver can start before the noise is known.
        return iter([] if is_optional else [list(self.emitters).index("evolve")])

    def _start(self, is_optional: bool, size: int, may_model: bool, uses_models: bool) -> _Job | None:
        """Start a search of the first emitter in turn that has one."""
        known = self.known
        urgent = [arm for arm, emitter in enumerate(self._arms) if emitter.is_urgent(known)]
        for arm in chain(urgent, self._turns(is_optional)):
            if (plan := self._arms[arm].ask(known, self._running, size)) is not None:
                is_filler = bool(self._waiting) and not known.noise_is_measured and len(known.free)
                charge = None if arm in urgent or is_filler else self._scheduler.start(arm, plan.cost)
                seed = int(self.rng.integers(1 << 62))
                view = View(known, seed, may_model if plan.is_coarse else uses_models)
                self._jobs.append(job := _Job(Flight(plan, view), arm, charge))
                self._running.add(plan.key)
                self._go_on(job)
                return job
        return None

    def _hand_out(self, most: int) -> tuple[np.ndarray, np.ndarray]:
        space, first_tag = self.known.space, self._n_tags
        parts = [np.empty((0, space.n_var))]
        owners: list[tuple[_Job, int]] = []
        while self._queue and len(owners) < most:
            job, row = self._queue.popleft()
            parts.append(U := job.flight.wanted[row : row + most - len(owners)])
            owners += [(job, i) for i in range(row, row + len(U))]
            job.n_asked_at = self.known.log.n_told
            if row + len(U) < len(job.flight.wanted):
                self._queue.appendleft((job, row + len(U)))
        X = space.from_unit(np.concatenate(parts))
        self._n_tags += len(X)
        for tag, (owner, key) in enumerate(zip(owners, row_keys(X).tolist(), strict=True), first_tag):
            self._waiting[tag] = *owner, key
        return X, np.arange(first_tag, self._n_tags)

    def _go_on(self, job: _Job) -> None:
        """Queue a search's next request, or store what it has found."""
        flight, known = job.flight, self.known
        if not flight.has_ended:
            job.n_missing, job.parts = len(flight.wanted), []
            self._queue.append((job, 0))
            return
        self._jobs.remove(job)
        self._running.discard(flight.plan.key)
        node = self._learn(flight.finding, [] if known.is_feasible else flight.view.held[-1:])
        gain = self._arms[job.arm].tell(known, flight.finding, node)
        if job.charge is not None:
            self._scheduler.finish(job.arm, job.charge, flight.n_eval, gain)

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

    def repeated(self, X: np.ndarray, tags: np.ndarray) -> None:
        """Hear of proposals that will not be evaluated, because they were before."""
        self._repeats += [
            (tag, code) for tag, code in zip(tags.tolist(), X, strict=True) if tag in self._waiting
        ]

    def _answer_repeats(self) -> None:
        """Answer from the log. One that it has forgotten was no good, and one under way is not waited for."""
        repeats, self._repeats = [r for r in self._repeats if r[0] in self._waiting], []
        if repeats:
            tags, X = map(np.array, zip(*repeats, strict=True))
            rows = self.known.log.find(X)
            self._answer(tags[rows >= 0], self.known.log.samples(rows[rows >= 0]), is_paid=False)
            self._fail(tags[rows < 0].tolist())

    def _give_up_on_lost_results(self) -> None:
        oldest = self.known.log.n_told - _PATIENCE * max(self._width, 10)
        self._fail([tag for tag, (job, _, _) in self._waiting.items() if job.n_asked_at < oldest])

    def _fail(self, tags: list[int]) -> None:
        if tags:
            U = np.array([job.flight.wanted[row] for job, row, _ in map(self._waiting.__getitem__, tags)])
            n, graph = len(tags), self.known.graph
            F, C = np.full((n, graph.F.shape[1]), np.nan), np.zeros((n, graph.C.shape[1]))
            self._answer(np.array(tags), Samples(np.full(n, -1), U, F, C, np.full(n, np.inf)), is_paid=False)

    def absorb(self, points: Points) -> None:
        """Take in results."""
        known, tags = self.known, points.tags
        samples = known.add(points)
        if (tags < 0).any() and self._waiting:  # they may have come back as new individuals
            by_key = {key: tag for tag, (_, _, key) in self._waiting.items()}
            tags = np.where(tags < 0, [by_key.pop(key, -1) for key in row_keys(points.X).tolist()], tags)
        if len(unasked := self._answer(tags, samples, is_paid=True)):
            self._learn(Finding(trials=samples[unasked]), [])
        self._answer_repeats()
        if known.is_stale:
            known.review()
            if known.standing is not None:
                self.choice.follow(known.standing, known.log.n_told)
        if known.log.is_full:
            searches = [np.array(job.flight.view.held, dtype=int) for job in self._jobs]
            answers = [told.numbers for job in self._jobs for _, told in job.parts]
            known.log.forget([*known.held(), *searches, *answers])

    def _answer(self, tags: np.ndarray, samples: Samples, is_paid: bool) -> list[int]:
        """Bring results to the searches that wait for them, and return the rows of the others."""
        by_job: dict[_Job, tuple[list[int], list[int]]] = {}
        unasked = []
        for position, tag in enumerate(tags.tolist()):
            if (owner := self._waiting.pop(tag, None)) is None:
                unasked.append(position)
            else:
                rows, positions = by_job.get(owner[0]) or by_job.setdefault(owner[0], ([], []))
                rows.append(owner[1])
                positions.append(position)
        for job, (rows, positions) in by_job.items():
            job.parts.append((np.array(rows), samples[np.array(positions)]))
            job.n_missing -= len(rows)
            job.flight.n_eval += is_paid * len(rows)
            if self._least_violation > 0 and (least := samples.CV[positions].min()) < self._least_violation:
                self._scheduler.reward(job.arm, 1 - least / self._least_violation)
                self._least_violation = least
            if not job.n_missing:
                told = job.parts[0][1]
                if len(job.parts) > 1 or rows != sorted(rows):
                    order = np.concatenate([rows for rows, _ in job.parts]).argsort()
                    told = Samples.join([part for _, part in job.parts])[order]
                job.flight.tell(told)
                self._go_on(job)
        return unasked
