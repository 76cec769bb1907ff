"""A child process that makes one job at a time, so that a crash has one known cause and no other victim.

Dask's workers may not use `multiprocessing`, and a pool cannot tell which of its jobs took it down.
"""

import contextlib
import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from typing import Any, BinaryIO, NamedTuple

from ._copies import unpack

_GRACE_SECONDS = 3
_BROKEN = (OSError, ValueError, EOFError, pickle.UnpicklingError)
# The pipes are set aside before any import, and what the user's code prints goes to standard error.
_START = f"""
import json, os, sys
jobs, answers = os.dup(0), os.dup(1)
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
os.dup2(2, 1)
sys.path[:] = json.loads(sys.argv.pop())
from {__name__} import serve
serve(jobs, answers)
"""


class Crash(NamedTuple):
    """The answer if the process ended during the job."""

    cause: str


class Refusal(NamedTuple):
    """The answer if the process could not load the job."""

    cause: str


class Child:
    """The parent's end. `environment` holds defaults for variables that are not set."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        self._busy = False
        self._process: Any = subprocess.Popen(
            [sys.executable, "-c", _START, json.dumps([str(entry) for entry in sys.path])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**environment, **os.environ},
        )

    @property
    def is_alive(self) -> bool:
        """Whether it can take another job."""
        return self._process.poll() is None

    def call(self, job: bytes) -> Any:
        """Return what the packed function returns, or a `Crash` or `Refusal`."""
        self._busy, loaded = True, False
        try:
            _send(job, self._process.stdin)
            if refusal := pickle.load(self._process.stdout):
                return refusal
            loaded = True
            return pickle.load(self._process.stdout)
        except _BROKEN:
            self._busy = False
            return (Crash if loaded else Refusal)(_ending(self.close()))
        finally:
            self._busy = False

    def close(self) -> int:
        """End the process, at once if it has a job, and return its exit status."""
        if self._busy:
            self._process.kill()
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        try:
            self._process.wait(_GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
        self._process.stdout.close()
        return self._process.wait()


def _ending(status: int) -> str:
    if status >= 0:
        return f"the process ended with exit status {status}"
    name = {known.value: known.name for known in signal.Signals}.get(-status, f"signal {-status}")
    return f"the process was killed by {name}" + ", perhaps for lack of memory" * (name == "SIGKILL")


def _send(message: Any, pipe: BinaryIO) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def serve(job_pipe: int, answer_pipe: int) -> None:
    """The child's end: answer jobs until the parent closes the pipe or is gone."""
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is the parent's to handle, and is no crash
    if hasattr(os, "register_at_fork"):  # a pool of the user's must not hold the pipe open after a crash
        void = os.open(os.devnull, os.O_WRONLY)
        os.register_at_fork(after_in_child=lambda: os.dup2(void, answer_pipe, inheritable=False))
    inbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
    threading.Thread(target=_receive, args=(job_pipe, inbox), daemon=True).start()
    with contextlib.suppress(BrokenPipeError), open(answer_pipe, "wb") as answers:
        while (data := inbox.get()) is not None:
            try:
                job = unpack(data)
            except Exception as error:
                _send(Refusal(f"{type(error).__name__}: {error}"), answers)
                continue
            _send(None, answers)
            answer = job()
            sys.stdout.flush()
            _send(answer, answers)


def _receive(job_pipe: int, inbox: queue.SimpleQueue[bytes | None]) -> None:
    """Pass the jobs on. A killed study cannot stop its children, so this also ends a job in progress."""
    with contextlib.suppress(*_BROKEN), open(job_pipe, "rb") as jobs:
        while True:
            inbox.put(pickle.load(jobs))
    inbox.put(None)
    time.sleep(_GRACE_SECONDS)
    os._exit(1)
