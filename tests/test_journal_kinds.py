"""Journals of orders and of conditional variables, as dicts and as arrays."""

import itertools
from functools import partial

import numpy as np
import pytest
from pymoo.core.population import Population
from pymoo.core.variable import Choice, Real
from pymoo.optimize import minimize
from toy_problems import OnDicts, Toy, rows

from pymoo_mmode_aid import MMODEAID, MMODEAIDPlus
from pymoo_mmode_aid.evaluation import DurableEvaluator, minimize_async, read_journal, read_result
from pymoo_mmode_aid.variables import DesignSpace, Ordered, Permutation, When

pytestmark = pytest.mark.usefixtures("in_a_new_folder")

TOUR = Permutation(5, cyclic=True, reversible=True)
Plus = partial(MMODEAIDPlus, surrogate=False)


def objectives(tour, speed):
    length = np.abs(tour - np.roll(tour, 1, axis=-1)).sum(axis=-1)
    return np.stack([length / speed, length * speed], axis=-1)


def as_array(top=3, tour=TOUR):
    vtype = {"wheels": Ordered(options=[2, 4, 8]), "tour": tour, "speed": Real(bounds=(1, top))}
    problem = Toy(lambda X: objectives(X[:, 1:6], X[:, 6]), n_var=7, xl=None, xu=None, vtype=vtype)
    problem.batches.append(np.empty((0, 7)))
    return problem


def as_dicts(top=3, tour=TOUR, ways=("post", "van", "bike"), driven=("van", "bike")):
    variables = {
        "way": Choice(options=list(ways)),
        "tour": When(tour, way=driven),
        "fee": When(Real(bounds=(0, 1e-12)), way="post"),
        "speed": Real(bounds=(1, top)),
    }
    return OnDicts(
        lambda x: objectives(np.arange(9) if x["fee"] is not None else x["tour"], x["speed"]), variables
    )


each_form = pytest.mark.parametrize("make", [as_array, as_dicts])


def run(problem, n_eval, seed=1, Algorithm=MMODEAID, optimise=minimize):
    with DurableEvaluator("run.db") as evaluator:
        return optimise(problem, Algorithm(10), ("n_eval", n_eval), seed=seed, evaluator=evaluator)


def evaluate(problem, designs):
    with DurableEvaluator("run.db") as evaluator:
        return evaluator.eval(problem, Population.new(X=np.array(designs)))


@each_form
@pytest.mark.parametrize("Algorithm", [MMODEAID, Plus])
def test_a_run_resumes_and_pays_only_for_the_rest(make, Algorithm):
    first, again, longer, space = make(), make(), make(), DesignSpace.of(make())
    res = run(first, 40, Algorithm=Algorithm)
    assert np.array_equal(space.encode(run(again, 40, Algorithm=Algorithm).X), space.encode(res.X))
    run(longer, 60, Algorithm=Algorithm)
    assert [len(problem.seen) for problem in (first, again, longer)] == [40, 0, 20]
    paid = space.encode([*first.seen, *longer.seen])
    assert np.array_equal(space.encode(read_result("run.db").pop.get("X")), paid)
    assert list(map(str, read_journal("run.db")["tour"])) == list(map(str, space.variables(paid)["tour"]))


@each_form
@pytest.mark.parametrize(
    ("Algorithm", "optimise"), [(MMODEAID, minimize), (Plus, partial(minimize_async, progress=False))]
)
@pytest.mark.parametrize("top", [2, 5])
def test_another_seed_with_other_bounds_builds_on_what_still_fits(make, Algorithm, optimise, top):
    first, second, space = make(), make(top), DesignSpace.of(make(5))
    run(first, 30)
    res = run(second, 50, 2, Algorithm, optimise)
    old, new = space.encode(first.seen), space.encode(second.seen)
    n_fitting = (old[:, -1] <= top).sum()
    assert (res.algorithm.evaluator.n_recalled, len(new)) == (n_fitting, 50 - n_fitting)
    assert len(read_result("run.db", make(top)).pop) == 50
    assert rows(space.encode(read_result("run.db").pop.get("X"))) == rows(old) | rows(new)


@pytest.mark.parametrize("ways", [("bike", "van", "post"), ("drone", "post", "van", "bike")])
def test_the_options_of_a_condition_may_be_reordered_or_added_to(ways):
    run(as_dicts(), 20)
    problem = as_dicts(ways=ways)
    assert run(problem, 30).algorithm.evaluator.n_recalled == 20
    assert len(read_journal("run.db")) == 30


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (as_array, partial(as_array, tour=Permutation(5)), "the order of tour"),
        (as_dicts, partial(as_dicts, tour=Permutation(6, True, True)), "the order of tour"),
        (as_dicts, partial(as_dicts, driven="van"), "the conditions of tour"),
    ],
)
def test_another_kind_of_order_or_another_condition_is_refused(first, second, message):
    run(first(), 10)
    with pytest.raises(ValueError, match=message):
        run(second(), 20)


@each_form
def test_a_turned_tour_is_evaluated_once_whoever_asks(make):
    problem, tours = (
        make(),
        [np.roll([0, 2, 1, 4, 3], k)[::way] for k, way in itertools.product(range(5), (1, -1))],
    )
    for tour in tours:
        evaluate(
            problem,
            [
                [2, *tour, 1.5]
                if make is as_array
                else {"way": "van", "tour": tour, "fee": None, "speed": 1.5}
            ],
        )
    assert len(problem.seen) == 1


def test_an_idle_value_does_not_blur_a_tiny_real():
    def post(fee):
        return {"way": "post", "tour": None, "fee": fee, "speed": 2.0}

    vans = [{"way": "van", "tour": np.arange(5), "fee": None, "speed": 2.0}]
    evaluate(as_dicts(), [post(1e-13), *vans])
    problem = as_dicts()
    with DurableEvaluator("run.db") as evaluator:
        start = [post(2e-13), post(np.nextafter(1e-13, 1))]
        minimize(problem, MMODEAID(10, sampling=start), ("n_eval", 12), seed=1, evaluator=evaluator)
    assert [x["fee"] for x in problem.seen if x["speed"] == 2] == [2e-13]
