"""Polish: puts a node into the largest hole, be that a long connection or a good trial far from all nodes."""

from collections.abc import Container, Hashable

import numpy as np

from ..._numerics.neighbours import NeighbourIndex
from ...solvers import Goal, Sample, Steps, converge
from .._flight import Plan, View
from ..knowledge import Finding, Knowledge, Standing, distance
from ._base import Emitter, Solver, find, settle
from ._trace import link

_LEAST_HOLE = 2e-3  # of the extent of the wanted nodes
_LEAST_EXTENT, _MOST_RADIUS = 0.01, 0.05
_N_REMEMBERED = 500
_HALVING_LAG, _MOST_LAG = 0.03, 0.15


class Polish(Emitter):
    """Halves a connection, which tests it again more closely, or converges from a lead."""

    def __init__(self) -> None:
        self._standing: Standing | None = None
        self._taken: list[np.ndarray] = []
        self._room = np.empty(0)  # around each lead
        self._edges: list[tuple[float, int, int]] = []
        self._halved: set[tuple[int, int]] = set()

    def ask(self, known: Knowledge, running: Container[Hashable], n: int) -> Plan | None:
        graph, standing = known.graph, known.standing
        if standing is None or not len(known.free) or standing.wanted.sum() > 2 * known.size:
            return None
        if standing is not self._standing:
            self._survey(known, standing)
        row = int(self._room.argmax()) if len(self._room) else -1
        room = self._room[row] if row >= 0 else 0.0
        while self._edges and self._edges[-1][0] > room:
            _, i, j = self._edges.pop()
            if (i, j) not in self._halved and graph.tests.get((i, j)):
                self._halved.add((i, j))
                return Plan(link, (graph.node(i), graph.node(j), True))
        if room <= self._least or not known.log.holds(self._leads.numbers[[row]])[0]:
            return None
        self._taken, lead = [*self._taken[-_N_REMEMBERED:], self._Z[row]], self._leads.at(row)
        self._room = np.minimum(self._room, np.linalg.norm(self._Z - self._Z[row], axis=1))
        return Plan(polish, (lead, min(room / 4, _MOST_RADIUS), known.gap(lead.F) == 0))

    def _survey(self, known: Knowledge, standing: Standing) -> None:
        """Measure the holes. A lead counts for less the more it lags."""
        space, nodes = known.space, standing.Z_nodes[standing.wanted]
        extent = max(np.ptp(nodes, axis=0).max() if len(nodes) else 1.0, _LEAST_EXTENT)
        self._standing, self._leads, self._least = standing, known.leads, _LEAST_HOLE * extent
        self._Z = space.embed(space.from_unit(self._leads.U))
        behind = standing.behind(standing.frame(self._leads.F))
        self._room = (behind <= _MOST_LAG) / (1 + behind / _HALVING_LAG)
        if len(self._Z) and len(seen := np.vstack([nodes, *self._taken])):
            self._room *= NeighbourIndex(seen).query(self._Z, 1)[0][:, 0]

        edges = known.frontier.edges
        sizes = known.frontier.sizes * known.frontier.lengths(edges).sum() * 0.5
        rows = np.flatnonzero(sizes > self._least)
        self._edges = sorted(zip(sizes[rows].tolist(), *edges[rows].T.tolist(), strict=True))


def polish(view: View, lead: Sample, radius: float, is_first: bool) -> Steps[Finding]:
    """Converge from a trial at its own trade-off."""
    # An arrangement has too many neighbours to try them all for each trial.
    solver: Solver = converge if view.space.arrangements else settle
    path = yield from find(view, Goal(view.frame, view.frame(lead.F), view.precision), lead, radius, solver)
    moved = float(distance(view.space, path.nodes[-1].sample.u, lead.u)) if path and is_first else None
    return Finding(path, is_find=True, correction=moved)
