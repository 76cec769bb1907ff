"""Evaluated designs as the searches see them: in the unit cube, with their results."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.individual import Individual

from .._core.points import Points

# pymoo lets an equality be missed by a little, which gives the solvers a corridor to aim into.
_CORRIDOR = 0.9 * Individual.default_config()["cv_eq"]["eps"]


class Sample(NamedTuple):
    """One evaluation. `number` counts the run's evaluations from 0."""

    number: int
    u: np.ndarray
    F: np.ndarray
    C: np.ndarray
    CV: float


@dataclass(frozen=True, eq=False)
class Samples:
    """Several evaluations, one per row.

    `C` holds the constraints, met at 0 or below, with each equality as two inequalities. `CV` is 0 for a
    feasible design and infinite for a failed evaluation.
    """

    numbers: np.ndarray
    U: np.ndarray
    F: np.ndarray
    C: np.ndarray
    CV: np.ndarray

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: Any) -> Samples:
        return Samples(self.numbers[rows], self.U[rows], self.F[rows], self.C[rows], self.CV[rows])

    def at(self, row: Any) -> Sample:
        """Return one row."""
        return Sample(int(self.numbers[row]), self.U[row].copy(), self.F[row], self.C[row], self.CV[row])

    @staticmethod
    def join(parts: Sequence[Samples]) -> Samples:
        """Return the rows of all `parts`, in order."""
        return Samples(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    @staticmethod
    def of(*samples: Sample) -> Samples:
        """Return single evaluations as rows."""
        return Samples(*map(np.array, zip(*samples, strict=True)))


def constraints_of(points: Points) -> np.ndarray:
    """Return the constraints as the solvers see them, with each equality as two inequalities."""
    members = points.pop.tolist()
    G, H = (
        np.array([getattr(member, key) for member in members], dtype=float)
        if np.size(getattr(members[0], key))
        else np.empty((len(members), 0))
        for key in "GH"
    )
    C = np.concatenate([G, H - _CORRIDOR, -H - _CORRIDOR], axis=1)
    return np.nan_to_num(C).clip(-1e30, 1e30) if C.size else C
