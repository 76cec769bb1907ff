"""What the figures share: axes, colours, markers and legends."""

import math
from typing import Any

from matplotlib.axes import Axes

# Okabe and Ito's colour-blind safe palette, without its yellow and black.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
# Seven markers against six colours: both change from one subset to the next, and 42 pairs differ.
_MARKERS = ("o", "s", "^", "D", "v", "P", "X")
_DASHES = ("-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)), (0, (8, 3)), (0, (1, 3)))
REFERENCE = "#CCCCCC"
STRAY = "#555555"
MAX_STYLES = len(COLOURS) * len(_MARKERS)

_LEGEND_ROWS = 16


def subset_style(label: int) -> tuple[str, str, Any]:
    """Return the colour, marker and dash pattern of a subset."""
    return COLOURS[label % len(COLOURS)], _MARKERS[label % len(_MARKERS)], _DASHES[label % len(_DASHES)]


def plain(text: str) -> str:
    """Return a user's name in a form that matplotlib will not read as mathematics."""
    return str(text).replace("$", r"\$")


def new_figure(width: float, height: float) -> Any:
    """Return a pyplot figure. Only callers who bring no axes need pyplot."""
    import matplotlib.pyplot as plt

    return plt.figure(figsize=(width, height), layout="constrained")


def axes_or_new(ax: Axes | None, three_d: bool = False) -> Any:
    """Return `ax` if it is one matplotlib Axes, or those of a new figure for None."""
    if ax is None:
        return new_figure(7.5, 5).add_subplot(projection="3d" if three_d else None)
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes, got a {type(ax).__name__}.")
    return ax


def legend_beside(ax: Any, *others: Any) -> None:
    """Put a legend to the right of `ax`, which also has the entries that only `others` have."""
    entries: dict[str, Any] = {}
    for source in (*others, ax):
        handles, labels = source.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    ax.legend(
        entries.values(),
        entries.keys(),
        loc="center left",
        bbox_to_anchor=(1.15 if ax.name == "3d" else 1, 0.5),
        borderaxespad=1,  # unlike a share of the axes' width, this stays put while the layout is made
        ncols=math.ceil(len(entries) / _LEGEND_ROWS),
        fontsize="small",
        frameon=False,
        columnspacing=1,
        handletextpad=0.4,
    )
