"""Evaluations on a Dask cluster.

Each thread of a Dask worker keeps the model in a child process. A crash or a time-out then leaves the worker
alive, and when a worker is lost all the same, no design is to blame and Dask runs its tasks elsewhere.
"""

import contextlib
import time
import uuid
from concurrent.futures import Future
from functools import partial
from typing import Any

from pymoo.core.problem import Problem

from .._checks import require
from ._backends import Backend, job_of, outcome_from
from ._copies import pack, unpack
from ._model import Outcome, Request
from ._process import child_of_thread, end_children

_RECOUNT_SECONDS = 1.0
_CLOSE_SECONDS = 10


def is_dask(executor: Any) -> bool:
    """Return whether this is a Dask client or its executor, without importing Dask."""
    names = {f"{kind.__module__}.{kind.__name__}" for kind in type(executor).__mro__}
    return bool(names & {"distributed.client.Client", "distributed.cfexecutor.ClientExecutor"})


class DaskCluster(Backend):
    """Hands evaluations to Dask's scheduler."""

    def __init__(self, problem: Problem, timeout: float | None, executor: Any) -> None:
        super().__init__(problem, timeout)
        self._executor = executor.get_executor() if hasattr(executor, "get_executor") else executor
        self._client, self.is_local = self._executor._client, False
        self._pickled_problem = pack(problem)
        self._run = uuid.uuid4().hex
        self._n_threads, self._counted = 0, -_RECOUNT_SECONDS
        self._is_used = False

    @property
    def n_workers(self) -> int:
        if time.monotonic() - self._counted >= _RECOUNT_SECONDS:  # workers come and go
            self._n_threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        return max(self._n_threads, 1)

    @property
    def capacity(self) -> None:
        return None  # an adaptive cluster grows with its queue

    def submit(self, request: Request) -> Future:
        self._is_used = True
        task = self._run, self._pickled_problem, pack(request), self._timeout
        return self._executor.submit(evaluate_design, *task, pure=False)

    def outcome(self, future: Future) -> Outcome:
        if future.cancelled():
            raise RuntimeError(
                "The Dask cluster has cancelled an evaluation, or is gone. Run again to resume."
            )
        if isinstance(future.exception(), require("distributed", "dask").KilledWorker):
            return Outcome("crashed", 0.0, cause="Every Dask worker that tried this design was lost")
        return future.result()

    def close(self) -> None:
        if self._is_used and self._client.status == "running":
            with contextlib.suppress(Exception):  # a cluster that is gone has taken its processes along
                self._client.run(end_children, self._run, on_error="ignore", callback_timeout=_CLOSE_SECONDS)


def evaluate_design(run: str, problem: bytes, request: bytes, timeout: float | None) -> Outcome:
    """The task that Dask runs, and shows under this name."""
    return outcome_from(child_of_thread(run, partial(_load, problem)), request, timeout)


def _load(problem: bytes) -> Any:
    return partial(job_of, unpack(problem))
