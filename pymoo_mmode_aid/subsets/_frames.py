"""Reading a data frame whose columns hold variables and objectives, without importing pandas."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from .._checks import suggestion
from ..variables import DesignSpace
from ._designs import FAILED, INCOMPLETE, INFEASIBLE, Designs, has_bounds
from ._settings import FEW
from ._table import listed

# Each option of a choice takes a coordinate of its own.
_MAX_OPTIONS = 200


def is_frame(value: Any) -> bool:
    """Whether `value` is a pandas DataFrame."""
    return all(hasattr(type(value), name) for name in ("columns", "iloc", "to_numpy"))


def read_frame(frame: Any, problem: Problem | None, minimize: Any, maximize: Any, variables: Any) -> Designs:
    """Return the frame's rows. A journal says in its `attrs` which columns are which."""
    if minimize is None and maximize is None:
        minimize = frame.attrs.get("objectives")
    lower, higher = _pick(frame, "minimize", minimize), _pick(frame, "maximize", maximize)
    objectives = lower + higher
    if not objectives:
        raise TypeError(
            "Name the DataFrame's objectives with minimize=[...] or maximize=[...]. "
            f"Its columns are {_quoted(frame.columns)}."
        )
    variables, notes = _variables(frame, problem, variables, objectives)
    if repeated := [key for key, count in Counter(objectives + variables).items() if count > 1]:
        raise ValueError(f"Column {repeated[0]!r} is named twice in minimize, maximize and variables.")
    if not len(frame):
        raise ValueError("The DataFrame has no rows.")

    signs = np.repeat([1.0, -1.0], [len(lower), len(higher)])
    F = np.column_stack([_numbers(frame, key) for key in objectives]) * signs
    table = frame[variables]
    unusable = _unusable(frame, table, F)
    usable = ~np.any(list(unusable.values()), axis=0)
    if not usable.any():
        reasons = listed(f"{mask.sum():,} {reason}" for reason, mask in unusable.items() if mask.any())
        raise ValueError(f"The DataFrame has no row that can be used: {reasons}.")

    known = table[usable]
    for key in variables:
        if _is_text(known[key]) and (n := _n_values(known[key])) > _MAX_OPTIONS:
            raise ValueError(
                f"Column {key!r} is not numeric and has {n:,} different values, too many for a choice. "
                "Convert it to numbers, or leave it out with variables=[...]."
            )
    space = DesignSpace.from_designs(known, problem)
    codes = np.tile(space.xl, (len(frame), 1))
    codes[usable] = space.encode(known)
    by_name = {str(key): table[key].to_numpy().copy() for key in variables}
    names = tuple(space.names if set(by_name) == set(space.names) else by_name)
    columns = tuple(by_name[name] for name in names)
    return Designs(
        space=space,
        X=_by_design(names, columns),
        columns=columns,
        codes=codes,
        F=F,
        signs=signs,
        objective_names=tuple(map(str, objectives)),
        local=np.zeros(len(F), dtype=bool),
        unusable=unusable,
        problem=problem,
        bounded=has_bounds(problem),
        notes=notes,
        variable_names=names,
    )


def _pick(frame: Any, argument: str, wanted: Any) -> list[Any]:
    """Return the columns that an argument names: none, one or several."""
    if wanted is None:
        return []
    keys = [wanted] if isinstance(wanted, str) or not isinstance(wanted, Iterable) else list(wanted)
    present = list(frame.columns)
    for key in keys:
        if key not in present:
            hint = suggestion(str(key), map(str, present)) or f" Its columns are {_quoted(present)}."
            raise ValueError(f"{argument} names {key!r}, but the DataFrame has no such column.{hint}")
        if present.count(key) > 1:
            raise ValueError(f"The DataFrame has {present.count(key)} columns called {key!r}.")
    return keys


def _variables(
    frame: Any, problem: Problem | None, wanted: Any, objectives: list[Any]
) -> tuple[list[Any], tuple[str, ...]]:
    """Return the variables' columns, and a note on any that are left out unasked."""
    notes: tuple[str, ...] = ()
    if wanted is None:
        declared = frame.attrs.get("variables") or getattr(problem, "vars", None) or frame.columns
        others = _pick(
            frame, "variables", [key for key in declared if key in frame and key not in objectives]
        )
        idle = [key for key in others if _is_identifier(frame[key]) or frame[key].isna().all()]
        wanted = [key for key in others if key not in idle]
        if idle:
            notes = (f"Not read as variables, being empty or names of rows: {listed(map(str, idle))}.",)
    keys = _pick(frame, "variables", wanted)
    if not keys:
        raise ValueError("The DataFrame has no column left for the variables.")
    return keys, notes


def _is_text(column: Any) -> bool:
    return column.infer_objects().dtype.kind not in "biuf"


def _n_values(column: Any) -> int:
    return int(column.dropna().astype(str).nunique())


def _is_identifier(column: Any) -> bool:
    return _is_text(column) and _n_values(column) == column.count() >= FEW


def _numbers(frame: Any, key: Any) -> np.ndarray:
    try:
        if frame[key].dtype.kind in "mM":
            raise TypeError("it holds dates or durations")
        return frame[key].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"Column {key!r} must hold numbers: {error}.") from None


def _unusable(frame: Any, table: Any, F: np.ndarray) -> dict[str, np.ndarray]:
    """Mask the rows without objective values, those that lack a variable, and a journal's infeasible ones."""
    failed = ~np.isfinite(F).all(axis=1)
    incomplete = (table.isna() | table.isin([np.inf, -np.inf])).any(axis=1).to_numpy() & ~failed
    violated = np.zeros(len(F), dtype=bool)
    for key in frame.attrs.get("inequalities", ()):
        if key in frame:
            violated |= ~(_numbers(frame, key) <= 0)
    for key in frame.attrs.get("equalities", ()):
        if key in frame:
            violated |= ~(np.abs(_numbers(frame, key)) <= Individual.default_config()["cv_eq"]["eps"])
    return {FAILED: failed, INCOMPLETE: incomplete, INFEASIBLE: violated & ~failed & ~incomplete}


def _by_design(names: tuple[str, ...], columns: tuple[np.ndarray, ...]) -> np.ndarray:
    """Return a matrix if all the variables are numbers, and otherwise dicts, as pymoo does."""
    if all(column.dtype.kind in "iuf" for column in columns):
        return np.column_stack(columns)
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return np.array([dict(zip(names, row, strict=True)) for row in rows])


def _quoted(keys: Iterable[Any]) -> str:
    return listed(map(repr, keys), 20)
