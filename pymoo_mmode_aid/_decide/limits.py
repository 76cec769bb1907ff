"""The user's limits on variables, objectives and outputs."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

import numpy as np

from .._checks import suggestion
from .._families.designs import Designs
from .._families.outputs import is_numeric
from .._families.pool import Pool
from .._families.printing import cell, listed
from ..variables import DesignSpace

_MAX_LISTED = 20


@dataclass(frozen=True, eq=False)
class Quantity:
    """A variable, objective or output. `options` lists the values of one that is not a number."""

    name: str
    designs: Designs
    variable: int | None = None
    objective: int | None = None
    options: list[Any] | None = None

    @property
    def sign(self) -> float:
        """-1 for an objective that is maximised, and otherwise 1."""
        return 1.0 if self.objective is None else float(self.designs.signs[self.objective])

    def values(self, pool: Pool) -> np.ndarray:
        """Return its values in the user's own units and signs."""
        if self.variable is not None:
            return list(self.designs.space.columns(pool.codes).values())[self.variable]
        if self.objective is not None:
            return pool.F[:, self.objective] * self.sign
        return pool.outputs.get(self.name, np.full(len(pool), np.nan))

    def numbers(self, pool: Pool) -> np.ndarray:
        """Return its values as floats, with options as their positions and NaN where there is no value."""
        values = self.values(pool)
        if self.options is None:
            return values.astype(float)
        if self.variable is not None:
            applies = self.designs.space.active(pool.codes)[:, self.variable]
            return np.where(applies, pool.codes[:, self.variable], np.nan)
        position = {option: i for i, option in enumerate(self.options)}
        return np.array([position.get(value, np.nan) for value in values.tolist()], dtype=float)

    def is_a(self, mask: np.ndarray) -> bool:
        """Whether it is one of the variables in `mask`."""
        return self.variable is not None and bool(mask[self.variable])


def find_quantity(argument: str, name: Any, designs: Designs, pool: Pool, only: str = "") -> Quantity:
    """Return what `name` stands for, or say which name is nearest to it. Every name is looked up here.

    `only` is "variable" or "objective" where the `argument` takes no other kind.
    """
    name, space = str(name), designs.space
    kinds = {"objective": designs.objective_names, "output": pool.outputs, "variable": designs.variable_names}
    known = [known for kind, names in kinds.items() if only in ("", kind) for known in names]
    if space.groupings:  # an item's group has no number of its own
        items = {name for span, _ in space.groupings for name in designs.variable_names[span]}
        known = [name for name in known if name not in items]
    if name not in known:
        raise ValueError(f"{argument} names {name!r}, which is {_no_quantity(name, designs, known, only)}")
    if name in designs.objective_names and only != "variable":
        return Quantity(name, designs, objective=designs.objective_names.index(name))
    if name in designs.variable_names:
        i = designs.variable_names.index(name)
        return Quantity(name, designs, i, options=unnumbered_options(space, i))
    values = pool.outputs[name]
    return Quantity(name, designs, options=None if is_numeric(values) else list(dict.fromkeys(values)))


def unnumbered_options(space: DesignSpace, i: int) -> list[Any] | None:
    """Return the options of a variable, unless its values are numbers in order."""
    options = [False, True] if space.kinds[i] == "binary" else space.options[i]
    if options is not None and (space.unordered[i] or not all(map(_is_number, options))):
        return list(options)
    return None


def _no_quantity(name: str, designs: Designs, known: list[str], only: str) -> str:
    if any(
        name in (designs.whole_names[s.start], *designs.variable_names[s]) for s, _ in designs.space.groupings
    ):
        return "a partition or one of its items." + " Name an output that the model gives." * (not only)
    if name in designs.whole_names and name not in designs.variable_names:
        place = designs.variable_names[designs.whole_names.index(name)]
        advice = f" Name one of its places, such as {place!r}, or an output that the model gives."
        return "a permutation." + advice * (not only)
    return (
        f"no {only or 'variable, objective or output'}.{suggestion(name, known)} "
        f"The names are {listed(map(repr, known), _MAX_LISTED)}."
    )


@dataclass(frozen=True, eq=False)
class Limit:
    """A range from `low` to `high`, or the `allowed` values, both in `Quantity.numbers`."""

    quantity: Quantity
    low: float = -math.inf
    high: float = math.inf
    allowed: tuple[float, ...] | None = None

    def excess(self, pool: Pool) -> np.ndarray:
        """Return how far each design lies outside: 0 within, and infinity where it has no value."""
        return self._excess(self.quantity.numbers(pool))

    def _excess(self, values: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            if self.allowed is not None:
                excess = np.min([np.abs(values - value) for value in self.allowed], axis=0)
                excess = excess if self.quantity.options is None else np.sign(excess)
            elif self.low > self.high:  # an arc across an angle's seam
                excess = np.minimum(self.low - values, values - self.high).clip(0)
            else:
                excess = np.fmax(self.low - values, values - self.high).clip(0)
        return np.where(np.isnan(excess), np.inf, excess)

    def margins(self, pool: Pool) -> np.ndarray:
        """Return it as columns of constraints for a solver, met at 0 or below."""
        values = self.quantity.numbers(pool)[:, None]
        if self.allowed is not None:
            return self.excess(pool)[:, None]
        sides = np.hstack([self.low - values, values - self.high])
        return (
            sides.min(axis=1, keepdims=True)
            if self.low > self.high
            else sides[:, np.isfinite([self.low, self.high])]
        )

    def moved_within(self, codes: np.ndarray) -> np.ndarray:
        """Return the nearest codes that meet it, if it is a limit on a variable."""
        i, space = self.quantity.variable, self.quantity.designs.space
        if i is None or not len(codes):
            return codes
        if (options := space.options[i]) is not None:
            candidates = np.arange(len(options)).astype(float)
        else:
            candidates = np.array(self.allowed or [self.low, self.high])
            candidates = candidates[np.isfinite(candidates)]
            if space.discrete[i]:
                candidates = np.append(np.floor(candidates), np.ceil(candidates))
        # A catalogue is limited by its numbers, but coded by their positions.
        values = (
            options.astype(float) if options is not None and self.quantity.options is None else candidates
        )
        candidates, moved = candidates[self._excess(values) == 0], codes.copy()
        if len(candidates):
            outside = self.excess(Pool.outside(codes, np.empty((len(codes), 0)), {})) > 0
            moved[outside, i] = candidates[np.abs(codes[outside, i, None] - candidates).argmin(axis=1)]
        return moved

    def admitting(self, value: float) -> "Limit":
        """Return the limit, widened to let in `value`."""
        if self.allowed is not None:
            return Limit(self.quantity, allowed=tuple(dict.fromkeys([*self.allowed, value])))
        wraps = self.low > self.high
        if value < self.low and (not wraps or 0 < self.low - value <= value - self.high):
            return Limit(self.quantity, _rounded(value, ROUND_FLOOR), self.high)
        if value > self.high and (not wraps or value < self.low):
            return Limit(self.quantity, self.low, _rounded(value, ROUND_CEILING))
        return self

    def _own(self, number: float) -> Any:
        if math.isinf(number):
            return None
        if self.quantity.options is not None:
            return self.quantity.options[int(number)]
        return int(number) if float(number).is_integer() and abs(number) < 1e15 else float(number)

    def as_code(self) -> str:
        """Return it as the user would write it in `limits`."""
        if self.allowed is not None:
            return f"{self.quantity.name!r}: {[self._own(value) for value in self.allowed]!r}"
        return f"{self.quantity.name!r}: {(self._own(self.low), self._own(self.high))!r}"

    def __str__(self) -> str:
        name = self.quantity.name
        if self.allowed is not None:
            return f"{name} = {' or '.join(cell(self._own(value)) for value in self.allowed)}"
        low, high = self._own(self.low), self._own(self.high)
        if low is None or high is None:
            return f"{name} <= {high}" if low is None else f"{name} >= {low}"
        return f"{name} from {low} to {high}"


def _rounded(value: float, direction: str) -> float:
    return float(Context(prec=4, rounding=direction).create_decimal(repr(float(value))))


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and not math.isnan(value)


def read_limits(limits: Any, designs: Designs, pool: Pool) -> tuple[Limit, ...]:
    """Return the checked limits, without those that are open at both ends."""
    if limits is None:
        return ()
    if not isinstance(limits, Mapping):
        raise TypeError(f"limits must be a dict, such as {{'mass': (None, 2.5)}}, got {limits!r}.")
    read = [
        _limit(find_quantity("limits", name, designs, pool), given, pool) for name, given in limits.items()
    ]
    return tuple(limit for limit in read if limit.allowed or (limit.low, limit.high) != (-math.inf, math.inf))


def _limit(quantity: Quantity, given: Any, pool: Pool) -> Limit:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    items, space = list(given) if several else [given], quantity.designs.space
    has_order = quantity.options is None or quantity.is_a(~space.unordered)
    is_range = isinstance(given, tuple) or (quantity.options is None and any(item is None for item in items))
    if has_order and is_range and len(items) == 2:
        low, high = (
            end if item is None else _number(quantity, item)
            for item, end in zip(items, (-math.inf, math.inf), strict=True)
        )
        if low > high and not quantity.is_a(space.periodic):
            raise ValueError(f"The limit on {quantity.name!r} must be (low, high), got {given!r}.")
        return Limit(quantity, low, high)
    allowed = tuple(_number(quantity, item) for item in items)
    exact = quantity.options is not None or quantity.is_a(space.discrete)
    if not allowed or not (exact or np.isin(allowed, quantity.numbers(pool)).all()):
        raise ValueError(
            f"The limit on {quantity.name!r} must be a tuple (low, high), with None for an open end, "
            f"or a list of values that it takes, got {given!r}."
        )
    if quantity.options is None and quantity.variable is not None:
        catalogue = space.options[quantity.variable]
        if catalogue is not None and (unknown := [value for value in allowed if value not in catalogue]):
            nearest = min(catalogue, key=lambda option: abs(option - unknown[0]))
            raise ValueError(f"{quantity.name!r} has no option {unknown[0]:g}. The nearest is {nearest}.")
    return Limit(quantity, allowed=allowed)


def _number(quantity: Quantity, value: Any) -> float:
    if quantity.options is None:
        if not (_is_number(value) or isinstance(value, bool)):  # pymoo turns a model's flags into numbers
            raise ValueError(f"The limit on {quantity.name!r} takes numbers, got {value!r}.")
        return float(value)
    if value not in quantity.options:
        raise ValueError(
            f"{quantity.name!r} has no option {value!r}.{suggestion(str(value), map(str, quantity.options))} "
            f"Its options are {listed(map(repr, quantity.options), _MAX_LISTED)}."
        )
    return float(quantity.options.index(value))


def within(limits: Iterable[Limit], pool: Pool) -> np.ndarray:
    """Mask the designs that meet all the limits."""
    return np.all([np.ones(len(pool), dtype=bool), *(limit.excess(pool) == 0 for limit in limits)], axis=0)


def violation(limits: Sequence[Limit], pool: Pool, units: Sequence[float] | None = None) -> np.ndarray:
    """Return how far each design is from meeting the limits, by default in units of each one's `spread`."""
    units = [spread(limit.quantity.numbers(pool)) for limit in limits] if units is None else units
    return sum(
        (limit.excess(pool) / unit for limit, unit in zip(limits, units, strict=True)), np.zeros(len(pool))
    )


def spread(values: np.ndarray) -> float:
    """Return a typical difference among values, which a few outliers do not change."""
    values = np.unique(values[np.isfinite(values)])
    if len(values) < 2:
        return float(np.abs(values).max(initial=0.0)) or 1.0
    return float(np.ptp(np.quantile(values, [0.25, 0.75])))
