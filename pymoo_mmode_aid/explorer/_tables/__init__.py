"""Reading a table of designs as people and their tools save it."""

from ._cells import MAX_BYTES, MAX_ROWS
from ._read import Table, read_table

__all__ = ["MAX_BYTES", "MAX_ROWS", "Table", "read_table"]
