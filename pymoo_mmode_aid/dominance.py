"""Pareto dominance on arrays of finite objective values, all minimised."""

import moocore
import numpy as np
from numpy.typing import ArrayLike

from ._checks import check_points
from ._numerics.neighbours import distinct_rows

__all__ = ["nondominated", "ranks", "raw_fitness"]

_BLOCK_CELLS = 1_000_000
_MIN_ROWS_TO_SWEEP = 700
_MAX_PAIRS_TO_COMPARE = 30_000
# Summing in another order changes the last few bits of a value; a difference of near numbers loses more.
_LAST_BITS = 64 * np.finfo(float).eps
_AFTER_CANCELLATION = 1e-9


def merge_ties(F: ArrayLike) -> np.ndarray:
    """Return `F` with values that differ only by rounding error made equal, for use in ranking.

    Two values of an objective tie if they differ in their last six bits. Two whole rows also tie if in
    every objective they agree to nine digits, both of the value and of the objective's range, or to
    the last six bits of its typical value, as 0 and 1e-16 may. Ties take the least of their values.

    Examples
    --------
    >>> nondominated(merge_ties([[0.1 + 0.2, 1], [0.3, 1]]))
    array([ True,  True])
    """
    F = check_points("F", F)
    ordered = np.sort(F.T) / 2  # halved, so that no difference overflows
    gap, size = ordered[:, 1:] - ordered[:, :-1], np.abs(ordered)
    widest = _AFTER_CANCELLATION * size[:, 1:] + _LAST_BITS * size.max(axis=1, keepdims=True)
    if not ((gap > 0) & (gap <= widest)).any():
        return F
    merged, groups = np.empty(F.shape), np.empty(F.shape)
    for j, column in enumerate(F.T):
        merged[:, j], groups[:, j] = _near_values(column)
    _, group, count = distinct_rows(groups)
    least = np.full((len(count), F.shape[1]), np.inf)
    np.minimum.at(least, group, merged)
    return least[group]


def _near_values(column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the values with their close ties merged, and the number of each one's group of loose ties."""
    values, position = np.unique(column, return_inverse=True)
    half = values / 2
    gap, size = np.diff(half), np.abs(half[1:])
    apart = gap > _LAST_BITS * size
    # The lower median of the distinct values, which a penalty cannot be.
    typical = np.sort(np.abs(half))[(len(half) - 1) // 2]
    loose = np.maximum(_AFTER_CANCELLATION * np.minimum(size, half[-1] - half[0]), _LAST_BITS * typical)
    starts, loose_starts = np.r_[True, apart], np.r_[True, apart & (gap > loose)]
    return values[starts][starts.cumsum() - 1][position], loose_starts.cumsum()[position]


def ranks(F: ArrayLike) -> np.ndarray:
    """Return the front number of each row, from 0. Equal rows share a front."""
    F = check_points("F", F)
    if F.shape[1] == 1:
        return np.unique(F[:, 0], return_inverse=True)[1]
    return moocore.pareto_rank(F).astype(int)


def nondominated(F: ArrayLike) -> np.ndarray:
    """Return a mask of the rows that no other row dominates. Equal rows are all kept."""
    F = check_points("F", F)
    if F.shape[1] == 1:
        return F[:, 0] == F.min()
    return moocore.is_nondominated(F, keep_weakly=True)


def lag(F: np.ndarray, front: np.ndarray) -> np.ndarray:
    """Return how far each row of `F` is behind `front`, or 0 if no row of `front` dominates it.

    Of the designs of the front that are no worse than the row in every objective, take the closest: the one
    whose largest gain in any objective is least. That gain is the lag, so a tie in one objective excuses
    nothing in the others. Both arrays must be finite, with the objectives scaled alike.

    Examples
    --------
    >>> lag(np.array([[0.5, 0.75], [0, 3], [2, -1]]), np.array([[0, 1], [0.5, 0.5], [1, 0]]))
    array([0.25, 2.  , 0.  ])
    """
    behind = np.zeros(len(F))
    # The rows are halved as in a k-d tree. Each half keeps the part of the front that can decide in its box.
    boxes = [(np.arange(len(F)), np.ascontiguousarray(front.T))] if len(F) else []
    while boxes:
        rows, rivals = boxes.pop()
        own = np.ascontiguousarray(F[rows].T)
        low, high = own.min(axis=1, keepdims=True), own.max(axis=1, keepdims=True)
        most = (high - rivals).max(axis=0)[(rivals <= low).all(axis=0)].min(initial=np.inf)
        rivals = rivals.compress((rivals <= high).all(axis=0) & ((low - rivals).max(axis=0) <= most), axis=1)
        if len(rows) > 1 and len(rows) * rivals.shape[1] > _MAX_PAIRS_TO_COMPARE:
            order = np.argpartition(own[(high - low).argmax()], len(rows) // 2)
            boxes += [(half, rivals) for half in np.split(rows[order], [len(rows) // 2])]
            continue
        gains = own[:, :, None] - rivals[:, None, :]
        least = np.where((gains >= 0).all(axis=0), gains.max(axis=0), np.inf).min(axis=1, initial=np.inf)
        behind[rows] = np.where(least < np.inf, least, 0.0)
    return behind


def raw_fitness(F: ArrayLike) -> np.ndarray:
    """Return SPEA2's raw fitness R: over all rows that dominate a row, the number of rows they dominate.

    Time is O(n log² n) for two objectives and O(n²) otherwise; memory is O(n).

    Examples
    --------
    >>> raw_fitness([[0, 0], [1, 1], [2, 2]])
    array([0., 2., 3.])
    """
    rows, site, copies = distinct_rows(check_points("F", F))
    order = np.lexsort(rows.T[::-1])
    rows, copies = rows[order], copies[order].astype(float)
    sweep = rows.shape[1] == 2 and len(rows) >= _MIN_ROWS_TO_SWEEP
    over_dominators = _sweep if sweep else _scan
    # Negating the objectives turns dominance round, and reversing restores the lexicographic order.
    strength = over_dominators(-rows[::-1], copies[::-1])[::-1]
    raw = np.empty(len(rows))
    raw[order] = over_dominators(rows, strength * copies)
    return raw[site]


def _scan(rows: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Sum `weight` over the dominators of each of the distinct, lexicographically sorted rows."""
    n = len(rows)
    columns = np.ascontiguousarray(rows.T)
    total = np.empty(n)
    step = max(1, min(128, _BLOCK_CELLS // n))
    for start in range(0, n, step):
        stop = min(n, start + step)
        beaten = np.tri(stop - start, stop, start - 1, dtype=bool)  # only earlier rows can dominate
        for column in columns[1:]:
            beaten &= column[:stop] <= column[start:stop, None]
        total[start:stop] = beaten @ weight[:stop]
    return total


def _sweep(rows: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """`_scan` for two objectives, by halving: each left half adds to the worse rows of its right half."""
    n = len(rows)
    order = np.argsort(rows[:, 1], kind="stable")
    total = np.zeros(n)
    for level in reversed(range((n - 1).bit_length())):
        # `order` holds each block of 2 ** (level + 1) rows, sorted by the second objective.
        right = (order >> level) & 1 == 1
        running = np.concatenate([[0.0], np.cumsum(np.where(right, 0.0, weight[order]))])
        block_start = order >> (level + 1) << (level + 1)
        total[order] += np.where(right, running[1:] - running[block_start], 0.0)
        order = order[np.argsort(order >> level, kind="stable")]
    return total
