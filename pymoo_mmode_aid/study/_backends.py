"""Where jobs are made: in this process, or in child processes of local threads or of a Dask cluster's.

A child for each thread also keeps runs from sharing the global random generators.
"""

import contextlib
import functools
import itertools
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent import futures
from typing import Any

from .._checks import require
from ._copies import pack
from ._process import Child, Refusal
from ._store import StudyError

Jobs = Iterable[tuple[Any, Callable[[], Any]]]  # each with a key
# It takes the jobs no sooner than it needs them, and yields each key with its answer.
Backend = Callable[[Jobs], Iterator[tuple[Any, Any]]]

_KEPT = "Finished runs are stored."
_CONNECT_SECONDS = 10
_LEAST_DASK_QUEUE = 64  # a cluster grows by the jobs that it sees waiting
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

# Each call of a study has children of its own: older ones would hold modules that were edited since.
_children: dict[int, tuple[str, Child]] = {}
_children_lock = threading.Lock()
_ended_calls: set[str] = set()


def in_this_process(announce: Callable[[Any], None], jobs: Jobs) -> Iterator[tuple[Any, Any]]:
    """Make the jobs one by one, giving each one's key to `announce` first."""
    for key, job in jobs:
        announce(key)
        yield key, job()


@contextlib.contextmanager
def on_local_cores(n_processes: int) -> Iterator[Backend]:
    """Make the jobs in child processes, which share the cores out among their numerical libraries."""
    n_threads = max(1, require("joblib", "study").cpu_count() // n_processes)
    call, pool = uuid.uuid4().hex, futures.ThreadPoolExecutor(n_processes)
    work = functools.partial(_in_child, call, dict.fromkeys(_THREAD_LIMITS, str(n_threads)))
    try:
        yield functools.partial(_spread, pool, work, 2 * n_processes)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        _end_call(call)


@contextlib.contextmanager
def on_dask(scheduler: Any) -> Iterator[Backend]:
    """Make the jobs on the cluster of a scheduler address or a client."""
    distributed = require("distributed", "dask")
    with contextlib.ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, distributed.Client):
            try:
                client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                raise StudyError(f"Cannot reach a Dask scheduler at {scheduler}: {error}") from error
            stack.enter_context(client)
        call, pool = uuid.uuid4().hex, client.get_executor(pure=False)
        queue_size = max(_LEAST_DASK_QUEUE, 2 * sum(client.nthreads().values()))
        try:
            yield functools.partial(_spread, pool, functools.partial(_in_child, call, {}), queue_size)
        finally:
            with contextlib.suppress(Exception):  # a cluster that is gone has nothing left to end
                pool.shutdown(wait=False)
                client.run(_end_call, call)


def _spread(
    pool: futures.Executor, work: Callable[[bytes], Any], queue_size: int, jobs: Jobs
) -> Iterator[tuple[Any, Any]]:
    waiting = iter(jobs)
    pending: dict[futures.Future[Any], Any] = {}
    while True:
        for key, job in itertools.islice(waiting, queue_size - len(pending)):
            pending[pool.submit(work, pack(job))] = key
        if not pending:
            return
        # Without a time-out, Windows would not deliver Ctrl-C.
        for future in futures.wait(pending, timeout=1, return_when=futures.FIRST_COMPLETED).done:
            yield pending.pop(future), _answer(future)


def _answer(future: futures.Future[Any]) -> Any:
    try:
        answer = future.result()
    except Exception as error:  # what a job raises is in its answer, so this is the cluster's failure
        answer = Refusal(f"{type(error).__name__}: {error}")
    if isinstance(answer, Refusal):
        raise StudyError(
            f"A worker could not take a run ({answer.cause}). Workers, and a Dask scheduler, must be able to "
            "import pymoo_mmode_aid and the modules of your algorithms and problems; n_jobs=1 (--jobs 1) "
            f"needs no worker. {_KEPT}"
        )
    return answer


def _in_child(call: str, environment: Mapping[str, str], job: bytes) -> Any:
    """Make a packed job in the child of this thread."""
    thread = threading.get_ident()
    with _children_lock:
        if call in _ended_calls:
            return Refusal("the study has ended")
        owner, child = _children.get(thread, ("", None))
        if child is None or owner != call or not child.is_alive:
            if child is not None:
                child.close()
            child = Child(environment)
            _children[thread] = call, child
    return child.call(job)


def _end_call(call: str) -> None:
    with _children_lock:
        _ended_calls.add(call)
        ended = [_children.pop(thread)[1] for thread, (owner, _) in list(_children.items()) if owner == call]
    with futures.ThreadPoolExecutor(len(ended) or 1) as pool:
        pool.map(Child.close, ended)
