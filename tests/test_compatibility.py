"""What version 0.1.0 released keeps working: its checkpoints, names, arguments and flags."""

import argparse
import gzip
import inspect
import json
import pickle
import pkgutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from toy_problems import Toy, each_algorithm, rows

from pymoo_mmode_aid import MMODEAID
from pymoo_mmode_aid._core import checkpoints
from pymoo_mmode_aid.cli import _parser

RELEASE = Path(__file__).parent / "data" / "release_0_1"
CHECKPOINTS = json.loads((RELEASE / "checkpoints.json").read_text())
INTERFACE = json.loads((RELEASE / "interface.json").read_text())
ONLY_RETURNED = {
    f"pymoo_mmode_aid.subsets:{name}{s}" for name in ("Subset", "Alternative") for s in ("", "s")
}


def load(name):
    return pickle.loads(gzip.decompress((RELEASE / f"{name}.pkl.gz").read_bytes()))


@pytest.mark.parametrize("name", CHECKPOINTS)
def test_a_checkpoint_loads_and_runs_to_its_budget(name):
    algorithm, expected = load(name), CHECKPOINTS[name]
    assert (algorithm.evaluator.n_eval, algorithm.n_gen) == (expected["n_eval"], expected["n_gen"])
    if expected["pop"] is not None:
        assert_array_equal(algorithm.pop.get("X"), expected["pop"])
        res = algorithm.result()
        assert_allclose(res.F, algorithm.problem.evaluate(res.X, return_values_of=["F"]))
    res = pickle.loads(pickle.dumps(algorithm)).run()
    assert_array_equal(res.X, algorithm.run().X)
    assert algorithm.evaluator.n_eval == 300
    assert all(len(snapshot.opt) and len(snapshot.result().X) for snapshot in res.history)
    if "finished" in name or not ("plus" in name or "integers" in name):  # those searches have changed
        assert_allclose(res.X, expected["final_X"], rtol=1e-9)


def test_a_finished_checkpoint_can_be_extended_and_keeps_what_it_found():
    algorithm = load("plus_finished")
    before = algorithm.result().F
    algorithm.termination = ("n_eval", 310)
    after = algorithm.run().F
    assert algorithm.evaluator.n_eval == 310
    assert (after.min(axis=0) <= before.min(axis=0) + 0.05 * np.ptp(before, axis=0)).all()


def test_an_unstarted_checkpoint_keeps_its_starting_points():
    assert (1, 1) in rows(load("plus_unstarted").ask().get("X"))


@each_algorithm
def test_a_newer_checkpoint_is_refused_before_its_state_is_read(Algorithm, monkeypatch):
    algorithm = Algorithm(10).setup(Toy())
    with monkeypatch.context() as newer:
        newer.setattr(checkpoints, "FORMAT", checkpoints.FORMAT + 1)
        stored = pickle.dumps(algorithm).replace(b"Ledger", b"Future")
    with pytest.raises(ValueError, match=r"format \d+, from a newer .* upgrade"):
        pickle.loads(stored)


def test_the_base_class_is_where_the_manual_of_0_1_had_it():
    assert issubclass(MMODEAID, pkgutil.resolve_name("pymoo_mmode_aid._base:ArrayAlgorithm"))


def test_released_names_take_their_released_arguments():
    faults = []
    for path, arguments in INTERFACE["names"].items():
        try:
            owner, _, field = path.rpartition(".")
            if ":" in owner and field in getattr(pkgutil.resolve_name(owner), "__dataclass_fields__", ()):
                continue
            value = pkgutil.resolve_name(path)
            if arguments is None or path in ONLY_RETURNED:
                continue
            signature = inspect.signature(value)
            named = [a for a in arguments if a[1] in ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")]
            signature.bind(**{name: None for name, _, _ in named})
            signature.bind(**{name: None for name, _, optional in named if not optional})
            positional = [name for name, kind, _ in named if kind == "POSITIONAL_OR_KEYWORD"]
            if list(signature.bind_partial(*positional).arguments) != positional:
                faults.append(f"{path}: the order of its arguments")
        except (AttributeError, TypeError) as error:
            faults.append(f"{path}: {error}")
    assert faults == []


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_released_flags_exist(command):
    commands = next(a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction)).choices
    assert set(INTERFACE["flags"][command]) <= set(commands[command]._option_string_actions)
