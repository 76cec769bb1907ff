"""From a table whose columns have roles to `Designs`."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from ..tables import Table
from ..variables import DesignSpace
from .designs import FAILED, INCOMPLETE, INFEASIBLE, Designs, has_bounds
from .pool import NO_FAMILY


def is_frame(value: Any) -> bool:
    """Whether `value` is a pandas DataFrame."""
    return all(hasattr(type(value), name) for name in ("columns", "iloc", "to_numpy"))


def designs_in(table: Table, problem: Problem | None) -> Designs:
    """Return the table's rows."""
    frame, objectives = table.designs, table.minimize + table.maximize
    signs = np.repeat([1.0, -1.0], [len(table.minimize), len(table.maximize)])
    usable = ~(table.failed | table.infeasible | table.for_answer)
    variables, incomplete = frame[table.variables], np.zeros(len(frame), dtype=bool)
    if problem is not None:
        variables, incomplete = _as_declared(variables, problem)
        incomplete &= usable
        usable &= ~incomplete
        if not usable.any():
            raise ValueError("No row can be used: each lacks a variable of the problem, or is set aside.")
    known = variables[usable]
    space = DesignSpace.from_designs(known, problem, gaps=True)
    codes = np.tile(space.xl, (len(frame), 1))
    codes[usable] = space.encode(known)
    by_name = {str(key): column.to_numpy().copy() for key, column in variables.items()}
    names = tuple(space.names if set(by_name) == set(space.names) else by_name)
    columns = tuple(by_name[name] for name in names)
    chosen = [f"Variables: {', '.join(names)}", *table.roles] if table.roles else []
    return Designs(
        space=space,
        X=_by_design(names, columns),
        columns=columns,
        codes=codes,
        F=frame[objectives].to_numpy(dtype=float) * signs,
        signs=signs,
        objective_names=tuple(objectives),
        local=np.zeros(len(frame), dtype=bool),
        unusable={
            FAILED: table.failed,
            INCOMPLETE: incomplete,
            INFEASIBLE: table.infeasible,
            "made for an answer": np.zeros(len(frame), dtype=bool) | table.for_answer,
        },
        problem=problem,
        bounded=has_bounds(problem),
        is_table=True,
        notes=(*table.notes, *chosen),
        variable_names=names,
        outputs={name: frame[name].to_numpy() for name in table.outputs},
        rows=np.arange(len(frame)),
        labels=np.full(len(frame), NO_FAMILY),
        row_labels=tuple((name, frame[name].to_numpy()) for name in table.labels),
    )


def _as_declared(variables: Any, problem: Problem) -> tuple[Any, np.ndarray]:
    """Return the variables under the problem's keys, and mask the rows that lack one.

    An empty cell is a value only where None is among the options.
    """
    declared = getattr(problem, "vars", None) or {}
    variables = variables.rename(columns={str(key): key for key in declared})
    empty = variables.isna()
    for key in variables:
        options = getattr(declared.get(key), "options", None)
        if options is not None and any(option is None for option in options):
            variables[key] = variables[key].astype(object).where(~empty[key], None)
            empty[key] = False
    return variables, empty.any(axis=1).to_numpy(copy=True)


def _by_design(names: tuple[str, ...], columns: tuple[np.ndarray, ...]) -> np.ndarray:
    """Return a matrix if all the variables are numbers, and otherwise dicts, as pymoo does."""
    if all(column.dtype.kind in "iuf" for column in columns):
        return np.column_stack(columns)
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return np.array([dict(zip(names, row, strict=True)) for row in rows])
