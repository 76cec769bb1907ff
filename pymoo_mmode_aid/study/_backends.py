"""Where runs are made: on this machine through joblib, or on a Dask cluster."""

import contextlib
import functools
import os
import pickle
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor
from typing import Any

from .._checks import require
from ._store import Run, StudyError

Job = Callable[[], Run]

_KEPT = "Finished runs are stored."
_CONNECT_SECONDS = 10


def run_locally(jobs: Sequence[Job], n_jobs: int) -> Generator[Run, None, None]:
    """Yield each run as it finishes. With `n_jobs` 1 they are made in this process."""
    joblib = require("joblib", "study")
    # Batches would hold finished runs back, and a kill would lose them.
    parallel = joblib.Parallel(n_jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    try:
        yield from parallel(joblib.delayed(_in_worker)(job, os.getpid()) for job in jobs)
    except pickle.PicklingError as error:
        raise StudyError(
            "An algorithm or problem cannot be sent to a worker process, as happens when it holds a lock, "
            f"a file or a connection. Use n_jobs=1 (--jobs 1). {_KEPT}"
        ) from error
    except BrokenExecutor as error:
        raise StudyError(
            "A worker process died, from a crash, a lack of memory or a module that it cannot import. "
            f"{_KEPT} Repeat the call to go on, perhaps with fewer jobs."
        ) from error


def _in_worker(job: Job, owner: int) -> Run:
    if os.getppid() == owner:
        _exit_with(owner)
    return job()


@functools.cache
def _exit_with(parent: int) -> None:
    """End this worker when its parent is gone; a killed study cannot stop its workers itself."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def run_on_dask(jobs: Sequence[Job], scheduler: Any) -> Generator[Run, None, None]:
    """Yield each run as it finishes on the cluster of a scheduler address or a client."""
    distributed = require("distributed", "dask")
    with contextlib.ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, distributed.Client):
            try:
                client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                raise StudyError(f"Cannot reach a Dask scheduler at {scheduler}: {error}") from error
            stack.enter_context(client)
        pending: set[Any] = set()
        stack.callback(lambda: client.cancel(list(pending)))
        try:
            pending.update(client.submit(job, pure=False, priority=-place) for place, job in enumerate(jobs))
            for future in distributed.as_completed(pending, loop=client.loop):
                pending.remove(future)
                yield future.result()
        except Exception as error:  # what a run raises is in its record, so this is the cluster's failure
            raise StudyError(
                f"The Dask cluster could not make a run ({type(error).__name__}: {error}). Scheduler and "
                f"workers need pymoo_mmode_aid and the modules of your algorithms and problems. {_KEPT}"
            ) from error
