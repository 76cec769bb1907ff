"""The engineering models against textbook formulas, and their reference sets against a search."""

import cmath
import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import differential_evolution
from scipy.signal import freqz
from scipy.spatial.distance import cdist

from pymoo_mmode_aid.problems import get_problem, list_problems
from pymoo_mmode_aid.variables import DesignSpace

NAMES = list_problems("engineering")


def stub_tuner(problem, x):
    kind, line, stub = int(x[0]), math.tan(2 * math.pi * x[1]), math.tan(2 * math.pi * x[2])
    own = 1j * stub if kind in (1, 2) else 1 / (1j * stub)  # the impedance of a shorted or an open stub
    seen = (problem._LOADS + 1j * line) / (1 + 1j * problem._LOADS * line)
    total = seen + own if kind >= 2 else seen * own / (seen + own)
    return abs((total - 1) / (total + 1))


def rotor_balance(problem, x):
    vibration = problem._VIBRATION.copy()
    for ring, grams, angle in zip((0, 0, 1, 1), (30, 20, 25, 18), x, strict=True):
        vibration += problem._INFLUENCE[:, :, ring] * cmath.rect(grams, math.radians(angle))
    return np.linalg.norm(vibration, axis=1) / math.sqrt(3)


def antenna_array(problem, x):
    phases = np.pi * np.sin(np.radians(np.arange(0, 91, 3)))
    own, *wanted = (abs(freqz(weights, worN=phases)[1]) ** 2 for weights in (x, *problem._WANTED))
    return np.linalg.norm(own - wanted, axis=1) / math.sqrt(31)


def tuned_absorbers(problem, x):
    """Solve the equations of motion of three modes and three absorbers."""
    hz, damping = np.r_[4, 6, 8.5, x[1:4]], np.r_[[0.01] * 3, x[4:]]
    mass = np.repeat([1, x[0] / 3], 3)
    stretch = np.eye(6)  # of each spring, by coordinate
    stretch[3:, :3] = -1
    K, C = (stretch.T @ np.diag(mass * values) @ stretch for values in (hz**2, 2 * damping * hz))
    f = np.arange(60, 201) / 20
    motion = np.array([np.linalg.solve(K + 1j * w * C - w**2 * np.diag(mass), [1, 1, 1, 0, 0, 0]) for w in f])
    acceleration = np.linalg.norm(f**2 * motion[:, :3].sum(axis=1)) / math.sqrt(len(f))
    strokes = np.linalg.norm(motion @ stretch[3:].T, axis=0) / math.sqrt(len(f)) / (hz[:3] ** -2).sum()
    return [x[0], acceleration, *(strokes / 11 - 1)]


def outputs(problem, X):
    return problem.evaluate(X, return_values_of=["F", "G"])


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("StubTuner", stub_tuner),
        ("RotorBalance", rotor_balance),
        ("AntennaArray", antenna_array),
        ("TunedAbsorbers", tuned_absorbers),
    ],
)
def test_the_models_follow_the_physics(name, formula):
    problem = pickle.loads(pickle.dumps(get_problem(name)))
    X = DesignSpace.of(problem).sample(20, np.random.default_rng(1))
    assert_allclose(np.hstack(outputs(problem, X)), [formula(problem, x) for x in X], atol=1e-9)
    assert np.isfinite(np.hstack(outputs(problem, np.array([problem.xl, problem.xu])))).all()


@pytest.mark.parametrize("name", NAMES)
def test_every_family_is_one_feasible_curve_that_reaches_the_whole_front(name):
    problem = get_problem(name)
    space, X, labels = DesignSpace.of(problem), problem.pareto_set(), problem.subset_labels()
    front, (F, G), Z = problem.pareto_front(), outputs(problem, X), space.embed(X)
    assert (G <= 0).all()
    assert not space.outside(X).any()
    assert (np.diff(front, axis=0) * [1, -1] > 0).all()
    assert_array_equal(problem.family(X), labels)
    assert labels.max() + 1 == problem.n_subsets
    for k in range(problem.n_subsets):
        assert_allclose(F[labels == k], front, atol=1e-9)
        assert np.linalg.norm(np.diff(Z[labels == k], axis=0), axis=1).max() < 0.05
        assert cdist(Z[labels == k], Z[labels != k]).min() > 0.1


@pytest.mark.parametrize("name", NAMES)
def test_a_global_search_finds_the_reference_and_nothing_better(name):
    problem = get_problem(name)
    space, front, reference = DesignSpace.of(problem), problem.pareto_front(), problem.pareto_set()
    for seed, aim in enumerate(front[[len(front) // 5, len(front) // 2, -len(front) // 5]]):

        def lag(U, aim=aim):
            F, G = outputs(problem, space.from_unit(U.T))
            return ((F - aim) / np.ptp(front, axis=0)).max(axis=1) + 10 * G.clip(0).sum(axis=1)

        options = {"popsize": 10, "maxiter": 250, "tol": 0, "atol": 1e-4, "updating": "deferred"}
        best = differential_evolution(
            lag,
            [(0, 1)] * problem.n_var,
            strategy="randtobest1bin",
            seed=seed,
            polish=False,
            vectorized=True,
            **options,
        )
        assert -1e-4 < best.fun < 0.01
        x = space.from_unit(best.x[None])
        distances = cdist(space.embed(x), space.embed(reference))[0]
        assert distances.min() < 0.05
        assert problem.family(x) == problem.subset_labels()[distances.argmin()]


def test_the_suite_is_not_among_the_default_problems():
    assert len(NAMES) == 4
    assert not set(NAMES) & set(list_problems())


def test_family_checks_its_input():
    with pytest.raises(ValueError, match="X"):
        get_problem("rotor-balance").family([[1, 2, 3]])
