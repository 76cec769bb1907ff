"""Experiments: algorithms × problems × seeds, stored run by run, with statistics and a report.

Running and loading a study need the ``study`` extra, and a cluster needs the ``dask`` extra.
"""

from ._catalogue import list_algorithms
from ._report import write_report
from ._results import load_curves, load_run, load_study
from ._runner import run_study
from ._statistics import friedman_ranks, rank_sum_tests, rank_sum_totals, summarize
from ._store import StudyError

__all__ = [
    "StudyError",
    "friedman_ranks",
    "list_algorithms",
    "load_curves",
    "load_run",
    "load_study",
    "rank_sum_tests",
    "rank_sum_totals",
    "run_study",
    "summarize",
    "write_report",
]
