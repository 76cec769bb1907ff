"""One study gives one result, however it is spread over processes or interrupted."""

import os
import subprocess
import sys
import time
from pathlib import Path

import distributed
import numpy as np
import pandas as pd
import psutil
import pytest
from study_problems import SMALL, TIMES, Crashing, Fragile, Stalling

from pymoo_mmode_aid.study import StudyError, load_curves, load_run, load_study, run_study

STUDY = (["MMODEAID", Fragile], ["MMF1", Stalling()], 3)
PATIENCE = 100  # seconds; only a hang reaches it


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    directory = tmp_path_factory.mktemp("uninterrupted")
    assert len(run_study(directory, *STUDY, **SMALL)) == 12
    return directory


def start(directory, *algorithms, jobs=1, **environment):
    command = [sys.executable, "-m", "pymoo_mmode_aid", "study", directory, "-a", *algorithms]
    options = f"-p MMF1 study_problems:Stalling --seeds 3 --pop-size 10 --n-eval 60 --jobs {jobs} --quiet"
    return subprocess.Popen(
        [*command, *options.split()], cwd=Path(__file__).parent, env=os.environ | environment
    )


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def wait_until_stalled(directory, process):
    wait_until(lambda: (directory / "stalled").exists() or process.poll() is not None)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def assert_same(directory, expected):
    keys = ["algorithm", "problem", "seed"]
    for load in (load_study, load_curves):
        tables = [load(d).drop(columns=TIMES, errors="ignore") for d in (directory, expected)]
        tables = [table.sort_values(keys, kind="stable", ignore_index=True) for table in tables]
        pd.testing.assert_frame_equal(*tables, check_exact=True)
    for key in load_study(expected)[keys].to_numpy():
        np.testing.assert_array_equal(load_run(directory, *key), load_run(expected, *key))


def test_a_killed_study_resumes_on_several_cores_to_the_same_result(tmp_path, uninterrupted):
    with start(tmp_path, "MMODEAID", "study_problems:Fragile", STALL_IN=str(tmp_path)) as process:
        wait_until_stalled(tmp_path, process)
        process.kill()
    finished = {path: path.read_bytes() for path in tmp_path.rglob("*.npz")}
    assert list(load_study(tmp_path)["seed"].value_counts().sort_index()) == [4, 2]

    run_study(tmp_path, *STUDY, **SMALL | {"n_jobs": 2})
    assert all(path.read_bytes() == data for path, data in finished.items())
    assert_same(tmp_path, uninterrupted)


def test_two_processes_share_a_directory(tmp_path, uninterrupted):
    with start(tmp_path, "MMODEAID") as first, start(tmp_path, "study_problems:Fragile") as second:
        first.wait(PATIENCE)
        assert second.wait(PATIENCE) == 1  # its seed 2 raises
    assert_same(tmp_path, uninterrupted)


def test_dask_gives_the_same_result(tmp_path, uninterrupted):
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # Dask's HTTP server would take a fixed port
    ) as cluster:
        run_study(tmp_path, *STUDY[:2], 2, scheduler=cluster.scheduler_address, **SMALL)
        with distributed.Client(cluster) as client:
            run_study(tmp_path, *STUDY, scheduler=client, **SMALL)
            assert client.status == "running"
    assert_same(tmp_path, uninterrupted)


@pytest.mark.skipif(os.name != "posix", reason="needs orphans to get a new parent")
def test_workers_end_with_a_killed_study(tmp_path):
    with start(tmp_path, "NSGA2", "MMODEAID", jobs=2, STALL_IN=str(tmp_path)) as process:
        wait_until_stalled(tmp_path, process)
        workers = psutil.Process(process.pid).children()
        process.kill()
    assert workers
    assert wait_until(lambda: not any(map(is_alive, workers)))


def test_a_worker_that_dies_gets_a_message(tmp_path):
    with pytest.raises(StudyError, match="A worker process died"):
        run_study(tmp_path, "NSGA2", Crashing(), 1, **SMALL | {"n_jobs": 2})
    assert load_study(tmp_path).empty
