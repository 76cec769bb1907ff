"""The unit-free spaces in which designs and their objective values are compared."""

from dataclasses import dataclass

import numpy as np

from .._numerics.neighbours import NeighbourIndex
from .._numerics.sampling import spread_sample
from .._numerics.scaling import bounded
from ..dominance import lag, nondominated
from .designs import Designs
from .settings import CLEAR, FEW, MAX_POINTS, RESOLUTION, ROUNDING, STEP

_LAST_DIGITS, _SETTLED = 1e-12, 1e-3


@dataclass(frozen=True)
class Normaliser:
    """Maps objective values to their distance from `origin`, in units of `scale`."""

    origin: np.ndarray
    scale: np.ndarray

    def __call__(self, F: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return bounded((F - self.origin) / self.scale)


def objective_scale(designs: Designs, rows: np.ndarray) -> np.ndarray:
    """Return each objective's unit: its range over `rows`, or the size of its value where they all agree.

    Optima of one objective always agree. If their value is 0, only worse designs can give a scale.
    """
    F = designs.F[rows]
    low, high = F.min(axis=0), F.max(axis=0)
    with np.errstate(over="ignore"):
        scale = np.minimum(high - low, np.finfo(float).max)
    if F.shape[1] > 1:
        scale = np.where(scale > ROUNDING * np.abs(high), scale, np.abs(high))
    elif len(designs.log) or len(rows) < len(designs.usable):
        known = np.vstack([designs.F[without_copies(designs, designs.usable)], designs.log.F])
        scale = np.maximum(np.abs(low), RESOLUTION * (np.quantile(known, 1 - STEP) - low))
    else:
        scale = np.abs(low) if np.abs(low) > scale else np.maximum(scale, RESOLUTION)
    return np.where(scale > 0, scale, 1.0)


def diagonal(points: np.ndarray) -> float:
    """Return the diagonal of the box around `points`."""
    return float(np.linalg.norm(np.ptp(points, axis=0)))


def alpha_lag(values: np.ndarray, front: np.ndarray, alpha: float) -> np.ndarray:
    """Return the lag under α-dominance, in which a negligible gain does not make up for a large loss."""
    values, front = ((F + alpha * F.sum(axis=1, keepdims=True)).round(9) for F in (values, front))
    return lag(values, front[nondominated(front)])


def without_copies(designs: Designs, rows: np.ndarray) -> np.ndarray:
    """Drop the exact repeats from `rows`, which are in the order of `designs.usable`."""
    table = np.hstack([designs.codes[rows], designs.F[rows]])
    return rows[np.append(True, (table[1:] != table[:-1]).any(axis=1))[: len(rows)]]


def settled(designs: Designs) -> np.ndarray:
    """Mask the variables that have converged to one value, so that what is left of their spread is no sign.

    They vary by a thousandth of their bounds at most or, without bounds, agree to three digits. One that
    follows the objectives is not settled, however little it varies.
    """
    rows = designs.usable[spread_sample(len(designs.usable), MAX_POINTS)]
    codes, U = designs.codes[designs.usable], designs.space.to_unit(designs.codes[designs.usable])
    width, size = (
        (np.ptp(U, axis=0), 1) if designs.bounded else (np.ptp(codes / 2, axis=0), np.abs(codes[0]) / 2)
    )
    is_rounding, is_narrow = width <= _LAST_DIGITS * size, (width <= _SETTLED * size) & ~designs.discrete
    if len(rows) < FEW or (is_narrow | is_rounding).all() or not (is_narrow & ~is_rounding).any():
        return is_rounding
    values = Normaliser(designs.F[rows].min(axis=0), objective_scale(designs, designs.usable))(
        designs.F[rows]
    )
    return is_rounding | (is_narrow & ~_follows(designs.space.to_unit(designs.codes[rows]), values))


def varying(designs: Designs) -> np.ndarray:
    """Return the codes, with one value for each variable that has settled."""
    return np.where(settled(designs), designs.codes[designs.usable[0]], designs.codes)


def pattern_weights(points: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return a weight for each coordinate of the designs, given their scaled objective `values`.

    The scatter of many variables adds up until it hides any gap, so those that show no pattern share
    the weight of two.
    """
    weights = np.ones(points.shape[1])
    if len(points) >= 2 * FEW:
        sample = spread_sample(len(points), MAX_POINTS)
        plain = ~_has_pattern(points[sample], values[sample]) & (np.ptp(points, axis=0) > 0)
        weights[plain] = 2 / max(2, plain.sum())
    return weights


def _has_pattern(points: np.ndarray, F: np.ndarray) -> np.ndarray:
    """Mask the variables that follow the objectives, or whose values fall into separate groups."""
    ordered = np.sort(points, axis=0)
    trim = max(2, len(points) // 50)
    inner = ordered[trim:-trim]
    gap = np.diff(inner, axis=0).max(axis=0)
    return (gap > CLEAR * STEP * (ordered[-1] - ordered[0])) | _follows(points, F)


def _follows(points: np.ndarray, F: np.ndarray) -> np.ndarray:
    """Mask the variables that differ little between designs with like objective values."""
    twin = NeighbourIndex(F).others(1)[1][:, 0]
    roughness = np.abs(points - points[twin]).mean(axis=0)
    return roughness < np.abs(points - np.median(points, axis=0)).mean(axis=0) / 2
