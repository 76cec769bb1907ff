"""Survival that gives every basin its chance, however far it lags behind the front."""

from typing import NamedTuple

import numpy as np

from .._neighbours import NeighbourIndex
from .._points import Points
from .._thinning import AIDMeasure
from ._history import History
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
    n_breeders: int,
    spent: float,
    tolerance: float,
) -> Standing:
    """Find the first front, each point's gap to it, and the challengers."""
    F = points.penalised()
    first, frame = rank(F, recipe.trade_off_bound)
    S = frame(F)
    rows = np.flatnonzero(~first & points.feasible)
    front = S.compress(first, axis=0)
    gap = np.where(points.feasible, 0.0, np.inf)
    gap[rows] = gaps(S.take(rows, axis=0), front[:: len(front) // _MAX_FRONT_ROWS + 1])

    if spent >= recipe.open_until:
        closing = max(0.0, recipe.closed_from - spent) / (recipe.closed_from - recipe.open_until)
        rows = rows[gap[rows] <= max(tolerance, recipe.climber_gap * closing**2)]
    if len(rows):
        distance, near = NeighbourIndex(U).others(recipe.n_niche_neighbours, rows)
        beaten = dominates(S.take(near, axis=0), S[rows, None]) & (distance < recipe.niche_radius * spacing)
        rows = rows[~beaten.any(axis=1)]
    if len(rows):
        # On a slope some earlier evaluation nearby is better; at the bottom of a basin none is.
        near = history.near(U[rows], recipe.n_history_neighbours + 1)[1]
        earlier = frame(history.F.take(near.ravel(), axis=0)).reshape(*near.shape, -1)
        # Far from the front one climber per basin is enough, so there the sum of objectives decides.
        climbing = gap[rows, None] > max(tolerance, recipe.climber_gap)
        lower = (earlier - S[rows, None]) @ np.ones(S.shape[1]) < -1e-12
        rows = rows[~(lower & (climbing | dominates(earlier, S[rows, None]))).any(axis=1)]

    quota = max(int(recipe.challenger_quota * n_breeders), n_breeders - len(front))
    leader = first.copy()
    leader[rows[np.argsort(gap[rows], kind="stable")[: quota if recipe.challenger_quota else 0]]] = True
    return Standing(U, S, gap, first, leader, frame)


def survivors(standing: Standing, CV: np.ndarray, n_survive: int) -> np.ndarray:
    """Return the leaders, thinned by AID or filled up by gap and then by violation, leaders first."""
    leaders = np.flatnonzero(standing.leader)
    if len(leaders) <= n_survive:
        return np.lexsort((CV, standing.gap, ~standing.leader))[:n_survive]
    among = standing.take(leaders)
    return leaders[AIDMeasure().thin(among.U, among.S, n_survive)[0]]
