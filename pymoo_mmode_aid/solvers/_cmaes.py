"""Hansen's CMA-ES with active updates, run to convergence. It needs only ranks.

The equations are those of "The CMA Evolution Strategy: A Tutorial" (2016).
"""

from collections import deque

import numpy as np

from ._goal import Context, End, Goal, Steps, blur, moved, offsets
from ._samples import Sample

_LEAST_STEP = 1e-14
_HOPELESS = 0.01  # of its lag: the spread at which a search has shown that it will not reach the front


def default_size(n: int) -> int:
    """Return the usual number of samples in a generation."""
    return 4 + int(3 * np.log(n))


def cma_es(
    context: Context, goal: Goal, start: Sample, sigma: float, size: int, last_sigma: float = 0.0
) -> Steps[End]:
    """Search around `start` with steps of `sigma` at first, and `size` samples in each generation.

    It ends unconverged once its steps are shorter than `last_sigma`.
    """
    n, mu = len(context.free), size // 2
    weights = np.log((size + 1) / 2) - np.log(np.arange(1, size + 1))
    weights[:mu] /= weights[:mu].sum()
    mu_eff = 1 / (weights[:mu] ** 2).sum()
    c_sigma, c_c = (mu_eff + 2) / (n + mu_eff + 5), (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)
    damping = 1 + 2 * max(0, np.sqrt((mu_eff - 1) / (n + 1)) - 1) + c_sigma
    c_1 = 2 / ((n + 1.3) ** 2 + mu_eff)
    c_mu = min(1 - c_1, 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff))
    weights[mu:] *= min(1 + c_1 / c_mu, (1 - c_1 - c_mu) / (n * c_mu)) / -weights[mu:].sum()
    expected_norm = np.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2))

    mean, C, p_sigma, p_c = start.u, np.eye(n), np.zeros(n), np.zeros(n)
    axes, scales, best, spread = np.eye(n), np.ones(n), start, 1.0
    medians: deque[float] = deque(maxlen=3)
    context.hold(best)
    noise = blur(context, goal.frame)
    for generation in range(100 + int(50 * (n + 3) ** 2 / np.sqrt(size))):
        told = yield moved(context, mean, sigma * (context.rng.standard_normal((size, n)) * scales) @ axes.T)
        values = goal.value(told.F)
        order = np.lexsort((values, told.CV))
        if goal.prefers(leader := told.at(order[0]), best) or (
            noise > goal.precision and leader.CV <= best.CV
        ):
            context.hold(best := leader)
            if goal.stops_at(best):
                break

        # Bounds and repairs move a sample, which must not count as a very long step.
        Y = offsets(context, told.U[order], mean) / sigma
        Z = (Y @ axes) / scales
        norms = np.sqrt((Z * Z).sum(axis=1)) + 1e-150
        shrink = np.minimum(1, (np.sqrt(n) + 2) / norms)[:, None]
        Y, Z, norms = Y * shrink, Z * shrink, norms * shrink[:, 0]
        shift = weights[:mu] @ Y[:mu]
        mean = moved(context, mean, sigma * shift[None])[0]
        p_sigma += (
            np.sqrt(c_sigma * (2 - c_sigma) * mu_eff) * (axes @ (weights[:mu] @ Z[:mu])) - c_sigma * p_sigma
        )
        path = np.sqrt(p_sigma @ p_sigma) / expected_norm
        p_c += (path < 1.4 + 2 / (n + 1)) * np.sqrt(c_c * (2 - c_c) * mu_eff) * shift - c_c * p_c
        active = np.append(weights[:mu], weights[mu:] * n / np.maximum(norms[mu:] ** 2, 1e-3))
        C += c_1 * (np.outer(p_c, p_c) - C) + c_mu * ((Y.T * active) @ Y - weights.sum() * C)
        sigma *= np.exp(min(1, c_sigma / damping * (path - 1)))
        if generation % (1 + n // 10) == 0:
            variances, axes = np.linalg.eigh(C)
            scales = np.sqrt(np.maximum(variances, 1e-16 * variances[-1]))
        sigma = min(sigma, 1 / scales[-1])

        medians.append(values[order[mu - 1]] if told.CV[order[mu - 1]] == 0 else np.inf)
        if best.CV == 0 and np.isfinite(recent := max(medians)) and len(medians) == 3:
            spread = recent - min(values[order[0]], *medians)
            if spread <= max(goal.precision, 2 * noise, _HOPELESS * context.gap(leader.F)):
                # A better design from long ago lies in another basin, and is no optimum.
                if goal.value(best.F) < values[order[0]] - spread:
                    context.hold(best := leader)
                return End(best, True, max(spread, goal.precision))
        if sigma * scales[-1] < _LEAST_STEP:
            return End(best, best.CV == 0, spread)
        if sigma * scales[n // 2] < last_sigma:
            break
    return End(best, False, spread)
