"""The notebooks run cleanly, and are stored with their outputs."""

import re
import runpy
from pathlib import Path

import nbformat
import pytest
from nbclient.exceptions import CellExecutionError

FOLDER = Path(__file__).parents[1] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
MACHINE_PATH = re.compile(r"site-packages|/(tmp|home|Users|var)/|\b[A-Z]:\\")

execute = runpy.run_path(str(FOLDER / "execute.py"))["execute"]
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def assert_clean(notebook):
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert not any("execution" in cell.metadata for cell in cells)
    outputs = [output for cell in cells for output in cell.outputs]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    for output in outputs:
        assert output.output_type != "error", output.evalue
        assert output.get("name") != "stderr", output.text
        assert not MACHINE_PATH.search(output.get("text") or output.data["text/plain"])


def test_the_readme_links_them_all():
    linked = re.findall(r"\(notebooks/(\w+\.ipynb)\)", (FOLDER.parent / "README.md").read_text("utf-8"))
    assert set(linked) == {path.name for path in NOTEBOOKS} != set()


@each_notebook
def test_stored_with_clean_outputs(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    assert_clean(notebook)
    assert path.stat().st_size < 600_000


@each_notebook
def test_links_resolve(path):
    cells = nbformat.read(path, as_version=4).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert [link for link in re.findall(r"\]\(([^):#]+)[)#]", prose) if not (FOLDER / link).exists()] == []


@each_notebook
def test_runs_and_leaves_no_files(path, tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")  # must not cost the figures
    try:
        assert_clean(execute(path, tmp_path))
    except CellExecutionError as error:
        if error.ename == "CalledProcessError":
            pytest.skip("The notebook could not download its data.")
        raise
    assert list(tmp_path.iterdir()) == []
