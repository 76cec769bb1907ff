"""Ending a process and every program that it started, after a chance to clean up.

Run as a script, this file is the guard: it waits for the death of the process that started it, and then ends
the trees that it was told of. It therefore imports nothing of the package, and psutil only when it is needed.
"""

import contextlib
import os
import sys
import time
from collections.abc import Collection
from typing import Any, NamedTuple

# The seconds from the request to end until the kill. A model waits for its programs during the first of them.
GRACE_SECONDS, PROGRAMS_GRACE_SECONDS = 3.0, 2.0

_POLL_SECONDS = 0.01
_KILL_ROUNDS = 5  # a program may start another just before it is killed
_SLACK_SECONDS = 60.0  # a guard starts a little after its first tree


class Tree(NamedTuple):
    """A process, if `pid` is not 0, and the programs that descend from it or have inherited `mark`.

    The mark is the name of an environment variable. It finds the programs whose parents have ended.
    """

    pid: int
    mark: str


def members(trees: Collection[Tree]) -> list[Any]:
    """Return the living processes of these trees, as psutil's objects."""
    import psutil

    roots, marks = {tree.pid for tree in trees} - {0}, {tree.mark for tree in trees}
    since = psutil.Process().create_time() - _SLACK_SECONDS  # no older process can have a mark
    found: list[Any] = []
    others: dict[int, list[Any]] = {}  # by parent
    for pid in psutil.pids():
        with contextlib.suppress(psutil.Error, OSError):
            process = psutil.Process(pid)
            is_member = pid in roots or (sys.platform != "win32" and os.getsid(pid) in roots)
            if not is_member and process.create_time() >= since:
                with contextlib.suppress(psutil.AccessDenied):
                    is_member = not marks.isdisjoint(process.environ())
            (found if is_member else others.setdefault(process.ppid(), [])).append(process)
    for process in found:  # it grows meanwhile
        found += others.pop(process.pid, [])
    return [process for process in found if process.pid != os.getpid() and _lives(process)]


def end(trees: Collection[Tree]) -> None:
    """Ask the processes of these trees to end, and kill those that outlast the grace."""
    import psutil

    # The roots hear first, or a model might take its program's end for a result.
    roots = {tree.pid for tree in trees}
    living = sorted(members(trees), key=lambda process: process.pid not in roots)
    for process in living:
        with contextlib.suppress(psutil.Error):
            process.terminate()
    wait_for_end(living, GRACE_SECONDS)
    for _ in range(_KILL_ROUNDS):
        if not (living := [*filter(_lives, living), *(members(trees) if living else ())]):
            return
        for process in living:
            with contextlib.suppress(psutil.Error):
                process.kill()
        wait_for_end(living, 10 * _POLL_SECONDS)


def wait_for_end(processes: list[Any], seconds: float) -> None:
    """Wait for processes to end. Unlike psutil's own function, it leaves their status to their parents."""
    deadline = time.monotonic() + seconds
    while any(map(_lives, processes)) and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)


def _lives(process: Any) -> bool:
    import psutil

    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _guard() -> None:
    """Read lines that add a tree, or name the mark of one to forget, until the other end is gone."""
    sys.path += sys.argv[1:]
    roots: dict[str, Any] = {}  # by mark
    for line in sys.stdin:
        mark, *pid = line.split()
        if pid:
            roots[mark] = _process(int(pid[0])) if int(pid[0]) else None
        else:
            del roots[mark]
    if roots:
        end([Tree(root.pid if root and not _is_reused(root) else 0, mark) for mark, root in roots.items()])


def _process(pid: int) -> Any:
    import psutil

    with contextlib.suppress(psutil.Error):
        return psutil.Process(pid)


def _is_reused(root: Any) -> bool:
    """Return whether a process has ended, and a stranger has its number."""
    return _process(root.pid) not in (None, root)


if __name__ == "__main__":
    _guard()
