"""IGDX, IGDF, cover rate and PSP, as defined by the code of the CEC 2019 competition's organisers.

Nothing is normalised, and a repeated reference row counts each time. An input that is empty, None, not
finite or of the wrong shape raises a ValueError, where pymoo's own indicators may give it a perfect score.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.indicator import Indicator
from pymoo.core.problem import Problem
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ._checks import check_flag, check_integer, check_points
from .problems import BenchmarkProblem

__all__ = ["IGDF", "IGDX", "PSP", "CoverRate"]

_MIN_ROWS_FOR_CELLS = 30_000
_CELL_ROWS = 1024
_MAX_POINTS_FOR_CELLS = 2000
_ROUNDING_SLACK = 1 + 1e-9


class _ReferenceIndicator(Indicator):
    """An indicator that checks its reference set and every input."""

    _reference_name = "ps"
    _input_name = "X"

    def __init__(self, reference: ArrayLike) -> None:
        super().__init__()
        if reference is None:
            raise ValueError(f"{self._reference_name} is None: the problem's reference set is not known.")
        self._reference = check_points(self._reference_name, reference).copy()

    def do(self, F: ArrayLike, *args: Any, **kwargs: Any) -> float:
        """Return the score of a set of points, one per row; calling the indicator does the same.

        The argument keeps pymoo's name `F` even where it holds decision vectors.
        """
        return float(self._do(check_points(self._input_name, F, self._reference.shape[1]), *args, **kwargs))


class _IGD(_ReferenceIndicator):
    """The mean distance from a reference point to the nearest given point."""

    _cells: list[tuple[np.ndarray, np.ndarray, float]] | None = None

    def _do(self, points: np.ndarray) -> float:
        if len(self._reference) < _MIN_ROWS_FOR_CELLS or len(points) > _MAX_POINTS_FOR_CELLS:
            return KDTree(points).query(self._reference)[0].mean()
        if self._cells is None:
            self._cells = _compact_cells(self._reference)
        total = 0.0
        for rows, centre, radius in self._cells:
            # By the triangle inequality, only these few points can be the nearest to a row of the cell.
            distance = cdist(centre, points)[0]
            near = points[distance <= (distance.min() + 2 * radius) * _ROUNDING_SLACK]
            total += np.sqrt(cdist(near, rows, "sqeuclidean").min(axis=0)).sum()
        return total / len(self._reference)


class IGDX(_IGD):
    """Inverted generational distance in decision space; smaller is better.

    The mean Euclidean distance from a point of the reference Pareto set to the nearest row of ``X``. It is
    small only if every Pareto subset is covered. No full distance matrix is built.

    Parameters
    ----------
    ps : array_like of shape (n_points, n_var)
        The reference Pareto set.

    Examples
    --------
    >>> IGDX([[0, 0], [3, 4]])([[0, 0]])
    2.5
    """

    def __init__(self, ps: ArrayLike) -> None:
        super().__init__(ps)

    @classmethod
    def from_problem(cls, problem: Problem, *, include_local: bool = False) -> "IGDX":
        """Build the indicator on a problem's Pareto set, with its local set if asked for and known."""
        return cls(_reference_of(problem, "set", include_local))


class IGDF(_IGD):
    """Inverted generational distance in objective space; smaller is better.

    The mean Euclidean distance from a point of the reference front to the nearest row of ``F``. All rows
    count, dominated or not.

    Parameters
    ----------
    pf : array_like of shape (n_points, n_obj)
        The reference Pareto front.

    Examples
    --------
    >>> IGDF([[0, 1], [1, 0]])([[1, 1]])
    1.0
    """

    _reference_name = "pf"
    _input_name = "F"

    def __init__(self, pf: ArrayLike) -> None:
        super().__init__(pf)

    @classmethod
    def from_problem(cls, problem: Problem, *, include_local: bool = False) -> "IGDF":
        """Build the indicator on a problem's Pareto front, with its local front if asked for and known."""
        return cls(_reference_of(problem, "front", include_local))


class CoverRate(_ReferenceIndicator):
    """How much of the Pareto set's extent is covered, from 0 to 1; larger is better.

    The geometric mean, over the variables, of the share of the reference set's range that the range of ``X``
    overlaps. A variable that is constant in the reference set counts as fully covered.

    Parameters
    ----------
    ps : array_like of shape (n_points, n_var)
        The reference Pareto set.
    exempt : iterable of int, optional
        Further variables, counted from 0, that count as fully covered.

    Examples
    --------
    >>> CoverRate([[0, 0], [4, 1]])([[0, 0], [1, 1]])
    0.5
    """

    def __init__(self, ps: ArrayLike, *, exempt: Iterable[int] = ()) -> None:
        super().__init__(ps)
        if not isinstance(exempt, Iterable):
            raise TypeError(f"exempt must be a list of variable indices, got {exempt!r}.")
        low, high = np.transpose([(column.min(), column.max()) for column in self._reference.T])
        self._reference = np.array([low, high])  # only the extent matters
        self._counted = low < high
        for index in exempt:
            self._counted[check_integer("An index in exempt", index, 0, len(low) - 1)] = False

    @classmethod
    def from_problem(cls, problem: Problem, *, include_local: bool = False) -> "CoverRate":
        """Build the indicator on a problem's Pareto set, with the exemptions that its suite makes."""
        return cls(_reference_of(problem, "set", include_local), exempt=_exempt_in(problem))

    def _do(self, points: np.ndarray) -> float:
        low, high = self._reference[:, self._counted]
        covered = points[:, self._counted].clip(low, high)
        share = np.ptp(covered, axis=0) / (high - low)
        return np.prod(share ** (1 / points.shape[1]))  # roots first, or many variables would underflow


class PSP(_IGD):
    """Pareto sets proximity, `CoverRate` divided by `IGDX`; larger is better.

    It is 0 if the cover rate is, and infinite if ``X`` holds every reference point.

    Parameters
    ----------
    ps : array_like of shape (n_points, n_var)
        The reference Pareto set.
    exempt : iterable of int, optional
        Variables, counted from 0, that count as fully covered.

    Examples
    --------
    >>> PSP([[0], [1], [2], [3]])([[0], [3]])
    2.0
    """

    def __init__(self, ps: ArrayLike, *, exempt: Iterable[int] = ()) -> None:
        super().__init__(ps)
        self._cover_rate = CoverRate(self._reference, exempt=exempt)

    @classmethod
    def from_problem(cls, problem: Problem, *, include_local: bool = False) -> "PSP":
        """Build the indicator on a problem's Pareto set, with the exemptions that its suite makes."""
        return cls(_reference_of(problem, "set", include_local), exempt=_exempt_in(problem))

    def _do(self, points: np.ndarray) -> float:
        igdx = super()._do(points)
        return self._cover_rate(points) / igdx if igdx else math.inf


def _compact_cells(points: np.ndarray) -> list[tuple[np.ndarray, np.ndarray, float]]:
    """Split points into the leaves of a k-d tree; return the rows, centre and radius of each."""
    cells = []
    pending = [points.T.copy()]  # one row per coordinate: reductions along rows are much faster
    while pending:
        columns = pending.pop()
        low, high = columns.min(axis=1), columns.max(axis=1)
        half = columns.shape[1] // 2
        if columns.shape[1] > _CELL_ROWS:
            order = np.argpartition(columns[np.argmax(high - low)], half)
            pending += [columns.take(order[:half], axis=1), columns.take(order[half:], axis=1)]
        else:
            rows, centre = columns.T.copy(), (low / 2 + high / 2)[None]
            cells.append((rows, centre, cdist(centre, rows).max()))
    return cells


def _reference_of(problem: Problem, part: str, include_local: bool) -> np.ndarray:
    """Return the Pareto "set" or "front" of any pymoo problem."""
    if not isinstance(problem, Problem):
        hint = f" Write get_problem({problem!r})." if isinstance(problem, str) else ""
        raise TypeError(f"problem must be an instance of pymoo's Problem, got {problem!r}.{hint}")
    check_flag("include_local", include_local)
    generate = getattr(problem, f"pareto_{part}")
    if isinstance(problem, BenchmarkProblem):
        return generate(include_local=include_local)
    unknown = f"The Pareto {part} of {problem.name()} is not known"
    advice = "Pass reference points to the indicator's constructor instead."
    try:
        reference = generate()
    except Exception as error:  # pymoo raises a bare Exception when it needs arguments or a download fails
        raise ValueError(f"{unknown}: pareto_{part}() raised {error!r}. {advice}") from error
    if reference is None or np.size(reference) == 0:
        raise ValueError(f"{unknown}. {advice}")
    return reference


def _exempt_in(problem: Problem) -> Iterable[int]:
    return getattr(problem, "cover_rate_exempt", ())
