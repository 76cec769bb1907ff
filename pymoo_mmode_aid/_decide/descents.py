"""Running the search's local solvers after a run, on goals of the user's own."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._core.points import Points
from .._families.pool import Pool
from .._families.settings import ROUNDING, STEP
from ..solvers import (
    Context,
    End,
    Frame,
    Goal,
    Sample,
    Samples,
    Steps,
    constraints_of,
    converge,
    descend_on_lattice,
)
from .model import Model

# Maps designs to the values whose largest is to be minimised, and to further constraints, met at 0 or below.
Measure = Callable[[Pool], tuple[np.ndarray, np.ndarray]]

PRECISION = 1e-7  # of the measured values, which should be scaled to about 1
_MAX_ASPECT = 1e3


class Descent(Context):
    """One local search from the codes `start`, and the solvers' `Context` for it.

    It spends at most `budget` evaluations, and ends early when `stop` is true of its best design. `met`
    collects the feasible designs that it evaluates, and `end` is set if it ends by itself.

    Parameters
    ----------
    noise, precision : float
        The standard deviation of the measured values, and the gain in them that is not worth a step.
    allowance : float
        How far the last of the further constraints may be missed. Steps still aim to meet it.
    shape : ndarray, optional
        The curvature that another descent has learnt.
    uses_models : bool
        Whether to fit slopes, one design at a time, if there is only one worker.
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
        precision: float = PRECISION,
        allowance: float = 0.0,
        shape: np.ndarray | None = None,
        uses_models: bool = True,
    ) -> None:
        self.is_wide, self._allowance = model.width > 1, allowance
        self.uses_models = uses_models and not self.is_wide
        self._start = start
        self.end: End | None = None
        self.space, self.rng, self.noise = model.space, np.random.default_rng(0), np.array([noise])
        u = self.space.to_unit(start[None])
        shifted = self.space.from_unit(u + np.where(u > 0.5, -STEP, STEP) * model.free)[0]
        self.free = np.flatnonzero(
            model.free & (shifted != start)
        )  # a variable that does not apply cannot move
        self.budget, self._measure, self._model = budget, measure, model
        self._told: list[Samples] = []
        self.met: list[Pool] = []
        shape = _tamed(shape) if shape is not None and len(shape) == len(self.free) else None
        self._steps = self._search(u, radius, precision, stop, shape)
        self.wanted: np.ndarray | None = next(self._steps)

    def _search(self, U: np.ndarray, radius: float, precision: float, stop: Any, shape: Any) -> Steps[None]:
        start = (yield U).at(0)
        zeros = np.zeros(len(start.F))
        self.noise = self.noise + zeros
        goal = Goal(Frame(zeros, zeros + 1), zeros, precision, stop)
        if not goal.stops_at(start):
            self.end = yield from self._converge(goal, start, radius, shape)

    def _converge(self, goal: Goal, start: Sample, radius: float, shape: np.ndarray | None) -> Steps[End]:
        is_graded = self.space.discrete[self.free]
        if not is_graded.any():
            return (yield from converge(self, goal, start, radius, shape))
        told = yield from descend_on_lattice(self, goal, start.u, radius, margin=0.5)
        self.free = self.free[~is_graded]  # the reals then follow the whole values
        end = yield from converge(self, goal, told.at(goal.order(told)[0]), radius)
        return End(end.best, False, 0.0)

    def codes(self) -> np.ndarray:
        """Return the designs that it wants. Rounding moves no fixed variable, and none just off a bound."""
        U = np.asarray(self.wanted)
        U = np.where(np.minimum(abs(U), abs(1 - U)) < ROUNDING, U.round(), U)
        return np.where(self._model.free, self.space.from_unit(U), self._start)

    def tell(self, points: Points) -> None:
        """Hand the solver the results that it `wanted`, and hear what it wants next."""
        pool = Pool.of(points, self._model.designs)
        with np.errstate(all="ignore"):
            F, further = self._measure(pool)
        C = np.hstack([constraints_of(points), further])
        failed = points.failed | ~np.isfinite(F).all(axis=1) | ~np.isfinite(further).all(axis=1)
        missed = np.nan_to_num(np.hstack([further[:, :-1], further[:, -1:] - self._allowance]))
        CV = np.where(failed, np.inf, points.CV + missed.clip(0).sum(axis=1))
        F, C = np.where(failed[:, None], np.nan, F), np.where(failed[:, None], 0.0, C)
        numbers = sum(map(len, self._told)) + np.arange(len(points))
        self._told.append(Samples(numbers, self.space.to_unit(points.X), F, C, CV))
        self.met.append(pool[points.feasible])
        self.budget -= len(points)
        try:
            self.wanted = self._steps.send(self._told[-1])
        except StopIteration:
            self.wanted = None

    @property
    def is_halted(self) -> bool:
        """Whether it has ended, or cannot pay for its next step."""
        return self.wanted is None or len(self.wanted) > self.budget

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


def _tamed(shape: np.ndarray) -> np.ndarray | None:
    """Where a model is linear, a learnt shape grows without end or collapses, and would mislead a descent."""
    axes, lengths, _ = np.linalg.svd(shape)
    return axes * lengths.clip(max=1) if lengths[0] < _MAX_ASPECT * lengths[-1] else None


def advance(model: Model, descents: Sequence[Descent], until: float = np.inf) -> bool:
    """Evaluate what the descents want, as one batch within `until`. Return whether there was any."""
    batch: list[tuple[Descent, np.ndarray]] = []
    room = until - model.n_eval
    for descent in descents:
        if descent.wanted is not None and len(descent.wanted) <= min(room, descent.budget):
            batch.append((descent, descent.wanted))
            room -= len(descent.wanted)
    if not batch:
        return False
    points = model.evaluate(model.repaired(np.vstack([descent.codes() for descent, _ in batch])))
    for descent, U in batch:
        descent.tell(points[: len(U)])
        points = points[len(U) :]
    return True


def run_together(model: Model, descents: Sequence[Descent], until: float = np.inf) -> None:
    """Advance all descents batch by batch, so that workers stay busy, until the model has spent `until`."""
    while advance(model, descents, until):
        pass
