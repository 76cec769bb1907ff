"""Output files: written whole or not at all, and with the user's text kept as text."""

import contextlib
import errno
import os
import re
import stat
import uuid
from pathlib import Path
from typing import TypeVar

_Cell = TypeVar("_Cell")

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_DESCRIPTOR = re.compile(r"/dev/(stdout|stderr|fd/\d+)|/proc/self/fd/\d+")


def write_whole(path: str | os.PathLike[str], data: bytes | str, *, replace: bool = True) -> None:
    """Write `data`, text as UTF-8, so that a failure leaves `path` as it was.

    An earlier file keeps its permissions, and a symbolic link its place. Without `replace`, an earlier
    file stays, also if another process has only just made it. A device or a pipe is simply written to.
    """
    path = Path(path)
    data = data.encode(errors="backslashreplace") if isinstance(data, str) else data
    try:
        # /dev/stdout may lead to an ordinary file, which the shell holds open and others write to as well.
        if _DESCRIPTOR.fullmatch(str(path)) or (path.exists() and not path.is_file()):
            with path.open("ab") as stream:
                stream.write(data)
        else:
            _swap_in(Path(os.path.realpath(path)), data, replace)
    except OSError as error:  # it would name the temporary file, or none
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


def _swap_in(path: Path, data: bytes, replace: bool) -> None:
    earlier = path.stat() if replace and path.exists() else None
    if earlier and not os.access(path, os.W_OK):  # renaming would get round the write protection
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("xb") as file:
            if earlier:
                _copy_permissions(earlier, temporary)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if not replace:
            # Linking fails if another process came first, and on file systems without hard links.
            with contextlib.suppress(OSError):
                os.link(temporary, path)
        if replace or not path.exists():
            os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def _copy_permissions(source: os.stat_result, target: Path) -> None:
    """Do as much as the user and the file system allow."""
    if hasattr(os, "chown"):
        for owner in ((-1, source.st_gid), (source.st_uid, -1)):
            with contextlib.suppress(OSError):
                os.chown(target, *owner)
    with contextlib.suppress(OSError):
        target.chmod(stat.S_IMODE(source.st_mode))


def csv_text(cell: _Cell) -> _Cell | str:
    """Put an apostrophe before text that a spreadsheet would run as a formula. Other cells stay as they are.

    Examples
    --------
    >>> [csv_text(cell) for cell in ("=1+1", "steel", -2.5)]
    ["'=1+1", 'steel', -2.5]
    """
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
