"""Challengers: dominated points that survive because they may belong to a family which is catching up."""

from typing import NamedTuple

import numpy as np

from .._numerics.neighbours import NeighbourIndex
from ._members import Members
from ._objectives import Frame, dominates, lag
from ._recent import History

_N_NEIGHBOURS = 12
_N_RECENT_NEIGHBOURS = 7
_NICHE_RADIUS = 3.0  # in spacings
_COMPANY = 2.0  # times the distance to the nearest leader
_MAX_FRONT_ROWS = 64
_SMALL_LAG = 0.05


class Leads(NamedTuple):
    """Lone points that no neighbour beats: too unsure to keep, but worth a descent."""

    members: Members
    promise: np.ndarray  # high for a point that is remote and yet lags little


def unbeaten(
    rows: np.ndarray, members: Members, S: np.ndarray, spacing: float, history: History, frame: Frame
) -> np.ndarray:
    """Return those of `rows` that no neighbour dominates, among the members and the latest evaluations."""
    if len(rows):
        distance, near = NeighbourIndex(members.Z).others(_N_NEIGHBOURS, rows)
        beaten = dominates(S.take(near, axis=0), S[rows, None]) & (distance < _NICHE_RADIUS * spacing)
        rows = rows[~beaten.any(axis=1)]
    loose = ~members.settled[rows]
    if loose.any() and len(history):
        # On a slope some earlier evaluation nearby is better; at the bottom of a basin none is.
        near = history.near(members.Z[rows[loose]], _N_RECENT_NEIGHBOURS)[1]
        loose[loose] = dominates(frame(history.F[near]), S[rows[loose], None]).any(axis=1)
        rows = rows[~loose]
    return rows


def most_remote(rows: np.ndarray, members: Members, first: np.ndarray, n: int) -> np.ndarray:
    """Return `n` of `rows`: the settled ones, and then those farthest from the designs of the front."""
    if len(rows) <= n:
        return rows
    remoteness = NeighbourIndex(members.Z.compress(first, axis=0)).query(members.Z[rows], 1)[0][:, 0]
    return rows[np.lexsort((-remoteness, ~members.settled[rows]))[:n]]


def without_company(
    rows: np.ndarray, members: Members, S: np.ndarray, first: np.ndarray, leader: np.ndarray
) -> tuple[np.ndarray, Leads]:
    """Return those of `rows` that are hardly farther from a dominating leader than from any other.

    With many variables every point is far from all others, and most challengers are such false ones.
    """
    if len(rows) == 0:
        return rows, Leads(members[:0], np.empty(0))
    distance, near = NeighbourIndex(members.Z[leader]).query(members.Z[rows], _N_NEIGHBOURS)
    nearest = distance[:, 1]
    beaten = dominates(S[leader].take(near, axis=0), S[rows, None]) & (
        distance <= _COMPANY * nearest[:, None]
    )
    lone, front = beaten.any(axis=1), S[first]
    behind = lag(S[rows[lone]], front[:: len(front) // _MAX_FRONT_ROWS + 1])
    return rows[lone], Leads(members[rows[lone]], nearest[lone] / np.sqrt(behind + _SMALL_LAG))
