"""From the cells of a file or a frame to columns of numbers, bits or options."""

import math
import numbers
import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ._cells import Cell, narrow, tidy
from ._names import joined
from ._numbers import Numbers, is_missing

# Grades such as 6061, 7075 and "steel" are text. A word among measurements is a slip, and is rare.
_MAX_SLIPS = 0.2
_MIN_LETTERS_TO_FOLD = 3  # H7 and h7 are different fits, mW and MW different units
_MAX_SHOWN = 8
MIN_NAMES = 10  # fewer different values may well be options
_BITS = {"true": True, "false": False}
_WHOLE = re.compile(r"[-+]?\d+")


class Column:
    """A column of a file. Its cells are fetched when needed, since all columns' would fill the memory."""

    def __init__(self, name: str, fetch: Callable[[], Sequence[Cell]]):
        self.name, self._fetch = name, fetch

    def cells(self, rows: np.ndarray) -> list[Cell]:
        """Return these rows as text or floats. An empty cell is ""."""
        cells = self._fetch() if len(rows) else ()
        return [cells[row] for row in rows.tolist()]

    @cached_property
    def numbers(self) -> Numbers:
        """All rows as numbers."""
        return Numbers(self._fetch())

    def words(self, rows: np.ndarray) -> dict[int, str]:
        """Return, by row, the cells that are neither numbers nor a way to say that there is none."""
        rows = rows[~self.numbers.is_number[rows]]
        pairs = zip(rows.tolist(), self.cells(rows), strict=True)
        return {row: str(cell) for row, cell in pairs if not is_missing(cell)}

    def is_numeric(self, rows: np.ndarray) -> bool:
        """Whether these rows hold numbers, perhaps with gaps, a few slips, or one word such as "off"."""
        rows_of_numbers = rows[self.numbers.is_number[rows]]
        n_numbers = len(rows_of_numbers)
        words = list(self.words(rows).values()) if n_numbers else []
        if not words:
            return n_numbers > 0
        values = np.fmax(*(values[rows_of_numbers] for values in self.numbers.values.values()))
        n_levels, n_words = len(np.unique(values)), len(set(words))
        is_grade = n_words < len(words) and n_levels <= _MAX_SLIPS * n_numbers
        return not is_grade and (
            len(words) <= _MAX_SLIPS * n_numbers or (n_words == 1 and n_levels > MIN_NAMES)
        )

    def as_numbers(self, rows: np.ndarray, mark: str) -> np.ndarray:
        """Return floats, or ints if no cell is written with a fraction."""
        values = self.numbers.values[mark][rows]
        whole = as_whole(values)
        if whole.dtype == float or all(
            not isinstance(c, str) or _WHOLE.fullmatch(c) for c in self.cells(rows)
        ):
            return whole
        return values

    def as_options(self, rows: np.ndarray, notes: list[str]) -> np.ndarray:
        """Return bits, or else objects, with None for an empty cell."""
        texts = [f"{cell:.15g}" if isinstance(cell, float) else cell or None for cell in self.cells(rows)]
        return _options(self.name, texts, notes)


class FrameColumn(Column):
    """A column of a data frame. Text is read as in a file, unless the values are `exact`."""

    def __init__(self, name: str, series: Any, exact: bool):
        super().__init__(name, self._as_cells)
        self._exact = exact
        self._is_category = series.dtype.name == "category"
        self._series = series.dt.total_seconds() if series.dtype.kind == "m" else series.infer_objects()
        self._kind = self._series.dtype.kind

    def _objects(self) -> list[Any]:
        pairs = zip(self._series.tolist(), self._series.isna().tolist(), strict=True)
        return [None if empty else value for value, empty in pairs]

    def _as_cells(self) -> list[Cell]:
        return [_cell(value) for value in self._objects()]

    @cached_property
    def numbers(self) -> Numbers:
        if self._kind in "biuf":
            return Numbers(self._series.to_numpy(dtype=float, na_value=np.nan))
        return Numbers(np.full(len(self._series), np.nan) if self._kind == "M" else self._as_cells())

    def is_numeric(self, rows: np.ndarray) -> bool:
        if self._kind in "biufM" or self._is_category:
            return self._kind in "iuf" and bool(self.numbers.is_number[rows].any())
        values = [value for value in self._objects() if value is not None]
        if self._exact or not all(isinstance(value, str) for value in values):
            if all(_is_real(value) for value in values):
                return bool(values)
            if self._exact or not all(isinstance(value, str) or _is_real(value) for value in values):
                return False
        elif all(map(_WHOLE.fullmatch, values)):  # pandas would have read them as numbers: they are grades
            return False
        return super().is_numeric(rows)

    def as_numbers(self, rows: np.ndarray, mark: str) -> np.ndarray:
        if self._kind in "iu" and not self._series.hasnans:
            return self._series.to_numpy(dtype=getattr(self._series.dtype, "numpy_dtype", None))[rows]
        return self.numbers.values[mark][rows] if self._kind in "bf" else super().as_numbers(rows, mark)

    def as_options(self, rows: np.ndarray, notes: list[str]) -> np.ndarray:
        objects = self._objects()
        values = [objects[row] for row in rows.tolist()]
        if self._exact or not all(value is None or isinstance(value, str) for value in values):
            return _bits_or_objects(values)
        return _options(self.name, [value and (tidy(value) or None) for value in values], notes)


def as_whole(values: np.ndarray) -> np.ndarray:
    """Return floats as ints if that changes none of them."""
    is_whole = values.dtype == float and (values % 1 == 0).all() and (np.abs(values) < 2**53).all()
    return values.astype(np.int64) if is_whole else values


def _is_real(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _cell(value: Any) -> Cell:
    if _is_real(value):
        return float(value) if math.isfinite(value) else str(value)
    return "" if value is None else tidy(str(value))


def _bits_or_objects(values: list[Any]) -> np.ndarray:
    return np.fromiter(values, bool if all(isinstance(v, bool | np.bool_) for v in values) else object)


def _options(name: str, texts: list[str | None], notes: list[str]) -> np.ndarray:
    """Return the texts with the commonest spelling of each word."""
    counts = Counter(filter(None, texts))
    if all(text.casefold() in _BITS for text in counts):
        return _bits_or_objects([_BITS[text.casefold()] if text else None for text in texts])
    usual: dict[str, str] = {}
    spelling = {}
    for text, _ in counts.most_common():
        is_word = sum(map(str.isalpha, text)) >= _MIN_LETTERS_TO_FOLD
        plain = narrow(text)
        spelling[text] = usual.setdefault(plain.casefold().removesuffix(".") if is_word else plain, text)
    if changed := [f"{text!r} as {word!r}" for text, word in spelling.items() if text != word]:
        notes.append(f"In {name!r}, read {joined(changed, _MAX_SHOWN)}.")
    return np.fromiter((spelling[text] if text else None for text in texts), object)


def n_different(values: np.ndarray) -> int:
    """Count the different values of a column, without its empty cells."""
    known = values[~is_empty(values)]
    return len(set(map(str, known)) if values.dtype == object else np.unique(known))


def is_empty(values: np.ndarray) -> np.ndarray:
    """Mask the empty cells of a column of numbers, bits or options."""
    if values.dtype == object:
        return np.fromiter((value is None for value in values), bool)
    return np.isnan(values) if values.dtype.kind == "f" else np.zeros(len(values), dtype=bool)


def holds_numbers(values: np.ndarray) -> bool:
    """Whether a column was read as numbers."""
    return values.dtype.kind in "iuf"
