"""The unit-free spaces in which designs and their objective values are compared."""

import numpy as np

from .._numerics.neighbours import NeighbourIndex
from .._numerics.scaling import over_front, to_unit

_ROUNDING = 1e-12
_MAX_SAMPLE = 2000
_MIN_SAMPLE = 20
_MIN_PATTERN_GAP = 0.15
_MAX_PATTERN_ROUGHNESS = 0.5


def objective_space(F: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
    """Scale each objective by its range over the masked `rows`, or over all."""
    return over_front(F, np.ones(len(F), dtype=bool) if rows is None else rows)


def decision_space(X: np.ndarray, F: np.ndarray, xl: np.ndarray, xu: np.ndarray) -> np.ndarray:
    """Scale each variable by its bounds, or by its range in `X` where they are not finite.

    The scatter of many variables adds up until it hides any gap, so those that show no pattern share
    the weight of two. `F` is in `objective_space`.
    """
    low, high = X.min(axis=0), X.max(axis=0)
    varies = high / 2 - low / 2 > _ROUNDING * np.abs(high)
    if not varies.any():
        return np.zeros((len(X), 1))
    bounded = np.isfinite(xl) & np.isfinite(xu) & (xl < xu)
    points = to_unit(X, np.where(bounded, xl, low), np.where(bounded, xu, high))[:, varies]
    if len(points) >= _MIN_SAMPLE and points.shape[1] > 2:
        sample = spread_sample(len(points), _MAX_SAMPLE)
        plain = ~_has_pattern(points[sample], F[sample])
        points[:, plain] *= 2 / max(2, plain.sum())
    return points


def spread_sample(n: int, size: int) -> np.ndarray:
    """Return at most `size` of `n` indices. Golden-ratio steps, unlike a stride, cannot alias with a grid."""
    if n <= size:
        return np.arange(n)
    return np.unique((np.arange(size) * (5**0.5 - 1) / 2 % 1 * n).astype(int))


def _has_pattern(points: np.ndarray, F: np.ndarray) -> np.ndarray:
    """Mask the variables that follow the objectives, or whose values fall into separate groups."""
    ordered = np.sort(points, axis=0)
    trim = max(2, len(points) // 50)
    inner = ordered[trim:-trim]
    gap = np.diff(inner, axis=0).max(axis=0)
    twin = NeighbourIndex(F).others(1)[1][:, 0]
    roughness = np.abs(points - points[twin]).mean(axis=0)
    spread = np.abs(points - np.median(points, axis=0)).mean(axis=0)
    grouped = gap > _MIN_PATTERN_GAP * (ordered[-1] - ordered[0])
    return grouped | (roughness < _MAX_PATTERN_ROUGHNESS * spread)
