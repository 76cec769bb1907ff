"""One evaluation of the user's model, wherever it is made."""

import os
import socket
import threading
import time
import traceback
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from ..._core.evaluator import evaluate as evaluate_batch
from .._outcome import CAUSES, UNSTARTED, Outcome, plain, status_of
from ._randomness import Generators, States

# Among a request's suspects, this stands for whichever worker gets it.
ANY_WORKER = "*"


@dataclass(frozen=True)
class Request:
    """A design to evaluate, the outputs that are wanted, and the keywords for `Problem.evaluate`.

    Few executors let a task choose its worker. So a worker that is to be checked is named in `suspects`
    of every request, and evaluates `control` in place of the first design that reaches it.
    """

    design: Any
    wanted: Sequence[str]
    keywords: dict[str, Any]
    note: Callable[[Outcome], None] | None = None  # gets the outcome at once, if the model gave outputs
    deadline: float | None = None  # the `time.time()` from which it is not to start
    suspects: Collection[str] = ()
    control: Any = None
    states: States = field(default_factory=dict)  # for the model's generators, if they are copies

    def checks(self, worker: str) -> bool:
        """Return whether this worker evaluates the control."""
        return worker in self.suspects or ANY_WORKER in self.suspects


def evaluate(problem: Problem, request: Request, worker: str | None = None) -> Outcome:
    """Evaluate one design, as a batch of one. Only Ctrl-C gets past as an exception."""
    if request.deadline is not None and time.time() >= request.deadline:
        return UNSTARTED
    if worker is None:
        worker = f"{threading.current_thread().name} of process {os.getpid()} on {socket.gethostname()}"
    if request.checks(worker):
        request = replace(request, design=request.control, note=None)
    if request.design is None:  # it was only looking for a suspect
        return UNSTARTED
    outcome = _outcome(problem, request, worker)
    if request.note is not None and outcome.outputs is not None:
        request.note(outcome)
    return outcome


def evaluate_copy(problem: Problem, generators: Generators, request: Request, worker: str | None) -> Outcome:
    """Evaluate in a process that has a copy of the problem, and report on its generators."""
    generators.set(request.states)
    fresh = {name for name, state in request.states.items() if state is None}
    before = generators.states({*generators.own, *request.states} - fresh)
    return replace(evaluate(problem, request, worker), drawn=generators.moved(before))


def _outcome(problem: Problem, request: Request, worker: str) -> Outcome:
    X = np.array([request.design])
    start = time.perf_counter()
    try:
        out = evaluate_batch(problem, X, list(request.wanted), **request.keywords)
    except (Exception, SystemExit) as error:
        cause, trace = _storable(f"{type(error).__name__}: {error}"), _storable(traceback.format_exc())
        return Outcome("failed", time.perf_counter() - start, None, cause, trace, worker)
    duration = time.perf_counter() - start
    outputs = {
        str(name): plain(value[0] if np.shape(value)[:1] == (1,) else value) for name, value in out.items()
    }
    status = status_of(outputs)
    return Outcome(status, duration, outputs, CAUSES[status], worker=worker)


def _storable(text: str) -> str:
    """Escape what UTF-8 cannot hold, as in the name of a file that is in another encoding."""
    return text.encode(errors="backslashreplace").decode()
