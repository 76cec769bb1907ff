"""Flats: looks for directions in which a family's objectives do not change, and follows them."""

from collections.abc import Container, Hashable

import numpy as np

from ...solvers import Sample, Steps, blur, moved
from .._flight import Plan, View
from ..knowledge import ALONE, FINE, TOGETHER, Finding, Knowledge, Node, Standing, connect
from ._base import Emitter
from ._confirm import thoroughly

_STEP, _GUIDANCE = 0.25, 30
_BACK = 0.015  # in each variable: a design that is this near again has come back
_TAKES_PART = 0.05  # of the largest move of any variable
_FLAT = 100  # times the solver's precision: a change of the objectives that is none
_MAX_BLUR = 1e-6  # under more noise, the surroundings of any optimum look flat
_FIRST_PUSH = 3  # restarts: the age of a run that can afford one
_N_AIMS, _MAX_PUSHES, _MAX_STEPS = 4, 4, 20


class Flats(Emitter):
    """Pushes a design off its place, and converges to its trade-off again. On a flat it does not come back.

    From there it steps towards random points, as a rapidly-exploring random tree does, and so spreads over a
    valley of any dimension.
    """

    weight = 0.5

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._starts: list[int] = []  # the node that each search has started from
        self._to_push: list[int] = []
        self._standing: Standing | None = None

    def is_urgent(self, known: Knowledge) -> bool:
        """A push cannot wait, for until it has shown a flat, each slice of one passes for a new family."""
        if known.standing is not self._standing and not self._to_push:
            self._standing = known.standing
            self._to_push = self._due(known)
        return bool(self._to_push)

    def _due(self, known: Knowledge) -> list[int]:
        """Return a node to push: as the restarts grow fourfold, or in every family once one is flat."""
        graph = known.graph
        # Two optima of one objective that are connected lie on a flat.
        has_flat = graph.flat.any() or (
            known.n_obj == 1 and known.standing is not None and len(known.frontier.edges)
        )
        if not (has_flat or graph.restarts.sum() >= _FIRST_PUSH * 4 ** len(self._starts)):
            return []
        nodes, n_tries = self._candidates(known)
        is_due = ~np.isin(graph.family[nodes], graph.family[graph.flat.any(axis=1)])
        is_due &= n_tries < (_MAX_PUSHES if has_flat else np.inf)
        # The ends of a front are often flat by themselves, so it takes the most balanced trade-off.
        order = np.lexsort([known.frame(graph.F[nodes]).max(axis=1), n_tries])
        return nodes[order][is_due[order]][:1].tolist()

    def _candidates(self, known: Knowledge) -> tuple[np.ndarray, np.ndarray]:
        """Return the nodes to start from, and how many searches each one's family has had."""
        graph, standing, nodes = known.graph, known.standing, np.empty(0, dtype=int)
        if standing is not None and len(known.free) and known.frame.length(known.noise) <= _MAX_BLUR:
            nodes = np.flatnonzero(standing.wanted & graph.converged[: len(standing.wanted)])
        return nodes, np.bincount(graph.family[self._starts], minlength=len(graph))[graph.family[nodes]]

    def ask(self, known: Knowledge, running: Container[Hashable], n: int) -> Plan | None:
        if self.is_urgent(known):
            return None if "push" in running else self._push(known, self._to_push.pop())
        graph = known.graph
        if "stride" in running or not graph.flat.any():
            return None
        nodes, n_tries = self._candidates(known)
        is_open = graph.flat[nodes].any(axis=1) & (n_tries < _MAX_STEPS)
        if not is_open.any():
            return None
        least_tried = nodes[is_open][n_tries[is_open].argmin()]
        return self._stride(known, nodes[is_open & graph.members(least_tried)[nodes]])

    def _push(self, known: Knowledge, i: int) -> Plan:
        """Move all the variables at random within their bounds, and most where a flat is likely."""
        graph, free, way = known.graph, known.free, self._rng.normal(size=len(known.free))
        way *= 1 + _GUIDANCE * graph.flat[:, free].any(axis=0)  # as in other families
        if known.n_obj == 1:  # the family's other nodes show the way
            ways = known.space.difference(graph.U[graph.members(i)], graph.U[i])[:, free]
            way += _GUIDANCE * np.linalg.norm(way) * ways[np.linalg.norm(ways, axis=1).argmax()]
        way = np.copysign(np.maximum(_STEP * np.abs(way) / np.linalg.norm(way), 2 * _BACK), way)
        way[np.abs(graph.U[i, free] + way - 0.5) > 0.5] *= -1
        self._starts.append(i)
        return Plan(slide, (graph.node(i), way), "push")

    def _stride(self, known: Knowledge, nodes: np.ndarray) -> Plan:
        """Move the variables of a family's flat towards a place that has none of its nodes."""
        graph, aims = known.graph, self._rng.random((1 + self._rng.integers(_N_AIMS), 1, known.space.n_var))
        ways = known.space.difference(aims, graph.U[nodes]) * graph.flat[nodes].any(axis=0)
        lengths = np.linalg.norm(ways, axis=2)
        aim = lengths.min(axis=1).argmax()
        nearest = lengths[aim].argmin()
        self._starts.append(i := int(nodes[nearest]))
        way = ways[aim, nearest, known.free] * min(1, _STEP / lengths[aim, nearest])
        return Plan(slide, (graph.node(i), way), "stride")

    def tell(self, known: Knowledge, finding: Finding, node: int | None) -> float:
        if finding.path is None or node is None or not all(finding.path.links):
            return 0.0
        graph = known.graph
        n_flat = graph.flat[graph.members(node)].any(axis=1).sum()
        if not n_flat and graph.members(node)[self._starts].sum() < _MAX_PUSHES:
            self._to_push.append(node)  # it neither came back nor showed a flat
        return 4.0 / (1 + n_flat) ** 2


def slide(view: View, node: Node, way: np.ndarray) -> Steps[Finding]:
    """Converge to a node's trade-off from a `way` off it, and see whether that ends elsewhere as a tie.

    From a rough node it ends at better values. That shows no flat yet, but gives a fine node to try from.
    """
    frame, u = view.frame, node.sample.u
    none = _FLAT * min(view.precision, FINE) + 4 * blur(view, frame)

    def is_back(sample: Sample) -> bool:
        return bool(np.abs(view.space.difference(sample.u, u)).max() < _BACK)

    def is_level(sample: Sample) -> bool:
        return bool(sample.CV == 0 and frame.length(np.abs(sample.F - node.sample.F)) < none / 10)

    start, radius = moved(view, u, way[None])[0], float(np.linalg.norm(way)) / 2
    end = yield from thoroughly(view, node, start, radius, lambda best: is_back(best) or is_level(best))
    if is_level(end.best):
        end = end._replace(converged=True, error=none / 10)
    change = frame(end.best.F) - frame(node.sample.F)
    if end.best.CV > 0 or is_back(end.best) or change.max() > none:
        return Finding()
    # Where two branches meet, a design is connected to its twin too, but there is no third between them.
    is_tie = bool(change.min() >= -none)
    path = yield from connect(view, frame, node, Node.at(end, frame), view.precision, must_halve=is_tie)
    if not (is_tie and all(path.links) and len(path.links) > 1):
        return Finding(path)
    moves = np.abs(view.space.difference(end.best.u, u))
    flat = TOGETHER * (moves > _TAKES_PART * moves.max())
    told = yield np.where(np.eye(len(u), dtype=bool)[flat > 0], end.best.u, u)
    is_idle = (told.CV == 0) & (frame.length(np.abs(told.F - node.sample.F)) <= none)
    flat[flat > 0] = np.where(is_idle, ALONE, TOGETHER)
    return Finding(path, flat=flat)
