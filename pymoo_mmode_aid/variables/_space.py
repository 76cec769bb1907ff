"""The design space: the one object that knows bounds, kinds of variable and distance."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._checks import suggestion
from .._numerics.scaling import to_unit
from ._columns import (
    Column,
    as_table,
    checked,
    completed,
    declared_columns,
    default_names,
    observed_column,
    with_gap,
)
from ._options import object_array

_VALUE_TYPES = {"binary": bool, "integer": int}
_MAX_LEVELS = 2**62


class DesignSpace:
    """The designs of a problem, each as a row of floats: its *code*.

    The code of a choice or an ordered variable is the position of its option, and that of any other
    variable is its value. Build a space with `of` or `from_designs`. It never changes.

    Attributes
    ----------
    names, kinds : list of str
        A kind is "real", "periodic", "log", "integer", "binary", "choice" or "ordered".
    options : list
        For each variable an object array of its options, or None.
    xl, xu : numpy.ndarray
        The bounds of the codes.
    discrete, unordered, periodic, logarithmic : numpy.ndarray
        Masks of the variables. Choices and bits are unordered.
    n_levels : numpy.ndarray
        The number of values of each discrete variable, and 0 for the others.
    size : int or float
        The number of designs; infinite if any real can vary.
    is_plain : bool
        Whether all variables are ordinary reals.
    uses_dicts : bool
        Whether the user's designs are dicts rather than rows of an array.
    """

    # For each angle, the share of its circle that `embed` gives a length of 1.
    _arcs: float | np.ndarray = 1.0

    def __init__(self, columns: Sequence[Column], uses_dicts: bool) -> None:
        self._columns = [checked(c, repr(c.key) if uses_dicts else str(i)) for i, c in enumerate(columns)]
        self._keys = [column.key for column in columns]
        self.uses_dicts = uses_dicts
        self.n_var = len(columns)
        self.names = [str(key) for key in self._keys]
        self.kinds = [column.kind for column in columns]
        self.options = [None if column.options is None else column.options.values for column in columns]
        self.xl = np.array([column.low for column in self._columns], dtype=float)
        self.xu = np.array([column.high for column in self._columns], dtype=float)
        self.unordered = np.isin(self.kinds, ["binary", "choice"])
        self.discrete = self.unordered | np.isin(self.kinds, ["integer", "ordered"])
        self.periodic = np.isin(self.kinds, ["periodic"]) & (self.xu > self.xl)
        self.logarithmic = np.isin(self.kinds, ["log"])
        self.is_plain = set(self.kinds) == {"real"}
        self.n_levels = np.where(self.discrete, np.minimum(self.xu - self.xl + 1, _MAX_LEVELS), 0).astype(int)
        self.size: float = math.inf
        if (self.discrete | (self.xl == self.xu)).all() and np.log2(self.n_levels.clip(1)).sum() < 1000:
            self.size = math.prod(self.n_levels[self.discrete].tolist())
        self._has_options = any(options is not None for options in self.options)
        # The ends of the unit interval, in codes or their logarithms. Each level has an equal cell.
        self._low = self._linear(self.xl) - self.discrete / 2
        self._high = self._linear(self.xu) + self.discrete / 2

    @classmethod
    def of(cls, problem: Any) -> DesignSpace:
        """Return the space that a pymoo problem declares with `vars`, or with `xl`, `xu` and `vtype`."""
        columns, uses_dicts = declared_columns(problem)
        if (problem.xl is None or problem.xu is None) and any(math.isnan(c.high - c.low) for c in columns):
            raise ValueError("The problem has missing bounds: give both xl and xu for every variable.")
        return cls(columns, uses_dicts)

    @classmethod
    def from_designs(cls, X: Any, problem: Any = None, gaps: bool = False) -> DesignSpace:
        """Return a space for an array, dicts or a data frame. They supply what `problem` does not say.

        With `gaps`, NaN is a value: the variable does not apply.
        """
        table = as_table(X)
        uses_dicts = table is not None
        if table is None:
            rows = np.atleast_2d(X if isinstance(X, np.ndarray) else np.array(X, dtype=object))
            if rows.ndim != 2 or rows.size == 0:
                raise ValueError(f"X must have shape (n_points, n_columns), got {rows.shape}.")
            table = dict(zip(default_names(rows.shape[1]), rows.T, strict=True))
        if problem is None:
            columns = [observed_column(key, values) for key, values in table.items()]
            uses_dicts |= any(column.options is not None for column in columns)
        else:
            columns, uses_dicts = declared_columns(problem)
        by_variable = _in_order(table, [column.key for column in columns], uses_dicts)
        columns = list(map(completed, columns, by_variable))
        return cls(list(map(with_gap, columns, by_variable)) if gaps else columns, uses_dicts)

    @property
    def absent(self) -> np.ndarray:
        """For each variable the code that means "does not apply", or NaN if it always applies."""
        return np.array([column.absent for column in self._columns])

    def __deepcopy__(self, memo: dict[int, Any]) -> DesignSpace:
        return self

    def narrowed(self, codes: np.ndarray, shares: np.ndarray) -> DesignSpace:
        """Return a space whose reals keep these `shares` of their ranges, around `codes`.

        An angle keeps its period, and its circle grows instead.
        """
        if (shares == 1).all():
            return self
        U = self.to_unit(codes)
        start = ((U.min(axis=0) + U.max(axis=0) - shares) / 2).clip(0, 1 - shares)
        ends = self.from_unit(np.array([start, start + shares])).T
        columns = [
            column if share == 1 or column.kind == "periodic" else replace(column, low=low, high=high)
            for column, share, (low, high) in zip(self._columns, shares, ends, strict=True)
        ]
        space = DesignSpace(columns, self.uses_dicts)
        space._arcs = shares[self.periodic]
        return space

    def encode(self, designs: Any) -> np.ndarray:
        """Return the codes of the user's designs, or of one. Their bounds are not checked."""
        table = as_table(designs)
        if table is not None:
            by_variable = _in_order(table, self._keys, self.uses_dicts)
        else:
            rows = np.array(designs, dtype=object if self.uses_dicts else float)
            if rows.size == 0:
                return np.empty((0, self.n_var))
            if np.atleast_2d(rows).shape[1:] != (self.n_var,):
                wanted = f"be dicts with the keys {self._keys}, or " * self.uses_dicts
                raise ValueError(
                    f"The designs must {wanted}have shape (n_points, {self.n_var}), got {rows.shape}."
                )
            rows = np.atleast_2d(rows)
            if not (self.uses_dicts or self._has_options):
                return rows
            by_variable = list(rows.T)
        codes = np.empty((len(by_variable[0]), self.n_var))
        for i, (column, values) in enumerate(zip(self._columns, by_variable, strict=True)):
            if column.options is not None:
                values = np.array(column.options.positions(values.tolist()))
            try:
                codes[:, i] = values
            except (TypeError, ValueError) as error:
                raise ValueError(f"Variable {column.key!r} takes numbers: {error}") from None
        return np.where(np.isnan(codes), self.absent, codes)

    def decode(self, codes: np.ndarray) -> np.ndarray:
        """Return the designs as the model gets them: a matrix, or a flat array of dicts."""
        if self.uses_dicts:
            by_variable = [
                (self._values(i, codes[:, i]) if options is None else options[_whole(codes[:, i])]).tolist()
                for i, options in enumerate(self.options)
            ]
            rows = zip(*by_variable, strict=True)
            return object_array(dict(zip(self._keys, row, strict=True)) for row in rows)
        if self.is_plain:
            return codes
        if len(set(self.kinds)) == 1 and not self._has_options:
            return self._values(0, codes)
        return np.column_stack([self._values(i, codes[:, i]) for i in range(self.n_var)])

    def columns(self, codes: np.ndarray) -> dict[str, np.ndarray]:
        """Return the user's values of each variable, by name: floats, ints, bools or objects."""
        return {name: self._values(i, codes[:, i]) for i, name in enumerate(self.names)}

    def _values(self, i: int, codes: np.ndarray) -> np.ndarray:
        column = self._columns[i]
        if column.options is not None:
            return column.options.take(_whole(codes))
        if self.discrete[i]:
            return np.rint(codes).astype(_VALUE_TYPES[column.kind])
        return np.where(codes == column.absent, np.nan, codes.astype(float))

    def _linear(self, codes: np.ndarray) -> np.ndarray:
        if not self.logarithmic.any():
            return codes
        return np.where(self.logarithmic, np.log(np.maximum(codes, 5e-324)), codes)

    def to_unit(self, codes: np.ndarray) -> np.ndarray:
        """Map codes into the unit cube. Level k of n lies in the middle of its cell, at (k + 0.5) / n."""
        return to_unit(self._linear(codes), self._low, self._high)

    def from_unit(self, U: np.ndarray) -> np.ndarray:
        """Return the valid codes nearest to `U`, which may lie outside the cube."""
        if self.is_plain:
            return np.minimum(self.xl + U.clip(0, 1) * (self.xu - self.xl), self.xu)
        U = np.where(self.periodic, U % 1, U.clip(0, 1))
        codes = self._low + U * (self._high - self._low)
        if self.logarithmic.any():
            codes[..., self.logarithmic] = np.exp(codes[..., self.logarithmic])
            codes = np.where(self.logarithmic & (U % 1 == 0), np.where(U == 0, self.xl, self.xu), codes)
        return self.snap(codes)

    def outside(self, codes: np.ndarray) -> np.ndarray:
        """Return a mask of the entries that lie outside their bounds."""
        return (codes < self.xl) | (codes > self.xu)

    def snap(self, codes: np.ndarray) -> np.ndarray:
        """Return the nearest valid codes: angles wrapped, levels rounded and the rest clipped."""
        if self.periodic.any():
            period = np.where(self.periodic, self.xu - self.xl, 1.0)
            around = self.periodic & self.outside(codes)
            codes = np.where(around, self.xl + (codes - self.xl) % period, codes)
        return np.where(self.discrete, np.rint(codes) + 0.0, codes).clip(self.xl, self.xu)

    def sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Return `n` random codes, uniform in the unit cube."""
        if self.is_plain:
            return rng.uniform(self.xl, self.xu, (n, self.n_var))
        return self.from_unit(rng.random((n, self.n_var)))

    def active(self, codes: np.ndarray) -> np.ndarray:
        """Return a mask of the entries of `codes` that is false where a variable is idle."""
        return np.ones(np.shape(codes), dtype=bool)

    def neighbours(self, code: np.ndarray, rng: np.random.Generator, limit: int) -> np.ndarray:
        """Return at most `limit` of the designs one discrete move from `code`, in random order.

        A move takes the next level up or down, takes another option, or flips a bit.
        """
        up, down = self.discrete & (code < self.xu), self.discrete & (code > self.xl)
        counts = np.where(self.unordered, self.n_levels - 1, up.astype(int) + down)
        ends = np.cumsum(counts)
        moves = rng.choice(ends[-1], min(limit, ends[-1]), replace=False)
        i = np.searchsorted(ends, moves, side="right")
        nth = moves - (ends - counts)[i]
        other = self.xl[i] + nth + (self.xl[i] + nth >= code[i])
        codes = np.tile(code, (len(moves), 1))
        codes[np.arange(len(moves)), i] = np.where(
            self.unordered[i], other, code[i] + np.where(down[i] & (nth == 0), -1, 1)
        )
        return codes

    def embed(self, codes: np.ndarray) -> np.ndarray:
        """Return coordinates whose Euclidean distance is the distance between designs.

        The ends of a range are 1 apart, as are any two options of a choice. An angle lies on a circle
        of length 1. Angles and choices take more than one coordinate.
        """
        if self.is_plain:
            return to_unit(codes, self.xl, self.xu)
        U = to_unit(self._linear(codes), self._linear(self.xl), self._linear(self.xu))
        choices = self.unordered & (self.n_levels > 2)
        if not (self.periodic.any() or choices.any()):
            return U
        angle, length = 2 * np.pi * U[:, self.periodic], 2 * np.pi * self._arcs
        parts = [U[:, ~(self.periodic | choices)], np.cos(angle) / length, np.sin(angle) / length]
        parts += [(codes[:, [i]] == np.arange(self.n_levels[i])) * 0.5**0.5 for i in np.flatnonzero(choices)]
        return np.hstack(parts)

    def difference(self, U: np.ndarray, V: np.ndarray) -> np.ndarray:
        """Return U - V in the unit cube, the short way round an angle."""
        step = U - V
        return np.where(self.periodic, step - np.rint(step), step) if self.periodic.any() else step


def _whole(codes: np.ndarray) -> np.ndarray:
    return np.rint(codes).astype(int)


def _in_order(table: dict[Any, np.ndarray], keys: list[Any], by_name: bool) -> list[np.ndarray]:
    """Return the table's columns in the order of `keys`; by position if they need not have those names."""
    if table.keys() == set(keys):
        return [table[key] for key in keys]
    if not by_name:
        if len(table) != len(keys):
            raise ValueError(f"The designs must have {len(keys)} columns, got {len(table)}.")
        return list(table.values())
    for key in table:
        if key not in keys:
            raise ValueError(f"There is no variable {key!r}.{suggestion(str(key), map(str, keys))}")
    raise ValueError(f"The designs lack the variable {next(key for key in keys if key not in table)!r}.")
