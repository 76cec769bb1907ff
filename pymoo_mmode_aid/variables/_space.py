"""The design space: the one object that knows bounds, kinds of variable and distance."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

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
from ._conditions import MAX_SIZE, Conditions
from ._groupings import Grouping
from ._moves import neighbours
from ._options import object_array
from ._orders import Order

_VALUE_TYPES = {"binary": bool, "integer": int, "permutation": int, "partition": int}
_MANY_LEVELS, _MAX_LEVELS = 32, 2**62


class DesignSpace:
    """The designs of a problem, each as a row of floats: its *code*.

    The code of a choice or an ordered variable is the position of its option, and that of any other
    variable is its value. An *arrangement*, which is a permutation or a partition, takes a column for each
    item, and every other variable one column. Valid codes are *canonical*: an arrangement has one of its
    equal forms, and an idle variable one fixed code, so that equal designs have equal rows. Build a space
    with `of` or `from_designs`. It never changes.

    Attributes
    ----------
    n_var : int
        The number of columns. The lists and masks below have an entry for each.
    names, kinds : list of str
        A kind is "real", "periodic", "log", "integer", "binary", "choice", "ordered", "permutation" or
        "partition".
    options : list
        An object array of the variable's options, or None.
    xl, xu : numpy.ndarray
        The bounds of the codes.
    discrete, unordered, periodic, logarithmic : numpy.ndarray
        Masks of the columns. Choices, bits and arrangements are unordered.
    n_levels : numpy.ndarray
        The number of values of each discrete variable, and 0 for the others.
    size : int or float
        The number of designs, up to 2¹⁰⁰⁰; infinite if any real can vary.
    is_plain : bool
        Whether all variables are ordinary reals.
    uses_dicts : bool
        Whether the user's designs are dicts rather than rows of an array.
    orders, groupings : tuple
        The columns of each permutation or partition, as a slice, and its `Order` or `Grouping`.
    """

    # Spaces that older releases pickled lack these.
    orders: tuple[tuple[slice, Order], ...] = ()
    groupings: tuple[tuple[slice, Grouping], ...] = ()
    _conditions: Conditions | None = None

    def __init__(self, columns: Sequence[Column], uses_dicts: bool) -> None:
        self._columns = [checked(c, repr(c.key) if uses_dicts else str(i)) for i, c in enumerate(columns)]
        self._keys = [column.key for column in columns]
        self.uses_dicts = uses_dicts
        placed = list(zip(self.spans, columns, strict=True))
        self.orders = tuple((span, c.order) for span, c in placed if c.order)
        self.groupings = tuple((span, c.grouping) for span, c in placed if c.grouping)
        if any(column.conditions for column in columns):
            self._conditions = Conditions(self._columns)
        self.names = [
            f"{c.key}[{i}]" if c.arrangement else str(c.key) for c in columns for i in range(c.width)
        ]
        columns = [column for column in self._columns for _ in range(column.width)]
        self.n_var = len(columns)
        self.kinds = [column.kind for column in columns]
        self.options = [None if column.options is None else column.options.values for column in columns]
        self.xl = np.array([column.low for column in columns], dtype=float)
        self.xu = np.array([column.high for column in columns], dtype=float)
        self.unordered = np.isin(self.kinds, ["binary", "choice", "permutation", "partition"])
        self.discrete = self.unordered | np.isin(self.kinds, ["integer", "ordered"])
        self.periodic = np.isin(self.kinds, ["periodic"]) & (self.xu > self.xl)
        self.logarithmic = np.isin(self.kinds, ["log"])
        self.is_plain = set(self.kinds) == {"real"}
        self.n_levels = np.where(self.discrete, np.minimum(self.xu - self.xl + 1, _MAX_LEVELS), 0).astype(int)
        self.size = self._count()
        self._has_options = any(options is not None for options in self.options)
        # The ends of the unit interval, in codes or their logarithms. Each level has an equal cell.
        self._low = self._linear(self.xl) - self.discrete / 2
        self._high = self._linear(self.xu) + self.discrete / 2

    def _count(self) -> float:
        sizes: list[float] = [
            min(column.arrangement.size, MAX_SIZE)
            if column.arrangement
            else n or (1 if column.low == column.high else math.inf)
            for column, n in zip(self._columns, self.n_levels[self._starts].tolist(), strict=True)
        ]
        if math.inf not in sizes:
            return min(self._conditions.size(sizes) if self._conditions else math.prod(sizes), MAX_SIZE)
        return self._conditions.size(sizes) if self._conditions else math.inf

    @cached_property
    def spans(self) -> list[slice]:
        """The columns of each variable."""
        ends = np.cumsum([column.width for column in self._columns]).tolist()
        return list(map(slice, [0, *ends], ends))

    @cached_property
    def _starts(self) -> np.ndarray:
        return np.array([span.start for span in self.spans])

    @cached_property
    def owners(self) -> np.ndarray:
        """The number of the variable that each column belongs to."""
        return np.repeat(np.arange(len(self._columns)), [column.width for column in self._columns])

    @property
    def arrangements(self) -> tuple[tuple[slice, Order | Grouping], ...]:
        """The `orders` and the `groupings`."""
        return *self.orders, *self.groupings

    @cached_property
    def arranged(self) -> np.ndarray:
        """A mask of the columns that belong to arrangements."""
        return np.array([column.arrangement is not None for column in self._columns])[self.owners]

    @cached_property
    def bits(self) -> np.ndarray:
        """A mask of the columns that are on or off: bits, and integers from 0 to 1."""
        return np.isin(self.kinds, ["binary", "integer"]) & (self.xl == 0) & (self.xu == 1)

    @cached_property
    def graded(self) -> np.ndarray:
        """A mask of the integers and catalogues that have so many values that slopes can guide a search."""
        return ~self.unordered & (self.n_levels >= _MANY_LEVELS)

    @cached_property
    def _has_only_bits(self) -> bool:
        """Whether the quick ways for bits apply, which thousands of them need."""
        return bool(self.bits.all()) and not self.has_conditions

    @property
    def variable_names(self) -> list[str]:
        """One name for each variable, where `names` has one for each column."""
        return [str(key) for key in self._keys]

    @property
    def has_conditions(self) -> bool:
        """Whether some variables exist only for some options of others."""
        return self._conditions is not None

    @property
    def has_equal_forms(self) -> bool:
        """Whether the user can write one design in several ways."""
        return self.has_conditions or any(items.has_equal_forms for _, items in self.arrangements)

    @cached_property
    def _idle(self) -> np.ndarray:
        """The codes of idle variables: the middle of their ranges."""
        return self._valid(self.scaled(np.full(self.n_var, 0.5)))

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
        declared = None if problem is None else declared_columns(problem)
        table = as_table(X, [column.key for column in declared[0] if column.conditions] if declared else ())
        uses_dicts = table is not None
        if table is None:
            rows = np.atleast_2d(X if isinstance(X, np.ndarray) else np.array(X, dtype=object))
            if rows.ndim != 2 or rows.size == 0:
                raise ValueError(f"X must have shape (n_points, n_columns), got {rows.shape}.")
            table = dict(zip(default_names(rows.shape[1]), rows.T, strict=True))
        if declared is None:
            columns = [observed_column(key, values) for key, values in table.items()]
            uses_dicts |= any(column.options is not None for column in columns)
        else:
            columns, uses_dicts = declared
        by_variable = _in_order(table, columns, uses_dicts)
        columns = list(map(completed, columns, by_variable))
        return cls(list(map(with_gap, columns, by_variable)) if gaps else columns, uses_dicts)

    @property
    def absent(self) -> np.ndarray:
        """For each column the code that means "does not apply", or NaN if it always applies."""
        return np.array([column.absent for column in self._columns])[self.owners]

    def __deepcopy__(self, memo: dict[int, Any]) -> DesignSpace:
        return self

    def encode(self, designs: Any) -> np.ndarray:
        """Return the codes of the user's designs, or of one, in canonical form. Bounds are not checked."""
        table = as_table(designs, [column.key for column in self._columns if column.conditions])
        if table is None:
            rows = np.array(designs, dtype=object if self.uses_dicts else float)
            if rows.size == 0:
                return np.empty((0, self.n_var))
            if np.atleast_2d(rows).shape[1:] != (self.n_var,):
                wanted = f"be dicts with the keys {self._keys}, or " * self.uses_dicts
                raise ValueError(
                    f"The designs must {wanted}have shape (n_points, {self.n_var}), got {rows.shape}."
                )
            rows = np.atleast_2d(rows)
            if not (self.uses_dicts or self._has_options or self.arrangements):
                return rows
            return self._encoded(_split(rows, self._columns))
        return self._encoded(_in_order(table, self._columns, self.uses_dicts))

    def _encoded(self, by_variable: list[np.ndarray]) -> np.ndarray:
        conditions, n = self._conditions, len(by_variable[0])
        codes = np.tile(self._idle, (n, 1)) if conditions else np.empty((n, self.n_var))
        active = np.ones((n, len(by_variable)), dtype=bool)
        for v in conditions.sequence if conditions else range(len(by_variable)):
            rows: Any = slice(None)
            if conditions and conditions.needs[v]:
                rows = active[:, v] = conditions.holds(v, codes[:, self._starts], active)
            codes[rows, self.spans[v]] = self._columns[v].codes(by_variable[v][rows])
        return codes

    def decode(self, codes: np.ndarray) -> np.ndarray:
        """Return the designs as the model gets them: a matrix, or a flat array of dicts."""
        if self.uses_dicts:
            by_variable = [values.tolist() for values in self._by_variable(codes, as_given=True)]
            rows = zip(*by_variable, strict=True)
            return object_array(dict(zip(self._keys, row, strict=True)) for row in rows)
        if self.is_plain:
            return codes
        if len(set(self.kinds)) == 1 and not self._has_options:
            return self._values(0, codes)
        return np.column_stack([self._values(i, codes[:, i]) for i in range(self.n_var)])

    def columns(self, codes: np.ndarray) -> dict[str, np.ndarray]:
        """Return the user's values in each column, by name: floats, ints, bools or objects; None if idle."""
        active = self.active(codes)
        return {
            name: _or_none(self._values(i, codes[:, i]), active[:, i]) for i, name in enumerate(self.names)
        }

    def variables(self, codes: np.ndarray) -> dict[str, np.ndarray]:
        """Return the same as `columns`, but with one entry for an arrangement, whose values are arrays."""
        return dict(zip(self.variable_names, self._by_variable(codes, as_given=False), strict=True))

    def _by_variable(self, codes: np.ndarray, as_given: bool) -> list[np.ndarray]:
        """Return the values of each variable. Options that are numbers share a type, unless `as_given`."""
        by_variable, active = [], self.active(codes)
        for column, span in zip(self._columns, self.spans, strict=True):
            if column.arrangement:
                values = object_array(map(np.copy, _whole(codes[:, span])))
            elif column.options is not None and as_given:
                values = column.options.values[_whole(codes[:, span.start])]
            else:
                values = self._values(span.start, codes[:, span.start])
            by_variable.append(_or_none(values, active[:, span.start]) if column.conditions else values)
        return by_variable

    def _values(self, i: int, codes: np.ndarray) -> np.ndarray:
        column = self._columns[self.owners[i]]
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
        if self._has_only_bits:
            return 0.25 + codes / 2
        return to_unit(self._linear(codes), self._low, self._high)

    def from_unit(self, U: np.ndarray) -> np.ndarray:
        """Return the valid codes nearest to `U`, which may lie outside the cube."""
        if self.is_plain:
            return np.minimum(self.xl + U.clip(0, 1) * (self.xu - self.xl), self.xu)
        return (U > 0.5).astype(float) if self._has_only_bits else self.snap(self.scaled(U))

    def scaled(self, U: np.ndarray) -> np.ndarray:
        """Map the unit cube back onto the ranges of the codes. `snap` makes them valid."""
        U = np.where(self.periodic, U % 1, U.clip(0, 1))
        codes = self._low + U * (self._high - self._low)
        if self.logarithmic.any():
            codes[..., self.logarithmic] = np.exp(codes[..., self.logarithmic])
            codes = np.where(self.logarithmic & (U % 1 == 0), np.where(U == 0, self.xl, self.xu), codes)
        return codes

    def outside(self, codes: np.ndarray) -> np.ndarray:
        """Return a mask of the entries that lie outside their bounds."""
        return (codes < self.xl) | (codes > self.xu)

    def snap(self, codes: np.ndarray) -> np.ndarray:
        """Return the nearest valid codes: angles wrapped, levels rounded, orders ranked, others clipped."""
        if self._has_only_bits:
            return (codes > 0.5).astype(float)
        codes = self._valid(codes)
        return np.where(self.active(codes), codes, self._idle) if self._conditions else codes

    def _valid(self, codes: np.ndarray) -> np.ndarray:
        if self.periodic.any():
            period = np.where(self.periodic, self.xu - self.xl, 1.0)
            around = self.periodic & self.outside(codes)
            codes = np.where(around, self.xl + (codes - self.xl) % period, codes)
        valid = np.where(self.discrete, np.rint(codes) + 0.0, codes).clip(self.xl, self.xu)
        for span, items in self.arrangements:
            keys = codes[..., span]
            valid[..., span] = items.nearest(keys.reshape(-1, items.n)).reshape(keys.shape)
        return valid

    def sample(self, n: int, rng: np.random.Generator, any_density: bool = False) -> np.ndarray:
        """Return `n` random codes, uniform in the unit cube.

        Those have about half of their bits on. With `any_density`, each has its own odds for a bit to be on,
        which range evenly over the decades from about one bit on to about one off. Each also has its own
        number of groups.
        """
        if self.is_plain:
            return rng.uniform(self.xl, self.xu, (n, self.n_var))
        U = rng.random((n, self.n_var))
        if any_density and self.bits.any():
            odds = float(self.bits.sum()) ** rng.uniform(-1, 1, (n, 1))
            U = np.where(self.bits, odds / (1 + odds) > U, U)
        for span, grouping in self.groupings if any_density else ():
            U[:, span] *= rng.integers(1, grouping.n_labels + 1, (n, 1)) / grouping.n_labels
        return self.from_unit(U)

    def every(self) -> np.ndarray:
        """Return the codes of all designs of a finite space."""
        conditions, codes = self._conditions, self.snap(self._idle[None])
        for v in conditions.sequence if conditions else range(len(self._columns)):
            items, span = self._columns[v].arrangement, self.spans[v]
            if (active := self.active(codes)[:, span.start]).any() and self.discrete[span.start]:
                values = (
                    items.every() if items else self.xl[span] + np.arange(self.n_levels[span.start])[:, None]
                )
                varied = np.tile(codes[active], (len(values), 1))
                varied[:, span] = np.repeat(values, active.sum(), axis=0)
                codes = np.vstack([codes[~active], varied])
        return codes

    def active(self, codes: np.ndarray) -> np.ndarray:
        """Return a mask of the entries of `codes` that is false where a variable is idle."""
        if self._conditions is None:
            return np.ones(np.shape(codes), dtype=bool)
        return self._conditions.active(codes[..., self._starts])[..., self.owners]

    def awakened(self, codes: np.ndarray, was_active: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return valid codes, with random values for the variables that a move has made active."""
        return self.snap(np.where(was_active, codes, self.scaled(rng.random(codes.shape))))

    def neighbours(self, code: np.ndarray, rng: np.random.Generator, limit: int) -> np.ndarray:
        """Return at most `limit` of the designs one discrete move from `code`, in random order.

        A move takes the next level up or down, takes another option, flips a bit, or is one of an
        arrangement's own. What it makes active gets a random value.
        """
        return neighbours(self, code, rng, limit)

    def embed(self, codes: np.ndarray) -> np.ndarray:
        """Return coordinates whose Euclidean distance is the distance between designs.

        The ends of a range are 1 apart, as are any two options of a choice and the most different
        arrangements. An angle lies on a circle of length 1. Angles, choices and arrangements take more than
        one coordinate. An idle variable is equally far from both ends of its range, and from all its angles,
        options or arrangements.
        """
        if self.is_plain:
            return to_unit(codes, self.xl, self.xu)
        if self._has_only_bits:
            return codes.astype(float)
        U = to_unit(self._linear(codes), self._linear(self.xl), self._linear(self.xu))
        active = self.active(codes)
        if self._conditions:
            U = np.where(active, U, 0.5)
        choices = self.unordered & (self.n_levels > 2) & ~self.arranged
        if not (self.periodic.any() or choices.any() or self.arrangements):
            return U
        angle = 2 * np.pi * U[:, self.periodic]
        parts = [U[:, ~(self.periodic | choices | self.arranged)]]
        parts += [wave(angle) / (2 * np.pi) * active[:, self.periodic] for wave in (np.cos, np.sin)]
        for i in np.flatnonzero(choices):
            parts.append(((codes[:, [i]] == np.arange(self.n_levels[i])) & active[:, [i]]) * 0.5**0.5)
        parts += [items.embed(codes[:, span]) * active[:, [span.start]] for span, items in self.arrangements]
        return np.hstack(parts)

    def distances(self, A: np.ndarray, B: np.ndarray) -> np.ndarray:
        """Return the distance from each code of `A` to each of `B`, for a few hundred at most.

        It is that of `embed`, except that a partition is measured exactly: its part of the squared distance
        is the number of items that must move, over the most that can have to.
        """
        squares = cdist(self.embed(A), self.embed(B), "sqeuclidean")
        for span, grouping in self.groupings:
            P, Q = A[:, span], B[:, span]
            error = cdist(grouping.embed(P), grouping.embed(Q), "sqeuclidean")
            error -= grouping.n_to_move(P, Q) / grouping.most_to_move
            squares -= error * np.outer(self.active(A)[:, span.start], self.active(B)[:, span.start])
        return np.sqrt(squares.clip(0))

    def difference(self, U: np.ndarray, V: np.ndarray) -> np.ndarray:
        """Return U - V in the unit cube, the short way round an angle."""
        step = U - V
        return np.where(self.periodic, step - np.rint(step), step) if self.periodic.any() else step


def _whole(codes: np.ndarray) -> np.ndarray:
    return np.rint(codes).astype(int)


def _or_none(values: np.ndarray, active: np.ndarray) -> np.ndarray:
    if active.all():
        return values
    values = values.astype(object)
    values[~active] = None
    return values


def _split(rows: np.ndarray, columns: Sequence[Column]) -> list[np.ndarray]:
    """Return the part of `rows` that belongs to each variable: a matrix for an arrangement, else a vector."""
    parts = np.split(rows, np.cumsum([column.width for column in columns])[:-1], axis=1)
    return [part if column.arrangement else part[:, 0] for part, column in zip(parts, columns, strict=True)]


def _in_order(table: dict[Any, np.ndarray], columns: Sequence[Column], by_name: bool) -> list[np.ndarray]:
    """Return the table's values for each variable; by position if they need not have the variables' names."""
    keys = [column.key for column in columns]
    if table.keys() == set(keys):
        return [table[key] for key in keys]
    if not by_name:
        if len(table) == len(keys):
            return list(table.values())
        if len(table) != (width := sum(column.width for column in columns)):
            raise ValueError(f"The designs must have {width} columns, got {len(table)}.")
        return _split(np.column_stack(list(table.values())), columns)
    for key in table:
        if key not in keys:
            raise ValueError(f"There is no variable {key!r}.{suggestion(str(key), map(str, keys))}")
    raise ValueError(f"The designs lack the variable {next(key for key in keys if key not in table)!r}.")
