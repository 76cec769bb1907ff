"""An open journal and its workers: whatever is begun here is recorded as soon as it ends."""

import contextlib
import multiprocessing
import re
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path
from typing import Any

from pymoo.core.problem import LoopedElementwiseEvaluation, Problem

from .._checks import warn
from ._backends import AnyExecutor, Backend, LocalProcesses, PoolSettings
from ._dask import DaskCluster, is_dask
from ._journal import Journal
from ._model import Outcome, Request
from ._schema import Schema
from ._spool import Spool


class RunStopped(RuntimeError):
    """The run cannot go on. The message says all that is known of the cause."""


class Session:
    """The live part of a `DurableEvaluator`, for one problem. It is neither copied nor pickled."""

    def __init__(
        self, path: Path, problem: Problem, executor: Any, timeout: float | None, patience: int
    ) -> None:
        self.problem, self.schema = problem, Schema(problem)
        self.backend = _backend(problem, executor, timeout)
        self.journal = Journal(path, self.schema, create=True)
        self._spool = Spool(self.journal)
        self._spool.recover()
        self.running: dict[Future, str] = {}
        entries = self.journal.entries()
        self.unused = {entry.key for entry in entries}
        self._patience = patience
        # Until the model has shown that it works: the first designs begun and, as they end, their failures.
        self._first: dict[str, Outcome | None] | None = {}
        has_worked = any(entry.outcome.outputs is not None for entry in entries)
        self._familiar = {_kind(entry.outcome) for entry in entries} if has_worked else set()
        if entries and (change := self.schema.changed_parameter(self.journal.description)):
            warn(
                f"The model may have changed since the journal {path} was made ({change}). Its results "
                "are used all the same. If they no longer hold, use a new file."
            )
        if problem.elementwise and type(problem.elementwise_runner) is not LoopedElementwiseEvaluation:
            warn(
                "DurableEvaluator evaluates each design by itself, so the problem's elementwise_runner "
                "runs nothing in parallel. Remove it, and give the evaluator an executor."
            )

    def start(self, key: str, request: Request, handed_out: int | None = None) -> None:
        """Begin to evaluate the design that has this key."""
        if self._first is not None and len(self._first) < self._patience:
            self._first[key] = None
        if self.backend.is_local:
            request = replace(request, note=self._spool.slip(key, handed_out))
        self.running[self.backend.submit(request)] = key

    def collect(self, handed_out: int | None = None) -> list[tuple[str, Outcome]]:
        """Wait a moment at most, then record and return the evaluations that have ended."""
        ended = self._record(self.backend.ended(self.running), handed_out)
        if not self.running:
            self._spool.clear()
        for key, outcome in ended:
            self._watch_the_start(key, outcome)
        return ended

    def _record(self, futures: list[Future], handed_out: int | None) -> list[tuple[str, Outcome]]:
        ended, fault = [], None
        for future in futures:
            key = self.running.pop(future)
            try:
                ended.append((key, self.backend.outcome(future)))
            except Exception as error:
                fault = error
        if ended:
            self.journal.add(ended, handed_out)
        if fault is not None:
            raise RunStopped(
                f"The executor could not make an evaluation ({type(fault).__name__}: {fault}). No design was "
                f"blamed, and the journal {self.journal.path} holds all that finished: run again to resume."
            ) from fault
        return ended

    def _watch_the_start(self, key: str, outcome: Outcome) -> None:
        """Stop if the designs begun first all fail. The first to end would mislead: failing is quick."""
        if outcome.outputs is not None or _kind(outcome) in self._familiar:
            self._first = None
        if self._first is None or key not in self._first:
            return
        self._first[key] = outcome
        failures = [failure for failure in self._first.values() if failure is not None]
        if len(failures) >= self._patience:
            self.abort()
            self.journal.distrust_new_failures()  # the fault is probably not the designs'
            raise RunStopped(
                f"The first {len(failures)} evaluations all failed, so the run stops; the next run tries "
                "them again. If failures are this common, raise DurableEvaluator's patience. The first:\n\n"
                f"x = {next(iter(self._first))}\n{failures[0].traceback or failures[0].cause}"
            )

    def abort(self, handed_out: int | None = None) -> None:
        """Record what has ended, and give up the rest."""
        with contextlib.suppress(Exception):  # the reason to abort is the error to show
            self._record([future for future in self.running if future.done()], handed_out)
        for future in self.running:
            future.cancel()
        self.running.clear()

    def close(self) -> None:
        """Close the journal and end the processes."""
        self.abort()
        self.backend.close()
        with contextlib.suppress(OSError, ValueError):  # then the spool stays for the next run
            self._spool.recover()
        self.journal.close()


def _kind(outcome: Outcome) -> tuple[str, str]:
    """Return what failures of one kind share: the status, and the cause up to its first number."""
    return outcome.status, re.split(r"\d", outcome.cause, maxsplit=1)[0]


def _backend(problem: Problem, executor: Any, timeout: float | None) -> Backend:
    if executor is None:
        if timeout is None:
            return Backend(problem)
        return LocalProcesses(problem, timeout, PoolSettings(1, multiprocessing.get_context()))
    if is_dask(executor):
        return DaskCluster(problem, timeout, executor)
    if settings := PoolSettings.of(executor):
        return LocalProcesses(problem, timeout, settings)
    return AnyExecutor(problem, timeout, executor)
