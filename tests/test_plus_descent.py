"""The local searches of MMODEAIDPlus on their own, against SciPy and known answers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize, rosen
from toy_problems import Toy, twins

from pymoo_mmode_aid.plus._basins import Basins, HillValleyTest
from pymoo_mmode_aid.plus._descent import Descent, Goal
from pymoo_mmode_aid.plus._objectives import Frame
from pymoo_mmode_aid.plus._scan import LineScan
from pymoo_mmode_aid.plus._step import minimax_step
from pymoo_mmode_aid.plus._tasks import Answers, Task, TaskQueue
from pymoo_mmode_aid.plus._terrain import NoiseSurvey, Terrain
from pymoo_mmode_aid.variables import DesignSpace


def terrain_of(problem):
    return Terrain(DesignSpace.of(problem), problem.n_obj, problem.n_ieq_constr)


def unit_frame(problem):
    return Frame(np.zeros(problem.n_obj), np.ones(problem.n_obj), 0.0)


def answers(problem, U):
    F, G = problem.evaluate(DesignSpace.of(problem).from_unit(U), return_values_of=["F", "G"])
    return Answers(U, F, G, G.clip(0).sum(axis=1), np.full(len(U), None))


def finished(task, problem):
    while task.wanted is not None:
        U, task.wanted = task.wanted, None
        task.tell(answers(problem, U))
    return task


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
    assert_allclose(minimax_step(r, J, c, A, T, room).w, exact.x[:-1], atol=0.02)


def test_contradictory_constraints_give_no_step():
    A, room = np.array([[1.0], [-1.0]]), np.array([[-5.0], [5.0]])
    assert minimax_step(np.zeros(1), np.ones((1, 1)), np.ones(2), A, np.eye(1), room) is None


def test_a_descent_follows_a_bent_valley():
    problem = Toy(lambda X: rosen(X.T), n_obj=1, xl=-2.0, xu=2.0)
    descent = Descent(
        terrain_of(problem), Goal(unit_frame(problem)), np.array([0.6, 0.3]), radius=0.05, precision=0
    )
    assert_allclose(4 * finished(descent, problem).best.u - 2, [1, 1], atol=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_a_descent_from_outside_a_constraint_ends_on_it_at_its_target(seed):
    problem = Toy(lambda X: X, g=lambda X: 0.25 - (X**2).sum(axis=1), xl=0.0, xu=1.0)
    goal, start = (
        Goal(unit_frame(problem), np.array([0.0, 0.1])),
        0.1 + 0.2 * np.random.default_rng(seed).random(2),
    )
    descent = finished(Descent(terrain_of(problem), goal, start, radius=0.05, precision=1e-5), problem)
    assert descent.converged
    assert descent.best.CV == 0
    assert_allclose(descent.best.u, [0.3, 0.4], atol=1e-3)


def test_a_scan_leaves_the_ripples_of_all_variables_at_once():
    problem = Toy(lambda X: (X**2 + 3 * (1 - np.cos(2 * np.pi * X))).sum(axis=1), n_var=4, n_obj=1)
    start = answers(problem, (np.array([[1, -1, 2, 0]]) * 0.983 + 3) / 6)[0]
    scan = LineScan(DesignSpace.of(problem), unit_frame(problem), start, 1e-6, np.random.default_rng(1))
    assert np.abs(6 * finished(scan, problem).better.u - 3).max() < 0.2


@pytest.mark.parametrize(("x1", "label"), [(1.9, 0), (-1.5, None)])
def test_a_hill_separates_basins(x1, label):
    problem = Toy(twins)
    basins, ends = (
        Basins(DesignSpace.of(problem), 2),
        answers(problem, (np.array([[1.2, 0], [x1, 0]]) + 3) / 6),
    )
    basins.add(ends[0], None)
    assert finished(HillValleyTest(basins, ends[1], unit_frame(problem), 0.01), problem).label == label


@pytest.mark.parametrize(("noise", "low", "high"), [(0, 0, 1e-6), (1e-6, 1e-5, 2e-3), (1e-2, 1e-2, 0.06)])
def test_differences_grow_with_the_noise(noise, low, high):
    rng = np.random.default_rng(1)
    problem = Toy(lambda X: twins(X) + noise * rng.normal(size=X.shape))
    terrain = terrain_of(problem)
    finished(NoiseSurvey(terrain, rng.random((3, 2)), np.ones(2), rng), problem)
    assert low < terrain.step < high


def test_the_queue_restores_the_order_and_ignores_what_it_did_not_ask():
    class Listener(Task):
        def tell(self, answers):
            self.heard = answers.F[:, 0].tolist()

    task, queue = Listener(), TaskQueue(1, 0)
    task.ask(np.zeros((3, 1)))
    queue.add(task)
    assert [len(piece) for n in (2, 2) for piece, _, _ in queue.take(n)] == [2, 1]
    for number, row in [(0, 2), (0, 7), (5, 0), (0, 0), (0, 1)]:
        told = Answers(np.zeros((1, 0)), np.array([[row]]), np.zeros((1, 0)), np.zeros(1), np.full(1, None))
        ended = queue.tell(np.array([number]), np.array([row]), told)[1]
    assert ended == [task]
    assert task.heard == [0, 1, 2]
