"""Leap: looks for a family where the known ones suggest another."""

from collections.abc import Container, Hashable

import numpy as np

from ..._numerics.neighbours import NeighbourIndex
from ..._tune import E
from ...families import Finding, Knowledge
from ...solvers import Goal, Steps, converge
from .._flight import Plan, View
from ._base import Emitter, find

_N_CANDIDATES, _N_GUESSES, _N_REMEMBERED = 60, 6, 300
_SHORTEST, _LONGEST = 0.03, 0.4
_RADIUS = 0.02


class Leap(Emitter):
    """Repeats a step between two wanted nodes from a third, and converges from the best such guess.

    A family that a constraint or a better family has cut goes on beyond the cut, and twins run side by side.
    """

    weight = E("WL", 1)

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._tried: list[np.ndarray] = []

    def ask(self, known: Knowledge, running: Container[Hashable], n: int) -> Plan | None:
        graph, space, standing, rng = known.graph, known.space, known.standing, self._rng
        if standing is None or not len(known.free) or len(nodes := known.frontier.nodes) < 3:
            return None
        family, S = graph.family[nodes], standing.frame(graph.F[nodes])
        chances = 1 / np.bincount(family)[family]
        a, c = rng.choice(len(nodes), (2, _N_CANDIDATES), p=chances / chances.sum())
        U = graph.U[nodes]
        # Onwards: the step from a neighbour to the node, at any length.
        near = nodes.searchsorted(known.frontier.near)[a, rng.integers(known.frontier.near.shape[1], size=len(a))]
        way = space.difference(U[a], U[near]) * ~space.discrete
        length = np.linalg.norm(way, axis=1, keepdims=True) + 1e-100
        onwards = way / length * np.exp(rng.uniform(np.log(_SHORTEST), np.log(_LONGEST), length.shape))
        # Alongside: the step that another family takes from the same trade-off.
        apart = np.linalg.norm(S[a, None] - S, axis=2) + 1e9 * (family[a, None] == family)
        alongside = space.difference(U[c], U[apart.argmin(axis=1)]) * ~space.discrete
        is_onwards = rng.random((len(a), 1)) < E("LO", .5)
        X = space.from_unit(_wrapped(known, U[a] + np.where(is_onwards, onwards, alongside)))
        Z = space.embed(X)
        room = NeighbourIndex(np.vstack([standing.Z, *self._tried])).query(Z, 1)[0][:, 0]
        rows = np.flatnonzero(room > _SHORTEST)[:int(E("NG2", _N_GUESSES))]
        if not len(rows):
            return None
        self._tried = [*self._tried[-_N_REMEMBERED:], Z[rows]] if E("TR", 0) else []
        return Plan(leap, (space.to_unit(X[rows]),))

    def tell(self, known, finding, node):
        return E("LG", 1) * super().tell(known, finding, node)


def _wrapped(known: Knowledge, U: np.ndarray) -> np.ndarray:
    return np.where(known.space.periodic, U % 1, U.clip(0, 1))


def leap(view: View, U: np.ndarray) -> Steps[Finding]:
    """Converge from the guess that is nearest to the front, at its own trade-off."""
    told = yield U
    if not len(told := told[told.CV == 0]):
        return Finding()
    start = told.at(view.behind(told.F).argmin())

    def solver(view, goal, start, step=_RADIUS):
        return converge(view, goal, start, min(step, _RADIUS))

    path = yield from find(view, Goal(view.frame, view.frame(start.F), view.precision), start, solver)
    return Finding(path, is_find=True)
