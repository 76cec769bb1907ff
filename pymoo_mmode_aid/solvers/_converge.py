"""Converging to the nearest optimum, by the solver that suits the model."""

from dataclasses import replace

import numpy as np

from ._cmaes import cma_es, default_size
from ._descent import descend
from ._goal import Context, End, Goal, Steps, blur
from ._model import descend_on_models
from ._samples import Sample

MAX_MODELLED = 15  # variables; beyond that, quadratic models cost more time than they save evaluations
_MODEL_PRECISION = 1e-5  # finite differences take over from there
_MAX_BLUR = 1e-7  # more noise or rounding than this spoils finite differences


def evaluated(start: Sample | np.ndarray) -> Steps[Sample]:
    """Return `start` with its results, asking for them if it is only a point."""
    return start if isinstance(start, Sample) else (yield start[None]).at(0)


def converge(
    context: Context, goal: Goal, start: Sample | np.ndarray, radius: float, shape: np.ndarray | None = None
) -> Steps[End]:
    """Move the free variables to a local optimum of `goal`, with a first step of at most `radius`."""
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
