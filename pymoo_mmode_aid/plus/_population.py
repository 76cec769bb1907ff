"""The population: the front, and the best points of every family that has not quite reached it."""

from collections import deque

import numpy as np

from .._core.points import Points
from .._numerics.neighbours import NeighbourIndex
from .._numerics.scaling import bounded
from ..dominance import merge_ties, ranks
from ..variables import DesignSpace
from ._balance import TiltedAID
from ._challengers import Leads, most_remote, unbeaten, without_company
from ._constants import Recipe
from ._local import locally_optimal
from ._members import Members, Standing
from ._objectives import Frame, gaps, lag, rank, rank_in_proportion
from ._recent import History
from ._shifted import has_many_dimensions, thin_by_shifted_density
from ._terrain import Terrain

# Gaps are in units of the front's range.
NEAR_GAP = 0.01
_TIE = 1e-6  # takes its place with one objective
_SAME_OPTIMUM = 0.005
_N_BLURS, _MOST_BLUR = 30, 0.03
_OPEN_UNTIL, _CLOSED_FROM = 0.5, 0.8  # between these shares of the run, a challenger's gap must fall to 0
_SPARED = 0.1  # of the population: places for the most promising challengers without company
_MAX_FRONT_ROWS = 256  # gaps are estimated against a sample of a large front
_HISTORY_SIZE = 8  # times the population
_MANY = 5  # objectives, and variables to keep them apart
_ALPHA_FOR_MANY = 10  # times the usual one
_ROUNDING = 1e-12
_LEAST_EXTENT = 0.03


class SearchPopulation:
    """At most `size` members, with what the searches need to know about them.

    Attributes
    ----------
    members, standing
        The leaders come first.
    spacing : float
        The median distance from a leader to the nearest other.
    extent : float
        The size of the region that holds the front's designs. The searches' lengths are shares of it.
    scatter : float
        How far unpolished points of the front lie from their Pareto set, at most.
    trust : float
        The share of the latest descents from challengers that led to something new. It scales their quota.
    resolution : float
        With one objective, optima nearer than this are one. A hill between nearer ones lowers it.
    blurs : deque
        What the latest descents left to be gained.
    budget : int
        The evaluations of the whole run or, if that is not known, those so far.
    spread : ndarray
        From the best to the median value of each objective in the first sample.
    """

    standing: Standing

    def __init__(self, start: Points, size: int, terrain: Terrain, tolerance: float, recipe: Recipe) -> None:
        self.space: DesignSpace = terrain.space
        self.size, self.terrain, self.tolerance, self.recipe = size, terrain, tolerance, recipe
        F = bounded(start.F[~start.failed])
        self.n_obj, self.budget = F.shape[1], 0
        distinct = map(np.unique, F.T)  # a penalty value counts once
        self.spread = np.array([values[len(values) // 2] - values[0] for values in distinct])
        self.history = History(self.space, self.n_obj)
        self.members = self.as_members(start[:0])
        self.leads = Leads(self.members, np.empty(0))
        self.spacing, self.scatter, self.extent = 0.0, 0.0, 1.0
        self.trust, self.resolution = 1.0, _SAME_OPTIMUM
        self.blurs: deque[float] = deque(maxlen=_N_BLURS)
        self.many_dimensions = self._many_objectives = min(self.n_obj, self.space.n_var) >= _MANY
        ranges = np.quantile(F, 0.99, axis=0, method="lower") - F.min(axis=0)
        self._proportions = np.where(ranges > 0, ranges, 1.0)

    @property
    def is_exact(self) -> bool:
        """Whether there is no real to converge in, so that a design is either optimal or not."""
        return len(self.terrain.free) == 0

    @property
    def search_frame(self) -> Frame:
        """The scale for local searches, in which an objective at its least cannot block the others."""
        frame = self.standing.frame
        return frame._replace(alpha=max(frame.alpha, Recipe.alpha))

    def as_members(self, points: Points, error: np.ndarray | float = np.inf) -> Members:
        """Return `points` with their coordinates."""
        return Members(points, self.space.embed(points.X), np.broadcast_to(error, len(points)).copy())

    def remember(self, members: Members) -> None:
        """Add new evaluations to the history."""
        feasible = members.points.feasible
        X, F = members.points.X[feasible], bounded(members.points.F[feasible])
        self.history.add(X, members.Z[feasible], F, _HISTORY_SIZE * self.size)

    def rank(self, F: np.ndarray) -> tuple[np.ndarray, Frame]:
        """Return the first front and the scale of the objectives."""
        F, alpha = merge_ties(self._without_dust(F)), 0.0 if self.is_exact else self.recipe.alpha
        if self._many_objectives:
            return rank_in_proportion(F, _ALPHA_FOR_MANY * alpha, self._proportions)
        first, frame = rank(F, alpha)
        if self.n_obj == 1 and self.spread[0] > 0:  # a single best value has no range
            frame = Frame(frame.low, frame.low + self.spread, 0.0)
        return first, frame

    def _without_dust(self, F: np.ndarray) -> np.ndarray:
        """Return `F` with 0 for rounding errors of 0, by which a poor design could lead in one objective."""
        dust = (np.abs(F) < _ROUNDING * self.spread) & (F != 0)
        if not (dust.any() and len(self.history)):
            return F
        # The first sample alone may be all penalties, so the latest evaluations must agree on the scale.
        usual = np.quantile(np.abs(self.history.F), 0.9, axis=0, method="lower")
        return np.where(dust & (np.abs(F) < _ROUNDING * usual), 0.0, F)

    def margin(self, frame: Frame) -> float:
        """Return the gap up to which a design counts as reaching the front."""
        return max(NEAR_GAP if self.n_obj > 1 else _TIE, self.tie(frame))

    def tie(self, frame: Frame) -> float:
        """Return the gap that the run cannot tell from none, for noise or for descents that end at kinks."""
        noise = float((self.terrain.noise / np.maximum(frame.high - frame.low, 1e-150)).min())
        blur = float(np.median(self.blurs)) if self.blurs else 0.0
        return min(max(4 * noise, min(4 * blur, _MOST_BLUR)), 1.0)

    def wanted_gap(self, frame: Frame) -> float:
        """Return the gap up to which a design is of interest."""
        return max(self.tolerance, self.margin(frame))

    def lags(self, F: np.ndarray) -> tuple[bool, bool]:
        """Return whether objectives `F` lag behind the front, and whether by more than the tolerance."""
        standing = self.standing
        if standing.gap[0] == np.inf:  # no member is feasible
            return False, False
        S, front = standing.frame(F[None]), standing.S[standing.first]
        behind = bool(lag(S, front)[0] > self.n_obj * self.margin(standing.frame))
        return behind, behind and not (self.tolerance and gaps(S, front)[0] <= self.tolerance)

    def judge(self, merged: Members, spent: float) -> Standing:
        """Find the first front, each point's gap to it, and the challengers."""
        F = merged.points.penalised()
        first, frame = self.rank(F)
        S = frame(F)
        front, behind = S.compress(first, axis=0), np.flatnonzero(~first & merged.points.feasible)
        gap = np.where(merged.points.feasible, 0.0, np.inf)
        gap[behind] = gaps(S.take(behind, axis=0), front[:: len(front) // _MAX_FRONT_ROWS + 1])
        standing = Standing(S, gap, first, first.copy(), frame)
        if self.recipe.challengers:
            self._admit_challengers(behind, merged, standing, spent)
        return standing

    def _admit_challengers(self, rows: np.ndarray, merged: Members, standing: Standing, spent: float) -> None:
        S, gap, first, leader, frame = standing
        closing = (_CLOSED_FROM - spent) / (_CLOSED_FROM - _OPEN_UNTIL) if self.recipe.selective else 1.0
        limit = np.clip(closing, 0, 1) ** 2
        wanted = merged.settled & (gap <= self.wanted_gap(frame))
        rows = rows[wanted[rows] | (gap[rows] <= max(limit, self.tolerance))]
        rows = unbeaten(rows, merged, S, self.spacing, self.history, frame)
        if self.tolerance:
            late, known = gap[rows] > limit, (self.history.Z, frame(self.history.F))
            rows = np.concatenate([rows[~late], locally_optimal(merged.Z, S, first, rows[late], known)])
        quota = max(int(self.size / 2 * self.trust), self.size - first.sum())
        rows = most_remote(rows, merged, first, self.size if self.tolerance else quota)
        leader[rows] = True
        if self.n_obj == 1:  # some point a hair better nearby does not make an optimum less of one
            leader[wanted] = True
        if self.recipe.selective:
            lone, self.leads = without_company(rows[~merged.settled[rows]], merged, S, first, leader)
            n_spared = 0 if self.is_exact else int(_SPARED * self.size * limit)
            leader[lone[np.argsort(-self.leads.promise)[n_spared:]]] = False

    def keep(self, merged: Members, standing: Standing) -> np.ndarray:
        """Keep the leaders, thinned by AID or filled up by gap and then by violation. Return their rows."""
        leader = standing.leader
        rough = merged.superseded(standing, self.spacing, self.scatter)
        rough[standing.S.argmin(axis=0)] = False
        rows = np.flatnonzero(leader & ~rough)
        Z, S = merged.Z.take(rows, axis=0), standing.S.take(rows, axis=0)
        if len(rows) <= self.size:
            # Whole-numbered objectives give many poor designs a gap of 0, since they tie in one of them.
            behind = ranks(standing.S) if self.is_exact else standing.gap
            rows = np.lexsort((merged.points.CV, behind, rough, ~leader))[: self.size]
        elif self.many_dimensions:
            rows = rows[thin_by_shifted_density(Z, S, self.size)]
        else:
            rows = rows[TiltedAID().thin(Z, S, self.size)[0]]
        if not standing.first[rows].any():  # challengers can crowd a small front out
            rows[-1] = standing.first.argmax()
        self.members, self.standing = merged[rows], standing.take(rows)
        self._measure()
        return rows

    def _measure(self) -> None:
        Z, first, leader = self.members.Z, self.standing.first, self.standing.leader
        self.extent = min(max(float(np.linalg.norm(np.ptp(Z[first], axis=0))), _LEAST_EXTENT), 1.0)
        if leader.sum() > 1:
            self.spacing = float(np.median(NeighbourIndex(Z[leader]).others(1)[0]))
        if self._many_objectives and first.sum() > 0.8 * self.size:
            self.many_dimensions = has_many_dimensions(self.standing.S[first])
            ranges = np.ptp(bounded(self.members.points.F[first]), axis=0) / self._proportions
            self._proportions = self._proportions * (ranges / (np.median(ranges) or 1.0)).clip(0.5, 2) ** 0.1
