"""One study gives one result, however it is spread over processes or interrupted."""

import os
import signal
import subprocess
import sys
import types
from pathlib import Path

import distributed
import numpy as np
import pandas as pd
import psutil
import pytest
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.problems import get_problem
from simulators import PATIENCE, wait_for, wait_for_end
from study_problems import SMALL, TIMES, Crashing, Fragile, Mirror, Noisy, Stalling

from pymoo_mmode_aid.study import StudyError, load_curves, load_run, load_study, run_study

STUDY = (["MMODEAID", Fragile], ["MMF1", Stalling()], 3)


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    directory = tmp_path_factory.mktemp("uninterrupted")
    assert len(run_study(directory, *STUDY, **SMALL)) == 12
    return directory


def start(directory, *algorithms, jobs=1, problems="MMF1 study_problems:Stalling", **environment):
    command = [sys.executable, "-m", "pymoo_mmode_aid", "study", directory, "-a", *algorithms]
    options = f"-p {problems} --seeds 3 --pop-size 10 --n-eval 60 --jobs {jobs} --quiet"
    return subprocess.Popen(
        [*command, *options.split()], cwd=Path(__file__).parent, env=os.environ | environment
    )


def wait_until_stalled(directory, process):
    wait_for(lambda: (directory / "stalled").exists() or process.poll() is not None)


def workers_of(pid):
    children = psutil.process_iter(["ppid", "cmdline"])
    return [c.pid for c in children if c.info["ppid"] == pid and "LokyProcess" in str(c.info["cmdline"])]


def assert_same(directory, expected):
    keys = ["algorithm", "problem", "seed"]
    for load in (load_study, load_curves):
        tables = [load(d).drop(columns=[*TIMES, "traceback"], errors="ignore") for d in (directory, expected)]
        tables = [table.sort_values(keys, kind="stable", ignore_index=True) for table in tables]
        pd.testing.assert_frame_equal(*tables, check_exact=True)
    for key in load_study(expected)[keys].to_numpy():
        np.testing.assert_equal(load_run(directory, *key), load_run(expected, *key))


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


def test_dask_threads_give_the_serial_result_and_survive_a_crash(tmp_path):
    study = ["MMODEAID", "NSGA2"], ["MMF1", Noisy(), ConstraintsAsPenalty(get_problem("g6"))]
    setting = SMALL | {"n_eval": 100}
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        host="127.0.0.1",
        protocol="tcp",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # Dask's HTTP server would take a fixed port
    ) as cluster:
        before = set(workers_of(os.getpid()))
        run_study(tmp_path / "dask", *study, 3, scheduler=cluster.scheduler_address, **setting)
        with distributed.Client(cluster) as client:
            crashed = run_study(tmp_path / "crash", Crashing, "MMF1", 3, scheduler=client, **SMALL)
            assert client.status == "running"
        assert set(workers_of(os.getpid())) <= before
    assert list(crashed["status"]) == ["ok", "failed", "ok"]
    assert (run_study(tmp_path / "serial", *study, 3, **setting)["status"] == "ok").all()
    assert_same(tmp_path / "dask", tmp_path / "serial")


@pytest.mark.skipif(os.name != "posix", reason="needs orphans to get a new parent")
def test_workers_and_their_programs_end_with_a_killed_study(tmp_path):
    with start(tmp_path, "NSGA2", "MMODEAID", jobs=2, STALL_IN=str(tmp_path)) as process:
        wait_until_stalled(tmp_path, process)
        family = [child.pid for child in psutil.Process(process.pid).children(recursive=True)]
        process.kill()
    wait_for_end(*family)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_is_not_taken_for_a_crash(tmp_path):
    with start(tmp_path, "NSGA2", "MMODEAID", jobs=2, STALL_IN=str(tmp_path)) as process:
        wait_until_stalled(tmp_path, process)
        workers = workers_of(process.pid)
        for pid in [*workers, process.pid]:
            os.kill(pid, signal.SIGINT)
        assert process.wait(PATIENCE) == 130
    wait_for_end(*workers)
    assert set(load_study(tmp_path)["status"]) == {"ok"}


def test_a_run_that_takes_down_its_worker_fails_alone(tmp_path):
    table = run_study(tmp_path, Crashing, "MMF1", 4, **SMALL | {"n_jobs": 2})
    assert list(table["status"]) == ["ok", "failed", "ok", "ok"]
    assert table["error"][1] == "Crash: the process exited with status 7"


@pytest.mark.parametrize(("problem", "cause"), [("Mirror", "status 7"), ("Locked", "study's process ended")])
def test_a_run_that_took_down_the_study_does_not_block_the_next_call(tmp_path, problem, cause):
    with start(tmp_path, "study_problems:Crashing", problems=f"study_problems:{problem}") as process:
        assert process.wait(PATIENCE) == 7
    table = run_study(tmp_path, Crashing, f"study_problems:{problem}", 3, **SMALL)
    assert list(table["status"]) == ["ok", "failed", "ok"]
    assert cause in table["error"][1]
    assert not list(tmp_path.glob(".*"))


def test_a_module_that_workers_lack_is_refused_and_no_run_is_stored(tmp_path, monkeypatch):
    module = types.ModuleType("only_here")
    module.Local = type("Local", (Mirror,), {"__module__": "only_here"})
    monkeypatch.setitem(sys.modules, "only_here", module)
    with pytest.raises(StudyError, match=r"No module named 'only_here'.*n_jobs=1"):
        run_study(tmp_path, "NSGA2", module.Local, 2, **SMALL | {"n_jobs": 2})
    assert load_study(tmp_path).empty
