"""A seeded generator of problems whose Pareto subsets share no symmetry."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from .._checks import check_integer, check_number, check_points
from .._core.defaults import default_pop_size
from ._base import LabelledProblem
from ._geometry import grid, on_sphere

_MARGIN = 0.2
_SEPARATION = 0.17  # times the diagonal of the box
_LENGTHS = (0.1, 0.2)
_LEAST_STEEPNESS = 5
_BEND = 0.4  # the slope at either end of a bent curve
_RIPPLE_HEIGHT = 0.3
_COVERAGE_RADIUS = 0.04
_RESTARTS, _CANDIDATES = 50, 2000


class Valleys(LabelledProblem):
    """Equally good Pareto subsets at random places in the unit cube, each in a valley of its own shape.

    A design belongs to the nearest of `n_subsets` random centres. Through each centre runs a slightly bent
    curve of length 0.1 to 0.2, or a patch with three objectives or more, which maps onto the whole front:
    the positive part of the unit sphere. Away from it all objectives rise by a quadratic, with a rotation
    and a steepness of its own, so that one subset says nothing about the others.

    Parameters
    ----------
    n_var : int, default 5
        Number of variables; at least `n_obj`.
    n_obj : int, default 2
        Number of objectives; at least 2.
    n_subsets : int, default 5
        Number of Pareto subsets. Their centres keep a distance, so about 7 fit in two variables and 15
        in three; a ValueError says when there is no room.
    condition : float, default 1
        Ratio of the steepest axis of a valley to its flattest.
    ripples : float, default 0
        Number of local valleys per unit length, along each axis across a subset. With ripples, the axes
        are the variables and the subsets are straight.
    seed : int, default 0
        Selects the instance. The centres do not depend on `n_obj`, `condition` or `ripples`.

    Notes
    -----
    The centres are uniform in [0.2, 0.8]ⁿ and at least 0.17 √n apart. A valley's steepness is 5 to 50,
    times factors from 1 to `condition` across its axes. With ripples, an offset z along an axis adds 0.3 (1
    - cos(2π · ripples · z)). The standard setting is min(100 n, 300) members and 5,000 n evaluations. The
    designs needed to cover a patch grow exponentially with the objectives, so with many use IGDX rather
    than `coverage`.

    Examples
    --------
    >>> problem = Valleys(n_var=10, n_subsets=4, seed=1)
    >>> X, labels = problem.pareto_set(), problem.subset_labels()
    >>> problem.coverage(X), round(problem.coverage(X[labels == 0]), 1)
    (1.0, 0.2)
    """

    n_subsets: int

    def __init__(
        self,
        n_var: int = 5,
        n_obj: int = 2,
        *,
        n_subsets: int = 5,
        condition: float = 1,
        ripples: float = 0,
        seed: int = 0,
    ) -> None:
        n_obj = check_integer("n_obj", n_obj, 2)
        n_var = check_integer("n_var", n_var, 1)
        if n_var < n_obj:
            raise ValueError(f"n_var must be at least n_obj, which is {n_obj}, got {n_var}.")
        self.n_subsets = check_integer("n_subsets", n_subsets, 1, _CANDIDATES)
        self._condition = check_number("condition", condition, 1)
        self._ripples = check_number("ripples", ripples, 0)
        self._seed = check_integer("seed", seed, 0)
        super().__init__(n_obj, np.zeros(n_var), np.ones(n_var))
        self.standard_pop_size = default_pop_size(n_var)

        rng = np.random.default_rng(self._seed)
        self._centres = _separated_centres(self.n_subsets, n_var, rng)
        self._bend = 0.0 if self._ripples else _BEND
        # No patch has a longer diagonal than the square one. Every subset thus stays within 0.085 √n_var
        # and 0.2 of its centre, which puts it inside its own basin and inside the box.
        shrink = min(1, np.sqrt(2 / (n_obj - 1))) / _arc_over_chord(self._bend)
        self._half_widths = shrink * rng.uniform(*_LENGTHS, self.n_subsets) / 2
        steepness = _LEAST_STEEPNESS * 10 ** rng.random(self.n_subsets)
        self._steepness = np.outer(steepness, np.geomspace(1, self._condition, n_var))
        draw = _random_permutation if self._ripples else _random_rotation
        self._axes = np.array([draw(n_var, rng) for _ in self._centres])

    def name(self) -> str:
        """Return "Valleys", followed by the parameters that differ from their defaults."""
        parameters = [
            ("d", self.n_var, 5),
            ("m", self.n_obj, 2),
            ("k", self.n_subsets, 5),
            ("c", self._condition, 1),
            ("r", self._ripples, 0),
            ("s", self._seed, 0),
        ]
        changed = [f"_{letter}{value:.15g}" for letter, value, default in parameters if value != default]
        return "Valleys" + "".join(changed)

    def coverage(self, X: ArrayLike) -> float:
        """Return the share of the subsets' length, or area, that lies within 0.04 of a row of `X`.

        Parameters
        ----------
        X : array_like of shape (n_points, n_var)
            Designs, such as ``res.X``.
        """
        designs = KDTree(check_points("X", X, self.n_var))
        distance, _ = designs.query(self._global_set(), distance_upper_bound=_COVERAGE_RADIUS)
        positions = self._positions()
        n_along = positions.shape[1]
        slope = self._bend * np.linalg.norm(positions, axis=1) / n_along
        trapezoid = 0.5 ** (np.abs(positions) == 1).sum(axis=1)
        weights = np.outer(self._half_widths**n_along, np.hypot(1, slope) * trapezoid).ravel()
        return float(weights[distance <= _COVERAGE_RADIUS].sum() / weights.sum())

    def _offsets(self, positions: np.ndarray, half_width: np.ndarray) -> np.ndarray:
        """Return the points of a subset at `positions` in [-1, 1], on the first n_obj axes of its valley."""
        rise = self._bend / 2 * (positions**2).mean(axis=1)
        return half_width * np.column_stack([positions, rise])

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        basin = cdist(X, self._centres, "sqeuclidean").argmin(axis=1)
        Z = X - self._centres[basin]
        for k in np.unique(basin):
            Z[basin == k] = Z[basin == k] @ self._axes[k].T
        n_along = self.n_obj - 1
        half_width = self._half_widths[basin, None]
        positions = np.clip(Z[:, :n_along] / half_width, -1, 1)
        Z[:, : self.n_obj] -= self._offsets(positions, half_width)
        return on_sphere((positions + 1) / 2) + self._rise(Z, self._steepness[basin])[:, None]

    def _rise(self, Z: np.ndarray, steepness: np.ndarray) -> np.ndarray:
        """Return how far above the front the points lie that are `Z` from a subset, on its valley's axes."""
        rise = (steepness * Z**2).sum(axis=1)
        if self._ripples:
            across = Z[:, self.n_obj - 1 :]
            rise += _RIPPLE_HEIGHT * (1 - np.cos(2 * np.pi * self._ripples * across)).sum(axis=1)
        return rise

    def _positions(self) -> np.ndarray:
        """Return where each subset is sampled, in [-1, 1] along each of its axes."""
        n_along = self.n_obj - 1
        if n_along <= 3:
            return grid(*[np.linspace(-1, 1, (200, 25, 10)[n_along - 1])] * n_along)
        extremes = 2 * np.eye(self.n_obj, n_along) - 1  # where one objective is 1 and the others are 0
        return np.vstack([extremes, np.random.default_rng(0).uniform(-1, 1, (1000, n_along))])

    def _global_subsets(self) -> list[np.ndarray]:
        positions = self._positions()
        valleys = zip(self._centres, self._half_widths, self._axes[:, : self.n_obj], strict=True)
        return [centre + self._offsets(positions, half) @ axes for centre, half, axes in valleys]

    def _global_front(self) -> np.ndarray:
        return on_sphere((self._positions() + 1) / 2)


def _separated_centres(count: int, n_var: int, rng: np.random.Generator) -> np.ndarray:
    """Draw centres one by one, each uniformly from the room that the earlier ones leave."""
    separation = _SEPARATION * np.sqrt(n_var)
    most = 0
    for _ in range(_RESTARTS):
        free = rng.uniform(_MARGIN, 1 - _MARGIN, (_CANDIDATES, n_var))
        centres = []
        while len(free):
            centres.append(free[0].copy())
            if len(centres) == count:
                return np.array(centres)
            free = free[cdist(free[:1], free)[0] >= separation]
        most = max(most, len(centres))
        if 2 * most < count:  # no lucky draw makes up for so much
            break
    raise ValueError(
        f"There is no room for {count} subsets in {n_var} variables: their centres must be {separation:.2f} "
        f"apart, and only {most} could be placed. Lower n_subsets or raise n_var."
    )


def _arc_over_chord(slope: float) -> float:
    """Return the length of a parabola whose slope runs from -`slope` to `slope`, over that of its chord."""
    return (np.hypot(1, slope) + np.arcsinh(slope) / slope) / 2 if slope else 1.0


def _random_rotation(n_var: int, rng: np.random.Generator) -> np.ndarray:
    Q, R = np.linalg.qr(rng.standard_normal((n_var, n_var)))
    return Q * np.sign(np.diag(R))  # the signs make it uniform, and the same with any LAPACK


def _random_permutation(n_var: int, rng: np.random.Generator) -> np.ndarray:
    return np.eye(n_var)[rng.permutation(n_var)]
