"""Flats: looks for directions in which a family's objectives do not change, and follows them."""

from collections.abc import Container, Hashable

import numpy as np

from ...solvers import Sample, Steps, blur, moved
from .._flight import Plan, View
from ..knowledge import ALONE, FINE, TOGETHER, Finding, Knowledge, Node
from ._base import Emitter, placed
from ._confirm import thoroughly

_STEP = 0.25
_LEAST_PUSH, _BACK = 0.04, 0.015  # in each variable: a design that is this near again has come back
_TAKES_PART = 0.05  # of the largest move of any variable
_FLAT = 100  # times the solver's precision: a change of the objectives that is none
_MAX_BLUR = 1e-6  # under more noise, the surroundings of any optimum look flat
_N_AIMS, _MAX_STEPS = 4, 20
_EFFORT = 0.3  # of a whole descent


class Flats(Emitter):
    """Pushes a design off its place, and converges to its trade-off again. On a flat it does not come back.

    From there it steps towards random points, as a rapidly-exploring random tree does, and so spreads over a
    valley of any dimension.
    """

    weight = 0.5

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._starts: list[int] = []  # the node that each search has started from
        self._astray: list[int] = []  # where a push has ended that neither came back nor showed a flat

    def ask(self, known: Knowledge, running: Container[Hashable], n: int) -> Plan | None:
        graph, standing = known.graph, known.standing
        if standing is None or not len(known.free) or known.frame.length(known.noise) > _MAX_BLUR:
            return None
        if self._astray:
            return self._push(known, self._astray.pop())
        nodes = np.flatnonzero(standing.wanted & graph.converged[: len(standing.wanted)])
        family, flat = graph.family[nodes], graph.flat[nodes].any(axis=1)
        n_tries = np.bincount(graph.family[self._starts], minlength=len(graph))[family]
        # Flatness is seldom one family's own. Each is tried if any has it, and otherwise ever fewer are.
        if flat.any():
            is_due = n_tries < np.where(np.isin(family, family[flat]), _MAX_STEPS, 3)
        else:
            is_due = np.full(len(nodes), 3 ** len(self._starts) * self.cost(known) < known.log.n_told)
        if not is_due.any():
            return None
        mine = family == family[is_due][n_tries[is_due].argmin()]
        if flat[mine].any():
            return self._stride(known, nodes[mine & (flat | standing.optimal[nodes])])
        # The ends of a front are often flat by themselves, so it takes the most balanced trade-off.
        return self._push(known, int(nodes[mine][known.frame(graph.F[nodes[mine]]).max(axis=1).argmin()]))

    def _push(self, known: Knowledge, i: int) -> Plan:
        """Move all the variables at random, within their bounds."""
        n, rng = len(known.free), self._rng
        way = max(_STEP / np.sqrt(n), _LEAST_PUSH) * rng.choice([-1, 1], n) * rng.uniform(0.5, 1, n)
        way[np.abs(known.graph.U[i, known.free] + way - 0.5) > 0.5] *= -1
        self._starts.append(i)
        return Plan(slide, (known.graph.node(i), way))

    def _stride(self, known: Knowledge, nodes: np.ndarray) -> Plan:
        """Move the variables of a family's flat towards a place that has none of its nodes."""
        graph, aims = known.graph, self._rng.random((1 + self._rng.integers(_N_AIMS), 1, known.space.n_var))
        ways = known.space.difference(aims, graph.U[nodes]) * graph.flat[nodes].any(axis=0)
        lengths = np.linalg.norm(ways, axis=2)
        aim = lengths.min(axis=1).argmax()
        nearest = lengths[aim].argmin()
        self._starts.append(i := int(nodes[nearest]))
        return Plan(
            slide, (graph.node(i), ways[aim, nearest, known.free] * min(1, _STEP / lengths[aim, nearest]))
        )

    def tell(self, known: Knowledge, finding: Finding, node: int | None) -> float:
        if finding.path is None or node is None or not all(finding.path.links):
            return 0.0
        graph = known.graph
        n_flat = graph.flat[graph.members(node)].any(axis=1).sum()
        if not n_flat and graph.members(node)[self._starts].sum() < 3:
            self._astray.append(node)
        return 4.0 / (1 + n_flat) ** 2


def slide(view: View, node: Node, way: np.ndarray) -> Steps[Finding]:
    """Converge to a node's trade-off from a `way` off it, and see whether that ends elsewhere as a tie.

    From a rough node it ends at better values. That shows no flat yet, but gives a fine node to try from.
    """
    frame, u = view.frame, node.sample.u

    def is_back(sample: Sample) -> bool:
        return bool(np.abs(view.space.difference(sample.u, u)).max() < _BACK)

    start, radius = moved(view, u, way[None])[0], float(np.linalg.norm(way)) / 2
    end = yield from thoroughly(view, node, start, radius, is_back, _EFFORT)
    change, none = (
        frame(end.best.F) - frame(node.sample.F),
        _FLAT * min(view.precision, FINE) + 4 * blur(view, frame),
    )
    if end.best.CV > 0 or is_back(end.best) or change.max() > none:
        return Finding()
    path = yield from placed(view, end, node)
    if path is None or not all(path.links) or change.min() < -none:
        return Finding(path)
    moves = view.space.difference(end.best.u, u)
    flat = np.abs(moves) > _TAKES_PART * np.abs(moves).max()
    singly = np.where(np.eye(len(u), dtype=bool)[flat], end.best.u, u)
    told = yield np.vstack([moved(view, u, moves[None, view.free] / 2), singly])
    change = frame(told.F) - frame(node.sample.F)
    # Where two branches meet, the way from a design to its twin runs along the front and back.
    if len(path.links) == 1 and -change[0].min() > _TAKES_PART * np.linalg.norm(moves):
        return Finding(path)
    kinds = np.zeros(len(u), dtype=int)
    kinds[flat] = np.where((told.CV == 0) & (np.abs(change).max(axis=1) <= none), ALONE, TOGETHER)[1:]
    return Finding(path, flat=kinds)
