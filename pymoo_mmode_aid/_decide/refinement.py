"""Moving one design onto a trade-off with a few evaluations."""

import numpy as np

from .._families.pool import Pool
from .._families.settings import RESOLUTION, STEP
from ..solvers import Sample
from .descents import Descent
from .model import Model

EVALUATIONS_PER_VARIABLE = 50
_ARRIVED = 1e-5  # of the objectives' ranges: a miss that counts as none


class Refinement:
    """A `descent` on the largest miss of any objective, from one design.

    Only continuous variables move, each by at most `radius` in the unit cube. `target` is NaN where an
    objective is open, and `scale` holds their units.
    """

    def __init__(
        self, model: Model, start: Pool, target: np.ndarray, scale: np.ndarray, radius: float
    ) -> None:
        self._space, self._start, self._scale, self._radius = model.space, start, scale, radius
        self._open = np.isnan(target)
        self._target = np.where(self._open, start.F[0], target)
        self.is_held_back = False
        has_arrived = not self._open.any() and self._cost(start)[0] <= _ARRIVED
        self.descent = Descent(
            model,
            start.codes[0],
            self._measure,
            noise=float((model.noise / scale)[~self._open].max()),
            radius=min(STEP, radius / 4),
            budget=0 if has_arrived or not model.free.any() else EVALUATIONS_PER_VARIABLE * model.space.n_var,
            stop=self._stop,
        )

    def _misses(self, pool: Pool) -> tuple[np.ndarray, np.ndarray]:
        """Return the misses, and a small cost that improves the open objectives where that is free."""
        misses = (pool.F - self._target) / self._scale
        return misses[:, ~self._open], RESOLUTION * misses[:, self._open].sum(axis=1)

    def _measure(self, pool: Pool) -> tuple[np.ndarray, np.ndarray]:
        misses, cost = self._misses(pool)
        return np.hstack([misses, -misses]) + cost[:, None], np.empty((len(pool), 0))

    def _cost(self, pool: Pool) -> np.ndarray:
        misses, cost = self._misses(pool)
        return np.linalg.norm(misses, axis=1) + cost

    def _is_too_far(self, U: np.ndarray) -> np.ndarray:
        return (
            np.abs(self._space.difference(U, self._space.to_unit(self._start.codes))).max(axis=1)
            > self._radius
        )

    def _stop(self, best: Sample) -> bool:
        self.is_held_back = bool(self._is_too_far(best.u[None])[0])
        return self.is_held_back or (not self._open.any() and best.CV == 0 and best.F.max() <= _ARRIVED)

    def best(self) -> Pool:
        """Return the best feasible design seen, perhaps the start, with the start's row and family."""
        pool = Pool.join([self._start, *self.descent.met])
        pool = pool[~self._is_too_far(self._space.to_unit(pool.codes))]
        found = pool[[self._cost(pool).argmin()]]
        return Pool(found.codes, found.F, found.outputs, self._start.rows, self._start.labels)
