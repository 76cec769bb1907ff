"""MMODE-AID's differential evolution as a pymoo operator."""

from typing import Any

import numpy as np
from pymoo.core.duplicate import DefaultDuplicateElimination, DuplicateElimination, NoDuplicateElimination
from pymoo.core.mating import Mating
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import NoRepair, Repair

from ._checks import check_number, check_operator
from ._core.operators import ArrayOperator
from ._core.points import Points, new_population
from .survival import AIDSurvival, Selection
from .variables import DesignSpace
from .variation import binomial_crossover, differential, draw_parents, mutation

__all__ = ["RankAdaptiveMating"]


class RankAdaptiveMating(ArrayOperator, Mating, on_arrays=True):
    """One DE trial per member: DE/best/1 on the first front (eq. 12), DE/rand/1 elsewhere (eq. 11).

    Binomial crossover with the member follows, then clipping, then polynomial mutation. A choice or
    a bit has no differences to scale, so it is inherited or drawn anew instead. A permutation
    counts as one variable, and has moves of its own.

    Parameters
    ----------
    scale_factor : float
        Length of the difference vector, from 0 to 2. Larger explores more.
    crossover_rate : float
        Share of variables taken from the DE vector, from 0 to 1. Lower suits separable problems.
    mutation_eta : float
        Distribution index of the mutation, at least 0. Larger gives smaller steps.
    mutation_rate : float, optional
        Probability that a variable mutates; 1 / n_var by default.
    repair, eliminate_duplicates : optional
        As for pymoo's `Mating`. pymoo's algorithms do not pass theirs to a mating they are given.
    """

    def __init__(
        self,
        *,
        scale_factor: float = 0.5,
        crossover_rate: float = 1.0,
        mutation_eta: float = 20.0,
        mutation_rate: float | None = None,
        repair: Repair | None = None,
        eliminate_duplicates: DuplicateElimination | bool | None = None,
    ) -> None:
        if isinstance(eliminate_duplicates, bool):
            eliminate_duplicates = DefaultDuplicateElimination() if eliminate_duplicates else None
        check_operator("repair", repair, Repair)
        check_operator("eliminate_duplicates", eliminate_duplicates, DuplicateElimination)
        super().__init__(None, None, None, repair=repair, eliminate_duplicates=eliminate_duplicates)
        self.scale_factor = check_number("scale_factor", scale_factor, 0, 2)
        self.crossover_rate = check_number("crossover_rate", crossover_rate, 0, 1)
        self.mutation_eta = check_number("mutation_eta", mutation_eta, 0)
        if mutation_rate is not None:
            mutation_rate = check_number("mutation_rate", mutation_rate, 0, 1)
        self.mutation_rate = mutation_rate

    @property
    def works_on_arrays(self) -> bool:
        """Whether `_trials` does all that `do` would: not with a repair or a duplicate elimination."""
        extras = type(self.repair), type(self.eliminate_duplicates)
        return self._on_arrays and extras == (NoRepair, NoDuplicateElimination)

    def _do(
        self,
        problem: Problem,
        pop: Population,
        n_offsprings: int,
        parents: Any = None,
        random_state: np.random.Generator | None = None,
        **kwargs: Any,
    ) -> Population:
        rng = np.random.default_rng(random_state)
        space = getattr(kwargs.get("algorithm"), "space", None)  # it may know more than the problem says
        space = space if isinstance(space, DesignSpace) and space.orders else DesignSpace.of(problem)
        points = Points.read(problem, pop, space)
        if points.failed.all():
            return new_population(space.decode(space.sample(n_offsprings, rng)))
        points = points[~points.failed]
        survival = getattr(kwargs.get("algorithm"), "survival", None)
        survival = survival if isinstance(survival, AIDSurvival) else AIDSurvival()
        selection = survival._survivors(space, points, len(points))
        X = points.X[selection.rows]
        return new_population(space.decode(self._trials(X, selection, n_offsprings, space, rng)))

    def _trials(
        self,
        X: np.ndarray,
        selection: Selection,
        n_offsprings: int,
        space: DesignSpace,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """Return trials from the members `X`, which `selection` describes in the same order."""
        everyone, first, best = np.arange(len(X)), selection.rank == 0, selection.best()
        member = draw_parents(everyone, n_offsprings, 1, rng)[0]
        guided, guided_pool, random_pool = self._pools(first)
        guided = guided[member]
        base, plus, minus = np.full((3, n_offsprings), best)
        if guided.any():
            pool = guided_pool if len(guided_pool) >= 2 else everyone
            plus[guided], minus[guided] = draw_parents(pool, int(guided.sum()), 2, rng)
        if not guided.all():
            pool = random_pool if len(random_pool) >= 3 else everyone
            base[~guided], plus[~guided], minus[~guided] = draw_parents(pool, int((~guided).sum()), 3, rng)

        donor = differential(space, X[base], X[plus], X[minus], self.scale_factor, rng)
        trial = binomial_crossover(X[member], donor, self.crossover_rate, rng, space)
        return mutation(space, trial, rng, eta=self.mutation_eta, rate=self.mutation_rate)

    def _pools(self, first: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return which members get DE/best/1, the parents for that, and the parents for DE/rand/1."""
        return first, np.flatnonzero(first), np.flatnonzero(~first)
