"""From a text file or a workbook to rows of cells."""

import codecs
import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..._checks import require, suggestion

MAX_BYTES = 100_000_000
MAX_ROWS = 250_000
# A workbook is read as a full rectangle, and its XML is several times the size of the same table as text.
_MAX_CELLS = 20_000_000
_MAX_UNPACKED_BYTES = 4 * MAX_BYTES

_MARKS = [  # UTF-32 first, since its mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SEPARATORS = "\t;,| "
_INVISIBLE = dict.fromkeys([0, 0x1A, 0x200B, 0xFEFF])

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
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(_too_large(f"{path.stat().st_size / 1e6:,.0f} MB"))
    data = path.read_bytes()
    if data.startswith((_ZIP, _OLD_EXCEL)):
        yield from _sheets(data, sheet)
        return
    if sheet is not None:
        raise ValueError("--sheet is for workbooks, and this is a text file.")
    text = _decode(data, encoding, notes).replace("\r\n", "\n").replace("\r", "\n").translate(_INVISIBLE)
    if not text.strip():
        raise ValueError("The file is empty.")
    if (n_lines := sum(bool(line.strip(_SEPARATORS)) for line in text.split("\n"))) > MAX_ROWS + 1:
        raise ValueError(_too_large(f"{n_lines:,} lines"))
    for separator in _SEPARATORS:
        yield Grid(_split(text, separator), separator=separator)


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


def _too_large(size: str) -> str:
    return (
        f"The table is too large: {size}. The limit is {MAX_ROWS:,} rows and {MAX_BYTES // 10**6} MB. "
        "Keep the better designs, or delete what lies outside the table."
    )


def _decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    start = data[:1000]
    if encoding is None and start.count(0) > len(start) / 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"There is no text encoding named {encoding!r}.") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    if encoding is None and _looks_western(data):
        notes.append("The file is not UTF-8, and was read as cp1252. If letters look wrong, give --encoding.")
        return data.decode("cp1252")
    raise ValueError(
        f"Line {line} is not text in the encoding {encoding or 'UTF-8'}. Save the file as CSV UTF-8, or name "
        "its encoding, as in --encoding cp1252 (or cp1250, cp1251, gbk, cp932, cp949)."
    )


def _looks_western(data: bytes) -> bool:
    """Whether the other bytes stand among ASCII as accents do. In other scripts they fill whole words."""
    partly_utf8 = not data.decode("utf-8", "ignore").isascii()
    return not partly_utf8 and not re.search(rb"[\x80-\xff]{3}|[\x00\x81\x8d\x8f\x90\x9d]", data)


def _split(text: str, separator: str) -> Iterator[Row]:
    # Not strict, so that spaces may follow a closing quote. An unclosed quote is caught by what it swallows.
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for fields in reader:
            if reader.line_num > line + 1 and any(f.count(separator) > f.count("\n") > 1 for f in fields):
                raise csv.Error
            cells: list[Cell] = [tidy(field) for field in fields]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise ValueError(f"Line {line} has a quotation mark that is not closed, or is no table.") from None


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
            raise ValueError(_too_large(f"{size / 1e6:,.0f} MB unpacked"))
        for name in archive.namelist():
            with archive.open(name) as part:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', part.read(4096))
            if corner:
                width = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(corner[1])))
                if width * int(corner[2]) > _MAX_CELLS:
                    raise ValueError(_too_large(f"a sheet reaches cell {(corner[1] + corner[2]).decode()}"))


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    if sheet.height > MAX_ROWS + 1:
        raise ValueError(_too_large(f"{sheet.height:,} rows"))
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
