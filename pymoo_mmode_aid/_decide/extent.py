"""The range of each variable among some designs."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._families.printing import arrangement_text, cell, listed, span_text
from .alternatives import Alternative
from .question import Question

_AT_BOUND = 1e-5  # of the distance between the bounds
_MAX_OPTIONS = 4  # in print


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


def read_ranges(
    question: Question,
    codes: np.ndarray,
    offer: Callable[[int], Alternative],
    unfinished: Collection[tuple[int, int]] | None,
) -> dict[str, Range]:
    """Return the ranges over `codes`, which are ranked. `offer` presents the design at a position in them.

    `unfinished` holds the variable and sign of the ends that a search, if any, has not finished with.
    """
    designs, space = question.designs, question.space
    names, found = designs.whole_names, {}
    applies = space.active(codes) & (codes != space.absent)
    arrangements = {span.start: items for span, items in space.arrangements}
    U, bounds = space.to_unit(codes), space.to_unit(np.array([space.xl, space.xu]))
    for span, values in zip(space.spans, space.variables(codes).values(), strict=True):
        i = span.start
        rows = np.flatnonzero(applies[:, i])
        reached = np.array([unfinished is not None and (i, sign) not in unfinished for sign in (1, -1)])
        if i in arrangements:
            distinct = np.unique(codes[rows, span].astype(int), axis=0)
            answer = Range(
                names[i], options=tuple(distinct), _text=arrangement_text(arrangements[i], distinct)
            )
        else:
            distinct, first = np.unique(codes[rows, i], return_index=True)
            rows, answer = rows[first], Range(names[i])  # the best design with each value
            if space.unordered[i] or space.options[i] is not None or space.bits[i]:
                text = listed(map(cell, values[rows]), _MAX_OPTIONS, "or") or answer._text
                answer = Range(
                    names[i], options=tuple(values[rows].tolist()), _text=text, _codes=tuple(distinct)
                )
                reached |= len(rows) == space.n_levels[i]
        if len(rows) and not space.unordered[i]:
            if space.periodic[i]:  # the arc starts after its widest gap
                rows = np.roll(rows, -np.diff(U[rows, i], prepend=U[rows[-1], i] - 1).argmax())
            ends = rows[[0, -1]]
            at_bound = (abs(U[ends, i] - bounds[:, i]) < _AT_BOUND) & designs.bounded & ~space.periodic[i]
            low, high = values[ends].tolist()
            reached |= at_bound
            answer = replace(
                answer,
                low=low,
                high=high,
                lowest=offer(ends[0]),
                highest=offer(ends[1]),
                at_bound=tuple(at_bound.tolist()),
                _text=span_text(low, high),
                _codes=answer._codes or tuple(codes[ends, i]),
            )
        found[names[i]] = replace(answer, reached=tuple(reached.tolist()))
    return found
