"""The cells of a file's table, by column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ._cells import MAX_ROWS, Cell, grids, too_large
from ._conventions import PAIRS
from ._header import UNHEADED, Layout, check_objectives, find_layout, is_comment, names_of
from ._names import joined
from ._numbers import is_number

_ROWS_PER_BLOCK = 2000
_MAX_LINES_SHOWN = 8
_BITS = re.compile(r"[01]{2,}")

# Text cells are joined into one string, in a third of the memory. No cell holds this character.
_JOINT = "\0"
Block = tuple[int, str | Sequence[Cell]]  # its first row, and its cells


@dataclass
class Body:
    """The names of a table's columns, which may be empty or repeat, and the file's line for each row."""

    names: list[str]
    separator: str | None
    lines: list[int] = field(default_factory=list)
    blocks: dict[int, list[Block]] = field(default_factory=dict)

    def cells(self, column: int) -> list[Cell]:
        """Return a column."""
        cells: list[Cell] = [""] * len(self.lines)
        for start, block in self.blocks.get(column, ()):
            part = block.split(_JOINT) if isinstance(block, str) else block
            cells[start : start + len(part)] = part
        return cells

    def store(self, rows: list[list[Cell]], places: Sequence[int]) -> None:
        """Move the rows of the last lines into the columns at `places`."""
        for column, cells in zip(places, zip(*rows, strict=True), strict=False):
            block = cells if self.separator is None else _JOINT.join(cells)
            self.blocks.setdefault(column, []).append((len(self.lines) - len(rows), block))
        rows.clear()


def read_body(
    path: Path, objectives: Sequence[str], sheet: str | None, encoding: str | None, notes: list[str]
) -> Body:
    """Return the table in a file, or in a pair of files that share their rows."""
    layout = find_layout(grids(path, encoding, sheet, notes), objectives)
    if layout.header is None and (pair := _pair(path)):
        body = _joined(pair, encoding, notes)
        check_objectives(body.names, True, objectives)
        return body
    check_objectives(layout.names, layout.header is not None, objectives)
    if layout.grid.sheet is not None:
        notes.append(f"Read the sheet {layout.grid.sheet!r}.")
    if layout.header is None:
        notes.append(f"The file has no header. The designs start on line {layout.top[layout.start][0]}.")
    elif (line := layout.top[layout.header][0]) > 1:
        notes.append(f"The header is on line {line}.")
    if layout.names[-1] == UNHEADED:
        notes.append("The rows have one field more than the header. The last is read as a remark.")
    return _collect(layout, notes)


def lines_note(unit: str, lines: Sequence[object], reason: str) -> str:
    """Return the note on lines or rows that were set aside."""
    return f"Set aside {unit}{'s' * (len(lines) > 1)} {joined(lines, _MAX_LINES_SHOWN)}: {reason}."


def _collect(layout: Layout, notes: list[str]) -> Body:
    """Read the rows. A log may repeat its header, with other columns or in another order."""
    body = Body(list(layout.names), layout.grid.separator)
    header = [] if layout.header is None else names_of(layout.top[layout.header][1])
    known, places = set(header), list(range(len(body.names)))
    waiting: list[list[Cell]] = []
    comments, has_remarks = [], layout.names[-1:] == [UNHEADED]
    for line, cells in layout.rows:
        if cells[0] in known and sum(cell in known for cell in cells if cell) > max(1, len(cells) / 2):
            body.store(waiting, places)
            if (names := names_of(cells)) == header:
                places = list(range(len(layout.names)))
                continue
            body.names += [name for name in names if name not in known and name not in body.names]
            places = [header.index(name) if name in known else body.names.index(name) for name in names]
        elif is_comment(cells):
            comments.append(line)
        else:
            is_whole = len(cells) == len(places) and not has_remarks
            waiting.append(cells if is_whole else _fitted(line, cells, len(places), has_remarks))
            body.lines.append(line)
            if len(body.lines) > MAX_ROWS:
                raise ValueError(too_large(f"over {MAX_ROWS:,} rows"))
            if len(waiting) == _ROWS_PER_BLOCK:
                body.store(waiting, places)
    body.store(waiting, places)
    if comments:
        notes.append(lines_note("line", comments, "a # in front makes a comment"))
    if not body.lines:
        raise ValueError("The table has a header but no rows.")
    return body


def _fitted(line: int, cells: list[Cell], width: int, has_remarks: bool) -> list[Cell]:
    fitted = [*cells, *[""] * width][:width]
    if any(cell != "" for cell in cells[width:]) or (has_remarks and is_number(fitted[-1])):
        raise ValueError(
            f"Line {line} has {len(cells)} fields, and the header {width - has_remarks}. Give each column a "
            "heading. A value that holds the separator, such as a number with a decimal comma, needs "
            "quotation marks."
        )
    return fitted


def _pair(path: Path) -> dict[str, Path]:
    """Return the files that belong together with this one, by the letter of their columns."""
    for letters in PAIRS.values():
        for word in letters:
            if word in path.name:
                pair = {
                    letter: path.with_name(path.name.replace(word, w, 1)) for w, letter in letters.items()
                }
                if all(member.is_file() for member in pair.values()):
                    return pair
    return {}


def _joined(pair: dict[str, Path], encoding: str | None, notes: list[str]) -> Body:
    parts = [_collect(find_layout(grids(path, encoding, None, notes), ()), notes) for path in pair.values()]
    files = " and ".join(path.name for path in pair.values())
    if len({len(part.lines) for part in parts}) > 1:
        counts = " and ".join(f"{len(part.lines):,}" for part in parts)
        raise ValueError(f"{files} should hold the same designs, but have {counts} rows.")
    body = Body([], parts[0].separator, parts[0].lines)
    for letter, part in zip(pair, parts, strict=True):
        columns = [column for i in range(len(part.names)) for column in _split_bits(part.cells(i), letter)]
        for i, cells in enumerate(columns, 1):
            body.blocks[len(body.names)] = [(0, cells)]
            body.names.append(f"{letter}{i}")
    notes.append(f"Read the variables and objectives from {files}.")
    return body


def _split_bits(cells: list[Cell], letter: str) -> list[Sequence[Cell]]:
    """Return a column of variables such as 0110 as one column for each bit."""
    texts = list(map(str, cells))
    is_bits = letter == "x" and len(set(map(len, texts))) == 1 and all(map(_BITS.fullmatch, texts))
    return list(zip(*texts, strict=True)) if is_bits else [cells]
