"""A model's values arrive as it gave them: with reused arrays, its own generators, and gradients."""

import copy
import multiprocessing
import pickle
import random
import subprocess
import sys
from concurrent.futures import Executor, ProcessPoolExecutor
from types import SimpleNamespace

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.parallelization import StarmapParallelization
from simulators import PATIENCE, Simulator, objectives

from pymoo_mmode_aid import MMODEAID, DurableEvaluator, MMODEAIDPlus
from pymoo_mmode_aid._core.outputs import CopyingFunction
from pymoo_mmode_aid.evaluation import read_journal, read_result

pytestmark = [
    pytest.mark.usefixtures("in_a_new_folder"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.skipif(sys.platform == "win32", reason="uses fork"),
]

X = np.column_stack([np.arange(8) / 4, np.zeros(8)])


def forking(n, **options):
    return ProcessPoolExecutor(n, multiprocessing.get_context("fork"), **options)


class Thrifty(Simulator):
    """Writes every design's outputs into the same containers."""

    def __init__(self, make=np.array, **kwargs):
        super().__init__(n_ieq_constr=1, **kwargs)
        self.f, self.g, self.info = make([0.0, 0.0]), np.zeros((1, 3)), {"x": [0, 0]}

    def _evaluate(self, x, out, *args, **kwargs):
        self.f[:], self.g[:], self.info["x"][:] = objectives(x), x[1] - 1, x
        out.update(F=self.f, G=self.g[0, :1], info=self.info)


class ThriftyRows(Problem):
    def __init__(self):
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=1, xl=-2, xu=2)
        self.values, self.infos = np.zeros((300, 3)), [{"x": [0, 0]} for _ in range(300)]

    def _evaluate(self, X, out, *args, **kwargs):
        for row, info, x in zip(self.values, self.infos, X, strict=False):
            row[:], info["x"][:] = [*objectives(x), x[1] - 1], x
        out.update(F=self.values[: len(X), :2], G=self.values[: len(X), 2:], info=self.infos[: len(X)])


def assert_own_outputs(pop):
    designs = pop.get("X")
    np.testing.assert_array_equal(pop.get("F"), [objectives(x) for x in designs])
    np.testing.assert_array_equal(pop.get("G"), designs[:, 1:] - 1)
    np.testing.assert_array_equal([info["x"] for info in pop.get("info")], designs)


@pytest.mark.parametrize("problem", [Thrifty(), Thrifty(list), Thrifty(pd.Series), ThriftyRows()])
@pytest.mark.parametrize("has_journal", [False, True])
def test_a_model_may_reuse_its_outputs(problem, has_journal):
    options = {"evaluator": DurableEvaluator("run.db")} if has_journal else {}
    assert_own_outputs(minimize(problem, MMODEAID(10), ("n_eval", 30), seed=1, **options).pop)


def test_a_model_may_reuse_its_outputs_with_pymoos_evaluator():
    assert_own_outputs(minimize(Thrifty(), MMODEAID(10, evaluator=Evaluator()), ("n_eval", 30), seed=1).pop)


def test_a_model_may_reuse_its_outputs_in_a_runners_processes():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        problem = Thrifty(elementwise_runner=StarmapParallelization(pool.starmap))
        assert_own_outputs(minimize(problem, MMODEAIDPlus(n_offsprings=40), ("n_eval", 320), seed=1).opt)


def test_a_runners_workers_do_not_need_this_package():
    script = (
        "import pickle, sys; sys.modules['pymoo_mmode_aid'] = None\n"
        "sys.stdout.buffer.write(pickle.dumps(pickle.load(sys.stdin.buffer)([2])))"
    )
    packed = cloudpickle.dumps(CopyingFunction(lambda x: {"F": x}))
    assert pickle.loads(subprocess.check_output([sys.executable, "-c", script], input=packed)) == {"F": [2]}


GENERATOR = np.random.default_rng(1)


class MonteCarlo(Simulator):
    """Draws from four generators, and only copies or resets three others."""

    def __init__(self):
        super().__init__()
        self.parts = {"noise": SimpleNamespace(old=np.random.RandomState(1), own=random.Random(1))}
        self.common, self.restored, self.reset, self.start = (np.random.default_rng(7) for _ in range(4))

    def _evaluate(self, x, out, *args, **kwargs):
        noise, state = self.parts["noise"], self.restored.bit_generator.state
        self.reset.bit_generator.state = self.start.bit_generator.state
        out.update(F=x, draws=[source.random() for source in (np.random, GENERATOR, noise.old, noise.own)])
        out["same"] = [source.random() for source in (copy.deepcopy(self.common), self.restored, self.reset)]
        self.restored.bit_generator.state = state


def evaluated(problem, designs=X, path="run.db", **options):
    with DurableEvaluator(path, **options) as evaluator:
        return evaluator.eval(problem, Population.new(X=designs))


class Wrapped(Executor):
    def __init__(self, pool):
        self.submit = pool.submit


@pytest.mark.parametrize("wrap", [lambda pool: pool, Wrapped], ids=["pool", "unknown executor"])
def test_workers_get_fresh_numbers_only_from_the_generators_that_the_model_draws_from(wrap):
    np.random.random()  # noqa: NPY002
    for designs in X[:4], X[4:]:  # as in a script that is run again
        with forking(2) as pool:
            evaluated(MonteCarlo(), designs, executor=wrap(pool))
    table = read_journal("run.db")
    assert len(np.unique(np.vstack(table.draws))) == 4 * len(X)
    assert np.unique(np.vstack(table.same)).tolist() == [np.random.default_rng(7).random()]


@pytest.mark.parametrize("options", [{"timeout": PATIENCE}, {"workers": 1}])
def test_a_single_worker_draws_what_the_script_would(options):
    def values(path, **options):
        np.random.seed(3)  # noqa: NPY002
        GENERATOR.bit_generator.state, problem = np.random.default_rng(1).bit_generator.state, MonteCarlo()
        halves = [evaluated(problem, designs, path, **options) for designs in (X[:4], X[4:])]  # two processes
        return [np.hstack(pop.get("draws", "same")) for pop in halves]

    np.testing.assert_array_equal(values("child.db", **options), values("here.db"))


def test_a_generator_that_an_initializer_seeds_is_left_to_it():
    problem = MonteCarlo()
    with forking(1, initializer=problem.parts["noise"].own.seed, initargs=(5,)) as pool:
        draws, expected = evaluated(problem, executor=pool).get("draws"), random.Random(5)
    assert draws[:, 3].tolist() == [expected.random() for _ in X]


def test_draws_that_the_first_design_did_not_show_are_reported():
    class Sometimes(Simulator):
        rng = np.random.default_rng(0)

        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = [x[0] and self.rng.random(), 0]

    with pytest.warns(RuntimeWarning, match=r"draws from Sometimes\.rng only for some designs"):
        pop = evaluated(Sometimes(), executor=forking(2))
    assert len(np.unique(pop.get("F")[5:, 0])) == 3


class Sloped(Simulator):
    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        out.update(dF=np.outer([1, 2], x), dG=-x)


@pytest.mark.parametrize("workers", [None, 2])
def test_gradients_come_back_from_workers_and_from_the_journal(workers):
    problem = Sloped("log", n_ieq_constr=1)
    fresh, recalled = (evaluated(problem, workers=workers) for _ in range(2))
    read = read_result("run.db").pop
    for pop in fresh, recalled, read:
        np.testing.assert_array_equal(pop.get("dF"), [np.outer([1, 2], x) for x in pop.get("X")])
        np.testing.assert_array_equal(pop.get("dG"), -pop.get("X")[:, None])
    assert len(problem.calls()) == len(read) == len(X)
