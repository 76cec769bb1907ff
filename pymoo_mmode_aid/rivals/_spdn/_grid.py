"""Mating and survival on a grid, after GrEA (Yang, Li, Liu and Zheng, 2013)."""

import numpy as np
from scipy.spatial.distance import cdist

from .._selection import dominance_matrix

_N_CELLS = 10


def grid_position(points: np.ndarray) -> np.ndarray:
    """Return coordinates in cell widths, on a grid a tenth wider than the points' range."""
    extent = np.ptp(points, axis=0)
    width = np.where(extent > 0, 1.1 * extent / _N_CELLS, 1.0)
    return (points - points.min(axis=0) + extent / 20) / width


def grid_pool(X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return a mating pool. As in the demo, dominance and the grid are both taken over the variables."""
    cells = np.floor(grid_position(X))
    density = np.maximum(X.shape[1] - cdist(cells, cells, "cityblock"), 0).sum(axis=1)
    beats = dominance_matrix(X, X) | dominance_matrix(cells, cells)
    a, b = rng.integers(len(X), size=(2, len(X)))
    undecided, sparser = ~(beats[a, b] | beats[b, a]), density[a] <= density[b]
    return np.concatenate([a[beats[a, b]], b[beats[b, a]], a[undecided & sparser], b[undecided & ~sparser]])


def thin_by_grid(F: np.ndarray, n_keep: int) -> np.ndarray:
    """Choose points one at a time, each penalising the cells around it; return a mask of the chosen."""
    n, n_obj = F.shape
    position = grid_position(F)
    cells = np.floor(position)
    closeness = np.maximum(n_obj - cdist(cells, cells, "cityblock"), 0)
    dominates = dominance_matrix(cells, cells)
    passes_on = dominates | np.eye(n, dtype=bool)
    ranking, crowding = cells.sum(axis=1), np.zeros(n)
    by_corner = np.linalg.norm(position - cells, axis=1).argsort(kind="stable")
    waiting = np.ones(n, dtype=bool)
    for _ in range(n_keep):
        best = by_corner[ranking[by_corner] == ranking.min()]
        chosen = best[crowding[best].argmin()]
        waiting[chosen], ranking[chosen] = False, np.inf
        near = closeness[chosen]
        same_cell = near == n_obj
        free = waiting & ~same_cell & ~dominates[chosen]
        felt = np.flatnonzero(free & (near > 0))
        crowding += near
        ranking += (n_obj + 2) * same_cell + n_obj * dominates[chosen]
        ranking[free] += (near[felt, None] * passes_on[felt]).max(axis=0, initial=0)[free]
    return ~waiting
