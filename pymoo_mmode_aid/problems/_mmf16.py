"""MMF16, which the CEC 2020 competition added to the functions of CEC 2019."""

import numpy as np

from ._base import LabelledProblem
from ._cec2019 import envelope
from ._geometry import grid, on_sphere

# The numbers of global and of local subsets in MMF16_l1 to MMF16_l3
_COUNTS = {1: (2, 1), 2: (1, 2), 3: (2, 2)}


class MMF16(LabelledProblem):
    """Global planes below x3 = ½ and local ones above it, with spherical fronts."""

    suite = "cec2020"
    n_subsets: int

    def __init__(self, number: int, /) -> None:
        super().__init__(3, np.zeros(3), np.ones(3))
        self._number = number
        self.n_subsets, self._n_local = _COUNTS[number]

    def name(self) -> str:
        """Return the name under which `get_problem` knows the problem."""
        return f"MMF16_l{self._number}"

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        z = X[:, 2]
        depth = np.where(
            z < 0.5,
            np.sin(2 * np.pi * self.n_subsets * z) ** 2,
            envelope(z) * np.sin(2 * np.pi * self._n_local * z) ** 2,
        )
        return (3 - depth)[:, None] * on_sphere(X[:, :2])

    def _global_subsets(self) -> list[np.ndarray]:
        return _planes(0, self.n_subsets)

    def _local_subsets(self) -> list[np.ndarray]:
        return _planes(0.5, self._n_local)


def _planes(start: float, count: int) -> list[np.ndarray]:
    """Return a grid at each peak of the sine in the half of the box that begins at x3 = `start`."""
    side = np.linspace(0, 1, 25)
    return [grid(side, side, [start + (2 * peak + 1) / (4 * count)]) for peak in range(count)]
