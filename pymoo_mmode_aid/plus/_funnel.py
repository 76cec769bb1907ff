"""Leaving a local optimum in any direction: CMA-ES follows the funnel that ripples lie on."""

import numpy as np

from ._objectives import Frame
from ._tasks import Answers, Outcome, Task
from ._terrain import Terrain

MOST_VARIABLES = 200  # beyond that, a covariance matrix costs too much
_FIRST_SIGMA, _LAST_SIGMA = 0.1, 0.025
_MAX_GENERATIONS = 80


class FunnelSearch(Task):
    """Hansen's CMA-ES on the mean objective, with a large population, until it has shrunk into one ripple.

    Attributes
    ----------
    better : Outcome or None
        A point that beats the start by more than `margin`, if one was found.
    """

    def __init__(
        self, terrain: Terrain, frame: Frame, start: Outcome, margin: float, rng: np.random.Generator
    ) -> None:
        import cma  # it takes a second to import, and most runs do not need it

        self._terrain, self._frame, self._start = terrain, frame, start
        self._to_beat = (start.CV, frame(start.F).mean() - margin)
        self.better: Outcome | None = None
        self._rng = np.random.default_rng(rng.integers(2**63))
        options = {"popsize": 2 * len(terrain.free) + 8, "randn": self._normal, "seed": np.nan, "verbose": -9}
        self._strategy = cma.CMAEvolutionStrategy(np.zeros(len(terrain.free)), _FIRST_SIGMA, options)
        self._request()

    def _normal(self, *shape: int) -> np.ndarray:
        return self._rng.standard_normal(shape)

    def _request(self) -> None:
        self._steps = self._strategy.ask()
        self.ask(np.array([self._terrain.moved(self._start.u, step) for step in self._steps]))

    def tell(self, answers: Answers) -> None:
        value = self._frame(answers.F).mean(axis=1)
        order = np.lexsort((value, answers.CV))
        if (best := (answers.CV[order[0]], value[order[0]])) < self._to_beat:
            self.better, self._to_beat = answers[order[0]], best
        self._strategy.tell(self._steps, order.argsort().tolist())
        if np.median(self._strategy.stds) > _LAST_SIGMA and self._strategy.countiter < _MAX_GENERATIONS:
            self._request()
