"""Options that several subcommands share."""

import argparse
import os
from pathlib import Path


def add_setting(parser: argparse.ArgumentParser) -> None:
    """Add the options for a run's setting and its scoring."""
    parser.add_argument(
        "--pop-size", type=int, metavar="N", help="population size (default: the problem's standard)"
    )
    parser.add_argument(
        "--n-eval", type=int, metavar="N", help="evaluations per run (default: the problem's standard)"
    )
    parser.add_argument(
        "--include-local", action="store_true", help="score against local Pareto sets as well"
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress bar")


def writable(path: Path) -> Path:
    """Return `path` if a file can be written there, so that no run is spent in vain."""
    path = path.expanduser()
    if path.is_dir():
        raise ValueError(f"Cannot write {path}: it is a directory.")
    if not path.parent.is_dir():
        raise ValueError(f"Cannot write {path}: there is no directory {path.parent}.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ValueError(f"Cannot write {path}: permission denied.")
    return path
