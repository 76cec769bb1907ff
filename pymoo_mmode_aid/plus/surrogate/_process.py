"""A Gaussian process of one output: a constant mean, Matérn 5/2 with a length per coordinate, and noise.

Its *parameters* are the logarithms of the lengths, followed by that of the noise's share of the variance.
The mean, the variance and the warp of the output take their most likely values for given parameters.
"""

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from ..._numerics.scaling import bounded
from ._warping import Warped

_LENGTHS = (0.02, 200.0)
_NOISES = (1e-10, 1.0)
_FIRST_NOISE = 1e-3
# The prior of a length is log-normal. Its median grows with the root of the number of coordinates.
_TYPICAL_LENGTH = 0.4
_LENGTH_SPREAD = 1.5
_LEAST_VARIANCE = 1e-24
_ITERATIONS = 25


def _matern(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    r = 5**0.5 * cdist(A, B)
    return (1 + r * (1 + r / 3)) * np.exp(-r)


class GaussianProcess:
    """The posterior of an output whose values at the points `Z` are `y`."""

    def __init__(self, Z: np.ndarray, y: Warped, parameters: np.ndarray) -> None:
        self._lengths, self._noise = np.exp(parameters[:-1]), np.exp(parameters[-1])
        self._Z = Z / self._lengths
        K = _matern(self._Z, self._Z) + self._noise * np.eye(len(Z))
        factor = cholesky(K, lower=True, check_finite=False)
        self._whiten = solve_triangular(factor, np.eye(len(Z)), lower=True, check_finite=False)

        ones, white = self._whiten.sum(axis=1), y.values @ self._whiten.T
        means = white @ ones / (ones @ ones)
        white -= np.outer(means, ones)
        variances = np.maximum((white**2).mean(axis=1), _LEAST_VARIANCE)
        costs = len(Z) / 2 * np.log(variances) - y.log_slopes
        best = costs.argmin()
        self.warp, self.mean, self.variance = y.warps[best], means[best], variances[best]
        self._white = white[best]  # the residuals, made uncorrelated by _whiten
        # The negative log-likelihood of y, less a constant
        self.cost = costs[best] + np.log(factor.diagonal()).sum()

    def gradient(self) -> np.ndarray:
        """Return the derivatives of `cost` by the parameters."""
        weights = self._white @ self._whiten
        by_kernel = (self._whiten.T @ self._whiten - np.outer(weights, weights) / self.variance) / 2
        r = 5**0.5 * cdist(self._Z, self._Z)
        W = by_kernel * 5 / 3 * (1 + r) * np.exp(-r)
        by_length = 2 * (W.sum(axis=1) @ self._Z**2 - (self._Z * (W @ self._Z)).sum(axis=0))
        return np.append(by_length, self._noise * by_kernel.trace())

    def predict(self, Z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and the standard deviation of the warped output, without its noise."""
        V = _matern(Z / self._lengths, self._Z) @ self._whiten.T
        left = np.maximum(1 - np.einsum("ij,ij->i", V, V), np.finfo(float).eps)
        return self.mean + V @ self._white, np.sqrt(self.variance * left)

    def value(self, Z: np.ndarray, optimism: float = 0) -> np.ndarray:
        """Return the output, in its own unit, at `optimism` standard deviations below the mean."""
        mean, deviation = self.predict(Z)
        return self.warp.inverse(mean - optimism * deviation)

    def log_chance(self, Z: np.ndarray) -> np.ndarray:
        """Return the logarithm of the probability that the output is at most 0."""
        mean, deviation = self.predict(Z)
        return log_ndtr(bounded((self.warp(np.zeros(1)) - mean) / deviation))

    def believe(self, Z: np.ndarray) -> None:
        """Take the mean at `Z` as observed: it stays the same everywhere, and the uncertainty there falls."""
        for z in Z / self._lengths:
            v = self._whiten @ _matern(self._Z, z[None])[:, 0]
            pivot = np.sqrt(max(1 - v @ v, 0) + self._noise)
            row = np.append(-v @ self._whiten, 1) / pivot
            self._whiten = np.vstack([np.column_stack([self._whiten, np.zeros(len(v))]), row])
            self._Z, self._white = np.vstack([self._Z, z]), np.append(self._white, 0)


def fit(Z: np.ndarray, y: Warped, earlier: np.ndarray | None = None) -> np.ndarray:
    """Return the most probable parameters, searched from a default and from the `earlier` ones."""
    typical = np.log(_TYPICAL_LENGTH * Z.shape[1] ** 0.5)

    def cost(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        process = GaussianProcess(Z, y, parameters)
        offsets = np.append(parameters[:-1] - typical, 0) / _LENGTH_SPREAD
        return process.cost + offsets @ offsets / 2, process.gradient() + offsets / _LENGTH_SPREAD

    default = np.append(np.full(Z.shape[1], typical), np.log(_FIRST_NOISE))
    if y.is_constant:
        return default
    bounds = np.log([_LENGTHS] * Z.shape[1] + [_NOISES])
    options = {"maxiter": _ITERATIONS, "ftol": 1e-4}
    starts = [default] if earlier is None else [default, earlier]
    results = [
        minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options) for start in starts
    ]
    return min(results, key=lambda result: result.fun).x
