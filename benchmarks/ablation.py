"""What each emitter and rule of MMODEAIDPlus contributes: the losses of cases.py, without one at a time.

    python benchmarks/ablation.py [--jobs 2]

Runs are added to scores/ablation.csv, and those that it has are skipped, so the command resumes.
An emitter that a run never used is not left out of that run, which then counts as unchanged.
"""

import argparse
import contextlib
import multiprocessing
from collections import defaultdict
from collections.abc import Iterator
from unittest import mock

import numpy as np
from cases import CASES
from harness import SCORES, append_row, read_rows

from pymoo_mmode_aid import MMODEAIDPlus
from pymoo_mmode_aid.plus._run import Run

STORED = SCORES / "ablation.csv"
SEEDS = range(1, 11)
EMITTERS = [
    *("restart by descent", "restart by CMA-ES", "trace", "overtake", "polish", "fill", "evolve"),
    *("escape by scans", "escape by CMA-ES", "join", "flats", "confirm", "noise", "surrogate"),
]
# Each rule, and the values that switch it off.
RULES: dict[str, dict[str, object]] = {
    "unwarping": {"solvers._sqp._WARPS": np.array([1e-9])},
    "urgent tracing": {"plus.emitters._trace._FEW_NODES": 0},
    "weights for rugged problems": {"plus.emitters._base.Emitter.weight_at": lambda self, _: self.weight},
    "weight of trace": {"plus.emitters._trace.Trace.weight": 1.0},
    "blunt goal for CMA-ES": {"plus.emitters._base._BLUNTING": 0.0},
    "finer steps for CMA-ES": {"plus.emitters._escape._FINEST": np.inf},
    "nudge from a tip": {"plus.emitters._trace._NUDGE": 0.0},
    "ledge rule": {"plus.knowledge._connection._LEAST_DROP": np.inf},
    "central differences": {"solvers._converge._FORWARD_ERROR": 0.0},
    "second check of the spread": {"plus.knowledge._knowledge._DECADES_OFF": np.inf},
    "rounding floor": {"plus.knowledge._standing._ROUNDING": 0.0},
    "clearly nearest node": {"plus._flight._CLEARLY_NEARER": 0.0},
}
# To save time, these are left out of the cases that they were made for, and the others of nearly all.
SPECIAL = {
    "RotorBalance": [
        "restart by descent",
        "trace",
        "join",
        "flats",
        "unwarping",
        "urgent tracing",
        "weight of trace",
    ],
    "MMF11, local": ["confirm"],
    "Valleys, noise": ["noise"],
    "ZDT1, 80 evaluations": ["surrogate"],
}
GENERAL = [part for part in [*EMITTERS, *RULES] if not any(part in parts for parts in SPECIAL.values())]
ABLATED = dict.fromkeys(["Cut valleys", "CMMF6", "MMF14", "Ripples", "Turned Rastrigin", "Shubert"], GENERAL)
ABLATED |= dict.fromkeys(["ZDT4", "ZDT2", "DTLZ2, 6 objectives"], GENERAL)
ABLATED |= {"Rounded zero": ["rounding floor"], "Start from optima": ["second check of the spread"]}
ABLATED |= SPECIAL | dict.fromkeys(
    ["RotorBalance", "StubTuner, 64 workers"], GENERAL + SPECIAL["RotorBalance"]
)


@contextlib.contextmanager
def without(part: str) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        stack.enter_context(mock.patch.object(MMODEAIDPlus, "_without", (part,)))
        for name, value in RULES.get(part, {}).items():
            stack.enter_context(mock.patch(f"pymoo_mmode_aid.{name}", value))
        yield


def losses(job: tuple[str, int]) -> list[dict[str, object]]:
    """Return a row for the whole search on a case, and one without each part."""
    case, seed = job
    with mock.patch.object(Run, "_settle", autospec=True, side_effect=Run._settle) as settle:
        whole = CASES[case].loss(seed)
    used = {list(call.args[0].emitters)[call.args[1].arm] for call in settle.call_args_list}
    found = dict.fromkeys(["nothing", *ABLATED[case]], whole)
    for part in used.union(RULES).intersection(found):
        with without(part):
            found[part] = CASES[case].loss(seed)
    return [
        {"case": case, "seed": seed, "without": part, "loss": f"{loss:.5g}"} for part, loss in found.items()
    ]


def table() -> str:
    """Return geometric means of the ratios of losses. Those two standard errors or more from 1 are bold."""
    loss = {(row["without"], row["case"], row["seed"]): float(row["loss"]) for row in read_rows(STORED)}
    logs = defaultdict(list)
    for (part, case, seed), value in loss.items():
        for group in (CASES[case].group, "all") if case in CASES and part != "nothing" else ():
            logs[part, group].append(np.log(value / loss["nothing", case, seed]))
    groups = sorted(dict.fromkeys(group for _, group in logs), key=lambda group: group == "all")

    def cell(values: list[float]) -> str:
        if not values:
            return ""
        mean, error = np.mean(values), np.std(values) / np.sqrt(len(values))
        return f"**{np.exp(mean):.2f}**" if abs(mean) > 2 * error else f"{np.exp(mean):.2f}"

    lines = [["Without", *(group.capitalize() for group in groups)], ["---", *["--:"] * len(groups)]]
    lines += [[part, *(cell(logs[part, group]) for group in groups)] for part in [*EMITTERS, *RULES]]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--jobs", type=int)
    done = {(row["case"], int(row["seed"])) for row in read_rows(STORED)}
    jobs = [(case, seed) for seed in SEEDS for case in ABLATED if (case, seed) not in done]
    with multiprocessing.Pool(parser.parse_args().jobs) as pool:
        for rows in pool.imap_unordered(losses, jobs):
            for row in rows:
                append_row(STORED, **row)
    print(table())


if __name__ == "__main__":
    main()
