"""Measure DurableEvaluator and minimize_async: under kills, under faults, how busy, and at what cost.

python benchmarks/slow_simulators.py kills | faults | busy | simulated | cost. It needs Linux or macOS.
"""

import argparse
import heapq
import multiprocessing
import os
import signal
import tempfile
import threading
import time
import warnings
import zlib
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from scipy.stats import gmean

from pymoo_mmode_aid import IGDX, MMODEAIDPlus, find_subsets, get_problem
from pymoo_mmode_aid.evaluation import DurableEvaluator, minimize_async, read_journal

FORK = multiprocessing.get_context("fork")
MODES = {"batch": minimize, "asynchronous": minimize_async}
PROBLEMS = ["SYM_PART_simple", "SYM_PART_rotated", "MMF1", "MMF4", "MMF14", "Omni_test"]
MEDIAN_SECONDS = 0.2
# Less than a script's imports take. A fork restarts so soon that the killed run's workers may still finish.
RESTART_SECONDS = 0.5


class Slow(Problem):
    """A benchmark problem that first lets `behave` act on each design."""

    def __init__(self, name: str, behave: Callable[[np.ndarray], None]) -> None:
        self._inner, self._behave = get_problem(name), behave
        inner = self._inner
        super().__init__(n_var=inner.n_var, n_obj=inner.n_obj, xl=inner.xl, xu=inner.xu)

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self._inner.evaluate(X)
        self._behave(X[0])


def luck(x: np.ndarray) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(x.tobytes()))


def solve(problem: Problem, n_eval: int, seed: int, evaluator: Any = None, mode: str = "batch") -> Any:
    options = {"evaluator": evaluator} if evaluator else {}
    if mode == "asynchronous" and isinstance(evaluator.executor, SimulatedCluster):
        options["n_workers"] = evaluator.executor._max_workers  # no reserve: thinking takes no virtual time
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
        pool = ProcessPoolExecutor(n_workers, FORK) if n_workers else None
        return solve(Slow("SYM_PART_simple", behave), 600, seed, DurableEvaluator(path, pool), mode)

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
        undisturbed = solve(get_problem("SYM_PART_simple"), 600, seed)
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
    with LocalCluster(**options, silence_logs=50) as cluster, Client(cluster) as client:
        victim = next(iter(client.run(os.getpid).values()))
        threading.Timer(20, os.kill, (victim, signal.SIGKILL)).start()
        print(f"Dask, 3 workers, asynchronous, seed {seeds[0]}:", end=" ")
        faulty_run(folder / "dask.db", client, "asynchronous", seeds[0])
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
            res = solve(problem, 3000, seed, DurableEvaluator(path, ProcessPoolExecutor(16, FORK)), mode)
            elapsed = time.perf_counter() - start
            shares.append(sum(map(duration, read_journal(path)[["x1", "x2"]].to_numpy())) / (16 * elapsed))
            scores.append(igdx(res.X))
        print(f"{mode}: {np.mean(shares):.1%} busy, IGDX {gmean(scores) / serial:.2f} x serial", flush=True)


class SimulatedCluster(Executor):
    """Workers on a virtual clock, which jumps to the next result whenever the run waits for one."""

    def __init__(self, n_workers: int) -> None:
        self._max_workers, self._running, self._free_at = n_workers, [], [0.0] * n_workers
        self.now = self.work = 0.0

    def submit(self, function: Any, problem: Problem, request: Any) -> Future:
        future, seconds = Future(), duration(request.design)
        self.work += seconds
        end = max(self.now, heapq.heappop(self._free_at)) + seconds
        heapq.heappush(self._free_at, end)
        heapq.heappush(self._running, (end, id(future), future, function(problem, request)))
        return future

    def wait(self, *args: Any) -> None:
        self.now, _, future, outcome = heapq.heappop(self._running)
        future.set_result(outcome)


def simulated(folder: Path, seeds: range) -> None:
    """The same durations on a virtual clock. Ratios are geometric means over the problems and seeds.

    The dearer runs with 256 workers take the first three seeds only.
    """
    for n_workers, n_eval, used in [(16, 3000, seeds), (256, 10_000, seeds[:3])]:
        shares, ratios = {mode: [] for mode in MODES}, {name: [] for name in PROBLEMS}
        for name in PROBLEMS:
            problem = get_problem(name)
            igdx = IGDX.from_problem(problem)
            for seed in used:
                # The batch mode gives the serial result, and one seed is enough for its share.
                for mode in MODES if seed == seeds[0] else ["asynchronous"]:
                    cluster = SimulatedCluster(n_workers)
                    with mock.patch("pymoo_mmode_aid.evaluation._backends.wait", cluster.wait):
                        res = solve(problem, n_eval, seed, DurableEvaluator(folder / "run.db", cluster), mode)
                    (folder / "run.db").unlink()
                    shares[mode].append(cluster.work / (n_workers * cluster.now))
                ratios[name].append(igdx(res.X) / igdx(solve(problem, n_eval, seed).X))
        print(f"{n_workers} workers, {n_eval:,} evaluations:", end=" ")
        print(*(f"{mode} {np.mean(values):.1%} busy," for mode, values in shares.items()), end=" ")
        print(f"asynchronous IGDX {gmean(list(ratios.values()), axis=None):.2f} x serial")
        print("   ", ", ".join(f"{name} {gmean(values):.2f}" for name, values in ratios.items()), flush=True)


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
        with mock.patch("pymoo_mmode_aid.evaluation._journal._SYNC_FROM_SECONDS", seconds):
            blocks = [[timed(e, n) - timed(Evaluator(), n) for e in evaluators.values()] for _ in range(21)]
        for size, (cpu, wall) in zip(evaluators, np.median(blocks, axis=0), strict=True):
            print(f"{size:,} rows, {label}: {cpu:.2f} ms of CPU time, {wall:.2f} ms on the clock")


def main() -> None:
    parts = {part.__name__: part for part in (kills, faults, busy, simulated, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seeds", type=int, default=3, help="number of seeds (default: %(default)s)")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "An evaluation")
    with tempfile.TemporaryDirectory() as folder:
        parts[arguments.part](Path(folder), range(1, arguments.seeds + 1))


if __name__ == "__main__":
    main()
