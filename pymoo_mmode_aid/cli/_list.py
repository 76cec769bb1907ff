"""List the problems and algorithms that are known by name."""

import argparse
import textwrap
from typing import Any

from ..problems import get_problem, list_problems
from ..study import list_algorithms

_COLUMNS = {
    "variables": "n_var",
    "objectives": "n_obj",
    "subsets": "n_subsets",
    "population": "standard_pop_size",
    "evaluations": "standard_n_eval",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("suite", nargs="?", help="list only the problems of cec2019, mpolygon, hyl or map")


def execute(arguments: argparse.Namespace) -> int:
    names = list_problems(arguments.suite)
    print(f"{'problem':<18}{'suite':<8}" + "".join(f"{heading:>{len(heading) + 2}}" for heading in _COLUMNS))
    for name in names:
        problem: Any = get_problem(name)
        cells = (
            f"{getattr(problem, field) or '?':>{len(heading) + 2}}" for heading, field in _COLUMNS.items()
        )
        print(f"{name:<18}{problem.suite:<8}" + "".join(cells))
    if arguments.suite is None:
        print("\n" + textwrap.fill("Algorithms: " + ", ".join(list_algorithms()), 80, break_on_hyphens=False))
    return 0
