"""The README, the manual and the docstrings: their examples run and their links lead somewhere."""

import doctest
import importlib
import os
import pkgutil
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import pymoo_mmode_aid
from pymoo_mmode_aid.cli import _parser, main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MODULES = [
    importlib.import_module(name)
    for _, name, _ in pkgutil.walk_packages(pymoo_mmode_aid.__path__, "pymoo_mmode_aid.")
    if not name.endswith("__main__")
]

FENCE = re.compile(r"^(?P<indent> *)```(?P<language>\w*)\n(?P<body>.*?)^ *```$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\(([^)\s]+)[^)]*\)|\b(?:src|href)=\"([^\"]+)\"")
PROJECT_FILE = re.compile(r"(\./)?(\.ci|benchmarks|docs|notebooks|tests)/")

# A spawned worker would repeat the whole page, so the script has no file to import and pools fork.
RUN_SCRIPT = """
import multiprocessing, sys
if "fork" in multiprocessing.get_all_start_methods():
    multiprocessing.set_start_method("fork")
exec(compile(sys.stdin.buffer.read(), sys.argv.pop(), "exec"))
"""


def read(path):
    return path.read_text(encoding="utf-8")


def blocks(text, *languages):
    """Yield the language, the number of lines before, and the lines of each fenced block."""
    for match in FENCE.finditer(text):
        if match["language"] in languages:
            lines = [line.removeprefix(match["indent"]) for line in match["body"].splitlines()]
            yield match["language"], text.count("\n", 0, match.start("body")), lines


def script(text):
    """Return the Python blocks on their own line numbers, so that a traceback points into the page."""
    code = []
    for _, n_before, lines in blocks(text, "python"):
        code += [""] * (n_before - len(code)) + lines
    return "\n".join(code)


def commands(text):
    """Return the words of each shell command, and whether it is marked `# long`."""
    found = []
    for language, _, lines in blocks(text, "bash", "sh", "console"):
        prompted = language == "console" and any(line.startswith("$ ") for line in lines)
        for line in "\n".join(lines).replace("\\\n", " ").splitlines():
            if prompted and not line.startswith("$ "):
                continue
            if words := shlex.split(line.removeprefix("$ "), comments=True):
                found.append((words, re.search(r"#\s*long\b", line) is not None))
    return found


def links(text):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", text))
    targets = [markdown or html for markdown, html in LINK.findall(prose)]
    return [target for target in targets if not re.match(r"[a-z]+:", target)]


def anchors(text):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", text), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def each_page(has):
    pages = [page for page in PAGES if has(read(page))]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def run_python(arguments, folder, stdin=""):
    settings = {"MPLBACKEND": "Agg", "LOKY_MAX_CPU_COUNT": "1", "PYTHONUTF8": "1"}
    return subprocess.run(
        [sys.executable, *arguments],
        input=stdin,
        cwd=folder,
        env=os.environ | settings,
        capture_output=True,
        encoding="utf-8",
        timeout=600,
    )


def test_examples_are_extracted():
    text = (
        '# A `b`, c\n```python\nx = [f](1)\n```\n[p](a.md#b) [q](https://example.org) <img src="c.png">\n'
        "  ```python\n  y = 2\n  ```\n```console\n$ mmode-aid list \\\n  hyl\nit's output\n```\n"
        "```sh\n# a remark\nmmode-aid study all  # long: hours\n```\n"
    )
    assert script(text) == "\n\nx = [f](1)\n\n\n\ny = 2"
    assert commands(text) == [(["mmode-aid", "list", "hyl"], False), (["mmode-aid", "study", "all"], True)]
    assert links(text) == ["a.md#b", "c.png"]
    assert anchors(text) == {"a-b-c"}


@each_page(script)
def test_python_examples_run(page, tmp_path):
    done = run_python(["-c", RUN_SCRIPT, str(page)], tmp_path, script(read(page)))
    assert done.returncode == 0, done.stderr


@each_page(commands)
def test_shell_examples_run_or_name_what_exists(page, in_a_new_folder, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    project = read(ROOT / "pyproject.toml")
    extras = re.findall(r"^(\w+) =", project.split("optional-dependencies]")[1].split("\n[")[0], re.MULTILINE)
    for words, is_long in commands(read(page)):
        if words[0] != "mmode-aid":
            assert "mmode-aid" not in words, f"Give mmode-aid a line of its own: {words}"
            for word in words:
                assert not PROJECT_FILE.match(word) or (ROOT / word).exists(), word
                if named := re.fullmatch(r"\.\[(.*)\]", word):
                    assert set(named[1].split(",")) <= set(extras), word
        elif is_long:
            assert _parser().parse_args(words[1:]).command == words[1]
        else:
            assert main(words[1:]) == 0, shlex.join(words)


@each_page(links)
def test_links_resolve(page):
    broken = []
    for link in links(read(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors(read(target))):
            broken.append(link)
    assert broken == []


def test_the_reference_has_every_public_name_once():
    reference = runpy.run_path(str(ROOT / "docs/conf.py"))["reference"]
    pages = reference()
    listed = [getattr(importlib.import_module(module), name) for module in pages for name in pages[module]]
    inner = ("._", ".cli", ".knowledge", ".solvers", ".surrogate", ".emitters")
    public = [module for module in MODULES if not any(part in module.__name__ for part in inner)]
    for module in [pymoo_mmode_aid, *public]:
        for name in getattr(module, "__all__", []):
            thing = getattr(module, name)
            if callable(thing) and name not in ("DesignSpace", "check_installed"):
                assert listed.count(thing) == 1, name
                assert thing.__doc__, name


@pytest.mark.parametrize(
    "module",
    [module for module in [pymoo_mmode_aid, *MODULES] if ">>>" in read(Path(module.__file__))],
    ids=lambda module: module.__name__,
)
def test_doctests(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(module, verbose=False)
    assert outcome.attempted > 0
    assert outcome.failed == 0


def test_tables_show_the_stored_scores(tmp_path):
    done = run_python([str(ROOT / "benchmarks" / "tables.py"), "--check"], tmp_path)
    assert done.returncode == 0, done.stderr
