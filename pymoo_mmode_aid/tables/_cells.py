"""From a text file or a workbook to rows of cells."""

import codecs
import csv
import io
import math
import re
import unicodedata
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._checks import require, suggestion

MAX_BYTES = 100_000_000
MAX_ROWS = 250_000
MAX_LINES_ABOVE = 200  # above the header
# A workbook is read as a full rectangle, and its XML is several times the size of the same table as text.
_MAX_CELLS = 20_000_000
_MAX_UNPACKED_BYTES = 4 * MAX_BYTES

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# What spreadsheets save. Among all encodings, a table has too few words to choose by.
_ENCODINGS = [
    *("utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "gb18030", "big5", "cp932", "cp949", "cp874"),
    *(f"cp{number}" for number in range(1250, 1257)),
]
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
    encoding = _encoding(data, encoding, notes)
    _count_rows(_lines(data, encoding))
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
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(too_large(f"{path.stat().st_size / 1e6:,.0f} MB"))
    with path.open("rb") as file:
        data = file.read(path.stat().st_size if path.is_file() else MAX_BYTES + 1)  # a pipe has no size
    if len(data) > MAX_BYTES:
        raise ValueError(too_large(f"over {MAX_BYTES // 10**6} MB"))
    return data


def _encoding(data: bytes, given: str | None, notes: list[str]) -> str:
    """Return the encoding that is given, or UTF-8, or else the library's guess, which gets a note."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        given = None  # the file names its own
    try:
        data.decode(given or "utf-8")
        if given or b"\0" not in data[:1000]:  # UTF-16 can pass for UTF-8
            return given or "utf-8"
    except LookupError:
        raise ValueError(f"There is no text encoding named {given!r}.") from None
    except UnicodeError:
        pass
    detect = require("charset_normalizer", "explore").from_bytes
    # By the standards of prose every table is garbled, so no threshold applies.
    matches = [] if given else detect(data, cp_isolation=_ENCODINGS, threshold=math.inf)
    if not matches:
        raise ValueError(
            f"The file is not text in the encoding {given or 'UTF-8'}. Save it as CSV UTF-8, or name its "
            "encoding, as in --encoding cp1252 (or cp1250, cp1251, gbk, cp932, utf-16)."
        )
    best = min(matches, key=lambda match: (match.chaos, "cp1252" not in match.could_be_from_charset))
    name = "cp1252" if "cp1252" in best.could_be_from_charset else best.encoding  # the commonest wins a tie
    if not best.bom:
        notes.append(
            f"The file is not UTF-8, and was read as {name}. If letters look wrong, give --encoding."
        )
    return name


def _count_rows(lines: Iterable[str]) -> None:
    """Refuse a text that is empty or too long, before it is split into cells."""
    n_rows, in_quotes, is_empty = 0, False, True
    for line in lines:
        is_empty = is_empty and not line.strip()
        in_quotes ^= line.count('"') % 2 == 1
        n_rows += not in_quotes and bool(line.strip(_SEPARATORS + "\n"))
        if n_rows > MAX_ROWS + MAX_LINES_ABOVE:
            raise ValueError(too_large(f"over {MAX_ROWS:,} rows"))
    if is_empty:
        raise ValueError("The file is empty.")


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
    if data.startswith(_ZIP):
        _check_unpacked_size(data)
    with _unpacking():
        book = calamine.load_workbook(io.BytesIO(data))
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet]
    chosen = [name for name in names if wanted is None or name.casefold() == wanted.casefold()]
    if wanted is not None and not chosen:
        raise ValueError(f"There is no sheet {wanted!r} among {names}.{suggestion(wanted, names)}")
    for name in chosen:
        with _unpacking():
            sheet = book.get_sheet_by_name(name)
        yield Grid(_sheet_rows(sheet), sheet=name)


@contextmanager
def _unpacking() -> Iterator[None]:
    """Turn whatever a library raises on a workbook into one message. A panic in Rust is no `Exception`."""
    try:
        yield
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:
        raise ValueError(
            f"The file is damaged, has a password, or is no workbook ({error}). "
            "If a spreadsheet program opens it, save it from there as CSV."
        ) from None


def _check_unpacked_size(data: bytes) -> None:
    with _unpacking(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(part.file_size for part in archive.infolist())
        starts = [archive.open(name).read(4096) for name in archive.namelist()]
        damaged = size <= _MAX_UNPACKED_BYTES and archive.testzip()  # the reader ignores checksums
        if damaged:
            raise zipfile.BadZipFile(f"wrong checksum of {damaged}")
    if size > _MAX_UNPACKED_BYTES:
        raise ValueError(too_large(f"{size / 1e6:,.0f} MB unpacked"))
    for start in starts:
        if corner := re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', start):
            width = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(corner[1])))
            if width * int(corner[2]) > _MAX_CELLS:
                raise ValueError(too_large(f"a sheet reaches cell {(corner[1] + corner[2]).decode()}"))


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    if sheet.height > MAX_ROWS + MAX_LINES_ABOVE:
        raise ValueError(too_large(f"{sheet.height:,} rows"))
    with _unpacking():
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
