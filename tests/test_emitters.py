"""The contract that every emitter keeps, and the scheduler that shares the evaluations among them."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymoo.core.termination import NoTermination
from pymoo.core.variable import Integer, Real
from searching import Bench
from toy_problems import OnDicts

from pymoo_mmode_aid import MMODEAIDPlus
from pymoo_mmode_aid.plus._flight import Flight, Means, View
from pymoo_mmode_aid.plus._scheduler import Scheduler


def model(x):
    """Two values of n tie, each with a family at y = 0.3 and one at y = -0.3 that lags but is wider."""
    rise = 5 * (abs(x["y"]) - 0.3) ** 2 + 0.1 * (x["y"] < 0) + (abs(x["n"] - 3) - 1) ** 2
    return [x["x"] + rise, 1 - x["x"] + rise]


def make_problem():
    variables = {"x": Real(bounds=(0, 1)), "y": Real(bounds=(-1, 0.45)), "n": Integer(bounds=(0, 6))}
    return OnDicts(model, variables, g=lambda x: 0.05 - abs(x["x"] - 0.5))


def run_without(*names):
    algorithm = MMODEAIDPlus(surrogate=True)
    algorithm._without = names
    algorithm.setup(make_problem(), termination=NoTermination(), seed=1).next()
    return algorithm


NAMES = list(run_without()._run.emitters)


def first_plan(name):
    """Return a run whose other emitters have left this one some work, and its plan."""
    emitter = run_without()._run.emitters[name]
    algorithm = run_without(name, "surrogate")
    run = algorithm._run
    if hasattr(emitter, "_population"):
        emitter._population = run.population
    while algorithm.evaluator.n_eval < 3000:
        algorithm.next()
        before = pickle.dumps(run.known.to_arrays())
        if run.known.standing is not None and (plan := emitter.ask(run.known, set(), 5)) is not None:
            assert pickle.dumps(run.known.to_arrays()) == before
            return run.known, emitter, plan
    pytest.fail(f"{name} never had any work")


@pytest.mark.parametrize("name", NAMES)
def test_an_emitter_keeps_the_contract(name):
    """It changes nothing, asks for points in the cube, survives a checkpoint, and reports a gain."""
    known, emitter, plan = first_plan(name)
    bench = Bench(make_problem())
    bench.known = known
    if plan.key is not None:
        other = copy.deepcopy(emitter).ask(known, {plan.key}, 5)
        assert other is None or other.key != plan.key
    graph, flight = pickle.dumps(known.graph.to_arrays()), Flight(plan, View(known, 0, Means(1e-4)))
    for step in range(1000):
        if flight.has_ended:
            break
        told = bench.evaluate(flight.wanted)
        loaded = pickle.loads(pickle.dumps(flight)) if step in (0, 2) else None
        flight.tell(told)
        if loaded is not None:
            loaded.tell(told)
            assert loaded.has_ended == flight.has_ended
            assert_array_equal(loaded.wanted, flight.wanted)
    assert flight.has_ended
    assert pickle.dumps(known.graph.to_arrays()) == graph
    assert 0 <= emitter.tell(known, flight.finding, known.learn(flight.finding)) < np.inf
    assert emitter.cost(known) > 0


def spent_by(costs, gains, maturity, busy=(True, True, True), weights=(1, 1, 2)):
    scheduler, spent = Scheduler(costs, [1, 1, 1]), np.zeros(3)
    while spent.sum() < 20_000:
        arm = next(arm for arm in scheduler.turns(weights, maturity) if busy[arm])
        scheduler.finish(arm, scheduler.start(arm, None), costs[arm], gains[arm])
        spent[arm] += costs[arm]
    return spent / spent.sum()


def test_shares_follow_the_gain_for_each_evaluation():
    assert_allclose(spent_by((10, 100, 20), (1, 10, 4), maturity=0), [0.25, 0.25, 0.5], atol=0.02)


def test_half_of_a_long_run_is_shared_by_weight():
    assert_allclose(spent_by((10, 100, 20), (1, 0, 0), maturity=1), [0.625, 0.125, 0.25], atol=0.02)


def test_an_emitter_without_work_leaves_its_share_to_the_others():
    shares = spent_by((10, 100, 20), (1, 10, 2), maturity=0, busy=(True, True, False))
    assert_allclose(shares, [0.5, 0.5, 0], atol=0.02)
