"""Drawing one space, as a scatter plot or in parallel coordinates."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from .._families.subsets import Subsets, family_title
from .._numerics.sampling import spread_sample
from .._numerics.scaling import to_unit
from ._numbers import SubsetNumbers
from ._scales import Scale
from ._style import MAX_STYLES, REFERENCE, STRAY, plain, subset_style

_REFERENCE_LABEL = "true optima"
_MAX_REFERENCE_POINTS = 10_000
_MAX_LINES = 300
_MAX_TITLE = 34
_MAX_NAMED = 12  # families; a legend with more needs two columns, and has no room for names
_MAX_AXES_WITH_LIMITS = 8


@dataclass(frozen=True)
class Panel:
    """The rows of a result in one space, with what is drawn under and over them.

    `chosen` holds the points to ring, and `scales` says how each column is shown. `numbered` writes each
    subset's number beside it in a scatter plot, unless there are more subsets than styles. `max_ink` shrinks
    the markers of a subset that would together cover more square points, so that what is under them shows.
    """

    subsets: Subsets
    values: np.ndarray
    scales: Sequence[Scale]
    reference: np.ndarray | None
    chosen: np.ndarray
    chosen_labels: np.ndarray
    numbered: bool = False
    max_ink: float = np.inf

    def draw(self, ax: Any) -> None:
        """Draw a scatter plot if the axes have room for every column, else parallel coordinates."""
        n = self.values.shape[1]
        if ax.name == "3d" and n != 3:
            raise ValueError(f"3-D axes need three columns, but this space has {n}.")
        if n <= 2:
            self._scatter(ax)
        elif ax.name == "3d":
            self._positioned()._scatter(ax)
        else:
            self._positioned()._parallel(ax)

    def _positioned(self) -> "Panel":
        """Return the panel in positions, for axes that have no logarithmic scale of their own."""

        def positions(rows: np.ndarray) -> np.ndarray:
            return np.column_stack([scale.position(x) for scale, x in zip(self.scales, rows.T, strict=True)])

        return replace(
            self,
            values=positions(self.values),
            scales=[s if s.view is None else replace(s, view=s.position(s.view)) for s in self.scales],
            reference=None if self.reference is None else positions(self.reference),
            chosen=positions(self.chosen),
        )

    def _mark_axes(self, ax: Any) -> None:
        for letter, scale in zip("xyz", self.scales, strict=False):
            if scale.logarithmic and ax.name != "3d":
                ax.set(**{f"{letter}scale": "log"})
                scale.mark_gap_on_log_axis(getattr(ax, f"{letter}axis"))
            else:
                scale.mark(getattr(ax, f"{letter}axis"))
            if scale.view is not None and getattr(ax, f"get_autoscale{letter}_on")():
                if ax.name == "3d":
                    limits = np.append(getattr(ax, f"get_{letter}lim")(), scale.view)
                    getattr(ax, f"set_{letter}lim")(limits.min(), limits.max(), auto=None)
                else:
                    corners = np.column_stack([scale.view, scale.view])
                    ax.update_datalim(corners, updatex=letter == "x", updatey=letter == "y")
                    ax.autoscale_view()

    def _label(self, subset: Any) -> str:
        hidden = "_" if subset.label >= MAX_STYLES else ""
        title = textwrap.shorten(family_title(self.subsets, subset.label), _MAX_TITLE, placeholder=" ...)")
        title = title if len(self.subsets) <= _MAX_NAMED else str(subset.label)
        return f"{hidden}family {plain(title)}{', local' if subset.local else ''}"

    def _scatter(self, ax: Any) -> None:
        values, reference, chosen = self.values, self.reference, self.chosen
        names = [scale.name for scale in self.scales]
        if values.shape[1] == 1:
            values, reference = np.column_stack([values, self.subsets.labels]), None
            chosen = np.column_stack([chosen, self.chosen_labels])
            names.append("family")
            ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        flat = {"depthshade": False} if ax.name == "3d" else {}
        if flat:
            ax.computed_zorder = False  # or the reference would hide the designs within it
        if reference is not None:
            shown = reference[spread_sample(len(reference), _MAX_REFERENCE_POINTS)]
            ax.scatter(*shown.T, s=14, color=REFERENCE, lw=0, label=_REFERENCE_LABEL, rasterized=True, **flat)
        size = float(np.clip(8000 / (self.subsets.labels >= 0).sum(), 4, 22))
        markers = {}
        for subset in self.subsets:
            colour, marker, _ = subset_style(subset.label)
            fill = {"facecolors": "none", "lw": 0.9} if subset.local else {"facecolors": colour, "lw": 0}
            area = float(np.clip(self.max_ink / len(subset.rows), 4, size))
            style = {"s": area, "marker": marker, "edgecolors": colour, "zorder": 2, **fill, **flat}
            markers[subset.label] = ax.scatter(*values[subset.rows].T, label=self._label(subset), **style)
        if len(self.subsets.strays):
            cross = {"s": size, "color": STRAY, "marker": "x", "lw": 0.9, "zorder": 2}
            halo = [withStroke(linewidth=1.8, foreground="white")]  # a stray may lie on a map's black site
            ax.scatter(*values[self.subsets.strays].T, label="stray", path_effects=halo, **cross, **flat)
        if len(self.chosen):
            ring = {"s": 130, "facecolors": "none", "edgecolors": "black", "lw": 1.3, "zorder": 5}
            ax.scatter(*chosen.T, label="alternative", **ring, **flat)
        ax.set(**{f"{axis}label": plain(name) for axis, name in zip("xyz", names, strict=False)})
        if self.numbered and 0 < len(markers) <= MAX_STYLES:
            SubsetNumbers(ax, markers)
            if not flat:
                ax.margins(0.08)
        if flat:
            ax.set_box_aspect(None, zoom=0.88)  # leaves room for the third label
            ax.locator_params(nbins=5)
        self._mark_axes(ax)

    def _parallel(self, ax: Any) -> None:
        n = self.values.shape[1]
        shown = np.append(np.flatnonzero(self.subsets.labels >= 0), self.subsets.strays)
        views = np.column_stack(
            [self.values[shown[[0, 0]], i] if s.view is None else s.view for i, s in enumerate(self.scales)]
        )
        parts = (self.values[shown], self.reference, self.chosen, views)
        everything = np.vstack([part for part in parts if part is not None])
        names = [scale.name for scale in self.scales]
        low, high = everything.min(axis=0), everything.max(axis=0)

        def lines(rows: np.ndarray, **style: Any) -> None:
            heights = to_unit(rows[spread_sample(len(rows), _MAX_LINES)], low, high)
            ax.add_collection(LineCollection([np.column_stack([range(n), y]) for y in heights], **style))

        if self.reference is not None:
            lines(self.reference, color=REFERENCE, lw=2, label=_REFERENCE_LABEL)
        for subset in self.subsets:
            colour, marker, dashes = subset_style(subset.label)
            lines(self.values[subset.rows], color=colour, lw=0.6, alpha=0.4, linestyle=dashes)
            # The representative carries the marker, and stands for the subset in the legend.
            style = {"color": colour, "marker": marker, "linestyle": dashes, "mec": "black", "mew": 0.6}
            fill = "white" if subset.local else colour
            ax.plot(
                to_unit(self.values[subset.row], low, high),
                label=self._label(subset),
                mfc=fill,
                zorder=4,
                **style,
            )
        if len(self.subsets.strays):
            lines(self.values[self.subsets.strays], color=STRAY, lw=0.5, linestyle=":", label="stray")
        if len(self.chosen):
            lines(self.chosen, color="black", lw=1.5, label="alternative", zorder=5)

        few = n <= _MAX_AXES_WITH_LIMITS
        ax.set_xticks(range(n), [plain(name) for name in names], fontsize="medium" if few else "x-small")
        if not few:
            ax.tick_params(axis="x", labelrotation=90)
        elif sum(map(len, names)) > 40:
            ax.tick_params(axis="x", labelrotation=20)
        ax.set(
            xlim=(-0.4, n - 0.6), ylim=(-0.1, 1.1), yticks=[0, 0.5, 1], ylabel="share of each axis's range"
        )
        ax.grid(axis="x")
        halo = [withStroke(linewidth=2.5, foreground="white")]
        for i, scale in enumerate(self.scales):
            if few or scale.gap:
                ax.text(i, -0.025, scale.text(low[i]), ha="center", va="top", fontsize="small")
        for i, scale in enumerate(self.scales if few else []):
            if high[i] > low[i]:
                ax.text(i, 1.025, scale.text(high[i]), ha="center", va="bottom", fontsize="small")
            if scale.options is not None:  # name the options in between, as far as designs use them
                used = np.setdiff1d(self.values[shown, i], [low[i], high[i]])
                for code in used[spread_sample(len(used), _MAX_AXES_WITH_LIMITS)]:
                    height = (code - low[i]) / (high[i] - low[i])
                    ax.text(i + 0.05, height, scale.text(code), fontsize="small", path_effects=halo, zorder=6)
