"""A run over ask and tell in which no worker waits for another."""

import contextlib
import copy
import math
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from alive_progress import alive_bar
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result

from .._checks import check_flag, check_integer
from .._core.base import ArrayAlgorithm
from .._core.limits import deadline, evaluation_budget
from ._evaluator import DurableEvaluator
from ._journal import Backlog, Entry
from ._outcome import Outcome
from ._workers import Request


def minimize_async(
    problem: Problem,
    algorithm: Algorithm,
    termination: Any = None,
    *,
    n_workers: int | None = None,
    progress: bool = True,
    **kwargs: Any,
) -> Result:
    """Run as pymoo's `minimize` does, but hand each worker its next design as soon as it is free.

    The result depends on the order in which evaluations end. The journal keeps that order, so running the
    same script again retraces the run and goes on from where it stopped. Evaluations of the journal that
    the run does not ask for, as after a change of seed or budget, are told to the algorithm all the same,
    if they lie within the bounds. All of these count against the budget.

    Parameters
    ----------
    problem : Problem
    algorithm : Algorithm
        One of this package, or one of pymoo's that merges any offspring into its population, such as
        NSGA2. It is copied; the copy is ``res.algorithm``.
    termination : Termination or tuple, optional
        A budget of evaluations is kept exactly, and no design starts after a time limit. Any other criterion
        is tested once a generation. The evaluations that are running are waited for.
    n_workers : int, optional
        The number of evaluations to keep going. By default the executor's number of workers, which on Dask
        follows the size of the cluster.
    progress : bool
        Whether to show a progress bar.
    **kwargs
        As for `minimize`. Here or in the algorithm, ``evaluator=`` must be a `DurableEvaluator`.

    Examples
    --------
    >>> from pymoo_mmode_aid import MMODEAIDPlus, get_problem
    >>> options = {"evaluator": DurableEvaluator("async.db", workers=4), "progress": False}
    >>> res = minimize_async(get_problem("MMF1"), MMODEAIDPlus(), ("n_eval", 400), **options)
    >>> res.algorithm.evaluator.n_eval
    400
    """
    n_workers = None if n_workers is None else check_integer("n_workers", n_workers, 1)
    progress = check_flag("progress", progress)
    algorithm = _set_up(problem, algorithm, termination, kwargs)
    with algorithm.evaluator.running():
        run = _Run(algorithm, n_workers)
        run.replay()
        with _bar(algorithm.evaluator, run.budget, progress) as show:
            run.finish(show)
    res = algorithm.result()
    res.algorithm = algorithm
    return res


def _set_up(problem: Problem, algorithm: Algorithm, termination: Any, keywords: dict[str, Any]) -> Algorithm:
    if not isinstance(algorithm, Algorithm):
        raise TypeError(f"algorithm must be an instance of pymoo's Algorithm, got {algorithm!r}.")
    if algorithm.problem is not None:
        raise ValueError("The algorithm is already set up. Give a new one: the journal resumes the run.")
    if not isinstance(keywords.get("evaluator", algorithm.evaluator), DurableEvaluator):
        raise TypeError("minimize_async needs evaluator=DurableEvaluator(path, workers=...).")
    if not _takes_any_offspring(algorithm):
        raise TypeError(
            f"{type(algorithm).__name__} needs each batch back whole, so it cannot run asynchronously. "
            "Use pymoo's minimize with the same evaluator."
        )
    if keywords.pop("copy_algorithm", True):
        algorithm = copy.deepcopy(algorithm)
    if keywords.pop("copy_termination", True):
        termination = copy.deepcopy(termination)
    if termination is not None:
        keywords["termination"] = termination
    algorithm.setup(problem, **keywords)
    if not isinstance(algorithm, ArrayAlgorithm):
        algorithm.evaluator.begin(algorithm, problem)
    return algorithm


def _takes_any_offspring(algorithm: Algorithm) -> bool:
    """pymoo's algorithms with a step of their own pair results with parents or particles by position."""
    step = type(algorithm)._advance
    is_pymoos = step.__module__.startswith("pymoo.")
    return isinstance(algorithm, ArrayAlgorithm) or not is_pymoos or step is GeneticAlgorithm._advance


class _Run:
    """Hands out a batch one design at a time, and tells all that has ended just before it asks for the next.

    An algorithm that fills any batch is asked for a design for each worker that is free, or has just ended
    one. Its state therefore depends only on the number of workers, and on how many designs had been handed
    out when each one ended. The journal records both, so a run can be retraced with any workers.
    """

    def __init__(self, algorithm: Any, n_workers: int | None) -> None:
        self.algorithm, self._problem = algorithm, algorithm.problem
        self._evaluator = algorithm.evaluator
        self._session = self._evaluator._open(self._problem)
        if n_workers is None and self._session.backend.n_workers is None:
            raise ValueError("The executor does not say how many workers it has: give n_workers.")
        self._session.claim()
        self._n_workers = n_workers
        self.budget = evaluation_budget(algorithm.termination)
        self._batch: deque[Individual] = deque()  # asked for
        self._pending: dict[str, list[Individual]] = {}  # handed out
        self._unstarted: deque[str] = deque()  # handed out, but with no worker yet
        self._ended: list[Individual] = []  # not yet told
        self._known: dict[str, Outcome] = {}
        self._backlog: Backlog = self._evaluator._backlog
        self._durations: deque[float] = deque(maxlen=100)  # of recent evaluations
        self._pauses: deque[float] = deque(maxlen=10)  # of recent rounds of recording, telling and asking
        self._n_handed_out = self._n_unasked = self._first_batch_size = 0
        self._n_freed = 0  # the evaluations that have ended since the last ask

    def replay(self) -> None:
        """Retrace each part of the journal while the algorithm asks for its designs, and take in the rest."""
        evaluator, session, backlog = self._evaluator, self._session, self._backlog
        evaluator._retry(session, self.algorithm)
        evaluator._backlog = None  # this run tells the algorithm everything itself
        needed = {entry.key for entry in backlog.rest()}
        for stretch in backlog.stretches:
            if needed.isdisjoint(stretch.entries) and not self._goes_on():
                break
            on_path = stretch.about["handed_out"] == self._n_handed_out
            evaluator.n_workers = stretch.about.get("workers") or 1
            entries = list(stretch.entries.values())
            for entry in entries:
                on_path = on_path and self._retrace(entry)
                if entry.key not in self._pending:
                    self._add_unasked(entry.key)
                self._end(entry.key, entry.outcome)
                backlog.use(entry.key)
            if not on_path:
                postpones = not stretch.excused.isdisjoint(self._pending)
                self._withdraw([entry.key for entry in entries], postpones)
        evaluator.n_recalled += evaluator.n_eval
        self._unstarted = deque(self._pending)
        self._begin_part()

    @property
    def _width(self) -> int:
        return self._n_workers or self._session.backend.n_workers or 1

    def _begin_part(self) -> None:
        self._evaluator.n_workers = self._width
        self._session.introduce(self.algorithm, self._evaluator.n_workers, self._n_handed_out)

    def _retrace(self, entry: Entry) -> bool:
        while self._n_handed_out < (entry.handed_out or 0) and self._hand_out():
            pass
        return entry.key in self._pending

    def _withdraw(self, found: list[str], postpones: bool) -> None:
        """Take back what was asked for in ignorance of the designs with these keys."""
        pending = [member for members in self._pending.values() for member in members]
        unwanted = [member for member in (*pending, *self._batch) if not member.evaluated]
        self._ended += [member for member in self._batch if member.evaluated]
        self._n_unasked -= len(pending)
        self._pending.clear()
        self._batch.clear()
        if isinstance(self.algorithm, ArrayAlgorithm):
            designs = list(self._session.schema.designs(found))
            self.algorithm.exchange(unwanted, designs, postpones=postpones)

    def _add_unasked(self, key: str) -> None:
        self._pending[key] = [Individual(X=self._session.schema.designs([key])[0])]
        self._n_unasked += 1

    def finish(self, show: Callable[[], None]) -> None:
        """Keep the workers busy until the run ends."""
        session = self._session
        try:
            self._fill()
            while session.is_busy:
                futures, start = session.wait(), time.perf_counter()
                for key, outcome in (ended := session.collect(futures, self._n_handed_out)):
                    self._end(key, outcome)
                    self._durations.append(outcome.duration)
                if ended and self._width != self._evaluator.n_workers:  # a cluster has changed its size
                    self._begin_part()
                session.tidy()
                self._fill()
                show()
                if ended:
                    self._pauses.append(time.perf_counter() - start)
        finally:
            session.abort(self._n_handed_out)
        if self._ended:
            self._tell()

    def _fill(self) -> None:
        session = self._session
        n_queued = self._reserve(session.backend.n_workers or 1)
        keywords = {"algorithm": self.algorithm} if self._problem.requires_kwargs else {}
        while session.has_room(n_queued, self._n_workers):
            if self._unstarted:
                key = self._unstarted.popleft()
                request = Request(self._pending[key][0].X, self._evaluator.evaluate_values_of, keywords)
                session.start(key, request, self._n_handed_out)
                session.deadline = deadline(self.algorithm)  # only now, so that there is a result
            elif not self._hand_out():
                return

    def _reserve(self, n_workers: int) -> int:
        """Return how many designs to queue, so that workers who finish while this thread is busy have one.

        That is twice the number expected: none for a slow model, whose designs are best chosen late.
        """
        if not self._durations:
            return 0
        rate = n_workers * len(self._durations) / max(sum(self._durations), 1e-9)
        return min(round(2 * rate * max(self._pauses, default=0)), 2 * (n_workers - 1))

    @property
    def _is_spent(self) -> bool:
        return self._n_handed_out + self._n_unasked >= (self.budget or math.inf)

    def _goes_on(self) -> bool:
        return not self._is_spent and self.algorithm.has_next()

    def _hand_out(self) -> bool:
        """Take the algorithm's next design, if the run goes on."""
        if self._is_spent or not (self._batch or self._ask()):
            return False
        member = self._batch.popleft()
        if member.evaluated >= set(self._evaluator.evaluate_values_of):  # a starting point with results
            self._ended.append(member)
            return True
        self._n_handed_out += 1
        key = self._session.schema.key(member.X)
        is_pending = key in self._pending
        self._pending.setdefault(key, []).append(member)
        if not is_pending and key in self._known:
            self._end(key, self._known[key])
        elif not is_pending:
            self._unstarted.append(key)
        return True

    def _ask(self) -> bool:
        algorithm, n_freed, self._n_freed = self.algorithm, self._n_freed, 0
        # pymoo's algorithms take whatever is told first as their population.
        if self._ended and (algorithm.is_initialized or 2 * len(self._ended) >= self._first_batch_size):
            self._tell()
        if not algorithm.has_next():
            return False
        if getattr(algorithm, "fills_any_batch", False):
            width = self._evaluator.n_workers
            n = max(min(n_freed, width), width - len(self._pending), 1)
            batch = algorithm.ask(
                int(min(n, (self.budget or math.inf) - self._n_handed_out - self._n_unasked))
            )
        else:
            batch = algorithm.ask()
        if batch is not None:
            self._backlog.match(batch)
            self._batch.extend(batch)
        self._first_batch_size = self._first_batch_size or len(self._batch)
        return bool(self._batch)

    def _end(self, key: str, outcome: Outcome) -> None:
        self._known[key] = outcome
        self._n_freed += 1
        for member in self._pending.pop(key):
            self._evaluator._answer(member, outcome, self._problem)
            self._evaluator.n_eval += 1
            self._ended.append(member)

    def _tell(self) -> None:
        pop, self._ended = np.array(self._ended).view(Population), []
        if self._evaluator.callback:
            self._evaluator.callback(pop)
        if self.algorithm.start_time is None:  # a journal may hold the whole budget
            self.algorithm._initialize()
        getattr(self.algorithm, "take_results", self.algorithm.tell)(infills=pop)


@contextlib.contextmanager
def _bar(evaluator: DurableEvaluator, budget: int | None, is_shown: bool) -> Iterator[Callable[[], None]]:
    """Yield a function that brings the progress bar up to date. It is pymoo's kind of bar."""
    if not is_shown:
        yield lambda: None
        return
    is_live = True if "ipykernel" in sys.modules else None  # otherwise on a terminal, but not in a job's log
    with alive_bar(budget, file=sys.stdout, force_tty=is_live, enrich_print=False, receipt_text=True) as bar:
        if evaluator.n_eval and budget:
            bar(evaluator.n_eval, skipped=True)

        def show() -> None:
            if evaluator.n_eval > bar.current:
                bar.text(f"{evaluator.n_failed:,} failed")
                bar(evaluator.n_eval - bar.current)

        yield show
