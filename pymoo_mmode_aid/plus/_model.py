"""A step that improves all objectives at once, from a local model of earlier evaluations."""

import numpy as np

from ._objectives import Frame
from ._recent import History

_TRUST = 2.0  # the longest step, in mean distances of the model's points
_JITTER = 0.3
_RIDGE = 1e-6
_MAX_RISE = 1e6  # penalties must not overflow the fit
_FRANK_WOLFE_STEPS = 6


def descent_steps(
    U: np.ndarray, Z: np.ndarray, S: np.ndarray, history: History, frame: Frame, rng: np.random.Generator
) -> np.ndarray:
    """Return a step for each point `U` with objectives `S`, towards its local Pareto set.

    Each objective is fitted as g · d + a |d|² to the 3 n_var + 3 nearest remembered points.
    """
    n, n_var = U.shape
    distance, near = history.near(Z, 3 * n_var + 3)
    radius = np.maximum(distance.mean(axis=1, keepdims=True), 1e-12)
    distance = distance / radius
    offset = history.space.difference(history.U.take(near, axis=0), U[:, None]) / radius[..., None]
    rise = frame(history.F.take(near.ravel(), axis=0)).reshape(*near.shape, -1) - S[:, None]
    design = np.concatenate([offset, distance[..., None] ** 2], axis=2)
    weighted = (design / (distance[..., None] + 0.1) ** 2).transpose(0, 2, 1)
    fit = np.linalg.solve(
        weighted @ design + _RIDGE * np.eye(n_var + 1), weighted @ rise.clip(-_MAX_RISE, _MAX_RISE)
    )

    combined = (fit @ _least_norm_weights(fit[:, :n_var])[..., None])[..., 0]
    gradient, curvature = combined[:, :n_var], combined[:, n_var:]
    slope = np.linalg.norm(gradient, axis=1, keepdims=True) + 1e-150
    length = slope / np.maximum(2 * curvature, slope / _TRUST) * rng.uniform(0.5, 1.3, (n, 1))
    return radius * length * (_JITTER * rng.normal(size=U.shape) / n_var**0.5 - gradient / slope)


def _least_norm_weights(gradients: np.ndarray) -> np.ndarray:
    """Return the convex weights that give the shortest sum of each point's gradients (its columns)."""
    n, _, n_obj = gradients.shape
    gram, row = gradients.transpose(0, 2, 1) @ gradients, np.arange(n)
    weights = np.full((n, n_obj), 1 / n_obj)
    for _ in range(1 if n_obj <= 2 else _FRANK_WOLFE_STEPS):  # one step is exact for two
        product = (gram @ weights[..., None])[..., 0]
        corner, norm = product.argmin(axis=1), (product * weights).sum(axis=1)
        towards = norm - product[row, corner]
        step = towards / np.maximum(towards - product[row, corner] + gram[row, corner, corner], 1e-150)
        step = step.clip(0, 1)
        weights *= 1 - step[:, None]
        weights[row, corner] += step
    return weights
