"""Access to the benchmark reference data, which is not distributed with the project."""

from pathlib import Path

import pytest

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def shared_file(name: str) -> Path:
    """Return the path of a reference file, or skip the test if the file is not there."""
    path = DATA / name
    if not path.exists():
        pytest.skip(f"needs the reference file ../shared/data/{name}", allow_module_level=True)
    return path
