"""Leap: looks for a family where the known ones suggest another."""

from collections.abc import Container, Hashable

import numpy as np

from ..._numerics.neighbours import NeighbourIndex
from ...families import Finding, Knowledge, Standing
from ...solvers import Goal, Steps, converge
from .._flight import Plan, View
from ._base import Emitter, find

_N_CANDIDATES, _N_GUESSES = 60, 6
_SHORTEST, _LONGEST = 0.03, 0.4
_RADIUS = 0.02


class Leap(Emitter):
    """Repeats a step between two wanted nodes from a third, and converges from the best such guess.

    A family that a constraint or a better family has cut goes on beyond the cut, and twins run side by side.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def ask(self, known: Knowledge, running: Container[Hashable], n: int) -> Plan | None:
        space, standing = known.space, known.standing
        if standing is None or not len(known.free) or len(known.frontier.nodes) < 3:
            return None
        U = self._candidates(known, standing)
        X = space.from_unit(np.where(space.periodic, U % 1, U.clip(0, 1)))
        room = NeighbourIndex(standing.Z).query(space.embed(X), 1)[0][:, 0]
        X = X[room > _SHORTEST][:_N_GUESSES]
        return Plan(leap, (space.to_unit(X),)) if len(X) else None

    def _candidates(self, known: Knowledge, standing: Standing) -> np.ndarray:
        space, graph, nodes, rng = known.space, known.graph, known.frontier.nodes, self._rng
        U, S, family = graph.U[nodes], standing.frame(graph.F[nodes]), graph.family[nodes]
        chances = 1 / np.bincount(family)[family]
        start, other = rng.choice(len(nodes), (2, _N_CANDIDATES), p=chances / chances.sum())

        # Onwards: the step from a neighbour to the start, at any length.
        near = known.frontier.near[start, rng.integers(known.frontier.near.shape[1], size=_N_CANDIDATES)]
        onwards = space.difference(U[start], graph.U[near]) * ~space.discrete
        onwards /= np.linalg.norm(onwards, axis=1, keepdims=True) + 1e-100
        onwards *= np.exp(rng.uniform(np.log(_SHORTEST), np.log(_LONGEST), (_N_CANDIDATES, 1)))
        # Alongside: the step from another family's node with the same trade-off, to any node.
        apart = np.where(family[start, None] == family, np.inf, np.linalg.norm(S[start, None] - S, axis=2))
        alongside = space.difference(U[other], U[apart.argmin(axis=1)]) * ~space.discrete
        return U[start] + np.where(rng.random((_N_CANDIDATES, 1)) < 0.5, onwards, alongside)


def leap(view: View, U: np.ndarray) -> Steps[Finding]:
    """Converge from the guess that is nearest to the front, at its own trade-off."""
    told = yield U
    if not len(told := told[told.CV == 0]):
        return Finding()
    start = told.at(view.lags(told.F).argmin())
    goal = Goal(view.frame, view.frame(start.F), view.precision)
    return Finding((yield from find(view, goal, start, _RADIUS, converge)), is_find=True)
