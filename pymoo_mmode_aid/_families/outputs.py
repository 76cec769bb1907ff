"""A model's other outputs, such as a price, as named columns."""

import numbers
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

Outputs = Mapping[str, np.ndarray]

_PYMOO_KEYS = {"X", "F", "G", "H", "CV", "dF", "dG", "dH", "ddF", "ddG", "ddH"}
# A longer array is a curve or a field rather than a few criteria.
_MAX_ENTRIES = 20


def read_outputs(members: Sequence[Any], taken: Collection[str]) -> Outputs:
    """Return the outputs on pymoo individuals, of which some may be None. An array gives stress1, stress2...

    Numbers become floats, with NaN where one is missing. An output may not have a name that is `taken`.
    """
    columns: dict[str, list[Any]] = {}
    for i, member in enumerate(members):
        for key in sorted(() if member is None else member.evaluated - _PYMOO_KEYS, key=str):
            for name, value in _entries(str(key), member.get(key)):
                if name not in columns:
                    columns[name] = [None] * len(members)
                columns[name][i] = value
    return {
        f"{name} (output)" if name in taken else name: as_column(cells) for name, cells in columns.items()
    }


def _entries(name: str, value: Any) -> list[tuple[str, Any]]:
    """Return the numbers, flags and texts in one output."""
    if isinstance(value, np.ndarray | np.generic):
        value = np.ravel(value).tolist() if value.size <= _MAX_ENTRIES else []
    values = value if isinstance(value, list | tuple) else [value]
    if len(values) > _MAX_ENTRIES or not all(isinstance(item, numbers.Real | str) for item in values):
        return []
    return [(name if len(values) == 1 else f"{name}{i + 1}", item) for i, item in enumerate(values)]


def as_column(cells: list[Any]) -> np.ndarray:
    """Return numbers as floats, with NaN for None, and anything else as objects."""
    is_numeric = not any(isinstance(cell, str | bool) for cell in cells)
    return np.array(cells, dtype=float if is_numeric else object)


def is_numeric(values: np.ndarray) -> bool:
    """Whether a column holds numbers, rather than flags or text."""
    return values.dtype.kind in "iuf"


def stacked(parts: Sequence[tuple[Outputs, int]]) -> Outputs:
    """Join outputs, each given with its number of rows. What one part lacks is NaN or None."""
    blanks = {name: np.nan if is_numeric(v) else None for part, _ in parts for name, v in part.items()}
    return {
        name: np.concatenate([part[name] if name in part else np.full(n, blank) for part, n in parts])
        for name, blank in blanks.items()
    }
