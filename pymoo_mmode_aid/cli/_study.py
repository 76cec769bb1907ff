"""Run, resume or extend a study of algorithms, problems and seeds."""

import argparse
import re
import sys
from pathlib import Path

from ..study import run_study, write_report
from ..study._catalogue import DEFAULT_ALGORITHMS
from ..study._entries import MAX_SEED_COUNT
from ._options import add_setting


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", type=Path, help="where the runs are stored")
    parser.add_argument(
        "-a",
        "--algorithms",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="names from 'mmode-aid list', 'all' or module:attribute, each perhaps as LABEL=NAME "
        f"(default: {' '.join(DEFAULT_ALGORITHMS)})",
    )
    parser.add_argument(
        "-p",
        "--problems",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="names, suites, 'all' or module:attribute, each perhaps as LABEL=NAME (default: all)",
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
    parser.add_argument("--retry-failed", action="store_true", help="repeat the stored runs that raised")
    parser.add_argument("--mix-versions", action="store_true", help="add to runs made with another version")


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
        )
    except KeyboardInterrupt:
        print("\nFinished runs are stored. The same command resumes the study.", end="", file=sys.stderr)
        raise
    failed = table[table["status"] == "failed"]
    n_infeasible = (table["status"] == "infeasible").sum()
    print(
        f"Runs in {arguments.directory}: {len(table):,}; failed: {len(failed):,}; "
        f"with nothing feasible: {n_infeasible:,}"
    )
    if len(failed):
        algorithm, problem, seed, error = failed.iloc[0][["algorithm", "problem", "seed", "error"]]
        print(
            f"First failure: {algorithm} on {problem}, seed {seed}: {error}",
            file=sys.stderr,
        )
    if arguments.report:
        print(f"Report: {write_report(arguments.directory)}")
    return 1 if len(failed) else 0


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
        if not 0 <= last - first < MAX_SEED_COUNT:
            raise argparse.ArgumentTypeError(
                f"expected a count such as 30, or seeds such as 101-130 or 1,5,7-9, got {text!r}"
            )
        seeds += range(first, last + 1)
    return seeds
