"""Writes the fixtures in this folder.

Run it here, with version 0.3.0 (commit e869b01) and today's tests/ on PYTHONPATH.
"""

import functools
import gzip
import itertools
import multiprocessing
import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import released
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.optimize import minimize
from pymoo.problems import get_problem as pymoo_problem
from pymoo.problems.multi.omnitest import OmniTest
from pymoo.util.archive import MultiObjectiveArchive

import pymoo_mmode_aid
from pymoo_mmode_aid import (
    MMODEAID,
    MMODEAIDPlus,
    alternatives,
    find_subsets,
    get_problem,
    rivals,
    robustness,
    shortlist,
)
from pymoo_mmode_aid.ablations import ablation
from pymoo_mmode_aid.evaluation import DurableEvaluator, minimize_async, read_result
from pymoo_mmode_aid.evaluation._journal import Journal
from pymoo_mmode_aid.study import load_run, run_study
from pymoo_mmode_aid.variables import LogReal, Ordered, Periodic, Permutation, When

MODULES = ["", "ablations", "algorithm", "cli", "diversity", "dominance", "evaluation", "explorer"]
MODULES += ["indicators", "mating", "plotting", "plus", "problems", "rivals", "study", "subsets"]
MODULES += ["survival", "variables"]


def tie():
    return released.Tie(
        {
            "metal": Choice(options=["steel", "aluminium", "lead"]),
            "area": Real(bounds=(1, 9)),
            "bolts": Integer(bounds=(1, 6)),
            "coated": Binary(),
            "gauge": Ordered(options=[0.1, 0.2, 0.5]),
            "angle": Periodic(bounds=(0, np.pi)),
            "gap": LogReal(bounds=(0.1, 10)),
        }
    )


def route():
    variables = {"tour": Permutation(6, cyclic=True, reversible=True), "speed": Real(bounds=(0, 3))}
    variables |= {"cooling": Choice(options=["fan", "none"])}
    return released.Counts(vars=variables | {"blades": When(Integer(bounds=(2, 7)), cooling="fan")})


def bits():
    return released.Counts(n_var=14, xl=0, xu=1, vtype=bool)


def checkpoints():
    """Yield a name, an algorithm, a problem, and the number of generations before the checkpoint."""
    plus = functools.partial(MMODEAIDPlus, 12, termination=("n_eval", 320))  # too many for the surrogate
    for name, make in {"paper": functools.partial(MMODEAID, 12), "plus": plus}.items():
        yield name, make(), get_problem("MMF4"), 15
        yield f"{name}_mixed", make(), tie(), 12
        yield f"{name}_route", make(), route(), 12
        yield f"{name}_constrained", make(), pymoo_problem("tnk"), 12
        yield f"{name}_asked", make(), OmniTest(), 10
        yield f"{name}_history", make(save_history=True), OmniTest(), 3
        yield f"{name}_unstarted", make(sampling=[[1, 1]]), OmniTest(), 0
        yield f"{name}_finished", make(), OmniTest(), 999
    yield "plus_bits", plus(), bits(), 12
    yield "plus_tolerance", plus(tolerance=0.3), get_problem("MMF11"), 25
    yield "plus_one_objective", plus(), pymoo_problem("himmelblau"), 15
    yield "plus_three_objectives", plus(), get_problem("MMF14"), 12
    yield "plus_repair", plus(repair=released.Hundredths()), OmniTest(), 12
    yield "plus_archive", plus(archive=MultiObjectiveArchive()), OmniTest(), 5
    yield "plus_default_size", MMODEAIDPlus(termination=("n_eval", 320)), get_problem("MMF1"), 100
    yield "plus_surrogate", MMODEAIDPlus(termination=("n_eval", 30)), get_problem("MMF1"), 12
    yield "ablation_v2", ablation("v2", 12), OmniTest(), 5
    for name in rivals.__all__:
        yield name, getattr(rivals, name)(12), pymoo_problem("bnh"), 5


def results():
    yield from released.results()
    yield "mixed", minimize(tie(), MMODEAIDPlus(20), ("n_eval", 320), seed=1)
    yield "route", minimize(route(), MMODEAIDPlus(20), ("n_eval", 320), seed=1)
    yield "bits", minimize(bits(), MMODEAIDPlus(20), ("n_eval", 320), seed=1)
    yield "constrained", minimize(pymoo_problem("tnk"), MMODEAIDPlus(20), ("n_eval", 320), seed=1)
    yield "one_objective", minimize(pymoo_problem("himmelblau"), MMODEAIDPlus(20), ("n_eval", 900), seed=1)


def decisions(families):
    """Yield shortlists and tests of robustness, by name."""
    searched = shortlist(families["constrained"], "f1", limits={"f2": (None, 0.8)}, slack=0.5, n_eval=60)
    mixed = shortlist(families["mixed"], "f2", limits={"metal": ["steel", "aluminium"]}, slack=3, n=3)
    yield "shortlist_searched", searched
    yield "shortlist_mixed", mixed
    yield "shortlist_table", shortlist(families["table"], "yield", limits={"cost": (None, 0.5)})
    yield "shortlist_empty", shortlist(families["arrays"], "f1", limits={"f2": (None, -1)})
    yield "robustness_searched", robustness(searched, {"x1": 0.02}, n_samples=8)
    yield "robustness_mixed", robustness(mixed, {"area": 0.1}, n_samples=8)


def table():
    """Return the families of a table with text, a maximised column, a dominated row and an empty cell."""
    X, F = released.mirrored()
    frame = pd.DataFrame({"offset": X[:, 0], "cost": F[:, 0], "yield": -F[:, 1]})
    frame["metal"] = np.where(X[:, 0] < 0, "steel", "brass")
    frame.loc[len(frame)] = [0.0, 5.0, -5.0, "steel"]
    frame.loc[len(frame)] = [1.0, np.nan, 0.0, "brass"]
    return find_subsets(frame, minimize=["cost"], maximize=["yield"])


def killed_run(folder, paid):
    """Run until the process dies with its 40th outcome in the spool, and not yet in the journal."""
    add, calls = Journal.add, itertools.count(1)
    Journal.add = lambda *arguments: os._exit(1) if next(calls) == 40 else add(*arguments)
    released.Solver.pay = staticmethod(paid.append)
    sys.tracebacklimit = 0  # keeps this machine's paths out of the journal
    released.journalled_run(Path(folder, "run.db"))


def write_journal():
    with tempfile.TemporaryDirectory() as folder, multiprocessing.Manager() as manager:
        paid = manager.list()
        process = multiprocessing.Process(target=killed_run, args=(folder, paid))
        process.start()
        process.join()
        assert Path(folder, "run.db-spool").exists()
        for path in Path(folder, "run.db"), Path(folder, "run.db-spool"):
            Path(f"{path.name}.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
        unbroken = released.journalled_run(Path(folder, "unbroken.db"))
        released.write_json("journal", {"paid": list(paid), "final_X": unbroken.X})


def write_searches():
    """Store the journals of two runs of MMODEAIDPlus that have ended, and what each had found."""
    sys.tracebacklimit, expected = 0, {}
    with tempfile.TemporaryDirectory() as folder:
        for name, run in {"batches": minimize, "asynchronous": minimize_async}.items():
            path = Path(folder, f"{name}.db")
            res = released.journalled_search(path, run, n_eval=310)
            Path(f"{path.name}.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
            expected[name] = {"n_eval": res.algorithm.evaluator.n_eval, "best_F": res.F}
    released.write_json("searches", expected)


def write_journalled():
    """Store a checkpoint that has met only a part of its journal, and that journal read as a result."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "run.db")).write_bytes(gzip.decompress(Path("run.db.gz").read_bytes()))
        released.store("journalled_result", read_result(path))
        algorithm = MMODEAID(12, repair=released.Hundredths(), evaluator=DurableEvaluator(path))
        algorithm.setup(released.Solver(), termination=("n_eval", 96), seed=1).next()
        algorithm.evaluator.path = Path("run.db")
        released.store("journalled_checkpoint", algorithm)


def write_study():
    shutil.rmtree("study", ignore_errors=True)
    runs = run_study("study", seeds=1, **released.study_arguments())
    columns = ["algorithm", "problem", "seed", "status", "igdx", "igdf"]
    keys = runs[columns[:3]].itertuples(index=False)
    X = [load_run("study", *key)[0] for key in keys]
    released.write_json("study", runs[columns].to_dict("list") | {"X": X})


if __name__ == "__main__":
    assert pymoo_mmode_aid.__version__ == "0.3.0"
    released.write_checkpoints(checkpoints())
    families = released.write_results(results())
    del families["plus"], families["one_objective"]  # large, and of no other kind than the rest
    families |= {"arrays": find_subsets(*released.mirrored()), "table": table()}
    released.write_answers(
        families,
        decisions(families),
        refined=alternatives(families["local"], [0.5, None], refine=True),
        unreached=alternatives(families["table"], {"cost": -3}),
    )
    released.write_interface(MODULES)
    write_journal()
    write_searches()
    write_journalled()
    write_study()
    released.write_pickled_names()
