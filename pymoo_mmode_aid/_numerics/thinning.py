"""AID as the survival operator uses it: scoring a set, and thinning it one point at a time."""

import heapq
from typing import TypeVar

import numpy as np

from .crowding import Crowding, ShrinkingCrowding

_Value = TypeVar("_Value", float, np.ndarray)
_SPLITTER = 2.0**22 + 1


def coarse(value: _Value) -> _Value:
    """Round to about nine digits (Veltkamp's split), so that rounding noise cannot break a tie."""
    scaled = value * _SPLITTER
    return scaled - (scaled - value)


class AIDMeasure:
    """The diversity measure of eq. 10."""

    def weights(self, decision: Crowding, objective: Crowding) -> tuple[float, float]:
        """Return the factors of the two crowdedness values in D."""
        return decision.weight, objective.weight

    def score(self, X: np.ndarray, F: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return D of each point, and its nn in decision space, which breaks ties."""
        return self._combine(Crowding(X), Crowding(F))

    def diversity(self, decision: Crowding, objective: Crowding) -> np.ndarray:
        """Return D of each point, unrounded."""
        w_x, w_f = self.weights(decision, objective)
        return decision.icnn * w_x + objective.icnn * w_f

    def _combine(self, decision: Crowding, objective: Crowding) -> tuple[np.ndarray, np.ndarray]:
        return coarse(self.diversity(decision, objective)), coarse(decision.nearest)

    def thin(
        self, X: np.ndarray, F: np.ndarray, n_keep: int, priority: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Drop the least diverse point until `n_keep` remain; return their indices and their D.

        Among equal D the smaller nn in decision space goes first, and then the later row. A `priority`
        multiplies each point's D.
        """
        decision, objective = ShrinkingCrowding(X), ShrinkingCrowding(F)
        w_x, w_f = self.weights(decision, objective)

        diversity, nearest = self._combine(decision, objective)
        factor = [1.0] * len(X) if priority is None else priority.tolist()
        heap = list(zip((diversity * factor).tolist(), nearest.tolist(), range(0, -len(X), -1), strict=True))
        heapq.heapify(heap)
        # A removal can only raise the others' D, so stale entries are lower bounds: the top of the
        # heap is the true minimum as soon as it is fresh.
        while len(heap) > n_keep:
            point = -heap[0][2]
            c_x, nn = decision.current(point)
            fresh = coarse(c_x * w_x + objective.current(point)[0] * w_f) * factor[point], coarse(nn), -point
            if fresh > heap[0]:
                heapq.heapreplace(heap, fresh)
            else:
                heapq.heappop(heap)
                decision.remove(point)
                objective.remove(point)
        kept = np.sort(np.array([-item[2] for item in heap], dtype=int))
        return kept, coarse(decision.current_of(kept) * w_x + objective.current_of(kept) * w_f)
