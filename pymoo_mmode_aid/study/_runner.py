"""Start, resume or extend a study."""

import contextlib
import functools
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from .._checks import check_flag, check_integer, require
from ._backends import Backend, in_this_process, on_dask, on_local_cores
from ._behaviour import checks, refuse_changes
from ._entries import read_algorithms, read_problems, read_seeds
from ._note import Note
from ._plan import Plan
from ._results import load_study
from ._store import Run, Store, StudyError
from ._worker import versions

if TYPE_CHECKING:
    import pandas as pd

# A new version of these may define an algorithm, a problem or a score differently.
_DECISIVE_PACKAGES = ("pymoo_mmode_aid", "pymoo")


def run_study(
    directory: str | os.PathLike[str],
    algorithms: Any,
    problems: Any,
    seeds: int | Iterable[int] = 30,
    *,
    pop_size: int | None = None,
    n_eval: int | None = None,
    include_local: bool = False,
    n_jobs: int = -1,
    scheduler: Any = None,
    progress: bool = True,
    retry_failed: bool = False,
    mix_versions: bool = False,
    verify: bool = True,
) -> "pd.DataFrame":
    """Run every algorithm on every problem with every seed, and store each run as it finishes.

    Runs that the directory already has are skipped, so the same call resumes a stopped study, and one
    with more algorithms, problems or seeds extends it. Runs start seed by seed. One that raises, or
    takes down its process, is stored as failed, and the others go on. A call covers at most 500,000 runs.

    Parameters
    ----------
    directory : path-like
        Where the study is kept; created if need be.
    algorithms : one item, a list of items, or a mapping from labels to items
        An item is a name from `list_algorithms`, "all", "paper", a pymoo `Algorithm`, a class or function
        that makes one from `pop_size`, or "module:attribute". An instance with a population size keeps it.
    problems : one item, a list of items, or a mapping from labels to items
        An item is a name that `get_problem` knows, a suite, "all" for the paper's 40, a pymoo `Problem`,
        a class or function that makes one without arguments, or "module:attribute".
    seeds : int or iterable of int
        A count n, for the seeds 1 to n, or the seeds themselves.
    pop_size, n_eval : int, optional
        By default each problem's standard setting, or min(100 · n_var, 300) and 5000 · n_var.
    include_local : bool
        Whether the reference sets include the local Pareto sets, where a problem has them.
    n_jobs : int
        Local processes, as in joblib: -1 is one per core, and 1 stays in this process.
    scheduler : str or distributed.Client, optional
        The address of a Dask scheduler, or a client, to use in place of local processes.
    progress : bool
        Whether to show a progress bar.
    retry_failed : bool
        Whether to repeat the stored runs that failed.
    mix_versions : bool
        Whether to add runs to a study that was made with another version of this package or of pymoo.
        The report then lists the versions.
    verify : bool
        Whether to check that your own problems and algorithms still behave as in their stored runs. A
        problem evaluates up to 150 stored designs, and an algorithm repeats the start of a run. False
        spends no evaluation on this, and is the way on if they are not repeatable.

    Returns
    -------
    pandas.DataFrame
        All the runs in the directory, as from `load_study`.

    Raises
    ------
    StudyError
        If a label's settings or behaviour, or the versions, differ from the stored ones; if an object
        cannot be sent to the workers; or if a file is damaged or too new.

    Notes
    -----
    Each call starts new worker processes, so they see your modules as they are now. They end with the
    study, and take their programs along. An object that cannot be sent to them, such as one that holds a
    lock, needs ``n_jobs=1``. If a run then takes the study down, the next call uses a worker, or else
    stores that run as failed. One of your own objects whose runs all failed may be changed, and is run
    again. Delete a damaged run, and the next call makes it again.

    With `verify`, a problem must give the same objectives and constraints for stored designs, to a relative
    1e-9, and a known Pareto set or front must give the same scores. An algorithm's quickest stored run must
    take the same course; of a slow one, five seconds and at least a tenth are repeated. That needs a run
    made with the present versions. The check misses an edit that changes none of this. It is outside the
    runs' budgets and times. ``np.random`` and ``random`` are seeded for every run and check.

    pymoo's own algorithms finish their last generation, so they can exceed the budget. For a problem with
    ``vars``, "NSGA2" gets pymoo's operators for mixed variables.
    """
    for package in ("tqdm", "pandas", "joblib"):
        require(package, "study")
    if scheduler is not None and not isinstance(scheduler, str | require("distributed", "dask").Client):
        raise TypeError(f"scheduler must be the address of a Dask scheduler or a Client, got {scheduler!r}.")
    flags = {
        "progress": progress,
        "retry_failed": retry_failed,
        "mix_versions": mix_versions,
        "verify": verify,
    }
    for name, value in (flags | {"include_local": include_local}).items():
        check_flag(name, value)
    if (n_jobs := check_integer("n_jobs", n_jobs, -1024, 1024)) == 0:
        raise ValueError("n_jobs must not be 0: give a number of processes, or -1 for one per core.")
    n_processes = n_jobs if n_jobs > 0 else max(1, require("joblib", "study").cpu_count() + 1 + n_jobs)
    plan = Plan(
        read_seeds(seeds),
        read_algorithms(algorithms),
        read_problems(problems, pop_size, n_eval, bool(include_local)),
    )
    if (scheduler is not None or n_processes > 1) and plan.obstacle:
        raise StudyError(plan.obstacle)

    store = Store(directory, create=True)
    plan.open(store, retry_failed)
    if plan.n_left and not mix_versions:
        for record in plan.records:
            _check_versions(record["versions"], f"The study in {store.directory} has runs made with")
    due = list(checks(store, plan.records, plan.algorithms, plan.problems)) if verify else []
    if plan.n_left or due:
        with _backend(plan, store, scheduler, n_processes, in_process=n_jobs == 1) as backend:
            refuse_changes(due, backend, store)
            _store_runs(plan.runs(backend, verify), plan, store, progress, mix_versions)
    return load_study(directory)


@contextlib.contextmanager
def _backend(
    plan: Plan, store: Store, scheduler: Any, n_processes: int, in_process: bool
) -> Iterator[Backend]:
    """Open the place for the runs. Once a run may have taken this process down, they go to a child."""
    note = Note(store.directory)
    suspects = note.left_by_others()
    if scheduler is not None:
        place: Any = on_dask(scheduler)
    elif (in_process and not suspects) or plan.obstacle:
        plan.give_up(suspects, store)
        place = contextlib.nullcontext(functools.partial(in_this_process, note.write))
    else:
        place = on_local_cores(n_processes)
    try:
        with place as backend:
            yield backend
    finally:
        note.remove()


def _store_runs(runs: Iterator[Run], plan: Plan, store: Store, progress: bool, mix_versions: bool) -> None:
    tqdm, n_failed = require("tqdm", "study").tqdm, 0
    shown = progress and plan.n_left > 0
    with tqdm(
        total=plan.size, initial=plan.size - plan.n_left, unit="run", smoothing=0, disable=not shown
    ) as bar:
        for run in runs:
            if not mix_versions:
                _check_versions(run.record["versions"], "A worker has")
            store.save(run)
            if run.record["status"] == "failed":
                n_failed += 1
                bar.set_postfix(failed=n_failed, refresh=False)
            bar.update()


def _check_versions(found: Mapping[str, str], subject: str) -> None:
    for package in _DECISIVE_PACKAGES:
        if found[package] != versions()[package]:
            raise StudyError(
                f"{subject} {package} {found[package]}, but this is {versions()[package]}. Use one version "
                "throughout, or accept the mix with mix_versions=True (--mix-versions)."
            )
