"""Runs on choices, bits, catalogue values, angles and decades."""

import itertools
import pickle
import warnings

import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymoo.algorithms.moo.nsga2 import RankAndCrowding
from pymoo.core.mixed import MixedVariableDuplicateElimination, MixedVariableGA, MixedVariableMating
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.lhs import LHS
from pymoo.optimize import minimize
from pymoo.termination.default import DefaultMultiObjectiveTermination
from pymoo.util.archive import MultiObjectiveArchive
from toy_problems import OnDicts, Toy, each_algorithm, rows, twins

from pymoo_mmode_aid import MMODEAID, AIDSurvival, MMODEAIDPlus, RankAdaptiveMating, find_subsets, rivals
from pymoo_mmode_aid.dominance import merge_ties
from pymoo_mmode_aid.variables import DesignSpace, LogReal, Ordered, Periodic
from pymoo_mmode_aid.variation import differential, mutation

PENALTY = {"oak": 0, "ash": 0, "pine": 1, None: 2}
GOOD = {"t": 0.5, "wood": "oak", "legs": 3, "glued": True, "grain": 0.0, "damping": 1.0, "screw": "M5"}
TYPES = {"t": float, "legs": int, "glued": bool, "grain": float, "damping": float, "screw": str}


def table_objectives(x):
    """Best with oak or ash, the grain on its seam, and the other values of GOOD."""
    loss = PENALTY[x["wood"]] + abs(x["legs"] - 3) + (not x["glued"]) + (x["screw"] != "M5")
    loss += 1 - np.cos(np.radians(x["grain"])) + np.log10(x["damping"]) ** 2 / 4
    return [x["t"] + loss, 1 - x["t"] + loss]


def table(g=None):
    variables = {
        "t": Real(bounds=(0, 1)),
        "wood": Choice(options=list(PENALTY)),
        "legs": Integer(bounds=(1, 6)),
        "glued": Binary(),
        "grain": Periodic(bounds=(0, 360)),
        "damping": LogReal(bounds=(1e-2, 1e4)),
        "screw": Ordered(options=["M3", "M4", "M5", "M8"]),
    }
    return OnDicts(table_objectives, variables, g)


def solve(problem, algorithm, n_eval, **options):
    return minimize(problem, algorithm, ("n_eval", n_eval), seed=1, **options)


def quick(Algorithm, *args, **options):
    """Return the algorithm without the Gaussian process that a budget this small would bring in."""
    return Algorithm(*args, **options | ({"surrogate": False} if Algorithm is MMODEAIDPlus else {}))


def values(designs):
    return [tuple(design.values()) for design in designs]


@each_algorithm
def test_all_kinds_in_one_problem(Algorithm):
    problem = table()
    res = solve(problem, Algorithm(40), 3000)
    assert all(type(x[name]) is kind for x in [*problem.seen, *res.X] for name, kind in TYPES.items())
    assert all(0 <= x["grain"] <= 360 and 1e-2 <= x["damping"] <= 1e4 for x in problem.seen)
    assert len(set(values(problem.seen))) == len(problem.seen) == 3000
    assert_array_equal(res.F, [table_objectives(x) for x in res.X])
    assert {(x["wood"], x["legs"], x["glued"], x["screw"]) for x in res.X} == {
        ("oak", 3, True, "M5"),
        ("ash", 3, True, "M5"),
    }
    assert np.median(res.F.sum(axis=1)) < 1.05


@each_algorithm
def test_constraints_on_mixed_variables(Algorithm):
    res = solve(table(lambda x: abs(x["t"] - 0.1 * x["legs"]) - 0.01), Algorithm(30), 2400)
    assert all(abs(x["t"] - 0.3) <= 0.01 and x["legs"] == 3 for x in res.X)


@pytest.mark.parametrize(
    "make",
    [
        lambda: MixedVariableGA(20, survival=RankAndCrowding()),
        lambda: MixedVariableGA(20, survival=AIDSurvival(), mating=RankAdaptiveMating()),
        lambda: MMODEAID(
            20, mating=MixedVariableMating(eliminate_duplicates=MixedVariableDuplicateElimination())
        ),
    ],
)
def test_our_kinds_and_operators_mix_with_pymoos(make):
    problem = table()
    problem.vars["wood"] = Ordered(options=list(PENALTY))
    res = solve(problem, make(), 600)
    assert np.median(res.F.sum(axis=1)) < 2.5  # a random design has 11
    assert np.median([x["damping"] for x in problem.seen[:20]]) < 500
    assert len(find_subsets(res)) >= 1


@each_algorithm
def test_bits_mask_and_columns_have_their_kinds(Algorithm):
    cost = np.arange(1.0, 9)
    bits = Toy(
        lambda X: np.array([[cost[x].sum(), -x.sum()] for x in X]), n_var=8, xl=0, xu=1, vtype=np.bool_
    )
    res = solve(bits, quick(Algorithm, 20), 300)
    assert res.X.dtype == bool
    assert_array_equal(np.sort(res.F[:, 0]), np.r_[0, cost.cumsum()])

    columns = Toy(vtype=[Ordered(options=[-2.5, -1.5, 0.1, 1.5]), np.int32])
    assert rows(solve(columns, Algorithm(8), 300).X) == {(-1.5, 0), (1.5, 0)}
    assert len(columns.seen) == 28


@pytest.mark.parametrize("Algorithm", [*each_algorithm.args[1], rivals.DNNSGA2, rivals.MORingPSOSCD])
def test_a_small_space_is_evaluated_once_and_then_the_run_ends(Algorithm):
    problem = Toy(lambda X: twins(X / 5), xl=-12, xu=12, vtype=int)
    known = Population.new(X=[[0, 0]], F=twins(np.zeros((1, 2))))
    solve(problem, Algorithm(30, sampling=known), 5000)
    assert sorted(map(tuple, problem.seen)) == sorted(
        set(itertools.product(range(-12, 13), repeat=2)) - {(0, 0)}
    )


def test_the_last_design_of_a_large_space_is_found():
    everything = np.array(list(itertools.product(range(110), repeat=2)))
    known = Population.new(X=everything[1:], F=everything[1:] * 1.0)
    problem = Toy(lambda X: X * 1.0, xl=0, xu=109, vtype=int)
    algorithm = MMODEAID(10, survival=RankAndCrowding()).setup(problem, seed=1)
    for part in np.array_split(known, 50):
        algorithm.tell(part)
    algorithm.termination = ("n_eval", 30_000)
    assert algorithm.run().X.tolist() == problem.seen.tolist() == [[0, 0]]


@each_algorithm
def test_starting_points_ask_tell_and_checkpoints_use_the_users_values(Algorithm):
    problem, turned = table(), GOOD | {"grain": -90, "t": 0.25}
    algorithm = quick(Algorithm, 12, sampling=[GOOD, turned], archive=MultiObjectiveArchive())
    algorithm.setup(problem, termination=("n_eval", 200), seed=1)
    batch = algorithm.ask()
    assert batch.get("X")[:2].tolist() == [GOOD, turned | {"grain": 270}]
    algorithm.tell(batch.set("F", np.array([table_objectives(x) for x in batch.get("X")])))
    own = dict(reversed((GOOD | {"wood": "ash"}).items()))
    algorithm.tell(Population.new(X=[own], F=[table_objectives(own)]))
    assert own in algorithm.result().X.tolist()
    with pytest.raises(ValueError, match="no option 'teak'"):
        algorithm.tell(Population.new(X=[GOOD | {"wood": "teak"}], F=[[0, 0]]))
    resumed = pickle.loads(pickle.dumps(algorithm)).run()
    assert resumed.X.tolist() == algorithm.run().X.tolist()
    assert GOOD in resumed.archive.get("X").tolist()
    later = table()
    solve(later, quick(Algorithm, 12, sampling=resumed.opt), 50)
    assert not set(values(later.seen)) & set(values(resumed.X))


@each_algorithm
def test_pymoos_sampling_termination_display_and_history_cope(Algorithm, capsys):
    for problem in (table(), Toy(lambda X: twins(X * 1.0), n_var=12, xl=0, xu=1, vtype=bool)):
        termination = DefaultMultiObjectiveTermination(n_max_evals=100)
        res = minimize(
            problem,
            quick(Algorithm, 12, sampling=LHS()),
            termination,
            seed=1,
            verbose=True,
            save_history=True,
        )
        assert len(problem.seen) == 100
        assert len(res.history) == capsys.readouterr().out.count("\n") - 3


def test_a_model_may_take_its_dict_apart():
    problem = OnDicts(lambda x: [x.pop("n"), x.setdefault("other", 1)], {"n": Integer(bounds=(3, 9))})
    assert solve(problem, MMODEAID(4), 20).X.tolist() == [{"n": 3}]


class ThreeLegs(Repair):
    def _do(self, problem, X, **kwargs):
        for x in X:
            x["legs"], x["grain"] = 3, x["grain"] + 360
        return X


@each_algorithm
@pytest.mark.filterwarnings("error")
def test_a_repair_gets_and_returns_dicts(Algorithm):
    problem = table()
    solve(problem, Algorithm(12, repair=ThreeLegs()), 40)
    assert all(x["legs"] == 3 and x["grain"] <= 360 for x in problem.seen)


def messages(*args):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solve(*args)
    return [str(warning.message) for warning in caught]


@each_algorithm
def test_one_warning_for_a_repair_that_leaves_the_bounds(Algorithm):
    (message,) = messages(Toy(xl=0.1, xu=np.array([0.4, 30])), Algorithm(8, repair=RoundingRepair()), 25)
    assert "x1 to 0, outside its bounds" in message


@pytest.mark.parametrize(("low", "n_hints"), [(1e-4, 1), (2e-4, 0), (0, 0), (1e-30, 0)])
def test_a_hint_for_a_real_that_spans_decades(low, n_hints):
    problem = OnDicts(lambda x: [x["k"], -x["k"]], {"k": Real(bounds=(low, 1))})
    assert ["LogReal(bounds=(0.0001, 1))" in m for m in messages(problem, MMODEAID(8), 20)] == [
        True
    ] * n_hints


@each_algorithm
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"wood": "teak"}, "sampling .* 'wood' has no option 'teak'"),
        ({"legs": 2.5}, "'legs' is 2.5, not a whole number"),
        ({"legs": 7}, "out of bounds"),
        ({"damping": 0}, "out of bounds"),
        ({"t": "wide"}, "'t' takes numbers"),
        ({"t": None}, "finite"),
        ({"leg": 3}, "Did you mean 'legs'"),
    ],
)
def test_bad_starting_values_are_refused(Algorithm, change, cause):
    with pytest.raises(ValueError, match=cause):
        Algorithm(sampling=[GOOD | change]).setup(table())


@pytest.mark.parametrize("name", ["wood", "grain", "damping", "screw"])
def test_the_rivals_refuse_kinds_that_they_have_no_moves_for(name):
    with pytest.raises(ValueError, match=f"HREA searches only reals.*'{name}'.*MMODEAIDPlus"):
        rivals.HREA().setup(Problem(vars={name: table().vars[name]}, n_obj=2))


def test_each_kind_moves_in_its_own_way():
    space, rng = DesignSpace.of(table()), np.random.default_rng(0)
    start = GOOD | {"legs": 6, "grain": 1.0}
    X = space.encode([start] * 3000)
    moved = space.columns(mutation(space, X, rng, rate=1))
    assert not moved["glued"].any()
    assert_allclose([np.mean(moved["wood"] == wood) for wood in PENALTY], [0, 1 / 3, 1 / 3, 1 / 3], atol=0.03)
    assert np.mean(moved["legs"] == 5) > 0.9
    assert_allclose([np.mean(moved["screw"] == size) for size in ("M4", "M8")], 0.5, atol=0.03)
    assert np.mean(moved["grain"] > 180) == pytest.approx(0.47, abs=0.03)

    plus = space.encode(start | {"grain": 350, "damping": 1000})
    minus = space.encode(start | {"grain": 10, "damping": 10})
    (trial,) = space.decode(differential(space, X[:1], plus, minus, 0.5, rng))
    assert trial == start | {"grain": pytest.approx(351), "damping": pytest.approx(10)}


@pytest.mark.parametrize(
    ("a", "b", "tied"),
    [
        ([0.1 + 0.2, 1], [0.3, 1], True),
        ([0.1 + 0.2 - 0.3, 1], [0, 1], True),
        ([abs(7 - 0.7 * 10.0001), 1], [abs(7 - 7 * 1.00001), 1], True),
        ([1 + 1e-8, 1], [1, 1], False),
        ([1e12 + 1, 1], [1e12, 1], False),
        ([2e-30, 1], [1e-30, 2], False),
    ],
)
def test_rounding_errors_tie_and_real_differences_do_not(a, b, tied):
    others = [[b[0] + k, 5] for k in (1, 2, 3)]
    F = np.array([a, b, *others])
    assert F[0, 0] != F[1, 0]
    assert (merge_ties(F)[0, 0] == merge_ties(F)[1, 0]) == tied
    assert_array_equal(merge_ties(F)[2:], others)


def test_penalties_make_no_ties():
    F = np.array([[1, 2], [2, 3], *[[1e308, -1e308]] * 9])
    assert_array_equal(merge_ties(F), F)


@each_algorithm
def test_no_equivalent_design_is_dominated_by_a_rounding_error(Algorithm):
    def f(X):
        return np.column_stack([np.cumsum(X / 10, axis=1)[:, -1], -X.sum(axis=1)])

    problem = Toy(f, n_var=3, xl=0, xu=3, vtype=int)
    res = solve(problem, Algorithm(70), 100)
    assert not oracle.nondominated(f(problem.seen)).all()
    assert len(rows(res.X)) == 64


def test_equivalent_sets_among_many_bits_are_all_found():
    groups = np.random.default_rng(0).permutation(40)[:6].reshape(3, 2)

    def f(X):
        return np.column_stack([X.sum(axis=1), ~X[:, groups].any(axis=2) @ [0.5, 0.3, 0.1]])

    res = solve(Toy(f, n_var=40, xl=0, xu=1, vtype=bool), MMODEAIDPlus(60), 4000)
    best = {frozenset(chosen) for k in range(4) for chosen in itertools.product(*groups[:k])}
    assert {frozenset(np.flatnonzero(x)) for x in res.X} == best


def test_a_small_gear_train_against_enumeration():
    def f(X):
        return np.column_stack([np.abs(3.1 - X[:, 2] * X[:, 3] / (X[:, 0] * X[:, 1])), X.max(axis=1)])

    X = np.array(list(itertools.product(range(12, 29), repeat=4)))
    F = f(X)
    least = np.array([F[F[:, 1] == size, 0].min() for size in range(12, 29)])
    improves = least < np.r_[np.inf, np.minimum.accumulate(least)[:-1]]
    best = rows(X[(F[:, 0] == least[X.max(axis=1) - 12]) & improves[X.max(axis=1) - 12]])
    res = solve(Toy(f, n_var=4, xl=12, xu=28, vtype=int), MMODEAIDPlus(100), 4000)
    assert len(rows(res.X) & best) >= 0.9 * len(best)


def test_integers_beyond_64_bits_are_refused():
    with pytest.raises(ValueError, match="'seed' do not fit a 64-bit integer"):
        solve(OnDicts(lambda x: [0, 0], {"seed": Integer(bounds=(0, 2**63))}), MMODEAID(8), 20)
