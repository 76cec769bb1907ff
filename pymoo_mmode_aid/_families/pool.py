"""The one container of rows in the answers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from pymoo.core.population import Population

from .._core.points import Points
from ..variables import DesignSpace
from .outputs import Outputs, read_outputs, stacked

if TYPE_CHECKING:
    from .designs import Designs

NO_ROW = NO_FAMILY = -1
_PENALTY = 1e100


@dataclass(frozen=True, eq=False)
class Pool:
    """Evaluated designs.

    Attributes
    ----------
    codes, F : ndarray
        The designs, and their objective values, all to be minimised.
    outputs : dict
        The model's other outputs.
    rows : ndarray of int
        Each design's row in the result, or `NO_ROW`.
    labels : ndarray of int
        The family that each is known to belong to, or `NO_FAMILY`.
    """

    codes: np.ndarray
    F: np.ndarray
    outputs: Outputs
    rows: np.ndarray
    labels: np.ndarray

    @staticmethod
    def outside(codes: np.ndarray, F: np.ndarray, outputs: Outputs) -> Pool:
        """Return designs that are not in the result."""
        return Pool(codes, F, outputs, np.full(len(F), NO_ROW), np.full(len(F), NO_FAMILY))

    @staticmethod
    def of(points: Points, designs: Designs) -> Pool:
        """Return further evaluations of the model behind `designs`."""
        return Pool.outside(points.X, points.F, read_outputs(points.pop.tolist(), designs.names))

    @staticmethod
    def join(parts: Sequence[Pool]) -> Pool:
        """Return the designs of all `parts`, in order."""
        return Pool(
            np.concatenate([part.codes for part in parts]),
            np.concatenate([part.F for part in parts]),
            stacked([(part.outputs, len(part)) for part in parts]),
            np.concatenate([part.rows for part in parts]),
            np.concatenate([part.labels for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.F)

    def __getitem__(self, index: Any) -> Pool:
        outputs = {name: values[index] for name, values in self.outputs.items()}
        return Pool(self.codes[index], self.F[index], outputs, self.rows[index], self.labels[index])

    def outputs_at(self, i: int) -> dict[str, Any]:
        """Return the outputs of one design."""
        return {name: values[i : i + 1].tolist()[0] for name, values in self.outputs.items()}


def read_points(problem: Any, pop: Population, space: DesignSpace) -> Points:
    """Return evaluated individuals as arrays. The penalty that a journal gives a failure counts as one."""
    points = Points.read(problem, pop, space)
    points.CV[(points.F >= _PENALTY).any(axis=1)] = np.inf
    return points
