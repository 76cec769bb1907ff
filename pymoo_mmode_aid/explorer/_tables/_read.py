"""From the cells of a table to objectives, variables, and the rows that cannot be used."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..._checks import require
from ._cells import Cell, grids, narrow
from ._header import Body, find_body, find_column, own_objectives
from ._numbers import Numbers, is_missing

_SUMMARY = re.compile(
    r"((grand |sub-?)?totals?|sum|summe|gesamt|mean|average|median|min(imum)?|max(imum)?|std|合计|合計):?",
    re.I,
)
_COUNTER_NAME = re.compile(
    r"|#|unnamed: \d+|(.*[ _.])?(id|idx|index)|n[or°]\.?|(row|run|trial|case|design)?[ _]?(#|no\.?|number)?",
    re.I,
)
# Grades such as 6061, 7075 and "steel" are text. A word among measurements is a slip, and is rare.
_MAX_SLIPS = 0.2
_MIN_LETTERS_TO_FOLD = 3  # H7 and h7 are different fits, mW and MW different units
_MIN_NAMES = 10  # fewer different values may well be options
_MIN_TERMS = 5  # fewer can add up by chance
_MAX_LINES_SHOWN = 8


@dataclass(frozen=True)
class Table:
    """A table that is ready for `find_subsets`.

    Attributes
    ----------
    frame : DataFrame
        The usable rows, indexed by their line in the file.
    minimize, maximize, variables : list of str
        The columns' names as the file spells them.
    notes : list of str
        How the file was read, and what was left out and why.
    """

    frame: Any
    minimize: list[str]
    maximize: list[str]
    variables: list[str]
    notes: list[str]


def read_table(
    path: Path,
    minimize: Sequence[str] = (),
    maximize: Sequence[str] = (),
    variables: Sequence[str] | None = None,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Read a text table or a workbook. Without named objectives, f1, f2, ... are minimised."""
    pandas = require("pandas", "explore")
    notes: list[str] = []
    body = find_body(grids(path, encoding, sheet, notes), [*minimize, *maximize], notes)
    is_own = not (minimize or maximize)
    if is_own:
        minimize = own_objectives(body.names)
    lower, higher, picked = (
        [find_column(body.names, name) for name in part] for part in (minimize, maximize, variables or ())
    )
    for column, count in Counter(lower + higher + picked).items():
        if count > 1:
            raise ValueError(f"The column {body.names[column]!r} is named twice among the options.")
    if not body.rows:
        raise ValueError("The table has a header but no rows.")

    columns = _Columns(body, notes)
    for column in lower + higher:
        columns.keep_numbers(column)
    columns.drop_summaries(lower + higher)
    others = [i for i in range(len(body.names)) if i not in lower + higher]
    numeric = lower + higher + [i for i in others if columns.is_numeric(i)]
    if variables is None:
        picked = columns.likely_variables(others, numeric)
        if not is_own:  # so that moving a column cannot renumber the subsets
            picked.sort(key=lambda column: _natural(columns.names[column]))
    marks = columns.decimal_marks(numeric, lower + higher + picked, decimal)
    for column in lower + higher + picked:
        if column in numeric:
            columns.keep_numbers(column, marks[column])

    # The other columns come along, so that the shortlist has the user's own names and remarks.
    names, kept = columns.names, [i for i in range(len(body.names)) if i in picked or columns.is_filled(i)]
    frame = pandas.DataFrame(
        {names[i]: columns.numbers(i, marks[i]) if i in marks else columns.texts(i) for i in kept},
        index=pandas.Index(columns.lines[columns.rows], name="line"),
    )
    return Table(
        frame, [names[i] for i in lower], [names[i] for i in higher], [names[i] for i in picked], notes
    )


class _Columns:
    """A table's columns, and the `rows` that are still in use."""

    def __init__(self, body: Body, notes: list[str]):
        self.body, self.notes = body, notes
        self.names = _distinct(body.names)
        self.lines = np.array([line for line, _ in body.rows])
        self.columns = [Numbers(cells) for cells in zip(*(cells for _, cells in body.rows), strict=True)]
        self.rows = np.arange(len(self.lines))

    def cells(self, column: int) -> list[Cell]:
        cells = self.columns[column].cells
        return [cells[row] for row in self.rows.tolist()]

    def is_filled(self, column: int) -> bool:
        return any(cell != "" for cell in self.cells(column))

    def set_aside(self, mask: np.ndarray, reason: str) -> None:
        lines = self.lines[self.rows[mask]]
        if len(lines) == len(self.rows):
            raise ValueError(f"No row can be used: {reason} on line {lines[0]}.")
        if len(lines):
            shown = ", ".join(map(str, lines[:_MAX_LINES_SHOWN]))
            more = f" and {len(lines) - _MAX_LINES_SHOWN:,} more" if len(lines) > _MAX_LINES_SHOWN else ""
            self.notes.append(f"Set aside line{'s' * (len(lines) > 1)} {shown}{more}: {reason}.")
        self.rows = self.rows[~mask]

    def keep_numbers(self, column: int, mark: str | None = None) -> None:
        """Set aside the rows that have no number in a column."""
        numbers = self.columns[column]
        bad = ~numbers.is_number[self.rows] if mark is None else np.isnan(numbers.values[mark][self.rows])
        if bad.any():
            cell = numbers.cells[self.rows[bad][0]]
            what = (
                "an empty cell, an error, or a formula without a value"
                if self.body.separator is None
                else "an empty cell"
            )
            spelling = f" with the decimal mark {mark!r}" if numbers.is_number[self.rows[bad][0]] else ""
            example = what if cell == "" else repr(cell)
            self.set_aside(bad, f"{self.names[column]!r} has no finite number{spelling} ({example})")

    def drop_summaries(self, objectives: list[int]) -> None:
        """Set aside totals and means at the foot. A label that other rows have too is a variable's value."""
        while len(self.rows) > 2:
            last = np.arange(len(self.rows)) == len(self.rows) - 1
            labelled = any(
                isinstance(cell, str) and _SUMMARY.fullmatch(cell) and self.cells(i).count(cell) == 1
                for i, cell in enumerate(self.body.rows[self.rows[-1]][1])
            )
            if not labelled and not all(map(self._ends_in_its_sum, objectives)):
                return
            self.set_aside(last, "it sums up the other rows")

    def _ends_in_its_sum(self, column: int) -> bool:
        readings = [values[self.rows] for values in self.columns[column].values.values()]
        return any(
            np.count_nonzero(v) > _MIN_TERMS and np.isclose(v[-1], v[:-1].sum(), 1e-6, 0) and v[-1] != 0
            for v in readings
        )

    def is_numeric(self, column: int) -> bool:
        is_number, cells = self.columns[column].is_number[self.rows], self.cells(column)
        words = [cell for cell, ok in zip(cells, is_number, strict=True) if not ok and not is_missing(cell)]
        n_numbers = int(is_number.sum())
        if not words:
            return n_numbers > 0
        n_levels = len({cell for cell, ok in zip(cells, is_number, strict=True) if ok})
        is_grade = len(set(words)) < len(words) and n_levels <= _MAX_SLIPS * n_numbers
        return len(words) <= _MAX_SLIPS * n_numbers and not is_grade

    def likely_variables(self, others: list[int], numeric: list[int]) -> list[int]:
        """Return the columns that can describe a design, and note why the rest cannot."""
        others = [column for column in others if self.is_filled(column)]
        reasons = {column: self._objection(column, column in numeric) for column in others}
        if all(reasons.values()):  # then the names or numbers are all that tells the designs apart
            reasons = {
                column: None if len(set(self.cells(column))) > 1 else why for column, why in reasons.items()
            }
        if all(reasons.values()):
            raise ValueError("The table has no variable: no column that varies, besides the objectives.")
        self.notes += [
            f"Not taken as a variable: {self.names[column]!r}, which {why}. To choose, give --variables."
            for column, why in reasons.items()
            if why
        ]
        return [column for column, why in reasons.items() if not why]

    def _objection(self, column: int, is_numeric: bool) -> str | None:
        cells, n = self.cells(column), len(self.rows)
        n_distinct = len(set(cells))
        if n_distinct == 1 < n:
            return "is the same in every row"
        n_filled = self.columns[column].is_number[self.rows].sum() if is_numeric else n - cells.count("")
        if n_filled < n / 2:
            return "is mostly empty"
        if not is_numeric:
            return "names the rows" if n_distinct == n >= _MIN_NAMES else None
        values = self.columns[column].values["."][self.rows]
        if n_distinct == n > 2 and (values % 1 == 0).all():
            counts = values.min() in (0, 1) and (np.diff(values) == 1).all()
            if (counts and (column == 0 or n >= _MIN_NAMES)) or _COUNTER_NAME.fullmatch(
                self.body.names[column]
            ):
                return "numbers the rows"
        return None

    def decimal_marks(self, numeric: list[int], used: list[int], given: str | None) -> dict[int, str]:
        """Return each column's decimal mark: what its own numbers show, or else what the others' do."""
        votes = {column: self.columns[column].votes(self.rows) for column in numeric}
        own = {
            column: max(count, key=count.__getitem__)
            for column, count in votes.items()
            if any(count.values())
        }
        shown = set(own.values())
        common = given or (shown.pop() if len(shown) == 1 else None)
        for column in numeric:
            if common or column in own or column not in used:
                continue
            for row in self.columns[column].ambiguous(self.rows)[:1]:
                cell = str(self.columns[column].cells[row])
                if "," in cell or self.body.separator == ";":
                    raise ValueError(
                        f"{cell!r} on line {self.lines[row]}, in {self.names[column]!r}, may have a "
                        "decimal mark or a thousands separator. Give --decimal . or --decimal ,"
                    )
        return {column: given or own.get(column) or common or "." for column in numeric}

    def numbers(self, column: int, mark: str) -> np.ndarray:
        values = self.columns[column].values[mark][self.rows]
        whole = (values % 1 == 0).all() and (np.abs(values) < 2**53).all()
        return values.astype(np.int64) if whole else values

    def texts(self, column: int) -> list[str]:
        """Return a column as text, with the commonest spelling of each word."""
        texts = [f"{cell:.15g}" if isinstance(cell, float) else cell for cell in self.cells(column)]
        usual: dict[str, str] = {}
        spelling = {}
        for text, _ in Counter(texts).most_common():
            is_word = sum(map(str.isalpha, text)) >= _MIN_LETTERS_TO_FOLD
            plain = narrow(text)
            spelling[text] = usual.setdefault(plain.casefold().removesuffix(".") if is_word else plain, text)
        if changed := [f"{text!r} as {word!r}" for text, word in spelling.items() if text != word]:
            self.notes.append(f"In {self.names[column]!r}, read {', '.join(changed[:_MAX_LINES_SHOWN])}.")
        return [spelling[text] for text in texts]


def _natural(name: str) -> str:
    """Return a key that sorts names in any letter case, and x2 before x10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold())


def _distinct(names: list[str]) -> list[str]:
    """Give every column a name of its own."""
    counts = Counter(names)
    return [
        name if name and counts[name] == 1 else f"{name} (column {i})".strip()
        for i, name in enumerate(names, 1)
    ]
