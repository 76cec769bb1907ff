"""The 22 problems of the CEC 2019 competition on multimodal multi-objective optimisation.

The suite is by J. J. Liang, B. Y. Qu, D. W. Gong and C. T. Yue. Formulas, bounds and sampling follow the
organisers' code and data, flaws included, so that scores can be compared with published ones.
"""

from abc import abstractmethod

import numpy as np

from ..dominance import nondominated
from ._base import BenchmarkProblem
from ._geometry import grid


class _CEC2019(BenchmarkProblem):
    suite = "cec2019"
    _n_obj = 2
    _bounds: tuple[tuple[float, float], ...]

    def __init__(self) -> None:
        xl, xu = np.transpose(self._bounds)
        super().__init__(self._n_obj, xl, xu)


def _with_raised_copy(x1: np.ndarray, x2: np.ndarray, height: float) -> np.ndarray:
    return np.column_stack([np.tile(x1, 2), np.concatenate([x2, x2 + height])])


def _root_front(n_points: int, copies: int = 1) -> np.ndarray:
    f1 = np.tile(np.linspace(0, 1, n_points), copies)
    return np.column_stack([f1, 1 - np.sqrt(f1)])


def _wave(x1: np.ndarray, frequency: int = 6) -> np.ndarray:
    return np.sin(frequency * np.pi * np.abs(x1 - 2) + np.pi)


class _MirroredWave(_CEC2019):
    """f1 = |x1 - 2| and f2 = 1 - √f1 + weight · (x2 - shift - curve)²."""

    n_subsets = 2
    _bounds = ((1, 3), (-1, 1))
    _weight = 2

    def _curve(self, x1: np.ndarray) -> np.ndarray:
        return _wave(x1)

    def _shift(self, x1: np.ndarray, x2: np.ndarray) -> np.ndarray | float:
        return 0.0

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        x1, x2 = X.T
        f1 = np.abs(x1 - 2)
        offset = x2 - self._shift(x1, x2) - self._curve(x1)
        return np.column_stack([f1, 1 - np.sqrt(f1) + self._weight * offset**2])

    def _global_set(self) -> np.ndarray:
        x1 = np.linspace(1, 3, 400)
        return np.column_stack([x1, self._curve(x1)])


class MMF1(_MirroredWave):
    """Two sine waves that mirror each other about x1 = 2."""

    def _global_set(self) -> np.ndarray:
        x1 = np.concatenate([np.linspace(1, 2, 200), np.linspace(2, 3, 200)])
        return np.column_stack([x1, _wave(x1)])

    def _global_front(self) -> np.ndarray:
        return _root_front(200, copies=2)


class MMF1_z(_MirroredWave):
    """MMF1 with a slower wave on the right."""

    def _curve(self, x1: np.ndarray) -> np.ndarray:
        return np.where(x1 < 2, _wave(x1), _wave(x1, frequency=2))


class MMF1_e(_MirroredWave):
    """MMF1 with an exponentially growing wave on the right."""

    _bounds = ((1, 3), (-20, 20))

    def _curve(self, x1: np.ndarray) -> np.ndarray:
        return np.where(x1 < 2, 1, np.exp(x1)) * _wave(x1)


class MMF5(_MirroredWave):
    """MMF1's two waves, and a copy of them above."""

    n_subsets = 4
    _bounds = ((1, 3), (-1, 3))
    _height = 2

    def _shift(self, x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
        return self._height * (x2 > 1)

    def _global_set(self) -> np.ndarray:
        x1 = np.linspace(1, 3, 200)
        return _with_raised_copy(x1, _wave(x1), self._height)

    def _global_front(self) -> np.ndarray:
        return _root_front(400)


class MMF6(MMF5):
    """MMF5 with the upper waves lowered until they interleave with the lower ones."""

    _bounds = ((1, 3), (-1, 2))
    _height = 1

    def _shift(self, x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
        # Cell k is (5 + k)/6 < x1 <= (6 + k)/6; x1 = 1 is in none.
        cell = np.searchsorted(np.arange(6, 19) / 6, x1)
        on_crest = np.isin(cell, (1, 3, 5, 8, 10, 12)) & (x2 > 1)
        in_trough = np.isin(cell, (2, 4, 6, 7, 9, 11)) & (x2 > 0) & (x2 <= 1)
        return self._height * (on_crest | in_trough)


class MMF7(_MirroredWave):
    """Two mirrored waves of irregular amplitude."""

    _weight = 1

    def _curve(self, x1: np.ndarray) -> np.ndarray:
        a = np.abs(x1 - 2)
        return (0.3 * a**2 * np.cos(24 * np.pi * a + 4 * np.pi) + 0.6 * a) * _wave(x1)

    def _global_front(self) -> np.ndarray:
        return _root_front(400)


class MMF2(_CEC2019):
    """Two square-root curves, one above the other, in a rugged landscape."""

    n_subsets = 2
    _bounds: tuple[tuple[float, float], ...] = ((0, 1), (0, 2))
    _height = 1.0

    def _is_upper(self, x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
        return x2 > 1

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        x1, x2 = X.T
        y = x2 - self._height * self._is_upper(x1, x2) - np.sqrt(x1)
        ripple = 4 * y**2 - 2 * np.cos(20 * np.pi * y / np.sqrt(2)) + 2
        return np.column_stack([x1, 1 - np.sqrt(x1) + 2 * ripple])

    def _global_set(self) -> np.ndarray:
        x1 = np.linspace(0, 1, 200)
        return _with_raised_copy(x1, np.sqrt(x1), self._height)

    def _global_front(self) -> np.ndarray:
        return _root_front(200, copies=2)


class MMF3(MMF2):
    """MMF2 with curves whose ranges overlap in both variables."""

    _bounds = ((0, 1), (0, 1.5))
    _height = 0.5

    def _is_upper(self, x1: np.ndarray, x2: np.ndarray) -> np.ndarray:
        return (x2 >= 1) | ((x2 > 0.5) & (x1 <= 0.25))


class MMF4(_CEC2019):
    """Four arches, with a concave front."""

    n_subsets = 4
    _bounds = ((-1, 1), (0, 2))

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        a, x2 = np.abs(X[:, 0]), X[:, 1]
        return np.column_stack([a, 1 - a**2 + 2 * (x2 - (x2 > 1) - np.sin(np.pi * a)) ** 2])

    def _global_set(self) -> np.ndarray:
        x1 = np.linspace(-1, 1, 200)
        return _with_raised_copy(x1, np.sin(np.pi * np.abs(x1)), 1)


class MMF8(_CEC2019):
    """Four curves, each of which runs over a quarter-circle front twice."""

    n_subsets = 4
    _bounds = ((-np.pi, np.pi), (0, 9))

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        a, x2 = np.abs(X[:, 0]), X[:, 1]
        f1 = np.sin(a)
        return np.column_stack([f1, np.sqrt(1 - f1**2) + 2 * (x2 - 4 * (x2 > 4) - f1 - a) ** 2])

    def _global_set(self) -> np.ndarray:
        x1 = np.linspace(-np.pi, np.pi, 200)
        return _with_raised_copy(x1, np.abs(x1) + np.sin(np.abs(x1)), 4)

    def _global_front(self) -> np.ndarray:
        f1 = np.linspace(0, 1, 400)
        return np.column_stack([f1, np.sqrt(1 - f1**2)])


class _Valleys(_CEC2019):
    """A problem whose Pareto subsets lie in the valleys of a function g of one quantity t."""

    n_subsets = 1
    _global_levels: tuple[float, ...] = (0.25,)
    _local_level: float | None = 0.75

    @abstractmethod
    def _subset(self, t: float) -> np.ndarray:
        """Return the reference points of the valley at `t`."""

    def _global_set(self) -> np.ndarray:
        return np.vstack([self._subset(t) for t in self._global_levels])

    def _local_set(self) -> np.ndarray | None:
        return None if self._local_level is None else self._subset(self._local_level)


def envelope(t: np.ndarray) -> np.ndarray:
    """Return the factor by which the valleys of MMF11 to MMF16 grow shallower."""
    # The organisers' report writes "log"; their code takes it to base 10.
    return np.exp(-2 * np.log10(2) * ((t - 0.1) / 0.8) ** 2)


def _fading_valleys(t: np.ndarray) -> np.ndarray:
    return 2 - envelope(t) * np.sin(2 * np.pi * t) ** 6


class _Hyperbola(_Valleys):
    """f1 = x1 and f2 = g / x1."""

    cover_rate_exempt: tuple[int, ...] = (1,)
    _bounds: tuple[tuple[float, float], ...] = ((0.1, 1.1),) * 2

    @abstractmethod
    def _g(self, X: np.ndarray) -> np.ndarray:
        """Return the numerator of f2."""

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        return np.column_stack([X[:, 0], self._g(X) / X[:, 0]])

    def _subset(self, t: float) -> np.ndarray:
        return grid(np.linspace(0.1, 1.1, 200), [t])


class MMF9(_Hyperbola):
    """Two equally good straight lines."""

    n_subsets = 2
    _global_levels = (0.25, 0.75)
    _local_level = None

    def _g(self, X: np.ndarray) -> np.ndarray:
        return 2 - np.sin(2 * np.pi * X[:, 1]) ** 6


class MMF10(_Hyperbola):
    """A global line in a narrow valley and a local one in a wide valley."""

    _global_levels = (0.2,)
    _local_level = 0.6

    def _g(self, X: np.ndarray) -> np.ndarray:
        x2 = X[:, 1]
        return 2 - np.exp(-(((x2 - 0.2) / 0.004) ** 2)) - 0.8 * np.exp(-(((x2 - 0.6) / 0.4) ** 2))


class MMF11(_Hyperbola):
    """One global and one local straight line."""

    def _g(self, X: np.ndarray) -> np.ndarray:
        return _fading_valleys(X[:, 1])


class MMF12(_Valleys):
    """One global and one local straight line, each in four pieces."""

    cover_rate_exempt = (1,)
    _bounds = ((0, 1),) * 2

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        x1, g = X[:, 0], _fading_valleys(X[:, 1])
        return np.column_stack([x1, g * (1 - (x1 / g) ** 2 - x1 / g * np.sin(8 * np.pi * x1))])

    def _subset(self, t: float) -> np.ndarray:
        line = grid(np.linspace(0, 1, 800), [t])
        return line[nondominated(self._objectives(line))]


class MMF13(_Hyperbola):
    """One global and one local curved surface. Part of the local reference set is out of bounds."""

    cover_rate_exempt = ()
    _bounds = ((0.1, 1.1),) * 3
    _global_levels = (0.75,)
    _local_level = 1.25

    def _g(self, X: np.ndarray) -> np.ndarray:
        return _fading_valleys(X[:, 1] + np.sqrt(X[:, 2]))

    def _subset(self, t: float) -> np.ndarray:
        plane = grid(np.linspace(0.1, 1.1, 25), np.linspace(0.1, t - np.sqrt(0.1), 25))
        return np.column_stack([plane, (t - plane[:, 1]) ** 2])


class _Sphere(_Valleys):
    """Three objectives on a sphere of radius 1 + g(t), where t is x3 less a bend along x2."""

    _n_obj = 3
    _bounds = ((0, 1),) * 3
    _bent = False

    def _g(self, t: np.ndarray) -> np.ndarray:
        return 2 - envelope(t) * np.sin(2 * np.pi * t) ** 2

    def _bend(self, x2: np.ndarray) -> np.ndarray:
        return 0.5 * np.sin(np.pi * x2) - 0.25 if self._bent else np.zeros_like(x2)

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        alpha, beta = np.pi / 2 * X[:, :2].T
        radius = 1 + self._g(X[:, 2] - self._bend(X[:, 1]))
        direction = [np.cos(alpha) * np.cos(beta), np.cos(alpha) * np.sin(beta), np.sin(alpha)]
        return radius[:, None] * np.column_stack(direction)

    def _subset(self, t: float) -> np.ndarray:
        side = np.linspace(0, 1, 25)
        plane = grid(side, side)
        return np.column_stack([plane, t + self._bend(plane[:, 1])])


class MMF14(_Sphere):
    """Two equally good planes, with a spherical front."""

    n_subsets = 2
    cover_rate_exempt: tuple[int, ...] = (2,)
    _global_levels = (0.25, 0.75)
    _local_level = None

    def _g(self, t: np.ndarray) -> np.ndarray:
        return 2 - np.sin(2 * np.pi * t) ** 2


class MMF14_a(MMF14):
    """MMF14 with bent surfaces for planes."""

    cover_rate_exempt = ()
    _bent = True


class MMF15(_Sphere):
    """One global and one local plane, with spherical fronts."""

    cover_rate_exempt = (2,)


class MMF15_a(_Sphere):
    """MMF15 with bent surfaces for planes."""

    _bent = True


class SYM_PART_simple(_CEC2019):
    """Nine segments on a 3 × 3 lattice. The tiles and bounds differ from those of pymoo's ``SYMPART``."""

    n_subsets = 9
    _bounds = ((-20, 20),) * 2

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        p1, p2 = (X - 10 * np.sign(X) * (np.abs(X) > 5)).T
        return np.column_stack([(p1 + 1) ** 2 + p2**2, (p1 - 1) ** 2 + p2**2])

    def _global_set(self) -> np.ndarray:
        c2, c1, along = grid([10, 0, -10], [-10, 0, 10], np.linspace(-1, 1, 44)).T
        return np.column_stack([c1 + along, c2])


class SYM_PART_rotated(SYM_PART_simple):
    """SYM_PART_simple turned clockwise by 45°."""

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        x1, x2 = X.T
        return super()._objectives(np.column_stack([x1 - x2, x1 + x2]) / np.sqrt(2))

    def _global_set(self) -> np.ndarray:
        u1, u2 = super()._global_set().T
        return np.column_stack([u1 + u2, u2 - u1]) / np.sqrt(2)


class Omni_test(_CEC2019):
    """Twenty-seven diagonal segments on a 3 × 3 × 3 lattice."""

    n_subsets = 27
    _bounds = ((0, 6),) * 3

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        return np.column_stack([np.sin(np.pi * X).sum(axis=1), np.cos(np.pi * X).sum(axis=1)])

    def _global_set(self) -> np.ndarray:
        starts = grid(*[(1, 3, 5)] * 3)
        segments = starts[:, None, :] + np.linspace(0, 0.5, 22)[:, None]
        # The official set reaches 600 rows by listing the starts of six segments twice.
        return np.vstack([segments.reshape(-1, 3), starts[1:7]])

    def _global_front(self) -> np.ndarray:
        f1 = np.linspace(-3, 0, 600)
        return np.column_stack([f1, -np.sqrt(9 - f1**2)])
