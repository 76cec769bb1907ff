"""Finding the table in a file: its sheet or separator, and its header if it has one."""

import itertools
import statistics
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from ._cells import MAX_LINES_ABOVE, Cell, Grid, Row
from ._conventions import COUNTER_NAME, STAGE_NAME, matches, recognise
from ._names import meant, no_column, quoted
from ._numbers import is_missing, is_number

UNHEADED = "unheaded remarks"
_ROWS_TO_JUDGE_BY = 20
_PANDAS_MIN_COLUMNS = 3


@dataclass
class Layout:
    """A way to read a file. `header` is a position in `top`, and `start` that of the first design."""

    grid: Grid
    top: list[Row]
    names: list[str]
    header: int | None
    start: int
    fault: ValueError | None

    @property
    def rows(self) -> Iterator[Row]:
        """The rows below the header."""
        if self.fault:
            raise self.fault
        return itertools.chain(self.top[self.start :], self.grid.rows)


def is_comment(cells: Sequence[Cell]) -> bool:
    """Whether a row starts with a lone #. Errors such as #N/A, and names such as #1, do not."""
    return isinstance(cells[0], str) and cells[0][:2] in ("#", "# ", "##") and not cells[0].startswith("###")


def names_of(cells: Sequence[Cell]) -> list[str]:
    """Return a row as names of columns."""
    return [f"{cell:g}" if isinstance(cell, float) else " ".join(cell.split()) for cell in cells]


def find_layout(grids: Iterable[Grid], objectives: Sequence[str]) -> Layout:
    """Return the reading whose header names the objectives, or else the one with the most numbers.

    The caller must still check that the objectives are among its names.
    """
    named: list[tuple[bool, Layout]] = []
    guesses: list[tuple[tuple[int, float, bool], Layout]] = []
    for grid in grids:
        top: list[Row] = []
        fault = None
        try:
            top.extend(itertools.islice(grid.rows, MAX_LINES_ABOVE))
        except ValueError as error:  # which may come from trying the wrong separator
            fault = error
        if not top and fault is None:
            continue
        widest = max((len(cells) for _, cells in top), default=0)
        wanted = [name for name in objectives if not (name.isdecimal() and int(name) <= widest)]
        if (wanted or not objectives) and (found := _by_names(grid, top, wanted, fault)):
            named.append(found)
            if found[0] and grid.sheet is None:
                break
        guess = _by_numbers(grid, top, fault)
        n_named = sum(bool(meant(guess.names, name)) for name in wanted)
        guesses.append(((n_named, _share_of_numbers(guess), len(guess.names) > 1), guess))
    if named:
        fitting = [layout for fits, layout in named if fits]
        _refuse_several(fitting)
        return fitting[0] if fitting else named[0][1]
    if not guesses:
        raise ValueError("The file holds no table.")
    if objectives and all(name.isdecimal() for name in objectives):
        _refuse_several(
            [layout for (_, share, _), layout in guesses if share > 0 and layout.grid.sheet is not None]
        )
    best = max(guesses, key=lambda item: item[0])[1]
    for _, layout in guesses:
        if layout.fault and (layout is best or layout.grid.sheet is not None):
            raise layout.fault
    return best


def check_objectives(names: list[str], has_header: bool, objectives: Sequence[str]) -> None:
    """Refuse a file that lacks an objective, before its rows are read."""
    for name in objectives:
        if not meant(names, name) and not (name.isdecimal() and 1 <= int(name) <= len(names)):
            raise ValueError(no_column(names, name) if has_header else _no_header(names))
    if not objectives and not recognise(names).default_objectives(names):
        ask = f"Name the objectives with --minimize or --maximize. The header has {quoted(names)}."
        raise ValueError(ask if has_header else _no_header(names))


def _no_header(names: list[str]) -> str:
    return (
        f"The file has no header. Name the objectives by the positions of their columns, from 1 to "
        f"{len(names)}, as in --minimize {len(names)}. Or add a line of names."
    )


def _refuse_several(layouts: list[Layout]) -> None:
    if len(layouts) > 1:
        sheets = [layout.grid.sheet for layout in layouts]
        raise ValueError(f"Several sheets have these columns: {sheets}. Give --sheet.")


def _by_names(
    grid: Grid, top: list[Row], wanted: list[str], fault: ValueError | None
) -> tuple[bool, Layout] | None:
    """Return whether the best line that names the objectives fits the rows below it, and its layout."""
    found = []
    for i, (_, cells) in enumerate(top):
        if _is_all_numbers(cells):
            continue
        below = _rows_below(top, i + 1)
        plain = _header_names(cells, grid, below)
        for names in (plain, _with_legend(plain, top[:i])):
            own = wanted or recognise(names).default_objectives(names)
            places = [meant(names, name) for name in own]
            if own and all(places):
                last = max(place[0] for place in places)
                n_fitting = sum(last < len(row) and _extent(row) <= len(names) for row in below)
                fits = len(names) > 1 and 2 * n_fitting > len(below)
                # The words of a remark may include the objectives, and so may a short line of export details.
                if fits or not (is_comment(cells) or grid.separator == " "):
                    found.append(((fits, not is_comment(cells), _n_filled(names), -i), names, i))
                break
    if not found:
        return None
    (fits, *_), names, i = max(found)
    return fits, Layout(grid, top, names, i, i + 1, fault)


def _by_numbers(grid: Grid, top: list[Row], fault: ValueError | None) -> Layout:
    """Take the rows of numbers for the designs, and a line as wide as they are above them for the header."""
    counts = [0 if is_comment(cells) else sum(map(is_number, cells)) for _, cells in top]
    if not any(counts):
        return Layout(
            grid, top, names_of(max((cells for _, cells in top), key=_extent, default=[])), 0, 1, fault
        )
    rows = [cells for (_, cells), count in zip(top, counts, strict=True) if count]
    usual, width = statistics.mode(filter(None, counts)), statistics.mode(map(_extent, rows))
    start = next(
        i for i, (_, cells) in enumerate(top) if counts[i] >= usual or (counts[i] and _is_all_numbers(cells))
    )
    below = _rows_below(top, start)
    if _is_numbered_by_pandas(top[start][1], below[1:]):
        return Layout(grid, top, names_of(top[start][1]), start, start + 1, fault)
    least = min(_n_filled(top[start][1]), max(2, _n_filled(top[start][1]) - 1))
    headers = []
    for i, (_, cells) in enumerate(top[:start]):
        names = _header_names(cells, grid, below)
        is_remark = is_comment(cells) and _extent(names) != width
        if _n_filled(names) >= least and not is_remark and not _is_design(cells, below):
            headers.append((not is_comment(cells), _extent(names) == width, _n_filled(names), -i, names))
    if headers:
        *_, up, names = max(headers)
        return Layout(grid, top, _with_legend(names, top[:-up]), -up, 1 - up, fault)
    while start and _is_design(top[start - 1][1], below):
        start -= 1
    names = [f"column {i + 1}" for i in range(max(map(_extent, rows)))]
    return Layout(grid, top, names, None, start, fault)


def _is_design(cells: list[Cell], below: list[list[Cell]]) -> bool:
    """Whether a row has mostly numbers where the designs have them."""
    pairs = zip(cells, below[0], strict=False)
    filled = [cell for cell, other in pairs if is_number(other) and not is_missing(cell)]
    return 2 * sum(map(is_number, filled)) >= len(filled) > 0 and not is_comment(cells)


def _is_numbered_by_pandas(cells: list[Cell], below: list[list[Cell]]) -> bool:
    """Whether a row is 0, 1, 2 and so on, above columns that all hold fractions."""
    places = [i for i, name in enumerate(names_of(cells)) if name]
    return (
        len(places) >= _PANDAS_MIN_COLUMNS
        and [name for name in names_of(cells) if name] == list(map(str, range(len(places))))
        and all(any(i < len(row) and "." in names_of(row)[i] for row in below) for i in places)
    )


def _header_names(cells: list[Cell], grid: Grid, below: list[list[Cell]]) -> list[str]:
    """Return a header without the sign that makes it a comment, as NumPy's savetxt does."""
    first, *rest = names_of(cells)
    if grid.separator == " " and first in ("#", "%") and below and _extent(below[0]) < _extent(cells):
        return rest
    names = [first.removeprefix("# "), *rest]
    return [*names, UNHEADED] if _end_in_remarks(below, names, grid.separator) else names


def _end_in_remarks(rows: list[list[Cell]], names: list[str], separator: str | None) -> bool:
    """Whether rows have one more cell than the header, with text, and nothing can have pushed it there.

    A decimal comma would do that, and so would the row numbers that R writes without a heading.
    """
    width = len(names)
    remarks = [row[width] for row in rows if _extent(row) == width + 1]
    if not remarks or any(map(is_number, remarks)):
        return False
    may_be_split = separator == "," and not any("." in str(c) and is_number(c) for row in rows for c in row)
    is_numbered = [row[0] for row in rows] == [str(i + 1) for i in range(len(rows))]
    has_counter = any(matches(f"{COUNTER_NAME}|{STAGE_NAME}", word) for word in names[0].split())
    is_aligned = len(remarks) == len(rows) or _is_all_numbers([c for r in rows for c in r[width - 1 : width]])
    return is_aligned and not may_be_split and (has_counter or not is_numbered)


def _with_legend(names: list[str], above: list[Row]) -> list[str]:
    """Return the long forms of names that a comment explains, as in "P1 - web [mm]"."""
    texts = (text.lstrip("# ") for _, cells in above if is_comment(cells) for text in names_of(cells))
    legend = {text.partition(" - ")[0]: text for text in texts if " - " in text}
    return [legend.get(name, name) for name in names]


def _rows_below(top: list[Row], start: int) -> list[list[Cell]]:
    return list(itertools.islice((c for _, c in top[start:] if not is_comment(c)), _ROWS_TO_JUDGE_BY))


def _share_of_numbers(layout: Layout) -> float:
    cells = [cell for row in _rows_below(layout.top, layout.start) for cell in row if cell != ""]
    return sum(map(is_number, cells)) / max(len(cells), 1)


def _is_all_numbers(cells: list[Cell]) -> bool:
    return all(is_number(cell) or is_missing(cell) for cell in cells)


def _n_filled(cells: Sequence[Cell]) -> int:
    return sum(cell != "" for cell in cells)


def _extent(cells: Sequence[Cell]) -> int:
    """Return the number of cells up to the last one that is filled."""
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1] != ""), 0)
