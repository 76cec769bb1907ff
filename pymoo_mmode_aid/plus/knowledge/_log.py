"""The log: the run's evaluations, in bounded memory that favours the good and the remote."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from pymoo.core.population import Population

from ..._core.points import Points
from ..._numerics.neighbours import NeighbourIndex, row_keys
from ..._numerics.scaling import bounded
from ...solvers import Samples, constraints_of
from ...variables import DesignSpace


class Log:
    """Evaluations in the order they were told, each known by its number in that order."""

    def __init__(self, space: DesignSpace, size: int) -> None:
        self._space, self._size = space, size
        self.n_told = self._n_rows = 0
        self._n_allowed = 2 * size
        self._columns: dict[str, np.ndarray] = {}
        self._rows_by_key: dict[int, int] | None = None

    def __len__(self) -> int:
        return self._n_rows

    def __getitem__(self, column: str) -> np.ndarray:
        """Return a column of `Samples`, the codes `X`, the values as `told`, or the individuals `pop`."""
        return self._columns[column][: self._n_rows]

    def add(self, points: Points) -> Samples:
        """Record evaluations, and return them with their numbers."""
        start, stop = len(self), len(self) + len(points)
        F = np.where(np.isfinite(points.F), bounded(points.F), np.nan)
        numbers = np.arange(self.n_told, self.n_told + len(points))
        samples = Samples(numbers, self._space.to_unit(points.X), F, constraints_of(points), points.CV)
        for name, values in (
            vars(samples) | {"X": points.X, "told": points.F, "pop": np.asarray(points.pop)}
        ).items():
            column = self._columns.get(name, values[:0])
            if len(column) < stop:
                spare = np.empty((stop - start // 2, *values.shape[1:]), values.dtype)
                column = self._columns[name] = np.concatenate([column[:start], spare])
            column[start:stop] = values
        if self._rows_by_key is not None:
            self._rows_by_key.update(zip(row_keys(points.X).tolist(), range(start, stop), strict=True))
        self.n_told, self._n_rows = self.n_told + len(points), stop
        return samples

    def rows(self, numbers: np.ndarray) -> np.ndarray:
        """Return the rows of evaluations that are still held."""
        return self["numbers"].searchsorted(numbers)

    def holds(self, numbers: np.ndarray) -> np.ndarray:
        """Return a mask of the evaluations that are still held."""
        return self["numbers"].take(self.rows(numbers), mode="clip") == numbers

    def samples(self, rows: np.ndarray) -> Samples:
        """Return some rows, for a search."""
        return Samples(*(self._columns[name][rows] for name in ("numbers", "U", "F", "C", "CV")))

    def points(self, rows: np.ndarray) -> Points:
        """Return some rows, with their individuals."""
        return Points(self["pop"][rows].view(Population), *(self[name][rows] for name in ("X", "told", "CV")))

    def find(self, X: np.ndarray) -> np.ndarray:
        """Return the row that holds each of the codes, or -1."""
        if self._rows_by_key is None:
            self._rows_by_key = dict(zip(row_keys(self["X"]).tolist(), range(len(self)), strict=True))
        return np.array([self._rows_by_key.get(key, -1) for key in row_keys(X).tolist()], dtype=int)

    def nearby(self, u: np.ndarray, n: int) -> Samples:
        """Return the `n` nearest evaluations that have values and share the discrete variables of `u`."""
        steps = self._space.difference(self["U"], u)
        usable = (self["CV"] < np.inf) & ~np.isnan(self["F"].sum(axis=1))
        if self._space.discrete.any():
            usable &= ~steps[:, self._space.discrete].any(axis=1)
        rows = np.flatnonzero(usable)
        distance = np.einsum("ij,ij->i", steps, steps)[rows]
        return self.samples(rows[distance.argpartition(n)[:n]] if len(rows) > n else rows)

    @property
    def is_full(self) -> bool:
        """Whether it is time to `forget`."""
        return len(self) > self._n_allowed

    def forget(self, wanted: Iterable[np.ndarray]) -> None:
        """Keep the evaluations with the `wanted` numbers, and `size` others: half recent, half remote."""
        kept = np.isin(self["numbers"], np.concatenate(list(wanted)))
        kept[-self._size // 2 :] = kept[self["CV"].argmin()] = True
        rest = np.flatnonzero(~kept)
        if self._space.size < np.inf:  # no solver fits models to these, so remote ones are worth no more
            kept[rest[-self._size // 2 :]] = True
        elif len(rest) > 1:
            distance = NeighbourIndex(self["U"][rest]).others(1)[0][:, 0]
            kept[rest[np.argsort(-distance, kind="stable")[: self._size // 2]]] = True
        self._columns = {name: self[name][kept] for name in self._columns}
        self._n_rows, self._rows_by_key = int(kept.sum()), None
        self._n_allowed = self._n_rows + self._size

    def to_arrays(self) -> dict[str, Any]:
        """Return the columns and the counters."""
        return {name: self[name] for name in self._columns} | {"counts": [self.n_told, self._n_allowed]}

    def load(self, arrays: dict[str, Any]) -> None:
        """Take over what `to_arrays` returned."""
        self._columns = {name: np.array(column) for name, column in arrays.items() if name != "counts"}
        (self.n_told, self._n_allowed), self._n_rows = arrays["counts"], len(arrays["numbers"])
