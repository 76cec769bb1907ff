"""Polish: converges from good trials that lie far from every node."""

from collections.abc import Container, Hashable

import numpy as np

from ..._numerics.neighbours import NeighbourIndex
from ..._tune import E
from ...families import Finding, Knowledge, Standing, distance
from ...solvers import Goal, Sample, Steps
from .._flight import Plan, View
from ._base import Emitter, find, settle

_LEAST_DISTANCE = 2e-3
_N_REMEMBERED = 500


class Polish(Emitter):
    """Takes the lead that is farthest from the wanted nodes, and from the leads taken before."""

    def __init__(self) -> None:
        self._standing: Standing | None = None
        self._taken: list[np.ndarray] = []

    def ask(self, known: Knowledge, running: Container[Hashable]) -> Plan | None:
        standing, space = known.standing, known.space
        if standing is None or not len(known.leads) or not len(known.free):
            return None
        if standing is not self._standing:
            self._standing, self._leads = standing, known.leads
            self._Z = space.embed(space.from_unit(self._leads.U))
            gaps = standing.gaps(standing.frame(self._leads.F))
            seen = np.vstack([standing.Z_nodes[standing.wanted], *self._taken, np.full(self._Z.shape[1], 9.0)])
            self._room = NeighbourIndex(seen).query(self._Z, 1)[0][:, 0] * (gaps <= known.tolerance + E("LN", .05))
            self._weight = 1 / (1 + np.maximum(gaps - known.tolerance, 0) / E("LW", 0.01))
        row = int((self._room * self._weight).argmax())
        room, lead = self._room[row], self._leads.at(row)
        if room < _LEAST_DISTANCE or not known.log.holds(np.array([lead.number]))[0]:
            return None
        self._taken = [*self._taken[-_N_REMEMBERED:], self._Z[row]]
        self._room = np.minimum(self._room, np.linalg.norm(self._Z - self._Z[row], axis=1))
        return Plan(polish, (lead, min(room / 4, 0.05), known.gap(lead.F) == 0))


def polish(view: View, lead: Sample, radius: float, is_first: bool) -> Steps[Finding]:
    """Converge from a trial at its own trade-off."""
    goal = Goal(view.frame, view.frame(lead.F), view.precision)
    path = yield from find(view, goal, lead, lambda v, g, start, step=radius: settle(v, g, start, min(step, radius)))
    moved = float(distance(view.space, path.nodes[-1].sample.u, lead.u)) if path and is_first else None
    return Finding(path, is_find=True, correction=moved)
