"""The rule that picks different designs from candidates that are ranked, best first.

The page's script repeats it. Designs are known by their rank, and compared by their `points`.
"""

import numpy as np
from scipy.spatial.distance import pdist

from .._families.settings import FEW, STEP
from .._numerics.dispersion import farthest_first, most_dispersed

_ENOUGH = 0.9


def leaders(regions: np.ndarray) -> np.ndarray:
    """Return the best design of each region, best first. A region of -1 is none."""
    numbers, first = np.unique(regions, return_index=True)
    return np.sort(first[numbers >= 0])


def distinct_leaders(
    points: np.ndarray, variants: np.ndarray, regions: np.ndarray, placed: np.ndarray
) -> list[int]:
    """Return the best design, and the best of each other region.

    A design that is not `placed` in a family is only near its region, and may lie between two. It leads only
    if it is no mere variation of a better leader; the region's best placed design stands in for it.
    """
    kept = [0]
    for i in np.union1d(leaders(regions), leaders(np.where(placed, regions, -1)))[: FEW**3].tolist():
        if regions[i] not in regions[kept] and (placed[i] or _differs(points, variants, kept, i)):
            kept.append(i)
    return kept


def spread_out(points: np.ndarray, variants: np.ndarray, first: list[int], n: int, fill: bool) -> list[int]:
    """Return the `n` most different of the `first` designs. With `fill`, others take the places left."""
    chosen = [first[i] for i in most_dispersed(points[first], n, np.zeros(1, dtype=int))]
    for i in farthest_first(points, chosen, n * fill)[len(chosen) :]:
        if _differs(points, variants, chosen, i):
            chosen.append(i)
    return chosen


def most_different(points: np.ndarray, n: int, ties: np.ndarray, is_undominated: np.ndarray) -> list[int]:
    """Pick among discrete designs, which all differ.

    Begin with an undominated one of the `ties` for the best, unless that costs much of the distance.
    """
    chosen = most_dispersed(points, n, ties[is_undominated])
    if is_undominated.all() or len(chosen) < 2:
        return chosen
    free = most_dispersed(points, n, ties)
    return chosen if pdist(points[chosen]).min() >= _ENOUGH * pdist(points[free]).min() else free


def _differs(points: np.ndarray, variants: np.ndarray, chosen: list[int], i: int) -> bool:
    """Whether design `i` is a step from each chosen design that has the same discrete values."""
    is_close = np.linalg.norm(points[chosen] - points[i], axis=1) < STEP
    return not (is_close & (variants[chosen] == variants[i])).any()
