"""The journal: one SQLite file, to which each evaluation is committed as it ends.

It uses SQLite's rollback journal rather than a write-ahead log. That leaves all data in the one file that
users copy, and needs no shared memory, which the network file systems of clusters lack.
"""

import bisect
import contextlib
import functools
import json
import math
import os
import platform
import secrets
import sqlite3
import time
import weakref
import zlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from ..._version import __version__
from .._outcome import Outcome, status_of
from ._schema import Schema

FORMAT = 3

_APPLICATION_ID = b"MAID"
_SQLITE_MAGIC = b"SQLite format 3\0"
_LOCK_WAIT_SECONDS = 60
# Waiting for the disk guards against a power cut, but would hold up a model faster than this.
_SYNC_FROM_SECONDS = 0.05
# A new journal is made as format 1 and upgraded, as an old one is before anything is added to it.
_FORMAT_1 = (
    "CREATE TABLE run (problem TEXT NOT NULL, seed INTEGER NOT NULL, checksum INTEGER NOT NULL)",
    """CREATE TABLE evaluations (
        id INTEGER PRIMARY KEY, design_hash INTEGER NOT NULL, design TEXT NOT NULL, status TEXT NOT NULL,
        outputs TEXT NOT NULL, cause TEXT NOT NULL, traceback TEXT NOT NULL, duration REAL NOT NULL,
        finished REAL NOT NULL, handed_out INTEGER, checksum INTEGER NOT NULL,
        trusted INTEGER NOT NULL DEFAULT 1)""",
    "CREATE INDEX by_design ON evaluations (design_hash)",
)
_UPGRADES = {  # by the format that they lead to
    2: (
        "ALTER TABLE evaluations ADD COLUMN is_repeat INTEGER NOT NULL DEFAULT 0",
        "CREATE TABLE parts (first_id INTEGER PRIMARY KEY, about TEXT NOT NULL, checksum INTEGER NOT NULL)",
    ),
    3: ("ALTER TABLE evaluations ADD COLUMN for_answer INTEGER NOT NULL DEFAULT 0",),
}
_MARKS = {1: "0, 0", 2: "is_repeat, 0", 3: "is_repeat, for_answer"}  # their columns in each format
_COLUMNS = "design, status, outputs, cause, traceback, duration, finished, handed_out, checksum"
_HINTS = {  # by a part of SQLite's message
    "disk is full": "Make room on the disk.",
    "I/O": "The disk may be full or out of reach, a limit on file sizes reached, or locks not supported.",
    "lock": "Another program is holding it, such as a database browser or a half-read query, or its "
    "file system does not support locks.",
    "readonly": "The file and its folder must be writable.",
    "unable to open": "Its folder must be writable, and the disk not full.",
}
_FLOAT = "$float"  # the key of an object that stands for a number which JSON lacks


class Marks(NamedTuple):
    """What sets an evaluation apart from those of a search. No run builds on one that has a mark."""

    is_repeat: bool = False  # the model was called whatever the journal held, as to average out noise
    for_answer: bool = False  # it served a question about a result, such as `robustness`


@dataclass(frozen=True)
class Record:
    """An evaluation. `handed_out` counts the designs that an asynchronous run had begun when it ended."""

    key: str
    outcome: Outcome
    handed_out: int | None
    marks: Marks


@dataclass(frozen=True)
class Entry(Record):
    """An evaluation as the journal holds it. One that is not trusted failed in an outage."""

    id: int
    finished: float
    is_trusted: bool


@dataclass(frozen=True)
class Part:
    """The rows that one run added, from `first_id` on, and what it said about itself."""

    first_id: int
    about: dict[str, Any]


def part_number(parts: list[Part], entry_id: int) -> int:
    """Return the position of the part that holds a row."""
    return bisect.bisect_right(parts, entry_id, key=lambda part: part.first_id) - 1


def is_worth_syncing(duration: float) -> bool:
    """Return whether an evaluation took long enough for its record to wait for the disk."""
    return duration >= _SYNC_FROM_SECONDS


@functools.cache
def versions() -> dict[str, str]:
    """Return the versions that the path of a run depends on."""
    packages = {name: metadata.version(name) for name in ("pymoo", "numpy", "scipy", "moocore")}
    system = {"python": platform.python_version(), "machine": f"{platform.system()} {platform.machine()}"}
    return {"pymoo_mmode_aid": __version__, **packages, **system}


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
        self._is_synchronous: bool | None = None
        self._longest = math.inf  # of the evaluations, once the head is read
        self._is_writing: list[bool] = []  # not empty from the first write on
        with self._explained("open"):
            self._db = sqlite3.connect(
                path, timeout=_LOCK_WAIT_SECONDS, isolation_level=None, check_same_thread=False
            )
        self.close = weakref.finalize(self, _close, self._db, self._is_writing, os.getpid())
        try:
            if create and schema is not None:
                self._create_if_empty(schema)
            self._read_head()
            if schema is not None and (difference := schema.meet(self.description)):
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
                for statement in _FORMAT_1:
                    self._db.execute(statement)
                self._upgrade(1)
                head = _dumps(schema.description), secrets.randbits(32)
                self._db.execute("INSERT INTO run VALUES (?, ?, ?)", (*head, _checksum(head)))

    def _read_head(self) -> None:
        if self._select("PRAGMA application_id") != [(int.from_bytes(_APPLICATION_ID, "big"),)]:
            raise self._refusal("is not a journal of evaluations", "Use another file.")
        if (version := self._select("PRAGMA user_version")[0][0]) > FORMAT:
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
        self.description: dict[str, Any] = _loads(heads[0][0])
        self.seed: int = heads[0][1]
        [(self._longest,)] = self._select("SELECT coalesce(max(duration), 0) FROM evaluations")
        self._version = version

    def _format(self) -> int:
        if self._version < FORMAT:  # another run may have upgraded it
            [(self._version,)] = self._select("PRAGMA user_version")
        return max(self._version, 1)

    def _rows(self, condition: str, *values: Any) -> list[Entry]:
        columns = f"id, trusted, {_MARKS[self._format()]}, {_COLUMNS}"
        return list(
            map(self._entry, self._select(f"SELECT {columns} FROM evaluations WHERE {condition}", *values))
        )

    @property
    def last_id(self) -> int:
        """The id of the latest row, or 0."""
        return self._select("SELECT coalesce(max(id), 0) FROM evaluations")[0][0]

    def entries(self, *, trusted_only: bool = True) -> list[Entry]:
        """Return the evaluations in the order in which they ended."""
        return self._rows(f"{'trusted' if trusted_only else '1'} ORDER BY id")

    def trusted_ids(self) -> list[int]:
        """Return the ids of the rows that can answer a design."""
        return [number for (number,) in self._select("SELECT id FROM evaluations WHERE trusted")]

    def find(self, key: str, for_answer: bool) -> Outcome | None:
        """Return the latest outcome of a design, apart from repeats. Only answers see those of answers."""
        condition = "design_hash = ? AND design = ? AND trusted ORDER BY id DESC"
        entries = self._rows(condition, zlib.crc32(key.encode()), key)
        return next((e.outcome for e in entries if e.marks in (Marks(), Marks(for_answer=for_answer))), None)

    def parts(self) -> list[Part]:
        """Return the parts in order. The first holds the rows of format 1, and is empty if there are none."""
        rows = (
            []
            if self._format() < 2
            else self._select("SELECT first_id, about, checksum FROM parts ORDER BY 1")
        )
        if any(_checksum(row[:-1]) != row[-1] for row in rows):
            raise self._damaged("the description of a run does not match its checksum")
        unknown = {"mode": None, "handed_out": 0, "variables": self.description["variables"]}
        return [Part(0, unknown), *(Part(first_id, _loads(about)) for first_id, about, _ in rows)]

    def begin_part(self, about: dict[str, Any]) -> None:
        """Say who adds the next rows. This shows, before they are paid for, that they can be written."""
        with self._writing():
            self._upgrade(self._format())
            self._write_part(self.last_id + 1, about | {"versions": versions(), "started": time.time()})

    def amend_part(self, about: dict[str, Any]) -> None:
        """Add to what the last part says about itself."""
        with self._writing():
            last = self.parts()[-1]
            self._write_part(last.first_id, last.about | about)

    def _write_part(self, first_id: int, about: dict[str, Any]) -> None:
        row = first_id, _dumps(about)
        self._db.execute("INSERT OR REPLACE INTO parts VALUES (?, ?, ?)", (*row, _checksum(row)))

    def _upgrade(self, version: int) -> None:
        if version == 1:
            self._respell_numbers()
        for later in range(version + 1, FORMAT + 1):
            for statement in (*_UPGRADES[later], f"PRAGMA user_version = {later}"):
                self._db.execute(statement)

    def _respell_numbers(self) -> None:
        """Format 1 wrote NaN and Infinity, which are not JSON."""
        query = (
            f"SELECT id, {_COLUMNS} FROM evaluations WHERE outputs GLOB '*NaN*' OR outputs GLOB '*Infinity*'"
        )
        for number, *row in self._select(query):
            self._entry((number, True, *Marks(), *row))  # no damage is to get a new checksum
            row[2] = _dumps(json.loads(row[2]))
            update = "UPDATE evaluations SET outputs = ?, checksum = ? WHERE id = ?"
            self._db.execute(update, (row[2], _checksum(tuple(row[:-1])), number))

    def add(self, records: list[Record]) -> None:
        """Record evaluations: all of them, or none."""
        rows = []
        for record in records:
            outcome = record.outcome
            texts = record.key, outcome.status, _dumps(outcome.outputs), outcome.cause, outcome.traceback
            row = *texts, float(outcome.duration), time.time(), record.handed_out
            rows.append((zlib.crc32(record.key.encode()), *record.marks, *row, _checksum(row)))
            self._longest = max(self._longest, outcome.duration)
        with self._writing():
            self._upgrade(self._format())
            columns, marks = f"design_hash, {_MARKS[FORMAT]}, {_COLUMNS}", ", ".join("?" * 12)
            self._db.executemany(f"INSERT INTO evaluations ({columns}) VALUES ({marks})", rows)

    def excuse(self, keys: Collection[str], after_id: int) -> None:
        """Keep these designs' failures after a row for reading, but answer no design with them."""
        with self._writing():
            self._db.executemany(
                "UPDATE evaluations SET trusted = 0 "
                "WHERE design_hash = ? AND design = ? AND id > ? AND status NOT IN ('ok', 'skipped')",
                [(zlib.crc32(key.encode()), key, after_id) for key in keys],
            )

    def _entry(self, row: tuple[Any, ...]) -> Entry:
        number, trusted, is_repeat, for_answer, *values, checksum = row
        if _checksum(tuple(values)) != checksum:  # SQLite checks its structure, but not the values
            raise self._damaged("an evaluation does not match its checksum")
        key, status, outputs, cause, trace, duration, finished, handed_out = values
        outputs = _loads(outputs)
        if status == "failed" and outputs is not None:  # format 1 called a skipped simulation a failure
            status = status_of(outputs)
        outcome = Outcome(status, duration, outputs, cause, trace)
        marks = Marks(bool(is_repeat), bool(for_answer))
        return Entry(key, outcome, handed_out, marks, number, finished, bool(trusted))

    def _select(self, query: str, *values: Any) -> list[Any]:
        with self._explained("read"):
            return self._db.execute(query, values).fetchall()

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        with self._explained("write to"):
            if not self._is_writing:
                self._is_writing.append(True)
                self._db.execute("PRAGMA fullfsync = ON")  # macOS does not empty the disk's cache otherwise
                self._db.execute("PRAGMA journal_mode = PERSIST")  # quicker than a new file for each commit
            if self._is_synchronous != is_worth_syncing(self._longest):
                self._is_synchronous = is_worth_syncing(self._longest)
                self._db.execute(f"PRAGMA synchronous = {'EXTRA' if self._is_synchronous else 'OFF'}")
            with self._db:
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
            hint = next((hint for word, hint in _HINTS.items() if word in text), None)
            if hint is None:
                raise self._damaged(text) from None
            if action != "open" and not self.path.exists():
                raise OSError(f"Cannot {action} the journal {self.path}: it was moved or deleted.") from None
            raise OSError(
                f"Cannot {action} the journal {self.path}: {text}. {hint} What it holds is intact: "
                "remove the cause, and run again to resume."
            ) from None

    def _damaged(self, detail: str) -> ValueError:
        return self._refusal(
            f"is a damaged journal ({' '.join(detail.split())})", "Restore a copy, or use a new file."
        )

    def _refusal(self, fault: str, advice: str) -> ValueError:
        return ValueError(f"The file {self.path} {fault}. It was left untouched. {advice}")


def _close(db: sqlite3.Connection, is_writing: list[bool], owner: int) -> None:
    if is_writing and os.getpid() == owner:
        with contextlib.suppress(sqlite3.Error):
            db.execute("PRAGMA busy_timeout = 0")
            db.execute("PRAGMA journal_mode = DELETE")  # it removes the file that PERSIST has kept
    db.close()


def _dumps(value: Any) -> str:
    """Return strict JSON."""

    def spelled(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: spelled(inner) for key, inner in item.items()}
        if isinstance(item, list):
            return list(map(spelled, item))
        return {_FLOAT: json.dumps(item)} if isinstance(item, float) and not math.isfinite(item) else item

    try:
        return _ENCODER.encode(value)
    except ValueError:
        return _ENCODER.encode(spelled(value))


def _number(item: dict[str, Any]) -> Any:
    return (
        float(item[_FLOAT])
        if len(item) == 1 and item.get(_FLOAT) in ("NaN", "Infinity", "-Infinity")
        else item
    )


_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False)
_loads = json.JSONDecoder(object_hook=_number).decode


def _checksum(row: tuple[Any, ...]) -> int:
    return zlib.crc32("\0".join(map(str, row)).encode())
