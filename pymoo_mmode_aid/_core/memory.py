"""Memories of rows by their hashes, to avoid evaluating or counting a point twice."""

import numpy as np

from .._numerics.neighbours import row_keys


class _Memory:
    def _knows(self, keys: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def holds(self, rows: np.ndarray) -> np.ndarray:
        """Return a mask of the rows that are remembered."""
        return self._knows(row_keys(rows))

    def unseen(self, rows: np.ndarray, also_seen: np.ndarray | None = None) -> np.ndarray:
        """Return a mask of the first occurrences of rows that are neither remembered nor in `also_seen`."""
        n_seen = 0 if also_seen is None else len(also_seen)
        keys = row_keys(rows if also_seen is None else np.concatenate([also_seen, rows]))
        first = np.zeros(len(keys), dtype=bool)
        first[np.unique(keys, return_index=True)[1]] = True
        return first[n_seen:] & ~self._knows(keys[n_seen:])


class RecentRows(_Memory):
    """Remembers the last rows, with room for `size` that grows to `limit` as needed."""

    def __init__(self, size: int, limit: int = 0) -> None:
        self._size, self._limit, self._n_added = size, limit, 0
        self._keys = np.zeros(size, dtype=np.uint64)
        self._sorted: np.ndarray | None = None

    def __len__(self) -> int:
        return min(self._n_added, len(self._keys))

    def _knows(self, keys: np.ndarray) -> np.ndarray:
        if self._sorted is None:
            self._sorted = np.sort(self._keys)
        return self._sorted.take(np.searchsorted(self._sorted, keys), mode="clip") == keys

    def add(self, rows: np.ndarray) -> None:
        """Remember `rows`, forgetting the oldest."""
        self._n_added += len(rows)
        room = max(self._size, min(self._n_added, self._limit))
        self._keys = np.concatenate([self._keys, row_keys(rows)])[-room:]
        self._sorted = None

    def forget(self, rows: np.ndarray) -> None:
        """Remember `rows` no longer."""
        self._keys, self._sorted = (
            np.where(np.isin(self._keys, row_keys(rows)), np.uint64(0), self._keys),
            None,
        )

    def shortened(self) -> "RecentRows":
        """Return a memory of the last `size` rows only."""
        memory = RecentRows(self._size)
        memory._keys = self._keys[-self._size :]
        return memory


class AllRows(_Memory):
    """Remembers every row, in about 70 bytes each."""

    def __init__(self) -> None:
        self._keys: set[int] = set()

    def __len__(self) -> int:
        return len(self._keys)

    def _knows(self, keys: np.ndarray) -> np.ndarray:
        return np.fromiter(map(self._keys.__contains__, keys.tolist()), dtype=bool, count=len(keys))

    def add(self, rows: np.ndarray) -> None:
        """Remember `rows`."""
        self._keys.update(row_keys(rows).tolist())

    def forget(self, rows: np.ndarray) -> None:
        """Remember `rows` no longer."""
        self._keys.difference_update(row_keys(rows).tolist())

    def include(self, recent: RecentRows) -> None:
        """Remember all that `recent` does."""
        self._keys.update(recent._keys[recent._keys > 0].tolist())

    def shortened(self) -> "AllRows":
        """Return an empty memory."""
        return AllRows()
