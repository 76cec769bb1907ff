"""An interactive page for choosing among equivalent designs."""

from ._explorer import Explorer, explore
from ._explorer import check_installed as check_installed
from ._tables import MAX_BYTES as MAX_BYTES
from ._tables import MAX_ROWS as MAX_ROWS
from ._tables import find_column as find_column
from ._tables import read_table as read_table

__all__ = ["Explorer", "explore"]
