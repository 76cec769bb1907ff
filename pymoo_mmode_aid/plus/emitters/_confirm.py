"""Confirm: makes sure that a runner-up is an optimum."""

from collections.abc import Callable, Container, Hashable
from typing import Any, cast

import numpy as np

from ...solvers import Context, End, Goal, Sample, Steps, converge
from .._flight import Plan, View
from ..knowledge import FINE, Finding, Knowledge, Node
from ._base import Emitter, placed

_RADIUS = 0.02
_EFFORT = 0.3  # of a whole descent


class Confirm(Emitter):
    """Converges to the end from the best node of each family that lags, the least lagging first.

    Other searches give up once they see that they will not reach the front, which may be half way down a
    long slope.
    """

    weight = 0.5

    def __init__(self) -> None:
        self._tried: set[int] = set()

    def ask(self, known: Knowledge, running: Container[Hashable], n: int) -> Plan | None:
        graph, standing = known.graph, known.standing
        if standing is None or not len(known.free):
            return None
        family = standing.family
        is_due = graph.converged[: len(family)] & (standing.lags < 1)
        is_due &= ~np.isin(family, family[standing.close_ties | standing.optimal])
        for i in np.flatnonzero(is_due)[standing.lags[is_due].argsort(kind="stable")].tolist():
            if graph.numbers[i] not in self._tried:
                self._tried.update(graph.numbers[graph.members(i)].tolist())
                return Plan(confirm, (graph.node(i),))
        return None


class _Patient:
    """A view in which no design is behind, so that no solver gives up on it."""

    def __init__(self, view: View) -> None:
        self._view = view

    def __getattr__(self, name: str) -> Any:
        return getattr(self._view, name)

    def gap(self, F: np.ndarray, to_front: bool = False) -> float:
        return 0.0


def thoroughly(
    view: View,
    node: Node,
    start: Sample | np.ndarray,
    radius: float,
    stop: Callable[[Sample], bool] | None = None,
) -> Steps[End]:
    """Converge finely from `start` towards the trade-off of a node, however far it lags."""
    goal = Goal(view.frame, view.frame(node.sample.F), min(view.precision, FINE), stop, _EFFORT)
    return (yield from converge(cast(Context, _Patient(view)), goal, start, radius))


def confirm(view: View, node: Node) -> Steps[Finding]:
    """Converge from a node to the end."""
    end = yield from thoroughly(view, node, node.sample, _RADIUS)
    return Finding((yield from placed(view, end, node)), replaces=True)
