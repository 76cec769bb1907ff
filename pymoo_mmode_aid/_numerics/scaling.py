"""Scaling that makes distances independent of the user's units."""

import numpy as np

_PENALTY_JUMP = 1000  # times the magnitude of all lower values
_LEAST_PENALTY = 100  # or rounding errors around 0 would make every ordinary value a penalty
# Penalty values such as 1e300 must not overflow when they are squared.
_LIMIT = 1e100
# A range this small beside the values themselves is rounding noise.
_NOISE = 1e-13


def to_unit(points: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Map `low` to 0 and `high` to 1 in each column; a column without a range is only shifted."""
    with np.errstate(over="ignore"):
        half_range = high / 2 - low / 2
        return bounded((points / 2 - low / 2) / np.where(half_range > 0, half_range, 0.5))


def bounded(points: np.ndarray) -> np.ndarray:
    """Clip values so that distances between them stay finite."""
    return np.minimum(np.maximum(points, -_LIMIT), _LIMIT)


def front_range(F: np.ndarray, first: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the ends of each objective's range on the `first` front, or on all rows where that is flat."""
    front = np.ascontiguousarray(F.compress(first, axis=0).T)
    low, high = front.min(axis=1), front.max(axis=1)
    flat = high / 2 - low / 2 <= _NOISE * np.abs(high)
    if flat.any():
        high = np.where(flat, F.max(axis=0), high)
        with np.errstate(over="ignore"):
            doubled = np.minimum(low + np.abs(low), np.finfo(float).max)
        high = np.where(high / 2 - low / 2 <= _NOISE * np.abs(high), doubled, high)
    return low, high


def over_front(F: np.ndarray, first: np.ndarray) -> np.ndarray:
    """Scale objectives by their `front_range`."""
    return to_unit(F, *front_range(F, first))


def is_penalty(y: np.ndarray) -> np.ndarray:
    """Return a mask of the values, such as 1e10, that stand together far above all others. NaN is none."""
    levels = np.unique(y[np.isfinite(y)])
    jumps, below, above = np.diff(levels), levels[:-1] - levels[:1], levels[-1:] - levels[1:]
    least = np.maximum(_PENALTY_JUMP * np.maximum.accumulate(np.abs(levels[:-1])), _LEAST_PENALTY)
    found = np.flatnonzero((below > 0) & (jumps > least) & (jumps > above))
    return y > levels[found[0]] if len(found) else np.zeros(len(y), dtype=bool)


def has_true_values(F: np.ndarray) -> np.ndarray:
    """Return a mask of the rows that are finite and hold no penalty."""
    return np.isfinite(F).all(axis=1) & ~np.any([is_penalty(f) for f in F.T], axis=0)
