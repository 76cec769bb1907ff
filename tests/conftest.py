"""Set-up for all the tests."""

import signal

import pytest
from browser import Tab, launch

# A shell starts a background job with Ctrl-C ignored, and the processes of our tests would inherit that.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="module")
def browser():
    with launch() as running:
        yield running


@pytest.fixture
def show(browser, tmp_path):
    tabs = []

    def show(explorer, **size):
        explorer.save(tmp_path / "page.html")
        tabs.append(Tab(browser, tmp_path / "page.html", **size))
        return tabs[-1]

    yield show
    for tab in tabs:
        tab.page.close()
        assert tab.faults == []
