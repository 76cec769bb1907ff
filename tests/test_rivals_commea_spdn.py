"""The parts of CoMMEA and of the MMODE_SPDN demo, against plain loops and worked lists."""

import itertools
import math

import numpy as np
import pytest
from pymoo.optimize import minimize
from toy_problems import Toy, rows, twins

from pymoo_mmode_aid.rivals import MMODESPDN, CoMMEA
from pymoo_mmode_aid.rivals._commea import candidates, local_raw_fitness, thin_in_both_spaces
from pymoo_mmode_aid.rivals._spdn._clusters import clustered_crowding, kmeans, pick
from pymoo_mmode_aid.rivals._spdn._grid import grid_pool, thin_by_grid
from pymoo_mmode_aid.rivals._spdn._models import fit_models, sample_models
from pymoo_mmode_aid.rivals._spdn._neighbourhood import Neighbourhood, source_list
from pymoo_mmode_aid.rivals._spdn._survival import fill_by_fronts, thin_by_crowding

pytestmark = pytest.mark.filterwarnings("error")
each_seed = pytest.mark.parametrize("seed", range(4))


def dominates(a, b):
    return all(a <= b) and any(a < b)


def with_copies(seed, n, *widths):
    rng = np.random.default_rng(seed)
    drawn = rng.integers(n, size=n)
    return [rng.random((n, width))[drawn] for width in widths]


@pytest.mark.parametrize(("n_var", "divisor"), [(2, 4), (8, 4), (9, 2)])
def test_local_raw_fitness(n_var, divisor):
    x, F = with_copies(0, 40, 1, 2)
    X = x * np.ones(n_var)
    pairs = list(itertools.product(range(40), repeat=2))
    radius = np.mean([math.dist(X[i], X[j]) for i, j in pairs]) / divisor
    beats = [(i, j) for i, j in pairs if dominates(F[i], F[j]) and math.dist(X[i], X[j]) < radius]
    strength = [sum(i == winner for winner, _ in beats) for i in range(40)]
    expected = [sum(strength[i] for i, loser in beats if loser == j) for j in range(40)]
    assert any(expected)
    assert local_raw_fitness(X, F).tolist() == expected


def test_the_band_follows_the_front_and_presumes_positive_objectives():
    F = np.array([[1.3, 2.6], [1.1, 2.2], [1, 2], [2, 1], [2.1, 1.1]])
    X, feasible = np.arange(5.0)[:, None] ** 2, np.ones(5, dtype=bool)
    assert candidates(X, F, feasible, 0.2, 3).tolist() == [2, 3, 1, 4]
    assert candidates(X, F - 9, feasible, 0.2, 2).tolist() == [2, 3]
    assert candidates(X, F, feasible, 0.0, 3).tolist() == [3, 2, 4]  # by rank, then the sparser first


@each_seed
def test_thinning_in_both_spaces(seed):
    X, F = with_copies(seed, 30, 3, 2)
    left = list(range(30))
    while len(left) > 8:
        sums = [
            np.array([sum(sorted(math.dist(P[i], P[j]) for j in left if j != i)[:2]) for i in left])
            for P in (F, X)
        ]
        del left[np.argmin(sums[0] / sums[0].max() + sums[1] / sums[1].max())]
    assert np.flatnonzero(thin_in_both_spaces(X, F, 8)).tolist() == left


@pytest.mark.parametrize(("tolerance", "kept"), [(0.0, False), (0.5, True)])
def test_commea_keeps_a_local_set_within_its_tolerance(tolerance, kept):
    problem = Toy(lambda X: (1 + twins(X)) * np.where(X[:, :1] < 0, 1.3, 1.0))
    res = minimize(problem, CoMMEA(40, tolerance=tolerance), ("n_eval", 2000), seed=1)
    assert (res.X[:, 0] < 0).any() == kept


@each_seed
@pytest.mark.parametrize(("n_obj", "n_keep"), [(2, 10), (3, 10), (5, 2)])
def test_thinning_by_crowding_distance(seed, n_obj, n_keep):
    (F,) = with_copies(seed, 30, n_obj)
    left = list(range(30))
    while len(left) > n_keep:
        distance = dict.fromkeys(left, 0.0)
        for values in F.T:
            order = sorted(left, key=values.__getitem__)
            distance[order[0]] = distance[order[-1]] = math.inf
            for below, i, above in zip(order, order[1:], order[2:], strict=False):
                distance[i] += (values[above] - values[below]) / (np.ptp(values[left]) or 1)
        left.remove(min(left, key=distance.get))
    assert np.flatnonzero(thin_by_crowding(F, n_keep)).tolist() == left


def test_only_the_front_that_reaches_the_size_is_thinned():
    F = np.array([[9, 9], [1, 5], [0, 0], [2, 4.9], [5, 1], [3, 3]])
    assert np.flatnonzero(fill_by_fronts(F, 4, thin_by_crowding)).tolist() == [1, 2, 4, 5]


@each_seed
@pytest.mark.parametrize("n_obj", [2, 3, 4])
def test_grid_selection(seed, n_obj):
    (F,) = with_copies(seed, 40, n_obj)
    width, origin = 0.11 * np.ptp(F, axis=0), F.min(axis=0) - np.ptp(F, axis=0) / 20
    cell = np.floor((F - origin) / width)
    keys = {i: [cell[i].sum(), 0, math.dist((F[i] - origin) / width, cell[i])] for i in range(40)}
    for _ in range(15):
        del keys[q := min(keys, key=keys.get)]
        gain = {p: max(n_obj - abs(cell[p] - cell[q]).sum(), 0) for p in keys}
        free = [p for p in keys if any(cell[p] < cell[q])]
        for p, key in keys.items():
            key[1] += gain[p]
            if p in free:
                key[0] += max(gain[r] for r in free if r == p or dominates(cell[r], cell[p]))
            else:
                key[0] += n_obj + 2 * all(cell[p] == cell[q])
    assert np.flatnonzero(~thin_by_grid(F, 15)).tolist() == list(keys)


def test_the_grid_pool_leans_to_the_lower_corner():
    X = np.random.default_rng(0).random((400, 2))
    pool = grid_pool(X, np.random.default_rng(1))
    assert len(pool) == 400
    assert X[pool[:200]].mean() < 0.4 < X[pool[-100:]].mean()


def test_kmeans_finds_groups_and_leaves_no_cluster_empty_among_copies():
    rng = np.random.default_rng(0)
    labels = kmeans(np.repeat([[0.0], [50], [100]], 6, axis=0) + rng.random((18, 1)), 3, rng).reshape(3, 6)
    assert sorted(labels.tolist()) == [[k] * 6 for k in range(3)]
    assert set(kmeans(np.ones((12, 2)), 10, rng)) == set(range(10))


def test_clustered_crowding_on_worked_fronts():
    F = np.array([[0.0, 8], [1, 7], [2, 6], [8, 0]])  # in objective space 1/2, 1/4, 7/8 and 1/2
    X, one = np.array([[0.0], [1], [2], [10]]), np.zeros(4, dtype=int)  # 0.2, 0.2, 0.9 and 1.6
    assert clustered_crowding(X, F, one) == pytest.approx([0.2, 0.2, 0.9, 1.6])
    assert clustered_crowding(X, F, np.array([0, 0, 1, 1])) == pytest.approx([0.5, 0.25, 1, 0.5])
    assert clustered_crowding(0 * X, F, one) == pytest.approx([0.5, 0.25, 1, 0.5])  # the ends are undefined


def test_pick_applies_sorted_places_to_the_unsorted_list():
    F = np.array([[9.0, 9], [0, 8], [1, 7], [2, 6], [8, 0]])
    X = np.array(
        [[5.0], [0], [1], [2], [10]]
    )  # the column is 1.6, 0.9, 0.2, 0.2 and, for the second front, 1
    assert pick(X, F, 3, np.random.default_rng(0)).tolist() == [2, 3, 1]


def test_the_source_list_takes_the_nearest_in_turn():
    line = np.arange(100.0)[:, None] ** 2
    assert source_list(line, np.arange(10, 70, 2)).tolist() == list(range(10, 60, 2))
    assert source_list(line, np.array([0, 99]))[:6].tolist() == [0, 99, 1, 98, 2, 97]


def test_two_of_the_three_modes_share_four_parents_each():
    rng = np.random.default_rng(0)
    parents = Neighbourhood(*rng.random((2, 300, 2)), rng).parents(rng)
    counts = np.sort(np.unique(np.sort(parents), axis=0, return_counts=True)[1])
    assert counts[-3] < 3
    assert counts[-2] > 75
    assert len(np.unique(parents)) <= 25 + 8


def test_models_extend_a_line_by_a_quarter():
    rng = np.random.default_rng(0)
    X = np.linspace(0, 1, 500)[:, None] * [1, 2]
    (model,) = fit_models(X, 1, rng)[:1]
    samples, ends = sample_models([model], X, rng), model.points[[0, -1], 0]
    assert samples[:, 1] == pytest.approx(2 * samples[:, 0], abs=1e-6)
    assert np.ptp(samples[:, 0]) == pytest.approx(1.5 * np.ptp(ends), rel=0.02)
    assert samples[:, 0].mean() == pytest.approx(ends.mean(), abs=0.05)


def test_models_cope_with_copies_and_with_more_objectives_than_variables():
    rng = np.random.default_rng(0)
    assert rows(sample_models(fit_models(X := np.ones((30, 2)), 1, rng), X, rng)) == {(1, 1)}
    assert {model.axes.shape for model in fit_models(rng.random((60, 2)), 7, rng)} == {(1, 2)}


def test_trimming_takes_a_part_of_the_same_archive():
    whole, part = (minimize(Toy(), MMODESPDN(30, trim=t), ("n_eval", 600), seed=1).X for t in (False, True))
    assert (len(whole), len(part)) == (45, 30)
    assert rows(part) <= rows(whole)


@pytest.mark.parametrize(
    ("Rival", "pop_size", "sizes"),
    [(CoMMEA, 200, [400, 250]), (CoMMEA, 300, [600, 374]), (MMODESPDN, 200, [400, 1000])],
)
def test_the_programs_batch_sizes(Rival, pop_size, sizes):
    minimize(problem := Toy(), Rival(pop_size), ("n_gen", 2), seed=1)
    assert [len(batch) for batch in problem.batches] == sizes
