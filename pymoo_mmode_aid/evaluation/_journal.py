"""The journal: one SQLite file, to which each evaluation is committed as it ends.

It uses SQLite's rollback journal rather than a write-ahead log. That leaves all data in the one file that
users copy, and needs no shared memory, which the network file systems of clusters lack.
"""

import contextlib
import json
import os
import secrets
import sqlite3
import time
import weakref
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ._model import Outcome
from ._schema import Schema

FORMAT = 1

_APPLICATION_ID = b"MAID"
_SQLITE_MAGIC = b"SQLite format 3\0"
_LOCK_WAIT_SECONDS = 60
# Waiting for the disk guards against a power cut, but would hold up a model faster than this.
_SYNC_FROM_SECONDS = 1.0
_TABLES = (
    "CREATE TABLE run (problem TEXT NOT NULL, seed INTEGER NOT NULL, checksum INTEGER NOT NULL)",
    """CREATE TABLE evaluations (
        id INTEGER PRIMARY KEY, design_hash INTEGER NOT NULL, design TEXT NOT NULL, status TEXT NOT NULL,
        outputs TEXT NOT NULL, cause TEXT NOT NULL, traceback TEXT NOT NULL, duration REAL NOT NULL,
        finished REAL NOT NULL, handed_out INTEGER, checksum INTEGER NOT NULL,
        trusted INTEGER NOT NULL DEFAULT 1)""",
    "CREATE INDEX by_design ON evaluations (design_hash)",
)
_COLUMNS = "design, status, outputs, cause, traceback, duration, finished, handed_out, checksum"


@dataclass(frozen=True)
class Entry:
    """A recorded evaluation. `handed_out` counts the designs that an asynchronous run had begun by then."""

    key: str
    outcome: Outcome
    finished: float
    handed_out: int | None


def is_journal(path: str | os.PathLike[str]) -> bool:
    """Return whether `path` is a file that starts as a journal does."""
    if not Path(path).is_file():
        return False
    with Path(path).open("rb") as file:
        header = file.read(72)
    return header.startswith(_SQLITE_MAGIC) and header[68:] == _APPLICATION_ID


def checked_path(path: str | os.PathLike[str]) -> Path:
    """Return an absolute path, since a model may change the working directory."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"The journal's path must be a str or a Path, got {path!r}.")
    return Path(path).expanduser().absolute()


class Journal:
    """An open journal that was found sound. With a `schema` it must be that problem's, or else new."""

    def __init__(self, path: Path, schema: Schema | None = None, *, create: bool = False) -> None:
        self.path = path
        if path.is_dir():
            raise IsADirectoryError(f"The journal {path} is a directory; it must be a file.")
        if not create and not path.exists():
            raise FileNotFoundError(f"There is no journal {path}.")
        if not path.parent.is_dir():
            raise FileNotFoundError(f"Cannot make the journal {path}: there is no directory {path.parent}.")
        self._is_synchronous = True
        with self._explained("open"):
            self._db = sqlite3.connect(
                path, timeout=_LOCK_WAIT_SECONDS, isolation_level=None, check_same_thread=False
            )
        self.close = weakref.finalize(self, self._db.close)
        try:
            if create and schema is not None:
                self._create_if_empty(schema)
            self._read_head()
            if schema is not None and (difference := schema.difference(self.description)):
                raise self._refusal(f"is the journal of another problem ({difference})", "Use a new file.")
        except BaseException:
            self.close()
            raise

    def _create_if_empty(self, schema: Schema) -> None:
        def is_empty() -> bool:  # asking SQLite first lets it undo a creation that was killed
            self._db.execute("SELECT count(*) FROM sqlite_master").fetchall()
            return self.path.stat().st_size == 0

        with self._explained("open"):
            if not is_empty():
                return
        with self._writing():
            if is_empty():  # another process may have come first
                self._db.execute(f"PRAGMA application_id = {int.from_bytes(_APPLICATION_ID, 'big')}")
                self._db.execute(f"PRAGMA user_version = {FORMAT}")
                for statement in _TABLES:
                    self._db.execute(statement)
                head = json.dumps(schema.description), secrets.randbits(32)
                self._db.execute("INSERT INTO run VALUES (?, ?, ?)", (*head, _checksum(head)))

    def _read_head(self) -> None:
        if self._select("PRAGMA application_id") != [(int.from_bytes(_APPLICATION_ID, "big"),)]:
            raise self._refusal("is not a journal of evaluations", "Use another file.")
        [(version,)] = self._select("PRAGMA user_version")
        if version > FORMAT:
            raise self._refusal(
                f"is a journal of the newer format {version}, and this release reads format {FORMAT}",
                "Update pymoo_mmode_aid.",
            )
        [(verdict,)] = self._select("PRAGMA integrity_check(1)")
        if verdict != "ok":
            raise self._damaged(verdict)
        heads = self._select("SELECT problem, seed, checksum FROM run")
        if len(heads) != 1 or _checksum(heads[0][:-1]) != heads[0][-1]:
            raise self._damaged("the description of the problem does not match its checksum")
        self.description: dict[str, Any] = json.loads(heads[0][0])
        self.seed: int = heads[0][1]
        [(self._longest, self._last_earlier_id)] = self._select(
            "SELECT coalesce(max(duration), 0), coalesce(max(id), 0) FROM evaluations"
        )

    def entries(self, *, trusted_only: bool = True) -> list[Entry]:
        """Return the evaluations in the order in which they ended."""
        condition = "trusted" if trusted_only else "1"
        rows = self._select(f"SELECT {_COLUMNS} FROM evaluations WHERE {condition} ORDER BY id")
        return [self._entry(row) for row in rows]

    def find(self, key: str) -> Outcome | None:
        """Return the latest outcome of a design."""
        rows = self._select(
            f"SELECT {_COLUMNS} FROM evaluations WHERE design_hash = ? AND design = ? AND trusted "
            "ORDER BY id DESC LIMIT 1",
            zlib.crc32(key.encode()),
            key,
        )
        return self._entry(rows[0]).outcome if rows else None

    def add(self, outcomes: list[tuple[str, Outcome]], handed_out: int | None = None) -> None:
        """Record outcomes under their designs' keys: all of them, or none."""
        rows = []
        for key, outcome in outcomes:
            outputs = json.dumps(outcome.outputs, separators=(",", ":"))
            texts = key, outcome.status, outputs, outcome.cause, outcome.traceback
            row = *texts, float(outcome.duration), time.time(), handed_out
            rows.append((zlib.crc32(key.encode()), *row, _checksum(row)))
            self._longest = max(self._longest, outcome.duration)
        if self._is_synchronous != (self._longest >= _SYNC_FROM_SECONDS):
            self._is_synchronous = not self._is_synchronous
            self._select(f"PRAGMA synchronous = {'FULL' if self._is_synchronous else 'OFF'}")
        with self._writing():
            self._db.executemany(
                f"INSERT INTO evaluations (design_hash, {_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                rows,
            )

    def distrust_new_failures(self) -> None:
        """Keep the failures since the journal was opened for reading, but answer no design with them."""
        with self._writing():
            self._db.execute(
                "UPDATE evaluations SET trusted = 0 WHERE id > ? AND status != 'ok'", (self._last_earlier_id,)
            )

    def _entry(self, row: tuple[Any, ...]) -> Entry:
        if _checksum(row[:-1]) != row[-1]:  # SQLite checks its structure, but not the values
            raise self._damaged("an evaluation does not match its checksum")
        key, status, outputs, cause, traceback, duration, finished, handed_out, _ = row
        return Entry(
            key, Outcome(status, duration, json.loads(outputs), cause, traceback), finished, handed_out
        )

    def _select(self, query: str, *values: Any) -> list[Any]:
        with self._explained("read"):
            return self._db.execute(query, values).fetchall()

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        with self._explained("write to"), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield

    @contextlib.contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        try:
            yield
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
            text = str(error)
            if "not a database" in text:
                raise self._refusal("is not a journal, or is damaged", "Use another file.") from None
            if not any(
                word in text for word in ("disk is full", "I/O", "lock", "readonly", "unable to open")
            ):
                raise self._damaged(text) from None
            hint = " The disk may be full, or a quota reached." if "disk" in text else ""
            raise OSError(
                f"Cannot {action} the journal {self.path}: {text}.{hint} What it holds is intact: "
                "remove the cause, and run again to resume."
            ) from None

    def _damaged(self, detail: str) -> ValueError:
        return self._refusal(
            f"is a damaged journal ({' '.join(detail.split())})", "Restore a copy, or use a new file."
        )

    def _refusal(self, fault: str, advice: str) -> ValueError:
        return ValueError(f"The file {self.path} {fault}. It was left untouched. {advice}")


def _checksum(row: tuple[Any, ...]) -> int:
    return zlib.crc32("\0".join(map(str, row)).encode())
