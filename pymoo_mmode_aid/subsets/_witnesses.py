"""What the other evaluations of a run say about the ground between two designs."""

import numpy as np
from scipy.cluster.hierarchy import cophenet, linkage
from scipy.spatial.distance import cdist, squareform

from .._numerics.sampling import spread_sample
from ._settings import CLEAR, FEW, MAX_POINTS, RESOLUTION, STEP


def lag(values: np.ndarray, front: np.ndarray, alpha: float = 0.0) -> np.ndarray:
    """Return the most by which a point of `front` beats each row in every objective: the additive ε.

    With `alpha`, each objective takes on that share of their sum, as in α-dominance, so that a row does not
    escape by a negligible gain in one of them.
    """
    values, front = (F + alpha * F.sum(axis=1, keepdims=True) for F in (values, front))
    columns, worst = np.ascontiguousarray(values.T), np.zeros(len(values))
    ends = front[front.argmin(axis=0)]
    for point in np.vstack([ends, front[spread_sample(len(front), MAX_POINTS // 4)]]):
        np.maximum(worst, (columns - point[:, None]).min(axis=0), out=worst)
    return worst


def resists_dominance(values: np.ndarray, front: np.ndarray) -> np.ndarray:
    """Mask the rows at an end of the front that are far worse than a point of it, for next to no gain.

    They gather where one objective is at its best, at any distance from the Pareto set.
    """
    resists = (values <= RESOLUTION).any(axis=1) & (values.shape[1] > 1)
    resists[resists] = lag(values[resists], front, RESOLUTION) > RESOLUTION / FEW
    return resists


class Witnesses:
    """Evaluated `points` and their `values`, NaN if infeasible, around `designs` with the values `front`."""

    def __init__(
        self, points: np.ndarray, values: np.ndarray, designs: np.ndarray, front: np.ndarray
    ) -> None:
        self._points, self._values, self._designs, self._front = points, values, designs, front
        feasible = ~np.isnan(values).any(axis=1)
        self._lag = np.full(len(points), np.inf)
        self._lag[feasible] = lag(values[feasible], front, STEP)
        distance = cdist(points, designs).min(axis=1)
        order = np.argsort(distance, kind="stable")
        self._distance, self._lag_by_distance = distance[order], self._lag[order]

    def longest_steps(self, usable: np.ndarray) -> np.ndarray:
        """Return the longest step that the way from each design to each other needs, on good points only.

        A change in the objectives adds to a step's length, since a subset does not jump along the front.
        There is no way to or over a design that is not `usable`.
        """
        good = np.flatnonzero((self._lag <= STEP) & ~resists_dominance(self._values, self._front))
        good = good[spread_sample(len(good), MAX_POINTS // 2)]
        designs, front, n = self._designs[usable], self._front[usable], usable.sum()
        # Beyond an edge of the front, a point can lag little and still be far from it.
        good = good[cdist(self._values[good], front).min(axis=1, initial=np.inf) <= CLEAR * STEP]
        stones = np.block([[designs, front / 2], [self._points[good], self._values[good] / 2]])
        steps = np.full((len(usable), len(usable)), np.inf)
        if n > 1:
            steps[np.ix_(usable, usable)] = squareform(cophenet(linkage(stones, "single")))[:n, :n]
        return steps

    def hill_between(self, a: int, b: int, rank: float = 1 - STEP) -> bool:
        """Whether the point nearest to the middle between two designs is clearly worse than others so near.

        This is a hill-valley test on evaluations that were made anyway. If a subset ran from `a` to `b`,
        straight or a little bent, the point would lie on its flank, and the points around the designs show
        how steep that is. It must stand out from the share `rank` of them.
        """
        along, offsets = self._designs[b] - self._designs[a], self._points - self._designs[a]
        share = (offsets @ along / (along @ along or 1.0)).clip(0.25, 0.75)
        aside = np.linalg.norm(offsets - share[:, None] * along, axis=1)
        nearest = aside.argmin()
        n_near = np.searchsorted(self._distance, aside[nearest] + np.linalg.norm(along) / FEW, "right")
        flank = np.quantile(self._lag_by_distance[: max(n_near, FEW)], rank, method="higher")
        return bool(self._lag[nearest] > CLEAR * max(flank, RESOLUTION))
