"""From a text file or a workbook to rows of cells."""

import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from .._checks import require, suggestion
from ._encoding import find_encoding, wide_encoding

MAX_BYTES = 100_000_000
MAX_ROWS = 250_000
MAX_LINES_ABOVE = 200  # above the header
# A workbook is read as a full rectangle, and its XML is several times the size of the same table as text.
_MAX_CELLS = 20_000_000
_MAX_UNPACKED_BYTES = 4 * MAX_BYTES

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SEPARATORS = "\t;,| "
_INVISIBLE = re.compile("[\0\x1a\u200b\ufeff]")

Cell = str | float
Row = tuple[int, list[Cell]]  # the line in the file, from 1, and its cells


@dataclass
class Grid:
    """One way to read a file: a sheet of a workbook, or text split at one separator."""

    rows: Iterator[Row]
    sheet: str | None = None
    separator: str | None = None


def grids(path: Path, encoding: str | None, sheet: str | None, notes: list[str]) -> Iterator[Grid]:
    """Yield the possible readings of a file. Its content decides what kind it is, not its name."""
    data = _contents(path)
    if data.startswith((_ZIP, _OLD_EXCEL)):
        yield from _sheets(data, sheet)
        return
    if sheet is not None:
        raise ValueError("--sheet is for workbooks, and this is a text file.")
    encoding = find_encoding(data, encoding, notes)
    if not any(line.strip() for line in _lines(data, encoding)):
        raise ValueError("The file is empty.")
    for separator in _SEPARATORS:
        yield Grid(_split(_lines(data, encoding), separator), separator=separator)


def tidy(text: str) -> str:
    """Return a text without the differences that no reader sees."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\u202f", " ").strip()


def narrow(text: str) -> str:
    """Return a text with ordinary letters, digits and spaces in place of full-width ones."""
    if text.isascii():
        return text
    return "".join(unicodedata.normalize("NFKC", c) if c >= "\uff00" or c.isspace() else c for c in text)


def too_large(size: str) -> str:
    """Return the message for a table of this size."""
    return (
        f"The table is too large: {size}. The limit is {MAX_ROWS:,} rows and {MAX_BYTES // 10**6} MB. "
        "Keep the better designs, or delete what lies outside the table."
    )


def _contents(path: Path) -> bytes:
    """Return the bytes of a file, unless it is too large. That is found out without holding it."""
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(too_large(f"{path.stat().st_size / 1e6:,.0f} MB"))
    with path.open("rb") as opened:
        file: IO[bytes] = opened if path.is_file() else io.BytesIO(opened.read(MAX_BYTES + 1))  # a pipe
        start = file.read(1000)
        if not start.startswith((_ZIP, _OLD_EXCEL)):
            file.seek(0)
            text = io.TextIOWrapper(file, wide_encoding(start) or "latin-1", "replace")
            _count_rows(text)
            text.detach()
        file.seek(0)
        data = file.read()
    if len(data) > MAX_BYTES:
        raise ValueError(too_large(f"over {MAX_BYTES // 10**6} MB"))
    return data


def _count_rows(lines: IO[str]) -> None:
    n_rows, in_quotes = 0, False
    for line in lines:
        in_quotes ^= line.count('"') % 2 == 1
        n_rows += not in_quotes and bool(line.strip(_SEPARATORS + "\n"))
        if n_rows > MAX_ROWS + MAX_LINES_ABOVE:
            raise ValueError(too_large(f"over {MAX_ROWS:,} rows"))


def _lines(data: bytes, encoding: str) -> Iterator[str]:
    return (_INVISIBLE.sub("", line) for line in io.TextIOWrapper(io.BytesIO(data), encoding))


def _split(lines: Iterator[str], separator: str) -> Iterator[Row]:
    # Not strict, so that spaces may follow a closing quote. An unclosed quote is caught by what it swallows.
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line, width = 1, 2
    try:
        for fields in reader:
            if reader.line_num > line + 1 and any(_holds_rows(f, separator, width) for f in fields):
                raise csv.Error
            cells: list[Cell] = [tidy(field) for field in fields]
            if any(cells):
                width = max(2, len(cells))
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise ValueError(f"Line {line} has a quotation mark that is not closed, or is no table.") from None


def _holds_rows(field: str, separator: str, width: int) -> bool:
    """Whether most of the inner lines of a field have as many separators as a row."""
    inner = [line for line in field.split("\n")[1:-1] if line.strip()]
    return 2 * sum(line.count(separator) >= width - 1 for line in inner) > len(inner)


def _sheets(data: bytes, wanted: str | None) -> Iterator[Grid]:
    calamine = require("python_calamine", "explore")
    try:
        if data.startswith(_ZIP):
            _check_unpacked_size(data)
        book = calamine.load_workbook(io.BytesIO(data))
        names = [
            sheet.name for sheet in book.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet
        ]
        chosen = [name for name in names if wanted is None or name.casefold() == wanted.casefold()]
        if wanted is not None and not chosen:
            raise ValueError(f"There is no sheet {wanted!r} among {names}.{suggestion(wanted, names)}")
        for name in chosen:
            yield Grid(_sheet_rows(book.get_sheet_by_name(name)), sheet=name)
    except (zipfile.BadZipFile, calamine.CalamineError) as error:
        raise ValueError(f"The file is damaged, has a password, or is no workbook ({error}).") from None


def _check_unpacked_size(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if (size := sum(part.file_size for part in archive.infolist())) > _MAX_UNPACKED_BYTES:
            raise ValueError(too_large(f"{size / 1e6:,.0f} MB unpacked"))
        for name in archive.namelist():
            with archive.open(name) as part:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', part.read(4096))
            if corner:
                width = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(corner[1])))
                if width * int(corner[2]) > _MAX_CELLS:
                    raise ValueError(too_large(f"a sheet reaches cell {(corner[1] + corner[2]).decode()}"))


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    if sheet.height > MAX_ROWS + MAX_LINES_ABOVE:
        raise ValueError(too_large(f"{sheet.height:,} rows"))
    rows = sheet.to_python(skip_empty_area=False)
    # Cells merged downwards show one value for all their rows, but store it in the first alone.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
        for row in rows[top + 1 : bottom + 1]:
            if left < len(row):
                row[left] = rows[top][left]
    for line, values in enumerate(rows, 1):
        cells = [float(value) if type(value) in (int, float) else tidy(str(value)) for value in values]
        if any(cell != "" for cell in cells):
            yield line, cells
