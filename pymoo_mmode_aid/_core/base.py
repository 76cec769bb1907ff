"""What all our algorithms share: pymoo's life cycle, made safe, around a few hooks on arrays."""

import copy
from typing import Any, ClassVar

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result

from .._checks import warn
from .intake import check_inside, check_runner, read_seeds, read_told
from .limits import update_limits
from .memory import RecentRows
from .points import TAG, Points, new_population, variables
from .restoration import Restoration
from .settings import CheckedAlgorithm

# A batch is topped up first by the algorithm's own mating, then from this many uniform points a time.
_MATING_ATTEMPTS = 5
_UNIFORM_ATTEMPTS = 5
_UNIFORM_DRAWS = 1000
_RESTORATION_SHARE = 0.5
# Points are remembered so as not to evaluate them twice. A repair, such as rounding, makes copies common.
_REMEMBERED, _REMEMBERED_WITH_REPAIR = 4096, 100_000


class ArrayAlgorithm(CheckedAlgorithm):
    """A pymoo algorithm that checks its input, keeps to its budget and copes with any ask-tell order.

    A subclass implements `_start`, `_propose`, `_absorb` and `_population`, may override `_n_start`
    and `_optimum`, and checks its own parameters in `_check_parameters`.
    """

    # True evaluates proposals as they are: no removal of copies and no steps towards the constraints.
    allow_copies: ClassVar[bool] = False
    # The share of a batch that may be lost to copies before it is topped up.
    _tolerated_shortfall: ClassVar[float] = 0.0

    def _n_start(self) -> int:
        """Return the number of points that `_start` needs."""
        return self.pop_size

    def _start(self, points: Points) -> None:
        """Build the first state from at least `_n_start()` points."""
        raise NotImplementedError

    def _propose(self) -> np.ndarray | tuple[np.ndarray, np.ndarray]:
        """Return the next batch, perhaps with one number per row that comes back in `Points.tags`."""
        raise NotImplementedError

    def _absorb(self, points: Points) -> None:
        """Take in results: any part of any earlier batches, in any order, or the user's own points."""
        raise NotImplementedError

    def _population(self) -> Points:
        """Return what `res.pop` shows."""
        raise NotImplementedError

    def _optimum(self) -> Points:
        """Return what `res.X` shows; infeasible and failed points are then left out."""
        points = self._population()
        return points[points.first_front()]

    def _final_optimum(self) -> Population | None:
        """Return a better result than `_optimum`, if there is one too costly for every generation."""
        return None

    def _snapshot(self) -> Any:
        """Return a shallow copy without what `save_history` should leave out."""
        snapshot = copy.copy(self)
        snapshot.history = snapshot.callback = snapshot.display = None
        snapshot._asked = self._asked.shortened()
        return snapshot

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        self.n_told = 0
        self._n_tells = 0
        self._started = self._warned = self._opt_is_final = False
        self._waiting = read_told(problem, None)
        self._seeds = np.empty((0, problem.n_var))
        size = max(_REMEMBERED, 4 * self.pop_size)
        self._asked = RecentRows(size, _REMEMBERED_WITH_REPAIR if self.repair is not None else size)
        self._told = RecentRows(size)
        self._restoration = None
        if problem.has_constraints() and not self.allow_copies:
            self._restoration = Restoration(problem, self.xl, self.xu, 5 * self.pop_size)
        if self.sampling is not None and not callable(self.sampling):
            self._seeds, evaluated = read_seeds(problem, self.sampling, self.xl, self.xu)
            self._take(self._without_repeats(evaluated))

    def has_next(self) -> bool:
        """Return whether the run goes on. Assigning a new `termination` extends a finished run."""
        self._require_setup()
        return super().has_next()

    def next(self) -> None:
        """Ask, evaluate and tell once."""
        check_runner(self.problem)  # before asking, which would move the run on
        super().next()

    def _require_setup(self) -> None:
        if self.problem is None:
            raise RuntimeError("Call setup(problem) first.")
        self._read_termination()
        # A checkpoint made in a callback predates pymoo's count of that generation.
        self.n_iter = self._n_tells + 1

    def infill(self) -> Population | None:
        """Return the next points to evaluate, or None, which ends the run, if no new one can be found."""
        self._require_setup()
        if self.start_time is None:
            self._initialize()
        X, tags = self._new_batch()
        budget = self.budget
        if budget is not None and self.evaluator.n_eval < budget:
            X = X[: budget - self.evaluator.n_eval]
        if len(X) == 0:
            self.termination.force_termination = True
            return None
        self._asked.add(X)
        pop = new_population(X, n_gen=self.n_iter, n_iter=self.n_iter)
        if tags.max() >= 0:
            for member, tag in zip(pop.tolist(), tags.tolist(), strict=False):
                member.data[TAG] = tag
        return pop

    def _new_batch(self) -> tuple[np.ndarray, np.ndarray]:
        """Return repaired points that were not asked for lately, and their tags."""
        rng = self.random_state
        if self._started:
            X, tags = self._prepare(self._propose())
            if self.allow_copies:
                return X, tags
            if self._restoration is not None:
                steps = self._prepare(
                    self._restoration.propose(rng.binomial(len(X), _RESTORATION_SHARE), rng)
                )
                rest = rng.permutation(len(X))[len(steps[0]) :]
                X, tags = np.concatenate([steps[0], X[rest]]), np.concatenate([steps[1], tags[rest]])
            n_wanted, seen = len(X), self._population().X
        else:
            n_wanted, seen = self._n_start() - len(self._waiting), self._waiting.X
            n_wanted = max(n_wanted if n_wanted > 0 else self._n_start(), len(self._seeds))
            X, tags = self._prepare(self._first_points(n_wanted))

        new = self._asked.unseen(X, seen)
        X, tags = X[new], tags[new]
        for attempt in range(_MATING_ATTEMPTS + _UNIFORM_ATTEMPTS):
            n_missing = n_wanted - len(X)
            if n_missing <= self._tolerated_shortfall * n_wanted * self._started:
                break
            mate = self._started and attempt < _MATING_ATTEMPTS
            more, more_tags = self._prepare(
                self._propose() if mate else self._uniform(max(n_missing, _UNIFORM_DRAWS))
            )
            spare = np.flatnonzero(self._asked.unseen(more, np.concatenate([seen, X])))
            spare = rng.permutation(spare)[:n_missing]
            X, tags = np.concatenate([X, more[spare]]), np.concatenate([tags, more_tags[spare]])
        return X, tags

    def _first_points(self, n: int) -> np.ndarray:
        if callable(self.sampling):
            sample = self.sampling(self.problem, n, random_state=self.random_state, algorithm=self)
            return read_seeds(self.problem, variables(sample), self.xl, self.xu)[0]
        seeds, self._seeds = self._seeds, self._seeds[:0]
        return np.concatenate([seeds, self._uniform(n - len(seeds))])

    def _uniform(self, n: int) -> np.ndarray:
        return self.random_state.uniform(self.xl, self.xu, (n, len(self.xl)))

    def _prepare(self, proposal: np.ndarray | tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        X, tags = proposal if isinstance(proposal, tuple) else (proposal, np.full(len(proposal), -1))
        if self.repair is not None and len(X):
            pop = self.repair(self.problem, new_population(X), random_state=self.random_state, algorithm=self)
            X = variables(pop)
        return (X, tags) if len(X) else (X.astype(bool), tags)  # joining bool changes no other dtype

    def advance(self, infills: Any = None, **kwargs: Any) -> Any:
        """Take in evaluated individuals. Input that is refused changes nothing."""
        self._require_setup()
        points = read_told(self.problem, infills)
        outside = points.X[((self.xl > points.X) | (self.xu < points.X)).any(axis=1)]
        if len(outside):  # only a repair may lead out of the box
            check_inside("tell", outside[self._asked.unseen(outside)], self.xl, self.xu)
        if self.start_time is None:
            self._initialize()
        points = self._without_repeats(points)
        self.n_told += len(points)
        # pymoo's limits read this counter, which misses results that were set by hand.
        self.evaluator.n_eval = max(self.evaluator.n_eval, self.n_told)
        self._take(points)
        self._n_tells += 1
        self.is_initialized = True
        return super().advance(points.pop if len(points) else None, **kwargs)

    def _without_repeats(self, points: Points) -> Points:
        if self.allow_copies and self._started:
            return points
        rows = np.column_stack([points.X, np.where(points.failed[:, None], np.inf, points.F), points.CV])
        new = self._told.unseen(rows)
        self._told.add(rows[new])
        return points[new]

    def _take(self, points: Points) -> None:
        if points.failed.any() and not self._warned:
            self._warned = True
            warn(
                f"An evaluation gave NaN or inf, first at x = {points.X[points.failed][0]}. Such points "
                "rank last and stay out of the result. This is reported once per run."
            )
        if self._restoration is not None:
            self._restoration.record(points)
        if self._started:
            if len(points):
                self._absorb(points)
            return
        waiting = self._waiting + points
        if not len(self._seeds) and len(waiting) >= self._n_start() and not waiting.failed.all():
            self._started, self._waiting = True, waiting[:0]
            self._start(waiting)
        else:
            self._waiting = waiting[-self._n_start() :] if waiting.failed.all() else waiting

    def _set_optimum(self) -> None:
        points = self._population() if self._started else self._waiting
        best = self._optimum() if self._started else points[points.first_front()]
        if not best.feasible.any():
            best = best + points[points.first_front()]
        usable = best.feasible if best.feasible.any() else np.argsort(best.CV, kind="stable")[:1]
        self.pop, self.opt = points.pop, best.pop[usable][~best.failed[usable]]

    def _post_advance(self) -> None:
        """pymoo's own step, except that it copes with a run in which no evaluation has succeeded yet."""
        self._set_optimum()
        if len(self.opt):
            self.termination.update(self)
        else:
            update_limits(self.termination, self)
        self._opt_is_final = False
        if self.termination.has_terminated():
            self._set_final_optimum()
        self.display(self)
        if self.save_history:
            self.history.append(copy.deepcopy(self._snapshot()))
        self.callback(self)
        self.n_iter += 1

    def _set_final_optimum(self) -> None:
        if not self._opt_is_final and (final := self._final_optimum()) is not None:
            self.opt, self._opt_is_final = final, True

    def result(self) -> Result:
        """Return the result so far. It can be called at any time, and does not change the run."""
        if self.start_time is None:
            raise RuntimeError("There is no result yet: call next(), or ask() and tell(), first.")
        self._set_final_optimum()
        return super().result()

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self).copy()
        if getattr(self.display, "progress", None) is not None:  # a live bar cannot be pickled
            state["display"] = copy.copy(self.display)
            state["display"].progress = None
        return state
