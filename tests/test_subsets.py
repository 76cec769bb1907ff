"""find_subsets, on sets whose subsets are known by construction."""

import doctest
import pickle
import subprocess
import sys

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result
from pymoo.optimize import minimize
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from pymoo_mmode_aid import MMODEAID, MMODEAIDPlus, find_subsets, get_problem
from pymoo_mmode_aid._decide import alternatives as _alternatives
from pymoo_mmode_aid._families import subsets as _subsets


def front(t):
    return np.column_stack([t, 1 - t])


def box(n_var, n_obj=2):
    return Problem(n_var=n_var, n_obj=n_obj, xl=0.0, xu=1.0)


def same_partition(labels, truth):
    return len(set(zip(labels, truth, strict=True))) == len(set(labels)) == len(set(truth))


def tiles(sizes, n_dimensions, seed):
    """Return X, F and the true labels of unit cubes of `n_dimensions`, set far apart in three variables."""
    rng = np.random.default_rng(seed)
    truth = np.repeat(np.arange(len(sizes)), sizes)
    X = np.zeros((len(truth), 3))
    X[:, :n_dimensions] = rng.random((len(truth), n_dimensions))
    return X + 4 * np.column_stack([truth % 2, truth // 2, truth % 3]), front(X[:, 0]), truth


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("n_dimensions", [1, 2, 3])
@pytest.mark.parametrize("sizes", [[200], [80, 80, 80, 80], [900, 100, 40]])
def test_curves_surfaces_and_volumes(sizes, n_dimensions, seed):
    X, F, truth = tiles(sizes, n_dimensions, seed)
    subsets = find_subsets(X, F)
    kept = subsets.labels >= 0
    assert len(subsets) == len(sizes)
    assert kept.mean() > 0.95
    assert same_partition(subsets.labels[kept], truth[kept])


@pytest.mark.parametrize(
    ("name", "radius", "expected"),
    [
        ("SYM_PART_rotated", 1, 9),
        ("Omni_test", 0.3, 27),
        ("MMF9", 0.1, 2),
        ("MMF14", 0.1, 2),
        ("MMF14_a", 0.15, 2),
        ("MPolygon4", 1, 4),
        ("MAP", 3, 3),
        ("MMF1", 0.2, 1),  # its two halves touch
        ("MMF12", 0.05, 4),  # one subset in four pieces
    ],
)
def test_reference_sets_split_as_a_well_chosen_radius_splits_them(name, radius, expected):
    problem = get_problem(name)
    X = problem.pareto_set()
    n, truth = connected_components(cdist(X, X) < radius)
    assert n == expected
    for known in (problem, None):
        assert same_partition(find_subsets(X, problem.evaluate(X), problem=known).labels, truth)


@pytest.mark.parametrize(("name", "expected"), [("HYL1", 1), ("HYL2", 2), ("HYL4", 4)])
def test_large_uneven_grids(name, expected):
    problem = get_problem(name)
    X = problem.pareto_set()
    subsets = find_subsets(X, problem.evaluate(X), problem=problem)
    assert (len(subsets), len(subsets.strays)) == (expected, 0)


@pytest.mark.parametrize("seed", range(4))
def test_units_order_copies_and_fixed_variables_change_nothing(seed):
    rng = np.random.default_rng(seed)
    X, F, _ = tiles([60, 40, 25], 2, seed)
    before = X.copy(), F.copy()
    labels = find_subsets(X, F).labels
    np.testing.assert_array_equal(np.hstack(before), np.hstack([X, F]))
    scaled = find_subsets(X * [1e-9, 1e12, 3] + [0, 5e12, -7], F * [1e8, 1e-8])
    np.testing.assert_array_equal(scaled.labels, labels)
    rows = rng.permutation(np.repeat(np.arange(len(X)), rng.integers(1, 30, len(X))))
    np.testing.assert_array_equal(find_subsets(X[rows], F[rows]).labels, labels[rows])
    np.testing.assert_array_equal(find_subsets(np.insert(X, 1, 0.1, axis=1), F).labels, labels)


def test_bounds_make_the_units_irrelevant_too():
    X, F, truth = tiles([50, 50], 1, 0)
    units = np.array([1e-6, 1, 1e9])
    problem = Problem(n_var=3, n_obj=2, xl=-units, xu=9 * units)
    assert same_partition(find_subsets(X * units, F, problem=problem).labels, truth)


def test_many_near_copies_leave_no_islands_in_a_large_set():
    rng = np.random.default_rng(0)
    X = np.repeat(rng.random((10_000, 2)), 2, axis=0) + rng.normal(0, 1e-7, (20_000, 2))
    assert len(find_subsets(X, front(X[:, 0]))) == 1


def test_strays_are_set_aside_and_bridge_nothing():
    t = np.tile(np.linspace(0, 1, 50), 2)
    X = np.vstack([np.column_stack([t, np.repeat([0, 1], 50)]), [[0.5, 0.5], [3, 3], [-2, 0.4], [-2, 0.41]]])
    subsets = find_subsets(X, front(np.append(t, [0.5, 0.2, 0.7, 0.71])))
    assert [len(subset) for subset in subsets] == [50, 50]
    assert list(subsets.strays) == [100, 101, 102, 103]


def test_a_clump_that_wins_by_a_hair_in_one_objective_is_not_a_subset():
    t = np.linspace(0.001, 1, 100)
    X = np.vstack([np.column_stack([t, 0 * t]), np.column_stack([np.zeros(5), np.linspace(0.8, 0.82, 5)])])
    F = np.vstack([front(t), np.column_stack([np.linspace(0, 1e-4, 5), np.linspace(3, 2.9, 5)])])
    assert list(find_subsets(X, F, problem=box(2)).labels) == [0] * 100 + [-1] * 5


def test_a_hole_in_a_curve_does_not_split_it_but_a_repeat_of_the_front_does():
    x = np.concatenate([np.linspace(0, 0.42, 50), np.linspace(0.58, 1, 50)])
    X = np.column_stack([x, x])
    assert len(find_subsets(X, front(x))) == 1
    assert len(find_subsets(X, front(abs(x - 0.5)))) == 2


def test_curves_side_by_side_stay_apart_even_if_they_share_the_front():
    t = np.linspace(0, 1, 100)
    assert len(find_subsets(np.column_stack([t, 0.2 * (t > 0.5)]), front(t), problem=box(2))) == 2


@pytest.mark.parametrize("problem", [box(30), None])
def test_one_telling_variable_among_thirty(problem):
    rng = np.random.default_rng(1)
    X, truth = rng.normal(0.5, 0.01, (120, 30)), np.arange(120) % 2
    X[:, 0] = np.linspace(0, 1, 120)
    assert len(find_subsets(X, front(X[:, 0]), problem=problem)) == 1
    X[:, 7] += 0.3 * truth
    assert same_partition(find_subsets(X, front(X[:, 0]), problem=problem).labels, truth)


def test_integer_lattices():
    X = np.array([(i, j) for i in [*range(6), *range(12, 18)] for j in range(8)])
    assert same_partition(find_subsets(X, front(X[:, 0] % 12)).labels, X[:, 0] > 8)
    assert len(find_subsets(X[:48], front(X[:48, 0]))) == 1


@pytest.mark.parametrize("t", [[0.3], [0, 1], [0, 0.5, 1], [0.2] * 50])
def test_a_few_points_along_a_front_are_one_subset(t):
    t = np.array(t)
    assert list(find_subsets(np.column_stack([t, t]), front(t), problem=box(2)).labels) == [0] * len(t)


@pytest.mark.parametrize("copies", [1, 20])
def test_separate_optima_of_one_objective(copies):
    rng = np.random.default_rng(0)
    truth = np.repeat(range(3), copies)
    X = np.array([[0.1, 0.1], [0.9, 0.2], [0.4, 0.8]])[truth] + rng.normal(0, 1e-6, (len(truth), 2))
    assert same_partition(find_subsets(X, rng.random(len(X)) * 1e-9, problem=box(2, 1)).labels, truth)


@pytest.mark.parametrize(("name", "expected"), [("SYM_PART_simple", 9), ("MPolygon3", 4), ("MMF9", 2)])
def test_results_of_mmode_aid(name, expected):
    problem = get_problem(name)
    res = minimize(problem, MMODEAID(problem.standard_pop_size), ("n_eval", problem.standard_n_eval), seed=1)
    subsets = find_subsets(res)
    assert len(subsets) == expected
    assert subsets.labels.shape == (len(res.X),)


@pytest.mark.parametrize(("name", "expected"), [("SYM_PART_simple", 9), ("MMF14", 2), ("MMF12", 4)])
def test_results_of_nsga2(name, expected):
    assert len(find_subsets(minimize(get_problem(name), NSGA2(200), ("n_eval", 6000), seed=1))) == expected


@pytest.mark.parametrize("name", ["Omni_test", "SYM_PART_rotated", "MAP"])
def test_results_of_mmode_aid_plus(name):
    problem = get_problem(name)
    algorithm = MMODEAIDPlus(problem.standard_pop_size)
    subsets = find_subsets(minimize(problem, algorithm, ("n_eval", problem.standard_n_eval), seed=1))
    assert int(str(subsets).split()[0]) <= problem.n_subsets <= len(subsets)  # it may give a range


def test_results_of_pymoos_own_algorithms():
    assert len(find_subsets(minimize(get_problem("ZDT1", n_var=5), NSGA2(40), ("n_gen", 50), seed=1))) == 1
    res = minimize(get_problem("sphere"), GA(10), ("n_gen", 3), seed=1)
    (subset,) = find_subsets(res)
    np.testing.assert_array_equal(subset.x, res.X)


def test_each_subset_describes_its_own_rows():
    X, F, _ = tiles([30, 70], 2, 0)
    subsets = find_subsets(X, F)
    assert [len(subset) for subset in subsets] == [70, 30]
    assert subsets[-1] is subsets[1]
    for label, subset in enumerate(pickle.loads(pickle.dumps(subsets))):
        own = subsets.labels == label
        assert (subset.label, list(subset.rows)) == (label, list(np.flatnonzero(own)))
        np.testing.assert_array_equal(subset.x_range, [X[own].min(axis=0), X[own].max(axis=0)])
        np.testing.assert_array_equal(subset.f_range, [F[own].min(axis=0), F[own].max(axis=0)])
        np.testing.assert_array_equal(subset.x, X[subset.row])
        assert np.linalg.norm(subset.x - X[own].mean(axis=0)) < 0.3


def test_local_subsets_are_marked_and_come_last():
    t = np.concatenate([np.linspace(0, 1, 60), np.linspace(0, 1, 20)])
    local = np.arange(80) < 60
    res = Result()
    res.X, res.F = np.column_stack([t, local]), front(t) + 0.1 * local[:, None]
    res.problem = box(2)
    res.opt = Population.new(X=res.X, F=res.F, local=local)
    subsets = find_subsets(res)
    assert [(len(subset), subset.local) for subset in subsets] == [(20, False), (60, True)]
    assert "2 families (1 local)" in str(subsets)
    assert list(subsets.to_dataframe()["local"]) == [False, True]


def test_tables():
    X, F, _ = tiles([70, 30], 2, 0)
    subsets = find_subsets(X, F, variable_names=["<b>arm</b>", "size", "z"], objective_names=["R&D", "mass"])
    headline, header, *rows = str(subsets).splitlines()[:4]
    assert headline == "2 families in 100 designs"
    assert [len(row) for row in rows] == [len(header)] * 2
    html = subsets._repr_html_()
    assert "<b>" not in html
    assert "<th>&lt;b&gt;arm&lt;/b&gt;</th>" in html
    assert html.count("<tr>") == 3
    frame = subsets.to_dataframe()
    assert list(frame.iloc[:, 0]) == [70, 30]
    assert frame.loc[1, "R&D max"] == F[70:, 0].max()
    assert frame.loc[0, "mass"] == F[subsets[0].row, 1]


def test_a_missing_pandas_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="'study' extra"):
        find_subsets([[0, 1]], [[0, 1]]).to_dataframe()


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ([Result()], {}, "res.X is None"),
        ([None], {}, "X is None"),
        ([np.eye(2)], {}, r"find_subsets\(X, F\)"),
        ([Result(), np.eye(2)], {}, "not a result and F"),
        ([np.eye(3), np.eye(2)], {}, "3 and 2 rows"),
        ([[[0, np.nan]], [[0, 1]]], {}, "must be finite"),
        ([[[0, 1], [2]], np.eye(2)], {}, "table of numbers"),
        ([[{"a": 1}, {"b": 2}], np.eye(2)], {}, "dict with the keys"),
        ([np.eye(2), np.eye(2)], {"problem": box(3)}, "3 variables"),
        ([np.eye(2), np.eye(2)], {"problem": "MMF1"}, "pymoo's Problem"),
        ([np.eye(2), np.eye(2)], {"variable_names": "ab"}, "list of 2 names"),
        ([np.eye(2), np.eye(2)], {"objective_names": ["a"]}, "2 names, got 1"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        find_subsets(*arguments, **options)


def test_a_result_without_a_feasible_design_is_refused():
    res = Result()
    res.X, res.F, res.CV = np.eye(2), np.eye(2), np.ones((2, 1))
    with pytest.raises(ValueError, match="no feasible design"):
        find_subsets(res)


@pytest.mark.parametrize("module", [_subsets, _alternatives])
def test_docstring_examples(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted > 0
    assert outcome.failed == 0


def test_importing_loads_neither_pyplot_nor_pandas():
    script = "import sys, pymoo_mmode_aid.plotting; print({'matplotlib.pyplot', 'pandas'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"


def test_points_that_resist_dominance_join_a_subset_but_bridge_none():
    x = np.linspace(0.001, 1, 200)
    assert not find_subsets(x, np.column_stack([x, 1 / x])).strays.size
    t, rungs = np.tile(np.linspace(0, 1, 40), 2), np.linspace(0, 0.3, 12)[1:-1]
    res = Result()
    res.X = np.vstack([np.column_stack([t, np.repeat([0, 0.3], 40)]), np.column_stack([0 * rungs, rungs])])
    res.F, res.problem = np.vstack([front(t), np.tile([0, 1.5], (10, 1))]), box(2)
    assert len(find_subsets(res)) == 2
