"""The five ablations of the paper's section 3.3, each `MMODEAID` with one operator exchanged."""

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from ._checks import check_integer
from ._numerics.crowding import Crowding
from ._numerics.thinning import AIDMeasure, coarse
from .algorithm import MMODEAID
from .mating import RankAdaptiveMating
from .survival import AIDSurvival

__all__ = ["ablation"]

_MAX_DENSE_POP_SIZE = 2000
_TINY = 1e-300
_LOG_LIMIT = 600.0


class _DenseSpace:
    """One space of a measure in which every pair counts, so that full matrices are needed."""

    def __init__(self, points: np.ndarray, weight: float, radius: float, measure: "_DenseMeasure") -> None:
        self.measure = measure
        self.log_weight = np.log(max(weight, _TINY)) if weight else -np.inf
        self.distance = cdist(points, points)
        self.terms = measure.term(self.distance / (radius or 1.0))
        np.fill_diagonal(self.terms, 0.0)
        np.fill_diagonal(self.distance, np.inf)
        self.total = self.terms.sum(axis=1)
        self.nearest = self.distance.min(axis=1)

    def remove(self, point: int) -> None:
        self.total -= self.terms[point]
        stale = np.flatnonzero(self.distance[:, point] == self.nearest)
        self.distance[:, point] = np.inf
        self.nearest[stale] = self.distance[stale].min(axis=1)

    def log_share(self) -> np.ndarray:
        """Return log(C / ρ) of every point."""
        nearest = np.where(self.nearest < np.inf, self.nearest, 0.0)
        return np.log(nearest) + self.measure.log_factor(self.total) + self.log_weight


class _DenseMeasure(AIDMeasure):
    """AID with another factor beside nn, given as a sum of terms over all other points."""

    def term(self, relative: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def log_factor(self, total: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def score(self, X: np.ndarray, F: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.thin(X, F, len(X))[1], coarse(Crowding(X).nearest)

    def thin(
        self, X: np.ndarray, F: np.ndarray, n_keep: int, priority: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        spaces = []
        for points in (X, F):
            crowding = Crowding(points)
            spaces.append(_DenseSpace(points, crowding.weight, crowding.radius, self))
        kept = np.arange(len(X))
        log_priority = np.zeros(len(X)) if priority is None else np.log(priority)
        with np.errstate(divide="ignore"):
            while True:
                log_d = np.logaddexp(*(space.log_share()[kept] for space in spaces))
                if len(kept) <= n_keep:
                    break
                key = log_d + log_priority[kept]
                least = kept[key <= key.min() + 1e-9][::-1]
                point = least[spaces[0].nearest[least].argmin()]
                kept = kept[kept != point]
                for space in spaces:
                    space.remove(point)
        # An uncapped product overflows. Compressing its upper end keeps the order, and 1 / D is 0 there.
        excess = np.maximum(log_d - _LOG_LIMIT, 0.0)
        return kept, coarse(np.exp(np.minimum(log_d, _LOG_LIMIT) + np.log1p(excess)))


class _Uncapped(_DenseMeasure):
    """v1: the product of e / r without the cap at 1."""

    def term(self, relative: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(relative, _TINY))

    def log_factor(self, total: np.ndarray) -> np.ndarray:
        return total


class _Summed(_DenseMeasure):
    """v2: the sum of the capped e / r."""

    def term(self, relative: np.ndarray) -> np.ndarray:
        return np.minimum(relative, 1.0)

    def log_factor(self, total: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(total, 0.0))


class _Unweighted(AIDMeasure):
    """v3: D = C_d + C_o."""

    def weights(self, decision: Crowding, objective: Crowding) -> tuple[float, float]:
        return 1.0, 1.0


class _AlwaysRandom(RankAdaptiveMating, on_arrays=True):
    """v4: DE/rand/1 for all, with parents from the whole population."""

    def _pools(self, first: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        everyone = np.arange(len(first))
        return np.zeros_like(first), everyone, everyone


class _AlwaysBest(RankAdaptiveMating, on_arrays=True):
    """v5: DE/best/1 for all, with parents from the whole population."""

    def _pools(self, first: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        everyone = np.arange(len(first))
        return np.ones_like(first), everyone, everyone


_MEASURES = {"v1": _Uncapped, "v2": _Summed, "v3": _Unweighted}
_MATINGS = {"v4": _AlwaysRandom, "v5": _AlwaysBest}


def ablation(variant: str, pop_size: int | None = None, *, normalize: bool = True, **kwargs: Any) -> MMODEAID:
    """Return `MMODEAID` with one ingredient taken out.

    Parameters
    ----------
    variant : {"v1", "v2", "v3", "v4", "v5"}
        v1 drops the cap on relative distances, v2 sums them in place of the product, v3 adds the two
        spaces without their weights, v4 uses DE/rand/1 for all and v5 DE/best/1 for all.
    pop_size, normalize, **kwargs
        As for `MMODEAID`. v1 and v2 need all pairwise distances, and take at most 2,000 points.
    """
    if variant in _MATINGS:
        return MMODEAID(pop_size, normalize=normalize, mating=_MATINGS[variant](), **kwargs)
    if variant not in _MEASURES:
        raise ValueError(f"variant must be one of {', '.join([*_MEASURES, *_MATINGS])}, got {variant!r}.")
    survival = AIDSurvival(normalize=normalize)
    survival._measure = _MEASURES[variant]()
    if pop_size is not None and isinstance(survival._measure, _DenseMeasure):
        check_integer("pop_size", pop_size, MMODEAID.min_pop_size, _MAX_DENSE_POP_SIZE)
    return MMODEAID(pop_size, normalize=normalize, survival=survival, **kwargs)
