"""Reading a table of designs as people and their tools save it."""

from ._cells import MAX_BYTES, MAX_ROWS
from ._header import find_column
from ._read import Table, read_table

__all__ = ["MAX_BYTES", "MAX_ROWS", "Table", "find_column", "read_table"]
