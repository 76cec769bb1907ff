"""Users' files and data frames, read into designs with a role for each column."""

from ._cells import MAX_BYTES as MAX_BYTES
from ._cells import MAX_ROWS as MAX_ROWS
from ._names import find_column as find_column
from ._table import Table as Table
from ._table import read_frame as read_frame
from ._table import read_table as read_table
