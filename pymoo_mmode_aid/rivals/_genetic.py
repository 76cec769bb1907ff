"""PlatEMO's binary tournament and real-coded variation."""

from collections.abc import Sequence

import numpy as np

from ..variation import polynomial_mutation

_INDEX = 20


def share(n: int, parts: int) -> int:
    """Return n / parts rounded with halves going up, and at least the two that a mating takes."""
    return max(2, (2 * n + parts) // (2 * parts))


def tournament(keys: Sequence[np.ndarray], n: int, rng: np.random.Generator) -> np.ndarray:
    """Return the winners of `n` duels: the smaller keys win, compared in order, and then the first drawn."""
    first, second = rng.integers(len(keys[0]), size=(2, n))
    upset = np.zeros(n, dtype=bool)
    for key in reversed(keys):
        upset = np.where(key[second] == key[first], upset, key[second] < key[first])
    return np.where(upset, second, first)


def crossover(pool: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Cross the first half of `pool` with the second by unbounded SBX; an odd last row is not used."""
    half = len(pool) // 2
    p, q = pool[:half], pool[half : 2 * half]
    u, choice = rng.random((2, *p.shape))
    spread = np.where(u <= 0.5, 2 * u, 1 / (2 - 2 * u)) ** (1 / (_INDEX + 1))
    beta = np.where(choice < 0.5, 1.0, np.where(choice < 0.75, spread, -spread))
    # Written as a step from the parent, so that β = 1 gives its value exactly.
    step = (beta - 1) * (p - q) / 2
    return np.concatenate([p + step, q - step])


def breed(
    pool: np.ndarray, xl: np.ndarray, xu: np.ndarray, rng: np.random.Generator, *, one_per_pair: bool = False
) -> np.ndarray:
    """Return the children of a mating pool: crossed, clipped to the box and mutated."""
    children = crossover(pool, rng)
    if one_per_pair:
        children = children[: len(children) // 2]
    return polynomial_mutation(children.clip(xl, xu), xl, xu, rng, eta=_INDEX)
