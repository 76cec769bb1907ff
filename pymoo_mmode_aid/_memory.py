"""A fixed-size memory of recent rows, to avoid evaluating or counting a point twice."""

import numpy as np

from ._neighbours import row_keys


class RecentRows:
    """Remembers the last `size` rows by their hashes."""

    def __init__(self, size: int) -> None:
        self._keys = np.zeros(size, dtype=np.uint64)
        self._sorted = self._keys.copy()

    def add(self, rows: np.ndarray) -> None:
        """Remember `rows`, forgetting the oldest."""
        self._keys = np.concatenate([self._keys, row_keys(rows)])[len(rows) :]
        self._sorted = np.sort(self._keys)

    def unseen(self, rows: np.ndarray, also_seen: np.ndarray | None = None) -> np.ndarray:
        """Return a mask of the first occurrences of rows that are neither remembered nor in `also_seen`."""
        n_seen = 0 if also_seen is None else len(also_seen)
        keys = row_keys(rows if also_seen is None else np.concatenate([also_seen, rows]))
        first = np.zeros(len(keys), dtype=bool)
        first[np.unique(keys, return_index=True)[1]] = True
        keys = keys[n_seen:]
        return first[n_seen:] & (self._sorted.take(np.searchsorted(self._sorted, keys), mode="clip") != keys)
