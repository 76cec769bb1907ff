"""The best design within the user's limits, and the most different ones that are nearly as good."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from .._checks import check_integer
from .._families.pool import NO_FAMILY, Pool
from .._families.printing import Column, counted, number
from .._families.settings import RESOLUTION
from .._families.subsets import (
    Subsets,
    as_subsets,
    families_of,
    family_title,
    noise_notes,
    with_others,
)
from .alternatives import Alternative, Alternatives, alternative, is_dominated, percent
from .improvement import Improvement
from .limits import Limit, within
from .model import Model
from .question import Question, closest, not_one_name, read_question, regions_of, relaxations, select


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
    _question: Question = None  # type: ignore[assignment]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(
            {"_question" if key == "_wish" else key: value for key, value in state.items()}
        )  # 0.3

    def _headline(self) -> str:
        question, designs = self._question, counted(self.n_designs, "design")
        goal, limits = question.goal, question.conditions
        if not self:
            return f"None of {designs} has {limits or f'a value of {question.name}'}."
        slack = (
            "" if math.isinf(self._question.slack) else f" within {100 * self._question.slack:g}% of the best"
        )
        return (
            f"{counted(len(self), 'design')} for the {goal}{f', with {limits}' if limits else ''}\n"
            f"Chosen from {designs}{f', of which {self.n_within:,} meet the limits' if limits else ''}."
            + (f" The first is the best; the others are the most different{slack}." if len(self) > 1 else "")
        )

    def _last_column(self) -> Column:
        return "behind", [percent(item.distance) for item in self]

    def _notes(self) -> list[str]:
        return [*self._swap_notes(), *self._remarks, *noise_notes(self.subsets), self.subsets.completeness]


def shortlist(
    source: Any,
    best: str,
    *,
    most: bool = False,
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
        The objective to make best. It may also be an output or a variable.
    most : bool
        Whether the greatest value of `best` is the best. An objective that a table maximises needs no `most`.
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

    Notes
    -----
    A run's designs are those in its log, population, archive and history. The log is bounded; to use all the
    searches of a journal, pass `read_result` of it. For an angle, the limit ``(350, 10)`` is the arc through
    0. A design without a value meets no limit on it.

    Unless all variables are discrete, a further design must differ from those before it in a discrete
    variable or by 5 % of the bounds. Values of `best` within a millionth of their usual spread from 0 then
    count as equal.

    Other outputs are whatever else the model puts in ``out``. An array of up to 20 numbers becomes
    "stress1", "stress2" and so on, and a longer one is left out. An output with the name of a variable or
    objective is called, for instance, "x1 (output)".

    Examples
    --------
    >>> from pymoo_mmode_aid import find_subsets
    >>> x = np.concatenate([np.linspace(-3, -2, 21), np.linspace(2, 3, 21)])
    >>> subsets = find_subsets(x[:, None], np.column_stack([abs(x) - 2, 3 - abs(x)]))
    >>> shortlist(subsets, "f1", limits={"f2": (None, 0.5)}).X
    array([[-2.5],
           [ 2.5]])
    """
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
    if best is None:
        raise not_one_name(best, designs)
    question = read_question(families, best, most, limits, slack, n)
    remarks, spent = [], 0
    if n_eval := check_integer("n_eval", n_eval, 0):
        with Model(subsets, "n_eval") as model:
            search = Improvement(model, question, families, n_eval)
            search.run()
        pool, spent = search.pool, model.n_eval
        subsets = with_others(subsets, pool[len(designs.usable) :])  # for the page, and further shortlists
        remarks += [f"It took {counted(spent, 'new evaluation')}.", *model.failures()]
    near = families.nearest(pool)
    chosen, passed_over = select(question, pool, regions_of(question, pool, near))
    values = question.values(pool)
    least = values[chosen[0]] if chosen else np.nan
    zero, item = question.zero(least), offers(subsets, question, pool, near)
    if chosen:
        nearest = chosen[0]
        if least < values[chosen].max() <= zero:
            remarks.append(f"Values of {question.name} within {zero:.2g} of 0 count as equal.")
        labels = np.where(np.isin(near[passed_over], near[chosen]), NO_FAMILY, near[passed_over])
        remarks += _beyond_slack(subsets, question, least, values[passed_over], labels)
    else:
        nearest = closest(question, pool)
        remarks += relaxations(question, pool)
    if not n_eval and designs.bounded and (question.limits or not chosen):
        remarks.append("Nothing was evaluated: with n_eval=500, say, it searches within the limits.")
    return Shortlist(
        tuple(map(item, chosen)),
        np.full(len(designs.signs), np.nan),
        item(nearest),
        subsets,
        spent,
        tuple(remarks),
        len(pool),
        int(within(question.limits, pool).sum()),
        question,
    )


def offers(
    subsets: Subsets, question: Question, pool: Pool, near: np.ndarray
) -> Callable[[int], Alternative]:
    """Return the function that presents a design of the pool, with how far it is behind the best."""
    values, ranked = question.values(pool), question.ranked(pool)
    least = values[ranked[0]] if len(ranked) else np.nan
    zero, rivals = question.zero(least), pool.F[within(question.limits, pool)]

    @cache
    def offer(i: int) -> Alternative:
        with np.errstate(divide="ignore"):
            behind = (values[i] - least) / abs(least) if values[i] > max(least, zero) else 0.0
        dominated = is_dominated(pool.F[i], rivals, RESOLUTION**2 * families_of(subsets).scale)
        return alternative(subsets, pool, i, float(behind), int(near[i]), dominated)

    return offer


def _beyond_slack(
    subsets: Subsets, question: Question, least: float, values: np.ndarray, near: np.ndarray
) -> list[str]:
    """Name the next family, if there was room for it and only the slack keeps it out."""
    if not len(values):
        return []
    label, value = int(near[0]), values[0]
    who = (
        "Another design"
        if label == NO_FAMILY or question.is_grid
        else f"Family {family_title(subsets, label)}"
    )
    needed = (value - least) / abs(least) if least else math.inf
    slack = f"{math.ceil(1000 * needed) / 1000:g}" if needed < 10 else 'float("inf")'
    has = f"{question.name} = {number(value * question.sign)}"
    return [f"{who} comes next, with {has}; slack={slack} admits it."]


def limits_of(found: Alternatives) -> tuple[Limit, ...]:
    """Return the limits that the designs were chosen under."""
    return found._question.limits if isinstance(found, Shortlist) else ()
