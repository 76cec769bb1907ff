"""The constraints on a table's rows: as the user writes them, and as tools do."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.individual import Individual

from ._columns import holds_numbers
from ._failures import answers

_INEQUALITY = re.compile(r"(.+?)\s*(<=|>=|==|=|<|>|≤|≥)\s*([^<>=≤≥]+)")
_SIGNS = {"≤": "<=", "≥": ">=", "==": "="}
_TESTS = {"<=": np.less_equal, "<": np.less, ">=": np.greater_equal, ">": np.greater}
_FORMS = 'Write a constraint as a name, or as in "stress <= 200".'


@dataclass(frozen=True)
class Constraint:
    """A bound on a column. A bool as the `bound` is the answer that a column of yes and no must give."""

    column: str
    sign: str = "<="
    bound: float | bool = 0.0

    def __str__(self) -> str:
        bound = self.bound if isinstance(self.bound, bool) else f"{self.bound:.15g}"
        return f"{self.column} {self.sign} {bound}"

    def check(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return masks of the rows that have no value, and of those that violate the constraint."""
        numbers = answers(values) if isinstance(self.bound, bool) else _numbers(values)
        if numbers is None:
            raise ValueError(f"The constraint {self} needs numbers in {self.column!r}.")
        # Several values in a cell must all meet it. Shorter cells are filled up with their first value.
        numbers = numbers.reshape(len(values), -1)
        if self.sign == "=":  # pymoo's tolerance is meant for constraints that are written as h = 0
            slack = Individual.default_config()["cv_eq"]["eps"] if self.bound == 0 else 1e-9 * abs(self.bound)
            met = np.abs(numbers - self.bound) <= slack
        else:
            met = _TESTS[self.sign](numbers, self.bound)
        missing = np.isnan(numbers).any(axis=1)
        return missing, ~met.all(axis=1) & ~missing


def read_constraints(
    given: Any, find: Callable[[Any], str], is_column: Callable[[Any], bool]
) -> list[Constraint | str]:
    """Return the user's constraints. A bare name stays a name, since its meaning depends on the column."""
    if isinstance(given, Mapping):
        return [constraint for key, limits in given.items() for constraint in _between(find(key), limits)]
    found: list[Constraint | str] = []
    for item in as_list(given):
        match = _INEQUALITY.fullmatch(item) if isinstance(item, str) and not is_column(item) else None
        if match is None:
            found.append(find(item))
            continue
        if re.search("[<>≤≥!]", match[1]) and not is_column(match[1]):
            raise ValueError(
                f"The constraint {item!r} must have one of the signs <=, <, >=, > and =. {_FORMS}"
            )
        sign, word = _SIGNS.get(match[2], match[2]), match[3].strip().casefold()
        is_answer = sign == "=" and word in ("true", "false")
        found.append(Constraint(find(match[1]), sign, word == "true" if is_answer else _bound(word, item)))
    return found


def as_list(given: Any) -> list[Any]:
    """Return none, one or several names as a list."""
    if given is None:
        return []
    return [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)


def _between(column: str, limits: Any) -> list[Constraint]:
    if isinstance(limits, str) or len(ends := as_list(limits)) != 2:
        raise ValueError(f"The limits of {column!r} must be (low, high), with None for open, got {limits!r}.")
    pairs = zip((">=", "<="), ends, strict=True)
    return [Constraint(column, sign, _bound(end, column)) for sign, end in pairs if end is not None]


def _bound(value: Any, owner: str) -> float:
    try:
        bound = float(value)
    except (TypeError, ValueError):
        bound = math.nan
    if math.isnan(bound):
        raise ValueError(f"The bound {value!r} of the constraint {owner!r} is no number. {_FORMS}")
    return bound


def _numbers(values: np.ndarray) -> np.ndarray | None:
    """Return a column's numbers. Optuna puts all of a trial's constraints in one cell, as in (0.5, -2.0)."""
    if holds_numbers(values) or values.dtype == bool:
        return values.astype(float)
    try:
        cells = [_sequence(value) or [math.nan] for value in values]
    except (TypeError, ValueError):
        return None
    width = max(map(len, cells))
    return np.array([cell + cell[:1] * (width - len(cell)) for cell in cells])


def _sequence(value: Any) -> list[float]:
    if isinstance(value, str):
        return [float(part) for part in re.sub(r"np\.float\d+|[][(),]", " ", value).split()]
    return [] if value is None else np.ravel(value).astype(float).tolist()
