"""One evaluation of the user's model, and what came of it."""

import contextlib
import math
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from .._core.evaluator import evaluate as evaluate_batch

VALUES = ("F", "G", "H")
# An extra output with one of these names, such as "cv", stays in the journal: an individual cannot hold it.
_RESERVED = {"data", "config", "evaluated"} | {
    name for name, member in vars(Individual).items() if not getattr(member, "fset", None)
}


@dataclass(frozen=True)
class Outcome:
    """The end of an evaluation. `outputs` holds only what JSON can, and is None if the model gave none."""

    status: str  # "ok", "failed", "timeout" or "crashed"
    duration: float
    outputs: dict[str, Any] | None = None
    cause: str = ""
    traceback: str = ""

    @classmethod
    def timed_out(cls, seconds: float) -> "Outcome":
        return cls("timeout", seconds, cause=f"No result within the time-out of {seconds:g} s")

    def apply(self, member: Individual, problem: Problem, worst: float = math.inf) -> None:
        """Set the outputs on `member`. A failure gets `worst` for every objective and constraint."""
        outputs = dict(self.outputs or {})
        if self.status != "ok":
            sizes = problem.n_obj, problem.n_ieq_constr, problem.n_eq_constr
            outputs |= {name: [worst] * size for name, size in zip(VALUES, sizes, strict=True)}
        member.CV = None  # pymoo caches it
        for name, value in outputs.items():
            if name not in _RESERVED:
                member.set(name, as_array(value))
        member.evaluated.update(outputs)


@dataclass(frozen=True)
class Request:
    """A design to evaluate, the outputs that are wanted, and the keywords for `Problem.evaluate`."""

    design: Any
    wanted: Sequence[str]
    keywords: dict[str, Any]
    note: Callable[[Outcome], None] | None = None  # gets the outcome at once, if the model gave outputs


def evaluate(problem: Problem, request: Request, noting: Any = None) -> Outcome:
    """Evaluate one design, as a batch of one. Only Ctrl-C gets past as an exception.

    `noting` is a lock to hold while the outcome is noted.
    """
    outcome = _outcome(problem, request)
    if request.note is not None and outcome.outputs is not None:
        with noting or contextlib.nullcontext():
            request.note(outcome)
    return outcome


def _outcome(problem: Problem, request: Request) -> Outcome:
    X = np.array([request.design])
    start = time.perf_counter()
    try:
        out = evaluate_batch(problem, X, list(request.wanted), **request.keywords)
    except (Exception, SystemExit) as error:
        cause = _storable(f"{type(error).__name__}: {error}")
        return Outcome("failed", time.perf_counter() - start, None, cause, _storable(traceback.format_exc()))
    duration = time.perf_counter() - start
    outputs = {
        str(name): plain(value[0] if np.shape(value)[:1] == (1,) else value) for name, value in out.items()
    }
    if _are_usable(outputs):
        return Outcome("ok", duration, outputs)
    return Outcome("failed", duration, outputs, "An objective or a constraint is NaN, infinite or not set")


def _are_usable(outputs: dict[str, Any]) -> bool:
    try:
        F, G, H = (np.array(outputs.get(name, []), dtype=float) for name in VALUES)
    except (TypeError, ValueError):
        return False
    return bool(np.isfinite(F).all() and (math.inf > G).all() and np.isfinite(H).all())


def _storable(text: str) -> str:
    """Escape what UTF-8 cannot hold, as in the name of a file that is in another encoding."""
    return text.encode(errors="backslashreplace").decode()


def plain(value: Any) -> Any:
    """Return `value` as numbers, text, lists and dicts. Any other object becomes its text."""
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind in "biuf":
            return (value.astype(float) if value.dtype.kind == "f" else value).tolist()
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value if value is None or type(value) in (bool, int, float, str) else str(value)


def as_array(value: Any) -> Any:
    """Return a stored output as pymoo holds it: a list as an array, unless it is ragged."""
    try:
        return np.array(value) if isinstance(value, list) else value
    except ValueError:
        return value
