"""A result's separate Pareto subsets."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from ._clustering import STRAY, cluster
from ._input import read_bounds, read_designs, read_names
from ._space import decision_space, objective_space
from ._table import Column, Tabular, abridged, counted, number


@dataclass(frozen=True, eq=False)
class Subset:
    """One Pareto subset. Its `len()` is its number of designs.

    Attributes
    ----------
    label : int
        Its number in `Subsets.labels`.
    rows : ndarray of int
        Its rows in the result.
    X, F : ndarray
        Its designs and their objective values.
    row : int
        The row, in the result, of its representative: the design nearest to its centre.
    x, f : ndarray
        The representative and its objective values.
    local : bool
        Whether the algorithm marked most of its designs as only locally optimal.
    """

    label: int
    rows: np.ndarray = field(repr=False)
    X: np.ndarray = field(repr=False)
    F: np.ndarray = field(repr=False)
    row: int
    x: np.ndarray
    f: np.ndarray
    local: bool

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def x_range(self) -> np.ndarray:
        """The least (first row) and greatest (second row) value of each variable."""
        return np.array([self.X.min(axis=0), self.X.max(axis=0)])

    @property
    def f_range(self) -> np.ndarray:
        """The part of the front it covers: the least and greatest value of each objective."""
        return np.array([self.F.min(axis=0), self.F.max(axis=0)])


@dataclass(frozen=True, eq=False, repr=False)
class Subsets(Tabular):
    """What `find_subsets` returns: a sequence of `Subset`, global before local and large before small.

    Attributes
    ----------
    labels : ndarray of int
        The subset of each row of the result, or -1 for a stray.
    X, F : ndarray
        All rows of the result.
    problem : Problem or None
        The problem, if it is known.
    variable_names, objective_names : tuple of str
        The names in tables and plots.
    """

    _items: tuple[Subset, ...]
    labels: np.ndarray
    X: np.ndarray
    F: np.ndarray
    problem: Problem | None
    variable_names: tuple[str, ...]
    objective_names: tuple[str, ...]

    def __len__(self) -> int:
        return len(self._items)

    def __iter__(self) -> Iterator[Subset]:
        return iter(self._items)

    def __getitem__(self, index: Any) -> Any:
        return self._items[index]

    @property
    def strays(self) -> np.ndarray:
        """The rows that belong to no subset."""
        return np.flatnonzero(self.labels == STRAY)

    def _headline(self) -> str:
        n_local, n_strays = sum(subset.local for subset in self), len(self.strays)
        local = f" ({n_local} local)" if n_local else ""
        strays = f", with {counted(n_strays, 'stray')}" if n_strays else ""
        return f"{counted(len(self), 'Pareto subset')}{local} in {counted(len(self.X), 'design')}{strays}"

    def _shown(self) -> list[Column]:
        columns: list[Column] = [("subset", range(len(self))), ("size", [len(subset) for subset in self])]
        if any(subset.local for subset in self):
            columns.append(("optimal", ["locally" if subset.local else "globally" for subset in self]))
        for names, ranges in [
            (self.variable_names, [subset.x_range for subset in self]),
            (self.objective_names, [subset.f_range for subset in self]),
        ]:
            columns += abridged([(name, [_span(*r[:, i]) for r in ranges]) for i, name in enumerate(names)])
        return [*columns, ("typical row", [subset.row for subset in self])]

    def _complete(self) -> list[Column]:
        columns: list[Column] = [
            ("subset", range(len(self))),
            ("size", [len(subset) for subset in self]),
            ("local", [subset.local for subset in self]),
            ("row", [subset.row for subset in self]),
        ]
        names = self.variable_names + self.objective_names
        typical = np.array([np.concatenate([subset.x, subset.f]) for subset in self])
        ranges = np.array([np.hstack([subset.x_range, subset.f_range]) for subset in self])
        columns += zip(names, typical.T, strict=True)
        for i, name in enumerate(names):
            columns += [(f"{name} min", ranges[:, 0, i].tolist()), (f"{name} max", ranges[:, 1, i].tolist())]
        return columns


def _span(low: float, high: float) -> str:
    return number(low) if number(low) == number(high) else f"{number(low)} to {number(high)}"


def find_subsets(
    res: Any,
    F: ArrayLike | None = None,
    *,
    problem: Problem | None = None,
    variable_names: Iterable[str] | None = None,
    objective_names: Iterable[str] | None = None,
) -> Subsets:
    """Split a result into its separate Pareto subsets.

    A subset is a connected piece of decision space: subsets that touch count as one, and one that is in
    separate pieces counts as several. The method is single-linkage clustering that cuts the gaps which
    the spacing of the points cannot explain. It needs no count or radius and evaluates nothing. The
    units of the variables and objectives, the order of the rows, and copies do not affect it.

    Parameters
    ----------
    res : pymoo Result, or array_like of shape (n_points, n_var)
        The result of any algorithm, or plain X.
    F : array_like of shape (n_points, n_obj), optional
        The objective values that go with a plain X.
    problem : Problem, optional
        By default the result's own. Its bounds scale the variables; without them, their ranges in X do.
    variable_names, objective_names : iterable of str, optional
        Names for tables and plots; x1, x2, ... and f1, f2, ... by default.

    Returns
    -------
    Subsets
        At least one `Subset`, and the label of every row.

    Examples
    --------
    >>> x = np.concatenate([np.linspace(-3, -2, 20), np.linspace(2, 3, 30)])
    >>> print(find_subsets(x[:, None], np.column_stack([abs(x) - 2, 3 - abs(x)])))  # doctest: +ELLIPSIS
    2 Pareto subsets in 50 designs
    subset  size        x1      f1      f2  typical row
         0    30    2 to 3  0 to 1  0 to 1 ...
         1    20  -3 to -2  0 to 1  0 to 1 ...
    """
    X, F, local = read_designs(res, F)
    if problem is None:
        problem = getattr(res, "problem", None)
    xl, xu = read_bounds(problem, X.shape[1])
    variable_names = read_names("variable_names", variable_names, "x", X.shape[1])
    objective_names = read_names("objective_names", objective_names, "f", F.shape[1])

    # Sorting the distinct designs is what keeps copies and the order of the rows from deciding anything.
    _, first, site = np.unique(X, axis=0, return_index=True, return_inverse=True)
    site = site.ravel()
    values = objective_space(F[first])
    points = decision_space(X[first], values, xl, xu)
    found = cluster(points, values, local[first], bounded=bool(np.isfinite([xl, xu]).all()))

    groups = [np.flatnonzero(found == label) for label in range(found.max() + 1)]
    is_local = [bool(local[first[group]].mean() > 0.5) for group in groups]
    order = sorted(range(len(groups)), key=lambda i: (is_local[i], -len(groups[i]), groups[i][0]))
    labels, items = np.full(len(X), STRAY), []
    for label, i in enumerate(order):
        members, rows = points[groups[i]], np.flatnonzero(found[site] == i)
        row = int(first[groups[i][np.linalg.norm(members - members.mean(axis=0), axis=1).argmin()]])
        labels[rows] = label
        items.append(Subset(label, rows, X[rows], F[rows], row, X[row].copy(), F[row].copy(), is_local[i]))
    return Subsets(tuple(items), labels, X, F, problem, variable_names, objective_names)


def as_subsets(res: Any) -> Subsets:
    """Return the subsets of a result, or `res` itself if it already holds them."""
    if not (hasattr(res, "X") and hasattr(res, "F")):
        raise TypeError(
            f"Expected a pymoo result or its subsets, got a {type(res).__name__}. "
            "For plain arrays, pass find_subsets(X, F)."
        )
    return res if isinstance(res, Subsets) else find_subsets(res)
