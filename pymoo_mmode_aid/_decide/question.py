"""The one question, of limits, a quantity to make best and a slack, and the designs that answer it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._families.pool import Pool
from .._numerics.neighbours import distinct_rows
from ..dominance import nondominated
from ..variables import DesignSpace
from .limits import Limit, Quantity, spread, within
from .picking import distinct_leaders, most_different, spread_out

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
        return self.best.designs.whole_space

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
    return np.where(near >= 0, near, max(near.max(), pool.labels.max()) + 1 + _variants(wish, pool))


def _variants(wish: Wish, pool: Pool) -> np.ndarray:
    return distinct_rows(np.where(wish.space.discrete, pool.codes, 0))[1]


def select(wish: Wish, pool: Pool, regions: np.ndarray, fill: bool = True) -> tuple[list[int], list[int]]:
    """Return the shortlist, best first, and if it is not full the designs that more slack would add.

    Unless all variables are discrete, the best design of each of the `regions` comes first; -1 is none.
    With `fill`, other designs take the places that are left.
    """
    rows, values = wish.ranked(pool), wish.values(pool)
    if not len(rows):
        return [], []
    n_good = int((values[rows] <= wish.ceiling(values[rows[0]], pool)).sum())
    # From here on, designs are numbered by their rank.
    points = wish.space.embed(pool.codes[rows])
    if wish.is_grid:
        ties = np.flatnonzero(values[rows] == values[rows[0]])
        chosen = most_different(points[:n_good], wish.n, ties, nondominated(pool.F[rows[ties]]))
        further = list(range(n_good, len(rows))[:1])
    else:
        variants = _variants(wish, pool)[rows]
        first = distinct_leaders(points, variants, regions[rows], pool.labels[rows] >= 0)
        good, further = [i for i in first if i < n_good], [i for i in first if i >= n_good]
        chosen = spread_out(points[:n_good], variants, good, wish.n, fill)
    chosen = [chosen[0], *sorted(chosen[1:])]
    return rows[chosen].tolist(), rows[further].tolist() if len(chosen) < wish.n else []
