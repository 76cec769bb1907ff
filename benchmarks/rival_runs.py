"""Run CoMMEA, HREA and the demo of MMODE_SPDN, and save their scores in benchmarks/scores/.

    python benchmarks/rival_runs.py [NAME ...]

Runs are stored as they finish, so the command resumes after an interruption.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from experiments import WITH_LOCAL_SETS, with_subsets

from pymoo_mmode_aid import get_problem, list_problems
from pymoo_mmode_aid.problems import Valleys
from pymoo_mmode_aid.rivals import HREA, CoMMEA
from pymoo_mmode_aid.study import load_run, run_study

ROOT = Path(__file__).resolve().parent.parent

N_SEEDS = 5
COLUMNS = ["algorithm", "problem", "seed", "igdx", "igdf", "psp", "cpu_time", "subsets", "coverage"]
VALLEYS: dict[str, dict[str, Any]] = {
    **{f"Valleys {n}": {"n_var": n} for n in (5, 10, 20, 30)},
    **{f"Valleys {n} condition 100": {"n_var": n, "condition": 100} for n in (5, 10)},
    **{f"Valleys {n} ripples 8": {"n_var": n, "ripples": 8} for n in (5, 10)},
}


def new_rivals(directory: Path, run: Callable[..., pd.DataFrame]) -> pd.DataFrame:
    table = run(directory, ["CoMMEA", "MMODE_SPDN-demo"], "all", N_SEEDS)
    counted = {name: get_problem(name) for name in ("Omni_test", "SYM_PART_simple", "SYM_PART_rotated")}
    return with_subsets(table, directory, counted)


def rivals_local(directory: Path, run: Callable[..., pd.DataFrame]) -> pd.DataFrame:
    run(directory, "CoMMEA", WITH_LOCAL_SETS, N_SEEDS, include_local=True)
    problems = list_problems("idmp_e") + list_problems("cec2020")
    return run(directory, ["CoMMEA", "HREA"], problems, N_SEEDS, include_local=True)


def rivals_wide(directory: Path, run: Callable[..., pd.DataFrame]) -> pd.DataFrame:
    """The default tolerances leave out local sets of these four."""
    algorithms = {"CoMMEA": partial(CoMMEA, tolerance=1.0), "HREA": partial(HREA, tolerance=0.5)}
    return run(directory, algorithms, [f"IDMPM3T{k}_e" for k in range(1, 5)], N_SEEDS, include_local=True)


def rivals_valleys(directory: Path, run: Callable[..., pd.DataFrame]) -> pd.DataFrame:
    tables = []
    for seed in range(1, N_SEEDS + 1):  # the seed also picks the instance, so each has a study of its own
        problems = {name: Valleys(**case, n_subsets=5, seed=seed) for name, case in VALLEYS.items()}
        table = run(directory / str(seed), ["CoMMEA", "HREA"], problems, [seed])
        coverage = [
            problems[row.problem].coverage(load_run(directory / str(seed), *row[:3])[0])
            for row in table.itertuples(index=False)
        ]
        tables.append(table[["algorithm", "problem", "seed", "status"]].assign(coverage=coverage))
    return pd.concat(tables)


EXPERIMENTS = {
    experiment.__name__: experiment for experiment in (new_rivals, rivals_valleys, rivals_local, rivals_wide)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"of {', '.join(EXPERIMENTS)}; all by default"
    )
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--studies", type=Path, default=ROOT / "studies", help="where the runs are stored")
    options = parser.parse_args()
    if unknown := set(options.names) - set(EXPERIMENTS):
        parser.error(f"unknown experiment {unknown.pop()!r}")
    for name in options.names or EXPERIMENTS:
        table = EXPERIMENTS[name](options.studies / name, partial(run_study, n_jobs=options.jobs))
        if (table["status"] != "ok").any():
            raise SystemExit(f"Some runs in {options.studies / name} have no score.")
        path = ROOT / "benchmarks" / "scores" / f"{name}.csv"
        table.filter(COLUMNS).to_csv(path, index=False, float_format="%.5g")


if __name__ == "__main__":
    main()
