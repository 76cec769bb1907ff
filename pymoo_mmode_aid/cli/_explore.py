"""Find the families of designs in a table or a journal, and save a page for choosing among them."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..evaluation import is_journal, read_journal, read_result
from ..explorer import Explorer, check_installed
from ..subsets import find_subsets
from ..tables import MAX_BYTES, MAX_ROWS, Table, read_frame, read_table
from ._options import writable

_ROLES = {
    "output": ("--other-outputs", "results that are neither objectives nor constraints"),
    "label": ("--labels", "columns that name or describe a design"),
    "bookkeeping": ("--bookkeeping", "columns that say nothing of the design, such as a seed"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help=f"CSV, TSV, a workbook or a journal, with a design in each row. A table may have {MAX_ROWS:,} "
        f"rows and {MAX_BYTES // 10**6} MB",
    )
    columns: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "COLUMN"}
    parser.add_argument(
        "--minimize", "--minimise", **columns, help="objectives to make small (default: f1, f2, ...)"
    )
    parser.add_argument("--maximize", "--maximise", **columns, help="objectives to make large")
    parser.add_argument(
        "--variables", **columns, help="the design variables (default: the columns without another role)"
    )
    parser.add_argument(
        "--constraints",
        nargs="+",
        action="extend",
        metavar="CONSTRAINT",
        help='what a design must meet, as in "stress <= 200". A name alone means at most 0, or true',
    )
    for role, (flag, text) in _ROLES.items():
        parser.add_argument(flag, **columns, dest=f"{role}_columns", help=text)
    parser.add_argument("-o", "--output", type=Path, metavar="PAGE", help="save the page as this HTML file")
    parser.add_argument("--sheet", metavar="NAME", help="a workbook's sheet, if several have the objectives")
    parser.add_argument(
        "--encoding", metavar="NAME", help="such as cp1251 or gbk, if the text is not Unicode"
    )
    parser.add_argument(
        "--decimal", choices=[".", ","], metavar="MARK", help=". or , if the file leaves it open"
    )


def execute(arguments: argparse.Namespace) -> int:
    path = arguments.file.expanduser()
    if not path.exists() or path.is_dir():
        raise ValueError(f"There is no file {path}.")
    page = writable(arguments.output) if arguments.output else None
    if page:
        if page.exists() and page.samefile(path):
            raise ValueError(f"The page would replace {path}. Give -o another name, such as designs.html.")
        if is_journal(page):
            raise ValueError(f"-o would overwrite the journal {page}.")
        check_installed()
    table, problem, frame = (_journal if is_journal(path) else _table)(path, arguments)
    subsets = find_subsets(replace(table, roles=[], notes=[]), problem=problem)  # they go to standard error
    if page:
        Explorer(subsets, frame, notes=[*table.notes, *table.roles]).save(page)
    for note in table.notes:
        print(note, file=sys.stderr)
    print(f"Variables: {', '.join(subsets.variable_names)}", flush=True)
    for sentence in table.roles:
        print(sentence, file=sys.stderr)
    print(subsets)
    if page:
        print(f"Saved the page to {page}", file=sys.stderr)
    return 0


def _columns(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the arguments of the reader that name columns."""
    roles: dict[str, str] = {}
    for role in _ROLES:
        for name in getattr(arguments, f"{role}_columns") or ():
            if roles.setdefault(name, role) != role:
                raise ValueError(f"The column {name!r} is named twice, as {roles[name]} and as {role}.")
    names = ("minimize", "maximize", "variables", "constraints")
    return {name: getattr(arguments, name) for name in names} | {"roles": roles}


def _table(path: Path, arguments: argparse.Namespace) -> tuple[Table, Any, Any]:
    """Return the table, its problem if that is known, and the columns for the page."""
    form = {name: getattr(arguments, name) for name in ("sheet", "encoding", "decimal")}
    table = read_table(path, **_columns(arguments), **form)
    return table, None, table.designs


def _journal(path: Path, arguments: argparse.Namespace) -> tuple[Table, Any, Any]:
    frame = read_journal(path)
    table = read_frame(frame, **_columns(arguments))
    # The journal's own bounds and kinds hold only while all its variables are used as variables.
    whole = set(table.variables) == set(frame.attrs["variables"])
    details = [name for name in table.bookkeeping if name.rstrip("_") != "duration"]
    return table, read_result(path).problem if whole else None, frame.drop(columns=details)
