"""One run of a study, timed and scored. It touches no file, so it works on any machine of a cluster."""

import contextlib
import functools
import random
import threading
import time
import traceback
from collections.abc import Iterator
from importlib import metadata
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.callback import Callback
from pymoo.optimize import minimize

from .._version import __version__
from ._entries import AlgorithmEntry, ProblemEntry
from ._scoring import N_CHECKPOINTS, Scorer, Solutions, usable
from ._store import Run


@functools.cache
def versions() -> dict[str, str]:
    """Return the versions of the packages that a result depends on."""
    others = {name: metadata.version(name) for name in ("pymoo", "numpy", "scipy", "moocore")}
    return {"pymoo_mmode_aid": __version__, **others}


def execute(algorithm: AlgorithmEntry, problem: ProblemEntry, seed: int) -> Run:
    """Return the finished run, or a record of what it raised."""
    settings = problem.settings
    record = {
        "algorithm": algorithm.label,
        "problem": problem.label,
        "seed": seed,
        "versions": versions(),
        "pop_size": settings["pop_size"],
        "n_eval": settings["n_eval"],
        **dict.fromkeys(["error", "n_evaluated", "wall_time", "cpu_time", "igdx", "igdf", "cover_rate"]),
    }
    try:
        with seeded_globals(seed):
            measured, arrays = _measure(algorithm, problem, seed)
    except (Exception, SystemExit) as error:
        failure = {
            "status": "failed",
            "error": f"{type(error).__name__}: {error}",
            "traceback": traceback.format_exc(),
            "n_points": 0,
            "curve": {},
        }
        nothing = {"X": np.empty((0, settings["n_var"])), "F": np.empty((0, settings["n_obj"]))}
        return Run(record | failure, nothing)
    return Run(record | measured, arrays)


def _measure(
    algorithm_entry: AlgorithmEntry, entry: ProblemEntry, seed: int
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    pop_size, budget = entry.settings["pop_size"], entry.settings["n_eval"]
    problem, algorithm = entry.build(), algorithm_entry.build(pop_size)
    recorder = _Recorder(budget, algorithm.callback)
    start = _clocks()
    res = minimize(problem, algorithm, ("n_eval", budget), seed=seed, callback=recorder, copy_algorithm=False)
    wall_time, cpu_time = (_clocks() - start - recorder.overhead).tolist()

    result = usable(res.X, res.F, res.CV if problem.has_constraints() else None, problem)
    n_evaluated = int(algorithm.evaluator.n_eval)
    n_left = N_CHECKPOINTS + 1 - len(recorder.snapshots)
    snapshots = recorder.snapshots + [result] * n_left
    scorer = _scorer(entry)
    measured = {
        "status": "ok" if len(result[0]) else "infeasible",
        "pop_size": int(getattr(algorithm, "pop_size", None) or pop_size),
        "n_evaluated": n_evaluated,
        "n_points": len(result[0]),
        "wall_time": wall_time,
        "cpu_time": cpu_time,
        **scorer.final(result),
        "curve": {"n_evaluated": recorder.n_evaluated + [n_evaluated] * n_left, **scorer.curve(snapshots)},
    }
    arrays = {"X": result[0], "F": result[1]}
    if not scorer.is_complete:  # the curve can be scored only once the pool is known
        arrays["curve_X"], arrays["curve_F"] = (np.vstack(part) for part in zip(*snapshots, strict=True))
        arrays["curve_sizes"] = np.array([len(X) for X, _ in snapshots])
    return measured, arrays


@functools.lru_cache(maxsize=64)
def _scorer(entry: ProblemEntry) -> Scorer:
    return Scorer.from_problem(entry.build(), entry.settings)


def _clocks() -> np.ndarray:
    """Return wall and CPU time. Runs in threads, as under Dask, must not count each other's."""
    alone = threading.current_thread() is threading.main_thread()
    return np.array([time.perf_counter(), time.process_time() if alone else time.thread_time()])


@contextlib.contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Seed the global generators, which users' own operators and problems often draw from."""
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002


class _Recorder(Callback):
    """Keeps the optimum of the first generation and of the first one past each tenth of the budget."""

    def __init__(self, budget: int, users_callback: Any) -> None:
        super().__init__()
        self.budget = budget
        self.users_callback = users_callback
        self.snapshots: list[Solutions] = []
        self.n_evaluated: list[int] = []
        self.overhead = np.zeros(2)

    def __call__(self, algorithm: Algorithm) -> None:
        if self.users_callback is not None:
            self.users_callback(algorithm)
        n_evaluated = int(algorithm.evaluator.n_eval)
        n_due = min(n_evaluated * N_CHECKPOINTS // self.budget + 1, N_CHECKPOINTS) - len(self.snapshots)
        if n_due > 0:
            start = _clocks()
            self.snapshots += [_optimum(algorithm)] * n_due
            self.n_evaluated += [n_evaluated] * n_due
            self.overhead += _clocks() - start


def _optimum(algorithm: Any) -> Solutions:
    members, problem = [] if algorithm.opt is None else list(algorithm.opt), algorithm.problem
    CV = [member.CV for member in members] if problem.has_constraints() else None
    return usable([member.X for member in members], [member.F for member in members], CV, problem)
