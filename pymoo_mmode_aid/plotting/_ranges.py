"""The answer of `ranges` as bars between the variables' bounds."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._decide.question import question_of
from .._decide.ranges import Range, Ranges, shown_families
from .._families.printing import cell
from .._families.subsets import family_title
from ..variables import DesignSpace
from ._style import COLOURS, REFERENCE, STRAY, axes_or_new, new_figure, plain, subset_style

_MAX_ROWS = 40
_HEIGHT = 0.56  # of a variable's bars together, as a share of its row
_MAX_LABELLED = 8  # options


def plot_ranges(found: Ranges, ax: Axes | None = None, *, legend: bool = True) -> Axes:
    """Draw a bar for each variable and family between the variable's bounds, and mark the best design.

    Options are drawn as squares, and the whole range is written on the right. Of over 40 variables, those
    that do not rest on their lower bound come first, and only 40 are drawn.

    Parameters
    ----------
    found : Ranges
        What `ranges` returned, or one of its `families`.
    ax : Axes, optional
        Where to draw; a new figure by default.
    legend : bool
        Put a legend below the axes.

    Returns
    -------
    Axes
    """
    question = question_of(found)
    if not isinstance(found, Ranges) or question is None:
        raise TypeError(f"found must be what ranges returned, got a {type(found).__name__}.")
    if not found:
        raise ValueError(f"There is no range to draw. {found}")
    space, parts = question.space, _parts(found)
    rows = list(zip(found, (span.start for span in space.spans), strict=True))
    if len(rows) > _MAX_ROWS:
        rows.sort(key=lambda row: not _places(space, row[1], found[row[0]]).any())
        rows = rows[:_MAX_ROWS]
    height = 1.5 + len(rows) * min(0.25 + 0.09 * len(parts), 0.8)
    axes = axes_or_new(new_figure(8, height).add_subplot() if ax is None else ax)
    best = found.best._codes if found.best else None
    thickness = _HEIGHT / len(parts)
    for y, (name, i) in enumerate(rows):
        if space.arranged[i]:
            continue
        axes.plot([0, 1], [y, y], color=REFERENCE, linewidth=1, zorder=0)
        for k, (part, label, colour) in enumerate(parts):
            _draw(
                axes, space, i, part[name], y + (k + 0.5) * thickness - _HEIGHT / 2, thickness, label, colour
            )
        if best is not None and space.active(best)[i]:
            x = _share(space, i, best[i])
            axes.plot(
                [x, x], [y - 0.7 * _HEIGHT, y + _HEIGHT / 2], "k-v", lw=1, markevery=[0], label="best design"
            )
        if (options := space.options[i]) is not None and len(options) <= _MAX_LABELLED:
            for code, option in enumerate(options):
                x, style = _share(space, i, code), {"va": "top", "fontsize": "x-small", "color": STRAY}
                side = {0.0: "left", 1.0: "right"}.get(float(x), "center")
                axes.text(x, y + _HEIGHT / 2, plain(cell(option)), ha=side, **style)
    ends = ("lower bound", "upper bound") if question.designs.bounded else ("least given", "greatest given")
    axes.set(xlim=(-0.025, 1.025), ylim=(len(rows) - 0.4, -0.6))
    axes.set_xticks([0, 1], ends)
    axes.set_yticks(range(len(rows)), [plain(name) for name, _ in rows])
    right = axes.secondary_yaxis("right")
    right.set_yticks(range(len(rows)), [plain(found[name]._text) for name, _ in rows])
    for side in (axes, right):
        side.tick_params(axis="y", length=0)
    more = f"\n{len(rows)} of {len(found):,} variables" * (len(rows) < len(found))
    axes.set_title(plain(str(found).partition("\n")[0] + more), fontsize="medium", wrap=True)
    handles, labels = axes.get_legend_handles_labels()
    if legend and (entries := dict(zip(labels, handles, strict=True))):
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 2.2}
        axes.legend(
            entries.values(), entries, ncols=min(len(entries), 3), frameon=False, fontsize="small", **place
        )
    return axes


def _parts(found: Ranges) -> list[tuple[Ranges, str, str]]:
    """Return the ranges that get a bar, each with its label and colour."""
    families = shown_families(found)
    if not 0 < len(families) <= 2 * len(COLOURS):
        return [(found, "_all", subset_style(found.subset or 0)[0])]
    parts = [
        (
            part,
            plain(f"family {family_title(found.subsets, part.subset or 0)}"),
            subset_style(part.subset or 0)[0],
        )
        for part in families
    ]
    is_all = sum(part.n_designs for part in families) == found.n_designs
    return parts if is_all else [(found, "all designs", STRAY), *parts]


def _share(space: DesignSpace, i: int, codes: Any) -> Any:
    """Return how far codes of variable `i` are along the way from its lower to its upper bound."""
    scale = np.log if space.logarithmic[i] else np.asarray
    low, high = scale(space.xl[i]), scale(space.xu[i])
    return (scale(codes) - low) / (high - low) if high > low else 0.5 + 0 * np.asarray(codes)


def _places(space: DesignSpace, i: int, found: Range) -> np.ndarray:
    """Return the places of a variable's options, or else of its two ends."""
    return _share(space, i, np.array(found._codes, dtype=float))


def _draw(
    ax: Any, space: DesignSpace, i: int, found: Range, y: float, thickness: float, label: str, colour: str
) -> None:
    places = _places(space, i, found)
    if found.options is not None:
        ax.plot(places, np.full(len(places), y), "s", color=colour, markersize=min(36 * thickness, 9))
    elif len(places):
        low, high = places
        pieces = [(low, high - low)] if low <= high else [(0, high), (low, 1 - low)]  # across an angle's seam
        # The edge keeps a range in sight that is a single value.
        ax.broken_barh(
            pieces, (y - 0.4 * thickness, 0.8 * thickness), color=colour, linewidth=1.5, label=label
        )
