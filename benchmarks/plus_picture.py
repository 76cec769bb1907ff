"""Draw the picture of MMODEAIDPlus's log, families and result: python benchmarks/plus_picture.py"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from pymoo.optimize import minimize

from pymoo_mmode_aid import MMODEAIDPlus
from pymoo_mmode_aid.problems import Valleys

PATH = Path(__file__).resolve().parent.parent / "docs" / "images" / "plus.png"
BLUE, ORANGE = "#0072B2", "#D55E00"


def main() -> None:
    problem = Valleys(2, n_subsets=4, condition=10, seed=3)
    res = minimize(problem, MMODEAIDPlus(), ("n_eval", 600), seed=1)
    known = res.algorithm._run.known
    nodes = known.space.from_unit(known.graph.U)

    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 200)] * 2), axis=-1)
    height = np.log(problem.evaluate(grid.reshape(-1, 2)).sum(axis=1)).reshape(200, 200)
    figure, axes = plt.subplots(1, 3, figsize=(10, 4.1), layout="constrained", sharey=True)
    for ax, title in zip(axes, ["The log", "The families", "The result"], strict=True):
        ax.contour(*grid.transpose(2, 0, 1), height, 8, colors="0.85", linewidths=0.6)
        ax.set(title=title, xlabel="x1", aspect="equal", xlim=(0, 1), ylim=(0, 1))
    axes[0].set_ylabel("x2")
    axes[0].plot(*known.log["X"].T, ".", markersize=3, color=BLUE)
    for connected, label, style, color in (False, "apart", ":", ORANGE), (True, "connected", "-", BLUE):
        lines = axes[1].plot(*nodes[known.graph.pairs(connected)].T, style, color=color)
        lines[0].set_label(f"tested: {label}")
    axes[1].plot(*nodes.T, "k.", markersize=4, label="node")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    axes[2].plot(*res.X.T, ".", markersize=3, color=BLUE)
    figure.savefig(PATH, dpi=100)


if __name__ == "__main__":
    main()
