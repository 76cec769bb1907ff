"""Trace: following families along the front, to their ends and across their holes."""

from collections.abc import Container, Hashable, Iterator
from itertools import chain, zip_longest

import numpy as np

from ...solvers import Goal, Steps, converge, moved
from .._flight import Plan, View
from ..knowledge import MAX_HALVINGS, Finding, Knowledge, Node, Path, Standing, connect
from ._base import RUGGED, Emitter, placed

_FIRST_STEP, _LEAST_STEP = 0.5, 0.01  # of the front's range
_MOST_EXTRAPOLATED = 2.0  # times the last edge
_RADIUS = 0.05
_OUTDATED = 50  # times the present error of a solver
_EFFORT = 0.2  # of a whole descent
_WORTH = 3.0  # of a step from a family's only node, beside that of a new family
_FEW_NODES = 3


class Trace(Emitter):
    """Converges rough nodes further, tests neighbouring families, and steps on from each tip."""

    weight, promise = 3.0, 10.0

    def __init__(self) -> None:
        self._standing: Standing | None = None
        self._keys: list[tuple[str, int, int]] = []
        self._first_step = _FIRST_STEP

    def is_urgent(self, known: Knowledge) -> bool:
        """With few rounds, a new family's first two steps cannot wait, unless it is likely a ripple."""
        if not known.is_wide:
            return False
        self._follow(known)
        kind, tip, direction = self._keys[-1] if self._keys else ("", 0, 0)
        is_first = kind == "step" and direction < 2 and known.graph.members(tip).sum() <= _FEW_NODES
        return is_first and known.ruggedness <= RUGGED

    def _follow(self, known: Knowledge) -> None:
        if known.standing is not self._standing:
            self._standing, self._keys = known.standing, list(self._work(known))[::-1]

    def ask(self, known: Knowledge, running: Container[Hashable], n: int) -> Plan | None:
        graph = known.graph
        self._follow(known)
        while self._keys:
            key = kind, i, j = self._keys.pop()
            if key in running:
                continue
            if kind == "refine" and self._is_rough(known)[i]:
                return Plan(refine, (graph.node(i),), key)
            if kind == "link" and graph.family[i] != graph.family[j] and (i, j) not in graph.tests:
                return Plan(link, (graph.node(i), graph.node(j), False), key)
            if kind == "step" and graph.reach[i, j] > 0:
                reach = graph.reach[i, j] if graph.reach[i, j] < np.inf else self._first_step
                start = _predicted(known, i, graph.directions[j], reach)
                return Plan(step, (graph.node(i), start, j, graph.directions[j], reach), key)
        return None

    def _is_rough(self, known: Knowledge) -> np.ndarray:
        error = known.frame.length(np.maximum(known.graph.error - _OUTDATED * known.noise, 0))
        return error > _OUTDATED * known.precision

    def _work(self, known: Knowledge) -> Iterator[tuple[str, int, int]]:
        if known.standing is None or known.standing.is_discrete:
            return
        frontier, graph = known.frontier, known.graph
        # The smallest families come first.
        sizes = np.bincount(graph.family)[graph.family[frontier.tips[:, 0]]]
        tips = frontier.tips[sizes.argsort(kind="stable")]
        rough = frontier.nodes[self._is_rough(known)[frontier.nodes]].tolist()
        steps = [("step", i, direction) for i, direction in tips.tolist()]
        links = [("link", *sorted(pair)) for pair in frontier.untested.tolist()]
        yield from filter(None, chain.from_iterable(zip_longest(steps, links)))
        yield from (("refine", i, 0) for i in rough)

    def tell(self, known: Knowledge, finding: Finding, node: int | None) -> float:
        if finding.step is not None and finding.path is not None and finding.path.links:
            factor = 1.15 if finding.path.links == [True] else 0.7
            self._first_step = float(np.clip(factor * self._first_step, 3 * _LEAST_STEP, 2))
        if node is None or not known.reaches(known.graph.node(node)):
            return 0.0
        if finding.step is None and finding.path is not None and not all(finding.path.links):
            return 0.0  # a wall adds no design
        n_nodes = known.graph.members(node).sum()
        return n_nodes**-2.0 if finding.replaces else _WORTH / n_nodes


def refine(view: View, node: Node) -> Steps[Finding]:
    """Converge further from a node."""
    goal = Goal(view.frame, view.frame(node.sample.F), view.precision)
    end = yield from converge(view, goal, node.sample, _RADIUS / 5, node.shape)
    return Finding((yield from placed(view, end, node)), replaces=True)


def link(view: View, a: Node, b: Node, must_halve: bool, n_halvings: int = MAX_HALVINGS) -> Steps[Finding]:
    """Test the connection between two nodes."""
    return Finding(
        (
            yield from connect(
                view, view.frame, a, b, view.precision, must_halve=must_halve, n_halvings=n_halvings
            )
        )
    )


def _predicted(known: Knowledge, tip: int, direction: np.ndarray, reach: float) -> np.ndarray | None:
    """Return where the family would be at `reach` beyond a tip, if it went on as its longest edge there."""
    graph, edges = known.graph, known.frontier.edges
    others = edges[:, ::-1][edges == tip]
    behind = (known.frame(graph.F[tip]) - known.frame(graph.F[others])) @ direction
    if not len(others) or behind.max() < reach / 10:
        return None
    way = known.space.difference(graph.U[tip], graph.U[others[behind.argmax()]])[known.free]
    return way * min(reach / behind.max(), _MOST_EXTRAPOLATED)


def step(
    view: View, tip: Node, way: np.ndarray | None, number: int, direction: np.ndarray, reach: float
) -> Steps[Finding]:
    """Aim at the trade-off that is `reach` from a tip. If that leads to another family, aim nearer next."""
    S, start, radius = view.frame(tip.sample.F), tip.sample, _RADIUS
    goal = Goal(view.frame, S + reach * direction, view.precision, effort=_EFFORT)
    if way is not None:
        guess = (yield moved(view, start.u, way[None])).at(0)
        # A guess that is behind the front may still be the better start, but not one that is behind the tip.
        if np.inf > guess.CV and (view.frame(guess.F) - S) @ direction > 0 and (guess.F < start.F).any():
            start, radius = guess, float(np.linalg.norm(way)) / 4
    # Where a front ends upright, the curvature is infinite. A descent that borrowed it would hardly move.
    is_at_end = way is None and S.min() < _LEAST_STEP
    end = yield from converge(view, goal, start, radius, None if is_at_end else tip.shape)
    if not goal.prefers(end.best, tip.sample):
        again = reach / 4 * (start is not tip.sample and reach > 4 * _LEAST_STEP)
        return Finding(Path([tip], [], []), step=(number, again, again))
    advance = float((view.frame(end.best.F) - S) @ direction)
    path = yield from placed(view, end, tip)
    assert path is not None
    has_ended = advance < max(reach * 0.8, _LEAST_STEP) and (end.converged or advance < _LEAST_STEP)
    onwards = 0.0 if all(path.links) or advance < 4 * _LEAST_STEP else min(advance, reach) / 4
    further = 0.0 if has_ended else reach * (2 if path.links == [True] else 0.5)
    return Finding(path, step=(number, onwards, further))
