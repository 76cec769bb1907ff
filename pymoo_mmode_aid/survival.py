"""MMODE-AID's environmental selection as a pymoo operator."""

from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.survival import Survival

from ._checks import check_flag
from ._points import Points
from ._scaling import bounded, over_front, to_unit
from ._thinning import AIDMeasure
from .dominance import nondominated, ranks, raw_fitness

__all__ = ["AIDSurvival"]

FITNESS = "aid_fitness"


class AIDSurvival(Survival):
    """Keep the non-dominated points, thinned by AID or filled up by fitness.

    Feasible points come first, then infeasible ones by rising violation, then failed evaluations.
    Each survivor gets `rank` and `crowding` (its AID), which NSGA-II's tournament reads, and
    `aid_fitness` (eq. 13).

    Parameters
    ----------
    normalize : bool
        Measure distances with the variables scaled by their bounds and the objectives by the range
        of the first front, so that units do not matter. False is the paper's raw distance.
    """

    def __init__(self, *, normalize: bool = True) -> None:
        super().__init__(filter_infeasible=False)  # pymoo's filter leaves `rank` unset and trips on NaN
        self.normalize = check_flag("normalize", normalize)
        self._measure = AIDMeasure()

    def _do(
        self, problem: Problem, pop: Population, *args: Any, n_survive: int | None = None, **kwargs: Any
    ) -> Population:
        n_survive = len(pop) if n_survive is None else n_survive
        points = Points.read(problem, pop)
        chosen = np.flatnonzero(points.feasible)
        rank = diversity = fitness = np.empty(0)
        if len(chosen):
            kept, diversity, fitness = self._select(problem, points.X[chosen], points.F[chosen], n_survive)
            chosen = chosen[kept]
            rank = ranks(points.F[chosen]) if len(chosen) else rank
        for member, *values in zip(
            pop[chosen].tolist(), rank.tolist(), diversity.tolist(), fitness.tolist(), strict=True
        ):
            member.data["rank"], member.data["crowding"], member.data[FITNESS] = values

        rest = np.flatnonzero(~points.feasible)
        rest = rest[np.argsort(points.CV[rest], kind="stable")[: n_survive - len(chosen)]]
        level = np.unique(points.CV[rest], return_inverse=True)[1] + int(rank.max(initial=-1)) + 1
        for member, its_level in zip(pop[rest].tolist(), level.tolist(), strict=True):
            member.data.update({"rank": its_level, "crowding": 0.0, FITNESS: np.inf})
        return pop[np.concatenate([chosen, rest])]

    def _select(
        self, problem: Problem, X: np.ndarray, F: np.ndarray, n_survive: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the indices of the survivors among feasible points, their D and their fitness."""
        first = nondominated(F)
        X, scaled = self._spaces(problem, X, F, first)
        raw: float | np.ndarray = 0.0
        if first.sum() > n_survive:
            kept, diversity = self._measure.thin(X[first], scaled[first], n_survive)
            kept = np.flatnonzero(first)[kept]
        else:
            diversity, nearest = self._measure.score(X, scaled)
            every_raw = raw_fitness(F)
            kept = np.lexsort((-nearest, every_raw, every_raw + _inverse(diversity), ~first))[:n_survive]
            diversity, raw = diversity[kept], every_raw[kept]
        return kept, diversity, raw + _inverse(diversity)

    def _spaces(
        self, problem: Problem, X: np.ndarray, F: np.ndarray, first: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        if not self.normalize:
            return bounded(X), bounded(F)
        low, high = X.min(axis=0), X.max(axis=0)  # inside pymoo's algorithms, bounds may be missing
        if problem.has_bounds():
            finite = np.isfinite(problem.xl) & np.isfinite(problem.xu)
            low, high = np.where(finite, problem.xl, low), np.where(finite, problem.xu, high)
        return to_unit(X, low, high), over_front(F, first)


def _inverse(diversity: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore", over="ignore"):
        return 1 / diversity
