"""Compare algorithms, at their defaults, on the engineering models at 200 and 2,000 evaluations per variable.

The score is the share of all pairs of a trade-off and a family for which the result holds a feasible design
of that family that is at most 5 % of the front's range worse in each objective. There are 20 trade-offs,
evenly spaced along the front. The result is `res.X`, or for SLSQP the end of every search.

Each run is saved in scores/engineering.csv, and only those that it lacks are made. `--again` first forgets
the runs of the chosen algorithms.
"""

import argparse
import contextlib
import time
from collections import defaultdict
from functools import partial
from itertools import product

import moocore
import numpy as np
import scipy.optimize
from harness import SCORES, InUnitCube, append_row, read_rows
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.omni import OmniOptimizer
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from pymoo_mmode_aid import MMODEAID, MMODEAIDPlus, get_problem, list_problems

PER_VARIABLE = (200, 2000)
SEEDS = range(1, 6)
N_TRADE_OFFS, SLACK = 20, 0.05
STORED = SCORES / "engineering.csv"


def offered(problem: Problem, X: np.ndarray) -> float:
    if len(X) == 0:
        return 0.0
    front = problem.pareto_front()
    extent = np.ptp(front, axis=0)
    along = np.append(0, np.linalg.norm(np.diff(front / extent, axis=0), axis=1).cumsum())
    places = (np.arange(N_TRADE_OFFS) + 0.5) / N_TRADE_OFFS * along[-1]
    trade_offs = np.column_stack([np.interp(places, along, column) for column in front.T])
    F, G = problem.evaluate(X, return_values_of=["F", "G"])
    good = (F[:, None] <= trade_offs + SLACK * extent).all(axis=2) & (G <= 0).all(axis=1)[:, None]
    family = problem.family(X)
    return np.mean([good[family == k].any(axis=0) for k in range(problem.n_subsets)])


def ours(algorithm: type, problem: Problem, budget: int, seed: int) -> np.ndarray:
    X = minimize(problem, algorithm(), ("n_eval", budget), seed=seed).X
    return np.empty((0, problem.n_var)) if X is None else X.astype(float)


def of_pymoo(algorithm: type, problem: Problem, budget: int, seed: int) -> np.ndarray:
    cube = InUnitCube(problem)
    U = minimize(cube, algorithm(), ("n_eval", budget), seed=seed).X
    return np.empty((0, problem.n_var)) if U is None else cube.designs(U).astype(float)


class BudgetSpent(Exception):
    pass


class RestartedSLSQP:
    """SLSQP on achievement functions: from a random start to the middle of the front, then both ways.

    The best designs so far stand for the front. A start that lags behind them, or ends where an earlier one
    did, is given up. Any other also minimises each objective, to find the front's ends. Discrete variables
    keep their random first values. Every distinct design counts as an evaluation, for finite differences too.
    """

    STEPS = np.linspace(0, 0.5, 6)[1:]
    STRETCH = 3  # of the unit cube, since SLSQP's first steps have a length near 1
    MARGIN, LAG, SAME = 1e-3, 0.1, 0.05

    def __init__(self, problem: Problem, budget: int) -> None:
        self.cube, self.budget = InUnitCube(problem), budget
        self.space = self.cube.space
        self.free = ~self.space.discrete
        self.seen: dict[bytes, list[np.ndarray]] = {}
        self.ends: list[np.ndarray] = []
        self.followed: list[np.ndarray] = []

    def outputs(self, u: np.ndarray) -> list[np.ndarray]:
        if u.tobytes() not in self.seen:
            if len(self.seen) == self.budget:
                raise BudgetSpent
            self.seen[u.tobytes()] = self.cube.evaluate(u, return_values_of=["F", "G"])
        return self.seen[u.tobytes()]

    def search(self, start: np.ndarray, aim: np.ndarray, scale: np.ndarray, used: list[int]) -> np.ndarray:
        """Minimise t such that (f - aim) / scale <= t in the `used` objectives."""

        def design(z: np.ndarray) -> np.ndarray:
            u = start.copy()
            u[self.free] = z[:-1] / self.STRETCH
            return u

        def room(z: np.ndarray) -> np.ndarray:
            f, g = self.outputs(design(z))
            return np.append(z[-1] - ((f - aim) / scale)[used], -g - self.MARGIN)

        z = np.append(start[self.free] * self.STRETCH, ((self.outputs(start)[0] - aim) / scale)[used].max())
        bounds = [(None, None) if turns else (0, self.STRETCH) for turns in self.space.periodic[self.free]]
        result = scipy.optimize.minimize(
            lambda z: z[-1],
            z,
            jac=lambda z: np.eye(len(z))[-1],
            method="SLSQP",
            bounds=[*bounds, (None, None)],
            constraints={"type": "ineq", "fun": room},
            options={"ftol": 1e-3, "maxiter": 40},
        )
        self.outputs(design(result.x))
        self.ends.append(design(result.x))
        return self.ends[-1]

    def front(self) -> np.ndarray:
        F = [f for f, g in map(self.outputs, self.ends) if (g <= 0).all()]
        return moocore.filter_dominated(np.array(F)) if F else np.empty((0, 2))

    def restart(self, start: np.ndarray) -> None:
        front, n_before = self.front(), len(self.ends)
        middle = self.search(start, self.low, self.scale, [0, 1])
        f, g = self.outputs(middle)
        lags = (front < f - self.LAG * self.scale).all(axis=1).any()
        if lags or (g > 0).any() or any(self.distance(middle, u) < self.SAME for u in self.followed):
            return
        for objective in (0, 1):
            self.search(middle, self.low, self.scale, [objective])
        if len(front := self.front()) > 1:
            self.low, self.scale = front.min(axis=0), np.ptp(front, axis=0)
        middle = self.search(middle, self.low, self.scale, [0, 1])
        for side in (1, -1):
            u = middle
            for step in self.STEPS:
                u = self.search(u, self.low + side * step * self.scale * [1, -1], self.scale, [0, 1])
        self.followed += self.ends[n_before:]

    def distance(self, u: np.ndarray, v: np.ndarray) -> float:
        return np.linalg.norm(self.space.difference(u, v))

    def run(self, rng: np.random.Generator) -> np.ndarray:
        with contextlib.suppress(BudgetSpent):
            F = np.array([self.outputs(u)[0] for u in rng.random((10, len(self.free)))])
            self.low, self.scale = F.min(axis=0), np.ptp(F, axis=0)  # until there is a front
            while True:
                self.restart(self.space.to_unit(self.space.sample(1, rng))[0])
        return self.cube.designs(np.reshape(self.ends, (-1, len(self.free)))).astype(float)


ALGORITHMS = {
    "MMODEAIDPlus": partial(ours, MMODEAIDPlus),
    "MMODEAID": partial(ours, MMODEAID),
    "NSGA2": partial(of_pymoo, NSGA2),
    "OmniOptimizer": partial(of_pymoo, OmniOptimizer),
    "SLSQP": lambda problem, budget, seed: RestartedSLSQP(problem, budget).run(np.random.default_rng(seed)),
}


def forget(algorithms: list[str]) -> None:
    kept = [row for row in read_rows(STORED) if row["algorithm"] not in algorithms]
    STORED.unlink(missing_ok=True)
    for row in kept:
        append_row(STORED, **row)


def run_missing(algorithms: list[str]) -> None:
    done = {tuple(row.values())[:4] for row in read_rows(STORED)}
    for algorithm, name, rate, seed in product(algorithms, list_problems("engineering"), PER_VARIABLE, SEEDS):
        key = {"algorithm": algorithm, "problem": name, "per_variable": str(rate), "seed": str(seed)}
        if tuple(key.values()) not in done:
            problem, start = get_problem(name), time.process_time()
            X = ALGORITHMS[algorithm](problem, rate * problem.n_var, seed)
            seconds = time.process_time() - start
            append_row(STORED, **key, offered=f"{offered(problem, X):.4f}", cpu_s=f"{seconds:.2f}")


def table() -> str:
    """Return the mean of the stored runs, in Markdown."""
    scores = defaultdict(list)
    for row in read_rows(STORED):
        for name in (row["problem"], "Mean"):
            scores[row["algorithm"], name, int(row["per_variable"])].append(float(row["offered"]))
    algorithms = [name for name in ALGORITHMS if any(key[0] == name for key in scores)]
    lines = [["Evaluations per variable", "Model", *algorithms], ["--:", "---", *["--:"] * len(algorithms)]]
    for rate, name in product(PER_VARIABLE, [*list_problems("engineering"), "Mean"]):
        runs = [scores[algorithm, name, rate] for algorithm in algorithms]
        lines.append([f"{rate:,}", name, *(f"{np.mean(values):.2f}" if values else "" for values in runs)])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algorithms", nargs="+", choices=ALGORITHMS, default=list(ALGORITHMS))
    parser.add_argument("--again", action="store_true", help="forget these algorithms' stored runs")
    arguments = parser.parse_args()
    if arguments.again:
        forget(arguments.algorithms)
    run_missing(arguments.algorithms)
    print(table())


if __name__ == "__main__":
    main()
