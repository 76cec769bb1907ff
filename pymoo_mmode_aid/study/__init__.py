"""Experiments: algorithms × problems × seeds, stored run by run, with statistics and a report.

Running and loading a study need the ``study`` extra, and a cluster needs the ``dask`` extra.
"""

from ._catalogue import DEFAULT_ALGORITHMS as DEFAULT_ALGORITHMS
from ._catalogue import list_algorithms
from ._designs import coded_space as coded_space
from ._entries import MAX_RUNS as MAX_RUNS
from ._entries import MAX_SEED as MAX_SEED
from ._entries import read_algorithms as read_algorithms
from ._entries import read_problems as read_problems
from ._report import write_report
from ._results import load_curves, load_run, load_study
from ._runner import run_study
from ._scoring import Scorer as Scorer
from ._scoring import usable as usable
from ._statistics import friedman_ranks, rank_sum_tests, rank_sum_totals, summarize
from ._store import StudyError
from ._worker import seeded_globals as seeded_globals

# The other names are for the command line.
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
