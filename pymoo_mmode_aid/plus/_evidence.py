"""What a run has learnt about its problem, beyond the designs that it returns."""

from dataclasses import dataclass

import numpy as np

from .._core.points import Points

_MAX_SAMPLE = 4000


@dataclass(frozen=True, eq=False)
class Evidence:
    """`res.evidence`, which `find_subsets` reads. All designs are codes of the design space.

    Attributes
    ----------
    X, F : ndarray
        A sample of the feasible evaluations, good and bad.
    X_infeasible : ndarray
        A sample of the infeasible and failed ones.
    ends_X, ends_F, ends_basin : ndarray
        Where each finished independent search ended, in order, and the number of that basin. A basin
        may be only locally optimal, and a long or bent family can consist of several.
    """

    X: np.ndarray
    F: np.ndarray
    X_infeasible: np.ndarray
    ends_X: np.ndarray
    ends_F: np.ndarray
    ends_basin: np.ndarray


class Sample:
    """Every k-th evaluation of a run, with k doubled whenever that makes too many."""

    def __init__(self, size: int) -> None:
        self._size, self._stride, self._n_seen = min(size, _MAX_SAMPLE), 1, 0
        self._parts: list[np.ndarray] = []

    def add(self, points: Points) -> None:
        """Offer evaluated points."""
        rows = slice(-self._n_seen % self._stride, None, self._stride)
        self._n_seen += len(points)
        self._parts.append(np.column_stack([points.X[rows], points.F[rows], points.CV[rows]]))
        if self._n_seen > self._size * self._stride:
            self._parts, self._stride = [np.concatenate(self._parts)[::2]], 2 * self._stride
        elif len(self._parts) > 64:
            self._parts = [np.concatenate(self._parts)]

    def split(self, n_var: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return X and F of the feasible points, and X of the others."""
        table = np.concatenate(self._parts)
        feasible = table[:, -1] == 0
        return table[feasible, :n_var], table[feasible, n_var:-1], table[~feasible, :n_var]
