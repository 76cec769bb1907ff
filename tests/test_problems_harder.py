"""CMMF, MMMOP, IDMP_e and MMF16: their reference sets against what a search of the problems finds."""

import pickle
from math import cos, exp, log, log10, pi, sin, sqrt

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from pymoo_mmode_aid.problems import SUITES, get_problem, list_problems

CMMF, MMMOP, IDMP, MMF16 = map(list_problems, ("cmmf", "mmmop", "idmp_e", "cec2020"))
NAMES = CMMF + MMMOP + IDMP + MMF16

# The subsets of each problem, global and local, in the order of the names
N_GLOBAL = [8, 4, 2, 2, 4, 4, 2, 2, 2, 4, 4, 4, 4, 2, 2, 3, 4]
N_GLOBAL += [5, 5, 6, 6, 3, 4, 9, 8, 4, 9, 8, 18, 4, 4, 6, 8, 2, 4, 8, 8]
N_GLOBAL += [1, 1, 2, 1, 2, 2, 2, 2, 2, 1, 2]
N_LOCAL = [0] * 37 + [1, 1, 1, 6, 2, 2, 2, 6, 1, 2, 2]


def objectives(problem, X):
    return problem.evaluate(X, return_values_of=["F"])


def feasible(problem, X):
    return (problem.evaluate(X, return_values_of=["G"]) <= 0).all(axis=1)


def beaten(F, by, margin):
    """Tell which rows of F some row of `by` beats by `margin` in every objective."""
    return np.array([(by < row - margin).all(axis=1).any() for row in F])


def arc(radius, t):
    return radius * cos(pi * t / 2), radius * sin(pi * t / 2)


@pytest.mark.parametrize(
    ("name", "x", "f", "violation"),
    [
        ("CMMF1", (-0.5, 0.5), [(1 + 0.48**2) / 2] * 2, 0.46),
        ("CMMF2", (0.5, -0.5), arc(1 + 1 / 16**2, 0.5), 0.01),
        ("CMMF4", (-1, 0.5), (1 + 0.71**2, 0), 0),
        ("CMMF6", (0.5, 0), (1, 0), 1 / 3),
        ("CMMF9", (0.5, 0.5), arc(1 + 2.75**2, 0.5), 2.71),
        ("CMMF13", (0, 0.5), (0, 1 + 0.39**2), 0.16),
        ("CMMF17", (-0.5, 0.5), (0.625, 0.625), 0.25),
        ("MMMOP1A", (0.25, 0.2, 0.55), (301.25 / 4, 301.25 * 3 / 4), 0),
        ("MMMOP2A", (0.5**0.01, 1, 0), arc(2.25 - sin(10 * log(10)), 0.5), 0),
        ("MMMOP3A", (0.5, 1), arc(1.25, 0.5), 0),
        ("MMMOP4A", (0.8, 0.6), arc(2, 0.25), 0),
        ("MMMOP5A", (0.6, 0.5), arc(1, 0.25), 0),
        ("MMMOP6C", (0.25, 0.5, 0.5, 0.25), arc(1 + 170 + 1, 0.25), 0),
        ("IDMPM2T1_e", (0.5, 0.6), (0.41, 0.41), 0),
        ("IDMPM2T4_e", (0.4, 1), (0.02, 0.22), 0),
        ("IDMPM3T2_e", (-0.5, -0.4, -0.5), (1.06 + sqrt(0.03), 1.06, 1.06 + sqrt(0.03)), 0),
        ("MMF16_l1", (0, 0, 0.25), (3, 0, 0), 0),
        ("MMF16_l2", (1, 0, 0.625), (0, 0, 3 - exp(-2 * log10(2) * (0.525 / 0.8) ** 2)), 0),
    ],
)
def test_worked_examples(name, x, f, violation):
    F, G = get_problem(name).evaluate(np.array(x, dtype=float), return_values_of=["F", "G"])
    assert_allclose(F, f, atol=1e-9)
    assert G.clip(min=0).sum() == pytest.approx(violation)


@pytest.mark.parametrize(("name", "n_global", "n_local"), list(zip(NAMES, N_GLOBAL, N_LOCAL, strict=True)))
def test_reference_sets_are_feasible_and_labelled(name, n_global, n_local):
    problem = get_problem(name)
    X, labels = problem.pareto_set(include_local=True), problem.subset_labels(include_local=True)
    assert ((problem.xl <= X) & (problem.xu >= X)).all()
    assert feasible(problem, X).all()
    assert problem.n_subsets == n_global
    assert set(labels) == set(range(n_global + n_local))
    assert_array_equal(X[labels < n_global], problem.pareto_set())
    assert_array_equal(labels[labels < n_global], problem.subset_labels())


@pytest.mark.parametrize("name", CMMF + IDMP + MMF16)
def test_labels_are_the_connected_pieces(name):
    problem = get_problem(name)
    X, labels = problem.pareto_set(include_local=True), problem.subset_labels(include_local=True)
    rows = np.random.default_rng(0).permutation(len(X))[:2000]
    tree = KDTree(X[rows])
    count, pieces = connected_components(tree.sparse_distance_matrix(tree, 0.14, output_type="coo_matrix"))
    assert count == len(set(labels)) == len(set(zip(pieces, labels[rows], strict=True)))


@pytest.mark.parametrize("name", NAMES)
def test_global_sets_map_onto_an_unbeaten_front(name):
    problem, rng = get_problem(name), np.random.default_rng(1)
    ps, pf = problem.pareto_set(), problem.pareto_front()
    F = objectives(problem, ps)
    assert KDTree(pf).query(F)[0].max() < (0.025 if name in CMMF else 1e-8)
    assert KDTree(F).query(pf)[0].max() < (0.025 if name in CMMF else 2e-3)
    near = rng.choice(ps, 3000) + rng.normal(size=(3000, problem.n_var)) * np.geomspace([1e-4], [0.3], 3000)
    rivals = np.vstack([near.clip(problem.xl, problem.xu), rng.choice(ps, 500)])
    rivals = objectives(problem, rivals[feasible(problem, rivals)])
    assert not beaten(rng.choice(F, 100), rivals, margin=1e-3 if name == "CMMF15" else 1e-7).any()


def test_a_tenth_of_the_published_set_of_cmmf15_is_dominated():
    problem = get_problem("CMMF15")
    F = objectives(problem, problem.pareto_set()[:2000])
    assert beaten(F[::10], F, margin=0).mean() == pytest.approx(0.1, abs=0.01)


@pytest.mark.parametrize("name", CMMF)
def test_a_grid_search_finds_no_other_subset(name):
    problem = get_problem(name)
    side = np.linspace(0.001, 0.999, 400)
    X = problem.xl + (problem.xu - problem.xl) * np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
    off_axes = objectives(problem, X).min(axis=1) > 0.01  # a front that meets an axis is hard to interpolate
    X = X[feasible(problem, X) & off_axes]
    # The objectives are a multiple of a point of the front, so compare them along rays from the origin.
    front, F = problem.pareto_front() @ (1, 1j), objectives(problem, X) @ (1, 1j)
    front = front[np.argsort(np.angle(front))]
    excess = np.abs(F) / np.interp(np.angle(F), np.angle(front), np.abs(front)) - 1
    assert excess.min() > -1e-3
    distance, row = KDTree(problem.pareto_set()).query(X[excess < 3e-4])
    assert distance.max() < 0.1
    assert set(problem.subset_labels()[row]) == set(range(problem.n_subsets))


@pytest.mark.parametrize("name", IDMP + MMF16)
def test_local_sets_are_beaten_but_not_by_their_neighbours(name):
    problem, rng = get_problem(name), np.random.default_rng(2)
    X = rng.choice(problem.pareto_set(include_local=True)[len(problem.pareto_set()) :], 100)
    F = problem.evaluate(X)
    assert beaten(F, problem.pareto_front(), margin=-1e-12).all()
    assert KDTree(problem.pareto_front()).query(F)[0].min() > 0.009
    # MMF16's references lie at the peaks of the sine, which the envelope moves a little.
    margin = 7e-3 if name in MMF16 else 1e-12
    for scale in np.geomspace(1e-5, 0.02, 30):
        neighbours = (X + scale * rng.uniform(-1, 1, X.shape)).clip(problem.xl, problem.xu)
        assert not (problem.evaluate(neighbours) < F - margin).all(axis=1).any()


@pytest.mark.parametrize("name", NAMES)
def test_batches_single_points_and_copies_agree(name):
    problem = get_problem(name)
    assert problem.name() == name
    X = np.vstack([problem.xl, problem.xu, (problem.xl + problem.xu) / 2, problem.pareto_set()[::500]])
    before = X.copy()
    F, G = problem.evaluate(X, return_values_of=["F", "G"])
    assert_array_equal(X, before)
    assert np.isfinite(F).all()
    assert np.isfinite(G).all()
    pickled = pickle.dumps(problem)
    assert len(pickled) < 3000
    twin = pickle.loads(pickled)
    for x, f, g in zip(X, F, G, strict=True):
        assert_allclose(np.hstack(twin.evaluate(x, return_values_of=["F", "G"])), [*f, *g], atol=1e-12)
    assert objectives(problem, X[:0]).shape == (0, problem.n_obj)


def test_pymoo_solves_a_constrained_problem():
    problem = get_problem("cmmf-6")
    res = minimize(problem, NSGA2(pop_size=30), ("n_gen", 15), seed=1)
    assert feasible(problem, res.X).all()
    assert_allclose(np.linalg.norm(res.F, axis=1), 1, atol=0.01)


def test_the_harder_suites_are_listed_only_on_request():
    assert [len(list_problems(suite)) for suite in SUITES] == [22, 1, 5, 12, 17, 20, 8, 3, 4]
    assert not set(NAMES) & set(list_problems())
    assert list_problems("IDMP-e") == IDMP
    for suite in SUITES:
        assert {get_problem(name).suite for name in list_problems(suite)} == {suite}


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: get_problem("CMMF1", n_var=3), TypeError, "CMMF1.*n_var"),
        (lambda: get_problem("MMMOP1A", "B"), TypeError, "MMMOP1A"),
        (lambda: get_problem("MMMOP1C"), ValueError, "Did you mean 'MMMOP"),
        (lambda: get_problem("IDMPM2T1"), ValueError, "Did you mean 'IDMPM2T1_e'"),
        (lambda: get_problem("MMF16_l1").subset_labels(1), TypeError, "include_local"),
    ],
)
def test_mistakes_are_explained(call, error, message):
    with pytest.raises(error, match=message):
        call()
