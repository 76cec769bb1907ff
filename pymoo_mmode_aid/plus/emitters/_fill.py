"""Fill: designs between the nodes of a family, at one evaluation each."""

from collections.abc import Container, Hashable

import numpy as np

from ..._numerics.neighbours import NeighbourIndex
from ..._tune import E
from ...families import Finding, Knowledge, Standing, distance, is_expected, offset
from ...solvers import Steps
from .._flight import Plan, View
from ._base import Emitter

_N_CANDIDATES = 4


class Fill(Emitter):
    """Samples the wanted families where they have the fewest designs."""

    is_quick = True

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self._n_asked = rng, 0
        self._standing: Standing | None = None

    def cost(self, known: Knowledge) -> float:
        return 2

    def ask(self, known: Knowledge, running: Container[Hashable]) -> Plan | None:
        graph, standing, space, rng = known.graph, known.standing, known.space, self._rng
        if standing is None or standing is self._standing or known.n_obj == 1 or not len(known.frontier.edges):
            return None
        frontier, self._standing = known.frontier, standing
        n = int(min(2 + known.log.n_told / 30, known.size))
        S = standing.frame(graph.F)
        edges, lengths = frontier.edges, frontier.lengths(frontier.edges)
        spans = np.linalg.norm(S[edges[:, 0]] - S[edges[:, 1]], axis=1)
        weights = lengths / (lengths.sum() + 1e-100) + spans / (spans.sum() + 1e-100) + 1e-100
        a, b = rng.permuted(edges[rng.choice(len(edges), _N_CANDIDATES * n, p=weights / weights.sum())], axis=1).T
        if known.n_obj > 2:  # a patch also needs the chords that were never tested
            other = frontier.near[frontier.nodes.searchsorted(a), rng.integers(frontier.near.shape[1], size=len(a))]
            b = np.where((graph.family[other] == graph.family[a]) & (other != a), other, b)
        shares = rng.uniform(0.1, 0.9, (len(a), 1))
        U = graph.U[a] + shares * space.difference(graph.U[b], graph.U[a]) * ~space.discrete
        offsets = offset(distance(space, graph.U[a], graph.U[b]), shares[:, 0])

        Z, sound = space.embed(space.from_unit(U)), standing.Z[standing.archive.offsets <= 2 * np.median(offsets)]
        room = NeighbourIndex(sound).query(Z, 1)[0][:, 0] if len(sound) else offsets
        rows = np.argsort(-room)[:n]
        a, b, margins = a[rows], b[rows], standing.margins[a[rows]] + standing.margins[b[rows]]
        return Plan(fill, (U[rows], np.array([S[a], S[b]]), margins / 2, offsets[rows]), cost=n)

    def tell(self, known: Knowledge, finding: Finding, node: int | None) -> float:
        standing = known.standing
        assert standing is not None
        n_families = max(len(np.unique(standing.family[standing.wanted])), 1)
        return E("FG", 1) * len(finding.fills) * (n_families / (np.isfinite(standing.archive.offsets).sum() + len(finding.fills) + 1)) ** 2


def fill(view: View, U: np.ndarray, ends: np.ndarray, margins: np.ndarray, offsets: np.ndarray) -> Steps[Finding]:
    """Evaluate points on chords. Those that are worse than the chords' `ends` promise are only trials."""
    told = yield U
    is_sound = (told.CV == 0) & is_expected(ends, view.frame(told.F), margins)
    fills = list(zip(told.numbers[is_sound].tolist(), offsets[is_sound].tolist(), strict=True))
    return Finding(fills=fills, trials=told[~is_sound])
