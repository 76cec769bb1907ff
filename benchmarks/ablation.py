"""What each emitter and rule of MMODEAIDPlus contributes: the losses of cases.py, without one at a time.

    python benchmarks/ablation.py [--jobs 2] [--trial FOLDER]

Runs are added to scores/ablation.csv, and those that it has are skipped, so the command resumes.
An emitter that a run never used is not left out of that run, which then counts as unchanged.
"""

import argparse
import contextlib
import multiprocessing
import runpy
import sys
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from unittest import mock

import numpy as np
from cases import CASES, WHOLE
from harness import SCORES, append_row, read_rows

from pymoo_mmode_aid import MMODEAIDPlus
from pymoo_mmode_aid.plus._run import Run

STORED = SCORES / "ablation.csv"
SEEDS = range(1, 11)
EMITTERS = [
    *("restart by descent", "restart by CMA-ES", "trace", "polish", "fill", "evolve"),
    *("escape by scans", "escape by CMA-ES", "join", "flats", "confirm", "noise", "surrogate"),
]
# The cases that every emitter is left out of, and the further ones that some were made for.
GENERAL = ["Cut valleys", "CMMF6", "MMF14", "Ripples", "Turned Rastrigin", "Shubert", "ZDT4", "ZDT2"]
GENERAL += ["DTLZ2, 6 objectives", "RotorBalance", "StubTuner, 64 workers"]
TRIAL = ["lenses6_few", "arm3_few", "decays", "lenses6_few 64x30", "close_pair 64x30"]
SPECIAL = {"restart by CMA-ES": ["Turned ripples"], "escape by CMA-ES": ["Turned ripples"]}
SPECIAL |= {"confirm": ["MMF11, local"], "noise": ["Valleys, noise"], "surrogate": ["ZDT1, 80 evaluations"]}
RUGGED = ["Ripples", "Turned Rastrigin", "Shubert", "ZDT4"]
SMOOTH = ["Cut valleys", "CMMF6", "ZDT2", "RotorBalance", "lenses6_few", "close_pair 64x30"]
# Each rule: the name that switches it off, that name's value, and the cases in which the rule can act.
RULES: dict[str, tuple[str, object, list[str]]] = {
    "unwarping": ("solvers._sqp._WARPS", np.array([1e-9]), ["StubTuner, 64 workers", *TRIAL[2:]]),
    "urgent tracing": ("plus.emitters._trace._FEW_NODES", 0, ["StubTuner, 64 workers", *TRIAL[3:]]),
    "weights for rugged problems": ("plus.emitters.Emitter.weight_at", lambda self, _: self.weight, RUGGED),
    "weight of trace": ("plus.emitters._trace.Trace.weight", 1.0, SMOOTH),
    "central differences": ("solvers._converge._FORWARD_ERROR", 0.0, ["Shubert", "decays"]),
    "second check of the spread": ("plus.knowledge._knowledge._DECADES_OFF", np.inf, ["Start from optima"]),
    "rounding floor": ("plus.knowledge._standing._ROUNDING", 0.0, ["Rounded zero", "DTLZ2, 6 objectives"]),
    "clearly nearest node": ("plus._flight._CLEARLY_NEARER", 0.0, [*SMOOTH, "Shubert"]),
}
ABLATED: dict[str, list[str]] = defaultdict(list)
for part in [*EMITTERS, *RULES]:
    for case in RULES[part][2] if part in RULES else [*GENERAL, *TRIAL, *SPECIAL.get(part, [])]:
        ABLATED[case].append(part)


def on_trial(folder: str, case: str, seed: int) -> float:
    sys.path.insert(0, folder)
    name, _, shape = case.partition(" ")
    run, rounds = (runpy.run_path(f"{folder}/{script}.py")["trial"] for script in ("run", "rounds"))
    return WHOLE - (rounds(name, shape, seed, "offsprings") if shape else run(name, seed))[0]


@contextlib.contextmanager
def without(part: str) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        stack.enter_context(mock.patch.object(MMODEAIDPlus, "_without", (part,)))
        if part in RULES:
            stack.enter_context(mock.patch(f"pymoo_mmode_aid.{RULES[part][0]}", RULES[part][1]))
        yield


def losses(job: tuple[str, int], trial: str) -> list[dict[str, object]]:
    """Return a row for the whole search on a case, and one without each part."""
    case, seed = job
    loss = partial(on_trial, trial, case) if case in TRIAL else CASES[case].loss
    with mock.patch.object(Run, "_settle", autospec=True, side_effect=Run._settle) as settle:
        whole = loss(seed)
    used = {list(call.args[0].emitters)[call.args[1].arm] for call in settle.call_args_list}
    found = dict.fromkeys(["nothing", *ABLATED[case]], whole)
    for part in used.union(RULES).intersection(found):
        with without(part):
            found[part] = loss(seed)
    return [
        {"case": case, "seed": seed, "without": part, "loss": f"{value:.5g}"} for part, value in found.items()
    ]


def table() -> str:
    """Return geometric means of the ratios of losses. Those two standard errors or more from 1 are bold."""
    loss = {(row["without"], row["case"], row["seed"]): float(row["loss"]) for row in read_rows(STORED)}
    logs = defaultdict(list)
    for (part, case, seed), value in loss.items():
        for group in ("trials" if case in TRIAL else CASES[case].group, "all") if part != "nothing" else ():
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
    parser.add_argument("--trial", help="the folder of the trials, run.py and rounds.py, to include them")
    options = parser.parse_args()
    cases = [case for case in ABLATED if options.trial or case not in TRIAL]
    done = {(row["case"], int(row["seed"])) for row in read_rows(STORED)}
    jobs = [(case, seed) for seed in SEEDS for case in cases if (case, seed) not in done]
    with multiprocessing.Pool(options.jobs) as pool:
        for rows in pool.imap_unordered(partial(losses, trial=options.trial), jobs):
            for row in rows:
                append_row(STORED, **row)
    print(table())


if __name__ == "__main__":
    main()
