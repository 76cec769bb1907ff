"""Unit-free objectives with bounded trade-offs, and a point's gap to the front."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from .._scaling import front_range, to_unit
from ..dominance import nondominated

_BLOCK_CELLS = 250_000
_MAX_RIVALS = 5000
_LOCAL_REACH = 0.2
_OUTRANKED_PRIORITY = 0.25


class Frame(NamedTuple):
    """Scales objectives by the front's range, and adds to each a little of the others.

    The admixture lets a point that is far better in one objective beat one that is a hair better in
    another. Such points otherwise clog the front along the edges of the objective space.
    """

    low: np.ndarray
    high: np.ndarray
    admixture: float

    def __call__(self, F: np.ndarray) -> np.ndarray:
        n_obj = F.shape[1]
        mixing = np.full((n_obj, n_obj), self.admixture) + (1 - self.admixture) * np.eye(n_obj)
        return to_unit(F, self.low, self.high) @ mixing


def rank(F: np.ndarray, admixture: float) -> tuple[np.ndarray, Frame]:
    """Return the mask of the first front under bounded trade-offs, and the frame that it spans."""
    first = nondominated(F)
    for _ in range(2):  # the points that the first pass removes are the ones that distort the range
        frame = Frame(*front_range(F, first), admixture)
        still = nondominated(frame(F.compress(first, axis=0)))
        if still.all():
            break
        first[first] = still
    return first, frame


def dominates(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return where `a` dominates `b`. Objectives are the last axis, and the others broadcast."""
    no_worse, better = a[..., 0] <= b[..., 0], a[..., 0] < b[..., 0]
    for m in range(1, a.shape[-1]):
        no_worse &= a[..., m] <= b[..., m]
        better |= a[..., m] < b[..., m]
    return no_worse & better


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


def priorities(S: np.ndarray, first: np.ndarray, local: np.ndarray) -> np.ndarray:
    """Return 1 for each point, or less for one of the `local` that better local points clearly beat."""
    priority, rows = np.ones(len(S)), np.flatnonzero(local)
    if len(rows):
        to_front = gaps(S[rows], S[first])
        clear = rows[to_front > 0.2 * np.median(to_front)]  # not stragglers of the front's own subsets
        if len(clear):
            to_best_local = gaps(S[rows], S[clear[nondominated(S[clear])]])
            priority[rows[to_best_local > 0.2 * to_front]] = _OUTRANKED_PRIORITY
    return priority


def gaps(F: np.ndarray, front: np.ndarray) -> np.ndarray:
    """Return for each row the largest margin by which one point of `front` is better in every objective."""
    gap = np.empty(len(F))
    columns = np.ascontiguousarray(front.T)
    step = max(1, _BLOCK_CELLS // len(front))
    for start in range(0, len(F), step):
        block = F[start : start + step]
        margin = block[:, :1] - columns[0]
        for m in range(1, F.shape[1]):
            np.minimum(margin, block[:, m, None] - columns[m], out=margin)
        gap[start : start + step] = margin.max(axis=1, initial=0.0)
    return gap
