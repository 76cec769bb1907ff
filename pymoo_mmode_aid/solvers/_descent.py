"""The trust-region descent with measured slopes: sequential quadratic programming with BFGS updates.

The slopes at the last few points stay in the programme, as in a bundle method, so that it follows kinks.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from ._goal import Context, End, Goal, Steps, moved, offsets, room
from ._samples import Sample, Samples
from ._step import minimax_step, towards_feasible

_DIFFERENCE = 3e-8
_JUMP = 1e7  # a slope that is this many times the value is a jump to a penalty
_INSIDE = 1e-7  # steps aim this far inside a constraint
_MAX_CUTS = 10
_BEND = 10.0  # the curvature by which a slope from elsewhere is distrusted
_HOPELESS = 1e-4  # of its lag: a gain that shows that a descent will not reach the front
_DAMPING = 0.2
_STALLED, _PATIENCE = 0.8, 20  # it gives up if this share of a violation is left after so many steps


class _Iterate(NamedTuple):
    sample: Sample
    r: np.ndarray  # the objectives' excesses
    J: np.ndarray  # their slopes
    A: np.ndarray  # the constraints' slopes


def descend(
    context: Context,
    goal: Goal,
    start: Sample | np.ndarray,
    radius: float,
    shape: np.ndarray | None,
    is_central: bool = False,
) -> Steps[End]:
    """Descend from `start`. Each trial goes out with its probes, so even a refused step teaches curvature."""
    here = yield from _linearised(context, goal, start, is_central)
    n, best, T = len(context.free), here.sample, shape
    context.hold(best)
    if np.inf == best.CV or not (here.J.any() or here.A.any()):  # on a plateau
        return End(best, best.CV == 0, 0.0)
    if T is None:
        T = np.sqrt(radius / (np.linalg.norm(here.J[here.r.argmax()]) + 1e-100)) * np.eye(n)
    cuts: deque[_Iterate] = deque(maxlen=min(n + 1, _MAX_CUTS))
    penalty, is_lenient, was_small, gain = np.zeros(len(best.C)), True, False, np.inf
    violations: deque[float] = deque(maxlen=_PATIENCE)
    for iteration in range(1 + int(goal.effort * 25 * (n + 3))):
        violations.append(best.CV)
        if len(violations) == violations.maxlen and _STALLED * violations[0] < best.CV:
            break
        u = here.sample.u
        r, J = _bundle(context, here, cuts)
        c = here.sample.C + _INSIDE * np.abs(here.A).sum(axis=1)
        step = minimax_step(r, J, c, here.A, T, room(context, u))
        d = towards_feasible(c, here.A) if step is None else T @ step.w
        length = float(np.sqrt(d @ d))
        if step is not None and here.sample.CV == 0:
            gain = float(r.max() - (r + J @ d).max())
            # An objective with a small multiplier can still gain much where the goal gains little.
            weights = step.weights.reshape(-1, len(here.r)).sum(axis=0)
            gain /= len(weights) * weights.min() + 30 * goal.frame.alpha + 1e-100
            is_small = gain < goal.precision or (gain < _HOPELESS and gain < _HOPELESS * context.gap(best.F))
            if is_small and (was_small or length < _DIFFERENCE):
                return End(best, True, max(gain, goal.precision / 10), T)
            was_small = is_small
        if not min(length, radius) > _DIFFERENCE / 10:
            return End(best, best.CV == 0, goal.precision, T)
        share, is_accepted = min(1.0, radius / length), False
        new = yield from _linearised(context, goal, moved(context, u, share * d[None])[0], is_central)
        if np.inf > new.sample.CV:
            violation = np.maximum(new.sample.C, 0) - np.maximum(here.sample.C, 0)
            if step is None:
                is_accepted = violation.sum() < 0
            else:
                weights, multipliers = step.weights.reshape(-1, len(here.r)).sum(axis=0), step.multipliers
                penalty = np.maximum(1.5 * multipliers, (penalty + multipliers) / 2)
                is_better = new.r.max() - here.r.max() + penalty @ violation < 0
                # Where a valley or a constraint bends, a good step can look bad (Maratos): allow one.
                lagrangian = weights @ (new.r - here.r) + multipliers @ (new.sample.C - here.sample.C)
                is_accepted, is_lenient = is_better or (is_lenient and lagrangian < 0), is_better
                change = weights @ (new.J - here.J) + multipliers @ (new.A - here.A)
                T = _updated(T, share * step.w, change, is_first=iteration == 0 and shape is None)
            cuts.append(here if is_accepted else new)
            if goal.prefers(new.sample, best):
                context.hold(best := new.sample)
                if goal.stops_at(best):
                    break
        here = new if is_accepted else here
        radius = max(radius, 2.5 * share * length) if is_accepted else share * length * 0.4
    return End(best, False, 0.0, T)


def _bundle(context: Context, here: _Iterate, cuts: deque[_Iterate]) -> tuple[np.ndarray, np.ndarray]:
    """Return the values at `here`, and the slopes, of its own tangent planes and of those at `cuts`."""
    if not cuts:
        return here.r, here.J
    D = offsets(context, np.array([cut.sample.u for cut in cuts]), here.sample.u)
    J = np.array([cut.J for cut in cuts])
    at_here = np.array([cut.r for cut in cuts]) - (J @ D[:, :, None])[..., 0]
    below = np.maximum(np.abs(here.r - at_here), _BEND * (D * D).sum(axis=1)[:, None])
    return np.concatenate([here.r, (here.r - below).ravel()]), np.concatenate([here.J, *J])


def _linearised(
    context: Context, goal: Goal, start: Sample | np.ndarray, is_central: bool
) -> Steps[_Iterate]:
    u, n, first = start.u if isinstance(start, Sample) else start, len(context.free), 1
    steps = np.eye(n + 1, n, -1) * np.where(u[context.free] > 0.5, -_DIFFERENCE, _DIFFERENCE)
    if is_central:
        steps = np.vstack([steps, -steps[1:]])
    if isinstance(start, Sample):
        sample, told, first = start, (yield moved(context, u, steps[1:])), 0
    else:
        told = yield moved(context, u, steps)
        sample = told.at(0)
    told, steps = told[first:], steps[1:]
    if np.inf > sample.CV and (failed := np.isinf(told.CV)).any():  # the other side may have a value
        told = Samples.join([told[~failed], (yield moved(context, u, -1.5 * steps[failed]))])
    r = goal.excess(sample.F)
    rise = np.concatenate([goal.excess(told.F) - r, told.C - sample.C], axis=1)
    known = np.abs(rise[:, : len(r)]).max(axis=1) < _JUMP * _DIFFERENCE * (1 + np.abs(r).max())
    known &= np.inf > told.CV
    rise[~known] = 0
    D = offsets(context, told.U, sample.u)
    if not is_central and np.abs(D - steps).max() < _DIFFERENCE / 1000:
        slopes = rise.T / D.diagonal()
    else:  # there are two probes for each variable, or a failure or a repair has moved some
        slopes = np.linalg.lstsq(D[known], rise[known], rcond=1e-3)[0].T
    return _Iterate(sample, r, slopes[: len(r)], slopes[len(r) :])


def _updated(T: np.ndarray, w: np.ndarray, change: np.ndarray, is_first: bool) -> np.ndarray:
    """Return the factor T of the inverse Hessian after the step T w, by BFGS with Powell's damping.

    The whole of T grows when the curvature was overestimated (Al-Baali's self-scaling). It then keeps pace
    with a residual that falls by many decades.
    """
    y, ww = change @ T, w @ w
    wy, factor = w @ y, 1.0
    if 0 < wy < ww:
        factor = np.sqrt(min(ww / wy, 10))
    elif wy > 0 and is_first:
        factor = np.sqrt(wy / (y @ y))
    T, y, w, ww = T * factor, y * factor, w / factor, ww / factor**2
    if wy < _DAMPING * ww:
        share = (1 - _DAMPING) * ww / (ww - wy)
        y, wy = share * y + (1 - share) * w, _DAMPING * ww
    return T - (T @ w)[:, None] * (y / wy - w / np.sqrt(wy * ww)) if wy * ww > 1e-250 else T
