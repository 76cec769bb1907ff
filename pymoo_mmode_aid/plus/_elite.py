"""The good points of a whole run, in bounded memory."""

import copy

import numpy as np

from .._numerics.neighbours import NeighbourIndex
from .._numerics.scaling import bounded
from ._local import locally_optimal
from ._members import Members, Standing
from ._objectives import Frame, dominates, gaps, lag
from ._placement import best_in_each, thin_quickly
from ._population import SearchPopulation

_N_NEIGHBOURS = 24
_ANCHOR_REACH = 0.1  # of the extent
_NICHE_RADIUS = 3.0  # in spacings
_NEGLIGIBLE = 1e-4  # a tie so close is not worth looking for
_POLISHED_PRIORITY = 3.0


class Archive:
    """Feasible points on the front, and the locally optimal ones that are wanted."""

    def __init__(self, population: SearchPopulation, size: int) -> None:
        self.population, self.size = population, size
        self.batches: list[Members] = []

    def frozen(self) -> "Archive":
        """Return the archive and its population as they are now, without copying any point."""
        frozen = Archive(copy.copy(self.population), self.size)
        frozen.batches = self.batches.copy()
        frozen.population.history = copy.copy(self.population.history)
        return frozen

    def add(self, members: Members) -> None:
        """Take in points."""
        self.batches.append(members)
        if sum(map(len, self.batches)) > 3 * self.size or len(self.batches) > self.size:
            joined = Members.join(self.batches)
            self.batches = [self.pruned(joined, 3 * self.size // 2)[0]] if len(joined) else []

    def pruned(self, members: Members, size: int, n_least: int = 0) -> tuple[Members, Standing]:
        """Return about `size` of the members that are optimal, or locally so and near enough the front.

        Those that polished ones supersede are left out, but for what it takes to have `n_least`.
        """
        population = self.population
        F, Z = bounded(members.points.F), members.Z
        first, frame = population.rank(F)
        S, (rows, gap) = frame(F), self._near_the_front(members, first, frame)
        if len(rows) and population.n_obj > 1:
            rows = rows if population.is_exact else self._anchored(members, S, first, rows)
            history = population.history
            rows = locally_optimal(Z, S, first, rows, (history.Z, frame(history.F)))
        leader = first.copy()
        leader[rows] = True
        standing = Standing(S, gap, first, leader, frame)
        rough = members.superseded(standing, population.spacing, population.scatter)
        rows, spare = np.flatnonzero(leader & ~rough), np.flatnonzero(rough)
        if len(rows) < n_least and len(spare):
            clearance = NeighbourIndex(Z[rows]).query(Z[spare], 1)[0][:, 0]
            spare = spare[thin_quickly(Z[spare], S[spare], n_least - len(rows), clearance + 1e-12)]
            rows = np.concatenate([rows, spare])
        priority = np.where(members.polished(population.spacing)[rows], _POLISHED_PRIORITY, 1.0)
        rows = rows[thin_quickly(Z[rows], S[rows], size, priority)]
        rows = np.union1d(rows, np.flatnonzero(first)[best_in_each(F[first])])
        return members[rows], standing.take(rows)

    def _near_the_front(
        self, members: Members, first: np.ndarray, frame: Frame
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the dominated rows within the tolerance, or else those that tie. Also return all gaps."""
        population, Z, gap = self.population, members.Z, np.zeros(len(first))
        only_ties = not population.tolerance and population.n_obj > 1
        limit = population.tie(frame) * population.recipe.ties if only_ties else population.wanted_gap(frame)
        rows = np.flatnonzero(~first & (limit > _NEGLIGIBLE or not only_ties))
        if len(rows):
            apart = NeighbourIndex(Z[first]).query(Z[rows], 1)[0][:, 0] > population.spacing
            rows = rows[apart | (members.settled[rows] & (population.n_obj == 1))]
        if len(rows):
            S = frame._replace(alpha=0.0)(bounded(members.points.F))
            gap[rows] = gaps(S[rows], S[first])
            rows = rows[gap[rows] <= limit]
            if only_ties:  # to be level in one objective is not enough
                rows = rows[lag(S[rows], S[first]) <= 2 * population.n_obj * limit]
        return rows, gap

    def _anchored(self, members: Members, S: np.ndarray, first: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Return those of the dominated `rows` that belong to a family in which a descent converged."""
        Z, settled, spacing = members.Z, members.settled, self.population.spacing
        distance, near = NeighbourIndex(Z).others(_N_NEIGHBOURS, rows)
        close = ~settled[rows, None] | (distance < _NICHE_RADIUS * spacing)
        rows = rows[~(dominates(S.take(near, axis=0), S[rows, None]) & close).any(axis=1)]
        if len(rows) == 0:
            return rows
        anchors = np.concatenate([rows[settled[rows]], np.flatnonzero(first)])
        distance, near = NeighbourIndex(Z[anchors]).query(Z[rows], 1)
        reach = max(_NICHE_RADIUS * spacing, _ANCHOR_REACH * self.population.extent)
        return rows[~first[anchors[near[:, 0]]] & (distance[:, 0] < reach)]
