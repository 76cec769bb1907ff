"""A result in decision space and in objective space, one colour and marker per family."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._checks import check_flag, check_points
from .._decide.alternatives import Alternatives, codes_of
from .._families.subsets import Subsets, as_subsets, designs_of, likeness_of
from ..indicators import _reference_of
from ._panel import Panel
from ._scales import Scale, set_idle_apart, variable_scales
from ._style import COLOURS, axes_or_new, legend_beside, new_figure

# The axis of a single objective shows at least this share of the unit that `alternatives` measures it in.
_LEAST_OBJECTIVE_VIEW = 0.05


def plot_subsets(
    res: Any, axes: Sequence[Axes] | None = None, *, reference: bool = True, legend: bool = True
) -> tuple[Axes, Axes]:
    """Draw decision space and objective space side by side.

    Two columns give a scatter plot, three a 3-D one, and more give parallel coordinates, as do three
    on flat axes. Locally optimal families have hollow markers. Where colours repeat, a scatter plot of
    decision space also numbers the families.

    Parameters
    ----------
    res : pymoo Result, Subsets or Alternatives
        What to draw. Alternatives are ringed among their families.
    axes : pair of Axes, optional
        Where to draw; a new figure by default.
    reference : bool
        Draw the problem's true Pareto set and front underneath, if they are known.
    legend : bool
        Put a legend to the right of the second axes.

    Returns
    -------
    pair of Axes
    """
    reference, legend = check_flag("reference", reference), check_flag("legend", legend)
    if axes is not None and np.shape(np.asarray(axes, dtype=object)) != (2,):
        raise TypeError("axes must be a pair of matplotlib Axes, such as plt.subplots(1, 2) makes.")
    subsets, chosen = read(res)
    panels = decision_panel(subsets, chosen, reference), _objective_panel(subsets, chosen, reference)
    left, right = map(axes_or_new, side_by_side(subsets) if axes is None else axes)
    for panel, ax, title in zip(panels, (left, right), ("Decision space", "Objective space"), strict=True):
        panel.draw(ax)
        ax.set_title(title)
    if legend:
        legend_beside(right, left)
    return left, right


def plot_decision_space(
    res: Any, ax: Axes | None = None, *, reference: bool | ArrayLike = True, legend: bool = True
) -> Axes:
    """Draw the left half of `plot_subsets`, and return the axes. `reference` may also be your own set."""
    return _alone(decision_panel(*read(res), reference), ax, legend)


def plot_objective_space(
    res: Any, ax: Axes | None = None, *, reference: bool | ArrayLike = True, legend: bool = True
) -> Axes:
    """Draw the right half of `plot_subsets`, and return the axes. `reference` may also be your own front."""
    return _alone(_objective_panel(*read(res), reference), ax, legend)


def side_by_side(subsets: Subsets, figure: Any = None) -> list[Axes]:
    """Add the axes that suit the two spaces to `figure`, or to a new one."""
    size = (12.5 if len(subsets) > 12 else 11.5, 4.6)
    figure = new_figure(*size) if figure is None else figure
    figure.set_size_inches(size)
    return [
        figure.add_subplot(1, 2, position, projection="3d" if len(names) == 3 else None)
        for position, names in enumerate((subsets.variable_names, subsets.objective_names), start=1)
    ]


def read(res: Any) -> tuple[Subsets, Alternatives | None]:
    """Return the subsets to draw and the alternatives to ring."""
    return (res.subsets, res) if isinstance(res, Alternatives) else (as_subsets(res), None)


def decision_panel(subsets: Subsets, chosen: Alternatives | None, reference: bool | ArrayLike) -> Panel:
    """Return decision space, in the codes of the design space."""
    designs = designs_of(subsets)
    space, codes = designs.space, designs.codes
    known = _reference(subsets, "set", reference, space.n_var)
    shown = np.append(np.flatnonzero(subsets.labels >= 0), subsets.strays)
    scales = variable_scales(space, subsets.variable_names, codes[shown], designs.bounded, space.n_var > 3)
    rings = codes[:0] if chosen is None else codes_of(chosen)
    if space.has_conditions:
        parts = (codes, rings, codes[:0] if known is None else known)
        scales, (codes, rings, moved) = set_idle_apart(space, scales, *parts)
        known = None if known is None else moved
    return Panel(subsets, codes, scales, known, rings, _labels(chosen), numbered=len(subsets) > len(COLOURS))


def _objective_panel(subsets: Subsets, chosen: Alternatives | None, reference: bool | ArrayLike) -> Panel:
    known = _reference(subsets, "front", reference, subsets.F.shape[1])
    if known is not None and isinstance(reference, bool | np.bool_):
        known = known * designs_of(subsets).signs
    rings = subsets.F[:0] if chosen is None else chosen.F
    scales = [Scale(name) for name in subsets.objective_names]
    if len(scales) == 1:  # equal optima differ only by noise
        view = subsets[0].f + _LEAST_OBJECTIVE_VIEW * likeness_of(subsets).scale * [-0.5, 0.5]
        scales = [Scale(scales[0].name, view)]
    return Panel(subsets, subsets.F, scales, known, rings, _labels(chosen))


def _labels(chosen: Alternatives | None) -> np.ndarray:
    return np.array([item.subset for item in chosen or ()], dtype=int)


def _reference(subsets: Subsets, part: str, reference: Any, n_columns: int) -> np.ndarray | None:
    space = designs_of(subsets).space

    def checked(points: Any) -> np.ndarray:
        if part == "set" and (space.uses_dicts or not space.is_plain):
            points = space.encode(points)
        return check_points("reference", points, n_columns)

    if not isinstance(reference, bool | np.bool_):
        return None if reference is None else checked(reference)
    if not reference or subsets.problem is None:
        return None
    try:
        return checked(_reference_of(subsets.problem, part, any(subset.local for subset in subsets)))
    except ValueError:  # most problems do not know theirs
        return None


def _alone(panel: Panel, ax: Axes | None, legend: bool) -> Axes:
    legend = check_flag("legend", legend)
    axes = axes_or_new(ax, three_d=panel.values.shape[1] == 3)
    panel.draw(axes)
    if legend:
        legend_beside(axes)
    return axes
