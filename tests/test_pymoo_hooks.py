"""What pymoo's users do to an algorithm: subclass it, edit its population, interrupt it, add outputs."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pymoo.core.population import Population
from pymoo.core.repair import Repair
from pymoo.optimize import minimize
from pymoo.parallelization import JoblibParallelization
from pymoo.util.archive import MultiObjectiveArchive
from toy_problems import ElementwiseTwins, Toy, each_algorithm, rows, twins

from pymoo_mmode_aid import MMODEAID, MMODEAIDPlus, rivals
from pymoo_mmode_aid._core.base import ArrayAlgorithm

with_a_rival = pytest.mark.parametrize("Algorithm", [MMODEAID, MMODEAIDPlus, rivals.MORingPSOSCD])
quiet = pytest.mark.filterwarnings("ignore:An evaluation gave NaN")


def running(Algorithm, problem, n_gen=3, n_eval=400, **options):
    algorithm = Algorithm(20, **options).setup(problem, termination=("n_eval", n_eval), seed=1)
    for _ in range(n_gen):
        algorithm.next()
    return algorithm


@with_a_rival
def test_a_subclass_is_called_in_pymoos_order_and_changes_nothing(Algorithm):
    calls = []

    def logged(name):
        def hook(self, **kwargs):
            calls.append(name)
            return getattr(Algorithm, name)(self, **kwargs)

        return hook

    hooks = ["_initialize_infill", "_initialize_advance", "_infill", "_advance"]
    Logged = type("Logged", (Algorithm,), {name: logged(name) for name in hooks})
    X = minimize(Toy(), Logged(20), ("n_gen", 3), seed=1).X
    assert calls == hooks + hooks[2:]
    assert_array_equal(X, minimize(Toy(), Algorithm(20), ("n_gen", 3), seed=1).X)


@each_algorithm
def test_a_subclass_can_add_trials_and_withhold_results(Algorithm):
    class Mine(Algorithm):
        def _infill(self):
            extra = Population.new(X=[[1 + self.n_gen / 100, 0.0]])
            return Population.merge(extra, super()._infill())

        def _advance(self, infills=None, **kwargs):
            return super()._advance(infills=infills[:1], **kwargs)

    problem = Toy()
    res = minimize(problem, Mine(20), ("n_eval", 355), seed=1)
    assert len(problem.seen) == 355
    later = rows(res.X) - rows(problem.batches[0])
    assert later
    assert later <= {tuple(batch[0]) for batch in problem.batches}


@with_a_rival
@pytest.mark.parametrize("evaluated", [False, True])
@pytest.mark.parametrize("how", ["merge", "assign", "in place"])
def test_a_design_put_into_the_population_takes_effect(Algorithm, how, evaluated):
    best = np.array([[1.5, 0.0]])

    def immigrate(algorithm):
        if algorithm.n_gen != 2:
            return
        new = Population.new(X=best, F=twins(best)) if evaluated else Population.new(X=best)
        if how == "merge":
            algorithm.pop = Population.merge(algorithm.pop, new)
        elif how == "assign":
            algorithm.pop[-1] = new[0]
        else:
            algorithm.pop[-1].X[:] = best[0]
            if evaluated:
                algorithm.pop[-1].F = new[0].F

    problem = Toy()
    res = minimize(problem, Algorithm(20), ("n_gen", 4), seed=1, callback=immigrate)
    assert (1.5, 0) in rows(res.X)
    assert ((1.5, 0) in rows(problem.seen)) != evaluated
    assert_array_equal(res.F, twins(res.X))
    assert res.algorithm.evaluator.n_eval == len(problem.seen)


@with_a_rival
def test_members_taken_out_of_the_population_stay_out(Algorithm):
    algorithm = running(Algorithm, Toy(), n_eval=2000)
    left = algorithm.pop.get("X")[:, 0] < 0
    removed = rows(algorithm.pop[left].get("X"))
    algorithm.pop = algorithm.pop[~left]
    assert removed
    assert not removed & rows(algorithm.result().X)
    algorithm.next()
    assert not removed & rows(algorithm.pop.get("X"))
    algorithm.pop = algorithm.pop.get("X")
    with pytest.raises(TypeError, match=r"Population\.new"):
        algorithm.next()


@with_a_rival
@pytest.mark.parametrize(("batch", "error"), [(1, OSError), (3, KeyboardInterrupt)])
def test_a_batch_that_is_cut_short_is_asked_again(Algorithm, batch, error):
    def fails_once(X):
        if len(problem.batches) == batch:
            raise error
        return twins(X)

    problem = Toy(fails_once)
    algorithm = running(Algorithm, problem, 0, 310, sampling=[[1, 1]])
    with pytest.raises(error):
        algorithm.run()
    X = algorithm.run().X
    assert_array_equal(problem.batches[batch - 1], problem.batches[batch])
    assert_array_equal(X, running(Algorithm, Toy(), 0, 310, sampling=[[1, 1]]).run().X)


def test_results_outlive_an_interrupt_in_the_survival(monkeypatch):
    def interrupt(*args):
        raise KeyboardInterrupt

    problem = Toy()
    algorithm = running(MMODEAID, problem)
    with monkeypatch.context() as patch:
        patch.setattr(MMODEAID, "_absorb", interrupt)
        with pytest.raises(KeyboardInterrupt):
            algorithm.next()
    assert_array_equal(algorithm.run().X, running(MMODEAID, Toy()).run().X)
    assert len(problem.seen) == 400


@quiet
@each_algorithm
@pytest.mark.parametrize("failure", [{"F": np.nan}, {"F": [np.inf]}, {"F": [1, np.nan]}, {"G": np.nan}, {}])
@pytest.mark.parametrize("limit", [0, -3], ids=["some fail", "all fail"])
def test_a_failure_need_not_have_the_shape_of_a_result(Algorithm, failure, limit):
    class Fragile(ElementwiseTwins):
        def _evaluate(self, x, out, *args, **kwargs):
            whole = {"F": twins(x[None])[0], "G": [-1, x[1] - 2], "H": 0, "stress": x}
            out.update(failure if x[0] >= limit else whole)

    problem = Fragile(n_ieq_constr=2, n_eq_constr=1)
    runner = problem.elementwise_runner
    res = minimize(problem, Algorithm(20), ("n_gen", 3), seed=1)
    assert problem.elementwise_runner is runner
    if limit == 0:
        assert (res.X[:, 0] < 0).all()
        assert_array_equal(res.opt.get("stress"), res.X)
    else:
        assert res.X is None


@quiet
@each_algorithm
def test_a_told_failure_may_be_one_nan(Algorithm):
    algorithm = running(Algorithm, Toy(g=twins), 0)
    algorithm.tell([Population.new(X=[[0, 0]])[0].set("F", np.nan)])
    algorithm.tell(Population.new(X=[[1, 0]], F=[[0, 1]], G=[[0]]))
    assert (algorithm.evaluator.n_eval, algorithm.result().X.tolist()) == (2, [[1, 0]])


@quiet
@each_algorithm
def test_an_archive_holds_the_best_results_through_failures_and_checkpoints(Algorithm):
    problem = Toy(left_half_fails)
    archive = MultiObjectiveArchive(max_size=999, truncate_size=500)
    algorithm = pickle.loads(pickle.dumps(running(Algorithm, problem, archive=archive)))
    res = algorithm.run()
    X = algorithm.problem.seen[algorithm.problem.seen[:, 0] >= 0]
    F = twins(X)
    beaten = ((F[:, None] >= F).all(axis=2) & (F[:, None] > F).any(axis=2)).any(axis=1)
    assert rows(res.archive.get("X")) == rows(X[~beaten])
    assert res.archive.max_size == 999


def left_half_fails(X):
    return np.where(X[:, :1] < 0, np.nan, twins(X))


@each_algorithm
@pytest.mark.parametrize("name", ["local", "rank", "crowding", "n_gen"])
def test_a_models_outputs_are_never_overwritten(Algorithm, name):
    problem = Toy()
    problem.functions[name] = lambda X: X[:, 0] + 10
    res = minimize(problem, Algorithm(20), ("n_gen", 4), seed=1)
    again = minimize(problem, Algorithm(20, sampling=res.opt), ("n_gen", 2), seed=1)
    by_hand = running(Algorithm, Toy(), 0)
    for _ in range(3):
        X = (batch := by_hand.ask()).get("X")
        by_hand.tell(batch.set("F", twins(X), name, X[:, 0] + 10))
    for pop in (res.opt, res.pop, again.opt, by_hand.result().opt):
        assert_array_equal(pop.get(name), pop.get("X")[:, 0] + 10)


@each_algorithm
def test_points_a_rounding_error_outside_the_box_are_moved_in(Algorithm):
    problem = Toy(xl=-np.pi, xu=np.pi)
    given = np.array([[3.1416, 0], [0, -3.1416]])
    algorithm = running(Algorithm, problem, 1, sampling=given)
    assert {(np.pi, 0), (0, -np.pi)} <= rows(problem.seen)
    algorithm.tell(Population.new(X=[[3.1416, 1]], F=[[-1, -1]]))
    assert algorithm.result().X.tolist() == [[np.pi, 1]]
    assert given[0, 0] == 3.1416
    with pytest.raises(ValueError, match="out of bounds"):
        running(Algorithm, problem, sampling=[[3.15, 0]])


@each_algorithm
@pytest.mark.filterwarnings("ignore:The problem has a parallel runner")
def test_joblibs_runner_works_with_history_and_checkpoints(Algorithm):
    problem = ElementwiseTwins(elementwise_runner=JoblibParallelization(1))
    algorithm = running(Algorithm, problem, 2, 310, save_history=True)
    resumed = pickle.loads(pickle.dumps(algorithm))
    res = resumed.run()
    assert len(res.history) == resumed.n_gen - 1
    assert_array_equal(res.X, running(Algorithm, ElementwiseTwins(), 0, 310).run().X)


class Probing(ArrayAlgorithm):
    """Proposes tagged rows a hair apart, the first of them again and again."""

    restores_constraints = False

    def _start(self, points):
        self._points, self.absorbed, self.repeats = points, [], []

    def _batch_size(self):
        return 5 + (not self.absorbed) if self._started else None

    def _propose(self):
        tags = np.r_[0, 10 * self.n_gen + np.arange(5)]
        return np.column_stack([1 + 1e-12 * tags, np.ones(6)]), tags

    def _repeated(self, X, tags):
        self.repeats += tags.tolist()

    def _absorb(self, points):
        assert_array_equal(points.X[:, 0], 1 + 1e-12 * points.tags)
        self.absorbed += points.tags.tolist()

    def _population(self):
        return self._points


def test_an_algorithm_with_its_own_constraint_steps_keeps_its_rows_and_tags():
    algorithm = running(Probing, Toy(g=lambda X: X[:, 1]), repair=Repair())
    assert algorithm.absorbed == [0, 20, 21, 22, 23, 24, 30, 31, 32, 33, 34]
    assert algorithm.repeats == [0]


def test_steps_towards_a_constraint_on_many_variables_take_little_memory():
    problem = Toy(g=lambda X: X.mean(axis=1) - 0.4, n_var=2000, xl=0.0, xu=1.0)
    tracemalloc.start()
    minimize(problem, MMODEAID(60), ("n_eval", 300), seed=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    assert problem.seen.mean(axis=1).min() < 0.44  # nine standard deviations from a random point
