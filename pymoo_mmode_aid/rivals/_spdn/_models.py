"""Local linear models of the population, after RM-MEDA (Zhang, Zhou and Jin, 2008)."""

from typing import NamedTuple

import numpy as np

_N_MODELS = 5
_MAX_ROUNDS = 50
_SETTLED = 1e-5
_EXTENSION = 0.25


class Model(NamedTuple):
    """A flat through `centre`, with one axis per row, and the points that it was fitted to."""

    centre: np.ndarray
    axes: np.ndarray
    noise: float  # the standard deviation across the flat
    points: np.ndarray

    def squared_distance(self, X: np.ndarray) -> np.ndarray:
        """Return how far each row is from the flat."""
        offset = X - self.centre
        offset -= offset @ self.axes.T @ self.axes
        return np.einsum("ij,ij->i", offset, offset)


def fit_models(X: np.ndarray, n_axes: int, rng: np.random.Generator) -> list[Model]:
    """Return the models of a local principal component analysis that have two points or more."""
    n_axes = min(n_axes, X.shape[1] - 1)  # the demo breaks if no direction is left for the noise
    models = [_fit(X[k : k + 1], n_axes) for k in range(min(_N_MODELS, len(X)))]
    for _ in range(_MAX_ROUNDS):
        nearest = np.argmin([model.squared_distance(X) for model in models], axis=0)
        groups, centres = [X[nearest == k] for k in range(len(models))], [model.centre for model in models]
        models = [_fit(group if len(group) else rng.choice(X, 1), n_axes) for group in groups]
        if np.linalg.norm(np.subtract(centres, [model.centre for model in models]), axis=1).max() <= _SETTLED:
            break
    return [model for model in models if len(model.points) > 1]


def _fit(points: np.ndarray, n_axes: int) -> Model:
    if len(points) == 1:
        return Model(points[0], points[:0], 0.0, points)
    centre = points.mean(axis=0)
    offset = points - centre
    variances, vectors = np.linalg.eigh(offset.T @ offset / (len(points) - 1))
    order = (-variances).argsort(kind="stable")
    return Model(centre, vectors.T[order[:n_axes]], abs(variances[order[n_axes:]]).mean() ** 0.5, points)


def sample_models(models: list[Model], X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw as many points as `X` has, from each model by its volume; from `X` itself if none has any."""
    along = [(model.points - model.centre) @ model.axes.T for model in models]
    volumes = np.array([np.ptp(coordinates, axis=0).prod() for coordinates in along])
    if not 0 < volumes.sum() < np.inf:
        return rng.choice(X, len(X))
    drawn = rng.choice(len(models), size=len(X), p=volumes / volumes.sum())
    samples = np.empty_like(X)
    for k, (model, coordinates) in enumerate(zip(models, along, strict=True)):
        n, margin = int((drawn == k).sum()), _EXTENSION * np.ptp(coordinates, axis=0)
        low, high = coordinates.min(axis=0) - margin, coordinates.max(axis=0) + margin
        on_flat = model.centre + rng.uniform(low, high, (n, len(low))) @ model.axes
        samples[drawn == k] = rng.normal(on_flat, model.noise)
    return samples
