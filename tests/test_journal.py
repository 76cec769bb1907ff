"""DurableEvaluator in one process: resuming, failures, reading, and journals that are refused."""

import contextlib
import copy
import dataclasses
import pickle
import sqlite3
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2, RankAndCrowding
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Binary, Choice, Integer
from pymoo.optimize import minimize
from simulators import Flaky, Simulator, Stopped, objectives

from pymoo_mmode_aid import MMODEAID, MMODEAIDPlus, find_subsets, get_problem
from pymoo_mmode_aid.evaluation import DurableEvaluator, is_journal, read_journal, read_result
from pymoo_mmode_aid.variables import LogReal, Ordered, Periodic

pytestmark = pytest.mark.filterwarnings("ignore:An evaluation")

ALGORITHMS = {
    "plus": lambda: MMODEAIDPlus(10),
    "paper": lambda: MMODEAID(10),
    "nsga2": lambda: NSGA2(10),
    "moead": lambda: MOEAD(np.linspace([0, 1], [1, 0], 10), n_neighbors=4),
}


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(problem, algorithm=None, n_eval=60, seed=1, path="run.db", **options):
    evaluator = DurableEvaluator(path, **options)
    return minimize(
        problem, algorithm or MMODEAIDPlus(10), ("n_eval", n_eval), seed=seed, evaluator=evaluator
    )


def evaluated(problem, X, **options):
    with DurableEvaluator("run.db", **options) as evaluator:
        return evaluator.eval(problem, Population.new(X=X))


def execute(statement):
    with contextlib.closing(sqlite3.connect("run.db")) as db, db:
        db.execute(statement)


@pytest.mark.filterwarnings("error:This run leaves")
@pytest.mark.parametrize("name", ALGORITHMS)
def test_an_interrupted_run_ends_as_one_without_a_journal(name):
    for at in (1, 7, 34):
        with pytest.raises(KeyboardInterrupt):
            run(Stopped("log", at), ALGORITHMS[name]())
    res = run(Stopped("log"), ALGORITHMS[name]())
    expected = minimize(Simulator("plain"), ALGORITHMS[name](), ("n_eval", 60), seed=1)
    np.testing.assert_array_equal(res.X, expected.X)
    np.testing.assert_array_equal(res.F, expected.F)
    assert res.algorithm.evaluator.n_eval == 60
    assert len(res.problem.calls()) == len(set(expected.problem.calls())) + 3  # those interrupted


@pytest.mark.parametrize("name", ["plus", "nsga2"])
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


def test_a_run_that_cannot_resume_says_so():
    run(Simulator())
    with pytest.warns(RuntimeWarning, match="may never use 60 of its evaluations"):
        run(Simulator(), seed=2)


@pytest.mark.parametrize("name", ["plus", "nsga2"])
@pytest.mark.parametrize("n_ieq_constr", [0, 1])
def test_failures_are_recorded_kept_out_of_the_result_and_not_repeated(name, n_ieq_constr):
    problem = Flaky("log", n_ieq_constr=n_ieq_constr)
    with pytest.warns(RuntimeWarning, match="the mesh is tangled"):
        res = run(problem, ALGORITHMS[name]())
    np.testing.assert_array_equal(res.X, run(problem, ALGORITHMS[name]()).X)
    table = read_journal("run.db")
    failed = table[table.status != "ok"]
    assert len(problem.calls()) == len(table) == 60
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
        for n_calls in (10, 20):
            with pytest.raises(RuntimeError, match=r"(?s)first 10 evaluations.*simulators.py.*is tangled"):
                run(Simulator("log"), MMODEAIDPlus(6))
            assert len(Simulator("log").calls()) == n_calls
    assert len(read_journal("run.db")) == 10
    assert read_result("run.db").X is None
    np.testing.assert_array_equal(run(Simulator()).X, run(Simulator(), path="new.db").X)


@pytest.mark.parametrize("fault", ["exits", "raises"])
def test_a_resumed_run_stops_if_all_fail_in_a_new_way(monkeypatch, fault):
    X = np.random.default_rng(1).uniform(-2, 2, (50, 2))
    evaluated(Flaky(), X[:20])
    with monkeypatch.context() as patch:
        patch.setattr(Flaky, "fault", lambda self, x: fault)
        with (
            pytest.raises(RuntimeError, match="SystemExit") if fault == "exits" else contextlib.nullcontext()
        ):
            evaluated(Flaky(), X)
    evaluated(problem := Flaky("log"), X)
    assert problem.calls() == (list(map(tuple, X[20:])) if fault == "exits" else [])


@pytest.mark.parametrize(("fault", "patience"), [("nan", 10), ("raises", 13)])
def test_the_run_goes_on_if_the_model_answers_or_patience_lasts(fault, patience):
    X = np.column_stack([np.arange(13) / 8, np.zeros(13)])
    pop = evaluated(Simulator(faults=dict.fromkeys(X[:12, 0], fault)), X, patience=patience)
    assert pop[-1].F.tolist() == [1, 0]


def test_copies_history_and_checkpoints():
    expected = minimize(Simulator(), MMODEAIDPlus(10), ("n_eval", 60), seed=1)
    with ThreadPoolExecutor(2) as pool:
        algorithm = MMODEAIDPlus(10, evaluator=DurableEvaluator("run.db", pool))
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
    pass


class Catalogue(ElementwiseProblem):
    def __init__(self):
        variables = {
            "metal": Choice(options=[Metal(2.7), Metal(7.8)]),
            "law": Choice(options=[abs, round, None]),
            "part": Choice(options=[Nameless(), Nameless()]),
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


@pytest.mark.parametrize("algorithm", [MixedVariableGA(10, survival=RankAndCrowding()), MMODEAIDPlus(10)])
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
    for algorithm in (MMODEAIDPlus(20, sampling=res.pop), NSGA2(20, sampling=res.pop)):
        assert (run(problem, algorithm, 520).F.min(axis=0) <= F.min(axis=0) + 0.01).all()
    assert len(set(problem.calls())) == len(problem.calls())


def overwrite(old, new):
    def damage(path):
        assert old in path.read_bytes()
        path.write_bytes(path.read_bytes().replace(old, new))  # the first may be in unused space

    return damage


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: execute("PRAGMA user_version = 2"), "newer format 2"),
        (lambda path: execute("PRAGMA application_id = 0"), "not a journal"),
        (lambda path: execute("DROP TABLE evaluations"), "damaged"),
        (lambda path: path.write_text("x1,x2\n1,2\n"), "not a journal"),
        (lambda path: path.write_text("x"), "not a journal"),
        (lambda path: path.write_bytes(path.read_bytes()[:-5000]), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-4096] + bytes(4096)), "damaged"),
        (overwrite(b'"F":[0.', b'"F":[7.'), "checksum"),
        (overwrite(b'"F":[0.', b'"F":[\xff.'), "damaged"),
        (overwrite(b'"n_obj"', b'"n_obk"'), "damaged"),
    ],
)
def test_an_unsound_file_is_refused_and_untouched(tmp_path, spoil, message):
    run(Simulator())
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
        (Simulator(xu=3), "bounds of x1"),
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


def test_a_changed_parameter_is_pointed_out():
    problem = Simulator()
    problem.load = 1.0
    run(problem, n_eval=10)
    problem.load = 2.5
    with pytest.warns(RuntimeWarning, match=r"problem\.load: 1\.0 in the journal, 2\.5 now"):
        run(problem, n_eval=10)


def test_a_full_disk_gives_a_clear_error_and_an_intact_journal(monkeypatch):
    connect = sqlite3.connect

    def limited(*args, **kwargs):
        db = connect(*args, **kwargs)
        db.execute("PRAGMA max_page_count = 6")
        return db

    problem = Simulator("log")
    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", limited)
        with pytest.raises(OSError, match=r"run\.db: database or disk is full.*intact"):
            run(problem, n_eval=100)
    assert len(read_journal("run.db")) == len(problem.calls()) - 1 > 10
    expected = minimize(Simulator(), MMODEAIDPlus(10), ("n_eval", 100), seed=1)
    np.testing.assert_array_equal(run(problem, n_eval=100).X, expected.X)
    assert len(problem.calls()) == 100


def test_an_empty_journal_reads(tmp_path):
    for problem in (Catalogue(), get_problem("MMF1")):
        with DurableEvaluator(path := tmp_path / f"{problem.name()}.db") as evaluator:
            evaluator.begin(MMODEAIDPlus(), problem)
        assert is_journal(path)
        assert read_journal(path).shape == (0, problem.n_var + 7)
        assert read_result(path).X is None
    assert not any(map(is_journal, [tmp_path, __file__, "missing.db"]))


@pytest.mark.parametrize(
    ("use", "error", "message"),
    [
        (lambda: DurableEvaluator(None), TypeError, "path"),
        (lambda: DurableEvaluator("a", 4), TypeError, "ProcessPoolExecutor"),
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
