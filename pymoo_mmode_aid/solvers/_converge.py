"""Converging to the nearest optimum, by the solver that suits the model."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ._cmaes import cma_es, default_size
from ._descent import descend, with_objectives
from ._goal import Context, End, Goal, Steps, blur
from ._model import descend_on_models
from ._samples import Sample, Samples

MAX_MODELLED = 15  # variables; beyond that, quadratic models cost more time than they save evaluations
_MODEL_PRECISION = 1e-5  # finite differences take over from there
_FORWARD_ERROR = 1e-6  # what the bias of forward differences can leave ungained in a narrow valley
_BEHIND = 0.02  # of the front's range
_MAX_BLUR = 1e-7  # more noise or rounding than this spoils finite differences


class _Branch:
    """A context whose free variables are only those that are active at `u`."""

    def __init__(self, context: Context, u: np.ndarray) -> None:
        self._context, space = context, context.space
        self._is_active = space.active(space.from_unit(u[None]))[0, context.free]
        self.free = context.free[self._is_active]

    def slopes(self, sample: Sample) -> np.ndarray | None:
        slopes = self._context.slopes(sample)
        return None if slopes is None else slopes[:, self._is_active]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)


class _Relaxed:
    """A context in which no design violates a constraint."""

    def __init__(self, context: Context) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def nearby(self, u: np.ndarray, n: int) -> Samples:
        return _unconstrained(self._context.nearby(u, n))


def _unconstrained(told: Samples) -> Samples:
    failed = (np.inf == told.CV) | np.isnan(told.F).any(axis=1)
    return replace(told, C=told.C[:, :0], CV=np.where(failed, np.inf, 0.0))


def relaxed(
    search: Callable[[Context, Sample], Steps[Sample]], context: Context, start: Sample
) -> Steps[Sample]:
    """Run `search(context, start)` as if there were no constraints. Return its end as it really is."""
    steps = search(cast(Context, _Relaxed(context)), _unconstrained(Samples.of(start)).at(0))
    batches = [Samples.of(start)]
    try:
        U = next(steps)
        while True:
            batches.append((yield U))
            U = steps.send(_unconstrained(batches[-1]))
    except StopIteration as stop:
        told = Samples.join(batches)
        return told.at(np.flatnonzero(told.numbers == stop.value.number)[0])


def evaluated(start: Sample | np.ndarray) -> Steps[Sample]:
    """Return `start` with its results, asking for them if it is only a point."""
    return start if isinstance(start, Sample) else (yield start[None]).at(0)


def converge(
    context: Context, goal: Goal, start: Sample | np.ndarray, radius: float, shape: np.ndarray | None = None
) -> Steps[End]:
    """Move the free variables to a local optimum of `goal`, with a first step of at most `radius`."""
    if context.space.has_conditions:
        context = cast(Context, _Branch(context, start.u if isinstance(start, Sample) else start))
        shape = shape if shape is not None and len(shape) == len(context.free) else None
    n, is_noisy = len(context.free), blur(context, goal.frame) > _MAX_BLUR
    if context.has_slopes or not is_noisy:  # no gain below the rounding error can be told
        goal = replace(goal, precision=max(goal.precision, blur(context, goal.frame)))
    if n and context.has_slopes:
        return (yield from descend(context, goal, start, radius, shape))
    if n and not (is_noisy or (context.uses_models and n <= MAX_MODELLED)):
        return (yield from _descended(context, goal, start, radius, shape))
    start = yield from evaluated(start)
    start = (yield from with_objectives(context, start)) if n else start
    context.hold(start)
    if not n or np.inf == start.CV or np.isnan(start.F[0]):
        return End(start, start.CV == 0, 0.0)
    if n > MAX_MODELLED:
        return (yield from cma_es(context, goal, start, radius / np.sqrt(n), default_size(n)))
    coarse = replace(goal, precision=max(goal.precision, _MODEL_PRECISION))
    end = yield from descend_on_models(context, coarse, start, radius)
    if is_noisy or goal.stops_at(end.best):
        return end
    if end.best.CV > 0 or context.gap(end.best.F) > _BEHIND:  # a model mistakes a kink for an optimum
        return (yield from _descended(context, goal, end.best, radius / 4, None))
    if end.converged and coarse.precision == goal.precision:
        return end
    return (yield from _descended(context, goal, end.best, radius / 10, end.shape))


def _descended(
    context: Context, goal: Goal, start: Sample | np.ndarray, radius: float, shape: np.ndarray | None
) -> Steps[End]:
    """Descend on measured slopes. An end that may tie with the best is checked by central differences."""
    end = yield from descend(context, goal, start, radius, shape)
    is_fine = goal.precision < _FORWARD_ERROR and end.converged
    if not is_fine or context.gap(end.best.F, True) > _FORWARD_ERROR:
        return end
    checked = yield from descend(context, goal, end.best, radius / 10, end.shape, is_central=True)
    return checked._replace(converged=not goal.stops_at(checked.best), error=max(checked.error, end.error))
