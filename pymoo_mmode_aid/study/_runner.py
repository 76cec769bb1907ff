"""Start, resume or extend a study."""

import contextlib
import functools
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from .._checks import check_flag, check_integer, require
from ._backends import run_locally, run_on_dask
from ._entries import read_algorithms, read_problems, read_seeds
from ._results import load_study
from ._store import Kind, Store, StudyError, settings_checksum
from ._worker import execute, versions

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
) -> "pd.DataFrame":
    """Run every algorithm on every problem with every seed, and store each run as it finishes.

    Runs that the directory already has are skipped, so the same call resumes a stopped study, and one
    with more algorithms, problems or seeds extends it. Runs start seed by seed. One that raises is
    recorded, and the others go on.

    Parameters
    ----------
    directory : path-like
        Where the study is kept; created if need be.
    algorithms : one item, a list of items, or a mapping from labels to items
        An item is a name from `list_algorithms`, "all", a pymoo `Algorithm`, a class or function that
        makes one from `pop_size`, or "module:attribute". An instance with a population size keeps it.
    problems : one item, a list of items, or a mapping from labels to items
        An item is a name that `get_problem` knows, a suite, "all", a pymoo `Problem`, a class or function
        that makes one without arguments, or "module:attribute".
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
        Whether to repeat the stored runs that raised.
    mix_versions : bool
        Whether to add runs to a study that was made with another version of this package or of pymoo.
        The report then lists the versions.

    Returns
    -------
    pandas.DataFrame
        All the runs in the directory, as from `load_study`.

    Raises
    ------
    StudyError
        If a label's settings or the versions differ from the stored ones, or a file is damaged or too new.
    """
    tqdm = require("tqdm", "study").tqdm
    require("pandas", "study")
    if scheduler is None:
        require("joblib", "study")
    elif not isinstance(scheduler, str | require("distributed", "dask").Client):
        raise TypeError(f"scheduler must be the address of a Dask scheduler or a Client, got {scheduler!r}.")
    check_flag("progress", progress)
    check_flag("retry_failed", retry_failed)
    check_flag("mix_versions", mix_versions)
    n_jobs = check_integer("n_jobs", n_jobs, -1024, 1024)
    if n_jobs == 0:
        raise ValueError("n_jobs must not be 0: give a number of processes, or -1 for one per core.")
    seed_list = read_seeds(seeds)
    algorithm_entries = read_algorithms(algorithms)
    problem_entries = read_problems(problems, pop_size, n_eval, check_flag("include_local", include_local))
    for size in {problem.settings["pop_size"] for problem in problem_entries}:
        for algorithm in algorithm_entries:
            algorithm.checked_build(size)
    settings: dict[Kind, dict[str, dict[str, Any]]] = {
        "algorithm": {algorithm.label: algorithm.settings() for algorithm in algorithm_entries},
        "problem": {problem.label: problem.settings for problem in problem_entries},
    }

    store = Store(directory, create=True)
    store.register(settings)
    records = store.records()
    done = {
        (r["algorithm"], r["problem"], r["seed"])
        for r in records
        if not retry_failed or r["status"] != "failed"
    }
    jobs = [
        functools.partial(execute, algorithm, problem, seed)
        for seed in seed_list
        for problem in problem_entries
        for algorithm in algorithm_entries
        if (algorithm.label, problem.label, seed) not in done
    ]
    if not jobs:
        return load_study(directory)
    if not mix_versions:
        for record in records:
            _check_versions(record["versions"], f"The study in {store.directory} has runs made with")

    total = len(seed_list) * len(problem_entries) * len(algorithm_entries)
    runs = run_locally(jobs, n_jobs) if scheduler is None else run_on_dask(jobs, scheduler)
    bar = tqdm(total=total, initial=total - len(jobs), unit="run", smoothing=0, disable=not progress)
    n_failed = 0
    with bar, contextlib.closing(runs):
        for run in runs:
            if not mix_versions:
                _check_versions(run.record["versions"], "A worker has")
            run.record["checksums"] = {k: settings_checksum(settings[k][run.record[k]]) for k in settings}
            store.save(run)
            if run.record["status"] == "failed":
                n_failed += 1
                bar.set_postfix(failed=n_failed, refresh=False)
            bar.update()
    return load_study(directory)


def _check_versions(found: Mapping[str, str], subject: str) -> None:
    for package in _DECISIVE_PACKAGES:
        if found[package] != versions()[package]:
            raise StudyError(
                f"{subject} {package} {found[package]}, but this is {versions()[package]}. Use one version "
                "throughout, or accept the mix with mix_versions=True (--mix-versions)."
            )
