"""Models that count their calls, raise, hang and crash. Worker processes import them from here."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import Executor, Future
from dataclasses import replace
from pathlib import Path

import numpy as np
from pymoo.core.problem import ElementwiseProblem

PATIENCE = 200  # seconds; only a hang reaches it
# The warnings that these models cause on purpose: they fail, and are told when to by their attributes.
EXPECTED = "ignore:An evaluation", "ignore:The model has changed", "ignore:The run stops when"


class Simulator(ElementwiseProblem):
    """Two mirrored families. `faults` maps the first variable of a design to the name of a method."""

    def __init__(self, log=None, faults=None, **kwargs):
        super().__init__(**{"n_var": 2, "n_obj": 2, "xl": -2, "xu": 2} | kwargs)
        self._log, self._faults = log, faults or {}

    def _evaluate(self, x, out, *args, **kwargs):
        if self._log:
            with open(self._log, "a") as file:
                print(*x, file=file)
        out["F"] = objectives(x)
        if self.n_ieq_constr:
            out["G"] = [0.3 - abs(x[0])]
        out["pid"] = os.getpid()
        if fault := self.fault(x):
            getattr(self, fault)(out)

    def fault(self, x):
        return self._faults.get(x[0])

    def calls(self):
        lines = Path(self._log).read_text().splitlines() if Path(self._log).exists() else []
        return [tuple(map(float, line.split())) for line in lines]

    def raises(self, out):
        raise ArithmeticError("the mesh is tangled")

    def nan(self, out):
        out["F"] = [np.nan, 1.0]

    def exits(self, out):
        sys.exit(3)

    def dies(self, out):
        os.kill(os.getpid(), signal.SIGKILL)

    def slow(self, out):
        time.sleep(0.4)

    def hangs(self, out):
        """Wait for an external program that does not end, and note its process number."""
        program = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(600)"])
        Path(f"{self._log}.pid").write_text(str(program.pid))
        Path(f"{self._log}.{os.getpid()}.hangs").touch()
        program.wait()

    def interrupts(self, out):
        raise KeyboardInterrupt


class Flaky(Simulator):
    """Raises on a fixed fifth of the designs."""

    def fault(self, x):
        return "raises" if x[0] * 1000 % 1 < 0.2 else None


class Stopped(Simulator):
    """Meets `how` at the call with the number `at`, counted over all runs."""

    def __init__(self, log, at=None, how="interrupts"):
        super().__init__(log)
        self._at, self._how = at, how

    def fault(self, x):
        return self._how if self._at and len(self.calls()) == self._at else None


class Shuffled(Executor):
    """Workers without threads or a clock. When the run waits, some end, in an order that a seed fixes."""

    def __init__(self, n_workers, seed=0, duration=60.0):
        self.max_workers, self._duration, self._rng = n_workers, duration, np.random.default_rng(seed)
        self._jobs, self.most_at_once = [], 0

    @property
    def n_free(self):
        return self.max_workers - len(self._jobs)

    def submit(self, function, *arguments):
        self._jobs.append((future := Future(), function, arguments))
        self.most_at_once = max(self.most_at_once, len(self._jobs))
        return future

    def wait(self, *arguments):
        for _ in range(min(self._rng.integers(1, 4), len(self._jobs))):
            future, function, arguments = self._jobs.pop(self._rng.integers(len(self._jobs)))
            future.set_result(replace(function(*arguments), duration=self._duration))


def objectives(x):
    return [(abs(x[0]) - centre) ** 2 + x[1] ** 2 for centre in (0.5, 1.5)]


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def wait_for_end(*pids):
    import psutil

    def has_ended(pid):
        try:
            return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert pids
    wait_for(lambda: all(map(has_ended, pids)))


def time_only_hangs(log, patch=setattr):
    """Start a child's time-out only once it has answered, died or hangs, so that load cannot cause one."""
    from pymoo_mmode_aid.evaluation._workers._process import Child

    def receive(self, timeout, original=Child._receive):
        if timeout is not None:
            wait_for(lambda: self._pipe.poll() or Path(f"{log}.{self._process.pid}.hangs").exists())
        return original(self, timeout)

    patch(Child, "_receive", receive)
