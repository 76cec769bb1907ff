"""Comparisons of algorithms, as functions on a table with one row per run.

The table needs the columns ``algorithm``, ``problem`` and the metric, so it may come from `load_study`
or from a CSV file. A run without a score (NaN) counts as worse than every run that has one.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import stats

from .._checks import check_number, require, suggestion

if TYPE_CHECKING:
    import pandas as pd

MARKS = ("+", "-", "=")
_LARGER_IS_BETTER = {"psp", "cover_rate"}
_CELL = ["problem", "algorithm"]


class FriedmanRanks(NamedTuple):
    """The mean rank of each algorithm (1 is best), the test's p-value, and the problems it rests on."""

    ranks: "pd.Series"
    p_value: float
    n_problems: int


def summarize(table: "pd.DataFrame", metric: str = "igdx") -> "pd.DataFrame":
    """Return the statistics of each algorithm on each problem.

    Parameters
    ----------
    table : pandas.DataFrame
        One row per run.
    metric : str
        A numeric column. Larger is better for "psp" and "cover_rate", and smaller for any other.

    Returns
    -------
    pandas.DataFrame
        Indexed by problem and then algorithm, each in the order of its first row in `table`. ``mean``,
        ``std`` (of a sample) and ``median`` are those of the ``n_scored`` runs, out of ``n_runs``, that have
        a score. ``rank`` orders a problem's algorithms by their share of runs without a score and then by
        mean, so that failing never gains a place; equal algorithms share the mean of their places.
    """
    with np.errstate(invalid="ignore"):  # PSP may be infinite
        groups = _by_problem(_checked(table, metric)).groupby(_CELL, sort=False, observed=True)[metric]
        cells = groups.agg(n_runs="size", n_scored="count", mean="mean", std="std", median="median")
    unscored = 1 - cells["n_scored"] / cells["n_runs"]
    keys = np.column_stack([unscored, _loss(cells["mean"], metric)])
    cells["rank"] = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    cells["rank"] = cells.groupby("problem", sort=False, observed=True)["rank"].rank()
    return cells


def rank_sum_tests(
    table: "pd.DataFrame", metric: str = "igdx", *, baseline: str, alpha: float = 0.05
) -> "pd.DataFrame":
    """Compare each algorithm with `baseline` on each problem by a two-sided Wilcoxon rank-sum test.

    The test is `scipy.stats.mannwhitneyu`: exact for small samples without ties, and otherwise corrected
    for ties and continuity. There is no correction for the number of tests.

    Parameters
    ----------
    table, metric
        As for `summarize`. The numbers of runs may differ.
    baseline : str
        The algorithm that the others are compared with.
    alpha : float
        The significance level.

    Returns
    -------
    pandas.DataFrame
        Indexed and ordered as in `summarize`, with a row wherever both have runs. ``mark`` is "+" if the
        algorithm is significantly better than the baseline, "-" if it is worse, and otherwise "=".
        ``p_value`` is the test's.
    """
    table = _checked(table, metric)
    check_algorithm(table, baseline)
    alpha = check_number("alpha", alpha, 0, 1)
    groups = _by_problem(table).groupby(_CELL, sort=False, observed=True)[metric]
    samples = {cell: _loss(values, metric) for cell, values in groups}
    rows = [
        (problem, algorithm, *_compare(sample, samples[problem, baseline], alpha))
        for (problem, algorithm), sample in samples.items()
        if algorithm != baseline and (problem, baseline) in samples
    ]
    return require("pandas", "study").DataFrame(rows, columns=[*_CELL, "mark", "p_value"]).set_index(_CELL)


def rank_sum_totals(
    table: "pd.DataFrame", metric: str = "igdx", *, baseline: str, alpha: float = 0.05
) -> "pd.DataFrame":
    """Count the marks of `rank_sum_tests`: a row per other algorithm, and the columns "+", "-" and "="."""
    return count_marks(rank_sum_tests(table, metric, baseline=baseline, alpha=alpha)).reindex(
        [name for name in table["algorithm"].unique() if name != baseline], fill_value=0
    )


def count_marks(tests: "pd.DataFrame") -> "pd.DataFrame":
    """Return how often each algorithm has each mark."""
    flags = require("pandas", "study").DataFrame({mark: tests["mark"] == mark for mark in MARKS})
    return flags.groupby("algorithm", sort=False).sum().astype(int)


def friedman_ranks(table: "pd.DataFrame", metric: str = "igdx") -> FriedmanRanks:
    """Average the ranks of `summarize` over the problems on which every algorithm has runs.

    The metric "cpu_time" gives run-time ranks. The p-value is that of `scipy.stats.friedmanchisquare`;
    it is NaN with fewer than three algorithms or two problems.
    """
    ranks = summarize(table, metric)["rank"].unstack("algorithm")
    ranks = ranks.reindex(columns=table["algorithm"].unique()).dropna()
    values = ranks.to_numpy()
    p_value = math.nan
    if values.shape[0] >= 2 and values.shape[1] >= 3:
        p_value = float(stats.friedmanchisquare(*values.T).pvalue) if np.ptp(values) else 1.0
    return FriedmanRanks(ranks.mean().rename(metric), p_value, len(ranks))


def check_algorithm(table: "pd.DataFrame", label: str) -> None:
    """Refuse a label that has no runs in `table`."""
    known = list(table["algorithm"].unique())
    if label not in known:
        names = list(map(str, known))
        hint = suggestion(str(label), names) or f" The algorithms are {', '.join(names)}."
        raise ValueError(f"There are no runs of {label!r}.{hint}")


def _checked(table: "pd.DataFrame", metric: str) -> "pd.DataFrame":
    if not isinstance(table, require("pandas", "study").DataFrame):
        raise TypeError(f"table must be a DataFrame such as load_study returns, got {table!r}.")
    for column in (*_CELL, metric):
        if column not in table:
            raise ValueError(f"The table has no column {column!r}.{suggestion(column, map(str, table))}")
    if table.empty:
        raise ValueError("The table has no runs.")
    if table[_CELL].isna().any(axis=None):
        raise ValueError("Every run needs an algorithm and a problem, but the table has blanks there.")
    if "seed" in table and (repeated := table.duplicated([*_CELL, "seed"])).any():
        problem, algorithm, seed = table.loc[repeated, [*_CELL, "seed"]].iloc[0]
        raise ValueError(f"The table has the run of {algorithm!r} on {problem!r} with seed {seed} twice.")
    try:
        return table[_CELL].assign(**{metric: table[metric].astype(float)})
    except (TypeError, ValueError) as error:
        raise ValueError(f"The column {metric!r} must hold numbers: {error}") from None


def _by_problem(table: "pd.DataFrame") -> "pd.DataFrame":
    """Return the runs ordered by problem and then algorithm, each as it first appears."""
    problems, algorithms = (table[column].factorize()[0] for column in _CELL)
    return table.iloc[np.lexsort((algorithms, problems))]


def _loss(values: "pd.Series", metric: str) -> np.ndarray:
    """Return values of which smaller is better, and a missing one worst."""
    loss = values.to_numpy(dtype=float) * (-1 if metric in _LARGER_IS_BETTER else 1)
    return np.where(np.isnan(loss), np.inf, loss)


def _compare(sample: np.ndarray, baseline: np.ndarray, alpha: float) -> tuple[str, float]:
    if (sample == baseline[0]).all() and (baseline == baseline[0]).all():
        return "=", 1.0
    statistic, p_value = stats.mannwhitneyu(sample, baseline)
    if p_value >= alpha:
        return "=", float(p_value)
    return "+" if statistic < len(sample) * len(baseline) / 2 else "-", float(p_value)
