"""The best design within the user's limits, and the most different ones that are nearly as good."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import check_integer, check_number
from .._families.pool import NO_FAMILY, Pool
from .._families.printing import Column, counted, listed, number
from .._families.settings import RESOLUTION
from .._families.subsets import (
    Subsets,
    as_subsets,
    designs_of,
    families_of,
    family_title,
    noise_notes,
    with_others,
)
from .alternatives import Alternative, Alternatives, alternative, is_dominated, percent
from .improvement import Improvement
from .limits import Limit, Quantity, find_quantity, read_limits, violation, within
from .model import Model
from .question import Wish, regions_of, select


@dataclass(frozen=True, eq=False, repr=False)
class Shortlist(Alternatives):
    """What `shortlist` returns: `Alternatives`, best first, and empty if no design meets the limits.

    An item's `distance` is how far it is behind the best, as a share of the best value. Its `row` is -1 if
    it is not in the result, and its `subset` is then the nearest family. It is `dominated` only by a design
    that meets the limits.

    Attributes
    ----------
    nearest : Alternative
        The best design or, if none meets the limits, the one that comes closest.
    n_designs, n_within : int
        The number of designs that it chose from, and how many of them meet the limits.
    """

    n_designs: int = 0
    n_within: int = 0
    _wish: Wish = None  # type: ignore[assignment]

    def _headline(self) -> str:
        best, limits = self._wish.best, listed(map(str, self._wish.limits))
        designs = counted(self.n_designs, "design")
        if not self:
            return f"None of {designs} has {limits or f'a value of {best.name}'}."
        goal = f"{'least' if best.sign > 0 else 'greatest'} {best.name}"
        slack = "" if math.isinf(self._wish.slack) else f" within {100 * self._wish.slack:g}% of the best"
        return (
            f"{counted(len(self), 'design')} for the {goal}{f', with {limits}' if limits else ''}\n"
            f"Chosen from {designs}{f', of which {self.n_within:,} meet the limits' if limits else ''}."
            + (f" The first is the best; the others are the most different{slack}." if len(self) > 1 else "")
        )

    def _last_column(self) -> Column:
        return "behind", [percent(item.distance) for item in self]

    def _notes(self) -> list[str]:
        return [*self._remarks, *noise_notes(self.subsets), self.subsets.completeness]


def shortlist(
    source: Any,
    best: str,
    *,
    limits: Any = None,
    slack: float = 0.05,
    n: int = 5,
    n_eval: int = 0,
    minimize: Any = None,
    maximize: Any = None,
    variables: Any = None,
    constraints: Any = None,
    roles: Any = None,
) -> Shortlist:
    """Return the best design within your limits, and the most different ones that are nearly as good.

    It chooses from all the feasible designs that the run or table holds, not only from ``res.X``. Where
    variables are continuous, the best design of each family comes first. Further designs are chosen so that
    the least distance between any two is as great as possible.

    Parameters
    ----------
    source : pymoo Result, Subsets or DataFrame
        For plain arrays, or to use your own names, pass what `find_subsets` returns.
    best : str
        The objective to make best. It may also be an output or a variable, which is then minimised.
    limits : dict, optional
        Maps a variable, objective or output to a tuple ``(low, high)``, with None for an open end, or to a
        list of the options that are allowed.
    slack : float
        How much worse in `best` the other designs may be, as a share of the best value.
    n : int
        The most designs to return.
    n_eval : int
        The most evaluations to spend on finding better and more different designs. They go through the run's
        evaluator and repair.
    minimize, maximize, variables, constraints, roles : optional
        A DataFrame's columns, as for `find_subsets`.

    Returns
    -------
    Shortlist
        Empty if no design meets the limits; it then prints the nearest limits that would do.

    Examples
    --------
    >>> from pymoo_mmode_aid import find_subsets
    >>> x = np.concatenate([np.linspace(-3, -2, 21), np.linspace(2, 3, 21)])
    >>> subsets = find_subsets(x[:, None], np.column_stack([abs(x) - 2, 3 - abs(x)]))
    >>> shortlist(subsets, "f1", limits={"f2": (None, 0.5)}).X
    array([[-2.5],
           [ 2.5]])
    """
    slack = math.inf if slack == math.inf else check_number("slack", slack, 0)
    n, n_eval = check_integer("n", n, 1), check_integer("n_eval", n_eval, 0)
    subsets = as_subsets(
        source,
        minimize=minimize,
        maximize=maximize,
        variables=variables,
        constraints=constraints,
        roles=roles,
    )
    families = families_of(subsets)
    designs, pool = families.designs, families.pool
    wish = Wish(_read_best(best, subsets, pool), read_limits(limits, designs, pool), slack, n)
    remarks, spent = [], 0
    if n_eval:
        with Model(subsets, "n_eval") as model:
            search = Improvement(model, wish, families, n_eval)
            search.run()
        pool, spent = search.pool, model.n_eval
        subsets = with_others(subsets, pool[len(designs.usable) :])  # for the page, and further shortlists
        remarks += [f"It took {counted(spent, 'new evaluation')}.", *model.failures()]
    near = families.nearest(pool)
    chosen, passed_over = select(wish, pool, regions_of(wish, pool, near))
    values = wish.values(pool)
    least = values[chosen[0]] if chosen else np.nan
    zero, rivals = wish.zero(least, pool), pool.F[within(wish.limits, pool)]

    def item(i: int) -> Alternative:
        with np.errstate(divide="ignore"):
            behind = (values[i] - least) / abs(least) if values[i] > max(least, zero) else 0.0
        dominated = is_dominated(pool.F[i], rivals, RESOLUTION**2 * families.scale)
        return alternative(subsets, pool, i, float(behind), int(near[i]), dominated)

    if chosen:
        nearest = chosen[0]
        if least < values[chosen].max() <= zero:
            remarks.append(f"Values of {wish.best.name} within {zero:.2g} of 0 count as equal.")
        labels = np.where(np.isin(near[passed_over], near[chosen]), NO_FAMILY, near[passed_over])
        remarks += _beyond_slack(subsets, wish, least, values[passed_over], labels)
    else:
        nearest = int(np.lexsort([values, violation(wish.limits, pool), np.isnan(values)])[0])
        remarks += _relaxations(wish, pool, nearest)
    if not n_eval and designs.bounded and (wish.limits or not chosen):
        remarks.append("Nothing was evaluated: with n_eval=500, say, it searches within the limits.")
    return Shortlist(
        tuple(map(item, chosen)),
        np.full(len(designs.signs), np.nan),
        item(nearest),
        subsets,
        spent,
        tuple(remarks),
        len(pool),
        len(rivals),
        wish,
    )


def _read_best(best: Any, subsets: Subsets, pool: Pool) -> Quantity:
    if isinstance(best, list | tuple | dict | np.ndarray) or best is None:
        raise TypeError(f"best must be one name, such as {subsets.objective_names[0]!r}, got {best!r}.")
    quantity = find_quantity("best", best, designs_of(subsets), pool)
    if quantity.options is not None:
        raise ValueError(f"best must name a number, but {best!r} has options. Put it in limits instead.")
    return quantity


def _beyond_slack(
    subsets: Subsets, wish: Wish, least: float, values: np.ndarray, near: np.ndarray
) -> list[str]:
    """Name the next family, if there was room for it and only the slack keeps it out."""
    if not len(values):
        return []
    label, value = int(near[0]), values[0]
    who = "Another design" if label == NO_FAMILY or wish.is_grid else f"Family {family_title(subsets, label)}"
    needed = (value - least) / abs(least) if least else math.inf
    slack = f"{math.ceil(1000 * needed) / 1000:g}" if needed < 10 else 'float("inf")'
    has = f"{wish.best.name} = {number(value * wish.best.sign)}"
    return [f"{who} comes next, with {has}; slack={slack} admits it."]


def _relaxations(wish: Wish, pool: Pool, nearest: int) -> list[str]:
    """Say how little each limit must give on its own, or else all of them together."""

    def widened(limit: Limit, i: int) -> str:
        return limit.admitting(float(limit.quantity.numbers(pool)[i])).as_code()

    has_value, single = ~np.isnan(wish.values(pool)), []
    for limit in wish.limits:
        rest = within((other for other in wish.limits if other is not limit), pool) & has_value
        if np.isfinite(excess := np.where(rest, limit.excess(pool), np.inf)).any():
            single.append(widened(limit, int(np.lexsort([wish.values(pool), excess])[0])))
    if single:
        return [f"The nearest limit that would do is {' or '.join(f'{{{text}}}' for text in single)}."]
    if wish.limits and has_value[nearest] and np.isfinite(violation(wish.limits, pool)[nearest]):
        return [
            f"The nearest limits that would do are {{{', '.join(widened(x, nearest) for x in wish.limits)}}}."
        ]
    return []


def limits_of(found: Alternatives) -> tuple[Limit, ...]:
    """Return the limits that the designs were chosen under."""
    return found._wish.limits if isinstance(found, Shortlist) else ()
