"""The search of MMODEAIDPlus on orders, levels and branches, against enumeration."""

import itertools

import numpy as np
import pytest
from pymoo.core.repair import Repair
from pymoo.core.variable import Choice, Real
from pymoo.optimize import minimize
from toy_problems import OnDicts, Toy, rows

from pymoo_mmode_aid import MMODEAIDPlus, alternatives, find_subsets
from pymoo_mmode_aid.plus.emitters.discrete._order_model import OrderModel
from pymoo_mmode_aid.problems import Tours
from pymoo_mmode_aid.variables import Order, Permutation, When

ORDERS = np.array(list(itertools.permutations(range(7))))


def run(problem, n_eval, pop_size=40, **options):
    return minimize(problem, MMODEAIDPlus(pop_size, **options), ("n_eval", n_eval), seed=1)


@pytest.mark.parametrize(("cyclic", "reversible"), list(itertools.product([False, True], repeat=2)))
def test_the_model_learns_a_sum_of_costs_from_moves_alone(cyclic, reversible):
    order, rng = Order(7, cyclic, reversible), np.random.default_rng(0)
    legs, places = rng.random((2, 7, 7))
    legs = legs + legs.T if reversible else legs

    def cost(P):
        closed = np.column_stack([P, P[:, 0]]) if cyclic else P
        return legs[closed[:, :-1], closed[:, 1:]].sum(1) + places[P, range(7)].sum(1) * (not order.is_linked)

    model = OrderModel(order, 1)
    for _ in range(10):
        before = order.nearest(rng.random((400, 7)))
        after = order.mutated(before, rng)
        model.learn(before, after, np.column_stack([cost(after) - cost(before), np.zeros(400)]))
    start = before[:1]
    moved = model.best_moves(start[0], np.ones(1), 0.0, 1000, rng)
    assert rows(moved) == rows(order.moved(start, np.arange(order.n_moves))) - rows(start)
    assert np.diff(cost(moved)).min() > -0.02


def test_all_shortest_tours_of_18_towns_are_returned():
    problem = Tours(n_obj=1, seed=3)
    assert rows(run(problem, 5000).X) == rows(problem.pareto_set())


@pytest.mark.parametrize(("n_obj", "refine"), [(1, False), (2, True)])
def test_equal_optima_that_the_result_has_no_room_for_are_alternatives(n_obj, refine):
    problem = Tours(3, n_obj, n_pairs=1)
    res, best = run(problem, 1000, pop_size=4), problem.pareto_set()
    equal = best[(problem.evaluate(best) == res.F[0]).all(axis=1)]
    assert len(equal) > len(res.X)
    assert rows(alternatives(res, res.F[0], tolerance=0, refine=refine).X) == rows(equal)


def test_a_schedule_is_no_sum_of_costs_but_its_optima_are_found():
    times, due = np.random.default_rng(2).integers(1, 9, (2, 7)) * [[1], [4]]

    def f(X):
        done = times[X].cumsum(axis=1)
        return np.column_stack([(done - due[X]).clip(0).max(axis=1), done.sum(axis=1)])

    F = f(ORDERS)
    best = [x for x, v in zip(ORDERS, F, strict=True) if not ((v >= F).all(1) & (v > F).any(1)).any()]
    assert len(best) > 3
    assert rows(run(Toy(f, n_var=7, vtype=Permutation), 1000).X) == rows(best)


def test_orders_with_constraints_penalties_and_failures():
    legs = np.random.default_rng(1).integers(1, 6, (7, 7))

    def f(X):
        length = legs[X[:, :-1], X[:, 1:]].sum(axis=1)
        return np.select([X[:, 0] == 1, X[:, 0] == 2], [np.nan, 1e300], length)

    def g(X):
        return -np.diff(X.argsort(axis=1)[:, 3:], axis=1).clip(max=0).sum(axis=1)  # 3 to 6 keep their order

    with pytest.warns(RuntimeWarning, match="NaN"):
        res = run(Toy(f, g=g, n_var=7, n_obj=1, vtype=Permutation), 1000)
    F = np.where(g(ORDERS) == 0, f(ORDERS), np.nan)
    assert rows(np.atleast_2d(res.X)) == rows(ORDERS[np.nanmin(F) == F])


def test_equally_short_tours_with_a_real_are_families_of_their_own():
    tours = Tours(2, 1, n_pairs=1)

    def f(x):
        return tours.evaluate(x["tour"])[0] * np.array([x["speed"], 1 / x["speed"]])

    found = find_subsets(run(OnDicts(f, {"tour": tours.vtype, "speed": Real(bounds=(1, 3))}), 2000, 60))
    assert sorted(list(rows([x["tour"] for x in family.X])) for family in found) == [
        [tour] for tour in sorted(rows(tours.pareto_set()))
    ]


def test_idle_reals_do_not_slow_the_solvers_down():
    def loss(x):
        return sum(3**i * (x[f"{x['kind']}{i}"] - 0.3 * x["t"]) ** 2 for i in range(4))

    variables = {"kind": Choice(options=list("abc")), "t": Real(bounds=(0, 1))}
    variables |= {f"{kind}{i}": When(Real(bounds=(-1, 1)), kind=kind) for kind in "abc" for i in range(4)}
    res = run(OnDicts(lambda x: [x["t"] + loss(x), 1 - x["t"] + loss(x)], variables), 1500)
    assert {x["kind"] for x in res.X if loss(x) < 0.01} == set("abc")


def test_a_wide_integer_is_not_walked_level_by_level():
    problem = Toy(lambda X: np.abs(X - [123_456, 7]).sum(axis=1), n_obj=1, xl=0, xu=10**6, vtype=int)
    assert run(problem, 3000).X.tolist() == [123_456, 7]


class SortedPumps(Repair):
    def _do(self, problem, X, **kwargs):
        return np.sort(X, axis=1)


def test_sorting_interchangeable_parts_keeps_relabelled_copies_from_taking_the_budget():
    flow, price = np.array([[0, 10, 16, 25, 40, 63, 100], [0, 9, 11, 19, 24, 43, 58]])

    def f(X):
        return np.column_stack([price[X].sum(axis=1), -flow[X].sum(axis=1)])

    every = np.array(list(itertools.combinations_with_replacement(range(7), 5)))
    F = f(every)
    best = rows([x for x, v in zip(every, F, strict=True) if not ((v >= F).all(1) & (v > F).any(1)).any()])
    plain, repaired = (Toy(f, n_var=5, xl=0, xu=6, vtype=int) for _ in range(2))
    assert len(rows(np.sort(run(plain, 1000, 100).X, axis=1)) & best) < 0.9 * len(best)
    assert len(rows(np.sort(plain.seen, axis=1))) < len(every) < len(plain.seen) / 2
    assert rows(run(repaired, 1000, 100, repair=SortedPumps()).X) == best
    assert sorted(map(tuple, repaired.seen)) == list(map(tuple, every))
