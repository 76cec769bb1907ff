"""Survival that gives every basin its chance, however far it lags behind the front."""

import math
from typing import NamedTuple

import numpy as np

from .._core.points import Points
from .._numerics.neighbours import NeighbourIndex
from ..dominance import nondominated
from ._balance import TiltedAID
from ._history import History
from ._local import locally_optimal
from ._ranking import Frame, dominates, gaps, rank
from ._recipe import Recipe

_MAX_FRONT_ROWS = 256  # gaps are estimated against a sample of a large front


class Standing(NamedTuple):
    """How the points of one set compare.

    A *leader* is on the first front or is a *challenger*: dominated, but by nothing near it.
    """

    U: np.ndarray  # variables in the unit cube
    S: np.ndarray  # objectives in `frame`
    gap: np.ndarray  # infinite for infeasible points
    first: np.ndarray
    leader: np.ndarray
    frame: Frame

    def take(self, rows: np.ndarray) -> "Standing":
        """Return the standing of some of the points."""
        U, S = self.U.take(rows, axis=0), self.S.take(rows, axis=0)
        return Standing(U, S, self.gap[rows], self.first[rows], self.leader[rows], self.frame)


def judge(
    points: Points,
    U: np.ndarray,
    history: History,
    recipe: Recipe,
    *,
    spacing: float,
    pop_size: int,
    spent: float,
    tolerance: float,
) -> Standing:
    """Find the first front, each point's gap to it, and the challengers."""
    F = points.penalised()
    first, frame = rank(F, recipe.admixture)
    S, earlier = frame(F), frame(history.F)
    if recipe.history_judges_front:  # a small population alone lets much stay non-dominated
        still = first & nondominated(np.concatenate([S, earlier]))[: len(S)]
        first = still if still.any() else first
    rows = np.flatnonzero(~first & points.feasible)
    front = S.compress(first, axis=0)
    gap = np.where(points.feasible, 0.0, np.inf)
    gap[rows] = gaps(S.take(rows, axis=0), front[:: len(front) // _MAX_FRONT_ROWS + 1])

    limit = np.inf
    if spent >= recipe.open_until:
        closing = max(0.0, recipe.closed_from - spent) / (recipe.closed_from - recipe.open_until)
        limit = recipe.climber_gap * closing**2
    rows = rows[gap[rows] <= max(tolerance, limit)]
    if len(rows):
        distance, near = NeighbourIndex(U).others(recipe.n_niche_neighbours, rows)
        beaten = dominates(S.take(near, axis=0), S[rows, None]) & (distance < recipe.niche_radius * spacing)
        rows = rows[~beaten.any(axis=1)]
    if len(rows):
        # On a slope some earlier evaluation nearby is better; at the bottom of a basin none is.
        nearby = earlier.take(history.near(U[rows], recipe.n_history_neighbours)[1], axis=0)
        # Far from the front one climber per basin is enough, so there the sum of objectives decides.
        climbing = gap[rows, None] > max(tolerance, recipe.climber_gap)
        lower = (nearby - S[rows, None]) @ np.ones(S.shape[1]) < -1e-12
        rows = rows[~(lower & (climbing | dominates(nearby, S[rows, None]))).any(axis=1)]

    leader = first.copy()
    if tolerance:
        leader[locally_optimal(U, S, first, rows[gap[rows] <= tolerance], (history.U, earlier))] = True
        rows = rows[~leader[rows] & (gap[rows] <= limit)]
    quota = _quota(recipe, pop_size, len(front), U.shape[1])
    if len(rows) > quota:  # those far from the front's designs are the likeliest to find a new subset
        remoteness = NeighbourIndex(U.compress(first, axis=0)).query(U[rows], 1)[0][:, 0]
        rows = rows[np.argsort(-remoteness, kind="stable")[:quota]]
    leader[rows] = True
    return Standing(U, S, gap, first, leader, frame)


def _quota(recipe: Recipe, pop_size: int, n_first: int, n_var: int) -> int:
    """Return the number of places for challengers."""
    places = max(recipe.challenger_quota * pop_size, pop_size - n_first)
    # With many variables every point is far from all others, and most challengers are false ones.
    return math.ceil(places * min(1.0, recipe.few_variables / n_var) ** 2)


def survivors(standing: Standing, CV: np.ndarray, n_survive: int) -> np.ndarray:
    """Return the leaders, thinned by AID or filled up by gap and then by violation, leaders first."""
    leaders = np.flatnonzero(standing.leader)
    if len(leaders) <= n_survive:
        return np.lexsort((CV, standing.gap, ~standing.leader))[:n_survive]
    among = standing.take(leaders)
    return leaders[TiltedAID().thin(among.U, among.S, n_survive)[0]]
