"""Converging to the nearest optimum, by the solver that suits the model."""

from dataclasses import replace
from typing import Any, cast

import numpy as np

from ._cmaes import cma_es, default_size
from ._descent import descend
from ._goal import Context, End, Goal, Steps, blur
from ._model import descend_on_models
from ._samples import Sample

MAX_MODELLED = 15  # variables; beyond that, quadratic models cost more time than they save evaluations
_MODEL_PRECISION = 1e-5  # finite differences take over from there
_MAX_BLUR = 1e-7  # more noise or rounding than this spoils finite differences


class _Branch:
    """A context whose free variables are only those that are active at `u`."""

    def __init__(self, context: Context, u: np.ndarray) -> None:
        self._context, space = context, context.space
        self.free = context.free[space.active(space.from_unit(u[None]))[0, context.free]]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)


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
    if n and not (is_noisy or (context.uses_models and n <= MAX_MODELLED)):
        return (yield from descend(context, goal, start, radius, shape))
    start = yield from evaluated(start)
    context.hold(start)
    if not n or start.CV == np.inf:
        return End(start, start.CV == 0, 0.0)
    if n > MAX_MODELLED:
        return (yield from cma_es(context, goal, start, radius / np.sqrt(n), default_size(n)))
    coarse = replace(goal, precision=max(goal.precision, _MODEL_PRECISION))
    end = yield from descend_on_models(context, coarse, start, radius)
    if is_noisy or goal.stops_at(end.best) or (end.converged and coarse.precision == goal.precision):
        return end
    return (yield from descend(context, goal, end.best, radius / 10, end.shape))
