"""Where jobs are made: in this process, or in child processes of local threads or of a Dask cluster's.

A child for each thread also keeps runs from sharing the global random generators.
"""

import contextlib
import functools
import itertools
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent import futures
from typing import Any

from .._checks import require
from ..evaluation import OwnPrograms, child_of_thread, end_children, end_with_client, pack, unpack
from ._store import StudyError

Jobs = Iterable[tuple[Any, Callable[[], Any]]]  # each with a key
# It takes the jobs no sooner than it needs them, and yields each key with its answer.
Backend = Callable[[Jobs], Iterator[tuple[Any, Any]]]

_CONNECT_SECONDS = 10
_LEAST_DASK_QUEUE = 64  # a cluster grows by the jobs that it sees waiting
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def in_this_process(announce: Callable[[Any], None], jobs: Jobs) -> Iterator[tuple[Any, Any]]:
    """Make the jobs one by one, giving each one's key to `announce` first."""
    with contextlib.closing(OwnPrograms()) as programs:
        for key, job in jobs:
            announce(key)
            with programs.marking():
                answer = job()
            yield key, answer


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
        end_children(call)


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
            yield functools.partial(_spread, pool, functools.partial(_on_worker, call, client.id), queue_size)
        finally:
            with contextlib.suppress(Exception):  # a cluster that is gone has nothing left to end
                pool.shutdown(wait=False)
                client.run(end_children, call)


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
        return future.result()
    except Exception as error:  # what a job raises is in its answer, so this is the worker's failure
        cause = str(error).partition("\n")[0] or type(error).__name__
        raise StudyError(
            f"A run could not begin ({cause}). Workers, and a Dask scheduler, must be able to import "
            "pymoo_mmode_aid and the modules of your algorithms and problems; n_jobs=1 (--jobs 1) needs no "
            "worker. Finished runs are stored."
        ) from None


def _in_child(call: str, environment: Mapping[str, str], job: bytes) -> Any:
    """Return the answer to a packed job, or a `Crash`."""
    return child_of_thread(call, _load, environment).call(job)


def _on_worker(call: str, client: str, job: bytes) -> Any:
    end_with_client(call, client)
    return _in_child(call, {}, job)


def _load() -> Callable[[bytes], Any]:
    return unpack
