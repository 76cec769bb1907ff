"""Reading the trade-off that the user asks for: objective values, some left open, or a row."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import check_integer, warn
from .._families.designs import Designs
from .._families.printing import counted
from .._families.subsets import Subsets, designs_of
from .limits import find_quantity

_FOR_ROWS = "For several rows, such as knee points, ask for each: [alternatives(res, row) for row in rows]."


@dataclass(frozen=True)
class Target:
    """Objective values with NaN where open, their row if one was given, and a note if `f` was ambiguous."""

    values: np.ndarray
    row: int | None = None
    note: str | None = None


def read_target(f: Any, subsets: Subsets) -> Target:
    """Return what `f` stands for."""
    n, n_obj = subsets.F.shape
    if isinstance(f, Mapping):
        return Target(_values(_by_name(f, designs_of(subsets)), n_obj))
    if hasattr(f, "to_dict") and np.ndim(f) == 1 and set(map(str, f.index)) == set(subsets.objective_names):
        return read_target(f.to_dict(), subsets)
    try:
        given = np.asarray(f)
    except ValueError:
        given = np.empty(0)
    if given.dtype.kind not in "iu":
        return Target(_values(f, n_obj))

    # Whole numbers that a tool made are usually rows, and those that a person typed are usually values.
    typed = isinstance(f, list | tuple) and not any(isinstance(item, np.integer) for item in f)
    if given.ndim == 0 or (given.size == 1 and (n_obj > 1 or not typed)):
        return _row(given.item(), subsets, typed)
    could_be_rows = ((given >= 0) & (given < n)).all() and len(np.unique(given)) == given.size
    if given.size != n_obj and could_be_rows:
        raise ValueError(f"{_expected(f, n_obj)} {_FOR_ROWS}")
    values = _values(f, n_obj)
    if not could_be_rows:
        return Target(values)
    note = f"{given.ravel().tolist()} was read as objective values, not as rows."
    if not typed:
        warn(f"{note} {_FOR_ROWS} For objective values, pass floats.")
    return Target(values, note=note)


def _row(given: int, subsets: Subsets, in_list: bool) -> Target:
    n, n_obj = subsets.F.shape
    as_value = f"for the objective value, write {float(given)}"
    try:
        row = check_integer("The row f", given, -n, n - 1) % n
    except ValueError as error:
        raise ValueError(f"{error} An int is a row; {as_value}." if n_obj == 1 else str(error)) from None
    for reason, mask in designs_of(subsets).unusable.items():
        if mask[row]:
            raise ValueError(f"Row {row} was set aside as {reason}, so it has no alternatives.")
    if n_obj == 1:
        return Target(subsets.F[row].copy(), row, f"{given} was read as a row; {as_value}.")
    note = f"[{given}] was read as a row. For objective values, give all {n_obj}, with None for an open one."
    return Target(subsets.F[row].copy(), row, note if in_list else None)


def _by_name(f: Mapping[Any, Any], designs: Designs) -> list[Any]:
    given = {find_quantity("f", key, designs, designs, "objective").name: value for key, value in f.items()}
    return [given.get(name) for name in designs.objective_names]


def _values(f: Any, n_obj: int) -> np.ndarray:
    items = np.array(f, dtype=object).ravel().tolist()
    fixed = [item for item in items if item is not None]
    numeric = all(isinstance(item, numbers.Real) and not isinstance(item, bool) for item in fixed)
    if len(items) != n_obj or not fixed or not numeric or not np.isfinite(np.array(fixed, dtype=float)).all():
        raise ValueError(_expected(f, n_obj))
    return np.array([np.nan if item is None else item for item in items], dtype=float)


def _expected(f: Any, n_obj: int) -> str:
    some_open = ", of which all but one may be None" if n_obj > 1 else ""
    return (
        f"f must be a row of the result or {counted(n_obj, 'finite objective value')}{some_open}, got {f!r}."
    )
