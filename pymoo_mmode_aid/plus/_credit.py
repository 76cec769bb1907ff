"""Which kinds of move have paid off lately."""

import numpy as np

from ._members import Standing
from ._objectives import gaps

_MEMORY = 0.8
_REWARD_PER_GAP = 300.0
_MAX_REWARD = 30.0


def rewards(standing: Standing, was_first: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Return the reward of each new point; `was_first` describes the old ones, which come before them.

    A place on the front earns 1. Pushing the front ahead earns much more, since on a rugged problem
    that is rare, whereas moving along a local front is easy.
    """
    n_old = len(was_first)
    reward = np.zeros(len(standing.first))
    reward[kept] = standing.first[kept]
    new = n_old + np.flatnonzero(standing.first[n_old:])
    displaced = np.flatnonzero(was_first & ~standing.first[:n_old])
    if len(displaced) and len(new):
        lead = gaps(-standing.S[new], -standing.S[displaced[:: len(displaced) // 256 + 1]])
        reward[new] += np.minimum(_REWARD_PER_GAP * lead, _MAX_REWARD)
    return reward[n_old:]


def updated_credit(credit: np.ndarray, move: np.ndarray, reward: np.ndarray) -> np.ndarray:
    """Return each move's running mean reward after some trials; `move` is -1 for other points."""
    ours = (move >= 0) & (move < len(credit))
    n_tried = np.bincount(move[ours], minlength=len(credit))
    mean = (np.bincount(move[ours], reward[ours], len(credit)) + 0.01) / (n_tried + 0.1)
    return _MEMORY * credit + (1 - _MEMORY) * mean
