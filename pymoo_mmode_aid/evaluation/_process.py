"""The model in a process of its own, so that a crash or a time-out ends one evaluation and no other."""

import contextlib
import logging
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import traceback
import weakref
from collections.abc import Callable
from multiprocessing.connection import wait
from typing import Any

from pymoo.core.problem import Problem

from ._model import Outcome, evaluate

_POLL_SECONDS = 0.2
_EXIT_SECONDS = 2.0
_START_ATTEMPTS = 3
# A process that is forked while another is being started would inherit that one's pipes.
_STARTING = threading.Lock()


class ModelProcess:
    """Evaluates one design at a time, and is started anew after a crash or a time-out.

    `load` runs in the new process and returns the problem. `context` is one of `multiprocessing`.
    """

    def __init__(self, context: Any, load: Callable[[], Problem], max_tasks: int | None = None) -> None:
        self._context, self._load, self._max_tasks = context, load, max_tasks
        self._process: Any = None
        self._is_busy = self._is_closed = False

    @property
    def is_alive(self) -> bool:
        return self._process is not None and self._process.is_alive()

    def start(self) -> None:
        """Start the process unless it is running, without waiting for it."""
        if self.is_alive:
            return
        with _STARTING:
            if self._is_closed:
                raise RuntimeError("The run has ended.")
            self._pipe, far_end = self._context.Pipe()
            with far_end:
                process = self._context.Process(target=_serve, args=(far_end, self._load), daemon=True)
                process.start()
            self._process, self._n_tasks = process, 0
            self._dismiss = weakref.finalize(self, _dismiss, process, self._pipe, os.getpid())

    def evaluate(self, request: bytes, timeout: float | None) -> Outcome:
        """Return the outcome of a pickled `Request`. The time-out starts once the model is loaded."""
        self._is_busy = True
        try:
            self._hand_over(request)
            start = time.perf_counter()
            try:
                outcome = self._receive(timeout)
            except TimeoutError:
                _kill(self._process)
                return Outcome.timed_out(timeout or 0)
            except EOFError:
                cause = f"The model's process {_end_of(self._process)}"
                return Outcome("crashed", time.perf_counter() - start, cause=cause)
            self._n_tasks += 1
            if self._n_tasks == self._max_tasks:
                self._dismiss()
            return outcome
        finally:
            self._is_busy = False

    def _hand_over(self, request: bytes) -> None:
        """Wait until a process confirms the request. If it dies before that, the design is not to blame."""
        for _ in range(_START_ATTEMPTS):
            self.start()
            with contextlib.suppress(OSError):  # its death is noticed below
                self._pipe.send_bytes(request)
            try:
                self._receive(None)
                return
            except EOFError:
                end = _end_of(self._process)
        raise RuntimeError(
            f"A worker process {end} before it could evaluate. It must be able to import the problem's "
            "class, and a script must start its run under `if __name__ == '__main__':`."
        )

    def _receive(self, timeout: float | None) -> Any:
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while not self._pipe.poll(max(0, min(_POLL_SECONDS, deadline - time.monotonic()))):
            # The model's own children can hold the pipe open after its death.
            if not self._process.is_alive() and not self._pipe.poll():
                raise EOFError
            if time.monotonic() >= deadline:
                raise TimeoutError
        try:
            message = self._pipe.recv()
        except OSError:
            raise EOFError from None
        if isinstance(message, str):
            raise RuntimeError(f"A worker process cannot load the problem or a design:\n{message}")
        return message

    def close(self) -> None:
        """End the process, and the evaluation that another thread may be waiting for."""
        with _STARTING:
            self._is_closed = True
        if self._process is not None:
            if self._is_busy:
                _kill(self._process)
            self._dismiss()


def _dismiss(process: Any, pipe: Any, owner: int) -> None:
    """Let an idle process leave in good order."""
    if os.getpid() == owner and process.is_alive():  # a forked sibling has a copy of this finalizer
        with contextlib.suppress(OSError):
            pipe.send_bytes(b"")
        process.join(_EXIT_SECONDS)
        _kill(process)


def _end_of(process: Any) -> str:
    """Clear up after a process that has died, and say how it did."""
    process.join(_POLL_SECONDS)
    _kill(process)
    code = process.exitcode
    if code is None or code >= 0:
        return f"exited with status {code}"
    return f"was killed by {next((known.name for known in signal.Signals if known == -code), -code)}"


def _kill(process: Any) -> None:
    """End a process and, except on Windows, the programs that it started."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    if process.is_alive():  # it has no group of its own yet
        with contextlib.suppress(OSError):
            os.kill(process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    process.join()


def _serve(pipe: Any, load: Callable[[], Problem]) -> None:
    """Answer requests until an empty one comes. Text in place of an answer is the traceback of a fault."""
    if sys.platform != "win32":
        os.setsid()  # a group of its own, which the model's programs join and Ctrl-C does not reach
    multiprocessing.current_process().daemon = False  # so that the model may start processes
    _bypass_progress_bar()
    noting = threading.Lock()
    threading.Thread(target=_exit_with_parent, args=(os.getppid(), noting), daemon=True).start()
    try:
        problem = load()
        while pickled := pipe.recv_bytes():
            request = pickle.loads(pickled)
            pipe.send(True)
            pipe.send(evaluate(problem, request, noting))
    except Exception:
        with contextlib.suppress(OSError):
            pipe.send(traceback.format_exc())


def _bypass_progress_bar() -> None:
    """pymoo's bar routes all output through a lock, which a forked process may have inherited as held."""

    def direct(stream: Any) -> Any:
        while type(stream).__module__.startswith("alive_progress"):
            stream = stream._stream
        return stream

    sys.stdout, sys.stderr = direct(sys.stdout), direct(sys.stderr)
    for logger in (logging.root, *logging.root.manager.loggerDict.values()):
        for handler in getattr(logger, "handlers", ()):
            if "stream" in vars(handler):
                handler.stream = direct(handler.stream)


def _exit_with_parent(parent_id: int, noting: threading.Lock) -> None:
    """A run that was killed cannot stop its workers itself."""
    parent = multiprocessing.parent_process()
    sentinels = [] if parent is None or parent.sentinel is None else [parent.sentinel]
    while os.getppid() == parent_id and not wait(sentinels, _POLL_SECONDS):
        pass
    noting.acquire(timeout=_EXIT_SECONDS)  # a result that is in hand is noted first
    if sys.platform != "win32":
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)
