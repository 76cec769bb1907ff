"""Studies of problems with other kinds of variable than reals."""

import json

import numpy as np
import pytest
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from study_problems import SMALL, Bracket

from pymoo_mmode_aid import MMODEAID
from pymoo_mmode_aid.study import StudyError, load_curves, load_run, run_study
from pymoo_mmode_aid.variables import Ordered, Periodic


def stored_format(directory):
    return json.loads((directory / "study.json").read_text())["format"]


def distance(a, b):
    turn = 2 * np.sin(np.radians(a["angle"] - b["angle"]) / 2) / (2 * np.pi)
    steps = [8, 10, 16].index(a["size"]) - [8, 10, 16].index(b["size"])
    parts = [turn, np.log10(a["gain"] / b["gain"]) / 3, (a["ribs"] - b["ribs"]) / 3, steps / 2]
    return np.linalg.norm([*parts, a["coated"] != b["coated"], a["material"] != b["material"]])


def test_dicts_come_back_and_are_measured_in_their_space(tmp_path):
    table = run_study(tmp_path, "MMODEAID", Bracket(), 2, **SMALL)
    res = minimize(Bracket(), MMODEAID(10), ("n_eval", 60), seed=1)
    (X, F), (other_X, other_F) = (load_run(tmp_path, "MMODEAID", "Bracket", seed) for seed in (1, 2))
    as_text = [x | {"material": str(x["material"])} for x in res.X]
    assert list(X) == as_text
    np.testing.assert_array_equal(F, res.F)
    all_F = np.vstack([F, other_F])
    pool = [
        x
        for x, f in zip([*X, *other_X], all_F, strict=True)
        if not any((all_F <= f).all(1) & (all_F < f).any(1))
    ]
    assert table["igdx"][0] == pytest.approx(np.mean([min(distance(p, x) for x in X) for p in pool]))
    assert len(load_curves(tmp_path).dropna()) == 22
    assert stored_format(tmp_path) == 2


def test_such_a_study_grows_and_refuses_other_options(tmp_path):
    run_study(tmp_path, "NSGA2", Bracket(["steel", "oak"]), 1, **SMALL)
    table = run_study(tmp_path, ["NSGA2", "MMODEAIDPlus"], Bracket(["steel", "oak"]), 2, **SMALL)
    assert list(table["status"]) == ["ok"] * 4
    with pytest.raises(StudyError, match="variables was"):
        run_study(tmp_path, "NSGA2", Bracket(["oak", "steel"]), 2, **SMALL)


class Dial(Problem):
    def __init__(self, vtype):
        super().__init__(n_var=2, n_obj=2, xl=0, xu=360, vtype=vtype)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = np.column_stack([X[:, 1], -X[:, 1]]) - np.cos(np.radians(X[:, :1]))

    def _calc_pareto_set(self):
        return np.array([[0, 10], [0, 90]])


def test_kinds_in_an_array_are_scored_against_a_known_set(tmp_path):
    igdx = run_study(tmp_path, "MMODEAID", Dial([Periodic, Ordered(options=[10, 90])]), 1, **SMALL)["igdx"][0]
    X, _ = load_run(tmp_path, "MMODEAID", "Dial", 1)
    chords = abs(np.sin(np.radians(X[:, 0]) / 2)) / np.pi
    assert igdx == pytest.approx(np.mean([chords[X[:, 1] == size].min() for size in (10, 90)]))


@pytest.mark.parametrize("vtype", [int, [float, int]])
def test_plain_numbers_stay_in_format_1(tmp_path, vtype):
    assert run_study(tmp_path, "MMODEAID", Dial(vtype), 1, **SMALL)["status"][0] == "ok"
    assert stored_format(tmp_path) == 1
