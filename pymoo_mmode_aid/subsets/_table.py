"""One table as text, as HTML and as a DataFrame."""

import html
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from .._checks import require

Column = tuple[str, Sequence[Any]]

_MAX_ROWS = 40
_MAX_PER_SPACE = 6


def number(value: float) -> str:
    """Format a value to four significant digits."""
    return f"{value + 0.0:.4g}"


def counted(n: int, noun: str) -> str:
    """Return "1 design", "2 designs" and so on."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def abridged(columns: list[Column]) -> list[Column]:
    """Keep the first few of many variables or objectives."""
    if len(columns) <= _MAX_PER_SPACE:
        return columns
    return [*columns[: _MAX_PER_SPACE - 2], ("...", ["..."] * len(columns[0][1]))]


class Tabular(ABC):
    """Something that prints as a headline over a table."""

    @abstractmethod
    def _headline(self) -> str:
        """Return what the table shows, in a sentence or two."""

    @abstractmethod
    def _shown(self) -> list[Column]:
        """Return the columns that are displayed."""

    @abstractmethod
    def _complete(self) -> list[Column]:
        """Return all the columns, unrounded. The first is the index."""

    def to_dataframe(self) -> Any:
        """Return every row and column, unrounded, as a pandas DataFrame indexed by subset."""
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
        lines = ["  ".join(map(str.rjust, row, widths)) for row in cells]
        return "\n".join([self._headline(), *lines])

    def _repr_html_(self) -> str:
        headline = "".join(f"<p>{html.escape(line)}</p>" for line in self._headline().splitlines())
        cells = self._cells()
        if not cells:
            return headline
        body = "".join(_html_row("td", row) for row in cells[1:])
        return f"{headline}<table><thead>{_html_row('th', cells[0])}</thead><tbody>{body}</tbody></table>"


def _html_row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"
