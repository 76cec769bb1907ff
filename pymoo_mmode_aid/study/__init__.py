"""Experiments: algorithms × problems × seeds, stored run by run, with statistics and a report.

Running and loading a study need the ``study`` extra, and a cluster needs the ``dask`` extra.

A study is stored as JSON and NumPy files, and nothing is pickled. It is in format 1 until it gets a problem
with ``vars``, or with a variable that is no plain number. A name in a path is the label's ASCII letters and
digits, and a hash of the label.

- ``study.json`` has the ``format``.
- ``algorithms/NAME.json`` and ``problems/NAME.json`` have the ``label``, the ``position`` in the tables,
  the ``settings`` and their ``checksum``. In format 2, a problem's settings also have ``designs`` ("dicts"
  or "rows") and ``variables``: each one's ``name``, ``kind``, and ``bounds`` or ``options``. An option that
  JSON cannot hold is stored as its ``repr``.
- ``runs/ALGORITHM/PROBLEM/SEED.npz`` has the result's ``X`` and ``F``, and ``record``, a JSON string. The
  columns of ``X`` follow ``variables``, and hold an option as its position. Where a reference is pooled,
  ``curve_X``, ``curve_F`` and ``curve_sizes`` hold the solutions at the 11 points of the curve. The first
  runs on a user's problem have ``probe_X`` and ``probe_values``: F, G and H side by side.
- ``.running-*`` names the run in progress under ``n_jobs=1``. It is left behind only if the process dies.

A ``record`` has these keys:

- ``format``, and the ``versions`` of this package, pymoo, NumPy, SciPy and moocore.
- ``algorithm``, ``problem``, ``seed``, and the ``checksums`` of the settings that the run was made with.
- ``status``, ``error``, ``traceback``, ``pop_size``, ``n_eval``, ``n_evaluated``, ``n_points``,
  ``wall_time`` and ``cpu_time``, as in `load_study`.
- ``igdx``, ``igdf`` and ``cover_rate``, which are null without a result or against a pooled reference.
- ``curve``, with the lists ``n_evaluated`` and, against known references, ``igdx`` and ``igdf``.
- ``probed`` if the run has a probe, and for a user's algorithm ``trace``: a digest of the solutions at each
  point of the curve.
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
