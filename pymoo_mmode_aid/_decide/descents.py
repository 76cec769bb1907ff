"""Running the search's local solvers after a run, on goals of the user's own."""

from collections.abc import Callable, Sequence

import numpy as np

from .._core.points import Points
from .._families.pool import Pool
from .._families.settings import STEP
from ..solvers import Frame, Goal, Sample, Samples, Steps, constraints_of, converge
from .model import Model

# Maps designs to the values whose largest is to be minimised, and to further constraints, met at 0 or below.
Measure = Callable[[Pool], tuple[np.ndarray, np.ndarray]]

_PRECISION = 1e-7  # of the measured values, which should be scaled to about 1


class Descent:
    """One local search from the codes `start`, and the solvers' `Context` for it.

    `noise` is the standard deviation of the measured values. It spends at most `budget` evaluations, and
    ends early when `stop` is true of its best design. `met` collects the feasible designs that it evaluates.
    """

    def __init__(
        self,
        model: Model,
        start: np.ndarray,
        measure: Measure,
        *,
        noise: float = 0.0,
        radius: float = 2 * STEP,
        budget: float = np.inf,
        stop: Callable[[Sample], bool] | None = None,
        precision: float = _PRECISION,
    ) -> None:
        self.uses_models = model.width == 1  # they take one design at a time
        self.has_converged, self._precision = False, precision
        self.space, self.rng, self.noise = model.space, np.random.default_rng(0), np.array([noise])
        u = self.space.to_unit(start[None])
        shifted = self.space.from_unit(u + np.where(u > 0.5, -STEP, STEP) * model.free)[0]
        self.free = np.flatnonzero(
            model.free & (shifted != start)
        )  # a variable that does not apply cannot move
        self.budget, self._measure, self._model = budget, measure, model
        self._told: list[Samples] = []
        self.met: list[Pool] = []
        self._steps = self._search(u, radius, stop)
        self.wanted: np.ndarray | None = next(self._steps)

    def _search(self, U: np.ndarray, radius: float, stop: Callable[[Sample], bool] | None) -> Steps[None]:
        start = (yield U).at(0)
        zeros = np.zeros(len(start.F))
        self.noise = self.noise + zeros
        if stop is None or not stop(start):
            goal = Goal(Frame(zeros, zeros + 1), zeros, self._precision, stop)
            self.has_converged = (yield from converge(self, goal, start, radius)).converged

    def tell(self, points: Points) -> None:
        """Hand the solver the results that it `wanted`, and hear what it wants next."""
        pool = Pool.of(points, self._model.designs)
        with np.errstate(all="ignore"):
            F, further = self._measure(pool)
        C = np.hstack([constraints_of(points), further])
        failed = points.failed | ~np.isfinite(F).all(axis=1) | ~np.isfinite(further).all(axis=1)
        CV = np.where(failed, np.inf, points.CV + np.nan_to_num(further).clip(0).sum(axis=1))
        F, C = np.where(failed[:, None], np.nan, F), np.where(failed[:, None], 0.0, C)
        numbers = sum(map(len, self._told)) + np.arange(len(points))
        self._told.append(Samples(numbers, self.space.to_unit(points.X), F, C, CV))
        self.met.append(pool[points.feasible])
        self.budget -= len(points)
        try:
            self.wanted = self._steps.send(self._told[-1])
        except StopIteration:
            self.wanted = None

    def nearby(self, u: np.ndarray, n: int) -> Samples:
        """Return the `n` successful evaluations that are nearest to `u`."""
        told = Samples.join(self._told)
        told = told[np.isfinite(told.CV)]
        return told[np.argsort((self.space.difference(told.U, u) ** 2).sum(axis=1), kind="stable")[:n]]

    def gap(self, F: np.ndarray, to_front: bool = False) -> float:
        """Return 0: no descent is given up for being behind the others."""
        return 0.0

    def hold(self, sample: Sample) -> None:
        """Do nothing, since every evaluation is kept."""


def run_together(model: Model, descents: Sequence[Descent], until: float = np.inf) -> None:
    """Advance all descents batch by batch, so that workers stay busy, until the model has spent `until`."""
    while True:
        batch: list[tuple[Descent, np.ndarray]] = []
        room = until - model.n_eval
        for descent in descents:
            if descent.wanted is not None and len(descent.wanted) <= min(room, descent.budget):
                batch.append((descent, descent.wanted))
                room -= len(descent.wanted)
        if not batch:
            return
        points = model.evaluate(model.repaired(model.space.from_unit(np.vstack([U for _, U in batch]))))
        for descent, U in batch:
            descent.tell(points[: len(U)])
            points = points[len(U) :]
