"""The report's tables, as text."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ._document import Bold, Table
from ._statistics import MARKS, FriedmanRanks, count_marks

if TYPE_CHECKING:
    import pandas as pd

TITLES = {"igdx": "IGDX", "igdf": "IGDF", "psp": "PSP", "cpu_time": "CPU time"}
SCORES = ("igdx", "igdf", "psp")

_MAX_MESSAGE = 70


def _span(values: "pd.Series") -> str:
    low, high = values.min(), values.max()
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


def algorithms_table(runs: "pd.DataFrame") -> Table:
    """Return how many runs each algorithm has, and how many of them have no score."""
    rows = []
    for name, own in runs.groupby("algorithm", sort=False):
        counts = own.groupby("problem").size()
        unscored = [f"{(own['status'] == status).sum():,}" for status in ("failed", "infeasible")]
        rows.append([name, str(len(counts)), _span(counts), f"{len(own):,}", *unscored])
    return Table(["Algorithm", "Problems", "Seeds per problem", "Runs", "Failed", "Nothing feasible"], rows)


def problems_table(runs: "pd.DataFrame") -> Table:
    """Return each problem's setting and the origin of its reference sets."""
    rows = []
    for name, own in runs.groupby("problem", sort=False):
        first, spent = own.iloc[0], own["n_evaluated"].dropna()
        local = ", with any local one" if first["include_local"] else ""
        origins = [first[part] + local * (first[part] == "known") for part in ("pareto_set", "pareto_front")]
        rows.append(
            [name, *origins, _span(own["pop_size"]), _span(own["n_eval"]), _span(spent) if len(spent) else ""]
        )
    return Table(
        ["Problem", "Pareto set", "Pareto front", "Population", "Budget", "Evaluations spent"], rows, 3
    )


def unscored_table(runs: "pd.DataFrame") -> Table:
    """Return the runs without a score, grouped by algorithm, problem and outcome."""
    rows = []
    for (algorithm, problem, status), own in runs[runs["status"] != "ok"].groupby(
        ["algorithm", "problem", "status"], sort=False
    ):
        reason = own["error"].iloc[0] if status == "failed" else "nothing feasible"
        reason = reason if len(reason) <= _MAX_MESSAGE else reason[:_MAX_MESSAGE] + "..."
        rows.append([algorithm, problem, reason, str(len(own)), str(own["seed"].iloc[0])])
    return Table(["Algorithm", "Problem", "Outcome of the first", "Runs", "First seed"], rows, 3)


def ranks_table(results: Mapping[str, FriedmanRanks], algorithms: Sequence[str]) -> Table:
    """Return the Friedman ranks by metric, with the tests' p-values."""
    rows = [
        [name, *(_bold_if(f"{r.ranks[name]:.2f}", r.ranks[name] == r.ranks.min()) for r in results.values())]
        for name in algorithms
    ]
    p_values = ["n/a" if math.isnan(r.p_value) else f"{r.p_value:.2g}" for r in results.values()]
    return Table(
        ["Algorithm", *(TITLES[metric] for metric in results)], [*rows, ["Friedman p-value", *p_values]]
    )


def totals_table(
    cells: Mapping[str, "pd.DataFrame"], runs: "pd.DataFrame", algorithms: Sequence[str]
) -> Table:
    """Return the counts of marks on all problems, and on each suite if there are several."""
    groups = {"all": runs["problem"].unique()}
    if runs["suite"].nunique() > 1:
        groups |= runs.groupby("suite", sort=False)["problem"].unique().to_dict()
    rows = []
    for suite, problems in groups.items():
        totals = [_totals(cells[m][cells[m].index.isin(problems, level="problem")]) for m in SCORES]
        rows += [[suite, name, *(t[name] for t in totals)] for name in algorithms if name in totals[0]]
    return Table(["Problems", "Algorithm", *(f"{TITLES[metric]} +/-/=" for metric in SCORES)], rows, 2)


def means_table(cells: "pd.DataFrame", problems: Sequence[str], algorithms: Sequence[str]) -> Table:
    """Return mean (standard deviation) and mark for each problem and algorithm, with the totals below."""
    by_cell = cells.to_dict("index")
    best = cells["rank"].groupby("problem").min()
    rows = [[p, *(_mean_cell(by_cell.get((p, a)), best[p]) for a in algorithms)] for p in problems]
    if totals := _totals(cells):
        rows.append(["+/-/=", *(totals.get(name, "") for name in algorithms)])
    return Table(["Problem", *algorithms], rows)


def _totals(cells: "pd.DataFrame") -> dict[str, str]:
    counts = count_marks(cells[cells["mark"].isin(MARKS)])
    return {name: "/".join(map(str, row)) for name, row in counts.iterrows()}


def _mean_cell(cell: dict[str, Any] | None, best_rank: float) -> str:
    if cell is None:
        return "not run"
    parts = [f"{cell['mean']:.3e}" if cell["n_scored"] else "no score"]
    if math.isfinite(cell["std"]):
        parts.append(f"({cell['std']:.1e})")
    if cell["n_scored"] < cell["n_runs"]:
        parts.append(f"†{cell['n_scored']}/{cell['n_runs']}")
    if cell["mark"] in MARKS:
        parts.append(cell["mark"])
    return _bold_if(" ".join(parts), cell["n_scored"] > 0 and cell["rank"] == best_rank)


def _bold_if(text: str, condition: bool) -> str:
    return Bold(text) if condition else text
