"""Experiments: algorithms × problems × seeds, stored run by run, with statistics and a report.

Running and loading a study need the ``study`` extra, and a cluster needs the ``dask`` extra.
"""

from ._catalogue import list_algorithms
from ._results import load_curves, load_run, load_study
from ._runner import run_study
from ._store import StudyError

__all__ = [
    "StudyError",
    "list_algorithms",
    "load_curves",
    "load_run",
    "load_study",
    "run_study",
]
