"""A bounded memory of recent rows, to avoid evaluating or counting a point twice."""

import numpy as np

from .._numerics.neighbours import row_keys


class RecentRows:
    """Remembers the last rows by their hashes, with room for `size` that grows to `limit` as needed."""

    def __init__(self, size: int, limit: int = 0) -> None:
        self._size, self._limit, self._n_added = size, limit, 0
        self._keys = np.zeros(size, dtype=np.uint64)
        self._sorted = self._keys.copy()

    def add(self, rows: np.ndarray) -> None:
        """Remember `rows`, forgetting the oldest."""
        self._n_added += len(rows)
        room = max(self._size, min(self._n_added, self._limit))
        self._keys = np.concatenate([self._keys, row_keys(rows)])[-room:]
        self._sorted = np.sort(self._keys)

    def shortened(self) -> "RecentRows":
        """Return a memory of the last `size` rows only."""
        memory = RecentRows(self._size)
        memory._keys = self._keys[-self._size :]
        memory._sorted = np.sort(memory._keys)
        return memory

    def unseen(self, rows: np.ndarray, also_seen: np.ndarray | None = None) -> np.ndarray:
        """Return a mask of the first occurrences of rows that are neither remembered nor in `also_seen`."""
        n_seen = 0 if also_seen is None else len(also_seen)
        keys = row_keys(rows if also_seen is None else np.concatenate([also_seen, rows]))
        first = np.zeros(len(keys), dtype=bool)
        first[np.unique(keys, return_index=True)[1]] = True
        keys = keys[n_seen:]
        return first[n_seen:] & (self._sorted.take(np.searchsorted(self._sorted, keys), mode="clip") != keys)
