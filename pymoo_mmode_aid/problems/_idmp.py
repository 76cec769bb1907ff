"""IDMP_e of W. Li et al.: distance problems whose valleys differ in width and, by small steps, in height."""

from abc import abstractmethod

import numpy as np
from scipy.spatial.distance import cdist

from ._base import LabelledProblem
from ._geometry import grid, in_polygon


class _IDMP(LabelledProblem):
    """Objective i is the least, over some sites, of the distance to the site's i-th corner plus its g.

    The distances are measured without the last variable. A step, added to all objectives, makes some of the
    valleys local.
    """

    suite = "idmp_e"
    _corners: np.ndarray  # by site, objective and variable

    def __init__(self, number: int, /) -> None:
        n_obj = self._corners.shape[1]
        super().__init__(n_obj, -np.ones(n_obj), np.ones(n_obj))
        self._type = number
        self.n_subsets = len(self._global_subsets())

    def name(self) -> str:
        """Return the name under which `get_problem` knows the problem."""
        return f"IDMPM{self.n_obj}T{self._type}_e"

    @abstractmethod
    def _g(self, X: np.ndarray) -> np.ndarray:
        """Return one column for each site."""

    @abstractmethod
    def _step(self, X: np.ndarray) -> np.ndarray:
        """Return what is added to all objectives."""

    @abstractmethod
    def _valleys(self) -> list[np.ndarray]:
        """Return the reference points of every subset, global or local."""

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        corners = self._corners.reshape(-1, self.n_var - 1)
        distance = cdist(X[:, :-1], corners).reshape(len(X), *self._corners.shape[:2])
        return (distance + self._g(X)[:, :, None]).min(axis=1) + self._step(X)[:, None]

    def _global_subsets(self) -> list[np.ndarray]:
        return [valley for valley in self._valleys() if not self._step(valley).any()]

    def _local_subsets(self) -> list[np.ndarray]:
        return [valley for valley in self._valleys() if self._step(valley).any()]


def _ripple(t: np.ndarray) -> np.ndarray:
    return 100 * (1 - np.cos(2 * np.pi * t))


class IDMPM2(_IDMP):
    """Two objectives; the subsets are segments."""

    _corners = np.array([[[-0.6], [-0.4]], [[0.4], [0.6]]])

    def _g(self, X: np.ndarray) -> np.ndarray:
        x, y = X.T
        left, right = y + 0.5, y - 0.5
        if self._type == 1:
            return np.column_stack([np.abs(left), 3 * np.abs(right)])
        if self._type == 2:
            return 100 * np.column_stack([left**2, np.abs(right) ** 1.6])
        if self._type == 3:
            return np.column_stack([_ripple(left), 100 * (right + 0.4 * (x - 0.5)) ** 2])
        return _ripple(np.column_stack([left, 2 * right]))

    def _step(self, X: np.ndarray) -> np.ndarray:
        x, y = X.T
        if self._type <= 2:
            return 0.01 * (y > 0)
        if self._type == 3:
            return 0.01 * (x > 0)
        return 0.01 * (x > 0) + 0.01 * (y > 0.2)

    def _valleys(self) -> list[np.ndarray]:
        along = np.linspace(-0.1, 0.1, 201)
        left = [-0.5] if self._type <= 2 else [-0.5, 0.5]
        right = [0.5] if self._type <= 3 else [-1, -0.5, 0, 0.5, 1]
        slope = -0.4 if self._type == 3 else 0
        return [grid(along - 0.5, [y]) for y in left] + [
            np.column_stack([along + 0.5, y + slope * along]) for y in right
        ]


_CENTRES = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
_HEIGHTS = np.array([-0.6, -0.2, 0.2, 0.6])
_TRIANGLE = 0.1 * np.array([(-np.sqrt(3) / 2, -0.5), (0, 1), (np.sqrt(3) / 2, -0.5)])
_TILTS = 0.1 * np.arange(4)  # of type 3
_STEPS = {1: (0, 0, 1, 1), 2: (2, 0, 1, 0), 3: (0, 1, 0, 2), 4: (2, 0, 1, 2)}


class IDMPM3(_IDMP):
    """Three objectives; the subsets are triangles, around the centre of each quadrant."""

    _corners = _CENTRES[:, None] + _TRIANGLE

    def _g(self, X: np.ndarray) -> np.ndarray:
        h = X[:, 2:] - _HEIGHTS
        if self._type == 1:
            return np.abs(h) * (1, 2, 1, 2)
        if self._type == 2:
            return 100 * np.abs(h) ** (2, 1.8, 1.6, 1.4)
        if self._type == 3:
            return 100 * (h + _TILTS * (X[:, None, :2] - _CENTRES).sum(axis=2)) ** 2
        return _ripple(h)

    def _step(self, X: np.ndarray) -> np.ndarray:
        right = X[:, 0] > 0
        upper = X[:, 1] >= 0 if self._type == 3 else X[:, 1] > 0
        site = np.where(upper, np.where(right, 2, 3), np.where(right, 1, 0))
        return 0.03 * np.take(_STEPS[self._type], site)

    def _valleys(self) -> list[np.ndarray]:
        side = np.linspace(-0.5, 0.5, 400)[160:240]
        plane = grid(side, side)
        triangle = plane[in_polygon(plane, _TRIANGLE)]
        valleys = []
        for centre, height, tilt in zip(_CENTRES, _HEIGHTS, _TILTS * (self._type == 3), strict=True):
            levels = [height, height - np.sign(height)] if self._type == 4 else [height]
            valleys += [np.column_stack([centre + triangle, z - tilt * triangle.sum(axis=1)]) for z in levels]
        return valleys
