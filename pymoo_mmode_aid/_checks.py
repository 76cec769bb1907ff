"""Checks of user input, shared so that one mistake gets one message everywhere."""

import difflib
import importlib
import inspect
import math
import numbers
import warnings
from collections.abc import Iterable
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike


def folded(name: str) -> str:
    """Return `name` without what may vary in its spelling: case, outer spaces, ``-`` and ``_``."""
    return name.strip().lower().replace("-", "").replace("_", "")


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence that names the known word nearest to `word`, or "" if none is near."""
    by_lower = {name.lower(): name for name in known}
    near = difflib.get_close_matches(word.lower(), by_lower, n=1)
    return f" Did you mean {by_lower[near[0]]!r}?" if near else ""


def check_integer(name: str, value: object, low: int, high: int | None = None) -> int:
    """Return `value` as an int if it is a whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, got {value!r}.")
    if not isinstance(value, numbers.Integral) and not (math.isfinite(value) and value == math.floor(value)):
        raise ValueError(f"{name} must be a whole number, got {value!r}.")
    whole = int(math.floor(value))  # noqa: RUF046 (for the type checker)
    if whole < low:
        raise ValueError(f"{name} must be at least {low:,}, got {whole:,}.")
    if high is not None and whole > high:
        raise ValueError(f"{name} must be at most {high:,}, got {whole:,}.")
    return whole


def check_number(name: str, value: object, low: float, high: float = math.inf) -> float:
    """Return `value` as a float if it is finite and from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, got {value!r}.")
    number = float(value)
    if not (math.isfinite(number) and low <= number <= high):
        accepted = f"from {low:g} to {high:g}" if high < math.inf else f"finite and at least {low:g}"
        raise ValueError(f"{name} must be {accepted}, got {value!r}.")
    return number


def check_flag(name: str, value: object) -> bool:
    """Return `value` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r}.")
    return bool(value)


def check_operator(name: str, value: object, *kinds: type) -> None:
    """Refuse an operator that is neither None nor an instance of one of `kinds`."""
    if value is not None and not isinstance(value, kinds):
        hint = f" Write {value.__name__}(), with the brackets." if isinstance(value, type) else ""
        raise TypeError(f"{name} must be an instance of pymoo's {kinds[0].__name__}, got {value!r}.{hint}")


def check_points(name: str, value: ArrayLike | None, n_columns: int | None = None) -> np.ndarray:
    """Return `value` as a non-empty, finite float matrix with one point per row.

    A flat sequence is taken as one point when its length is `n_columns`.
    """
    if value is None:
        raise ValueError(f"{name} is None. pymoo returns None when a run found no feasible point.")
    try:
        points = np.asarray(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a table of numbers with one point per row: {error}") from None
    if points.size == 0:
        raise ValueError(f"{name} is empty.")
    if points.ndim == 1 and len(points) == n_columns:
        points = points[None]
    if points.ndim != 2 or n_columns not in (None, points.shape[1]):
        raise ValueError(
            f"{name} must have shape (n_points, {n_columns or 'n_columns'}), got {points.shape}."
        )
    if not np.isfinite(points).all():
        row = np.isfinite(points).all(axis=1).argmin()
        raise ValueError(f"{name} must be finite, but row {row} holds NaN or inf.")
    return points


def warn(message: str, category: type[Warning] = RuntimeWarning) -> None:
    """Issue a warning that points at the user's line, outside pymoo and this package."""
    frame, level, inside = inspect.currentframe(), 1, ("pymoo", "contextlib", __package__)
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in inside:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module}, which comes with the {extra!r} extra of pymoo_mmode_aid. "
            f'Run: pip install "pymoo_mmode_aid[{extra}]"'
        ) from error
