"""An interactive page for choosing among equivalent designs."""

from ..tables import MAX_BYTES as MAX_BYTES
from ..tables import MAX_ROWS as MAX_ROWS
from ..tables import find_column as find_column
from ..tables import read_table as read_table
from ._explorer import Explorer, explore
from ._explorer import check_installed as check_installed

__all__ = ["Explorer", "explore"]
