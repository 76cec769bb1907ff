"""Run, resume or extend a study of algorithms, problems and seeds."""

import argparse
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from ..study import DEFAULT_ALGORITHMS, MAX_RUNS, run_study, write_report
from ._options import add_setting

if TYPE_CHECKING:
    import pandas as pd

_MAX_NAMED = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", type=Path, help="where the runs are stored")
    parser.add_argument(
        "-a",
        "--algorithms",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="names from 'mmode-aid list', 'all', 'paper' for the paper's comparison, or module:attribute, "
        f"each perhaps as LABEL=NAME (default: {' '.join(DEFAULT_ALGORITHMS)})",
    )
    parser.add_argument(
        "-p",
        "--problems",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="names, suites or module:attribute, each perhaps as LABEL=NAME (default: 'all', the paper's 40)",
    )
    parser.add_argument(
        "--seeds", type=_seeds, default=30, help="a count, or seeds such as 101-130 or 1,5,7-9 (default: 30)"
    )
    add_setting(parser)
    parser.add_argument(
        "-j", "--jobs", type=int, default=-1, metavar="N", help="processes (default: one per core)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster of this scheduler")
    parser.add_argument(
        "--report", action="store_true", help="then write the report, as 'mmode-aid report' does"
    )
    parser.add_argument("--retry-failed", action="store_true", help="repeat the stored runs that failed")
    parser.add_argument("--mix-versions", action="store_true", help="add to runs made with another version")
    parser.add_argument(
        "--no-verify",
        action="store_true",
        help="do not check that your own problems and algorithms behave as in their stored runs",
    )


def execute(arguments: argparse.Namespace) -> int:
    try:
        table = run_study(
            arguments.directory,
            _items(arguments.algorithms or list(DEFAULT_ALGORITHMS)),
            _items(arguments.problems or ["all"]),
            arguments.seeds,
            pop_size=arguments.pop_size,
            n_eval=arguments.n_eval,
            include_local=arguments.include_local,
            n_jobs=arguments.jobs,
            scheduler=arguments.scheduler,
            progress=not arguments.quiet,
            retry_failed=arguments.retry_failed,
            mix_versions=arguments.mix_versions,
            verify=not arguments.no_verify,
        )
    except KeyboardInterrupt:
        print("\nFinished runs are stored. The same command resumes the study.", end="", file=sys.stderr)
        raise
    failed = table[table["status"] == "failed"]
    n_infeasible = (table["status"] == "infeasible").sum()
    try:
        report = write_report(arguments.directory) if arguments.report else None
    finally:  # if there is nothing to report, the failures say why
        print(
            f"Runs in {arguments.directory}: {len(table):,}; failed: {len(failed):,}; "
            f"with nothing feasible: {n_infeasible:,}"
        )
        _print_failures(failed)
    if report:
        print(f"Report: {report}")
    return 1 if len(failed) else 0


def _print_failures(failed: "pd.DataFrame") -> None:
    """Name the first few, and show where the very first one raised."""
    for place, run in enumerate(failed.head(_MAX_NAMED).itertuples()):
        heading = "Also failed" if place else "First failure"
        print(f"{heading}: {run.algorithm} on {run.problem}, seed {run.seed}: {run.error}", file=sys.stderr)
        if not place:
            print(run.traceback, end="", file=sys.stderr)


def _items(words: list[str]) -> list[str | dict[str, str]]:
    """Return the names among `words`, which commas may also separate; LABEL=NAME gives a mapping."""
    items: list[str | dict[str, str]] = []
    for word in words:
        label, equals, name = word.rpartition("=")
        items += [{label: name}] if equals else [part.strip() for part in word.split(",") if part.strip()]
    return items


def _seeds(text: str) -> int | list[int]:
    if text.strip().isdecimal():
        return int(text)
    seeds: list[int] = []
    for part in text.removesuffix(",").split(","):
        match = re.fullmatch(r"\s*(\d+)\s*(?:-\s*(\d+)\s*)?", part)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (1, 0)
        if len(seeds) + last - first >= MAX_RUNS:
            raise argparse.ArgumentTypeError(f"a study takes at most {MAX_RUNS:,} runs")
        if last < first:
            raise argparse.ArgumentTypeError(
                f"expected a count such as 30, or seeds such as 101-130 or 1,5,7-9, got {text!r}"
            )
        seeds += range(first, last + 1)
    return seeds
