"""Run the notebooks and store their outputs: `python notebooks/execute.py [NOTEBOOK ...]`."""

import argparse
import os
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

CELL_SECONDS = 300
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


def execute(path: Path, folder: str | Path) -> nbformat.NotebookNode:
    """Return the notebook at `path` after running it in `folder`, without timings or versions."""
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(
        notebook, timeout=CELL_SECONDS, kernel_name="python3", record_timing=False, coalesce_streams=True
    )
    # A backend chosen for the caller, such as Agg, would keep the figures out of the notebook.
    client.execute(cwd=str(folder), env={k: v for k, v in os.environ.items() if k != "MPLBACKEND"})
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        cell.metadata.pop("execution", None)
        for output in cell.get("outputs", []):
            if "<iframe" in output.get("data", {}).get("text/html", ""):
                del output.data["text/html"]  # the page of `explore` weighs 5 MB; its text stays
    return notebook


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="all of them by default")
    for path in parser.parse_args().notebooks or sorted(Path(__file__).parent.glob("*.ipynb")):
        with tempfile.TemporaryDirectory() as folder:
            nbformat.write(execute(path, folder), path)
        print(f"Stored {path.name}")


if __name__ == "__main__":
    main()
