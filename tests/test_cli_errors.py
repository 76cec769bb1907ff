"""Errors in the user's code show where they are; errors in the input stay one line."""

import sys

import pytest

from pymoo_mmode_aid.cli import main
from pymoo_mmode_aid.problems import SUITES, list_problems

SOURCE = """from study_problems import Mirror
{top}
class P(Mirror):
    def __init__(self): super().__init__(); {build}
    def _evaluate(self, X, out, *args, **kwargs): out["F"] = X; {evaluate}
"""


@pytest.mark.parametrize("command", ["run NAME:P", "study s -a NSGA2 -p NAME:P --seeds 1 -j 1 -q"])
@pytest.mark.parametrize(
    ("place", "code", "line"),
    [("top", "import absent", 2), ("top", "def (", 2), ("build", "{}[1]", 4), ("evaluate", "int('x')", 5)],
)
def test_an_error_in_the_users_code_shows_its_line(tmp_path, monkeypatch, capsys, command, place, code, line):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    name = tmp_path.name
    (tmp_path / f"{name}.py").write_text(
        SOURCE.format(**{"top": "", "build": "", "evaluate": ""} | {place: code})
    )
    assert main([*command.replace("NAME", name).split(), "--pop-size", "10", "--n-eval", "20"]) in (1, 2)
    assert f'{name}.py", line {line}' in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--seeds 100000", "24,000,000 runs"),
        (f"--n-eval {10**30}", "n_eval must be at most"),
        (f"--n-eval {10**400}", "n_eval must be at most"),
    ],
    ids=["seeds", "budget", "budget beyond floats"],
)
def test_an_absurd_size_is_refused_at_once(tmp_path, capsys, options, message):
    assert main(["study", str(tmp_path / "s"), *options.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "s").exists()


def test_list_shows_every_suite(capsys):
    main(["list"])
    assert {name for suite in SUITES for name in list_problems(suite)} <= set(capsys.readouterr().out.split())
