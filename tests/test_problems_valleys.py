"""The Valleys generator, measured from outside: through its objectives and its Pareto set."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from pymoo_mmode_aid.problems import Valleys, get_problem

SIZES = [(2, 2, 5), (3, 3, 10), (4, 4, 20), (5, 2, 20), (6, 6, 5), (10, 3, 5), (12, 10, 3), (100, 2, 20)]


def subsets(problem):
    X, labels = problem.pareto_set(), problem.subset_labels()
    return [X[labels == k] for k in range(problem.n_subsets)]


def length(curve):
    return np.linalg.norm(np.diff(curve, axis=0), axis=1).sum()


def rise(problem, x):
    """Return the amount that, taken from both objectives, leaves a point of the unit circle."""
    f1, f2 = problem.evaluate(x).T
    return (f1 + f2 - np.sqrt(2 - (f1 - f2) ** 2)) / 2


def hessian(problem, x, h=1e-5):
    steps = h * np.eye(len(x))
    corners = [
        sum(a * b * rise(problem, x + a * step + b * steps) for a in (1, -1) for b in (1, -1))
        for step in steps
    ]
    return np.array(corners) / (4 * h * h)


@pytest.mark.parametrize("ripples", [0, 8])
@pytest.mark.parametrize(("n_var", "n_obj", "n_subsets"), SIZES)
def test_every_subset_lies_in_the_box_and_reaches_the_whole_front(n_var, n_obj, n_subsets, ripples):
    for seed in range(3):
        problem = Valleys(n_var, n_obj, n_subsets=n_subsets, condition=100, ripples=ripples, seed=seed)
        assert_allclose([problem.ideal_point(), problem.nadir_point() - 1], 0, atol=1e-12)
        for X in subsets(problem):
            assert 0 < X.min() < X.max() < 1
            F = problem.evaluate(X)  # a point in another subset's basin would be off the front
            assert_allclose(np.linalg.norm(F, axis=1), 1, atol=1e-12)
            assert_allclose([F.min(axis=0), F.max(axis=0) - 1], 0, atol=1e-12)


@pytest.mark.parametrize("n_var", [2, 5, 30])
def test_places_lengths_and_bends(n_var):
    for seed in range(10):
        bent, straight = subsets(Valleys(n_var, seed=seed)), subsets(Valleys(n_var, ripples=3, seed=seed))
        centres = np.array([curve.mean(axis=0) for curve in straight])
        assert 0.2 <= centres.min() < centres.max() <= 0.8
        assert pdist(centres).min() >= 0.17 * np.sqrt(n_var)
        assert_allclose([curve[99:101].mean(axis=0) for curve in bent], centres, atol=1e-5)
        assert all(0.1 <= length(curve) <= 0.2 for curve in bent + straight)
        assert all(1.01 < length(curve) / length(curve[[0, -1]]) < 1.05 for curve in bent)
        assert all(np.count_nonzero(np.ptp(curve, axis=0)) == 1 for curve in straight)


@pytest.mark.parametrize(("n_obj", "ripples"), [(2, 0), (2, 8), (3, 0)])
def test_nothing_off_the_subsets_is_optimal(n_obj, ripples):
    problem, rng = Valleys(4, n_obj, ripples=ripples), np.random.default_rng(0)
    ps = problem.pareto_set()
    X = np.vstack([rng.random((2000, 4)), rng.choice(ps, 2000) + rng.normal(0, 0.02, (2000, 4))])
    excess = np.linalg.norm(problem.evaluate(X), axis=1) - 1
    distance = (KDTree(ps).query(X)[0] - 0.006).clip(min=0)  # less the spacing of the reference points
    assert (excess >= 4 * distance**2).all()


def test_restarted_descents_end_on_every_subset_and_nowhere_else():
    problem, rng = Valleys(5, condition=10, seed=3), np.random.default_rng(0)
    ends = [minimize(lambda x: problem.evaluate(x).sum(), x, method="BFGS").x for x in rng.random((25, 5))]
    distance, row = KDTree(problem.pareto_set()).query(ends)
    assert set(problem.subset_labels()[row[distance < 0.01]]) == set(range(5))
    assert (distance < 0.01).all()


@pytest.mark.parametrize("condition", [1, 100])
def test_steepness_and_condition(condition):
    problem = Valleys(5, condition=condition)
    steepness, steepest_axes = [], []
    for curve in subsets(problem):
        values, axes = np.linalg.eigh(hessian(problem, curve[99:101].mean(axis=0)) / 2)
        assert abs(values[0]) < 0.1  # along the curve
        assert_allclose(values[1:] / values[-1], np.geomspace(1 / condition, 1, 5)[1:], rtol=1e-3)
        steepness.append(values[-1] / condition)
        steepest_axes.append(axes[:, -1])
    assert 5 <= min(steepness) < max(steepness) / 2 <= 25
    assert pdist(np.abs(steepest_axes)).min() > 0.1


def test_ripples_add_a_cosine_across_the_subset():
    problem = Valleys(3, n_subsets=1, ripples=8)
    curve, z = problem.pareto_set(), np.linspace(0.01, 0.2, 20)
    for across in np.eye(3)[np.ptp(curve, axis=0) == 0]:
        quadratic = rise(problem, curve[70] + np.outer(z, across)) - 0.3 * (1 - np.cos(16 * np.pi * z))
        assert_allclose(quadratic / z**2, quadratic[-1] / z[-1] ** 2)


def test_coverage_is_a_share_of_length():
    problem = Valleys(6, seed=2)
    curves = subsets(problem)
    total = sum(map(length, curves))
    assert problem.coverage(curves[1]) == pytest.approx(length(curves[1]) / total, rel=1e-4)
    assert problem.coverage(curves[0][100]) == pytest.approx(0.08 / total, rel=0.02)
    assert problem.coverage(np.zeros(6)) == 0
    assert problem.coverage(problem.pareto_set()) == 1


def test_coverage_of_patches_is_a_share_of_area():
    problem = Valleys(4, 3, ripples=1)
    patches = subsets(problem)
    total = sum(np.ptp(patch, axis=0).max() ** 2 for patch in patches)
    assert problem.coverage(patches[0].mean(axis=0)) == pytest.approx(np.pi * 0.04**2 / total, rel=0.1)


def test_the_seed_selects_the_instance():
    problem, X = get_problem("valleys", 8, seed=4), np.random.default_rng(0).random((50, 8))
    F = problem.evaluate(X)
    assert_array_equal(Valleys(8, seed=4).evaluate(X), F)
    assert_array_equal(pickle.loads(pickle.dumps(problem)).evaluate(X), F)
    assert_allclose([problem.evaluate(x) for x in X], F)
    assert not np.allclose(Valleys(8, seed=5).evaluate(X), F)
    assert problem.evaluate(X[:0]).shape == (0, 2)


def test_names_and_standard_settings():
    assert Valleys().name() == "Valleys"
    assert (
        Valleys(9, 3, n_subsets=7, condition=2.5, ripples=8, seed=1).name() == "Valleys_d9_m3_k7_c2.5_r8_s1"
    )
    assert (Valleys(2).standard_pop_size, Valleys(2).standard_n_eval) == (200, 10_000)
    assert (Valleys(30).standard_pop_size, Valleys(30).standard_n_eval) == (300, 150_000)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Valleys(2, n_subsets=20), ValueError, "no room for 20 subsets in 2 variables"),
        (lambda: Valleys(2, n_subsets=11), ValueError, "Lower n_subsets or raise n_var"),
        (lambda: Valleys(2, 3), ValueError, "n_var must be at least n_obj"),
        (lambda: Valleys(5, 1), ValueError, "n_obj must be at least 2"),
        (lambda: Valleys(n_subsets=0), ValueError, "n_subsets"),
        (lambda: Valleys(condition=0.5), ValueError, "condition"),
        (lambda: Valleys(ripples=True), TypeError, "ripples"),
        (lambda: Valleys(seed=None), TypeError, "seed"),
        (lambda: Valleys().coverage(np.zeros((3, 4))), ValueError, r"\(n_points, 5\)"),
        (lambda: Valleys().coverage(None), ValueError, "no feasible point"),
    ],
)
def test_mistakes_are_explained(call, error, message):
    with pytest.raises(error, match=message):
        call()
