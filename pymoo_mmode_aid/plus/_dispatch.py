"""Handing out the points that searches ask for, and sorting the results in whatever order those come."""

from dataclasses import dataclass, field

import numpy as np

from .._core.points import Points
from .._numerics.neighbours import row_keys
from ..solvers import Samples
from ._flight import Flight
from .knowledge import Knowledge

_PATIENCE = 20  # times the evaluations under way: how long a result is waited for


@dataclass(eq=False)
class Job:
    """A search, and how far its last request has come. `charge` is None if it costs its emitter nothing."""

    flight: Flight
    arm: int
    charge: float | None
    is_urgent: bool
    n_unsent: int = 0
    n_missing: int = 0
    n_told_when_sent: int = 0
    parts: list[tuple[list[int], Samples]] = field(default_factory=list)

    @property
    def expected_cost(self) -> float:
        """The evaluations that it will have taken when it ends."""
        return max(self.charge or np.inf, 1.5 * self.flight.n_eval)

    def answer(self) -> Samples:
        """Return the results of its request, in order."""
        rows = [row for rows, _ in self.parts for row in rows]
        told = self.parts[0][1] if len(self.parts) == 1 else Samples.join([part for _, part in self.parts])
        return told if rows == sorted(rows) else told[np.argsort(rows)]


class Dispatch:
    """The requests of the running `jobs`. Each point goes out with a tag, and comes back with it.

    A result that cannot be had is answered by a blank: a failure with the number -1.
    """

    def __init__(self, known: Knowledge) -> None:
        self._known = known
        self.jobs: list[Job] = []
        self._waiting: dict[int, tuple[Job, int, int]] = {}  # by tag: the job, its row and the design's key
        self._repeats: dict[int, np.ndarray] = {}  # by tag: the codes
        self._n_tags = 1 << 41  # tags of earlier releases are smaller
        self.n_unsent = 0

    @property
    def n_under_way(self) -> int:
        """The number of points that were handed out and have no result yet."""
        return len(self._waiting)

    def request(self, job: Job) -> None:
        """Queue the points that a job now wants."""
        job.n_unsent = job.n_missing = len(job.flight.wanted)
        job.parts = []
        self.n_unsent += job.n_unsent

    def remove(self, job: Job) -> None:
        """Forget a job. Results that it still waits for will belong to nobody."""
        self.jobs.remove(job)
        self.n_unsent -= job.n_unsent
        if job.n_missing > job.n_unsent:
            self._waiting = {tag: owner for tag, owner in self._waiting.items() if owner[0] is not job}

    def hand_out(self, n: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the codes and tags of at most `n` points. Urgent searches go first, then the oldest.

        So a search keeps its workers until it ends, and the youngest makes do with what is left.
        """
        space, first_tag = self._known.space, self._n_tags
        parts, owners = [np.empty((0, space.n_var))], list[tuple[Job, int]]()
        for job in sorted((job for job in self.jobs if job.n_unsent), key=lambda job: not job.is_urgent):
            if not (n_rows := min(job.n_unsent, n - len(owners))):
                break
            first = len(job.flight.wanted) - job.n_unsent
            parts.append(job.flight.wanted[first : first + n_rows])
            owners += [(job, row) for row in range(first, first + n_rows)]
            job.n_unsent, job.n_told_when_sent = job.n_unsent - n_rows, self._known.log.n_told
        X = space.from_unit(np.concatenate(parts))
        self._n_tags, self.n_unsent = first_tag + len(X), self.n_unsent - len(X)
        for tag, (owner, key) in enumerate(zip(owners, row_keys(X).tolist(), strict=True), first_tag):
            self._waiting[tag] = *owner, key
        return X, np.arange(first_tag, self._n_tags)

    def repeated(self, X: np.ndarray, tags: np.ndarray) -> None:
        """Hear of points that will not be evaluated, because they were before or are under way."""
        self._repeats.update(zip(tags.tolist(), X, strict=True))

    def deliver(self, points: Points, samples: Samples) -> tuple[list[Job], list[int]]:
        """Store results with their jobs. Return those jobs, and the rows that belong to none."""
        tags = points.tags
        if (tags < 0).any() and self._waiting:  # they may have come back as new individuals
            by_key = {key: tag for tag, (_, _, key) in self._waiting.items()}
            tags = np.where(tags < 0, [by_key.pop(key, -1) for key in row_keys(points.X).tolist()], tags)
        unasked = [row for row, tag in enumerate(tags.tolist()) if tag not in self._waiting]
        return self._store(tags.tolist(), samples, is_paid=True), unasked

    def deliver_unevaluated(self, width: float) -> list[Job]:
        """Answer repeats from the log, and by blanks what is lost or forgotten. Return the jobs concerned."""
        log, jobs = self._known.log, []
        self._repeats = {tag: code for tag, code in self._repeats.items() if tag in self._waiting}
        oldest, blanks = log.n_told - _PATIENCE * max(width, 10), []
        if any(job.n_missing > job.n_unsent and job.n_told_when_sent < oldest for job in self.jobs):
            blanks = [tag for tag, (job, _, _) in self._waiting.items() if job.n_told_when_sent < oldest]
        if self._repeats:
            tags, rows = np.array(list(self._repeats)), log.find(np.array(list(self._repeats.values())))
            jobs = self._store(tags[rows >= 0].tolist(), log.samples(rows[rows >= 0]), is_paid=False)
            # A repeat of a design that is under way has a later tag than that design.
            first = next((tag for tag in self._waiting if tag not in self._repeats), np.inf)
            blanks += tags[(rows < 0) & (tags < first)].tolist()
        if blanks := [tag for tag in dict.fromkeys(blanks) if tag in self._waiting]:
            U = np.array([job.flight.wanted[row] for job, row, _ in map(self._waiting.__getitem__, blanks)])
            n, graph = len(U), self._known.graph
            F, C = np.full((n, graph.F.shape[1]), np.nan), np.zeros((n, graph.C.shape[1]))
            jobs += self._store(blanks, Samples(np.full(n, -1), U, F, C, np.full(n, np.inf)), is_paid=False)
        return list(dict.fromkeys(jobs))

    def _store(self, tags: list[int], samples: Samples, is_paid: bool) -> list[Job]:
        by_job: dict[Job, tuple[list[int], list[int]]] = {}
        for position, tag in enumerate(tags):
            if (owner := self._waiting.pop(tag, None)) is not None:
                rows, positions = by_job.get(owner[0]) or by_job.setdefault(owner[0], ([], []))
                rows.append(owner[1])
                positions.append(position)
        for job, (rows, positions) in by_job.items():
            job.parts.append((rows, samples[np.array(positions)]))
            job.n_missing -= len(rows)
            job.flight.n_eval += is_paid * len(rows)
        return list(by_job)
