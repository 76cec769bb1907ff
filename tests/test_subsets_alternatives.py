"""alternatives: the different designs for a trade-off."""

import itertools
import re

import moocore
import numpy as np
import pandas as pd
import pytest
from deciding_problems import mirrored, run, twins
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result
from pymoo.decomposition.asf import ASF
from pymoo.mcdm.pseudo_weights import PseudoWeights
from pymoo.optimize import minimize

from pymoo_mmode_aid import MMODEAID, alternatives, find_subsets, get_problem, shortlist


@pytest.fixture(scope="module")
def sym_part():
    return minimize(get_problem("SYM_PART_simple"), MMODEAID(200), ("n_eval", 10_000), seed=1)


def lines(*spans):
    """Return X and F of parallel lines, each given as the ends of its part of the front and a size."""
    t = np.concatenate([np.linspace(*span) for span in spans])
    height = np.repeat(range(len(spans)), [span[2] for span in spans])
    return np.column_stack([t, height]), np.column_stack([t, 1 - t])


def test_the_middle_of_sym_parts_front_has_a_design_on_every_tile(sym_part):
    found = alternatives(sym_part, [1, 1])
    tiles = np.round(sym_part.X / 10)
    assert sorted(map(tuple, tiles[found.rows])) == [(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1)]
    distance = np.linalg.norm((sym_part.F - 1) / np.ptp(sym_part.F, axis=0), axis=1)
    for item in found:
        assert item.distance == pytest.approx(distance[(tiles == tiles[item.row]).all(axis=1)].min())
    assert list(distance[found.rows]) == sorted(distance[found.rows])
    np.testing.assert_array_equal(found.X, sym_part.X[found.rows])
    np.testing.assert_array_equal(found.to_dataframe()[["f1", "f2"]], found.F)


def test_pymoos_decision_making_tools_give_the_row(sym_part):
    weights = np.array([0.3, 0.7])
    for row in (PseudoWeights(weights).do(sym_part.F), ASF().do(sym_part.F, 1 / weights).argmin()):
        found = alternatives(sym_part, row)
        assert (found[0].row, found[0].distance) == (row, 0)
        tiles = np.round(sym_part.X / 10)
        close = np.linalg.norm((sym_part.F - sym_part.F[row]) / np.ptp(sym_part.F, axis=0), axis=1) <= 0.05
        offered = set(map(tuple, tiles[found.rows]))
        assert len(offered) == len(found)
        assert offered >= set(map(tuple, tiles[close]))


@pytest.mark.parametrize(("f", "beaten"), [([0, 0], False), ([3, 3], True), ([1e300, 1e300], True)])
def test_a_trade_off_that_nothing_reaches(sym_part, f, beaten):
    found = alternatives(sym_part, f)
    assert not found
    assert found.X.shape == (0, 2)
    assert found.to_dataframe().empty
    for text in (str(found), found._repr_html_()):
        assert "No family reaches" in text
        assert f"row {found.nearest.row}" in text
        assert ("at least as good" in text) == beaten


@pytest.mark.parametrize("units", [[1, 1], [1e9, 1e-9]])
def test_only_the_subsets_that_cover_the_trade_off_answer(units):
    X, F = lines((0, 1, 41), (0, 0.5, 21))
    subsets = find_subsets(X, F * units)
    assert len(alternatives(subsets, np.multiply([0.25, 0.75], units))) == 2
    beyond = np.multiply([0.6, 0.4], units)  # 0.1 √2 past the end of the second line
    assert [item.subset for item in alternatives(subsets, beyond, tolerance=0.14)] == [0]
    assert [item.subset for item in alternatives(subsets, beyond, tolerance=0.142)] == [0, 1]


def test_a_thinly_sampled_subset_reaches_what_lies_between_its_designs():
    X, F = lines((0, 1, 41), (0, 1, 8))
    X[:, 0] /= 100
    X[41:, 0] += 1
    found = alternatives(find_subsets(X, F), [0.5, 0.5], tolerance=0)
    assert [item.distance for item in found] == pytest.approx([0, np.sqrt(2) / 14])
    assert "off by over 0.0%, its family passes closer" in str(found)
    assert "passes closer" not in str(alternatives(found.subsets, [0.5, 0.5], tolerance=0.2))


def test_surfaces_reach_the_points_of_their_front_and_no_others():
    problem, rng = get_problem("MMF14"), np.random.default_rng(0)
    X = np.column_stack([rng.random((300, 2)), np.repeat([0.25, 0.75], 150)])
    subsets = find_subsets(X, problem.evaluate(X))
    for f in problem.evaluate(np.column_stack([rng.uniform(0.15, 0.85, (20, 2)), np.full(20, 0.25)])):
        assert [len(alternatives(subsets, scale * f)) for scale in (0.9, 1, 1.1)] == [0, 2, 0]


def test_a_stray_is_offered():
    X, F = lines((0, 1, 41), (0.51, 0.51, 1))
    subsets = find_subsets(X, F)
    assert [item.subset for item in alternatives(subsets, F[-1])] == [-1, 0]
    assert [(item.subset, item.row) for item in alternatives(subsets, -1)] == [(-1, 41), (0, 20)]


def test_local_subsets_are_marked():
    res = Result()
    res.X, res.F = lines((0, 1, 41), (0, 1, 41))
    res.F[41:] += 0.02
    res.opt = Population.new(X=res.X, local=np.arange(82) >= 41)
    found = alternatives(res, 20)
    assert [item.local for item in found] == [False, True]
    assert "locally" in str(found)


def test_one_objective_is_compared_by_the_size_of_its_value():
    X = np.concatenate([np.linspace(0, 0.01, 10) + centre for centre in (0, 1, 2)])
    subsets = find_subsets(X, np.repeat([10, 10.01, 12], 10))
    assert len(alternatives(subsets, 10.0)) == len(alternatives(subsets, 0)) == 2
    assert len(alternatives(subsets, 12.0)) == 1


@pytest.mark.parametrize("f", [None, "best", 0.5, True, [1, 2, 3], [0, np.nan], [[1], [1, 2]], 41, -42])
def test_bad_trade_offs(f):
    with pytest.raises(ValueError, match="f must be"):
        alternatives(find_subsets(*lines((0, 1, 41))), f)


def test_other_bad_input():
    X, F = lines((0, 1, 41))
    with pytest.raises(TypeError, match=r"find_subsets\(X, F\)"):
        alternatives(X, 0)
    with pytest.raises(ValueError, match="tolerance"):
        alternatives(find_subsets(X, F), 0, tolerance=-1)


def test_subsets_that_fall_short_are_counted():
    x = np.concatenate([np.linspace(-3, -2, 41), np.linspace(2, 2.5, 21)])
    subsets = find_subsets(x[:, None], np.column_stack([abs(x) - 2, 3 - abs(x)]))
    found = alternatives(subsets, [0.9, 0.1])
    for text in (str(found), found._repr_html_()):
        assert "Not reached by the designs found in 1 other family." in text
    assert "Not reached" not in str(alternatives(subsets, [0.2, 0.8]))


def scatter(seed):
    """Return X and F of a few families of random sizes and shapes, with free variables and strays."""
    rng = np.random.default_rng(seed)
    n_var, n_obj, sizes = rng.integers(2, 7), rng.integers(2, 4), rng.integers(1, 40, 4)
    F = rng.dirichlet(np.ones(n_obj), sizes.sum())
    X = np.repeat(rng.random((4, n_var)), sizes, axis=0) + F @ rng.normal(0, 0.2, (n_obj, n_var))
    X[:, -1] += rng.random(len(X)) * (seed % 2)
    return X, F + 0.05 * (rng.random((len(F), 1)) < 0.1), rng


@pytest.mark.parametrize("seed", range(6))
def test_every_design_is_offered_for_its_own_objective_values(seed):
    X, F, _ = scatter(seed)
    subsets = find_subsets(X, F)
    for row, f in enumerate(F):
        assert row in alternatives(subsets, f).rows


@pytest.mark.parametrize("seed", range(6))
def test_neither_the_order_of_rows_nor_units_matter(seed):
    X, F, rng = scatter(seed)
    order, x_units, f_units = rng.permutation(len(X)), *(10 ** rng.uniform(-9, 9, V.shape[1]) for V in (X, F))
    subsets, changed = find_subsets(X, F), find_subsets((X[order] + 3) * x_units, (F[order] - 2) * f_units)
    np.testing.assert_array_equal(changed.labels, subsets.labels[order])
    for f in rng.dirichlet(np.ones(F.shape[1]), 10):
        assert list(order[alternatives(changed, (f - 2) * f_units).rows]) == list(
            alternatives(subsets, f).rows
        )


def test_every_discrete_tie_is_offered():
    teeth = np.array(list(itertools.product(range(12, 15), range(12, 15), range(30, 38), range(30, 38))))
    F = np.column_stack(
        [abs(6.931 - teeth[:, 2:].prod(axis=1) / teeth[:, :2].prod(axis=1)), teeth.max(axis=1)]
    )
    subsets = find_subsets(teeth, F, problem=Problem(4, 2, xl=12, xu=60, vtype=int))
    ties = np.flatnonzero(np.isclose(F, F[F[:, 0].argmin()], rtol=1e-12, atol=0).all(axis=1))
    assert len(ties) > 1
    assert set(ties) <= set(alternatives(subsets, F[ties[0]]).rows)


def test_both_branches_of_one_subset_are_offered():
    x = np.linspace(-1, 1, 101)
    subsets = find_subsets(x, np.column_stack([abs(x), 1 - abs(x)]))
    assert len(subsets) == 1
    for f in ([0.6, 0.4], [None, 0.4], {"f1": 0.6}):
        assert sorted(alternatives(subsets, f).X[:, 0]) == pytest.approx([-0.6, 0.6])


def test_an_array_of_rows_is_not_silently_read_as_values():
    subsets = find_subsets(*lines((0, 1, 41)))
    with pytest.warns(RuntimeWarning, match="not as rows"):
        assert "read as objective values" in str(alternatives(subsets, np.array([7, 30])))
    with pytest.raises(ValueError, match="ask for each"):
        alternatives(subsets, np.array([7, 19, 30]))
    assert "read as objective values" in str(alternatives(subsets, [0, 1]))
    assert alternatives(subsets, np.array([7]))[0].row == 7
    assert "read as a row" in str(alternatives(find_subsets([0.0, 1.0], [0.0, 0.0]), 0))


@pytest.mark.parametrize("t", [-1, -0.9, 0, 1])
def test_refining_brings_all_nine_onto_the_trade_off(sym_part, t):
    subsets, spent = find_subsets(sym_part), []
    sym_part.problem.callback = lambda X, out: spent.append(len(X))
    target = np.array([(t + 1) ** 2, (t - 1) ** 2], dtype=float)
    found = alternatives(subsets, target, refine=True)
    sym_part.problem.callback = None
    assert len(set(map(tuple, np.round(found.X / 10) + 0))) == len(found) == 9
    assert np.linalg.norm(sym_part.problem.evaluate(found.X) - target, axis=1).max() < 0.001 * 4
    assert 0 < sum(spent) == found.n_eval <= 9 * 2 * 50


class Fenced(Problem):
    """The front lies on the constraint x2 ≥ 0.3, and the model fails beyond x1 = 0.8."""

    def __init__(self):
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=1, xl=0, xu=1)

    def _evaluate(self, X, out, *args, **kwargs):
        F = np.column_stack([X[:, 0], 1 - X[:, 0]]) + X[:, 1:]
        out["F"], out["G"] = np.where(X[:, :1] > 0.8, np.nan, F), 0.3 - X[:, 1]


def test_refining_respects_constraints_and_survives_failures():
    problem = Fenced()
    X = np.column_stack([np.linspace(0, 0.78, 20), np.full(20, 0.32)])
    subsets = find_subsets(X, problem.evaluate(X)[0], problem=problem)
    for f in ([0.8, None], [0.79, 0.79]):
        (option,) = alternatives(subsets, f, tolerance=0.1, refine=True)
        assert option.x == pytest.approx([0.5, 0.3], abs=1e-3)
        assert option.x[1] >= 0.3
    (option,) = alternatives(subsets, [1.13, 0.48], tolerance=0.1, refine=True)
    assert option.x[0] <= 0.8
    assert option.distance <= alternatives(subsets, [1.13, 0.48], tolerance=0.1)[0].distance


def test_refining_needs_the_problem():
    with pytest.raises(ValueError, match="problem=problem"):
        alternatives(find_subsets(*lines((0, 1, 41))), 3, refine=True)


@pytest.mark.parametrize("seed", range(8))
def test_an_open_objective_offers_the_best_first_and_hides_nothing_better(seed):
    rng = np.random.default_rng(seed)
    res, sag = Result(), rng.random(150)
    res.X = np.column_stack([sag, rng.integers(0, 3, 150)])
    res.F = np.column_stack([1 - sag + 0.15 * rng.random(150) ** 2 * (res.X[:, 1] + seed % 2), sag])
    subsets = find_subsets(res)
    is_dominated = ~moocore.is_nondominated(res.F)
    for wanted in rng.uniform(0.1, 0.9, 10):
        found = alternatives(subsets, [None, wanted])
        assert list(found.F[:, 0]) == sorted(found.F[:, 0])
        assert found.F[0, 0] <= res.F[sag <= max(wanted, found.F[0, 1]), 0].min()
        assert [item.dominated for item in found] == is_dominated[found.rows].tolist()
        assert ("dominated" in str(found)) == is_dominated[found.rows].any()


def test_an_open_objective_that_is_maximised():
    cost = np.tile(np.linspace(0, 1, 41), 2)
    table = pd.DataFrame(
        {"x": cost + np.repeat([0, 5], 41), "cost": cost, "grip": cost + np.repeat([0, 0.004], 41)}
    )
    found = alternatives(table, {"cost": 0.5}, minimize="cost", maximize="grip")
    assert [(item.row, item.dominated) for item in found] == [(61, False), (20, True)]


def test_a_list_of_one_int_says_that_it_is_a_row():
    subsets = find_subsets(*lines((0, 1, 41)))
    assert "[30] was read as a row" in str(alternatives(subsets, [30]))
    assert "read as" not in str(alternatives(subsets, 30))


def test_refined_designs_have_their_own_outputs():
    problem = twins(function=lambda X: {"F": mirrored(X), "price": X[:, 0]})
    found = alternatives(run(problem, 400), [0.09, 0.49], refine=True)
    assert sorted(found.outputs["price"]) == pytest.approx([-1.3, 1.3], abs=1e-3)


def test_every_answer_tells_of_measured_noise():
    rng = np.random.default_rng(0)
    res = run(twins(function=lambda X: mirrored(X) + rng.normal(0, [0.02, 0.02], (len(X), 2))), 1500)
    for answer in (find_subsets(res), alternatives(res, 0), shortlist(res, "f1")):
        size = re.search(r"noise.* about ([\d.]+) in f1.*optimistic", str(answer))[1]
        assert 0.007 < float(size) < 0.06
    assert "noise" not in str(find_subsets(run(twins(), 500)))
