"""Evaluated designs with their place in the design space, and how they compare."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._core.points import Points
from .._numerics.neighbours import NeighbourIndex, row_keys
from ._objectives import Frame

MAX_ERROR = 0.004  # a larger bound says nothing
_POLISHED = 0.1  # of the spacing
_ALONG = 0.8
_N_COMPARED = 12


@dataclass(frozen=True, eq=False)
class Members:
    """Points with their coordinates `Z` for distances, and a bound on their `error`.

    The error is a point's distance from a Pareto set, local or global. It is infinite unless a descent
    ended in the point, or it lies between two such points.
    """

    points: Points
    Z: np.ndarray
    error: np.ndarray

    def __len__(self) -> int:
        return len(self.Z)

    def __getitem__(self, rows: np.ndarray | slice) -> Members:
        if isinstance(rows, slice):
            return Members(self.points[rows], self.Z[rows], self.error[rows])
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        return Members(self.points[rows], self.Z.take(rows, axis=0), self.error[rows])

    @staticmethod
    def concatenate(parts: list[Members]) -> Members:
        """Return the members of all `parts`, in order."""
        return Members(
            Points.join([part.points for part in parts]),
            np.concatenate([part.Z for part in parts]),
            np.concatenate([part.error for part in parts]),
        )

    @staticmethod
    def join(parts: list[Members]) -> Members:
        """Return the members of all `parts`, each design once."""
        joined = Members.concatenate(parts)
        return joined[joined.distinct_rows()]

    def distinct_rows(self) -> np.ndarray:
        """Return one row for each design, in order: the one with the least violation and error."""
        keys = row_keys(self.points.X)
        order = np.lexsort((self.error, self.points.CV, keys))
        return np.delete(np.arange(len(keys)), order[1:][keys[order[1:]] == keys[order[:-1]]])

    @property
    def settled(self) -> np.ndarray:
        """Mask of the members whose error is known."""
        return self.error < np.inf

    def polished(self, spacing: float) -> np.ndarray:
        """Mask the members whose error is small beside `spacing`."""
        return self.error <= _POLISHED * spacing

    def superseded(self, standing: Standing, spacing: float, scatter: float) -> np.ndarray:
        """Mask the unpolished leaders that lie beside a polished one rather than along its set.

        In a flat valley dominance hardly sees an error, and diversity takes it for a virtue. Such a
        leader is within the usual `scatter`, and its objectives differ too little for its distance.
        """
        polished, mask = standing.leader & self.polished(spacing), np.zeros(len(self), dtype=bool)
        rough = standing.leader & ~polished
        if scatter > _POLISHED * spacing and polished.sum() > 2 and rough.any():
            index, S = NeighbourIndex(self.Z[polished]), standing.S[polished]
            apart, others = index.others(2)
            rate = (np.linalg.norm(S[others] - S[:, None], axis=2) / (apart + 1e-150)).min(axis=1)
            distance, near = index.query(self.Z[rough], _N_COMPARED)
            change = np.linalg.norm(standing.S[rough, None] - S[near], axis=2)
            beside = (distance < scatter) & (change < _ALONG * rate[near].min(axis=1)[:, None] * distance)
            no_worse = standing.first[polished][near] | ~standing.first[rough, None]
            mask[rough] = (beside & no_worse).any(axis=1)
        return mask


class Standing(NamedTuple):
    """How the members of one set compare.

    A *leader* is on the first front or is a *challenger*: dominated, but by nothing near it.
    """

    S: np.ndarray  # objectives in `frame`
    gap: np.ndarray  # infinite for infeasible points
    first: np.ndarray
    leader: np.ndarray
    frame: Frame

    def take(self, rows: np.ndarray) -> Standing:
        """Return the standing of some of the members."""
        return Standing(
            self.S.take(rows, axis=0), self.gap[rows], self.first[rows], self.leader[rows], self.frame
        )
