import itertools

import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.infill import InfillCriterion
from pymoo.core.mating import Mating
from pymoo.core.population import Population
from pymoo.core.repair import Repair
from pymoo.core.survival import Survival
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM, mut_pm
from pymoo.operators.selection.rnd import RandomSelection
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.optimize import minimize
from scipy.stats import ks_2samp
from toy_problems import TWINS_SET, Toy, twins

from pymoo_mmode_aid import IGDX, MMODEAID, AIDSurvival, RankAdaptiveMating, get_problem
from pymoo_mmode_aid._core.points import new_population
from pymoo_mmode_aid.ablations import ablation
from pymoo_mmode_aid.variation import draw_parents, polynomial_mutation


def survivors(X, F, n, problem=None, normalize=False, **values):
    pop = Population.new(X=X, F=F, **values)
    return AIDSurvival(normalize=normalize).do(problem or Toy(), pop, n_survive=n, return_indices=True)


@pytest.mark.parametrize("seed", range(5))
def test_filling_up_takes_the_front_then_the_best_fitness(seed):
    rng = np.random.default_rng(seed)
    X, F = rng.random((80, 2)), rng.random((80, 2))
    value = np.where(oracle.nondominated(F), -1, oracle.raw_fitness(F) + 1 / oracle.aid(X, F))
    assert set(survivors(X, F, 40)) == set(np.argsort(value)[:40])


@pytest.mark.parametrize("normalize", [False, True])
def test_a_large_front_is_thinned(normalize):
    rng = np.random.default_rng(0)
    X, t = rng.random((70, 2)) * [1, 50], rng.random(70)
    F = np.column_stack([t, 900 * (1 - t)])
    F[60:] += 1000
    scaled = (X[:60] / [1, 50], F[:60] / np.ptp(F[:60], axis=0)) if normalize else (X[:60], F[:60])
    kept = survivors(X, F, 30, Toy(xl=0.0, xu=np.array([1, 50])), normalize)
    assert_array_equal(kept, oracle.thin(*scaled, 30))


def test_feasible_then_least_violation_then_failed():
    F = np.array([[np.nan, 0], [0, 0], [9, 9], [0, 1], [-1, np.inf], [0, 0]])
    G = np.array([[-1], [5], [-1], [2], [-1], [np.nan]])
    X = np.arange(12.0).reshape(6, 2)
    assert survivors(X, F, 3, Toy(g=twins), G=G) == [2, 3, 1]


def test_trials_follow_equations_11_and_12():
    X = np.random.default_rng(3).uniform(-1, 1, (12, 2)) + np.array([1.5, 0])
    F = twins(X)
    first = oracle.nondominated(F)
    assert 3 <= first.sum() <= 9
    scaled = (X / 20, F / np.ptp(F[first], axis=0))
    best = X[np.argmin(oracle.raw_fitness(F) + 1 / oracle.aid(*scaled))]
    guided = np.array([best + 0.5 * (a - b) for a, b in itertools.permutations(X[first], 2)])
    free = np.array([a + 0.5 * (b - c) for a, b, c in itertools.permutations(X[~first], 3)])

    mating, pop = RankAdaptiveMating(mutation_rate=0), Population.new(X=X, F=F)
    trials = mating.do(Toy(xl=-10.0, xu=10.0), pop, 12, random_state=np.random.default_rng(0)).get("X")
    assert sum(np.isclose(guided, trial).all(axis=1).any() for trial in trials) == first.sum()
    assert sum(np.isclose(free, trial).all(axis=1).any() for trial in trials) == (~first).sum()
    assert all(member.data == {} for member in pop)


def test_crossover_rate_zero_changes_one_variable():
    X = np.random.default_rng(0).random((20, 6))
    mating = RankAdaptiveMating(crossover_rate=0, mutation_rate=0)
    trials = mating.do(Toy(n_var=6), Population.new(X=X, F=twins(X)), 20, random_state=1).get("X")
    assert_array_equal((trials[:, None] != X[None]).sum(axis=2).min(axis=1), 1)


@pytest.mark.parametrize("size", [3, 4, 10])
def test_parents_are_distinct_and_serve_equally(size):
    parents = draw_parents(np.arange(size) + 5, 3 * size, 3, np.random.default_rng(size))
    assert all(len(set(trial)) == 3 for trial in parents.T)
    assert all((np.bincount(role)[5:] == 3).all() for role in parents)


def test_mutation_is_distributed_as_pymoos():
    X, xl, xu = np.full((4000, 1), 2.2), np.array([2.0]), np.array([6.0])
    ours = polynomial_mutation(X, xl, xu, np.random.default_rng(0))
    theirs = mut_pm(
        X, xl, xu, np.full(4000, 20.0), np.ones(4000), False, random_state=np.random.default_rng(1)
    )
    assert ks_2samp(ours.ravel(), theirs.ravel()).pvalue > 0.01


def test_fast_individuals_equal_pymoos():
    X = np.arange(4.0).reshape(2, 2)
    ours, theirs = new_population(X), Population.new(X=X)
    assert repr([vars(member) for member in ours]) == repr([vars(member) for member in theirs])
    ours[0].set("note", 1).evaluated.add("F")
    assert (ours[1].data, ours[1].evaluated) == ({}, set())


@pytest.mark.parametrize(
    "make",
    [
        lambda: NSGA2(40, survival=AIDSurvival()),
        lambda: NSGA2(40, mating=RankAdaptiveMating()),
        lambda: MMODEAID(40, survival=RankAndCrowding()),
        lambda: MMODEAID(40, mating=Mating(RandomSelection(), SBX(), PM())),
        lambda: MMODEAID(40, normalize=False),
        *[lambda variant=variant: ablation(variant, 40) for variant in ("v1", "v2", "v3", "v4", "v5")],
    ],
)
@pytest.mark.parametrize("g", [None, lambda X: X[:, 1] - 1])
def test_operators_can_be_exchanged(make, g):
    res = minimize(Toy(g=g), make(), ("n_gen", 30), seed=1)
    assert np.median(np.abs(res.X[:, 1])) < 0.15
    assert IGDX(np.abs(TWINS_SET))(np.abs(res.X)) < 0.1
    assert_allclose(res.X, minimize(Toy(g=g), make(), ("n_gen", 30), seed=1).X, rtol=0)


class KeepTheLeft(Survival):
    def _do(self, problem, pop, *args, n_survive=None, **kwargs):
        return pop[np.argsort(pop.get("X")[:, 0])[:n_survive]]


class OurSurvivalOverridden(AIDSurvival):
    _do = KeepTheLeft._do


class OnTheDiagonal(InfillCriterion):
    def _do(self, problem, pop, n_offsprings, random_state=None, **kwargs):
        return Population.new(X=random_state.uniform(-3, 3, (n_offsprings, 1)).repeat(2, axis=1))


class OurMatingOverridden(RankAdaptiveMating):
    _do = OnTheDiagonal._do


class OntoTheDiagonal(Repair):
    def _do(self, problem, X, **kwargs):
        return X[:, [0, 0]]


@pytest.mark.parametrize("survival", [KeepTheLeft(), OurSurvivalOverridden()])
def test_a_foreign_survival_decides_who_survives(survival):
    problem = Toy()
    res = minimize(problem, MMODEAID(10, survival=survival), ("n_gen", 4), seed=1)
    assert_array_equal(res.pop.get("X")[:, 0], np.sort(problem.seen[:, 0])[:10])


@pytest.mark.parametrize(
    "mating", [OnTheDiagonal(), OurMatingOverridden(), RankAdaptiveMating(repair=OntoTheDiagonal())]
)
def test_a_foreign_mating_makes_the_trials(mating):
    problem = Toy()
    minimize(problem, MMODEAID(10, mating=mating), ("n_gen", 4), seed=1)
    assert_array_equal(*problem.seen[10:].T)


def test_every_ablation_changes_the_run():
    algorithms = [MMODEAID(30)] + [ablation(f"v{k}", 30) for k in range(1, 6)]
    runs = {minimize(get_problem("MMF4"), a, ("n_gen", 15), seed=1).X.tobytes() for a in algorithms}
    assert len(runs) == 6
    with pytest.raises(ValueError, match="v1, v2, v3, v4, v5"):
        ablation("v6")


@pytest.mark.parametrize(
    "options",
    [{"scale_factor": -1}, {"crossover_rate": 1.5}, {"mutation_eta": np.nan}, {"mutation_rate": 2}],
)
def test_mating_parameters_are_checked(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        RankAdaptiveMating(**options)
