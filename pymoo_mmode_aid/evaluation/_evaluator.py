"""A pymoo evaluator that answers from its journal, and records what it has to evaluate."""

import copy
import math
import os
import weakref
from collections import deque
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from .._checks import check_flag, check_integer, check_number, warn
from .._core.base import ArrayAlgorithm
from .._core.limits import evaluation_budget
from ._journal import checked_path
from ._model import Outcome, Request
from ._session import Session

# pymoo's algorithms sort NaN and inf wrongly. This is worse than any result, and its square is finite.
_PENALTY = 1e100
_LOST = "left out of a checkpoint"


class DurableEvaluator(Evaluator):
    """A pymoo evaluator for slow models, which writes each result to a journal as it arrives.

    Give it to `minimize` or to an algorithm as ``evaluator=``. To resume, run the same script again:
    known designs are answered from the journal, and count against the budget as they did before. An
    exception, a time-out or a crash costs one design, which is recorded and counts as the worst result.

    Parameters
    ----------
    path : str or Path
        The journal, an SQLite file that is made if there is none. A changed model needs a new one.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where to evaluate; by default in this process. A `ProcessPoolExecutor` supplies the number of
        processes, their start method and their initializer. It stays yours to shut down.
    timeout : float, optional
        The seconds that one evaluation may take. It is then ended, except on threads and on executors of
        other libraries than joblib and Dask. Without an executor, a time-out needs one child process.
    retry_failed : bool
        Whether to evaluate again, once, the designs that failed in earlier runs.
    patience : int
        The run stops with the traceback if this many first evaluations all raise, time out or crash.
        A resumed run does so only if they fail in a way that is new to the journal.
    **kwargs
        The options of pymoo's `Evaluator`.

    Attributes
    ----------
    n_eval, n_recalled, n_failed : int
        The number of designs answered in this run, how many of them from the journal, and how many failed.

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

    def __init__(
        self,
        path: str | os.PathLike[str],
        executor: Any = None,
        timeout: float | None = None,
        *,
        retry_failed: bool = False,
        patience: int = 10,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.path = checked_path(path)
        if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
            raise TypeError(
                "executor must be a concurrent.futures executor, such as ProcessPoolExecutor(8), "
                f"or a Dask Client, got {executor!r}."
            )
        self.executor = executor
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
        self._algorithm = weakref.ref(algorithm)
        self._worst = math.inf if isinstance(algorithm, ArrayAlgorithm) else _PENALTY
        self._expects_replay = True
        if algorithm.seed is None and isinstance(algorithm, ArrayAlgorithm):
            algorithm.seed = session.journal.seed
        elif algorithm.seed is None:
            warn(
                f"{type(algorithm).__name__} has no seed, so running it again would ask for other designs "
                "and not resume from the journal. Give minimize a seed, such as seed=1."
            )

    def _open(self, problem: Problem) -> Session:
        if self._session is None or self._session.problem is not problem:
            self.close()
            if self.executor == _LOST:
                raise RuntimeError(
                    "A checkpoint leaves out the executor. Set algorithm.evaluator.executor to a new one, "
                    "or to None, and call algorithm.run()."
                )
            self._session = Session(self.path, problem, self.executor, self.timeout, self.patience)
        return self._session

    def eval(self, problem: Problem, pop: Any, *args: Any, **kwargs: Any) -> Any:
        """Set the results on a population or an individual, and return it."""
        algorithm: Any = kwargs.get("algorithm")
        # pymoo's own algorithms do not call `begin`.
        is_new = algorithm is not None and not (self._algorithm and self._algorithm() is algorithm)
        if is_new and not algorithm.is_initialized and not isinstance(algorithm, ArrayAlgorithm):
            self.begin(algorithm, problem)
        self._n_answered = 0
        try:
            evaluated = super().eval(problem, pop, *args, **kwargs)
        except BaseException:
            self.n_eval += self._n_answered  # pymoo counts only whole batches
            self.close()
            raise
        if algorithm is not None and self.n_eval >= (evaluation_budget(algorithm.termination) or math.inf):
            self.close()
        return evaluated

    def _eval(self, problem: Problem, pop: Population, evaluate_values_of: list[str], **kwargs: Any) -> None:
        session = self._open(problem)
        waiting: dict[str, list[Individual]] = {}
        for member in pop:
            key = session.schema.key(member.X)
            if outcome := self._recall(session, key, evaluate_values_of):
                self._answer(member, outcome, problem)
                self.n_recalled += 1
            else:
                waiting.setdefault(key, []).append(member)
        if waiting and self._expects_replay:
            self._warn_of_unused(session, kwargs.get("algorithm"))

        keywords = kwargs if problem.requires_kwargs else {}
        queue = deque(waiting)
        while queue or session.running:
            while queue and len(session.running) < (session.backend.capacity or math.inf):
                key = queue.popleft()
                session.start(key, Request(waiting[key][0].X, evaluate_values_of, keywords))
            for key, outcome in session.collect():
                for member in waiting[key]:
                    self._answer(member, outcome, problem)

    def _answer(self, member: Individual, outcome: Outcome, problem: Problem) -> None:
        outcome.apply(member, problem, self._worst)
        self._n_answered += 1
        if outcome.status != "ok":
            self.n_failed += 1
            if self.n_failed == 1:
                warn(
                    f"An evaluation failed, at x = {member.X}: {outcome.cause}. It ranks last. This is "
                    "reported once per run; a journal lists every failure."
                )

    def _recall(self, session: Session, key: str, wanted: list[str]) -> Outcome | None:
        outcome, is_first_use = session.journal.find(key), key in session.unused
        session.unused.discard(key)
        if outcome is None:
            return None
        if outcome.status == "ok":
            return outcome if set(wanted) <= set(outcome.outputs or ()) else None
        return None if self.retry_failed and is_first_use else outcome

    def _warn_of_unused(self, session: Session, algorithm: Any) -> None:
        """A run that resumes has met every design of the journal before it needs a new one."""
        self._expects_replay = False
        seeds = getattr(getattr(algorithm, "initialization", algorithm), "sampling", None)
        if session.unused and not isinstance(seeds, Population):
            warn(
                f"This run leaves the path of the journal {self.path}, and may never use "
                f"{len(session.unused):,} of its evaluations. The seed, the budget or a setting differs, or "
                "failures are retried. To build on them all, give the algorithm "
                "sampling=read_result(path, problem).pop, or use minimize_async."
            )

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
        return vars(self) | {"executor": executor, "_session": None, "_algorithm": None}

    def __deepcopy__(self, memo: dict[int, Any]) -> "DurableEvaluator":
        twin: Any = type(self).__new__(type(self))
        memo[id(self)] = twin
        vars(twin).update(copy.deepcopy(self.__getstate__(), memo), executor=self.executor)
        return twin
