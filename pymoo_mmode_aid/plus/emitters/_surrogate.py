"""Surrogate: where evaluations are few, the best design by a Gaussian process of each output."""

from collections.abc import Container, Hashable

import numpy as np

from .._flight import Plan
from ..knowledge import Finding, Knowledge
from ..surrogate import Surrogate as Process
from ._base import Emitter
from ._evolve import front_gain, trials

HORIZON = 300  # evaluations; the process takes time that grows with their cube
_HEAD_START = 20  # evaluations for each variable, too few for a restart and a trace to finish


class Surrogate(Emitter):
    """Has the first evaluations to itself, and then competes with the restarts up to its horizon."""

    def __init__(self, rng: np.random.Generator, known: Knowledge) -> None:
        self._rng, self._process = rng, Process(known.space)
        self._asked = np.empty((0, known.space.n_var))

    def cost(self, known: Knowledge) -> float:
        return 1

    def is_urgent(self, known: Knowledge) -> bool:
        return known.log.n_told < _HEAD_START * known.space.n_var

    def ask(self, known: Knowledge, running: Container[Hashable], n: int) -> Plan | None:
        log = known.log
        pending = self._asked[[code.tobytes() in running for code in self._asked]]
        if log.n_told + len(pending) >= HORIZON:
            return None
        failed = np.where(log["CV"] == np.inf, np.nan, 0.0)[:, None]
        X = self._process.propose(log["X"], log["F"] + failed, log["C"] + failed, pending, 1, self._rng)
        self._asked = np.vstack([pending, X])
        return Plan(trials, (known.space.to_unit(X),), X.tobytes(), 1) if len(X) else None

    def tell(self, known: Knowledge, finding: Finding, node: int | None) -> float:
        return front_gain(known, finding)
