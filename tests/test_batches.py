"""Batches of the size that the user's workers need, and generations that terminations can use."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.termination import NoTermination, Termination
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.optimize import minimize
from toy_problems import ElementwiseTwins, OnDicts, Toy, each_algorithm, rows, twins

from pymoo_mmode_aid import MMODEAIDPlus, find_subsets

pytestmark = pytest.mark.filterwarnings("ignore:An evaluation gave NaN")

PROBLEMS = {
    "reals": Toy,
    "many reals": lambda: Toy(n_var=40),
    "integers": lambda: Toy(lambda X: twins(X / 10), xl=-30, xu=30, vtype=int),
    "a constraint": lambda: Toy(g=lambda X: 0.5 - X[:, 1]),
    "failures": lambda: Toy(lambda X: np.where(X[:, 1:] > 0.5, np.nan, twins(X))),
    "one objective": lambda: Toy(lambda X: twins(X)[:, 0], n_obj=1),
}


def sizes(problem):
    return [len(batch) for batch in problem.batches]


@pytest.mark.parametrize("kind", PROBLEMS)
@pytest.mark.parametrize(("width", "pop_size"), [(7, None), (90, 20)])
def test_every_batch_is_full_and_new_until_the_budget_ends(kind, width, pop_size):
    problem = PROBLEMS[kind]()
    res = minimize(problem, MMODEAIDPlus(pop_size, n_offsprings=width), ("n_eval", 400), seed=1)
    assert sizes(problem) == [width] * (400 // width) + [400 % width]
    assert len(rows(problem.seen)) == 400
    assert len(res.opt) <= res.algorithm.pop_size


def test_the_surrogate_fills_batches_too():
    minimize(problem := Toy(), MMODEAIDPlus(n_offsprings=8), ("n_eval", 24), seed=1)
    assert sizes(problem) == [8, 8, 8]


def test_only_the_end_of_a_discrete_space_cuts_a_batch_short():
    minimize(problem := Toy(vtype=int), MMODEAIDPlus(n_offsprings=20), ("n_eval", 1000), seed=1)
    assert sizes(problem) == [20, 20, 9]


@each_algorithm
def test_ask_gives_any_number_of_new_designs_whatever_is_under_way(Algorithm):
    variables = {
        "x": Real(bounds=(-3, 3)),
        "n": Integer(bounds=(0, 9)),
        "c": Choice(options=["a", "b"]),
        "b": Binary(),
    }
    problem = OnDicts(lambda x: twins(np.array([[x["x"], x["n"] - 4]]))[0] + x["b"], variables)
    algorithm, rng = Algorithm().setup(problem, termination=NoTermination(), seed=1), np.random.default_rng(1)
    asked, waiting = [], []
    for n in [1, 900, *rng.integers(1, 40, 25)]:
        batch = algorithm.ask(n)
        assert len(batch) == n
        asked += [tuple(member.X.values()) for member in batch]
        waiting = list(rng.permutation([*waiting, *batch]))
        algorithm.tell(Evaluator().eval(problem, Population(waiting[5:])))
        del waiting[5:]
    assert len(set(asked)) == len(asked)


def test_starting_points_go_out_in_batches_of_that_size():
    start = np.random.default_rng(0).uniform(-3, 3, (25, 2))
    algorithm = MMODEAIDPlus(n_offsprings=10, sampling=start, surrogate=False)
    minimize(problem := Toy(), algorithm, ("n_eval", 50), seed=1)
    assert sizes(problem) == [10] * 5
    assert_array_equal(problem.seen[:25], start)


@pytest.mark.parametrize("width", [0, -3, 2.5, "8", True])
def test_a_width_must_be_a_positive_whole_number(width):
    with pytest.raises((ValueError, TypeError), match="n_offsprings"):
        MMODEAIDPlus(n_offsprings=width)
    with pytest.raises((ValueError, TypeError), match="n must"):
        MMODEAIDPlus().setup(Toy()).ask(width)


def test_any_evaluator_can_declare_its_workers():
    evaluator = Evaluator()
    evaluator.n_workers = 12
    minimize(problem := Toy(), MMODEAIDPlus(), ("n_eval", 600), seed=1, evaluator=evaluator)
    assert all(size % 12 == 0 for size in sizes(problem))


@pytest.mark.parametrize(("options", "n_warnings"), [({}, 1), ({"n_offsprings": 8}, 0)])
def test_a_parallel_runner_is_filled_or_gets_one_warning(options, n_warnings):
    problem = ElementwiseTwins(elementwise_runner=lambda f, X: [f(x) for x in X])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        minimize(problem, MMODEAIDPlus(surrogate=False, **options), ("n_eval", 40), seed=1)
    assert ["n_offsprings" in str(warning.message) for warning in caught] == [True] * n_warnings


@pytest.mark.parametrize("width", [None, 1, 30])
def test_a_generation_holds_about_a_population_whatever_the_batches(width):
    seen = []
    options = {"seed": 1, "callback": lambda algorithm: seen.append(algorithm.off.get("X"))}
    minimize(problem := Toy(), MMODEAIDPlus(40, n_offsprings=width), ("n_eval", 450), **options)
    assert len(seen) in (12, 13)
    assert_array_equal(np.vstack(seen), problem.seen)


def test_a_termination_of_the_users_own_sees_few_generations():
    class Impatient(Termination):
        def _update(self, algorithm):
            return algorithm.n_gen / 4

    assert 600 <= minimize(Toy(), MMODEAIDPlus(), Impatient(), seed=1).algorithm.evaluator.n_eval < 800


@pytest.mark.parametrize(
    ("keyword", "advice"),
    [("eliminate_duplicates", "Leave it out"), ("mating", "MMODEAID"), ("crossover", "repair=")],
)
def test_pymoos_other_keywords_say_what_to_do_instead(keyword, advice):
    with pytest.raises(TypeError, match=f"{keyword}.*{advice}"):
        MMODEAIDPlus(**{keyword: None})


def test_few_rounds_find_both_families_and_a_checkpoint_changes_nothing():
    algorithm = MMODEAIDPlus(n_offsprings=40).setup(Toy(n_var=3), termination=("n_eval", 1000), seed=1)
    for _ in range(6):
        algorithm.next()
    loaded = pickle.loads(pickle.dumps(algorithm))
    assert_array_equal(loaded.run().X, (res := algorithm.run()).X)
    assert sorted(np.sign(family.X[:, 0]).mean() for family in find_subsets(res)) == [-1, 1]


def test_results_that_never_come_make_no_walls():
    problem = Toy(lambda X: twins(X + np.array([1.5, 0])), xl=-1.0, xu=1.0)  # convex, so with one family
    algorithm = MMODEAIDPlus(n_offsprings=10).setup(problem, termination=("n_eval", 1500), seed=1)
    rng = np.random.default_rng(1)
    while algorithm.has_next():
        batch = algorithm.ask()
        algorithm.tell(Evaluator().eval(problem, batch[rng.random(len(batch)) > 0.03]))
    assert len(algorithm._run.known.graph) > 3
    assert len(algorithm._run.known.graph.pairs(False)) == 0
