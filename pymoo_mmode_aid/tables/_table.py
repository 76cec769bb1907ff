"""Reading a file or a data frame into a `Table`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import require
from ._body import read_body
from ._columns import Column, FrameColumn, is_empty
from ._constraints import Constraint, as_list
from ._conventions import BOOKKEEPING, CONSTRAINT, LABEL, OUTPUT, VARIABLE, Convention, recognise
from ._names import joined, natural, quoted
from ._reading import Reading, Source
from ._request import Header, Request, read_request


@dataclass(frozen=True)
class Table:
    """A table with a role for each column, ready for `find_subsets`.

    Attributes
    ----------
    designs : DataFrame
        All rows of a frame, or the designs of a file, indexed by their line. An empty cell is NaN among
        numbers, and None among options.
    failed, infeasible, for_answer : ndarray of bool
        The rows of `designs` that cannot be offered. No row has two reasons. The last are a journal's rows
        that were evaluated for an answer, such as the samples of `robustness`.
    minimize, maximize, variables, outputs, labels, bookkeeping : list of str
        The columns' names as the table spells them. `outputs` are the results that are no objectives, those
        under a constraint included.
    constraints : list of Constraint
        What a feasible row meets.
    roles : list of str
        Sentences on the roles that the reader chose, besides the variables.
    notes : list of str
        How the table was read, and what was set aside and why.
    """

    designs: Any
    failed: np.ndarray
    infeasible: np.ndarray
    minimize: list[str]
    maximize: list[str]
    variables: list[str]
    constraints: list[Constraint]
    outputs: list[str]
    labels: list[str]
    bookkeeping: list[str]
    roles: list[str]
    notes: list[str]
    for_answer: Any = False

    @property
    def frame(self) -> Any:
        """The rows that can be offered."""
        return self.designs[~(self.failed | self.infeasible | self.for_answer)]


def read_table(
    path: str | os.PathLike[str],
    minimize: Sequence[str] = (),
    maximize: Sequence[str] = (),
    variables: Sequence[str] | None = None,
    *,
    constraints: Any = None,
    roles: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Read a text table or a workbook. Columns are named as for `find_subsets`, or by position from 1."""
    require("pandas", "explore")
    notes: list[str] = []
    objectives = [str(name) for name in as_list(minimize) + as_list(maximize)]
    try:
        body = read_body(Path(path), objectives, sheet, encoding, notes)
        header, convention = Header(body.names), recognise(body.names)
        minimize = minimize if objectives else convention.default_objectives(body.names)
        request = read_request(header, minimize, maximize, variables, constraints, roles)
    except ValueError as error:  # a name may be missing because the encoding was guessed wrongly
        raise ValueError(" ".join([str(error), *notes])) from None
    columns = [
        Column(name, partial(body.cells, i))
        for i, name in enumerate(header.names)
        if body.names[i] or name in request.roles or any(cell != "" for cell in body.cells(i))
    ]
    source = Source(columns, np.array(body.lines), True, body.separator, decimal)
    table = _table(Reading(source, request, convention, notes), not objectives)
    if variables is None and objectives:  # so that moving a column cannot renumber the families
        table.variables.sort(key=natural)
    return table


def read_frame(
    frame: Any,
    problem: Any = None,
    minimize: Any = None,
    maximize: Any = None,
    variables: Any = None,
    constraints: Any = None,
    roles: Mapping[Any, str] | None = None,
) -> Table:
    """Read a DataFrame. A journal's `attrs`, and the problem, set the roles that the user leaves open."""
    keys = list(frame.columns)
    header = Header(
        ["_".join(filter(None, map(str, k))) if isinstance(k, tuple) else str(k) for k in keys], keys
    )
    is_journal = "variables" in frame.attrs and "objectives" in frame.attrs
    convention = Convention() if is_journal else recognise(header.names)
    is_default = not as_list(minimize) + as_list(maximize)
    if is_default:
        minimize = frame.attrs.get("objectives") or convention.default_objectives(header.names)
        if not minimize:
            raise TypeError(
                "Name the DataFrame's objectives with minimize=[...] or maximize=[...]. "
                f"Its columns are {quoted(header.names)}."
            )
    request = _declared(
        read_request(header, minimize, maximize, variables, constraints, roles), frame, header, problem
    )
    if not len(frame):
        raise ValueError("The DataFrame has no rows.")
    exact = is_journal or problem is not None
    columns = [FrameColumn(name, frame.iloc[:, i], exact) for i, name in enumerate(header.names)]
    for column in columns:
        if column.name in request.minimize + request.maximize and not column.numbers.is_number.any():
            for word in list(column.words(np.arange(len(frame))).values())[:1]:
                raise ValueError(f"Column {column.name!r} must hold numbers, but has {word!r}.")
    reading = Reading(Source(columns, np.arange(len(frame)), False, exact=exact), request, convention, [])
    table = _table(reading, is_default and not is_journal)

    # A frame's rows count by position, so those that are no designs keep their places.
    masks: dict[str, Any] = {
        name: np.full(len(frame), name == "failed") for name in ("failed", "infeasible", "for_answer")
    }
    for name, mask in masks.items():
        mask[reading.rows] = getattr(table, name)
    designs = table.designs.reindex(range(len(frame))).set_axis(frame.index)
    return replace(table, designs=designs, roles=[] if is_journal else table.roles, **masks)


def _declared(request: Request, frame: Any, header: Header, problem: Any) -> Request:
    """Add the roles that a journal or a problem declares."""

    def present(keys: Any) -> list[str]:
        return [header.find(key) for key in as_list(keys) if key in frame]

    attrs, roles, variables = frame.attrs, dict(request.roles), request.variables
    constraints = list(request.constraints)
    limited = {getattr(constraint, "column", constraint) for constraint in constraints}
    for kind, sign in (("inequalities", "<="), ("equalities", "=")):
        for name in present(attrs.get(kind)):
            if name not in limited and roles.setdefault(name, CONSTRAINT) not in (OUTPUT, LABEL, BOOKKEEPING):
                constraints.append(Constraint(name, sign))
    if variables is None:
        others = [name for name in header.names if name not in roles]
        declared = present(attrs.get("variables") or getattr(problem, "vars", None))
        if not declared and len(others) == getattr(problem, "n_var", None):
            declared = others
        if declared and not (variables := [name for name in declared if name not in roles]):
            raise ValueError("There is no column left for the variables.")
        roles |= dict.fromkeys(variables or (), VARIABLE)
    if "variables" in attrs:
        roles = dict.fromkeys(present(attrs.get("objectives")) + present(attrs.get("extras")), OUTPUT) | roles
        details = recognise(header.names)
        roles = {name: BOOKKEEPING for name in header.names if details.role(name) == BOOKKEEPING} | roles
    return replace(request, variables=variables, constraints=constraints, roles=roles)


def _table(reading: Reading, chose_objectives: bool) -> Table:
    pandas, request = require("pandas", "explore"), reading.request
    index = pandas.Index(reading.source.places[reading.rows], name="line")
    columns = {name: pandas.Series(values, index, values.dtype) for name, values in reading.values.items()}
    results = {*reading.named(OUTPUT), *reading.named(CONSTRAINT)}
    return Table(
        designs=pandas.DataFrame(columns),
        failed=reading.failed,
        infeasible=reading.infeasible,
        minimize=request.minimize,
        maximize=request.maximize,
        variables=request.variables or reading.named(VARIABLE),
        constraints=reading.constraints,
        outputs=[name for name in columns if name in results and not is_empty(reading.values[name]).all()],
        labels=reading.named(LABEL),
        bookkeeping=reading.named(BOOKKEEPING),
        roles=_sentences(reading, chose_objectives),
        notes=reading.notes,
        for_answer=reading.for_answer,
    )


def _sentences(reading: Reading, chose_objectives: bool) -> list[str]:
    def chosen(role: str) -> list[str]:
        pairs = ((name, choice.reason) for name, choice in reading.chosen.items() if choice.role == role)
        return [f"{name} ({reason})" if reason else name for name, reason in pairs]

    lists = {
        "Minimised": reading.request.minimize if chose_objectives else [],
        "Constraints": list(map(str, reading.constraints)),
        "Other outputs": chosen(OUTPUT),
        "Labels": chosen(LABEL),
        "Bookkeeping": chosen(BOOKKEEPING),
    }
    tool = [f"Read as a table from {reading.convention.tool}."] if reading.convention.tool else []
    return tool + [f"{title}: {joined(items)}" for title, items in lists.items() if items]
