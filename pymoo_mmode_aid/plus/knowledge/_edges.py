"""Which designs lie on the tested edges of a family."""

import numpy as np
from scipy.spatial.distance import cdist

from ._graph import RESOLUTION, Graph
from ._standing import Standing

_BLOCK = 50
_ON_AN_EDGE = 0.1  # of a short way to another family


def to_edges(Z: np.ndarray, A: np.ndarray, B: np.ndarray, ahead: float = 1.0) -> np.ndarray:
    """Return the distance from each row of `Z` to each edge from a row of `A` to that of `B`.

    The part of it that runs straight on beyond an edge's end is multiplied by `ahead`.
    """
    way = B - A
    lengths = np.linalg.norm(way, axis=1)
    along = (Z @ way.T - (A * way).sum(axis=1)) / np.maximum(lengths, 1e-100)
    beyond = ahead * (along - along.clip(0, lengths))
    return np.sqrt((cdist(Z, A, "sqeuclidean") - along**2).clip(0) + beyond**2)


class Edges:
    """The tested edges of the wanted families. Twins can lie closer together than their nodes do."""

    def __init__(self, standing: Standing, nodes: np.ndarray, edges: np.ndarray) -> None:
        Z, family = standing.Z_nodes, standing.family
        self._nodes = nodes = nodes if len(nodes) else np.arange(len(Z))
        self._owners, b = np.vstack([edges, np.column_stack([nodes, nodes])]).T
        self._ends = Z[self._owners], Z[b]
        # For each node: the nearest edge of another family, and how far that is.
        self._foreign, self._to_foreign = np.empty(len(nodes), dtype=int), np.empty(len(nodes))
        for rows in _blocks(len(nodes)):
            is_foreign = family[nodes[rows], None] != family[b]
            distances = np.where(is_foreign, to_edges(Z[nodes[rows]], *self._ends), np.inf)
            self._foreign[rows], self._to_foreign[rows] = distances.argmin(axis=1), distances.min(axis=1)
        self._apart = np.sort(self._to_foreign)[len(nodes) // 4]  # a short way to another family
        self._reach = np.full(len(Z), RESOLUTION)
        np.maximum.at(self._reach, edges, np.linalg.norm(Z[edges[:, :1]] - Z[edges[:, 1:]], axis=2))

    def families(self, graph: Graph) -> np.ndarray:
        """Return each node's family. A piece on another's edge is part of that, unless a test says no."""
        numbers, sizes = graph.family.copy(), np.bincount(graph.family)
        walls = set(map(frozenset, graph.family[graph.pairs(False)].tolist()))
        for i in np.flatnonzero(self._to_foreign < min(RESOLUTION, _ON_AN_EDGE * self._apart)).tolist():
            pair = self._nodes[i], self._owners[self._foreign[i]]
            small, large = sorted(numbers[[*pair]].tolist(), key=sizes.__getitem__)
            if frozenset((small, large)) not in walls:
                numbers[numbers == small] = large
        return numbers

    def place(
        self, Z: np.ndarray, columns: np.ndarray | slice = slice(None)
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return a node of the nearest edge for each row, and a mask of the rows that are on its family.

        They may be off by an edge's length, but not by a third of a short way to another family.
        """
        nearest, distance = np.empty(len(Z), dtype=int), np.empty(len(Z))
        for rows in _blocks(len(Z)):
            distances = to_edges(*(part[:, columns] for part in (Z[rows], *self._ends)))
            nearest[rows], distance[rows] = self._owners[distances.argmin(axis=1)], distances.min(axis=1)
        return nearest, distance <= np.minimum(self._reach[nearest], self._apart / 3)


def _blocks(n: int) -> list[np.ndarray]:
    return np.array_split(np.arange(n), 1 + n // _BLOCK)
