"""Locally optimal points: which they are, and how much room their sets get in the result."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from .._numerics.neighbours import NeighbourIndex
from ..dominance import nondominated
from ._ranking import dominates, gaps

_BLOCK_CELLS = 250_000
_MAX_RIVALS = 5000
_LOCAL_REACH = 0.2
_N_LINKS = 8
_CLEAR_SHARE = 0.2
_OUTRANKED_SHARE = 0.75
_OUTRANKED_PRIORITY = 0.1


def locally_optimal(
    U: np.ndarray, S: np.ndarray, first: np.ndarray, rows: np.ndarray, known: tuple[np.ndarray, np.ndarray]
) -> np.ndarray:
    """Return those of `rows` that no point of the set, nor any `known` one, dominates from nearby.

    Nearby is a fixed share of the extent of the front's designs.
    """
    extent = min(1.0, float(np.linalg.norm(np.ptp(U[first], axis=0))))
    radius = _LOCAL_REACH * extent * (U.shape[1] / 2) ** 0.5
    for near_U, near_S in ((U, S), known):
        stride = len(near_U) // _MAX_RIVALS + 1
        near_U, near_S = near_U[::stride], np.asfortranarray(near_S[::stride])
        blocks = np.array_split(rows, len(rows) * len(near_U) // _BLOCK_CELLS + 1)
        beaten = [
            (dominates(near_S, S[b, None]) & (cdist(U[b], near_U) < radius)).any(axis=1) for b in blocks
        ]
        rows = rows[~np.concatenate(beaten)]
    return rows


def priorities(U: np.ndarray, S: np.ndarray, first: np.ndarray, local: np.ndarray) -> np.ndarray:
    """Return 1 for each point, or less in a local set that others clearly beat nearly throughout."""
    priority, rows = np.ones(len(S)), np.flatnonzero(local)
    if len(rows) < 2:
        return priority
    to_front = gaps(S[rows], S[first])
    clear = rows[to_front >= _CLEAR_SHARE * np.median(to_front)]  # not stragglers of the global sets
    beaten = gaps(S[rows], S[clear[nondominated(S[clear])]]) > _CLEAR_SHARE * to_front

    near = NeighbourIndex(U[rows]).others(_N_LINKS)[1]
    starts = np.arange(0, near.size + 1, near.shape[1])
    links = csr_array((np.ones(near.size), near.ravel(), starts), shape=(len(rows), len(rows)))
    group = connected_components(links, connection="strong")[1]
    share = np.bincount(group, beaten) / np.bincount(group)
    priority[rows[share[group] > _OUTRANKED_SHARE]] = _OUTRANKED_PRIORITY
    return priority
