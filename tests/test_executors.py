"""DurableEvaluator with workers that raise, hang and die, and runs that are killed."""

import ctypes
import enum
import logging
import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor, wait
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import psutil
import pytest
from alive_progress import alive_bar
from alive_progress.core.hook_manager import BaseHook
from joblib.externals import loky
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from simulators import (
    EXPECTED,
    PATIENCE,
    Shuffled,
    Simulator,
    Stopped,
    objectives,
    time_only_hangs,
    wait_for,
    wait_for_end,
)

from pymoo_mmode_aid import MMODEAID, MMODEAIDPlus
from pymoo_mmode_aid.evaluation import DurableEvaluator, minimize_async, read_journal
from pymoo_mmode_aid.evaluation._journal import Journal
from pymoo_mmode_aid.evaluation._session import Session
from pymoo_mmode_aid.evaluation._workers import Request, _backends
from pymoo_mmode_aid.evaluation._workers._dask import DaskCluster
from pymoo_mmode_aid.evaluation._workers._process import Child

pytestmark = [
    pytest.mark.usefixtures("in_a_new_folder"),
    pytest.mark.filterwarnings(*EXPECTED),
    pytest.mark.skipif(sys.platform == "win32", reason="uses fork and POSIX signals"),
]

X = np.column_stack([np.arange(8) / 4, np.zeros(8)])
FAULTS = {0: "slow", 0.25: "dies", 0.5: "hangs", 1: "raises"}
STATUSES = ["ok", "crashed", "timeout", "ok", "failed", "ok", "ok", "ok"]


def forking(n, **options):
    return ProcessPoolExecutor(n, multiprocessing.get_context("fork"), **options)


def evaluated(problem, executor, timeout=None, designs=X):
    with DurableEvaluator("run.db", executor, timeout) as evaluator:
        evaluator.eval(problem, Population.new(X=designs))
    return read_journal("run.db").sort_values("x1")


def check_that_each_fault_costs_one_design(executor, folder):
    problem = Simulator(folder / "log", FAULTS)
    table = evaluated(problem, executor, timeout=0.05)
    assert list(table.status) == STATUSES
    assert table.cause.iloc[1] == "The model's process was killed by SIGKILL"
    assert sorted(problem.calls()) == list(map(tuple, X))
    ok = (table.status == "ok").to_numpy()
    np.testing.assert_array_equal(table[["f1", "f2"]][ok], [objectives(x) for x in X[ok]])
    assert os.getpid() not in set(table.pid)
    wait_for_end((folder / "log.pid").read_text(), *table.pid.dropna())


@pytest.mark.parametrize("make", [lambda: None, lambda: forking(3)], ids=["no executor", "pool"])
def test_each_fault_costs_one_design(make, tmp_path, monkeypatch):
    time_only_hangs(tmp_path / "log", monkeypatch.setattr)
    check_that_each_fault_costs_one_design(make(), tmp_path)


def test_a_pool_gives_its_size_and_initializer_and_stays_usable(tmp_path):
    barrier = multiprocessing.get_context("fork").Barrier(2)

    class InPairs(Simulator):
        def fault(self, x):
            barrier.wait(PATIENCE)

    with forking(2, initializer=lambda: Path(f"{os.getpid()}.ready").touch()) as pool:
        table = evaluated(InPairs(), pool)
        assert {path.stem for path in tmp_path.glob("*.ready")} == {str(int(pid)) for pid in table.pid}
        assert table.pid.nunique() == 2
        assert pool.submit(abs, -1).result() == 1


def test_workers_give_the_serial_result_of_the_same_batches_and_leave_no_process():
    expected = minimize(Simulator(), MMODEAIDPlus(n_offsprings=16), ("n_eval", 310), seed=1)
    evaluator = DurableEvaluator("run.db", workers=3)
    res = minimize(Simulator(), MMODEAIDPlus(n_offsprings=16), ("n_eval", 310), seed=1, evaluator=evaluator)
    np.testing.assert_array_equal(res.X, expected.X)
    pids = set(read_journal("run.db").pid) - {os.getpid()}
    assert len(pids) == 3
    wait_for_end(*pids)


def on_threads(n_workers, stop_at=np.inf, by_hand=False):
    """Return the result, the sizes of the batches and the number of designs that were paid for."""
    with ThreadPoolExecutor(n_workers) as pool, DurableEvaluator("run.db", pool) as evaluator:
        algorithm = MMODEAIDPlus(evaluator=evaluator).setup(Simulator(), termination=("n_eval", 320), seed=1)
        sizes = []
        while algorithm.has_next() and sum(sizes) < stop_at:
            if by_hand:
                algorithm.tell(evaluator.eval(algorithm.problem, algorithm.ask()))
            else:
                algorithm.next()
            sizes.append(evaluator.n_eval - sum(sizes))
    return algorithm.result(), np.array(sizes), evaluator.n_eval - evaluator.n_recalled


@pytest.mark.parametrize("by_hand", [False, True])
def test_every_batch_fills_the_workers_and_is_retraced_with_any(by_hand):
    _, first, n_paid = on_threads(13, 100, by_hand)
    res, sizes, n_more = on_threads(7, by_hand=by_hand)
    assert n_paid + n_more == 320
    assert not (first % 13).any()
    assert not (sizes[len(first) : -1] % 7).any()
    again, same_sizes, n_again = on_threads(1, by_hand=by_hand)
    assert (same_sizes.tolist(), n_again) == (sizes.tolist(), 0)
    np.testing.assert_array_equal(again.X, res.X)


def test_an_executor_of_unknown_size_is_reported():
    evaluator = DurableEvaluator("run.db", SimpleNamespace(submit=(pool := ThreadPoolExecutor(2)).submit))
    with pool, pytest.warns(UserWarning, match="how many workers.*n_offsprings"):
        minimize(Simulator(), MMODEAIDPlus(), ("n_eval", 6), seed=1, evaluator=evaluator)


@pytest.mark.parametrize("name", ["_max_workers", "_mp_context", "_initializer", "_initargs"])
def test_a_pool_whose_settings_cannot_be_read_does_not_lose_its_time_out(name):
    delattr(pool := forking(1), name)
    with pytest.raises(TypeError, match=f"cannot be read.*{name}.*workers="):
        evaluated(Simulator(), pool, timeout=1)


def test_a_time_out_that_an_executor_keeps_from_working_is_reported(monkeypatch):
    monkeypatch.setattr(_backends, "wait", (pool := Shuffled(1, duration=60)).wait)
    with pytest.warns(RuntimeWarning, match="outlasted the time-out, because Shuffled does not say"):
        evaluated(Simulator(), pool, timeout=1)


def test_a_pipe_that_breaks_as_on_windows_is_a_crash(monkeypatch):
    def receive(self, timeout, original=Child._receive):
        if timeout is not None:  # the design has begun
            self._process.join()
            self._pipe = mock.Mock(**{"poll.side_effect": BrokenPipeError})
        return original(self, timeout)

    monkeypatch.setattr(Child, "_receive", receive)
    assert list(evaluated(Simulator(faults={0: "dies"}), None, PATIENCE, X[:1]).status) == ["crashed"]


@pytest.mark.parametrize(("n_workers", "n_warnings"), [(8, 0), (64, 1)])
def test_batches_that_leave_most_workers_idle_are_reported_once(n_workers, n_warnings, recwarn):
    with ThreadPoolExecutor(n_workers) as pool:
        minimize(Simulator(), NSGA2(4), ("n_gen", 25), seed=1, evaluator=DurableEvaluator("run.db", pool))
    assert [f"4.0 of the {n_workers} workers" in str(w.message) for w in recwarn] == [True] * n_warnings


def test_a_model_prints_and_logs_past_the_progress_bar(monkeypatch):
    class Talkative(Simulator):
        def _evaluate(self, x, out, *args, **kwargs):
            out.update(F=x, hooked=any(isinstance(s, BaseHook) for s in (sys.stdout, handler.stream)))

    monkeypatch.setattr(logging.getLogger("solver"), "handlers", [handler := logging.StreamHandler()])
    with alive_bar(file=sys.stdout, force_tty=True):
        assert isinstance(handler.stream, BaseHook)
        assert not evaluated(Talkative(), forking(1)).hooked.any()


def test_a_worker_that_dies_while_idle_is_no_designs_fault():
    with DurableEvaluator("run.db", forking(1)) as evaluator:
        pid = int(evaluator.eval(problem := Simulator(), Population.new(X=X[:1]))[0].get("pid"))
        os.kill(pid, signal.SIGKILL)
        wait_for_end(pid)
        evaluator.eval(problem, Population.new(X=X))
    assert list(read_journal("run.db").status) == ["ok"] * len(X)


def test_ctrl_c_that_reaches_a_worker_is_no_crash():
    class Signalled(Simulator):
        def fault(self, x):
            signal.raise_signal(signal.SIGINT)

    assert list(evaluated(Signalled(), forking(1)).status) == ["ok"] * len(X)


@pytest.mark.parametrize(
    ("initializer", "message"), [(lambda: 1 / 0, "ZeroDivisionError"), (lambda: os._exit(7), "status 7")]
)
def test_workers_that_cannot_start_are_no_designs_fault(initializer, message):
    with pytest.raises(RuntimeError, match=f"(?s){message}.*No design was blamed"):
        evaluated(Simulator(), forking(2, initializer=initializer))
    assert read_journal("run.db").empty


def test_a_problem_that_cannot_be_pickled_is_explained():
    problem = Simulator()
    problem.lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot be sent to a worker"):
        evaluated(problem, ProcessPoolExecutor(1, multiprocessing.get_context("spawn")))


def test_a_stuck_thread_is_abandoned_and_the_run_goes_on(monkeypatch):
    release, local, stuck, ticks = threading.Event(), threading.local(), [], []

    class Stuck(Simulator):
        def fault(self, x):
            return local.is_ready and super().fault(x)

        def hangs(self, out):
            stuck.append(out)
            release.wait(PATIENCE)

    def clock():  # it stands still unless the design in hand is stuck
        ticks.append(len(stuck) > (read_journal("run.db").status == "timeout").sum())
        return sum(ticks)

    monkeypatch.setattr(
        "pymoo_mmode_aid.evaluation._workers._backends.time", SimpleNamespace(monotonic=clock)
    )
    with ThreadPoolExecutor(1, initializer=setattr, initargs=(local, "is_ready", True)) as pool:
        table = evaluated(Stuck(faults={0: "hangs", 0.5: "hangs"}), pool, timeout=0.5)
        release.set()
    assert list(table.status) == ["timeout", "ok", "timeout"] + ["ok"] * 5


def test_an_unknown_executor_that_breaks_loses_nothing_and_blames_no_design():
    class Brittle(Executor):
        def submit(self, function, problem, request):
            future = Future()
            if request.design[0] == 0.5:
                future.set_exception(BrokenExecutor("the queue is down"))
            else:
                future.set_result(function(problem, request))
            return future

    with pytest.raises(RuntimeError, match=r"the queue is down.*run again"):
        evaluated(Simulator(), Brittle())
    assert list(read_journal("run.db").status) == ["ok"] * 7
    assert evaluated(problem := Simulator("log"), None).shape[0] == 8
    assert problem.calls() == [(0.5, 0)]


def test_quick_failures_do_not_stop_a_run_whose_successes_are_slow():
    class Last(Simulator):
        def slow(self, out):
            wait_for(lambda: len(read_journal("run.db")) >= 15)

    designs = np.column_stack([np.arange(20) / 16, np.zeros(20)])
    faults = dict.fromkeys(designs[:, 0], "raises") | {0: "slow"}
    with ThreadPoolExecutor(2) as pool:
        assert list(evaluated(Last(faults=faults), pool, designs=designs).status).count("ok") == 1


def test_an_executor_whose_jobs_are_no_futures_is_refused():
    class Queue:
        def submit(self, *arguments):
            return SimpleNamespace(cancel=lambda: cancelled.append(arguments))

    cancelled = []
    with pytest.raises(TypeError, match=r"Queue cannot be the executor.*not a concurrent\.futures\.Future"):
        evaluated(Simulator(), Queue())
    assert len(cancelled) == 1


def test_a_run_stops_if_all_workers_that_cannot_be_ended_are_stuck():
    class Stuck(Executor):
        max_workers = 2

        def submit(self, *arguments):
            (future := Future()).set_running_or_notify_cancel()
            return future

    with pytest.raises(RuntimeError, match="every worker is stuck"):
        evaluated(Simulator(), Stuck(), timeout=0.01)
    assert list(read_journal("run.db").status) == ["timeout"] * 2


class Law(enum.Enum):
    LINEAR = 1


@pytest.mark.parametrize(
    "make",
    [
        lambda: forking(1),
        lambda: ProcessPoolExecutor(1, multiprocessing.get_context("spawn")),
        lambda: loky.ProcessPoolExecutor(1, env={"SOLVER_HOME": "here"}),
    ],
    ids=["fork", "spawn", "joblib"],
)
def test_a_model_from_a_notebook_reaches_its_workers_with_its_own_options_and_may_crash(make):
    laws = [lambda: 0, object(), Law.LINEAR, None]

    class Local(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            if x["law"] is None:
                os.kill(os.getpid(), signal.SIGKILL)
            out.update(F=laws.index(x["law"]), home=os.environ.get("SOLVER_HOME", ""))

    designs = np.array([{"law": law} for law in laws])
    with make() as pool, DurableEvaluator("run.db", pool) as evaluator:
        pop = evaluator.eval(Local(vars={"law": Choice(options=laws)}), Population.new(X=designs))
    assert pop.get("F").tolist() == [[0], [1], [2], [np.inf]]
    assert read_journal("run.db").status.iloc[-1] == "crashed"
    assert set(pop[:3].get("home")) == {"here" if isinstance(pool, loky.ProcessPoolExecutor) else ""}


SOLVER = """
import os, signal, sys, time
def clean_up(*_):
    time.sleep(0.05)
    open("cleaned", "w")
    sys.exit()
signal.signal(signal.SIGTERM, clean_up)
open("solver", "w").write(str(os.getpid()))
time.sleep(600)
"""


class Sprawling(Simulator):
    """Starts an orphan in a session of its own, and a solver in its own group that cleans up when asked."""

    def hangs(self, out):
        with tempfile.TemporaryDirectory(prefix="scratch", dir="."):
            subprocess.run(["sh", "-c", "sleep 600 & echo $! > orphan"], start_new_session=True)
            with subprocess.Popen([sys.executable, "-S", "-c", SOLVER], start_new_session=True) as solver:
                try:
                    wait_for(lambda: Path("solver").exists() and Path("solver").read_text())
                    Path(f"log.{os.getpid()}.hangs").touch()
                    self.wait(solver)
                finally:
                    solver.kill()  # as subprocess.run does

    def wait(self, solver):
        solver.wait()


class Compiled(Sprawling):
    def wait(self, solver):
        while True:
            ctypes.PyDLL(None).system(b"trap '' TERM; sleep 600")  # it keeps the GIL


class Crashing(Sprawling):
    def wait(self, solver):
        self.dies(None)


def check_that_the_programs_have_ended():
    wait_for_end(Path("orphan").read_text(), Path("solver").read_text())
    assert Path("cleaned").exists()


@pytest.mark.parametrize(("kind", "status"), [(Sprawling, "timeout"), (Crashing, "crashed")])
def test_an_ended_evaluation_takes_all_its_programs_along_after_they_clean_up(kind, status, monkeypatch):
    time_only_hangs("log", monkeypatch.setattr)
    timeout = 0.01 if status == "timeout" else None
    assert list(evaluated(kind("log", {0: "hangs"}), forking(1), timeout, X[:2]).status) == [status, "ok"]
    check_that_the_programs_have_ended()
    assert bool(list(Path().glob("scratch*"))) == (status == "crashed")


@pytest.mark.parametrize(
    ("kind", "make"),
    [(Sprawling, lambda: None), (Sprawling, lambda: ThreadPoolExecutor(1)), (Compiled, lambda: forking(1))],
    ids=["no executor", "threads", "compiled code"],
)
def test_a_killed_script_takes_all_programs_of_its_model_along(kind, make):
    process = run_in_a_fork(lambda: evaluated(kind("log", {0: "hangs"}), make()))
    wait_for(lambda: list(Path().glob("*.hangs")))
    process.kill()
    process.join()
    wait_for_end(next(Path().glob("*.hangs")).name.split(".")[1])
    check_that_the_programs_have_ended()
    assert read_journal("run.db").empty


def test_a_run_leaves_no_process_or_file_and_the_environment_as_it_was(tmp_path):
    before = set(psutil.Process().children()), dict(os.environ)
    for number, executor in enumerate((None, forking(2))):
        evaluator = DurableEvaluator(f"{number}.db", executor)
        minimize(Simulator(), MMODEAID(10), ("n_gen", 2), evaluator=evaluator)
    assert set(psutil.Process().children()) <= before[0]
    assert dict(os.environ) == before[1]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["0.db", "1.db"]


def test_a_second_script_is_refused(monkeypatch):
    monkeypatch.setattr("pymoo_mmode_aid.evaluation._journal._claim._WAIT_SECONDS", 0)
    process = run_in_a_fork(lambda: evaluated(Simulator("log", {0: "hangs"}), None))
    wait_for(lambda: list(Path().glob("*.hangs")))
    with pytest.raises(OSError, match="Another run is using"):
        evaluated(Simulator(), None)
    process.kill()
    process.join()
    assert len(evaluated(Simulator(), None)) == len(X)


def run_in_a_fork(target):
    process = multiprocessing.get_context("fork").Process(target=target)
    process.start()
    return process


@pytest.mark.parametrize("n_workers", [0, 2])
def test_a_killed_run_repeats_nothing_that_was_recorded(n_workers):
    class Slow(Simulator):
        def fault(self, x):
            time.sleep(0.003)

    def run():
        evaluator = DurableEvaluator("run.db", forking(n_workers) if n_workers else None)
        return minimize(problem, MMODEAID(10), ("n_eval", 150), seed=1, evaluator=evaluator)

    problem, recorded = Slow("log"), []
    for n_calls in np.sort(np.random.default_rng(1).choice(np.arange(1, 130), 5, replace=False)):
        process = run_in_a_fork(run)
        wait_for(lambda n_calls=n_calls: len(problem.calls()) >= n_calls)
        process.kill()
        process.join()
        recorded.append((len(problem.calls()), set(map(tuple, read_journal("run.db")[["x1", "x2"]].values))))
    np.testing.assert_array_equal(run().X, minimize(Simulator(), MMODEAID(10), ("n_eval", 150), seed=1).X)
    calls = problem.calls()
    assert not any(designs & set(calls[n_before:]) for n_before, designs in recorded)
    assert len(calls) - len(set(calls)) <= 5 * max(n_workers, 1)  # those that were running


@pytest.mark.parametrize("how", [signal.SIGINT, getattr(signal, "SIGKILL", None)])
def test_a_stopped_run_takes_its_workers_and_their_programs_along(tmp_path, how):
    def run():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        evaluated(Simulator("log", {0.25: "hangs"}), forking(2), designs=X[:3])

    process, pid_file = run_in_a_fork(run), tmp_path / "log.pid"
    wait_for(lambda: pid_file.exists() and pid_file.read_text() and len(read_journal("run.db")) == 2)
    os.kill(process.pid, how)
    process.join()
    wait_for_end(pid_file.read_text())
    assert list(read_journal("run.db").status) == ["ok", "ok"]


@pytest.mark.parametrize("optimise", [minimize, minimize_async])
@pytest.mark.parametrize("n_workers", [0, 3])
def test_results_on_their_way_to_the_journal_survive_a_kill(tmp_path, optimise, n_workers):
    def run():
        evaluator = DurableEvaluator("run.db", forking(n_workers) if n_workers else None)
        return optimise(
            problem,
            MMODEAID(10),
            ("n_eval", 60),
            seed=1,
            evaluator=evaluator,
            progress=False,
        )

    def killed_run():
        def record(self, futures, handed_out):
            if futures and len(problem.calls()) >= 25:
                wait(self.running)
                os.kill(os.getpid(), signal.SIGKILL)
            return original(self, futures, handed_out)

        original, Session._record = Session._record, record
        run()

    problem, spool = Simulator("log"), tmp_path / "run.db-spool"
    run_in_a_fork(killed_run).join()
    assert len(read_journal("run.db")) < len(problem.calls()) < 60
    spool.write_text(left := spool.read_text() + '\n{"seed": 1')
    res = run()
    assert len(problem.calls()) == len(set(problem.calls())) == len(read_journal("run.db")) == 60
    np.testing.assert_array_equal(run().X, res.X)
    assert not spool.exists()

    (tmp_path / "run.db").unlink()  # as for a changed model
    spool.write_text(left)
    assert run().algorithm.evaluator.n_recalled == 0


def test_a_model_that_kills_a_serial_run_leaves_the_rest_recorded():
    run_in_a_fork(lambda: evaluated(Stopped("log", 4, "dies"), None)).join()
    assert len(read_journal("run.db")) == 3


def test_a_file_size_limit_leaves_the_journal_intact(tmp_path):
    script = (
        "import resource; from pymoo_mmode_aid.cli import main\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))\n"
        "raise SystemExit(main('run MMF1 --n-eval 500 --journal run.db'.split()))"
    )
    done = subprocess.run([sys.executable, "-B", "-c", script], capture_output=True, text=True)
    assert done.returncode == 2
    assert "Cannot write to the journal" in done.stderr
    assert "disk may be full" in done.stderr
    assert 10 < len(read_journal("run.db")) < 500


def test_on_dask_each_fault_costs_one_design_and_a_lost_worker_none(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}  # or it would take a fixed port
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        client.run(time_only_hangs, tmp_path / "log")
        check_that_each_fault_costs_one_design(client, tmp_path)

        wrapped, designs = ConstraintsAsPenalty(get_problem("g6")), np.array([[14.0, 1], [20, 5]])
        with DurableEvaluator("wrapped.db", client) as evaluator:
            pop = evaluator.eval(wrapped, Population.new(X=designs))
        np.testing.assert_array_equal(
            pop.get("F"), Evaluator().eval(wrapped, Population.new(X=designs)).get("F")
        )

        def lose_a_worker(algorithm):
            if not lost:
                lost.append(workers[0])
                os.kill(workers[0], signal.SIGKILL)

        workers, lost = list(client.run(os.getpid).values()), []
        evaluator = DurableEvaluator("async.db", client.get_executor())
        options = {"evaluator": evaluator, "callback": lose_a_worker, "progress": False}
        minimize_async(Simulator(), MMODEAID(10), ("n_eval", 40), **options)
        wait_for_end(*lost)
    assert list(read_journal("async.db").status) == ["ok"] * 40


@pytest.fixture
def dask_in_threads():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp"}
    options |= {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "allowed_failures": 0}
    with distributed.LocalCluster(**options) as cluster:
        yield cluster


def test_a_lost_dask_worker_blames_none_of_the_designs_that_it_held(dask_in_threads, tmp_path):
    class Held(Simulator):
        def fault(self, x):
            wait_for((tmp_path / "lost").exists)

    def lose(cluster):
        wait_for(lambda: problem.calls() and len(cluster.scheduler.tasks) == 2)
        cluster.sync(cluster.scheduler.remove_worker, *cluster.scheduler.workers, stimulus_id="test")
        (tmp_path / "lost").touch()
        cluster.scale(2)

    problem = Held(tmp_path / "log")
    with dask_in_threads.get_client() as client, ThreadPoolExecutor(1) as pool:
        lost = pool.submit(lose, dask_in_threads)
        assert list(evaluated(problem, client, designs=X[:3]).status) == ["ok"] * 3
        lost.result()


def test_results_from_dask_survive_a_blocked_journal(dask_in_threads, tmp_path, monkeypatch):
    def add(self, records):
        raise OSError("The database is locked.")

    problem = Simulator(tmp_path / "log")
    with dask_in_threads.get_client() as client, monkeypatch.context() as patch:
        patch.setattr(Journal, "add", add)
        with pytest.raises(OSError, match=r"locked.*run\.db-spool"):
            evaluated(problem, client)
    assert len(evaluated(problem, None)) == len(problem.calls()) == len(X)


def test_dask_workers_end_the_programs_of_a_script_that_is_gone(dask_in_threads, tmp_path):
    client = dask_in_threads.get_client()
    backend = DaskCluster(Simulator(tmp_path / "log", {0: "hangs"}), None, client)
    backend.submit(Request(X[0], ["F"], {}))
    wait_for(lambda: list(tmp_path.glob("*.hangs")))
    client.close()
    wait_for_end((tmp_path / "log.pid").read_text(), next(tmp_path.glob("*.hangs")).name.split(".")[1])
