"""Join: tests at once the pieces that are probably one family."""

from collections.abc import Container, Hashable

import numpy as np

from .._flight import Plan
from ..knowledge import MAX_HALVINGS, Knowledge, Standing
from ._base import Emitter
from ._trace import link


class Join(Emitter):
    """It goes first, because until then each piece would draw searches as if it were a new family."""

    weight = 0.0

    def __init__(self) -> None:
        self._standing: Standing | None = None
        self._pairs: list[list[int]] = []

    def is_urgent(self, known: Knowledge) -> bool:
        return True

    def ask(self, known: Knowledge, running: Container[Hashable], n: int) -> Plan | None:
        graph = known.graph
        if known.standing is not self._standing:
            self._standing, frontier = known.standing, known.frontier
            self._pairs = np.sort(frontier.untested[frontier.likely])[::-1].tolist()
        while self._pairs:
            key = _, i, j = "link", *self._pairs.pop()
            if graph.family[i] != graph.family[j] and (i, j) not in graph.tests and key not in running:
                n_halvings = MAX_HALVINGS * bool(graph.flat.any())  # the others are likely only if straight
                return Plan(link, (graph.node(i), graph.node(j), False, n_halvings), key)
        return None
