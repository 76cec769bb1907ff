"""Gaps that show in one variable alone.

A connected set has no gap in any variable, and all the designs help to see one there. That parts long,
thinly sampled families that run side by side, which their distances alone cannot.
"""

from itertools import pairwise

import numpy as np
from scipy.spatial.distance import cdist

from .._numerics.neighbours import distinct_rows
from .._numerics.sampling import spread_sample
from ..variables import DesignSpace
from ._settings import CLEAR, FEW, ROUNDING, STEP


def repeats(large: np.ndarray, small: np.ndarray) -> bool:
    """Whether most of the trade-offs in `small` lie among those in `large`."""
    large, small = (values[spread_sample(len(values), FEW**2)] for values in (large, small))
    across = cdist(small, large)
    spacing = np.sort(cdist(large[across.argmin(axis=1)], large), axis=1)[:, :3][:, -1]
    return bool(np.mean(across.min(axis=1) <= spacing + ROUNDING) > 0.5)


def sides(space: DesignSpace, codes: np.ndarray, values: np.ndarray, good: np.ndarray) -> np.ndarray:
    """Return a number for each design, equal for those that no variable's gap parts.

    A gap counts if the designs on its two sides reach the same trade-offs, and none of the `good` codes of
    other evaluations lies in it. The more variables there are, the more designs it takes to rule out chance.
    """
    U = space.to_unit(np.vstack([codes, good]))
    widest = np.ptp(U[: len(codes)], axis=0).max()
    cells = np.zeros(codes.shape)
    for i in np.flatnonzero(~space.unordered):
        u = _unrolled(U[:, i]) if space.periodic[i] else U[:, i]
        own = u[: len(codes)]
        cuts = _cuts(own, 0 if space.discrete[i] else CLEAR * STEP * widest, u[len(codes) :])
        clump = np.searchsorted(cuts, own)
        parts = [
            sorted((values[clump == j] for j in pair), key=len) for pair in pairwise(range(len(cuts) + 1))
        ]
        real = [len(small) >= FEW // 2 + space.n_var and repeats(large, small) for small, large in parts]
        cells[:, i] = np.searchsorted(cuts[real], own)
    return distinct_rows(cells)[1]


def _unrolled(u: np.ndarray) -> np.ndarray:
    """Turn angles so that their widest gap is at the seam."""
    ordered = np.sort(u)
    return (u - ordered[np.diff(ordered, prepend=ordered[-1] - 1).argmax()]) % 1


def _cuts(u: np.ndarray, least: float, others: np.ndarray) -> np.ndarray:
    """Return the middles of the gaps in `u` that are wider than `least`, and than the clumps beside them."""
    levels = np.unique(u.round(9))
    gaps = np.diff(levels)
    if len(levels) > FEW // 2:  # many evenly spaced values are a grid
        least = max(least, CLEAR * np.median(gaps))
    after = np.flatnonzero(gaps > least + ROUNDING)
    widths = levels[np.append(after, -1)] - levels[np.append(0, after + 1)]
    after = after[gaps[after] > np.maximum(widths[:-1], widths[1:]) + ROUNDING]
    middles = levels[after] + gaps[after] / 2
    return middles[(np.abs(others[:, None] - middles) >= gaps[after] / 4).all(axis=0)]
