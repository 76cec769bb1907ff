"""Whether users' problems and algorithms still behave as they did in their stored runs.

An edit can hide anywhere: in a property, another module or a data file. So no code is read. A problem
evaluates a few stored designs again, and an algorithm repeats a stored run.
"""

import contextlib
import functools
import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm

from .._numerics.sampling import spread_sample
from ..evaluation import Crash
from ._backends import Backend
from ._entries import AlgorithmEntry, ProblemEntry, named_problem
from ._scoring import Scorer
from ._store import Kind, Run, Store, StudyError, run_key
from ._worker import Recorder, describe_error, responses, seeded_globals, trace_of, versions

_TOLERANCE = 1e-9  # machines differ in the last bits
_SCORE_TOLERANCE = 1e-6
_REPLAY_SECONDS = 5
_N_FALLBACK_RUNS, _N_FALLBACK_ROWS = 5, 10

Check = tuple[tuple[Kind, str], Callable[[], str]]


def checks(
    store: Store,
    records: Sequence[dict[str, Any]],
    algorithms: Sequence[AlgorithmEntry],
    problems: Sequence[ProblemEntry],
) -> Iterator[Check]:
    """Yield a job for each of the user's objects that has results. Names are vouched for by the versions."""
    records = [record for record in records if record["status"] != "failed"]
    for problem in (entry for entry in problems if entry.is_object):
        if own := [record for record in records if record["problem"] == problem.label]:
            own.sort(key=lambda record: (not record.get("probed"), record["status"] != "ok"))
            runs = [store.load(*run_key(record)) for record in own[:_N_FALLBACK_RUNS]]
            yield ("problem", problem.label), functools.partial(_reported, _check_problem, problem, runs)

    at_hand = {label: named_problem(label, e["settings"]) for label, e in store.entries("problem").items()}
    at_hand |= {problem.label: problem for problem in problems}
    repeatable = [
        r for r in records if "trace" in r and r["versions"] == versions() and at_hand[r["problem"]]
    ]
    for algorithm in (entry for entry in algorithms if entry.is_object):
        if own := [record for record in repeatable if record["algorithm"] == algorithm.label]:
            # A run of one generation, or with nothing feasible, would show little.
            record = min(own, key=lambda r: (len(set(r["trace"])) <= 2, r["wall_time"]))
            job = functools.partial(_reported, _replay, algorithm, at_hand[record["problem"]], record)
            yield ("algorithm", algorithm.label), job


def refuse_changes(jobs: Sequence[Check], backend: Backend, store: Store) -> None:
    """Raise a StudyError if a check finds a difference."""
    findings = dict(backend(jobs))
    for (kind, label), _ in jobs:  # problems first: a changed one also changes the algorithms' runs
        if finding := findings[kind, label]:
            cause = f"its process {finding.ending}" if isinstance(finding, Crash) else finding
            raise StudyError(
                f"The {kind} {label!r} does not behave as in its runs in {store.directory}: "
                f"{cause}. If it was edited, restore it, "
                "or use another label or directory. If it is unchanged but noisy, or on another kind of "
                "machine, go on with verify=False (--no-verify)."
            )


def _reported(check: Callable[..., str], *arguments: Any) -> str:
    try:
        return check(*arguments)
    except (Exception, SystemExit) as error:
        return f"it now raises {describe_error(error)}"


def _check_problem(entry: ProblemEntry, runs: list[Run]) -> str:
    first = runs[0]
    if probed := "probe_X" in first.arrays:
        X, before = first.arrays["probe_X"], first.arrays["probe_values"]
    else:
        X, before = _results_as_probe(entry, runs)
    if len(X):
        now = responses(entry, X)
        if not probed:  # of the constraints, a result shows only that they were met
            now = _with_violation(now, entry.settings["n_obj"], entry.build().n_ieq_constr)
        if (different := _differ(before, now)).any():
            again = responses(entry, X, seed=0 if probed else 1)[:, : entry.settings["n_obj"]]
            if _differ(now[:, : again.shape[1]], again).any():
                return "it gives other values each time, so an edit cannot be ruled out"
            row, column = np.argwhere(different)[0]
            output = f"objective {column + 1}" if column < again.shape[1] else "a constraint"
            return (
                f"{different.any(axis=1).sum()} of {len(X)} stored designs give other values; for one, "
                f"{output} was {before[row, column]:.10g} and is now {now[row, column]:.10g}"
            )
    scores = Scorer.from_problem(entry.build(), entry.settings).final((first.arrays["X"], first.arrays["F"]))
    for name, part in (("igdx", "set"), ("igdf", "front")):
        if not math.isclose(scores.get(name) or 0, first.record[name] or 0, rel_tol=_SCORE_TOLERANCE):
            return f"its Pareto {part} has changed, so that a stored run gets another {name.upper()}"
    return ""


def _results_as_probe(entry: ProblemEntry, runs: list[Run]) -> tuple[np.ndarray, np.ndarray]:
    """Return some rows of the results, with their objectives and no violation."""
    X, F = (
        np.vstack([run.arrays[name][spread_sample(len(run.arrays[name]), _N_FALLBACK_ROWS)] for run in runs])
        for name in ("X", "F")
    )
    if (vtype := entry.build().vtype) is not float and (np.rint(X) == X).all():  # results are kept as floats
        X = X.astype(bool if vtype is bool else int)
    return X, np.column_stack([F, np.zeros(len(F))])


def _with_violation(values: np.ndarray, n_obj: int, n_inequalities: int) -> np.ndarray:
    violation = values[:, n_obj : n_obj + n_inequalities].max(axis=1, initial=0.0)
    return np.column_stack([values[:, :n_obj], np.where(violation <= _TOLERANCE, 0.0, violation)])


def _differ(before: np.ndarray, now: np.ndarray) -> np.ndarray:
    """Compare to within rounding error, which for a value near 0 goes by the others of its column."""
    typical = np.median(np.where(np.isfinite(before), abs(before), 0.0), axis=0)
    return ~np.isclose(now, before, rtol=_TOLERANCE, atol=_TOLERANCE * typical, equal_nan=True)


class _Enough(BaseException):
    """Ends a replay early, through whatever the algorithm catches."""


class _Replay(Recorder):
    """Stops the run when it leaves the stored course, or has followed it for long enough."""

    def __init__(self, entry: ProblemEntry, trace: list[str]) -> None:
        super().__init__(entry)
        self._trace, self._deadline = trace, time.monotonic() + _REPLAY_SECONDS

    def __call__(self, algorithm: Algorithm) -> None:
        super().__call__(algorithm)
        if self.has_strayed() or (time.monotonic() > self._deadline and len(set(self.n_evaluated)) > 1):
            raise _Enough

    def has_strayed(self) -> bool:
        """Return whether a snapshot so far differs from the stored one."""
        return trace_of(self.snapshots) != self._trace[: len(self.snapshots)]


def _replay(algorithm: AlgorithmEntry, problem: ProblemEntry, record: dict[str, Any]) -> str:
    replay = _Replay(problem, record["trace"])
    with contextlib.suppress(_Enough), seeded_globals(record["seed"]):
        replay.run(algorithm, record["seed"])
    if replay.has_strayed():
        return f"its run on {problem.label!r} with seed {record['seed']} takes another course"
    return ""
