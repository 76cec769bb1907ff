"""Where evaluations are made: in this process, in local processes, or on any other executor."""

import contextlib
import pickle
import time
from collections import deque
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial
from queue import SimpleQueue
from typing import Any

from pymoo.core.problem import Problem

from ._model import Outcome, Request, evaluate
from ._process import FINISHING, Child, Crash

_POLL_SECONDS = 0.05


class Backend:
    """Evaluates in this process. Its subclasses evaluate elsewhere."""

    def __init__(self, problem: Problem, timeout: float | None = None) -> None:
        self._problem, self._timeout = problem, timeout
        self.is_local = True  # whether the workers see this machine's files

    @property
    def n_workers(self) -> int | None:
        """The number of evaluations that can run at once, if it is known."""
        return 1

    @property
    def capacity(self) -> int | None:
        """The number of evaluations that may be submitted at once, or None for any number."""
        return self.n_workers

    def submit(self, request: Request) -> Future:
        """Begin an evaluation."""
        future: Future = Future()
        future.set_result(evaluate(self._problem, request))
        return future

    def ended(self, futures: Collection[Future]) -> list[Future]:
        """Wait a moment at most, and return those of `futures` that need no more waiting."""
        wait(futures, _POLL_SECONDS, FIRST_COMPLETED)
        return [future for future in futures if future.done()]

    def outcome(self, future: Future) -> Outcome:
        """Return what came of a future that has ended. An exception is a fault of no design."""
        return future.result()

    def close(self) -> None:
        """Stop what still runs, as far as possible."""


@dataclass(frozen=True)
class PoolSettings:
    """How a process pool starts its workers."""

    size: int
    context: Any
    initializer: Callable[..., Any] | None = None
    initargs: tuple[Any, ...] = ()
    max_tasks: int | None = None

    @classmethod
    def of(cls, pool: Any) -> "PoolSettings | None":
        """Return the settings of Python's or joblib's `ProcessPoolExecutor`, and None for anything else."""
        if not any(kind.__name__ == "ProcessPoolExecutor" for kind in type(pool).__mro__):
            return None
        context = getattr(pool, "_mp_context", None) or pool._context
        max_tasks = getattr(pool, "_max_tasks_per_child", None)
        return cls(pool._max_workers, context, pool._initializer, pool._initargs, max_tasks)


class LocalProcesses(Backend):
    """As many processes as a process pool has, started as it would start them.

    The pool itself is not used: the death of one of its workers would end all its evaluations, not say
    which design was the cause, and leave it broken. Nor can it stop a task.
    """

    def __init__(self, problem: Problem, timeout: float | None, pool: PoolSettings) -> None:
        super().__init__(problem, timeout)
        load = partial(_load, problem, pool.initializer, pool.initargs)
        self._processes = [Child(pool.context, load, pool.max_tasks) for _ in range(pool.size)]
        self._ready: SimpleQueue[Child] = SimpleQueue()
        self._to_start = deque(self._processes)
        self._watchers = ThreadPoolExecutor(len(self._processes))

    @property
    def n_workers(self) -> int:
        return len(self._processes)

    @property
    def capacity(self) -> None:
        return None

    def submit(self, request: Request) -> Future:
        with _explained_pickling():
            pickled = pickle.dumps(request)
        return self._watchers.submit(self._watch, pickled)

    def ended(self, futures: Collection[Future]) -> list[Future]:
        # Processes start in this thread, since a fork from a watcher could catch this one holding a lock.
        while self._to_start and len(self._processes) - len(self._to_start) < len(futures):
            with _explained_pickling():
                self._to_start[0].start()
            self._ready.put(self._to_start.popleft())
        return super().ended(futures)

    def _watch(self, request: bytes) -> Outcome:
        process = self._ready.get()
        try:
            return outcome_from(process, request, self._timeout)
        finally:
            (self._ready.put if process.is_alive else self._to_start.append)(process)

    def close(self) -> None:
        self._watchers.shutdown(wait=False, cancel_futures=True)
        for process in self._processes:
            process.close()
        for process in self._processes:
            self._ready.put(process)  # for watchers that are waiting; it refuses to start
        self._watchers.shutdown()


@contextlib.contextmanager
def _explained_pickling() -> Iterator[None]:
    try:
        yield
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise TypeError(
            f"The problem or a design cannot be sent to a worker process ({error}). Define its classes "
            "and functions at the top of a module, and open files and connections inside _evaluate."
        ) from error


def _load(problem: Problem, initializer: Callable[..., Any] | None, arguments: tuple[Any, ...]) -> Any:
    if initializer is not None:
        initializer(*arguments)
    return partial(job_of, problem)


def job_of(problem: Problem, request: bytes) -> Callable[[], Outcome]:
    """Return the evaluation of a pickled `Request`, as a child's job."""
    return partial(evaluate, problem, pickle.loads(request), FINISHING)


def outcome_from(child: Child, request: bytes, timeout: float | None) -> Outcome:
    """Have a child evaluate a pickled `Request`."""
    try:
        answer = child.call(request, timeout)
    except TimeoutError:
        return Outcome.timed_out(timeout or 0)
    if isinstance(answer, Crash):
        return Outcome("crashed", answer.duration, cause=f"The model's process {answer.ending}")
    return answer


class AnyExecutor(Backend):
    """An executor of which nothing more is known, so an evaluation that times out can only be abandoned."""

    def __init__(self, problem: Problem, timeout: float | None, executor: Executor) -> None:
        super().__init__(problem, timeout)
        self._executor, self.is_local = executor, isinstance(executor, ThreadPoolExecutor)
        self._spares: list[Executor] = []  # a thread for each one that is stuck
        self._idle: list[Executor] = []
        self._busy: dict[Future, Executor] = {}
        self._started: dict[Future, float] = {}

    @property
    def n_workers(self) -> int | None:
        return getattr(self._executor, "_max_workers", None) or getattr(self._executor, "num_workers", None)

    @property
    def capacity(self) -> int | None:
        return None if self._timeout is None else self.n_workers  # none may queue behind one that is stuck

    def submit(self, request: Request) -> Future:
        executor = self._idle.pop() if self._idle else self._executor
        future = executor.submit(evaluate, self._problem, request)
        self._busy[future] = executor
        return future

    def ended(self, futures: Collection[Future]) -> list[Future]:
        done = super().ended(futures)
        if self._timeout is None:
            return done
        now = time.monotonic()
        running = [future for future in futures if future.running()]
        return done + [f for f in running if now - self._started.setdefault(f, now) > self._timeout]

    def outcome(self, future: Future) -> Outcome:
        executor = self._busy.pop(future)
        self._started.pop(future, None)
        if future.done():
            self._idle.append(executor)
            return future.result()
        if isinstance(executor, ThreadPoolExecutor):
            self._spares.append(
                ThreadPoolExecutor(1, initializer=executor._initializer, initargs=executor._initargs)
            )
            self._idle.append(self._spares[-1])
        return Outcome.timed_out(self._timeout or 0)

    def close(self) -> None:
        for spare in self._spares:
            spare.shutdown(wait=False)
