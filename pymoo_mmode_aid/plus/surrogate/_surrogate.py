"""Chooses the next designs by what the Gaussian processes of a model's outputs promise."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from ..._numerics.scaling import bounded, is_penalty
from ...variables import DesignSpace
from ._gain import Gain, on_front
from ._process import GaussianProcess, fit
from ._search import maximise
from ._warping import Warped

_OPTIMISM = 0.7  # in standard deviations; the mean of an exponential draw for each design
# A process fitted to few points can be sure and wrong, so a share of the designs explore: they aim to extend
# the front, with an optimism drawn log-uniformly between these bounds.
_EXPLORING, _BOLD_OPTIMISM = 0.25, (1, 30)
# The others stay near the best designs, by a normal prior whose width per variable is drawn likewise. Without
# it, a variable that seems idle drifts to its bounds, where nothing may ever show that it matters.
_WIDTHS = (0.02, 0.3)
_NOISELESS = 1e-3  # a residual, as a share of the objective's range
_LEAST_GAIN = 1e-7  # as a share of the hypervolume
_REFIT_GROWTH = 1.15
_N_PARENTS = 5  # while no design is feasible
_SAME = 1e-9  # a distance between designs
_N_SAMPLES, _N_TRIES = 200, 50


class Surrogate:
    """Proposes the designs with the best hoped-for gain in hypervolume, times their chance to be feasible.

    Each objective and constraint has a Gaussian process. Once an evaluation has failed, or has given a
    penalty value, failing is one more constraint. The object keeps only the processes' parameters, and fits
    them again when the data have grown by 15 %. The time for a design grows with the cube of the number of
    evaluations, so a few hundred is the limit.
    """

    def __init__(self, space: DesignSpace) -> None:
        self.space = space
        self._fits: dict[int, tuple[int, np.ndarray]] = {}  # by output: the number of values, the parameters

    def propose(
        self,
        X: np.ndarray,
        F: np.ndarray,
        G: np.ndarray,
        pending: np.ndarray,
        n: int,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """Return the codes of `n` new designs, or of fewer if the space has no more.

        Parameters
        ----------
        X, F, G : numpy.ndarray
            The codes, objectives and constraints of all evaluations so far, a row for each. A design is
            feasible if its `G` is at most 0, and has failed if any of its values is not finite.
        pending : numpy.ndarray
            The codes of designs that are still being evaluated.
        """
        if not (F.ndim == G.ndim == 2 and len(X) == len(F) == len(G)):
            raise ValueError(
                f"F and G need a row for each of the {len(X)} designs, got {F.shape} and {G.shape}."
            )
        space, Y = self.space, _outputs(F, G)
        taken = np.vstack([X, np.reshape(pending, (-1, space.n_var))])
        n_earlier = len(taken)
        belief = None
        if not np.isnan(Y).all(axis=0).any():
            Z = space.embed(X)
            belief = _Belief(space, X, Y, F.shape[1], [self._process(i, Z, y) for i, y in enumerate(Y.T)])
        new = taken[len(X) :]
        for _ in range(n):
            if belief is not None:
                belief.expect(new)
            new = _next_design(space, belief, taken, rng)
            if len(new) == 0:
                break
            taken = np.vstack([taken, new])
        return taken[n_earlier:]

    def _process(self, output: int, Z: np.ndarray, y: np.ndarray) -> GaussianProcess:
        valid = ~np.isnan(y)
        known, warped = Z[valid], Warped(y[valid])
        size, parameters = self._fits.get(output, (0, None))
        if parameters is None or len(known) >= _REFIT_GROWTH * size:
            parameters = fit(known, warped, parameters)
            self._fits[output] = len(known), parameters
        process = GaussianProcess(known, warped, parameters)
        process.believe(Z[~valid])  # or the uncertainty where the model fails would never cease to attract
        return process


def _outputs(F: np.ndarray, G: np.ndarray) -> np.ndarray:
    """Return F and G with NaN for failures and penalties, and if there are any, a constraint against them."""
    Y = np.hstack([F, G], dtype=float)
    Y = np.where(np.isfinite(Y), bounded(Y), np.nan)
    for i, y in enumerate(Y.T):
        y[is_penalty(y) & (i < F.shape[1] or y > 0)] = np.nan
    failed = np.isnan(Y).any(axis=1)
    return np.column_stack([Y, np.where(failed, 1.0, -1.0)]) if failed.any() else Y


class _Belief:
    """What the processes say of any design, given the evaluations and the designs that are under way."""

    def __init__(
        self, space: DesignSpace, X: np.ndarray, Y: np.ndarray, n_obj: int, processes: list[GaussianProcess]
    ) -> None:
        self._space, self._objectives, self._constraints = space, processes[:n_obj], processes[n_obj:]
        Z, feasible = space.embed(X), (Y[:, n_obj:] <= 0).all(axis=1)
        self.F = Y[feasible, :n_obj]
        if feasible.any():
            # The best measured values owe most to noise. Without noise they stay, and so do their ties.
            smooth = self.values(Z[feasible])
            self.F = np.where(np.abs(smooth - self.F) > _NOISELESS * np.ptp(self.F, axis=0), smooth, self.F)
            self.parents = X[feasible][on_front(self.F)]
        else:
            self.parents = X[np.argsort(-self.log_chance(Z), kind="stable")[:_N_PARENTS]]

    def values(self, Z: np.ndarray, optimism: float = 0) -> np.ndarray:
        return bounded(np.column_stack([process.value(Z, optimism) for process in self._objectives]))

    def log_chance(self, Z: np.ndarray) -> np.ndarray:
        return sum((process.log_chance(Z) for process in self._constraints), np.zeros(len(Z)))

    def expect(self, codes: np.ndarray) -> None:
        """Go on as if these designs had given what is predicted for them."""
        if len(codes):
            Z = self._space.embed(codes)
            self.F = np.vstack([self.F, self.values(Z)[self.log_chance(Z) > np.log(0.5)]])
            for process in self._objectives + self._constraints:
                process.believe(Z)


def _log_uniform(bounds: tuple[float, float], rng: np.random.Generator) -> float:
    return np.exp(rng.uniform(*np.log(bounds)))


def _next_design(
    space: DesignSpace, belief: _Belief | None, taken: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return the most promising design, or a remote one if none promises anything, as zero or one rows."""
    used = space.embed(taken)

    def distance(Z: np.ndarray) -> np.ndarray:
        return cdist(Z, used).min(axis=1, initial=np.inf)

    if belief is not None:
        explores = rng.random() < _EXPLORING
        gain = Gain(belief.F, explores, rng) if len(belief.F) else None
        optimism = _log_uniform(_BOLD_OPTIMISM, rng) if explores else rng.exponential(_OPTIMISM)
        width = np.inf if explores else _log_uniform(_WIDTHS, rng) * space.n_var**0.5
        centres = space.embed(belief.parents)

        def score(codes: np.ndarray) -> np.ndarray:
            Z = space.embed(codes)
            scores = belief.log_chance(Z)
            if gain is not None:
                gains = gain(belief.values(Z, optimism))
                scores += np.log(np.maximum(gains / _LEAST_GAIN, 1)) + np.minimum(gains, 0)
                scores -= cdist(Z, centres, "sqeuclidean").min(axis=1) / (2 * width**2)
            return np.where(distance(Z) > _SAME, scores, -np.inf)

        best, promise = maximise(score, space, belief.parents, rng)
        if promise > (-np.inf if gain is None else 0):
            return best[None]
    for _ in range(_N_TRIES):
        codes = space.sample(_N_SAMPLES, rng)
        Z = space.embed(codes)
        gaps = distance(Z)
        if (new := gaps > _SAME).any():
            scores = np.log(gaps[new]) + (0 if belief is None else belief.log_chance(Z[new]))
            return codes[new][[scores.argmax()]]
    return taken[:0]
