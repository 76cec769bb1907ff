"""The map problem's sites, with a result among them."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._checks import check_flag
from ..problems import MapProblem
from ._spaces import decision_panel, read
from ._style import axes_or_new, legend_beside, plain

_SITE_MARKERS = ("s", "^", "o", "*", "D", "p", "v")
_SITE_FILLS = ("black", "white", "#999999")


def plot_map(res: Any, ax: Axes | None = None, *, reference: bool = True, legend: bool = True) -> Axes:
    """Draw the sites of a `MapProblem` in black, white and grey, and the regions found in colour.

    Sites do not cover designs, and each region has its number, so that a small one is not missed.

    Parameters
    ----------
    res : MapProblem, or a pymoo Result, Subsets or Alternatives of one
        A problem alone gives the bare map.
    ax : Axes, optional
        Where to draw; a new figure by default.
    reference : bool
        Shade the true Pareto regions under a result.
    legend : bool
        Put a legend to the right of the map.

    Returns
    -------
    Axes
    """
    reference, legend = check_flag("reference", reference), check_flag("legend", legend)
    panel = None if isinstance(res, MapProblem) else decision_panel(*read(res), reference)
    problem = res if panel is None else panel.subsets.problem
    if not isinstance(problem, MapProblem):
        raise ValueError(
            "plot_map needs a MapProblem or a result of one. "
            "For plain arrays, pass find_subsets(X, F, problem=problem)."
        )
    axes = axes_or_new(ax)
    axes.set(xlabel="x1", ylabel="x2")
    if panel is not None:
        replace(panel, numbered=True, max_ink=2200).draw(axes)
    for i, (kind, sites) in enumerate(problem.sites.items()):
        marker, fill = _SITE_MARKERS[i % len(_SITE_MARKERS)], _SITE_FILLS[i % len(_SITE_FILLS)]
        style = {"s": 150 if marker == "*" else 65, "marker": marker, "edgecolors": "black", "lw": 0.8}
        # A whole region may lie within a marker's width of a site, so only the outline goes over the designs.
        axes.scatter(*sites.T, facecolors=fill, label=plain(kind), zorder=1.5, **style)
        axes.scatter(*sites.T, facecolors="none", zorder=3, **style)
    axes.update_datalim(np.array([problem.xl, problem.xu]))
    axes.margins(0.05)
    axes.autoscale_view()
    axes.set_aspect("equal")
    if legend:
        legend_beside(axes)
    return axes
