"""MMODE-AID's environmental selection as a pymoo operator."""

from typing import Any, NamedTuple

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.survival import Survival

from ._checks import check_flag
from ._core.operators import ArrayOperator
from ._core.points import Points, variables
from ._numerics.scaling import bounded, over_front
from ._numerics.thinning import AIDMeasure
from .dominance import merge_ties, nondominated, ranks, raw_fitness
from .variables import DesignSpace

__all__ = ["AIDSurvival"]


class Selection(NamedTuple):
    """The rows that survive, with the rank, AID and fitness of each."""

    rows: np.ndarray
    rank: np.ndarray
    diversity: np.ndarray
    fitness: np.ndarray

    def annotate(self, pop: Population) -> None:
        """Note `rank` and `crowding` on the survivors among `pop`, unless the model has such outputs."""
        survivors = pop[self.rows].tolist()
        for member, rank, diversity in zip(
            survivors, self.rank.tolist(), self.diversity.tolist(), strict=True
        ):
            if "rank" not in member.evaluated:
                member.data["rank"] = rank
            if "crowding" not in member.evaluated:
                member.data["crowding"] = diversity

    def best(self) -> int:
        """Return the position among the survivors of the best fitness, or else of the best rank."""
        return int(np.lexsort((self.rank, self.fitness))[0])


class AIDSurvival(ArrayOperator, Survival, on_arrays=True):
    """Keep the non-dominated points, thinned by adaptive individual diversity (AID) or filled up by fitness.

    Feasible points come first, then infeasible ones by rising violation, then failed evaluations.
    Each survivor gets `rank` and `crowding` (its AID), which NSGA-II's tournament reads.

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
        # Inside pymoo's algorithms bounds may be missing, and in its archives the whole problem.
        space = DesignSpace.from_designs(variables(pop), problem if problem.n_var > 0 else None)
        points = Points.read(problem, pop, space)
        selection = self._survivors(space, points, len(pop) if n_survive is None else n_survive)
        selection.annotate(pop)
        return pop[selection.rows]

    def _survivors(self, space: DesignSpace, points: Points, n_survive: int) -> Selection:
        chosen = np.flatnonzero(points.feasible)
        rank, diversity, fitness = np.empty(0, dtype=int), np.empty(0), np.empty(0)
        if len(chosen) and n_survive:
            X, F = points.X.take(chosen, axis=0), merge_ties(points.F.take(chosen, axis=0))
            kept, diversity, fitness = self._select(space, X, F, n_survive)
            chosen, rank = chosen[kept], ranks(F[kept])
        chosen = chosen[:n_survive]
        if len(chosen) < n_survive:
            rest = np.flatnonzero(~points.feasible)
            rest = rest[np.argsort(points.CV[rest], kind="stable")[: n_survive - len(chosen)]]
            level = np.unique(points.CV[rest], return_inverse=True)[1] + rank.max(initial=-1) + 1
            chosen, rank = np.concatenate([chosen, rest]), np.concatenate([rank, level])
            diversity = np.concatenate([diversity, np.zeros(len(rest))])
            fitness = np.concatenate([fitness, np.full(len(rest), np.inf)])
        return Selection(chosen, rank, diversity, fitness)

    def _select(
        self, space: DesignSpace, X: np.ndarray, F: np.ndarray, n_survive: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the indices of the survivors among feasible points, their D and their fitness."""
        first = nondominated(F)
        X, scaled = self._spaces(space, X, F, first)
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
        self, space: DesignSpace, X: np.ndarray, F: np.ndarray, first: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        if self.normalize:
            return space.embed(X), over_front(F, first)
        has_raw_distance = set(space.kinds) <= {"real", "integer", "binary"}
        return bounded(X) if has_raw_distance else space.embed(X), bounded(F)


def _inverse(diversity: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore", over="ignore"):
        return 1 / diversity
