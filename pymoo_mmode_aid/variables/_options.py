"""The options of a choice, which can be any objects, and finding a value among them."""

import numbers
import pickle
import reprlib
from collections.abc import Iterable
from typing import Any

import numpy as np

# A number that went through a text file or single precision is still its option.
_RELATIVE_ERROR = 1e-6


def object_array(values: Iterable[Any]) -> np.ndarray:
    """Return a flat array of `values`, even if they are sequences themselves."""
    return np.fromiter(values, dtype=object)


class Options:
    """Distinct values in a fixed order. `owner` names their variable in messages."""

    def __init__(self, owner: str, options: Any) -> None:
        if options is not None and (isinstance(options, str | bytes) or not isinstance(options, Iterable)):
            raise TypeError(f"{owner} needs a list of options, got {options!r}.")
        if isinstance(options, set | frozenset):  # its order differs from one process to the next
            options = sorted(options, key=repr)
        self._owner = owner
        self._positions: dict[Any, int] = {}
        distinct: list[Any] = []
        for option in () if options is None else options:
            if self._positions.setdefault(_key(option), len(distinct)) == len(distinct):
                distinct.append(option)
        if not distinct:
            raise ValueError(f"{owner} has no options: give at least one, as in options=['a', 'b'].")
        self.values = object_array(distinct)
        self.numeric = all(isinstance(option, numbers.Real | np.bool_) for option in distinct)

    def __len__(self) -> int:
        return len(self.values)

    def take(self, positions: np.ndarray) -> np.ndarray:
        """Return the options at `positions`: as numbers if all are, else as objects."""
        return (np.array(self.values.tolist()) if self.numeric else self.values)[positions]

    def holds(self, value: Any) -> bool:
        """Return whether `value` is exactly one of the options."""
        return _key(value) in self._positions

    def positions(self, values: Iterable[Any]) -> list[int]:
        """Return the position of each value, or refuse one that is no option."""
        known = self._positions
        return [known[key] if (key := _key(value)) in known else self._search(value) for value in values]

    def _search(self, value: Any) -> int:
        """Find a value that was rounded, copied or turned into text, as NumPy does to a mixed list."""
        if self.numeric and isinstance(value, numbers.Real | np.bool_):
            error = np.abs(self.values.astype(float) - float(value))
            if error.min() <= _RELATIVE_ERROR * abs(float(value)):
                return int(error.argmin())
        for form in (_content, str, _as_list):
            wanted = form(value)
            for position, option in enumerate(self.values):
                if form(option) == wanted:
                    return position
        raise ValueError(
            f"{self._owner} has no option {value!r}. Its options are {reprlib.repr(self.values.tolist())}."
        )


def _key(value: Any) -> Any:
    """Return something hashable that equal values share. True and 1 are different options."""
    if isinstance(value, bool | np.bool_):
        return bool, bool(value)
    try:
        hash(value)
    except TypeError:
        return type(value), _content(value)
    return value if value == value else (float, "nan")


def _content(value: Any) -> Any:
    try:
        # The round trip gives an object and its copy the same sharing of strings, hence the same bytes.
        return pickle.dumps(pickle.loads(pickle.dumps(value)))
    except Exception:
        return id(value)


def _as_list(value: Any) -> Any:
    """pymoo's sampling turns an option that is a tuple into an array."""
    return np.array(value, dtype=object).tolist() if isinstance(value, np.ndarray | tuple) else id(value)
