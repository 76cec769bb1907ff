"""Reading what each variable is, from a problem's declaration or from designs alone."""

import math
import numbers
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pymoo.core.variable import Binary, Choice, Integer, Real

from ._groupings import Grouping
from ._kinds import Partition, Permutation, When
from ._options import Options, object_array
from ._orders import Order

_PYMOO_KINDS = {Real: "real", Integer: "integer", Binary: "binary", Choice: "choice"}
_SCALAR_KINDS = {bool: "binary", np.bool_: "binary", numbers.Integral: "integer", numbers.Real: "real"}
_DTYPE_KINDS = {"b": "binary", "i": "integer", "u": "integer", "f": "real"}
_KNOWN = (
    "pymoo's Real, Integer, Binary or Choice, or Periodic, LogReal, Ordered, Permutation, Partition or When"
)


@dataclass(frozen=True)
class Column:
    """One variable: its key in a design, its kind, and the bounds of its code (NaN where unknown).

    `absent` is the code of a number that does not apply, in a table that has such cells.
    The code of an `order` or a `grouping` has an entry for each item. `conditions` pairs names with the
    values they need.
    """

    key: Any
    kind: str
    low: float
    high: float
    options: Options | None = None
    absent: float = math.nan
    order: Order | None = None
    conditions: tuple[tuple[str, Any], ...] = ()
    grouping: Grouping | None = None

    @property
    def arrangement(self) -> Order | Grouping | None:
        """Its order or its grouping, if it arranges items."""
        return self.order or self.grouping

    @property
    def width(self) -> int:
        """The number of entries in its code."""
        return self.arrangement.n if self.arrangement else 1

    def codes(self, values: np.ndarray) -> np.ndarray:
        """Return a row of canonical codes for each of the user's values, in designs where it is active."""
        if (
            self.conditions
            and not (self.options and self.options.holds(None))
            and any(v is None for v in values)
        ):
            needs = " and ".join(f"{name} is {wanted!r}" for name, wanted in self.conditions)
            raise ValueError(f"Variable {self.key!r} needs a value where {needs}, but has none.")
        if self.arrangement:
            return self.arrangement.canonical(self.arrangement.read(str(self.key), values))
        codes = np.empty((len(values), 1))
        numbers = values if self.options is None else self.options.positions(values.tolist())
        try:
            codes[:, 0] = numbers
        except (TypeError, ValueError) as error:
            raise ValueError(f"Variable {self.key!r} takes numbers: {error}") from None
        return np.where(np.isnan(codes), self.absent, codes)


def declared_columns(problem: Any) -> tuple[list[Column], bool]:
    """Return the variables as `problem` declares them, and whether its designs are dicts."""
    if not hasattr(problem, "n_var") or isinstance(problem, type):
        raise TypeError(f"The problem must be an instance of pymoo's Problem, got {problem!r}.")
    if (variables := getattr(problem, "vars", None)) is not None:
        if not isinstance(variables, Mapping) or not variables:
            raise ValueError(f"vars must be a dict of names and variables, not empty, got {variables!r}.")
        return [_column(key, repr(key), kind, math.nan, math.nan) for key, kind in variables.items()], True

    n_var, vtype = problem.n_var, problem.vtype
    if n_var < 1:
        raise ValueError(f"The problem needs n_var and n_obj >= 1, got {n_var} and {problem.n_obj}.")
    if vtype is Permutation:
        vtype = Permutation(n_var)
    if vtype is Partition:
        raise TypeError(f"A Partition needs its number of groups, as in vtype=Partition({n_var}, groups=2).")
    if not isinstance(vtype, Mapping):
        kinds: Any = [vtype] if isinstance(vtype, Permutation | Partition) else vtype
        if not isinstance(kinds, list | tuple | np.ndarray):
            kinds = [float if vtype in (None, object) else vtype] * n_var
        vtype = dict(zip(default_names(len(kinds)), kinds, strict=True))
    if any(isinstance(kind, When) for kind in vtype.values()):
        raise ValueError(
            "An array cannot hold the None of an idle When. Declare the problem with vars={...}."
        )
    widths = [kind.n if isinstance(kind, Permutation | Partition) else 1 for kind in vtype.values()]
    starts = np.cumsum([0, *widths])
    if starts[-1] != n_var:
        hint = " A Partition or a Permutation counts once for each of its items." * (
            max(widths, default=1) > 1
        )
        raise ValueError(f"vtype must have n_var = {n_var} entries, got {starts[-1]}.{hint}")
    xl, xu = (np.full(n_var, np.nan) if x is None else np.array(x, float) for x in (problem.xl, problem.xu))
    if not xl.shape == xu.shape == (n_var,):
        raise ValueError(
            f"The bounds xl and xu must have n_var = {n_var} entries, got shapes {xl.shape} and {xu.shape}."
        )
    columns = [
        _column(key, str(i), kind, xl[i], xu[i])
        for i, (key, kind) in zip(starts, vtype.items(), strict=False)
    ]
    for i, column in enumerate(columns):
        if column.options is not None and not column.options.numeric:
            raise ValueError(
                f"The options of variable {i} must be numbers, since the problem takes an array. "
                "Number them, as in Choice(options=range(3)), or declare the problem with vars={...}."
            )
    return columns, False


def default_names(n_var: int) -> list[str]:
    """Return x1, x2 and so on."""
    return [f"x{i + 1}" for i in range(n_var)]


def _kind(label: str, declared: Any) -> str:
    """Return the kind of a pymoo variable, of a class of them, or of any spelling of a NumPy type."""
    cls = declared if isinstance(declared, type) else type(declared)
    for base, kind in _PYMOO_KINDS.items():
        if issubclass(cls, base):
            refined = getattr(declared, "kind", None)
            return refined if refined in ("periodic", "log", "ordered") else kind
    if isinstance(declared, type):
        for base, kind in _SCALAR_KINDS.items():
            if issubclass(declared, base):
                return kind
    elif isinstance(declared, str | np.dtype):
        try:
            return _DTYPE_KINDS[np.dtype(declared).kind]
        except (TypeError, KeyError):
            pass
    raise TypeError(f"Variable {label} is of an unknown kind, {declared!r}. Use {_KNOWN}.")


def _column(key: Any, label: str, declared: Any, low: float, high: float) -> Column:
    if isinstance(declared, When):
        column = _column(key, label, declared.variable, low, high)
        return replace(column, conditions=(*column.conditions, *declared.conditions.items()))
    if isinstance(declared, Permutation):
        order = Order(declared.n, declared.cyclic, declared.reversible)
        return Column(key, order.kind, 0, order.n_labels - 1, order=order)
    if isinstance(declared, Partition):
        grouping = Grouping(declared.n, declared.groups)
        return Column(key, grouping.kind, 0, grouping.n_labels - 1, grouping=grouping)
    kind = _kind(label, declared)
    if kind in ("choice", "ordered"):
        options = Options(f"Variable {label}", getattr(declared, "options", None))
        return Column(key, kind, 0, len(options) - 1, options)
    bounds = getattr(declared, "bounds", (None, None))
    try:
        low, high = (float(old if new is None else new) for new, old in zip(bounds, (low, high), strict=True))
    except (TypeError, ValueError):
        raise ValueError(f"The bounds of variable {label} must be two numbers, got {bounds!r}.") from None
    if kind == "binary":
        low, high = float(np.fmax(low, 0)), float(np.fmin(high, 1))
    return Column(key, kind, low, high)


def checked(column: Column, label: str) -> Column:
    """Return `column` if its bounds can be searched, with whole bounds if its values are whole."""
    low, high, whole = column.low, column.high, column.kind in ("integer", "binary")
    faults = {
        "must be finite, and none may be missing": not math.isfinite(high - low),
        "are reversed": low > high,
        "hold no whole number": whole and np.ceil(low) > high,
        "do not fit a 64-bit integer": whole and max(-low, high) >= 2**63,
        "must be positive (above 0) for a LogReal": column.kind == "log" and low <= 0,
    }
    for fault, found in faults.items():
        if found:
            raise ValueError(f"The bounds of variable {label} {fault}: xl = {low:g}, xu = {high:g}.")
    return replace(column, low=math.ceil(low), high=math.floor(high)) if whole else column


def observed_column(key: Any, values: np.ndarray) -> Column:
    """Return the variable that `values` suggest: bits, whole numbers, reals, or else a choice."""
    types = set(map(type, values)) if values.dtype == object else {values.dtype.type}
    for bases, kind in (((bool, np.bool_), "binary"), (numbers.Integral, "integer"), (numbers.Real, "real")):
        if all(issubclass(found, bases) for found in types):
            return Column(key, kind, *((0, 1) if kind == "binary" else (math.nan, math.nan)))
    options = Options(f"Variable {key!r}", values.tolist())
    return Column(key, "choice", 0, len(options) - 1, options)


def completed(column: Column, values: np.ndarray) -> Column:
    """Return `column` with the range of `values` in place of bounds that are missing or infinite."""
    if math.isfinite(column.high - column.low):
        return column
    known = np.array(values.tolist(), dtype=float)  # None, where it is idle, becomes NaN
    known = known[np.isfinite(known)]
    low, high = (known.min(), known.max()) if len(known) else (0, 0)
    return replace(column, low=float(low), high=float(high))


def with_gap(column: Column, values: np.ndarray) -> Column:
    """Return `column` with a code for NaN, if `values` hold any. It lies half a range below the numbers."""
    if (
        column.kind != "real"
        or column.conditions
        or not (empty := np.isnan(floats := values.astype(float))).any()
    ):
        return column
    gap = column.high / 2 - column.low / 2 or max(abs(column.low), 1.0)
    absent = column.low - (math.ceil(gap) if (floats[~empty] % 1 == 0).all() else gap)
    return replace(column, low=absent, absent=absent)


def as_table(designs: Any, optional: Collection[Any] = ()) -> dict[Any, np.ndarray] | None:
    """Return the values of each variable in one dict, several or a data frame; None for anything else.

    The `optional` variables are None where they are left out.
    """
    if hasattr(designs, "columns") and hasattr(designs, "to_numpy"):
        absent = dict.fromkeys(
            (key for key in optional if key not in designs.columns), np.full(len(designs), None)
        )
        return {key: designs[key].to_numpy() for key in designs.columns} | absent
    if isinstance(designs, np.ndarray) and designs.dtype == object:
        designs = designs.ravel().tolist()
    rows = [designs] if isinstance(designs, Mapping) else designs
    if not (isinstance(rows, list | tuple) and rows and isinstance(rows[0], Mapping)):
        return None
    if optional:
        rows = [dict.fromkeys(optional) | dict(row) if isinstance(row, Mapping) else row for row in rows]
    keys = rows[0].keys()
    for number, row in enumerate(rows):
        if not isinstance(row, Mapping) or row.keys() != keys:
            raise ValueError(f"Design {number} must be a dict with the keys {list(keys)}, got {row!r}.")
    return {key: object_array([row[key] for row in rows]) for key in keys}
