"""The population: the front, and the best points of every family that has not quite reached it."""

import numpy as np

from .._core.points import Points
from .._numerics.neighbours import NeighbourIndex
from .._numerics.scaling import bounded
from ..dominance import merge_ties, ranks
from ..variables import DesignSpace
from ._balance import TiltedAID
from ._constants import Recipe
from ._local import locally_optimal
from ._members import Members, Standing
from ._objectives import Frame, dominates, gaps, lag, rank, rank_in_proportion
from ._recent import History
from ._shifted import front_dimension, thin_by_shifted_density
from ._terrain import Terrain

_MAX_FRONT_ROWS = 256  # gaps are estimated against a sample of a large front
_N_NEIGHBOURS = 12
_N_HISTORY_NEIGHBOURS = 7
_NICHE_RADIUS = 3.0  # in spacings
_MANY = 5
_TIE = 1e-6  # of the spread, with one objective


class SearchPopulation:
    """At most `size` members, with what the searches need to know about them.

    Attributes
    ----------
    members, standing
        The leaders come first.
    spacing : float
        The median distance from a leader to the nearest other.
    scatter : float
        How far unpolished points of the front lie from their Pareto set, at most.
    spread : ndarray
        From the best to the median value of each objective in the first sample.
    """

    standing: Standing

    def __init__(self, start: Points, size: int, terrain: Terrain, tolerance: float, recipe: Recipe) -> None:
        self.space: DesignSpace = terrain.space
        self.size, self.terrain, self.tolerance, self.recipe = size, terrain, tolerance, recipe
        F = bounded(start.F[~start.failed])
        self.n_obj = F.shape[1]
        self.spread = np.median(F, axis=0) - F.min(axis=0)
        self.spread = np.where(self.spread > 0, self.spread, np.ptp(F, axis=0))
        self.history = History(self.space, recipe.history_size * size, self.n_obj)
        self.members = self.as_members(start[:0])
        self.spacing = self.scatter = 0.0
        self.extent, self.n_seen = 1.0, 0
        self.leads = self.members
        self.promise = np.empty(0)
        self.many_dimensions = self._many_objectives = min(self.n_obj, self.space.n_var) >= _MANY
        extent = np.quantile(F, 0.99, axis=0, method="lower") - F.min(axis=0)
        self._proportions = np.where(extent > 0, extent, 1.0)

    @property
    def is_exact(self) -> bool:
        """Whether there is no real to converge in, so that a design is either optimal or not."""
        return len(self.terrain.free) == 0

    def as_members(self, points: Points, error: np.ndarray | float = np.inf) -> Members:
        """Return `points` with their coordinates."""
        return Members(points, self.space.embed(points.X), np.broadcast_to(error, len(points)).copy())

    def rank(self, F: np.ndarray) -> tuple[np.ndarray, Frame]:
        """Return the first front and the scale of the objectives."""
        if self._many_objectives:
            return rank_in_proportion(F, self.recipe.many_admixture, self._proportions)
        first, frame = rank(merge_ties(F), 0.0 if self.is_exact else self.recipe.admixture)
        if self.n_obj == 1 and self.spread[0] > 0:  # a single best value has no range
            frame = Frame(frame.low, frame.low + self.spread, 0.0)
        return first, frame

    @property
    def search_frame(self) -> Frame:
        """The scale for local searches, in which an objective at its least cannot block the others."""
        frame = self.standing.frame
        return frame._replace(admixture=max(frame.admixture, self.recipe.admixture))

    def margin(self, frame: Frame) -> float:
        """Return the gap up to which a design counts as reaching the front."""
        noise = self.terrain.noise / np.maximum(frame.high - frame.low, 1e-150)
        return min(max(self.recipe.near_gap if self.n_obj > 1 else _TIE, 4 * float(noise.min())), 1.0)

    def lags(self, F: np.ndarray) -> tuple[bool, bool]:
        """Return whether a design with the objectives `F` lags behind the front, and by more than is wanted."""
        standing = self.standing
        if standing.gap[0] == np.inf:  # no member is feasible
            return False, False
        S, front = standing.frame(F[None]), standing.S[standing.first]
        behind = bool(lag(S, front)[0] > self.n_obj * self.margin(standing.frame))
        return behind, behind and not (self.tolerance and gaps(S, front)[0] <= self.tolerance)

    def judge(self, merged: Members, spent: float) -> Standing:
        """Find the first front, each point's gap to it, and the challengers."""
        feasible = merged.points.feasible
        F = merged.points.penalised()
        first, frame = self.rank(F)
        S = frame(F)
        rows = np.flatnonzero(~first & feasible)
        front = S.compress(first, axis=0)
        gap = np.where(feasible, 0.0, np.inf)
        gap[rows] = gaps(S.take(rows, axis=0), front[:: len(front) // _MAX_FRONT_ROWS + 1])

        recipe, wanted = self.recipe, max(self.tolerance, self.margin(frame))
        closing = np.clip((recipe.closed_from - spent) / (recipe.closed_from - recipe.open_until), 0, 1)
        limit = max(self.tolerance, recipe.challenger_gap * closing**2)
        settled = merged.error < np.inf
        rows = rows[gap[rows] <= np.where(settled[rows], max(wanted, limit), limit)]
        rows = self._unbeaten(rows, merged.Z, S, settled, frame)
        if self.tolerance:
            lagging = gap[rows] > recipe.challenger_gap * closing**2
            known = self.history.Z, frame(self.history.F)
            rows = np.concatenate([rows[~lagging], locally_optimal(merged.Z, S, first, rows[lagging], known)])
        quota = self.size if self.tolerance else max(self.size // 2, self.size - len(front))
        if (
            len(rows) > quota * recipe.quota
        ):  # those far from the front's designs are the likeliest to be another family
            remoteness = NeighbourIndex(merged.Z.compress(first, axis=0)).query(merged.Z[rows], 1)[0][:, 0]
            rows = rows[np.lexsort((-remoteness, ~settled[rows]))[: int(quota * recipe.quota)]]
        leader = first.copy()
        leader[rows] = True
        if self.n_obj == 1:  # some point a hair better nearby does not make an optimum less of one
            leader |= settled & (gap <= wanted)
        if recipe.contiguity and len(rows):
            loose = rows[~settled[rows]]
            if len(loose):
                distance, near = NeighbourIndex(merged.Z[leader]).query(merged.Z[loose], _N_NEIGHBOURS)
                d = distance[:, min(recipe.contiguity_k, distance.shape[1] - 1)][:, None]
                beaten = dominates(S[leader].take(near, axis=0), S[loose, None]) & (
                    distance <= recipe.contiguity * d
                )
                lone = beaten.any(axis=1)
                leader[loose[lone]] = False
                self.leads = merged[loose[lone]]
                self.promise = (
                    d[lone, 0]
                    / (lag(S[loose[lone]], front[:: len(front) // 64 + 1]) + 0.05) ** recipe.lead_power
                )
        return Standing(S, gap, first, leader, frame)

    def _unbeaten(
        self, rows: np.ndarray, Z: np.ndarray, S: np.ndarray, settled: np.ndarray, frame: Frame
    ) -> np.ndarray:
        """Return those of `rows` that no neighbour dominates."""
        if len(rows):
            distance, near = NeighbourIndex(Z).others(_N_NEIGHBOURS, rows)
            beaten = dominates(S.take(near, axis=0), S[rows, None]) & (
                distance < _NICHE_RADIUS * self.spacing
            )
            rows = rows[~beaten.any(axis=1)]
        loose = rows[~settled[rows]]
        if len(loose) and len(self.history) and self.recipe.history_test:
            # On a slope some earlier evaluation nearby is better; at the bottom of a basin none is.
            near = self.history.near(Z[loose], _N_HISTORY_NEIGHBOURS)[1]
            nearby = frame(self.history.F.take(near.ravel(), axis=0)).reshape(*near.shape, -1)
            rows = np.setdiff1d(
                rows, loose[dominates(nearby, S[loose, None]).any(axis=1)], assume_unique=True
            )
        return rows

    def keep(self, merged: Members, standing: Standing) -> np.ndarray:
        """Keep the leaders, thinned by AID or filled up by gap and then by violation. Return their rows."""
        leader = standing.leader
        rough = merged.superseded(leader, standing.S, self.spacing, self.scatter)
        rough[standing.S.argmin(axis=0)] = False
        rows = np.flatnonzero(leader & ~rough)
        if len(rows) <= self.size:
            # Whole-numbered objectives give many poor designs a gap of 0, since they tie in one of them.
            lag = ranks(standing.S) if self.is_exact else standing.gap
            rows = np.lexsort((merged.points.CV, lag, rough, ~leader))[: self.size]
        else:
            Z, S = merged.Z.take(rows, axis=0), standing.S.take(rows, axis=0)
            if self.many_dimensions:
                rows = rows[thin_by_shifted_density(Z, S, self.size, self.recipe.shifted)]
            else:
                rows = rows[TiltedAID().thin(Z, S, self.size)[0]]
        self.members, self.standing = merged[rows], standing.take(rows)
        if self._many_objectives and self.standing.first.sum() > 0.8 * self.size:
            self._measure_front()
        self.extent = float(
            np.clip(np.linalg.norm(np.ptp(self.members.Z[self.standing.first], axis=0)), 0.03, 1)
        )
        Z = self.members.Z[self.standing.leader]
        if len(Z) > 1:
            self.spacing = float(np.median(NeighbourIndex(Z).others(1)[0]))
        return rows

    def _measure_front(self) -> None:
        """Follow the dimension and the proportions of a full front, the latter slowly."""
        first = self.standing.first
        self.many_dimensions = front_dimension(self.standing.S[first]) > self.recipe.many
        extent = np.ptp(bounded(self.members.points.F[first]), axis=0) / self._proportions
        self._proportions = self._proportions * (extent / (np.median(extent) or 1.0)).clip(0.5, 2) ** 0.1
