"""Draw the README's picture, docs/images/subsets.png: python benchmarks/picture.py"""

from pathlib import Path

from matplotlib.figure import Figure
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

from pymoo_mmode_aid import MMODEAIDPlus, find_subsets, get_problem
from pymoo_mmode_aid.plotting import plot_decision_space, plot_objective_space


def main() -> None:
    problem = get_problem("SYM_PART_rotated")
    figure = Figure(figsize=(12, 4), layout="constrained")
    *designs, front = figure.subplots(1, 3)
    for ax, algorithm in zip(designs, (NSGA2(100), MMODEAIDPlus(100)), strict=True):
        subsets = find_subsets(minimize(problem, algorithm, ("n_eval", 10_000), seed=1))
        plot_decision_space(subsets, ax, legend=False)
        ax.set_title(f"{type(algorithm).__name__}: {len(subsets)} of {problem.n_subsets} families of designs")
    plot_objective_space(subsets, front, legend=False).set_title("Every family reaches the same front")
    figure.savefig(Path(__file__).resolve().parent.parent / "docs" / "images" / "subsets.png", dpi=100)


if __name__ == "__main__":
    main()
