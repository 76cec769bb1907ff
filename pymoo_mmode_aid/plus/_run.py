"""One run: hands out what the searches ask for, and brings them the results in whatever order those come."""

from collections import deque
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from itertools import chain
from typing import Any
import os
import numpy as np

from .._core.points import Points
from .._numerics.neighbours import row_keys
from .._tune import E
from ..families import Choice, Finding, Knowledge
from ..solvers import Samples
from ._flight import Flight, View, precision
from ._breeders import SearchPopulation
from ._scheduler import Scheduler
from ._storage import restored, stored
from .emitters import Emitter, Escape, Evolve, Fill, Leap, Neighbours, Noise, Overtake, Polish, Restart, Surrogate, Switch, Trace

_IN_FLIGHT = 0.12  # of the evaluations so far: what the running searches may be expected to cost
_MODELLED = 200  # evaluations for each variable, after which time counts for more than evaluations
_PATIENCE = 20  # times the evaluations under way: how long a result is waited for
_MAX_EMPTY_STARTS = 50


def default_emitters(known: Knowledge, rng: np.random.Generator, population: SearchPopulation, surrogate: bool) -> dict[str, Emitter]:
    """Return the emitters, by the names that the ablations use."""
    return {k: v for k, v in {
        "trace": Trace(),
        "restart by descent": Restart(rng, by_cma=False),
        "fill": Fill(rng),
        "polish": Polish(),
        "leap": Leap(rng),
        "overtake": Overtake(),
        "evolve": Evolve(rng, population),
        "neighbours": Neighbours(rng, known),
        **({"switch": Switch(rng)} if len(known.free) and known.space.discrete.any() else {}),
        "escape by scans": Escape(rng, by_cma=False),
        "escape by CMA-ES": Escape(rng, by_cma=True),
        "restart by CMA-ES": Restart(rng, by_cma=True),
        **({"surrogate": Surrogate(rng, known)} if surrogate else {}),
        "noise": Noise(),
    }.items() if k.replace(" ", "_") not in os.environ.get("OFF", "").split(",")}


@dataclass(eq=False)
class _Job:
    """A search, and the answers to its last request that have come so far."""

    flight: Flight
    arm: int
    charge: float | None  # None for an urgent one
    n_missing: int = 0
    n_asked_at: int = 0
    parts: list[tuple[np.ndarray, Samples]] = field(default_factory=list)


class Run:
    """Proposes batches of codes with tags, and absorbs results."""

    def __init__(self, known: Knowledge, rng: np.random.Generator, surrogate: bool) -> None:
        self.surrogate = surrogate
        self.known, self.rng, self.choice = known, rng, Choice(known.size)
        self.population = SearchPopulation(known)
        self._least_population = self.population.size
        self.emitters = default_emitters(known, rng, self.population, surrogate)
        self._arms = list(self.emitters.values())
        self._scheduler = Scheduler([emitter.cost(known) for emitter in self._arms], [emitter.weight for emitter in self._arms])
        self.spent = np.zeros(len(self._arms), dtype=int)
        self._jobs: list[_Job] = []
        self._running: set[Hashable] = set()
        self._queue: deque[tuple[_Job, int]] = deque()  # requests, each from its first row not yet handed out
        self._waiting: dict[int, tuple[_Job, int, int]] = {}  # by tag: the job, its row and the design's key
        self._repeats: list[tuple[int, np.ndarray]] = []
        self._least_violation = known.log["CV"].min()
        self._n_tags, self._width = 1 << 40, 0
        known.precision = precision(known.n_obj, True)

    def __reduce__(self) -> tuple[Any, ...]:
        return restored, stored(self)

    def propose(self, least: int, most: int) -> tuple[np.ndarray, np.ndarray]:
        """Return what the running searches ask for, after starting others if there is room."""
        self._give_up_on_lost_results()
        self._answer_repeats()
        known, n_empty = self.known, 0
        self._width = max(self._width, len(self._waiting))
        n = len(known.free)
        self._may_model = n <= 15 and max(least, self._width) <= E('WD', 2) * n
        uses_models = known.log.n_told < E("MD", 300) * n and self._may_model
        known.precision = precision(known.n_obj, uses_models and n <= 15)
        self.population.size = min(known.size, max(self._least_population, int(0.6 * known.log.n_told ** (2 / 3))))
        while (n_queued := sum(len(job.flight.wanted) - row for job, row in self._queue)) < most:
            is_busy = sum(max(job.charge or np.inf, E('GR', 1.5) * job.flight.n_eval) for job in self._jobs) > E("IF", _IN_FLIGHT) * known.log.n_told
            if (n_queued >= least and is_busy) or n_empty > _MAX_EMPTY_STARTS:
                break
            if not self._start(uses_models and n <= 15, n_queued >= least, min(max(least, 2 + known.log.n_told // int(E('QS', 60))), known.size)):
                if n_queued >= least:
                    break
                n_empty += 1
        parts, n_taken, first_tag = [np.empty((0, known.space.n_var))], 0, self._n_tags
        owners = []
        while self._queue and n_taken < most:
            job, row = self._queue.popleft()
            parts.append(U := job.flight.wanted[row : row + most - n_taken])
            owners += [(job, i) for i in range(row, row + len(U))]
            n_taken, job.n_asked_at = n_taken + len(U), known.log.n_told
            if row + len(U) < len(job.flight.wanted):
                self._queue.appendleft((job, row + len(U)))
        X = known.space.from_unit(np.concatenate(parts))
        self._n_tags += n_taken
        for tag, (job, row), key in zip(range(first_tag, self._n_tags), owners, row_keys(X).tolist(), strict=True):
            self._waiting[tag] = job, row, key
        return X, np.arange(first_tag, self._n_tags)

    def _start(self, uses_models: bool, is_optional: bool, n: int) -> bool:
        """Start one search. Return whether it asks for anything."""
        known, arms, plan = self.known, self._arms, None
        urgent = [arm for arm, emitter in enumerate(arms) if emitter.is_urgent(known)]
        turns = self._scheduler.turns(0.5 * known.log.n_told / (known.log.n_told + E("LH", 200) * known.space.n_var))
        if not known.noise_is_measured and len(known.free):  # no solver can start
            turns = iter([] if is_optional else [arms.index(self.emitters["evolve"])])
        for arm in chain(urgent, turns):
            if (plan := arms[arm].ask(known, self._running, n)) is not None:
                break
        if plan is None:
            return False
        charge = None if arm in urgent else self._scheduler.start(arm, plan.cost)
        view = View(known, int(self.rng.integers(1 << 62)), uses_models or (plan.is_coarse and self._may_model))
        self._jobs.append(job := _Job(Flight(plan, view), arm, charge))
        self._running.add(plan.key)
        self._go_on(job)
        return job.flight.wanted is not None

    def _go_on(self, job: _Job) -> None:
        flight, known = job.flight, self.known
        if flight.wanted is not None:
            job.n_missing, job.parts = len(flight.wanted), []
            self._queue.append((job, 0))
            return
        self._jobs.remove(job)
        self._running.discard(flight.plan.key)
        node = self._learn(flight.finding, flight.view.held[-1:] if not known.is_feasible else [])
        gain = self._arms[job.arm].tell(known, flight.finding, node)
        if job.charge is not None:
            self._scheduler.finish(job.arm, job.charge, flight.n_eval, gain)

    def _learn(self, finding: Finding, ends: list[int]) -> int | None:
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
        self._repeats += [(tag, code) for tag, code in zip(tags.tolist(), X, strict=True) if tag in self._waiting]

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
            self.spent[job.arm] += is_paid * len(rows)
            if self._least_violation > 0 and (least := samples.CV[positions].min()) < self._least_violation:
                self._scheduler.reward(job.arm, E("VG", 1) * (1 - least / self._least_violation))
                self._least_violation = least
            if not job.n_missing:
                told = job.parts[0][1]
                if len(job.parts) > 1 or rows != sorted(rows):
                    order = np.concatenate([rows for rows, _ in job.parts]).argsort()
                    told = Samples.join([part for _, part in job.parts])[order]
                job.flight.tell(told)
                self._go_on(job)
        return unasked
