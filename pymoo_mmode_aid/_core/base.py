"""The base class of all our algorithms: pymoo's life cycle, wired to a few hooks on arrays."""

import copy
from typing import Any, ClassVar

import numpy as np
from pymoo.core.callback import Callback
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result

from .._checks import check_integer
from .batches import BatchMaker, Proposal
from .checkpoints import Checkpointed, copy_for_history
from .edits import ShownPopulation
from .evaluator import evaluator_of
from .generation import Generation
from .intake import as_population, check_runner, read_told
from .ledger import Ledger
from .limits import is_at_limit, update_limits
from .points import TAG, Points
from .restoration import Restoration
from .settings import CheckedAlgorithm, is_ours
from .start import Start


class ArrayAlgorithm(Checkpointed, CheckedAlgorithm):
    """A pymoo algorithm that checks its input, keeps to its budget and copes with any ask-tell order.

    A subclass implements `_start`, `_propose`, `_absorb` and `_population`, and checks its own
    parameters in `_check_parameters`. These work on the codes of `self.space`.
    """

    # True evaluates real-valued proposals as they are, even if they were evaluated before.
    allow_copies: ClassVar[bool] = False
    # True replaces part of each batch by steps towards the constraints, and shuffles the rest.
    restores_constraints: ClassVar[bool] = True
    # True starts from designs with few, some and most of their bits on, rather than with about half.
    starts_at_any_density: ClassVar[bool] = False
    # True if `_propose_for` gives any number of designs at no loss, so that it is best asked late and often.
    fills_any_batch: ClassVar[bool] = False

    # True while `run` goes on with no code of the user's between generations.
    _unattended = False
    # True inside `take_results`, which has no use for what `advance` returns.
    _returns_nothing = False
    # The `n` of the `ask(n)` that is being answered.
    _n_asked: int | None = None

    # What a search supplies.

    def _n_start(self) -> int:
        """Return the number of points that `_start` needs."""
        return self.pop_size

    def _start(self, points: Points) -> None:
        """Build the whole state anew from at least `_n_start()` points."""
        raise NotImplementedError

    def _propose(self) -> Proposal:
        """Return the next batch, perhaps with one number per row that comes back in `Points.tags`."""
        raise NotImplementedError

    def _propose_for(self, n: int) -> Proposal:
        """Return proposals for a batch that lacks `n` designs."""
        return self._propose()

    def _batch_size(self) -> int | None:
        """Return the exact size of the next batch, or None for whatever `_propose` gives."""
        return self._n_asked

    def _generation_size(self) -> int:
        """Return the results that make a generation. At 0, each `tell` is one."""
        return 0

    def _repeated(self, X: np.ndarray, tags: np.ndarray) -> None:
        """Hear of proposals that will not be evaluated, usually because they were before."""

    def _absorb(self, points: Points) -> None:
        """Take in results: any part of any earlier batches, in any order, or the user's own points."""
        raise NotImplementedError

    def _population(self) -> Points:
        """Return what `res.pop` shows."""
        raise NotImplementedError

    def _replace_population(self, points: Points) -> None:
        """Go on from `points`, after the user has taken members out of `pop` or changed them."""
        self._restart(points)

    def _optimum(self) -> Points:
        """Return what `res.X` shows; infeasible and failed points are then left out."""
        points = self._population()
        return points[points.first_front()]

    def _has_optimum(self) -> bool:
        """Return whether `opt` holds a point, for a search that would rather not compute it."""
        return len(self.opt) > 0

    def _final_optimum(self) -> Population | None:
        """Return a better result than `_optimum`, if there is one too costly for every generation."""
        return None

    def _snapshot(self) -> Any:
        """Return a shallow copy without what `save_history` should leave out."""
        snapshot = copy.copy(self)
        snapshot.history = snapshot.callback = snapshot.display = None
        snapshot._ledger = self._ledger.shortened()
        return snapshot

    # pymoo's hooks.

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        self.n_told = self._n_tells = 0
        self._started = self._opt_is_final = False
        self._unfinished: Population | None = None
        self._generation = Generation()
        self._ledger = Ledger(self.space, self.pop_size, repaired=self.repair is not None)
        self._beginning = Start(problem, self.space)
        self._shown = ShownPopulation(self._beginning.waiting, self.space)
        self._restoration = None
        if self.restores_constraints and not self.allow_copies and Restoration.applies(problem, self.space):
            self._restoration = Restoration(problem, self.space, 5 * self.pop_size)
        if self.sampling is not None and not callable(self.sampling):
            self._take(self._ledger.news(self._beginning.add("sampling", self.sampling)))

    def _initialize_infill(self) -> Population | None:
        return self._new_batch()

    def _infill(self) -> Population | None:
        return self._new_batch()

    def _initialize_advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        self._take_told(infills)

    def _advance(self, infills: Population | None = None, **kwargs: Any) -> Any:
        self._take_told(infills)

    def _set_optimum(self) -> None:
        points = self._shown.points
        best = self._optimum() if self._started else points[points.first_front()]
        if not best.feasible.any():
            best = best + points[points.first_front()]
        usable = best.feasible
        if not usable.any():
            usable = np.argsort(best.CV, kind="stable")[: int(not best.failed.all())]
        self.opt, self._opt_is_final = best.pop[usable], False

    def _post_advance(self) -> None:
        """pymoo's own step, except that it copes with a run in which no evaluation has succeeded yet."""
        self._set_optimum()
        if self._has_optimum():
            self.termination.update(self)
        else:
            update_limits(self.termination, self)
        if self.termination.has_terminated():
            if len(rest := evaluator_of(self).rest_for(self)):
                self._take_told(rest)  # what its journal holds beyond the run's end
                self.off: Population | None = rest if self.off is None else Population.merge(self.off, rest)
                self._set_optimum()
            self._set_final_optimum()
        self.display(self)
        if self.save_history:
            self.history.append(copy_for_history(self._snapshot()))
        self.callback(self)
        self.n_iter += 1

    # pymoo's public steps.

    def run(self) -> Result:
        """Run until the termination is met, and return the result."""
        self._require_setup()
        self._start_clock()
        self._follow_edits(values_too=True)
        self._unattended = type(self.callback) is Callback and is_ours(type(self))
        try:
            with evaluator_of(self).running():
                while self.has_next():
                    self.next()
        finally:
            self._unattended = False
        return self.result()

    def has_next(self) -> bool:
        """Return whether the run goes on. Assigning a new `termination` extends a finished run."""
        self._require_setup()
        return super().has_next()

    def next(self) -> None:
        """Ask, evaluate and tell once. If that is cut short, the same batch comes next."""
        check_runner(self.problem)
        batch = self._unfinished = self.infill()
        self.take_results(None if batch is None else evaluator_of(self).results_for(self, batch))

    def take_results(self, infills: Any) -> None:
        """Do as `tell` does, but save the time of choosing the optimum that it returns."""
        self._returns_nothing = True
        try:
            self.advance(infills=infills)
        finally:
            self._returns_nothing = False

    def ask(self, n: int | None = None) -> Population | None:
        """Return the next designs to evaluate: the algorithm's usual batch, or exactly `n` new ones.

        Only the end of the budget, or of a discrete space, cuts a batch of `n` short.
        """
        self._n_asked = None if n is None else check_integer("n", n, 1, self.max_pop_size)
        try:
            return self.infill()
        finally:
            self._n_asked = None

    def infill(self) -> Population | None:
        """Return the next points to evaluate, or None, which ends the run, if no new one can be found."""
        self._require_setup()
        self._start_clock()
        self._follow_edits(values_too=True)
        batch, self._unfinished = self._unfinished, None
        if batch is None:
            batch = self._infill() if self.is_initialized else self._initialize_infill()
        if batch is None or len(batch) == 0:
            self.termination.force_termination = True
            return None
        if (room := self._room()) is not None and len(batch) > room:
            batch = batch[np.cumsum([not member.evaluated for member in batch]) <= room]
        for member in batch.tolist():
            if not member.evaluated:
                member.data["n_gen"] = member.data["n_iter"] = self.n_iter
        return batch

    def advance(self, infills: Any = None, **kwargs: Any) -> Any:
        """Take in evaluated individuals. Input that is refused changes nothing."""
        self._require_setup()
        # It is reset before a callback can store it in a checkpoint.
        returns_nothing, self._returns_nothing = self._returns_nothing, False
        told = as_population(infills, required=True)
        self._start_clock()
        self._follow_edits()
        hook = self._advance if self.is_initialized else self._initialize_advance
        ends_generation = hook(infills=told, **kwargs)
        self.off, self._unfinished, self.is_initialized = told, None, True
        self._follow_edits()
        if ends_generation is None or ends_generation:
            self._count(told)
        if ended := self.termination.has_terminated():
            self.finalize()
        if returns_nothing:
            return None
        return self.result() if ended else self.opt

    def result(self) -> Result:
        """Return the result so far. It can be called at any time, and does not change the run."""
        if self.start_time is None or not (self.is_initialized or len(self._members())):
            raise RuntimeError("There is no result yet: call next(), or ask() and tell(), first.")
        self._follow_edits(values_too=True)
        if self.opt is None:
            self._set_optimum()
        self._set_final_optimum()
        res = super().result()
        res.algorithm = self  # as `minimize` does; the analysis reads the repair and the evaluator there
        return res

    def exchange(self, withdrawn: list[Individual], found: list[Any], *, postpones: bool) -> None:
        """Hear that the designs `found` in a journal will be told, and members that were asked for will not.

        The user's own starting points are asked for again, and with `postpones` all that are still new.
        """
        if withdrawn:
            X = self.space.encode([member.X for member in withdrawn])
            self._ledger.asked.forget(X)
        if found:
            self._ledger.note_asked(self.space.encode(found))
        if withdrawn:
            returns = (postpones | self._beginning.was_given(X)) & ~self._ledger.was_asked(X)
            self._beginning.put_back(X[returns])
            if self._started and not returns.all():
                self._repeated(X[~returns], np.array([m.data.get(TAG, -1) for m in withdrawn])[~returns])

    # The wiring between them.

    def _count(self, told: Population | None) -> None:
        """Show the termination, the callback and the display a generation, once there is one."""
        size = 0 if is_at_limit(self) else self._generation_size()
        if self._generation.add(told, self.n_told, size):
            self.off = self._generation.close()
            self._n_tells += 1
            self._post_advance()
        else:
            self._set_optimum()

    def _require_setup(self) -> None:
        if self.problem is None:
            raise RuntimeError("Call setup(problem) first.")
        self._read_termination()
        # A checkpoint made in a callback predates pymoo's count of that generation.
        self.n_iter = self._n_tells + 1

    def _start_clock(self) -> None:
        if self.start_time is None:
            self._initialize()
            self._show()

    def _room(self) -> int | None:
        """Return how many evaluations are left; None without a budget, or if the user goes on past it."""
        budget = self.budget
        return budget - self.evaluator.n_eval if budget and self.evaluator.n_eval < budget else None

    def _keeps_copies(self) -> bool:
        return self.allow_copies and self._started and not self.space.discrete.all()

    def _least_of(self, n: int) -> int:
        """Return how far repeats may shorten a batch of `n` before other designs take their places."""
        return n

    def _new_batch(self) -> Population | None:
        self._beginning.refill_queue()
        maker = BatchMaker(self, self._ledger, self._shown.points.X)
        n, queue = self._batch_size(), self._beginning.queue
        n = n and min(n, self._room() or n)
        if not self._started:
            batch = maker.first(self._beginning, n or self._beginning.n_to_draw(self._n_start()))
        elif n:
            batch = maker.completed(maker.given(queue[:n]), n, self._least_of(n), self._restoration)
        elif not len(batch := maker.given(queue)):
            batch = maker.as_proposed() if self._keeps_copies() else maker.new(self._restoration)
        batch = batch[: self._room()]
        if self.repair is not None or not self._keeps_copies():
            self._ledger.note_asked(batch.X)
        self._beginning.clear_queue(n)
        return maker.population(batch) if len(batch) else None

    def _take_told(self, infills: Population | None) -> None:
        points = read_told(self.problem, self.space, infills, self._ledger.was_asked)
        if not self._keeps_copies():
            points = self._ledger.news(points)
        self._ledger.protect_outputs(points)
        # pymoo's limits read this counter, which misses results that were set by hand.
        self.evaluator.n_eval = max(self.evaluator.n_eval, self.n_told + len(points))
        self._take(points)
        self.n_told += len(points)
        self._show()

    def _take(self, points: Points) -> None:
        if len(points):
            if not evaluator_of(self).warns_of_failures:  # such a one knows the cause
                self._ledger.warn_of_failures(points)
            if self._restoration is not None:
                self._restoration.record(points)
            if (
                self.archive is not None
                and (whole := ~points.failed & np.isfinite(points.F).all(axis=1)).any()
            ):
                self.archive = self.archive.add(points.pop[whole])
        remember = not self._keeps_copies()
        self._hand_over(points)
        if remember:  # only now, so that an interrupted batch can be told again
            self._ledger.note_told(points)

    def _hand_over(self, points: Points) -> None:
        if self._started:
            if len(points):
                self._absorb(points)
        elif (first := self._beginning.gather(points, self._n_start())) is not None:
            self._start(first)
            self._started = True
            self._beginning.clear_waiting()

    def _restart(self, points: Points) -> None:
        self._started = False
        self._beginning.clear_waiting()
        self._hand_over(points)

    def _members(self) -> Points:
        return self._population() if self._started else self._beginning.waiting

    def _show(self) -> None:
        members = self._members()
        self._shown = ShownPopulation(members, self.space)
        self.pop: Any = members.pop.copy()

    def _follow_edits(self, values_too: bool = False) -> None:
        """Let a change of `pop` by a callback or a subclass take effect."""
        edit = None if self._unattended else self._shown.edit(self.pop, values_too)
        if edit is None:
            return
        added = self._beginning.add("algorithm.pop", edit.added) if len(edit.added) else edit.kept[:0]
        if edit.only_adds:
            self._take(self._ledger.news(added))
        else:
            self._ledger.note_told(added)
            points = edit.kept + added
            if self._started and not edit.changes_values:
                points += self._shown.without_members(self._optimum())
            (self._replace_population if self._started else self._restart)(points.distinct())
        self._show()
        self._set_optimum()

    def _set_final_optimum(self) -> None:
        if not self._opt_is_final and (final := self._final_optimum()) is not None:
            self.opt, self._opt_is_final = final, True
