"""Users' problems and algorithms for the study tests, in a module that worker processes can import."""

import multiprocessing
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Binary, Choice, Integer

from pymoo_mmode_aid.variables import LogReal, Ordered, Periodic

SMALL = {"pop_size": 10, "n_eval": 60, "n_jobs": 1, "progress": False}
TIMES = ["wall_time", "cpu_time"]


class Mirror(Problem):
    """Two mirrored Pareto subsets that the problem does not know of."""

    def __init__(self, shift=1.0, **kwargs):
        super().__init__(n_var=2, n_obj=2, xl=-3.0, xu=3.0, **kwargs)
        self.shift = shift

    def _evaluate(self, X, out, *args, **kwargs):
        t = np.abs(X[:, 0]) - self.shift
        out["F"] = np.column_stack([t**2, (t - 1) ** 2]) + X[:, 1:] ** 2


class Noisy(Mirror):
    def _evaluate(self, X, out, *args, **kwargs):
        super()._evaluate(X, out)
        out["F"] += np.random.random(out["F"].shape)  # noqa: NPY002


class Impossible(Mirror):
    def __init__(self):
        super().__init__(n_ieq_constr=1)

    def _evaluate(self, X, out, *args, **kwargs):
        super()._evaluate(X, out)
        out["G"] = 1 + X[:, 0] ** 2


class Stalling(Mirror):
    """Hangs in the middle of a run once the study named by STALL_IN has four runs."""

    def _evaluate(self, X, out, *args, **kwargs):
        directory = os.environ.get("STALL_IN")
        if directory and len(list(Path(directory).glob("runs/*/*/*.npz"))) >= 4:
            if multiprocessing.parent_process():  # a worker must take its programs along
                subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(600)"])
            Path(directory, "stalled").touch()
            threading.Event().wait(600)
        super()._evaluate(X, out)


class Locked(Mirror):
    """Cannot be copied, or sent to a worker."""

    def __init__(self):
        super().__init__()
        self.lock = threading.Lock()


class Crashing(NSGA2):
    """Takes down its process with seed 2."""

    def _infill(self):
        if self.seed == 2:
            os._exit(7)
        return super()._infill()


class Bracket(ElementwiseProblem):
    """Every kind of variable, and an option that JSON cannot hold."""

    def __init__(self, materials=("steel", "oak", ("glass", 2))):
        variables = {
            "angle": Periodic(bounds=(0, 360)),
            "gain": LogReal(bounds=(1, 1000)),
            "ribs": Integer(bounds=(1, 4)),
            "coated": Binary(),
            "size": Ordered(options=[8, 10, 16]),
            "material": Choice(options=list(materials)),
        }
        super().__init__(vars=variables, n_obj=2)

    def _evaluate(self, x, out, *args, **kwargs):
        t = np.cos(np.radians(x["angle"])) + np.log(x["gain"]) + x["ribs"] + x["coated"] + x["size"]
        out["F"] = [t, len(x["material"]) / 100 - t]


class Fragile(NSGA2):
    """Raises with seed 2, unless MENDED is set."""

    def _infill(self):
        if self.seed == 2 and "MENDED" not in os.environ:
            raise RuntimeError("the licence server is down")
        return super()._infill()
