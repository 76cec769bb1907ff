"""The one question, of limits, a quantity to make best and a slack, and the designs that answer it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._checks import check_flag, check_integer, check_number
from .._families.designs import Designs
from .._families.families import Families
from .._families.pool import Pool
from .._families.printing import listed
from .._numerics.neighbours import distinct_rows
from ..dominance import nondominated
from ..variables import DesignSpace
from .limits import Limit, Quantity, find_quantity, read_limits, spread, violation, within
from .picking import distinct_leaders, most_different, spread_out

_LAST_DIGITS = 1e-13
_ZERO = 1e-6  # of the usual difference between values


@dataclass(frozen=True, eq=False)
class Question:
    """The checked arguments of `shortlist` or `ranges`. Without `best`, all designs are equally good."""

    designs: Designs
    best: Quantity | None
    limits: tuple[Limit, ...]
    slack: float
    n: int
    most: bool = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state if "designs" in state else state | {"designs": state["best"].designs})  # 0.3

    @cached_property
    def space(self) -> DesignSpace:
        """The space in which designs are compared: the problem's, or else the ranges of the table."""
        return self.designs.whole_space

    @property
    def sign(self) -> float:
        """-1 if the greatest value is the best, and otherwise 1."""
        return -1.0 if self.most else self.best.sign if self.best else 1.0

    @property
    def name(self) -> str:
        """The name of `best`."""
        return self.best.name if self.best else ""

    @property
    def goal(self) -> str:
        """What is asked for, such as "least mass"."""
        return f"{'least' if self.sign > 0 else 'greatest'} {self.name}"

    @property
    def conditions(self) -> str:
        """The limits in words."""
        return listed(map(str, self.limits))

    @cached_property
    def pinned(self) -> np.ndarray:
        """Mask the variables that a limit holds at single values, so that a solver cannot move them."""
        held = [x.quantity.variable for x in self.limits if x.allowed is not None or x.low == x.high]
        return np.isin(np.arange(self.space.n_var), [i for i in held if i is not None])

    def values(self, pool: Pool) -> np.ndarray:
        """Return the values of `best`, to be minimised, and NaN where there is no finite one."""
        values = self.best.numbers(pool) * self.sign if self.best else np.zeros(len(pool))
        return np.where(np.isfinite(values), values, np.nan)

    def ranked(self, pool: Pool) -> np.ndarray:
        """Return the designs that meet the limits, best first. The objectives break ties."""
        values = self.values(pool)
        rows = np.flatnonzero(within(self.limits, pool) & ~np.isnan(values))
        return rows[np.lexsort([*pool.F[rows].T[::-1], values[rows]])]

    def good(self, pool: Pool) -> np.ndarray:
        """Return those of the `ranked` designs that are within the slack."""
        rows, values = self.ranked(pool), self.values(pool)
        return rows[values[rows] <= self.ceiling(values[rows[0]])] if len(rows) else rows

    def ceiling(self, least: float) -> float:
        """Return the worst value that is within the slack of `least`."""
        if np.isinf(self.slack):
            return np.inf
        return max(least + (self.slack + _LAST_DIGITS) * abs(least), self.zero(least))

    def zero(self, least: float) -> float:
        """Return the size below which values count as 0, if `least` does, and otherwise minus infinity.

        A search comes close to an optimum of 0 but never reaches it, and a share of that miss means nothing.
        """
        size = _ZERO * self.unit
        return size if abs(least) <= size and not self.is_grid else -np.inf

    @cached_property
    def unit(self) -> float:
        """The usual difference in `best` among the designs that were known when the question was asked."""
        designs = self.designs
        parts = designs[designs.usable], designs.others or designs[:0]
        return spread(np.concatenate([self.values(part) for part in parts]))

    @cached_property
    def is_grid(self) -> bool:
        """Whether all variables are discrete, or in a table take so few values that they may as well be."""
        designs, space = self.designs, self.space
        if designs.bounded:
            return bool((space.discrete | (space.xl == space.xu)).all())
        codes = designs.codes[designs.usable][:, ~designs.discrete]
        return all(len(np.unique(column)) <= 2 * np.sqrt(len(codes)) for column in codes.T)


def read_question(families: Families, best: Any, most: Any, limits: Any, slack: Any, n: Any = 5) -> Question:
    """Check the arguments that `shortlist` and `ranges` share."""
    designs, pool = families.designs, families.pool
    slack = math.inf if slack == math.inf else check_number("slack", slack, 0)
    n, most = check_integer("n", n, 1), check_flag("most", most)
    if isinstance(best, list | tuple | dict | np.ndarray) or (best is None and most):
        raise not_one_name(best, designs)
    quantity = None if best is None else find_quantity("best", best, designs, pool)
    if quantity and quantity.options is not None:
        raise ValueError(f"best must name a number, but {best!r} has options. Put it in limits instead.")
    slack = slack if quantity else math.inf
    return Question(designs, quantity, read_limits(limits, designs, pool), slack, n, most)


def not_one_name(best: Any, designs: Designs) -> TypeError:
    """Return the error for a `best` that is missing, or several."""
    return TypeError(f"best must be one name, such as {designs.objective_names[0]!r}, got {best!r}.")


def question_of(found: object) -> Question | None:
    """Return the question behind an answer of `shortlist` or `ranges`, and None for anything else."""
    return getattr(found, "_question", None)


def closest(question: Question, pool: Pool) -> int:
    """Return the design that comes closest to meeting the limits."""
    values = question.values(pool)
    return int(np.lexsort([values, violation(question.limits, pool), np.isnan(values)])[0])


def relaxations(question: Question, pool: Pool) -> list[str]:
    """Say how little each limit must give on its own, or else all of them together."""

    def widened(limit: Limit, i: int) -> str:
        return limit.admitting(float(limit.quantity.numbers(pool)[i])).as_code()

    has_value, single = ~np.isnan(question.values(pool)), []
    for limit in question.limits:
        rest = within((other for other in question.limits if other is not limit), pool) & has_value
        if np.isfinite(excess := np.where(rest, limit.excess(pool), np.inf)).any():
            single.append(widened(limit, int(np.lexsort([question.values(pool), excess])[0])))
    if single:
        return [f"The nearest limit that would do is {' or '.join(f'{{{text}}}' for text in single)}."]
    nearest = closest(question, pool)
    if question.limits and has_value[nearest] and np.isfinite(violation(question.limits, pool)[nearest]):
        together = ", ".join(widened(limit, nearest) for limit in question.limits)
        return [f"The nearest limits that would do are {{{together}}}."]
    return []


def regions_of(question: Question, pool: Pool, near: np.ndarray) -> np.ndarray:
    """Number the designs by their family or the `near` one, and those near none by their discrete values."""
    return np.where(near >= 0, near, max(near.max(), pool.labels.max()) + 1 + variants_of(question, pool))


def variants_of(question: Question, pool: Pool) -> np.ndarray:
    """Number the designs by the values of their discrete variables."""
    return distinct_rows(np.where(question.space.discrete, pool.codes, 0))[1]


def select(
    question: Question, pool: Pool, regions: np.ndarray, fill: bool = True
) -> tuple[list[int], list[int]]:
    """Return the shortlist, best first, and if it is not full the designs that more slack would add.

    Unless all variables are discrete, the best design of each of the `regions` comes first; -1 is none.
    With `fill`, other designs take the places that are left.
    """
    rows, values = question.ranked(pool), question.values(pool)
    if not len(rows):
        return [], []
    n_good = len(question.good(pool))
    # From here on, designs are numbered by their rank.
    points = question.space.embed(pool.codes[rows])
    if question.is_grid:
        ties = np.flatnonzero(values[rows] == values[rows[0]])
        chosen = most_different(points[:n_good], question.n, ties, nondominated(pool.F[rows[ties]]))
        further = list(range(n_good, len(rows))[:1])
    else:
        variants = variants_of(question, pool)[rows]
        first = distinct_leaders(points, variants, regions[rows], pool.labels[rows] >= 0)
        good, further = [i for i in first if i < n_good], [i for i in first if i >= n_good]
        chosen = spread_out(points[:n_good], variants, good, question.n, fill)
    chosen = [chosen[0], *sorted(chosen[1:])]
    return rows[chosen].tolist(), rows[further].tolist() if len(chosen) < question.n else []
