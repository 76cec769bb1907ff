"""Nearest neighbours and equal rows, in memory that grows linearly with the number of points."""

from functools import lru_cache

import numpy as np
from scipy.spatial import cKDTree

# Beyond this many columns a k-d tree visits nearly every point, and matrix products are quicker.
_MAX_TREE_COLUMNS = 12
_BLOCK_CELLS = 2_000_000
_MIN_ROWS_TO_ORDER = 2000
_MAX_PASSES = 8
_MANY_COLUMNS, _CLOSE = 64, 0.01


def row_keys(rows: np.ndarray) -> np.ndarray:
    """Return a 64-bit hash of each row, the same in every process."""
    rows = np.asarray(rows, dtype=float)
    if rows.shape[1] < _MANY_COLUMNS:
        return cell_keys(rows).sum(axis=1, dtype=np.uint64)
    # The columns of bits add up in one product, which is exact for halves of their hashes.
    is_on, (off, halves) = rows == 1, _bit_keys(rows.shape[1])
    others = np.flatnonzero(~(is_on | (rows == 0)).all(axis=0))
    is_on[:, others] = False
    high, low = (is_on @ halves).astype(np.uint64).T
    rest = (cell_keys(rows[:, others], others) - off[others]).sum(axis=1, dtype=np.uint64)
    return (high << np.uint64(32)) + low + rest + off.sum()


@lru_cache(maxsize=8)
def _bit_keys(n_columns: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the hash of a 0 in each column, and the two halves of what a 1 adds to it."""
    off, on = cell_keys(np.repeat([[0], [1]], n_columns, axis=1))
    return off, np.column_stack(np.divmod(on - off, np.uint64(2**32))).astype(float)


def cell_keys(rows: np.ndarray, columns: np.ndarray | None = None) -> np.ndarray:
    """Return what each entry adds to the hash of its row, if it stands in these `columns` or in its own."""
    bits = (np.asarray(rows, dtype=float) + 0.0).view(np.uint64)  # adding 0 turns -0.0 into 0.0
    places = 1 + (np.arange(bits.shape[1]) if columns is None else columns)
    bits = bits + places.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):  # the SplitMix64 finaliser
        bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(multiplier)
    return bits ^ (bits >> np.uint64(31))


def distinct_rows(points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the distinct rows, each point's index among them, and how often each occurs."""
    keys = row_keys(points)
    ordered = np.sort(keys)
    if (ordered[1:] != ordered[:-1]).all():
        return points, np.arange(len(points)), np.ones(len(points), dtype=int)
    _, first, site, count = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
    return points[first], site, count


class NeighbourIndex:
    """Answers nearest-neighbour queries on a fixed set of points."""

    def __init__(self, points: np.ndarray) -> None:
        self.points = points
        self._tree = None
        if points.shape[1] <= _MAX_TREE_COLUMNS:
            self._tree = cKDTree(points, balanced_tree=False, compact_nodes=False)
        else:
            self._centre = np.median(points[:: len(points) // 32 + 1], axis=0)
            self._centred = points - self._centre
            self._half_norm = 0.5 * np.einsum("ij,ij->i", self._centred, self._centred)

    def query(self, queries: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the distances and indices of the (at most) `k` nearest points, nearest first."""
        k = min(k, len(self.points))
        if self._tree is None:
            return self._scan(queries, k)
        distance, index = self._tree.query(queries, k)
        return distance.reshape(-1, k), index.reshape(-1, k)

    def others(self, k: int, rows: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Like `query` for the points themselves (or `rows` of them), leaving each one out."""
        if rows is None:
            rows = np.arange(len(self.points))
        if self._tree is None or len(rows) < _MIN_ROWS_TO_ORDER:
            distance, index = self.query(self.points.take(rows, axis=0), k + 1)
        else:  # in the tree's own order, one query leaves in the cache what the next one needs
            order = np.argsort(np.argsort(self._tree.indices)[rows])
            found, back = self.query(self.points.take(rows[order], axis=0), k + 1), np.argsort(order)
            distance, index = found[0].take(back, axis=0), found[1].take(back, axis=0)
        # Among copies, a point need not come first in its own list.
        index = np.where(index[:, 1:] == rows[:, None], index[:, :1], index[:, 1:])
        return distance[:, 1:], index

    def _scan(self, queries: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
        centre, centred, half_norm = self._centre, self._centred, self._half_norm
        distance, index = np.empty((len(queries), k)), np.empty((len(queries), k), dtype=np.intp)
        step = max(1, _BLOCK_CELLS // max(len(centred), k * centred.shape[1]))
        for start in range(0, len(queries), step):
            block = slice(start, start + step)
            score = (centre - queries[block]) @ centred.T
            score += half_norm
            if centred.shape[1] < _MANY_COLUMNS:
                # The product form loses digits between close points, so it only picks the candidates.
                offset = self.points.take(near := _least(score, k), axis=0) - queries[block, None]
                exact = np.sqrt(np.einsum("ijk,ijk->ij", offset, offset))
            else:  # that would take most of the time, so only the close ones are measured again
                near, own = _least(score.copy(), k), ((centre - queries[block]) ** 2).sum(axis=1)[:, None]
                squares = 2 * np.take_along_axis(score, near, axis=1) + own
                i, j = np.nonzero(squares < _CLOSE * own)
                squares[i, j] = ((self.points[near[i, j]] - queries[block][i]) ** 2).sum(axis=1)
                exact = np.sqrt(squares)
            order = np.argsort(exact, axis=1, kind="stable")
            distance[block] = np.take_along_axis(exact, order, axis=1)
            index[block] = np.take_along_axis(near, order, axis=1)
        return distance, index


def _least(score: np.ndarray, k: int) -> np.ndarray:
    """Return the columns of each row's `k` least scores, which it may overwrite."""
    if k > _MAX_PASSES or not score.max() < np.inf:
        return np.argpartition(score, k - 1, axis=1)[:, :k]
    least, rows = np.empty((len(score), k), dtype=np.intp), np.arange(len(score))
    for j in range(k):  # a few passes are quicker than a partition
        least[:, j] = score.argmin(axis=1)
        score[rows, least[:, j]] = np.inf
    return least
