"""Gaps that show in one variable alone.

A connected set has no gap in any variable, and all the designs help to see one there. That parts long,
thinly sampled families that run side by side, which their distances alone cannot. Such a gap needs no unit,
so it also shows where loose bounds make separate families look close.
"""

from itertools import pairwise

import numpy as np
from scipy.spatial.distance import cdist

from .._numerics.neighbours import distinct_rows
from .._numerics.sampling import spread_sample
from ..variables import DesignSpace
from ._settings import CLEAR, FEW, MAX_POINTS, ROUNDING, STEP
from ._witnesses import Witnesses, resists_dominance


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
    U, between = _unrolled(space, codes, good)
    widest = np.ptp(U, axis=0).max()
    cells = np.zeros(codes.shape)
    for i in np.flatnonzero(~space.unordered):
        own = U[:, i]
        cuts = _cuts(own, 0 if space.discrete[i] else CLEAR * STEP * widest, between[:, i])
        real = [_are_rivals(values[small], values[large], space) for small, large in _beside(cuts, own)]
        cells[:, i] = np.searchsorted(cuts[real], own)
    return distinct_rows(cells)[1]


def tightened(
    space: DesignSpace,
    codes: np.ndarray,
    values: np.ndarray,
    good: np.ndarray,
    others: tuple[np.ndarray, np.ndarray] | None,
) -> DesignSpace:
    """Return a space in which each real variable with a gap spreads as far as the widest variable.

    A gap counts as for `sides`, however narrow it is, or if the codes and values of `others` show a hill.
    """
    rows = np.flatnonzero(~resists_dominance(values, values))
    rows = rows[spread_sample(len(rows), MAX_POINTS)]
    if len(rows) < 2:
        return space
    codes, values = codes[rows], values[rows]
    U, between = _unrolled(space, codes, good)
    spread = np.ptp(U, axis=0)
    shares = np.ones(space.n_var)
    narrow = (spread > ROUNDING) & (CLEAR * spread < spread.max()) & ~space.discrete
    for i in np.flatnonzero(narrow):
        u, share = U[:, i], np.where(np.arange(space.n_var) == i, spread[i] / spread.max(), 1)
        pairs = _beside(_cuts(u, np.diff(np.sort(u)).max() / CLEAR, between[:, i]), u)
        is_real = any(_are_rivals(values[small], values[large], space) for small, large in pairs)
        if pairs and others is not None and not is_real:
            closer = space.narrowed(codes, share)
            witnesses = Witnesses(closer.embed(others[0]), others[1], closer.embed(codes), values)
            is_real = any(witnesses.hill_between(*_twins(values, *pair)) for pair in pairs)
        if is_real:
            shares *= share
    return space.narrowed(codes, shares)


def _beside(cuts: np.ndarray, u: np.ndarray) -> list[list[np.ndarray]]:
    """Return the rows of the two clumps beside each cut, the smaller first."""
    clump = np.searchsorted(cuts, u)
    return [
        sorted((np.flatnonzero(clump == j) for j in pair), key=len) for pair in pairwise(range(len(cuts) + 1))
    ]


def _are_rivals(small: np.ndarray, large: np.ndarray, space: DesignSpace) -> bool:
    """Whether two clumps with these objective values are too large for chance, and reach the same ones."""
    return len(small) >= FEW // 2 + space.n_var and repeats(large, small)


def _twins(values: np.ndarray, small: np.ndarray, large: np.ndarray) -> tuple[int, int]:
    """Return the row of each clump whose trade-offs are closest."""
    a, b = divmod(int(cdist(values[small], values[large]).round(9).argmin()), len(large))
    return small[a], large[b]


def _unrolled(space: DesignSpace, codes: np.ndarray, good: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return both in the unit cube, with each angle turned so that its widest gap in `codes` is the seam."""
    U = space.to_unit(np.vstack([codes, good]))
    for i in np.flatnonzero(space.periodic):
        ordered = np.sort(U[: len(codes), i])
        U[:, i] = (U[:, i] - ordered[np.diff(ordered, prepend=ordered[-1] - 1).argmax()]) % 1
    return U[: len(codes)], U[len(codes) :]


def _cuts(u: np.ndarray, least: float, others: np.ndarray) -> np.ndarray:
    """Return the middles of the gaps in `u` that are wider than `least`, and than the clumps beside them."""
    levels = np.unique(u.round(9))
    gaps = np.diff(levels)
    if len(levels) > FEW // 2:  # many evenly spaced values are a grid
        least = max(least, CLEAR * np.median(gaps))
    after = np.flatnonzero(gaps > least + ROUNDING)
    while True:  # a gap that is dropped makes one clump of two
        widths = levels[np.append(after, -1)] - levels[np.append(0, after + 1)]
        stands = gaps[after] > np.maximum(widths[:-1], widths[1:]) + ROUNDING
        if stands.all():
            break
        after = after[stands]
    middles = levels[after] + gaps[after] / 2
    return middles[(np.abs(others[:, None] - middles) >= gaps[after] / 4).all(axis=0)]
