"""A journal as a table, or as a pymoo result. Both can be read while a run writes to it."""

import contextlib
import itertools
import os
from typing import TYPE_CHECKING, Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result

from ..._checks import require
from ..._core.points import new_population
from ...dominance import merge_ties, nondominated
from .._outcome import VALUES, as_array
from ._changes import Changes
from ._file import Entry, Journal, Marks, checked_path
from ._schema import Schema, stand_in, widest

if TYPE_CHECKING:
    import pandas as pd


def read_journal(path: str | os.PathLike[str]) -> "pd.DataFrame":
    """Return a journal as a table with one row per design, in the order in which they ended.

    Parameters
    ----------
    path : str or Path
        The file of a `DurableEvaluator`. Its run may still be going on.

    Returns
    -------
    pandas.DataFrame
        The variables; ``f1``, ``g1``, ``h1`` and so on; the model's other outputs; ``status`` ("ok",
        "skipped", "failed", "timeout" or "crashed"); ``for_answer``, which marks the evaluations of
        `shortlist`, `robustness` and the like; ``cause``, ``traceback``, ``duration`` in seconds and
        the time ``finished``. A design that was retried shows its last attempt, and each repeat that was
        asked for has a row of its own. The failures of an outage are shown until a run goes on. A name that
        an earlier column has taken gets an underscore at its end. ``attrs`` lists the columns that are
        "variables", "objectives", "inequalities", "equalities" and "extras", and names the "status"
        and "for_answer".
    """
    pandas = require("pandas", "study")
    schema, entries = _read(path, None)
    problem = schema.problem
    outcomes = [entry.outcome for entry in entries]
    outputs = [outcome.outputs or {} for outcome in outcomes]
    extras = dict.fromkeys(name for row in outputs for name in row if name not in VALUES)
    groups: dict[str, dict[str, Any]] = {
        "variables": schema.columns([entry.key for entry in entries]),
        "objectives": _numbered(outputs, "F", problem.n_obj),
        "inequalities": _numbered(outputs, "G", problem.n_ieq_constr),
        "equalities": _numbered(outputs, "H", problem.n_eq_constr),
        "extras": {name: pandas.Series([as_array(row.get(name)) for row in outputs]) for name in extras},
        "status": {"status": [outcome.status for outcome in outcomes]},
        "for_answer": {"for_answer": np.array([entry.marks.for_answer for entry in entries], dtype=bool)},
        "details": {
            "cause": [outcome.cause for outcome in outcomes],
            "traceback": [outcome.traceback for outcome in outcomes],
            "duration": [outcome.duration for outcome in outcomes],
            "finished": pandas.to_datetime([entry.finished for entry in entries], unit="s", utc=True),
        },
    }
    columns: dict[str, Any] = {}
    names: dict[str, list[str]] = {group: [] for group in groups}
    for group, members in groups.items():
        for name, values in members.items():
            while name in columns:
                name += "_"
            columns[name] = values
            names[group].append(name)
    del names["details"]
    table = pandas.DataFrame(columns)
    table.attrs = names | {group: names[group][0] for group in ("status", "for_answer")}
    return table


def _numbered(outputs: list[dict[str, Any]], name: str, size: int) -> dict[str, np.ndarray]:
    values = np.full((len(outputs), size), np.nan)
    for row, output in zip(values, outputs, strict=True):
        with contextlib.suppress(KeyError, TypeError, ValueError):  # a failure may have left anything
            row[:] = output[name]
    return {f"{name.lower()}{i + 1}": values[:, i] for i in range(size)}


def read_result(path: str | os.PathLike[str], problem: Problem | None = None) -> Result:
    """Return a journal as a pymoo result, for `find_subsets` or to start a new run from.

    Parameters
    ----------
    path : str or Path
        The file of a `DurableEvaluator`. Its run may still be going on.
    problem : Problem, optional
        The journal's problem. Without it, ``res.problem`` has the variables but no model, and options
        that are neither numbers nor text appear as their names. If its bounds are narrower than those of
        an earlier run, the designs outside them are left out.

    Returns
    -------
    Result
        ``X``, ``F`` and ``opt`` hold the feasible evaluations that no other dominates, or are None.
        ``pop`` holds every successful evaluation, and can be an algorithm's `sampling`. Those made for an
        answer, such as the samples of `robustness`, are left out.
    """
    schema, entries = _read(path, problem)
    problem = schema.problem
    entries = [entry for entry in entries if entry.outcome.status == "ok" and not any(entry.marks)]
    res = Result()
    res.problem, res.pop = problem, Population.empty()
    if entries:
        res.pop = new_population(schema.designs([entry.key for entry in entries]))
    for member, entry in zip(res.pop, entries, strict=True):
        entry.outcome.apply(member, problem)
    feasible = res.pop[res.pop.get("feas").astype(bool)] if problem.has_constraints() else res.pop
    if len(feasible):
        res.opt = feasible[nondominated(merge_ties(feasible.get("F")))]
        res.X, res.F, res.G, res.H, res.CV = res.opt.get("X", "F", "G", "H", "CV")
    return res


def _read(path: str | os.PathLike[str], problem: Problem | None) -> tuple[Schema, list[Entry]]:
    """Return the schema of the problem or of a stand-in, and the last attempt at each design that fits it."""
    schema = None if problem is None else Schema(problem)
    with contextlib.closing(Journal(checked_path(path), schema)) as journal:
        entries, parts = journal.entries(trusted_only=False), journal.parts()
        if schema is not None:
            schema.warn_of_options()
            Changes(journal, schema).check()
    entries = [entry for entry in entries if entry.is_trusted or entry.id >= parts[-1].first_id]
    last = {entry.key: entry for entry in entries if entry.marks == Marks(for_answer=True)}
    last |= {entry.key: entry for entry in entries if not any(entry.marks)}
    entries = [entry for entry in entries if entry.marks.is_repeat or last[entry.key] is entry]
    variables = widest([part.about["variables"] for part in parts])
    if schema is None:
        return Schema(stand_in(journal.description | {"variables": variables})), entries
    if widest([variables, schema.variables]) != schema.variables:  # otherwise a repair's designs stay in
        entries = list(itertools.compress(entries, schema.fits([entry.key for entry in entries])))
    return schema, entries
