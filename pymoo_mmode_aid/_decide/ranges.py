"""How far each variable can move among the designs that are good enough."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from .._checks import check_integer, suggestion
from .._families.bits import listed_bits
from .._families.pool import NO_FAMILY, Pool
from .._families.printing import (
    Column,
    Printed,
    abridged,
    arrangement_text,
    cell,
    counted,
    listed,
    number,
)
from .._families.settings import STEP
from .._families.subsets import Subsets, as_subsets, families_of, family_title, noise_notes, with_others
from .alternatives import Alternative
from .extent import Range, read_ranges
from .extremes import Extremes
from .model import Model
from .question import Question, read_question, relaxations
from .shortlist import offers

_EVALUATIONS_PER_BOUND = 20  # for each variable; only for advice
_MAX_LISTED = 12


@dataclass(frozen=True, eq=False, repr=False)
class Ranges(Printed, Mapping[str, Range]):
    """What `ranges` returns: a `Range` for each variable, by name, and empty if no design meets the limits.

    Attributes
    ----------
    best : Alternative or None
        The best design, if one was asked for.
    families : tuple of Ranges
        The same for each family that has a design within the limits and the slack.
    subset : int or None
        In an item of `families`, that family's number; otherwise None.
    subsets : Subsets
        The families that were searched, with the new designs. Pass it on to reuse these.
    n_designs : int
        The number of designs within the limits and the slack.
    n_eval : int
        The evaluations that were spent.
    """

    _ranges: dict[str, Range]
    best: Alternative | None
    subset: int | None
    subsets: Subsets
    n_designs: int
    _question: Question
    _title: str
    families: tuple["Ranges", ...] = ()
    n_eval: int = 0
    _remarks: tuple[str, ...] = ()

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __getitem__(self, name: str) -> Range:
        if name not in self._ranges:
            hint = (
                suggestion(str(name), self._ranges) or f" There are {listed(map(repr, self), _MAX_LISTED)}."
            )
            raise KeyError(f"There is no variable {name!r}.{hint}" if self else self._title)
        return self._ranges[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._ranges)

    def __len__(self) -> int:
        return len(self._ranges)

    def _headline(self) -> str:
        return self._title

    def _best_values(self) -> list[Any]:
        values = self._question.designs.space.variables(self._best_codes).values() if self.best else ()
        return [column[0] for column in values] or [None] * len(self)

    @property
    def _best_codes(self) -> np.ndarray:
        return np.array([self.best._codes] if self.best else [])

    def _many_bits(self) -> list[str]:
        """Return the names of the bits, if they are too many for a row each."""
        return (
            list(compress(self.subsets.variable_names, listed_bits(self._question.designs))) if self else []
        )

    def _shown(self) -> list[Column]:
        columns: list[Column] = [("variable", list(self))]
        if self.best:
            space, texts = self._question.designs.space, list(map(cell, self._best_values()))
            for span, items in space.arrangements:
                texts[space.owners[span.start]] = arrangement_text(items, self._best_codes[:, span])
            columns.append(("best", texts))
        columns.append(("range", [found._text for found in self.values()]))
        columns += abridged(
            [
                (f"family {family_title(self.subsets, part.subset or 0)}", [r._text for r in part.values()])
                for part in shown_families(self)
            ]
        )
        kept = np.flatnonzero(~np.isin(list(self), self._many_bits()))
        return [(name, [texts[i] for i in kept]) for name, texts in columns]

    def _notes(self) -> list[str]:
        bits, notes = [self[name] for name in self._many_bits()], []
        for words, options in [("On in all", (1,)), ("On in some", (0, 1)), ("On in none", (0,))]:
            if names := [bit.name for bit in bits if bit.options == options]:
                notes.append(f"{words}: {listed(names, _MAX_LISTED * (1 + 2 * options[-1]))}.")
        return [*notes, *self._remarks]

    def _complete(self) -> list[Column]:
        found = list(self.values())
        return [
            ("variable", list(self)),
            ("best", self._best_values()),
            *((name, [getattr(r, name) for r in found]) for name in ("low", "high", "options")),
            *(
                (f"{end} {words}", [getattr(r, name)[side] for r in found])
                for name, words in (("at_bound", "at bound"), ("reached", "reached"))
                for side, end in enumerate(("low", "high"))
            ),
        ]


def shown_families(found: Ranges) -> tuple[Ranges, ...]:
    """Return the families, if there are several and they are more than groups of discrete designs."""
    return found.families if len(found.families) > 1 and not found._question.is_grid else ()


def ranges(
    source: Any,
    best: str | None = None,
    *,
    most: bool = False,
    limits: Any = None,
    slack: float = 0.05,
    n_eval: int = 0,
    minimize: Any = None,
    maximize: Any = None,
    variables: Any = None,
    constraints: Any = None,
    roles: Any = None,
) -> Ranges:
    """Return how far each variable can move within your limits, and within a slack of the best design.

    The other variables move too, so the ends of different ranges do not occur together. Every value is that
    of an evaluated design, so the true range is at least as wide. The searches are local: they follow the
    families that the run found, and those that a change of discrete variables leads to.

    Parameters
    ----------
    source : pymoo Result, Subsets or DataFrame
        For plain arrays, or to use your own names, pass what `find_subsets` returns.
    best : str, optional
        The objective, output or variable to make best. Without it, only the limits apply.
    most, limits : optional
        As for `shortlist`.
    slack : float
        How much worse than the best a design may be, as a share of the best value. If that is near 0, as in
        a perfect fit, put a limit on the objective instead.
    n_eval : int
        The most evaluations to spend on finding the ends. They go through the run's evaluator and repair.
        A smooth model with n real variables takes up to about 40 n² for each family.
    minimize, maximize, variables, constraints, roles : optional
        A DataFrame's columns, as for `find_subsets`.

    Returns
    -------
    Ranges
        Empty if no design meets the limits; it then prints the nearest limits that would do.

    Examples
    --------
    >>> from pymoo_mmode_aid import find_subsets
    >>> x = np.linspace(-2, 2, 41)[:, None]
    >>> ranges(find_subsets(x, 10 + x**2), "f1", slack=0.1)["x1"]
    x1: -1 to 1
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
    question = read_question(families, best, most, limits, slack)
    pool, unfinished, spent, remarks = families.pool, None, 0, []
    if n_eval := check_integer("n_eval", n_eval, 0):
        with Model(subsets, "n_eval") as model:
            search = Extremes(model, question, families, n_eval)
            search.run()
        pool, unfinished, spent = search.pool, search.unfinished(), model.n_eval
        subsets = with_others(subsets, pool[len(families.designs.usable) :])
        remarks += [f"It took {counted(spent, 'new evaluation')}.", *model.failures()]
        remarks += _better_best(question, families.pool, pool)
    elif families.designs.bounded:
        advice = max(500, 2 * _EVALUATIONS_PER_BOUND * min(question.space.n_var, 50) ** 2)
        remarks.append(f"Nothing was evaluated: with n_eval={advice}, say, it searches for the ends.")
    good, near = question.good(pool), families.nearest(pool)
    if not len(good):
        title = f"None of {counted(len(pool), 'design')} has {question.conditions or f'a value of {best}'}."
        remarks += relaxations(question, pool)
        return Ranges({}, None, None, subsets, 0, question, title, (), spent, tuple(remarks))

    offer = offers(subsets, question, pool, near)

    def answer(rows: np.ndarray, family: int | None) -> Ranges:
        ends = None
        if unfinished is not None:
            ends = set().union(*(own for k, own in unfinished.items() if family in (None, k)))
        found = read_ranges(question, pool.codes[rows], lambda k: offer(rows[k]), ends)
        where = "" if family is None else f" in family {family_title(subsets, family)}"
        title = f"Ranges{where}{_conditions(question, pool[good[:1]])}\n"
        title += f"Of {counted(len(pool), 'design')}, {len(rows):,} qualif{'y' if len(rows) > 1 else 'ies'}."
        first, notes = (
            offer(rows[0]) if question.best else None,
            _diagnosis(question, found, ends is not None),
        )
        return Ranges(found, first, family, subsets, len(rows), question, title, _remarks=tuple(notes))

    parts = tuple(answer(good[near[good] == k], k) for k in sorted({*near[good].tolist()} - {NO_FAMILY}))
    whole = replace(answer(good, None), families=parts, n_eval=spent)
    return replace(whole, _remarks=(*whole._remarks, *remarks, *_caveats(whole, pool, good)))


def _conditions(question: Question, best: Pool) -> str:
    parts = [f" with {question.conditions}"] if question.limits else []
    if math.isfinite(question.slack):
        value = number(question.values(best)[0] * question.sign)
        parts.insert(0, f" within {100 * question.slack:g}% of the {question.goal} ({value})")
    return ",".join(parts)


def _diagnosis(question: Question, found: dict[str, Range], has_searched: bool) -> Iterator[str]:
    space = question.space
    can_move = set(compress(question.designs.whole_names, (space.xl < space.xu) & ~question.pinned))
    has_ends = can_move - set(compress(question.designs.whole_names, space.bits))
    for side, word in enumerate(("lower", "upper")):
        if names := [name for name, r in found.items() if r.at_bound[side] and name in has_ends]:
            yield f"Stopped by the {word} bound: {listed(names, _MAX_LISTED)}."
    short = [
        name if not any(r.reached) else f"the {'greatest' if r.reached[0] else 'least'} {name}"
        for name, r in found.items()
        if not all(r.reached) and name in can_move
    ]
    if short and has_searched:
        yield (
            f"The budget ended before the search had finished with {listed(short, _MAX_LISTED)}. "
            "A larger n_eval may widen those ranges."
        )


def _better_best(question: Question, before: Pool, after: Pool) -> list[str]:
    old, new = (question.values(pool)[question.ranked(pool)[:1]] * question.sign for pool in (before, after))
    if not len(old) or number(old[0]) == number(new[0]):
        return []
    return [
        f"It found a better best, with {question.name} = {number(new[0])} in place of {number(old[0])}. "
        "The slack counts from there."
    ]


def _caveats(found: Ranges, pool: Pool, good: np.ndarray) -> Iterator[str]:
    question, least = found._question, found._question.values(pool)[good[0]]
    if math.isfinite(question.slack) and (least == 0 or np.isfinite(question.zero(least))):
        yield (
            f"The best {question.name} is about 0, so values up to {question.ceiling(least):.2g} count as "
            "equally good. For more room, give a limit on it in place of best."
        )
    parts = shown_families(found)
    gaps = [name for name in found if _has_gap([part[name] for part in parts], found[name])]
    if gaps and sum(part.n_designs for part in parts) == found.n_designs:
        yield f"No design was found between the families' ranges of {listed(gaps, _MAX_LISTED)}."
    for span, _ in question.designs.space.groupings:
        codes = pool.codes[good][question.designs.space.active(pool.codes[good])[:, span.start], span]
        block = np.unique(codes.T, axis=0, return_inverse=True)[1].ravel()
        blocks = [np.flatnonzero(block == k) for k in dict.fromkeys(block.tolist())]
        if len(codes) and (texts := ["{" + " ".join(map(str, b)) + "}" for b in blocks if len(b) > 1]):
            yield f"Together in all these groupings: {' '.join(texts)}."
    yield "The true ranges are at least as wide. At each end, the other variables may have moved too."
    yield from noise_notes(found.subsets)
    if not found.subsets.complete and not question.designs.is_table:
        yield found.subsets.completeness


def _has_gap(parts: list[Range], whole: Range) -> bool:
    """Whether the families' ranges of a real leave a gap that no design of any family fills."""
    ends = sorted((part.low, part.high) for part in parts if isinstance(part.low, float))
    if whole.options is not None or not ends or any(low > high for low, high in ends):
        return False
    low, high = np.array(ends).T
    return bool((low[1:] - np.maximum.accumulate(high)[:-1] > STEP * (whole.high - whole.low)).any())
