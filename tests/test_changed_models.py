"""A journal notices a changed model, never mixes up options, and keeps answers' evaluations apart."""

import contextlib
import dataclasses
import functools
import json
import sqlite3
import sys
import types
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair
from pymoo.core.variable import Choice, Real
from pymoo.optimize import minimize
from pymoo.problems.multi.omnitest import OmniTest
from simulators import Simulator

from pymoo_mmode_aid import MMODEAID, DurableEvaluator, MMODEAIDPlus, get_problem, robustness, shortlist
from pymoo_mmode_aid.evaluation import minimize_async, read_journal, read_result
from pymoo_mmode_aid.evaluation._journal import _file, _fingerprint, _labels, _schema

pytestmark = [pytest.mark.usefixtures("in_a_new_folder"), pytest.mark.filterwarnings("error")]

SCRIPT = """
import functools
from types import SimpleNamespace
import numpy as np
import physics
from pymoo.core.problem import ElementwiseProblem

GRAVITY, BUDGET, calls = 9.81, 100, []

@functools.cache
def drag(speed, power=2):
    return 0.5 * speed**power

def scaled(factor):
    return lambda value: factor * value

class Solver:
    def __init__(self):
        self.tolerance, self.n_calls = 1e-3, 0

    def solve(self, x):
        self.n_calls += 1
        return [value + 11 for value in x]

class Base(ElementwiseProblem):
    safety = 1.5

    @property
    def margin(self):
        return self.safety - 1

class Part(Base):
    def __init__(self):
        super().__init__(n_var=2, n_obj=2, xl=0, xu=4, alloy="steel")
        self.solver, self._scale, self.rng = Solver(), scaled(7), np.random.default_rng(12)
        self.site = SimpleNamespace(wind={"gust": [30, (1, 20)]})

    def _evaluate(self, x, out):
        "Mass and drag."
        calls.append(x)
        a, b = self.solver.solve(x)
        if a > 50:
            a = 0
            b = 0
        out["F"] = [GRAVITY * a * self.margin, self._scale(drag(b)) + physics.lift(a) + np.sin(a)]

problem = Part()
"""
PHYSICS = "DENSITY = 1.2\ndef lift(speed):\n    return DENSITY * speed"


@pytest.fixture
def edited(monkeypatch):
    """Return a function that makes the script's problem as a notebook would, after an edit."""

    def make(old="", new=""):
        assert old in SCRIPT + PHYSICS
        for name, text in ("physics", PHYSICS), ("notebook", SCRIPT):
            monkeypatch.setitem(sys.modules, name, module := types.ModuleType(name))
            exec(text.replace(old, new), vars(module))
        return module.problem

    return make


def run(problem, n_eval=8, algorithm=None, optimise=minimize, seed=1):
    options = {"evaluator": DurableEvaluator("run.db"), "seed": seed, "progress": False}
    return optimise(problem, algorithm or MMODEAID(4), ("n_eval", n_eval), **options)


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("GRAVITY * a", "GRAVITY / a", "the code of problem._evaluate"),
        ("np.sin", "np.cos", "the code of problem._evaluate"),
        ("            b = 0", "        b = 0", "the code of problem._evaluate"),
        ("safety - 1", "safety - 2", "the code of problem.margin"),
        ("value + 11", "value + 13", "the code of problem.solver.solve"),
        ("0.5 * speed", "0.6 * speed", "the code of drag in problem._evaluate"),
        ("DENSITY * speed", "DENSITY + speed", "the code of physics.lift in"),
        ("default_rng(12)", "default_rng(13)", "the code of problem.__init__"),
        ("power=2", "power=3", "the defaults in drag"),
        ("9.81", "1.62", "GRAVITY in problem._evaluate: 9.81 in the journal, 1.62 now"),
        ("1.2", "1.3", "DENSITY in physics.lift in problem._evaluate: 1.2 in the journal, 1.3 now"),
        ("safety = 1.5", "safety = 2", "problem.safety: 1.5 in the journal, 2 now"),
        ("= Part()", "= Part(); problem.safety = 3", "problem.safety: 1.5 in the journal, 3 now"),
        ("1e-3", "1e-4", "problem.solver.tolerance: 0.001 in the journal, 0.0001 now"),
        ("scaled(7)", "scaled(8)", "factor in problem._scale: 7 in the journal, 8 now"),
        ("(1, 20)", "(1, 21)", "problem.site.wind['gust']: [30, [1, 20]] in the journal, [30, [1, 21]] now"),
        ('"steel"', '"brass"', "problem.data['alloy']"),
    ],
)
def test_an_edit_is_named_at_every_later_run(edited, old, new, named):
    run(edited())
    for n_eval in 12, 12:
        with pytest.warns(RuntimeWarning, match="has changed.*use a new file.*outside program") as caught:
            run(edited(old, new), n_eval)
        assert [named in str(warning.message) for warning in caught] == [True]
    with pytest.warns(RuntimeWarning, match="has changed"):
        read_result("run.db", edited())  # the journal now holds results of both


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        ("Mass and drag.", "Weight and drag."),
        ('        "Mass and drag."\n', "\n        # Nothing yet.\n\n"),
        ("[GRAVITY * a * self.margin, ", "[\n(GRAVITY * a) * self.margin,\n"),
        ("9.81, 100", "9.81, 200"),
        ("xu=4", "xu=5"),
        ("import numpy as np", "np = __import__('numpy')"),
    ],
)
def test_what_cannot_change_a_result_is_passed_over(edited, old, new):
    run(edited())
    assert run(edited(old, new), 12).algorithm.evaluator.n_recalled == 8


@pytest.mark.parametrize("kind", [MMODEAID, NSGA2])
def test_counters_are_no_changes_but_an_attribute_set_between_runs_is(edited, kind):
    problem = edited()
    for n_eval in 8, 12:
        res = run(problem, n_eval, kind(4))
    run(edited(), 16, kind(4))
    res.algorithm.evaluator.eval(problem, Population.new(X=np.ones((1, 2))))
    problem.solver.tolerance = 1
    with pytest.warns(RuntimeWarning, match=r"\(problem.solver.tolerance: 0.001 in the journal, 1 now\)"):
        res.algorithm.evaluator.eval(problem, Population.new(X=np.ones((1, 2))))


@dataclasses.dataclass(slots=True)
class Slotted:
    value: float


@pytest.mark.parametrize(
    "make",
    [
        lambda v: None if v == 1 else v,
        lambda v: np.r_[np.zeros(10_000), v],
        lambda v: [*range(10_000), v],
        lambda v: dict.fromkeys(range(500), 0) | {250: v},
        lambda v: {(0, 1): v},
        lambda v: {"a", str(v)},
        lambda v: [Slotted(0), Slotted(v)],
        lambda v: pd.DataFrame({"name": ["a", "b"], "price": [0, v]}),
        lambda v: Path(f"mesh{v}.inp"),
        lambda v: functools.partial(max, v),
        lambda v: [np.sin, np.cos][v - 1],
        lambda v: OmniTest(n_var=2) if v == 1 else get_problem("MMF1"),
    ],
)
def test_a_changed_attribute_of_any_plain_kind_is_noticed(make):
    def problem(value):
        made = Simulator()
        made.load, made.itself = make(value), made
        return made

    for n_eval in 4, 8:
        run(problem(1), n_eval)
    with pytest.warns(RuntimeWarning, match=r"\(problem\.load"):
        run(problem(2))


def test_objects_that_resist_being_read_do_not_stop_the_run():
    class Prickly:
        def __getattr__(self, name):
            raise RuntimeError("not connected")

        def __call__(self):
            pass

    problem = Simulator()
    problem.client, problem.many = Prickly(), [object()] * 100_000
    problem.deep = functools.reduce(lambda inner, _: [inner], range(2000), [])
    for n_recalled in 0, 8:
        assert run(problem).algorithm.evaluator.n_recalled == n_recalled


def test_text_is_not_stored():
    (problem := Simulator()).password = "hunter2"
    run(problem)
    assert b"hunter2" not in Path("run.db").read_bytes()


def test_code_of_another_python_is_not_called_changed(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_fingerprint, "CODE", "code of Python 2.7 ")
        run(Simulator())
    with pytest.warns(RuntimeWarning, match=r"\(perhaps its code, which cannot be compared[^;]*\)\. These"):
        run(Simulator())


def as_format_2(parameters):
    """Turn the journal into one of release 0.3, which had some attributes in its head and no fingerprint."""
    with contextlib.closing(sqlite3.connect("run.db")) as db, db:
        [(head, seed)] = db.execute("SELECT problem, seed FROM run")
        head = json.dumps(json.loads(head) | {"parameters": parameters})
        db.execute("UPDATE run SET problem = ?, checksum = ?", (head, _file._checksum((head, seed))))
        db.executescript(
            "DELETE FROM parts; ALTER TABLE evaluations DROP for_answer; PRAGMA user_version = 2"
        )


def test_the_attributes_in_an_older_journal_are_still_compared():
    problem = Simulator()
    problem.load, problem.sizes, problem.alloy = np.float64(1), np.array([2, 3]), {"name": "steel"}
    run(problem)
    as_format_2({"load": 1.0, "sizes": [2, 3], "alloy": {"name": "steel"}})
    assert run(problem).algorithm.evaluator.n_recalled == 8
    problem.load = 2.5
    with pytest.warns(RuntimeWarning, match=r"\(problem\.load: 1\.0 in the journal, 2\.5 now\)"):
        run(problem)


class Metal:
    def __init__(self, price):
        self.price = price


class Rod(ElementwiseProblem):
    def __init__(self, metals, price=lambda metal: metal.price):
        super().__init__(vars={"metal": Choice(options=metals), "d": Real(bounds=(1, 2))}, n_obj=2)
        self.price = price

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = [self.price(x["metal"]) * x["d"], 1 / x["d"]]


def assert_true_costs(res):
    assert res.pop.get("F")[:, 0].tolist() == [
        res.problem.price(x["metal"]) * x["d"] for x in res.pop.get("X")
    ]


@pytest.mark.parametrize(
    ("make", "price"),
    [
        (lambda: [Metal(1), Metal(100), Metal(5)], lambda metal: metal.price),
        (lambda: [lambda: 1, lambda: 100], lambda law: law()),
        (lambda: [np.r_[np.zeros(600), p, np.zeros(600)] for p in (1, 100)], np.sum),
    ],
    ids=["objects", "functions", "arrays that print alike"],
)
def test_reordered_options_keep_their_results(make, price):
    run(Rod(make(), price), 20)
    res = run(Rod(make()[::-1], price), 24)
    assert res.algorithm.evaluator.n_recalled == 20
    assert_true_costs(res)
    assert_true_costs(read_result("run.db", Rod(make()[::-1], price)))


def test_an_edited_option_is_another_option_or_is_named():
    run(Rod([Metal(1), Metal(100)]), 20)
    assert_true_costs(run(Rod([Metal(2), Metal(100)]), 24))
    Path("run.db").unlink()
    run(Rod([Metal(1)]))
    with pytest.warns(RuntimeWarning, match=r"metal.*\.price: 1 in the journal, 2 now"):
        run(Rod([Metal(2)]))


def test_options_that_are_alike_are_matched_only_as_the_very_same_objects():
    def rod(order, steel, gold):
        return Rod([steel, gold][::order], lambda metal: 1 if metal is steel else 100)

    metals = object(), object()
    for order, options, n_recalled in (1, metals, 0), (-1, metals, 20), (-1, (object(), object()), 0):
        with pytest.warns(RuntimeWarning, match="cannot tell some options of metal apart"):
            res = run(rod(order, *options), 20)
        assert res.algorithm.evaluator.n_recalled == n_recalled
        assert_true_costs(res)


def test_an_older_journal_with_numbered_options_resumes_with_a_warning(monkeypatch):
    with monkeypatch.context() as patch, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        patch.setattr(_schema, "labels_of", _labels.numbered)
        run(Rod([Metal(1), Metal(100)]))
    as_format_2({})
    assert len(read_journal("run.db")) == 8
    with pytest.warns(RuntimeWarning, match="options of metal only by their positions"):
        assert run(Rod([Metal(1), Metal(100)]), 12).algorithm.evaluator.n_recalled == 8
    with pytest.raises(ValueError, match="the options of metal"):
        run(Rod([Metal(1), Metal(100), Metal(5)]))


class Quarters(Repair):
    def _do(self, problem, X, **kwargs):
        return np.column_stack([np.round(4 * X[:, 0]) / 4, X[:, 1]])


@pytest.mark.parametrize("optimise", [minimize, minimize_async])
def test_the_evaluations_of_answers_are_kept_but_are_neither_designs_nor_budget(optimise):
    def script(n_eval):
        res = run(problem, n_eval, MMODEAIDPlus(repair=Quarters()), optimise)
        n_calls = len(problem.calls())
        options = shortlist(res, "f1", limits={"f2": (None, 0.3)}, n_eval=20)
        n_samples = robustness(options, {"x1": 0.03}, n_samples=8).n_eval
        assert res.algorithm.evaluator.n_eval == n_eval
        return res, n_calls, n_samples

    problem = Simulator("log")
    n_samples, n_more = script(310)[2], len(problem.calls()) - 310
    assert n_more >= n_samples > 0
    assert script(310)[1] == len(problem.calls()) == 310 + n_more
    assert list(read_journal("run.db").for_answer) == [False] * 310 + [True] * n_more
    assert len(read_result("run.db").pop) == 310
    res = script(350)[0]
    assert (~read_journal("run.db").for_answer).sum() == 350
    assert (res.X[:, 0] % 0.25 == 0).all()


@pytest.mark.parametrize("optimise", [minimize, minimize_async])
def test_a_search_that_asks_for_an_answers_design_gets_it_for_nothing(optimise):
    problem, grid = Simulator("log", vtype=int), np.mgrid[-2:3, -2:3].reshape(2, -1).T
    with DurableEvaluator("run.db") as evaluator:
        evaluator.eval(problem, Population.new(X=grid), for_answer=True)
    first, again = (run(problem, 12, optimise=optimise) for _ in range(2))
    np.testing.assert_array_equal(first.X, again.X)
    assert (len(problem.calls()), len(read_result("run.db").pop), len(read_journal("run.db"))) == (25, 12, 25)


def test_an_answer_takes_nothing_from_the_budget_of_a_run_that_is_extended():
    res = minimize(problem := Simulator("log"), MMODEAID(10), ("n_eval", 40), seed=1)
    robustness(shortlist(res, "f1", n=1), {"x1": 0.03}, n_samples=8)
    res.algorithm.termination = ("n_eval", 60)
    res.algorithm.run()
    assert len(problem.calls()) == 60 + 8
