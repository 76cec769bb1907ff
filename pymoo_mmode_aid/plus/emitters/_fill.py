"""Fill: designs between the nodes of a family, at one evaluation each."""

from collections.abc import Container, Hashable

import numpy as np

from ..._numerics.neighbours import NeighbourIndex
from ...solvers import Steps
from .._flight import Plan, View
from ..knowledge import Finding, Knowledge, Standing, is_expected, offset
from ._base import Emitter

_N_CANDIDATES = 4


class Fill(Emitter):
    """Samples the wanted families where they have the fewest designs."""

    weight = 4.0

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._standing: Standing | None = None

    def cost(self, known: Knowledge) -> float:
        return 2

    def ask(self, known: Knowledge, running: Container[Hashable], n: int) -> Plan | None:
        standing = known.standing
        if standing is None or known.n_obj == 1 or not len(known.frontier.edges):
            return None
        if standing is not self._standing:
            self._standing = standing
            self._ready = self._candidates(known, standing, max(n, len(standing.S) // 15))
        U, ends, margins, offsets = (part[:n] for part in self._ready)
        self._ready = [part[n:] for part in self._ready]
        return Plan(fill, (U, ends, margins, offsets), cost=len(U)) if len(U) else None

    def _candidates(self, known: Knowledge, standing: Standing, n: int) -> list[np.ndarray]:
        """Return `n` points on chords, the scaled values at the chords' ends, their errors, and offsets."""
        graph, space, frontier, rng = known.graph, known.space, known.frontier, self._rng
        chosen = rng.choice(len(frontier.edges), _N_CANDIDATES * n, p=frontier.sizes)
        a, b = rng.permuted(frontier.edges[chosen], axis=1).T
        S = standing.frame(graph.F)
        way, end = space.difference(graph.U[b], graph.U[a]), S[b]
        # A patch also needs the triangles between its edges.
        c = frontier.near[frontier.nodes.searchsorted(a), rng.integers(frontier.near.shape[1], size=len(a))]
        mix = rng.uniform(-1 if known.n_obj == 2 else 0, 1, (len(a), 1)).clip(0)
        mix *= ((graph.family[c] == graph.family[a]) & (c != a))[:, None]
        way, end = way + mix * (space.difference(graph.U[c], graph.U[a]) - way), end + mix * (S[c] - end)
        shares, way = rng.random((len(a), 1)) ** (1 / min(known.n_obj - 1, 2)), way * ~space.discrete
        U = graph.U[a] + shares * way
        offsets = offset(np.linalg.norm(way, axis=1), np.linalg.norm(end - S[a], axis=1), shares[:, 0])

        sound = standing.Z[standing.archive.offsets <= 2 * np.median(offsets)]
        Z = space.embed(space.from_unit(U))
        room = NeighbourIndex(sound).query(Z, 1)[0][:, 0] if len(sound) else offsets
        rows = np.argsort(-room)[:n]
        margins = (standing.margins[a] + standing.margins[b]) / 2
        return [part[rows] for part in (U, np.stack([S[a], end], axis=1), margins, offsets)]

    def tell(self, known: Knowledge, finding: Finding, node: int | None) -> float:
        standing, n = known.standing, len(finding.fills)
        assert standing is not None
        n_families = len(np.unique(standing.family[standing.wanted]))
        return n * (n_families / (np.isfinite(standing.archive.offsets).sum() + n + 1)) ** 2


def fill(
    view: View, U: np.ndarray, ends: np.ndarray, margins: np.ndarray, offsets: np.ndarray
) -> Steps[Finding]:
    """Evaluate points on chords. Those that are worse than the chords' `ends` promise are only trials."""
    told = yield U
    is_sound = (told.CV == 0) & is_expected(ends[:, 0], ends[:, 1], view.frame(told.F), margins)
    fills = list(zip(told.numbers[is_sound].tolist(), offsets[is_sound].tolist(), strict=True))
    return Finding(fills=fills, trials=told[~is_sound])
