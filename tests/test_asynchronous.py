"""minimize_async: free workers, exact budgets, and runs that are retraced from the journal."""

import threading
from concurrent.futures import Executor, ThreadPoolExecutor
from itertools import count
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from pymoo.algorithms.moo.gde3 import GDE3
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize
from pymoo.util.nds.non_dominated_sorting import find_non_dominated
from simulators import EXPECTED, PATIENCE, Flaky, Shuffled, Simulator, Stopped, objectives

from pymoo_mmode_aid import MMODEAID, MMODEAIDPlus
from pymoo_mmode_aid.evaluation import (
    DurableEvaluator,
    _asynchronous,
    minimize_async,
    read_journal,
    read_result,
)
from pymoo_mmode_aid.evaluation._workers import _backends

pytestmark = [pytest.mark.usefixtures("in_a_new_folder"), pytest.mark.filterwarnings(*EXPECTED)]

THINKING = 0.05  # seconds that each batch seems to take the algorithm
# Each algorithm with a budget. That of MMODEAIDPlus is too large for the surrogate, which is slow.
PLANS = {"plus": (MMODEAIDPlus(), ("n_eval", 310)), "paper": (MMODEAID(10), ("n_eval", 90))}
PLANS["nsga2"] = NSGA2(10), ("n_eval", 90)


def run(problem, algorithm=None, termination=("n_eval", 90), pool=None, retry_failed=False, **options):
    pool = pool or Shuffled(4)
    evaluator = DurableEvaluator("run.db", pool, retry_failed=retry_failed)
    options = {"seed": 1, "progress": False, "evaluator": evaluator} | options
    with (
        mock.patch.object(_backends, "wait", getattr(pool, "wait", _backends.wait)),
        mock.patch.object(_asynchronous, "time", SimpleNamespace(perf_counter=count(0, THINKING).__next__)),
    ):
        return minimize_async(problem, algorithm or MMODEAID(10), termination, **options)


def test_a_slow_design_holds_up_no_other():
    others_are_done, turn = threading.Event(), iter(range(1000))

    class OneSlow(Simulator):
        def fault(self, x):
            if (number := next(turn)) == 25:
                assert others_are_done.wait(PATIENCE)
            if number == 89:
                others_are_done.set()

    with ThreadPoolExecutor(2) as pool:
        assert run(OneSlow(), pool=pool).algorithm.evaluator.n_eval == 90
    assert list(read_journal("run.db").status) == ["ok"] * 90


@pytest.mark.parametrize("name", PLANS)
@pytest.mark.parametrize("make", [lambda: Shuffled(25), lambda: ThreadPoolExecutor(4)])
def test_a_finished_run_is_retraced_with_any_workers(name, make):
    problem, budget = Flaky("log", n_ieq_constr=1), PLANS[name][1][1]
    with make() as pool:
        first = run(problem, *PLANS[name], pool=pool)
    calls = problem.calls()
    second = run(problem, *PLANS[name], pool=Shuffled(1))
    np.testing.assert_array_equal(first.X, second.X)
    np.testing.assert_array_equal(first.F, [objectives(x) for x in first.X])
    assert second.algorithm.evaluator.n_recalled == first.algorithm.evaluator.n_eval == budget
    assert problem.calls() == calls
    assert len(calls) - len(set(calls)) <= budget / 40  # controls, after failures in a row
    assert name == "nsga2" or len(set(calls)) == budget  # NSGA2 may ask for a design twice


@pytest.mark.parametrize("kind", [MMODEAID, NSGA2])
def test_one_worker_gives_the_serial_run(kind):
    expected = minimize(Simulator(), kind(10), ("n_eval", 90), seed=1)
    np.testing.assert_array_equal(run(Simulator(), kind(10), pool=Shuffled(1)).X, expected.X)


@pytest.mark.parametrize(
    ("duration", "n_workers", "n_in_reserve"),
    [(60, None, 0), (0.2, None, 2), (0.001, None, 6), (0.001, 4, 0)],
)
def test_workers_have_designs_in_reserve_while_the_algorithm_thinks(duration, n_workers, n_in_reserve):
    run(Simulator(), MMODEAID(10), pool=(pool := Shuffled(4, duration=duration)), n_workers=n_workers)
    assert pool.most_at_once == 4 + n_in_reserve


def test_an_interrupted_run_goes_on_without_a_seed():
    options = {"evaluator": DurableEvaluator("run.db"), "seed": None}
    for at in (3, 40, 41):
        with pytest.raises(KeyboardInterrupt):
            run(Stopped("log", at), **options)
    res = run(Stopped("log"), **options)
    assert len(res.problem.calls()) == 93
    assert len(set(res.problem.calls())) == 90
    np.testing.assert_array_equal(run(Stopped("log"), **options).X, res.X)


@pytest.mark.parametrize("name", ["plus", "paper"])
def test_a_run_stopped_with_designs_pending_is_retraced_as_a_whole(name):
    def stop(algorithm):
        if algorithm.evaluator.n_eval > 40:
            raise KeyboardInterrupt

    problem = Flaky("log")
    with pytest.raises(KeyboardInterrupt):
        run(problem, *PLANS[name], callback=stop)
    recorded = set(map(tuple, read_journal("run.db")[["x1", "x2"]].to_numpy()))
    res = run(problem, *PLANS[name], pool=Shuffled(7))
    assert sum(x in recorded for x in problem.calls()) <= len(recorded) + 2  # controls
    assert len(read_journal("run.db")) == PLANS[name][1][1]
    np.testing.assert_array_equal(run(problem, *PLANS[name]).X, res.X)


@pytest.mark.parametrize("kind", [MMODEAID, NSGA2])
@pytest.mark.parametrize("budget", [50, 120])
@pytest.mark.parametrize("first", [minimize, minimize_async])
def test_another_runs_journal_is_built_on(kind, budget, first):
    problem = Simulator("log")
    first(problem, MMODEAID(20), ("n_eval", 50), seed=7, evaluator=DurableEvaluator("run.db"), progress=False)
    best = read_result("run.db").F.min(axis=0)
    res = run(problem, kind(10), ("n_eval", budget))
    assert len(set(problem.calls())) == len(problem.calls()) == res.algorithm.evaluator.n_eval == budget
    assert (res.F.min(axis=0) <= best + 0.02).all()


def test_a_retry_evaluates_the_failures_and_nothing_else(monkeypatch):
    problem = Flaky("log")
    run(problem)
    failed = [x for x in problem.calls() if problem.fault(x)]
    monkeypatch.setattr(Flaky, "fault", lambda self, x: None)
    res = run(problem, retry_failed=True)
    np.testing.assert_array_equal(run(problem).X, res.X)
    assert sorted(problem.calls()[90:]) == sorted(failed) != []
    assert list(read_journal("run.db").status) == ["ok"] * 90


@pytest.mark.parametrize("kind", [MMODEAIDPlus, NSGA2])
def test_a_small_discrete_space_is_evaluated_once(kind):
    problem = Simulator("log", vtype=int)
    res = run(
        problem,
        kind(8, sampling=IntegerRandomSampling(), repair=RoundingRepair()),
        ("n_eval", 40 if kind is NSGA2 else 310),
    )
    assert len(set(problem.calls())) == len(problem.calls()) <= 25
    evaluated = np.array(problem.calls())
    best = evaluated[find_non_dominated(np.array([objectives(x) for x in evaluated]))]
    assert {tuple(x) for x in res.X} <= {tuple(x) for x in best}
    assert kind is NSGA2 or {tuple(x) for x in res.X} == {(-1, 0), (1, 0)}


def test_other_terminations_wait_for_what_is_running():
    res = run(problem := Flaky("log"), termination=("n_gen", 4))
    assert res.algorithm.evaluator.n_eval == len(problem.calls()) == len(read_journal("run.db")) > 10


def test_a_broken_model_stops_the_run(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Simulator, "fault", lambda self, x: "raises")
        with pytest.raises(RuntimeError, match="the mesh is tangled"):
            run(Simulator())
    assert run(Simulator()).algorithm.evaluator.n_recalled == 0


def test_the_bar_counts_evaluations_and_failures(capsys):
    run(Flaky(), progress=True)
    n_failed = (read_journal("run.db").status != "ok").sum()
    out = capsys.readouterr().out
    assert "90/90" in out
    assert f"{n_failed} failed" in out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"evaluator": None}, "needs evaluator=DurableEvaluator"),
        ({"algorithm": GDE3(10)}, "GDE3 needs each batch back whole"),
        ({"algorithm": NSGA2}, "instance of pymoo's Algorithm"),
        ({"algorithm": NSGA2().setup(Simulator())}, "already set up"),
        ({"n_workers": 0}, "at least 1"),
        ({"evaluator": DurableEvaluator("unused", Executor())}, "give n_workers"),
    ],
)
def test_bad_arguments(tmp_path, options, message):
    if options.get("evaluator"):
        options["evaluator"].path = tmp_path / "run.db"
    with pytest.raises((TypeError, ValueError), match=message):
        run(Simulator(), **options)


@pytest.mark.filterwarnings("error::UserWarning")
def test_all_workers_are_used_and_each_design_is_chosen_when_one_is_free(monkeypatch):
    def ask(self, n, original=MMODEAIDPlus.ask):
        n_asked.append((n, pool.n_free))
        return original(self, n)

    monkeypatch.setattr(MMODEAIDPlus, "ask", ask)
    pool, n_asked = Shuffled(48), []
    run(Simulator(), *PLANS["plus"], pool=pool)
    assert (pool.most_at_once, sum(n for n, _ in n_asked)) == (48, 310)
    assert all(n == n_free for n, n_free in n_asked[:-1])


def test_workers_that_come_late_are_used_and_the_run_is_retraced():
    pool = Shuffled(1)
    res = run(
        Simulator(), *PLANS["plus"], pool=pool, callback=lambda algorithm: setattr(pool, "max_workers", 8)
    )
    assert (pool.most_at_once, res.algorithm.evaluator.n_workers) == (8, 8)
    np.testing.assert_array_equal(run(Simulator("log"), *PLANS["plus"], pool=Shuffled(3)).X, res.X)
    assert Simulator("log").calls() == []
