"""Runs that build on a journal of other seeds, budgets and bounds; time limits; skipped simulations."""

import contextlib
import json
import pickle
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from unittest import mock

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.termination import TerminateIfAll, TerminateIfAny
from pymoo.core.variable import Choice, Integer
from pymoo.optimize import minimize
from pymoo.termination import get_termination
from pymoo.util.archive import MultiObjectiveArchive
from simulators import EXPECTED, Flaky, Shuffled, Simulator, Stopped, objectives
from toy_problems import rows

from pymoo_mmode_aid import MMODEAID, MMODEAIDPlus, __version__, rivals
from pymoo_mmode_aid.evaluation import DurableEvaluator, minimize_async, read_journal, read_result
from pymoo_mmode_aid.evaluation._workers import _backends

pytestmark = [
    pytest.mark.usefixtures("in_a_new_folder"),
    pytest.mark.filterwarnings(*EXPECTED, "error:This run leaves"),
]

each_mode = pytest.mark.parametrize("optimise", [minimize, minimize_async])
RIVALS = [getattr(rivals, name) for name in rivals.__all__]
Plus = partial(MMODEAIDPlus, surrogate=False)  # these plans have small budgets, where it is slow
each_algorithm = pytest.mark.parametrize("Algorithm", [MMODEAID, Plus, *RIVALS])


def run(problem, optimise=minimize, algorithm=None, end=40, seed=1, path="run.db", **options):
    """Return the result, with the designs that the algorithm was told as `res.told`."""

    def note(algorithm):
        told.extend(member.X for member in (() if algorithm.off is None else algorithm.off))

    told, pool = [], Shuffled(3, seed)
    evaluator = DurableEvaluator(path, pool if optimise is minimize_async else None, **options)
    with mock.patch.object(_backends, "wait", pool.wait if evaluator.executor else _backends.wait):
        end = ("n_eval", end) if isinstance(end, int) else end
        keywords = {"seed": seed, "evaluator": evaluator, "callback": note, "progress": False}
        res = optimise(problem, algorithm or MMODEAID(10), end, **keywords)
    res.told = told
    return res


@pytest.mark.parametrize("case", range(8))
def test_any_sequence_of_plans_pays_once_uses_everything_and_replays(case):
    rng, budget = np.random.default_rng(case), 0
    for _ in range(4):
        problem, budget = Flaky("log", xu=rng.choice([1, 2, 2, 3])), budget + int(rng.integers(5, 30))
        plan = {
            "optimise": rng.choice([minimize, minimize_async]),
            "algorithm": rng.choice([MMODEAID(6), MMODEAID(10), Plus(), Plus()]),
            "seed": int(rng.integers(1, 3)),
        }
        earlier = problem.calls()
        inside = {x for x in earlier if max(x) <= problem.xu[0]}
        res = run(problem, end=budget, **plan)
        paid = problem.calls()
        new = set(paid) - set(earlier)
        assert len(inside) + len(new) <= res.algorithm.evaluator.n_eval == max(budget, len(inside))
        assert len(paid) - len(earlier) <= len(new) + 2  # the rest are controls
        assert rows(res.told) == inside | new
        np.testing.assert_array_equal(run(problem, end=budget, **plan).X, res.X)
        assert problem.calls() == paid
    assert len(read_journal("run.db")) == len(read_result("run.db").pop) + sum(
        map(bool, map(problem.fault, set(paid)))
    )


@each_algorithm
def test_every_algorithm_builds_on_another_seeds_journal(Algorithm):
    problem = Simulator("log")
    run(problem, seed=5)
    res = run(problem, algorithm=Algorithm(10), end=60)
    assert rows(res.told) == set(problem.calls())
    assert res.algorithm.evaluator.n_recalled >= 40
    assert len(set(problem.calls())) == len(problem.calls()) <= 60


def test_a_run_that_builds_on_a_journal_ends_the_same_if_it_is_interrupted():
    for path in ("run.db", "other.db"):
        run(Stopped("first"), path=path)
    for at in (1, 9, 23):
        with pytest.raises(KeyboardInterrupt):
            run(Stopped("log", at), end=80, seed=2)
    expected = run(Stopped("undisturbed"), end=80, seed=2, path="other.db")
    np.testing.assert_array_equal(run(Stopped("log"), end=80, seed=2).X, expected.X)
    assert len(Stopped("log").calls()) == 40 + 3


@pytest.mark.parametrize("end", [15, ("n_gen", 1)])
@each_mode
def test_a_run_that_ends_sooner_still_gets_the_whole_journal(optimise, end):
    problem = Simulator("log")
    for budget in (40, 60):
        run(problem, optimise, end=budget)
    res = run(problem, optimise, end=end)
    assert res.algorithm.evaluator.n_eval == len(problem.calls()) == 60
    assert rows(res.told) == set(problem.calls())


@each_mode
def test_what_is_evaluated_after_a_run_leaves_its_result_alone_and_serves_the_next(optimise):
    res = run(problem := Simulator("log"), optimise)
    with res.algorithm.evaluator as evaluator:
        evaluator.executor = None
        evaluator.eval(problem, Population.new(X=np.array([[1.0, 0]])), algorithm=res.algorithm)
    np.testing.assert_array_equal(run(problem, optimise).X, res.X)
    assert (1, 0) in rows(run(problem, optimise, end=50).X)
    assert len(problem.calls()) == 50


@each_mode
def test_what_is_evaluated_before_any_run_is_used(optimise):
    problem = Simulator("log")
    for X in np.random.default_rng(3).uniform(-2, 2, (2, 12, 2)):
        with DurableEvaluator("run.db") as evaluator:
            evaluator.eval(problem, Population.new(X=X))
    assert rows(run(problem, optimise, end=10).told) == set(problem.calls())
    assert len(problem.calls()) == 24


@each_mode
def test_new_starting_points_are_evaluated(optimise):
    run(problem := Simulator("log"), optimise)
    run(problem, optimise, MMODEAID(10, sampling=np.array([[1.0, 0], problem.calls()[20]])), end=42)
    assert (1, 0) in problem.calls()[40:]
    assert len(set(problem.calls())) == len(problem.calls()) <= 42


@pytest.mark.parametrize("kind", [MMODEAID, NSGA2])
@each_mode
def test_designs_that_differ_only_by_rounding_are_not_paid_for_again(kind, optimise):
    X, problem = np.random.default_rng(1).uniform(-2, 2, (10, 2)), Simulator("log")
    first = run(problem, optimise, kind(10, sampling=X))
    second = run(problem, optimise, kind(10, sampling=np.nextafter(X, 0)), end=50)
    assert rows(first.told) <= rows(second.told)
    np.testing.assert_array_equal(second.F, [objectives(x) for x in second.X])
    assert len(rows(np.round(problem.calls(), 9))) == len(problem.calls()) <= 50


class Shelf(ElementwiseProblem):
    def __init__(self, metals, most):
        super().__init__(vars={"metal": Choice(options=metals), "ribs": Integer(bounds=(0, most))}, n_obj=2)
        self._seen = []

    def _evaluate(self, x, out, *args, **kwargs):
        self._seen.append((x["metal"], x["ribs"]))
        out["F"] = [x["ribs"], len(x["metal"]) - x["ribs"]]


@each_mode
def test_options_may_change_and_a_small_space_is_still_exhausted(optimise):
    old, new = Shelf(["tin", "iron"], 9), Shelf(["steel", "tin"], 6)
    run(old, optimise, end=12)
    run(new, optimise, end=100, seed=2)
    assert set(new._seen) == {(metal, n) for metal in ("steel", "tin") for n in range(7)} - set(old._seen)
    assert len(read_journal("run.db")) == len(read_result("run.db").pop) == 12 + len(new._seen)
    assert len(read_result("run.db", new).pop) == 14


@each_mode
def test_a_retry_keeps_all_later_evaluations(optimise, monkeypatch):
    run(problem := Flaky("log"), optimise)
    failed = [x for x in problem.calls() if problem.fault(x)]
    n_calls = len(problem.calls())
    monkeypatch.setattr(Flaky, "fault", lambda self, x: None)
    res = run(problem, optimise, retry_failed=True)
    assert sorted(problem.calls()[n_calls:]) == sorted(failed) != []
    assert (res.algorithm.evaluator.n_recalled, res.algorithm.evaluator.n_failed) == (40 - len(failed), 0)


def test_a_checkpoint_is_told_nothing_twice():
    problem, algorithm = Simulator("log"), MMODEAID(10, evaluator=DurableEvaluator("run.db"))
    run(problem, seed=2, end=20)
    algorithm.setup(problem, termination=("n_eval", 60), seed=1)
    stored = []
    while algorithm.has_next():
        stored.append(pickle.dumps(algorithm))
        algorithm.next()
    for restored in map(pickle.loads, stored):
        np.testing.assert_array_equal(restored.run().X, algorithm.result().X)
        assert restored.evaluator.n_eval == len(problem.calls()) == 60


def test_each_run_that_adds_rows_records_its_versions():
    for budget in (10, 10, 20):
        run(Simulator(), end=budget)
    with contextlib.closing(sqlite3.connect("run.db")) as db:
        parts = {first: json.loads(about) for first, about in db.execute("SELECT first_id, about FROM parts")}
    assert {first: about["budget"] for first, about in parts.items()} == {1: 10, 11: 20}
    assert parts[1]["versions"].items() >= {"pymoo_mmode_aid": __version__, "numpy": np.__version__}.items()


class Timed(Simulator):
    """Each evaluation takes a minute of a clock that otherwise stands still."""

    def __init__(self, monkeypatch):
        super().__init__("log")
        monkeypatch.setattr(time, "time", lambda: 1e9 + 60 * len(self.calls()))


@pytest.mark.parametrize("minutes", [0.001, 4, 14])
@pytest.mark.parametrize("kind", [MMODEAID, NSGA2])
@each_mode
def test_no_design_starts_after_the_time_limit(optimise, kind, minutes, monkeypatch):
    end = TerminateIfAny(get_termination("time", 60 * minutes), get_termination("n_eval", 100))
    with ThreadPoolExecutor(1) as pool:
        options = {"evaluator": DurableEvaluator("run.db", pool), "seed": 1, "progress": False}
        res = optimise(Timed(monkeypatch), kind(10), end, **options)
    assert res.algorithm.evaluator.n_eval == len(res.problem.calls()) == max(minutes, 1)
    np.testing.assert_array_equal(res.F, [objectives(x) for x in res.X])


def test_a_time_limit_also_cuts_a_batch_without_a_journal(monkeypatch):
    problem, limit = Timed(monkeypatch), get_termination("time", 14 * 60)
    assert minimize(problem, MMODEAID(10), limit, seed=1).algorithm.evaluator.n_eval == 14
    both = TerminateIfAll(limit, get_termination("n_gen", 3))
    assert minimize(problem, MMODEAID(10), both, seed=1).algorithm.evaluator.n_eval == 30


class Screened(ElementwiseProblem):
    """A cheap constraint admits a small ball. Outside it, `skip` says what the model leaves."""

    def __init__(self, skip):
        super().__init__(n_var=4, n_obj=2, n_ieq_constr=2, xl=-3, xu=3)
        self._skip = skip

    def _evaluate(self, x, out, *args, **kwargs):
        cheap = ((x[1:] - 1) ** 2).sum() - 0.1
        out.update({"F": objectives(x), "G": [cheap, -1]} if cheap <= 0 else self._skip(cheap))


SKIPS = {
    "inf": lambda g: {"F": [np.inf, np.inf], "G": [g, 0]},
    "nan": lambda g: {"F": np.nan, "G": [g, np.nan]},
    "unset": lambda g: {"G": [g, np.inf]},
}


@pytest.mark.parametrize("skip", SKIPS)
@pytest.mark.parametrize("kind", [partial(MMODEAID, 20), MMODEAIDPlus], ids=["paper", "plus"])
def test_a_skipped_simulation_guides_the_search_by_its_violation(kind, skip, recwarn):
    algorithm = kind(archive=MultiObjectiveArchive())
    res = minimize(Screened(SKIPS[skip]), algorithm, ("n_eval", 400), seed=1, verbose=True)
    assert (res.G <= 0).all()
    assert np.isfinite(res.archive.get("F")).all()
    assert not recwarn.list


@each_algorithm
def test_every_algorithm_takes_skipped_simulations(Algorithm, recwarn):
    algorithm = Algorithm(10, return_least_infeasible=True)
    res = minimize(Screened(SKIPS["nan"]), algorithm, ("n_eval", 60), seed=1)
    assert 0 <= res.CV.max() < 3
    assert not recwarn.list


@pytest.mark.parametrize("kind", [MMODEAID, NSGA2])
def test_a_journal_does_not_take_a_skipped_simulation_for_a_failure(kind):
    res = run(Screened(SKIPS["unset"]), algorithm=kind(20), end=400)
    assert (res.G <= 0).all()
    assert res.algorithm.evaluator.n_failed == 0
    assert set(read_journal("run.db").status) == {"ok", "skipped"}
    again = run(Screened(None), algorithm=kind(20), end=400, retry_failed=True)
    np.testing.assert_array_equal(again.X, res.X)
