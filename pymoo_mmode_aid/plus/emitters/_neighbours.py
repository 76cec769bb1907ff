"""Neighbours: local search on discrete variables and orders."""

from collections.abc import Container, Hashable

import numpy as np

from ...families import Finding, Knowledge
from ...solvers import Goal, Steps, converge
from .._flight import Plan, View
from ._base import Emitter, placed
from ._evolve import front_gain, trials

_MAX_NEIGHBOURS = 200


class Neighbours(Emitter):
    """Tries the designs one discrete move from a good one, as in Pareto local search.

    Where there are reals too, it takes one move from a node and converges in them.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._done: set[bytes] = set()

    def ask(self, known: Knowledge, running: Container[Hashable], n: int) -> Plan | None:
        standing, space, log, rng = known.standing, known.space, known.log, self._rng
        if standing is None or not space.discrete.any():
            return None
        numbers = known.graph.numbers[known.frontier.nodes] if len(known.free) else standing.archive.numbers
        if not len(known.free):
            numbers = np.concatenate([rng.permutation(numbers), rng.permutation(known.leads.numbers)])
        for row in log.rows(rng.permutation(numbers)[:10] if len(known.free) else numbers):
            code = log["X"][row]
            if not len(known.free) and code.tobytes() not in self._done:
                self._done.add(code.tobytes())
                X = space.neighbours(code, rng, _MAX_NEIGHBOURS)
                if len(X := X[log.find(X) < 0]):
                    return Plan(trials, (space.to_unit(X),), cost=len(X))
            for other in space.neighbours(code, rng, _MAX_NEIGHBOURS) if len(known.free) else ():
                if (key := code[space.discrete].tobytes() + other[space.discrete].tobytes()) not in self._done:
                    self._done.add(key)
                    return Plan(move, (space.to_unit(other[None])[0], known.frame(log["F"][row])))
        return None

    def tell(self, known: Knowledge, finding: Finding, node: int | None) -> float:
        return front_gain(known, finding) if node is None else super().tell(known, finding, node)


def move(view: View, u: np.ndarray, target: np.ndarray) -> Steps[Finding]:
    """Converge in the reals, with other discrete variables."""
    end = yield from converge(view, Goal(view.frame, target, view.precision), u, 0.1)
    return Finding((yield from placed(view, end)), is_find=True)
