"""The map problem of H. Ishibuchi, N. Akedo and Y. Nojima (GECCO 2011), on its own map or on any other."""

from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .._checks import check_points
from ..dominance import nondominated
from ._base import BenchmarkProblem
from ._geometry import grid, nearest_of_each

_STANDARD_SITES = {
    "elementary school": [(3, 37), (42, 96), (45, 60), (50, 25), (83, 72), (98, 38)],
    "junior high school": [(40, 20), (51, 60), (95, 51)],
    "convenience store": [
        (10, 55), (15, 15), (15, 78), (15, 88), (20, 23), (20, 70), (32, 42),
        (35, 60), (40, 76), (52, 78), (52, 96), (55, 33), (75, 27),
    ],
    "railway station": [(17.5, 82.5), (55.5, 82.5), (94.5, 6.5)],
}  # fmt: skip
_STANDARD_BOUNDS = (0.0, 100.0)
_GRID_SIDE = 201
_MARGIN = 0.05


class MapProblem(BenchmarkProblem):
    """Where to live: objective m is the straight-line distance to the nearest site of kind m.

    Parameters
    ----------
    sites : mapping of kind to points, or sequence of lists of points, optional
        The (x, y) positions of the sites of each kind; at least two kinds. The default is the benchmark's map
        of elementary schools, junior high schools, convenience stores and railway stations.
    xl, xu : float or pair of floats, optional
        Corners of the area searched. They default to 0 and 100 on the benchmark's map, and otherwise to the
        box around the sites with a margin of 5 % of its longer side. Sites may lie outside the area.

    Attributes
    ----------
    sites : dict of str to ndarray of shape (n_sites, 2)
        The sites, in the order of the objectives. Unnamed kinds are called "kind 1", "kind 2" and so on.

    Notes
    -----
    The reference set is the non-dominated part of a 201 × 201 grid over the area together with the sites
    themselves, so it is only as fine as that grid.

    Examples
    --------
    >>> problem = MapProblem({"work": [(0, 0)], "park": [(3, 0), (9, 9)]})
    >>> problem.evaluate(np.array([3.0, 4.0]))
    array([5., 4.])
    """

    suite = "map"

    def __init__(
        self,
        sites: Mapping[str, ArrayLike] | Iterable[ArrayLike] | None = None,
        xl: ArrayLike | None = None,
        xu: ArrayLike | None = None,
    ) -> None:
        self.sites = _check_sites(_STANDARD_SITES if sites is None else sites)
        low, high = _STANDARD_BOUNDS if sites is None else _box_around(self.sites.values())
        lower = _check_corner("xl", low if xl is None else xl)
        upper = _check_corner("xu", high if xu is None else xu)
        if (lower >= upper).any():
            raise ValueError(f"xl must be below xu in both coordinates, got xl={lower} and xu={upper}.")
        super().__init__(len(self.sites), lower, upper)
        self._standard = sites is None and bool((np.column_stack([lower, upper]) == _STANDARD_BOUNDS).all())
        self.n_subsets = 3 if self._standard else None

    def name(self) -> str:
        """Return "MAP" for the benchmark, and "MAP_custom" for other sites or bounds."""
        return "MAP" if self._standard else "MAP_custom"

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        return nearest_of_each(X, self.sites.values())

    def _global_set(self) -> np.ndarray:
        sites = tuple(np.asarray(points, dtype=float).tobytes() for points in self.sites.values())
        return _best_places(sites, tuple(self.xl), tuple(self.xu)).copy()


@lru_cache(maxsize=16)
def _best_places(sites: tuple[bytes, ...], xl: tuple[float, ...], xu: tuple[float, ...]) -> np.ndarray:
    groups = [np.frombuffer(points).reshape(-1, 2) for points in sites]
    lattice = grid(*np.linspace(xl, xu, _GRID_SIDE).T)
    # Without the sites, whichever grid point happens to be closest to one would pass for an optimum.
    places = np.unique(np.vstack([lattice, np.clip(np.vstack(groups), xl, xu)]), axis=0)
    # Squared distances are exact on the benchmark's grid, so ties there stay ties.
    return places[nondominated(nearest_of_each(places, groups, "sqeuclidean"))]


def _check_sites(sites: Mapping[str, ArrayLike] | Iterable[ArrayLike]) -> dict[str, np.ndarray]:
    if isinstance(sites, str | bytes) or not isinstance(sites, Iterable):
        raise TypeError(
            f"sites must be a mapping from kind to (x, y) points, or a list of point lists, got {sites!r}."
        )
    if not isinstance(sites, Mapping):
        sites = {f"kind {number}": points for number, points in enumerate(sites, start=1)}
    if len(sites) < 2:
        raise ValueError(f"sites must hold at least two kinds, one per objective, got {len(sites)}.")
    return {
        kind: check_points(f"sites[{kind!r}]", [] if points is None else points, 2).copy()
        for kind, points in sites.items()
    }


def _check_corner(name: str, value: ArrayLike) -> np.ndarray:
    message = f"{name} must be a finite number or a pair of them, got {value!r}."
    try:
        corner = np.broadcast_to(np.asarray(value, dtype=float), 2)
    except (TypeError, ValueError):
        raise ValueError(message) from None
    if not np.isfinite(corner).all():
        raise ValueError(message)
    return corner


def _box_around(groups: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    points = np.vstack(list(groups))
    margin = _MARGIN * np.ptp(points, axis=0).max() or 1.0  # all sites may be in one place
    return points.min(axis=0) - margin, points.max(axis=0) + margin
