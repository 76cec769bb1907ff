"""The trust-region descent on measured slopes, or on the model's own. It takes one round a step."""

from collections import deque
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ._goal import Context, End, Goal, Steps, blur, moved, offsets, room
from ._samples import Sample, Samples
from ._sqp import DIFFERENCE, State, advance, begin
from ._stack import Kernel, alone
from ._step import towards_feasible

_HOPELESS = 1e-4  # of its lag: a gain that shows that a descent will not reach the front
_TRUSTED_DROP = 10  # of the gain in one step, if the curvature was known at the start
_LEAST_EXTENT = 0.01
_OVERSHOOT = 1.5
_STALLED, _PATIENCE = 0.8, 20  # it gives up if this share of a violation is left after so many steps


class _Probed(NamedTuple):
    """The outputs at a point and then at its probes, how far those are from it, and its `room`."""

    values: np.ndarray
    D: np.ndarray
    room: np.ndarray


def descend(
    context: Context,
    goal: Goal,
    start: Sample | np.ndarray,
    radius: float,
    shape: np.ndarray | None,
    is_central: bool = False,
) -> Steps[End]:
    """Descend from `start`. Each trial goes out with its probes, so even a refused step teaches curvature."""
    here, probed = yield from _probed(context, goal, start, is_central)
    if probed is None:
        here, probed = yield from _probed(
            context, goal, (yield from with_objectives(context, here)), is_central
        )
    n, m, best, gain = len(context.free), len(here.F), here, np.inf
    context.hold(best)
    if probed is None or (probed.values == probed.values[0]).all():  # on a plateau
        return End(best, best.CV == 0, 0.0)
    state = yield from _solved(
        context, begin, probed, np.zeros((n, n)) if shape is None else shape, radius, m
    )
    least = best.CV, max(probed.values[0, :m].tolist())
    violations: deque[float] = deque(maxlen=_PATIENCE)
    for _ in range(1 + int(goal.effort * 25 * (n + 3))):
        violations.append(best.CV)
        if len(violations) == violations.maxlen and _STALLED * violations[0] < best.CV:
            break
        length = float(state.length)
        if state.is_solved and here.CV == 0:
            gain, last_gain = float(state.gain), gain
            # A family can be much narrower than the goal's scale, which is a guess until the front is known.
            precision = goal.precision * (min(max(float(state.extent), _LEAST_EXTENT), 1) if m > 1 else 1)
            if precision < gain < _HOPELESS:
                precision = max(precision, min(_HOPELESS, _HOPELESS * context.gap(best.F)))
            # At the edge of a front, a small gain that grows leads down an objective that counts little.
            is_settled = gain <= last_gain < precision * (1 if shape is None else _TRUSTED_DROP)
            if gain < precision and (is_settled or length < DIFFERENCE):
                return End(best, True, max(gain, precision / 10), state.T.copy())
        if not min(length, radius) > DIFFERENCE / 10:
            return End(best, best.CV == 0, goal.precision, state.T.copy())
        share = min(1.0, radius / length)
        new, probed = yield from _probed(
            context, goal, moved(context, here.u, share * state.d[None])[0], is_central
        )
        if probed is not None:
            state = yield from _solved(
                context, advance, probed, offsets(context, new.u, here.u), share, *state
            )
            if (value := (new.CV, max(probed.values[0, :m].tolist()))) < least:
                context.hold(best := new)
                least = value
                if goal.stops_at(best):
                    break
        if probed is not None and state.has_moved:
            here, radius = new, max(radius, 2.5 * share * length)
        else:
            radius = 0.4 * share * length
    return End(best, False, 0.0, state.T.copy())


def with_objectives(context: Context, here: Sample) -> Steps[Sample]:
    """Follow the violation down from a design at which the model has skipped its objectives."""
    for _ in range(_PATIENCE):
        if np.inf == here.CV or not np.isnan(here.F[0]):
            break
        lengths = np.where(here.u[context.free] > 0.5, -DIFFERENCE, DIFFERENCE)
        probes = yield moved(context, here.u, np.diag(lengths))
        slopes = np.where(np.inf > probes.CV, (probes.C - here.C).T / lengths, 0)
        trial = (yield moved(context, here.u, _OVERSHOOT * towards_feasible(here.C, slopes)[None])).at(0)
        if trial.CV >= here.CV:
            break
        here = trial
    return here


def _solved(context: Context, kernel: Kernel, probed: _Probed, *others: Any) -> Steps[State]:
    if context.stack is None:
        return State(*alone(kernel, *probed, *others))
    shapes = probed.values.shape, probed.D.shape
    return State(*(yield from context.stack.call(kernel, shapes, (*probed, *others))))


def _probed(
    context: Context, goal: Goal, start: Sample | np.ndarray, is_central: bool
) -> Steps[tuple[Sample, _Probed | None]]:
    """Return a point with its results and, unless it has no objectives, what shows its slopes."""
    if context.has_slopes and not isinstance(start, Sample):
        start = (yield start[None]).at(0)
    u = start.u if isinstance(start, Sample) else start
    length = max(DIFFERENCE, blur(context, goal.frame) ** 0.5) if context.noise.any() else DIFFERENCE
    steps = _pattern(len(context.free), is_central) * np.where(u[context.free] > 0.5, -length, length)
    if not isinstance(start, Sample):
        told = yield moved(context, u, steps)
        start = told.at(0)
    elif np.inf == start.CV or np.isnan(start.F[0]):
        return start, None
    elif context.has_slopes and (slopes := context.slopes(start)) is not None:
        return start, _from_slopes(context, goal, start, slopes[: len(start.F) + len(start.C)])
    else:
        told = Samples.join([Samples.of(start), (yield moved(context, u, steps[1:]))])

    values = np.concatenate([goal.excess(told.F), told.C], axis=1)
    U = told.U
    if not np.isfinite(values.sum() + told.CV.sum()):
        failed = np.isinf(told.CV) | np.isnan(values).any(axis=1)
        if failed[0]:
            return start, None
        again, U = (
            (yield moved(context, u, -1.5 * steps[failed])),
            U.copy(),
        )  # the other side may have a value
        values[failed], U[failed] = np.concatenate([goal.excess(again.F), again.C], axis=1), again.U
        values[np.flatnonzero(failed)[np.isinf(again.CV)]] = np.nan
    return start, _Probed(values, offsets(context, U[1:], start.u), room(context, start.u))


def _from_slopes(context: Context, goal: Goal, sample: Sample, slopes: np.ndarray) -> _Probed:
    """Return what probes would show, by the model's own slopes."""
    steps, m = DIFFERENCE * _pattern(len(context.free), False), len(sample.F)
    rise = steps @ slopes.T
    values = np.concatenate(
        [goal.excess(sample.F) + goal.frame.change(rise[:, :m]), sample.C + rise[:, m:]], axis=1
    )
    return _Probed(values, steps[1:], room(context, sample.u))


@cache
def _pattern(n: int, is_central: bool) -> np.ndarray:
    """Return no step, and then one along each variable; for central differences in both directions."""
    steps = np.eye(n + 1, n, -1, dtype=np.int8)
    return np.vstack([steps, -steps[1:]]) if is_central else steps
