"""One run of a study, timed and scored. It touches no file, so it works on any machine of a cluster."""

import contextlib
import copy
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

from .._core.evaluator import evaluate
from .._numerics.sampling import spread_sample
from .._version import __version__
from ._designs import coded_space
from ._entries import AlgorithmEntry, ProblemEntry
from ._parameters import checksum
from ._scoring import N_CHECKPOINTS, Scorer, Solutions, usable
from ._store import Run

# A probe has one design of the first generation per hundred evaluations, and half as many of the result.
_PROBE_LIMITS = 20, 100


@functools.cache
def versions() -> dict[str, str]:
    """Return the versions of the packages that a result depends on."""
    others = {name: metadata.version(name) for name in ("pymoo", "numpy", "scipy", "moocore")}
    return {"pymoo_mmode_aid": __version__, **others}


def execute(algorithm: AlgorithmEntry, problem: ProblemEntry, seed: int, probe: bool) -> Run:
    """Return the finished run, or a record of what it raised. `probe` adds designs for later checks."""
    recorder = Recorder(problem)
    try:
        with seeded_globals(seed):
            recorder.run(algorithm, seed)
            run = _scored(recorder, _blank_record(algorithm, problem, seed))
    except (Exception, SystemExit) as error:
        return failed_run(algorithm, problem, seed, describe_error(error), traceback.format_exc())
    if algorithm.is_object:
        run.record["trace"] = trace_of(recorder.snapshots)
    if probe:
        with contextlib.suppress(Exception, SystemExit):  # the run stands, and its result can serve instead
            X = _probe(recorder)
            run.arrays |= {"probe_X": X, "probe_values": responses(problem, X)}
            run.record["probed"] = True
    return run


def failed_run(
    algorithm: AlgorithmEntry, problem: ProblemEntry, seed: int, error: str, where: str = ""
) -> Run:
    """Return the record of a run that raised, or took down its process."""
    failure = {"status": "failed", "error": error, "traceback": where, "n_points": 0, "curve": {}}
    nothing = {"X": np.empty((0, problem.settings["n_var"])), "F": np.empty((0, problem.settings["n_obj"]))}
    return Run(_blank_record(algorithm, problem, seed) | failure, nothing)


def describe_error(error: BaseException) -> str:
    """Return an error's kind and message, as text that any file can hold."""
    return f"{type(error).__name__}: {error}".encode(errors="backslashreplace").decode()


def _blank_record(algorithm: AlgorithmEntry, problem: ProblemEntry, seed: int) -> dict[str, Any]:
    return {
        "algorithm": algorithm.label,
        "problem": problem.label,
        "seed": seed,
        "versions": versions(),
        "pop_size": problem.settings["pop_size"],
        "n_eval": problem.settings["n_eval"],
        **dict.fromkeys(["error", "n_evaluated", "wall_time", "cpu_time", "igdx", "igdf", "cover_rate"]),
    }


def _scored(recorder: "Recorder", record: dict[str, Any]) -> Run:
    scorer, snapshots = _scorer(recorder.entry), recorder.snapshots
    X, F = snapshots[-1]
    measured = {
        "status": "ok" if len(X) else "infeasible",
        "pop_size": recorder.pop_size,
        "n_evaluated": recorder.n_evaluated[-1],
        "n_points": len(X),
        **dict(zip(("wall_time", "cpu_time"), recorder.times.tolist(), strict=True)),
        **scorer.final((X, F)),
        "curve": {"n_evaluated": recorder.n_evaluated, **scorer.curve(snapshots)},
    }
    arrays = {"X": X, "F": F}
    if not scorer.is_complete:  # the curve can be scored only once the pool is known
        arrays["curve_X"], arrays["curve_F"] = (np.vstack(part) for part in zip(*snapshots, strict=True))
        arrays["curve_sizes"] = np.array([len(X) for X, _ in snapshots])
    return Run(record | measured, arrays)


def trace_of(snapshots: list[Solutions]) -> list[str]:
    """Return a digest of each snapshot, in single precision because machines differ in the last bits."""
    with np.errstate(over="ignore"):
        return [checksum(np.hstack(snapshot).astype("<f4").tobytes()) for snapshot in snapshots]


def _probe(recorder: "Recorder") -> np.ndarray:
    """Return designs that the run has evaluated: the first span the space, and the last are its best."""
    size = int(np.clip(recorder.budget // 100, *_PROBE_LIMITS))
    parts = (recorder.first_designs, size), (recorder.last_designs, size // 2)
    designs = [part[i] for part, n in parts for i in spread_sample(len(part), n)]
    space = coded_space(recorder.entry.build())
    X = np.array(designs) if space is None else space.encode(designs)
    return X.astype(float) if X.dtype == object else X


def responses(entry: ProblemEntry, X: np.ndarray, seed: int = 0) -> np.ndarray:
    """Return the objectives and constraints of a new copy of the problem, in a way that can be repeated."""
    problem, caller = entry.build(), Algorithm(seed=seed)
    caller.problem, caller.n_iter, caller.random_state = problem, 1, np.random.default_rng(seed)
    designs = X.copy() if (space := coded_space(problem)) is None else space.decode(X.astype(float))
    with seeded_globals(seed):
        out = evaluate(problem, designs, ["F", "G", "H"], algorithm=caller)
    return np.column_stack([out[name] for name in "FGH" if out.get(name) is not None]).astype(float)


@functools.lru_cache(maxsize=64)
def _scorer(entry: ProblemEntry) -> Scorer:
    return Scorer.from_problem(entry.build(), entry.settings)


def _clocks() -> np.ndarray:
    """Return wall and CPU time. Studies in several threads must not count each other's."""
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


class Recorder(Callback):
    """Makes a run, and keeps the optimum of the first generation and of the first past each tenth of it."""

    def __init__(self, entry: ProblemEntry) -> None:
        super().__init__()
        self.entry, self.budget = entry, entry.settings["n_eval"]
        self.snapshots: list[Solutions] = []
        self.n_evaluated: list[int] = []
        self.first_designs: list[Any] = []
        self.times = np.zeros(2)

    def run(self, source: AlgorithmEntry, seed: int) -> None:
        """Run the algorithm. The last snapshot is its result."""
        problem, pop_size = self.entry.build(), self.entry.settings["pop_size"]
        algorithm = source.build(pop_size, problem)
        self._users_callback = algorithm.callback
        self.times -= _clocks()
        res = minimize(
            problem, algorithm, ("n_eval", self.budget), seed=seed, callback=self, copy_algorithm=False
        )
        self.times += _clocks()
        self.pop_size = int(getattr(algorithm, "pop_size", None) or pop_size)
        result = usable(res.X, res.F, res.CV if problem.has_constraints() else None, problem)
        self._keep(result, algorithm, N_CHECKPOINTS + 1)
        self.last_designs = _designs(algorithm.opt)

    def __call__(self, algorithm: Algorithm) -> None:
        if self._users_callback is not None:
            self._users_callback(algorithm)
        n_due = min(int(algorithm.evaluator.n_eval) * N_CHECKPOINTS // self.budget + 1, N_CHECKPOINTS)
        if n_due > len(self.snapshots):
            start = _clocks()
            self.first_designs = self.first_designs or _designs(algorithm.pop)
            self._keep(_optimum(algorithm), algorithm, n_due)
            self.times -= _clocks() - start

    def _keep(self, snapshot: Solutions, algorithm: Algorithm, n_due: int) -> None:
        self.n_evaluated += [int(algorithm.evaluator.n_eval)] * (n_due - len(self.snapshots))
        self.snapshots += [snapshot] * (n_due - len(self.snapshots))


def _designs(pop: Any) -> list[Any]:
    return [] if pop is None else [copy.copy(member.X) for member in pop]


def _optimum(algorithm: Any) -> Solutions:
    members, problem = [] if algorithm.opt is None else list(algorithm.opt), algorithm.problem
    CV = [member.CV for member in members] if problem.has_constraints() else None
    return usable([member.X for member in members], [member.F for member in members], CV, problem)
