"""Tables of other tools. Those in data/tables were written by the tools themselves; see make.py there."""

import json
from pathlib import Path

import moocore
import numpy as np
import pandas as pd
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Real
from pymoo.optimize import minimize
from sklearn.model_selection import GridSearchCV
from sklearn.svm import SVR

from pymoo_mmode_aid import DurableEvaluator, MMODEAIDPlus, find_subsets, robustness, shortlist
from pymoo_mmode_aid.cli import main
from pymoo_mmode_aid.evaluation import read_journal
from pymoo_mmode_aid.tables import read_frame, read_table

DATA = Path(__file__).parent / "data" / "tables"
OPTUNA = ["params_coating", "params_metal", "params_rib", "params_ribbed", "params_web"]
AX = ["metal", "rib", "ribbed", "web"]
NUMBERED, NAMED = (["values_0"], ["values_1"]), (["mass"], ["stiffness"])
CASES = {
    "optuna_one.csv": ((["value"], []), OPTUNA),
    "optuna_two.csv": (NUMBERED, OPTUNA),
    "optuna_constrained.csv": (NAMED, OPTUNA),
    "optuna_set_constraint.csv": (NUMBERED, OPTUNA),
    "ax_summary.csv": (NAMED, AX),
    "ax_report.csv": (NAMED, AX),
    "dakota.dat": (([], []), ["rib", "web"]),
    "dakota_named.dat": ((["mass", "sag"], []), ["rib", "web"]),
}


def load(name):
    return pd.read_csv(DATA / name, sep="," if name.endswith("csv") else r"\s+")


@pytest.mark.parametrize("name", CASES)
def test_the_command_and_a_frame_agree_on_roles_and_answer(name, capsys):
    (lower, higher), variables = CASES[name]
    file, frame = read_table(DATA / name, lower, higher), read_frame(load(name), None, lower, higher)
    assert sorted(file.variables) == sorted(frame.variables) == variables
    assert (file.outputs, file.labels, file.constraints) == (frame.outputs, frame.labels, frame.constraints)
    words = [*["--minimize"] * bool(lower), *lower, *["--maximize"] * bool(higher), *higher]
    assert main(["explore", str(DATA / name), *words]) == 0
    printed = capsys.readouterr().out.splitlines()
    subsets = find_subsets(load(name), minimize=lower, maximize=higher, variables=file.variables)
    assert set(printed) <= set(str(subsets).splitlines())


@pytest.mark.parametrize(("name", "best"), json.loads((DATA / "optuna_best.json").read_text()).items())
def test_the_front_is_what_optuna_calls_its_best_trials(name, best):
    table = read_table(DATA / f"{name}.csv", *CASES[f"{name}.csv"][0])
    F = np.hstack([table.frame[table.minimize], -table.frame[table.maximize]])
    on_front = moocore.is_nondominated(F) if table.maximize else F[:, 0] == F.min()
    assert table.frame["number"][on_front].tolist() == best
    assert set(table.frame["params_coating"]) == {None, "zinc"}
    assert table.frame["params_rib"].isna().tolist() == table.frame["params_ribbed"].eq(False).tolist()
    assert table.outputs[:2] == ["user_attrs_margin", "user_attrs_stress"]


def test_optunas_own_frame_has_durations_tuples_and_perhaps_two_levels_of_names():
    frame = load("optuna_constrained.csv").iloc[:, 1:]
    frame["duration"] = pd.to_timedelta(frame["duration"])
    frame["datetime_start"] = pd.to_datetime(frame["datetime_start"])
    frame["system_attrs_constraints"] = [(margin, -1.0) for margin in frame["user_attrs_margin"]]
    frame.columns = pd.MultiIndex.from_tuples(name.partition("_")[::2] for name in frame)
    table = read_frame(frame, minimize=[("values", "mass"), "duration"])
    file = read_table(DATA / "optuna_constrained.csv", ["mass", "duration"])
    assert table.variables == OPTUNA
    np.testing.assert_allclose(table.frame[table.minimize], file.frame[file.minimize])


def test_pruned_trials_stay_if_their_state_is_made_a_label():
    table = read_table(DATA / "optuna_one.csv", ["value"], roles={"state": "label"})
    assert table.frame["value"].min() == 0.001


def test_ax_offers_only_completed_and_feasible_trials():
    frame, table = load("ax_report.csv"), read_table(DATA / "ax_report.csv", *NAMED)
    wanted = frame.query("trial_status == 'COMPLETED' and stress <= 200")
    assert table.frame["trial_index"].tolist() == wanted["trial_index"].tolist()
    assert (table.outputs, table.labels) == (["is_feasible", "stress"], ["arm_name"])


def test_ax_without_failures_says_where_it_cannot_tell_metrics_from_parameters():
    frame = load("ax_summary.csv").query("trial_status == 'COMPLETED'")
    assert read_frame(frame, minimize=["stiffness", "stress"]).outputs == ["mass"]
    assert "may be results: 'stress'" in read_frame(frame, None, *NAMED).notes[0]


def test_dakotas_failed_and_infeasible_runs_are_set_aside():
    frame, table = load("dakota.dat"), read_table(DATA / "dakota.dat")
    assert table.failed.tolist() == (frame["web"] > 4.2).tolist()
    assert table.infeasible.tolist() == (frame["nln_ineq_con_1"] > 0).tolist()
    assert "-1 in 'obj_fn_1' and 'obj_fn_2' is taken to mark a failure" in table.notes[0]
    assert read_table(DATA / "dakota.dat", ["rib", "obj_fn_2"]).failed.tolist() == table.failed.tolist()
    assert not read_table(DATA / "dakota.dat", constraints=["nln_ineq_con_1 <= 100"]).infeasible.any()
    assert read_table(DATA / "dakota_named.dat", ["sag"]).outputs == ["mass", "margin"]


@pytest.mark.parametrize("name", ["VAR.NSGAII.Fonseca", "FUN.NSGAII.Fonseca"])
def test_jmetals_two_files_are_one_table(name):
    table = read_table(DATA / name)
    assert (table.variables, table.minimize) == (["x1", "x2", "x3"], ["f1", "f2"])
    both = [np.loadtxt(DATA / f"{part}.NSGAII.Fonseca") for part in ("VAR", "FUN")]
    assert np.array_equal(table.frame, np.hstack(both))


def test_a_pair_with_bits_or_of_unequal_length(tmp_path):
    (tmp_path / "VAR0.csv").write_text("011\n100\n001\n")
    (tmp_path / "FUN0.csv").write_text("1.5,4\n2.5,3\n3.5,1\n")
    assert read_table(tmp_path / "VAR0.csv", ["f1"], ["f2"]).frame.iloc[0].tolist() == [0, 1, 1, 1.5, 4]
    (tmp_path / "FUN0.csv").write_text("1.5,4\n2.5,3\n")
    with pytest.raises(ValueError, match="have 3 and 2 rows"):
        read_table(tmp_path / "FUN0.csv")


def test_design_explorer():
    rows = [(i % 5, 10.5 + i, 7 * i % 11, 50 - i, f"{i % 3}.png", i % 2) for i in range(12)]
    frame = pd.DataFrame(
        rows, columns=["in:Depth [m]", "out:Heat", "out:Glare", "out:Cool", "img:Plan", "tier"]
    )
    table = read_frame(frame, minimize=["heat", "cool"])
    assert (table.variables, table.outputs, table.labels) == (
        ["in:Depth [m]"],
        ["out:Glare", "tier"],
        ["img:Plan"],
    )


def test_a_grid_search_of_scikit_learn():
    X = np.random.default_rng(1).random((20, 2))
    grids = [{"kernel": ["linear"], "C": [1, 10]}, {"kernel": ["rbf"], "C": [1], "gamma": [0.1, 1, 10]}]
    results = GridSearchCV(SVR(), grids, cv=2).fit(X, X[:, 0]).cv_results_
    table = read_frame(pd.DataFrame(results), None, ["mean_fit_time"], ["mean_test_score"])
    assert (set(table.variables), len(table.frame)) == ({"param_C", "param_gamma", "param_kernel"}, 5)


ANSYS_HEAD = """# 
# 3/14/2024 10:02:11 AM
# The parameters defined in the project are:
# ,P1 - web [mm],P2 - Mass [kg],P3 - Sag [mm],P4 - Stress [MPa],
#
# The next line names the columns: P2 and P3 are Mass and Sag
Name,P1,P2,P3,P4
"""  # noqa: W291


@pytest.mark.parametrize(
    ("objectives", "names"),
    [(["P2", "P3"], ["P1", "P4"]), (["mass", "Sag [mm]"], ["P1 - web [mm]", "P4 - Stress [MPa]"])],
)
def test_an_ansys_log_of_two_updates(tmp_path, objectives, names):
    rows = [f"DP {i % 4},{2 + i},{1.5 + i},{9 - i},{70 + i % 3}\n" for i in range(6)]
    (path := tmp_path / "DesignPointLog.csv").write_text(
        "".join([ANSYS_HEAD, *rows[:2], ANSYS_HEAD, *rows[2:]])
    )
    table = read_table(path, objectives)
    assert (table.variables + table.outputs, table.labels) == (names, ["Name"])
    assert table.designs[table.minimize[1]].tolist() == [9, 8, 7, 6, 5, 4]
    with pytest.raises(ValueError, match=r"Did you mean 'P2 - Mass \[kg\]'"):
        read_table(path, ["Mas"])


class Gear(ElementwiseProblem):
    def __init__(self):
        variables = {"g1": Real(bounds=(1, 2)), "oil": Choice(options=[None, "thin", "thick"])}
        super().__init__(vars=variables, n_obj=2, n_ieq_constr=1)

    def _evaluate(self, x, out, *args, **kwargs):
        if x["g1"] > 1.9:
            raise RuntimeError("no mesh,\nand a second line")
        out["F"], out["G"] = [x["g1"], 1 / x["g1"] + (x["oil"] == "thin")], [1.2 - x["g1"]]
        out["price"] = x["g1"] ** 2


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_journal_reads_the_same_as_a_frame_as_csv_and_by_the_command(tmp_path, capsys):
    path = tmp_path / "run.db"
    minimize(Gear(), MMODEAIDPlus(), ("n_eval", 320), seed=1, evaluator=DurableEvaluator(path))
    frame = read_journal(path)
    frame.to_csv(tmp_path / "run.csv", index=False)
    for table in (read_frame(frame), read_table(tmp_path / "run.csv")):
        assert (table.variables, table.outputs) == (["g1", "oil"], ["g1_", "price"])
        assert table.failed.tolist() == (frame["g1"] > 1.9).tolist()
        assert table.infeasible.tolist() == (frame["g1"] < 1.2).tolist()
        assert {subset.x["oil"] for subset in find_subsets(table)} == {None, "thick"}
    assert main(["explore", str(path), "--constraints", "price >= 2.25"]) == 0
    assert f"{(frame['g1'] < 1.5).sum()} infeasible" in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_the_samples_of_robustness_are_no_designs_of_a_journal(tmp_path):
    path = tmp_path / "run.db"
    res = minimize(Gear(), MMODEAIDPlus(), ("n_eval", 320), seed=1, evaluator=DurableEvaluator(path))
    robustness(shortlist(res, "f1", n=1), {"g1": 0.1}, n_samples=16)
    (frame := read_journal(path)).to_csv(tmp_path / "run.csv", index=False)
    for source in (frame, read_table(tmp_path / "run.csv")):
        assert find_subsets(source).set_aside["made for an answer"].tolist() == list(range(320, 336))
