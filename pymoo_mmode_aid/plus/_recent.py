"""The latest feasible evaluations, good and bad: what is known about the landscape near a point."""

import numpy as np

from .._numerics.neighbours import NeighbourIndex
from ..variables import DesignSpace


class History:
    """Points: in the unit cube, as coordinates for distances, and their objectives."""

    def __init__(self, space: DesignSpace, n_obj: int) -> None:
        self.space = space
        self.U, self.F = np.empty((0, space.n_var)), np.empty((0, n_obj))
        self.Z = space.embed(self.U)
        self._index: NeighbourIndex | None = None

    def __len__(self) -> int:
        return len(self.F)

    def add(self, X: np.ndarray, Z: np.ndarray, F: np.ndarray, size: int) -> None:
        """Remember new points, and forget all but the last `size`."""
        last = slice(-size, None)
        self.Z, self.F = np.concatenate([self.Z, Z])[last], np.concatenate([self.F, F])[last]
        self.U = self.Z if self.space.is_plain else np.concatenate([self.U, self.space.to_unit(X)])[last]
        self._index = None

    def near(self, Z: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the distances and indices of the `k` nearest remembered points."""
        if self._index is None:
            self._index = NeighbourIndex(self.Z)
        return self._index.query(Z, k)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_index": None}
