"""A real browser for the page, with the network off."""

import contextlib
import csv
import os
import shutil

import pytest

NAMES = ["chromium", "chromium-browser", "google-chrome", "chrome", "msedge"]
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
TIMEOUT = 200_000  # milliseconds; only a hang reaches it


def find_browser():
    return os.environ.get("MMODE_AID_BROWSER") or next(filter(None, map(shutil.which, NAMES)), None)


@contextlib.contextmanager
def launch():
    from playwright.sync_api import sync_playwright

    if not (path := find_browser()):
        give_up = pytest.fail if os.environ.get("MMODE_AID_REQUIRE_BROWSER") else pytest.skip
        give_up("This needs Chromium or Chrome: put it on the PATH, or set MMODE_AID_BROWSER to its path.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET, timeout=TIMEOUT)


class Tab:
    """A saved page, used as a person would. `faults` collects console errors and requests for other files."""

    def __init__(self, browser, path=None, **size):
        self.page = browser.new_page(offline=True)
        self.page.set_default_timeout(TIMEOUT)
        self.faults = faults = []
        self.page.on("console", lambda note: note.type in ("error", "warning") and faults.append(note.text))
        self.page.on("pageerror", lambda error: faults.append(str(error)))
        self.page.on("request", lambda request: request.url != self._url and faults.append(request.url))
        if path:
            self.open(path, **size)

    def open(self, path, width=1400, height=900):
        """Show another page. That takes a quarter of the time of a new tab."""
        self._url = path.as_uri()
        self.page.mouse.move(0, 0)
        self.page.set_viewport_size({"width": width, "height": height})
        self.faults.clear()
        self.page.goto(self._url)
        return self

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def text(self, name):
        return self.page.text_content(f"#{name}")

    def press(self, name):
        self.page.get_by_role("button", name=name).click()

    def pixel(self, x, y):
        """Return where Plotly's axes put a point of the front."""
        return self.page.evaluate(
            """([x, y]) => {
                const plot = document.querySelector("#front > div");
                plot.scrollIntoView({ block: "nearest" });
                const box = plot.getBoundingClientRect(), { xaxis, yaxis } = plot._fullLayout;
                return [box.left + xaxis._offset + xaxis.d2p(x), box.top + yaxis._offset + yaxis.d2p(y)];
            }""",
            [float(x), float(y)],
        )

    def table(self):
        head, *rows = self.page.evaluate(
            "[...document.querySelectorAll('#shortlist tr')].map(r => [...r.cells].map(c => c.textContent))"
        ) or [[]]
        return [dict(zip(head, row, strict=True)) for row in rows]

    def brush(self, plot, column, start, end):
        """Drag along an axis, between two shares of its length."""
        strip = self.page.locator(f"{plot} .brush[data-column='{column}']")
        strip.scroll_into_view_if_needed()
        box = strip.bounding_box()
        x, y, width, height = (box[key] for key in ("x", "y", "width", "height"))
        for share, press in ((start, self.page.mouse.down), (end, self.page.mouse.up)):
            across, up = (0.5, share) if height > width else (share, 0.5)
            self.page.mouse.move(x + across * width, y + (1 - up) * height)
            press()

    def rows(self):
        return [int(row["row"]) for row in self.table()]

    def download(self):
        with self.page.expect_download() as started:
            self.press("Download CSV")
        with open(started.value.path(), encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))
