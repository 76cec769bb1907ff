"""Set-up for all the tests."""

import signal

import pytest
from browser import Tab, launch

# A shell starts a background job with Ctrl-C ignored, and the processes of our tests would inherit that.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def no_surrogate_by_default(request, monkeypatch):
    """Most tests have small budgets, where the Gaussian process would take most of the suite's time."""
    if not request.node.get_closest_marker("default_surrogate"):
        monkeypatch.setattr("pymoo_mmode_aid.plus._algorithm.HORIZON", 0)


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
