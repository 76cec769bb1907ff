"""Time and memory of `mmode-aid explore` and its page on 50,000 rows: `python benchmarks/page_speed.py`.

Times are CPU time, of Python and of the page's thread in the browser. It needs the `test` extra and Chromium.
"""

import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

BROWSER = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "browser.py"))
N_ROWS = 50_000
# Each change is added to those before it. With an empty slack, the shortlist is picked from every row.
CHANGES = [
    ("greatest e", "9"),
    ("slack", ""),
    ("what to make best", "grip"),
    ("list", "all within the limits"),
    ("least a", "0"),
    ("least d", "0.3"),
    ("slack", "20"),
    ("greatest b", "0.5"),
]


def table(n_rows: int, scatter: float | None, n_obj: int) -> pd.DataFrame:
    """Return four families in six variables. With `scatter`, most rows are dominated, as in a log.

    With None, half of the rows form a second front, which the first limit uncovers.
    """
    rng = np.random.default_rng(1)
    t, off = rng.random(n_rows), rng.normal(0, scatter or 0, (3, n_rows))
    side, material = rng.choice([-1, 1], n_rows), rng.choice(["steel", "brass"], n_rows)
    variables = {
        "material": material,
        "a": side * (2 + t),
        "b": t**2,
        "c": t + off[0],
        "d": t + off[1],
        "e": off[2] - t,
    }
    worse = (off**2).sum(axis=0) if scatter is not None else 0.2 * (side > 0)
    shares = rng.dirichlet(np.ones(max(n_obj - 2, 1)), n_rows).T
    further = {f"cost{i + 1}": shares[i] + worse for i in range(n_obj - 2)}
    return pd.DataFrame({**variables, "mass": t + worse, "grip": np.sqrt(t) - worse, **further})


def measure(browser, frame: pd.DataFrame, folder: Path) -> list[str]:
    source, page = folder / "designs.csv", folder / "designs.html"
    frame.to_csv(source, index=False)
    words = ["explore", source, "--minimize", "mass", *frame.columns[8:], "--maximize", "grip", "-o", page]
    words += ["--variables", *frame.columns[:6]]  # in some tables, three of them equal an objective
    child = subprocess.Popen([sys.executable, "-m", "pymoo_mmode_aid", *words], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0

    tab = BROWSER["Tab"](browser, page)
    session = tab.page.context.new_cdp_session(tab.page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def metric(name: str) -> float:
        tab.page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        return next(
            m["value"] for m in session.send("Performance.getMetrics")["metrics"] if m["name"] == name
        )

    before = metric("TaskDuration")
    tab.page.reload()
    loaded = metric("TaskDuration")
    times = [loaded]
    for label, value in CHANGES:
        field = tab.field(label)
        (field.select_option if label in ("what to make best", "list") else field.fill)(value)
        times.append(metric("TaskDuration"))
    for change in (
        tab.field("show 0").uncheck,
        lambda: tab.press("Reset"),
        lambda: tab.page.click("#front", position={"x": 200, "y": 100}),
    ):
        change()
        times.append(metric("TaskDuration"))
    session.send("HeapProfiler.collectGarbage")
    heap = session.send("Runtime.getHeapUsage")
    tab.page.close()
    assert not tab.faults, tab.faults
    return [
        f"{usage.ru_utime + usage.ru_stime:.1f} s, {usage.ru_maxrss / 1e3:.0f} MB",
        f"{page.stat().st_size / 1e6:.1f} MB",
        f"{loaded - before:.1f} s, {(heap['usedSize'] + heap['backingStorageSize']) / 1e6:.0f} MB",
        f"{1e3 * np.median(np.diff(times)):.0f} ms",
        f"{1e3 * np.diff(times).max():.0f} ms",
    ]


def main() -> None:
    print("| Table | Command | File | Opening | Median change | Slowest change |\n" + "|---" * 6 + "|")
    with BROWSER["launch"]() as browser, tempfile.TemporaryDirectory() as folder:
        for kind, frame in [
            ("all optimal, 2 objectives", table(N_ROWS, 0.0, 2)),
            ("a log, 5 objectives", table(N_ROWS, 0.2, 5)),
            ("two fronts, 5 objectives", table(N_ROWS, None, 5)),
            ("a grid, 2 objectives", table(N_ROWS, 0.2, 2).round(1)),
        ]:
            print(f"| {kind} | {' | '.join(measure(browser, frame, Path(folder)))} |", flush=True)


if __name__ == "__main__":
    main()
