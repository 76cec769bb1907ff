"""The settings of the user's pools. No executor makes them public, so this file alone reads private names.

Where a name is missing, an error says so: a process pool that was taken for just any executor would lose
its time-outs.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any


def size_of(executor: Any) -> int | None:
    """Return the number of an executor's workers, if it tells."""
    sizes = (getattr(executor, name, None) for name in ("num_workers", "max_workers", "_max_workers"))
    return next((size for size in sizes if isinstance(size, int) and size > 0), None)


@dataclass(frozen=True)
class PoolSettings:
    """How a process pool starts its workers."""

    size: int
    context: Any
    initializer: Callable[..., Any] | None = None
    initargs: tuple[Any, ...] = ()
    max_tasks: int | None = None
    environment: dict[str, str] | None = None

    @classmethod
    def of(cls, pool: Any) -> "PoolSettings | None":
        """Return the settings of Python's or loky's `ProcessPoolExecutor`, and None for anything else."""
        if not any(kind.__name__ == "ProcessPoolExecutor" for kind in type(pool).__mro__):
            return None
        try:
            settings = cls(pool._max_workers, None, pool._initializer, pool._initargs)
            if hasattr(pool, "_context"):  # loky's
                return replace(settings, context=pool._context, environment=pool._env)
            max_tasks = pool._max_tasks_per_child if sys.version_info >= (3, 11) else None
            return replace(settings, context=pool._mp_context, max_tasks=max_tasks)
        except AttributeError as error:
            raise TypeError(
                f"The settings of this version of ProcessPoolExecutor cannot be read ({error}). "
                "Leave the pool out, and give DurableEvaluator the number of processes as workers=."
            ) from None


def spare_thread(pool: ThreadPoolExecutor) -> ThreadPoolExecutor | None:
    """Return a pool of one thread that is initialised as those of `pool` are, if that is known."""
    if hasattr(pool, "_initializer"):
        return ThreadPoolExecutor(1, initializer=pool._initializer, initargs=pool._initargs)
    context = getattr(pool, "_create_worker_context", lambda: None)()  # from Python 3.14
    initialize = getattr(context, "initialize", None)
    return None if initialize is None else ThreadPoolExecutor(1, initializer=initialize)


def client_of(executor: Any) -> Any:
    """Return the Dask client that this is, or whose executor this is."""
    client = executor if hasattr(executor, "get_executor") else getattr(executor, "_client", None)
    if client is None:
        raise TypeError("This executor of Dask does not name its client. Give the Client itself.")
    if client.asynchronous:
        raise TypeError("An asynchronous Dask client cannot be used. Make one with asynchronous=False.")
    return client
