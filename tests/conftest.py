"""Set-up for all the tests."""

import os
import signal

import pytest
from browser import Tab, launch

# The tests run side by side and start many processes, so a BLAS that takes every core only slows them down.
os.environ.setdefault("OMP_NUM_THREADS", "1")

# A shell starts a background job with Ctrl-C ignored, and the processes of our tests would inherit that.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def only_tab():
    with launch() as browser:
        yield Tab(browser)


@pytest.fixture
def show(only_tab, tmp_path):
    def show(explorer, **size):
        explorer.save(tmp_path / "page.html")
        return only_tab.open(tmp_path / "page.html", **size)

    yield show
    assert only_tab.faults == []


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """Many tests wait for other processes, so one more worker keeps the cores busy."""
    return min((os.cpu_count() or 1) + 1, 8)
