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
    span_text,
)
from .._families.settings import STEP
from .._families.subsets import Subsets, as_subsets, families_of, family_title, noise_notes, with_others
from .alternatives import Alternative
from .extremes import Extremes
from .model import Model
from .question import Question, read_question, relaxations
from .shortlist import offers

_AT_BOUND = 1e-5  # of the distance between the bounds
_EVALUATIONS_PER_BOUND = 20  # for each variable; only for advice
_MAX_LISTED = 12


@dataclass(frozen=True, eq=False)
class Range:
    """The values that one variable takes among the designs that are good enough.

    Attributes
    ----------
    name : str
        The variable.
    low, high : float, int, option or None
        Its least and greatest value. An angle's `low` is above its `high` if the arc crosses the seam. They
        are None if its values have no order, or if it applies to none of the designs.
    lowest, highest : Alternative or None
        The whole design at each end, with `x`, `f` and `outputs`. Of several, it is the best.
    options : tuple or None
        The values that occur, for a choice, a bit, a catalogue, a permutation or a partition.
    at_bound : (bool, bool)
        Whether each end lies on the variable's own bound, so that wider bounds might widen the range.
    reached : (bool, bool)
        Whether a search went on at each end until it could get no further, or the end is on a bound.
    """

    name: str
    low: Any = None
    high: Any = None
    lowest: Alternative | None = None
    highest: Alternative | None = None
    options: tuple[Any, ...] | None = None
    at_bound: tuple[bool, bool] = (False, False)
    reached: tuple[bool, bool] = (False, False)
    _text: str = cell(math.nan)
    _codes: tuple[float, ...] = ()  # of the options, or else of the ends

    def __repr__(self) -> str:
        return f"{self.name}: {self._text}"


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
        The number of the family, in one of those.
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

    reader = _Reader(subsets, question, pool, near, unfinished)
    found = reader.ranges(good, None)
    parts = tuple(
        reader.ranges(good[near[good] == k], k) for k in sorted({*near[good].tolist()} - {NO_FAMILY})
    )
    found = replace(found, families=parts, n_eval=spent)
    return replace(found, _remarks=(*found._remarks, *remarks, *_caveats(found, pool, good)))


class _Reader:
    """Reads ranges from the good designs of a pool. `unfinished` is None if there was no search."""

    def __init__(
        self,
        subsets: Subsets,
        question: Question,
        pool: Pool,
        near: np.ndarray,
        unfinished: set[tuple[int, int, int]] | None,
    ) -> None:
        self._subsets, self._question, self._pool, self._unfinished = subsets, question, pool, unfinished
        self._offer = offers(subsets, question, pool, near)

    def ranges(self, rows: np.ndarray, family: int | None) -> Ranges:
        """Return the ranges over `rows`, which are ranked."""
        question, designs, part = self._question, self._question.designs, self._pool[rows]
        values, found = list(designs.space.variables(part.codes).values()), {}
        applies = designs.space.active(part.codes)
        arrangements = {span.start: items for span, items in designs.space.arrangements}
        for span, column in zip(designs.space.spans, values, strict=True):
            name, own = designs.whole_names[span.start], np.flatnonzero(applies[:, span.start])
            if items := arrangements.get(span.start):
                distinct = np.unique(part.codes[own, span].astype(int), axis=0)
                found[name] = Range(name, options=tuple(distinct), _text=arrangement_text(items, distinct))
            else:
                own = own[part.codes[own, span.start] != designs.space.absent[span.start]]
                found[name] = self._range(name, span.start, rows[own], column[own], family)
        where = "" if family is None else f" in family {family_title(self._subsets, family)}"
        best = self._offer(rows[0]) if question.best else None
        answer = Ranges(found, best, family, self._subsets, len(rows), question, self._title(rows, where))
        return replace(answer, _remarks=tuple(self._diagnosis(answer)))

    def _title(self, rows: np.ndarray, where: str) -> str:
        question, pool = self._question, self._pool
        parts = [f"with {question.conditions}"] * bool(question.limits)
        if math.isfinite(question.slack):
            least = question.values(pool)[question.ranked(pool)[0]] * question.sign
            parts.insert(0, f"within {100 * question.slack:g}% of the {question.goal} ({number(least)})")
        return (
            f"{' '.join([f'Ranges{where}', ', '.join(parts)]).strip()}\n"
            f"Of {counted(len(pool), 'design')}, {len(rows):,} qualif{'y' if len(rows) > 1 else 'ies'}."
        )

    def _range(self, name: str, i: int, rows: np.ndarray, values: np.ndarray, family: int | None) -> Range:
        space, codes = self._question.space, self._pool.codes[rows, i]
        distinct, first = np.unique(codes, return_index=True)  # the best design with each value
        found = Range(name)
        if space.unordered[i] or space.options[i] is not None or space.bits[i]:
            found = Range(name, options=tuple(values[first].tolist()), _codes=tuple(distinct))
        if not len(rows):
            return found
        if space.unordered[i]:
            reached = self._is_reached(family, i, 1) or bool(len(first) == space.n_levels[i])
            return replace(found, reached=(reached, reached), _text=listed(map(cell, values[first]), 4, "or"))
        if space.periodic[i]:  # the arc starts after its widest gap
            first = np.roll(
                first, -np.diff(distinct, prepend=distinct[-1] - space.xu[i] + space.xl[i]).argmax()
            )
        ends = first[[0, -1]]
        low, high = values[ends].tolist()
        U = space.to_unit(np.vstack([self._pool.codes[rows[ends]], space.xl, space.xu]))[:, i]
        at_bound = (abs(U[:2] - U[2:]) < _AT_BOUND) & self._question.designs.bounded & ~space.periodic[i]
        return replace(
            found,
            low=low,
            high=high,
            lowest=self._offer(rows[ends[0]]),
            highest=self._offer(rows[ends[1]]),
            at_bound=tuple(at_bound.tolist()),
            reached=tuple((at_bound | [self._is_reached(family, i, sign) for sign in (1, -1)]).tolist()),
            _text=span_text(low, high),
            _codes=found._codes or tuple(codes[ends]),
        )

    def _is_reached(self, family: int | None, i: int, sign: int) -> bool:
        if self._unfinished is None:
            return False
        return not any(family in (None, k) and (j, s) == (i, sign) for k, j, s in self._unfinished)

    def _diagnosis(self, found: Ranges) -> Iterator[str]:
        space = self._question.space
        can_move = dict(
            zip(
                found.subsets.variable_names,
                (space.xl < space.xu) & ~space.bits & ~self._question.pinned,
                strict=True,
            )
        )
        for side, word in enumerate(("lower", "upper")):
            if names := [name for name, r in found.items() if r.at_bound[side] and can_move[name]]:
                yield f"Stopped by the {word} bound: {listed(names, _MAX_LISTED)}."
        short = [
            name if not any(r.reached) else f"the {'greatest' if r.reached[0] else 'least'} {name}"
            for name, r in found.items()
            if not all(r.reached) and name in can_move and r._text != cell(math.nan)
        ]
        if short and self._unfinished is not None:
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
    if gaps := [
        name for name in found if _has_gap([part[name] for part in shown_families(found)], found[name])
    ]:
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
