"""Measure DurableEvaluator and minimize_async: under kills, faults and changes, how busy, and at what cost.

python benchmarks/slow_simulators.py kills | faults | outages | plans | busy | wide | cost.
It needs Linux or macOS. `wide` takes the folder of the trial's models as --trial.
"""

import argparse
import contextlib
import importlib
import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
import warnings
import zlib
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from scipy.spatial import cKDTree
from scipy.stats import gmean

from pymoo_mmode_aid import IGDX, MMODEAIDPlus, find_subsets, get_problem
from pymoo_mmode_aid.evaluation import DurableEvaluator, minimize_async, read_journal

FORK = multiprocessing.get_context("fork")
MODES = {"batch": minimize, "asynchronous": minimize_async}
MEDIAN_SECONDS = 0.2
# Less than a script's imports take. A fork restarts so soon that the killed run's workers may still finish.
RESTART_SECONDS = 0.5


class Slow(Problem):
    """A benchmark problem that first lets `behave` act on each design."""

    def __init__(self, name: str, behave: Callable[[np.ndarray], None], scale: float = 1) -> None:
        self._inner, self._behave = get_problem(name), behave
        inner = self._inner
        super().__init__(n_var=inner.n_var, n_obj=inner.n_obj, xl=scale * inner.xl, xu=scale * inner.xu)

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self._inner.evaluate(X)
        self._behave(X[0])


def luck(x: np.ndarray) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(x.tobytes()))


def solve(problem: Problem, n_eval: int, seed: int, evaluator: Any = None, mode: str = "batch") -> Any:
    options = {"evaluator": evaluator} if evaluator else {}
    return MODES[mode](problem, MMODEAIDPlus(), ("n_eval", n_eval), seed=seed, progress=False, **options)


def kills(folder: Path, seeds: range) -> None:
    """Kill a run of 600 evaluations of 0.1 s each, 20 times. The model logs each design as it returns."""
    for n_workers, mode in [(0, "batch"), (4, "batch"), (4, "asynchronous")]:
        for seed in seeds:
            print(
                f"{n_workers or 'no'} workers, {mode}, seed {seed}:",
                killed_run(folder, n_workers, mode, seed),
            )


def killed_run(folder: Path, n_workers: int, mode: str, seed: int) -> str:
    path = folder / f"{n_workers}{mode}{seed}.db"
    (log := path.with_suffix(".log")).touch()

    def behave(x: np.ndarray) -> None:
        time.sleep(luck(x).uniform(0.05, 0.15))
        with log.open("a") as file:
            file.write(f"{x.tolist()}\n")

    def run() -> Any:
        evaluator = DurableEvaluator(path, workers=n_workers or None)
        return solve(Slow("SYM_PART_simple", behave), 600, seed, evaluator, mode)

    n_killed = 0
    for pause in np.random.default_rng(seed).uniform(0, 5 / max(n_workers, 1), 20):
        (process := FORK.Process(target=run)).start()
        process.join(pause)
        process.kill()
        process.join()
        time.sleep(RESTART_SECONDS)
        n_killed += process.exitcode == -signal.SIGKILL
    res = run()
    if mode == "batch":
        evaluator = DurableEvaluator(path.with_suffix(".whole"), workers=n_workers or None)
        undisturbed = solve(get_problem("SYM_PART_simple"), 600, seed, evaluator)
        same = f"res.X as undisturbed: {np.array_equal(res.X, undisturbed.X)}"
    else:
        same = f"res.X as retraced: {np.array_equal(res.X, run().X)}"
    finished = log.read_text().splitlines()
    recorded = {str(x) for x in read_journal(path)[["x1", "x2"]].to_numpy().tolist()}
    repeated, lost = len(finished) - len(set(finished)), len(set(finished) - recorded)
    return f"{n_killed} kills, {len(recorded)} recorded, {repeated} repeated, {lost} lost, {same}"


def misbehave(x: np.ndarray) -> None:
    draw = luck(x).random()
    if draw < 0.10:
        raise ArithmeticError("the solver diverged")
    if draw < 0.12:
        time.sleep(3600)
    if draw < 0.13:
        os.kill(os.getpid(), signal.SIGKILL)


def faults(folder: Path, seeds: range) -> None:
    """The model raises on 10 % of designs, hangs on 2 % and kills its process on 1 %."""
    from distributed import Client, LocalCluster

    for seed in seeds:
        for mode in MODES:
            print(f"4 processes, {mode}, seed {seed}:", end=" ")
            faulty_run(folder / f"{mode}{seed}.db", ProcessPoolExecutor(4, FORK), mode, seed)
    options = {"n_workers": 3, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    for seed in seeds:
        with LocalCluster(**options, silence_logs=50) as cluster, Client(cluster) as client:
            victim = next(iter(client.run(os.getpid).values()))
            threading.Timer(20, os.kill, (victim, signal.SIGKILL)).start()
            print(f"Dask, 3 workers, asynchronous, seed {seed}:", end=" ")
            faulty_run(folder / f"dask{seed}.db", client, "asynchronous", seed)
            print("A worker was lost on the way:", victim not in client.run(os.getpid).values())


def faulty_run(path: Path, executor: Any, mode: str, seed: int) -> None:
    res = solve(Slow("SYM_PART_simple", misbehave), 2000, seed, DurableEvaluator(path, executor, 1), mode)
    table = read_journal(path)
    draws = [luck(x).random() for x in table[["x1", "x2"]].to_numpy()]
    deserved = np.array(["failed", "timeout", "crashed", "ok"])[np.digitize(draws, [0.10, 0.12, 0.13])]
    # The families are the segments |x1 - 10 i| <= 1, x2 = 10 j.
    tiles = np.rint(res.X / 10)
    near = (np.abs(res.X - 10 * tiles) <= [1.2, 0.5]).all(axis=1)
    print(
        f"{len(np.unique(tiles[near], axis=0))} of 9 families ({len(find_subsets(res))} by find_subsets),",
        f"{dict(Counter(table.status))}, {(deserved != table.status).sum()} with a wrong status",
        flush=True,
    )


def outages(folder: Path, seeds: range) -> None:
    """Runs of 600 evaluations of 10 ms, in which failures take no time. Wasted are all calls beyond 600."""
    igdx = IGDX.from_problem(get_problem("SYM_PART_simple"))
    for n_workers, mode in [(0, "batch"), (4, "batch"), (4, "asynchronous")]:
        undisturbed = gmean([igdx(disturbed_run(folder, n_workers, mode, s, None)[0].X) for s in seeds])
        for trouble in ["all workers", "one worker", "70 % of the box"]:
            if n_workers or trouble != "one worker":
                runs = [disturbed_run(folder, n_workers, mode, seed, trouble) for seed in seeds]
                results, wasted, n_stops, n_failed = zip(*runs, strict=True)
                ratio = gmean([igdx(res.X) for res in results]) / undisturbed
                print(
                    f"{n_workers or 'no'} workers, {mode}, failing on {trouble}: {sum(n_stops)} stops,",
                    f"at most {max(wasted)} calls wasted and {max(n_failed)} designs blamed",
                    "" if "box" in trouble else f"(IGDX {ratio:.2f} x undisturbed)",
                    flush=True,
                )


def disturbed_run(folder: Path, n_workers: int, mode: str, seed: int, trouble: str | None) -> tuple[Any, ...]:
    """Run until the trouble stops it, and again once it is over. An outage begins at call 60."""
    n_calls, broken, n_stops = FORK.Value("i", 0), FORK.Value("i", 0), 0

    def behave(x: np.ndarray) -> None:
        with n_calls.get_lock():
            n_calls.value += 1
            if is_down := n_calls.value >= 60 and not n_stops:
                broken.value = broken.value or os.getpid()
        if is_down and (
            trouble == "all workers" or (trouble == "one worker" and broken.value == os.getpid())
        ):
            raise ConnectionError("the licence server is down")
        if trouble == "70 % of the box" and x[0] % 1 < 0.7:
            raise ArithmeticError("the solver diverged")
        time.sleep(0.01)

    (path := folder / "run.db").unlink(missing_ok=True)
    for n_stops in range(2):  # noqa: B007 (`behave` reads it)
        with contextlib.suppress(RuntimeError):
            evaluator = DurableEvaluator(path, workers=n_workers or None)
            res = solve(Slow("SYM_PART_simple", behave), 600, seed, evaluator, mode)
            break
    return res, n_calls.value - 600, n_stops, int((read_journal(path).status != "ok").sum())


def plans(folder: Path, seeds: range) -> None:
    """After a run of 450 evaluations, the same script with a budget of 600 and one more change."""
    spawn, changes = multiprocessing.get_context("spawn"), {"nothing else": (0, 1), "another seed": (100, 1)}
    changes |= {"wider bounds": (0, 1.25), "narrower bounds": (0, 0.75), "another BLAS kernel": (0, 1)}
    # OpenBLAS reads the variable as it loads, and only on x86 processors.
    with mock.patch.dict(os.environ, OPENBLAS_CORETYPE="Nehalem"):
        other_kernel = ProcessPoolExecutor(1, spawn)
        other_kernel.submit(int).result()
    for mode in MODES:
        counts = {change: np.zeros(4, dtype=int) for change in changes}
        for seed in seeds:
            (first := folder / "first.db").unlink(missing_ok=True)
            earlier = planned_run(first, mode, 450, seed, 1)[0]
            for change, (shift, scale) in changes.items():
                plan = shutil.copy(first, folder / "second.db"), mode, 600, seed + shift, scale
                run = (
                    other_kernel.submit(planned_run, *plan).result()
                    if "BLAS" in change
                    else planned_run(*plan)
                )
                inside = earlier[(np.abs(earlier) <= 20 * scale).all(axis=1)]
                repeated = cKDTree(earlier).query(run[0])[0] < 1e-11
                counts[change] += (
                    len(run[0]),
                    repeated.sum(),
                    len(inside),
                    np.sum(cKDTree(run[1]).query(inside)[0] == 0),
                )
        for change, (n_paid, n_repeated, n_inside, n_used) in counts.items():
            print(f"{mode}, {change}: {n_paid} paid, {n_repeated} repeated, {n_used} of {n_inside} used")
    other_kernel.shutdown()


def planned_run(path: Path, mode: str, n_eval: int, seed: int, scale: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the designs that were paid for, and those that the algorithm was told."""
    paid, told = [], []
    options = {"evaluator": DurableEvaluator(path), "seed": seed, "progress": False}
    options["callback"] = lambda algorithm: told.extend(algorithm.off.get("X"))
    MODES[mode](Slow("SYM_PART_simple", paid.append, scale), MMODEAIDPlus(), ("n_eval", n_eval), **options)
    return np.array(paid), np.array(told)


def duration(x: np.ndarray) -> float:
    return MEDIAN_SECONDS * luck(x).lognormal(0, 1)


def busy(folder: Path, seeds: range) -> None:
    """16 processes sleep for log-normal times. Busy is the time slept, over 16 times the whole run's."""
    problem = Slow("SYM_PART_simple", lambda x: time.sleep(duration(x)))
    igdx = IGDX.from_problem(problem._inner)
    serial = gmean([igdx(solve(problem._inner, 3000, seed).X) for seed in seeds])
    for mode in reversed(MODES):
        shares, scores = [], []
        for seed in seeds:
            path, start = folder / f"{mode}{seed}.db", time.perf_counter()
            res = solve(problem, 3000, seed, DurableEvaluator(path, workers=16), mode)
            elapsed = time.perf_counter() - start
            shares.append(sum(map(duration, read_journal(path)[["x1", "x2"]].to_numpy())) / (16 * elapsed))
            scores.append(igdx(res.X))
        print(f"{mode}: {np.mean(shares):.1%} busy, IGDX {gmean(scores) / serial:.2f} x serial", flush=True)


class Sleepy(Problem):
    """A problem whose evaluations each sleep for 0.2 to 0.6 s."""

    def __init__(self, inner: Problem) -> None:
        sizes = {name: getattr(inner, name) for name in ("n_var", "n_obj", "n_ieq_constr", "xl", "xu")}
        super().__init__(**sizes)
        self._inner = inner

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out.update(self._inner.evaluate(X, return_as_dictionary=True), began=[time.time()])
        out["slept"] = [seconds := np.random.default_rng(zlib.crc32(X.tobytes())).uniform(0.2, 0.6)]
        time.sleep(seconds)


def wide(folder: Path, seeds: range, trial: Path, dask_threads: int) -> None:
    """4,000 evaluations of the trial's lenses6_few with `minimize_async`, by the real clock.

    Busy is the time slept over the workers' time: in the whole call, and from the first evaluation's start.
    """
    from distributed import Client, LocalCluster

    sys.path.append(str(trial))
    scoring, name = importlib.import_module("run"), "lenses6_few"
    os.environ["PYTHONPATH"] = os.pathsep.join([os.environ.get("PYTHONPATH", ""), str(trial)])  # for Dask

    def measure(label: str, executor: Any, n_workers: int) -> None:
        for seed in seeds:
            path, start, cpu = folder / f"{label}{seed}.db", time.time(), time.process_time()
            problem = Sleepy(scoring.MODELS[name].problem(seed))
            res = solve(problem, 4000, seed, DurableEvaluator(path, executor), "asynchronous")
            end, cpu, table = time.time(), time.process_time() - cpu, read_journal(path)
            work = table.slept.sum() / n_workers
            offered = scoring.reached(name, np.vstack([res.X, *(family.X for family in find_subsets(res))]))
            print(
                f"{n_workers} {label}, seed {seed}: {work / (end - start):.1%} busy in {end - start:.1f} s,",
                f"{work / (end - table.began.min()):.1%} from the first start; offers {offered.mean():.2f};",
                f"{cpu:.1f} s of CPU time in the script",
                flush=True,
            )

    with ThreadPoolExecutor(64) as pool:
        measure("threads", pool, 64)
    if dask_threads:
        options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
        cluster = LocalCluster(n_workers=1, threads_per_worker=dask_threads, memory_limit=0, **options)
        with cluster, Client(cluster) as client:
            measure("threads of Dask", client, dask_threads)


def cost(folder: Path, seeds: range) -> None:
    """Milliseconds per evaluation beyond pymoo's evaluator: medians of blocks, with the sizes in turn."""
    problem, rng = get_problem("MMF1"), np.random.default_rng(seeds[0])

    def timed(evaluator: Evaluator, n: int) -> np.ndarray:
        pop = Population.new(X=rng.uniform(problem.xl, problem.xu, (n, 2)))
        start = np.array([time.process_time(), time.perf_counter()])
        evaluator.eval(problem, pop)
        return 1000 * ([time.process_time(), time.perf_counter()] - start) / n

    evaluators = {size: DurableEvaluator(folder / f"{size}.db") for size in (10_000, 100_000)}
    for size, evaluator in evaluators.items():
        for _ in range(size // 1000):
            timed(evaluator, 1000)
    for label, seconds, n in [("quick model", np.inf, 100), ("slow model, waiting for the disk", 0, 20)]:
        with mock.patch("pymoo_mmode_aid.evaluation._journal._file._SYNC_FROM_SECONDS", seconds):
            blocks = [[timed(e, n) - timed(Evaluator(), n) for e in evaluators.values()] for _ in range(21)]
        for size, (cpu, wall) in zip(evaluators, np.median(blocks, axis=0), strict=True):
            print(f"{size:,} rows, {label}: {cpu:.2f} ms of CPU time, {wall:.2f} ms on the clock")


def main() -> None:
    parts = {part.__name__: part for part in (kills, faults, outages, plans, busy, wide, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seeds", type=int, default=3, help="number of seeds (default: %(default)s)")
    parser.add_argument("--trial", type=Path, help="for wide: the folder with run.py and models.py")
    parser.add_argument("--dask-threads", type=int, default=16, help="for wide (default: %(default)s)")
    arguments = parser.parse_args()
    if arguments.part == "wide" and arguments.trial is None:
        parser.error("wide needs --trial")
    extra = (arguments.trial.resolve(), arguments.dask_threads) if arguments.part == "wide" else ()
    warnings.filterwarnings("ignore", "An evaluation|The run stops|The model has changed")
    multiprocessing.set_start_method("fork")
    with tempfile.TemporaryDirectory() as folder:
        parts[arguments.part](Path(folder), range(1, arguments.seeds + 1), *extra)


if __name__ == "__main__":
    main()
