"""Samples that need no random numbers."""

import numpy as np

_GOLDEN_RATIO = (5**0.5 - 1) / 2


def spread_sample(n: int, size: int) -> np.ndarray:
    """Return at most `size` of `n` indices. Golden-ratio steps, unlike a stride, cannot alias with a grid."""
    if n <= size:
        return np.arange(n)
    return np.unique((np.arange(size) * _GOLDEN_RATIO % 1 * n).astype(int))
