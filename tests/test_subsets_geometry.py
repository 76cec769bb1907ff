"""Grouping by logged rows and spacing, a run's own families, and the designs that are offered from them."""

import numpy as np
import pandas as pd
import pytest
from pymoo.core.problem import Problem
from pymoo.core.result import Result
from scipy.optimize import minimize, rosen

from pymoo_mmode_aid import alternatives, find_subsets
from pymoo_mmode_aid.plus import Evidence

SQUARE = Problem(n_var=2, n_obj=2, xl=0.0, xu=1.0)


def front(t):
    return np.column_stack([t, 1 - t])


def lines(*heights, n=30):
    return np.column_stack([np.tile(np.linspace(0, 1, n), len(heights)), np.repeat(heights, n)])


def grouped(X, families):
    res = Result()
    res.X, res.F, res.problem = X, front(X[:, 0]), SQUARE
    none = np.empty(0, dtype=int)
    known = {
        "family": np.array(families),
        "lag": np.zeros(len(X)),
        "unfinished": none,
        "tolerance": 0,
        "n_told": 99,
    }
    res.evidence = Evidence(X, res.F, X[:0], X[:0], res.F[:0], none, **known)
    return find_subsets(res)


@pytest.mark.parametrize("seed", range(5))
def test_a_runs_own_families_are_kept_whatever_the_geometry(seed):
    rng = np.random.default_rng(seed)
    X = rng.random((40, 2))
    X[1] = X[0] + 1e-6
    families = np.append([50, 60], 3 * rng.integers(4, size=38))
    families[rng.integers(2, 40, seed)] = -1
    found, placed = grouped(X, families), families >= 0
    labels, families = found.labels[placed], families[placed]
    assert (labels >= 0).all()
    np.testing.assert_array_equal(labels[:, None] == labels, families[:, None] == families)
    assert found.countable


def test_unplaced_rows_join_a_family_or_form_an_untested_one():
    X, families = lines(0, 0.5), np.full(60, -1)
    families[[0, 29]] = 7
    subsets = grouped(X, families)
    assert subsets.labels.tolist() == [0] * 30 + [1] * 30
    assert not subsets.countable
    assert str(subsets).startswith("1 to 2 families")


def test_unplaced_rows_among_families_that_tests_have_parted_are_strays():
    families = np.repeat([3, -1, 5, 6, 7, 8, 9], 30)
    np.testing.assert_array_equal(grouped(lines(*0.02 * np.arange(7)), families).labels < 0, families < 0)


@pytest.mark.parametrize(("height", "n_families"), [(0, 1), (2, 2)])
def test_a_logged_hill_parts_what_spacing_would_join(height, n_families):
    X = np.vstack([lines(0, n=10), lines(0.01, n=200)])
    F = front(X[:, 0]) + 10 * X[:, 1:] + height * (abs(X[:, :1] - 0.5) < 0.04)
    assert len(find_subsets(X, F, problem=SQUARE)) == n_families


def test_options_of_a_choice_are_never_joined():
    t = np.tile(np.linspace(0, 1, 3), 2)
    table = pd.DataFrame({"metal": np.repeat(["steel", "alloy"], 3), "t": t, "mass": t, "sag": 1 - t})
    assert len(find_subsets(table, minimize=["mass", "sag"])) == 2


@pytest.mark.parametrize("n_obj", [2, 3])
def test_a_tie_in_a_saturated_objective_does_not_make_a_family(n_obj):
    t = np.linspace(0, 1, 20)
    F = np.vstack([front(t), np.column_stack([2 + t, 0 * t])])
    subsets = find_subsets(np.append(t, 5 + t), np.column_stack([F, np.ones(40)])[:, :n_obj])
    assert subsets.labels.tolist() == [0] * 20 + [-1] * 20
    assert len(subsets.set_aside["dominated"]) == 20


@pytest.mark.parametrize("seed", range(10))
def test_designs_measured_several_times(seed):
    rng = np.random.default_rng(seed)
    X = np.repeat(lines(0, 1, n=12), 3, axis=0)
    F = front(X[:, 0]) + rng.normal(0, 0.003, (72, 2)) + 0.004 * X[:, 1:]
    optimal = ~((F[:, None] >= F).all(axis=2) & (F[:, None] > F).any(axis=2)).any(axis=1)
    subsets, order = find_subsets(X, F), rng.permutation(72)
    assert (subsets.labels[optimal] >= 0).all()
    assert all(subset.row in subset.rows and np.ptp(subset.X[:, 1]) == 0 for subset in subsets)
    np.testing.assert_array_equal(find_subsets(X[order], F[order]).labels, subsets.labels[order])


@pytest.mark.parametrize("seed", range(3))
def test_a_random_sample_is_not_counted_and_offers_few_designs(seed):
    X = np.random.default_rng(seed).uniform(-1, 1, (2000, 7))
    depth = 0.3 * (abs(X[:, 1]) - 0.5) ** 2 + 0.1 * (X[:, 2:] ** 2).sum(axis=1)
    subsets = find_subsets(X, front(X[:, 0] / 2) + depth[:, None])
    assert not subsets.countable
    assert "as in a random sample" in str(subsets)
    assert 1 <= len(alternatives(subsets, [0.01, 1.01])) <= 8


def test_discrete_designs_are_not_counted():
    X = np.arange(20)[:, None]
    subsets = find_subsets(X, front(X[:, 0]), problem=Problem(1, 2, xl=0, xu=19, vtype=int))
    assert not subsets.countable
    assert "all variables are discrete" in str(subsets)


@pytest.mark.parametrize("seed", range(5))
def test_a_short_row_along_the_front_is_counted(seed):
    t = np.random.default_rng(seed).random(12)
    assert find_subsets(np.column_stack([t, t**2]), front(t)).countable


@pytest.mark.parametrize("seed", range(3))
def test_a_plateau_is_one_design(seed):
    X = np.random.default_rng(seed).random((200, 5))
    subsets = find_subsets(X, front(np.floor(3 * X[:, 0])))
    assert [len(alternatives(subsets, [float(step), 1.0 - step])) for step in range(3)] == [1, 1, 1]


def test_ties_with_another_design_between_them_are_two():
    x = np.linspace(-1, 1, 21)
    options = alternatives(find_subsets(x, front(abs(x))), [0.1, 0.9], tolerance=0.2)
    assert sorted(options.X[:, 0]) == pytest.approx([-0.1, 0.1])


def test_a_family_that_stops_a_step_short_of_the_end_of_the_front_is_offered_there():
    X = lines(0, 0.5, 1, n=11)[[*range(11), *range(12, 22), *range(27, 33)]]
    subsets = find_subsets(X, front(X[:, 0]), problem=SQUARE)
    assert len(subsets) == 3
    assert alternatives(subsets, [0.0, 1.0]).X[:, 1].tolist() == [0, 0.5]
    assert not alternatives(subsets, [-0.1, 1.1])


def test_a_closer_row_of_no_family_hides_no_family():
    X = np.vstack([lines(0, n=41), [[0.51, 0.01]]])
    subsets = find_subsets(X, front(X[:, 0]) + 1.5 * X[:, 1:], problem=SQUARE)
    assert [item.subset for item in alternatives(subsets, subsets.F[-1])] == [-1, 0]


def test_dominated_rows_of_a_log_are_offered_once_for_each_valley_that_no_better_design_holds():
    X = np.array([(t, y) for t in np.linspace(0, 1, 41) for y in np.linspace(0, 1, 17)])
    depth = 0.8 * (abs(X[:, 1] - 0.5) - 0.375) ** 2 + 0.025 * (X[:, 1] > 0.5)
    subsets = find_subsets(X, front(X[:, 0]) + depth[:, None])
    assert (len(subsets), subsets.countable) == (1, True)
    assert alternatives(subsets, [0.5, 0.5]).X.tolist() == [[0.5, 0.125], [0.5, 0.875]]


@pytest.mark.parametrize("seed", range(12))
def test_copies_and_the_order_of_a_small_log_change_nothing(seed):
    rng = np.random.default_rng(seed)
    X = rng.random((3, 2))[rng.integers(3, size=15)] + 0.05 * rng.random((15, 2))
    F = (X @ rng.normal(size=(2, 1 + seed % 3))) ** 2
    rows = rng.permutation(np.append(np.arange(15), rng.integers(15, size=60)))
    subsets, copied = find_subsets(X, F), find_subsets(X[rows], F[rows])
    np.testing.assert_array_equal(copied.labels, subsets.labels[rows])
    assert copied.countable == subsets.countable


def test_a_sweep_keeps_a_valley_that_is_worse_by_a_hair_but_not_the_levels_beside_it():
    X = np.array([(t, y) for t in np.linspace(0, 1, 81) for y in np.linspace(0, 1, 9)])
    depth = np.tile([0.1, 0.004, 0, 0.004, 0.1, 0.2, 0.002, 0.2, 0.3], 81)
    subsets = find_subsets(X, front(X[:, 0]) + depth[:, None])
    assert [set(subset.X[:, 1]) for subset in subsets] == [{0.25}, {0.75}]


def test_the_only_optimal_row_is_no_stray():
    x = np.append(0, np.linspace(0.9, 1, 30))
    assert find_subsets(x, 10 + 0.01 * np.column_stack([x, x])).labels[0] >= 0


@pytest.mark.parametrize("method", ["BFGS", "Nelder-Mead", "Powell"])
def test_the_log_of_one_descent_is_not_counted_as_several_families(method):
    log = []
    minimize(lambda x: log.append([*x, 1 + rosen(x) / 50]) or log[-1][-1], [-1.5, 1], method=method)
    subsets = find_subsets(np.array(log)[:, :2], np.array(log)[:, 2:])
    assert len(subsets) == 1 or not subsets.countable


@pytest.mark.parametrize("problem", [None, Problem(5, 2, xl=0, xu=1)])
def test_variables_that_have_settled_in_clumps_part_nothing(problem):
    rng = np.random.default_rng(0)
    t, clumps = rng.random(100), 0.3 + 1e-5 * rng.normal(size=(3, 4))[rng.integers(3, size=100)]
    subsets = find_subsets(np.column_stack([t, clumps]), front(t), problem=problem)
    assert len(subsets) == 1
    assert ("agree to three digits: x2, x3, x4 and x5" in str(subsets)) == (problem is None)


def test_a_narrow_variable_that_follows_the_front_has_not_settled():
    X = lines(0, 1)
    subsets = find_subsets(X / [10, 1] + [1550, 0], front(X[:, 0]))
    assert [np.ptp(subset.X, axis=0).round(9).tolist() for subset in subsets] == [[0.1, 0]] * 2
    assert "constant" not in str(subsets)


@pytest.mark.parametrize(("void", "n_families"), [(0, 1), (0.4, 2)])
@pytest.mark.parametrize("n", [80, 400])
def test_a_void_parts_a_front_of_five_objectives(n, void, n_families):
    X = np.random.default_rng(n).random((n, 4))
    X[:, 0] = (1 - void) * X[:, 0] + void * (X[:, 0] > 0.4)
    assert len(find_subsets(X, np.column_stack([X, -X.sum(axis=1)]))) == n_families
