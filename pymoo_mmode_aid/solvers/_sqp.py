"""The arithmetic of the descent: sequential quadratic programming with BFGS updates.

The slopes at the last few points stay in the programme, as in a bundle method, so that it follows kinks.
Each array has a row for each descent, and `begin` and `advance` are kernels for a `Stack`.
"""

from typing import NamedTuple

import numpy as np

from ._step import minimax_step

DIFFERENCE = 3e-8  # the least distance of a probe
_JUMP = 1e7  # a slope that is this many times the value is a jump to a penalty
_INSIDE = 1e-7  # steps aim this far inside a constraint
_MAX_CUTS = 10
_BEND = 10.0  # the curvature by which a slope from elsewhere is distrusted
_DAMPING = 0.2
_WARPS = np.linspace(1e-6, 2.5, 26)  # logarithms of the factor by which a warp changes the slopes in one step
_DOUBT = 0.007  # the weight against a warp
_NO_CUT = -1e60


class State(NamedTuple):
    """Where the descents stand. The outputs are the objectives' excesses, and then the constraints."""

    # The bundle, with the current point first: offsets from that point, outputs, and their slopes.
    points: np.ndarray
    outputs: np.ndarray
    slopes: np.ndarray
    room: np.ndarray
    T: np.ndarray  # T Tᵀ is like the inverse Hessian
    is_guess: np.ndarray  # whether T has yet to learn its scale
    penalty: np.ndarray
    is_lenient: np.ndarray
    has_moved: np.ndarray  # whether the last trial was accepted
    # The next step, d = T w: the multiplier of each output, and the most that an objective may gain.
    d: np.ndarray
    w: np.ndarray
    multipliers: np.ndarray
    is_solved: np.ndarray
    length: np.ndarray
    gain: np.ndarray
    extent: np.ndarray  # about how far the objectives range along the family


@np.errstate(all="ignore")
def begin(
    values: np.ndarray, D: np.ndarray, room: np.ndarray, T: np.ndarray, radius: np.ndarray, m: np.ndarray
) -> State:
    """Start from the outputs at a point and at its probes, which are `D` away. The first `m` are objectives.

    Where `T` is 0, the first step goes `radius` down the steepest slope.
    """
    (n_rows, _, n), n_obj = D.shape, int(m[0])
    slopes, n_points = _slopes(values, D, n_obj), 1 + min(n + 1, _MAX_CUTS)
    steepness = np.linalg.norm(slopes[np.arange(n_rows), values[:, 0, :n_obj].argmax(axis=1)], axis=1)
    is_guess = np.logical_not(T.any(axis=(1, 2)))
    T = T + (is_guess * np.sqrt(radius / (steepness + 1e-100)))[:, None, None] * np.eye(n)
    outputs = np.full((n_rows, n_points, values.shape[2]), _NO_CUT)
    outputs[:, 0] = values[:, 0]
    bundle = np.zeros((n_rows, n_points, n)), outputs, np.repeat(slopes[:, None], n_points, axis=1)
    yes, penalty = np.ones(n_rows, dtype=bool), np.zeros_like(values[:, 0, n_obj:])
    return State(*bundle, room, T, is_guess, penalty, yes, yes, *_planned(*bundle, room, T, n_obj))


@np.errstate(all="ignore")
def advance(
    values: np.ndarray,
    D: np.ndarray,
    room: np.ndarray,
    way: np.ndarray,
    share: np.ndarray,
    *fields: np.ndarray,
) -> State:
    """Learn from a trial that took a `share` of the step and lies at `way`, and plan the next one."""
    old = State(*fields)
    m = values.shape[2] - old.penalty.shape[1]
    new, slopes, here, is_solved = values[:, 0], _slopes(values, D, m), old.outputs[:, 0], old.is_solved
    violation = np.maximum(new[:, m:], 0) - np.maximum(here[:, m:], 0)
    penalty = np.maximum(1.5 * old.multipliers[:, m:], (old.penalty + old.multipliers[:, m:]) / 2)
    is_better = new[:, :m].max(axis=1) - here[:, :m].max(axis=1) + (penalty * violation).sum(axis=1) < 0
    # Where a valley or a constraint bends, a good step can look bad (Maratos): allow one.
    rise = (old.multipliers * (new - here)).sum(axis=1)
    has_moved = np.where(is_solved, is_better | (old.is_lenient & (rise < 0)), violation.sum(axis=1) < 0)
    before, after = ((old.multipliers[:, None] @ each)[:, 0] for each in (old.slopes[:, 0], slopes))
    factor = _unwarping(rise, (before * way).sum(axis=1), (after * way).sum(axis=1))
    T = _updated(old.T, share[:, None] * old.w, factor[:, None] * after - before, old.is_guess)
    T *= np.sqrt(np.where(has_moved, factor, 1))[:, None, None]

    # The trial goes first in the bundle, or second if it is refused. The oldest point drops out.
    order = np.arange(old.points.shape[1]) + np.zeros((len(new), 1), dtype=int)
    order[~has_moved, :2] = 1, 0
    rows = np.arange(len(new))[:, None], order
    points, outputs, slopes = (
        np.concatenate([latest[:, None], earlier], axis=1)[rows]
        for latest, earlier in ((way, old.points), (new, old.outputs), (slopes, old.slopes))
    )
    bundle, room = (
        (points - points[:, :1], outputs, slopes),
        np.where(has_moved[:, None, None], room, old.room),
    )
    memory = np.zeros_like(has_moved), penalty, is_better | ~is_solved, has_moved
    return State(*bundle, room, T, *memory, *_planned(*bundle, room, T, m))


def _slopes(values: np.ndarray, D: np.ndarray, m: int) -> np.ndarray:
    rise, size = values[:, 1:] - values[:, :1], 1 + np.abs(values[:, :1, :m]).max(axis=2)
    n, length = D.shape[2], np.abs(D).max(axis=(1, 2))
    is_known = np.abs(rise[..., :m]).max(axis=2) < _JUMP * length[:, None] * size  # a failed probe has NaN
    rise[~is_known] = 0
    slopes = rise[:, :n].swapaxes(1, 2) / D.diagonal(axis1=1, axis2=2)[:, None]
    is_regular = np.abs(np.abs(D[:, :n]) - length[:, None, None] * np.eye(n)).max(axis=(1, 2)) < length / 1000
    # There may be two probes for each variable, or a failure or a repair may have moved some.
    for row in np.flatnonzero(~is_regular | (D.shape[1] > n)):
        slopes[row] = np.linalg.lstsq(D[row, is_known[row]], rise[row, is_known[row]], rcond=1e-3)[0].T
    return np.ascontiguousarray(slopes)


def _planned(
    points: np.ndarray, outputs: np.ndarray, slopes: np.ndarray, room: np.ndarray, T: np.ndarray, m: int
) -> tuple[np.ndarray, ...]:
    """Return the fields of `State` that describe the next step."""
    n_rows, here, J, A = len(T), outputs[:, :1, :m], slopes[:, :, :m], slopes[:, 0, m:]
    # Each tangent plane is lowered until it passes below the current point.
    miss = np.abs(outputs[..., :m] - (J @ points[..., None])[..., 0] - here)
    r = (here - np.maximum(miss, _BEND * (points * points).sum(axis=2, keepdims=True))).reshape(n_rows, -1)
    J, c = J.reshape(n_rows, r.shape[1], -1), outputs[:, 0, m:] + _INSIDE * np.abs(A).sum(axis=2)
    step = minimax_step(r, J, c, A, T, room)
    gain = (here[:, 0] - (r + (J @ step.d[..., None])[..., 0]).reshape(n_rows, -1, m).max(axis=1)).max(axis=1)
    extent = 2 * ((J[:, :m] @ T) ** 2).sum(axis=2).max(axis=1)
    multipliers = np.concatenate([step.weights.reshape(n_rows, -1, m).sum(axis=1), step.multipliers], axis=1)
    return step.d, step.w, multipliers, step.is_solved, np.sqrt((step.d * step.d).sum(axis=1)), gain, extent


def _unwarping(rise: np.ndarray, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Return the factor on the slope `after` a step that best makes a parabola of it.

    Distances, errors and decibels are roots or logarithms of something like a quadratic. Their slopes then
    show too little curvature, and BFGS overshoots. If exp(k f) is a parabola for some k ≥ 0, the two slopes
    and the `rise` determine k. This follows Spedicato's updates that are invariant to such warps.
    """
    rise, before, after = rise[:, None], before[:, None], after[:, None]
    z, size = np.copysign(_WARPS, rise), np.abs(before) + np.abs(after) + 1e-100
    miss = (rise * np.expm1(z) / z - (before + np.exp(z) * after) / 2) / np.exp(z / 2) / size
    doubt = _DOUBT * z * size / (np.abs(rise) + 1e-100)
    return np.exp(z[np.arange(len(z)), (miss**2 + doubt**2).argmin(axis=1)])


def _updated(T: np.ndarray, w: np.ndarray, change: np.ndarray, is_guess: np.ndarray) -> np.ndarray:
    """Return the factor T after the step T w, by BFGS with Powell's damping.

    The whole of T grows when the curvature was overestimated (Al-Baali's self-scaling). It then keeps pace
    with a residual that falls by many decades.
    """
    y = (change[:, None] @ T)[:, 0]
    ww, wy, yy = ((a * b).sum(axis=1, keepdims=True) for a, b in ((w, w), (w, y), (y, y)))
    growth = np.where(wy < ww, np.minimum(ww / wy, 10), np.where(is_guess[:, None], wy / yy, 1))
    factor = np.sqrt(np.where(wy > 0, growth, 1))
    T, y, w, ww = T * factor[..., None], y * factor, w / factor, ww / factor**2
    share = np.where(wy < _DAMPING * ww, (1 - _DAMPING) * ww / (ww - wy), 1)
    y, wy = share * y + (1 - share) * w, np.maximum(wy, _DAMPING * ww)
    return T - (T @ w[..., None]) * np.where(wy * ww > 1e-250, y / wy - w / np.sqrt(wy * ww), 0)[:, None]
