"""How far rows are behind a front."""

import numpy as np
import pytest

from pymoo_mmode_aid.dominance import lag


def by_definition(F, front):
    return [min((f - front)[(front <= f).all(axis=1)].max(axis=1), default=0) for f in F]


@pytest.mark.parametrize("digits", [1, 9])
@pytest.mark.parametrize("n_obj", [1, 2, 3, 6])
def test_lag_follows_its_definition(n_obj, digits):
    rng = np.random.default_rng(n_obj)
    front = rng.dirichlet(np.ones(n_obj), 400).round(digits)
    F = rng.dirichlet(np.ones(n_obj), 2000) + rng.normal(1, 1, (2000, n_obj)) * rng.random((2000, 1)) ** 3
    F = np.vstack([F.round(digits), front[:50]])
    np.testing.assert_array_equal(lag(F, front), by_definition(F, front))


def test_a_tie_in_one_objective_excuses_nothing():
    front = np.array([[0.0, 1.0], [1.0, 0.0]])
    assert lag(np.array([[3.0, 0.0], [1.0, 0.0], [0.5, 0.5]]), front).tolist() == [2, 0, 0]


def test_empty_arrays():
    assert lag(np.empty((0, 2)), np.eye(2)).shape == (0,)
    assert lag(np.eye(2), np.empty((0, 2))).tolist() == [0, 0]
