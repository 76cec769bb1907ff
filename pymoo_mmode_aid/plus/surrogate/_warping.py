"""Makes a model's outputs fit for a Gaussian process: finds penalty values, and tames long tails."""

from dataclasses import dataclass

import numpy as np

_LOG_OFFSETS = (1, 0.1)  # times the distance from the least value to the median
_ASINH_WIDTHS = (1, 0.01)  # times the median magnitude
_LEAST_WIDTH = 1e-100  # times the range
_MAX_EXPONENT = 600


@dataclass(frozen=True)
class Warp:
    """An increasing function of u = (y - origin) / width: u itself, log(1 + u) or asinh(u)."""

    kind: str
    origin: float
    width: float

    def __call__(self, y: np.ndarray) -> np.ndarray:
        u = (y - self.origin) / self.width
        if self.kind == "log":  # the floor serves a limit that lies far below all values
            return np.log(np.maximum(1 + u, np.finfo(float).tiny))
        return np.arcsinh(u) if self.kind == "asinh" else u

    def inverse(self, z: np.ndarray) -> np.ndarray:
        if self.kind != "linear":
            z = (np.expm1 if self.kind == "log" else np.sinh)(z.clip(-_MAX_EXPONENT, _MAX_EXPONENT))
        with np.errstate(over="ignore"):
            return self.origin + self.width * z

    def log_slope(self, y: np.ndarray) -> np.ndarray:
        """Return the logarithm of the derivative."""
        u = (y - self.origin) / self.width
        stretch = {"linear": np.ones_like(u), "log": 1 + u, "asinh": np.hypot(1, u)}[self.kind]
        return -np.log(stretch) - np.log(self.width)


class Warped:
    """An output under each warp that is worth trying. Its unit changes nothing but the warps' widths."""

    def __init__(self, y: np.ndarray) -> None:
        levels = np.unique(y)
        low, extent = levels[0], levels[-1] - levels[0]
        self.is_constant = extent == 0
        self.warps = [Warp("linear", low, extent or abs(low) or 1.0)]
        if len(levels) > 3:
            least = _LEAST_WIDTH * extent
            spread, size = max(np.median(levels) - low, least), max(np.median(np.abs(levels)), least)
            self.warps += [Warp("log", low, share * spread) for share in _LOG_OFFSETS]
            self.warps += [Warp("asinh", 0.0, share * size) for share in _ASINH_WIDTHS]
        self.values = np.array([warp(y) for warp in self.warps])
        # A warp's slopes belong to the likelihood of y. These are relative to the linear warp's.
        slopes = np.array([warp.log_slope(y).sum() for warp in self.warps])
        self.log_slopes = slopes - slopes[0]
