"""Noise: measures how far the model's values scatter."""

from collections.abc import Container, Hashable

import numpy as np

from ...solvers import Steps, measure_noise
from .._flight import Plan, View
from ..knowledge import Finding, Knowledge
from ._base import Emitter

_N_AT_FIRST, _N_LATER = 5, 20


class Noise(Emitter):
    """Measures at a good design before any solver starts, and again whenever the run has grown fivefold."""

    weight = 0.0

    def __init__(self) -> None:
        self._n_due, self._was_noisy = 0, False

    def is_urgent(self, known: Knowledge) -> bool:
        return True

    def cost(self, known: Knowledge) -> float:
        return _N_AT_FIRST

    def ask(self, known: Knowledge, running: Container[Hashable], n: int) -> Plan | None:
        log, standing = known.log, known.standing
        if not len(known.free) or "noise" in running or log.n_told < self._n_due:
            return None
        row = int(log["CV"].argmin())
        if standing is not None:
            row = int(log.rows(standing.archive.numbers[standing.S.max(axis=1).argmin()]))
        n = _N_LATER if known.noise.any() else _N_AT_FIRST
        self._n_due = max(5 * log.n_told, 1000)
        return Plan(survey, (log["U"][row].copy(), n), "noise", cost=n)

    def tell(self, known: Knowledge, finding: Finding, node: int | None) -> float:
        if known.noise.any() and not self._was_noisy:  # five points show noise, but not how much
            self._n_due, self._was_noisy = 0, True
        return 0.0


def survey(view: View, u: np.ndarray, n: int) -> Steps[Finding]:
    """Measure the noise near `u`."""
    return Finding(noise=(yield from measure_noise(view, u, n)))
