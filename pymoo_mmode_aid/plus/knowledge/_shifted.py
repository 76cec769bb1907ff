"""Thinning a front of many dimensions, where nearly all points are non-dominated."""

import numpy as np
from scipy.spatial.distance import cdist

from ..._numerics.sampling import farthest_first, spread_sample

_FEW_DIMENSIONS = 2.8
_DESIGN_WEIGHT = 0.02
_MAX_SAMPLE, _N_SPREAD = 500, 50
_MAX_BLOCK = 1000


def front_dimension(S: np.ndarray) -> float:
    """Estimate the dimension of a front: the participation ratio of the principal axes of an even sample."""
    if S.shape[1] <= 3 or len(S) <= S.shape[1]:
        return min(max(S.shape[1] - 1, 1), 2)
    S = S[spread_sample(len(S), _MAX_SAMPLE)].clip(-1e15, 1e15)
    S = S[farthest_first(S, _N_SPREAD, 0)[0]]
    variances = np.linalg.svd(S - S.mean(axis=0), compute_uv=False) ** 2 + 1e-100
    return float(min(variances.sum() ** 2 / (variances**2).sum(), S.shape[1] - 1))


def has_many_dimensions(S: np.ndarray) -> bool:
    """Return whether a front has too many dimensions for dominance to push it on."""
    return front_dimension(S) > _FEW_DIMENSIONS


def thin_by_shifted_density(Z: np.ndarray, S: np.ndarray, n_keep: int) -> np.ndarray:
    """Return `n_keep` rows, dropping one at a time the point that has the least lead over some other.

    The lead counts only the objectives in which a point is better (the shifted density of Li, Yang and
    Liu), so one that lags looks crowded. A share of the distance between designs keeps equivalent ones.
    """
    n_blocks = -(-len(S) // _MAX_BLOCK)
    if n_blocks > 1:
        blocks = [np.arange(i, len(S), n_blocks) for i in range(n_blocks)]
        sizes = [len(range(i, n_keep, n_blocks)) for i in range(n_blocks)]
        kept = [b[thin_by_shifted_density(Z[b], S[b], n)] for b, n in zip(blocks, sizes, strict=True)]
        return np.sort(np.concatenate(kept))
    lead = np.zeros((len(S), len(S)), dtype=np.float32)
    for column in S.T.clip(-1e15, 1e15).astype(np.float32):
        lead += np.maximum(column - column[:, None], 0) ** 2
    lead = np.sqrt(lead) + _DESIGN_WEIGHT * cdist(Z, Z)
    np.fill_diagonal(lead, np.inf)
    nearest, least, alive = lead.argmin(axis=1), lead.min(axis=1), np.ones(len(S), dtype=bool)
    for _ in range(len(S) - n_keep):
        while not alive[nearest[row := least.argmin()]]:  # stale values are lower bounds
            nearest[row] = np.where(alive, lead[row], np.inf).argmin()
            least[row] = lead[row, nearest[row]]
        alive[row], least[row] = False, np.inf
    return np.flatnonzero(alive)
