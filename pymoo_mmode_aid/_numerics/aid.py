"""The formula of adaptive individual diversity (AID, eq. 2-10), from the pairs closer than r.

In each space, a point's crowdedness (ICNN) is its nn after `shrink`; times `weight`, that is its term of AID.
Callers differ only in how they find those pairs.
"""

from typing import TypeVar

import numpy as np

_Value = TypeVar("_Value", float, np.ndarray)
# On an even lattice e equals r, and rounding must not decide whether it is closer.
_INSIDE = 1 - 1e-9


def reach(radius: _Value) -> _Value:
    """Return the distance below which a pair counts as closer than r."""
    return radius * _INSIDE


def shrink(values: np.ndarray, owner: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """Multiply each point's value, in place, by the e / r in `ratio` whose `owner` it is (eq. 3)."""
    np.multiply.at(values, owner, ratio)
    return values


def weight(n_pairs: _Value, n: float | np.ndarray, radius: _Value) -> _Value:
    """Return 1 / ρ = τ / r (eq. 6-9) for `n` points with `n_pairs` ordered pairs closer than r > 0."""
    return n_pairs / n / radius  # type: ignore[return-value]
