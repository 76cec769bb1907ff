"""Run the experiments on MMODEAIDPlus, and add one row per run to benchmarks/scores/plus.csv.

    python benchmarks/plus_runs.py [NAME ...]

Runs that the file already has are skipped, so the command resumes. Delete the file after a change to
the algorithm. benchmarks/tables.py then puts the scores into the documentation.
"""

import argparse
import csv
import multiprocessing
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import moocore
import numpy as np
from experiments import SCORES, WITH_LOCAL_SETS, subsets_held
from extra_problems import KinkedValleys, TurnedRipples
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions
from rival_runs import VALLEYS

from pymoo_mmode_aid import IGDF, IGDX, PSP, MMODEAIDPlus, MPolygon, get_problem, list_problems
from pymoo_mmode_aid.dominance import nondominated
from pymoo_mmode_aid.problems import Valleys

PATH = SCORES / "plus.csv"
KEY = ["experiment", "algorithm", "problem", "seed"]
COLUMNS = [*KEY, "n_eval", "cpu_time", "igdx", "igdf", "psp", "subsets", "coverage", "ratio"]
COUNTED = ("Omni_test", "SYM_PART_simple", "SYM_PART_rotated")
HARDER_VALLEYS: dict[str, Callable[..., Valleys]] = {
    "Valleys 10, 20 subsets": partial(Valleys, 10, n_subsets=20),
    "Valleys 10, 3 objectives": partial(Valleys, 10, 3),
    "Valleys 10, kinked": partial(KinkedValleys, 10),
    "Valleys 10, turned ripples": partial(TurnedRipples, 10),
}
# Name: the arguments of get_problem, and the budget
ORDINARY: dict[str, tuple[str, dict[str, Any], int]] = {
    **{name.upper(): (name, {}, 25_000) for name in ("zdt1", "zdt3", "zdt4")},
    "DAS-CMOP5": ("dascmop5", {"difficulty": 8}, 30_000),
    **{
        f"{name.upper()}, {m} objectives": (name, {"n_var": n_var, "n_obj": m}, budget)
        for m in (5, 8)
        for name, n_var, budget in [
            ("dtlz2", m + 9, 30_000),
            ("dtlz3", m + 9, 80_000),
            ("wfg9", 2 * m + 8, 30_000),
        ]
    },
}
MW = {f"MW{i}": (f"mw{i}", {}, 25_000) for i in range(1, 15)}


def build(name: str, seed: int) -> Problem:
    if name.startswith("Valleys"):  # the seed also picks the instance
        return Valleys(**VALLEYS[name], seed=seed) if name in VALLEYS else HARDER_VALLEYS[name](seed=seed)
    if name == "MPolygon(8, 8)":
        problem = MPolygon(8, 8)
        problem.standard_pop_size, problem.standard_n_eval = 300, 10_000
        return problem
    return get_problem(name)


def scored(name: str, seed: int, tolerance: float = 0.0) -> dict[str, Any]:
    problem = build(name, seed)
    plus = MMODEAIDPlus(problem.standard_pop_size, tolerance=tolerance)
    budget, start = problem.standard_n_eval, time.process_time()
    res = minimize(problem, plus, ("n_eval", budget), seed=seed)
    row = {"n_eval": budget, "cpu_time": time.process_time() - start}
    local = {"include_local": True} if tolerance else {}
    for kind, points in ((IGDX, res.X), (IGDF, res.F), (PSP, res.X)):
        row[kind.__name__.lower()] = kind.from_problem(problem, **local)(points)
    if name in (*COUNTED, "MPolygon(8, 8)"):
        row["subsets"] = subsets_held(problem, res.X)
    return row | ({"coverage": problem.coverage(res.X)} if isinstance(problem, Valleys) else {})


def pymoos_choice(n_obj: int) -> Any:
    if n_obj <= 3:
        return NSGA2(100)
    directions = partial(get_reference_directions, "das-dennis", n_obj)
    layers = (
        [directions(n_partitions=6)]
        if n_obj == 5
        else [directions(n_partitions=3), directions(n_partitions=2, scaling=0.5)]
    )
    return NSGA3(np.vstack(layers))


def against_pymoo(name: str, seed: int) -> dict[str, Any]:
    """Return our IGD over NSGA2's on ZDT, and elsewhere our hypervolume over NSGA2's or NSGA3's."""
    kind, arguments, budget = (ORDINARY | MW)[name]
    problem = get_problem(kind, **arguments)
    theirs = pymoos_choice(problem.n_obj)
    fronts = [
        minimize(problem, a, ("n_eval", budget), seed=seed).F for a in (MMODEAIDPlus(theirs.pop_size), theirs)
    ]
    if kind.startswith("zdt"):
        ours, other = map(IGDF.from_problem(problem), fronts)
        return {"n_eval": budget, "ratio": ours / other}
    fronts = [np.empty((0, problem.n_obj)) if F is None else F for F in fronts]
    if not any(map(len, fronts)):
        return {"n_eval": budget, "ratio": np.nan}
    if problem.has_constraints():  # their true fronts would have to be downloaded
        joint = np.vstack(fronts)[nondominated(np.vstack(fronts))]
        low, high = joint.min(axis=0), joint.max(axis=0)
    else:
        low, high = 0.0, 2.0 * np.arange(1, problem.n_obj + 1) if kind == "wfg9" else 1.0
    ours, other = (hypervolume((F - low) / (high - low)) for F in fronts)
    return {"n_eval": budget, "ratio": ours / other if other else np.inf if ours else np.nan}


def hypervolume(F: np.ndarray) -> float:
    F, reference = F[(F < 1.1).all(axis=1)], np.full(F.shape[1], 1.1)
    if len(F) == 0:
        return 0.0
    return (
        moocore.hypervolume(F, ref=reference)
        if F.shape[1] <= 5
        else moocore.hv_approx(F, ref=reference, nsamples=50_000)
    )


class Experiment(NamedTuple):
    problems: Sequence[str]
    seeds: range
    run: Callable[[str, int], dict[str, Any]] = scored


# The algorithm was tuned on seeds from 1000 up.
EXPERIMENTS = {
    "valleys": Experiment(list(VALLEYS), range(1, 4)),
    "main": Experiment(list_problems(), range(1, 4)),
    "cmmf": Experiment(list_problems("cmmf"), range(1, 4)),
    "local_suites": Experiment(
        list_problems("idmp_e") + list_problems("cec2020"), range(1, 4), partial(scored, tolerance=0.5)
    ),
    "local_sets": Experiment(WITH_LOCAL_SETS, range(1, 4), partial(scored, tolerance=0.3)),
    "eight_variables": Experiment(["MPolygon(8, 8)"], range(1, 6)),
    "mw": Experiment(list(MW), range(1, 4), against_pymoo),
    "ordinary": Experiment(list(ORDINARY), range(1, 2), against_pymoo),
    "harder_valleys": Experiment(list(HARDER_VALLEYS), range(1, 2)),
}


def execute(job: tuple[str, str, str, int]) -> dict[str, Any]:
    scores = EXPERIMENTS[job[0]].run(*job[2:])
    return dict(zip(KEY, job, strict=True)) | {key: f"{value:.6g}" for key, value in scores.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"of {', '.join(EXPERIMENTS)}; all by default"
    )
    parser.add_argument("--jobs", type=int, default=None)
    options = parser.parse_args()
    if unknown := set(options.names) - set(EXPERIMENTS):
        parser.error(f"unknown experiment {unknown.pop()!r}")
    lines = PATH.read_text(encoding="utf-8").splitlines() if PATH.exists() else []
    done = {tuple(row[key] for key in KEY) for row in csv.DictReader(lines)}
    jobs = [
        (name, "MMODEAIDPlus", problem, seed)
        for name in options.names or EXPERIMENTS
        for seed in EXPERIMENTS[name].seeds
        for problem in EXPERIMENTS[name].problems
        if (name, "MMODEAIDPlus", problem, str(seed)) not in done
    ]
    with PATH.open("a", encoding="utf-8", buffering=1) as file, multiprocessing.Pool(options.jobs) as pool:
        writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
        if not lines:
            writer.writeheader()
        for row in pool.imap_unordered(execute, sorted(jobs, key=lambda job: job[3])):
            writer.writerow(row)


if __name__ == "__main__":
    main()
