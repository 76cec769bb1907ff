"""Building blocks of mating, on arrays."""

import numpy as np


def polynomial_mutation(
    X: np.ndarray,
    xl: np.ndarray,
    xu: np.ndarray,
    rng: np.random.Generator,
    *,
    eta: float = 20,
    rate: float | None = None,
) -> np.ndarray:
    """Return a copy of `X`, which lies within the bounds, after Deb's bounded polynomial mutation.

    Each variable mutates with probability `rate`, by default 1 / n_var.
    """
    X = np.array(X, dtype=float)
    rate = 1 / X.shape[1] if rate is None else rate
    rows, columns = np.nonzero((rng.random(X.shape) < rate) & (xu > xl))
    x, low, high = X[rows, columns], xl[columns], xu[columns]
    u = rng.random(len(x))
    down = u < 0.5
    room = np.where(down, x - low, high - x) / (high - low)
    u = 2 * np.where(down, u, 1 - u)
    step = 1 - (u + (1 - u) * (1 - room) ** (eta + 1)) ** (1 / (eta + 1))
    X[rows, columns] = np.clip(x + np.where(down, -step, step) * (high - low), low, high)
    return X


def binomial_crossover(
    target: np.ndarray, donor: np.ndarray, rate: float | np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Take each variable from `donor` with probability `rate`, and always at least one."""
    take = rng.random(donor.shape) < rate
    take[np.arange(len(donor)), rng.integers(donor.shape[1], size=len(donor))] = True
    return np.where(take, donor, target)


def draw_parents(pool: np.ndarray, n_trials: int, n_parents: int, rng: np.random.Generator) -> np.ndarray:
    """Return `n_parents` rows of `n_trials` members of `pool`, each member serving equally often.

    The parents of one trial differ, unless the pool is too small for that.
    """
    size = len(pool)
    rounds = []
    for _ in range(-(-n_trials // size)):
        # Distinct shifts of one permutation never meet, and each of them is a permutation too.
        shifts = np.resize(rng.permutation(size), n_parents)
        rounds.append(rng.permutation(pool)[(np.arange(size) + shifts[:, None]) % size])
    return np.concatenate(rounds, axis=1)[:, :n_trials]
