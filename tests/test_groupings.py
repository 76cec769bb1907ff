"""Partitions: their forms, distance and moves against plain enumeration, and their way through a run."""

import itertools
import pickle

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Binary, Real
from pymoo.optimize import minimize
from scipy.spatial.distance import cdist

from pymoo_mmode_aid import MMODEAID, DurableEvaluator, MMODEAIDPlus
from pymoo_mmode_aid.evaluation import read_result
from pymoo_mmode_aid.variables import DesignSpace, Grouping, Partition, When

MASSES = np.array([1, 1, 2, 3, 4, 5, 5, 7])


def as_sets(labels):
    return frozenset(frozenset(np.flatnonzero(labels == label).tolist()) for label in set(labels.tolist()))


def all_groupings(n, k):
    return {as_sets(np.array(labels)) for labels in itertools.product(range(k), repeat=n)}


def is_numbered_in_order(labels):
    return list(dict.fromkeys(labels.tolist())) == list(range(len(set(labels.tolist()))))


def space_of(n, k):
    return DesignSpace.of(Problem(n_var=n, vtype=Partition(n, k)))


def loads(labels):
    return [np.bincount(labels, MASSES).max(), labels.max() + 1]


class Bins(ElementwiseProblem):
    def __init__(self):
        super().__init__(n_var=8, n_obj=2, vtype=Partition(8, 3))

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = loads(x)


class HeatedBins(ElementwiseProblem):
    def __init__(self):
        variables = {"heat": Real(bounds=(0, 1)), "split": Binary(), "bin": When(Partition(8, 3), split=True)}
        super().__init__(vars=variables, n_obj=2)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = np.add(loads(x["bin"] if x["split"] else np.zeros(8, int)), (x["heat"] - 0.3) ** 2)


@pytest.mark.parametrize(("n", "k"), [(1, 1), (4, 1), (3, 5), (5, 2), (6, 4), (5, 5)])
def test_each_grouping_has_one_form(n, k):
    space = space_of(n, k)
    every = space.decode(space.every())
    assert space.size == len(every) == len(all_groupings(n, k))
    assert set(map(as_sets, every)) == all_groupings(n, k)
    assert all(map(is_numbered_in_order, every))
    assert np.array_equal(space.encode(7 - 3 * every), every)
    assert np.array_equal(space.from_unit(space.to_unit(every)), every)


def test_the_distance_counts_the_items_that_must_move():
    space = space_of(9, 3)
    P = space.sample(25, np.random.default_rng(1)).astype(int)
    relabelled = [np.array(labels)[P] for labels in itertools.permutations(range(3))]
    fewest = np.min([(P[:, None] != Q).sum(axis=2) for Q in relabelled], axis=0)
    assert space.distances(P, P) ** 2 == pytest.approx(fewest / 6)


@pytest.mark.parametrize(("n", "k"), [(20, 4), (120, 6)])
def test_the_coordinates_follow_the_distance(n, k):
    space, rng = space_of(n, k), np.random.default_rng(2)
    P = np.tile(space.sample(1, rng), (60, 1))
    P = space.snap(np.where(rng.random(P.shape) < rng.random((60, 1)) ** 2, rng.integers(k, size=P.shape), P))
    exact, embedded = space.distances(P, P), cdist(space.embed(P), space.embed(P))
    assert np.corrcoef(exact.ravel(), embedded.ravel())[0, 1] > 0.9
    assert np.array_equal(embedded < 1e-6, exact < 1e-6)


def test_neighbours_shift_swap_merge_and_split():
    space, labels = space_of(6, 4), np.array([0, 1, 0, 2, 0, 0])
    found = space.neighbours(labels.astype(float), np.random.default_rng(3), 500)
    expected = [np.where(np.arange(6) == i, label, labels) for i in range(6) for label in range(4)]
    for i, j in itertools.combinations(range(6), 2):
        expected += [labels[[{i: j, j: i}.get(item, item) for item in range(6)]]]
        expected += [np.where(labels == labels[i], labels[j], labels)]
    expected += [np.array([0, 1, 3, 2, 3, 3]), np.array([0, 1, 0, 2, 3, 3])]
    assert set(map(as_sets, found)) == set(map(as_sets, expected)) - {as_sets(labels)}
    assert len(found) == len(set(map(as_sets, found)))


@pytest.mark.parametrize("k", [2, 4, 12])
def test_crossover_inherits_whole_groups(k):
    space, grouping, rng = space_of(12, k), Grouping(12, k), np.random.default_rng(4)
    base, plus, minus = (space.sample(200, rng) for _ in range(3))
    assert np.array_equal(grouping.shifted(base, plus, plus, 1.0, rng), base)
    for child, a, b in zip(grouping.shifted(base, plus, minus, 1.0, rng), plus, minus, strict=True):
        assert as_sets(a) - as_sets(b) <= as_sets(child)
    children = grouping.shifted(base, plus, minus, 0.5, rng)
    assert children.max() < k
    assert all(map(is_numbered_in_order, children))


def test_a_grouping_prints_as_groups_and_reads_back():
    space = DesignSpace.of(Problem(vars={"bin": Partition(5, 3)}))
    assert Grouping(5, 3).text(np.array([0, 1, 0, 1, 2])) == "{0 2} {1 3} {4}"
    for text in ("{4} {0, 2} {1 3}", "5 3 5 3 1", "[0, 1, 0, 1, 2]"):
        assert space.encode({"bin": text}).tolist() == [[0, 1, 0, 1, 2]]


@pytest.mark.parametrize(
    "value", [[0, 1, 2, 3], [0, 1], [0, 0.5, 1, 1], [0, np.nan, 1, 1], "{0 1} {1 2}", "{0 1} {2}", "abcd", 3]
)
def test_what_is_no_grouping_is_refused(value):
    with pytest.raises(ValueError, match="'bin' must be a partition"):
        DesignSpace.of(Problem(vars={"bin": Partition(4, 3)})).encode({"bin": value})


def test_a_wrong_declaration_is_refused():
    with pytest.raises(ValueError, match="groups of a Partition"):
        Partition(4, 0)
    with pytest.raises(TypeError, match="number of groups"):
        DesignSpace.of(Problem(n_var=4, vtype=Partition))
    with pytest.raises(ValueError, match="which is a partition"):
        DesignSpace.of(Problem(vars={"a": Partition(4, 2), "b": When(Binary(), a=1)}))


@pytest.mark.parametrize("algorithm", [MMODEAIDPlus, MMODEAID])
def test_a_run_evaluates_each_grouping_once_and_returns_the_optimal_ones(algorithm):
    res = minimize(Bins(), algorithm(), ("n_eval", 2000), seed=1)
    every = all_groupings(8, 3)
    assert res.algorithm.evaluator.n_eval == len(every)
    load = {groups: max(MASSES[list(group)].sum() for group in groups) for groups in every}
    assert set(map(as_sets, res.X)) == {g for g in every if load[g] == {1: 28, 2: 14, 3: 10}[len(g)]}


@pytest.mark.parametrize("algorithm", [MMODEAIDPlus, MMODEAID])
@pytest.mark.parametrize("problem", [Bins, HeatedBins])
def test_groupings_come_back_from_a_journal_and_a_pickle(algorithm, problem, tmp_path):
    evaluator = DurableEvaluator(tmp_path / "run.db")
    res = minimize(problem(), algorithm(), ("n_eval", 400), seed=1, evaluator=evaluator)
    space, read = DesignSpace.of(problem()), read_result(tmp_path / "run.db")
    assert DesignSpace.of(read.problem).groupings == space.groupings
    evaluated = set(map(tuple, space.encode(read.pop.get("X")).tolist()))
    assert len(evaluated) == 400
    assert set(map(tuple, space.encode(pickle.loads(pickle.dumps(res.X))).tolist())) <= evaluated
