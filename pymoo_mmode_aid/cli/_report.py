"""Write a study's tables, tests, ranks and figures as Markdown, CSV and LaTeX."""

import argparse
from pathlib import Path

from ..study import write_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", type=Path, help="the study")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="DIR", help="where to write (default: report in the study)"
    )
    parser.add_argument(
        "--baseline", metavar="LABEL", help="the algorithm to test against (default: the first)"
    )
    parser.add_argument(
        "-a",
        "--algorithms",
        nargs="+",
        action="extend",
        metavar="LABEL",
        help="report on these only, in this order",
    )
    parser.add_argument("--alpha", type=float, default=0.05, help="significance level (default: %(default)s)")


def execute(arguments: argparse.Namespace) -> int:
    path = write_report(
        arguments.directory,
        arguments.output,
        baseline=arguments.baseline,
        algorithms=arguments.algorithms,
        alpha=arguments.alpha,
    )
    print(f"Report: {path}")
    return 0
