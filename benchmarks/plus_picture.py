"""Draw the picture of MMODEAIDPlus's three jobs: python benchmarks/plus_picture.py"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from pymoo_mmode_aid.plus._searches import FIRST_TAG

from pymoo_mmode_aid import MMODEAIDPlus
from pymoo_mmode_aid.problems import Valleys

PATH = Path(__file__).resolve().parent.parent / "docs" / "images" / "plus.png"


def main() -> None:
    problem = Valleys(2, n_subsets=4, condition=10, seed=3)
    algorithm = MMODEAIDPlus(40).setup(problem, termination=("n_eval", 2500), seed=1)
    batches = []
    while algorithm.has_next():
        algorithm.next()
        batches += [(*member.X, member.get("aid_tag") or -1) for member in algorithm.off]
    X, request = np.array(batches)[:, :2], np.array(batches)[:, 2].astype(int) // FIRST_TAG
    job = np.where(request > 0, (request - 1) % 3, -1)
    panels = {
        "Finding: descents and scans": X[job == 1],
        "Spreading and polishing": X[(job == 0) | (job == 2)],
        "The result": algorithm.result().X,
    }
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 200)] * 2), axis=-1)
    height = np.log(problem.evaluate(grid.reshape(-1, 2)).sum(axis=1)).reshape(200, 200)
    figure, axes = plt.subplots(1, 3, figsize=(10, 3.6), layout="constrained", sharey=True)
    for ax, (title, points) in zip(axes, panels.items(), strict=True):
        ax.contour(*grid.transpose(2, 0, 1), height, 8, colors="0.8", linewidths=0.6)
        ax.plot(*points.T, ".", markersize=3, color="#0072B2")
        ax.set(title=title, xlabel="x1", aspect="equal", xlim=(0, 1), ylim=(0, 1))
    axes[0].set_ylabel("x2")
    figure.savefig(PATH, dpi=100)


if __name__ == "__main__":
    main()
