"""The trust-region descent with fitted slopes, at one evaluation a step.

Each objective and constraint gets the quadratic model that fits the nearest earlier evaluations with the
least change in its Hessian, after Powell. Far and noisy points are fitted loosely.
"""

import numpy as np

from ._goal import Context, End, Goal, Steps, blur, moved, offsets, room
from ._samples import Sample
from ._stack import alone
from ._step import Step, minimax_step

# Lengths are in trust radii, and sizes are relative to the change of the Hessian.
_SLOPE_VARIANCE, _CUBIC_TERM = 1e4, 0.01
_NEAR, _TOO_NEAR = 2.0, 1e-3
# The least squared extent of the near points in any direction: for a model to be made, and to be trusted.
_SPANNED, _WELL_SPANNED = 1e-4, 0.03
_INSIDE = 0.01  # steps aim this far inside a constraint
_LEAST_RADIUS, _MOST_RADIUS = 1e-5, 0.5
_HOPELESS = 3e-3  # of its lag: a gain that shows that a descent will not reach the front


def descend_on_models(context: Context, goal: Goal, here: Sample, radius: float) -> Steps[End]:
    """Descend from `here`. Under noise it stays wide enough to see the curvature, and averages."""
    n, m, noise = len(context.free), len(here.F), blur(context, goal.frame)
    is_noisy = 3 * noise > goal.precision
    H, penalty = np.zeros((m + len(here.C), n, n)), np.zeros(len(here.C))
    weights = np.append(np.full(m, 1 / m), penalty)
    best, T, is_trusted, n_small = here, None, True, 0
    for _ in range(int(goal.effort**0.5 * (20 + 12 * n))):
        near = context.nearby(here.u, (6 * n + 2) * (1 + is_noisy))
        D = offsets(context, near.U, here.u) / radius
        rows = (D * D).sum(axis=1) > _TOO_NEAR**2
        near, D = near[rows], D[rows]
        span, axes = _span(D)
        if span[0] < (_SPANNED if is_trusted else _WELL_SPANNED) or (
            is_noisy and not (is_trusted or context.is_wide)
        ):
            n_probes = max(1 + is_noisy, (span < _SPANNED).sum())
            told = yield _probes(context, here.u, radius * axes.T[:n_probes])
            if goal.prefers(trial := told.at(goal.order(told)[0]), best) and not is_noisy:
                context.hold(here := (best := trial))
            radius, is_trusted = radius * (1 if (np.inf > told.CV).all() else 0.7), True
            continue

        r = goal.excess(here.F)
        rise = np.concatenate([goal.excess(near.F) - r, near.C - here.C], axis=1)
        level, slopes, H = _fit(D, rise, H * radius**2, noise)
        r, slopes, H = r + level[:m], slopes / radius, H / radius**2
        for c in here.C + _INSIDE * radius * np.linalg.norm(slopes[m:], axis=1), here.C:
            step, T, weights = _step(r, c, slopes, H, weights, radius, room(context, here.u))
            if step.is_solved:  # an equality's corridor is too narrow for the margin
                break
        d = step.d * radius / max(float(np.linalg.norm(step.d)), radius)
        length = float(np.linalg.norm(d))
        gain = r.max() - (r + slopes[:m] @ d).max() - weights @ (H @ d @ d) / 2

        precision = max(goal.precision, noise, _HOPELESS * context.gap(best.F))
        n_small = n_small + 1 if here.CV == 0 and gain < precision and length < 0.9 * radius else 0
        is_spanned = span[0] >= _WELL_SPANNED
        if n_small >= (n if is_noisy else 2) and is_spanned:
            return End(best, True, precision, T)
        if n_small and not is_spanned:
            is_trusted = False
            continue
        if radius < _LEAST_RADIUS or length < _LEAST_RADIUS * radius:
            return End(best, bool(n_small), precision, T)

        U = moved(context, here.u, d[None])
        if context.is_wide:  # spare workers sample around the trial, for the next model
            U = np.vstack([U, _probes(context, U[0], radius * axes.T)])
        trial, ratio = (yield U).at(0), -1.0
        violation = np.maximum(trial.C, 0) - np.maximum(here.C, 0)
        if np.inf > trial.CV and not step.is_solved:
            ratio = -np.sign(violation.sum())
        elif np.inf > trial.CV:
            penalty = np.maximum(1.5 * weights[m:], (penalty + weights[m:]) / 2)
            gained = r.max() - goal.excess(trial.F).max() - penalty @ violation
            slack = 3 * noise * is_noisy
            ratio = (gained + slack) / max(gain + penalty @ np.maximum(here.C, 0) + slack, 1e-100)
        if (ratio > 0 and trial.CV <= best.CV) if is_noisy else goal.prefers(trial, best):
            context.hold(best := trial)
            if goal.stops_at(best):
                break
        here, is_trusted = trial if ratio > 0 else here, ratio > 0.1 and not (is_noisy and n_small)
        if ratio > 0.7:
            radius = max(radius, min(2 * length, _MOST_RADIUS))
        elif ratio > 0.1 and not is_noisy:
            radius = max(radius / 2, length)
        elif ratio <= 0.1 and is_spanned:
            radius = max(radius / 4, length / 2) if not is_noisy else radius * 0.7
    return End(best, False, 0.0, T)


def _span(D: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how well the near ones among the offsets `D` cover each axis, worst first, and the axes."""
    length = np.linalg.norm(D, axis=1, keepdims=True)
    weighted = D / length * np.minimum(1, _NEAR / length) ** 2
    return np.linalg.eigh(weighted.T @ weighted)


def _probes(context: Context, u: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Take each step forwards or backwards, whichever the bounds cut less."""
    limits, steps = room(context, u), steps * context.rng.choice([-1, 1], (len(steps), 1))
    forwards, backwards = (np.abs(s.clip(*limits) - s).sum(axis=1, keepdims=True) for s in (steps, -steps))
    return moved(context, u, np.where(forwards <= backwards, steps, -steps))


def _fit(
    D: np.ndarray, rise: np.ndarray, H: np.ndarray, noise: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each output's level, slopes and Hessian, from its `rise` at the offsets `D` and its last `H`.

    This is Bayesian regression in its kernel form. Each row is divided by its length, for stability.
    """
    length = np.linalg.norm(D, axis=1)
    Z, rest = D / length[:, None], (rise - ((D @ H) * D).sum(axis=2).T / 2) / length[:, None]
    cosine = Z @ Z.T
    scatter = (noise and 2 * noise / max(np.median(np.abs(rise[:, 0] / length)), 1e-100)) / length
    kernel = _SLOPE_VARIANCE * cosine + cosine**2 * np.outer(length, length) / 4 + np.outer(scatter, scatter)
    kernel += np.diag((_CUBIC_TERM * length**2) ** 2 + scatter**2 + 1e-8)
    dual = np.linalg.solve(kernel, rest).T
    level = dual @ scatter * scatter[0] * length[0]
    return level, _SLOPE_VARIANCE * dual @ Z, H + (Z.T * (dual * length)[:, None]) @ Z / 2


def _step(
    r: np.ndarray,
    c: np.ndarray,
    slopes: np.ndarray,
    H: np.ndarray,
    weights: np.ndarray,
    radius: float,
    limits: np.ndarray,
) -> tuple[Step, np.ndarray, np.ndarray]:
    """Return a step of about `radius` at most, the factor that it is taken with, and the new multipliers."""
    J, A = slopes[: len(r)], slopes[len(r) :]
    damping = 0.01 * np.linalg.norm(J, axis=1).max() / radius + 1e-100
    for _ in range(3):
        curvature, axes = np.linalg.eigh((H.T @ weights).T)
        T = axes / np.sqrt(np.maximum(curvature, 0) + damping)
        if not (step := Step(*alone(minimax_step, r, J, c, A, T, limits))).is_solved:
            break
        weights, length = np.append(step.weights, step.multipliers), np.linalg.norm(step.d)
        if length < 1.2 * radius:
            break
        damping *= 3 * length / radius
    return step, T, weights
