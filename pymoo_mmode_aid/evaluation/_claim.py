"""A lock beside the journal, by which one script at a time evaluates for it.

The system lifts the lock when its process dies, and a forked worker does not inherit it.
"""

import contextlib
import errno
import os
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

_WAIT_SECONDS = 2.0  # enough for a script that is just ending
_POLL_SECONDS = 0.02
_TAKEN = (errno.EACCES, errno.EAGAIN, errno.EDEADLK)

# The system's locks do not keep a process's own threads apart. Each item is a process number and a path.
_held: dict[tuple[int, str], threading.Lock] = {}


def lock(descriptor: int) -> bool:
    """Lock the first byte of an open file until it is closed, and return False if another process has."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB, 1)
    except OSError as error:
        if error.errno in _TAKEN:
            return False
        raise
    return True


def without_locks(path: Path, detail: object) -> OSError:
    """Return the error for a journal on a file system that cannot lock."""
    return OSError(
        f"Cannot use the journal {path}: its file system does not support locks ({detail}). "
        "Keep the journal on a local disk, or mount this one with locks."
    )


@contextlib.contextmanager
def claimed(journal: Path, *, patiently: bool = False) -> Iterator[None]:
    """Keep other scripts from evaluating. If one is, refuse after a moment, or else wait `patiently`."""
    path = f"{journal}-lock"
    among_threads = _held.setdefault((os.getpid(), path), threading.Lock())
    deadline = time.monotonic() + _WAIT_SECONDS
    while True:
        with contextlib.ExitStack() as stack:
            if among_threads.acquire(blocking=False):
                stack.callback(among_threads.release)
                if _lock_file(journal, path, stack):
                    yield
                    return
        if not patiently and time.monotonic() > deadline:
            raise OSError(
                f"Another run is using the journal {journal}. Let it end, or stop it, and run again. "
                "To use more cores or machines, give one run more workers."
            )
        time.sleep(_POLL_SECONDS)


def _lock_file(journal: Path, path: str, stack: contextlib.ExitStack) -> bool:
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError:  # in a folder that is full or read-only; the journal can still answer, but not record
        return True
    # Windows removes no open file. Elsewhere it must go while it is locked, or two could hold it.
    if sys.platform == "win32":
        stack.callback(remove_own, path, os.getpid())
    stack.callback(os.close, descriptor)
    try:
        is_locked = lock(descriptor) and os.path.samestat(os.fstat(descriptor), os.stat(path))
    except FileNotFoundError:  # its last holder has just removed it
        return False
    except OSError as error:
        raise without_locks(journal, error.strerror) from None
    if is_locked and sys.platform != "win32":
        stack.callback(remove_own, path, os.getpid())
    return is_locked


def remove_own(path: str | Path, owner: int) -> None:
    """Remove a file if that is possible, unless this process is only a fork of its `owner`."""
    if os.getpid() == owner:
        with contextlib.suppress(OSError):
            os.unlink(path)
