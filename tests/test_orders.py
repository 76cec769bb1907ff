"""Permutations in the design space and in runs, against enumeration."""

import itertools
import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from pymoo.core.mating import Mating
from pymoo.core.mixed import MixedVariableMating
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.variable import Integer, Real
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.lhs import LHS
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.operators.selection.rnd import RandomSelection
from pymoo.optimize import minimize
from pymoo.problems.single.traveling_salesman import TravelingSalesman
from scipy.spatial.distance import pdist
from toy_problems import OnDicts, Toy, rows

from pymoo_mmode_aid import MMODEAID, MMODEAIDPlus, get_problem, rivals
from pymoo_mmode_aid.problems import Tours
from pymoo_mmode_aid.study import load_run, run_study
from pymoo_mmode_aid.variables import DesignSpace, Permutation
from pymoo_mmode_aid.variation import binomial_crossover, differential, mutation

Plus = partial(MMODEAIDPlus, surrogate=False)  # which small budgets would turn on, at a cost in time
each_algorithm = pytest.mark.parametrize("Algorithm", [MMODEAID, Plus])
each_symmetry = pytest.mark.parametrize(
    ("cyclic", "reversible"), list(itertools.product([False, True], repeat=2))
)
GRID = np.array(list(itertools.product(range(2), range(3))), dtype=float)


def space_of(*args):
    return DesignSpace.of(Problem(n_var=args[0], vtype=Permutation(*args)))


def forms(order, cyclic, reversible):
    order = tuple(map(int, order))
    turned = [order[i:] + order[:i] for i in range(len(order) if cyclic else 1)]
    return turned + [form[::-1] for form in turned if reversible]


def designs(n, cyclic, reversible):
    return {min(forms(order, cyclic, reversible)) for order in itertools.permutations(range(n))}


def length(tour):
    return np.linalg.norm(GRID[tour] - GRID[np.roll(tour, 1)], axis=1).sum()


def trip():
    variables = {"speed": Integer(bounds=(1, 2)), "tour": Permutation(6, cyclic=True, reversible=True)}
    return OnDicts(lambda x: [length(x["tour"]) / x["speed"], length(x["tour"]) * x["speed"]], variables)


def queue(**kwargs):
    return Toy(lambda X: np.column_stack([X @ np.arange(5), X @ [3, 1, 4, 1, 5]]), n_var=5, **kwargs)


@each_symmetry
@pytest.mark.parametrize("n", [1, 2, 3, 5])
def test_each_design_has_one_code(n, cyclic, reversible):
    space, every = space_of(n, cyclic, reversible), list(itertools.permutations(range(n)))
    expected = [list(min(forms(order, cyclic, reversible))) for order in every]
    codes = space.encode(every)
    assert codes.tolist() == space.snap(np.array(every, dtype=float)).tolist() == expected
    assert space.from_unit(space.to_unit(codes)).tolist() == space.decode(codes).tolist() == expected
    assert space.size == len(space.every()) == len(rows(expected))
    assert rows(space.every()) == rows(expected)
    assert (pdist(space.embed(space.every())) > 0).all()


@each_symmetry
def test_samples_are_even_over_the_designs(cyclic, reversible):
    space = space_of(4, cyclic, reversible)
    counts = np.unique(space.sample(300 * space.size, np.random.default_rng(0)), axis=0, return_counts=True)[
        1
    ]
    assert counts == pytest.approx([300] * space.size, rel=0.2)


@each_symmetry
@pytest.mark.parametrize("n", [7, 80])
def test_the_distance_is_that_of_links_or_of_places(n, cyclic, reversible):
    def links(order):
        pairs = itertools.pairwise([*order, order[0]] if cyclic else order)
        return {frozenset(pair) if reversible else pair for pair in pairs}

    def squared(a, b):
        if cyclic or reversible:
            return len(links(a) - links(b)) / len(links(a))
        shifts = sum((a.index(item) - b.index(item)) ** 2 for item in a)
        return shifts / sum((n - 1 - 2 * i) ** 2 for i in range(n))

    space, rng = space_of(n, cyclic, reversible), np.random.default_rng(1)
    codes = space.sample(6, rng)
    codes = np.vstack([codes, space.neighbours(codes[0], rng, 4)])
    expected = np.sqrt([squared(a, b) for a, b in itertools.combinations(codes.tolist(), 2)])
    assert pdist(space.embed(codes)) == pytest.approx(expected, rel=1e-9 if n == 7 else 0.1)


@each_symmetry
@pytest.mark.parametrize("n", [1, 2, 4, 9])
def test_neighbours_are_all_reversals_swaps_and_short_carries(n, cyclic, reversible):
    space, rng = space_of(n, cyclic, reversible), np.random.default_rng(2)
    code, moved = space.sample(1, rng)[0], set()
    for x in forms(code, cyclic, False):
        for i, j in itertools.combinations(range(n), 2):
            part = x[i : j + 1]
            parts = [part[::-1], (part[-1], *part[1:-1], part[0])]
            parts += [part[k:] + part[:k] for k in (-3, -2, -1, 1, 2, 3)]
            moved |= {min(forms(x[:i] + new + x[j + 1 :], cyclic, reversible)) for new in parts}
    found = space.neighbours(code, rng, 10_000)
    assert sorted(map(tuple, found)) == sorted(moved - {tuple(code)})
    assert len(rows(space.neighbours(code, rng, 5))) == min(5, len(found))


@each_symmetry
def test_variation_keeps_orders_whole_and_near_their_parents(cyclic, reversible):
    variables = {"a": Real(bounds=(0, 1)), "order": Permutation(12, cyclic, reversible), "b": Permutation(3)}
    space, rng = DesignSpace.of(Problem(vars=variables)), np.random.default_rng(3)
    base, plus = space.sample(200, rng), space.sample(200, rng)
    assert np.array_equal(differential(space, base, plus, plus, 0.5, rng), base)
    assert np.array_equal(mutation(space, base, rng, rate=0), base)
    moved, crossed = (
        differential(space, base, plus, base, 0.7, rng),
        binomial_crossover(base, plus, 0.5, rng, space),
    )
    for trials in (moved, crossed, mutation(space, base, rng, rate=1)):
        assert np.array_equal(space.encode(space.decode(trials)), trials)
    assert rows(crossed[:, 1:13]) <= rows(base[:, 1:13]) | rows(plus[:, 1:13])
    order = space_of(12, cyclic, reversible)
    before, after = (order.embed(X[:, 1:13]) - order.embed(plus[:, 1:13]) for X in (base, moved))
    assert (after**2).sum() < 0.6 * (before**2).sum()


@each_algorithm
@each_symmetry
def test_every_design_is_evaluated_once_and_then_the_run_ends(Algorithm, cyclic, reversible):
    problem = queue(vtype=Permutation(5, cyclic, reversible))
    minimize(problem, Algorithm(10), ("n_eval", 500), seed=1)
    assert problem.seen.dtype.kind == "i"
    assert sorted(map(tuple, problem.seen)) == sorted(designs(5, cyclic, reversible))


@each_algorithm
def test_an_order_mixes_with_other_columns_of_an_array(Algorithm):
    def f(X):
        loss = np.abs(X[:, 1:5] - [2, 0, 3, 1]).sum(axis=1)
        return np.column_stack([X[:, 0] + loss, 1 - X[:, 0] + loss])

    problem = Toy(f, n_var=5, xl=0, xu=1, vtype={"t": float, "jobs": Permutation(4)})
    res = minimize(problem, Algorithm(20, sampling=LHS()), ("n_eval", 800), seed=1)
    assert (np.sort(problem.seen[:, 1:], axis=1) == np.arange(4)).all()
    assert np.median(res.X[:, 1:], axis=0).tolist() == [2, 0, 3, 1]


@each_algorithm
@pytest.mark.parametrize("form", [list, pd.DataFrame, lambda X: Population.new(X=np.array(X))])
def test_turned_starting_tours_are_one_design(Algorithm, form):
    tours = [[2, 1, 0, 3, 4, 5], np.array([3, 0, 1, 2, 5, 4]), "5 4 3 0 1 2"]
    problem, start = trip(), form([{"speed": 1, "tour": tour} for tour in tours])
    minimize(problem, Algorithm(10, sampling=start), ("n_eval", 10), seed=1)
    seen = [(x["speed"], *x["tour"]) for x in problem.seen]
    assert (seen[0], len(set(seen))) == ((1, 0, 1, 2, 5, 4, 3), 10)


@each_algorithm
def test_told_tours_are_returned_once(Algorithm):
    problem = trip()
    algorithm = Algorithm(10).setup(problem, termination=("n_eval", 200), seed=1)
    own = np.array([{"speed": 1, "tour": np.roll([0, 1, 2, 5, 4, 3], k)[::-1]} for k in range(3)])
    algorithm.tell(Population.new(X=own, F=np.full((3, 2), 6.0)))
    while algorithm.has_next() and (batch := algorithm.ask()) is not None:
        algorithm.tell(algorithm.evaluator.eval(problem, batch))
    assert len(problem.seen) == 119
    found = sorted((x["speed"], *x["tour"]) for x in algorithm.result().X)
    assert found == [(speed, 0, 1, 2, 5, 4, 3) for speed in (1, 2)]


@each_algorithm
def test_a_run_on_tours_goes_on_from_a_checkpoint_as_it_would_have(Algorithm):
    algorithm = Algorithm(20).setup(Tours(2), termination=("n_eval", 600), seed=1)
    for _ in range(10):
        algorithm.next()
    resumed = pickle.loads(pickle.dumps(algorithm))
    assert np.array_equal(resumed.run().X, algorithm.run().X)


class Changed(Repair):
    def __init__(self, change):
        super().__init__()
        self.change = change

    def _do(self, problem, X, **kwargs):
        return self.change(X)


@each_algorithm
def test_a_repair_may_reorder_but_not_break_an_order(Algorithm):
    def three_first(X):
        return np.array([[3, *x[x != 3]] for x in X])

    problem = queue(vtype=Permutation)
    minimize(problem, Algorithm(10, repair=Changed(three_first)), ("n_eval", 100), seed=1)
    assert sorted(map(tuple, problem.seen)) == [x for x in itertools.permutations(range(5)) if x[0] == 3]
    with pytest.raises(ValueError, match=r"The repair returned .* must be a permutation"):
        minimize(problem, Algorithm(10, repair=Changed(lambda X: X // 2)), ("n_eval", 100), seed=1)


def order_mating():
    return Mating(RandomSelection(), OrderCrossover(), InversionMutation())


@pytest.mark.parametrize(
    "declared", [{"vtype": int, "xl": 0, "xu": 4}, {"xl": None, "xu": None}, {"vtype": Permutation}]
)
@pytest.mark.parametrize(
    "make",
    [
        lambda: Plus(10, sampling=PermutationRandomSampling()),
        lambda: MMODEAID(10, sampling=PermutationRandomSampling()),
        lambda: MMODEAID(10, mating=order_mating()),
    ],
)
def test_pymoos_operators_declare_a_permutation(declared, make):
    problem = queue(**declared)
    minimize(problem, make(), ("n_eval", 200), seed=1)
    assert sorted(map(tuple, problem.seen)) == list(itertools.permutations(range(5)))


@each_algorithm
def test_pymoos_own_salesman_runs(Algorithm):
    res = minimize(
        TravelingSalesman(GRID), Algorithm(20), ("n_eval", 720), sampling=PermutationRandomSampling(), seed=1
    )
    assert np.allclose(res.F, 6)
    assert rows(res.X) == set(forms([0, 1, 2, 5, 4, 3], True, True))


@pytest.mark.parametrize(
    ("problem", "make", "message"),
    [
        (
            queue(xl=1, xu=5),
            lambda: MMODEAID(sampling=PermutationRandomSampling()),
            r"vtype=Permutation\(n\)",
        ),
        (trip(), lambda: MMODEAID(mating=order_mating()), r"vtype=Permutation\(n\), or leave out mating"),
        (trip(), lambda: MMODEAID(mating=MixedVariableMating()), "Leave out mating"),
        (trip(), rivals.HREA, "'tour' is a Permutation"),
        (queue(vtype=Permutation(4)), MMODEAID, "5 entries, got 4"),
        (queue(vtype=Permutation), lambda: MMODEAID(sampling=[[1, 2, 3, 4, 5]]), "from 0 to 4 once"),
        *(
            (trip(), lambda x=x: MMODEAID(sampling=[{"speed": 1, "tour": x}]), "'tour' must be a permutation")
            for x in ([0, 1, 2, 3, 4, 4], [0, 1, 2], [0, 1, 2, 3, 4, 5.5], None, 3, "abcdef", [range(6)])
        ),
    ],
)
def test_what_cannot_work_is_refused_before_any_evaluation(problem, make, message):
    with pytest.raises(ValueError, match=message):
        make().setup(problem)


@pytest.mark.parametrize("args", [(0,), (2.5,), ("abc",), (3, "yes")])
def test_a_permutation_checks_its_arguments(args):
    with pytest.raises((TypeError, ValueError), match="must be"):
        Permutation(*args)


@pytest.mark.parametrize("make", [trip, lambda: queue(vtype=Permutation)])
def test_the_surrogate_proposes_new_orders(make):
    problem = make()
    minimize(problem, MMODEAIDPlus(10, surrogate=True), ("n_eval", 14), seed=1)
    assert len(rows(DesignSpace.of(problem).encode(problem.seen))) == 14


def test_a_study_scores_tours_by_their_links(tmp_path):
    problem = get_problem("tours", 2)
    table = run_study(tmp_path, "MMODEAID", problem, 1, pop_size=10, n_eval=60, n_jobs=1)
    X, _ = load_run(tmp_path, "MMODEAID", "Tours_k2", 1)
    found, best = (
        [set(map(frozenset, zip(x, np.roll(x, 1), strict=True))) for x in P]
        for P in (X, problem.pareto_set())
    )
    assert table["igdx"][0] == pytest.approx(
        np.mean([min(len(a - b) / 12 for b in found) ** 0.5 for a in best])
    )


@pytest.mark.parametrize(("n_obj", "seed"), [(1, 0), (2, 1), (3, 2)])
def test_the_generator_knows_all_its_optimal_tours(n_obj, seed):
    problem = Tours(2, n_obj, n_pairs=1, seed=seed)
    every = np.array([(0, *rest) for rest in itertools.permutations(range(1, 8)) if rest[0] < rest[-1]])
    F = np.array(
        [[sum(cost[a, b] for a, b in itertools.pairwise([*x, 0])) for cost in problem.costs] for x in every]
    )
    assert np.array_equal(problem.evaluate(every), F)
    assert rows(problem.pareto_set()) == rows(
        [x for x, f in zip(every, F, strict=True) if not ((f >= F).all(1) & (f > F).any(1)).any()]
    )


def test_the_generator_plants_ties_in_every_district():
    problem = Tours(4, n_pairs=3, seed=5)
    front, counts = np.unique(problem.evaluate(problem.pareto_set()), axis=0, return_counts=True)
    assert len(front) > 3
    assert (counts % 2**4 == 0).all()
    assert np.array_equal(problem.towns, Tours(4, 1, n_pairs=3, seed=5).towns)
