"""Searches that change one variable at a time: among discrete values, and along the range of a real."""

import numpy as np

from ..variables import DesignSpace
from ._goal import Context, Goal, Steps, moved, room
from ._samples import Sample

_MAX_NEIGHBOURS, _AT_ONCE = 500, 8
_TRADE = 100  # the weight of a loss in one objective
_STRIDES = 3.0 ** np.arange(1, 39)  # in levels
_N_STOPS, _N_DIPS, _MAX_SCANNED = 20, 3, 30


def climb(context: Context, goal: Goal, here: Sample) -> Steps[Sample]:
    """Take discrete moves for as long as one gains, and return the last design."""
    space = context.space
    while True:
        context.hold(here)
        U = space.to_unit(space.neighbours(space.from_unit(here.u[None])[0], context.rng, _MAX_NEIGHBOURS))
        for start in range(0, len(U), _AT_ONCE):
            told = yield U[start : start + _AT_ONCE]
            if goal.prefers(best := told.at(goal.order(told)[0]), here):
                here = yield from _gone_on(context, goal, here, best)
                break
        else:
            return here


def _gone_on(context: Context, goal: Goal, before: Sample, here: Sample) -> Steps[Sample]:
    """After a level has gained, try ever longer strides the same way. Return the best design."""
    space = context.space
    way = np.where(space.discrete & ~space.unordered, here.u - before.u, 0)
    ahead = np.abs((way > 0) - here.u)[way != 0] * space.n_levels[way != 0]
    if len(ahead) != 1 or not len(strides := _STRIDES[ahead[0] > _STRIDES]):
        return here
    told = yield here.u + strides[:, None] * way
    return best if goal.prefers(best := told.at(goal.order(told)[0]), here) else here


def climb_cost(space: DesignSpace) -> float:
    """Return a guess at the evaluations of a climb from a random design."""
    n_moves = sum(items.n_moves for _, items in space.arrangements) / 4
    n_moves += 2 * len(np.unique(space.owners[space.discrete]))
    n_steps = np.where(space.unordered, 1, np.log2(space.n_levels.clip(1)))[space.discrete].sum()
    return float(n_steps * min(max(n_moves / 4, _AT_ONCE), _MAX_NEIGHBOURS / 4))


def scan(
    context: Context, goal: Goal, here: Sample, span: float, or_worse: bool = False
) -> Steps[Sample | None]:
    """Look for better dips within `span` along each free variable. Return a design in them, if any.

    If there is none, `or_worse` asks for the best of the other dips: it may be a twin.
    """
    rng, n = context.rng, len(context.free)
    axes = rng.permutation(n)[:_MAX_SCANNED]
    low, high = room(context, here.u)[:, axes].clip(-span / 2, span / 2)
    spacing = (high - low) / _N_STOPS
    stops = low[:, None] + spacing[:, None] * (np.arange(_N_STOPS) + rng.random((len(axes), 1)))
    values = yield from _along(context, goal, here, np.repeat(axes, _N_STOPS), stops.ravel())
    values = np.pad(values.reshape(stops.shape), ((0, 0), (1, 1)), constant_values=np.inf)

    # The dips are narrowed down by two parabolas each: a stop may lie far up the side of the deepest.
    left, middle, right = values[:, :-2], values[:, 1:-1], values[:, 2:]
    is_dip = (middle < left) & (middle <= right) & (np.abs(stops) > spacing[:, None])
    order = np.where(is_dip, np.minimum(_rank(np.abs(stops), is_dip) / 2, _rank(middle, is_dip)), np.inf)
    row, column = np.nonzero(is_dip & (order.argsort(axis=1).argsort(axis=1) < _N_DIPS))
    if not len(row):
        return None
    at = stops[row, column] + spacing[row] * _vertex(*(v[row, column] for v in (left, middle, right)))
    around = at + spacing[row] / 5 * np.array([[-1], [0], [1]])
    three = yield from _along(context, goal, here, np.tile(axes[row], 3), around.ravel())
    at += spacing[row] / 5 * _vertex(*three.reshape(3, -1))
    values = yield from _along(context, goal, here, axes[row], at)

    better = np.flatnonzero(values < -max(goal.precision, 1e-9))
    better = better[np.argsort(-values[better])]
    if not len(better) and or_worse and values.min() < _TRADE / 10:
        better = np.array([values.argmin()])
    if not len(better):
        return None
    steps = np.zeros((2, n))
    steps[0, axes[row[better]]] = at[better]  # of several dips along one variable, the best comes last
    steps[1, axes[row[better[-1]]]] = at[better[-1]]
    told = yield moved(context, here.u, steps[: len(better)])
    return told.at(np.lexsort((goal.frame(told.F).sum(axis=1), told.CV))[0])


def _along(context: Context, goal: Goal, here: Sample, axes: np.ndarray, at: np.ndarray) -> Steps[np.ndarray]:
    """Return the loss after one step `at` along each of `axes`: of feasibility, or else in the objectives.

    A variable may be in only some of the objectives, so the mean counts. A mere trade among them is a loss.
    """
    told = yield moved(context, here.u, at[:, None] * (axes[:, None] == np.arange(len(context.free))))
    if here.CV > 0:
        return told.CV / here.CV - 1
    change = goal.frame(told.F) - goal.frame(here.F)
    return np.where(told.CV == 0, change.mean(axis=1) + _TRADE * change.max(axis=1).clip(0), np.inf)


def _rank(values: np.ndarray, among: np.ndarray) -> np.ndarray:
    return np.where(among, values, np.inf).argsort(axis=1).argsort(axis=1)


def _vertex(left: np.ndarray, middle: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return where the parabola through three evenly spaced values is lowest, in spacings from the middle."""
    with np.errstate(invalid="ignore", divide="ignore"):
        curvature = left - 2 * middle + right
        return np.where((curvature > 0) & (curvature < np.inf), (left - right) / curvature / 2, 0).clip(-2, 2)
