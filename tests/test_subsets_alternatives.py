"""alternatives: one design per subset for a trade-off."""

import numpy as np
import pytest
from pymoo.core.population import Population
from pymoo.core.result import Result
from pymoo.decomposition.asf import ASF
from pymoo.mcdm.pseudo_weights import PseudoWeights
from pymoo.optimize import minimize

from pymoo_mmode_aid import MMODEAID, alternatives, find_subsets, get_problem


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
        assert "No subset reaches" in text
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
        assert "Not reached by the designs found in 1 other subset." in text
    assert "Not reached" not in str(alternatives(subsets, [0.2, 0.8]))
