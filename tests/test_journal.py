"""DurableEvaluator in one process: resuming, failures, reading, and journals that are refused."""

import contextlib
import copy
import dataclasses
import errno
import itertools
import json
import pickle
import sqlite3
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2, RankAndCrowding
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Binary, Choice, Integer
from pymoo.optimize import minimize
from simulators import EXPECTED, Flaky, Simulator, Stopped, objectives, wait_for

from pymoo_mmode_aid import MMODEAID, MMODEAIDPlus, find_subsets, get_problem
from pymoo_mmode_aid.evaluation import (
    DurableEvaluator,
    is_journal,
    read_journal,
    read_result,
)
from pymoo_mmode_aid.evaluation._journal import _claim, _file, _spool
from pymoo_mmode_aid.variables import LogReal, Ordered, Periodic

pytestmark = [pytest.mark.usefixtures("in_a_new_folder"), pytest.mark.filterwarnings(*EXPECTED)]

ALGORITHMS = {
    "plus": MMODEAIDPlus,
    "paper": lambda: MMODEAID(10),
    "nsga2": lambda: NSGA2(10),
    "moead": lambda: MOEAD(np.linspace([0, 1], [1, 0], 10), n_neighbors=4),
}
BUDGETS = dict.fromkeys(ALGORITHMS, 60) | {"plus": 310}  # too many for the surrogate, which is slow


def run(problem, algorithm=None, n_eval=60, seed=1, path="run.db", **options):
    evaluator = DurableEvaluator(path, **options)
    return minimize(
        problem,
        algorithm or MMODEAID(10),
        ("n_eval", n_eval),
        seed=seed,
        evaluator=evaluator,
    )


def evaluated(problem, X, **options):
    with DurableEvaluator("run.db", **options) as evaluator:
        return evaluator.eval(problem, Population.new(X=X))


def execute(statement):
    with contextlib.closing(sqlite3.connect("run.db")) as db, db:
        db.execute(statement)


@pytest.mark.filterwarnings("error:This run leaves")
@pytest.mark.parametrize(("name", "n_eval"), [*BUDGETS.items(), ("plus", 16)])
def test_an_interrupted_run_ends_as_one_without_a_journal(name, n_eval):
    for at in (1, 7, n_eval // 2 + 4):
        with pytest.raises(KeyboardInterrupt):
            run(Stopped("log", at), ALGORITHMS[name](), n_eval)
    res = run(Stopped("log"), ALGORITHMS[name](), n_eval)
    expected = minimize(Simulator("plain"), ALGORITHMS[name](), ("n_eval", n_eval), seed=1)
    np.testing.assert_array_equal(res.X, expected.X)
    np.testing.assert_array_equal(res.F, expected.F)
    assert res.algorithm.evaluator.n_eval == n_eval
    assert len(res.problem.calls()) == len(set(expected.problem.calls())) + 3  # those interrupted


@pytest.mark.parametrize("name", ["paper", "nsga2"])
def test_one_evaluator_serves_the_same_call_again(name):
    evaluator, problem = DurableEvaluator("run.db"), Simulator("log")
    first, second = (
        minimize(problem, ALGORITHMS[name](), ("n_eval", 40), seed=1, evaluator=evaluator) for _ in range(2)
    )
    np.testing.assert_array_equal(first.X, second.X)
    assert len(problem.calls()) == evaluator.n_eval == evaluator.n_recalled == 40


def test_a_vectorised_problem_loses_one_design_to_an_exception():
    class Logarithm(Problem):
        def _evaluate(self, X, out, *args, **kwargs):
            with np.errstate(invalid="raise"):
                out["F"] = np.log(X)

    pop = evaluated(Logarithm(n_var=2, n_obj=2, xl=-1, xu=9), np.array([[1.0, 2], [-1, 2], [3, 4]]))
    np.testing.assert_array_equal(pop.get("F"), np.log([[1, 2], [np.inf, np.inf], [3, 4]]))


def test_without_a_seed_ours_resume_and_pymoos_warn():
    first, second = run(Simulator("log"), seed=None), run(Simulator("log"), seed=None)
    np.testing.assert_array_equal(first.X, second.X)
    assert len(first.problem.calls()) == 60
    assert not np.array_equal(first.X, run(Simulator(), seed=None, path="other.db").X)
    with pytest.warns(RuntimeWarning, match="NSGA2 has no seed"):
        run(Simulator(), NSGA2(10), seed=None, path="third.db")


@pytest.mark.filterwarnings("error:This run leaves")
def test_pymoos_algorithms_say_that_they_leave_the_path_before_they_pay(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_file, "versions", lambda: {"pymoo": "0.1"})
        run(problem := Simulator("log"), NSGA2(10))
    with pytest.raises(RuntimeWarning, match=r"may never use 60 of its evaluations\. pymoo was 0\.1 and is"):
        run(problem, NSGA2(10), seed=2)
    assert len(problem.calls()) == 60


@pytest.mark.parametrize(("name", "n_ieq_constr"), [("plus", 1), ("paper", 0), ("nsga2", 0), ("nsga2", 1)])
def test_failures_are_recorded_kept_out_of_the_result_and_not_repeated(name, n_ieq_constr):
    problem = Flaky("log", n_ieq_constr=n_ieq_constr)
    with pytest.warns(RuntimeWarning, match="the mesh is tangled"):
        res = run(problem, ALGORITHMS[name](), BUDGETS[name])
    np.testing.assert_array_equal(res.X, run(problem, ALGORITHMS[name](), BUDGETS[name]).X)
    table = read_journal("run.db")
    failed = table[table.status != "ok"]
    assert len(set(problem.calls())) == len(table) == BUDGETS[name]
    assert len(problem.calls()) <= len(table) + 2  # controls, after failures in a row
    assert list(failed.x1) == [x[0] for x in problem.calls() if problem.fault(x)] != []
    assert set(failed.cause) == {"ArithmeticError: the mesh is tangled"}
    assert failed.traceback.str.contains("simulators.py").all()
    assert failed.f1.isna().all()
    assert not any(problem.fault(x) for x in res.X)
    np.testing.assert_array_equal(res.F, [objectives(x) for x in res.X])


def test_failures_are_retried_on_request_once_a_run():
    X = np.array([[0.0, 0], [1, 0], [2, 0], [-1, 0]])
    evaluated(Simulator(faults={1: "raises", 2: "nan", -1: "exits"}), X)
    assert list(read_journal("run.db").status) == ["ok", "failed", "failed", "failed"]
    problem = Simulator("log", faults={2: "nan"})
    with DurableEvaluator("run.db", retry_failed=True) as evaluator:
        for _ in range(2):
            pop = evaluator.eval(problem, Population.new(X=X))
    assert problem.calls() == [(1, 0), (2, 0), (-1, 0)]
    assert np.isfinite(pop.get("F")).all(axis=1).tolist() == [True, True, False, True]
    assert list(read_journal("run.db").status) == ["ok", "ok", "failed", "ok"]


def test_a_broken_model_stops_the_run_and_a_mended_one_starts_afresh(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Simulator, "fault", lambda self, x: "raises")
        for n_calls in (16, 32):
            with pytest.raises(RuntimeError, match=r"(?s)first 16 evaluations.*simulators.py.*is tangled"):
                run(Simulator("log"), MMODEAIDPlus(), 310)
            assert len(Simulator("log").calls()) == n_calls
    assert len(read_journal("run.db")) == 16
    assert read_result("run.db").X is None
    np.testing.assert_array_equal(run(Simulator()).X, run(Simulator(), path="new.db").X)


@pytest.mark.parametrize(("fault", "patience"), [("nan", 10), ("raises", 13)])
def test_the_run_goes_on_if_the_model_answers_or_patience_lasts(fault, patience):
    X = np.column_stack([np.arange(13) / 8, np.zeros(13)])
    pop = evaluated(Simulator(faults=dict.fromkeys(X[:12, 0], fault)), X, patience=patience)
    assert pop[-1].F.tolist() == [1, 0]


def test_copies_history_and_checkpoints():
    expected = minimize(Simulator(), MMODEAID(10), ("n_eval", 60), seed=1)
    with ThreadPoolExecutor(2) as pool:
        algorithm = MMODEAID(10, evaluator=DurableEvaluator("run.db", pool))
        res = minimize(Simulator(), algorithm, ("n_eval", 60), seed=1, save_history=True)
        assert res.algorithm.evaluator.executor is pool
        assert res.history[0].evaluator.n_eval < res.history[-1].evaluator.n_eval == 60
        np.testing.assert_array_equal(res.X, expected.X)

        algorithm.setup(Simulator(), termination=("n_eval", 60), seed=1)
        algorithm.next()
        np.testing.assert_array_equal(copy.deepcopy(algorithm).run().X, expected.X)
        restored = pickle.loads(pickle.dumps(algorithm))
    with pytest.raises(RuntimeError, match="leaves out the executor"):
        restored.evaluator.eval(restored.problem, Population.new(X=np.ones((1, 2))))
    restored.evaluator.executor = None
    np.testing.assert_array_equal(restored.run().X, expected.X)


@dataclasses.dataclass
class Metal:
    density: float


class Nameless:
    def __init__(self, number):
        self.number = number


class Catalogue(ElementwiseProblem):
    def __init__(self):
        variables = {
            "metal": Choice(options=[Metal(2.7), Metal(7.8)]),
            "law": Choice(options=[abs, round, None]),
            "part": Choice(options=[Nameless(1), Nameless(2)]),
            "status": Choice(options=["=new", "übrig", "1"]),
            "size": Ordered(options=[4, 6, 10]),
            "ribs": Integer(bounds=(0, 5)),
            "painted": Binary(),
            "angle": Periodic(bounds=(0, 360)),
            "rate": LogReal(bounds=(1e-3, 10)),
        }
        super().__init__(vars=variables, n_obj=2)
        self._seen = []

    def _evaluate(self, x, out, *args, **kwargs):
        self._seen.append(x)
        out["F"] = [x["metal"].density * x["size"] + x["rate"], x["ribs"] - x["rate"] + x["angle"] / 360]


@pytest.mark.parametrize("algorithm", [MixedVariableGA(10, survival=RankAndCrowding()), MMODEAID(10)])
def test_every_kind_of_variable(algorithm):
    first, second = Catalogue(), Catalogue()
    np.testing.assert_array_equal(run(first, algorithm, 30).F, run(second, algorithm, 30).F)
    assert (len(first._seen), len(second._seen)) == (30, 0)
    assert list(read_result("run.db", first).pop.get("X")) == first._seen

    table = read_journal("run.db")
    assert table.attrs["variables"] == list(first.vars)
    assert set(table[table.attrs["status"]]) == {"ok"}
    for name in ("status", "size", "ribs", "painted", "angle", "rate"):
        assert list(table[name]) == [x[name] for x in first._seen]
    assert list(table.metal) == [repr(x["metal"]) for x in first._seen]
    assert (table.painted.dtype, table.ribs.dtype, table.part.nunique()) == (bool, int, 2)
    assert isinstance(read_result("run.db").problem.vars["angle"], Periodic)


@pytest.mark.parametrize(
    ("options", "X"),
    [
        ({"xl": 0, "xu": 1, "vtype": bool}, [[True, False], [False, False]]),
        ({"xl": 0, "xu": 9, "vtype": int}, [[1, 2], [3, 4]]),
        ({"xl": 0, "xu": 9, "vtype": int}, [[1.5, 2], [1.25, 2]]),
        ({"xl": 0, "xu": 9, "vtype": [int, Ordered(options=[0.5, 4])]}, [[1, 0.5], [3, 4]]),
        ({}, [[5e-324, -1e308], [0.1 + 0.2, 0.3]]),
        ({}, [["a", "b"], ["a b", ""]]),
    ],
)
def test_arrays_come_back_exactly(options, X):
    class Constant(Problem):
        def _evaluate(self, X, out, *args, **kwargs):
            out["F"] = np.zeros(len(X))

    evaluated(Constant(n_var=2, **options), np.array(X))
    assert read_result("run.db").X.dtype == np.array(X).dtype
    assert read_result("run.db").X.tolist() == read_journal("run.db")[["x1", "x2"]].to_numpy().tolist() == X


def test_the_table_has_constraints_and_extras_and_grows_during_the_run():
    class Detailed(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out.update(F=x, G=x[0] - 1, H=0, mass=2 * x[0], modes=[1, x[1]], note="a\udcff", info={"k": [1]})
            out["n_before"] = len(read_journal("run.db"))

    problem = Detailed(n_var=2, n_obj=2, n_ieq_constr=1, n_eq_constr=1, xl=0, xu=9)
    X = np.array([[0.5, 3], [2, 1]])
    for pop in (evaluated(problem, X), evaluated(problem, X)):
        assert pop.get("modes").tolist() == [[1, 3], [1, 1]]
        assert (pop[0].get("info"), pop[0].get("note"), pop[1].cv) == ({"k": [1]}, "a\udcff", 1)
    table = read_journal("run.db")
    assert list(table)[:8] == ["x1", "x2", "f1", "f2", "g1", "h1", "mass", "modes"]
    assert table[["g1", "mass", "n_before"]].to_numpy().tolist() == [[-0.5, 1, 0], [1, 4, 1]]
    assert table.attrs["extras"] == ["mass", "modes", "note", "info", "n_before"]
    assert (table.duration > 0).all()
    assert read_result("run.db").X.tolist() == [[0.5, 3]]


@pytest.mark.parametrize("name", ["f", "cv", "feas", "data", "evaluated", "copy"])
def test_an_extra_output_may_have_the_name_of_an_individuals_attribute(name):
    class Clashing(Simulator):
        def _evaluate(self, x, out, *args, **kwargs):
            out.update({"F": objectives(x), name: 7.0, "mass": 2.0})

    expected = minimize(Simulator(), NSGA2(10), ("n_eval", 30), seed=1)
    np.testing.assert_array_equal(run(Clashing(), NSGA2(10), 30).X, expected.X)
    assert set(read_journal("run.db")[name]) == {7}
    assert set(read_result("run.db").pop.get("mass")) == {2}


@pytest.mark.filterwarnings("error:This run leaves")
def test_a_journal_goes_to_find_subsets_and_seeds_a_run():
    problem = Simulator("log")
    run(problem, MMODEAID(30), 500)
    res, calls = read_result("run.db"), problem.calls()
    F = np.array([objectives(x) for x in calls])
    dominated = ((F[:, None] >= F).all(axis=2) & (F[:, None] > F).any(axis=2)).any(axis=1)
    np.testing.assert_array_equal(res.X, np.array(calls)[~dominated])
    assert len(find_subsets(res)) == 2
    for number, kind in enumerate((MMODEAID, NSGA2), 1):  # starting points cost nothing of the budget
        algorithm = kind(20, sampling=read_result("run.db").pop)
        assert (run(problem, algorithm, 40).F.min(axis=0) <= F.min(axis=0) + 0.01).all()
        assert len(set(problem.calls())) == len(problem.calls()) == 500 + 40 * number


def overwrite(old, new):
    def damage(path):
        assert old in path.read_bytes()
        path.write_bytes(path.read_bytes().replace(old, new))  # the first may be in unused space

    return damage


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: execute("PRAGMA user_version = 4"), "newer format 4"),
        (lambda path: execute("PRAGMA application_id = 0"), "not a journal"),
        (lambda path: execute("DROP TABLE evaluations"), "damaged"),
        (lambda path: path.write_text("x1,x2\n1,2\n"), "not a journal"),
        (lambda path: path.write_text("x"), "not a journal"),
        (lambda path: path.write_bytes(path.read_bytes()[:-5000]), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-4096] + bytes(4096)), "damaged"),
        (overwrite(b'"F":[0.', b'"F":[7.'), "checksum"),
        (overwrite(b'"F":[0.', b'"F":[\xff.'), "damaged"),
        (overwrite(b'"batches"', b'"botches"'), "damaged"),
        (overwrite(b'"n_obj"', b'"n_obk"'), "damaged"),
    ],
)
def test_an_unsound_file_is_refused_and_untouched(tmp_path, spoil, message):
    run(Simulator(), n_eval=30)
    spoil(path := tmp_path / "run.db")
    before = path.read_bytes()
    for use in (lambda: run(Simulator("log")), lambda: read_journal(path)):
        with pytest.raises(ValueError, match=rf"run\.db .*{message}"):
            use()
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (Flaky(), "'Simulator' in the journal, 'Flaky' now"),
        (Simulator(n_var=3), "number of variables"),
        (Simulator(n_ieq_constr=1), "number of inequalities"),
        (Simulator(vtype=int), "kind of x1"),
    ],
)
def test_the_journal_of_another_problem_is_refused_and_untouched(tmp_path, other, message):
    run(Simulator(), n_eval=10)
    before = (tmp_path / "run.db").read_bytes()
    for use in (lambda: run(other), lambda: run(other, NSGA2(10)), lambda: read_result("run.db", other)):
        with pytest.raises(ValueError, match=rf"run\.db .*another problem.*{message}"):
            use()
    assert (tmp_path / "run.db").read_bytes() == before


def test_a_full_disk_gives_a_clear_error_and_an_intact_journal(monkeypatch):
    connect = sqlite3.connect

    def limited(*args, **kwargs):
        db = connect(*args, **kwargs)
        db.execute("PRAGMA max_page_count = 7")
        return db

    problem = Simulator("log")
    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", limited)
        with pytest.raises(OSError, match=r"run\.db: database or disk is full.*intact"):
            run(problem, n_eval=100)
    assert len(read_journal("run.db")) == len(problem.calls()) - 1 > 10
    expected = minimize(Simulator(), MMODEAID(10), ("n_eval", 100), seed=1)
    np.testing.assert_array_equal(run(problem, n_eval=100).X, expected.X)
    assert len(problem.calls()) == 100


@pytest.mark.parametrize("n_refusing", [1, 2])
def test_results_that_the_journals_disk_refuses_are_kept_elsewhere(tmp_path, monkeypatch, n_refusing):
    def append(path, text, sync, original=_spool._append):
        if path.parent == tmp_path or n_refusing == 2:
            raise OSError("No space left on device")
        original(path, text, sync)

    def add(self, records):
        raise OSError("The disk is full.")

    (other_disk := tmp_path / "tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(other_disk))
    problem, X = Simulator("log"), np.eye(2)
    with monkeypatch.context() as patch:
        patch.setattr(_spool, "_append", append)
        patch.setattr(_file.Journal, "add", add)
        with pytest.raises(OSError, match="add these lines" if n_refusing == 2 else "are in .*tmp") as error:
            evaluated(problem, X)
    if n_refusing == 2:
        (tmp_path / "run.db-spool").write_text(str(error.value).partition("\n")[2])
    evaluated(problem, X)
    assert problem.calls() == [(1, 0), (0, 1)]
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["log", "run.db", "tmp"]


def test_a_blocked_journal_names_its_cause_and_drops_nothing_that_had_begun(monkeypatch):
    class Blocking(Simulator):
        def fault(self, x):
            if x[0] == 0:
                wait_for(lambda: (1, 0) in self.calls())
                reader.execute("BEGIN")
                reader.execute("SELECT * FROM run").fetchall()
            else:
                wait_for(lambda: Path("run.db-spool").exists() and len(refusals))
                return "raises"

    def add(self, records, original=_file.Journal.add):
        try:
            original(self, records)
        finally:
            refusals.append(records)

    monkeypatch.setattr(_file, "_LOCK_WAIT_SECONDS", 0.01)
    monkeypatch.setattr(_file.Journal, "add", add)
    problem, X, refusals = Blocking("log"), np.array([[0.0, 0], [1, 0]]), []
    reader = sqlite3.connect("run.db", check_same_thread=False, isolation_level=None)
    with contextlib.closing(reader), ThreadPoolExecutor(2) as pool, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with pytest.raises(OSError, match=r"locked\. Another program.*run\.db-spool"):
            evaluated(problem, X, executor=pool)
    evaluated(problem, X)
    assert len(problem.calls()) == 2
    assert list(read_journal("run.db").status) == ["ok", "failed"]


def test_a_file_system_without_locks_is_named(monkeypatch):
    def lock(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", lock)
    with pytest.raises(OSError, match="does not support locks"):
        run(Simulator())


@pytest.mark.parametrize(("threshold", "level"), [(0, 3), (np.inf, 0)])
def test_the_records_of_a_slow_model_wait_for_the_disk(monkeypatch, threshold, level):
    monkeypatch.setattr(_file, "_SYNC_FROM_SECONDS", threshold)
    with DurableEvaluator("run.db") as evaluator:
        evaluator.eval(Simulator(), Population.new(X=np.eye(2)))
        settings = map(evaluator._session.journal._select, ["PRAGMA synchronous", "PRAGMA fullfsync"])
        assert list(settings) == [[(level,)], [(1,)]]


def test_a_second_run_is_refused_while_the_first_goes_on(monkeypatch):
    def intrude(algorithm):
        if algorithm.has_next():
            with pytest.raises(OSError, match="Another run is using"):
                run(Simulator("log"))
            intrusions.append(len(read_journal("run.db")))

    monkeypatch.setattr(_claim, "_WAIT_SECONDS", 0)
    problem, intrusions = Simulator("log"), []
    run(problem, MMODEAID(10, callback=intrude), 30)
    assert intrusions == [10, 20]
    kept = minimize(problem, NSGA2(10), ("n_gen", 1), seed=1, evaluator=DurableEvaluator("other.db"))
    assert run(problem, n_eval=10, path="other.db").algorithm.evaluator.n_recalled == len(kept.pop)


def test_outputs_are_strict_json_and_come_back_exactly():
    odd = {"low": -np.inf, "text": "NaN", "none": None, "deep": {"k": [np.nan, 1.0]}}

    class Odd(Simulator):
        def _evaluate(self, x, out, *args, **kwargs):
            out.update(F=[np.nan, np.inf] if x[0] else x, info=odd)

    evaluated(Odd(), np.eye(2))
    with contextlib.closing(sqlite3.connect("run.db")) as db:
        for (text,) in db.execute("SELECT outputs FROM evaluations UNION SELECT about FROM parts").fetchall():
            json.loads(text, parse_constant=pytest.fail)
    table = read_journal("run.db")
    np.testing.assert_equal(list(table["info"]), [odd, odd])
    np.testing.assert_equal(table[["f1", "f2"]].to_numpy(), [[np.nan, np.inf], [0, 1]])


def test_a_repeat_is_evaluated_and_recorded_but_answers_no_run():
    class Noisy(Simulator):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = np.add(objectives(x), next(draws))

    draws = itertools.count()
    res = run(Noisy(), n_eval=20)
    with res.algorithm.evaluator as evaluator:
        pop = evaluator.eval(res.problem, Population.new(X=res.X[[0, 0, 0]]), repeat=True)
        assert len(np.unique(pop.get("F"), axis=0)) == 3
        evaluator.eval(res.problem, pop, repeat=True)
    assert next(draws) == evaluator.n_eval == len(read_journal("run.db")) == 26
    assert len(read_result("run.db").pop) == 20
    np.testing.assert_array_equal(run(Noisy(), n_eval=20).F, res.F)


def test_an_empty_journal_reads(tmp_path):
    for problem in (Catalogue(), get_problem("MMF1")):
        with DurableEvaluator(path := tmp_path / f"{problem.name()}.db") as evaluator:
            evaluator.begin(MMODEAIDPlus(), problem)
        assert is_journal(path)
        assert read_journal(path).shape == (0, problem.n_var + 8)
        assert read_result(path).X is None
    assert not any(map(is_journal, [tmp_path, __file__, "missing.db"]))


@pytest.mark.parametrize(
    ("use", "error", "message"),
    [
        (lambda: DurableEvaluator(None), TypeError, "path"),
        (lambda: DurableEvaluator("a", 4), TypeError, "write workers="),
        (lambda: DurableEvaluator("a", workers=0), ValueError, "workers must be at least 1"),
        (lambda: DurableEvaluator("a", workers=2.5), ValueError, "workers must be a whole"),
        (lambda: DurableEvaluator("a", ThreadPoolExecutor(2), workers=2), ValueError, "either workers or"),
        (lambda: DurableEvaluator("a", ThreadPoolExecutor), TypeError, "executor must"),
        (lambda: DurableEvaluator("a", timeout=0), ValueError, "above 0"),
        (lambda: DurableEvaluator("a", timeout="1h"), TypeError, "number"),
        (lambda: run(Simulator(), path="."), OSError, "is a directory"),
        (lambda: run(Simulator(), path="a/b.db"), OSError, "no directory"),
        (lambda: read_journal("a"), FileNotFoundError, "no journal"),
    ],
)
def test_bad_arguments(tmp_path, use, error, message):
    with pytest.raises(error, match=message):
        use()
    assert list(tmp_path.iterdir()) == []
