"""Time and memory of reading a table and finding its families, by size: `python benchmarks/table_speed.py`.

Each figure comes from a process of its own. Time is CPU time, and memory is the growth of the process's peak;
both leave out the imports. It needs the `test` extra, and Linux.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from pymoo_mmode_aid import find_subsets
from pymoo_mmode_aid.tables import read_table

SIZES = (10_000, 100_000)


def trials(n_rows: int) -> pd.DataFrame:
    """Return a log in Optuna's form, with a conditional parameter and failed trials."""
    rng = np.random.default_rng(1)
    t, off, ribbed = rng.uniform(-1, 1, n_rows), rng.normal(0, 0.1, n_rows), rng.random(n_rows) < 0.5
    failed = rng.random(n_rows) < 0.05
    columns = {
        "number": range(n_rows),
        "values_0": np.where(failed, np.nan, abs(t) + off**2),
        "values_1": np.where(failed, np.nan, 1 - abs(t) + off**2),
        "duration": pd.to_timedelta(rng.integers(10**8, size=n_rows), "us").astype(str),
        "params_metal": rng.choice(["steel", "brass"], n_rows),
        "params_offset": t + np.sign(t),
        "params_rib": np.where(ribbed, t**2, np.nan),
        "params_ribbed": ribbed,
        "params_tilt": off,
        "user_attrs_stress": rng.random(n_rows),
        "state": np.where(failed, "FAIL", "COMPLETE"),
    }
    return pd.DataFrame(columns)


def usage() -> np.ndarray:
    """Return seconds and megabytes. Unlike getrusage, the status does not inherit the parent's peak."""
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return np.array([time.process_time(), int(status["VmHWM"].split()[0]) / 1e3])


def measure(path: str) -> None:
    start = usage()
    table = read_table(path, ["values_0", "values_1"])
    read = usage()
    find_subsets(table)
    print(*(read - start), *(usage() - start))


def main() -> None:
    print("| File | Rows | Reading | With the families |\n" + "|---" * 4 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for kind, suffix, write in [
            ("CSV", "csv", pd.DataFrame.to_csv),
            ("Workbook", "xlsx", pd.DataFrame.to_excel),
        ]:
            for n_rows in SIZES:
                write(trials(n_rows), path := f"{folder}/trials.{suffix}", index=False)
                done = subprocess.run([sys.executable, __file__, path], capture_output=True, check=True)
                pairs = np.array(done.stdout.split(), dtype=float).reshape(2, 2)
                cells = [f"{seconds:.2f} s, {megabytes:.0f} MB" for seconds, megabytes in pairs]
                print(f"| {kind} | {n_rows:,} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    measure(sys.argv[1]) if sys.argv[1:] else main()
