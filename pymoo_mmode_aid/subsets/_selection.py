"""Which designs of a pool go on a shortlist."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import pdist

from .._numerics.dispersion import farthest_first, most_dispersed
from .._numerics.neighbours import distinct_rows
from ..dominance import nondominated
from ..variables import DesignSpace
from ._limits import Limit, Quantity, spread, within
from ._pool import Pool, whole_space
from ._settings import FEW, RESOLUTION, STEP

_ENOUGH = 0.9
_LAST_DIGITS = 1e-13
_ZERO = 1e-6  # of the usual difference between values


@dataclass(frozen=True, eq=False)
class Wish:
    """The checked arguments of `shortlist`."""

    best: Quantity
    limits: tuple[Limit, ...]
    slack: float
    n: int

    @cached_property
    def space(self) -> DesignSpace:
        """The space in which designs are compared: the problem's, or else the ranges of the table."""
        return whole_space(self.best.designs)

    def values(self, pool: Pool) -> np.ndarray:
        """Return the values of `best`, to be minimised, and NaN where there is no finite one."""
        values = self.best.numbers(pool) * self.best.sign
        return np.where(np.isfinite(values), values, np.nan)

    def ranked(self, pool: Pool) -> np.ndarray:
        """Return the designs that meet the limits, best first. The objectives break ties."""
        values = self.values(pool)
        rows = np.flatnonzero(within(self.limits, pool) & ~np.isnan(values))
        return rows[np.lexsort([*pool.F[rows].T[::-1], values[rows]])]

    def ceiling(self, least: float, pool: Pool) -> float:
        """Return the worst value that is within the slack of `least`."""
        if np.isinf(self.slack):
            return np.inf
        return max(least + (self.slack + _LAST_DIGITS) * abs(least), self.zero(least, pool))

    def zero(self, least: float, pool: Pool) -> float:
        """Return the size below which values count as 0, if `least` does, and otherwise minus infinity.

        A search comes close to an optimum of 0 but never reaches it, and a share of that miss means nothing.
        """
        size = _ZERO * spread(self.values(pool))
        return size if abs(least) <= size and not self.is_grid else -np.inf

    @cached_property
    def is_grid(self) -> bool:
        """Whether all variables are discrete, or in a table take so few values that they may as well be."""
        designs, space = self.best.designs, self.space
        if designs.bounded:
            return bool((space.discrete | (space.xl == space.xu)).all())
        codes = designs.codes[designs.usable][:, ~designs.discrete]
        return all(len(np.unique(column)) <= 2 * np.sqrt(len(codes)) for column in codes.T)


def regions_of(wish: Wish, pool: Pool, near: np.ndarray) -> np.ndarray:
    """Number the designs by their family or the `near` one, and those near none by their discrete values."""
    variant = distinct_rows(np.where(wish.space.discrete, pool.codes, 0))[1]
    return np.where(near >= 0, near, max(near.max(), pool.labels.max()) + 1 + variant)


def select(
    wish: Wish, pool: Pool, near: np.ndarray, regions: np.ndarray, fill: bool = True
) -> tuple[list[int], list[int]]:
    """Return the shortlist, best first, and if it is not full the designs that more slack would add.

    `near` holds each design's family, or the nearest. Unless all variables are discrete, the best design of
    each of the `regions` comes first; -1 is none. With `fill`, other designs take the places that are left.
    """
    rows, values = wish.ranked(pool), wish.values(pool)
    if not len(rows):
        return [], []
    n_good = int((values[rows] <= wish.ceiling(values[rows[0]], pool)).sum())
    # From here on, designs are numbered by their rank.
    points, codes = wish.space.embed(pool.codes[rows]), pool.codes[rows]
    if wish.is_grid:
        ties = np.flatnonzero(values[rows] == values[rows[0]])
        chosen = _most_different(points[:n_good], wish.n, ties, nondominated(pool.F[rows[ties]]))
        further = list(range(n_good, len(rows))[:1])
    else:
        first = _leaders(wish, pool, rows, near, regions)
        good, further = [i for i in first if i < n_good], [i for i in first if i >= n_good]
        chosen = [good[i] for i in most_dispersed(points[good], wish.n, np.zeros(1, dtype=int))]
        for i in farthest_first(points[:n_good], chosen, wish.n * fill)[len(chosen) :]:
            same_kind = (codes[chosen] == codes[i])[:, wish.space.discrete].all(axis=1)
            if not (same_kind & (np.linalg.norm(points[chosen] - points[i], axis=1) < STEP)).any():
                chosen.append(i)
    chosen = [chosen[0], *sorted(chosen[1:])]
    return rows[chosen].tolist(), rows[further].tolist() if len(chosen) < wish.n else []


def _most_different(points: np.ndarray, n: int, ties: np.ndarray, is_undominated: np.ndarray) -> list[int]:
    """Begin with an undominated one of the `ties` for the best, unless that costs much of the distance."""
    chosen = most_dispersed(points, n, ties[is_undominated])
    if is_undominated.all() or len(chosen) < 2:
        return chosen
    free = most_dispersed(points, n, ties)
    return chosen if pdist(points[chosen]).min() >= _ENOUGH * pdist(points[free]).min() else free


def _leaders(wish: Wish, pool: Pool, rows: np.ndarray, near: np.ndarray, regions: np.ndarray) -> list[int]:
    """Return the positions in `rows`, which are ranked, of the best design and each region's best.

    Limits can leave one region that lies between two families, and it must not count twice. So a design
    that is only near its family must be a step from any better leader, or nearer to the family than to that.
    """
    numbers, first = np.unique(regions[rows], return_index=True)
    first = np.union1d(0, first[numbers >= 0])[: FEW**3]
    points, kept = wish.space.embed(pool.codes[rows[first]]), [0]
    for k, row in enumerate(rows[first[1:]].tolist(), start=1):
        same_kind = (pool.codes[rows[first[kept]]] == pool.codes[row])[:, wish.space.discrete].all(axis=1)
        apart = np.linalg.norm(points[kept] - points[k], axis=1)[same_kind].min(initial=np.inf)
        if pool.labels[row] >= 0 or apart > STEP:
            kept.append(k)
        elif near[row] >= 0 and apart > RESOLUTION:
            family = wish.space.embed(pool.codes[pool.labels == near[row]])
            kept += [k] * bool(apart > np.linalg.norm(family - points[k], axis=1).min())
    return first[kept].tolist()
