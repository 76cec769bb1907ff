"""Figures on matplotlib. Each function draws on the axes it is given, or on new ones, and returns them."""

from ._history import plot_history
from ._map import plot_map
from ._ranges import plot_ranges
from ._spaces import plot_decision_space, plot_objective_space, plot_subsets
from ._spaces import side_by_side as side_by_side
from ._style import COLOURS as COLOURS
from ._style import plain as plain
from ._style import subset_style as subset_style

__all__ = [
    "plot_decision_space",
    "plot_history",
    "plot_map",
    "plot_objective_space",
    "plot_ranges",
    "plot_subsets",
]
