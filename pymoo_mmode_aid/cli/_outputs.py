"""The files that ``mmode-aid run`` writes."""

import argparse
import csv
import io
import itertools
from pathlib import Path
from typing import Any

import numpy as np

from .._files import csv_text, write_whole
from ..evaluation import is_journal
from ..explorer import check_installed
from ..problems import MapProblem
from ..subsets import Subsets
from ..variables import DesignSpace
from ._options import writable

_PLOT_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def add_outputs(parser: argparse.ArgumentParser) -> None:
    """Add the options that name the files of a result."""
    parser.add_argument("-o", "--output", type=Path, metavar="CSV", help="save X and F, one solution per row")
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help="draw the families in both spaces, as .png, .pdf, .svg or .jpg",
    )
    parser.add_argument(
        "--explore", type=Path, metavar="PAGE", help="save an interactive page of the families, as .html"
    )


def check_outputs(arguments: argparse.Namespace) -> None:
    """Refuse files that cannot be written, before a run is spent on them."""
    paths = {name: getattr(arguments, name) for name in ("plot", "output", "explore", "journal")}
    paths = {name: writable(path) for name, path in paths.items() if path}
    vars(arguments).update(paths)
    for (first, path), (second, other) in itertools.combinations(paths.items(), 2):
        if path.resolve() == other.resolve():
            raise ValueError(f"--{first} and --{second} name the same file, {path}.")
    for name, path in paths.items():
        if name != "journal" and is_journal(path):
            raise ValueError(f"--{name} would overwrite the journal {path}.")
    if arguments.plot and arguments.plot.suffix.lower() not in _PLOT_SUFFIXES:
        suffixes = ", ".join(_PLOT_SUFFIXES)
        raise ValueError(f"Cannot draw {arguments.plot}: its name must end in one of {suffixes}.")
    if arguments.explore:
        check_installed()


def save_table(path: Path, designs: Any, F: np.ndarray, problem: Any) -> None:
    """Save the user's names and values of the variables, and the objectives as f1, f2 and so on."""
    if getattr(problem, "vars", None) is not None:
        space = DesignSpace.from_designs(designs, problem)
        columns = space.columns(space.encode(designs))
    else:
        names = problem.vtype if isinstance(problem.vtype, dict) else (f"x{i + 1}" for i in itertools.count())
        columns = dict(zip(map(str, names), np.asarray(designs, dtype=float).T, strict=False))
    for i, values in enumerate(F.T):
        name = f"f{i + 1}"
        while name in columns:
            name += "_"
        columns[name] = values
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(csv_text, columns))
    writer.writerows(zip(*(map(_cell, values.tolist()) for values in columns.values()), strict=True))
    write_whole(path, text.getvalue())


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, int | np.number):
        return str(value)
    return csv_text(getattr(value, "__name__", None) or str(value))


def save_plot(path: Path, subsets: Subsets) -> None:
    """Save the figure without pyplot, so that no display is needed."""
    from matplotlib.figure import Figure

    from ..plotting import plot_map, plot_objective_space, plot_subsets, side_by_side

    figure = Figure(layout="constrained")
    left, right = side_by_side(subsets, figure)
    if isinstance(subsets.problem, MapProblem):
        plot_map(subsets, left)
        plot_objective_space(subsets, right, legend=False)
    else:
        plot_subsets(subsets, (left, right))
    image = io.BytesIO()
    figure.savefig(image, format=path.suffix[1:].lower(), dpi=150)
    write_whole(path, image.getvalue())
