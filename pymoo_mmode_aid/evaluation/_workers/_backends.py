"""Where evaluations are made: in this process, in local processes, or on any other executor."""

import contextlib
import math
import os
import pickle
import time
import uuid
from collections import deque
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial
from queue import SimpleQueue
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from ..._checks import warn
from .._outcome import UNSTARTED, Outcome
from ._copies import Parcel, pack, unpack
from ._guard import OwnPrograms
from ._pools import PoolSettings, size_of, spare_thread
from ._process import ENDING, Child, Crash, close_all
from ._randomness import Dealer, Generators, reseed_globals
from ._request import Request, evaluate, evaluate_copy

_POLL_SECONDS = 0.05


class Backend:
    """Evaluates in this process. Its subclasses evaluate elsewhere."""

    is_local = True  # whether the workers see this machine's files
    queues = False  # whether it takes more evaluations than it has workers
    dealer: Dealer | None = None  # if the workers have copies of the model's generators

    def __init__(self, problem: Problem, timeout: float | None = None) -> None:
        self._problem, self._timeout = problem, timeout
        self._programs = OwnPrograms()

    @property
    def n_workers(self) -> int | None:
        """The number of evaluations that can run at once, if it is known."""
        return 1

    def submit(self, request: Request) -> Future:
        """Begin an evaluation."""
        future: Future = Future()
        future.set_result(self._evaluate_here(self._problem, request))
        return future

    def _evaluate_here(self, problem: Problem, request: Request) -> Outcome:
        with self._programs.marking():
            return evaluate(problem, request)

    def ended(self, futures: Collection[Future]) -> list[Future]:
        """Wait a moment at most, and return those of `futures` that need no more waiting."""
        if not any(future.done() for future in futures):
            wait(futures, _POLL_SECONDS, FIRST_COMPLETED)
        return [future for future in futures if future.done()]

    def outcome(self, future: Future) -> Outcome:
        """Return what came of a future that has ended. An exception is a fault of no design."""
        return future.result()

    def withdraw(self, future: Future) -> bool:
        """Cancel an evaluation if it is sure not to have begun, and return whether it was."""
        return future.cancel()

    def close(self) -> None:
        """Stop what still runs, as far as possible."""
        self._programs.close()


class LocalProcesses(Backend):
    """As many processes as a process pool has, started as it would start them.

    The pool itself is not used: the death of one of its workers would end all its evaluations, not say
    which design was the cause, and leave it broken. Nor can it stop a task.
    """

    queues = True

    def __init__(
        self, problem: Problem, timeout: float | None, pool: PoolSettings, is_serial: bool = False
    ) -> None:
        super().__init__(problem, timeout)
        self._shared, self.dealer = shared_objects(problem), Dealer(problem, is_serial)
        load = partial(_load, Parcel((problem, pool.initializer, pool.initargs)))
        takes_environment = pool.environment and pool.context.get_start_method() == "loky"
        options = {"env": pool.environment} if takes_environment else {}
        self._names = {
            Child(pool.context, load, pool.max_tasks, **options): f"worker {number + 1} of {pool.size}"
            for number in range(pool.size)
        }
        self._ready: SimpleQueue[Child] = SimpleQueue()
        self._to_start = deque(self._names)
        self._watchers = ThreadPoolExecutor(pool.size)

    @property
    def n_workers(self) -> int:
        return len(self._names)

    def submit(self, request: Request) -> Future:
        with explained_pickling():
            return self._watchers.submit(self._watch, pack(request, self._shared))

    def ended(self, futures: Collection[Future]) -> list[Future]:
        # Processes start in this thread, since a fork from a watcher could catch this one holding a lock.
        while self._to_start and len(self._names) - len(self._to_start) < len(futures):
            with explained_pickling():
                self._to_start[0].start()
            self._ready.put(self._to_start.popleft())
        return super().ended(futures)

    def _watch(self, request: bytes) -> Outcome:
        process = self._ready.get()
        try:
            return outcome_from(process, self._names[process], request, self._timeout)
        finally:
            (self._ready.put if process.is_alive else self._to_start.append)(process)

    def close(self) -> None:
        self._watchers.shutdown(wait=False, cancel_futures=True)
        close_all(list(self._names))
        for process in self._names:
            self._ready.put(process)  # for watchers that are waiting; it refuses to start
        self._watchers.shutdown()


@contextlib.contextmanager
def explained_pickling() -> Iterator[None]:
    """Say what to do about an object that cannot be pickled."""
    try:
        yield
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise TypeError(
            f"The problem or a design cannot be sent to a worker process ({error}). "
            "Open files, connections and locks inside _evaluate."
        ) from error


def shared_objects(problem: Problem) -> list[Any]:
    """Return the options of the problem's choices, which a model may compare with its own by identity."""
    variables = (getattr(problem, "vars", None) or {}).values()
    listed = [getattr(variable, "options", None) for variable in variables]
    ordered = (options for options in listed if isinstance(options, list | tuple | np.ndarray))
    return [option for options in ordered for option in options if type(option) not in (int, float, str)]


def _load(parcel: Parcel) -> Any:
    problem, initializer, arguments = parcel.open()
    return jobs_of(problem, initializer and partial(initializer, *arguments))


def jobs_of(
    problem: Problem, initialize: Callable[[], Any] | None = None
) -> Callable[[bytes], Callable[[], Outcome]]:
    """Prepare a child process for a problem, and return the function that unpacks its jobs."""
    reseed_globals()
    generators = Generators(problem)
    if initialize is not None:
        before = generators.states(generators.own)
        initialize()
        for name in generators.moved(before):  # it has seeded them on purpose
            del generators.own[name]
    shared = shared_objects(problem)

    def job(packed: bytes) -> Callable[[], Outcome]:
        worker, packed = pickle.loads(packed)
        request = unpack(packed, shared)
        if (note := request.note) is not None:
            request = replace(request, note=lambda outcome: None if ENDING.is_set() else note(outcome))
        return partial(evaluate_copy, problem, generators, request, worker)

    return job


def outcome_from(child: Child, worker: str, request: bytes, timeout: float | None) -> Outcome:
    """Have a child evaluate a packed `Request`, under the name `worker`."""
    try:
        answer = child.call(pickle.dumps((worker, request)), timeout)
    except TimeoutError:
        return Outcome.timed_out(timeout or 0, worker)
    if isinstance(answer, Crash):
        return Outcome(
            "crashed", answer.duration, cause=f"The model's process {answer.ending}", worker=worker
        )
    return answer


class AnyExecutor(Backend):
    """An executor of which nothing more is known, so an evaluation that times out can only be abandoned."""

    def __init__(self, problem: Problem, timeout: float | None, executor: Executor) -> None:
        super().__init__(problem, timeout)
        self._executor, self.is_local = executor, isinstance(executor, ThreadPoolExecutor)
        self.queues = timeout is None  # none may queue behind one that is stuck
        self._task = self._evaluate_here if self.is_local else partial(_evaluate_anywhere, _process_name())
        self.dealer = None if self.is_local else Dealer(problem)
        self._spares: list[Executor] = []  # a thread for each one that is stuck
        self._stuck: list[Future] = []  # those that nothing has replaced
        self._idle: list[Executor] = []
        self._busy: dict[Future, tuple[Executor, Request]] = {}
        self._started: dict[Future, float] = {}

    @property
    def n_workers(self) -> int | None:
        size = size_of(self._executor)
        return size and max(size - sum(not future.done() for future in self._stuck), 1)

    def submit(self, request: Request) -> Future:
        if self._stuck and sum(not future.done() for future in self._stuck) == size_of(self._executor):
            raise RuntimeError("every worker is stuck on a design that has timed out, and cannot be ended")
        executor = self._idle.pop() if self._idle else self._executor
        future = executor.submit(self._task, self._problem, request)
        if not isinstance(future, Future):
            with contextlib.suppress(Exception):
                future.cancel()
            raise TypeError(
                f"{type(executor).__name__} cannot be the executor: its submit returns a "
                f"{type(future).__name__}, not a concurrent.futures.Future. Use a Dask client, or a "
                "ThreadPoolExecutor with a model that submits its job and waits for it."
            )
        self._busy[future] = executor, request
        return future

    def ended(self, futures: Collection[Future]) -> list[Future]:
        done = super().ended(futures)
        if self._timeout is None:
            return done
        now = time.monotonic()
        running = [future for future in futures if future.running()]
        return done + [f for f in running if now - self._started.setdefault(f, now) > self._timeout]

    def outcome(self, future: Future) -> Outcome:
        executor, request = self._busy.pop(future)
        was_timed = self._started.pop(future, None) is not None
        if future.done():
            self._idle.append(executor)
            if not (was_timed or self.is_local) and future.result().duration > (self._timeout or math.inf):
                warn(
                    f"An evaluation has outlasted the time-out, because {type(executor).__name__} does not "
                    "say when its futures are running. Use workers= or a Dask client, or let the model "
                    "keep its own time limit."
                )
            return future.result()
        if isinstance(executor, ThreadPoolExecutor) and (spare := spare_thread(executor)):
            self._spares.append(spare)
            self._idle.append(spare)
        else:
            self._stuck.append(future)
        if request.suspects and not request.checks(""):  # the worker may be stuck on the control instead
            return UNSTARTED
        return Outcome.timed_out(self._timeout or 0)

    def close(self) -> None:
        super().close()
        for spare in self._spares:
            spare.shutdown(wait=False)


_MODULE_COPY = uuid.uuid4().hex  # with the process number, it tells processes of different machines apart
_reseeded: set[str] = set()


def _process_name() -> str:
    return f"{_MODULE_COPY}-{os.getpid()}"


def _evaluate_anywhere(script: str, problem: Problem, request: Request) -> Outcome:
    """The task for an executor that may run it in another process, on a new copy of the problem."""
    if (here := _process_name()) == script:
        return evaluate(problem, request)
    if here not in _reseeded:
        _reseeded.add(here)
        reseed_globals()
    return evaluate_copy(problem, Generators(problem), request, None)
