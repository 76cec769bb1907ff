"""How one variable or objective is laid out along an axis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator

from ..variables import DesignSpace
from ._style import plain

_MAX_TICKS = 12
_MAX_LABEL = 16
# Each axis shows at least this share of its bounds, relative to the variable that spreads most.
_LEAST_VIEW = 0.25
# Without bounds, it shows at least this share of the size of its values.
_LEAST_RELATIVE_VIEW = 0.05
_IDLE_MARGIN = 0.2  # of the bounds' range: how far below them an idle variable is drawn


@dataclass(frozen=True)
class Scale:
    """An axis. `view` holds two codes that it must include, and `options` the values of codes 0, 1, ...

    `gap` holds the position that means "does not apply", and the least one that is a number.
    """

    name: str
    view: np.ndarray | None = None
    options: Any = None
    whole: bool = False
    logarithmic: bool = False
    gap: tuple[float, float] | None = None

    def position(self, codes: np.ndarray) -> np.ndarray:
        """Return coordinates in which equal distances mean equal differences."""
        return np.log10(codes) if self.logarithmic else codes

    def text(self, position: float) -> str:
        """Return the user's value at a position."""
        if self.gap and position < sum(self.gap) / 2:
            return "n/a"
        if self.options is None:
            return f"{10**position if self.logarithmic else position:.{9 if self.whole else 3}g}"
        label = str(self.options[int(position)]) if position in range(len(self.options)) else ""
        return plain(label if len(label) <= _MAX_LABEL else f"{label[: _MAX_LABEL - 1]}…")

    def mark(self, axis: Any) -> None:
        """Put ticks in the user's values on a matplotlib axis that shows positions."""
        if self.options is not None or self.whole:
            axis.set_major_locator(MaxNLocator(_MAX_TICKS, integer=True, min_n_ticks=1))
        if self.gap:
            locator = MaxNLocator(6 if self.options is None else _MAX_TICKS, integer=self.whole)
            ticks = np.array(locator.tick_values(self.gap[1], max(self.gap[1], axis.get_data_interval()[1])))
            axis.set_major_locator(FixedLocator([self.gap[0], *ticks[ticks > sum(self.gap) / 2]]))
        if self.options is not None or self.logarithmic or self.gap:
            axis.set_major_formatter(FuncFormatter(lambda position, _: self.text(position)))

    def mark_gap_on_log_axis(self, axis: Any) -> None:
        """Label the gap, and the decades above it, on a logarithmic axis that shows codes."""
        if self.gap:
            top = max(self.gap[1], np.log10(axis.get_data_interval()[1]))
            ticks = np.r_[self.gap, np.arange(np.floor(self.gap[1]) + 1, top)]
            axis.set_ticks(10**ticks, list(map(self.text, ticks)))
            axis.set_ticks([], minor=True)


def variable_scales(
    space: DesignSpace, names: Sequence[str], codes: np.ndarray, bounded: bool, parallel: bool
) -> list[Scale]:
    """Return a scale for each variable, on which one that has converged looks converged."""
    U = space.to_unit(codes)
    low, high = U.min(axis=0), U.max(axis=0)
    widest = (high - low)[~space.discrete].max(initial=0) or 1.0
    if not bounded:
        middle = codes.min(axis=0) / 2 + codes.max(axis=0) / 2
        views = middle + np.outer([-1, 1], _LEAST_RELATIVE_VIEW / 2 * np.abs(middle))
    elif parallel and widest > _LEAST_VIEW:
        views = np.array([space.xl, space.xu])
    else:  # bounds that are very loose in every variable would flatten the whole picture
        width = widest * (1 if parallel else _LEAST_VIEW)
        start = ((low + high - width) / 2).clip(0, 1 - width)
        views = space.from_unit(np.array([start, (start + width).clip(max=1 - 1e-12)]))
    return [
        Scale(
            name,
            None if space.discrete[i] and not bounded else views[:, i],
            (False, True) if space.kinds[i] == "binary" else space.options[i],
            bool(space.discrete[i]),
            bool(space.logarithmic[i]),
            _gap(codes[:, i], space.absent[i], space.xu[i]),
        )
        for i, name in enumerate(names)
    ]


def set_idle_apart(
    space: DesignSpace, scales: list[Scale], *parts: np.ndarray
) -> tuple[list[Scale], list[np.ndarray]]:
    """Return the scales and some sets of codes, with idle variables in a gap below their bounds."""
    scales, below = list(scales), space.xl.copy()
    for i in np.flatnonzero(~space.active(np.vstack(parts)).all(axis=0)):
        scale = scales[i]
        low, high = scale.position(np.array([space.xl[i], space.xu[i]]))
        margin = _IDLE_MARGIN * (high - low) or 1.0
        place = low - (np.ceil(margin) if scale.whole else margin)
        below[i] = 10**place if scale.logarithmic else place
        scales[i] = replace(scale, gap=(float(scale.position(below[i : i + 1])[0]), low))
    return scales, [np.where(space.active(codes), codes, below) for codes in parts]


def _gap(codes: np.ndarray, absent: float, high: float) -> tuple[float, float] | None:
    return (absent, codes[codes > absent].min(initial=high)) if (codes == absent).any() else None
