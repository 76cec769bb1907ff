"""Run the paper's algorithm, its ablations and its rivals, and save their scores in benchmarks/scores/.

    python benchmarks/experiments.py [NAME ...]

Runs are stored under studies/ as they finish, so the command resumes after an interruption.
benchmarks/tables.py then puts the scores into the documentation.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from pymoo.core.problem import Problem
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial import KDTree

from pymoo_mmode_aid import IGDF, IGDX, MMODEAID, PSP, MPolygon, get_problem
from pymoo_mmode_aid.ablations import ablation
from pymoo_mmode_aid.dominance import nondominated
from pymoo_mmode_aid.study import load_run, run_study

ROOT = Path(__file__).resolve().parent.parent
SCORES = ROOT / "benchmarks" / "scores"

N_SEEDS = 30
N_RIVAL_SEEDS = 12

WITH_LOCAL_SETS = ("MMF10", "MMF11", "MMF12", "MMF13", "MMF15", "MMF15_a")
RIVALS = ("DN-NSGA-II", "MMEA-WI", "MO_Ring_PSO_SCD", "CMMO", "HREA")
SWAPS = tuple(f"{name}-AID" for name in RIVALS[:3])
# The paper's algorithms return their whole final population.
PAPER = {"MMODEAID-population": partial(MMODEAID, keep_dominated=True)}
ABLATIONS = {f"MMODEAID-v{k}": partial(ablation, f"v{k}", keep_dominated=True) for k in range(1, 6)}


def subsets_held(problem: Problem, X: np.ndarray) -> int:
    """Count the true subsets that have a point within a tenth of the least distance between subsets."""
    reference = problem.pareto_set()
    tree = linkage(reference, "single")
    near = KDTree(X).query(reference)[0] <= 0.1 * tree[1 - problem.n_subsets, 2]
    return len(set(fcluster(tree, problem.n_subsets, "maxclust")[near]))


def with_subsets(table: pd.DataFrame, directory: Path, problems: dict[str, Problem]) -> pd.DataFrame:
    held = [
        subsets_held(problems[run.problem], load_run(directory, run.algorithm, run.problem, run.seed)[0])
        if run.problem in problems
        else None
        for run in table.itertuples()
    ]
    return table.assign(subsets=pd.array(held, dtype="Int64"))


def first_fronts(table: pd.DataFrame, directory: Path, counted: dict[str, Problem]) -> pd.DataFrame:
    """Score the runs of MMODEAID again on their non-dominated points, which is what MMODEAID() returns."""
    runs = []
    for name, own in table[table["algorithm"] == "MMODEAID-population"].groupby("problem"):
        igdx, igdf, psp = (kind.from_problem(get_problem(name)) for kind in (IGDX, IGDF, PSP))
        for run in own.to_dict("records"):
            X, F = load_run(directory, "MMODEAID-population", name, run["seed"])
            first = nondominated(F)
            if not first.all():
                run |= {"igdx": igdx(X[first]), "igdf": igdf(F[first]), "psp": psp(X[first])}
                run["subsets"] = subsets_held(counted[name], X[first]) if name in counted else None
            runs.append(run | {"algorithm": "MMODEAID"})
    return pd.DataFrame(runs).astype({"subsets": "Int64"})


def main_study(directory: Path, run: Callable[..., pd.DataFrame]) -> pd.DataFrame:
    run(PAPER, "all", N_SEEDS)
    table = run({name: name for name in RIVALS + SWAPS} | ABLATIONS, "all", N_RIVAL_SEEDS)
    table = table[table["algorithm"].isin(list(PAPER)) | (table["seed"] <= N_RIVAL_SEEDS)]
    counted = {name: get_problem(name) for name in ("Omni_test", "SYM_PART_simple", "SYM_PART_rotated")}
    table = with_subsets(table, directory, counted)
    return pd.concat([table, first_fronts(table, directory, counted)])


def eight_variables(directory: Path, run: Callable[..., pd.DataFrame]) -> pd.DataFrame:
    problems = {"MPolygon(8, 8)": MPolygon(8, 8)}
    table = run(
        {"MMODEAID": "MMODEAID"} | PAPER,
        problems,
        N_SEEDS,
        pop_size=300,
        n_eval=10_000,
    )
    return with_subsets(table, directory, problems)


def local_sets(directory: Path, run: Callable[..., pd.DataFrame]) -> pd.DataFrame:
    return run("HREA", WITH_LOCAL_SETS, N_SEEDS, include_local=True)


EXPERIMENTS = {
    "main": main_study,
    "eight_variables": eight_variables,
    "local_sets": local_sets,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"of {', '.join(EXPERIMENTS)}; all by default"
    )
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    if unknown := set(options.names) - set(EXPERIMENTS):
        parser.error(f"unknown experiment {unknown.pop()!r}")
    SCORES.mkdir(exist_ok=True)
    for name in options.names or EXPERIMENTS:
        directory = ROOT / "studies" / name
        table = EXPERIMENTS[name](directory, partial(run_study, directory, n_jobs=options.jobs))
        if (table["status"] != "ok").any():
            raise SystemExit(f"Some runs of {name} have no score; see `mmode-aid report {directory}`.")
        columns = ["algorithm", "problem", "seed", "igdx", "igdf", "psp", "cpu_time", "subsets"]
        table.filter(columns).to_csv(SCORES / f"{name}.csv", index=False, float_format="%.5g")


if __name__ == "__main__":
    main()
