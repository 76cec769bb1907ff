"""MMMOP1 to MMMOP6 of Y. Liu, G. G. Yen and D. Gong (IEEE TEVC 23(4), 2019).

A design is n_obj - 1 positions p, then k_a variables a, then k_b variables b. The objectives are 1 + g times
a point of the front. As in the authors' data, each subset is sampled at the designs that map to a simplex
lattice on the front.
"""

from abc import abstractmethod
from itertools import product
from typing import ClassVar, NamedTuple

import numpy as np

from ._base import LabelledProblem
from ._geometry import grid, on_plane, on_sphere

_GENERATIONS = 500
_DIVISIONS = {2: 999, 3: 56}  # of the lattice, by the number of objectives
_INSET = 1e-10  # keeps a reference point on its own side of a jump
_HIMMELBLAU_ROOTS = np.array(
    [
        (3, 2),
        (-2.805118086952745, 3.131312518250573),
        (-3.779310253377747, -3.283185991286170),
        (3.584428340330492, -1.848126526964404),
    ]
)


class _Size(NamedTuple):
    pop_size: int
    n_obj: int
    k_a: int
    k_b: int
    c: int = 1
    d: int = 1


class _MMMOP(LabelledProblem):
    suite = "mmmop"
    instances: ClassVar[dict[str, _Size]]

    def __init__(self, letter: str, /) -> None:
        self._letter = letter
        pop_size, n_obj, self._k_a, self._k_b, self._c, self._d = self.instances[letter]
        n_var = n_obj - 1 + self._k_a + self._k_b
        super().__init__(n_obj, np.zeros(n_var), np.ones(n_var))
        self.standard_pop_size, self.standard_n_eval = pop_size, _GENERATIONS * pop_size
        self.n_subsets = len(self._global_subsets())

    def name(self) -> str:
        """Return the name under which `get_problem` knows the problem."""
        return type(self).__name__ + self._letter

    @abstractmethod
    def _g(self, p: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Return the distance from the front."""

    @abstractmethod
    def _best_a(self) -> np.ndarray:
        """Return the optimal values of a, one combination per row."""

    def _best_b(self, p: np.ndarray) -> list[np.ndarray]:
        """Return the optimal values of b at the positions `p`, once for each branch."""
        return [np.full((len(p), self._k_b), 0.5)]

    def _shape(self, p: np.ndarray) -> np.ndarray:
        return on_sphere(p)

    def _best_p(self) -> list[np.ndarray]:
        """Return the positions that map to the reference front, once for each branch."""
        *horizontal, vertical = self._lattice().T
        angles = [np.arctan2(vertical, np.linalg.norm(horizontal, axis=0))]
        if self.n_obj == 3:
            angles.append(np.arctan2(horizontal[1], horizontal[0]))
        return [2 / np.pi * np.column_stack(angles)]

    def _lattice(self) -> np.ndarray:
        divisions = _DIVISIONS[self.n_obj]
        steps = grid(*[np.arange(divisions + 1)] * (self.n_obj - 1))
        steps = np.column_stack([steps, divisions - steps.sum(axis=1)])
        return steps[steps[:, -1] >= 0] / divisions

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        p, a, b = np.split(X, [self.n_obj - 1, self.n_var - self._k_b], axis=1)
        return (1 + self._g(p, a, b))[:, None] * self._shape(p)

    def _global_subsets(self) -> list[np.ndarray]:
        return [
            np.hstack([p, np.tile(a, (len(p), 1)), b])
            for p, a in product(self._best_p(), self._best_a())
            for b in self._best_b(p)
        ]

    def _global_front(self) -> np.ndarray:
        lattice = self._lattice()
        return lattice / np.linalg.norm(lattice, axis=1, keepdims=True)


def _bowl(b: np.ndarray) -> np.ndarray:
    return ((b - 0.5) ** 2).sum(axis=1)


def _rugged_bowl(b: np.ndarray) -> np.ndarray:
    return _bowl(b) + (1 - np.cos(20 * np.pi * (b - 0.5))).sum(axis=1)


class MMMOP1(_MMMOP):
    """Five evenly spaced subsets among many local ones, with a plane front."""

    instances: ClassVar = {"A": _Size(500, 2, 1, 1), "B": _Size(600, 3, 1, 4)}

    def _g(self, p: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return 100 * ((1 - np.sin(5 * np.pi * a) ** 6).sum(axis=1) + _rugged_bowl(b))

    def _shape(self, p: np.ndarray) -> np.ndarray:
        return on_plane(p)

    def _best_a(self) -> np.ndarray:
        return grid([0.1, 0.3, 0.5, 0.7, 0.9])

    def _best_p(self) -> list[np.ndarray]:
        sums = np.cumsum(self._lattice(), axis=1)[:, ::-1]
        part, whole = sums[:, 1:], sums[:, :-1]
        return [np.divide(part, whole, out=np.ones_like(part), where=whole > 0)]

    def _global_front(self) -> np.ndarray:
        return self._lattice()


class MMMOP2(_MMMOP):
    """Six unevenly spaced subsets; nearly all positions map to one end of the front."""

    instances: ClassVar = {"A": _Size(600, 2, 1, 1), "B": _Size(720, 3, 1, 4)}

    def _g(self, p: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return (1 - np.sin(10 * np.log(0.25 + 9.75 * a))).sum(axis=1) + _bowl(b)

    def _shape(self, p: np.ndarray) -> np.ndarray:
        return on_sphere(p**100)

    def _best_a(self) -> np.ndarray:
        peaks = np.pi / 2 + 2 * np.pi * np.arange(-2, 4)
        return grid((np.exp(peaks / 10) - 0.25) / 9.75)

    def _best_p(self) -> list[np.ndarray]:
        (angles,) = super()._best_p()
        if self.n_obj == 2:
            # The authors' data list p = 0 for both ends. So far from all other rows, it weighs on IGDX.
            angles[angles == 1] = 0
        return [angles**0.01]


class _Pieces(_MMMOP):
    """The range of each position is cut into pieces, and each piece starts over on the front."""

    @abstractmethod
    def _widths(self) -> np.ndarray:
        """Return whole numbers in the ratio of the pieces' widths."""

    def _spans(self) -> np.ndarray:
        """Return the width that each piece would need to reach the whole front, in the same unit."""
        return self._widths()

    def _starts_and_spans(self) -> tuple[np.ndarray, np.ndarray]:
        widths = self._widths()
        return (np.cumsum(widths) - widths) / widths.sum(), self._spans() / widths.sum()

    def _shape(self, p: np.ndarray) -> np.ndarray:
        starts, spans = self._starts_and_spans()
        piece = np.searchsorted(starts[1:], p)
        return on_sphere((p - starts[piece]) / spans[piece])

    def _waves(self, a: np.ndarray) -> np.ndarray:
        return (1 + np.cos(2 * np.pi * self._c * a)).sum(axis=1)

    def _g(self, p: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return 100 * (self._waves(a) + _rugged_bowl(b))

    def _best_a(self) -> np.ndarray:
        troughs = (np.arange(self._c) + 0.5) / self._c
        return np.array(list(product(troughs, repeat=self._k_a)))

    def _best_p(self) -> list[np.ndarray]:
        (angles,) = super()._best_p()
        starts, spans = self._starts_and_spans()
        reach = self._widths() / self._spans()
        branches = []
        for piece in grid(*[np.arange(len(starts))] * (self.n_obj - 1)):
            reached = angles[(angles <= reach[piece] + _INSET).all(axis=1)]
            branches.append(starts[piece] + spans[piece] * reached.clip(_INSET, reach[piece] - _INSET))
        return branches


class MMMOP3(_Pieces):
    """Equal pieces, in a smooth landscape."""

    instances: ClassVar = {
        "A": _Size(300, 2, 0, 1, d=3),
        "B": _Size(480, 3, 0, 5, d=2),  # the authors' code has d = 1, but their paper and data have 2
        "C": _Size(900, 2, 1, 4, c=3, d=3),
        "D": _Size(960, 3, 1, 4, c=2, d=2),
    }

    def _widths(self) -> np.ndarray:
        return np.ones(self._d)

    def _shape(self, p: np.ndarray) -> np.ndarray:
        return on_sphere(self._d * p % 1)  # unlike in MMMOP4 and MMMOP5, a piece holds its left end

    def _g(self, p: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return self._waves(a) + _bowl(b)


class MMMOP4(_Pieces):
    """Ever shorter pieces, which reach ever less of the front."""

    instances: ClassVar = {
        "A": _Size(300, 2, 0, 1, d=4),
        "B": _Size(480, 3, 0, 5, d=3),
        "C": _Size(600, 2, 1, 4, c=2, d=4),
        "D": _Size(960, 3, 1, 4, c=2, d=3),
    }

    def _widths(self) -> np.ndarray:
        return np.arange(self._d, 0, -1)

    def _spans(self) -> np.ndarray:
        return np.full(self._d, self._d)


class MMMOP5(_Pieces):
    """Pieces that halve in width, each of which reaches the whole front."""

    instances: ClassVar = {
        "A": _Size(400, 2, 0, 1, d=3),
        "B": _Size(480, 3, 0, 5, d=1),
        "C": _Size(600, 2, 1, 4, c=2, d=2),
        "D": _Size(960, 3, 1, 4, c=2, d=1),
    }

    def _widths(self) -> np.ndarray:
        return 2 ** np.arange(self._d, -1, -1)


class MMMOP6(_MMMOP):
    """Wavy subsets, repeated at the four roots of Himmelblau's function where there are variables a."""

    instances: ClassVar = {
        "A": _Size(200, 2, 0, 1, c=2),
        "B": _Size(480, 3, 0, 2, c=2),
        "C": _Size(400, 2, 2, 1, c=2),
        "D": _Size(960, 3, 2, 1, c=2),
    }

    def _wave(self, p: np.ndarray) -> np.ndarray:
        phases = np.pi * np.arange(self._k_b) / self._k_b
        return np.sin(2 * np.pi * p[:, :, None] + phases).prod(axis=1)

    def _g(self, p: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        u, v = 12 * a[:, ::2] - 6, 12 * a[:, 1::2] - 6
        himmelblau = (u**2 + v - 11) ** 2 + (u + v**2 - 7) ** 2
        return himmelblau.sum(axis=1) + ((2 * (self._c * b % 1) - 1 - self._wave(p)) ** 2).sum(axis=1)

    def _best_a(self) -> np.ndarray:
        return (_HIMMELBLAU_ROOTS + 6) / 12 if self._k_a else np.empty((1, 0))

    def _best_b(self, p: np.ndarray) -> list[np.ndarray]:
        fraction = np.clip((1 + self._wave(p)) / 2, _INSET, 1 - _INSET)
        return [(whole + fraction) / self._c for whole in grid(*[np.arange(self._c)] * self._k_b)]


KINDS: tuple[type[_MMMOP], ...] = (MMMOP1, MMMOP2, MMMOP3, MMMOP4, MMMOP5, MMMOP6)
