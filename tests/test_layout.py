"""Imports run downwards, no folder reaches into another's private modules, and the manual names them all."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "pymoo_mmode_aid"
# From the top down. A part may import from itself, and from any that comes later.
ORDER = [
    "__main__", "cli", "study", "__init__", "explorer", "plotting", "subsets", "_decide", "_families",
    "tables", "evaluation", "plus", "solvers", "rivals", "ablations", "algorithm",
    "mating", "survival", "variation", "indicators", "problems",
    "_core", "variables", "diversity", "dominance", "_numerics",
    "_files", "_checks", "_version",
]  # fmt: skip
PARTS = sorted({path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")})


def imports(path):
    """Yield the dotted path within the package of all that a file imports from it."""
    folder = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            base = list(folder[: len(folder) - node.level + 1]) if getattr(node, "level", 0) else []
            base += filter(None, (getattr(node, "module", None) or "").split("."))
            for alias in node.names:
                top, *target = base + alias.name.split(".")
                if top == PACKAGE.name and target:
                    yield target if target[0] in PARTS else ["__init__", *target]


@pytest.mark.parametrize("part", PARTS)
def test_imports_run_downwards_and_respect_privacy(part):
    faults = []
    for path in [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]:
        for other, *inside in imports(path):
            upwards = ORDER.index(other) < ORDER.index(part)
            private = other != part and (PACKAGE / other).is_dir() and inside and inside[0].startswith("_")
            if upwards or private:
                faults.append(f"{path.relative_to(PACKAGE)} imports {'.'.join([other, *inside])}")
    assert faults == []


def test_the_manual_names_every_part():
    manual = (ROOT / "docs" / "contributing.md").read_text(encoding="utf-8")
    names = [part for part in PARTS if not part.startswith("__")]
    assert [name for name in names if f"`{name}/`" not in manual and f"`{name}.py`" not in manual] == []
