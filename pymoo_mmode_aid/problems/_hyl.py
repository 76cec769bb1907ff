"""HYL1 to HYL5, by H. Ishibuchi, Y. Peng and L. M. Pang (CEC 2022), as defined in Y. Peng's PlatEMO classes.

In each, every point of the front is reached by a continuum of designs.
"""

import numpy as np

from .._checks import check_number
from ._base import BenchmarkProblem
from ._geometry import EDGE_TOLERANCE, grid, in_polygon, nearest_of_each

_STANDARD_WIDTH = 10.0


class _HYL(BenchmarkProblem):
    suite = "hyl"

    def __init__(self, n_var: int, n_obj: int, pop_size: int, bound: float = 10) -> None:
        super().__init__(n_obj, np.full(n_var, -bound), np.full(n_var, bound))
        self.standard_pop_size, self.standard_n_eval = pop_size, 500 * pop_size


def _straight_front(total: float, n_points: int) -> np.ndarray:
    f1 = np.linspace(0, total, n_points)
    return np.column_stack([f1, total - f1])


class HYL1(_HYL):
    """One diagonal band, 0 <= x1 + x2 <= 2.

    Parameters
    ----------
    width : float, default 10
        Side of the box, which is centred on the origin. At least 2, so that the whole front is reached.
    """

    n_subsets = 1

    def __init__(self, *, width: float = _STANDARD_WIDTH) -> None:
        self._width = check_number("width", width, 2)
        super().__init__(n_var=2, n_obj=2, pop_size=100, bound=self._width / 2)

    def name(self) -> str:
        """Return "HYL1", followed by the width if that is not the standard one."""
        return "HYL1" if self._width == _STANDARD_WIDTH else f"HYL1_w{self._width:g}"

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        total = X.sum(axis=1)
        return np.column_stack([total**2, (total - 2) ** 2])

    def _global_set(self) -> np.ndarray:
        bound = self._width / 2
        total, x2 = grid(np.linspace(0, 2, 20), np.linspace(-bound, bound, 500)).T
        x1 = total - x2
        return np.column_stack([np.minimum(x1, bound), x2])[x1 <= bound + EDGE_TOLERANCE]

    def _global_front(self) -> np.ndarray:
        f1 = np.linspace(0, 4, 10_000)
        return np.column_stack([f1, (2 - np.sqrt(f1)) ** 2])


class HYL2(_HYL):
    """Two strips; x2 has no effect."""

    n_subsets = 2
    _targets = np.array([[[-8], [4]], [[-4], [8]]])

    def __init__(self) -> None:
        super().__init__(n_var=2, n_obj=2, pop_size=100)

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        return nearest_of_each(X[:, :1], self._targets, "cityblock")

    def _global_set(self) -> np.ndarray:
        x1 = np.concatenate([np.linspace(-8, -4, 20), np.linspace(4, 8, 20)])
        return grid(x1, np.linspace(-10, 10, 250))

    def _global_front(self) -> np.ndarray:
        return _straight_front(4, 5000)


class _Prisms(_HYL):
    """Objective m is the distance in (x1, x2) to the nearest m-th vertex of some equal polygons."""

    _centres: np.ndarray
    _vertices: np.ndarray  # relative to a centre, clockwise
    _reach: tuple[float, float]  # half the sides of the rectangle that is sampled about a centre
    _set_side: int
    _front_side: int
    _n_layers: int

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        return nearest_of_each(X[:, :2], self._vertices[:, None] + self._centres)

    def _cross_section(self, side: int) -> np.ndarray:
        plane = grid(*(np.linspace(-reach, reach, side) for reach in self._reach))
        return plane[in_polygon(plane, self._vertices)]

    def _global_set(self) -> np.ndarray:
        layer = (self._centres[:, None] + self._cross_section(self._set_side)).reshape(-1, 2)
        points = np.empty((self._n_layers, len(layer), 3))
        points[..., :2] = layer
        points[..., 2] = np.linspace(-10, 10, self._n_layers)[:, None]
        return points.reshape(-1, 3)

    def _global_front(self) -> np.ndarray:
        return self._objectives(self._centres[0] + self._cross_section(self._front_side))


class HYL3(_Prisms):
    """Two triangular prisms and three objectives; x3 has no effect."""

    n_subsets = 2
    _centres = np.array([(-6, 6), (6, -6)])
    _vertices = np.array([(0, 2), (np.sqrt(3), -1), (-np.sqrt(3), -1)])
    _reach = (4 / np.sqrt(3), 2)
    _set_side, _front_side, _n_layers = 100, 100, 100

    def __init__(self) -> None:
        super().__init__(n_var=3, n_obj=3, pop_size=105)


class HYL4(_Prisms):
    """Four square prisms and four objectives; x3 has no effect."""

    n_subsets = 4
    _centres = np.array([(-7, 7), (7, 7), (7, -7), (-7, -7)])
    _vertices = np.sqrt(2) * np.array([(-1, 1), (1, 1), (1, -1), (-1, -1)])
    _reach = (2, 2)
    _set_side, _front_side, _n_layers = 20, 50, 50

    def __init__(self) -> None:
        super().__init__(n_var=3, n_obj=4, pop_size=165)


class HYL5(_HYL):
    """Two filled squares, from Manhattan distances."""

    n_subsets = 2
    _targets = np.array([[(-6, -2), (2, 6)], [(-2, -6), (6, 2)]])

    def __init__(self) -> None:
        super().__init__(n_var=2, n_obj=2, pop_size=100)

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        return nearest_of_each(X, self._targets, "cityblock")

    def _global_set(self) -> np.ndarray:
        sides = np.linspace(-6, -2, 70), np.linspace(2, 6, 70)
        return np.vstack([grid(side, side) for side in sides])

    def _global_front(self) -> np.ndarray:
        return _straight_front(8, 10_000)
