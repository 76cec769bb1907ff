"""Writes the fixtures in this folder. Run it here, with version 0.1.0 (commit ae8e011) on PYTHONPATH."""

import argparse
import gzip
import importlib
import inspect
import json
import pickle
from pathlib import Path

from pymoo.problems import get_problem as pymoo_problem
from pymoo.problems.multi.omnitest import OmniTest
from pymoo.util.archive import MultiObjectiveArchive

import pymoo_mmode_aid
from pymoo_mmode_aid import MMODEAID, MMODEAIDPlus, get_problem, rivals
from pymoo_mmode_aid.ablations import ablation
from pymoo_mmode_aid.cli import _parser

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


def write_checkpoints():
    expected = {}
    for name, algorithm, problem, n_gen in checkpoints():
        algorithm.setup(problem, termination=("n_eval", 300), seed=1)
        for _ in range(n_gen):
            if algorithm.has_next():
                algorithm.next()
        Path(f"{name}.pkl.gz").write_bytes(gzip.compress(pickle.dumps(algorithm), mtime=0))
        pop = algorithm.pop.get("X").tolist() if n_gen else None
        expected[name] = {"pop": pop, "n_eval": algorithm.evaluator.n_eval, "n_gen": algorithm.n_gen}
        expected[name]["final_X"] = algorithm.run().X.tolist()
    Path("checkpoints.json").write_text(json.dumps(expected) + "\n")


def arguments(function):
    return [
        [p.name, p.kind.name, p.default is not p.empty]
        for p in inspect.signature(function).parameters.values()
    ]


def write_interface():
    names = {}
    for suffix in MODULES:
        module = importlib.import_module(f"pymoo_mmode_aid.{suffix}".rstrip("."))
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}:{name}"
            has_arguments = callable(value) and not (inspect.isclass(value) and issubclass(value, Exception))
            names[path] = arguments(value) if has_arguments else None
            for parent in getattr(value, "__mro__", ()):
                for member in vars(parent) if parent.__module__.startswith("pymoo_mmode_aid") else ():
                    if not member.startswith("_"):
                        found = getattr(value, member)
                        names[f"{path}.{member}"] = arguments(found) if inspect.isroutine(found) else None
    commands = next(a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction)).choices
    flags = {name: sorted(parser._option_string_actions) for name, parser in commands.items()}
    lines = ",\n".join(f"{json.dumps(path)}: {json.dumps(value)}" for path, value in names.items())
    Path("interface.json").write_text(f'{{"flags": {json.dumps(flags)},\n"names": {{\n{lines}\n}}}}\n')


if __name__ == "__main__":
    assert pymoo_mmode_aid.__version__ == "0.1.0"
    write_checkpoints()
    write_interface()
