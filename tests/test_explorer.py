"""`explore` and `mmode-aid explore`, as far as they need no browser."""

import base64
import io
import json
import re
import sys

import numpy as np
import pandas as pd
import pytest
from pymoo.optimize import minimize

from pymoo_mmode_aid import MMODEAIDPlus, explore, find_subsets, get_problem
from pymoo_mmode_aid.cli import main
from pymoo_mmode_aid.evaluation import DurableEvaluator, read_journal

X = np.concatenate([np.linspace(-3, -2, 21), np.linspace(2, 3, 21)])
FRAME = pd.DataFrame({"offset": X, "mass": abs(X), "grip": 10 * abs(X)})
OBJECTIVES = ["--minimize", "mass", "--maximize", "grip"]


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("clean.csv", index=False)

    def command(*words):
        return main(list(words)), *capsys.readouterr()

    return command


def data_of(path):
    return json.loads(re.search(r'id="data">(.*?)</script>', path.read_text(encoding="utf-8"))[1])


def test_a_messy_file_prints_the_clean_ones_answer_and_says_what_it_left_out(command, tmp_path):
    subsets = find_subsets(FRAME, minimize="mass", maximize="grip")
    assert len(subsets) == 2
    assert command("explore", "clean.csv", *OBJECTIVES) == (0, f"Variables: offset\n{subsets}\n", "")
    messy = "Grippers\n\n" + FRAME.to_csv(sep=";", decimal=",") + "42;1,5;#N/A;3\n"
    (tmp_path / "messy.csv").write_text(messy, encoding="utf-16")
    status, out, err = command(
        "explore", "messy.csv", "--minimize", "MASS", "--maximize", "Grip", "-o", "p.html"
    )
    assert status == 0
    assert out.replace("Set aside, of 43 rows: 1 failed.\n", "") == f"Variables: offset\n{subsets}\n" != out
    for note in ["Set aside line 46: 'mass' has no finite number ('#N/A')", "numbers the rows"]:
        assert note in err
        assert note in " ".join(data_of(tmp_path / "p.html")["notes"])


def test_each_role_can_be_set(command, tmp_path):
    extra = {"price": X**2, "maker": ["A", "B"] * 21, "node": [3, 4, 5] * 14, "stress": 1 / X}
    FRAME.assign(**extra, rib=np.where(X > 0, X**3, np.nan)).to_csv("wide.csv", index=False)
    roles = ["--other-outputs", "price", "--labels", "maker", "--bookkeeping", "node"]
    status, out, err = command(
        "explore", "wide.csv", *OBJECTIVES, *roles, "--constraints", "stress <= 0.4", "-o", "p.html"
    )
    assert (status, out.splitlines()[0]) == (0, "Variables: offset, rib")
    assert "10 infeasible" in out
    assert "Constraints: stress <= 0.4" in err
    data = data_of(tmp_path / "p.html")
    assert [column["name"] for column in data["others"]] == ["line", "maker", "node"]
    assert [column["name"] for column in data["outputs"]] == ["price", "stress"]
    assert np.isnan(np.frombuffer(base64.b64decode(data["variables"][1]["values"]["base64"]))).sum() == 21


@pytest.mark.parametrize(("encoding", "shown"), [("ascii", "Δ"), ("cp1252", r"\u0394")])
def test_letters_that_the_terminal_lacks(command, monkeypatch, encoding, shown):
    FRAME.rename(columns={"offset": "Δ"}).to_csv("greek.csv", index=False)
    terminal = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", terminal)
        assert main(["explore", "greek.csv", *OBJECTIVES]) == 0
    assert terminal.buffer.getvalue().startswith(f"Variables: {shown}".encode())


def test_the_output_of_run_gives_its_subsets_again(command):
    ran = command("run", "SYM_PART_simple", "-o", "run.csv")[1]
    status, out, _ = command("explore", "run.csv")
    assert status == 0
    assert out.startswith("Variables: x1, x2\n9 families")
    assert "9 families" in ran


def test_a_journal(command, tmp_path):
    minimize(
        get_problem("MMF1"), MMODEAIDPlus(), ("n_eval", 400), seed=1, evaluator=DurableEvaluator("run.db")
    )
    status, out, _ = command("explore", "run.db", "-o", "p.html")
    assert status == 0
    assert "of 400 rows" in out
    data = data_of(tmp_path / "p.html")
    assert data["labels"]["length"] == len(read_journal("run.db")) == 400
    assert command("explore", "run.db", "--minimize", "F2", "--maximize", "x1")[1].startswith(
        "Variables: x2\n"
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["absent.csv"], "There is no file absent.csv"),
        (["clean.csv"], "Name the objectives with --minimize or --maximize. The header has 'offset'"),
        (["clean.csv", "--minimize", "mas"], "Did you mean 'mass'"),
        (["clean.csv", "--minimize", "mass", "--maximize", "Mass"], "named twice"),
        (["clean.csv", *OBJECTIVES, "-o", "clean.csv"], "would replace"),
        (["clean.csv", *OBJECTIVES, "-o", "absent/p.html"], "no directory"),
        (["clean.csv", *OBJECTIVES, "--encoding", "klingon"], "no text encoding"),
    ],
)
def test_errors_name_the_cause_and_write_nothing(command, tmp_path, words, message):
    status, out, err = command("explore", *words)
    assert (status, out) == (2, "")
    assert message in err
    assert [path.name for path in tmp_path.iterdir()] == ["clean.csv"]
    assert (tmp_path / "clean.csv").read_text().startswith("offset")


def test_bad_arguments(monkeypatch):
    with pytest.raises(TypeError, match="minimize="):
        explore(FRAME)
    with pytest.raises(ValueError, match="tolerance"):
        explore(FRAME, minimize="mass", tolerance=-1)
    monkeypatch.setitem(sys.modules, "plotly", None)
    with pytest.raises(ImportError, match=r"\[explore\]"):
        explore(FRAME, minimize="mass")


def test_outside_jupyter_it_says_how_to_see_the_page():
    assert ".save(" in repr(explore(FRAME, minimize="mass", maximize="grip"))
