"""Choosing the few points that best stand for many, in both spaces at once."""

from collections.abc import Sequence

import numpy as np

from ..._numerics.neighbours import NeighbourIndex
from ._balance import TiltedAID, dimension, tilt

_N_NEIGHBOURS = 16
_N_FOR_WEIGHT = 8
_MOVING_SHARE = 0.4  # swaps are scored one by one, so neighbours must seldom move together


def best_in_each(F: np.ndarray) -> np.ndarray:
    """Return the rows that are best in one objective: the ends of a front."""
    return np.unique(F.argmin(axis=0))


def thin_quickly(U: np.ndarray, S: np.ndarray, n_keep: int, priority: np.ndarray | None = None) -> np.ndarray:
    """Return `n_keep` evenly spread rows, dropping in each round the more crowded of many close pairs."""
    kept = np.arange(len(U))
    while len(kept) > n_keep:
        apart, near = NeighbourIndex(U.take(kept, axis=0)).others(min(2, len(kept) - 1))
        room = apart[:, 0] + 0.3 * apart[:, -1]
        room_f = NeighbourIndex(S.take(kept, axis=0)).others(1)[0][:, 0]
        room = room / (room.mean() + 1e-150) + 0.5 * room_f / (room_f.mean() + 1e-150)
        order = np.argsort(room if priority is None else room * priority[kept])
        position = order.argsort()
        crowded = order[: int(0.6 * len(kept))]
        kept = np.delete(kept, crowded[position[crowded] < position[near[crowded, 0]]][: len(kept) - n_keep])
    return kept


class _Space:
    """The weighted mean distance from all points to the chosen ones, and what a swap would change."""

    def __init__(self, points: np.ndarray, n_chosen: int, evenness: float) -> None:
        self.points = points
        distance, near = NeighbourIndex(points).query(points, _N_NEIGHBOURS)
        self.distance, self.near = np.ascontiguousarray(distance.T), np.ascontiguousarray(near.T)
        # A point in a thinly sampled region stands for more of the set. At `evenness` 1 the
        # weights undo the differences in density.
        self.dimension = dimension(distance[:, 1:])
        weight = (self.distance[1 : _N_FOR_WEIGHT + 1].mean(axis=0) + 1e-12) ** (
            min(self.dimension, 4) * evenness
        )
        weight = np.minimum(weight, np.median(weight) * len(points) / n_chosen)
        self.weight = weight / weight.sum()
        self._near_weight = self.weight[self.near]

    def assign(self, chosen: np.ndarray) -> None:
        distance, index = NeighbourIndex(self.points.take(chosen, axis=0)).query(self.points, 2)
        self._first, self._second = distance.T.copy()
        self.owner = index[:, 0].copy()
        self.cost = float(self.weight @ self._first)
        self._loss = np.bincount(self.owner, self.weight * (self._second - self._first), len(chosen))

    def gain(self, replaced: np.ndarray) -> np.ndarray:
        """Return the fall in cost if each point took the place of the chosen one numbered `replaced`."""
        orphaned = self.owner.take(self.near) == replaced
        saving = np.where(orphaned, self._second.take(self.near), self._first.take(self.near)) - self.distance
        return np.einsum("ij,ij->j", saving.clip(min=0), self._near_weight) - self._loss[replaced]


def place(
    U: np.ndarray,
    S: np.ndarray,
    n: int,
    n_rounds: int,
    objective_weight: float,
    pinned: Sequence[int] = (),
) -> np.ndarray:
    """Return `n` rows, with the `pinned` ones, that are near all rows in both spaces.

    It starts from AID's choice, and swaps chosen points for their neighbours as in k-medoids.
    """
    if len(U) <= n:
        return np.arange(len(U))
    rows = thin_quickly(U, S, 3 * n)
    best = chosen = rows[TiltedAID(objective_weight).thin(U[rows], S[rows], n)[0]]
    fixed = np.isin(chosen, pinned)
    for row in np.setdiff1d(pinned, chosen).tolist():
        nearest = np.where(fixed, np.inf, np.linalg.norm(U[chosen] - U[row], axis=1)).argmin()
        chosen[nearest], fixed[nearest] = row, True
    decision, objective = _Space(U, n, evenness=1.0), _Space(S, n, evenness=0.5)
    rng = np.random.default_rng(0)  # not the run's generator: asking for a result must not change a run
    least = np.inf
    for round_number in range(n_rounds + 1):
        decision.assign(chosen)
        objective.assign(chosen)
        if round_number == 0:
            objective_weight *= tilt(decision.dimension, objective.dimension)
            w_x, w_f = 1 / max(decision.cost, 1e-12), objective_weight / max(objective.cost, 1e-12)
        if (cost := w_x * decision.cost + w_f * objective.cost) < least:
            best, least = chosen, cost
        if round_number == n_rounds:
            break
        owner = (objective if round_number % 3 == 1 else decision).owner
        gain = w_x * decision.gain(owner) + w_f * objective.gain(owner)
        gain[chosen] = 0.0
        most = np.zeros(n)
        np.maximum.at(most, owner, gain)
        free = (rng.random(n) < _MOVING_SHARE) & ~fixed
        movers = np.flatnonzero((gain > 0) & (gain == most[owner]) & free[owner])
        chosen = chosen.copy()
        chosen[owner[movers]] = movers
    return best
