"""Constraints, failed evaluations, odd units and degenerate problems."""

import warnings

import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination.default import DefaultMultiObjectiveTermination
from toy_problems import TWINS_SET, Toy, each_algorithm, rows, twins

from pymoo_mmode_aid import IGDX, MMODEAIDPlus

pytestmark = [each_algorithm, pytest.mark.filterwarnings("error::RuntimeWarning")]


def made(Algorithm, pop_size, **options):
    """MMODEAIDPlus keeps its defaults. The paper's algorithm needs a small population for these budgets."""
    return Algorithm(**options) if Algorithm is MMODEAIDPlus else Algorithm(pop_size, **options)


def solve(problem, algorithm, n_eval=2000, seed=1, **kwargs):
    """MMODEAIDPlus gets a third of a large budget."""
    n_eval //= 3 if isinstance(algorithm, MMODEAIDPlus) and n_eval >= 2000 else 1
    return minimize(problem, algorithm, ("n_eval", n_eval), seed=seed, **kwargs)


@pytest.mark.parametrize(
    ("name", "ideal"), [("bnh", [1, 4.5]), ("tnk", [0.1, 0.1]), ("welded_beam", [5, 0.0006])]
)
def test_constrained_benchmarks_give_feasible_fronts(Algorithm, name, ideal):
    problem = get_problem(name)
    res = solve(problem, made(Algorithm, 60), 5000)
    F, G = problem.evaluate(res.X)
    assert len(F) >= 30
    assert (G <= 0).all()
    assert_allclose(F, res.F)
    assert oracle.nondominated(F).all()
    assert (F.min(axis=0) < ideal).all()


def test_equality_constraint(Algorithm):
    res = solve(Toy(h=lambda X: X[:, 1] - 0.2 * X[:, 0] ** 2), made(Algorithm, 60), 8000)
    assert len(res.X) >= 10
    assert np.abs(res.X[:, 1] - 0.2 * res.X[:, 0] ** 2).max() <= 1e-4
    assert (res.F.min(axis=0) < [0.2, 0.8]).all()


@pytest.mark.parametrize("seed", range(2))
def test_two_small_feasible_islands_are_both_kept(Algorithm, seed):
    problem = Toy(g=lambda X: np.hypot(np.abs(X[:, 0]) - 1.5, X[:, 1]) - 0.1)
    res = solve(problem, made(Algorithm, 60), 3000, seed)
    assert (res.G <= 0).all()
    assert min((res.X[:, 0] < 0).sum(), (res.X[:, 0] > 0).sum()) >= 10


def test_never_feasible(Algorithm):
    problem = Toy(g=lambda X: 1 + (X**2).sum(axis=1))
    assert solve(problem, made(Algorithm, 20), 600).X is None
    problem.batches.clear()
    res = solve(problem, made(Algorithm, 20), 600, return_least_infeasible=True)
    assert res.X.shape == (1, 2)
    assert res.CV[0, 0] == pytest.approx(1 + (problem.seen**2).sum(axis=1).min())
    assert res.CV[0, 0] < 1.01


def solve_with_one_warning(*args, **kwargs):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        res = minimize(*args, seed=1, **kwargs)
    assert ["NaN or inf" in str(warning.message) for warning in caught] == [True]
    assert caught[0].filename == __file__
    return res


@pytest.mark.parametrize(("n_obj", "bad"), [(2, np.nan), (3, np.inf), (2, -np.inf)])
def test_failures_on_a_third_of_the_box(Algorithm, n_obj, bad):
    def f(X):
        F = np.column_stack([twins(X), (X[:, 1] - 0.3) ** 2])[:, :n_obj]
        F[X[:, 0] > 1] = [-1] * (n_obj - 1) + [bad]
        return F

    res = solve_with_one_warning(Toy(f, n_obj=n_obj), made(Algorithm, 40), ("n_eval", 1200))
    assert np.isfinite(res.F).all()
    assert oracle.nondominated(res.F).all()
    assert IGDX(TWINS_SET[:50])(res.X) < 0.1
    assert res.algorithm.evaluator.n_eval == 1200


@pytest.mark.parametrize("g", [None, lambda X: X[:, 1] - 1])
@pytest.mark.parametrize("termination", [("n_eval", 900), DefaultMultiObjectiveTermination(n_max_evals=1500)])
def test_a_first_generation_that_fails_whole(Algorithm, termination, g, capsys):
    problem = Toy(lambda X: twins(X) * (np.nan if len(problem.batches) == 1 else 1), g=g)
    res = solve_with_one_warning(problem, made(Algorithm, 30), termination, verbose=True)
    assert np.isfinite(res.F).all()
    assert IGDX(TWINS_SET)(res.X) < 0.2
    assert "nan" not in capsys.readouterr().out.lower()


@pytest.mark.parametrize("n_obj", [1, 2])
def test_a_run_in_which_everything_fails(Algorithm, n_obj):
    problem = Toy(lambda X: np.full((len(X), n_obj), np.nan), n_obj=n_obj)
    res = solve_with_one_warning(
        problem, Algorithm(20), ("n_eval", 90), return_least_infeasible=True, verbose=True
    )
    assert res.F is None
    assert len(problem.seen) == 90


def test_a_failed_constraint_is_never_feasible(Algorithm):
    problem = Toy(g=lambda X: np.where(X[:, 0] > 0, np.nan, -1))
    assert (solve_with_one_warning(problem, made(Algorithm, 20), ("n_eval", 400)).X[:, 0] <= 0).all()


def test_huge_penalties_do_not_overflow(Algorithm):
    res = solve(Toy(lambda X: np.where(X[:, 1:] > 1, 1e308, twins(X))), made(Algorithm, 40))
    assert IGDX(TWINS_SET)(res.X) < 0.1


def test_the_largest_float_as_a_penalty_everywhere(Algorithm):
    res = solve(Toy(lambda X: np.full((len(X), 2), np.finfo(float).max)), Algorithm(10), 400)
    assert len(res.X) == 10


@pytest.mark.parametrize(
    ("objectives", "start"),
    [
        (lambda x, y: (x, np.where(x < 0.1, 1e6, 1 - x + y)), 0.1),
        (lambda x, y: (x, (1 + y) / (x + 1e-6)), 0),
        (lambda x, y: (x**4 + y**2, (1 - x) ** 4 + y**2), 0),
    ],
    ids=["penalty", "steep end", "flat ends"],
)
def test_lopsided_trade_offs_keep_the_whole_front(Algorithm, objectives, start):
    problem = Toy(lambda X: np.column_stack(objectives(*X.T)), xl=0.0, xu=1.0)
    res = minimize(problem, Algorithm(60), ("n_eval", 3000), seed=1)
    assert np.diff(np.sort([start, *res.X[res.X[:, 0] >= start, 0], 1])).max() < 0.06


def test_integers_stay_within_fractional_bounds(Algorithm):
    problem = Toy(xl=-2.7, xu=2.7, vtype=int)
    solve(problem, Algorithm(10), 200)
    assert rows(problem.seen) == {(a, b) for a in range(-2, 3) for b in range(-2, 3)}
    with pytest.raises(ValueError, match="variable 0 hold no whole number"):
        solve(Toy(xl=0.2, xu=0.8, vtype=int), Algorithm(10))


def test_a_long_integer_run_evaluates_no_design_twice(Algorithm):
    problem = Toy(lambda X: twins(X / 10), xl=-25, xu=25, vtype=int)
    minimize(problem, Algorithm(40, n_offsprings=200), ("n_eval", 2400), seed=1)
    assert len(rows(problem.seen)) == len(problem.seen) == 2400


def test_pymoos_constraint_wrapper_is_refused(Algorithm):
    with pytest.raises(TypeError, match="handles constraints itself"):
        solve(get_problem("bnh"), AdaptiveEpsilonConstraintHandling(Algorithm(10)))


def test_units_do_not_matter(Algorithm):
    x_unit, f_unit = np.array([2.0**20, 1]), np.array([1, 2.0**-20])  # powers of two round alike
    rescaled = Toy(lambda X: twins(X / x_unit) * f_unit, xl=-3 * x_unit, xu=3 * x_unit)
    plain, scaled = (solve(problem, made(Algorithm, 40)).X for problem in (Toy(), rescaled))
    assert_allclose(scaled / x_unit, plain, atol=1e-12)


def test_a_fixed_variable(Algorithm):
    res = solve(Toy(n_var=3, xl=np.array([-3, -3, 7]), xu=np.array([3, 3, 7])), made(Algorithm, 40))
    assert (res.X[:, 2] == 7).all()
    assert IGDX(TWINS_SET)(res.X[:, :2]) < 0.1


def test_a_constant_objective(Algorithm):
    res = solve(Toy(lambda X: np.column_stack([twins(X), np.full(len(X), 5)]), n_obj=3), made(Algorithm, 40))
    assert IGDX(TWINS_SET)(res.X) < 0.1


def test_one_variable(Algorithm):
    res = solve(Toy(lambda X: twins(np.column_stack([X, 0 * X])), n_var=1), made(Algorithm, 40))
    assert IGDX(TWINS_SET[:, :1])(res.X) < 0.03


def test_one_objective(Algorithm):
    res = solve(Toy(lambda X: twins(X)[:, 0], n_obj=1), made(Algorithm, 40))
    assert res.F.max() < 1e-4


def test_ten_objectives(Algorithm):
    corners = np.column_stack([np.cos(np.arange(10) * np.pi / 5), np.sin(np.arange(10) * np.pi / 5)])
    res = solve(Toy(lambda X: np.linalg.norm(X[:, None] - corners, axis=2), n_obj=10), Algorithm(40))
    assert len(res.X) == 40
    assert np.linalg.norm(res.X, axis=1).max() < 1.5


def test_heavily_tied_objectives(Algorithm):
    res = minimize(Toy(lambda X: np.floor(twins(X))), Algorithm(40), ("n_eval", 2000), seed=1)
    assert (res.F == 0).all()
    assert len(rows(res.X)) == 40
    assert min((res.X[:, 0] < 0).sum(), (res.X[:, 0] > 0).sum()) >= 12


def test_all_objectives_equal_spreads_over_the_box(Algorithm):
    res = solve(Toy(lambda X: np.ones((len(X), 2))), Algorithm(40))
    assert oracle.distances(res.X).min() > 0.3


def test_all_starting_points_identical(Algorithm):
    res = solve(Toy(), made(Algorithm, 40, sampling=np.ones((40, 2))))
    assert IGDX(TWINS_SET)(res.X) < 0.1


def test_a_box_of_one_point(Algorithm):
    problem = Toy(xl=1.0, xu=1.0)
    assert_array_equal(solve(problem, Algorithm(10)).X, [[1, 1]])
    assert len(problem.seen) == 1


@pytest.mark.parametrize("pop_size", [10, 100])
@pytest.mark.parametrize("declared", [False, True])
def test_integers_end_when_no_new_point_is_left(Algorithm, pop_size, declared):
    problem = Toy(vtype=int if declared else None)
    res = solve(problem, Algorithm(pop_size, repair=None if declared else RoundingRepair()))
    assert rows(res.X) == {(-2, 0), (-1, 0), (1, 0), (2, 0)}
    assert len(problem.seen) == len(rows(problem.seen)) == 49
