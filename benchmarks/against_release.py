"""Compare this checkout with another: does each algorithm give the same `res.X`, and at what CPU time?

git worktree add ../release ae8e011
python benchmarks/against_release.py ../release
"""

import argparse
import hashlib
import json
import os
import subprocess
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.optimize import minimize
from pymoo.problems import get_problem as pymoo_problem
from pymoo.problems.multi.zdt import ZDT1

from pymoo_mmode_aid import MMODEAID, MMODEAIDPlus, get_problem, rivals
from pymoo_mmode_aid.ablations import ablation

ALGORITHMS = {"MMODEAID": MMODEAID, "MMODEAIDPlus": MMODEAIDPlus}
ALGORITHMS |= {name: getattr(rivals, name) for name in ("DNNSGA2", "MMEAWI", "MORingPSOSCD", "CMMO", "HREA")}
ALGORITHMS |= {f"{n}-AID": partial(ALGORITHMS[n], aid=True) for n in ("DNNSGA2", "MMEAWI", "MORingPSOSCD")}
ALGORITHMS |= {f"v{k}": partial(ablation, f"v{k}") for k in range(1, 6)}


class Fragile(ZDT1):
    """It fails on a fifth of its box."""

    def _evaluate(self, X, out, *args, **kwargs):
        super()._evaluate(X, out)
        out["F"][X[:, 1] > 0.8] = np.nan


CASES = [
    (get_problem("MMF4"), {}),
    (get_problem("MMF14"), {}),
    (pymoo_problem("tnk"), {}),
    (pymoo_problem("welded_beam"), {}),
    (Fragile(n_var=5), {"sampling": [[0.5] * 5]}),
    (get_problem("SYM_PART_simple"), {"repair": RoundingRepair()}),
]


def serve():
    """Make each run that standard input names, and print a hash of its result and its CPU time."""
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        name, case, seed, pop_size, n_eval = json.loads(line)
        problem, options = CASES[case]
        start = time.process_time()
        X = minimize(problem, ALGORITHMS[name](pop_size, **options), ("n_eval", n_eval), seed=seed).X
        seconds = time.process_time() - start
        print(json.dumps([hashlib.sha256(X.tobytes()).hexdigest(), seconds]), flush=True)


def worker(checkout):
    return subprocess.Popen(
        [sys.executable, __file__, "--serve"],
        env=os.environ | {"PYTHONPATH": str(checkout)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def run(process, *job):
    print(json.dumps(job), file=process.stdin, flush=True)
    return json.loads(process.stdout.readline())


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--algorithms", nargs="+", default=list(ALGORITHMS), choices=ALGORITHMS)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--pop-size", type=int, default=100)
    parser.add_argument("--n-eval", type=int, default=2000)
    args = parser.parse_args()
    print("| Algorithm | Runs with the same res.X | Median ratio of CPU time |\n|---|---|---|")
    with worker(args.checkout.resolve()) as theirs, worker(Path(__file__).resolve().parents[1]) as ours:
        for name in args.algorithms:
            jobs = [(case, seed + 1) for case in range(len(CASES)) for seed in range(args.seeds)]
            # The two take turns, so that a busy machine slows both alike.
            pairs = [[run(p, name, *job, args.pop_size, args.n_eval) for p in (theirs, ours)] for job in jobs]
            n_same = sum(old[0] == new[0] for old, new in pairs)
            ratio = np.median([new[1] / old[1] for old, new in pairs])
            print(f"| {name} | {n_same} of {len(pairs)} | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["--serve"] else main()
