"""The Gaussian process against scikit-learn's, the gain against moocore's, and awkward models."""

import itertools
import pickle

import moocore
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymoo.core.problem import Problem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.problems import get_problem
from scipy.optimize import approx_fprime
from scipy.spatial.distance import pdist
from scipy.stats import qmc
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern

from pymoo_mmode_aid._numerics.scaling import is_penalty
from pymoo_mmode_aid.plus.surrogate import Surrogate
from pymoo_mmode_aid.plus.surrogate._gain import Gain
from pymoo_mmode_aid.plus.surrogate._process import GaussianProcess, fit
from pymoo_mmode_aid.plus.surrogate._warping import Warped
from pymoo_mmode_aid.variables import DesignSpace, LogReal, Ordered, Periodic

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

CUBE = DesignSpace.of(Problem(n_var=3, xl=0, xu=1))
PARAMETERS = np.log([0.4, 0.9, 2.0, 1e-3])


def data(seed, n=25):
    Z = np.random.default_rng(seed).random((n, 3))
    return Z, np.sin(5 * Z[:, 0]) + Z[:, 1]


def oracle(process, parameters, Z, warped_values):
    kernel = process.variance * Matern(np.exp(parameters[:-1]), nu=2.5)
    noise = process.variance * np.exp(parameters[-1])
    return GaussianProcessRegressor(kernel, alpha=noise, optimizer=None).fit(Z, warped_values - process.mean)


@pytest.mark.parametrize("shape", [np.positive, lambda y: np.exp(4 * y)])
def test_predictions_equal_scikit_learns_also_with_believed_points(shape):
    (Z, y), (new, _), (believed, _) = data(1), data(2), data(3, 4)
    process = GaussianProcess(Z, Warped(shape(y)), PARAMETERS)
    values = process.warp(shape(y))
    assert_allclose(process.warp.inverse(values), shape(y))
    for _ in range(2):
        mean, deviation = oracle(process, PARAMETERS, Z, values).predict(new, return_std=True)
        assert_allclose(process.predict(new), [mean + process.mean, deviation], atol=1e-8)
        Z, values = np.vstack([Z, believed]), np.append(values, process.predict(believed)[0])
        process.believe(believed)


def test_the_cost_is_the_negative_log_likelihood_and_has_its_gradient():
    Z, y = data(1)
    y, constants = np.exp(3 * y), []
    for parameters in PARAMETERS + np.random.default_rng(1).normal(size=(4, 4)):
        process = GaussianProcess(Z, Warped(y), parameters)
        slopes = (process.warp(y + 1e-7) - process.warp(y - 1e-7)) / 2e-7
        likelihood = oracle(process, parameters, Z, process.warp(y)).log_marginal_likelihood_value_
        constants.append(process.cost + likelihood + np.log(slopes).sum())
        numeric = approx_fprime(parameters, lambda p: GaussianProcess(Z, Warped(y), p).cost, 1e-6)
        assert_allclose(process.gradient(), numeric, atol=1e-3)
    assert np.ptp(constants) < 1e-4


def test_the_fit_finds_the_idle_variable_and_the_noise():
    Z, y = data(1, 80)
    y = Warped(y + np.random.default_rng(2).normal(0, 0.1, len(y)))
    parameters = fit(Z, y)
    assert parameters[0] < parameters[1] < parameters[2]
    new, truth = data(2, 200)
    assert np.std(GaussianProcess(Z, y, parameters).value(new) - truth) < 0.06


@pytest.mark.parametrize("unit", [1e-30, 1, -1e30])
def test_an_output_that_spans_decades_is_predicted_to_a_few_per_cent(unit):
    (Z, y), (new, truth) = data(1, 50), data(2)
    y = Warped(unit * 10 ** (2 * y))
    predicted = GaussianProcess(Z, y, fit(Z, y)).value(new)
    assert np.median(np.abs(predicted / (unit * 10 ** (2 * truth)) - 1)) < 0.05


@pytest.mark.parametrize(
    ("y", "expected"),
    [
        ([1, 2, 1e10, np.nan, 1e10], [2, 4]),
        ([-3, 0.5, 1e6 + 2, 1e6 + 7, 1e30], [4]),
        ([-3, 0.5, 1e6 + 2, 1e6 + 7], [2, 3]),
        ([1e-3, 1e-1, 10, 1e3, 1e5, 1e7], []),
        ([0, 1e-17, 1, 1], []),
        ([0, 0, 5000], []),
        ([np.nan], []),
    ],
)
def test_penalties_are_told_from_large_values(y, expected):
    assert np.flatnonzero(is_penalty(np.array(y, dtype=float))).tolist() == expected


@pytest.mark.parametrize("n_obj", [2, 3, 5])
def test_the_gain_is_the_share_of_hypervolume_added(n_obj):
    rng = np.random.default_rng(n_obj)
    front = np.vstack([np.eye(n_obj), rng.dirichlet(np.ones(n_obj), 6)])
    new = np.vstack([0.6 * rng.dirichlet(np.ones(n_obj), 5), front[-1] + 0.1, front[-1] + 0.2])
    volumes = [moocore.hypervolume(np.vstack([front, f]), ref=[1.2] * n_obj) for f in new]
    gains = np.mean([Gain(7 * front - 3, False, rng)(7 * new - 3) for _ in range(100)], axis=0)
    assert_allclose(gains[:5], np.divide(volumes[:5], volumes[-1]) - 1, rtol=0.1)
    assert gains[-1] < gains[-2] < 0


def bowls(X):
    """The Pareto set is the segment from (0.2, 0.3, 0.3) to (0.8, 0.3, 0.3)."""
    return ((X[:, None] - [[0.2, 0.3, 0.3], [0.8, 0.3, 0.3]]) ** 2).sum(axis=2)


def share(X):
    best = np.linspace([0.2, 0.3, 0.3], [0.8, 0.3, 0.3], 200)
    found, possible = (moocore.hypervolume(bowls(designs), ref=[0.4, 0.4]) for designs in (X, best))
    return found / possible


def run(f, budget, g=lambda X: X[:, :0], space=CUBE, n=1, delay=0, seed=1):
    """Return all designs. The last `delay` of them are always still being evaluated."""
    rng, surrogate = np.random.default_rng(seed), Surrogate(space)
    X = space.from_unit(qmc.Sobol(space.n_var, seed=seed).random(16)[: 2 * space.n_var + 2])
    while len(X) < budget:
        done, pending = np.split(X, [len(X) - delay])
        new = surrogate.propose(done, f(done), g(done), pending, n, rng)
        assert new.shape == (n, space.n_var)
        assert_array_equal(new, space.snap(new))
        X = np.vstack([X, new])
    assert pdist(space.embed(X[2 * space.n_var + 1 :])).min() > 0
    return X


@pytest.mark.parametrize(("n", "delay"), [(1, 0), (8, 0), (1, 6)])
def test_batches_and_pending_designs_spread_over_the_front(n, delay):
    assert share(run(bowls, 40, n=n, delay=delay)) > 0.93


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e6, 1e300])
def test_a_region_of_failures_or_penalties_is_avoided(value):
    def fails(X):
        return X[:, 1] + X[:, 2] > 0.8

    X = run(lambda X: np.where(fails(X)[:, None], value, bowls(X)), 40)
    assert share(X[~fails(X)]) > 0.9
    assert fails(X[8:]).mean() < 0.35


def test_failures_that_hide_the_optimum_do_not_take_the_budget():
    X = run(lambda X: np.where(X[:, 1:2] < 0.4, np.nan, bowls(X)), 50)
    assert share(X[X[:, 1] >= 0.4]) > 0.8
    assert (X[8:, 1] < 0.4).mean() < 0.5


def test_noise_is_averaged_out():
    noise = np.random.default_rng(1).normal(0, 0.02, (50, 2))
    assert share(run(lambda X: bowls(X) + noise[: len(X)], 50)) > 0.9


def test_a_tiny_feasible_region_is_found():
    def outside(X):
        return ((X - [0.9, 0.1, 0.7]) ** 2).sum(axis=1, keepdims=True) - 0.05**2

    feasible = outside(run(bowls, 35, outside)) <= 0
    assert not feasible[:8].any()
    assert feasible.sum() >= 5


def test_an_equality_is_met_along_the_front():
    def both_sides(X):
        return np.outer(X[:, 1] - X[:, 2] ** 2 - 0.21, [1, -1]) - 1e-4

    X = run(bowls, 50, both_sides)
    assert share(X[(both_sides(X) <= 0).all(axis=1)]) > 0.8


def test_a_front_in_pieces_is_followed_across_its_gaps():
    problem = get_problem("dtlz7", n_var=4, n_obj=3)
    X = run(problem.evaluate, 70, space=DesignSpace.of(problem))
    best = X[moocore.is_nondominated(problem.evaluate(X)) & (X[:, 2:] < 0.05).all(axis=1)]
    assert len(np.unique(best[:, :2] > 0.5, axis=0)) == 4


def test_one_objective_converges():
    assert bowls(run(lambda X: bowls(X)[:, :1], 35))[:, 0].min() < 1e-4


def test_many_objectives_lead_to_their_pareto_set():
    angles = np.arange(8) * np.pi / 4
    corners = 0.5 + 0.2 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    X = run(lambda X: ((X[:, None] - corners) ** 2).sum(axis=2), 30)
    assert np.median(np.linalg.norm(X[15:] - 0.5, axis=1)) < 0.22
    assert np.median(np.abs(X[15:, 2] - 0.5)) < 0.05


def test_constant_outputs_do_not_disturb_the_others():
    X = run(lambda X: np.column_stack([bowls(X), np.full(len(X), 7)]), 35, lambda X: X[:, :2] * 0 - [0, 1])
    assert share(X) > 0.9


@pytest.mark.parametrize(("f", "g"), [(0, -1), (3, 1), (np.nan, np.nan), (1e300, 0)])
def test_without_information_the_designs_fill_the_space(f, g):
    X = run(lambda X: np.full((len(X), 2), f), 16, lambda X: np.full((len(X), 1), g), n=2)
    assert pdist(X[8:]).min() > 0.2


def test_every_kind_of_variable_is_optimised():
    variables = {
        "angle": Periodic(bounds=(0, 360)),
        "rate": LogReal(bounds=(1e-3, 1e3)),
        "ribs": Integer(bounds=(0, 9)),
        "metal": Choice(options=["steel", "lead", "tin"]),
        "coated": Binary(),
        "bolt": Ordered(options=[4, 5, 8, 20]),
        "fixed": Real(bounds=(2, 2)),
    }

    def cost(X):
        angle, rate, ribs, metal, coated, bolt, _ = X.T
        smooth = 1 - np.cos(np.radians(angle - 355)) + (np.log10(rate) + 2) ** 2 / 9 + (ribs - 6) ** 2 / 20
        return (smooth + (metal != 1) + (1 - coated) / 2 + (bolt - 2) ** 2 / 4)[:, None]

    assert cost(run(cost, 60, space=DesignSpace.of(Problem(vars=variables)))).min() < 0.02


def test_a_small_space_is_used_up_without_repeats():
    space = DesignSpace.of(Problem(vars={"a": Integer(bounds=(0, 3)), "b": Choice(options=list("xyz"))}))
    designs = np.array(list(itertools.product(range(4), range(3))), dtype=float)
    X, pending = designs[[0, 0, 4, 8]], designs[[11]]
    new = Surrogate(space).propose(X, X * [1, -1], X[:, :0], pending, 20, np.random.default_rng(1))
    assert sorted(new.tolist()) == np.delete(designs, [0, 4, 8, 11], axis=0).tolist()


@pytest.mark.parametrize("size", [0, 1, 2])
def test_it_starts_from_next_to_nothing(size):
    X = data(1, size)[0]
    new = Surrogate(CUBE).propose(X, bowls(X), X[:, :1] - 0.6, X[:0], 3, np.random.default_rng(1))
    assert len(np.unique(np.vstack([X, new]), axis=0)) == size + 3


def test_a_pickled_copy_proposes_the_same_and_the_inputs_stay_unchanged():
    X, surrogate = data(1, 100)[0], Surrogate(CUBE)
    arrays = [X, np.where(X[:, :1] > 0.9, 1e10, bowls(X)), X[:, :1] - 0.7, data(2, 2)[0]]
    for array in arrays:
        array.flags.writeable = False
    surrogate.propose(*(array[:90] for array in arrays), 1, np.random.default_rng(1))
    stored = pickle.dumps(surrogate)
    first, second = (
        s.propose(*arrays, 2, np.random.default_rng(2)) for s in (surrogate, pickle.loads(stored))
    )
    assert_array_equal(first, second)
    assert len(stored) - len(pickle.dumps(CUBE)) < 1000


def test_rows_that_do_not_match_are_refused():
    X = data(1)[0]
    with pytest.raises(ValueError, match="a row for each of the 25 designs"):
        Surrogate(CUBE).propose(X, bowls(X)[1:], X[:, :0], X[:0], 1, np.random.default_rng(1))
