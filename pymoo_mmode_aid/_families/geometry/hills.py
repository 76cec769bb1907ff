"""What logged rows say about the ground between two designs: a hill-valley test that evaluates nothing."""

import numpy as np
from scipy.cluster.hierarchy import cophenet, linkage

from ..._numerics.neighbours import NeighbourIndex
from ..._numerics.sampling import spread_sample
from ..scales import alpha_lag
from ..settings import CLEAR, FEW, RESOLUTION, ROUNDING, STEP


class Hills:
    """Logged `points` and their scaled `values`, NaN if infeasible, around `designs` that reach `front`."""

    def __init__(
        self, points: np.ndarray, values: np.ndarray, designs: np.ndarray, front: np.ndarray
    ) -> None:
        feasible = ~np.isnan(values).any(axis=1)
        height = np.full(len(points), np.inf)
        height[feasible] = alpha_lag(values[feasible], front, STEP)
        distance = NeighbourIndex(designs).query(points, 1)[0][:, 0].round(9)
        order = np.argsort(distance, kind="stable")
        self._points, self._height, self._distance = points[order], height[order], distance[order]
        # Behind a thinly sampled front, lags are no more exact than its spacing.
        spacing = NeighbourIndex(front).query(front[spread_sample(len(front), FEW**2)], 2)[0][:, -1]
        self._least = max(RESOLUTION, float(np.median(spacing))) if front.shape[1] > 1 else ROUNDING

    def between(self, a: np.ndarray, b: np.ndarray) -> bool:
        """Whether the row nearest to the middle between two designs is infeasible or clearly worse.

        No row lies exactly on the line. If a family ran along it, the row would be on the family's flank, so
        it must lag clearly more than the rows that are as close to any design.
        """
        along, offsets = b - a, self._points - a
        share = (offsets @ along / (along @ along or 1.0)).clip(0.25, 0.75)
        aside = np.linalg.norm(offsets - share[:, None] * along, axis=1).round(9)
        nearest = aside.argmin()
        n_close = np.searchsorted(self._distance, aside[nearest] + STEP * np.linalg.norm(along), "right")
        flank = np.quantile(self._height[: max(n_close, FEW)], 1 - STEP, method="higher")
        return bool(self._height[nearest] > CLEAR * max(flank, self._least))

    def longest_step(self, a: np.ndarray, b: np.ndarray) -> float:
        """Return the longest step that a way between two designs needs, if it may use the good rows."""
        good = self._points[self._height <= RESOLUTION]
        good = good[np.linalg.norm(good - (a + b) / 2, axis=1) <= np.linalg.norm(b - a)]
        way = np.vstack([a, b, good[spread_sample(len(good), FEW**2)]])
        return float(cophenet(linkage(way, "single"))[0])
