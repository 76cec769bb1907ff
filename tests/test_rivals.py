"""The rivals as pymoo algorithms. Their scores are checked in benchmarks/rivals_agreement.py."""

import pickle
from functools import partial

import numpy as np
import oracle
import pytest
from pymoo.core.population import Population
from pymoo.optimize import minimize
from toy_problems import Toy, rows, twins

from pymoo_mmode_aid.rivals import CMMO, DNNSGA2, HREA, MMEAWI, MMODESPDN, CoMMEA, MORingPSOSCD

pytestmark = pytest.mark.filterwarnings("error")

RIVALS = {
    "DN-NSGA-II": DNNSGA2,
    "MMEA-WI": MMEAWI,
    "MO_Ring_PSO_SCD": MORingPSOSCD,
    "CMMO": CMMO,
    "HREA": HREA,
    "CoMMEA": CoMMEA,
    "MMODE_SPDN(demo)": MMODESPDN,
}
SWAPPABLE = [DNNSGA2, MMEAWI, MORingPSOSCD]
VARIANTS = RIVALS | {f"{Rival.__name__}-AID": partial(Rival, aid=True) for Rival in SWAPPABLE}
VARIANTS["MMODE_SPDN(demo)"] = partial(MMODESPDN, trim=True)
each_variant = pytest.mark.parametrize("Rival", VARIANTS.values(), ids=VARIANTS)

DEGENERATE = {
    "one fixed variable": {"xl": np.array([-3.0, 0]), "xu": np.array([3.0, 0])},
    "all variables fixed": {"xl": 1.0, "xu": 1.0},
    "one constant objective": {"f": lambda X: twins(X) * [1, 0]},
    "all objectives constant": {"f": lambda X: np.zeros_like(X)},
    "plateaus": {"f": lambda X: np.floor(twins(X))},
    "huge penalties": {"f": lambda X: np.where(X[:, :1] > 0, 1e300, twins(X))},
    "negative objectives": {"f": lambda X: twins(X) - 50},
    "one objective": {"f": lambda X: twins(X)[:, :1], "n_obj": 1},
    "one variable": {"f": lambda X: np.hstack([X**2, (X - 1) ** 2]), "n_var": 1},
    "integers": {"vtype": int},
}


def evaluated(algorithm, pop):
    algorithm.evaluator.eval(algorithm.problem, pop)
    return pop


def started(Rival, pop_size, n_eval=10_000):
    algorithm = Rival(pop_size).setup(Toy(), termination=("n_eval", n_eval), seed=1)
    algorithm.next()
    return algorithm


@each_variant
def test_finds_both_subsets_within_the_exact_budget(Rival):
    problem = Toy()
    res = minimize(problem, Rival(45), ("n_eval", 1501), seed=1)
    assert len(problem.seen) == 1501
    assert abs(problem.seen).max() <= 3
    assert len(res.X) <= len(res.pop) == 45
    assert np.array_equal(res.F, twins(res.X))
    assert set(np.sign(res.X[:, 0])) == {-1, 1}


@pytest.mark.parametrize(
    ("Rival", "sizes"),
    [
        (DNNSGA2, [105, 52]),
        (MMEAWI, [105, 10]),
        (MORingPSOSCD, [105, 105]),
        (CMMO, [210, 104]),
        (HREA, [105, 104]),
    ],
)
def test_batch_sizes_at_an_odd_population(Rival, sizes):
    algorithm = started(Rival, 105)
    algorithm.next()
    assert [len(batch) for batch in algorithm.problem.batches] == sizes


@each_variant
def test_seed_and_checkpoint_repeat_a_run(Rival):
    first, again, other = (minimize(Toy(), Rival(20), ("n_eval", 200), seed=seed).X for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert rows(first) != rows(other)
    algorithm = started(Rival, 20, 200)
    algorithm.next()
    assert np.array_equal(pickle.loads(pickle.dumps(algorithm)).run().X, first)


@each_variant
@pytest.mark.parametrize("case", DEGENERATE)
@pytest.mark.parametrize("pop_size", [4, 11])
def test_degenerate_problems(Rival, case, pop_size):
    problem = Toy(**DEGENERATE[case])
    res = minimize(problem, Rival(pop_size), ("n_eval", 6 * pop_size), seed=1)
    assert ((problem.xl <= problem.seen) & (problem.seen <= problem.xu)).all()
    assert rows(np.atleast_2d(res.X)) <= rows(problem.seen)
    assert np.isfinite(res.F).all()


@each_variant
def test_infeasible_and_failed_points_stay_out_of_the_result(Rival):
    problem = Toy(lambda X: np.where(X[:, :1] < 0, np.nan, twins(X)), g=lambda X: 1 - X[:, 1])
    with pytest.warns(RuntimeWarning, match="NaN or inf"):
        res = minimize(problem, Rival(20), ("n_eval", 500), seed=1)
    assert (res.X >= [0, 1]).all()
    assert res.X[:, 1].min() < 1.1


@each_variant
def test_nothing_feasible_gives_no_result(Rival):
    assert minimize(Toy(g=lambda X: 1 + X[:, 0] ** 2), Rival(8), ("n_eval", 60), seed=1).X is None


@each_variant
def test_partial_shuffled_late_and_foreign_results(Rival):
    algorithm, rng = started(Rival, 12), np.random.default_rng(0)
    for _ in range(5):
        both = evaluated(algorithm, Population.merge(algorithm.ask(), algorithm.ask()))
        both = both[rng.permutation(len(both))]
        algorithm.tell(both[0])
        algorithm.tell(both[1:-1])
    algorithm.tell(Population.new(X=np.array([[1.5, 0.0]]), F=np.array([[-1.0, -1.0]])))
    algorithm.next()
    assert len(algorithm.pop) == 12
    assert (1.5, 0.0) in rows(algorithm.result().X)


@each_variant
def test_more_starting_points_than_places(Rival):
    seeds = np.random.default_rng(0).uniform(-3, 3, (50, 2))
    problem = Toy()
    res = minimize(problem, Rival(8, sampling=seeds), ("n_gen", 6), seed=1)
    assert np.array_equal(problem.batches[0], seeds)
    assert len(res.X) <= len(res.pop) == 8


@pytest.mark.parametrize("Rival", [MORingPSOSCD, CMMO, CoMMEA, MMODESPDN])
def test_the_order_of_a_batch_does_not_matter(Rival):
    results = []
    for step in (1, -1):
        algorithm = started(Rival, 12, 150)
        while algorithm.has_next():
            algorithm.tell(evaluated(algorithm, algorithm.ask())[::step])
        results.append(algorithm.result().X)
    assert np.array_equal(*results)


def test_ring_pso_reports_a_front_from_before_the_last_move():
    problem = Toy()
    res = minimize(problem, MORingPSOSCD(20), ("n_gen", 8), seed=1)
    assert rows(res.X) <= rows(np.concatenate(problem.batches[:-1]))
    assert oracle.nondominated(res.F).all()
    assert np.array_equal(res.pop.get("X"), problem.batches[-1])


@pytest.mark.parametrize(("tolerance", "kept"), [(0.0, False), (0.3, True)])
def test_hrea_keeps_a_local_set_within_its_tolerance(tolerance, kept):
    problem = Toy(lambda X: (1 + twins(X)) * np.where(X[:, :1] < 0, 1.3, 1.0))
    res = minimize(problem, HREA(40, tolerance=tolerance), ("n_eval", 2000), seed=1)
    assert (res.X[:, 0] < 0).any() == kept


@pytest.mark.parametrize("Rival", SWAPPABLE)
def test_the_swap_changes_the_result(Rival):
    own, swapped = (minimize(Toy(), Rival(12, aid=aid), ("n_eval", 400), seed=1).X for aid in (False, True))
    assert rows(own) != rows(swapped)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: DNNSGA2(3), ValueError, "at least 4"),
        (lambda: CMMO(5000), ValueError, "at most 3,000"),
        (lambda: MMEAWI(aid="yes"), TypeError, "True or False"),
        (lambda: CMMO(aid=True), TypeError, "unknown keyword 'aid'"),
        (lambda: CoMMEA(tolerance=-1), ValueError, "at least 0"),
        (lambda: MMODESPDN(trim=200), TypeError, "True or False"),
        (lambda: MMODESPDN(2000), ValueError, "at most 1,000"),
        (lambda: HREA(tolerance=2), ValueError, "from 0 to 1"),
        (lambda: minimize(Toy(), HREA(), tolerance=-1), ValueError, "from 0 to 1"),
    ],
)
def test_bad_parameters_are_refused(make, error, message):
    with pytest.raises(error, match=message):
        make()
