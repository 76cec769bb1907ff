"""Moves on discrete variables, in the unit cube, where level k of n has the cell around (k + 0.5) / n."""

import numpy as np

from ..variables import DesignSpace


def carried_over(
    space: DesignSpace, trials: np.ndarray, base: np.ndarray, a: np.ndarray, b: np.ndarray
) -> np.ndarray:
    """Return `trials` = base + s (a − b), with the sense that this has for unordered variables.

    Where the base has b's option it takes a's, and elsewhere it keeps its own.
    """
    return np.where(space.unordered, np.where(base == b, a, base), trials)


def other_level(
    space: DesignSpace, u: np.ndarray, variable: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return another level for each value `u` of a discrete `variable`: any if unordered, else a near one."""
    n = space.n_levels[variable]
    level = np.floor(u * n)
    anywhere = (level + 1 + np.floor(rng.random(len(u)) * (n - 1))) % n
    step = rng.choice([-1, 1], len(u)) * np.floor(np.maximum(n / 2, 1) ** rng.random(len(u)) ** 2)
    near = np.where((level + step < 0) | (level + step >= n), level - step, level + step)
    return (np.where(space.unordered[variable], anywhere, near) + 0.5) / n
