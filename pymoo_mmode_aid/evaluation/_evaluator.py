"""A pymoo evaluator that answers from its journal, and records what it has to evaluate."""

import contextlib
import copy
import itertools
import math
import os
import weakref
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from .._checks import check_flag, check_integer, check_number, warn
from .._core.base import ArrayAlgorithm
from .._core.evaluator import RunEvaluator
from .._core.limits import deadline, evaluation_budget
from .._core.points import new_population
from ._journal import Backlog, Entry, Marks, Schema, checked_path, versions
from ._outcome import UNSTARTED, Outcome
from ._session import Session
from ._workers import Request, backend_for, size_of

# pymoo's algorithms sort NaN and inf wrongly. This is worse than any result, and its square is finite.
_PENALTY = 1e100
_LOST = "left out of a checkpoint"
# A run is warned if so many first batches have designs for less than this share of its workers.
_FIRST_BATCHES, _LEAST_USE = 20, 0.25


class DurableEvaluator(RunEvaluator):
    """A pymoo evaluator for slow models, which writes each result to a journal as it arrives.

    Give it to `minimize` or to an algorithm as ``evaluator=``. To resume, run the same script again:
    known designs are answered from the journal, and count against the budget as they did before. This
    package's algorithms build on all earlier searches, whatever their seeds, budgets and bounds were. An
    exception, a time-out or a crash costs one design, which is recorded and counts as the worst result.
    An outage, in which the model fails on designs that it has solved, stops the run and costs no design.

    It warns if the model has changed since it gave results to the journal. It sees the code of the problem's
    classes and of your functions that they call, and the plain values in their attributes and variables, up
    to 20,000 names. Values that change while the model runs, such as counters, are left out. It cannot see
    an outside program, a data file, or the inside of another library's objects.

    Parameters
    ----------
    path : str or Path
        The journal, an SQLite file that is made if there is none. A changed model needs a new one.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where to evaluate, in place of `workers`. A `ProcessPoolExecutor` supplies the number of
        processes, their start method and their initializer. It stays yours to shut down.
    timeout : float, optional
        The seconds that one evaluation may take. It is then ended in worker processes and with joblib or
        Dask, but not on threads or other executors. Without workers, a time-out needs one child process.
    workers : int, optional
        The number of processes to evaluate in. By default the model runs in this process. If the problem
        holds a random generator, the first design runs alone. It shows whether the model draws from the
        generator, which then gets a fresh seed for each design, or only copies it, so that it stays as it is.
    retry_failed : bool
        Whether to evaluate again, once, the designs that failed in earlier runs.
    patience : int
        The run stops with the traceback if this many first evaluations all raise, time out or crash.
        Once one has succeeded, half as many failures in a row are checked for an outage.
    **kwargs
        The options of pymoo's `Evaluator`.

    Attributes
    ----------
    n_eval, n_recalled, n_failed : int
        The number of designs answered in this run, how many of them from the journal, and how many failed.
    n_workers : int or None
        The workers that the next batch should fill. While a journal is retraced, they are those of the run
        that wrote it. It is None for an executor that does not tell its size.

    Examples
    --------
    >>> from pymoo.optimize import minimize
    >>> from pymoo_mmode_aid import MMODEAIDPlus, get_problem
    >>> for attempt in range(2):
    ...     evaluator = DurableEvaluator("run.db")
    ...     res = minimize(get_problem("MMF1"), MMODEAIDPlus(), ("n_eval", 100), seed=1, evaluator=evaluator)
    ...     print(evaluator.n_recalled)
    0
    100
    """

    warns_of_failures = True  # with their cause, so the algorithm need not
    _backlog: Backlog | None = None  # None outside a run, and in a checkpoint of version 0.2
    workers: int | None = None  # for a checkpoint of version 0.3 or earlier
    _is_in_run = _has_warned = False
    _batch_sizes: tuple[int, ...] = ()  # of the first that this run pays for

    def __init__(
        self,
        path: str | os.PathLike[str],
        executor: Any = None,
        timeout: float | None = None,
        *,
        workers: int | None = None,
        retry_failed: bool = False,
        patience: int = 16,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.path = checked_path(path)
        if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
            raise TypeError(
                "executor must be a concurrent.futures executor, such as ProcessPoolExecutor(8), "
                f"or a Dask Client, got {executor!r}. For a number of processes, write workers=8."
            )
        if executor is not None and workers is not None:
            raise ValueError("Give either workers or an executor, which has its own number of workers.")
        self.executor = executor
        self.workers = None if workers is None else check_integer("workers", workers, 1)
        self.n_workers = (self.workers or 1) if executor is None else size_of(executor)
        self.timeout = None if timeout is None else check_number("timeout", timeout, 0)
        if self.timeout == 0:
            raise ValueError("timeout must be above 0 seconds, or None for no limit.")
        self.retry_failed = check_flag("retry_failed", retry_failed)
        self.patience = check_integer("patience", patience, 1)
        self.n_recalled = self.n_failed = self._n_answered = 0
        self._worst = math.inf
        self._expects_replay = False
        self._session: Session | None = None
        self._algorithm: weakref.ref[Algorithm] | None = None

    def begin(self, algorithm: Algorithm, problem: Problem) -> None:
        """Start a run: count from zero, and check the journal. Algorithms call this themselves."""
        self.close()
        session = self._open(problem)
        self.n_eval = self.n_recalled = self.n_failed = 0
        self._algorithm, self._batch_sizes = weakref.ref(algorithm), ()
        self._worst = math.inf if isinstance(algorithm, ArrayAlgorithm) else _PENALTY
        self._expects_replay, self._has_warned, self._backlog = True, False, Backlog()
        if algorithm.seed is None and isinstance(algorithm, ArrayAlgorithm):
            algorithm.seed = session.journal.seed
        elif algorithm.seed is None:
            warn(
                f"{type(algorithm).__name__} has no seed, so running it again would ask for other designs "
                "and not resume from the journal. Give minimize a seed, such as seed=1."
            )
        if isinstance(algorithm, ArrayAlgorithm):
            self._backlog_of(session, algorithm)
        self._count_workers(session)

    def _count_workers(self, session: Session, has_paid: bool = False) -> None:
        """Set `n_workers` for the next batch. A run that has had to pay is no longer retracing another."""
        retraced = None if has_paid or self._backlog is None else self._backlog.workers()
        self.n_workers = retraced or session.backend.n_workers

    def _open(self, problem: Problem) -> Session:
        if self._session is None or self._session.problem is not problem:
            self.close()
            if self.executor == _LOST:
                raise RuntimeError(
                    "A checkpoint leaves out the executor. Set algorithm.evaluator.executor to a new one, "
                    "or to None, and call algorithm.run()."
                )
            schema, backend = Schema(problem), backend_for(problem, self.executor, self.workers, self.timeout)
            self._session = Session(self.path, schema, backend, self.patience, self.timeout)
        return self._session

    def eval(self, problem: Problem, pop: Any, *args: Any, **kwargs: Any) -> Any:
        """Set the results on a population or an individual, and return it.

        With ``repeat=True`` the model is called for each member, whatever the journal or the member holds,
        as for averaging out noise. The results are recorded, but no run is ever answered with them.
        With ``for_answer=True`` they are marked as made for a question about a result, as by `robustness`.
        No run builds on them or counts them, unless it asks for the very same design.
        """
        algorithm: Any = kwargs.get("algorithm")
        # pymoo's own algorithms do not call `begin`.
        is_new = algorithm is not None and not (self._algorithm and self._algorithm() is algorithm)
        if is_new and not algorithm.is_initialized and not isinstance(algorithm, ArrayAlgorithm):
            self.begin(algorithm, problem)
        if check_flag("repeat", kwargs.get("repeat", False)) and not args:
            kwargs["skip_already_evaluated"] = False
        if _is_running(algorithm) and not isinstance(algorithm, ArrayAlgorithm):
            kwargs["_deadline"] = deadline(algorithm)
        for_answer = check_flag("for_answer", kwargs.get("for_answer", False))
        with self._claimed(problem), self._uncounted() if for_answer else contextlib.nullcontext():
            self._n_answered = 0
            try:
                evaluated = super().eval(problem, pop, *args, **kwargs)
            except BaseException:
                self.n_eval += self._n_answered  # pymoo counts only whole batches
                self.close()
                raise
            if algorithm is not None and self.n_eval >= (
                evaluation_budget(algorithm.termination) or math.inf
            ):
                self.close()
        return evaluated

    @contextlib.contextmanager
    def _uncounted(self) -> Iterator[None]:
        counts = self.n_eval, self.n_recalled, self.n_failed
        try:
            yield
        finally:
            self.n_eval, self.n_recalled, self.n_failed = counts

    @contextlib.contextmanager
    def _claimed(self, problem: Problem) -> Iterator[Session]:
        """Keep other scripts from the journal meanwhile and, within `running`, until the run is over."""
        session = self._open(problem)
        keeps = session.is_claimed or self._is_in_run
        session.claim()
        try:
            yield session
        finally:
            if not keeps:
                session.unclaim()

    def _eval(self, problem: Problem, pop: Population, evaluate_values_of: list[str], **kwargs: Any) -> None:
        session, algorithm = self._open(problem), kwargs.get("algorithm")
        marks = Marks(kwargs.pop("repeat", False), kwargs.pop("for_answer", False))
        end, is_step = kwargs.pop("_deadline", None), _is_running(algorithm) and not any(marks)
        backlog = self._backlog_of(session, algorithm) if is_step else self._backlog
        is_replay = is_step and self._expects_replay
        waiting: dict[str, list[Individual]] = {}
        if is_replay and backlog:
            backlog.match(pop)
        for member in pop:
            key = session.schema.key(member.X)
            if key in waiting or not (outcome := self._recall(session, key, evaluate_values_of, marks)):
                waiting.setdefault(key, []).append(member)
            else:
                self._answer(member, outcome, problem)
                self.n_recalled += 1
            if backlog and not any(marks):
                backlog.use(key)
        if waiting and is_replay and backlog:
            self._warn_of_unused(backlog)
        if waiting and is_step and len(self._batch_sizes) < _FIRST_BATCHES:
            self._note_batch(len(waiting), session.backend.n_workers or 1)
        if is_step or not self._is_in_run:  # what a callback evaluates belongs to its run
            session.introduce(algorithm if is_step else None, self.n_workers if self._algorithm else None)

        has_paid = bool(waiting)
        request = Request(None, evaluate_values_of, kwargs if problem.requires_kwargs else {})
        for member in self._pay(session, waiting, request, end, marks):
            self.n_eval -= 1  # pymoo counts the whole batch
            if not isinstance(algorithm, ArrayAlgorithm):  # the others need it back whole
                UNSTARTED.apply(member, problem, _PENALTY)
        if backlog is not None and backlog.journal is session.journal:
            backlog.seen = session.journal.last_id
        if not any(marks) and (is_step or not self._is_in_run):
            self._count_workers(session, has_paid)

    def _pay(
        self,
        session: Session,
        waiting: dict[str, list[Individual]],
        request: Request,
        end: float | None,
        marks: Marks,
    ) -> list[Individual]:
        """Evaluate and answer the members that wait under each key. Return those left without time."""
        requests = [
            (key, replace(request, design=member.X))
            for key, members in waiting.items()
            for member in members[: None if marks.is_repeat else 1]
        ]
        failures = []  # they may yet turn out to be an outage's
        try:
            for key, outcome in session.evaluate(requests, end, marks):
                for member in [waiting[key].pop(0)] if marks.is_repeat else waiting.pop(key):
                    if outcome.has_failed:
                        failures.append((key, member, outcome))
                        self._warn_of_failure(member, outcome)
                    else:
                        self._answer(member, outcome, session.problem)
        finally:
            for key, member, outcome in failures:
                if key not in session.excused:
                    self._answer(member, outcome, session.problem)
        return [member for members in waiting.values() for member in members]

    def _answer(self, member: Individual, outcome: Outcome, problem: Problem) -> None:
        outcome.apply(member, problem, self._worst)
        self._n_answered += 1
        if outcome.has_failed:
            self._warn_of_failure(member, outcome)
            self.n_failed += 1

    def _warn_of_failure(self, member: Individual, outcome: Outcome) -> None:
        if not self._has_warned:
            self._has_warned = True
            warn(
                f"An evaluation failed, at x = {member.X}: {outcome.cause}. It ranks last. This is "
                "reported once per run; a journal lists every failure."
            )

    def _note_batch(self, size: int, n_workers: int) -> None:
        self._batch_sizes += (min(size, n_workers),)
        if len(self._batch_sizes) == _FIRST_BATCHES and np.mean(self._batch_sizes) < _LEAST_USE * n_workers:
            warn(
                f"The batches so far had designs for {np.mean(self._batch_sizes):.1f} of the {n_workers} "
                "workers on average. To keep more busy, use larger batches or minimize_async."
            )

    def _recall(self, session: Session, key: str, wanted: list[str], marks: Marks) -> Outcome | None:
        if marks.is_repeat:
            return None
        if self.retry_failed and key in session.failed_earlier:
            del session.failed_earlier[key]
            return None
        outcome = session.journal.find(key, marks.for_answer)
        is_partial = (
            outcome is not None and outcome.status == "ok" and set(wanted) - set(outcome.outputs or ())
        )
        return None if is_partial else outcome

    def _backlog_of(self, session: Session, algorithm: Any) -> Backlog | None:
        """Return the run's backlog, without the starting points whose results the algorithm has."""
        if self._backlog is not None and self._backlog.journal is not session.journal:
            self._backlog.load(session.journal, session.schema, self.evaluate_values_of)
            start = getattr(getattr(algorithm, "initialization", algorithm), "sampling", None)
            for member in start if isinstance(start, Population) and self._backlog else ():
                if member.evaluated:
                    self._backlog.use(session.schema.key(member.X))
        return self._backlog

    def _warn_of_unused(self, backlog: Backlog) -> None:
        """A run that resumes has met every design of the journal before it needs a new one."""
        self._expects_replay = False
        old = next(stretch for stretch in backlog.stretches if stretch.entries).about.get("versions", {})
        changes = [
            f"{name} was {old[name]} and is {now}"
            for name, now in versions().items()
            if old.get(name, now) != now
        ]
        warn(
            f"This run leaves the path of the journal {self.path}, and may never use {len(backlog):,} of its "
            f"evaluations. {'; '.join(changes) or 'The seed, a setting, a version or the processor differs'}"
            f"{', or failures are retried' * self.retry_failed}. To build on them all, give the algorithm "
            "sampling=read_result(path, problem).pop, or use minimize_async."
        )

    def _retry(self, session: Session, algorithm: Algorithm) -> None:
        """Before the journal is retraced: evaluate earlier runs' failures again, and read what is new."""
        keys = [key for key, marks in session.failed_earlier.items() if not any(marks)]
        session.failed_earlier = {key: marks for key, marks in session.failed_earlier.items() if any(marks)}
        if self.retry_failed and (keys := list(itertools.compress(keys, session.schema.fits(keys)))):
            keywords = {"algorithm": algorithm} if session.problem.requires_kwargs else {}
            requests = (
                Request(design, self.evaluate_values_of, keywords) for design in session.schema.designs(keys)
            )
            session.introduce(None)
            n_retried = sum(
                1 for _ in session.evaluate(zip(keys, requests, strict=True), deadline(algorithm))
            )
            self.n_recalled -= n_retried  # they will be read back from the journal
        backlog = self._backlog_of(session, algorithm)
        if backlog is not None and backlog.seen < session.journal.last_id:
            backlog.load(session.journal, session.schema, self.evaluate_values_of)

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Hold the journal from the first evaluation of a run to its end, and then close it."""
        self._is_in_run = True
        try:
            yield
        finally:
            self._is_in_run = False
            self.close()

    def results_for(self, algorithm: ArrayAlgorithm, batch: Population) -> Population:
        """Return what to tell: the batch or, if it leaves the journal's path, the designs on that path."""
        found = Population.empty()
        self._expects_replay = False  # there is nothing to warn of
        with self._claimed(algorithm.problem) as session:
            if not algorithm.is_initialized:
                self._retry(session, algorithm)
                _warn_of_unknown_width(session, algorithm)
            if backlog := self._backlog_of(session, algorithm):
                backlog.match(batch)
                keys = [session.schema.key(member.X) for member in batch]
                strays, entries, postpones = backlog.follow(keys)
                is_stray = np.array([key in strays for key in keys])
                withdrawn, batch, found = batch[is_stray], batch[~is_stray], self._take_in(session, entries)
                algorithm.exchange(list(withdrawn), [member.X for member in found], postpones=postpones)
                for key in set(keys) - strays:
                    backlog.use(key)
            self.eval(algorithm.problem, batch, algorithm=algorithm, _deadline=deadline(algorithm))
            self._count_workers(session)
        return Population.create(*(member for member in (*batch, *found) if member.evaluated))

    def rest_for(self, algorithm: ArrayAlgorithm) -> Population:
        """Return the journal's evaluations that a run which ends now has not been told, and close it."""
        rest = Population.empty()
        if self._backlog:
            session = self._open(algorithm.problem)
            self._backlog_of(session, algorithm)
            rest = self._take_in(session, self._backlog.rest())
        if not self._is_in_run:
            self.close()
        return rest

    def _take_in(self, session: Session, entries: list[Entry]) -> Population:
        """Return entries of the backlog as evaluated individuals, and count them."""
        if not entries or self._backlog is None:
            return Population.empty()
        pop = new_population(session.schema.designs([entry.key for entry in entries]))
        for member, entry in zip(pop, entries, strict=True):
            self._answer(member, entry.outcome, session.problem)
            self._backlog.use(entry.key)
        self.n_eval, self.n_recalled = self.n_eval + len(pop), self.n_recalled + len(pop)
        if self.callback:
            self.callback(pop)
        return pop

    def close(self) -> None:
        """Close the journal and end the processes that the evaluator started. It can still be used."""
        session, self._session = self._session, None
        if session is not None:
            session.close()

    def __enter__(self) -> "DurableEvaluator":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __getstate__(self) -> dict[str, Any]:
        executor = None if self.executor is None else _LOST
        return vars(self) | {"executor": executor, "_session": None, "_algorithm": None, "_is_in_run": False}

    def __deepcopy__(self, memo: dict[int, Any]) -> "DurableEvaluator":
        twin: Any = type(self).__new__(type(self))
        memo[id(self)] = twin
        vars(twin).update(copy.deepcopy(self.__getstate__(), memo), executor=self.executor)
        return twin


def _is_running(algorithm: Any) -> bool:
    """Return whether `algorithm` is one whose run goes on; a finished one may lend itself to a model."""
    termination = getattr(algorithm, "termination", None)
    return termination is not None and not termination.has_terminated()


def _warn_of_unknown_width(session: Session, algorithm: Any) -> None:
    if session.backend.n_workers is None and algorithm.fills_any_batch and not algorithm.n_offsprings:
        warn(
            "The executor does not say how many workers it has, so small batches may leave most of them "
            "idle. Give their number to the algorithm as n_offsprings.",
            UserWarning,
        )
