"""MMODEAIDPlus as a pymoo algorithm."""

from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.repair import Repair

from .._checks import check_number
from .._core.base import ArrayAlgorithm
from .._core.points import Points, marked_copies
from .._numerics.scaling import bounded, to_unit
from ._archive import Archive
from ._breeding import MOVES, Breeders
from ._credit import rewards, updated_credit
from ._history import History
from ._recipe import Recipe
from ._survival import Standing, judge, survivors


class MMODEAIDPlus(ArrayAlgorithm):
    """MMODE-AID with local mating, protection for lagging basins, and a result chosen from the whole run.

    `res.X` holds at most `pop_size` evaluated points, spread evenly over all the Pareto subsets found
    and sorted by their first objective. `res.pop` is the search population, which differs from them.
    Without a termination a run takes 5000 · n_var evaluations.

    Parameters
    ----------
    pop_size : int, optional
        From 4 to 100,000; min(100 · n_var, 300) by default. A batch holds 0.5 to 1.7 times as many.
    tolerance : float
        At 0, no returned point dominates another. Above 0, locally optimal points are returned too,
        unless some design found is better in every objective by more than `tolerance` times that
        objective's range on the front. `res.opt.get("local")` marks them.
    sampling : Sampling, array_like or Population, optional
        Starting points, any number of them. Uniform points make up the rest, and individuals that
        have results are not evaluated again.
    repair : Repair, optional
        Applied to every point before it is evaluated.
    **kwargs
        The options of pymoo's `Algorithm`, such as `seed`, `callback` and `return_least_infeasible`.

    Examples
    --------
    >>> from pymoo.optimize import minimize
    >>> from pymoo_mmode_aid import get_problem
    >>> res = minimize(get_problem("MMF11"), MMODEAIDPlus(50, tolerance=0.3), ("n_eval", 3000), seed=1)
    >>> np.median(res.X[res.opt.get("local"), 1]).round(1)
    np.float64(0.7)
    """

    _standing: Standing
    _recipe = Recipe()
    _tolerated_shortfall = 0.5

    def __init__(
        self,
        pop_size: int | None = None,
        *,
        tolerance: float = 0,
        sampling: Any = None,
        repair: Repair | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(pop_size, sampling=sampling, repair=repair, **kwargs)
        self.tolerance = tolerance
        self._check_parameters()

    def _check_parameters(self) -> None:
        super()._check_parameters()
        self.tolerance = check_number("tolerance", self.tolerance, 0)

    def _start(self, points: Points) -> None:
        recipe = self._recipe
        self._points = points[:0]
        self._recent = History(recipe.history_size * self.pop_size, len(self.xl), self.problem.n_obj)
        self._elite = Archive(self.xl, self.xu, self._recent, self.pop_size, self.tolerance, recipe)
        self._credit = np.full(len(MOVES), 0.2)
        self._spacing = 0.0
        self._absorb(points)

    def _absorb(self, points: Points) -> None:
        recipe, n_old = self._recipe, len(self._points)
        merged = self._points + points
        U = to_unit(merged.X, self.xl, self.xu)
        self._recent.add(U[n_old:][points.feasible], bounded(points.F[points.feasible]))
        standing = judge(
            merged,
            U,
            self._recent,
            recipe,
            spacing=self._spacing,
            pop_size=self.pop_size,
            spent=self.spent,
            tolerance=self.tolerance,
        )
        kept = survivors(standing, merged.CV, self.pop_size)
        if n_old and recipe.adaptive:
            reward = rewards(standing, self._standing.first, kept)
            self._credit = updated_credit(self._credit, points.tags, reward)
        self._points, self._standing = merged[kept], standing.take(kept)

        breeding = np.flatnonzero(~self._points.failed)
        self._breeders = Breeders(self._standing.take(breeding), self._recent, recipe)
        self._spacing = self._breeders.spacing
        if recipe.archive_size:
            good = standing.leader & (standing.gap <= max(self.tolerance, recipe.near_gap))
            self._elite.add(points[good[n_old:]], self._spacing)

    def _propose(self) -> tuple[np.ndarray, np.ndarray]:
        # Small batches while the run converges; large ones, which cost less, once it only fills in.
        recipe, standing = self._recipe, self._standing
        n_near = (standing.leader & (standing.gap <= recipe.near_gap)).sum()
        filled = n_near / self.pop_size
        n = recipe.batch * len(self._breeders.U) + recipe.batch_for_full_front * filled**2 * self.pop_size
        credit = self._credit.copy()
        if self.spent < recipe.open_until:  # a point in a new basin pays off too late to be credited
            credit[[MOVES.index("uniform"), MOVES.index("leap")]] = credit.mean()
        U, moves = self._breeders.trials(
            max(int(n), self.pop_size // 4, 4), credit, self.tolerance, self.random_state
        )
        return np.minimum(self.xl + U * (self.xu - self.xl), self.xu), moves

    def _population(self) -> Points:
        return self._points

    def _optimum(self) -> Points:
        return self._points[self._standing.first]

    def _final_optimum(self) -> Population:
        members = self._points[self._standing.leader & self._points.feasible] if self._started else None
        if not members:
            return marked_copies(self.opt, "local", [False] * len(self.opt))
        points, local = self._elite.result(members, self._spacing)
        return marked_copies(points.pop, "local", local.tolist())

    def _snapshot(self) -> "MMODEAIDPlus":
        snapshot = super()._snapshot()
        if self._started:  # a snapshot is for looking at, and the archive would multiply its size
            snapshot._recent = History(0, len(self.xl), self.problem.n_obj)
            snapshot._elite = Archive(
                self.xl, self.xu, snapshot._recent, self.pop_size, self.tolerance, self._recipe
            )
            del snapshot._breeders
        return snapshot
