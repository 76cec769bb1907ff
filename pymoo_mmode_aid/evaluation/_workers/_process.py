"""A child process that makes one job at a time, so that a crash or a time-out has no other victim.

A pool cannot tell which of its jobs took it down, nor stop one. Evaluations and studies' runs both use this.
"""

import contextlib
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
import traceback
import weakref
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ..._checks import require
from . import _trees
from ._guard import GUARD, new_mark
from ._trees import Tree

# It runs once in a new process, and returns the function that turns a job's bytes into the job.
Load = Callable[[], Callable[[bytes], Callable[[], Any]]]

# In a child: set once its job was interrupted, after which nothing that the job returns is a result.
ENDING = threading.Event()

_POLL_SECONDS = 0.2
_EXIT_SECONDS = 2.0
_START_ATTEMPTS = 3
# A process that is forked while another is being started would inherit that one's pipes.
_STARTING = threading.Lock()

# Each thread's child and its owner: a run, or a call of a study. An older child would hold older modules.
_kept: dict[int, tuple[str, "Child"]] = {}
_ended_owners: set[str] = set()
_KEEPING = threading.Lock()


class Crash(NamedTuple):
    """The answer if the process ended during the job."""

    ending: str  # such as "was killed by SIGSEGV"
    duration: float


class _Refusal(NamedTuple):
    text: str


class _Ended(BaseException):
    """Unwinds a job that is being ended, so that its `finally` and `with` blocks run."""


class Child:
    """Makes one job at a time, and is started anew after a crash or a time-out.

    `context` is one of `multiprocessing`, and `options` go to its `Process`.
    """

    def __init__(self, context: Any, load: Load, max_tasks: int | None = None, **options: Any) -> None:
        self._context, self._load, self._max_tasks, self._options = context, load, max_tasks, options
        self._process: Any = None
        self._dismiss: Callable[[], Any] = lambda: None
        self._is_busy = self._is_closed = False

    @property
    def is_alive(self) -> bool:
        return self._process is not None and self._process.is_alive()

    def start(self) -> None:
        """Start the process unless it is running, without waiting for it."""
        if self.is_alive:
            return
        self._dismiss()
        with _STARTING:
            if self._is_closed:
                raise RuntimeError("The run has ended.")
            self._pipe, far_end = self._context.Pipe()
            mark = new_mark()
            with far_end:
                process = self._context.Process(
                    target=_serve, args=(far_end, self._load, mark), daemon=True, **self._options
                )
                process.start()
            self._process, self._tree, self._n_tasks = process, Tree(process.pid, mark), 0
            GUARD.watch(self._tree)
            self._dismiss = weakref.finalize(self, _dismiss, process, self._tree, self._pipe, os.getpid())

    def call(self, job: bytes, timeout: float | None = None) -> Any:
        """Return the job's answer or a `Crash`, or raise TimeoutError. The time starts once it is loaded.

        A RuntimeError says that the job could not begin: the cause in its first line, and then details.
        """
        self._is_busy = True
        try:
            self._hand_over(job)
            start = time.perf_counter()
            try:
                answer = self._receive(timeout)
            except TimeoutError:
                _kill(self._process, self._tree)
                raise
            except EOFError:
                return Crash(_end_of(self._process, self._tree), time.perf_counter() - start)
            self._n_tasks += 1
            if self._n_tasks == self._max_tasks:
                self._dismiss()
            return answer
        finally:
            self._is_busy = False

    def _hand_over(self, job: bytes) -> None:
        """Wait until a process confirms the job. If it dies before that, the job is not to blame."""
        for _ in range(_START_ATTEMPTS):
            self.start()
            with contextlib.suppress(OSError):  # its death is noticed below
                self._pipe.send_bytes(job)
            try:
                self._receive(None)
                return
            except EOFError:
                end = _end_of(self._process, self._tree)
        raise RuntimeError(
            f"A worker process {end} before it could begin.\nIt must be able to import the problem's "
            "class, and a script must start its run under `if __name__ == '__main__':`."
        )

    def _receive(self, timeout: float | None) -> Any:
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while not self._has_news(max(0, min(_POLL_SECONDS, deadline - time.monotonic()))):
            # The job's own children can hold the pipe open after its death.
            if not self._process.is_alive() and not self._has_news(0):
                raise EOFError
            if time.monotonic() >= deadline:
                raise TimeoutError
        try:
            message = self._pipe.recv()
        except OSError:
            raise EOFError from None
        if isinstance(message, _Refusal):
            raise RuntimeError(f"A worker process cannot load its job: {message.text}")
        return message

    def _has_news(self, seconds: float) -> bool:
        try:
            return self._pipe.poll(seconds)
        except OSError:  # on Windows, if the other end is closed
            raise EOFError from None

    def close(self) -> None:
        """End the process, and the job that another thread may be waiting for."""
        with _STARTING:
            self._is_closed = True
        if self._process is not None:
            if self._is_busy:
                _kill(self._process, self._tree)
            self._dismiss()


def child_of_thread(owner: str, load: Load, environment: Mapping[str, str] | None = None) -> Child:
    """Return the child that this thread keeps for `owner`. `environment` sets variables that are not set."""
    thread = threading.get_ident()
    with _KEEPING:
        if owner in _ended_owners:
            raise RuntimeError("The run has ended.")
        if thread in _kept and _kept[thread][0] != owner:
            _kept.pop(thread)[1].close()
        if thread not in _kept:
            # Dask marks its workers as daemons, which may have no children. Ours leave with their parent.
            multiprocessing.current_process().daemon = False
            # Unlike a fork this is safe among threads, and unlike "spawn" it does not run the user's script.
            context = require("joblib.externals.loky.backend", "study").get_context("loky")
            _kept[thread] = owner, Child(context, load, env={**(environment or {}), **os.environ})
        return _kept[thread][1]


def end_children(owner: str) -> None:
    """End the children that this process's threads keep for `owner`, and let none start again."""
    with _KEEPING:
        _ended_owners.add(owner)
        ended = [_kept.pop(thread)[1] for thread, (whose, _) in list(_kept.items()) if whose == owner]
    close_all(ended)


def has_ended(owner: str) -> bool:
    """Return whether `end_children` was called for `owner`."""
    return owner in _ended_owners


def close_all(children: list[Child]) -> None:
    """Close children at the same time, since each may use up its grace."""
    threads = [threading.Thread(target=child.close) for child in children[1:]]
    for thread in threads:
        thread.start()
    for child in children[:1]:
        child.close()
    for thread in threads:
        thread.join()


def _dismiss(process: Any, tree: Tree, pipe: Any, owner: int) -> None:
    """Let an idle process leave in good order. A server that its jobs have detached is left running."""
    if os.getpid() != owner:  # a forked sibling has a copy of this finalizer
        return
    if process.is_alive():
        with contextlib.suppress(OSError):
            pipe.send_bytes(b"")
        process.join(_EXIT_SECONDS)
        if process.is_alive():
            _kill(process, tree)
        elif sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
    GUARD.forget(tree.mark)


def _end_of(process: Any, tree: Tree) -> str:
    """Clear up after a process that has died, and say how it did."""
    process.join(_POLL_SECONDS)
    _kill(process, tree)
    with _STARTING:  # starting a process reaps the dead ones, and their status is unknown meanwhile
        code = process.exitcode
    if code is None or code >= 0:
        return f"exited with status {code}"
    return f"was killed by {next((known.name for known in signal.Signals if known == -code), -code)}"


def _kill(process: Any, tree: Tree) -> None:
    """End a process and the programs that it started."""
    _trees.end([tree])
    if process.is_alive():  # as where psutil may not list processes
        with contextlib.suppress(OSError):
            os.kill(process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    process.join()
    GUARD.forget(tree.mark)


def _serve(pipe: Any, load: Load, mark: str) -> None:
    """Answer jobs until an empty one comes."""
    tree = Tree(os.getpid(), mark)

    def unwind(*_: Any) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_DFL if os.getpid() != tree.pid else lambda *_: None)
        if os.getpid() != tree.pid:  # a job's own forked process ends as it would without this handler
            signal.raise_signal(signal.SIGTERM)
        # The job's programs clean up first: `subprocess.run` kills its own as soon as it is interrupted.
        _trees.wait_for_end(_trees.members([tree]), _trees.PROGRAMS_GRACE_SECONDS)
        ENDING.set()
        raise _Ended

    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is the parent's to handle, and is no crash
    if sys.platform != "win32":
        os.setsid()  # a session of its own, which the job's programs join
    os.environ[mark] = "1"
    multiprocessing.current_process().daemon = False  # so that the job may start processes
    _bypass_progress_bar()
    with contextlib.suppress(_Ended):
        signal.signal(signal.SIGTERM, unwind)
        _answer_jobs(pipe, load)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if ENDING.is_set():
        _flush()
        signal.raise_signal(signal.SIGTERM)


def _answer_jobs(pipe: Any, load: Load) -> None:
    try:
        unpack = load()
        while packed := pipe.recv_bytes():
            job = unpack(packed)
            pipe.send(True)
            answer = job()
            if ENDING.is_set():  # the job has caught the request to end
                return
            _flush()  # a later kill must not lose what the job printed
            pipe.send(answer)
    except Exception as error:
        with contextlib.suppress(OSError):
            pipe.send(_Refusal(f"{type(error).__name__}: {error}\n{traceback.format_exc()}"))


def _flush() -> None:
    with contextlib.suppress(Exception):
        sys.stdout.flush()


def _bypass_progress_bar() -> None:
    """pymoo's bar routes all output through a lock, which a forked process may have inherited as held."""

    def direct(stream: Any) -> Any:
        while type(stream).__module__.startswith("alive_progress"):
            stream = getattr(stream, "_stream", sys.__stderr__)
        return stream

    sys.stdout, sys.stderr = direct(sys.stdout), direct(sys.stderr)
    for logger in (logging.root, *logging.root.manager.loggerDict.values()):
        for handler in getattr(logger, "handlers", ()):
            if "stream" in vars(handler):
                handler.stream = direct(handler.stream)
