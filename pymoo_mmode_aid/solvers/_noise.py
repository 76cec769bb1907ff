"""Measuring a model's noise and rounding error, after Moré and Wild's ECnoise."""

import numpy as np

from ._goal import Context, Steps, moved, room

# A rough landscape is smooth at the first. The wider ones show the steps of a model that rounds.
_SPACINGS = (1e-13, 1e-8, 1e-5, 1e-3)
_SMOOTH = 0.05  # of the change from point to point: what curvature and rounding of the points can explain


def measure_noise(context: Context, u: np.ndarray, n: int) -> Steps[np.ndarray]:
    """Return the standard deviation of each objective about a straight line, from `n` points near `u`."""
    rng, n_free = context.rng, len(context.free)
    # An optimum may be a kink, and on a bound the slope may be infinite. Either would pass for noise.
    aside, (down, up) = rng.normal(0, 0.01 / np.sqrt(n_free), (1, n_free)), room(context, u)
    u = moved(context, u, np.where((down < aside) & (aside < up), aside, -aside))[0]
    direction = np.where(u[context.free] > 0.5, -1, 1) * rng.uniform(0.5, 1, n_free) / np.sqrt(n_free)
    t, noise, is_flat = np.arange(n) + rng.uniform(0, 0.5, n), context.noise.copy(), True
    for spacing in _SPACINGS:
        told = yield moved(context, u, spacing * t[:, None] * direction)
        if (known := np.inf > told.CV).sum() < 4:
            break
        noise = np.where(is_flat, [_scatter(t[known], f) for f in told.F[known].T], noise)
        is_flat &= np.ptp(told.F[known], axis=0) == 0
        if not np.any(is_flat):
            break
    return noise


def _scatter(t: np.ndarray, f: np.ndarray) -> float:
    """Theil and Sen's line, and a quantile of the misses, are blind to an odd penalty value."""
    i, j = np.triu_indices(len(t), 1)
    slope = np.median((f[i] - f[j]) / (t[i] - t[j]))
    misses = f - slope * t
    scatter = np.median(np.abs(misses[i] - misses[j])) if np.ptp(f) else 0.0
    if scatter == 0 and 0 < len(steps := np.diff(np.unique(f))) < len(f) - 1:  # most values lie on one step
        scatter = steps.min() / 3
    return float(scatter) if scatter > max(_SMOOTH * abs(slope), 1e-12 * abs(np.median(f))) else 0.0
