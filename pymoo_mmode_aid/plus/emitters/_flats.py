"""Flats: looks for directions in which a family's objectives do not change, and follows them."""

from collections.abc import Container, Hashable

import numpy as np

from ...solvers import End, Sample, Steps, blur, moved
from .._flight import Plan, View
from ..knowledge import ALONE, TOGETHER, Finding, Knowledge, Node
from ._base import Emitter, placed
from ._confirm import FINE, thoroughly

_PUSH, _LEAST_PUSH = 0.2, 0.03  # in all, and in each variable
_BACK = 0.003  # in each variable: a design that is this near again has come back
_STEP, _LEAST_STEP = 0.25, 0.02
_TAKES_PART = 0.05  # of the largest move of any variable
_FLAT = 100  # times the solver's precision: a change of the objectives that is none
_MAX_BLUR = 1e-6  # under more noise, the surroundings of any optimum look flat
_N_CANDIDATES, _MAX_STEPS = 4, 20
_EFFORT = 0.3  # of a whole descent


class Flats(Emitter):
    """Pushes a design off its place, and converges to its trade-off again. On a flat it does not come back.

    From there it steps towards the emptiest of some random points, as a rapidly-exploring random tree does,
    and so spreads over a valley of any dimension.
    """

    weight = 0.5

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._pushed: list[int] = []  # the nodes that searches have started from
        self._left: list[int] = []

    def ask(self, known: Knowledge, running: Container[Hashable], n: int) -> Plan | None:
        graph, standing = known.graph, known.standing
        if standing is None or not len(known.free) or known.frame.length(known.noise) > _MAX_BLUR:
            return None
        nodes = np.flatnonzero(standing.wanted & graph.converged[: len(standing.wanted)])
        # The ends of a front are often flat by themselves, so the most balanced trade-off goes first.
        nodes = nodes[known.frame(graph.F[nodes]).max(axis=1).argsort(kind="stable")]
        family, is_flat = graph.family[nodes], graph.flat[nodes].any(axis=1)
        n_pushes, n_steps = (
            np.bincount(graph.family[i], minlength=len(graph)) for i in (self._pushed, self._left)
        )
        on_flat = np.isin(family, family[is_flat])
        # Flatness is seldom one family's own. Each is tried if any has it, and otherwise a few are.
        is_due = ~on_flat & (n_pushes[family] < 1 + is_flat.any())
        if not is_flat.any():
            is_due = n_pushes[family] == n_pushes[family].min(initial=len(self._pushed))
            is_due &= 4 ** len(self._pushed) * self.cost(known) < known.log.n_told
        if is_due.any() and "push" not in running:
            self._pushed.append(i := int(nodes[is_due][0]))
            return Plan(push, (graph.node(i),), "push")
        if not (is_open := is_flat & (n_steps[family] < _MAX_STEPS)).any():
            return None
        mine = family == family[is_open][n_steps[family[is_open]].argmin()]
        i, way = self._way(known, nodes[mine], nodes[mine & is_flat])
        self._left.append(i)
        return Plan(stride, (graph.node(i), way))

    def _way(self, known: Knowledge, nodes: np.ndarray, flats: np.ndarray) -> tuple[int, np.ndarray]:
        """Return one of a family's nodes, and a step from it in the variables that take part."""
        graph, rng = known.graph, self._rng
        aims = rng.random((_N_CANDIDATES, 1, known.space.n_var))
        ways = known.space.difference(aims, graph.U[nodes]) * graph.flat[flats].any(axis=0)
        lengths = np.linalg.norm(ways, axis=2)
        # The emptiest point of all may lie across the valley rather than along it, so a few are drawn.
        aim = lengths.min(axis=1)[: 1 + rng.integers(_N_CANDIDATES)].argmax()
        nearest = lengths[aim].argmin()
        return int(nodes[nearest]), ways[aim, nearest, known.free] * min(1, _STEP / lengths[aim, nearest])

    def tell(self, known: Knowledge, finding: Finding, node: int | None) -> float:
        if finding.flat is None or node is None:
            return 0.0
        graph = known.graph
        return 4.0 / graph.flat[graph.members(node)].any(axis=1).sum() ** 2


def push(view: View, node: Node) -> Steps[Finding]:
    """Look for a flat direction at a node. Where the design stays away, a longer step that way must tie."""
    u, n = node.sample.u, len(view.free)
    way = max(_PUSH / np.sqrt(n), _LEAST_PUSH) * view.rng.choice([-1, 1], n) * view.rng.uniform(0.5, 1, n)
    way[np.abs(u[view.free] + way - 0.5) > 0.5] *= -1
    end = yield from _level(view, node, way, _BACK)
    way = view.space.difference(end.best.u, u)[view.free]
    if end.best.CV > 0 or np.abs(way).max() < _BACK or not _ties(view, node, end, or_gains=True):
        return Finding()
    way *= _STEP / 2 / np.linalg.norm(way)
    there = Node.at(end, view.frame)
    for sign in 1, -1:
        if (found := (yield from stride(view, there, sign * way))).path is not None:
            if (path := (yield from placed(view, end, node))) is not None and all(path.links):
                found.path = path.then(found.path)
            return found
    return Finding()


def stride(view: View, node: Node, way: np.ndarray) -> Steps[Finding]:
    """Step along a flat from a node, and converge to the node's trade-off."""
    end = yield from _level(view, node, way, _LEAST_STEP)
    moves = np.abs(view.space.difference(end.best.u, node.sample.u))
    if end.best.CV > 0 or moves.max() < _LEAST_STEP or not _ties(view, node, end, or_gains=True):
        return Finding()
    path = yield from placed(view, end, node)
    assert path is not None
    if not (all(path.links) and _ties(view, node, end)):  # only a precise node shows which variables move
        return Finding(path if node.id >= 0 else None)
    flat = TOGETHER * (moves > _TAKES_PART * moves.max())
    if flat.any() and node.id < 0:  # a new flat: which of its variables move without the others?
        told = yield np.where(np.eye(len(flat), dtype=bool)[flat > 0], end.best.u, node.sample.u)
        change = view.frame.length(np.abs(told.F - node.sample.F))
        flat[flat > 0] = np.where((told.CV == 0) & (change <= _least_change(view)), ALONE, TOGETHER)
    return Finding(path, flat=flat)


def _level(view: View, node: Node, way: np.ndarray, back: float) -> Steps[End]:
    """Converge to a node's trade-off from a `way` off it. It stops if it comes `back` so near to the node."""

    def is_back(sample: Sample) -> bool:
        return bool(np.abs(view.space.difference(sample.u, node.sample.u)).max() < back)

    start, radius = moved(view, node.sample.u, way[None])[0], float(np.linalg.norm(way)) / 2
    return (yield from thoroughly(view, node, start, radius, is_back, _EFFORT))


def _least_change(view: View) -> float:
    return _FLAT * min(view.precision, FINE) + 4 * blur(view, view.frame)


def _ties(view: View, node: Node, end: End, or_gains: bool = False) -> bool:
    """Whether a solver has ended at a node's objective values or, if that will do, at no worse ones."""
    change = view.frame(end.best.F) - view.frame(node.sample.F)
    return bool((change if or_gains else np.abs(change)).max() <= _least_change(view))
