"""Evaluations on a Dask cluster.

Each thread of a Dask worker keeps the model in a child process. A crash or a time-out then leaves the worker
alive, and when a worker is lost all the same, no design is to blame and Dask runs its tasks elsewhere.
"""

import contextlib
import threading
import time
import uuid
from collections import Counter
from concurrent.futures import Future
from functools import partial
from typing import Any

from pymoo.core.problem import Problem

from ..._checks import require
from .._outcome import UNSTARTED, Outcome
from ._backends import Backend, explained_pickling, jobs_of, outcome_from, shared_objects
from ._copies import pack, unpack
from ._pools import client_of
from ._process import child_of_thread, end_children, has_ended
from ._randomness import Dealer
from ._request import Request

_RECOUNT_SECONDS = 1.0
_CLOSE_SECONDS = 10
_SCRIPT_POLL_SECONDS = 1.0
_LOSSES_TO_BLAME = 2  # workers that must have been lost while they evaluated the design

_followed: dict[str, threading.Thread] = {}  # in a Dask worker, by owner


def is_dask(executor: Any) -> bool:
    """Return whether this is a Dask client or its executor, without importing Dask."""
    names = {f"{kind.__module__}.{kind.__name__}" for kind in type(executor).__mro__}
    return bool(names & {"distributed.client.Client", "distributed.cfexecutor.ClientExecutor"})


class DaskCluster(Backend):
    """Hands evaluations to Dask's scheduler."""

    is_local = False
    queues = True  # an adaptive cluster grows with its queue

    def __init__(self, problem: Problem, timeout: float | None, executor: Any) -> None:
        super().__init__(problem, timeout)
        self._client = client_of(executor)
        self._executor = self._client.get_executor() if executor is self._client else executor
        with explained_pickling():
            self._pickled_problem, self._shared = pack(problem), shared_objects(problem)
        self._run, self.dealer = uuid.uuid4().hex, Dealer(problem)
        self._n_threads, self._counted = 0, -_RECOUNT_SECONDS
        self._labels: dict[Future, str] = {}
        self._is_used = False

    @property
    def n_workers(self) -> int:
        if time.monotonic() - self._counted >= _RECOUNT_SECONDS:  # workers come and go
            with contextlib.suppress(Exception):  # if the cluster is gone, its futures will say so
                self._n_threads = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        return max(self._n_threads, 1)

    def submit(self, request: Request) -> Future:
        self._is_used = True
        label = uuid.uuid5(uuid.NAMESPACE_OID, pack(request.design, self._shared).hex()).hex
        with explained_pickling():
            task = self._run, self._client.id, label, self._pickled_problem, pack(request, self._shared)
        future = self._executor.submit(evaluate_design, *task, self._timeout, pure=False)
        self._labels[future] = label
        return future

    def outcome(self, future: Future) -> Outcome:
        label = self._labels.pop(future)
        if future.cancelled():
            raise RuntimeError("the Dask cluster has cancelled an evaluation, or is gone")
        if not isinstance(future.exception(), require("distributed", "dask").KilledWorker):
            return future.result()
        # Dask holds a lost worker against all its tasks, also those that only waited there.
        n_begun = Counter(begun for _, begun in self._client.get_events(self._run))[label]
        if n_begun < _LOSSES_TO_BLAME:
            return UNSTARTED
        return Outcome("crashed", 0.0, cause="Every Dask worker that began this design was lost")

    def withdraw(self, future: Future) -> bool:
        return False  # Dask does not say whether it has begun

    def close(self) -> None:
        if self._is_used and self._client.status == "running":
            with contextlib.suppress(Exception):  # a cluster that is gone has taken its processes along
                self._client.run(end_children, self._run, on_error="ignore", callback_timeout=_CLOSE_SECONDS)


def evaluate_design(
    run: str, client: str, label: str, problem: bytes, request: bytes, timeout: float | None
) -> Outcome:
    """The task that Dask runs, and shows under this name."""
    worker = require("distributed", "dask").get_worker()
    worker.log_event(run, label)
    end_with_client(run, client)
    child = child_of_thread(run, partial(_load, problem))
    return outcome_from(child, f"the Dask worker {worker.address}", request, timeout)


def _load(problem: bytes) -> Any:
    return jobs_of(unpack(problem))


def end_with_client(owner: str, client: str) -> None:
    """In a Dask task: end the children of `owner` once the scheduler has lost the client with this id."""
    worker = require("distributed", "dask").get_worker()
    thread = threading.Thread(target=_follow, args=(owner, client, worker), daemon=True)
    if _followed.setdefault(f"{owner} {worker.id}", thread) is thread:
        thread.start()


def _follow(owner: str, client: str, worker: Any) -> None:
    def goes_on() -> bool:
        time.sleep(_SCRIPT_POLL_SECONDS)
        return not has_ended(owner) and worker.status.name in ("running", "paused", "closing_gracefully")

    def knows(client: str, dask_scheduler: Any) -> bool:  # a local function, so that it is sent by value
        return client in dask_scheduler.clients

    connect = partial(require("distributed", "dask").Client, security=worker.security, set_as_default=False)
    while goes_on():
        # A scheduler that does not answer says nothing about the script.
        with contextlib.suppress(Exception), connect(worker.scheduler.address) as own:
            while own.run_on_scheduler(knows, client):
                if not goes_on():
                    return
            end_children(owner)
