"""Writes the fixtures in this folder.

Run it here, with version 0.1.0 (commit ae8e011) and today's tests/ on PYTHONPATH.
"""

import released
from pymoo.problems import get_problem as pymoo_problem
from pymoo.problems.multi.omnitest import OmniTest
from pymoo.util.archive import MultiObjectiveArchive

import pymoo_mmode_aid
from pymoo_mmode_aid import MMODEAID, MMODEAIDPlus, find_subsets, get_problem, rivals
from pymoo_mmode_aid.ablations import ablation

MODULES = ["", "ablations", "algorithm", "diversity", "dominance", "indicators", "mating", "plotting", "plus"]
MODULES += ["problems", "rivals", "study", "subsets", "survival"]


def integers():
    problem = OmniTest(n_var=4)
    problem.vtype = int
    return problem


def checkpoints():
    """Yield a name, an algorithm, a problem, and the number of generations before the checkpoint."""
    for name, Algorithm in {"paper": MMODEAID, "plus": MMODEAIDPlus}.items():
        yield name, Algorithm(12), get_problem("MMF4"), 5
        yield f"{name}_constrained", Algorithm(12), pymoo_problem("tnk"), 5
        yield f"{name}_integers", Algorithm(12), integers(), 5
        yield f"{name}_history", Algorithm(12, save_history=True), OmniTest(), 2
        yield f"{name}_unstarted", Algorithm(12, sampling=[[1, 1]]), OmniTest(), 0
        yield f"{name}_finished", Algorithm(12), OmniTest(), 999
    yield "plus_tolerance", MMODEAIDPlus(12, tolerance=0.3), get_problem("MMF11"), 15
    yield "plus_archive", MMODEAIDPlus(12, archive=MultiObjectiveArchive()), OmniTest(), 5
    yield "ablation_v2", ablation("v2", 12), OmniTest(), 5
    for name in rivals.__all__:
        yield name, getattr(rivals, name)(12), pymoo_problem("bnh"), 5


if __name__ == "__main__":
    assert pymoo_mmode_aid.__version__ == "0.1.0"
    released.write_checkpoints(checkpoints())
    families = released.write_results(released.results())
    released.write_answers(families | {"arrays": find_subsets(*released.mirrored())})
    released.write_pickled_names()
    released.write_interface(MODULES)
