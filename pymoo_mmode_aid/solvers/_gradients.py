"""The gradients that a model returns as `dF`, `dG` and `dH`: reading them, and checking them."""

import numpy as np
from pymoo.core.individual import Individual

from ..variables import DesignSpace
from ._goal import Context, Frame, blur, moved, offsets
from ._samples import Samples

_STEP, _TOLERANCE, _ROUNDING = 1e-6, 0.01, 1e-13


def slopes_of(
    member: Individual, code: np.ndarray, space: DesignSpace, free: np.ndarray
) -> np.ndarray | None:
    """Return a row of slopes along the `free` axes of the unit cube for each of a `Sample`'s outputs.

    Returns None unless the model gave finite gradients of all its objectives and constraints.
    """
    parts = [
        (member.F, member.dF, 1),
        (member.G, member.dG, 1),
        (member.H, member.dH, 1),
        (member.H, member.dH, -1),
    ]
    parts = [part for part in parts if part[0] is not None and np.size(part[0])]
    if any(np.size(given) != np.size(values) * space.n_var for values, given, _ in parts):
        return None
    slopes = np.vstack([sign * np.reshape(given, (-1, space.n_var)) for _, given, sign in parts]).astype(
        float
    )
    stretch, log = space.xu - space.xl, space.logarithmic
    stretch[log] = code[log] * np.log(space.xu[log] / space.xl[log])
    slopes = slopes[:, free] * stretch[free]
    return slopes if np.isfinite(slopes).all() else None


def close_pair(context: Context, frame: Frame, u: np.ndarray) -> np.ndarray:
    """Return `u` and a point close to it, whose results `wrong_slopes` compares."""
    step = max(_STEP, blur(context, frame) ** 0.5) * context.rng.uniform(-1, 1, len(context.free))
    return moved(context, u, np.array([0 * step, step]))


def wrong_slopes(context: Context, frame: Frame, pair: Samples) -> str | None:
    """Return a sentence on an output whose change over a `close_pair` its gradients do not explain.

    The change must lie between those that the gradients at both ends predict, even across a kink.
    """
    values = np.concatenate([pair.F, pair.C], axis=1)
    if not np.isfinite(values.sum() + pair.CV.sum()):
        return None
    first, second = (context.slopes(pair.at(row)) for row in (0, 1))
    if first is None or second is None:
        return None
    terms = np.array([first, second]) * offsets(context, pair.U[1], pair.U[0])
    predicted, change, m = terms.sum(axis=2), values[1] - values[0], pair.F.shape[1]
    size = np.abs(values[0]) + np.linalg.norm(first, axis=1)
    margin = _TOLERANCE * np.linalg.norm(terms[0], axis=1) + (_ROUNDING + 10 * blur(context, frame)) * size
    margin[:m] += 10 * context.noise
    for i in np.flatnonzero(
        (change < predicted.min(axis=0) - margin) | (change > predicted.max(axis=0) + margin)
    ):
        name, output = ("dF", f"objective {i + 1}") if i < m else ("dG or dH", f"constraint {i - m + 1}")
        return (
            f"The model's gradient {name} disagrees with its values: over a short step, {output} changed by "
            f"{change[i]:.3g}, and the gradient predicts {predicted[0, i]:.3g}."
        )
    return None
