"""Measuring slopes: which variables have one, and how long a difference must be to rise above noise."""

import numpy as np

from ..variables import DesignSpace
from ._tasks import Answers, Task

_SCALES = np.array([1e-7, 1e-5, 1e-3, 3e-2])
_N_SITES = 3
_LONG_STEP = 1e-3  # a longer difference is biased unless it is central
_MAX_STEP = 0.05
_STEEPEST = 1e5  # times an objective's size, across the box


class Terrain:
    """Finite differences in the unit cube.

    Attributes
    ----------
    free : ndarray of int
        The continuous variables that can vary.
    step : float
        The length of a difference.
    noise : ndarray
        The scatter, or the rounding, of each objective.
    spread : ndarray
        How much each objective varies over the box; infinite where that is not known.
    """

    def __init__(self, space: DesignSpace, n_obj: int, n_ieq: int) -> None:
        self.space, self.n_ieq = space, n_ieq
        self.free = np.flatnonzero(~space.discrete & (space.xu > space.xl))
        self._ends = np.where(space.periodic[self.free], [[-np.inf], [np.inf]], [[0.0], [1.0]])
        self.step, self.noise = float(_SCALES[0]), np.zeros(n_obj)
        self.spread = np.full(n_obj, np.inf)

    @property
    def cost(self) -> int:
        """The number of evaluations in one step of a descent, or in a scan if no variable is free."""
        return 1 + len(self.free) * (1 + (self.step > _LONG_STEP)) if len(self.free) else self.space.n_var

    def room(self, u: np.ndarray) -> np.ndarray:
        """Return how far each free variable may fall (first row, negative) and rise."""
        return self._ends - u[self.free]

    def moved(self, u: np.ndarray, step: np.ndarray) -> np.ndarray:
        """Return `u` with `step` added to its free variables, within the box."""
        u = u.copy()
        u[self.free] += step.clip(*self.room(u))
        return u

    def probes(self, u: np.ndarray) -> np.ndarray:
        """Return the points that `slopes` needs: one for each free variable, or two under noise."""
        room, n = self.room(u), len(self.free)
        steps = np.where(room[1] >= self.step, self.step, -self.step)
        if self.step > _LONG_STEP:
            steps = np.concatenate(
                [steps, np.where(np.abs(room).min(axis=0) >= self.step, -steps, 2 * steps)]
            )
        probes = np.repeat(u[None], len(steps), axis=0)
        rows = np.arange(len(steps))
        probes[rows, self.free[rows % n]] += steps
        return probes

    def is_slope(self, here: np.ndarray, F: np.ndarray) -> np.ndarray:
        """Mask the probes whose objectives `F` have not jumped, as they do to a penalty for a failed run."""
        return (np.abs(F - here) <= _STEEPEST * self.step * (self.spread + np.abs(here))).all(axis=1)

    def slopes(self, u: np.ndarray, probes: np.ndarray, rise: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Return the Jacobian at `u` from the `rise` of the values at each probe; 0 where none is `known`."""
        n, steps = len(self.free), (probes - u).sum(axis=1) * known
        if len(steps) == n:
            return rise.T * (steps / (steps * steps + 1e-150))
        rise = (rise * steps[:, None]).reshape(2, n, -1).sum(axis=0)
        return rise.T / ((steps**2).reshape(-1, n).sum(axis=0) + 1e-150)


class NoiseSurvey(Task):
    """Sets a terrain's noise and step from second differences on the finest scale that gets a response.

    The step balances noise against curvature, as in Moré and Wild; `spread` stands in for the latter.
    """

    def __init__(
        self, terrain: Terrain, sites: np.ndarray, spread: np.ndarray, rng: np.random.Generator
    ) -> None:
        self._terrain, self._spread, self._level = terrain, spread, 0
        terrain.spread = np.where(spread > 0, spread, np.inf)
        self._sites = sites[:_N_SITES].copy()
        self._sites[:, terrain.free] = self._sites[:, terrain.free].clip(0.05, 0.95)
        self._direction = np.zeros(self._sites.shape)
        self._direction[:, terrain.free] = rng.choice([-1, 1], (len(self._sites), len(terrain.free)))
        self._request()

    def _request(self) -> None:
        offsets = np.array([-1, 0.3, 1])[:, None, None] * _SCALES[self._level] * self._direction
        probes = (self._sites + offsets).reshape(-1, self._sites.shape[1])
        self.ask(probes[:0], probes)

    def tell(self, answers: Answers) -> None:
        F = answers.F.reshape(3, len(self._sites), -1)[:, (np.inf > answers.CV).reshape(3, -1).all(axis=0)]
        if F.size == 0:
            return
        responds = (F[0] != F[1]) & (F[1] != F[2])
        varies = self._spread > 0
        if (responds.mean(axis=0) < 0.5)[varies].all() and self._level + 1 < len(_SCALES):
            self._level += 1
            self._request()
            return
        bend = np.abs(0.35 * F[0] + 0.65 * F[2] - F[1])
        noise = self._terrain.noise = np.minimum(bend.mean(axis=0), 3 * np.median(bend, axis=0))
        relative = (noise[varies] / self._spread[varies]).max(initial=0.0)
        self._terrain.step = float(np.clip(0.5 * np.sqrt(relative), _SCALES[self._level], _MAX_STEP))
