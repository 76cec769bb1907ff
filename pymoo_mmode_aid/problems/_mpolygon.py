"""The multi-polygon problem of H. Ishibuchi, Y. Peng and K. Shang (CEC 2019)."""

import numpy as np

from .._checks import check_integer, check_number
from ._base import BenchmarkProblem
from ._geometry import grid, in_polygon, nearest_of_each

_CENTRES = np.array([(0, 0), (5, 0), (0, 5), (5, 5)])
_STANDARD_BOUND = 100.0
_LEAST_BOUND = 6.0  # the furthest that a vertex can be from an axis

# (n_obj, n_var) of MPolygon1 to MPolygon12
NUMBERED = [(n_obj, n_var) for n_obj in range(3, 9) for n_var in (2, 4)]


class MPolygon(BenchmarkProblem):
    """Four regular polygons; objective m is the distance to the nearest of their m-th vertices.

    The Pareto set is the four filled polygons. With more than two variables, the plane they lie in is
    embedded by repeating its coordinates: (p, q, p, q, ...).

    Parameters
    ----------
    n_obj : int, default 3
        Number of objectives, and of vertices per polygon; at least 3.
    n_var : int, default 2
        Number of variables; even.
    bound : float, default 100
        Every variable lies in [-bound, bound]. At least 6, so that the box holds all polygons.

    Notes
    -----
    MPolygon1 to MPolygon12 have 3 to 8 objectives, each with 2 and then 4 variables. That numbering is this
    package's own: the MMODE-AID paper does not define its instances, and its scores are not comparable.

    Examples
    --------
    >>> MPolygon(n_obj=8, n_var=4).name()
    'MPolygon12'
    """

    suite = "mpolygon"
    n_subsets = 4

    def __init__(self, n_obj: int = 3, n_var: int = 2, *, bound: float = _STANDARD_BOUND) -> None:
        n_obj = check_integer("n_obj", n_obj, 3)
        n_var = check_integer("n_var", n_var, 2)
        if n_var % 2:
            raise ValueError(f"n_var must be even, got {n_var}.")
        self._bound = check_number("bound", bound, _LEAST_BOUND)
        super().__init__(n_obj, np.full(n_var, -self._bound), np.full(n_var, self._bound))
        self.standard_pop_size, self.standard_n_eval = 300, 10_000
        angles = 2 * np.pi * np.arange(1, n_obj + 1) / n_obj
        self._polygons = _CENTRES[:, None] + np.column_stack([np.sin(angles), np.cos(angles)])

    def name(self) -> str:
        """Return the numbered name if there is one, and otherwise a name that holds the parameters."""
        size = (self.n_obj, self.n_var)
        name = f"MPolygon_m{self.n_obj}_d{self.n_var}"
        if size in NUMBERED:
            name = f"MPolygon{NUMBERED.index(size) + 1}"
        return name if self._bound == _STANDARD_BOUND else f"{name}_b{self._bound:g}"

    def _lift(self, points: np.ndarray) -> np.ndarray:
        return np.tile(points, self.n_var // 2)

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        return nearest_of_each(X, self._lift(self._polygons).swapaxes(0, 1))

    def _global_set(self) -> np.ndarray:
        side = np.linspace(-2, 10, 100)
        plane = grid(side, side)
        return self._lift(np.vstack([plane[in_polygon(plane, polygon)] for polygon in self._polygons]))
