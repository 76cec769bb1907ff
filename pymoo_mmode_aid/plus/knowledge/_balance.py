"""How much the objective space counts beside the decision space."""

import numpy as np

from ..._numerics.crowding import Crowding
from ..._numerics.thinning import AIDMeasure


def dimension(distance: np.ndarray) -> float:
    """Estimate the dimension of a set from each point's sorted distances to its neighbours.

    This is Levina and Bickel's estimator: the faster the distances grow, the lower the dimension.
    """
    if distance.shape[1] < 3:
        return 1.0
    logs = np.log(distance[:: len(distance) // 100 + 1] + 1e-12).mean(axis=0)
    return float(np.clip(1 / max(logs[-1] - logs[:-1].mean(), 1e-3), 1, 30))


def tilt(decision_dimension: float, objective_dimension: float) -> float:
    """Return the factor on the objective space: 1, unless the designs have far more dimensions.

    Such a spread is mostly lack of convergence, and rewarding it would keep the run from converging.
    """
    return max(1.0, decision_dimension / (2 * objective_dimension)) ** 2


class TiltedAID(AIDMeasure):
    """AID with the objective term multiplied by `weight` and by `tilt`."""

    def __init__(self, weight: float = 1.0) -> None:
        self.weight = weight

    def weights(self, decision: Crowding, objective: Crowding) -> tuple[float, float]:
        factor = self.weight * tilt(dimension(decision.distances), dimension(objective.distances))
        return decision.weight, factor * objective.weight
