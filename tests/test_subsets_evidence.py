"""What a run's other evaluations and its restarts add to find_subsets."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
from pymoo.core.problem import Problem
from pymoo.core.result import Result
from pymoo.optimize import minimize
from scipy.stats import binom

from pymoo_mmode_aid import MMODEAID, MMODEAIDPlus, alternatives, find_subsets, get_problem
from pymoo_mmode_aid.plus import Evidence
from pymoo_mmode_aid.problems import Valleys
from pymoo_mmode_aid.variables import Periodic


def result(problem, X, seen=None):
    """Return a result that holds `X`, of a run that evaluated `seen` but does not know its families."""
    seen, res = X if seen is None else seen, Result()
    res.problem, res.X, res.F = problem, X, problem.evaluate(X)
    res.evidence = Evidence(seen, problem.evaluate(seen), X[:0], X[:0], res.F[:0], np.empty(0, dtype=int))
    return res


def restarted(problem, X, family, hits, held, lag=0.0):
    """Return the result of a run that knows `X`, with `hits[i]` restarts in family i. It holds `held`."""
    res, basins = result(problem, X[family < held], X), np.repeat(np.arange(len(hits)), hits)
    ends = np.unique(family, return_index=True)[1][basins]
    res.evidence = replace(
        res.evidence,
        ends_X=X[ends],
        ends_F=res.evidence.F[ends],
        ends_basin=basins,
        family=family,
        lag=lag + np.zeros(len(X)),
        unfinished=basins[:0],
        tolerance=0.0,
        n_told=len(X),
    )
    return res


def uniform(problem, n, rng):
    return rng.uniform(problem.xl, problem.xu, (n, problem.n_var))


@pytest.mark.parametrize("seed", range(3))
def test_single_designs_in_many_basins_are_parted_or_not_counted(seed):
    problem, rng = get_problem("Omni_test"), np.random.default_rng(seed)
    basins = rng.permutation(np.indices((3, 3, 3)).reshape(3, -1).T)[:14]
    X = 2 * basins + 1 + rng.uniform(0, 0.5, (14, 1))
    near = np.repeat(X, 30, axis=0) + rng.normal(0, 0.15, (420, 3))
    subsets = find_subsets(result(problem, X, np.vstack([uniform(problem, 1500, rng), near])))
    assert len(subsets) > 1
    assert len(subsets) == 14 or not subsets.countable


def test_too_few_designs_are_not_called_one_subset():
    rng = np.random.default_rng(0)
    t = rng.random(25)
    subsets = find_subsets(rng.random((25, 3)), np.column_stack([t, 1 - t]))
    assert not subsets.countable
    assert str(subsets).startswith("Too few designs to count")
    assert find_subsets(np.column_stack([t, t**2])[:8], np.column_stack([t, 1 - t])[:8]).countable


def test_good_points_bridge_a_hole_where_a_subset_folds():
    problem = get_problem("MMF4")
    x = np.linspace(-1, 1, 201)
    arches = np.column_stack([x, 0.999 * np.sin(np.pi * abs(x))])
    X = arches[abs(x) > 0.1]
    assert len(find_subsets(X, problem.evaluate(X), problem=problem)) == 2
    assert len(find_subsets(result(problem, X, arches))) == 1


def test_a_gap_in_one_variable_parts_sparse_families_side_by_side():
    rng = np.random.default_rng(0)
    t, truth = np.linspace(0, 1, 24), np.arange(24) % 2
    X = np.column_stack([t, 0.15 * truth + rng.normal(0, 0.002, 24)])
    subsets = find_subsets(X, np.column_stack([t, 1 - t]), problem=Problem(2, 2, xl=0, xu=1))
    assert len(set(zip(subsets.labels, truth, strict=True))) == len(subsets) == 2


@pytest.fixture(scope="module")
def valleys():
    problem = Valleys(5, n_subsets=4, seed=3)
    return problem, problem.pareto_set(), problem.subset_labels()


def searched(valleys, hits, held=4):
    problem, X, family = valleys
    rows = np.flatnonzero(family < len(hits))[::5]
    return find_subsets(restarted(problem, X[rows], family[rows], hits, held))


@pytest.mark.parametrize(
    ("hits", "held", "complete", "evidence"),
    [
        ([11, 11, 11, 11], 4, True, "44 restarts reached the front"),
        ([2, 1, 1, 1], 4, False, "5 restarts reached the front, and it takes"),
        ([40, 1, 1, 1], 4, False, "3 of the 4 families"),
        ([11, 11, 11, 11], 3, False, "leaves out 1 of the families"),
    ],
)
def test_the_verdict_follows_the_restarts(valleys, hits, held, complete, evidence):
    subsets = searched(valleys, hits, held)
    assert (len(subsets), subsets.complete) == (held, complete)
    assert evidence in subsets.completeness
    assert str(subsets).endswith(subsets.completeness)
    assert (subsets.completeness in str(alternatives(subsets, 0))) == (not complete)


def test_a_lone_design_comes_with_the_size_of_family_that_may_have_been_missed(valleys):
    subsets = searched(valleys, [40], held=1)
    answer = alternatives(subsets, 0)
    assert (subsets.complete, len(answer)) == (True, 1)
    share = int(re.search(r"attracts under (\d+)% of such restarts", str(answer))[1])
    assert binom.pmf(0, 40, share / 100) <= 0.05 < binom.pmf(0, 40, (share - 1) / 100)


def test_without_restarts_on_the_front_there_is_no_verdict(valleys):
    problem, X, _ = valleys
    X = X[::5]
    assert find_subsets(X, problem.evaluate(X)).complete is None
    assert find_subsets(result(problem, X)).complete is None
    assert searched(valleys, [0, 0, 0, 0]).complete is None


def test_a_short_run_says_how_to_go_on_and_a_long_one_is_complete():
    problem = Valleys(5, n_subsets=4, seed=1)
    res = minimize(problem, MMODEAIDPlus(60), ("n_eval", 700), seed=1)
    short = find_subsets(res)
    assert not short.complete
    assert "extend the run to about" in short.completeness
    res.algorithm.termination = ("n_eval", 20_000)
    subsets = pickle.loads(pickle.dumps(find_subsets(res.algorithm.run())))
    assert (len(subsets), subsets.complete) == (4, True)


@pytest.mark.parametrize(("name", "budget"), [("zdt1", 400), ("bnh", 400), ("dtlz2", 1500)])
def test_connected_problems_have_one_family(name, budget):
    subsets = find_subsets(minimize(get_problem(name), MMODEAIDPlus(), ("n_eval", budget), seed=1))
    assert str(subsets).startswith(("1 family", "1 to "))  # pieces that were not tested give a range


class Model(Problem):
    def __init__(self, objectives, xl, xu, **kwargs):
        xl, xu = np.array(xl), np.array(xu)
        super().__init__(len(xl), len(objectives(*xu)), xl=xl, xu=xu, **kwargs)
        self.objectives = objectives

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = np.column_stack(self.objectives(*X.T))


def mirrored(offset, t):
    return t + (abs(offset) - 1) ** 2, 1 - t + (abs(offset) - 1) ** 2


@pytest.mark.parametrize("algorithm", [MMODEAID, MMODEAIDPlus])
@pytest.mark.parametrize("bound", [15, 50])
def test_loose_bounds_do_not_hide_a_family(algorithm, bound):
    res = minimize(Model(mirrored, [-bound, 0], [bound, 1]), algorithm(60), ("n_eval", 2500), seed=1)
    subsets = find_subsets(res)
    assert (len(subsets), subsets.differ_in) == (2, ("x1",))
    options = alternatives(subsets, [0.5, 0.5], refine=True)
    np.testing.assert_allclose(np.sort(options.X[:, 0]), [-1, 1], atol=0.02)


@pytest.mark.parametrize("centre", [0, 180])
def test_two_families_a_few_degrees_apart(centre):
    def objectives(angle, t):
        return mirrored(((angle - centre + 180) % 360 - 180) / 3, t)

    problem, t = Model(objectives, [0, 0], [360, 1], vtype=[Periodic, float]), np.linspace(0, 1, 60)
    angle = centre + np.tile([-3, 3], 30) + np.random.default_rng(0).normal(0, 0.02, 60)
    subsets = find_subsets(result(problem, np.column_stack([angle % 360, t])))
    assert len(subsets) == len(alternatives(subsets, [0.5, 0.5])) == 2


def himmelblau(x, y):
    return (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2


@pytest.mark.parametrize(
    ("problem", "n_optima"),
    [
        (Model(lambda x, y: [himmelblau(x, y) + 1000], [-6, -6], [6, 6]), 4),
        (Model(lambda x, y: [himmelblau(x, y)], [-60, -60], [60, 60]), 4),
        (Model(lambda x: [np.sin(x) + 5], [0], [100]), 16),
    ],
)
def test_the_optima_of_one_objective_are_counted(problem, n_optima):
    assert len(find_subsets(minimize(problem, MMODEAIDPlus(), ("n_eval", 4000), seed=1))) == n_optima


def test_a_ring_of_optima_is_one_family_with_both_variables_free():
    problem, rng = (
        Model(lambda x, y: [(np.hypot(x, y) - 1) ** 2 + 5], [-2, -2], [2, 2]),
        np.random.default_rng(0),
    )
    angle = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    X = np.column_stack([np.cos(angle), np.sin(angle)])
    (ring,) = find_subsets(result(problem, X, uniform(problem, 2000, rng)))
    assert ring.free == ("x1", "x2")


@pytest.mark.parametrize(
    ("pop_size", "n_designs", "complete", "words"),
    [(20, 6, True, "all 144 designs"), (4, 4, False, "a larger pop_size")],
)
def test_an_exhausted_space_is_complete_if_the_result_has_room(pop_size, n_designs, complete, words):
    problem = Model(lambda a, b: [abs(a * b - 12)], [1, 1], [12, 12], vtype=int)
    subsets = find_subsets(minimize(problem, MMODEAIDPlus(pop_size), seed=1))
    assert (len(subsets.X), subsets.complete) == (n_designs, complete)
    assert words in subsets.completeness


def test_the_advice_names_what_would_bring_a_missing_family_in():
    worse = Model(lambda a, t: np.add(mirrored(a, t), 0.02 * (a < 0)), [-3, 0], [3, 1])
    X = np.column_stack([np.repeat([1, -1], 50), np.tile(np.linspace(0, 1, 50), 2)])
    family = (X[:, 0] < 0).astype(int)
    subsets = find_subsets(restarted(worse, X, family, [20, 20], held=1, lag=0.02 * family))
    assert len(subsets) == 1
    assert (
        float(re.search(r"find_subsets\(res, tolerance=([\d.]+)\) shows it", subsets.completeness)[1]) >= 0.02
    )

    many = Model(lambda x: [np.sin(x)], [0], [100])
    subsets = find_subsets(minimize(many, MMODEAIDPlus(6), ("n_eval", 2000), seed=1))
    assert subsets.complete is False
    assert "a larger pop_size" in subsets.completeness


def test_a_lone_design_of_another_algorithm_is_not_called_the_only_one():
    t = np.linspace(0, 1, 30)
    options = alternatives(find_subsets(t[:, None], np.column_stack([t, 1 - t])), [0.5, 0.5])
    assert len(options) == 1
    assert "Whether other families exist is not known" in str(options)


def test_evidence_is_dropped_if_the_objective_values_were_converted():
    res = minimize(Model(mirrored, [-3, 0], [3, 1]), MMODEAIDPlus(60), ("n_eval", 2000), seed=1)
    res.F += 273.15
    subsets = find_subsets(res)
    assert (len(subsets), subsets.complete) == (2, None)
    assert "evidence is not used" in str(subsets)


def test_refining_without_a_model_says_so():
    t = np.linspace(0, 1, 9)
    subsets = find_subsets(t[:, None], np.column_stack([t, 1 - t]), problem=Problem(1, 2, xl=0, xu=1))
    with pytest.warns(RuntimeWarning, match="ask and tell"):
        options = alternatives(subsets, [0.33, 0.67], refine=True)
    assert options.X.tolist() == [[0.375]]
    assert "Not refined" in str(options)
