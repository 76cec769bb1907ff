"""Slow models: a journal of evaluations, workers that may fail, and runs that keep them all busy.

Time-outs and crashes:

- Worker processes, those of Python's and joblib's ``ProcessPoolExecutor``, and Dask's are ended by a
  time-out, and a crash costs one design. Without workers or a time-out, a crash ends the run, and again on
  resuming.
- A time-out does not end an evaluation on a thread, or on any other executor. A crash there stops the run.
- A time-out, or the death of your script, ends every program that the model has started on that machine: by
  SIGTERM, and SIGKILL three seconds later. On Windows they end at once.
- On Dask the model runs in a child process, so it cannot call ``get_worker``. A lost worker's designs run
  elsewhere. For an adaptive cluster, give `minimize_async` its ``n_workers``.
- A failure counts against the budget. This package's algorithms see infinite values for it, and pymoo's
  1e100. An outage of a few calls goes unnoticed, and so does one that returns NaN from the start; use
  ``retry_failed=True`` after these.
- With one worker, the model draws the random numbers that it would draw in your script. With several,
  ``random`` and ``numpy.random`` are seeded afresh in each.

With pymoo's own algorithms, ``minimize`` can only retrace a run of the same seed and settings. To build on
a journal, use `minimize_async`, or start from ``sampling=read_result(path, problem).pop``. If such a run
stops before its budget, end the workers with ``evaluator.close()``. Do not give the problem an
``elementwise_runner`` as well as workers. A pickled algorithm keeps the journal's path, but not an
``executor``.

A journal is one SQLite file without pickles, and ``PRAGMA user_version`` is its format, 3. A file that is
damaged, newer or no journal is refused and left untouched. An older one is upgraded when rows are added.

- The table ``run`` has the problem in JSON, and the seed for runs that have none.
- ``parts`` has a row for each run that added rows: the first row's id, and its algorithm, seed, budget,
  bounds, workers, versions and the model's fingerprint, in JSON.
- ``evaluations`` has a row for each attempt, with the design and the outputs in JSON. NaN is
  ``{"$float":"NaN"}``, and infinities likewise. ``trusted`` is 0 for the failures of an outage.
  ``is_repeat`` and ``for_answer`` mark the rows that no run builds on.
- Outputs may be numbers, text, arrays, rectangular lists and dicts. Any other object is kept as its text.
  Options are known by their text or, if that is the same, by their attributes.
- A second script on one journal is refused or, with pymoo's algorithms, takes turns. A network file system
  must support locks.
- If the disk is full, or a reader blocks the journal for a minute, the run stops. Its last results wait for
  the next run in a file that ends in ``-spool``, or else in the temporary folder.
- Once an evaluation has taken 50 ms, each record waits for the disk. A power cut can damage the journal of
  a faster model. An evaluation that ends in the very instant of a kill can be repeated.
"""

from ._asynchronous import minimize_async
from ._evaluator import DurableEvaluator
from ._journal import is_journal as is_journal
from ._journal import read_journal, read_result
from ._session import RunStopped as RunStopped
from ._workers import Crash as Crash
from ._workers import OwnPrograms as OwnPrograms
from ._workers import child_of_thread as child_of_thread
from ._workers import copied as copied
from ._workers import end_children as end_children
from ._workers import end_with_client as end_with_client
from ._workers import pack as pack
from ._workers import unpack as unpack

# The other names are for studies and the command line.
__all__ = ["DurableEvaluator", "minimize_async", "read_journal", "read_result"]
