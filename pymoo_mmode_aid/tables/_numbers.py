"""Numbers as people spell them: with a decimal point or comma, grouped digits, a unit, or as a duration."""

import math
import re
from collections.abc import Sequence
from itertools import chain

import numpy as np

from ._cells import Cell, narrow

_BLANK = re.compile(r"|[-–—?]+|n\.?/?a\.?|<na>|none|null|[+-]?nan", re.IGNORECASE)
_MISSING = re.compile(rf"{_BLANK.pattern}|#.*[!?A]|[+-]?(inf|infinity|∞)", re.IGNORECASE)
_WITH_UNIT = re.compile(r"([$€£¥]?) ?([-+]?[\d.,' ]*\d(?:[eE][-+]?\d+)?)( ?[%°€$£]| [^\d\s]\S*)?")


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{group} '’]\d{{3}})+)"
    return re.compile(rf"[-+]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?", re.ASCII)


_SPELLING = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
# Nearly all cells that programs write. A point cannot be grouping thousands here.
_POINT_ONLY = re.compile(r"-?(0\.\d+|\d+\.(\d\d?|\d{4,}))([eE][-+]?\d\d?)?", re.ASCII)
_NEGATIVE = re.compile(r"\(([\d.,']*\d)\)|([\d.,']*\d)-", re.ASCII)
_DURATION = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)", re.ASCII)


def is_missing(cell: Cell) -> bool:
    """Whether a cell is one of the ways to say that there is no number."""
    return _MISSING.fullmatch(cell) is not None if isinstance(cell, str) else not math.isfinite(cell)


def is_blank(cell: Cell) -> bool:
    """Whether a cell was left without a number on purpose, unlike an error or an infinity."""
    return _BLANK.fullmatch(str(cell)) is not None


def is_number(cell: Cell) -> bool:
    """Whether a cell is a finite number with either decimal mark."""
    return not all(map(math.isnan, _readings(_ascii(cell))))


class Numbers:
    """A column read with either decimal mark. `values[mark]` is NaN where a cell is no finite number."""

    def __init__(self, cells: Sequence[Cell] | np.ndarray):
        if isinstance(cells, np.ndarray):
            point = comma = np.where(np.isfinite(cells), cells, np.nan)
        else:
            plain = _without_unit(_with_signs([_ascii(cell) for cell in cells]))
            point, comma = np.fromiter(chain.from_iterable(map(_readings, plain)), float).reshape(-1, 2).T
        self.values = {".": point, ",": comma}
        self.is_number = ~np.isnan(point) | ~np.isnan(comma)

    def mark(self, rows: np.ndarray) -> str | None:
        """Return the decimal mark of most cells that allow only one, such as 0,5 or 1,234.5."""
        point, comma = (~np.isnan(self.values[mark][rows]) for mark in ".,")
        n_point, n_comma = (point & ~comma).sum(), (comma & ~point).sum()
        return None if n_point == n_comma == 0 else "." if n_point >= n_comma else ","

    def ambiguous(self, rows: np.ndarray) -> np.ndarray:
        """Return the rows whose value depends on the mark, such as 1,234."""
        return rows[np.abs(self.values["."][rows] - self.values[","][rows]) > 0]


def _ascii(cell: Cell) -> Cell:
    return cell if isinstance(cell, float) else narrow(cell).replace("−", "-")


def _with_signs(cells: list[Cell]) -> list[Cell]:
    """Return accountants' (1.5) and 1.5- as -1.5. A column of nothing but (3,3) and the like holds pairs."""
    found = {
        i: match[1] or match[2]
        for i, cell in enumerate(cells)
        if isinstance(cell, str) and cell[-1:] in (")", "-") and (match := _NEGATIVE.fullmatch(cell))
    }
    if found and sum(cells[i] != f"{n}-" and "," in n for i, n in found.items()) < len(cells) - cells.count(
        ""
    ):
        for i, number in found.items():
            cells[i] = f"-{number}"
    return cells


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


def _readings(cell: Cell) -> tuple[float, float]:
    """Return a cell's value with a decimal point, and with a decimal comma. Durations are in seconds."""
    if isinstance(cell, str):
        if _POINT_ONLY.fullmatch(cell) and math.isfinite(value := float(cell)):
            return value, math.nan
        if match := _DURATION.fullmatch(cell):
            days, hours, minutes, seconds = (float(part.replace(",", ".")) for part in match.groups("0"))
            cell = ((24 * days + hours) * 60 + minutes) * 60 + seconds
    return _number(cell, "."), _number(cell, ",")


def _number(cell: Cell, mark: str) -> float:
    if isinstance(cell, str):
        cell = float(cell.translate(_PLAIN[mark])) if _SPELLING[mark].fullmatch(cell) else math.nan
    return cell if math.isfinite(cell) else math.nan
