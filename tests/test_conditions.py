"""Variables that exist only for some options, against enumeration."""

import itertools
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pymoo.core.mixed import MixedVariableSampling
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.optimize import minimize
from toy_problems import OnDicts, rows

from pymoo_mmode_aid import MMODEAID, MMODEAIDPlus, rivals
from pymoo_mmode_aid.evaluation import DurableEvaluator, read_journal, read_result
from pymoo_mmode_aid.plotting import plot_decision_space
from pymoo_mmode_aid.study import load_run, run_study
from pymoo_mmode_aid.variables import DesignSpace, LogReal, Ordered, Periodic, Permutation, When
from pymoo_mmode_aid.variation import binomial_crossover, differential, mutation

each_algorithm = pytest.mark.parametrize("Algorithm", [MMODEAID, MMODEAIDPlus])
COOLING = Choice(options=["none", "fan", "water"])
# A variable may come before the one that it depends on.
TREE = {
    "guard": When(Choice(options=[None, "mesh"]), blades=range(3, 5), loud=True),
    "cooling": COOLING,
    "blades": When(Integer(bounds=(2, 4)), cooling="fan"),
    "loud": When(Binary(), cooling=["fan", "water"]),
    "route": When(Permutation(4, cyclic=True), cooling="water"),
}


def space_of(**variables):
    return DesignSpace.of(Problem(vars=variables))


def spelled(x):
    return tuple(tuple(x[name].tolist()) if isinstance(x[name], np.ndarray) else x[name] for name in TREE)


def tree_designs():
    designs = [(None, "none", None, None, None)]
    designs += [(None, "fan", n, loud, None) for n in (2, 3, 4) for loud in (False, True)]
    designs += [("mesh", "fan", n, True, None) for n in (3, 4)]
    routes = [(0, *rest) for rest in itertools.permutations((1, 2, 3))]
    return designs + [(None, "water", None, loud, route) for loud in (False, True) for route in routes]


def tree_objectives(x):
    return [x["blades"] or 3, 1 / (x["blades"] or 3) + bool(x["loud"])]


def tree():
    return OnDicts(tree_objectives, TREE)


def cooler_objectives(x):
    loss = 1.0
    if x["cooling"] == "fan":
        loss = (x["pitch"] - 0.2) ** 2
    elif x["cooling"] == "water":
        loss = np.log10(x["flow"]) ** 2
    return [x["size"] + loss, 1 - x["size"] + loss]


def cooler():
    variables = {
        "cooling": COOLING,
        "size": Real(bounds=(0, 1)),
        "pitch": When(Real(bounds=(0, 1)), cooling="fan"),
        "flow": When(LogReal(bounds=(0.1, 100)), cooling="water"),
    }
    return OnDicts(cooler_objectives, variables)


@each_algorithm
@pytest.mark.parametrize("sampling", [None, MixedVariableSampling()])
def test_every_design_is_evaluated_once_and_then_the_run_ends(Algorithm, sampling):
    problem = tree()
    res = minimize(problem, Algorithm(sampling=sampling), ("n_eval", 400), seed=1)
    assert sorted(map(spelled, problem.seen), key=repr) == sorted(tree_designs(), key=repr)
    assert res.algorithm.space.size == len(rows(res.algorithm.space.every())) == 21


@pytest.mark.parametrize("seed", range(20))
def test_the_size_and_the_designs_of_random_trees(seed):
    rng, variables, needs = np.random.default_rng(seed), {}, []
    for v in range(5):
        parents = rng.permutation(v)[: rng.integers(3)]
        needs.append({p: rng.permutation(3)[: rng.integers(1, 4)].tolist() for p in parents})
        variable = Integer(bounds=(0, 2)) if v % 2 else Ordered(options=range(3))
        variables[f"v{v}"] = (
            When(variable, **{f"v{p}": w for p, w in needs[v].items()}) if needs[v] else variable
        )
    expected = set()
    for values in map(list, itertools.product(range(3), repeat=5)):
        for v in range(5):
            values[v] = values[v] if all(values[p] in wanted for p, wanted in needs[v].items()) else None
        expected.add(tuple(values))
    space = space_of(**dict(reversed(variables.items())))
    assert space.size == len(space.every()) == len(expected)
    assert {tuple(x.values())[::-1] for x in space.decode(space.every())} == expected
    assert rows(space.sample(500, rng)) <= rows(space.every())


def test_many_conditions_are_counted_without_enumeration():
    bits = {f"on{i}": Binary() for i in range(60)}
    levels = {f"level{i}": When(Integer(bounds=(1, 4)), **{f"on{i}": True}) for i in range(60)}
    assert space_of(**bits, **levels).size == 5**60
    assert DesignSpace.of(cooler()).size == math.inf


def test_an_option_that_is_a_tuple_is_one_option():
    space = space_of(pair=Choice(options=[(1, 2), 1, 2]), bit=When(Binary(), pair=(1, 2)))
    assert {x["pair"] for x in space.decode(space.every()) if x["bit"] is not None} == {(1, 2)}


def test_an_idle_variable_favours_none_of_its_values():
    for variable, values in [
        (Choice(options=list("abc")), "abc"),
        (Binary(), [False, True]),
        (Real(bounds=(2, 5)), [2, 5]),
        (Periodic(bounds=(0, 360)), [0, 100, 180]),
        (Permutation(3), [[0, 1, 2], [2, 0, 1]]),
    ]:
        space = space_of(on=Binary(), v=When(variable, on=True))
        points = space.embed(space.encode([{"on": False}, *({"on": True, "v": value} for value in values)]))
        assert np.ptp(np.linalg.norm(points[1:] - points[0], axis=1)) < 1e-12


def test_moves_give_canonical_designs_and_new_values_to_what_they_wake():
    space, rng = DesignSpace.of(cooler()), np.random.default_rng(0)
    base, plus, minus = (space.sample(300, rng) for _ in range(3))
    off = space.encode({"cooling": "none", "size": 0.5})
    near = np.vstack([space.neighbours(off[0], rng, 10) for _ in range(20)])
    for trials in (
        differential(space, base, plus, minus, 0.5, rng),
        binomial_crossover(base, plus, 0.5, rng, space),
        mutation(space, off.repeat(300, axis=0), rng),
        near,
    ):
        assert np.array_equal(space.encode(space.decode(trials)), trials)
        pitches = [x["pitch"] for x in space.decode(trials) if x["cooling"] == "fan"]
        assert len(pitches) >= 20
        assert 0.5 not in pitches
    assert space.active(off[0]).tolist() == [True, True, False, False]


@each_algorithm
def test_both_good_branches_are_found(Algorithm):
    res = minimize(cooler(), Algorithm(), ("n_eval", 1000), seed=1)
    assert {x["cooling"] for x in res.X if sum(cooler_objectives(x)) < 1.01} == {"fan", "water"}
    assert all((x["pitch"] is None) == (x["cooling"] != "fan") for x in res.X)


@each_algorithm
@pytest.mark.parametrize("form", [list, pd.DataFrame])
def test_an_idle_starting_value_may_be_anything_or_missing(Algorithm, form):
    fan = {"cooling": "fan", "size": 0.5, "pitch": 0.1}
    problem = cooler()
    start = form([fan, fan | {"flow": None}, fan | {"flow": -7}])
    minimize(problem, Algorithm(5, sampling=start), ("n_eval", 5), seed=1)
    assert problem.seen.count(fan | {"flow": None}) == 1


@each_algorithm
def test_told_designs_lose_their_idle_values(Algorithm):
    algorithm = Algorithm().setup(cooler(), seed=1)
    own = [{"cooling": "none", "size": 0.5, "pitch": pitch, "flow": 1} for pitch in (0.1, 0.2)]
    algorithm.tell(Population.new(X=np.array(own), F=np.ones((2, 2))))
    assert list(algorithm.result().X) == [own[0] | {"pitch": None, "flow": None}]


class AlwaysFan(Repair):
    def __init__(self, **values):
        super().__init__()
        self.values = values

    def _do(self, problem, X, **kwargs):
        return np.array([x | {"cooling": "fan"} | self.values for x in X])


def test_a_repair_that_wakes_a_variable_must_give_it_a_value():
    problem = cooler()
    minimize(problem, MMODEAID(10, repair=AlwaysFan(pitch=0.3)), ("n_eval", 30), seed=1)
    assert {(x["pitch"], x["flow"]) for x in problem.seen} == {(0.3, None)}
    with pytest.raises(ValueError, match=r"The repair .* 'pitch' needs a value where cooling is 'fan'"):
        minimize(problem, MMODEAID(10, repair=AlwaysFan()), ("n_eval", 30), seed=1)


def test_a_journal_holds_idle_values_and_notices_other_conditions(tmp_path):
    def run(problem):
        with DurableEvaluator(tmp_path / "run.db") as evaluator:
            minimize(problem, MMODEAID(5), ("n_eval", 100), seed=1, evaluator=evaluator)
        return problem.seen

    seen = run(tree())
    assert run(tree()) == []
    assert list(map(spelled, read_result(tmp_path / "run.db").pop.get("X"))) == list(map(spelled, seen))
    assert read_journal(tmp_path / "run.db")["blades"].isna().tolist() == [x["blades"] is None for x in seen]
    with pytest.raises(ValueError, match="the conditions of loud"):
        run(OnDicts(tree_objectives, TREE | {"loud": Binary()}))


@each_algorithm
def test_a_run_on_branches_goes_on_from_a_checkpoint_as_it_would_have(Algorithm):
    algorithm = Algorithm(20).setup(cooler(), termination=("n_eval", 310), seed=1)
    for _ in range(5):
        algorithm.next()
    resumed = pickle.loads(pickle.dumps(algorithm))
    assert list(resumed.run().X) == list(algorithm.run().X)


@pytest.mark.parametrize(
    "variable", [Real(bounds=(1, 9)), LogReal(bounds=(1, 900)), Ordered(options=[1, 2, 3])]
)
def test_a_plot_shows_an_idle_variable_below_its_values(variable):
    variables = {"on": Binary(), "v": When(variable, on=True)}
    res = minimize(
        OnDicts(lambda x: [x["v"] or 2, -(x["v"] or 2)], variables), MMODEAID(12), ("n_eval", 12), seed=1
    )
    ax = plot_decision_space(res, Figure().add_subplot(), legend=False)
    on, v = np.vstack([points.get_offsets() for points in ax.collections]).T
    ticks = {label.get_text(): label.get_position()[1] for label in ax.get_yticklabels()}
    assert v[on == 0].tolist() == [pytest.approx(ticks["n/a"])]
    assert ticks["n/a"] < v[on == 1].min()


def test_a_study_gives_the_designs_back(tmp_path):
    run_study(tmp_path, "MMODEAID", {"tree": tree()}, 1, pop_size=10, n_eval=20, n_jobs=1)
    res = minimize(tree(), MMODEAID(10), ("n_eval", 20), seed=1)
    assert list(map(spelled, load_run(tmp_path, "MMODEAID", "tree", 1)[0])) == list(map(spelled, res.X))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: When(Binary()), "needs a condition"),
        (lambda: When(Real, on=True), "needs a variable"),
        (
            lambda: space_of(cooling=COOLING, a=When(Binary(), coling="fan")),
            "no variable. Did you mean 'cooling'",
        ),
        (
            lambda: space_of(c=COOLING, a=When(Binary(), c=["fan", "ice"])),
            "'a' has a condition .* no option 'ice'",
        ),
        (lambda: space_of(c=COOLING, a=When(Binary(), c=[])), "lists no option"),
        (lambda: space_of(n=Integer(bounds=(1, 3)), a=When(Binary(), n=4)), "from 1 to 3, not 4"),
        (lambda: space_of(n=Integer(bounds=(1, 3)), a=When(Binary(), n=1.5)), "not 1.5"),
        (lambda: space_of(b=Binary(), a=When(Binary(), b="yes")), "False or True, not 'yes'"),
        (lambda: space_of(r=Real(bounds=(0, 1)), a=When(Binary(), r=1)), "'r', which is a real"),
        (lambda: space_of(p=Permutation(2), a=When(Binary(), p=[0, 1])), "which is a permutation"),
        (lambda: space_of(a=When(Binary(), a=True)), "circle: 'a' depends on 'a'"),
        (lambda: space_of(a=When(Binary(), b=True), b=When(Binary(), a=True)), "in a circle"),
        (lambda: DesignSpace.of(Problem(n_var=2, vtype=[bool, When(Binary(), x1=True)])), "with vars="),
        (lambda: MMODEAID(sampling=[{"cooling": "fan", "size": 0}]).setup(cooler()), "'pitch' needs a value"),
        (
            lambda: rivals.HREA().setup(Problem(vars={"a": Binary(), "b": When(Binary(), a=True)})),
            "is a When",
        ),
    ],
)
def test_bad_conditions_are_refused(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
