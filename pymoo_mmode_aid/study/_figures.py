"""The report's figures. They are built without pyplot, so they need no display and leave no state."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, MaxNLocator, NullLocator

from ..plotting import COLOURS, plain

if TYPE_CHECKING:
    import pandas as pd

PANELS_PER_FIGURE = 12

# Markers and dashes repeat at other periods than the colours.
_MARKERS = ("s", "^", "D", "v", "P", "X", "*")
_DASHES = ("-", "--", ":", "-.")
_MAX_LABEL = 30
_PANEL_WIDTH, _PANEL_HEIGHT = 3.1, 2.45


def _fitted(label: str) -> str:
    """Return a label short enough to fit, that matplotlib will not read as mathematics."""
    if len(label) > _MAX_LABEL:
        label = f"{label[: _MAX_LABEL // 2]}…{label[1 - _MAX_LABEL // 2 :]}"
    return plain(label)


def _styles(algorithms: Sequence[str], baseline: str) -> dict[str, dict[str, Any]]:
    styles = {baseline: {"color": "black", "marker": "o", "linewidth": 1.8, "markersize": 4, "zorder": 3}}
    for i, name in enumerate(name for name in algorithms if name != baseline):
        lap, colour = divmod(i, len(COLOURS))
        styles[name] = {
            "color": COLOURS[colour],
            "marker": _MARKERS[i % len(_MARKERS)],
            "linestyle": _DASHES[lap % len(_DASHES)],
            "markerfacecolor": "white" if lap % 2 else COLOURS[colour],
            "linewidth": 1.1,
            "markersize": 4.5,
        }
    return styles


def convergence_figure(
    curves: "pd.DataFrame", metric: str, problems: Sequence[str], algorithms: Sequence[str], baseline: str
) -> Figure:
    """Return a panel per problem with each algorithm's curve of `metric` over ``n_evaluated``."""
    n_columns = min(len(problems), 4 if len(problems) > 9 else 3 if len(problems) != 4 else 2)
    n_rows = math.ceil(len(problems) / n_columns)
    width = max(_PANEL_WIDTH * n_columns, 5.0)
    longest = max(len(_fitted(name)) for name in algorithms)
    n_legend_columns = max(1, min(len(algorithms), int(width / (0.85 + 0.085 * longest))))
    legend_height = 0.2 + 0.22 * math.ceil(len(algorithms) / n_legend_columns)
    height = _PANEL_HEIGHT * n_rows + legend_height + 0.35
    figure = Figure(figsize=(width, height))
    # Margins in inches: an automatic layout would take most of the report's time.
    margins = {"left": 0.8 / width, "right": 1 - 0.2 / width, "top": 1 - 0.65 / height}
    grid = figure.add_gridspec(
        n_rows, n_columns, bottom=(legend_height + 0.5) / height, wspace=0.27, hspace=0.38, **margins
    )
    styles = _styles(algorithms, baseline)
    for index, problem in enumerate(problems):
        axes = figure.add_subplot(grid[index])
        _draw_curves(axes, curves[curves["problem"] == problem], metric, styles)
        axes.set_title(_fitted(problem), fontsize=10)
        if index % n_columns == 0:
            axes.set_ylabel(metric.upper())
        if index + n_columns >= len(problems):
            axes.set_xlabel("Evaluations")
    figure.suptitle(f"Median {metric.upper()} over the seeds (smaller is better)", y=1 - 0.1 / height)
    legend = figure.legend(
        [Line2D([], [], **style) for style in styles.values()],
        ["label"] * len(styles),  # set below: matplotlib would drop one that starts with an underscore
        loc="lower center",
        ncols=n_legend_columns,
        frameon=False,
        fontsize=9,
        handlelength=3,
    )
    for text, name in zip(legend.get_texts(), styles, strict=True):
        text.set_text(_fitted(name))
    return figure


def _draw_curves(
    axes: Any, curves: "pd.DataFrame", metric: str, styles: Mapping[str, dict[str, Any]]
) -> None:
    values = curves[metric].dropna()
    if values.empty:
        axes.text(0.5, 0.5, "nothing to score", ha="center", va="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    for place, (name, style) in enumerate(styles.items()):
        curve = curves[curves["algorithm"] == name]
        # Staggered markers keep coinciding curves apart; a lone point needs its marker to be seen.
        every = (place % 3, 3) if len(styles) > 4 and curve[metric].notna().all() else None
        axes.plot(curve["n_evaluated"].to_numpy(), curve[metric].to_numpy(), markevery=every, **style)
    if values.min() > 0 and (spread := values.max() / values.min()) > 4:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if spread < 100 else (1,)))
        axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.4g}"))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.set_xlim(left=0)
    axes.tick_params(labelsize=8)
    axes.grid(color="0.9")
    axes.spines[["top", "right"]].set_visible(False)


def ranks_figure(ranks: "pd.DataFrame", baseline: str) -> Figure:
    """Return a panel of bars for each column of `ranks`, whose rows are algorithms."""
    figure = Figure(figsize=(10, 1.3 + 0.28 * len(ranks)), layout="constrained")
    rows = np.arange(len(ranks))
    colours = ["black" if name == baseline else COLOURS[0] for name in ranks.index]
    panels = figure.subplots(1, ranks.shape[1], sharey=True, squeeze=False)[0]
    for axes, title in zip(panels, ranks.columns, strict=True):
        axes.bar_label(axes.barh(rows, ranks[title], color=colours), fmt="%.2f", padding=2, fontsize=8)
        axes.set(title=title, xlim=(0, 1.2 * len(ranks)), ylim=(len(ranks) - 0.4, -0.6))
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_yticks(rows, [_fitted(name) for name in ranks.index])
    figure.supxlabel("Mean rank over the problems (1 is best; the baseline is black)", fontsize=10)
    return figure
