import tracemalloc

import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from shared_data import shared_file

from pymoo_mmode_aid import ablations
from pymoo_mmode_aid._numerics.thinning import AIDMeasure
from pymoo_mmode_aid.diversity import aid, fitness, icnn
from pymoo_mmode_aid.dominance import nondominated, ranks, raw_fitness

SHAPES = ["uniform", "copies", "lattice", "outlier", "cluster", "wide", "constant"]


def cloud(shape, rng, n=90):
    points = rng.random((n, 30 if shape == "wide" else rng.integers(1, 4)))
    if shape == "copies":
        points[n // 2 :] = points[rng.integers(5, size=n - n // 2)]
    elif shape == "lattice":
        points = np.column_stack(np.divmod(rng.permutation(n), 10)) * 0.1
    elif shape == "outlier":
        points[0] += 150
    elif shape == "cluster":
        points[: n // 3] *= 0.01
    elif shape == "constant":
        points[:] = 3
    return points


@pytest.mark.parametrize("case", range(4))
def test_values_of_the_authors_program(case):
    data = np.load(shared_file("aid_check.npz"))
    X, F = data[f"X_{case}"], data[f"F_{case}"]
    assert_allclose(icnn(X), data[f"icnn_X_{case}"].ravel(), rtol=1e-9)
    assert_allclose(aid(X, F), data[f"aid_{case}"].ravel(), rtol=1e-9)
    assert_array_equal(raw_fitness(F), data[f"raw_fitness_{case}"].ravel())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", SHAPES)
def test_scores_match_the_dense_formulas(shape, seed):
    rng = np.random.default_rng(seed)
    X, F = cloud(shape, rng), cloud(SHAPES[seed], rng)
    before = X.copy(), F.copy()
    assert_allclose(icnn(X), oracle.icnn(X), rtol=1e-7 if shape == "lattice" else 1e-9)
    assert_allclose(aid(X, F), oracle.aid(X, F), rtol=1e-9)
    with np.errstate(divide="ignore"):
        assert_allclose(fitness(X, F), oracle.raw_fitness(F) + 1 / oracle.aid(X, F), rtol=1e-9)
    assert_array_equal(X, before[0])
    assert_array_equal(F, before[1])


@pytest.mark.parametrize("n_keep", [60, 3])
@pytest.mark.parametrize("objectives", ["uniform", "copies", "constant"])
@pytest.mark.parametrize("shape", SHAPES)
def test_heap_thinning_matches_rescanning(shape, objectives, n_keep):
    rng = np.random.default_rng(7)
    X, F = cloud(shape, rng), cloud(objectives, rng)
    kept, diversity = AIDMeasure().thin(X, F, n_keep)
    assert_array_equal(kept, oracle.thin(X, F, n_keep))
    assert_allclose(diversity, oracle.aid(X, F, kept), rtol=1e-8)


@pytest.mark.parametrize("variant", ["v1", "v2", "v3"])
def test_ablated_measures_match_their_formulas(variant):
    rng = np.random.default_rng(1)
    X, F = rng.random((50, 2)), rng.random((50, 3))
    measure = ablations.ablation(variant).survival._measure
    assert_allclose(measure.score(X, F)[0], oracle.aid(X, F, variant=variant), rtol=1e-8)
    assert_array_equal(measure.thin(X, F, 20)[0], oracle.thin(X, F, 20, variant))


@pytest.mark.parametrize("shape", ["uniform", "lattice"])
def test_rounding_does_not_change_the_survivors(shape):
    rng = np.random.default_rng(2)
    X, F = cloud(shape, rng), cloud(shape, rng)
    assert_array_equal(AIDMeasure().thin(X, F, 40)[0], AIDMeasure().thin(X * 3.7, F / 1.3, 40)[0])


def test_degenerate_sets():
    assert_array_equal(icnn([[1, 2]]), [0])
    assert_array_equal(aid([[0], [1]], [[0], [5]]), [0, 0])
    assert_array_equal(icnn([[0.0], [-0.0], [3.0]]), [0, 0, 3])


def test_an_outlier_does_not_make_memory_quadratic():
    points = np.random.default_rng(0).random((6000, 2))
    points[0] = 1e9
    tracemalloc.start()
    values = icnn(points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6000**2 * 8 / 2
    assert values[0] == pytest.approx(2**0.5 * 1e9)
    assert values[1:].max() < 1e-100


@pytest.mark.parametrize("n", [1, 2, 150, 1300])
@pytest.mark.parametrize("n_obj", [1, 2, 3, 5])
@pytest.mark.parametrize("levels", [4, 60, 10**9])
def test_dominance_matches_brute_force(n, n_obj, levels):
    F = np.random.default_rng(n).integers(levels, size=(n, n_obj)).astype(float)
    assert_array_equal(raw_fitness(F), oracle.raw_fitness(F))
    assert_array_equal(nondominated(F), oracle.nondominated(F))
    assert_array_equal(ranks(F[:150]), oracle.ranks(F[:150]))


@pytest.mark.parametrize(
    ("points", "cause"), [(None, "None"), ([], "empty"), ([1, 2], "shape"), ([[np.nan]], "finite")]
)
def test_bad_points_are_refused(points, cause):
    with pytest.raises(ValueError, match=cause):
        icnn(points)


def test_rows_must_correspond():
    with pytest.raises(ValueError, match="one row per design"):
        aid(np.zeros((3, 2)), np.zeros((4, 2)))


def test_large_sets_take_other_paths_to_the_same_survivors(monkeypatch):
    rng = np.random.default_rng(4)
    X, F = rng.random((200, 2)), rng.random((200, 2))
    monkeypatch.setattr("pymoo_mmode_aid._numerics.crowding._MAX_SITES_TO_SCAN", 0)
    monkeypatch.setattr("pymoo_mmode_aid._numerics.crowding._RELISTED_CANDIDATES", 20)
    monkeypatch.setattr("pymoo_mmode_aid._numerics.neighbours._MIN_ROWS_TO_ORDER", 0)
    assert_array_equal(AIDMeasure().thin(X, F, 5)[0], oracle.thin(X, F, 5))
