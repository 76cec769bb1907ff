"""The basins that descents have ended in, told apart by the hill-valley test."""

import numpy as np

from ..variables import DesignSpace
from ._objectives import Frame
from ._tasks import Answers, Outcome, Task

_N_COMPARED = 1
_BETWEEN = np.array([0.35, 0.65])
_BULGE = 0.35  # a concave front lies behind its chord by at most this share of the chord's length
_MAX_ENDS = 1000


class Basins:
    """The latest ends of descents, each with the number of its basin."""

    def __init__(self, space: DesignSpace, n_obj: int) -> None:
        self.space = space
        # Ends nearer than this need no test. With one objective, descents converge far more closely.
        self.same_place = 1e-3 if n_obj > 1 else 1e-5
        self.U, self.F = np.empty((0, space.n_var)), np.empty((0, n_obj))
        self.labels = np.empty(0, dtype=int)
        self._n_found = 0

    def distances(self, u: np.ndarray) -> np.ndarray:
        """Return the distance to each basin's point; infinite where a discrete variable differs."""
        offset = self.space.difference(self.U, u)
        distance = np.sqrt(np.einsum("ij,ij->i", offset, offset))
        return np.where((np.abs(offset[:, self.space.discrete]) > 1e-12).any(axis=1), np.inf, distance)

    def add(self, end: Outcome, label: int | None) -> int:
        """Record an end in the basin `label`, or in a new one. Return the basin's number."""
        distance = self.distances(end.u)
        if distance.min(initial=np.inf) < self.same_place:
            return int(self.labels[distance.argmin()])
        if label is None:
            label, self._n_found = self._n_found, self._n_found + 1
        self.U = np.concatenate([self.U, end.u[None]])[-_MAX_ENDS:]
        self.F = np.concatenate([self.F, end.F[None]])[-_MAX_ENDS:]
        self.labels = np.append(self.labels, label)[-_MAX_ENDS:]
        return label


class HillValleyTest(Task):
    """Looks for worse or infeasible points between an end and the nearest basins (Ursem's test).

    Attributes
    ----------
    label : int or None
        The basin that no hill separates from the end.
    distance : float
        From the end to the nearest known one.
    """

    def __init__(self, basins: Basins, end: Outcome, frame: Frame, margin: float) -> None:
        self.end = end
        self.label: int | None = None
        distance = basins.distances(end.u)
        near = np.argsort(distance)[:_N_COMPARED]
        near = near[distance[near] < np.inf]
        self.distance = distance.min(initial=np.inf)
        if len(near) and distance[near[0]] < basins.same_place:
            self.label = int(basins.labels[near[0]])
        elif len(near):
            self._labels, self._frame, self._margin = basins.labels[near], frame, margin
            self._own, self._others = frame(end.F), frame(basins.F[near])
            way = basins.space.difference(basins.U[near], end.u)
            self.ask((end.u + _BETWEEN[:, None] * way[:, None]).reshape(-1, len(end.u)))

    def tell(self, answers: Answers) -> None:
        chord = self._others - self._own
        S = self._frame(answers.F).reshape(len(chord), len(_BETWEEN), -1)
        rise = (S - self._own - _BETWEEN[:, None] * chord[:, None]).mean(axis=2)
        allowed = self._margin + _BULGE * np.linalg.norm(chord, axis=1, keepdims=True) / chord.shape[1] ** 0.5
        level = ((rise <= allowed) & (answers.CV == 0).reshape(rise.shape)).all(axis=1)
        if level.any():
            self.label = int(self._labels[level.argmax()])
