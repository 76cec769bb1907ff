"""What all emitters have in common."""

from collections.abc import Callable, Container, Hashable
from dataclasses import replace

import numpy as np

from ...families import Finding, Knowledge, Node, Path, connect
from ...solvers import End, Goal, Sample, Steps, climb, converge
from .._flight import Plan, View
from ..._tune import E

_CLOSE = 0.01  # a search that comes this near to a node is tested against it, and may stop there


class Emitter:
    """Proposes searches with `ask`, and says with `tell` what each has gained."""

    # Its part in the share of the evaluations that does not follow the gains.
    weight = 1.0

    def cost(self, known: Knowledge) -> float:
        """Return a guess at the evaluations of one search."""
        return 12 * (known.space.n_var + 1)

    def is_urgent(self, known: Knowledge) -> bool:
        """Return whether it goes before all that the scheduler would choose."""
        return False

    def ask(self, known: Knowledge, running: Container[Hashable], n: int) -> Plan | None:
        """Return a search whose key is not `running`, or None if there is nothing to do.

        A search that takes one batch should evaluate about `n` points.
        """
        raise NotImplementedError

    def tell(self, known: Knowledge, finding: Finding, node: int | None) -> float:
        """Return the gain of a search that ended at `node`: 1 / n² for the n-th addition to a wanted family."""
        if node is None or not known.reaches(known.graph.node(node)):
            return 0.0
        members = known.graph.members(node)
        return max(members.sum() + known.graph.finds[members].sum() + known.graph.restarts[members].sum() - 1, 1) ** -2.0


Solver = Callable[[View, Goal, Sample | np.ndarray], Steps[End]]


def settle(view: View, goal: Goal, start: Sample | np.ndarray, radius: float) -> Steps[End]:
    """Converge in the reals and in the discrete variables by turns, until neither gains."""
    end = yield from converge(view, goal, start, radius)
    while view.space.discrete.any() and end.best.CV < np.inf and not goal.stops_at(end.best):
        if (better := (yield from climb(view, goal, end.best))) is end.best:
            break
        end = yield from converge(view, goal, better, radius)
        if not len(view.free):
            break
    return end


def placed(view: View, end: End, origin: Node | None = None) -> Steps[Path | None]:
    """Return the tested path to a solver's end, from `origin` or else from the nearest node."""
    if end.best.CV > 0:
        return None
    n_halvings = int(E('H0', 1) if origin is None else E('H1', 2))
    node, origin = Node.at(end, view.frame), origin or view.nearest_node(end.best.u)
    if origin is None:
        return Path([node], [], [])
    return (yield from connect(view, view.frame, origin, node, view.precision, n_halvings=n_halvings))


def find(view: View, goal: Goal, start: Sample | np.ndarray, solver: Solver) -> Steps[Path | None]:
    """Run a solver and place its end. It stops early only if the connection test puts it in a family."""

    def better_node(sample: Sample) -> Node | None:
        node = view.nearest_node(sample.u, E("CL", _CLOSE)) if sample.CV == 0 else None
        return node if node is not None and node.converged and (node.sample.F < sample.F).all() else None

    end = yield from solver(view, replace(goal, stop=lambda sample: better_node(sample) is not None), start)
    if not end.converged and (node := better_node(end.best)) is not None:
        path = yield from placed(view, end, node)
        if path is not None and all(path.links):
            return path._replace(nodes=[node], links=[])
        end = yield from solver(view, goal, end.best, _CLOSE / 3)  # type: ignore[call-arg]
    return (yield from placed(view, end))
