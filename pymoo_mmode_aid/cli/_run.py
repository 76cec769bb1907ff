"""Optimise one problem and print IGDX, IGDF, PSP and the Pareto subsets found."""

import argparse
import math
import os
import sys
from pathlib import Path

import numpy as np
from pymoo.optimize import minimize

from .._checks import check_integer
from ..problems import MapProblem
from ..study._entries import MAX_SEED, read_algorithms, read_problems
from ..study._scoring import Scorer, usable
from ..study._worker import seeded_globals
from ..subsets import Subsets, find_subsets
from ._options import add_setting

_DEFAULT_ALGORITHM = "MMODEAIDPlus"
_PLOT_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", help="a name from 'mmode-aid list' or of pymoo, or module:attribute")
    parser.add_argument(
        "-a",
        "--algorithm",
        default=_DEFAULT_ALGORITHM,
        metavar="NAME",
        help="a name from 'mmode-aid list', or module:attribute (default: %(default)s)",
    )
    parser.add_argument("--seed", type=int, default=1, metavar="N", help="random seed (default: %(default)s)")
    parser.add_argument("-o", "--output", type=Path, metavar="CSV", help="save X and F, one solution per row")
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help="draw the subsets in both spaces, as .png, .pdf, .svg or .jpg",
    )
    add_setting(parser)


def execute(arguments: argparse.Namespace) -> int:
    seed = check_integer("seed", arguments.seed, 0, MAX_SEED)
    output = _writable(arguments.output) if arguments.output else None
    plot = _drawable(arguments.plot) if arguments.plot else None
    if plot and output and plot.resolve() == output.resolve():
        raise ValueError(f"--plot and --output name the same file, {plot}.")
    problems = read_problems(arguments.problem, arguments.pop_size, arguments.n_eval, arguments.include_local)
    algorithms = read_algorithms(arguments.algorithm)
    if len(problems) > 1 or len(algorithms) > 1:
        raise ValueError("This takes one problem and one algorithm. For several, use 'mmode-aid study'.")
    label, settings, problem = problems[0].label, problems[0].settings, problems[0].build()
    algorithm = algorithms[0].checked_build(settings["pop_size"])
    scorer = Scorer.from_problem(problem, settings)

    progress = not arguments.quiet and sys.stdout.isatty()
    with seeded_globals(seed):
        res = minimize(problem, algorithm, ("n_eval", settings["n_eval"]), seed=seed, progress=progress)
    X, F = usable(res.X, res.F, res.CV, problem)
    print(
        f"{algorithms[0].label} on {label}, seed {seed}: {len(X):,} solutions "
        f"from {res.algorithm.evaluator.n_eval:,} evaluations in {res.exec_time:.1f} s"
    )
    if not len(X):
        print("The run found no feasible solution, so there is nothing to score or save.", file=sys.stderr)
        return 1
    _print_scores(scorer.final((X, F)))
    if output:
        _save(output, X, F)
        print(f"Saved X and F to {output}")
    # The result itself knows which designs are local, but it may hold rows that are not usable.
    whole = np.size(res.F) == F.size
    subsets = find_subsets(res) if whole else find_subsets(X, F, problem=problem)
    print(subsets)
    if plot:
        _draw(plot, subsets)
        print(f"Saved the plot to {plot}")
    return 0


def _writable(path: Path) -> Path:
    """Return `path` if a file can be written there, so that no run is spent in vain."""
    path = path.expanduser()
    if path.is_dir():
        raise ValueError(f"Cannot write {path}: it is a directory.")
    if not path.parent.is_dir():
        raise ValueError(f"Cannot write {path}: there is no directory {path.parent}.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ValueError(f"Cannot write {path}: permission denied.")
    return path


def _drawable(path: Path) -> Path:
    """Return `path` if a figure can be written there."""
    path = _writable(path)
    if path.suffix.lower() not in _PLOT_SUFFIXES:
        raise ValueError(f"Cannot draw {path}: its name must end in one of {', '.join(_PLOT_SUFFIXES)}.")
    return path


def _draw(path: Path, subsets: Subsets) -> None:
    """Save the figure without pyplot, so that no display is needed."""
    from matplotlib.figure import Figure

    from ..plotting import plot_map, plot_objective_space, plot_subsets
    from ..plotting._spaces import side_by_side

    figure = Figure(layout="constrained")
    left, right = side_by_side(subsets, figure)
    if isinstance(subsets.problem, MapProblem):
        plot_map(subsets, left)
        plot_objective_space(subsets, right, legend=False)
    else:
        plot_subsets(subsets, (left, right))
    figure.savefig(path, dpi=150)


def _print_scores(scores: dict[str, float | None]) -> None:
    igdx, cover_rate = scores.get("igdx"), scores.get("cover_rate")
    psp = None if igdx is None or cover_rate is None else cover_rate / igdx if igdx else math.inf
    for name, value, reference, better in [
        ("IGDX", igdx, "set", "smaller"),
        ("IGDF", scores.get("igdf"), "front", "smaller"),
        ("PSP", psp, "set", "larger"),
    ]:
        if value is None:
            print(f"{name:<6}{'-':<11} (the Pareto {reference} is not known)")
        else:
            print(f"{name:<6}{value:<11.5g} ({better} is better)")


def _save(path: Path, X: np.ndarray, F: np.ndarray) -> None:
    header = [f"{letter}{i + 1}" for letter, part in (("x", X), ("f", F)) for i in range(part.shape[1])]
    np.savetxt(path, np.hstack([X, F]), fmt="%.17g", delimiter=",", header=",".join(header), comments="")
