"""Subset numbers that keep clear of the markers and of each other."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.patheffects import withStroke
from matplotlib.text import Text
from scipy.spatial import KDTree

from .._numerics.sampling import spread_sample

_ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
# In typographic points, as are all lengths here: the places tried around a design.
_STEPS = np.concatenate([r * np.column_stack([np.sin(_ANGLES), np.cos(_ANGLES)]) for r in (9, 11, 14, 19)])
_MAX_ANCHORS = 24
# A place costs its distance from its subset, plus these per point by which it misses a requirement.
_OVERLAP_COST, _AMBIGUITY_COST, _OFF_CENTRE_COST = 100, 3, 0.1
_LEAD = 6  # how much nearer a number should be to its own subset than to any other


class SubsetNumbers(Artist):
    """Writes each subset's number beside its markers.

    Where there is room depends on the figure's size, the limits and the 3-D view, so this artist moves the
    numbers each time the axes are drawn. Where another subset is about as near, it adds a pointing line.
    """

    zorder = 5.9  # just before the numbers

    def __init__(self, ax: Any, markers: Mapping[int, PathCollection]) -> None:
        super().__init__()
        self._markers = list(markers.values())
        style: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": "small", "zorder": 6}
        halo = [withStroke(linewidth=2, foreground=ax.get_facecolor())]  # against grid lines
        self._texts = [
            Text(0.5, 0.5, str(number), transform=ax.transAxes, path_effects=halo, in_layout=False, **style)
            for number in markers
        ]
        self.set_in_layout(False)
        for artist in (self, *self._texts):
            ax.add_artist(artist)

    def draw(self, renderer: Any) -> None:
        ax: Any = self.axes
        pixels = renderer.points_to_pixels(1)
        low, high = ax.bbox.get_points() / pixels

        def in_view(markers: PathCollection) -> np.ndarray:
            offsets = np.ma.filled(markers.get_offsets(), np.nan)
            points = markers.get_offset_transform().transform(offsets) / pixels
            return points[((low <= points) & (points <= high)).all(axis=1) & markers.get_visible()]

        by_radius = defaultdict(list)
        for markers in ax.collections:
            if isinstance(markers, PathCollection):
                # 0.7 of the width reaches the corners of a square.
                by_radius[0.7 * np.sqrt(markers.get_sizes().max(initial=0))].append(in_view(markers))
        taken = [(KDTree(np.vstack(parts)), radius) for radius, parts in by_radius.items()]
        subsets = [in_view(markers) for markers in self._markers]
        designs = np.vstack(subsets)
        owners = np.repeat(np.arange(len(subsets)), [len(own) for own in subsets])

        pointers = []
        for i, (text, own) in enumerate(zip(self._texts, subsets, strict=True)):
            text.set_alpha(1 if len(own) else 0)  # `visible` stays the caller's
            if not len(own) or not text.get_visible():
                continue
            radius = np.hypot(*text.get_window_extent(renderer).size) / pixels / 2
            places = (own[spread_sample(len(own), _MAX_ANCHORS), None] + _STEPS).reshape(-1, 2)
            room = np.minimum(places - low, high - places).min(axis=1)
            for tree, reach in taken:
                room = np.minimum(room, tree.query(places)[0] - reach)
            to_own, nearest = KDTree(own).query(places)
            to_others = KDTree(designs[owners != i]).query(places)[0]
            cost = (
                to_own
                + _OVERLAP_COST * np.maximum(radius - room, 0)
                + _AMBIGUITY_COST * np.maximum(to_own + _LEAD - to_others, 0)
                + _OFF_CENTRE_COST * np.linalg.norm(places - own.mean(axis=0), axis=1)
            )
            best = cost.argmin()
            place, design = places[best], own[nearest[best]]
            text.set_position((place - low) / (high - low))
            taken.append((KDTree([place]), radius))
            if to_others[best] < to_own[best] + _LEAD and to_own[best] > radius:
                start = place + (design - place) * 0.8 * radius / to_own[best]
                pointers.append(np.array([start, design]) * pixels)
        LineCollection(pointers, colors="black", linewidths=0.6, figure=ax.figure).draw(renderer)
