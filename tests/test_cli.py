"""The mmode-aid command."""

import subprocess
import sys

import numpy as np
import pytest
from pymoo.optimize import minimize

from pymoo_mmode_aid import IGDF, IGDX, MMODEAID, PSP, find_subsets, get_problem, list_problems
from pymoo_mmode_aid.cli import main
from pymoo_mmode_aid.study import list_algorithms, load_study

SMALL = "--pop-size 10 --n-eval 60"


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    """Return a function from a command line to its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def call(line):
        try:
            status = main(line.split())
        except SystemExit as exit:
            status = exit.code
        return status, *capsys.readouterr()

    return call


def test_run_prints_the_scores_and_saves_the_result(call):
    status, out, _ = call(f"run mmf4 -a mmodeaid --seed 3 {SMALL} -o result.csv")
    problem = get_problem("MMF4")
    res = minimize(problem, MMODEAID(10), ("n_eval", 60), seed=3)
    printed = {line.split()[0]: line.split()[1] for line in out.splitlines()}
    assert status == 0
    for indicator, points in [(IGDX, res.X), (IGDF, res.F), (PSP, res.X)]:
        expected = indicator.from_problem(problem)(points)
        assert float(printed[indicator.__name__]) == pytest.approx(expected, rel=1e-4)
    saved = np.genfromtxt("result.csv", delimiter=",", names=True)
    assert saved.dtype.names == ("x1", "x2", "f1", "f2")
    np.testing.assert_array_equal(saved.tolist(), np.hstack([res.X, res.F]))


def test_run_prints_the_subsets(call):
    _, out, _ = call("run MMF9 -a mmodeaid --seed 3 --pop-size 60 --n-eval 1200")
    subsets = find_subsets(minimize(get_problem("MMF9"), MMODEAID(60), ("n_eval", 1200), seed=3))
    assert len(subsets) == 2
    assert str(subsets) in out


@pytest.mark.parametrize(
    ("problem", "name", "content"),
    [("MMF14", "plot.PNG", b"\x89PNG"), ("map", "plot.svg", b"railway station")],
)
def test_run_draws_a_plot(call, tmp_path, problem, name, content):
    status, out, _ = call(f"run {problem} {SMALL} --plot {name}")
    assert status == 0
    assert f"Saved the plot to {name}" in out
    assert content in (tmp_path / name).read_bytes()


def test_run_shows_a_bar_on_a_terminal_unless_quiet(call, monkeypatch):
    asked = []

    def spy(*args, progress, **kwargs):
        asked.append(progress)
        return minimize(*args, **kwargs)

    monkeypatch.setattr("pymoo_mmode_aid.cli._run.minimize", spy)
    call(f"run MMF1 {SMALL}")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    call(f"run MMF1 {SMALL}")
    call(f"run MMF1 {SMALL} --quiet")
    assert asked == [False, True, False]


def test_run_takes_a_problem_from_the_working_directory(call, tmp_path):
    (tmp_path / "my_cli_problem.py").write_text("from study_problems import Mirror\nproblem = Mirror(0.5)")
    status, out, _ = call(f"run my_cli_problem.py:problem {SMALL}")
    assert status == 0
    assert out.startswith("MMODEAIDPlus on problem, seed 1")
    assert out.count("is not known") == 3


def test_run_without_a_feasible_point_fails_and_saves_nothing(call, tmp_path):
    status, _, err = call(f"run study_problems:Impossible {SMALL} -o result.csv")
    assert status == 1
    assert "no feasible solution" in err
    assert not (tmp_path / "result.csv").exists()


def test_list(call):
    status, out, _ = call("list")
    assert status == 0
    assert {*list_problems(), *list_algorithms()} <= set(out.replace(",", "").split())
    assert [line.split()[0] for line in call("list hyl")[1].splitlines()[1:]] == list_problems("hyl")
    assert "Omni_test cec2019 3 2 27 300 15000" in " ".join(out.split())


@pytest.mark.parametrize(
    ("seeds", "expected"), [("2", [1, 2]), ("101-102", [101, 102]), ("0,7-8", [0, 7, 8]), ("7,", [7])]
)
def test_study_seeds(call, seeds, expected):
    status, _, err = call(f"study s -a NSGA2 -p MMF1 --seeds {seeds} {SMALL} -j 1")
    assert status == 0
    assert f"{len(expected)}/{len(expected)}" in err  # the progress bar
    assert list(load_study("s")["seed"]) == expected


def test_study_with_labels_failures_and_reports(call, tmp_path):
    line = f"study s -a nsga2,mmodeaid mine=study_problems:Fragile -p MMF1 --seeds 2 {SMALL} -j 1 -q --report"
    status, out, err = call(line)
    assert status == 1
    assert "failed: 1" in out
    assert err.startswith("First failure: mine on MMF1, seed 2: RuntimeError: the licence server is down\n")
    assert "study_problems.py" in err
    assert "| Problem | NSGA2 | MMODEAID | mine |" in (tmp_path / "s/report/report.md").read_text("utf-8")
    assert call("report s -o r -a nsga2 --baseline mine --alpha 0.01")[0] == 0
    text = (tmp_path / "r/report.md").read_text("utf-8")
    assert "| Problem | mine | NSGA2 |" in text
    assert "level 0.01" in text


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run", "required: problem"),
        ("run Omni_tst", "Did you mean 'Omni_test'"),
        ("run hyl", "one problem"),
        ("run MMF1 -a NSGA3", "Unknown algorithm"),
        ("run MMF1 --seed -1", "seed must be at least 0"),
        ("run MMF1 --pop-size 1", "pop_size must be at least 4"),
        ("run MMF1 --n-eval many", "invalid int"),
        ("run MMF1 -o missing/result.csv", "no directory missing"),
        ("run MMF1 -o .", "is a directory"),
        ("run MMF1 --plot missing/plot.png", "no directory missing"),
        ("run MMF1 --plot plot.txt", "must end in one of .png"),
        ("run MMF1 --plot plot", "must end in one of .png"),
        ("run MMF1 --plot a.png -o ./a.png", "the same file"),
        ("run no_such_module:problem", "Cannot import 'no_such_module'"),
        ("run study_problems:Miror", "Did you mean 'Mirror'"),
        ("run study_problems:TIMES", "must be a name or a pymoo Problem"),
        ("run a/b.py:problem", "module:attribute"),
        ("list cec", "Unknown suite"),
        ("study s --seeds 9-3", "such as 101-130"),
        ("study s --seeds 0", "at least 1"),
        ("study s -a NSGA2 -p MMF1 --jobs 0", "must not be 0"),
        ("report s", "There is no study"),
        ("optimise", "invalid choice"),
    ],
)
def test_a_users_error_is_one_line_and_costs_no_run(call, monkeypatch, line, message):
    monkeypatch.setattr("pymoo_mmode_aid.cli._run.minimize", lambda *args, **kwargs: pytest.fail("it ran"))
    status, out, err = call(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_without_the_extras_run_and_list_work_and_the_others_name_the_extra(tmp_path):
    script = f"""
import sys
sys.modules.update(dict.fromkeys(["pandas", "joblib", "tqdm", "dask", "distributed"]))
from pymoo_mmode_aid.cli import main
print([main(line.split()) for line in ["list map", "run MMF1 {SMALL}", "study s", "report s"]])
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.endswith("[0, 0, 2, 2]\n")
    assert done.stderr.count("'study' extra") == 2
