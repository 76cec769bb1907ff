"""The mmode-aid command."""

import csv
import errno
import subprocess
import sys
from unittest.mock import Mock

import numpy as np
import pytest
from pymoo.optimize import minimize
from simulators import Simulator, objectives

from pymoo_mmode_aid import IGDF, IGDX, MMODEAID, PSP, MMODEAIDPlus, find_subsets, get_problem, list_problems
from pymoo_mmode_aid.cli import main
from pymoo_mmode_aid.evaluation import read_journal
from pymoo_mmode_aid.study import list_algorithms, load_study

SMALL = "--n-eval 320"  # just above the budgets that get the surrogate, which is slow
TINY = "--pop-size 10 --n-eval 60"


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


@pytest.mark.parametrize("flag", ["--surrogate", "--no-surrogate"])
def test_run_turns_the_surrogate_on_or_off(call, flag):
    assert call(f"run MMF4 --n-eval 20 {flag} -o result.csv")[0] == 0
    algorithm = MMODEAIDPlus(surrogate=flag == "--surrogate")
    res = minimize(get_problem("MMF4"), algorithm, ("n_eval", 20), seed=1)
    np.testing.assert_array_equal(np.loadtxt("result.csv", delimiter=",", skiprows=1)[:, :2], res.X)
    assert "Only MMODEAIDPlus has a surrogate" in call(f"run MMF4 -a MMODEAID {flag}")[2]


def test_run_prints_the_scores_and_saves_the_result(call):
    status, out, _ = call(f"run mmf4 -a mmodeaid --seed 3 {TINY} -o result.csv")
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


def test_run_saves_a_page_to_explore(call, tmp_path):
    status, out, _ = call(f"run MMF1 {SMALL} --explore page.html")
    assert status == 0
    assert "Saved the page to page.html" in out
    assert "<script" in (tmp_path / "page.html").read_text("utf-8")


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
    assert out.count("is not known)") == 3


def test_run_without_a_feasible_point_fails_and_saves_nothing(call, tmp_path):
    status, _, err = call(f"run study_problems:Impossible {SMALL} -o result.csv")
    assert status == 1
    assert "no feasible solution" in err
    assert not (tmp_path / "result.csv").exists()


@pytest.mark.filterwarnings("ignore:An evaluation")
@pytest.mark.parametrize("options", ["", "--workers 2 --timeout 600", "-j 2 --asynchronous"])
def test_run_resumes_from_its_journal(call, tmp_path, options):
    line = f"run simulators:Flaky {SMALL} --journal run.db {options}"
    _, first, _ = call(f"{line} -o first.csv")
    status, second, _ = call(f"{line} -o second.csv")
    n_failed = (read_journal("run.db").status != "ok").sum()
    assert status == 0
    assert f"\n0 evaluations came from the journal run.db, and {n_failed} failed." in first
    assert f"\n320 evaluations came from the journal run.db, and {n_failed} failed." in second
    assert (tmp_path / "first.csv").read_text() == (tmp_path / "second.csv").read_text()
    assert "would overwrite the journal" in call("run MMF1 -o run.db")[2]
    assert "would overwrite the journal" in call("explore first.csv -o run.db")[2]
    assert "another problem" in call("run MMF1 --journal run.db")[2]


def test_run_takes_workers_without_a_journal(call, tmp_path):
    line = f"run MMF1 -a MMODEAID {TINY}"  # MMODEAIDPlus suits its batches to the workers
    assert call(f"{line} -j 2 -o pool.csv")[0] == call(f"{line} -o serial.csv")[0] == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["pool.csv", "serial.csv"]
    assert (tmp_path / "pool.csv").read_text() == (tmp_path / "serial.csv").read_text()


@pytest.mark.filterwarnings("ignore:An evaluation")
def test_run_shows_why_a_model_always_fails(call, monkeypatch):
    monkeypatch.setattr(Simulator, "fault", lambda self, x: "raises")
    status, _, err = call(f"run simulators:Simulator {SMALL} --journal run.db")
    assert status == 1
    assert "simulators.py" in err
    assert "the mesh is tangled" in err


@pytest.mark.parametrize("options", ["", "-a NSGA2 --pop-size 10", "--journal run.db", "--asynchronous"])
@pytest.mark.parametrize("at", [1, 35])
def test_an_interrupted_run_prints_and_saves_the_result_so_far(call, tmp_path, monkeypatch, options, at):
    calls = []
    monkeypatch.setattr(
        Simulator, "fault", lambda self, x: calls.append(x) or (len(calls) == at and "interrupts")
    )
    status, out, err = call(f"run simulators:Simulator {SMALL} {options} -o result.csv")
    assert status == 130
    assert "so far" in out
    assert "Interrupted" in err
    assert (tmp_path / "result.csv").exists() == (at > 1)
    if at > 1:
        assert "from 34 evaluations" in out or not options.startswith("--")
        saved = np.loadtxt("result.csv", delimiter=",", skiprows=1)
        np.testing.assert_array_equal(saved[:, 2:], [objectives(x) for x in saved[:, :2]])


def test_run_leaves_the_population_to_the_budget(call):
    call("run MMF1 --n-eval 320 -o result.csv")
    res = minimize(get_problem("MMF1"), MMODEAIDPlus(), ("n_eval", 320), seed=1)
    np.testing.assert_array_equal(np.loadtxt("result.csv", delimiter=",", skiprows=1)[:, :2], res.X)


def test_run_saves_the_users_names_and_values_as_text(call, tmp_path):
    (tmp_path / "my_mixed_problem.py").write_text(
        "from pymoo.core.problem import ElementwiseProblem\n"
        "from pymoo.core.variable import Binary, Choice, Integer, Real\n"
        "class P(ElementwiseProblem):\n"
        "    def _evaluate(self, x, out, *args, **kwargs): out['F'] = [x['f1'], -x['f1']]\n"
        "metal = Choice(options=['=steel', 'tin, \"cast\"'])\n"
        "kinds = {'@metal': metal, 'n': Integer(bounds=(-3, -1)), 'on': Binary()}\n"
        "problem = P(vars=kinds | {'f1': Real(bounds=(0, 1))}, n_obj=2)\n"
    )
    assert call("run my_mixed_problem:problem --n-eval 320 -o result.csv")[0] == 0
    header, *rows = csv.reader((tmp_path / "result.csv").read_text().splitlines())
    metal, n, on, x, f1, _ = zip(*rows, strict=True)
    assert header == ["'@metal", "n", "on", "f1", "f1_", "f2"]
    assert (set(metal), set(on)) == ({"'=steel", 'tin, "cast"'}, {"True", "False"})
    assert set(n) <= {"-3", "-2", "-1"}
    assert x == f1


def test_run_saves_catalogue_values_of_an_array_problem(call, tmp_path):
    (tmp_path / "my_catalogue.py").write_text(
        "from simulators import Simulator\nfrom pymoo_mmode_aid.variables import Ordered\n"
        "problem = Simulator(vtype={'span': Ordered(options=[0.75, 1.25]), 'tilt': float})"
    )
    assert call(f"run my_catalogue:problem {SMALL} -o result.csv")[0] == 0
    assert set(np.genfromtxt("result.csv", delimiter=",", names=True)["span"]) == {0.75, 1.25}


@pytest.mark.parametrize("option", ["-o earlier.csv", "--plot earlier.svg"])
def test_a_failed_write_keeps_the_earlier_file(call, tmp_path, monkeypatch, option):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / option.split()[1]).write_text("earlier")
    monkeypatch.setattr("os.fsync", full)
    status, _, err = call(f"run MMF1 {SMALL} {option}")
    assert (status, path.read_text(), list(tmp_path.iterdir())) == (2, "earlier", [path])
    assert path.name in err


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
    status, _, err = call(f"study s -a NSGA2 -p MMF1 --seeds {seeds} {TINY} -j 1")
    assert status == 0
    assert f"{len(expected)}/{len(expected)}" in err  # the progress bar
    assert list(load_study("s")["seed"]) == expected


def test_study_with_labels_failures_and_reports(call, tmp_path):
    line = f"study s -a nsga2,mmodeaid mine=study_problems:Fragile -p MMF1 --seeds 2 {TINY} -j 1 -q --report"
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
        ("run MMF1 --journal a -o a", "the same file"),
        ("run MMF1 --journal missing/run.db", "no directory missing"),
        ("run MMF1 --explore missing/page.html", "no directory missing"),
        ("run MMF1 --workers 0", "at least 1"),
        ("run MMF1 --timeout 0", "above 0"),
        ("run MMF1 --retry-failed", "needs the --journal"),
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
print([main(line.split()) for line in ["list map", "run MMF1 {TINY}", "study s", "report s"]])
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.endswith("[0, 0, 2, 2]\n")
    assert done.stderr.count("'study' extra") == 2


@pytest.mark.parametrize("stream", ["narrow", "closed"])
def test_printing_costs_no_file(call, tmp_path, monkeypatch, stream):
    (tmp_path / "my_greek_problem.py").write_text(
        "from simulators import Simulator\nproblem = Simulator(vtype={'α': float, 'β': float})", "utf-8"
    )
    with open(tmp_path / "terminal", "w", encoding="cp1252") as terminal:
        monkeypatch.setattr(sys, "stdout", terminal)
        if stream == "closed":
            monkeypatch.setattr("builtins.print", Mock(side_effect=BrokenPipeError))
        statuses = {
            call(line)[0]
            for line in (
                f"run my_greek_problem:problem {SMALL} -o a.csv --plot a.svg --explore a.html",
                "explore a.csv -o b.html",
                f"study s -a NSGA2 -p MMF1 --seeds 1 {TINY} -j 1 -q --report",
            )
        }
    assert all((tmp_path / name).exists() for name in ("a.svg", "a.html", "b.html", "s/report/report.md"))
    assert statuses == {0 if stream == "narrow" else 141}
    assert (r"\u03b1" in (tmp_path / "terminal").read_text()) == (stream == "narrow")
