"""The different designs that reach one trade-off."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls

from .._checks import check_integer, check_number
from ._clustering import STRAY
from ._space import objective_space
from ._subsets import Subsets, as_subsets
from ._table import Column, Tabular, abridged, counted, number

_ROUNDING = 1e-9
# Designs farther off than this share of the ranges say little about a curved front.
_MAX_INTERPOLATION = 0.35


@dataclass(frozen=True, eq=False)
class Alternative:
    """The design of one subset that is closest to a trade-off.

    Attributes
    ----------
    subset : int
        The subset's label, or -1 for a stray that was asked for by its row.
    row : int
        The design's row in the result.
    x, f : ndarray
        The design and its objective values.
    distance : float
        How far `f` is from the trade-off, with each objective measured as a share of its range.
    local : bool
        Whether the subset is only locally optimal.
    """

    subset: int
    row: int
    x: np.ndarray
    f: np.ndarray
    distance: float
    local: bool


@dataclass(frozen=True, eq=False, repr=False)
class Alternatives(Tabular):
    """What `alternatives` returns: a sequence of `Alternative`, closest first, and empty if there is none.

    Attributes
    ----------
    target : ndarray of shape (n_obj,)
        The trade-off that was asked for.
    nearest : Alternative
        The closest design of any subset, even if it does not reach the trade-off.
    subsets : Subsets
        The subsets that were searched.
    """

    _items: tuple[Alternative, ...]
    target: np.ndarray
    nearest: Alternative
    subsets: Subsets

    def __len__(self) -> int:
        return len(self._items)

    def __iter__(self) -> Iterator[Alternative]:
        return iter(self._items)

    def __getitem__(self, index: Any) -> Any:
        return self._items[index]

    @property
    def rows(self) -> np.ndarray:
        """The designs' rows in the result."""
        return np.array([item.row for item in self], dtype=int)

    @property
    def X(self) -> np.ndarray:
        """The designs, one per row."""
        return self.subsets.X[self.rows]

    @property
    def F(self) -> np.ndarray:
        """Their objective values."""
        return self.subsets.F[self.rows]

    def _describe(self, f: np.ndarray) -> str:
        pairs = zip(self.subsets.objective_names, f, strict=True)
        return ", ".join(f"{name} = {number(value)}" for name, value in pairs)

    def _headline(self) -> str:
        target, nearest = self._describe(self.target), self.nearest
        if self:
            n_short = len(self.subsets) - sum(item.subset != STRAY for item in self)
            short = f"\nNot reached by the designs found in {counted(n_short, 'other subset')}."
            return f"{counted(len(self), 'design')} for {target}{short if n_short else ''}"
        better = " It is at least as good in every objective." if (nearest.f <= self.target).all() else ""
        return (
            f"No subset reaches {target}.\nThe nearest design, row {nearest.row} in subset {nearest.subset}, "
            f"has {self._describe(nearest.f)} and is off by {_percent(nearest.distance)}.{better}"
        )

    def _shown(self) -> list[Column]:
        columns: list[Column] = [
            ("subset", ["stray" if item.subset == STRAY else item.subset for item in self]),
            ("row", [item.row for item in self]),
        ]
        if any(item.local for item in self):
            columns.append(("optimal", ["locally" if item.local else "globally" for item in self]))
        for names, values in [(self.subsets.variable_names, self.X), (self.subsets.objective_names, self.F)]:
            columns += abridged([(name, [number(v) for v in values[:, i]]) for i, name in enumerate(names)])
        return [*columns, ("off by", [_percent(item.distance) for item in self])]

    def _complete(self) -> list[Column]:
        names = self.subsets.variable_names + self.subsets.objective_names
        return [
            ("subset", [item.subset for item in self]),
            ("row", [item.row for item in self]),
            ("local", [item.local for item in self]),
            *zip(names, np.hstack([self.X, self.F]).T, strict=True),
            ("distance", [item.distance for item in self]),
        ]


def _percent(share: float) -> str:
    return f"{share:.1%}" if share < 10 else f"{share:.3g} ranges"


def alternatives(res: Any, f: int | ArrayLike, *, tolerance: float = 0.05) -> Alternatives:
    """Return the closest design from each Pareto subset that reaches a trade-off.

    A subset reaches the trade-off if its part of the front passes within `tolerance` of it. The front is
    interpolated between the subset's designs, so the closest design of a thinly sampled subset can be
    farther off than that. Nothing is evaluated.

    Parameters
    ----------
    res : pymoo Result or Subsets
        For plain arrays, or to use your own names, pass what `find_subsets` returns.
    f : int or array_like of shape (n_obj,)
        Objective values, or a row of the result such as pymoo's decision-making tools return. That row is
        always among the answers. With one objective, an int is a row and a float is a value.
    tolerance : float
        A Euclidean distance, with each objective measured as a share of its range over the subsets.

    Returns
    -------
    Alternatives
        Empty if nothing reaches the trade-off; it then prints the nearest design.

    Examples
    --------
    >>> from pymoo_mmode_aid import find_subsets
    >>> x = np.concatenate([np.linspace(-3, -2, 21), np.linspace(2, 3, 21)])
    >>> subsets = find_subsets(x[:, None], np.column_stack([abs(x) - 2, 3 - abs(x)]))
    >>> alternatives(subsets, [0.5, 0.5]).X
    array([[-2.5],
           [ 2.5]])
    """
    tolerance = check_number("tolerance", tolerance, 0)
    subsets = as_subsets(res)
    target, own_row = _read_target(f, subsets.F)
    offsets = _offsets(subsets, target)
    distance = np.linalg.norm(offsets, axis=1)

    def design(row: int) -> Alternative:
        label = int(subsets.labels[row])
        x, values = subsets.X[row].copy(), subsets.F[row].copy()
        return Alternative(
            label, row, x, values, float(distance[row]), label != STRAY and subsets[label].local
        )

    closest, found = [], []
    for subset in subsets:
        rows = subset.rows[np.argsort(distance[subset.rows], kind="stable")]
        closest.append(int(rows[0]))
        chosen = own_row is not None and subsets.labels[own_row] == subset.label
        if not chosen and _distance_to_front(offsets[rows]) <= tolerance + _ROUNDING:
            found.append(closest[-1])
    found.sort(key=distance.__getitem__)
    if own_row is not None:
        found.insert(0, own_row)
    return Alternatives(
        tuple(map(design, found)), target, design(min(closest, key=distance.__getitem__)), subsets
    )


def _read_target(f: Any, F: np.ndarray) -> tuple[np.ndarray, int | None]:
    """Return the objective values that `f` stands for, and its row if it is one."""
    n, n_obj = F.shape
    message = f"f must be a row of the result or {counted(n_obj, 'finite objective value')}, got {f!r}."
    try:
        given = np.asarray(f)
    except ValueError:
        raise ValueError(message) from None
    if given.dtype.kind in "iu" and (given.ndim == 0 or given.size == 1 < n_obj):
        row = check_integer("The row f", given.item(), -n, n - 1) % n
        return F[row].copy(), row
    if given.dtype.kind not in "iuf" or given.size != n_obj or not np.isfinite(given).all():
        raise ValueError(message)
    return given.astype(float).ravel(), None


def _offsets(subsets: Subsets, target: np.ndarray) -> np.ndarray:
    """Return each row's objective values less the target's, as shares of their ranges over the subsets."""
    F, members = np.vstack([subsets.F, target]), np.append(subsets.labels != STRAY, False)
    low, high = F[members].min(axis=0), F[members].max(axis=0)
    # Where all designs agree, as optima of one objective do, the size of the value stands in for a range.
    agree = (len(target) == 1) | np.isclose(low, high, rtol=_ROUNDING, atol=0)
    F = np.vstack([F, np.where(agree & (high != 0), 0, low), np.where(agree & (high == 0), low + 1, high)])
    scaled = objective_space(F, np.append(members, [True, True]))
    return scaled[:-3] - scaled[-3]


def _distance_to_front(offsets: np.ndarray) -> float:
    """Return the distance from the origin to the front that `offsets`, sorted by length, lie on."""
    offsets = offsets[np.sort(np.unique(offsets, axis=0, return_index=True)[1])]
    n_obj = offsets.shape[1]
    corners, near = offsets[:n_obj], offsets[np.linalg.norm(offsets, axis=1) <= _MAX_INTERPOLATION]
    point = _nearest_in_hull(corners)
    for _ in range(n_obj - 1):
        # The nearest designs may all lie on one side, so add the nearest from the other.
        corners = np.vstack([corners, near[near @ point < 0][:1]])
        point = _nearest_in_hull(corners)
    return float(np.linalg.norm(point))


def _nearest_in_hull(corners: np.ndarray) -> np.ndarray:
    """Return the point of a convex hull that is nearest to the origin, by non-negative least squares."""
    system = np.vstack([corners.T / (np.abs(corners).max() or 1.0), np.ones(len(corners))])
    weights = nnls(system, np.eye(len(system))[-1], maxiter=100 * len(corners))[0]
    return weights @ corners / weights.sum()
