"""A lock beside the journal, by which one script at a time evaluates for it.

The system lifts the lock when its process dies, and a forked worker does not inherit it.
"""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

_WAIT_SECONDS = 2.0  # enough for a script that is just ending


@contextlib.contextmanager
def claimed(journal: Path, *, patiently: bool = False) -> Iterator[None]:
    """Keep other scripts from evaluating. If one is, refuse after a moment, or else wait `patiently`."""
    lock = FileLock(path := f"{journal}-lock", thread_local=False, fallback_to_soft=False)
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(lock.acquire(timeout=-1 if patiently else _WAIT_SECONDS))
            stack.callback(remove_own, path, os.getpid())  # while it is held, or two could hold it
        except Timeout:
            raise OSError(
                f"Another run is using the journal {journal}. Let it end, or stop it, and run again. "
                "To use more cores or machines, give one run more workers."
            ) from None
        except OSError as error:
            if error.filename is None:  # otherwise the folder is full or read-only, and nothing is recorded
                raise OSError(
                    f"Cannot use the journal {journal}: its file system does not support locks "
                    f"({error.strerror}). Keep the journal on a local disk, or mount this one with locks."
                ) from None
        yield


def remove_own(path: str | Path, owner: int) -> None:
    """Remove a file if that is possible, unless this process is only a fork of its `owner`."""
    if os.getpid() == owner:
        with contextlib.suppress(OSError):
            os.unlink(path)
