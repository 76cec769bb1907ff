"""An open journal and its workers: whatever is begun here is recorded as soon as it ends."""

import contextlib
import math
import numbers
import time
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from pymoo.core.problem import LoopedElementwiseEvaluation

from .._checks import warn
from .._core.limits import evaluation_budget
from ._journal import Changes, Journal, Marks, Record, Schema, Slip, Spool, claimed
from ._outcome import Outcome
from ._workers import ANY_WORKER, Backend, Request, Watch

_MAX_FALSE_STARTS = 10
_SEARCHES_PER_WORKER = 4
_NO_MARKS = Marks()


class RunStopped(RuntimeError):
    """The run cannot go on. The message says all that is known of the cause."""


@dataclass
class _Job:
    """A design to evaluate. One without a key only checks a worker."""

    key: str | None
    request: Request
    marks: Marks = _NO_MARKS
    ticket: int = -1
    control: str = ""  # the key of `request.control`
    n_false_starts: int = 0


class Session:
    """The live part of a `DurableEvaluator`, for one problem. It is neither copied nor pickled."""

    def __init__(
        self, path: Path, schema: Schema, backend: Backend, patience: int, timeout: float | None
    ) -> None:
        self.problem, self.schema, self.backend = (problem := schema.problem), schema, backend
        self.journal = Journal(path, schema, create=True)
        self._spool = Spool(self.journal)
        self._real_path, self._has_paid = path.resolve(), False
        self._claim: contextlib.ExitStack | None = None
        self._part: dict[str, Any] | None = None
        with claimed(self._real_path):
            self._spool.recover()
        self._changes = Changes(self.journal, schema)
        self._drawn = set() if backend.dealer is None else backend.dealer.drawn
        self._drawn.update(name for part in self.journal.parts() for name in part.about.get("drawn", ()))
        self._learnt: dict[str, list[str]] = {"state": [], "drawn": []}  # as last stored
        entries = self.journal.entries()
        self._opened_at = self.journal.last_id
        latest = {entry.key: entry for entry in entries if not entry.marks.is_repeat}
        # The marks of the designs that have failed, and the outcomes that only answers have asked for.
        self.failed_earlier = {key: entry.marks for key, entry in latest.items() if entry.outcome.has_failed}
        self._from_answers = {
            key: entry.outcome
            for key, entry in latest.items()
            if entry.marks.for_answer and not entry.outcome.has_failed
        }
        self._adopted: list[Record] = []  # those of them that a search has asked for, and that wait for a row
        earlier = ((entry.key, entry.outcome) for entry in entries)
        self._watch = Watch(earlier, patience, timeout, partial(_fits, self.schema))
        self.running: dict[Future, _Job] = {}
        self._again: deque[_Job] = deque()  # submitted before, but not begun
        self._unrecorded: list[Record] = []
        self._latest: Request | None = None
        self._n_searches = 0  # for suspects, since one was last reached
        self._about: dict[str, Any] | None = None
        self.deadline: float | None = None
        self.excused: set[str] = set()
        schema.warn_of_options()
        self._changes.check()
        if problem.elementwise and type(problem.elementwise_runner) is not LoopedElementwiseEvaluation:
            warn(
                "DurableEvaluator evaluates each design by itself, so the problem's elementwise_runner "
                "runs nothing in parallel. Remove it, and give the evaluator workers= or an executor."
            )

    def claim(self) -> None:
        """Keep other scripts from the journal. Only a run that is under way waits for its turn."""
        if not self.is_claimed:
            with contextlib.ExitStack() as stack:
                stack.enter_context(claimed(self._real_path, patiently=self._has_paid))
                self._spool.recover()
                self._changes.check()
                self._claim = stack.pop_all()

    @property
    def is_claimed(self) -> bool:
        return self._claim is not None

    def unclaim(self) -> None:
        """Store what has been learnt about the model, and let other scripts use the journal."""
        claim, self._claim = self._claim, None
        if claim is not None:
            with claim, contextlib.suppress(OSError):  # no result depends on it
                self._changes.learn()
                learnt = {"state": sorted(self._changes.state), "drawn": sorted(self._drawn)}
                if self._part is not None and learnt != self._learnt:
                    self.journal.amend_part(learnt)
                    self._learnt = learnt

    def introduce(self, algorithm: Any, workers: int | None = None, handed_out: int | None = None) -> None:
        """Say which run evaluates from now on, if any, and for how many workers it chooses its designs.

        An asynchronous one says how far it has come. This begins a part of the journal, once a design starts.
        """
        self._about = {"mode": "other", "handed_out": handed_out, "workers": workers}
        self._about |= {"variables": self.schema.variables, "model": self._changes.model}
        if algorithm is not None:
            self._about |= {
                "mode": "batches" if handed_out is None else "asynchronous",
                "algorithm": type(algorithm).__name__,
                "seed": int(algorithm.seed) if isinstance(algorithm.seed, numbers.Integral) else None,
                "budget": evaluation_budget(algorithm.termination),
            }

    def evaluate(
        self, requests: Iterable[tuple[str, Request]], deadline: float | None, marks: Marks = _NO_MARKS
    ) -> Iterator[tuple[str, Outcome]]:
        """Yield each key's outcome as it ends. None starts after the deadline, except a session's first."""
        queue = deque(requests)
        self.deadline = deadline if self._has_paid else None
        while (queue and not self.is_late) or self.is_busy:
            while queue and self.has_room():
                self.start(*queue.popleft(), marks=marks)
                self.deadline = deadline
            yield from self.collect(self.wait())
        self.tidy()  # once a batch, since making and removing a file costs as much as a record

    @property
    def is_busy(self) -> bool:
        """Whether `collect` has more to return."""
        return bool(self.running or self._again or self._adopted)

    @property
    def is_late(self) -> bool:
        """Whether the time limit has passed."""
        return self.deadline is not None and time.time() >= self.deadline

    @property
    def _holds_back(self) -> bool:
        """Whether the next design should wait for one that is running."""
        dealer = self.backend.dealer
        return bool(self.running) and (self._watch.holds_back or (dealer is not None and dealer.is_waiting))

    def has_room(self, n_queued: int | None = None, limit: int | None = None) -> bool:
        """Return whether a design may start: if fewer than `limit` run, or `n_queued` wait for a worker.

        The queue is short, by default one design a worker, because an outage fails all of it at once.
        """
        n_workers = self.backend.n_workers
        if self.is_late or self._holds_back:
            return False
        if limit is None and n_workers is not None:
            limit = n_workers + (0 if self._watch.is_wary else n_workers if n_queued is None else n_queued)
        if not self.backend.queues:
            limit = min(filter(None, (limit, n_workers)), default=None)
        return len(self.running) + len(self._again) < (limit or math.inf)

    def start(
        self, key: str, request: Request, handed_out: int | None = None, marks: Marks = _NO_MARKS
    ) -> None:
        """Begin to evaluate the design that has this key."""
        if self._about is not None and self._about != self._part:
            self._spool.reserve()
            self.journal.begin_part(self._about)
            self._part, self._has_paid = self._about, True
            self._changes.add(self._about)
        known = None if any(marks) else self._from_answers.pop(key, None)
        if known is not None and set(request.wanted) <= set(known.outputs or ()):
            self._adopted.append(Record(key, known, None, marks))
            return
        slip = self._spool.slip(key, handed_out, marks, syncs=type(self.backend) is not Backend)
        self._latest = replace(request, note=slip, deadline=self.deadline)
        self._submit(_Job(key, self._latest, marks))

    def _submit(self, job: _Job) -> None:
        suspects = self._watch.suspects
        suspects = {ANY_WORKER} if job.key is None and ANY_WORKER in suspects else suspects - {ANY_WORKER}
        if suspects and not job.n_false_starts:
            job.control = self._watch.control()
            job.request = replace(job.request, suspects=suspects, control=self._design_of(job.control))
        elif job.request.suspects:
            job.request = replace(job.request, suspects=(), control=None)
        if self.backend.dealer is not None:
            job.request = replace(job.request, states=self.backend.dealer.deal())
        job.ticket = self._watch.begun()
        try:
            future = self.backend.submit(
                job.request if self.backend.is_local else replace(job.request, note=None)
            )
        except (RuntimeError, OSError) as error:
            self._stop(self._executor_fault(error))
        self.running[future] = job
        if not self.backend.is_local and job.key is not None:
            future.add_done_callback(partial(_note_on_arrival, job.request))

    def _design_of(self, key: str) -> Any:
        return self.schema.designs([key])[0]

    def wait(self) -> list[Future]:
        """Wait a moment at most, and return the evaluations that have ended."""
        return [] if self._adopted else self.backend.ended(self.running)

    def collect(self, futures: list[Future], handed_out: int | None = None) -> list[tuple[str, Outcome]]:
        """Record what `wait` has returned, and return the outcomes."""
        ended, fault = self._record(futures, handed_out)
        if fault is None and self._watch.outage is not None:
            fault = RunStopped(self._watch.outage)
        if fault is not None:
            self._stop(fault, handed_out)
        self._follow_up()
        return ended

    def tidy(self) -> None:
        """Empty the spool, unless it may hold a result that the journal lacks."""
        if not (self.running or self._unrecorded):
            self._spool.clear()

    def _follow_up(self) -> None:
        """Check a run of failures, and submit again what did not begin."""
        if self.is_late:
            self._again.clear()
            return
        if self._watch.suspects and self._latest is not None:
            check = _Job(None, replace(self._latest, design=None, note=None, deadline=None))
            if ANY_WORKER in self._watch.suspects:
                if all(job.key is not None for job in self.running.values()):
                    self._watch.pause()
                    self._submit(check)
            elif not self.is_busy and self._n_searches < _SEARCHES_PER_WORKER * (self.backend.n_workers or 1):
                self._n_searches += 1  # no design is left that could take the control to its suspect
                self._submit(check)
        while self._again and not self._holds_back:
            self._submit(self._again.popleft())

    def _record(
        self, futures: list[Future], handed_out: int | None
    ) -> tuple[list[tuple[str, Outcome]], Exception | None]:
        """Return the designs' outcomes, and the reason to stop if the executor or the journal gave one."""
        records = [replace(record, handed_out=handed_out) for record in self._adopted]
        self._adopted.clear()
        fault: Exception | None = None
        for future in futures:
            job = self.running.pop(future)
            try:
                if (outcome := self._outcome(job, future)) is not None and job.key is not None:
                    records.append(Record(job.key, outcome, handed_out, job.marks))
            except Exception as error:
                fault = self._executor_fault(error)
        if records and not self._unrecorded:
            try:
                self.journal.add(records)
            except OSError as error:
                fault, self._unrecorded = error, records
        else:
            self._unrecorded += records
        return [(record.key, record.outcome) for record in records], fault

    def _outcome(self, job: _Job, future: Future) -> Outcome | None:
        """Return what came of the job's own design, or None if it has yet to be evaluated."""
        outcome = self.backend.outcome(future)
        has_begun = outcome.status != "unstarted"
        if has_begun and self.backend.dealer is not None:
            self.backend.dealer.hear(outcome.drawn)
        is_control = has_begun and job.request.checks(outcome.worker)
        self._watch.ended(job.ticket, job.control if is_control else job.key or "", outcome, is_control)
        if is_control:
            self._n_searches = 0
        elif has_begun:
            return outcome
        if not has_begun:  # if that was for the time limit and it has not passed, the worker's clock is wrong
            job.request, job.n_false_starts = replace(job.request, deadline=None), job.n_false_starts + 1
            if job.n_false_starts == _MAX_FALSE_STARTS:
                raise RuntimeError("its workers are lost again and again")
        if job.key is not None:
            self._again.append(job)
        return None

    def _executor_fault(self, error: Exception) -> RunStopped:
        fault = RunStopped(
            f"The executor could not make an evaluation ({type(error).__name__}: {error}). No design was "
            f"blamed, and the journal {self.journal.path} holds all that finished: run again to resume."
        )
        fault.__cause__ = error
        return fault

    def _stop(self, fault: Exception, handed_out: int | None = None) -> Any:
        """Let the evaluations that have begun end, store them, and raise."""
        self._excuse()
        self.running = {
            future: job for future, job in self.running.items() if not self.backend.withdraw(future)
        }
        with contextlib.suppress(Warning):  # even as an error, a warning must not cost the results
            if any(not future.done() for future in self.running):
                warn(f"The run stops when its running evaluations are over. {str(fault).splitlines()[0]}")
        while self.running:
            self._record(self.backend.ended(self.running), handed_out)
        self._again.clear()
        self._excuse()
        if self._unrecorded:
            raise type(fault)(f"{fault} {self._keep_unrecorded()}") from None
        raise fault

    def _excuse(self) -> None:
        if self._watch.outage is not None:
            self.excused |= self._watch.in_doubt()
            with contextlib.suppress(OSError):  # then the failures stand, and the outage is the error to show
                self.journal.excuse(self.excused, self._opened_at)

    def _keep_unrecorded(self) -> str:
        return self._spool.keep([record for record in self._unrecorded if record.key not in self.excused])

    def abort(self, handed_out: int | None = None) -> None:
        """Record what has ended, and give up the rest."""
        if self.running:
            with contextlib.suppress(Exception):  # the reason to abort is the error to show
                self._record([future for future in self.running if future.done()], handed_out)
            if self._unrecorded:
                self._keep_unrecorded()
        for future in self.running:
            future.cancel()
        self.running.clear()
        self._adopted.clear()
        self._again.clear()

    def close(self) -> None:
        """Close the journal and end the processes."""
        self.abort()
        self.backend.close()
        if self.is_claimed and not self._unrecorded:  # otherwise the spool stays for the next run
            with contextlib.suppress(OSError, ValueError):
                self._spool.recover()
        self._spool.release(also_others=self.is_claimed)
        self.unclaim()
        self.journal.close()


def _fits(schema: Schema, key: str) -> bool:
    return bool(schema.fits([key])[0])


def _note_on_arrival(request: Request, future: Future) -> None:
    """Spool a result from another machine at once: the script may be busy, or waiting for the journal."""
    if not future.cancelled() and future.exception() is None and isinstance(request.note, Slip):
        outcome = future.result()
        if outcome.outputs is not None and not request.checks(outcome.worker):
            request.note(outcome)
