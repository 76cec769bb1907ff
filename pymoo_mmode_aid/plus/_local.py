"""Which dominated points are locally optimal."""

import numpy as np
from scipy.spatial.distance import cdist

from ._objectives import dominates

_BLOCK_CELLS = 250_000
_MAX_COMPARED = 5000
_REACH = 0.17


def locally_optimal(
    Z: np.ndarray, S: np.ndarray, first: np.ndarray, rows: np.ndarray, *others: tuple[np.ndarray, np.ndarray]
) -> np.ndarray:
    """Return those of `rows` that no point of the set, nor of the `others`, dominates from nearby.

    Nearby is a share of the extent of the front's designs, so that a plateau is no optimum.
    """
    radius = _REACH * min(1.0, float(np.linalg.norm(np.ptp(Z[first], axis=0))))
    for near_Z, near_S in ((Z, S), *others):
        stride = len(near_Z) // _MAX_COMPARED + 1
        near_Z, near_S = near_Z[::stride], np.asfortranarray(near_S[::stride])
        blocks = np.array_split(rows, len(rows) * len(near_Z) // _BLOCK_CELLS + 1)
        beaten = [
            (dominates(near_S, S[b, None]) & (cdist(Z[b], near_Z) < radius)).any(axis=1) for b in blocks
        ]
        rows = rows[~np.concatenate(beaten)]
    return rows
