"""What all emitters have in common."""

from collections.abc import Callable, Container, Hashable
from dataclasses import replace

import numpy as np

from ...solvers import End, Goal, Sample, Steps, climb, cma_es, converge, descend_on_lattice, evaluated
from .._flight import Plan, View
from ..knowledge import MAX_HALVINGS, Finding, Knowledge, Node, Path, connect

_CLOSE = 0.01  # a search that comes this near to a node is tested against it, and may stop there
_TOO_ROUGH = 3.0
_IN_A_BASIN = 0.2  # of its first steps: the steps at which CMA-ES has chosen its optimum
RUGGED, _MAX_CMA_VARIABLES = 0.2, 200
CMA_COST = 4  # times that of a descent


class Emitter:
    """Proposes searches with `ask`, and says with `tell` what each has gained."""

    # Its part in the share of the evaluations that does not follow the gains, and the same on a rugged
    # problem, where restarts end behind the front.
    weight = 1.0
    rugged_weight: float | None = None
    # What it is expected to gain until its first search has ended, beside the others' mean.
    promise = 0.3

    def weight_at(self, ruggedness: float) -> float:
        """Return its weight where this share of the restarts ends behind the front."""
        rugged = self.weight if self.rugged_weight is None else self.rugged_weight
        return self.weight + ruggedness * (rugged - self.weight)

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
        """Return the gain of a search that ended at `node`: 1 / n² for a wanted family's n-th addition."""
        if node is None or not known.reaches(known.graph.node(node)):
            return 0.0
        graph = known.graph
        return max((1 + graph.finds + graph.restarts)[graph.members(node)].sum() - 1, 1) ** -2.0


# It is given a start, and the length of its first step.
Solver = Callable[[View, Goal, Sample | np.ndarray, float], Steps[End]]


def settle(view: View, goal: Goal, start: Sample | np.ndarray, radius: float) -> Steps[End]:
    """Converge in the reals and in the discrete variables by turns, until neither gains."""
    if view.space.graded.any():
        u = start.u if isinstance(start, Sample) else start
        told = yield from descend_on_lattice(view, goal, u, radius)
        start = told.at(goal.order(told)[0])
    end = yield from converge(view, goal, start, radius)
    while view.space.discrete.any() and np.inf > end.best.CV and not goal.stops_at(end.best):
        if (better := (yield from climb(view, goal, end.best))) is end.best:
            break
        end = yield from converge(view, goal, better, radius)
        if not len(view.free):
            break
    return end


def needs_cma(known: Knowledge) -> bool:
    """Return whether CMA-ES is worth its cost: only where many descents end behind the front."""
    return 0 < len(known.free) <= _MAX_CMA_VARIABLES and known.is_feasible and known.ruggedness > RUGGED


def by_cma(view: View, goal: Goal, start: Sample | np.ndarray, sigma: float, *, size: int) -> Steps[End]:
    """Run CMA-ES with `size` samples in each generation, and finish by a descent.

    CMA-ES stalls against a constraint, and crawls along the sharp ridge of a trade-off. So it only chooses
    the basin. With one objective it runs to the end, since ties are close and the ripples can go on at every
    scale.
    """
    last_sigma = _IN_A_BASIN * sigma * (len(goal.target) > 1)
    end = yield from cma_es(view, goal, (yield from evaluated(start)), sigma, size, last_sigma)
    if goal.stops_at(end.best):
        return end
    finish = yield from settle(view, goal, end.best, sigma / 10)
    return finish if finish.converged or finish.best.number != end.best.number else end


def placed(view: View, end: End, origin: Node | None = None) -> Steps[Path | None]:
    """Return the tested path to a solver's end, from `origin` or else from the nearest node."""
    if end.best.CV > 0:
        return None
    n_halvings = 1 if origin is None else MAX_HALVINGS  # the nearest node is often in another family
    node, origin = Node.at(end, view.frame), origin or view.nearest_node(end.best.u)
    if origin is None:
        return Path([node], [], [])
    return (yield from connect(view, view.frame, origin, node, view.precision, n_halvings=n_halvings))


def find(
    view: View, goal: Goal, start: Sample | np.ndarray, step: float, solver: Solver
) -> Steps[Path | None]:
    """Run a solver and place its end. It stops early only if the connection test puts it in a family."""

    def better_node(sample: Sample) -> Node | None:
        node = view.nearest_node(sample.u, _CLOSE) if sample.CV == 0 else None
        return node if node is not None and node.converged and (node.sample.F < sample.F).all() else None

    end = yield from solver(
        view, replace(goal, stop=lambda sample: better_node(sample) is not None), start, step
    )
    if not end.converged and (node := better_node(end.best)) is not None:
        path = yield from placed(view, end, node)
        if path is not None and all(path.links):
            return path._replace(nodes=[node], links=[])
        end = yield from solver(view, goal, end.best, min(step, _CLOSE / 3))
    if end.converged and end.error * (narrowing := view.rescale()) > _TOO_ROUGH * view.precision:
        # The front has turned out narrower than the search took it to be, so its end is too rough.
        goal = Goal(view.frame, view.frame(end.best.F), view.precision)
        end = yield from converge(view, goal, end.best, _CLOSE, end.shape)
    elif end.converged:
        end = end._replace(error=end.error * narrowing)
    return (yield from placed(view, end))
