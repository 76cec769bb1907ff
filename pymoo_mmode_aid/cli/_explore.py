"""Find the Pareto subsets in a table or a journal, and save a page for choosing among them."""

import argparse
import io
import sys
from pathlib import Path
from typing import Any

from ..evaluation import is_journal, read_journal, read_result
from ..explorer import MAX_BYTES, MAX_ROWS, Explorer, check_installed, find_column, read_table
from ..subsets import Subsets, find_subsets
from ._options import writable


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
    parser.add_argument("--variables", **columns, help="the design variables (default: the other columns)")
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
    subsets, frame, notes = (_journal if is_journal(path) else _table)(path, arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a table may hold letters that the terminal lacks
        unset = sys.stdout.encoding == "ascii"  # what Python reports where no locale is set
        sys.stdout.reconfigure(encoding="utf-8" if unset else None, errors="backslashreplace")
    for note in notes:
        print(note, file=sys.stderr)
    print(f"Variables: {', '.join(subsets.variable_names)}")
    print(subsets)
    if page:
        Explorer(subsets, frame, notes=notes).save(page)
        print(f"Saved the page to {page}", file=sys.stderr)
    return 0


def _table(path: Path, arguments: argparse.Namespace) -> tuple[Subsets, Any, list[str]]:
    table = read_table(
        path,
        arguments.minimize or (),
        arguments.maximize or (),
        arguments.variables,
        sheet=arguments.sheet,
        encoding=arguments.encoding,
        decimal=arguments.decimal,
    )
    subsets = find_subsets(
        table.frame, minimize=table.minimize, maximize=table.maximize, variables=table.variables
    )
    return subsets, table.frame, table.notes


def _journal(path: Path, arguments: argparse.Namespace) -> tuple[Subsets, Any, list[str]]:
    frame = read_journal(path)
    names = list(frame.columns)
    columns = {
        option: [names[find_column(names, name)] for name in given]
        for option in ("minimize", "maximize", "variables")
        if (given := getattr(arguments, option))
    }
    # The journal's own bounds and kinds hold only while all its variables are used as variables.
    named = {name for option in columns.values() for name in option}
    whole = "variables" not in columns and not named & set(frame.attrs["variables"])
    subsets = find_subsets(frame, problem=read_result(path).problem if whole else None, **columns)
    return subsets, frame.drop(columns=["status", "cause", "finished"]), []
