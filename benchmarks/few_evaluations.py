"""Score MMODEAIDPlus, at its defaults, after 20 evaluations per variable.

The score is the hypervolume of the feasible designs, as a share of that of NSGA2's front after 20,000
evaluations. That front also scales the objectives to [0, 1], and the reference point is 1.1. Its ends and
its hypervolume are kept in scores/few_evaluations_fronts.csv.

`--method GPSampler` adds the runs that scores/few_evaluations.csv lacks, and needs Optuna and PyTorch.
`--method Surrogate` scores the Gaussian process alone, one design at a time after 2 n + 2 Sobol points.
"""

import argparse
import time
from functools import partial
from pathlib import Path

import moocore
import numpy as np
from harness import SCORES, InUnitCube, append_row, read_rows
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.core.variable import Choice, Integer, Real
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from scipy.stats import qmc

from pymoo_mmode_aid import MMODEAIDPlus
from pymoo_mmode_aid.plus.surrogate import Surrogate
from pymoo_mmode_aid.variables import DesignSpace

PER_VARIABLE = 20
FRONTS = SCORES / "few_evaluations_fronts.csv"
STORED = SCORES / "few_evaluations.csv"


class Shelf(Problem):
    """Box beams side by side carry 2 kN at the end of a 1 m cantilever: price against sag, within yield."""

    def __init__(self) -> None:
        # Young's modulus in MPa, the permitted stress in MPa, and the price of a litre
        self.materials = {"steel": (210e3, 160, 9.0), "aluminium": (70e3, 120, 6.0), "GRP": (25e3, 100, 2.5)}
        variables = {
            "material": Choice(options=list(self.materials)),
            "beams": Integer(bounds=(1, 5)),
            "height": Real(bounds=(30, 120)),
            "width": Real(bounds=(20, 80)),
            "wall": Real(bounds=(1, 8)),
        }
        super().__init__(vars=variables, n_obj=2, n_ieq_constr=2)

    def _evaluate(self, X: np.ndarray, out: dict, *args: object, **kwargs: object) -> None:
        modulus, permitted, price = np.array([self.materials[x["material"]] for x in X]).T
        n, h, b, t = np.array([[x["beams"], x["height"], x["width"], x["wall"]] for x in X]).T
        area = n * (b * h - (b - 2 * t) * (h - 2 * t))
        inertia = n * (b * h**3 - (b - 2 * t) * (h - 2 * t) ** 3) / 12
        out["F"] = np.column_stack([price * area / 1000 + n, 2000 * 1000**3 / (3 * modulus * inertia)])
        out["G"] = np.column_stack([2000 * 1000 * h / (2 * inertia) / permitted - 1, h / t / 40 - 1])


TUNED_ON = {
    "ZDT1": partial(get_problem, "zdt1", n_var=6),
    "DTLZ2": partial(get_problem, "dtlz2", n_var=6, n_obj=2),
    "WFG4": partial(get_problem, "wfg4", n_var=6, n_obj=2),
    "Welded beam": partial(get_problem, "welded_beam"),
    "OSY": partial(get_problem, "osy"),
}
IN_PIECES = {
    "ZDT3": partial(get_problem, "zdt3", n_var=4),
    "DTLZ7": partial(get_problem, "dtlz7", n_var=4, n_obj=3),
}
HELD_OUT = {
    "Kursawe": partial(get_problem, "kursawe"),
    "Two-bar truss": partial(get_problem, "truss2d"),
    "ZDT6": partial(get_problem, "zdt6", n_var=4),
    "DTLZ4": partial(get_problem, "dtlz4", n_var=4, n_obj=3),
    "Shelf": Shelf,
}
GROUPS = {"tuned on": TUNED_ON, "fronts in pieces, also tuned on": IN_PIECES, "held out": HELD_OUT}
PROBLEMS = TUNED_ON | IN_PIECES | HELD_OUT


def evaluate(problem: Problem, space: DesignSpace, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    with np.errstate(all="ignore"):  # the truss divides by zero on its bounds
        return problem.evaluate(space.decode(codes), return_values_of=["F", "G"])


def plus(problem: Problem, budget: int, seed: int) -> np.ndarray:
    F = minimize(problem, MMODEAIDPlus(), ("n_eval", budget), seed=seed).F
    return np.empty((0, problem.n_obj)) if F is None else F


def surrogate(problem: Problem, budget: int, seed: int) -> np.ndarray:
    space, rng = DesignSpace.of(problem), np.random.default_rng(seed)
    X = space.from_unit(qmc.Sobol(space.n_var, seed=rng).random(64)[: 2 * space.n_var + 2])
    model = Surrogate(space)
    while len(X) < budget:
        X = np.vstack([X, model.propose(X, *evaluate(problem, space, X), X[:0], 1, rng)])
    F, G = evaluate(problem, space, X)
    return F[(G <= 0).all(axis=1)]


def gp_sampler(problem: Problem, budget: int, seed: int) -> np.ndarray:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    space, feasible = DesignSpace.of(problem), []

    def suggest(trial: optuna.Trial, i: int) -> float:
        if space.unordered[i]:
            return trial.suggest_categorical(space.names[i], range(space.n_levels[i]))
        if space.discrete[i]:
            return trial.suggest_int(space.names[i], int(space.xl[i]), int(space.xu[i]))
        return trial.suggest_float(space.names[i], space.xl[i], space.xu[i])

    def objective(trial: optuna.Trial) -> list[float]:
        (f,), (g,) = evaluate(problem, space, np.array([[suggest(trial, i) for i in range(space.n_var)]]))
        trial.set_user_attr("G", g.tolist())
        if (g <= 0).all():
            feasible.append(f)
        return f.tolist()

    constraints = (lambda trial: trial.user_attrs["G"]) if problem.n_ieq_constr else None
    sampler = optuna.samplers.GPSampler(seed=seed, constraints_func=constraints)
    optuna.create_study(directions=["minimize"] * problem.n_obj, sampler=sampler).optimize(objective, budget)
    return np.reshape(feasible, (-1, problem.n_obj))


METHODS = {"MMODEAIDPlus": plus, "Surrogate": surrogate, "GPSampler": gp_sampler}


def read(path: Path) -> dict[str, dict[str, str]]:
    return {row["problem"]: row for row in read_rows(path)}


def hypervolume(F: np.ndarray, low: np.ndarray, high: np.ndarray) -> float:
    scaled = (F - low) / (high - low)
    inside = scaled[(scaled < 1.1).all(axis=1)]
    return moocore.hypervolume(inside, ref=np.full(len(low), 1.1)) if len(inside) else 0.0


def share(name: str, F: np.ndarray) -> float:
    if name not in read(FRONTS):
        front = minimize(InUnitCube(PROBLEMS[name]()), NSGA2(), ("n_eval", 20_000), seed=1).F
        ends = front.min(axis=0), front.max(axis=0)
        low, high = (" ".join(f"{value:.6g}" for value in end) for end in ends)
        append_row(FRONTS, problem=name, low=low, high=high, hypervolume=f"{hypervolume(front, *ends):.6g}")
    row = read(FRONTS)[name]
    low, high = (np.array(row[end].split(), dtype=float) for end in ("low", "high"))
    return hypervolume(F, low, high) / float(row["hypervolume"])


def run(method: str, name: str, seed: int) -> tuple[float, float]:
    """Return the score and the CPU seconds."""
    problem, start = PROBLEMS[name](), time.process_time()
    F = METHODS[method](problem, PER_VARIABLE * problem.n_var, seed)
    seconds = time.process_time() - start
    return share(name, F), seconds


def store_gp_sampler(names: list[str]) -> None:
    for name in names:
        if name not in read(STORED):
            score, seconds = run("GPSampler", name, 1)
            append_row(
                STORED, problem=name, method="GPSampler", seed=1, share=f"{score:.4f}", cpu_s=f"{seconds:.1f}"
            )


def compare(method: str, names: list[str], seeds: range) -> None:
    def show(label: str, values: np.ndarray) -> None:
        cells = ["" if np.isnan(v) else f"{v:.{d}f}" for v, d in zip(values, (3, 1, 3, 1), strict=True)]
        print(f"| {label} |", " | ".join(cells), "|", flush=True)

    stored = read(STORED)
    print(f"| Problem | {method}, mean of {len(seeds)} seeds | CPU s | GPSampler, 1 seed | CPU s |")
    print("|---" + "|--:" * 4 + "|")
    for label, group in GROUPS.items():
        rows = []
        for name in filter(names.__contains__, group):
            rival = [float(stored.get(name, {}).get(column, "nan")) for column in ("share", "cpu_s")]
            rows.append(np.r_[np.mean([run(method, name, seed) for seed in seeds], axis=0), rival])
            show(name, rows[-1])
        if rows:
            show(f"Mean, {label}", np.mean(rows, axis=0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", choices=METHODS, default="MMODEAIDPlus")
    parser.add_argument("--seeds", type=int, default=5, help="number of seeds (default: %(default)s)")
    parser.add_argument("--first-seed", type=int, default=1, help="tune from 1000 up (default: %(default)s)")
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, metavar="NAME")
    arguments = parser.parse_args()
    if arguments.method == "GPSampler":
        store_gp_sampler(arguments.problems or [*IN_PIECES, *HELD_OUT])
    else:
        seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
        compare(arguments.method, arguments.problems or list(PROBLEMS), seeds)


if __name__ == "__main__":
    main()
