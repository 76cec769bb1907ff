"""MMODEAIDPlus on problems that are not tidy, and what it shows of a run under way."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pymoo.core.population import Population
from pymoo.core.termination import Termination
from pymoo.optimize import minimize
from pymoo.termination.default import DefaultMultiObjectiveTermination
from scipy.stats import special_ortho_group
from toy_problems import TWINS_SET, Toy, rows, twins

from pymoo_mmode_aid import IGDX, MMODEAIDPlus, find_subsets, get_problem
from pymoo_mmode_aid.problems import Valleys

pytestmark = pytest.mark.filterwarnings("error:.* encountered in:RuntimeWarning")


def solve(problem, n_eval, seed=1, **options):
    return minimize(problem, MMODEAIDPlus(**options), ("n_eval", n_eval), seed=seed)


@pytest.mark.parametrize("spoil", ["noise", "rounding", "failures", "penalties"])
@pytest.mark.filterwarnings("ignore:An evaluation gave NaN")
def test_both_families_of_an_imperfect_model_are_found(spoil):
    rng = np.random.default_rng(0)
    spoilt = {
        "noise": lambda F: F + 0.002 * rng.normal(size=F.shape),
        "rounding": lambda F: F.round(4),
        "failures": lambda F: np.where(rng.random((len(F), 1)) < 0.05, np.nan, F),
        "penalties": lambda F: np.where(rng.random((len(F), 1)) < 0.05, 1e6, F),
    }[spoil]
    X = solve(Toy(lambda X: spoilt(twins(X))), 1000).X
    assert rows(np.c_[np.sign(X[:, 0]), np.round(X[:, 1] / 0.6)]) == {(-1, 0), (1, 0)}


def turned_rastrigin(X):
    """The front is f1 + f2 = 1, and the next ripple's lies 0.1 higher in both."""
    Y = (X[:, 1:] - 0.3) @ special_ortho_group.rvs(X.shape[1] - 1, random_state=0)
    rise = 0.1 * (Y**2 + 3 * (1 - np.cos(2 * np.pi * Y))).sum(axis=1, keepdims=True)
    return (1 + np.column_stack([X[:, 0], -X[:, 0]]) / 5) / 2 + rise


def test_a_checkpoint_within_a_long_search_goes_on_as_the_run_would():
    problem = Toy(turned_rastrigin, n_var=4, xl=-5.0, xu=5.0)
    algorithm = MMODEAIDPlus(n_offsprings=40).setup(problem, termination=("n_eval", 3000), seed=1)
    while b"by_cma" not in (checkpoint := pickle.dumps(algorithm)):
        assert algorithm.has_next()
        algorithm.next()
    assert_array_equal(pickle.loads(checkpoint).run().X, solve(problem, 3000, n_offsprings=40).X)


def test_searches_go_on_when_results_come_back_as_new_individuals():
    problem = Valleys(3, n_subsets=3, seed=1)
    algorithm = MMODEAIDPlus(n_offsprings=30).setup(problem, termination=("n_eval", 2400), seed=1)
    while algorithm.has_next():
        X = algorithm.ask().get("X")[::-1]
        algorithm.tell(Population.new(X=X, F=problem.evaluate(X)))
    res = algorithm.result()
    assert len(find_subsets(res)) == 3
    assert len(res.evidence.ends_X) > 10


def test_the_evidence_lists_real_ends():
    problem = Valleys(3, n_subsets=3, seed=1)
    evidence = solve(problem, 1500).evidence
    assert np.allclose(problem.evaluate(evidence.ends_X), evidence.ends_F)
    assert np.allclose(problem.evaluate(evidence.X), evidence.F)
    distance = np.linalg.norm(evidence.ends_X[:, None] - problem.pareto_set(), axis=2)
    assert np.median(distance.min(axis=1)) < 0.01
    assert set(problem.subset_labels()[distance.argmin(axis=1)]) == {0, 1, 2}


@pytest.mark.parametrize(("offset", "tolerance"), [(0, 0), (0, 0.1), (-1000, 0)])
def test_one_objective_gives_one_design_per_best_basin(offset, tolerance):
    problem = Toy(lambda X: ((X**2 - [1, 4]) ** 2).sum(axis=1) + offset, n_obj=1)
    X = solve(problem, 2000, tolerance=tolerance).X
    assert len(X) == 4
    assert rows(X.round(3)) == {(-1, -2), (-1, 2), (1, -2), (1, 2)}


@pytest.mark.parametrize("bound", [6.0, 600.0])
def test_loose_bounds_hide_none_of_himmelblaus_minima(bound):
    def himmelblau(X):
        x, y = X.T
        return (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2

    X = solve(Toy(himmelblau, n_obj=1, xl=-bound, xu=bound), 4000).X
    assert len(X) == 4
    minima = [[-3.779, -3.283], [-2.805, 3.131], [3, 2], [3.584, -1.848]]
    assert X[X[:, 0].argsort()] == pytest.approx(np.array(minima), abs=0.02)


def test_one_objective_leaves_out_a_basin_that_is_a_little_worse():
    problem = Toy(lambda X: ((X**2 - [1, 4]) ** 2).sum(axis=1) + 0.01 * (X[:, 0] < 0), n_obj=1)
    assert rows(solve(problem, 2000).X.round(3)) == {(1, -2), (1, 2)}


@pytest.mark.parametrize("change", ["another version", "an emitter is gone"])
def test_a_checkpoint_of_other_searches_keeps_its_families_and_goes_on(change, monkeypatch):
    earlier = solve(Valleys(3, n_subsets=3, seed=1), 1500)
    stored = pickle.dumps(earlier.algorithm)
    if change == "another version":
        monkeypatch.setattr("pymoo_mmode_aid.plus._storage.__version__", "9.0")
    else:
        monkeypatch.delattr("pymoo_mmode_aid.plus.emitters._fill.Fill")
    algorithm = pickle.loads(stored)
    assert_array_equal(algorithm.result().evidence.ends_X, earlier.evidence.ends_X)
    algorithm.termination = ("n_eval", 2500)
    assert len(find_subsets(algorithm.run())) == 3
    assert algorithm.evaluator.n_eval == 2500


def test_an_equality_and_bounds_lead_to_a_corner():
    gain = np.linspace(1, 2, 8)
    problem = Toy(
        lambda X: np.column_stack([(X**2).sum(axis=1), -X @ gain]),
        h=lambda X: X.sum(axis=1) - 1,
        n_var=8,
        xl=0.0,
        xu=1.0,
    )
    assert solve(problem, 3000).F.min(axis=0) == pytest.approx([1 / 8, -2], rel=0.01)


def test_families_that_take_turns_at_the_lead_are_both_traced():
    def f(X):
        x, y = X.T
        rise = 30 * (np.abs(y) - 0.5) ** 2 + 0.1 * np.maximum(np.sign(y) * (x - 0.5), 0)
        return np.column_stack([x, 1 - x]) + rise[:, None]

    x, y = solve(Toy(f, xl=np.array([0, -1]), xu=1.0), 2500).X.T
    assert [x[y > 0].min(), x[y > 0].max(), x[y < 0].min(), x[y < 0].max()] == pytest.approx(
        [0, 0.5, 0.5, 1], abs=0.05
    )


@pytest.mark.parametrize("penalty", [np.inf, 1e308])
@pytest.mark.filterwarnings("ignore:An evaluation gave NaN")
def test_extreme_values_in_the_population_are_not_taken_for_an_edit(penalty):
    problem = Toy(lambda X: np.where(np.abs(X[:, 1:]) < 0.5, twins(X), penalty))
    res = solve(problem, 330)
    assert res.algorithm._run.known.log.n_told == 330


def test_the_surrogate_takes_results_in_any_order_and_through_checkpoints():
    problem, rng = Toy(), np.random.default_rng(0)
    algorithm, waiting = MMODEAIDPlus().setup(problem, termination=("n_eval", 30), seed=1), []
    while algorithm.has_next():
        while len(waiting) < 4 and (pop := algorithm.ask()) is not None:
            waiting += list(pop.get("X"))
        X = waiting.pop(rng.integers(len(waiting)))[None]
        algorithm.tell(Population.new(X=X, F=problem.evaluate(X)))
        algorithm = pickle.loads(pickle.dumps(algorithm))
    assert len(rows(problem.seen)) == 30


def test_a_start_from_earlier_optima_keeps_them_all():
    problem = Toy(lambda X: ((X**2 - [1, 3]) ** 2).sum(axis=1), n_obj=1)
    earlier = solve(problem, 2000).X
    assert len(earlier) == len(solve(problem, 2000, seed=2, sampling=earlier).X) == 4


@pytest.mark.parametrize("seed", range(3))
def test_a_penalty_on_most_of_the_box_makes_no_false_ties(seed):
    def f(X):
        return np.where(np.abs(X[:, 1]) < 1, (X[:, 0] ** 2 - 4) ** 2 + X[:, 0] + X[:, 1] ** 2, 1e10)

    assert np.max(solve(Toy(f, n_obj=1), 1500, seed).F) < 0


def test_a_constant_objective_hides_no_family():
    X = solve(Toy(lambda X: twins(X) * [1, 0]), 2500).X
    assert rows(X.round(1)) == {(-1, 0), (1, 0)}


def test_later_evaluations_do_not_make_a_run_complete():
    res = solve(Toy(xl=-5, xu=5, vtype=int), 30, surrogate=False)
    res.algorithm.evaluator.n_eval += 1000
    assert find_subsets(res).complete is not True


def test_an_extended_run_knows_its_algorithm():
    algorithm = solve(Toy(), 10).algorithm
    algorithm.termination = ("n_eval", 12)
    assert algorithm.run().algorithm is algorithm


def test_a_longer_run_begins_as_the_shorter_one_did():
    short, long = Toy(), Toy()
    solve(short, 500), solve(long, 700)
    assert_array_equal(short.seen[:480], long.seen[:480])


def test_a_tolerance_in_per_cent_gets_a_warning():
    with pytest.warns(UserWarning, match=r"tolerance=0\.3"):
        solve(Toy(), 4, tolerance=30)


def test_the_optimum_under_way_is_close_to_the_result():
    problem = get_problem("MMF4")
    igdx, algorithm = (
        IGDX.from_problem(problem),
        MMODEAIDPlus(60, n_offsprings=60).setup(problem, termination=("n_eval", 1800), seed=1),
    )
    ratios = []
    while algorithm.has_next():
        algorithm.next()
        ratios.append(igdx(algorithm.opt.get("X")) / igdx(algorithm.result().X))
    assert np.median(ratios) < 1.15
    assert max(ratios) < 1.4
    assert_array_equal(algorithm.result().X, solve(problem, 1800, pop_size=60, n_offsprings=60).X)


def test_what_a_termination_saw_is_the_result():
    class Satisfied(Termination):
        def _update(self, algorithm):
            self.seen = algorithm.opt.get("X")
            return float(IGDX(TWINS_SET)(self.seen) < 0.03)

    res = minimize(Toy(), MMODEAIDPlus(40), Satisfied(), seed=1)
    assert_array_equal(res.X, res.algorithm.termination.seen)


def test_a_run_is_seen_to_converge():
    res = minimize(Toy(), MMODEAIDPlus(40), DefaultMultiObjectiveTermination(period=20), seed=1)
    assert res.algorithm.evaluator.n_eval < 10_000
    assert IGDX(TWINS_SET)(res.X) < 0.03


def test_a_small_budget_gets_small_batches_and_returns_all_it_has():
    problem = Toy(lambda X: twins(X * [1, 0]))
    res = solve(problem, 400)
    assert max(map(len, problem.batches)) < 50 < len(res.X)
    res.algorithm.termination = ("n_eval", 4000)
    assert len(res.algorithm.run().X) == 200
    assert max(map(len, problem.batches)) > 100


def test_a_small_budget_still_finds_ties_and_local_subsets():
    single = Toy(lambda X: (X[:, 0] ** 2 - 1) ** 2 + X[:, 1] ** 2, n_obj=1)
    assert rows(solve(single, 1000).X.round(2)) == {(-1, 0), (1, 0)}
    uneven = solve(Toy(lambda X: twins(X) + 0.1 * (X[:, :1] < 0)), 1000, tolerance=0.3)
    assert (uneven.X[:, 0] < 0).sum() >= 5


def test_a_family_is_traced_away_from_an_upright_end_of_its_front():
    # The first restart of this seed ends at x1 = 0, where the slope of f2 is infinite.
    res = minimize(get_problem("zdt1"), MMODEAIDPlus(100), ("n_eval", 8000), seed=1001)
    assert res.F[:, 0].max() > 0.95
    assert not res.evidence.noise.any()
