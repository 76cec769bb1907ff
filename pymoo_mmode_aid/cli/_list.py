"""List the problems and algorithms that are known by name."""

import argparse
import textwrap
from typing import Any

from ..problems import SUITES, get_problem, list_problems
from ..study import list_algorithms

_COLUMNS = {
    "variables": "n_var",
    "objectives": "n_obj",
    "families": "n_subsets",
    "population": "standard_pop_size",
    "evaluations": "standard_n_eval",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("suite", nargs="?", help=f"one of {', '.join(SUITES)} (default: all)")


def execute(arguments: argparse.Namespace) -> int:
    suites = SUITES if arguments.suite is None else [arguments.suite]
    names = [name for suite in suites for name in list_problems(suite)]
    print(f"{'problem':<18}{'suite':<11}" + "".join(f"{heading:>{len(heading) + 2}}" for heading in _COLUMNS))
    for name in names:
        problem: Any = get_problem(name)
        cells = (
            f"{getattr(problem, field) or '?':>{len(heading) + 2}}" for heading, field in _COLUMNS.items()
        )
        print(f"{name:<18}{problem.suite:<11}" + "".join(cells))
    if arguments.suite is None:
        in_paper = [suite for suite in SUITES if list_problems(suite)[0] in list_problems()]
        for note in (
            f"In a study, 'all' means the paper's {len(list_problems())} problems: {', '.join(in_paper)}.",
            f"Algorithms: {', '.join(list_algorithms())}",
        ):
            print("\n" + textwrap.fill(note, 80, break_on_hyphens=False))
    return 0
