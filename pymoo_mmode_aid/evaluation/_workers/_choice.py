"""The backend for what the user has asked for."""

import multiprocessing
from typing import Any

from pymoo.core.problem import Problem

from ._backends import AnyExecutor, Backend, LocalProcesses
from ._dask import DaskCluster, is_dask
from ._pools import PoolSettings


def backend_for(problem: Problem, executor: Any, workers: int | None, timeout: float | None) -> Backend:
    """Return the backend for these arguments of `DurableEvaluator`. It starts no process yet."""
    if executor is None:
        if workers is None and timeout is None:
            return Backend(problem)
        pool = PoolSettings(workers or 1, multiprocessing.get_context())
        return LocalProcesses(problem, timeout, pool, is_serial=pool.size == 1)
    if is_dask(executor):
        return DaskCluster(problem, timeout, executor)
    if settings := PoolSettings.of(executor):
        return LocalProcesses(problem, timeout, settings)
    return AnyExecutor(problem, timeout, executor)
