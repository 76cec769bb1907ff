"""A note on disk of what this process is doing, which outlives it if a run takes it down."""

import contextlib
import json
import uuid
from pathlib import Path
from typing import Any

_PREFIX = ".running-"


class Note:
    """This call's note, and those that it finds of calls that were killed or are still going."""

    def __init__(self, directory: Path) -> None:
        self._found = list(directory.glob(f"{_PREFIX}*"))
        self._path = directory / f"{_PREFIX}{uuid.uuid4().hex}"

    def left_by_others(self) -> list[tuple[Any, ...]]:
        """Return the keys of the jobs in the notes found."""
        keys = []
        for path in self._found:
            with contextlib.suppress(OSError, ValueError, TypeError):  # its owner is rewriting it, or done
                keys.append(tuple(json.loads(path.read_bytes())))
        return keys

    def write(self, key: tuple[Any, ...]) -> None:
        """Say which job starts now."""
        with contextlib.suppress(OSError):  # a finished study may be read-only
            self._path.write_text(json.dumps(key))

    def remove(self) -> None:
        """Remove this call's note, and those it found."""
        for path in [self._path, *self._found]:
            with contextlib.suppress(OSError):
                path.unlink()
