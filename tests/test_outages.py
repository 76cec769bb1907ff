"""Failures that are no design's fault: of the licence server, or of one worker."""

import contextlib
import multiprocessing
import os
import sqlite3
import sys
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from deciding_problems import mirrored, twins
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.population import Population
from pymoo.optimize import minimize
from simulators import EXPECTED, Flaky, Simulator, objectives

from pymoo_mmode_aid import MMODEAID, MMODEAIDPlus, shortlist
from pymoo_mmode_aid.evaluation import DurableEvaluator, minimize_async, read_journal
from pymoo_mmode_aid.evaluation._workers import _backends

pytestmark = [pytest.mark.usefixtures("in_a_new_folder"), pytest.mark.filterwarnings(*EXPECTED)]

MODES = [minimize, minimize_async]


def run(problem, optimise=minimize, executor=None, algorithm=None, n_eval=120, seed=1, path="run.db"):
    options = {"evaluator": DurableEvaluator(path, executor), "seed": seed, "progress": False}
    return optimise(problem, algorithm or MMODEAID(20), ("n_eval", n_eval), **options)


def blamed():
    with contextlib.closing(sqlite3.connect("run.db")) as db:
        rows = db.execute("SELECT design FROM evaluations WHERE trusted AND status != 'ok'").fetchall()
    return [float(design[1:].split(",")[0]) for (design,) in rows]


class Licensed(Flaky):
    """From call number `at` on it meets `how` on every design. Before, it is flaky if it `is_flaky`."""

    def __init__(self, at=np.inf, how="no_licence", is_flaky=False):
        super().__init__("log")
        self._at, self._how, self._is_flaky = at, how, is_flaky

    def fault(self, x):
        return (
            self._how
            if self._at < np.inf and len(self.calls()) >= self._at
            else self._is_flaky and super().fault(x)
        )

    def no_licence(self, out):
        raise ConnectionError("no licence")


class Nodes(Executor):
    """Four named workers on a virtual clock. A failure takes a hundredth of the time of a success."""

    max_workers = 4

    def __init__(self, monkeypatch, seed):
        self._rng, self._queue, self._busy, self._now = np.random.default_rng(seed), [], {}, 0.0
        monkeypatch.setattr(_backends, "wait", self.wait)

    def submit(self, function, *arguments):
        self._queue.append((future := Future(), arguments))
        return future

    def wait(self, *arguments):
        for name in sorted({f"node {i}" for i in range(4)} - set(self._busy)):
            self._queue = [job for job in self._queue if not job[0].cancelled()]
            if self._queue:
                future, (problem, request) = self._queue.pop(0)
                future.set_running_or_notify_cancel()
                problem._node = name
                outcome = _backends.evaluate(problem, request, name)
                seconds = self._rng.lognormal() * (0.01 if outcome.has_failed else 1)
                self._busy[name] = self._now + seconds, future, outcome
        self._now, future, outcome = self._busy.pop(min(self._busy, key=lambda name: self._busy[name][0]))
        future.set_result(outcome)


@pytest.mark.parametrize(
    "algorithm", [MMODEAID(20), MMODEAIDPlus(), NSGA2(20)], ids=["paper", "plus", "nsga2"]
)
@pytest.mark.parametrize(("how", "is_flaky"), [("no_licence", False), ("nan", False), ("raises", True)])
def test_after_an_outage_the_run_goes_on_as_if_nothing_had_happened(algorithm, how, is_flaky):
    plan = {"algorithm": algorithm, "n_eval": (n_eval := 310 if isinstance(algorithm, MMODEAIDPlus) else 80)}
    with pytest.raises(RuntimeError, match=r"(?s)on which it has succeeded.*(no licence|NaN|tangled)"):
        run(Licensed(39, how, is_flaky), **plan)
    assert all(Flaky().fault([x]) for x in blamed()) if is_flaky else blamed() == []
    res = run(Licensed(is_flaky=is_flaky), **plan)
    assert len(res.problem.calls()) <= n_eval + 12
    assert len(read_journal("run.db")) <= res.algorithm.evaluator.n_eval == n_eval
    np.testing.assert_array_equal(res.X, run(Licensed(is_flaky=is_flaky), **plan, path="other.db").X)


@pytest.mark.parametrize("optimise", MODES)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "broken", [{"node 2"}, {"node 0", "node 1"}, {f"node {i}" for i in range(4)}], ids=len
)
def test_broken_workers_waste_few_calls_and_blame_no_design(optimise, seed, broken, monkeypatch):
    class OnNodes(Licensed):
        def fault(self, x):
            return self._node in broken and super().fault(x)

    at = 0 if seed == 0 else np.random.default_rng(seed).integers(1, 80)
    with pytest.raises(RuntimeError, match="no licence") as error:
        run(OnNodes(at), optimise, Nodes(monkeypatch, seed), seed=seed)
    assert len(broken) == 4 or any(f"fails on {name}" in str(error.value) for name in broken)
    assert blamed() == []
    res = run(OnNodes(), optimise, Nodes(monkeypatch, seed), seed=seed)
    assert list(read_journal("run.db").status) == ["ok"] * 120
    assert len(res.problem.calls()) <= 120 + (20 if len(broken) != 2 else 40)
    np.testing.assert_array_equal(run(OnNodes(), optimise, Nodes(monkeypatch, 9), seed=seed).X, res.X)


@pytest.mark.parametrize("optimise", MODES)
@pytest.mark.parametrize("seed", range(2))
def test_a_model_that_fails_on_most_of_its_box_runs_to_its_end(optimise, seed, monkeypatch):
    class Fragile(Simulator):
        def fault(self, x):
            return "raises" if x[0] * 1000 % 1 < 0.7 else None

    problem = Fragile("log")
    assert run(problem, optimise, Nodes(monkeypatch, seed), seed=seed).algorithm.evaluator.n_eval == 120
    assert len(blamed()) == sum(bool(problem.fault(x)) for x in set(problem.calls())) > 60
    assert len(problem.calls()) <= 135


@pytest.mark.skipif(sys.platform == "win32", reason="uses fork")
@pytest.mark.parametrize("how", ["no_licence", "dies"])
def test_processes_that_all_fail_are_an_outage(how):
    pool = ProcessPoolExecutor(2, multiprocessing.get_context("fork"))
    with pytest.raises(RuntimeError, match=r"fails on worker \d of 2"):
        run(Licensed(30, how), executor=pool)
    assert blamed() == []


def test_one_broken_thread_is_found():
    class OnThreads(Licensed):
        def fault(self, x):
            time.sleep(0.001)  # so that both threads get designs
            return threading.current_thread().name.endswith("_1") and "no_licence"

    message = rf"fails on ThreadPoolExecutor-\d+_1 of process {os.getpid()}"
    with ThreadPoolExecutor(2) as pool, pytest.raises(RuntimeError, match=message):
        run(OnThreads(), executor=pool, n_eval=2000)
    assert blamed() == []


def test_a_worker_that_has_failed_the_rest_of_the_last_batch_is_still_checked(monkeypatch):
    class OnNodes(Licensed):
        def fault(self, x):
            return self._node == "node 0" and "no_licence"

    with pytest.raises(RuntimeError, match="fails on node 0"):
        run(OnNodes(), executor=Nodes(monkeypatch, 1), n_eval=10)
    assert blamed() == []


def test_a_design_that_needs_no_solver_neither_hides_an_outage_nor_serves_as_control():
    class Screened(Licensed):
        def _evaluate(self, x, out, *args, **kwargs):
            out.update(F=[1e6, 1e6] if x[1] > 1 else [np.nan] * 2, G=[x[1]])
            if x[1] <= 0:
                super()._evaluate(x, out)

    problem = Screened(5)
    problem.n_ieq_constr = 1
    with pytest.raises(RuntimeError, match="no licence"), DurableEvaluator("run.db") as evaluator:
        evaluator.eval(problem, Population.new(X=np.random.default_rng(1).uniform(-2, 2, (60, 2))))
    assert len(problem.calls()) == 4 + 3 + 2


def test_a_batch_that_an_outage_has_stopped_can_be_tried_again_at_once():
    problem, algorithm = Licensed(30), MMODEAID(20, evaluator=DurableEvaluator("run.db"))
    algorithm.setup(problem, termination=("n_eval", 60), seed=1)
    with pytest.raises(RuntimeError, match="no licence"):
        algorithm.run()
    problem._at = np.inf
    res = algorithm.run()
    assert (algorithm.evaluator.n_eval, algorithm.evaluator.n_failed) == (60, 0)
    np.testing.assert_array_equal(res.X, minimize(Simulator(), MMODEAID(20), ("n_eval", 60), seed=1).X)
    np.testing.assert_array_equal(res.F, [objectives(x) for x in res.X])


@pytest.mark.parametrize("worst", [np.inf, 1e308])
def test_failed_designs_in_the_population_do_not_make_the_search_forget(worst):
    problem = twins(function=lambda X: np.where(1e4 * X[:, :1] % 1 < 0.6, worst, mirrored(X)))
    res = minimize(problem, MMODEAIDPlus(), ("n_eval", 310), seed=1)
    n_finite = np.isfinite(problem.function(np.vstack(problem.seen))).all(axis=1).sum()
    assert shortlist(res, "f1").n_designs == n_finite
