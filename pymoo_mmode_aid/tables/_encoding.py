"""Which encoding a text file has."""

import codecs
import itertools
import re

from .._checks import require

_MARKS = [  # UTF-32 first, since its mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# What spreadsheets on Windows save. Among all encodings, a table has too few words to choose by.
_LATIN_PAGES = ["cp1252", "cp1250", "cp1254"]
_CODE_PAGES = [
    *_LATIN_PAGES,
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
    "gb18030",
    "big5",
    "cp932",
    "cp949",
]
# Below this confidence, chardet cannot tell Latin pages apart, and the Western one is the commonest.
_MIN_CONFIDENCE = 0.05
_MAX_WORDS = 2000
_FOREIGN_WORD = re.compile(rb"[^,;\t\r\n]{0,40}[\x80-\xff][^,;\t\r\n]{0,200}")
# Accents stand among ASCII letters. In other scripts, such bytes fill whole words.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{3}|(?<![a-zA-Z])[\x80-\xff]{2}(?![a-zA-Z])|[\x81-\x83\x8d\x8f\x90]")


def wide_encoding(start: bytes) -> str | None:
    """Return the form of UTF-16 or UTF-32 that the first bytes of a file show, if any."""
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if marked is None and start.count(0) > len(start) / 3:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return marked


def find_encoding(data: bytes, given: str | None, notes: list[str]) -> str:
    """Return an encoding in which all of `data` is text. A guess gets a note."""
    encoding = wide_encoding(data[:1000]) or given
    line = _bad_line(data, encoding or "utf-8")
    if line is None:
        return encoding or "utf-8"
    if encoding is None and (guess := _code_page(data)) and _bad_line(data, guess) is None:
        notes.append(
            f"The file is not UTF-8, and was read as {guess}. If letters look wrong, give --encoding."
        )
        return guess
    raise ValueError(
        f"Line {line} is not text in the encoding {encoding or 'UTF-8'}. Save the file as CSV UTF-8, or name "
        "its encoding, as in --encoding cp1252 (or cp1250, cp1251, gbk, cp932, cp949)."
    )


def _bad_line(data: bytes, encoding: str) -> int | None:
    try:
        data.decode(encoding)
    except LookupError:
        raise ValueError(f"There is no text encoding named {encoding!r}.") from None
    except UnicodeDecodeError as error:
        return data.count(b"\n", 0, error.start) + 1
    return None


def _code_page(data: bytes) -> str | None:
    """Guess from the cells that are not ASCII, which the numbers around them would drown."""
    lines = (line for line in data.splitlines() if not line.isascii())
    found = (word for line in lines for word in _FOREIGN_WORD.findall(line))
    words = list(dict.fromkeys(itertools.islice(found, _MAX_WORDS)))
    if b"\0" in data or _mixes_in_utf8(words):
        return None
    sample = b" ".join(words)
    pages = _CODE_PAGES if _OTHER_SCRIPT.search(sample) else _LATIN_PAGES
    guess = require("chardet", "explore").detect(sample, include_encodings=pages)
    if guess["encoding"] is None:
        return None
    name = codecs.lookup(guess["encoding"]).name
    return _LATIN_PAGES[0] if name in _LATIN_PAGES and guess["confidence"] < _MIN_CONFIDENCE else name


def _mixes_in_utf8(words: list[bytes]) -> bool:
    """Whether the file was pieced together in two encodings. A few short words are UTF-8 by chance."""
    return 3 * sum(_bad_line(word, "utf-8") is None for word in words) >= len(words)
