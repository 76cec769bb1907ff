"""One table as text, as HTML and as a DataFrame."""

import html
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from itertools import compress
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._checks import require
from .designs import Designs

Column = tuple[str, Any]
Item = TypeVar("Item")

_MAX_ROWS = 40
_MAX_ITEMS = 30  # of a permutation
MAX_PER_SPACE = 6


def number(value: float) -> str:
    """Format a value to four significant digits."""
    return f"{value + 0.0:.4g}"


def counted(n: int, noun: str) -> str:
    """Return "1 design", "2 families" and so on."""
    return f"{n:,} {noun if n == 1 else noun[:-1] + 'ies' if noun.endswith('ly') else noun + 's'}"


def cell(value: Any) -> str:
    """Format the value of any kind of variable. NaN is one that does not apply."""
    if isinstance(value, float | np.floating):
        return "n/a" if np.isnan(value) else number(float(value))
    return " ".join(str(value).splitlines())


def span_text(low: Any, high: Any) -> str:
    """Return "low to high", or one value if they print alike."""
    return cell(low) if cell(low) == cell(high) else f"{cell(low)} to {cell(high)}"


def listed(words: Iterable[str], limit: int = MAX_PER_SPACE, last: str = "and") -> str:
    """Return "a", "a and b", "a, b and c", or for many words "a, b and 9 more"."""
    parts = list(words)
    if len(parts) > limit:
        parts[limit - 1 :] = [f"{len(parts) - limit + 1:,} more"]
    return f" {last} ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def abridged(columns: list[Column], interest: ArrayLike | None = None) -> list[Column]:
    """Keep a few of many variables or objectives: those of most `interest`, or else the first."""
    if len(columns) <= MAX_PER_SPACE:
        return columns
    order = np.argsort(-np.asarray(np.zeros(len(columns)) if interest is None else interest), kind="stable")
    kept = sorted(order[: MAX_PER_SPACE - 1])
    return [*(columns[i] for i in kept), (f"{len(columns) - len(kept)} more", ["..."] * len(columns[0][1]))]


def with_whole_orders(
    designs: Designs, columns: list[Column], interest: np.ndarray, orders: list[np.ndarray]
) -> tuple[list[Column], np.ndarray]:
    """Return the variables' columns and their `interest`, with one column for each permutation.

    `orders` holds the codes of the designs that each row of the table stands for.
    """
    columns, interest, is_kept = list(columns), interest.copy(), np.ones(len(columns), dtype=bool)
    for span, items in designs.space.arrangements:
        texts = [
            arrangement_text(items, codes[designs.space.active(codes)[:, span.start], span])
            for codes in orders
        ]
        columns[span.start] = designs.whole_names[span.start], texts
        interest[span.start], is_kept[span.start + 1 : span.stop] = interest[span].max(), False
    return list(compress(columns, is_kept)), interest[is_kept]


def arrangement_text(items: Any, orders: np.ndarray) -> str:
    """Return the one value that a permutation or partition has in these codes, or else how many it has."""
    distinct = np.unique(orders.astype(int), axis=0)
    if len(distinct) != 1:
        noun = "grouping" if items.kind == "partition" else "order"
        return counted(len(distinct), noun) if len(distinct) else cell(None)
    if items.kind == "partition":
        return str(items.text(distinct[0]))
    return " ".join(map(str, distinct[0, :_MAX_ITEMS])) + " ..." * (distinct.shape[1] > _MAX_ITEMS)


class Printed(ABC):
    """An answer that prints as a headline over a table."""

    @abstractmethod
    def _headline(self) -> str:
        """Return what the table shows, in a sentence or two."""

    @abstractmethod
    def _shown(self) -> list[Column]:
        """Return the columns that are displayed."""

    @abstractmethod
    def _complete(self) -> list[Column]:
        """Return all the columns, unrounded. The first is the index."""

    def _notes(self) -> list[str]:
        """Return the sentences that follow the table."""
        return []

    def to_dataframe(self) -> Any:
        """Return every row and column, unrounded, as a pandas DataFrame."""
        pandas = require("pandas", "study")
        names, values = zip(*self._complete(), strict=True)
        frame = pandas.DataFrame(dict(enumerate(values))).set_index(0)  # users' names may repeat ours
        return frame.set_axis(names[1:], axis=1).rename_axis(names[0])

    def _cells(self) -> list[list[str]]:
        """Return the header and the rows, or nothing if there are no rows."""
        columns = self._shown()
        n = len(columns[0][1])
        rows = [[str(values[i]) for _, values in columns] for i in range(min(n, _MAX_ROWS))]
        if n > _MAX_ROWS:
            rows.append(["..."] * len(columns))
        return [[name for name, _ in columns], *rows] if n else []

    def __repr__(self) -> str:
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in cells]
        return "\n".join([self._headline(), *lines, *self._notes()])

    def _repr_html_(self) -> str:
        table, cells = "", self._cells()
        if cells:
            body = "".join(_html_row("td", row) for row in cells[1:])
            table = f"<table><thead>{_html_row('th', cells[0])}</thead><tbody>{body}</tbody></table>"
        # The class keeps Jupyter from reading dollar signs in names as mathematics.
        parts = _paragraphs(self._headline().splitlines()) + table + _paragraphs(self._notes())
        return f'<div class="tex2jax_ignore mathjax_ignore">{parts}</div>'


class Tabular(Printed, Generic[Item]):
    """A printed answer that is a sequence."""

    _items: tuple[Item, ...]

    def __len__(self) -> int:
        return len(self._items)

    def __iter__(self) -> Iterator[Item]:
        return iter(self._items)

    def __getitem__(self, index: Any) -> Any:
        return self._items[index]


def _paragraphs(lines: list[str]) -> str:
    return "".join(f"<p>{html.escape(line)}</p>" for line in lines)


def _html_row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"
