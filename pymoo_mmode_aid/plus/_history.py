"""The latest feasible evaluations, good and bad: what is known about the landscape near a point."""

import numpy as np

from .._numerics.neighbours import NeighbourIndex


class History:
    """The last `size` points in the unit cube, with their objectives."""

    def __init__(self, size: int, n_var: int, n_obj: int) -> None:
        self.size = size
        self.U, self.F = np.empty((0, n_var)), np.empty((0, n_obj))
        self._index: NeighbourIndex | None = None

    def add(self, U: np.ndarray, F: np.ndarray) -> None:
        """Remember new points, forgetting the oldest."""
        self.U, self.F = np.concatenate([self.U, U])[-self.size :], np.concatenate([self.F, F])[-self.size :]
        self._index = None

    def near(self, U: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the distances and indices of the `k` nearest remembered points."""
        if self._index is None:
            self._index = NeighbourIndex(self.U)
        return self._index.query(U, k)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_index": None}
