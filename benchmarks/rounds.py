"""Draw docs/images/rounds.png: engineering.py's score against the rounds, for 1 to 256 workers.

In a round, each worker evaluates one design. Runs are saved in scores/rounds.csv; delete it to run anew.
"""

import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from engineering import offered
from harness import SCORES, InUnitCube, append_row, read_rows
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.termination import NoTermination

from pymoo_mmode_aid import MMODEAIDPlus, get_problem, list_problems

STORED = SCORES / "rounds.csv"
PICTURE = Path(__file__).parents[1] / "docs" / "images" / "rounds.png"
ROUNDS = {
    1: [100, 200, 400, 800, 1600, 3200],
    16: [10, 25, 50, 100, 200, 400],
    64: [10, 20, 30, 50, 100, 200],
    256: [10, 20, 30, 50, 80],
}
SEEDS = range(1, 4)


def scores(name: str, model: str, workers: int, seed: int) -> Iterator[tuple[int, float]]:
    """Yield the score after each number of rounds. With one worker, NSGA2 has its default population."""
    problem, cube = get_problem(model), InUnitCube(get_problem(model))
    if name == "NSGA2":
        algorithm = NSGA2(workers if workers > 1 else 100).setup(cube, termination=NoTermination(), seed=seed)
    else:
        algorithm = MMODEAIDPlus(n_offsprings=workers).setup(problem, termination=NoTermination(), seed=seed)
    for n_rounds in ROUNDS[workers]:
        while algorithm.evaluator.n_eval < n_rounds * workers:
            algorithm.next()
        X = algorithm.result().X
        yield (
            n_rounds,
            0 if X is None else offered(problem, (cube.designs(X) if name == "NSGA2" else X).astype(float)),
        )


def draw() -> None:
    means = pd.read_csv(STORED).groupby(["algorithm", "workers", "rounds"])["offered"].mean()
    figure, ax = plt.subplots(figsize=(7.5, 4), layout="constrained")
    for workers, colour in zip(
        ROUNDS, plt.get_cmap("viridis")(np.linspace(0, 0.8, len(ROUNDS))), strict=True
    ):
        ours = means["MMODEAIDPlus", workers]
        ax.plot(100 * ours, "o-", color=colour, markersize=4)
        ax.plot(100 * means["NSGA2", workers], ":", color=colour)
        label, end = f"{workers} worker{'s' * (workers > 1)}", (ours.index[-1], 100 * ours.iloc[-1])
        ax.annotate(label, end, (0, 7), textcoords="offset points", color=colour, ha="center")
    ax.legend(
        [plt.Line2D([], [], color="grey", linestyle=s) for s in "-:"],
        ["MMODEAIDPlus", "NSGA2"],
        frameon=False,
    )
    ax.set(xscale="log", ylim=(0, 105), xlabel="Rounds", ylabel="Alternatives offered (%)")
    ax.set_xticks(ticks := [10, 30, 100, 300, 1000, 3000], [f"{tick:,}" for tick in ticks])
    ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(PICTURE, dpi=110)
    print(means.unstack("algorithm").round(2))


def main() -> None:
    warnings.simplefilter("ignore")
    done = {tuple(row.values())[:4] for row in read_rows(STORED)}
    for job in product(["MMODEAIDPlus", "NSGA2"], list_problems("engineering"), ROUNDS, SEEDS):
        if tuple(map(str, job)) not in done:
            key = dict(zip(["algorithm", "problem", "workers", "seed"], job, strict=True))
            for n_rounds, score in list(scores(*job)):
                append_row(STORED, **key, rounds=n_rounds, offered=f"{score:.4f}")
    draw()


if __name__ == "__main__":
    main()
