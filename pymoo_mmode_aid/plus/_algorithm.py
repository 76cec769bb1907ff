"""MMODEAIDPlus as a pymoo algorithm."""

import copy
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.repair import Repair
from pymoo.core.result import Result

from .._checks import check_flag, check_integer, check_number, warn
from .._core.base import ArrayAlgorithm
from .._core.intake import check_gradients, has_runner
from .._core.limits import counts_generations
from .._core.points import Points, marked_copies
from ._run import Run
from .emitters import HORIZON
from .knowledge import Knowledge, Standing, evidence_of

_LEAST_START = 6
_BATCHES = 8  # to a population, at most
_LEAST_GENERATIONS = 10  # in a run, so that a small budget shows its progress too
_UNCHOSEN = Ellipsis  # a marker that stays itself in a checkpoint


class MMODEAIDPlus(ArrayAlgorithm):
    """MMODE-AID with local searches that find families of designs and follow each along the front.

    `res.X` holds at most `pop_size` evaluated designs from the whole run, spread evenly over the families
    and sorted by their first objective. With one objective it holds each optimum that ties with the best,
    once. `res.pop` is the population of the differential evolution, which differs from them.
    Without a termination a run takes 5000 · n_var evaluations.

    If the model returns its gradients as `dF`, and as `dG` and `dH` where it has such constraints, the search
    uses them in place of finite differences. It checks them against the values at each restart, and drops
    them with a warning if they disagree.

    Terminations, callbacks and `verbose` see a generation after the first batch, and then one for each
    `pop_size` evaluations, or for each tenth of a smaller budget. A generation is never less than a batch.
    Limits on evaluations and time are checked after every batch.

    Parameters
    ----------
    pop_size : int, optional
        The most designs in the result: from 4 to 100,000, or min(100 · n_var, 300) by default.
    n_offsprings : int, optional
        The number of designs in every batch, such as the number of your workers. Only the end of the
        budget, or of a discrete space, cuts a batch short. By default the batches fill the workers that the
        evaluator declares as `n_workers`. Without those, they are as small as the searches allow, which
        gets the most from each evaluation. A batch then holds at most `pop_size` designs. If you set
        `pop_size`, it holds at least an eighth of that. Under a limit on generations it holds all of it.
    tolerance : float
        At 0, no returned design dominates another. Above 0, locally optimal designs are returned too, if
        a design of the front is at most `tolerance` times the front's range better in every objective;
        0.3 means 30 %. With one objective, the range runs from the best value to the median of the first
        sample. `res.opt.get("local")` marks these designs.
    surrogate : bool, optional
        Whether a Gaussian process chooses many of the first 300 designs. By default it does if the whole
        budget is at most 300 evaluations.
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
    >>> res = minimize(get_problem("MMF10"), MMODEAIDPlus(50, tolerance=0.3), ("n_eval", 3000), seed=1)
    >>> np.median(res.X[res.opt.get("local"), 1]).round(1)
    np.float64(0.6)
    """

    restores_constraints = False
    fills_any_batch = starts_at_any_density = True
    n_offsprings: int | None = None
    _is_sized = False  # whether the user has set the size of a batch
    _without: tuple[str, ...] = ()  # the emitters that an ablation leaves out

    def __init__(
        self,
        pop_size: int | None = None,
        *,
        n_offsprings: int | None = None,
        tolerance: float = 0,
        surrogate: bool | None = None,
        sampling: Any = None,
        repair: Repair | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(pop_size, sampling=sampling, repair=repair, **kwargs)
        self.n_offsprings, self.tolerance, self.surrogate = n_offsprings, tolerance, surrogate
        self._check_parameters()

    def _check_parameters(self) -> None:
        super()._check_parameters()
        if self.n_offsprings is not None:
            self.n_offsprings = check_integer("n_offsprings", self.n_offsprings, 1, self.max_pop_size)
        self.tolerance = check_number("tolerance", self.tolerance, 0)
        if self.surrogate is not None:
            self.surrogate = check_flag("surrogate", self.surrogate)

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        if self.tolerance > 1:
            warn(
                f"tolerance={self.tolerance:g} admits designs that lag by {self.tolerance:g} times the whole "
                f"front. For {self.tolerance:g} %, write tolerance={self.tolerance / 100:g}.",
                UserWarning,
            )
        super()._setup(problem, **kwargs)

    def next(self) -> None:
        """Ask, evaluate and tell once."""
        self._require_setup()
        if not self.is_initialized and has_runner(self.problem) and self._leaves_workers_idle():
            warn(
                "The problem has a parallel runner, but MMODEAIDPlus cannot see how many workers it has, and "
                "its small batches may leave most of them idle. Give their number as n_offsprings.",
                UserWarning,
            )
        super().next()

    def _leaves_workers_idle(self) -> bool:
        return not (self.n_offsprings or self._declared_workers() > 1 or counts_generations(self.termination))

    def _declared_workers(self) -> int:
        n = getattr(self.evaluator, "n_workers", None)
        return 1 if n is None else check_integer("The evaluator's n_workers", n, 1)

    def _batch_size(self) -> int | None:
        n, n_workers = self._n_asked or self.n_offsprings, self._declared_workers()
        if not self._started:
            self._is_sized = bool(n)
            return n or (None if n_workers == 1 else n_workers * max(self._n_start() // n_workers, 1))
        if n:
            return self._run.n_due(n, n)
        least = max(self._least_batch(), n_workers)
        return self._run.n_due(least, max(self.pop_size, least)) // n_workers * n_workers

    def _least_of(self, n: int) -> int:
        """Each repeat would start another search. With one worker, those would pile up and none would end."""
        is_free = not (self._n_asked or self.n_offsprings) and self._declared_workers() == 1
        return min(n, self._least_batch()) if is_free else n

    def _generation_size(self) -> int:
        budget = self.budget
        return min(self.pop_size, -(-budget // _LEAST_GENERATIONS)) if budget else self.pop_size

    def _least_batch(self) -> int:
        """Return the fewest designs in a batch. Small ones waste the least, but leave workers idle."""
        if counts_generations(self.termination):
            return self.pop_size
        return 1 if "pop_size" in self._defaulted else -(-self.pop_size // _BATCHES)

    def _uses_surrogate(self) -> bool:
        return (self.budget or np.inf) <= HORIZON if self.surrogate is None else self.surrogate

    def _n_start(self) -> int:
        follows_pop_size = self._least_batch() > 1 or "pop_size" not in self._defaulted
        if follows_pop_size and not (self.n_offsprings or self._is_sized):
            return self.pop_size
        n_bits = int(self.space.bits.sum())  # among many, a random design says little of any one
        return min(max(2 * (self.space.n_var - n_bits + min(n_bits, 10)) + 2, _LEAST_START), self.pop_size)

    def _start(self, points: Points) -> None:
        problem = self.problem
        n_constraints = problem.n_ieq_constr + 2 * problem.n_eq_constr
        known = Knowledge(self.space, problem.n_obj, n_constraints, self.pop_size, self.tolerance)
        self._note_given(points)
        known.begin(points)
        self._run = Run(known, self.random_state, self._uses_surrogate(), self._without)

    def _adopt(self, points: Points, optima: Points) -> None:
        """Go on from the designs of an older version's search, some of which it held to be `optima`."""
        self._restart(points)
        if self._started:
            self._run.known.adopt(optima.X)

    def _propose_for(self, n: int) -> tuple[np.ndarray, np.ndarray]:
        return self._run.propose(n)

    def _repeated(self, X: np.ndarray, tags: np.ndarray) -> None:
        self._run.repeated(X, tags)

    def _take_told(self, infills: Population | None) -> None:
        if infills is not None:
            check_gradients(self.problem, infills)
        super()._take_told(infills)

    def _absorb(self, points: Points) -> None:
        self._note_given(points)
        self._run.absorb(points)

    def _note_given(self, points: Points) -> None:
        """Remember the user's own designs, since a search could propose one again."""
        if len(X := points.X[points.tags < 0]) and (is_new := ~self._ledger.was_asked(X)).any():
            self._ledger.note_asked(X[is_new])

    def _population(self) -> Points:
        return self._run.population.points

    def _optimum(self) -> Points:
        if self._has_front():
            return self._choose(final=False)[0]
        log = self._run.known.log
        return log.points(np.array([log["CV"].argmin()]))

    def _choose(self, final: bool) -> tuple[Points, np.ndarray]:
        known = self._run.known
        chosen = self._run.choice(self._standing(), final)
        return known.log.points(known.log.rows(chosen.numbers)), chosen.local

    def _standing(self) -> Standing:
        standing = self._run.known.judged()
        assert standing is not None
        return standing

    def _has_front(self) -> bool:
        return self._started and self._run.known.is_feasible

    def _has_optimum(self) -> bool:
        return self._has_front() or len(self.opt) > 0

    @property
    def opt(self) -> Any:
        """The designs that the run would return. They are chosen when they are first asked for."""
        state = vars(self)
        if state["opt"] is _UNCHOSEN:
            self.opt = self._chosen(final=self.budget is not None and self._room() is None)
        return state["opt"]

    @opt.setter
    def opt(self, value: Any) -> None:
        self.__dict__["opt"] = value

    def _chosen(self, final: bool) -> Population:
        points, local = self._choose(final)
        return marked_copies(points.pop, "local", local.tolist())

    def _set_optimum(self) -> None:
        if self._has_front():
            self.opt, self._opt_is_final = _UNCHOSEN, False
        else:
            super()._set_optimum()
            self.opt = marked_copies(self.opt, "local", [False] * len(self.opt))

    def _final_optimum(self) -> Population | None:
        # What a termination has seen in `opt` may be why it stopped the run, so that stays.
        seen = vars(self)["opt"] is not _UNCHOSEN and self.termination.has_terminated()
        return self._chosen(final=True) if self._has_front() and not seen else self.opt

    def result(self) -> Result:
        """Return the result so far. It can be called at any time, and does not change the run."""
        res = super().result()
        res.evidence = evidence_of(self._run.known, self._standing()) if self._has_front() else None
        return res

    def _snapshot(self) -> "MMODEAIDPlus":
        snapshot = super()._snapshot()
        snapshot.opt = self.opt
        if self._started:  # a snapshot is for looking at, and the search would multiply its size
            del snapshot._run
            snapshot._started, snapshot._beginning = False, copy.copy(self._beginning)
            snapshot._beginning.waiting = self._population()
        return snapshot
