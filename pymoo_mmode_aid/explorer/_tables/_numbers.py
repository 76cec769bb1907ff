"""Numbers as people spell them: with a decimal point or comma, grouped digits, or a unit."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ._cells import Cell, narrow

_MISSING = re.compile(r"|[-–—?]+|#.*[!?A]|n\.?/?a\.?|<na>|none|null|[+-]?(nan|inf|infinity|∞)", re.IGNORECASE)
_WITH_UNIT = re.compile(r"([$€£¥]?) ?([-+]?[\d.,' ]*\d(?:[eE][-+]?\d+)?)( ?[%°€$£]| [^\d\s]\S*)?")


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{group} '’]\d{{3}})+)"
    return re.compile(rf"[-+]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?", re.ASCII)


_SPELLING = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


def is_missing(cell: Cell) -> bool:
    """Whether a cell is one of the ways to say that there is no number."""
    return isinstance(cell, str) and _MISSING.fullmatch(cell) is not None


class Numbers:
    """A column read with either decimal mark. `values[mark]` is NaN where a cell is no finite number."""

    def __init__(self, cells: Sequence[Cell]):
        self.cells = cells
        plain = _without_unit([_ascii(cell) for cell in cells])
        self.values = {mark: np.array([_number(cell, mark) for cell in plain]) for mark in ".,"}

    @property
    def is_number(self) -> np.ndarray:
        """Mask the cells that are numbers with some decimal mark."""
        return ~np.isnan(self.values["."]) | ~np.isnan(self.values[","])

    def votes(self, rows: np.ndarray) -> dict[str, int]:
        """Count the cells that are numbers with one mark only, such as 0,5 or 1,234.5."""
        point, comma = (~np.isnan(self.values[mark][rows]) for mark in ".,")
        return {".": int((point & ~comma).sum()), ",": int((comma & ~point).sum())}

    def ambiguous(self, rows: np.ndarray) -> np.ndarray:
        """Return the rows whose value depends on the mark, such as 1,234."""
        return rows[np.abs(self.values["."][rows] - self.values[","][rows]) > 0]


def _ascii(cell: Cell) -> Cell:
    return cell if isinstance(cell, float) else narrow(cell).replace("−", "-")


def _without_unit(cells: list[Cell]) -> list[Cell]:
    """Drop a unit or currency sign if every number of the column has the same one."""
    units, bare = set(), []
    for cell in cells:
        match = _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) else None
        if match or isinstance(cell, float):
            units.add(match[1] + (match[3] or "").strip() if match else "")
        if "" in units or len(units) > 1:
            return cells
        bare.append(match[2] if match else cell)
    return bare


def _number(cell: Cell, mark: str) -> float:
    if isinstance(cell, str):
        cell = float(cell.translate(_PLAIN[mark])) if _SPELLING[mark].fullmatch(cell) else math.nan
    return cell if math.isfinite(cell) else math.nan
