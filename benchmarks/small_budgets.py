"""Compare MMODEAIDPlus at its defaults with Sobol points and Optuna's TPE, at 250 and 1,000 evaluations.

Each score is a geometric mean over seeds, divided by that of the non-dominated Sobol points; the last
row is the geometric mean over the problems. The baselines' scores are kept in small_budgets.csv, so
only MMODEAIDPlus runs. `--baseline TPE --seeds 1` adds the runs that file lacks, and needs Optuna.
"""

import argparse
import csv
from collections import defaultdict
from pathlib import Path

import moocore
import numpy as np
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from scipy.stats import gmean, qmc

from pymoo_mmode_aid import IGDF, IGDX, MMODEAIDPlus, get_problem

PROBLEMS = [
    *(f"MMF{i}" for i in (1, 2, 4, 7, 8, 9, 14)),
    *("SYM_PART_simple", "SYM_PART_rotated", "Omni_test", "MPolygon1", "MAP"),
]
BUDGETS = (250, 1000)
STORED = Path(__file__).with_suffix(".csv")

Scores = dict[tuple[str, str, int], dict[int, tuple[float, float]]]  # by method, problem, budget; by seed


def sobol(problem: Problem, n: int, seed: int) -> np.ndarray:
    points = qmc.Sobol(problem.n_var, seed=seed).random_base2(int(np.ceil(np.log2(n))))
    return qmc.scale(points[:n], problem.xl, problem.xu)


def tpe(problem: Problem, n: int, seed: int) -> np.ndarray:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    bounds = list(enumerate(zip(problem.xl, problem.xu, strict=True)))
    X = []

    def objective(trial: optuna.Trial) -> list[float]:
        X.append([trial.suggest_float(f"x{i}", low, high) for i, (low, high) in bounds])
        return problem.evaluate(np.array(X[-1])).tolist()

    sampler = optuna.samplers.TPESampler(seed=seed)
    optuna.create_study(directions=["minimize"] * problem.n_obj, sampler=sampler).optimize(objective, n)
    return np.array(X)


BASELINES = {"Sobol": sobol, "TPE": tpe}


def score(problem: Problem, X: np.ndarray, F: np.ndarray) -> tuple[float, float]:
    return IGDX.from_problem(problem)(X), IGDF.from_problem(problem)(F)


def read_stored() -> Scores:
    scores: Scores = defaultdict(dict)
    with STORED.open(newline="") as file:
        for method, name, budget, seed, igdx, igdf in list(csv.reader(file))[1:]:
            scores[method, name, int(budget)][int(seed)] = float(igdx), float(igdf)
    return scores


def store_baseline(method: str, names: list[str], seeds: range) -> None:
    """Neither baseline knows its budget, so a short run is the start of a long one."""
    stored = read_stored()
    for seed in seeds:
        for name in names:
            if seed in stored[method, name, max(BUDGETS)]:
                continue
            problem = get_problem(name)
            X = BASELINES[method](problem, max(BUDGETS), seed)
            F = problem.evaluate(X)
            with STORED.open("a") as file:
                for budget in BUDGETS:
                    best = np.flatnonzero(moocore.is_nondominated(F[:budget], keep_weakly=True))
                    igdx, igdf = score(problem, X[best], F[best])
                    print(f"{method},{name},{budget},{seed},{igdx:.5g},{igdf:.5g}", file=file)


def compare(names: list[str], seeds: range) -> None:
    scores = read_stored()
    for name in names:
        problem = get_problem(name)
        for budget in BUDGETS:
            for seed in seeds:
                res = minimize(problem, MMODEAIDPlus(), ("n_eval", budget), seed=seed)
                scores["MMODEAIDPlus", name, budget][seed] = score(problem, res.X, res.F)

    def mean(*key: object) -> np.ndarray:
        return gmean(list(scores[key].values()))

    methods = [method for method in ("MMODEAIDPlus", "TPE") if all(scores[method, n, 250] for n in names)]
    columns = [(method, budget) for budget in BUDGETS for method in methods]
    ratios = np.array([[mean(m, name, b) / mean("Sobol", name, b) for m, b in columns] for name in names])
    print("IGDX (IGDF) over that of the non-dominated Sobol points\n")
    print("| Problem |", " | ".join(f"{method}, {budget:,}" for method, budget in columns), "|")
    print("|---" * (len(columns) + 1) + "|")
    for name, row in zip([*names, "Geometric mean"], [*ratios, gmean(ratios)], strict=True):
        print(f"| {name} |", " | ".join(f"{igdx:.2f} ({igdf:.2f})" for igdx, igdf in row), "|")
    counts = {m: min(len(scores[m, name, 250]) for name in names) for m in (*methods, "Sobol")}
    print("\nSeeds:", ", ".join(f"{count} for {method}" for method, count in counts.items()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=11, help="number of seeds (default: %(default)s)")
    parser.add_argument("--first-seed", type=int, default=1, help="tune from 1000 up (default: %(default)s)")
    parser.add_argument("--problems", nargs="+", default=PROBLEMS, choices=PROBLEMS, metavar="NAME")
    parser.add_argument("--baseline", choices=BASELINES, help="run and store this baseline instead")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    if arguments.baseline:
        store_baseline(arguments.baseline, arguments.problems, seeds)
    else:
        compare(arguments.problems, seeds)


if __name__ == "__main__":
    main()
