"""The families, stored as a graph: converged designs, and the connections between them that were tested."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...solvers import End, Frame, Sample
from ...variables import DesignSpace

NEW = -1
RESOLUTION = 1e-3  # connected nodes that are closer than this are stored as one
# A variable can move without a change in the objectives: by itself, or if others move with it.
TOGETHER, ALONE = 1, 2
_PER_NODE = ("numbers", "U", "F", "C", "converged", "error", "restarts", "finds", "reach", "flat", "family")
_MAX_SHAPE_CELLS = 200_000


class Node(NamedTuple):
    """Where a local solver ended. `error` is what could still be gained there, in each objective's units."""

    sample: Sample
    converged: bool
    error: np.ndarray
    shape: np.ndarray | None = None
    id: int = NEW

    @staticmethod
    def at(end: End, frame: Frame) -> "Node":
        """Return a node for a solver's end. A solver underestimates its error, by up to ten times."""
        return Node(end.best, end.converged, 10 * end.error * 2 * frame.half_range, end.shape)


class Path(NamedTuple):
    """Nodes in a row, and whether the test connected each to the next; None if it lacked a result.

    `fills` are designs between connected nodes: the number of each, and the most it may be off the family.
    """

    nodes: list[Node]
    links: list[bool | None]
    fills: list[tuple[int, float]]

    def then(self, other: "Path") -> "Path":
        """Return this path followed by one that starts where it ends."""
        return Path(self.nodes + other.nodes[1:], self.links + other.links, self.fills + other.fills)


class Graph:
    """A family is a connected component. All that is known of the nodes is held in plain arrays.

    Attributes
    ----------
    numbers, U, F, C : ndarray
        The nodes' evaluations.
    converged, error : ndarray
        As in `Node`.
    restarts, finds : ndarray of int
        How many restarts ended at each node, and how many other searches came upon it from outside.
    reach : ndarray of shape (n_nodes, n_directions)
        How far along the front to aim the next step from a node, or 0 if its family ends there.
    flat : ndarray of shape (n_nodes, n_var)
        `TOGETHER` or `ALONE` for the variables of a flat direction that leads to a node, and otherwise 0.
    family : ndarray of int
        The least index of any node in the same family.
    tests : dict
        Whether each pair that was tested is connected.
    """

    def __init__(self, space: DesignSpace, n_obj: int, n_constraints: int) -> None:
        self.space, self.directions = space, _directions(n_obj)
        self.numbers, self.restarts, self.finds, self.family = np.empty((4, 0), dtype=int)
        self.U, self.C = np.empty((0, space.n_var)), np.empty((0, n_constraints))
        self.F, self.error = np.empty((2, 0, n_obj))
        self.converged, self.reach = np.empty(0, dtype=bool), np.empty((0, len(self.directions)))
        self.flat = np.empty((0, space.n_var), dtype=np.int8)
        self.tests: dict[tuple[int, int], bool] = {}
        self.shapes: dict[int, np.ndarray] = {}

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def shows_the_range(self) -> bool:
        """Whether families have been followed to their ends in two directions along the front."""
        return bool((self.reach == 0).any(axis=0).sum() > 1)

    def node(self, i: int) -> Node:
        """Return one node."""
        sample = Sample(int(self.numbers[i]), self.U[i].copy(), self.F[i].copy(), self.C[i].copy(), 0.0)
        return Node(sample, bool(self.converged[i]), self.error[i].copy(), self.shapes.get(i), int(i))

    def distances(self, u: np.ndarray) -> np.ndarray:
        """Return the distance from each node to a point of the unit cube."""
        return distance(self.space, self.U, u)

    def members(self, i: int) -> np.ndarray:
        """Return a mask of the nodes in the family of node `i`."""
        return self.family == self.family[i]

    def add(self, node: Node) -> int:
        """Store a node as a family of its own, and return its index."""
        for name in _PER_NODE:
            column = getattr(self, name)
            setattr(self, name, np.concatenate([column, np.zeros((1, *column.shape[1:]), column.dtype)]))
        self.family[-1] = i = len(self) - 1
        self.put(i, node)
        return i

    def put(self, i: int, node: Node, is_near: bool = False) -> None:
        """Let a better design take the place of node `i`. If it `is_near`, the family ends where it did."""
        self.numbers[i], self.U[i], self.F[i], self.C[i], _ = node.sample
        self.converged[i], self.error[i] = node.converged, node.error
        if not is_near:
            self.reach[i], self.flat[i] = np.inf, 0
        if node.shape is not None:
            self.shapes[i] = node.shape
            while len(self.shapes) * node.shape.size > _MAX_SHAPE_CELLS:
                del self.shapes[next(iter(self.shapes))]

    def record(self, i: int, j: int, connected: bool) -> None:
        """Store the outcome of a connection test, which overrules an earlier one."""
        pair = min(i, j), max(i, j)
        was_connected, self.tests[pair] = self.tests.get(pair), connected
        if connected:
            low, high = sorted(self.family[[i, j]])
            self.family[self.family == high] = low
        elif was_connected:
            self._relabel()

    def drop(self, i: int, j: int) -> None:
        """Forget a connection that a path of shorter ones has replaced."""
        self.tests.pop((min(i, j), max(i, j)), None)

    def isolate(self, i: int) -> None:
        """Forget all the tests of a node."""
        self.tests = {pair: link for pair, link in self.tests.items() if i not in pair}
        if self.members(i).sum() > 1:
            self._relabel()

    def pairs(self, connected: bool) -> np.ndarray:
        """Return the pairs that the test has connected, or those that it has not."""
        return np.array([pair for pair, link in self.tests.items() if link == connected], int).reshape(-1, 2)

    def to_arrays(self) -> dict[str, Any]:
        """Return the nodes and the tests."""
        tests = np.array([(*pair, link) for pair, link in self.tests.items()], dtype=int).reshape(-1, 3)
        return {name: getattr(self, name) for name in _PER_NODE} | {"tests": tests, "shapes": self.shapes}

    def load(self, arrays: dict[str, Any]) -> None:
        """Take over what `to_arrays` returned."""
        arrays = {"flat": np.zeros(np.shape(arrays["U"]), dtype=np.int8)} | arrays  # version 0.3 had none
        vars(self).update({name: np.array(arrays[name]) for name in _PER_NODE}, shapes=dict(arrays["shapes"]))
        self.tests = {(i, j): bool(link) for i, j, link in arrays["tests"].tolist()}

    def _relabel(self) -> None:
        i, j = self.pairs(True).T
        labels = connected_components(coo_array((np.ones(len(i)), (i, j)), shape=(len(self),) * 2))[1]
        self.family = np.unique(labels, return_index=True)[1][labels]


def distance(space: DesignSpace, U: np.ndarray, V: np.ndarray) -> np.ndarray:
    """Return the distance between points of the unit cube. Any two options of a choice are 1 apart."""
    steps = space.difference(U, V)
    if not space.is_plain:
        steps = np.where(space.unordered, steps != 0, steps)
    return np.sqrt((steps * steps).sum(axis=-1))


def _directions(n_obj: int) -> np.ndarray:
    """Return unit vectors along the front: towards the best of each objective, and towards its worst."""
    if n_obj == 1:
        return np.empty((0, 1))
    axes = (1 / n_obj - np.eye(n_obj)) / np.sqrt(1 - 1 / n_obj)
    return axes if n_obj == 2 else np.vstack([axes, -axes])
