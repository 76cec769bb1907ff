"""Unit-free objectives with bounded trade-offs, and a point's gap to the front."""

from functools import cache
from typing import NamedTuple

import numpy as np

from .._numerics.scaling import front_range, to_unit
from ..dominance import nondominated

_BLOCK_CELLS = 250_000
_MAX_STRAY_SHARE = 0.03


class Frame(NamedTuple):
    """Scales objectives by the front's range, and adds to each `alpha` times the others.

    Dominance on these values is Ikeda's α-dominance: a point that is far better in one objective beats
    one that is a hair better in another. Such points otherwise clog the edges of the front.
    """

    low: np.ndarray
    high: np.ndarray
    alpha: float

    def __call__(self, F: np.ndarray) -> np.ndarray:
        return to_unit(F, self.low, self.high) @ _mixing(F.shape[-1], self.alpha)


@cache
def _mixing(n_obj: int, alpha: float) -> np.ndarray:
    return np.full((n_obj, n_obj), alpha) + (1 - alpha) * np.eye(n_obj)


def rank(F: np.ndarray, alpha: float) -> tuple[np.ndarray, Frame]:
    """Return the mask of the first front under bounded trade-offs, and the frame that it spans.

    Where the bound would take many points, they are no strays but a flat stretch of the true front,
    or one huge value has flattened the rest. Then plain dominance holds.
    """
    plain = nondominated(F)
    first, n_plain = plain.copy(), plain.sum()
    for _ in range(2):  # the points that the first pass removes are the ones that distort the range
        frame = Frame(*front_range(F, first), alpha)
        still = nondominated(frame(F.compress(first, axis=0)))
        if still.all():
            break
        if n_plain - still.sum() > _MAX_STRAY_SHARE * n_plain:
            return plain, Frame(*front_range(F, plain), 0.0)
        first[first] = still
    return first, frame


def rank_in_proportion(F: np.ndarray, alpha: float, proportions: np.ndarray) -> tuple[np.ndarray, Frame]:
    """Like `rank`, with ranges in given `proportions`, so that a front of few points cannot distort them."""
    low = F.min(axis=0)
    first = nondominated(Frame(low, low + proportions, alpha)(F))
    size = ((front_range(F, first)[1] - low) / proportions).mean() or 1.0
    return first, Frame(low, low + size * proportions, alpha)


def dominates(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return where `a` dominates `b`. Objectives are the last axis, and the others broadcast."""
    no_worse, better = a[..., 0] <= b[..., 0], a[..., 0] < b[..., 0]
    for m in range(1, a.shape[-1]):
        no_worse &= a[..., m] <= b[..., m]
        better |= a[..., m] < b[..., m]
    return no_worse & better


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


def lag(S: np.ndarray, front: np.ndarray) -> np.ndarray:
    """Return by how much each row's sum exceeds that of its best dominator on the `front`; 0 without one.

    Unlike the gap, it sees a point that is level in one objective and far behind in another.
    """
    total, excess = front.sum(axis=1), np.zeros(len(S))
    step = max(1, _BLOCK_CELLS // len(front))
    for start in range(0, len(S), step):
        block = S[start : start + step]
        best = np.where(dominates(front[None], block[:, None]), total, np.inf).min(axis=1)
        excess[start : start + step] = np.maximum(block.sum(axis=1) - best, 0.0)
    return excess
