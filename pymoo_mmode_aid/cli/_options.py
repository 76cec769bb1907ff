"""Options that several subcommands share."""

import argparse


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
