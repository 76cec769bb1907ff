"""The table that `verbose=True` prints."""

from collections.abc import Callable
from functools import partial

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.util.display.column import Column
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.output import Output
from pymoo.util.display.single import SingleObjectiveOutput

from .._checks import check_points
from .._numerics.neighbours import NeighbourIndex

_MAX_REFERENCE_ROWS = 20_000


class _Patient(Output):
    """Shows only the counters until an evaluation has succeeded."""

    def update(self, algorithm: Algorithm) -> None:
        if len(algorithm.opt):
            super().update(algorithm)
        else:
            self.n_gen.update(algorithm)
            self.n_eval.update(algorithm)


class ScalarOutput(_Patient, SingleObjectiveOutput):
    """pymoo's columns for one objective."""


class MultimodalOutput(_Patient, MultiObjectiveOutput):
    """pymoo's objective-space columns, and IGDX where the Pareto set is known."""

    def __init__(self) -> None:
        super().__init__()
        self.igdx = Column("igdx")
        self._indicator: Callable[[np.ndarray], float] | None = None

    def initialize(self, algorithm: Algorithm) -> None:
        super().initialize(algorithm)
        if algorithm.space.uses_dicts or algorithm.space.arrangements:
            return
        try:
            reference = algorithm.problem.pareto_set()
            if len(reference) > _MAX_REFERENCE_ROWS:  # it is scored every generation
                reference = np.random.default_rng(0).choice(reference, _MAX_REFERENCE_ROWS, replace=False)
            self._indicator = partial(_igdx, check_points("The Pareto set", reference))
        except Exception:  # as with pymoo's own columns, a set that cannot be had is left out
            return
        self.columns.append(self.igdx)

    def update(self, algorithm: Algorithm) -> None:
        super().update(algorithm)
        if self._indicator is not None and len(algorithm.opt):
            X, feasible = algorithm.opt.get("X", "feas")
            self.igdx.set(self._indicator(X[feasible]) if feasible.any() else None)


def _igdx(reference: np.ndarray, X: np.ndarray) -> float:
    return float(NeighbourIndex(X.astype(float)).query(reference, 1)[0].mean())
