"""Join: settles at once what the count of families depends on."""

from collections.abc import Container, Hashable

import numpy as np

from .._flight import Plan
from ..knowledge import MAX_HALVINGS, ROUGH, Edges, Knowledge, Standing
from ._base import Emitter
from ._polish import polish
from ._trace import link

_N_STRAYS, _RADIUS = 3, 0.005  # for each review


class Join(Emitter):
    """Tests the pieces that are probably one family, and converges from optimal designs that are on none.

    Until then, each piece would draw searches as if it were new, and each such design would be a stray.
    """

    weight = 0.0

    def __init__(self) -> None:
        self._standing: Standing | None = None
        self._pairs: list[list[int]] = []
        self._strays: list[int] = []
        self._n_seen = 0

    def is_urgent(self, known: Knowledge) -> bool:
        return True

    def ask(self, known: Knowledge, running: Container[Hashable], n: int) -> Plan | None:
        graph, log = known.graph, known.log
        if known.standing is not self._standing and known.standing is not None and len(known.free):
            self._standing, frontier = known.standing, known.frontier
            self._pairs = np.sort(frontier.untested[frontier.likely])[::-1].tolist()
            self._strays = self._new_strays(known, known.standing)
        while self._pairs:
            key = _, i, j = "link", *self._pairs.pop()
            if graph.family[i] != graph.family[j] and (i, j) not in graph.tests and key not in running:
                n_halvings = MAX_HALVINGS * bool(graph.flat.any())  # the others are likely only if straight
                return Plan(link, (graph.node(i), graph.node(j), False, n_halvings), key)
        if self._strays and log.holds(number := np.array([self._strays.pop()]))[0]:
            return Plan(polish, (log.samples(log.rows(number)).at(0), _RADIUS, False))
        return None

    def _new_strays(self, known: Knowledge, standing: Standing) -> list[int]:
        """Return the numbers of a few. Only on a curve, where most families are traced, is being off news."""
        archive, frontier = standing.archive, known.frontier
        if known.n_obj != 2 or not frontier.is_traced:
            return []
        rows = np.flatnonzero(standing.first & (archive.offsets == ROUGH) & (archive.numbers >= self._n_seen))
        if len(rows):
            rows = rows[~Edges(standing, frontier.nodes, frontier.edges).place(standing.Z[rows])[1]]
        self._n_seen = archive.numbers[rows[:_N_STRAYS][-1] if len(rows) > _N_STRAYS else -1] + 1
        return archive.numbers[rows[:_N_STRAYS]].tolist()
