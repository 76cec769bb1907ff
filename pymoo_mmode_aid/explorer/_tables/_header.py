"""Finding the header, and with it the table, in a file."""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..._checks import suggestion
from ._cells import Cell, Grid, Row, narrow, tidy

_MAX_LINES_ABOVE = 200
_MAX_NAMES_SHOWN = 20
_OWN_OBJECTIVE = re.compile(r"f\d+_?", re.IGNORECASE)


@dataclass
class Body:
    """The names of a table's columns, which are empty where it has none, and the rows below them."""

    names: list[str]
    rows: list[Row]
    separator: str | None


def fold(name: str) -> str:
    """Return a name without letter case and extra spaces."""
    return " ".join(narrow(tidy(name)).casefold().split())


def own_objectives(names: Sequence[str]) -> list[str]:
    """Return the objectives of a file that `mmode-aid run` wrote: f1, f2, ..., or f1_ if f1 is a variable."""
    return [name for name in names if _OWN_OBJECTIVE.fullmatch(name) and f"{name}_" not in names]


def find_column(names: Sequence[str], wanted: str) -> int:
    """Return the position of a column. Letter case matters only where it tells two apart."""
    found = [i for i, name in enumerate(names) if name == tidy(wanted)]
    found = found or [i for i, name in enumerate(names) if fold(name) == fold(wanted)]
    if len(found) > 1:
        raise ValueError(f"{len(found)} columns are named {wanted!r}. Rename all but one.")
    if not found:
        raise ValueError(_no_column(names, wanted))
    return found[0]


def find_body(grids: Iterable[Grid], objectives: Sequence[str], notes: list[str]) -> Body:
    """Return the table whose header names the objectives, on whichever sheet or with whichever separator."""
    wanted = {fold(name) for name in objectives}
    found, guess, fault = [], (0, 0, list[str]()), None
    for grid in grids:
        top: list[Row] = []
        broken = None
        try:
            top.extend(itertools.islice(grid.rows, _MAX_LINES_ABOVE))
        except ValueError as error:  # which may come from trying the wrong separator
            broken = error
            fault = fault if grid.sheet is None else error
        headers = []
        for i, (_, cells) in enumerate(top):
            names = _names(cells)
            n_named, width = len(wanted & set(map(fold, names))), sum(map(bool, names))
            if n_named == len(wanted) and (wanted or own_objectives(names)):
                headers.append((width, -i, names))
            if grid.separator != " ":
                guess = max(guess, (n_named, width, names), key=lambda item: item[:2])
        if headers and broken:
            raise broken
        if headers:
            _, up, names = max(headers)  # a line of export details may name an objective too, but is short
            found.append((grid, names, top[-up:]))
            if grid.sheet is None:
                break
    if not found:
        raise fault or ValueError(_not_found(guess[2], objectives))
    if len(found) > 1:
        raise ValueError(
            f"Several sheets have these columns: {[g.sheet for g, _, _ in found]}. Give --sheet."
        )
    grid, names, top = found[0]
    if grid.sheet is not None:
        notes.append(f"Read the sheet {grid.sheet!r}.")
    if top[0][0] > 1:
        notes.append(f"The header is on line {top[0][0]}.")
    return Body(names, [_fit(row, len(names)) for row in itertools.chain(top[1:], grid.rows)], grid.separator)


def _names(cells: list[Cell]) -> list[str]:
    names = [f"{cell:g}" if isinstance(cell, float) else " ".join(cell.split()) for cell in cells]
    # NumPy's savetxt makes the header a comment.
    return [names[0].removeprefix("# "), *names[1:]]


def _fit(row: Row, width: int) -> Row:
    line, cells = row
    if len(cells) > width and any(cells[width:]):
        raise ValueError(
            f"Line {line} has {len(cells)} fields, and the header {width}. A value that holds the separator, "
            "such as a number with a decimal comma, needs quotation marks."
        )
    return row if len(cells) == width else (line, [*cells, *[""] * width][:width])


def _not_found(names: list[str], objectives: Sequence[str]) -> str:
    if not names:
        return "The file holds no table."
    if not objectives:
        return f"Name the objectives with --minimize or --maximize. {_listing(names)}"
    known = set(map(fold, names))
    return _no_column(names, next(name for name in objectives if fold(name) not in known))


def _no_column(names: Sequence[str], wanted: str) -> str:
    longer = [name for name in names if fold(name).startswith(fold(wanted))]
    hint = f" Did you mean {longer[0]!r}?" if longer else suggestion(wanted, filter(None, names))
    return f"There is no column {wanted!r}.{hint} {_listing(names)}"


def _listing(names: Sequence[str]) -> str:
    shown = [repr(name[:60]) for name in names if name]
    more = ", ..." if len(shown) > _MAX_NAMES_SHOWN else ""
    return f"The header has {', '.join(shown[:_MAX_NAMES_SHOWN])}{more}."
