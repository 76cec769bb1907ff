"""The local solvers: one contract for all, against SciPy and known answers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize, rosen
from searching import Bench
from toy_problems import Toy, twins

from pymoo_mmode_aid.plus.emitters._base import by_cma
from pymoo_mmode_aid.solvers import Goal, Stack, converge, measure_noise, scan
from pymoo_mmode_aid.solvers._sqp import _unwarping
from pymoo_mmode_aid.solvers._stack import alone
from pymoo_mmode_aid.solvers._step import Step, minimax_step

each_solver = pytest.mark.parametrize("solver", ["measured slopes", "models", "CMA-ES"])


def solve(solver, problem, x, target=0.0, stop=None, **options):
    bench = Bench(problem, uses_models=solver == "models", **options)
    goal = Goal(bench.view.frame, np.broadcast_to(target, problem.n_obj), 1e-9, stop)
    start = bench.sample(x)
    steps = (
        by_cma(bench.view, goal, start, 0.05, size=8)
        if solver == "CMA-ES"
        else converge(bench.view, goal, start, 0.1)
    )
    end = bench.finish(steps)
    # The end is a real evaluation, which the solver has asked the log to keep.
    assert_array_equal(bench.known.log["U"][end.best.number], end.best.u)
    assert end.best.number in bench.view.held
    return end, bench.x(end.best)


@each_solver
def test_it_follows_a_bent_valley(solver):
    end, x = solve(solver, Toy(lambda X: rosen(X.T), n_obj=1, xl=-2.0, xu=2.0), [-1.2, 1])
    assert end.converged
    assert_allclose(x, [1, 1], atol=2e-3)


@each_solver
def test_it_reaches_the_trade_off_that_it_is_given(solver):
    end, x = solve(solver, Toy(twins), [2.5, 1], target=[0.09, 0.49])
    assert_allclose(x, [1.3, 0], atol=2e-3)
    assert end.error < 1e-4


@each_solver
@pytest.mark.parametrize("seed", range(3))
def test_it_agrees_with_slsqp_under_a_constraint_and_bounds(solver, seed):
    centre = np.random.default_rng(seed).uniform(0.6, 1.5, 3)
    f, g = lambda X: ((X - centre) ** 2).sum(axis=-1), lambda X: (X**2).sum(axis=-1) - 1
    exact = minimize(
        f, np.zeros(3), bounds=[(-1, 0.6)] * 3, constraints={"type": "ineq", "fun": lambda x: -g(x)}
    )
    end, _ = solve(solver, Toy(f, g=g, n_var=3, n_obj=1, xl=-1.0, xu=0.6), [-0.9] * 3, seed=seed)
    assert end.best.CV == 0
    assert end.best.F[0] == pytest.approx(exact.fun, abs=2e-3)


@each_solver
def test_it_goes_round_failed_evaluations(solver):
    def f(X):
        return np.where(np.abs(X[:, 1] - 1) < 0.05, np.nan, (X**2).sum(axis=1))

    assert_allclose(solve(solver, Toy(f, n_obj=1), [2, 2])[1], 0, atol=1e-3)


def test_slopes_are_measured_from_the_side_on_which_the_model_works():
    def f(X):
        return np.where(X[:, 0] > -1, np.nan, ((X + 2) ** 2).sum(axis=1))

    bench = Bench(Toy(f, n_obj=1, xl=-4.0, xu=4.0))
    goal = Goal(bench.view.frame, np.zeros(1), 1e-4)
    end = bench.finish(converge(bench.view, goal, bench.sample([-1, -2]), 0.1))
    assert end.converged
    assert_allclose(bench.x(end.best), -2, atol=0.02)


@each_solver
def test_it_stops_when_asked_and_does_not_claim_convergence(solver):
    end, _ = solve(solver, Toy(lambda X: (X**4).sum(axis=1), n_obj=1), [2, 2], stop=lambda s: s.F[0] < 8)
    assert not end.converged
    assert 1e-6 < end.best.F[0] < 8


@each_solver
def test_it_ends_on_a_plateau(solver):
    problem = Toy(lambda X: np.ones(len(X)), n_obj=1)
    assert solve(solver, problem, [1, 1])[0].best.F[0] == 1
    assert len(problem.seen) < 100


@each_solver
def test_it_averages_noise(solver):
    rng = np.random.default_rng(0)
    problem = Toy(lambda X: (X**2).sum(axis=1) + 1e-3 * rng.normal(size=len(X)), n_obj=1)
    assert (solve(solver, problem, [2, 2], noise=1e-3)[1] ** 2).sum() < 0.01


def test_cma_es_ends_where_it_converges_although_it_has_seen_better():
    def f(X):
        return np.where(np.abs(X - 1).max(axis=1) < 1e-9, -1, (X**2).sum(axis=1))

    problem = Toy(f, n_obj=1)
    assert_allclose(solve("CMA-ES", problem, [1, 1])[1], 0, atol=1e-3)
    assert len(problem.seen) < 800


def test_a_scan_finds_the_deepest_ripple_or_else_a_twin():
    bench = Bench(Toy(lambda X: ((X**2 - 4) ** 2 / 16 + np.sin(np.pi * X) ** 2).sum(axis=1), n_obj=1))
    goal = Goal(bench.view.frame, np.zeros(1), 1e-6)
    better = bench.finish(scan(bench.view, goal, bench.sample([1.02, 2]), 1.0))
    assert_allclose(np.abs(bench.x(better)), 2, atol=0.05)
    best = bench.sample([2, 2])
    assert bench.finish(scan(bench.view, goal, best, 3.0)) is None
    assert_allclose(
        sorted(bench.x(bench.finish(scan(bench.view, goal, best, 3.0, True)))), [-2, 2], atol=0.05
    )


@pytest.mark.parametrize("sigma", [0, 1e-6, 0.1])
def test_the_measured_noise_is_the_models(sigma):
    rng = np.random.default_rng(0)
    bench = Bench(Toy(lambda X: twins(X) + sigma * rng.normal(size=(len(X), 2))))
    assert_allclose(bench.finish(measure_noise(bench.view, np.full(2, 0.7), 40)), sigma, rtol=0.4)


@pytest.mark.parametrize("seed", range(10))
def test_the_step_solves_its_quadratic_programme(seed):
    rng = np.random.default_rng(seed)
    n, n_obj = rng.integers(2, 6), rng.integers(1, 4)
    r, J, A = 0.1 * rng.normal(size=n_obj), rng.normal(size=(n_obj, n)), rng.normal(size=(2, n))
    c, T, room = (
        -0.2 * rng.random(2),
        np.eye(n) + 0.2 * rng.normal(size=(n, n)),
        rng.random((2, n)) * [[-1], [1]],
    )

    def slack(v):
        d = T @ v[:-1]
        return np.concatenate([v[-1] - r - J @ d, -c - A @ d, d - room[0], room[1] - d])

    exact = minimize(
        lambda v: v[-1] + v[:-1] @ v[:-1] / 2,
        np.append(np.zeros(n), 1),
        constraints={"type": "ineq", "fun": slack},
        tol=1e-12,
    )
    assert_allclose(Step(*alone(minimax_step, r, J, c, A, T, room)).w, exact.x[:-1], atol=0.02)


def test_descents_that_advance_together_end_where_they_would_alone():
    problem, starts = Toy(g=lambda X: 0.2 - X[:, 1] ** 2, n_var=4), np.random.default_rng(0).random((6, 4))

    def descent(bench, start):
        return converge(bench.view, Goal(bench.view.frame, np.zeros(2), 1e-6), start, 0.1)

    apart = [(bench := Bench(problem)).finish(descent(bench, start)).best.u for start in starts]
    bench.view.stack = Stack()
    searches, ends = [descent(bench, start) for start in starts], {}
    wanted = {i: next(search) for i, search in enumerate(searches)}
    while wanted:
        for i in [i for i, U in wanted.items() if not len(U)] or list(wanted):
            try:
                wanted[i] = searches[i].send(bench.evaluate(wanted[i]) if len(wanted[i]) else None)
            except StopIteration as stop:
                ends[i] = stop.value.best.u
                del wanted[i]
    assert_array_equal([ends[i] for i in range(6)], apart)


@pytest.mark.parametrize("factor", [1, 1.5, 4, 10])
def test_the_logarithm_of_a_parabola_is_undone(factor):
    """Along the step, the parabola is q = 1 + (factor - 1) (1 - t)², and the values are log q."""
    slope = -2 * (factor - 1) / factor
    found = _unwarping(np.array([-np.log(factor)]), np.array([slope]), np.array([0.0]))
    assert found == pytest.approx(1 / factor, rel=0.15)


def test_contradictory_constraints_give_no_step():
    A, room = np.array([[1.0], [-1.0]]), np.array([[-5.0], [5.0]])
    assert not Step(
        *alone(minimax_step, np.zeros(1), np.ones((1, 1)), np.ones(2), A, np.eye(1), room)
    ).is_solved
