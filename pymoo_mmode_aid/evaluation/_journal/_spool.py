"""A file beside the journal, to which each outcome is added the moment it is known.

An outcome takes a while to reach the journal: it travels to the main process, which may be busy with the
algorithm, and the journal may be blocked or the disk full. The next run finds here what did not arrive.
"""

import contextlib
import json
import os
import sys
import tempfile
import weakref
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._outcome import Outcome
from ._claim import remove_own
from ._file import Journal, Marks, Record, is_worth_syncing

_RESERVE_BYTES = 256 * 1024


@dataclass(frozen=True)
class Slip:
    """Where to note one evaluation's outcome, and under which heading."""

    path: Path
    heading: dict[str, Any]
    syncs: bool  # False if the journal is next

    def __call__(self, outcome: Outcome) -> None:
        with contextlib.suppress(OSError):  # the journal will say why
            _append(
                self.path, _line(self.heading, outcome), self.syncs and is_worth_syncing(outcome.duration)
            )


class Spool:
    """The outcomes that may not have reached a journal yet."""

    def __init__(self, journal: Journal) -> None:
        self._journal, self._path = journal, Path(f"{journal.path}-spool")
        self._reserve = Path(f"{journal.path}-reserve")
        self._release: Any = None

    def _heading(self, key: str, handed_out: int | None, marks: Marks) -> dict[str, Any]:
        # The seed tells this journal from an earlier one of the same name.
        return {"seed": self._journal.seed, "key": key, "handed_out": handed_out, **marks._asdict()}

    def slip(self, key: str, handed_out: int | None, marks: Marks, syncs: bool) -> Slip:
        """Return the function that notes the outcome of an evaluation that begins now."""
        return Slip(self._path, self._heading(key, handed_out, marks), syncs)

    def reserve(self) -> None:
        """Take some room on the disk, to give back when it is full."""
        if self._release is None:
            self._release = weakref.finalize(self, remove_own, self._reserve, os.getpid())
            with contextlib.suppress(OSError):
                self._reserve.write_bytes(os.urandom(_RESERVE_BYTES))  # zeros might be compressed

    def release(self, also_others: bool = True) -> None:
        """Give back the room, and perhaps what a killed run has left."""
        if self._release is not None:
            self._release()
        if also_others:
            _remove(self._reserve)

    def keep(self, records: list[Record]) -> str:
        """Store what the journal has refused, and return a sentence that says where it is."""
        lines = "".join(_line(self._heading(r.key, r.handed_out, r.marks), r.outcome) for r in records)
        self.release()
        for find in (lambda: self._path, self._elsewhere):
            with contextlib.suppress(OSError):
                _append(path := find(), lines, sync=True)
                return f"The results that it lacks are in {path}, where the next run finds them."
        return (
            f"Its last results could be stored nowhere. To keep them, add these lines to {self._path}:{lines}"
        )

    def _elsewhere(self) -> Path:
        """Return the spool for when the journal's disk takes nothing more."""
        name = f"mmode-aid-{self._journal.seed}-{zlib.crc32(os.fsencode(self._path))}-spool"
        path = Path(tempfile.gettempdir(), name)
        if sys.platform != "win32" and os.path.lexists(path) and path.lstat().st_uid != os.getuid():
            raise PermissionError(f"{path} is another user's.")
        return path

    def recover(self) -> None:
        """Add to the journal what was left here."""
        paths = [self._path]
        with contextlib.suppress(OSError):
            paths.append(self._elsewhere())
        records = {_identity(record): record for path in paths for record in self._records(path)}
        if records:
            for entry in self._journal.entries(trusted_only=False):
                records.pop(_identity(entry), None)
        if records:
            # An asynchronous run had been told none of them when it handed out the last.
            handed_out = max(record.handed_out or 0 for record in records.values()) or None
            self._journal.add([Record(r.key, r.outcome, handed_out, r.marks) for r in records.values()])
        for path in paths:
            _remove(path)

    def _records(self, path: Path) -> Iterator[Record]:
        with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
            for line in file:
                with contextlib.suppress(ValueError):  # a kill or a full disk cut it short
                    if (note := json.loads(line))["seed"] == self._journal.seed:
                        outcome = Outcome(**note["outcome"])
                        marks = Marks(*(note.get(mark, False) for mark in Marks._fields))
                        yield Record(note["key"], outcome, note["handed_out"], marks)

    def clear(self) -> None:
        """Remove the file, once the journal has all that it holds."""
        _remove(self._path)


def _identity(record: Record) -> tuple[str, float]:
    """Two attempts at a design differ in their durations, and need no clock to be told apart."""
    return record.key, record.outcome.duration


def _line(heading: dict[str, Any], outcome: Outcome) -> str:
    return "\n" + json.dumps(heading | {"outcome": vars(outcome) | {"drawn": {}}})


def _append(path: Path, text: str, sync: bool) -> None:
    with path.open("ab", buffering=0) as file:
        data = text.encode()
        if file.write(data) < len(data):  # one write, so that workers' lines do not mix
            raise OSError(f"There is no room for {path}.")
        if sync:
            os.fsync(file.fileno())


def _remove(path: Path) -> None:
    remove_own(path, os.getpid())
