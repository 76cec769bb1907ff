"""A small evolutionary search for the best design by a cheap score, in any design space."""

from collections.abc import Callable

import numpy as np

from ...variables import DesignSpace
from ...variation import differential, mutation

_N_FIRST = 100  # of each kind of first design
_POP_SIZE, _N_ELITE, _GENERATIONS = 40, 10, 15
_SCALE, _ETA = 0.7, 5


def maximise(
    score: Callable[[np.ndarray], np.ndarray],
    space: DesignSpace,
    parents: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, float]:
    """Return the best code found and its score, starting from random designs and children of `parents`."""

    def children(best: np.ndarray, others: np.ndarray, n: int) -> np.ndarray:
        base, mutated, plus, minus = (X[rng.integers(len(X), size=n)] for X in (best, best, others, others))
        return np.vstack(
            [differential(space, base, plus, minus, _SCALE, rng), mutation(space, mutated, rng, eta=_ETA)]
        )

    X = np.vstack([space.sample(2 * _N_FIRST, rng), children(parents, parents, _N_FIRST)])
    scores = score(X)
    for _ in range(_GENERATIONS):
        kept = np.unique(-scores, return_index=True)[1][:_POP_SIZE]  # the best first, without copies
        trials = children(X[kept[:_N_ELITE]], X[kept], _POP_SIZE)
        X, scores = np.vstack([X[kept], trials]), np.append(scores[kept], score(trials))
    return X[scores.argmax()], scores.max()
