"""Gaps that show in one variable alone.

A connected set has no gap in any variable. Such a gap needs no unit, so it also shows where loose bounds
or thin sampling make separate families look close.
"""

import numpy as np
from scipy.spatial.distance import cdist

from ..._numerics.neighbours import distinct_rows
from ..._numerics.sampling import spread_sample
from ...variables import DesignSpace
from ..settings import CLEAR, FEW, ROUNDING, STEP


def same_trade_offs(small: np.ndarray, large: np.ndarray) -> bool:
    """Whether most of the objective values in `small` lie among those in `large`."""
    small, large = (values[spread_sample(len(values), FEW**2)] for values in (small, large))
    across = cdist(small, large).round(9)
    spacing = np.sort(cdist(large[across.argmin(axis=1)], large), axis=1)[:, :3][:, -1]
    return bool(np.mean(across.min(axis=1) <= spacing + ROUNDING) > 0.5)


def sides(space: DesignSpace, codes: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return a number for each design, equal for those that no gap in one variable parts.

    Nothing lies between two options of a choice. Any other gap counts if the designs on its two sides reach
    the same trade-offs. The more variables there are, the more designs it takes to rule out chance.
    """
    U, side = space.to_unit(codes).round(9), np.zeros(codes.shape)
    choices = np.where(space.unordered, codes, 0)
    # If most designs have options of their own, spacing decides.
    if CLEAR * len(distinct_rows(choices)[0]) <= len(codes):
        side = choices
    for i in np.flatnonzero(~space.unordered):
        u, levels = U[:, i], np.unique(U[:, i])
        if space.periodic[i]:  # the widest gap becomes the seam
            u = (u - levels[np.diff(levels, prepend=levels[-1] - 1).argmax()]) % 1
        clump = np.searchsorted(_gaps(np.unique(u)), u)
        for j in range(clump.max()):
            small, large = sorted((values[clump == j], values[clump == j + 1]), key=len)
            if len(small) >= FEW // 2 + space.n_var and same_trade_offs(small, large):
                side[clump > j, i] += 1
        if values.shape[1] > 2:
            side[:, i] = 2 * side[:, i] + _beyond_a_void(u, FEW + space.n_var)
    return distinct_rows(side)[1]


def _beyond_a_void(u: np.ndarray, n: int) -> np.ndarray:
    """Mask the values above a gap of a third of their range, if `n` different ones lie on each side of it.

    A curve can have a hole by chance, but a sampled surface has none that runs right across it.
    """
    levels = np.unique(u)
    gaps = np.diff(levels)[n - 1 : len(levels) - n]
    is_void = len(gaps) and 3 * gaps.max() > np.ptp(levels)
    return u > (levels[n - 1 + gaps.argmax()] if is_void else np.inf)


def _gaps(levels: np.ndarray) -> np.ndarray:
    """Return the middles of the widest gaps in the sorted `levels`, if wider than the clumps beside them."""
    gaps = np.diff(levels)
    least = gaps.max(initial=0) / CLEAR
    if len(levels) > FEW // 2:  # many evenly spaced values are a grid
        least = max(least, CLEAR * np.median(gaps))
    after = np.flatnonzero(gaps > least + FEW * ROUNDING)
    while True:  # a gap that is dropped makes one clump of two
        widths = levels[np.append(after, -1)] - levels[np.append(0, after + 1)]
        beside = np.maximum(widths[:-1], widths[1:]) + FEW * ROUNDING
        # Children inherit values, which leaves small clumps in a variable that has all but converged.
        stands = gaps[after] > np.where(gaps[after] < STEP, CLEAR, 1) * beside
        if stands.all():
            return levels[after] + gaps[after] / 2
        after = after[stands]
