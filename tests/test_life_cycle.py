"""Starting points, ask-tell, budgets, checkpoints and refused input."""

import copy
import itertools
import json
import multiprocessing
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from alive_progress import config_handler
from numpy.testing import assert_array_equal
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.termination import NoTermination, TerminateIfAny
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.lhs import LHS
from pymoo.optimize import minimize
from pymoo.parallelization import StarmapParallelization
from pymoo.problems.static import StaticProblem
from pymoo.termination import get_termination
from toy_problems import TWINS_SET, ElementwiseTwins, Toy, each_algorithm, rows, twins

from pymoo_mmode_aid import IGDX, get_problem

pytestmark = each_algorithm

BUDGET = ("n_eval", 420)  # three batches of MMODEAID, and too many for the surrogate, which is slow


def points(n, seed=0):
    return np.random.default_rng(seed).uniform(-3, 3, (n, 2))


def evaluate(pop):
    return pop.set("F", twins(pop.get("X")))


def test_one_seed_gives_one_result(Algorithm):
    first, again, other = (minimize(Toy(), Algorithm(), BUDGET, seed=s).X for s in (1, 1, 2))
    assert_array_equal(first, again)
    assert rows(first) != rows(other)


def test_defaults(Algorithm):
    algorithm = Algorithm().setup(Toy())
    assert (algorithm.pop_size, algorithm.budget) == (200, 10_000)
    algorithm.next()
    algorithm.setup(Toy(n_var=7))
    assert (algorithm.pop_size, algorithm.budget, algorithm.evaluator.n_eval) == (300, 35_000, 0)


def test_keywords_to_minimize_take_effect(Algorithm):
    direct = minimize(Toy(), Algorithm(20, sampling=points(3), termination=BUDGET, seed=1))
    late = minimize(Toy(), Algorithm(), BUDGET, seed=1, pop_size=20, sampling=points(3))
    assert_array_equal(direct.X, late.X)


def test_verbose_and_progress(Algorithm, capsys):
    problem = get_problem("MMF4")
    res = minimize(problem, Algorithm(20), ("n_gen", 3), seed=1, verbose=True)
    lines = capsys.readouterr().out.splitlines()
    assert [name.strip() for name in lines[1].split("|")][-4:] == ["igd", "gd", "hv", "igdx"]
    assert float(lines[-1].split("|")[-1]) == pytest.approx(IGDX.from_problem(problem)(res.X))
    minimize(Toy(), Algorithm(20, verbose=True), ("n_gen", 2))
    header = capsys.readouterr().out
    assert "n_nds" in header
    assert "igdx" not in header
    config_handler.reset()  # pymoo's bar would write to the output of the first test that used one
    res = minimize(Toy(), Algorithm(20), ("n_gen", 3), progress=True)
    assert res.algorithm.display.progress._max == 1
    assert pickle.loads(pickle.dumps(res.algorithm)).n_gen == 4


@pytest.mark.parametrize(
    ("n", "form"), [(1, np.ndarray.tolist), (3, lambda X: Population.new(X=X)), (250, np.array)]
)
def test_starting_points(Algorithm, n, form):
    X, problem = points(n), Toy()
    given = form(X)
    res = minimize(problem, Algorithm(sampling=given), BUDGET, seed=1, copy_algorithm=False)
    assert rows(X) <= rows(problem.batches[0])
    assert len(rows(problem.seen)) == len(problem.seen) == BUDGET[1]
    assert 0 < len(res.pop) <= 200
    assert_array_equal(given.get("X") if isinstance(given, Population) else given, X)
    assert not isinstance(given, Population) or given.get("F").size == 0


@pytest.mark.parametrize(("n", "n_done", "by_hand"), [(10, 4, True), (30, 30, False), (250, 249, True)])
def test_evaluated_starting_points(Algorithm, n, n_done, by_hand):
    X, problem = points(n), Toy()
    X[0] = 1.5, 0
    given = Population.new(X=X)
    evaluate(given[:n_done]) if by_hand else Evaluator().eval(Toy(), given[:n_done])
    before = pickle.dumps(given)
    algorithm = Algorithm(sampling=given).setup(problem, termination=BUDGET, seed=1)
    algorithm.next()
    assert (1.5, 0) in rows(algorithm.opt.get("X"))
    assert 0 < len(algorithm.run().pop) <= 200
    assert rows(problem.seen) & rows(X) == rows(X[n_done:])
    assert len(problem.seen) == algorithm.evaluator.n_eval == BUDGET[1]
    assert pickle.dumps(given) == before


def test_a_sampling_operator(Algorithm):
    X = Algorithm(40, sampling=LHS()).setup(Toy(), seed=1).ask().get("X")
    assert len(set(np.floor((X[:, 0] + 3) / 6 * len(X)))) == len(X) >= 10


@pytest.mark.parametrize("budget", [1, 10, 401])
def test_the_budget_is_spent_exactly(Algorithm, budget):
    combined = TerminateIfAny(get_termination("n_gen", 999), get_termination("n_eval", budget))
    for termination in [("n_eval", budget), combined]:
        problem = Toy()
        res = minimize(problem, Algorithm(), termination, seed=1)
        assert len(problem.seen) == res.algorithm.evaluator.n_eval == budget
        assert rows(res.X) <= rows(problem.seen)
        assert_array_equal(res.F, twins(res.X))


@pytest.mark.parametrize("budget", [12, BUDGET[1]])
def test_ask_tell_equals_minimize_however_the_results_are_set(Algorithm, budget):
    problem = Toy()
    algorithm = Algorithm().setup(problem, termination=("n_eval", budget), seed=1)
    ways = itertools.cycle(
        [
            evaluate,
            lambda pop: Evaluator().eval(StaticProblem(problem, F=twins(pop.get("X"))), pop),
            lambda pop: algorithm.evaluator.eval(problem, pop),
        ]
    )
    while algorithm.has_next():
        algorithm.tell(infills=next(ways)(algorithm.ask()))
    assert algorithm.evaluator.n_eval == budget
    assert_array_equal(algorithm.result().X, minimize(Toy(), Algorithm(), ("n_eval", budget), seed=1).X)


@pytest.mark.parametrize("seed", range(2))
def test_any_order_of_asks_and_tells(Algorithm, seed):
    rng = np.random.default_rng(seed)
    algorithm = Algorithm().setup(Toy(), termination=NoTermination(), seed=seed)
    waiting, n_told, asked = [], 0, []
    while n_told < 700:
        while len(waiting) < 60:
            pop = algorithm.ask()
            asked += pop.get("X").tolist()
            waiting += list(evaluate(pop))
        rng.shuffle(waiting)
        n = rng.integers(1, 40)
        part, waiting = Population(waiting[:n]), waiting[n + 3 :]  # three never come back
        own = evaluate(Population.new(X=points(1, 100 + n_told)))
        for infills in (part, own[0], copy.deepcopy(part), None):
            algorithm.tell(infills)
        n_told += n + 1
        assert algorithm.evaluator.n_eval == n_told
    res = algorithm.result()
    assert len(rows(asked)) == len(asked)
    assert len(rows(res.pop.get("X"))) == len(res.pop)
    assert_array_equal(res.F, twins(res.X))
    assert set(np.sign(res.X[:, 0])) == {-1, 1}


def test_telling_without_asking(Algorithm):
    algorithm = Algorithm().setup(Toy(), seed=1)
    algorithm.tell(evaluate(Population.new(X=TWINS_SET[::10])))
    assert rows(algorithm.result().X) == rows(TWINS_SET[::10])
    assert len(algorithm.ask()) > 0


def test_a_failed_point_can_be_told_again(Algorithm):
    algorithm = Algorithm().setup(Toy(), seed=1)
    with pytest.warns(RuntimeWarning, match="NaN or inf"):
        algorithm.tell(Population.new(X=[[1.5, 0]], F=[[None, None]]))
    algorithm.tell(Population.new(X=[[1.5, 0]], F=[[0.25, 0.25]]))
    assert_array_equal(algorithm.result().F, [[0.25, 0.25]])


def test_a_refused_tell_loses_nothing(Algorithm):
    algorithm = Algorithm().setup(Toy(g=twins), seed=1)
    pop = algorithm.ask()
    with pytest.raises(ValueError, match="no F"):
        algorithm.tell(pop)
    with pytest.raises(ValueError, match="no G"):
        algorithm.tell(evaluate(pop))
    with pytest.raises(ValueError, match="3 values in F"):
        algorithm.tell(Population.new(X=[[0, 0]], F=[[1, 2, 3]], G=[[0]]))
    with pytest.raises(ValueError, match="out of bounds"):
        algorithm.tell(Population.new(X=[[9, 0]], F=[[1, 2]], G=[[0]]))
    with pytest.raises(TypeError, match="Population"):
        algorithm.tell(pop.get("F"))
    assert pop.get("feas").all()  # cached while G is still missing
    algorithm.tell(pop.set("G", np.ones((len(pop), 1))))
    assert algorithm.evaluator.n_eval == len(pop)
    assert algorithm.result().X is None


def test_checkpoints_resume_bit_for_bit_in_a_new_process(Algorithm):
    checkpoints, expected = [], []
    for termination, n_before in (("n_eval", 610), 250), (("n_gen", 4), 400), (("n_eval", 14), 8):
        algorithm = Algorithm().setup(get_problem("MMF4"), termination=termination, seed=1)
        while algorithm.evaluator.n_eval < n_before and algorithm.has_next():
            algorithm.next()
        checkpoints.append(algorithm)
        expected.append(minimize(get_problem("MMF4"), Algorithm(), termination, seed=1).X.tolist())
    code = "import pickle, sys; print([run.run().X.tolist() for run in pickle.load(sys.stdin.buffer)])"
    options = {"input": pickle.dumps(checkpoints), "env": os.environ | {"PYTHONHASHSEED": "5"}}
    assert json.loads(subprocess.check_output([sys.executable, "-c", code], **options)) == expected


def test_a_checkpoint_made_in_a_callback_ends_at_the_same_generation(Algorithm):
    saved = []
    whole = minimize(
        Toy(), Algorithm(20), ("n_gen", 9), seed=1, callback=lambda a: saved.append(copy.deepcopy(a))
    )
    assert_array_equal(saved[4].run().X, whole.X)


def test_a_finished_run_can_be_extended(Algorithm):
    problem = Toy()
    algorithm = minimize(problem, Algorithm(), BUDGET, seed=1).algorithm
    before = IGDX(TWINS_SET)(algorithm.result().X)
    algorithm.termination = ("n_eval", 810)
    assert IGDX(TWINS_SET)(algorithm.run().X) < before
    assert len(rows(problem.seen)) == len(problem.seen) == 810


def test_history_and_callbacks(Algorithm):
    seen = []
    res = minimize(
        get_problem("MMF4"), Algorithm(20), ("n_gen", 60), seed=1, save_history=True,
        callback=lambda a: seen.append((a.n_gen, rows(a.opt.get("X")))),
    )  # fmt: skip
    assert [(snapshot.n_gen, rows(snapshot.opt.get("X"))) for snapshot in res.history] == seen
    assert [n_gen for n_gen, _ in seen] == list(range(1, 61))
    assert len(pickle.dumps(res.history[-1])) < 1.2 * len(pickle.dumps(res.history[30]))
    assert_array_equal(res.X, minimize(get_problem("MMF4"), Algorithm(20), ("n_gen", 60), seed=1).X)


def test_a_time_limit(Algorithm):
    res = minimize(Toy(), Algorithm(), ("time", 0.2), seed=1)
    assert_array_equal(res.F, twins(res.X))


@pytest.mark.filterwarnings("ignore:The problem has a parallel runner")
def test_a_process_pool_gives_the_serial_result(Algorithm):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        problem = ElementwiseTwins(elementwise_runner=StarmapParallelization(pool.starmap))
        parallel = minimize(problem, Algorithm(), BUDGET, seed=1)
    assert_array_equal(parallel.X, minimize(ElementwiseTwins(), Algorithm(), BUDGET, seed=1).X)


@pytest.mark.filterwarnings("ignore:The problem has a parallel runner")
def test_a_checkpoint_that_lost_its_pool_says_so_and_resumes_with_a_new_one(Algorithm):
    problem = ElementwiseTwins(elementwise_runner=StarmapParallelization(itertools.starmap))
    algorithm = Algorithm().setup(problem, termination=BUDGET, seed=1)
    algorithm.next()
    resumed = pickle.loads(pickle.dumps(algorithm))
    with pytest.raises(RuntimeError, match=r"lost its starmap.*elementwise_runner ="):
        resumed.run()
    resumed.problem.elementwise_runner = StarmapParallelization(itertools.starmap)
    assert_array_equal(resumed.run().X, algorithm.run().X)


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"popsize": 50}, TypeError, "Did you mean 'pop_size'"),
        ({"random_state": 1}, TypeError, "seed="),
        ({"pop_size": 3}, ValueError, "pop_size must be at least 4"),
        ({"pop_size": 100_001}, ValueError, "at most 100,000"),
        ({"pop_size": 10**400}, ValueError, "at most 100,000"),
        ({"pop_size": 10.5}, ValueError, "whole number"),
        ({"pop_size": "10"}, TypeError, "whole number"),
        ({"seed": -1}, ValueError, "seed"),
        ({"repair": RoundingRepair}, TypeError, "brackets"),
        ({"sampling": LHS}, TypeError, "brackets"),
        ({"sampling": [[0, 4]]}, ValueError, "out of bounds: its variable 1"),
        ({"sampling": [[0, np.nan]]}, ValueError, "finite"),
        ({"sampling": [[0, 0, 0]]}, ValueError, "shape"),
        ({"sampling": []}, ValueError, "empty"),
        ({"termination": 100}, TypeError, "termination"),
        ({"termination": ("n_eval", 0)}, ValueError, "n_eval"),
    ],
)
def test_bad_options_are_refused_before_any_evaluation(Algorithm, options, error, cause):
    problem = Toy()
    with pytest.raises(error, match=cause):
        minimize(problem, Algorithm(**options))
    with pytest.raises(error, match=cause):
        minimize(problem, Algorithm(), **options)
    assert problem.batches == []


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (Toy(xl=None), "missing bounds"),
        (Toy(xu=np.array([1, np.inf])), "variable 1 must be finite"),
        (Toy(xl=np.array([np.nan, 0])), "variable 0 must be finite"),
        (Toy(xl=np.array([0, 4])), "variable 1 are reversed"),
        (Toy(xl=np.zeros(3)), "2 entries"),
    ],
)
def test_bad_problems_are_refused(Algorithm, problem, cause):
    with pytest.raises(ValueError, match=cause):
        Algorithm().setup(problem)
