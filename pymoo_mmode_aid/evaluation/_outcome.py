"""What came of an evaluation: what the workers return, and the journal stores."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pymoo.core.individual import Individual, calc_cv
from pymoo.core.problem import Problem

from .._core.evaluator import known_constraints

VALUES = ("F", "G", "H")
# An extra output with one of these names, such as "cv", stays in the journal: an individual cannot hold it.
_RESERVED = {"data", "config", "evaluated"} | {
    name for name, member in vars(Individual).items() if not getattr(member, "fset", None)
}
CAUSES = {
    "ok": "",
    "skipped": "A constraint is violated, and an objective is NaN, infinite or not set",
    "failed": "An objective or a constraint is NaN, infinite or not set",
}


@dataclass(frozen=True)
class Outcome:
    """The end of an evaluation. `outputs` holds only what JSON can, and is None if the model gave none."""

    status: str  # "ok", "skipped", "failed", "timeout" or "crashed"; "unstarted" is never recorded
    duration: float
    outputs: dict[str, Any] | None = None
    cause: str = ""
    traceback: str = ""
    worker: str = ""  # empty if it is not known
    # From another process: the new states of the model's generators that it has moved. It is not stored.
    drawn: Mapping[str, bytes] = field(default_factory=dict)

    @classmethod
    def timed_out(cls, seconds: float, worker: str = "") -> "Outcome":
        return cls("timeout", seconds, cause=f"No result within the time-out of {seconds:g} s", worker=worker)

    @property
    def has_failed(self) -> bool:
        """Whether the model left nothing to go by."""
        return self.status in ("failed", "timeout", "crashed")

    @property
    def is_feasible(self) -> bool:
        """Whether the model gave all its values, and they meet the constraints."""
        G, H = ((self.outputs or {}).get(name) for name in "GH")
        return self.status == "ok" and (not (G or H) or calc_cv(np.ravel(G or []), np.ravel(H or [])) <= 0)

    def apply(self, member: Individual, problem: Problem, worst: float = math.inf) -> None:
        """Set the outputs on `member`. A failure gets `worst` for every objective and constraint."""
        outputs = dict(self.outputs or {})
        if self.status != "ok":
            sizes = problem.n_obj, problem.n_ieq_constr, problem.n_eq_constr
            values = [[worst] * size for size in sizes]
            if self.status == "skipped":
                values[1:] = map(plain, known_constraints(outputs.get("G"), outputs.get("H")) or values[1:])
            outputs |= dict(zip(VALUES, values, strict=True))
        member.CV = None  # pymoo caches it
        for name, value in outputs.items():
            if name not in _RESERVED:
                member.set(name, as_array(value))
        member.evaluated.update(outputs)


UNSTARTED = Outcome("unstarted", 0.0)


def status_of(outputs: dict[str, Any]) -> str:
    """Return the status of an evaluation that gave these outputs."""
    try:
        F, G, H = (np.array(outputs.get(name, []), dtype=float) for name in VALUES)
    except (TypeError, ValueError):
        return "failed"
    if not np.isfinite(F).all():
        return "failed" if known_constraints(G, H) is None else "skipped"
    return "ok" if (math.inf > G).all() and np.isfinite(H).all() else "failed"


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
