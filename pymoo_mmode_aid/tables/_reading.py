"""One reading of a table, the same for files and frames: its values, its roles, and its unusable rows."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ._body import lines_note
from ._columns import Column, as_whole, holds_numbers, is_empty, n_different
from ._constraints import Constraint
from ._conventions import (
    BOOKKEEPING,
    CONSTRAINT,
    EQUALITY,
    FOR_ANSWER_NAME,
    OUTPUT,
    VARIABLE,
    Convention,
    matches,
)
from ._failures import answers, flag, sentinels, status_of
from ._names import joined, quoted
from ._numbers import is_blank
from ._request import Request
from ._roles import MAX_OPTIONS, Choice, Facts, choose_roles, doubtful
from ._rows import non_designs

_MAX_SHOWN = 8


@dataclass(frozen=True)
class Source:
    """A file's or a frame's columns. `places` are the lines of a file, or the positions in a frame.

    An `exact` source has a problem or a journal behind it, so its values are neither mended nor doubted.
    """

    columns: Sequence[Column]
    places: np.ndarray
    is_file: bool
    separator: str | None = None
    decimal: str | None = None
    exact: bool = False


@dataclass
class Reading:
    """The work of reading a source. All arrays cover `rows`, those of the source that are designs."""

    source: Source
    request: Request
    convention: Convention
    notes: list[str]
    values: dict[str, np.ndarray] = field(init=False)
    chosen: dict[str, Choice] = field(init=False)
    constraints: list[Constraint] = field(init=False)

    def __post_init__(self) -> None:
        self._columns = {column.name: column for column in self.source.columns}
        self._objectives = self.request.minimize + self.request.maximize
        self.rows = self._designs()
        self.failed, self.infeasible, self.for_answer = np.zeros((3, len(self.rows)), dtype=bool)
        self._reasons: list[str] = []
        self._read_values()
        marked = self._sentinel_rows()
        self._choose_roles(np.any([np.isnan(self._F).all(axis=1), *marked.values()], axis=0))
        self._check_values()
        self._set_aside_failures(marked)

    def named(self, role: str) -> list[str]:
        """Return the columns that have a role, in the table's order."""
        roles = self.request.roles | {name: choice.role for name, choice in self.chosen.items()}
        return [name for name in self.values if roles[name] == role]

    def _option(self, flag: str, argument: str) -> str:
        return flag if self.source.is_file else argument

    def _note(self, rows: np.ndarray, reason: str) -> None:
        if len(rows):
            self.notes.append(
                lines_note(self._option("line", "row"), self.source.places[rows].tolist(), reason)
            )

    def _designs(self) -> np.ndarray:
        rows = np.arange(len(self.source.places))
        if not self.source.exact:
            objectives = [self._columns[name] for name in self._objectives]
            for others, reason in non_designs(self.source.columns, objectives):
                self._note(others, reason)
                rows = np.setdiff1d(rows, others)
        return rows

    def _read_values(self) -> None:
        """Read each column with its own decimal mark, or else with that of the others."""
        rows, given = self.rows, self.source.decimal
        numeric = [
            name for name, c in self._columns.items() if name in self._objectives or c.is_numeric(rows)
        ]
        own = {name: self._columns[name].numbers.mark(rows) for name in numeric}
        shown = set(own.values()) - {None}
        common = given or (shown.pop() if len(shown) == 1 else None)
        self._unmarked = [] if common else [name for name in numeric if own[name] is None]
        self._marks = {name: given or own[name] or common or "." for name in numeric}
        self._spellings: dict[str, list[str]] = {name: [] for name in self._columns}
        self.values = {
            name: column.as_numbers(rows, self._marks[name])
            if name in self._marks
            else column.as_options(rows, self._spellings[name])
            for name, column in self._columns.items()
        }
        self._F = np.column_stack([self.values[name] for name in self._objectives]).astype(float)

    def _sentinel_rows(self) -> dict[str, np.ndarray]:
        """Mask the rows of each sentinel, by reason. A value that a constraint names is real."""
        limits = [c for c in self.request.constraints if isinstance(c, Constraint)]
        real = {c.bound for c in limits if c.column in self._objectives}
        # A variable or a duration may serve as an objective, and has its value in a failed row too.
        names = [name for name in self._objectives if self.convention.role(name) == OUTPUT]
        names = names or self._objectives
        F = self._F[:, np.isin(self._objectives, names)]
        signs = np.where(np.isin(names, self.request.minimize), 1, -1)
        others = (v for name, v in self.values.items() if name not in names and holds_numbers(v))
        marked = {}
        for value, is_sure in sentinels(F, signs, others):
            if value in real:
                continue
            fact = f"{value:g} in {' and '.join(map(repr, names))}"
            if is_sure:
                marked[f"{fact} is taken to mark a failure"] = np.all(np.equal(F, value), axis=1)
            else:
                example = f'"{names[0]} {">" if value <= 0 else "<"} {value:g}"'
                option = self._option(f"--constraints {example}", f"constraints=[{example}]")
                self.notes.append(f"Rows with {fact} are kept. If that marks a failure, give {option}.")
        return marked

    def _choose_roles(self, lost: np.ndarray) -> None:
        request, convention = self.request, self.convention
        facts = Facts(self.values, request.roles, self._objectives, lost, convention, self.source.exact)
        self.chosen = choose_roles(facts)
        self.constraints = [c if isinstance(c, Constraint) else self._plain(c) for c in request.constraints]
        limited = {constraint.column for constraint in self.constraints}
        free = convention.free(list(self.values))
        for name, choice in self.chosen.items():
            if name in limited:
                # A column under a constraint is a result, unless the tool marks it as a variable.
                if choice.role != VARIABLE or not (convention.role(name) or name in free):
                    self.chosen[name] = Choice(CONSTRAINT)
            elif choice.role in (CONSTRAINT, EQUALITY):
                self.chosen[name] = Choice(CONSTRAINT)
                self.constraints.append(
                    Constraint(name, "=") if choice.role == EQUALITY else self._plain(name)
                )
        if not self.named(VARIABLE):
            raise ValueError("The table has no variable: no column that varies, besides the results.")
        if request.variables is None and (names := doubtful(facts, self.named(VARIABLE))):
            option = self._option("--other-outputs", f"roles={ {names[0]: OUTPUT} }")
            self.notes.append(
                f"Taken as variables, but may be results: {quoted(names)}. If so, give {option}."
            )

    def _plain(self, name: str) -> Constraint:
        """Return what a bare name stands for: yes for a column of yes and no, and otherwise at most 0."""
        values, meaning = self.values[name], flag(name)
        if (meaning or not holds_numbers(values)) and answers(values) is not None:
            return Constraint(name, "=", meaning[1] if meaning else True)
        return Constraint(name)

    def _check_values(self) -> None:
        """Refuse or mention what is unclear in the columns that the answer depends on."""
        variables = self.named(VARIABLE)
        for name in [*self._objectives, *variables, *(constraint.column for constraint in self.constraints)]:
            column = self._columns[name]
            unclear = column.numbers.ambiguous(self.rows)[:1] if name in self._unmarked else self.rows[:0]
            for cell in map(str, column.cells(unclear)):
                if "," in cell or self.source.separator == ";":
                    advice = self._option("Give --decimal . or --decimal ,", "Convert it to numbers.")
                    raise ValueError(
                        f"{cell!r} on {self._place(unclear[0])}, in {name!r}, may have a decimal mark or a "
                        f"thousands separator. {advice}"
                    )
        for name in variables:
            values = self.values[name]
            self.notes += self._spellings[name]
            if values.dtype == object and (n := n_different(values)) > MAX_OPTIONS:
                option = self._option("--variables", "variables=[...]")
                raise ValueError(
                    f"Column {name!r} is not numeric and has {n:,} different values, too many for a choice. "
                    f"Convert it to numbers, or leave it out with {option}."
                )
            if holds_numbers(values) and not self.source.exact:
                self._note_slips(name)
                self.values[name] = as_whole(values)

    def _note_slips(self, name: str) -> None:
        rows = self.rows[is_empty(self.values[name])]
        pairs = zip(rows, self._columns[name].cells(rows), strict=True)
        slips: dict[str, str] = {}
        for row, cell in pairs:
            if not is_blank(cell):
                slips.setdefault(str(cell), f"{cell!r} ({self._place(row)})")
        if slips:
            shown = joined(list(slips.values()), _MAX_SHOWN)
            self.notes.append(f"In {name!r}, read as empty, being no finite number: {shown}.")

    def _place(self, row: int) -> str:
        return f"{self._option('line', 'row')} {self.source.places[row]}"

    def _set_aside(self, into: np.ndarray, mask: np.ndarray, reason: str, quiet: bool = False) -> None:
        mask = mask & ~self.failed & ~self.infeasible & ~self.for_answer
        if mask.any():
            into |= mask
            self._reasons.append(f"{reason} on {self._place(self.rows[mask][0])}")
            if not quiet:
                self._note(self.rows[mask], reason)

    def _set_aside_failures(self, marked: dict[str, np.ndarray]) -> None:
        quiet = self.source.exact  # the answer's headline counts them
        for name in self.named(BOOKKEEPING):
            if matches(FOR_ANSWER_NAME, name) and (marks := answers(self.values[name])) is not None:
                self._set_aside(self.for_answer, marks == 1, "it was evaluated for an answer", quiet)
        for name in self.named(BOOKKEEPING):
            values = self.values[name]
            masks = status_of(name, values) or ()
            for into, mask in zip((self.failed, self.infeasible), masks, strict=False):
                said = joined(list(dict.fromkeys(map(str, values[mask]))), _MAX_SHOWN)
                self._set_aside(into, mask, f"{name!r} is {said}", quiet)
        for reason, mask in marked.items():
            self._set_aside(self.failed, mask, reason)
        checks = [(c, *c.check(self.values[c.column])) for c in self.constraints]
        for constraint, _, violated in checks:  # first, since an infeasible design may not be simulated
            self._set_aside(self.infeasible, violated, f"the constraint {constraint} is not met", quiet)
        for name in self._objectives:
            self._set_aside_missing(name, is_empty(self.values[name]))
        for constraint, missing, _ in checks:
            self._set_aside_missing(constraint.column, missing)
        if (self.failed | self.infeasible).all():
            raise ValueError(f"No row can be used: {'; '.join(self._reasons)}.")

    def _set_aside_missing(self, name: str, mask: np.ndarray) -> None:
        first = self.rows[mask & ~self.failed & ~self.infeasible][:1]
        for cell in self._columns[name].cells(first):
            is_sheet = self.source.is_file and self.source.separator is None
            empty = "an empty cell, an error, or a formula without a value" if is_sheet else "an empty cell"
            is_number = self._columns[name].numbers.is_number[first[0]]
            spelling = f" with the decimal mark {self._marks[name]!r}" if is_number else ""
            reason = f"{name!r} has no finite number{spelling} ({empty if cell == '' else repr(cell)})"
            self._set_aside(self.failed, mask, reason, self.source.exact)
