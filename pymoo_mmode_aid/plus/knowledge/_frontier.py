"""What is left to do on the wanted families: tips to extend, and neighbours that may be one family."""

import numpy as np

from ..._numerics.neighbours import NeighbourIndex
from ._edges import to_edges
from ._graph import Graph
from ._restarts import restarts_needed
from ._standing import Standing

_N_NEIGHBOURS, _N_OTHER_FAMILIES = 12, 2
_SAME_END = 0.01  # of the front's range
_CLOSER = 0.7  # two families are tested again when they have come this much closer
_FAR_CLOSER = 0.15
_NEARLY_WHOLE = 0.1  # of the front's range: how far short of its ends a family may stop
_AHEAD = 0.01  # what a distance straight ahead of an edge counts for, beside one across it


class Frontier:
    """Looks at each wanted node's nearest wanted nodes.

    Attributes
    ----------
    edges : ndarray of shape (n_edges, 2)
        The connections between wanted nodes.
    sizes : ndarray
        Each edge's share of their total length, as a mean of both spaces.
    nodes, near : ndarray
        The wanted nodes, and a row with the nearest of them for each.
    tips : ndarray of shape (n_tips, 2)
        Each node and direction along the front in which none of its family lies beyond it, although the
        family is not known to end there.
    unfinished : ndarray of int
        The nodes among those tips that no other node of their family is ahead of.
    untested : ndarray of shape (n_pairs, 2)
        For neighbouring families, their closest nodes, unless like tests have failed already.
    doubted, likely : ndarray of bool
        Which of those no wall of like length parts, and which are probably pieces of one family: they lie in
        line, far closer than families usually do, or near a flat valley, which restarts cut into slices.
    only_lacks_restarts : bool
        Whether most families are traced and most restarts reach them, but a verdict needs more of those.
    """

    def __init__(self, graph: Graph, standing: Standing) -> None:
        self._graph, self._Z = graph, standing.Z_nodes
        self.nodes = nodes = np.flatnonzero(standing.wanted)
        is_wanted = np.isin(np.arange(len(graph)), nodes)
        edges = graph.pairs(True)
        self.edges = edges[is_wanted[edges].all(axis=1)]
        S, lengths = standing.frame(graph.F), self.lengths(self.edges) + 1e-100
        spans = np.linalg.norm(S[self.edges[:, 0]] - S[self.edges[:, 1]], axis=1) + 1e-100
        self.sizes = (lengths / lengths.sum() + spans / spans.sum()) / 2
        self.near, self.tips, self.untested = nodes[:, None], edges[:0], edges[:0]
        self.unfinished, self.only_lacks_restarts = nodes[:0], False
        self.doubted = self.likely = np.zeros(0, dtype=bool)
        if standing.is_discrete or not len(nodes):
            return
        lengths, near = NeighbourIndex(self._Z[nodes]).query(self._Z[nodes], _N_NEIGHBOURS + 1)
        self.near = nodes[near]
        pairs = np.column_stack([np.repeat(nodes, near.shape[1]), self.near.ravel()])
        is_foreign = np.not_equal(*graph.family[pairs].T)
        along = S @ graph.directions.T
        # How far each family gets in each direction.
        farthest = np.full(along.shape, -np.inf)
        np.maximum.at(farthest, graph.family[nodes], (along + _SAME_END * (graph.reach == 0))[nodes])
        self._is_whole = (farthest > farthest.max(axis=0) - _NEARLY_WHOLE).all(axis=1) & (along.size > 0)
        self._is_flat = np.isin(graph.family, graph.family[graph.flat.any(axis=1)])
        in_line, misses = self._in_line(along)
        self.untested, self.doubted, self.likely = self._closest(
            np.vstack([pairs[is_foreign], in_line]), np.append(lengths.ravel()[is_foreign], misses)
        )

        if is_foreign.mean() > 0.5:  # close valleys hide a node's own family from it
            apart = np.column_stack([self._Z[nodes], self._Z.shape[1] * graph.family[nodes]])
            self.near = nodes[NeighbourIndex(apart).query(apart, _N_NEIGHBOURS + 1)[1]]
            pairs[:, 1] = self.near.ravel()
        i, j = np.vstack([pairs[np.equal(*graph.family[pairs].T)], edges, edges[:, ::-1]]).T
        is_open = (graph.reach > 0) & is_wanted[:, None]
        pair, direction = np.nonzero(
            along[j] + _SAME_END * (graph.reach[j] == 0) * (i != j)[:, None] > along[i]
        )
        is_open[i[pair], direction] = False
        # The rim of a patch has many bumps, so only its corners count.
        is_patch = self._is_flat[:, None] | (len(graph.directions) > 2)
        is_foremost = is_open & (along >= farthest[graph.family])
        self.tips = np.argwhere(np.where(is_patch, is_foremost, is_open))
        self.unfinished = np.flatnonzero(is_foremost.any(axis=1))
        hits = np.bincount(graph.family, graph.restarts)[np.unique(graph.family[nodes])]
        lacks_restarts = hits.min() < 2 or hits.sum() < restarts_needed(len(hits))
        is_traced, is_reached = len(self.tips) <= len(hits) / 2, hits.sum() > graph.restarts.sum() / 2
        self.only_lacks_restarts = lacks_restarts and is_traced and is_reached

    def lengths(self, pairs: np.ndarray) -> np.ndarray:
        """Return the distance between the nodes of each pair."""
        return np.linalg.norm(self._Z[pairs[:, 0]] - self._Z[pairs[:, 1]], axis=1)

    def _in_line(self, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Pair the ends of each family with the foreign edge that points at them best, and give the misses.

        Where valleys lie close together, the next piece of a family is much farther off than its neighbours.
        """
        family, nodes, Z, (a, b) = self._graph.family, self.nodes, self._Z, self.edges.T
        if not len(a) or not along.size or not np.ptp(family[nodes]):
            return self.edges[:0], np.empty(0)
        orders = nodes[along[nodes].argsort(axis=0)].T
        ends = np.unique([order[np.unique(family[order], return_index=True)[1]] for order in orders])
        misses = np.where(family[ends, None] == family[a], np.inf, to_edges(Z[ends], Z[a], Z[b], _AHEAD))
        to_a, to_b = (np.column_stack([ends, side[misses.argmin(axis=1)]]) for side in (a, b))
        pairs = np.where((self.lengths(to_a) < self.lengths(to_b))[:, None], to_a, to_b)
        is_in_line = misses.min(axis=1) < 3 * _AHEAD * self.lengths(pairs)
        return pairs[is_in_line], misses.min(axis=1)[is_in_line]

    def _closest(self, pairs: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, ...]:
        graph, family = self._graph, self._graph.family
        failed = graph.pairs(False)
        failed = failed[failed.max(axis=1, initial=0) < len(self._Z)]
        failures: dict[frozenset[int], list[float]] = {}
        for ends, length in zip(family[failed].tolist(), self.lengths(failed).tolist(), strict=True):
            failures.setdefault(frozenset(ends), []).append(length)

        order, sizes, chosen = np.argsort(lengths, kind="stable"), np.bincount(family), []
        usual = np.median(self.lengths(failed)) if len(failed) else np.inf
        neighbours: dict[int, set[int]] = {}
        decided: set[frozenset[int]] = set()
        for (i, j), length in zip(pairs[order].tolist(), lengths[order].tolist(), strict=True):
            a, b = family[i], family[j]
            neighbours.setdefault(a, set()).add(b)
            is_due = len(neighbours[a]) <= _N_OTHER_FAMILIES and (min(i, j), max(i, j)) not in graph.tests
            if is_due and (both := frozenset((a, b))) not in decided:
                decided.add(both)
                earlier = failures.get(both, [])
                is_doubted = length < _CLOSER * min(earlier, default=np.inf)
                is_likely = self._is_flat[[i, j]].any() or length < _FAR_CLOSER * min([usual, *earlier])
                if earlier and not is_likely and self._is_whole[[a, b]].all():
                    continue  # neither is a piece
                # A test can fail by chance, so large families get a few.
                if is_doubted or 4 ** len(earlier) < min(sizes[[a, b]]):
                    chosen.append((i, j, is_doubted, is_doubted and is_likely))
        table = np.array(chosen, dtype=int).reshape(-1, 4)
        return table[:, :2], *table[:, 2:].T.astype(bool)
