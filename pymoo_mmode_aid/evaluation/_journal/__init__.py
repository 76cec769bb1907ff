"""The journal: its file, what it knows of the problem, and how a run catches up with it."""

from ._backlog import Backlog
from ._changes import Changes
from ._claim import claimed
from ._file import Entry, Journal, Marks, Record, checked_path, is_journal, versions
from ._reading import read_journal, read_result
from ._schema import Schema
from ._spool import Slip, Spool

__all__ = [
    "Backlog",
    "Changes",
    "Entry",
    "Journal",
    "Marks",
    "Record",
    "Schema",
    "Slip",
    "Spool",
    "checked_path",
    "claimed",
    "is_journal",
    "read_journal",
    "read_result",
    "versions",
]
