"""The constrained problems CMMF1 to CMMF17 of J. Liang et al., in two variables.

The objectives are (1 + R²) · shape(t), for a residual R and a position t from 0 to 1. Which constraints hold
depends on the region of the plane; a column of G that a region does not use is -1 there. As in the authors'
data, each curve of a reference set is sampled evenly in x, and the front evenly in the shape's first value.
"""

from abc import abstractmethod

import numpy as np

from ._base import LabelledProblem

_EPS = np.finfo(float).eps
_FRONT_POINTS = 1000  # on each piece
_FRONT_GAP = 0.1
# The subsets end on constraints, and some run along one. These margins keep their samples feasible.
_END_MARGIN = 1e-6
_SIDE_MARGIN = 1e-9

_Constraints = list[np.ndarray]
_Terms = tuple[np.ndarray, np.ndarray, _Constraints]


def _line(t: np.ndarray) -> np.ndarray:
    return np.column_stack([1 - t, t])


def _arc(t: np.ndarray) -> np.ndarray:
    return np.column_stack([np.cos(np.pi / 2 * t), np.sin(np.pi / 2 * t)])


def _bowl(t: np.ndarray) -> np.ndarray:
    return 1 - _arc(t)


def _position(run: np.ndarray, rise: np.ndarray) -> np.ndarray:
    return np.where(run == 0, 1, 2 / np.pi * np.arctan2(np.abs(rise), np.abs(run)))


def _wrapped(x: np.ndarray) -> np.ndarray:
    return np.where(x < 0, x + 1, x)


def _half_wrapped(x: np.ndarray) -> np.ndarray:
    return np.where(x > -0.5, x, x + 0.5)


def _quadrant(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return 1 to 4; an axis belongs to its positive side."""
    return np.where(y >= 0, np.where(x >= 0, 1, 2), np.where(x >= 0, 4, 3))


def _within(value: np.ndarray, low: np.ndarray | float, high: np.ndarray | float) -> _Constraints:
    return [low - value, value - high]


def _by_region(*regions: tuple[np.ndarray, _Constraints], otherwise: _Constraints) -> _Constraints:
    """Give each design the constraints of the first region whose mask holds it."""
    width = max(len(otherwise), *(len(constraints) for _, constraints in regions))
    G = np.full((width, len(regions[0][0])), -1.0)
    for column, values in zip(G, otherwise, strict=False):
        column[:] = values
    for mask, constraints in reversed(regions):
        np.copyto(G[: len(constraints)], constraints, where=mask)
        G[len(constraints) :, mask] = -1
    return list(G)


def _by_quadrant(x: np.ndarray, y: np.ndarray, *constraints: _Constraints) -> _Constraints:
    quadrant = _quadrant(x, y)
    return _by_region(*((quadrant == k, constraints[k - 1]) for k in (1, 2, 3)), otherwise=constraints[3])


def _slopes(t_low: float, t_high: float) -> np.ndarray:
    return np.tan(np.pi / 2 * np.array([t_low + _END_MARGIN, t_high - _END_MARGIN]))


def _ellipse(n: int, level: float, t_low: float, t_high: float, a: float = 1, b: float = 1) -> np.ndarray:
    """Return points of a u² + b v² = `level` in the first quadrant, between two positions."""
    first, last = np.sqrt(level / (a + b * _slopes(t_low, t_high) ** 2))
    u = np.linspace(first, last, n)
    return np.column_stack([u, np.sqrt((level - a * u**2) / b)])


def _segment(n: int, height: float, t_low: float, t_high: float, descent: float = 1) -> np.ndarray:
    """Return points of v = `height` - `descent` · u in the first quadrant, between two positions."""
    first, last = height / (descent + _slopes(t_low, t_high))
    u = np.linspace(first, last, n)
    return np.column_stack([u, height - descent * u])


# Factors that mirror the first quadrant into each of the four, and a shift that undoes _wrapped
_Q1, _Q2, _Q3, _Q4 = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])
_LEFT = np.array([-1, 0])


class _CMMF(LabelledProblem):
    suite = "cmmf"
    _bounds: tuple[tuple[float, float], ...] = ((-1, 1), (-1, 1))
    _shape = staticmethod(_line)
    _points_per_curve = 1000

    def __init__(self) -> None:
        xl, xu = np.transpose(self._bounds)
        super().__init__(2, xl, xu)
        self.n_ieq_constr = self._outputs(self.xu[None])["G"].shape[1]
        self.n_subsets = len(self._curves(2))
        self.standard_pop_size, self.standard_n_eval = 100, 10_000

    @abstractmethod
    def _terms(self, x: np.ndarray, y: np.ndarray) -> _Terms:
        """Return the position t, the residual R and the constraints."""

    @abstractmethod
    def _curves(self, n: int) -> list[np.ndarray]:
        """Return the subsets, with `n` points on each curve."""

    def _outputs(self, X: np.ndarray) -> dict[str, np.ndarray]:
        t, residual, constraints = self._terms(X[:, 0], X[:, 1])
        return {"F": (1 + residual**2)[:, None] * self._shape(t), "G": np.column_stack(constraints)}

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        return self._outputs(X)["F"]

    def _global_subsets(self) -> list[np.ndarray]:
        return self._curves(self._points_per_curve)

    def _global_front(self) -> np.ndarray:
        X = np.vstack(self._curves(20 * _FRONT_POINTS))
        first = self._shape(self._terms(*X.T)[0])[:, 0]
        order = np.argsort(first)
        rows = []
        for piece in np.split(order, np.flatnonzero(np.diff(first[order]) > _FRONT_GAP) + 1):
            even = np.linspace(first[piece[0]], first[piece[-1]], _FRONT_POINTS)
            rows.append(piece[np.searchsorted(first[piece], even)])
        return self._objectives(X[np.unique(rows)])


class CMMF1(_CMMF):
    """Eight arcs, each of which reaches a quarter of the front."""

    _points_per_curve = 250

    def _terms(self, x: np.ndarray, y: np.ndarray) -> _Terms:
        u = np.where(x <= 0, x + 1, x)
        t, rho = _position(u, y), u**2 + y**2
        excess = t - np.where(t <= 0.5, 0.25, 0.75)
        sector = np.where(_quadrant(x, y) % 2 == 1, excess, -excess)
        inner = (rho <= 0.36, _within(rho, 0.04, 0.36))
        return t, 0.98 - rho, _by_region(inner, otherwise=[*_within(rho, 0.96, 1), sector])

    def _curves(self, n: int) -> list[np.ndarray]:
        arcs = [_ellipse(n, 0.98, k / 4, (k + 1) / 4) for k in range(4)]
        even = [curve for arc in arcs[::2] for curve in (arc, arc * _Q4 + _LEFT)]
        return even + [curve for arc in arcs[1::2] for curve in (arc + _LEFT, arc * _Q4)]


class CMMF2(_CMMF):
    """Four elliptic arcs of unlike length, each of which reaches half of the front."""

    _shape = staticmethod(_arc)
    _points_per_curve = 500

    def _terms(self, x: np.ndarray, y: np.ndarray) -> _Terms:
        t, r = _position(x, y), x**2 + y**2
        constraints = _by_quadrant(
            x,
            y,
            [0.5 - t, *_within(r, 0.36, 1)],
            [t - 0.5, r - 0.25],
            [0.5 - t, r - 0.25],
            [t - 0.5, *_within(r, 0.16, 0.49)],
        )
        return t, np.where(x < 0, 1 / 16, 1 / 4) - x**2 - y**2 / 4, constraints

    def _curves(self, n: int) -> list[np.ndarray]:
        arcs = [(1 / 4, 0.5, _Q1), (1 / 16, 0, _Q2), (1 / 16, 0.5, _Q3), (1 / 4, 0, _Q4)]
        return [_ellipse(n, level, t, t + 0.5, b=1 / 4) * quadrant for level, t, quadrant in arcs]


class CMMF3(_CMMF):
    """Two segments, one of which reaches only half of the front."""

    _shape = staticmethod(_bowl)
    _points_per_curve = 500

    def _terms(self, x: np.ndarray, y: np.ndarray) -> _Terms:
        t, r, quadrant = _position(_half_wrapped(x), y), x**2 + y**2, _quadrant(x, y)
        constraints = _by_region(
            (quadrant == 2, [r - 0.25]),
            ((x <= 0) & (y <= 0), [*_within(x + y, -1, -0.9), x + 0.5]),
            (quadrant == 1, [0.5 - t, *_within(x + y, 0.64, 1)]),
            otherwise=[r - 0.36],
        )
        return t, np.where(x < 0, -0.96, 0.81) - x - y, constraints

    def _curves(self, n: int) -> list[np.ndarray]:
        return [_segment(2 * n, 0.81, 0.5, 1), _segment(n, 0.46, 0, 1) * _Q3 + _LEFT / 2]


class CMMF4(_CMMF):
    """Two quarter circles."""

    _bounds = ((-1, 1), (0, 1))
    _shape = staticmethod(_bowl)

    def _terms(self, x: np.ndarray, y: np.ndarray) -> _Terms:
        u = _wrapped(x)
        rho = u**2 + y**2
        constraints = _by_region((rho <= 0.49, _within(rho, 0.04, 0.36)), otherwise=_within(rho, 0.64, 1))
        return _position(u, y), 0.96 - rho, constraints

    def _curves(self, n: int) -> list[np.ndarray]:
        arc = _ellipse(n, 0.96, 0, 1)
        return [arc, arc + _LEFT]


class CMMF5(_CMMF):
    """Four arcs of one circle, with a front in two pieces."""

    _points_per_curve = 500

    def _terms(self, x: np.ndarray, y: np.ndarray) -> _Terms:
        t, r = _position(x, y), x**2 + y**2
        sector = np.where(t <= 0.5, t - 0.25, 0.75 - t)
        regional = _by_region(
            ((x <= 0) & (y <= 0), [*_within(r, 0.49, 0.81), sector]),
            ((x >= 0) & (y >= 0), [*_within(x + y, 0.5, 1.5), sector]),
            otherwise=[],
        )
        return t, 0.64 - r, [_EPS - x * y, *regional]

    def _curves(self, n: int) -> list[np.ndarray]:
        return [_ellipse(n, 0.64, t, t + 0.25) * quadrant for quadrant in (_Q1, _Q3) for t in (0, 0.75)]


class CMMF6(_CMMF):
    """Four arcs of one small ellipse."""

    _shape = staticmethod(_arc)

    def _terms(self, x: np.ndarray, y: np.ndarray) -> _Terms:
        t, e = _position(x, y), x**2 / 4 + y**2
        return t, 1 / 16 - e, _within(t, 1 / 3, 2 / 3) + _within(e, 1 / 25, 1 / 9)

    def _curves(self, n: int) -> list[np.ndarray]:
        return [_ellipse(n, 1 / 16, 1 / 3, 2 / 3, a=1 / 4) * quadrant for quadrant in (_Q1, _Q2, _Q3, _Q4)]


class CMMF7(_CMMF):
    """Two arcs, one of which reaches only half of the front."""

    _shape = staticmethod(_bowl)

    def _terms(self, x: np.ndarray, y: np.ndarray) -> _Terms:
        u = _half_wrapped(x)
        constraints = [x * y + _EPS, *_within(x**2 + y**2, 0.5, 1), np.abs(y) - np.abs(x)]
        return _position(u, y), np.where(x > -0.5, 0.96, 0.25) - u**2 - y**2, constraints

    def _curves(self, n: int) -> list[np.ndarray]:
        return [_ellipse(n, 0.96, 0, 0.5) * _Q4, _ellipse(n, 0.25, 0, 1) * _Q2 + _LEFT / 2]


class CMMF8(_CMMF):
    """A long and a short elliptic arc."""

    _bounds = ((0, 2), (0, 2))
    _shape = staticmethod(_bowl)

    def _terms(self, x: np.ndarray, y: np.ndarray) -> _Terms:
        t = _position(x - 1, y)
        residual = 4 - np.where(x > 1, 4 * (2 - x) ** 2 + (2 - y) ** 2, 4 * (1 - x) ** 2 + y**2)
        return t, residual, _within(t, 1 / 3, 2 / 3)

    def _curves(self, n: int) -> list[np.ndarray]:
        slopes = _slopes(1 / 3, 2 / 3)
        first, last = 2 / (2 + slopes + 2 * np.sqrt(slopes))  # where y = slope · u meets the right ellipse
        u = np.linspace(first, last, n)
        right = np.column_stack([1 + u, 2 - 2 * np.sqrt(1 - (1 - u) ** 2)])
        return [_ellipse(n, 4, 1 / 3, 2 / 3, a=4) * _Q2 - _LEFT, right]


class CMMF9(CMMF8):
    """CMMF8's arcs in narrow feasible bands."""

    _shape = staticmethod(_arc)

    def _terms(self, x: np.ndarray, y: np.ndarray) -> _Terms:
        t, residual, constraints = super()._terms(x, y)
        return t, residual, constraints + _within(residual, -0.04, 0.04)


class CMMF10(_CMMF):
    """Four short arcs, with a front in two pieces."""

    _points_per_curve = 500

    def _terms(self, x: np.ndarray, y: np.ndarray) -> _Terms:
        u, v = _wrapped(x), _wrapped(y)
        t, rho = _position(u, np.where((x > 0) & (y == 0), 1, v)), u**2 + v**2
        regional = _by_region(
            (y >= 0, [1 - u**2 - 4 * y**2, 4 * u**2 + y**2 - 1, 0.75 - t]),
            otherwise=[*_within(rho, 0.36, 0.44), t - 0.25],
        )
        return t, 0.4 - rho, [_EPS - np.abs(x * y), *regional]

    def _curves(self, n: int) -> list[np.ndarray]:
        upper, lower = _ellipse(n, 0.4, 0.75, 1), _ellipse(n, 0.4, 0, 0.25) - (0, 1)
        return [upper, upper + _LEFT, lower, lower + _LEFT]


class CMMF11(_CMMF):
    """Two elliptic arcs and two segments, with a front in two pieces."""

    _shape = staticmethod(_bowl)
    _points_per_curve = 500

    def _terms(self, x: np.ndarray, y: np.ndarray) -> _Terms:
        u = _wrapped(x)
        t = _position(u, y)
        regional = _by_region(
            (u**2 + y**2 <= 0.25, [0.25 - u**2 - 9 * y**2, u**2 + 4 * y**2 - 0.25]),
            otherwise=_within(u + y, 0.96, 0.98),
        )
        residual = np.where(x < 0, 0.25 - u**2 - 6 * y**2, 0.97 - x - y)
        return t, residual, [_EPS - y, np.where(y >= u, 2 / 3 - t, t - 1 / 3), *regional]

    def _curves(self, n: int) -> list[np.ndarray]:
        # At the axis the feasible band narrows to nothing, faster than rounding errors do.
        arcs = [_ellipse(n, 0.25, low, high, b=6) + _LEFT for low, high in ((1e-5, 1 / 3), (2 / 3, 1))]
        return arcs + [_segment(n, 0.97, t, t + 1 / 3) for t in (0, 2 / 3)]


class CMMF12(_CMMF):
    """Four arcs of one ellipse, in feasible regions of unlike size."""

    _shape = staticmethod(_bowl)

    def _terms(self, x: np.ndarray, y: np.ndarray) -> _Terms:
        t, e = _position(x, y), x**2 + 4 * y**2
        sector = _within(t, np.where(x >= 0, 1 / 2, 1 / 3), np.where(x >= 0, 2 / 3, 1 / 2))
        regional = _by_quadrant(
            x,
            y,
            [x**2 + y**2 - 1],
            [x**2 + 3 * y**2 - 1, 1 - x**2 - 5 * y**2],
            _within(e, 0.96, 1.04),
            [1 - x**2 - 4 * (y - 0.04) ** 2, x**2 + 4 * (y + 0.04) ** 2 - 1],
        )
        return t, 1 - e, sector + regional

    def _curves(self, n: int) -> list[np.ndarray]:
        right, left = _ellipse(n, 1, 1 / 2, 2 / 3, b=4), _ellipse(n, 1, 1 / 3, 1 / 2, b=4)
        return [right, left * _Q2, left * _Q3, right * _Q4]


class CMMF13(_CMMF):
    """Four arcs; constraints hold the upper two away from the unconstrained optimum."""

    def _terms(self, x: np.ndarray, y: np.ndarray) -> _Terms:
        t, r = _position(x, y), x**2 + y**2
        regional = _by_quadrant(
            x,
            y,
            [0.3 - x - y, r - 0.09],
            _within(r, 0.91, 1),
            _within(r, 0.62, 0.66),
            [0.3 - x + y, x**2 + y**2 / 4 - 0.09],
        )
        level = np.take((0.64, 0.36, 0.64, 0.09), _quadrant(x, y) - 1)
        return t, level - r, [np.where(y >= 0, 0.75 - t, t - 0.25), *regional]

    def _curves(self, n: int) -> list[np.ndarray]:
        small, large = 0.09 - _SIDE_MARGIN, 0.91 + _SIDE_MARGIN
        arcs = [(small, 0.75, _Q1), (large, 0.75, _Q2), (0.64, 0, _Q3), (small, 0, _Q4)]
        return [_ellipse(n, level, t, t + 0.25) * quadrant for level, t, quadrant in arcs]


class CMMF14(_CMMF):
    """A long and a short arc, each on the edge of a thin feasible band."""

    _shape = staticmethod(_arc)
    _points_per_curve = 2000

    def _terms(self, x: np.ndarray, y: np.ndarray) -> _Terms:
        u, w = _half_wrapped(x), x + 0.5
        regional = _by_region(
            (x <= 0, [*_within(w**2 + y**2, 0.0361, 0.04), w, w + y]),
            otherwise=[*_within(x**2 + y**2, 0.85, 0.86), np.abs(y) - np.abs(x)],
        )
        return _position(u, y), np.where(x > -0.5, 0.64, 0.25) - u**2 - y**2, [x * y + _EPS, *regional]

    def _curves(self, n: int) -> list[np.ndarray]:
        right, left = _ellipse(n, 0.85 + _SIDE_MARGIN, 0, 0.5), _ellipse(n, 0.04 - _SIDE_MARGIN, 0, 0.5)
        return [right * _Q4, left * _Q2 + _LEFT / 2]


class CMMF15(_CMMF):
    """Two elliptic arcs on the edge of the feasible region."""

    _bounds = ((-1, 1), (0, 1))
    _shape = staticmethod(_arc)
    _points_per_curve = 2000

    def _terms(self, x: np.ndarray, y: np.ndarray) -> _Terms:
        u = _wrapped(x)
        t = _position(u, y)
        return t, 1 - u**2 - y**2, [*_within(t, 1 / 3, 2 / 3), u**2 + 4 * y**2 - 1, 0.75 - u**2 - 3 * y**2]

    def _curves(self, n: int) -> list[np.ndarray]:
        arc = _ellipse(n, 1 - _SIDE_MARGIN, 1 / 3, 2 / 3, b=4)
        return [arc, arc + _LEFT]


class CMMF16(_CMMF):
    """A segment joined to an arc, and a copy of each of the two on its own."""

    _bounds = ((-2, 2), (-2, 2))
    _shape = staticmethod(_arc)
    _joint = 2 / np.pi * np.arctan(45 / 28)

    def _terms(self, x: np.ndarray, y: np.ndarray) -> _Terms:
        moved = (x < 0) & (y > 0)
        u, v = np.where(moved, x + 2, x), np.where(moved, 2 - y, y)
        t, r = np.where(x == -2, 1, _position(u, v)), x**2 + y**2
        constraints = _by_quadrant(
            x,
            y,
            [3.24 * x**2 + y**2 - 3.24, 1.8 * (1 - x) - y],
            [self._joint - t, *_within(y - 1.8 * (1 + x), 1.98, 2)],
            [t - self._joint, *_within(r, 3.98, 4)],
            [t - self._joint, r - 0.81],
        )
        return t, np.where((x < 0) & (y <= 0), 4, 1) - u**2 - v**2, constraints

    def _curves(self, n: int) -> list[np.ndarray]:
        segment = _segment(n, 1.8 + _SIDE_MARGIN, self._joint, 1, descent=1.8)
        arc = _ellipse(n, 1 - _SIDE_MARGIN, 0, self._joint)
        return [np.vstack([arc, segment]), segment * _Q4 + (-2, 2), 2 * arc * _Q3]


class CMMF17(_CMMF):
    """Four quartic curves, each on the edge of a feasible lens."""

    def _terms(self, x: np.ndarray, y: np.ndarray) -> _Terms:
        first = _quadrant(x, y) == 1
        u, v = np.where(first, x, np.abs(1 - np.abs(x))), np.where(first, y, 1 - np.abs(y))
        t = np.where((x == 0) | (np.abs(x) == 1), 1, _position(u, v))
        constraints = _by_region(
            (y >= 0, _within(v, np.sqrt(8) * u**4, 2 * u**3)),
            otherwise=_within(v, np.cbrt(u / 2), (u / np.sqrt(8)) ** 0.25),
        )
        return t, 1 - u**2 - v**2, constraints

    def _curves(self, n: int) -> list[np.ndarray]:
        # A lens narrows to a cusp at u = 0, so each curve starts where there is room for its margin.
        end = np.sqrt(0.5) - _END_MARGIN
        u, w = np.linspace(1e-4, end, n), np.linspace(1e-9, end, n)
        flat = np.column_stack([u, np.sqrt(8) * u**4 + 1e-13])
        steep = np.column_stack([w, (w / np.sqrt(8)) ** 0.25 - _SIDE_MARGIN])
        return [flat, (1 - flat) * _Q2, (1 - steep) * _Q3, (1 - steep) * _Q4]
