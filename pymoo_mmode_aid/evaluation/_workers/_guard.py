"""A small process that outlives a killed script, to end the script's workers and their programs.

No thread of a worker could be relied on for this: compiled code may keep it from ever running.
"""

import contextlib
import os
import subprocess
import sys
import threading
import uuid
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psutil

from . import _trees
from ._trees import Tree

# A console of its own, without a window. With none at all, a venv's launcher would open one for Python.
_WINDOWS_FLAGS = getattr(subprocess, "CREATE_NO_WINDOW", 0)


def new_mark() -> str:
    """Return the name of an environment variable that no process has yet."""
    return f"MMODE_AID_TREE_{uuid.uuid4().hex.upper()}"


class _Guard:
    """This process's line to its guard, which runs while there is a tree to watch."""

    def __init__(self) -> None:
        self._process: Any = None
        self._marks: set[str] = set()
        self._lock = threading.RLock()  # a finalizer may call at any moment

    def watch(self, tree: Tree) -> None:
        """Have a tree ended if this process dies."""
        with self._lock, contextlib.suppress(OSError):  # a run can do without its guard
            self._marks.add(tree.mark)
            if self._process is None:
                folder = Path(psutil.__file__).parents[1]
                self._process = subprocess.Popen(
                    [sys.executable, "-I", "-S", _trees.__file__, folder],
                    bufsize=0,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    start_new_session=True,  # out of the reach of Ctrl-C, and of a kill of the script's group
                    creationflags=_WINDOWS_FLAGS,
                )
            self._process.stdin.write(f"{tree.mark} {tree.pid}\n".encode())

    def forget(self, mark: str) -> None:
        """Leave a tree alone from now on."""
        with self._lock:
            if mark not in self._marks:  # as in a forked copy of this process
                return
            self._marks.remove(mark)
            if self._process is not None and self._marks:
                with contextlib.suppress(OSError):
                    self._process.stdin.write(f"{mark}\n".encode())
            elif self._process is not None:
                process, self._process = self._process, None
                with process:
                    process.kill()

    def disown(self) -> None:
        """In a forked process, let go of the parent's guard, which waits for its line to close."""
        if self._process is not None:
            self._process.stdin.close()
            self._process.poll()  # it learns that the guard is not its child, and so does not warn of it
        self._process, self._marks, self._lock = None, set(), threading.RLock()


GUARD = _Guard()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=GUARD.disown)


class OwnPrograms:
    """The programs that a model starts from this very process. They end if it is killed before `close`."""

    def __init__(self) -> None:
        self._mark, self._n_marking = new_mark(), 0
        self._is_watched, self._lock = False, threading.Lock()
        self.close = weakref.finalize(self, GUARD.forget, self._mark)

    @contextlib.contextmanager
    def marking(self) -> Iterator[None]:
        """Count the programs that start meanwhile as the model's. Several threads may do so at once."""
        with self._lock:
            if not self._is_watched and self.close.alive:
                GUARD.watch(Tree(0, self._mark))
            self._is_watched, self._n_marking = True, self._n_marking + 1
            os.environ[self._mark] = "1"
        try:
            yield
        finally:
            with self._lock:
                self._n_marking -= 1
                if not self._n_marking:
                    os.environ.pop(self._mark, None)
