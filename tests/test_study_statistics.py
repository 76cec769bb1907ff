"""The statistics against enumeration, textbook formulas and cases worked by hand."""

import io
import itertools
import math
import statistics

import numpy as np
import pandas as pd
import pytest

from pymoo_mmode_aid.study import friedman_ranks, rank_sum_tests, rank_sum_totals, summarize

NAN = math.nan


def table_of(metric="igdx", **problems):
    rows = [
        (algorithm, problem, seed, value)
        for problem, samples in problems.items()
        for algorithm, values in samples.items()
        for seed, value in enumerate(values)
    ]
    return pd.DataFrame(rows, columns=["algorithm", "problem", "seed", metric])


def midranks(values):
    return [sum(v < x for v in values) + (sum(v == x for v in values) + 1) / 2 for x in values]


@pytest.mark.parametrize("shift", [-3, -1, 0, 1, 3])
def test_small_samples_get_the_exact_p_value(shift):
    rng = np.random.default_rng(1)
    a, b = rng.normal(shift, 1, 5), rng.normal(0, 1, 7)
    excess = sum(midranks([*a, *b])[:5]) - 5 * 13 / 2
    sums = [sum(ranks) - 5 * 13 / 2 for ranks in itertools.combinations(range(1, 13), 5)]
    p_value = np.mean(np.abs(sums) >= abs(excess))
    test = rank_sum_tests(table_of(P={"A": a, "B": b}), baseline="B").loc["P", "A"]
    assert test["p_value"] == pytest.approx(p_value)
    assert test["mark"] == ("=" if p_value >= 0.05 else "+" if excess < 0 else "-")


def test_large_samples_are_corrected_for_ties_and_continuity():
    rng = np.random.default_rng(2)
    a, b = rng.integers(0, 8, 30), rng.integers(1, 9, 30)
    ties = sum(t**3 - t for t in np.bincount([*a, *b]))
    deviation = math.sqrt(30 * 30 / 12 * (61 - ties / (60 * 59)))
    z = (abs(sum(midranks([*a, *b])[:30]) - 30 * 61 / 2) - 0.5) / deviation
    p_value = rank_sum_tests(table_of(P={"A": a, "B": b}), baseline="B")["p_value"].item()
    assert p_value == pytest.approx(math.erfc(z / math.sqrt(2)))


@pytest.mark.parametrize(("metric", "expected"), [("igdx", [2, 1, 1]), ("psp", [1, 2, 1])])
def test_totals_follow_the_direction_of_the_metric(metric, expected):
    low, high = [1, 2, 3, 4, 5], [6, 7, 8, 9, 10]
    table = table_of(
        metric,
        P={"A": low, "B": high},
        Q={"A": low, "B": high},
        R={"A": high, "B": low},
        S={"A": [1] * 5, "B": [1] * 5},
        T={"A": low, "C": high},
    )
    totals = rank_sum_totals(table, metric, baseline="B")
    assert list(totals.columns) == ["+", "-", "="]
    assert totals.T.to_dict("list") == {"A": expected, "C": [0, 0, 0]}
    assert list(rank_sum_totals(table, metric, baseline="B", alpha=0.001).loc["A"]) == [0, 0, 4]


@pytest.mark.parametrize(("metric", "superb"), [("igdx", 0.0), ("psp", math.inf)])
def test_failing_never_helps(metric, superb):
    table = table_of(metric, P={"lucky": [superb] + [NAN] * 9, "steady": range(1, 11), "never": [NAN] * 10})
    cells = summarize(table, metric).loc["P"]
    assert list(cells["n_scored"]) == [1, 10, 0]
    assert list(cells["rank"]) == [2, 1, 3]
    assert list(rank_sum_tests(table, metric, baseline="steady")["mark"]) == ["-", "-"]


def test_summary_with_unequal_counts():
    samples = {"A": [1, 2, 9], "B": [3, 3, 4, 5, 1]}
    cells = summarize(table_of(P=samples))
    for name, values in samples.items():
        expected = [len(values), statistics.mean(values), statistics.stdev(values), statistics.median(values)]
        assert list(cells.loc[("P", name), ["n_runs", "mean", "std", "median"]]) == pytest.approx(expected)


def test_friedman_against_its_formula_and_through_a_csv_file():
    values = np.random.default_rng(3).random((8, 3, 4)) + np.array([0, 0.1, 0.3])[:, None]
    problems = {f"P{i}": dict(zip("CAB", samples, strict=True)) for i, samples in enumerate(values)}
    table = table_of(**problems, incomplete={"B": [0.0]})
    ranks = np.mean([midranks(means) for means in values.mean(axis=2)], axis=0)
    chi_squared = 12 * 8 / (3 * 4) * ((ranks - 2) ** 2).sum()
    result = friedman_ranks(pd.read_csv(io.StringIO(table.to_csv(index=False))))
    assert result.ranks.to_dict() == pytest.approx(dict(zip("CAB", ranks, strict=True)))
    assert result.p_value == pytest.approx(math.exp(-chi_squared / 2))  # two degrees of freedom
    assert result.n_problems == 8


def test_friedman_with_ties_and_with_too_few_algorithms():
    equal = {"A": [1], "B": [1], "C": [1]}
    result = friedman_ranks(table_of(P=equal, Q=equal))
    assert (list(result.ranks), result.p_value) == ([2, 2, 2], 1)
    result = friedman_ranks(table_of(P={"A": [1], "B": [2]}, Q={"A": [1], "B": [1]}))
    assert list(result.ranks) == [1.25, 1.75]
    assert math.isnan(result.p_value)


@pytest.mark.parametrize(
    ("spoil", "keywords", "message"),
    [
        (lambda t: t, {"metric": "IGDX"}, "Did you mean 'igdx'"),
        (lambda t: t, {"baseline": "Z"}, "no runs of 'Z'. The algorithms are A, B"),
        (lambda t: t, {"alpha": 5}, "alpha"),
        (lambda t: t[:0], {}, "no runs"),
        (lambda t: pd.concat([t, t]), {}, "twice"),
        (lambda t: t.assign(igdx="0,5"), {}, "must hold numbers"),
        (lambda t: t.assign(problem=None), {}, "blanks"),
    ],
)
def test_bad_input(spoil, keywords, message):
    with pytest.raises(ValueError, match=message):
        rank_sum_tests(spoil(table_of(P={"A": [1], "B": [2]})), **{"baseline": "A"} | keywords)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [object, "category"])
def test_rows_come_by_problem_and_then_algorithm_in_the_order_of_the_table(kind):
    cells = ["ZQ", "ZP", "ZR", "AP", "AR", "MR", "MQ", "MP"]  # by algorithm, as a study lists its runs
    rows = [(*cell, float(i)) for i, cell in enumerate(cells)]
    table = pd.DataFrame(rows, columns=["algorithm", "problem", "igdx"])
    table = table.astype({"algorithm": kind, "problem": kind})
    summary = summarize(table)
    assert ["".join(cell) for cell in summary.index] == ["QZ", "QM", "PZ", "PA", "PM", "RZ", "RA", "RM"]
    assert list(summary["mean"]) == [0, 6, 1, 3, 7, 2, 4, 5]
    assert list(summary["rank"]) == [1, 2, 1, 2, 3, 1, 2, 3]
    tests = rank_sum_tests(table, baseline="M")
    assert ["".join(cell) for cell in tests.index] == ["QZ", "PZ", "PA", "RZ", "RA"]
