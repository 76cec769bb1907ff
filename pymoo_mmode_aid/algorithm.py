"""MMODE-AID as a pymoo algorithm."""

from typing import Any

import numpy as np
from pymoo.core.infill import InfillCriterion
from pymoo.core.mating import Mating
from pymoo.core.repair import Repair
from pymoo.core.survival import Survival

from ._checks import check_flag, check_integer, check_operator
from ._core.base import ArrayAlgorithm
from ._core.operators import ArrayOperator
from ._core.points import Points, variables
from .mating import RankAdaptiveMating
from .survival import AIDSurvival

__all__ = ["MMODEAID"]


def _works_on_arrays(operator: Mating | Survival) -> bool:
    return isinstance(operator, ArrayOperator) and operator.works_on_arrays


class MMODEAID(ArrayAlgorithm):
    """Multimodal multi-objective differential evolution with adaptive individual diversity (AID).

    The algorithm of Mao, Zhou, Hou, Zeng and Liang (Journal of Software, 2026). `res.X` holds the
    feasible non-dominated members of the final population, and `res.pop` all of them. Without a
    termination a run takes 5000 · n_var evaluations.

    Parameters
    ----------
    pop_size : int, optional
        From 4 to 100,000; min(100 · n_var, 300) by default.
    normalize : bool
        Whether the default survival measures distances free of units; see `AIDSurvival`.
    keep_dominated : bool
        Return the whole feasible population in `res.X`, as the paper does. It can hold subsets that
        have not quite converged, and stray points too.
    n_offsprings : int, optional
        Trials per generation; `pop_size` by default.
    sampling : Sampling, array_like or Population, optional
        Starting points, any number of them. Uniform points make up the rest, and individuals that
        have results are not evaluated again.
    repair : Repair, optional
        Applied to every point before it is evaluated.
    mating, survival : optional
        Replace `RankAdaptiveMating()` and `AIDSurvival()`.
    **kwargs
        The options of pymoo's `Algorithm`, such as `seed`, `callback` and `return_least_infeasible`.

    Notes
    -----
    These rules hold for `MMODEAIDPlus` too.

    - Bounds must be finite, and ``xl == xu`` fixes a variable. A starting value that rounding has put just
      outside its bounds, by up to 0.01 % of their range or in its sixth digit, is moved in. A repair that
      leaves the bounds gets one warning, and its design is evaluated as it is.
    - NaN or inf among the objectives is a failure. It counts against the budget, ranks last, and stays out
      of the result and of ``archive=``. If a constraint is violated too, the design counts as infeasible
      instead. Values beyond ±1e100 rank as ±1e100.
    - Two values tie if they differ only in their last six bits. Two designs also tie if all their
      objectives agree to nine digits, of both the value and the objective's range.
    - With any discrete variable no design is evaluated twice, and the run ends when none is left. With only
      reals it remembers the last 4,096 or more, and the last 100,000 if there is a repair.
    - After an exception or Ctrl-C, ``run()`` goes on with the same batch.
    - ``tell`` ignores a repeated result. It refuses designs that lack results or are out of bounds, and
      then changes nothing. The budget counts the results that are told, so asking ahead can exceed it.
      ``result()`` works at any time after the first tell.
    - A callback or subclass may change ``pop``. Added individuals compete like any result. If members are
      removed or changed, the search goes on from what is left, and `MMODEAIDPlus` forgets its families.
    - The model's other outputs stay on the individuals, as in ``res.opt.get("stress")``, even if they are
      named ``rank``, ``crowding`` or ``local``.

    Examples
    --------
    >>> from pymoo.optimize import minimize
    >>> from pymoo_mmode_aid import get_problem
    >>> res = minimize(get_problem("MMF4"), MMODEAID(100), ("n_eval", 2550), seed=1)
    >>> res.algorithm.evaluator.n_eval
    2550
    """

    def __init__(
        self,
        pop_size: int | None = None,
        *,
        normalize: bool = True,
        keep_dominated: bool = False,
        n_offsprings: int | None = None,
        sampling: Any = None,
        repair: Repair | None = None,
        mating: Mating | None = None,
        survival: Survival | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(pop_size, sampling=sampling, repair=repair, **kwargs)
        self.normalize = normalize
        self.keep_dominated = keep_dominated
        self.n_offsprings: Any = n_offsprings
        self.mating: Any = mating
        self.survival: Any = survival
        self._check_parameters()

    def _check_parameters(self) -> None:
        super()._check_parameters()
        self.normalize = check_flag("normalize", self.normalize)
        self.keep_dominated = check_flag("keep_dominated", self.keep_dominated)
        if self.n_offsprings is not None:
            self.n_offsprings = check_integer("n_offsprings", self.n_offsprings, 1, self.max_pop_size)
        check_operator("mating", self.mating, Mating, InfillCriterion)
        check_operator("survival", self.survival, Survival)
        if not self.normalize and getattr(self.survival, "normalize", False):
            raise ValueError(
                "normalize=False contradicts the survival; give it AIDSurvival(normalize=False)."
            )

    def _defaults(self, problem: Any) -> dict[str, Any]:
        return super()._defaults(problem) | {
            "mating": RankAdaptiveMating(),
            "survival": AIDSurvival(normalize=self.normalize),
        }

    def _start(self, points: Points) -> None:
        self._points = points[:0]
        self._absorb(points)

    def _propose(self) -> np.ndarray:
        n, points, rng = self.n_offsprings or self.pop_size, self._points, self.random_state
        usable = ~points.failed
        if self._selection is not None and _works_on_arrays(self.mating):
            return self.mating._trials(points.X[usable], self._selection, n, self.space, rng)
        trials = self.mating.do(self.problem, points.pop[usable], n, algorithm=self, random_state=rng)
        return self.space.encode(variables(trials)) if len(trials) else self.space.sample(n, rng)

    def _absorb(self, points: Points) -> None:
        merged = self._points + points
        usable = np.flatnonzero(~merged.failed)  # other survivals cannot rank NaN
        self._selection = None
        if _works_on_arrays(self.survival):
            self._selection = self.survival._survivors(self.space, merged[usable], self.pop_size)
            self._selection.annotate(merged.pop[usable])
            kept = self._selection.rows
        else:
            kept = self.survival.do(
                self.problem,
                merged.pop[usable],
                n_survive=self.pop_size,
                return_indices=True,
                algorithm=self,
                random_state=self.random_state,
            )
        filling = np.flatnonzero(merged.failed)[: self.pop_size - len(kept)]
        self._points = merged[np.concatenate([usable[kept], filling])]

    def _population(self) -> Points:
        return self._points

    def _optimum(self) -> Points:
        return self._points if self.keep_dominated else super()._optimum()
