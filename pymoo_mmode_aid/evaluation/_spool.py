"""A file beside the journal, to which a local worker adds each outcome the moment it has it.

An outcome takes a while to reach the journal: it travels to the main process, which may be busy with the
algorithm or waiting for the disk. After a kill in that while, the next run finds it here.
"""

import contextlib
import json
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ._journal import Journal
from ._model import Outcome


@dataclass(frozen=True)
class Slip:
    """Where to note one evaluation's outcome, and under which heading."""

    path: Path
    heading: dict[str, Any]

    def __call__(self, outcome: Outcome) -> None:
        line = json.dumps(self.heading | {"outcome": vars(outcome)})
        # One write, so that workers' lines do not mix. If it fails, the journal will say why.
        with contextlib.suppress(OSError), self.path.open("ab", buffering=0) as file:
            file.write(f"\n{line}".encode())


class Spool:
    """The outcomes that may not have reached a journal yet."""

    def __init__(self, journal: Journal) -> None:
        self._journal, self._path = journal, Path(f"{journal.path}-spool")

    def slip(self, key: str, handed_out: int | None) -> Slip:
        """Return the function with which a worker notes the outcome of an evaluation that begins now."""
        # The seed tells this journal from an earlier one of the same name.
        heading = {"seed": self._journal.seed, "key": key, "begun": time.time(), "handed_out": handed_out}
        return Slip(self._path, heading)

    def recover(self) -> None:
        """Add to the journal what an earlier run left here."""
        notes = list(self._notes())
        if notes:
            recorded = {entry.key: entry.finished for entry in self._journal.entries(trusted_only=False)}
            notes = [note for note in notes if recorded.get(note["key"], 0) < note["begun"]]
        if notes:
            # An asynchronous run had been told none of them when it handed out the last.
            handed_out = max(note["handed_out"] or 0 for note in notes) or None
            self._journal.add([(note["key"], Outcome(**note["outcome"])) for note in notes], handed_out)
        self.clear()

    def _notes(self) -> Iterator[dict[str, Any]]:
        with contextlib.suppress(FileNotFoundError), self._path.open("rb") as file:
            for line in file:
                with contextlib.suppress(ValueError):  # a kill or a full disk cut it short
                    if (note := json.loads(line))["seed"] == self._journal.seed:
                        yield note

    def clear(self) -> None:
        """Remove the file, once the journal has all that it holds."""
        with contextlib.suppress(OSError):
            self._path.unlink()
