"""Draw subsets.png and aid.png in docs/images: python benchmarks/picture.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.population import Population
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.optimize import minimize
from scipy.spatial import KDTree

from pymoo_mmode_aid import AIDSurvival, MMODEAIDPlus, find_subsets, get_problem
from pymoo_mmode_aid.diversity import icnn
from pymoo_mmode_aid.plotting import plot_decision_space, plot_objective_space

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"


def draw_subsets() -> None:
    problem = get_problem("SYM_PART_rotated")
    figure = Figure(figsize=(12, 4), layout="constrained")
    *designs, front = figure.subplots(1, 3)
    for ax, algorithm in zip(designs, (NSGA2(100), MMODEAIDPlus(100)), strict=True):
        subsets = find_subsets(minimize(problem, algorithm, ("n_eval", 10_000), seed=1))
        plot_decision_space(subsets, ax, legend=False)
        ax.set_title(f"{type(algorithm).__name__}: {len(subsets)} of {problem.n_subsets} families of designs")
    plot_objective_space(subsets, front, legend=False).set_title("Every family reaches the same front")
    figure.savefig(IMAGES / "subsets.png", dpi=100)


def draw_aid() -> None:
    figure = Figure(figsize=(12, 3.8), layout="constrained")
    left, *others = figure.subplots(1, 3)
    rng = np.random.default_rng(4)
    points = np.vstack([rng.uniform(0, 1, (22, 2)), rng.normal([0.3, 0.45], 0.035, (6, 2))])
    crowding, radius = icnn(points), KDTree(points).query(points, 2)[0][:, 1].mean()
    left.scatter(*points.T, c=crowding, norm="log", cmap="cividis", s=50, edgecolors="black")
    for row in (crowding.argmin(), crowding.argmax()):
        left.add_patch(Circle(points[row], radius, fill=False, linestyle="--"))
    left.set(title="Crowding within r (dark is crowded)", aspect="equal")

    problem, x1 = get_problem("MMF8"), rng.uniform(-np.pi, np.pi, 200)
    X = np.column_stack([x1, np.abs(x1) + np.sin(np.abs(x1)) + 4 * (rng.random(200) < 0.15)])
    for ax, name, survival in zip(
        others, ("NSGA-II", "AID"), (RankAndCrowding(), AIDSurvival()), strict=True
    ):
        kept = survival.do(problem, Population.new(X=X, F=problem.evaluate(X)), n_survive=40, seed=1).get("X")
        ax.plot(*X.T, "x", color="#AAAAAA", markersize=5)
        ax.plot(*kept.T, "o", color="#0072B2")
        ax.set_title(f"{name} keeps 40 of 200 optimal designs")
    for ax in figure.axes:
        ax.set(xlabel="x1", ylabel="x2")
    figure.savefig(IMAGES / "aid.png", dpi=100)


if __name__ == "__main__":
    draw_subsets()
    draw_aid()
