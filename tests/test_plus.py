"""What MMODEAIDPlus promises beyond the shared tests of dependability."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymoo.core.termination import NoTermination
from pymoo.optimize import minimize
from toy_problems import Toy, rows, twins

from pymoo_mmode_aid import MMODEAID, MMODEAIDPlus, find_subsets

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("seed", range(8))
def test_the_result_is_evaluated_non_dominated_and_small(seed):
    rng = np.random.default_rng(seed)
    n_var, n_obj, pop_size = rng.integers(1, 6), rng.integers(2, 5), rng.integers(4, 50)
    weights = rng.normal(size=(n_var, n_obj))
    problem = Toy(lambda X: np.sin(X @ weights), n_var=n_var, n_obj=n_obj)
    algorithm = MMODEAIDPlus(pop_size if seed % 2 else None, n_offsprings=[None, None, 25][seed % 3])
    res = minimize(problem, algorithm, ("n_eval", rng.integers(301, 900)), seed=seed)
    assert len(rows(res.X)) == len(res.X) <= res.algorithm.pop_size
    assert rows(res.X) <= rows(problem.seen)
    assert_allclose(res.F, np.sin(res.X @ weights), atol=1e-12)
    lead = res.F[:, None] - res.F  # rounding errors count as ties
    assert not ((lead >= 0).all(axis=2) & (lead > 1e-8).any(axis=2)).any()
    assert not res.opt.get("local").any()


def uneven_twins(unit, offset):
    """The left subset is worse by 0.1 of the front's range in both objectives."""
    return Toy(lambda X: (twins(X) + 0.1 * (X[:, :1] < 0)) * unit + offset)


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), ([1e6, 1e-6], [-1e8, -1])])
@pytest.mark.parametrize(("tolerance", "wanted"), [(0.05, False), (0.2, True)])
def test_tolerance_is_a_share_of_the_range(tolerance, wanted, unit, offset):
    res = minimize(uneven_twins(unit, offset), MMODEAIDPlus(tolerance=tolerance), ("n_eval", 1500), seed=1)
    left = res.X[:, 0] < 0
    assert left.sum() >= 20 if wanted else not left.any()
    assert_array_equal(res.opt.get("local"), left)
    assert sorted(subset.local for subset in find_subsets(res)) == ([False, True] if wanted else [False])


def test_tolerance_marks_nothing_where_all_sets_are_global():
    assert not minimize(Toy(), MMODEAIDPlus(tolerance=0.5), ("n_eval", 1000), seed=1).opt.get("local").any()


@pytest.mark.parametrize("tolerance", [-0.1, np.nan, np.inf])
def test_tolerance_is_checked(tolerance):
    with pytest.raises(ValueError, match="tolerance"):
        MMODEAIDPlus(tolerance=tolerance)


def test_without_a_budget_results_are_available_and_memory_is_level():
    problem = Toy()
    watched, alone = (
        MMODEAIDPlus(20, n_offsprings=100).setup(problem, termination=NoTermination(), seed=1)
        for _ in range(2)
    )
    sizes = []
    for step in range(120):
        watched.next()
        if step < 10:
            alone.next()
        if step % 4 == 0:
            watched.problem.batches.clear()
            sizes.append(len(pickle.dumps(watched)))
        if step in (3, 6):
            watched.result()
        if step == 9:
            assert_array_equal(watched.result().X, alone.result().X)
    assert max(sizes[15:]) < 1.15 * max(sizes[:15])
    assert set(np.sign(watched.result().X[:, 0])) == {-1, 1}


def test_extra_outputs_stay_on_the_result():
    problem = Toy()
    problem.functions["mass"] = lambda X: X.sum(axis=1)
    res = minimize(problem, MMODEAIDPlus(), ("n_eval", 400), seed=1)
    assert_array_equal(res.opt.get("mass"), res.X.sum(axis=1))


@pytest.mark.parametrize("seed", range(3))
def test_the_best_value_found_of_each_objective_is_returned(seed):
    problem = Toy(lambda X: np.column_stack([X[:, 0], 1 - X[:, 0] + X[:, 1]]), xl=0.0, xu=1.0)
    res = minimize(problem, MMODEAIDPlus(12), ("n_eval", 600), seed=seed)
    assert_array_equal(res.F.min(axis=0), problem.evaluate(problem.seen).min(axis=0))


def test_marks_exist_before_the_search_starts_and_without_a_feasible_point():
    short = minimize(Toy(), MMODEAIDPlus(50), ("n_eval", 20), seed=1)
    algorithm = MMODEAIDPlus(10, return_least_infeasible=True)
    infeasible = minimize(Toy(g=lambda X: 1 + X[:, 0] ** 2), algorithm, ("n_eval", 100), seed=1)
    for res in (short, infeasible):
        assert res.opt.get("local").tolist() == [False] * len(res.X)


def test_marks_belong_to_one_result():
    problem = uneven_twins(1, 0)
    algorithm = MMODEAIDPlus(tolerance=0.2, n_offsprings=50).setup(
        problem, termination=("n_eval", 1500), seed=1
    )
    earlier = []
    while algorithm.has_next():
        algorithm.next()
        earlier.append((res := algorithm.result(), res.opt.get("local")))
    assert res.opt.get("local").any()
    for res, marks in earlier:
        assert_array_equal(res.opt.get("local"), marks)
    later = minimize(problem, MMODEAID(40, sampling=res.opt), ("n_eval", 40), seed=1)
    assert not any(later.pop.get("local"))
