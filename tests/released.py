"""What the scripts in data/release_* share. Stored pickles name the classes here, so those must stay.

This module runs under every release, so its top may import only what the first one had.
"""

import argparse
import gzip
import hashlib
import importlib
import inspect
import json
import pickle
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair
from pymoo.optimize import minimize
from pymoo.problems.multi.omnitest import OmniTest

from pymoo_mmode_aid import MMODEAID, MMODEAIDPlus, alternatives, find_subsets, get_problem
from pymoo_mmode_aid.cli import _parser


class Tie(ElementwiseProblem):
    """Mass against stretch, with designs as dicts. Steel and aluminium are equally good."""

    def __init__(self, variables):
        super().__init__(vars=variables, n_obj=2)

    def _evaluate(self, x, out, *args, **kwargs):
        density, stiffness = {"steel": (3, 3), "aluminium": (1, 1), "lead": (4, 0.2)}[x["metal"]]
        waste = abs(x["bolts"] - 3) + x["coated"] + x["gauge"] + np.sin(x["angle"]) ** 2
        out["F"] = [density * x["area"] + waste + np.log10(x["gap"]) ** 2, 1 / (stiffness * x["area"])]


class Hundredths(Repair):
    def _do(self, problem, X, **kwargs):
        return np.round(X, 2)


class Solver(ElementwiseProblem):
    """Two families, a constraint, an extra output and a corner that fails. It reports each call to `pay`."""

    pay = staticmethod(lambda x: None)

    def __init__(self):
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=1, xl=-3.0, xu=3.0)

    def _evaluate(self, x, out, *args, **kwargs):
        self.pay(x.tolist())
        if x[1] > 2:
            raise RuntimeError("no convergence")
        out.update(F=(abs(x[0]) - np.array([1, 2])) ** 2 + x[1] ** 2, G=[-2 - x[1]], mass=x[0] + 3)


class Counts(ElementwiseProblem):
    """Two objectives from an order, or from bits, or from dicts with a part that only a fan has."""

    def __init__(self, **kwargs):
        super().__init__(n_obj=2, **kwargs)

    def _evaluate(self, x, out, *args, **kwargs):
        if isinstance(x, dict):
            x = [*x["tour"], x["blades"] or 0, x["speed"]]
        x = np.array(x, dtype=float)
        out["F"] = [np.abs(np.diff(x)).sum(), -x @ (np.arange(len(x)) % 3)]


def study_arguments():
    """Return a study of names and of objects, which are checked in different ways when it grows."""
    return {
        "algorithms": {"paper": "MMODEAID", "plus": "MMODEAIDPlus", "local": MMODEAIDPlus(tolerance=0.2)},
        "problems": {"MMF1": "MMF1", "omni": OmniTest()},
        "pop_size": 10,
        "n_eval": 60,
        "n_jobs": 1,
        "progress": False,
    }


def journalled_run(path):
    """Run or resume the run of the stored journal. Rounding gives it the same designs on every machine."""
    from pymoo_mmode_aid import DurableEvaluator

    algorithm = MMODEAID(12, repair=Hundredths())
    return minimize(Solver(), algorithm, ("n_eval", 96), seed=1, evaluator=DurableEvaluator(path))


def journalled_search(path, minimize=minimize, n_eval=400):
    """Run or resume a run of MMODEAIDPlus, which goes another way in each release."""
    from pymoo_mmode_aid import DurableEvaluator

    return minimize(Solver(), MMODEAIDPlus(), ("n_eval", n_eval), seed=1, evaluator=DurableEvaluator(path))


def store(name, value):
    Path(f"{name}.pkl.gz").write_bytes(gzip.compress(pickle.dumps(value), mtime=0))


def _as_lists(value):
    if isinstance(value, Individual):
        return [value.X, value.F]
    return dict(value) if isinstance(value, Mapping) else value.tolist()


def plain(value):
    """Return arrays and NumPy numbers as JSON has them."""
    return json.loads(json.dumps(value, default=_as_lists))


def lines(entries):
    """Return a JSON object with one entry on each line."""
    body = ",\n".join(f"{json.dumps(key)}: {json.dumps(plain(value))}" for key, value in entries.items())
    return f"{{\n{body}\n}}"


def write_json(name, entries):
    Path(f"{name}.json").write_text(lines(entries) + "\n")


def public_fields(value):
    return {name: field for name, field in vars(value).items() if not name.startswith("_")}


def digest(array):
    """Return a short stand-in for a large array, which any changed value changes."""
    return hashlib.sha256(json.dumps(plain(array)).encode()).hexdigest()[:16]


class Recorder(pickle.Unpickler):
    def find_class(self, module, name):
        self.names.add(f"{module}:{name}")
        return super().find_class(module, name)


def pickled_names(folder):
    """Return every module:name of this package that the folder's pickles refer to."""
    names = set()
    for path in folder.glob("*.pkl.gz"):
        with gzip.open(path) as file:
            recorder = Recorder(file)
            recorder.names = names
            recorder.load()
    return sorted(name for name in names if name.startswith("pymoo_mmode_aid"))


def write_pickled_names():
    Path("pickled_names.txt").write_text("\n".join(pickled_names(Path())) + "\n")


def write_checkpoints(checkpoints):
    """Store each algorithm after its generations. One called *_asked also waits for a batch.

    The budget is 300 evaluations, unless the algorithm has a termination.
    """
    expected = {}
    for name, algorithm, problem, n_gen in checkpoints:
        algorithm.setup(problem, termination=algorithm.termination or ("n_eval", 300), seed=1)
        for _ in range(n_gen):
            if algorithm.has_next():
                algorithm.next()
        if name.endswith("_asked"):
            store(f"{name}_batch", algorithm.ask())
        store(name, algorithm)
        expected[name] = {
            "pop": algorithm.pop.get("X") if n_gen else None,
            "n_eval": algorithm.evaluator.n_eval,
            "n_gen": algorithm.n_gen,
            "best_F": np.atleast_2d(pickle.loads(pickle.dumps(algorithm)).result().F) if n_gen else None,
            "final_X": algorithm.run().X,
            "budget": algorithm.evaluator.n_eval,
        }
    write_json("checkpoints", expected)


def results():
    """Yield a name and a result, for runs that every release can make."""
    yield "paper", minimize(get_problem("MMF4"), MMODEAID(30), ("n_eval", 900), seed=1)
    yield "plus", minimize(get_problem("SYM-PART-simple"), MMODEAIDPlus(45), ("n_eval", 1200), seed=1)
    yield "local", minimize(get_problem("MMF11"), MMODEAIDPlus(30, tolerance=0.3), ("n_eval", 900), seed=1)


def mirrored():
    """Return X and F of two exact families."""
    x = np.concatenate([np.linspace(-3, -2, 11), np.linspace(2, 3, 21)])
    return np.column_stack([x, x**2]), np.column_stack([abs(x) - 2, 3 - abs(x)])


def write_results(results):
    """Store each result, and return its families by the same name."""
    expected, families = {}, {}
    for name, res in results:
        store(f"result_{name}", res)
        evidence = getattr(res, "evidence", None)
        expected[f"result_{name}"] = {
            "X": res.X,
            "F": res.F,
            "pop": digest(res.pop.get("X", "F")),
            "opt": digest(res.opt.get("X", "F", "local")),
            "n_eval": res.algorithm.evaluator.n_eval,
            "evidence": evidence and {key: digest(array) for key, array in vars(evidence).items()},
        }
        families[name] = find_subsets(res)
    write_json("results", expected)
    return families


def write_answers(families, decisions=(), **other_alternatives):
    """Store each answer of `find_subsets`, and the alternatives to its first family's typical design."""
    offers = {name: alternatives(found, found[0].row, tolerance=0.1) for name, found in families.items()}
    answers = {f"subsets_{name}": found for name, found in families.items()}
    answers |= {f"alternatives_{name}": found for name, found in (offers | other_alternatives).items()}
    answers.update(decisions)
    expected = {}
    for name, answer in answers.items():
        headline = str(answer).splitlines()[0]  # printing fills the caches, as in a user's pickle
        store(name, answer)
        fields = ["X", "F", "labels", "strays", "variable_names", "objective_names", "complete", "countable"]
        fields += ["set_aside", "rows", "target", "n_eval", "n_designs", "n_within"]
        fields += ["mean", "worst", "feasible", "within_limits", "outputs"]
        expected[name] = {
            "headline": headline,
            "fields": {field: getattr(answer, field) for field in fields if hasattr(answer, field)},
            "items": [public_fields(item) for item in answer],
        }
    write_json("answers", expected)


def arguments(function):
    return [
        [p.name, p.kind.name, p.default is not p.empty]
        for p in inspect.signature(function).parameters.values()
    ]


def flags():
    commands = next(a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction)).choices
    return {name: sorted(parser._option_string_actions) for name, parser in commands.items()}


def write_interface(modules):
    names = {}
    for suffix in modules:
        module = importlib.import_module(f"pymoo_mmode_aid.{suffix}".rstrip("."))
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}:{name}"
            has_arguments = callable(value) and not (inspect.isclass(value) and issubclass(value, Exception))
            names[path] = arguments(value) if has_arguments else None
            for parent in getattr(value, "__mro__", ()):
                for member in vars(parent) if parent.__module__.startswith("pymoo_mmode_aid") else ():
                    if not member.startswith("_"):
                        found = getattr(value, member)
                        names[f"{path}.{member}"] = (
                            arguments(found) if inspect.isroutine(found) and callable(found) else None
                        )
    Path("interface.json").write_text(f'{{"flags": {json.dumps(flags())},\n"names": {lines(names)}}}\n')
