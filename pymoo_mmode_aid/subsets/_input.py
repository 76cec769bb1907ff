"""Reading a pymoo result, or plain arrays, into checked matrices."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from .._checks import check_points


def read_designs(res: Any, F: ArrayLike | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return copies of X and F, and a mask of the rows that the algorithm marked as locally optimal."""
    is_result = hasattr(res, "X") and hasattr(res, "F")
    if is_result and F is not None:
        raise TypeError("Pass either a result, or X and F, but not a result and F.")
    if not is_result and F is None and res is not None:
        raise TypeError(
            f"Expected a pymoo result, or X and F as in find_subsets(X, F), got only a {type(res).__name__}."
        )
    X, F = _matrices(res.X, res.F, "res.") if is_result else _matrices(res, F, "")
    violation = getattr(res, "CV", None) if is_result else None
    if violation is not None and np.size(violation) and (np.asarray(violation, dtype=float) > 0).all():
        raise ValueError("The result holds no feasible design, so it has no Pareto subsets.")
    opt = getattr(res, "opt", None) if is_result else None
    marks = opt.get("local") if opt is not None and len(opt) == len(X) else np.zeros(len(X))
    return X.copy(), F.copy(), np.asarray(marks).astype(bool)


def _matrices(X: Any, F: Any, prefix: str) -> tuple[np.ndarray, np.ndarray]:
    # With one objective pymoo returns a single optimum as flat arrays.
    single = _is_flat(X) and _is_flat(F) and (bool(prefix) or len(X) != len(F))
    X, F = (
        check_points(
            prefix + name, np.reshape(part, (1, -1) if single else (-1, 1)) if _is_flat(part) else part
        )
        for name, part in (("X", X), ("F", F))
    )
    if len(X) != len(F):
        raise ValueError(f"X and F must have one row per design, got {len(X):,} and {len(F):,} rows.")
    return X, F


def _is_flat(value: Any) -> bool:
    try:
        return np.ndim(value) == 1
    except ValueError:  # ragged rows, which check_points explains
        return False


def read_bounds(problem: Problem | None, n_var: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a problem's lower and upper bounds, infinite where it has none."""
    if problem is not None and not isinstance(problem, Problem):
        raise TypeError(f"problem must be an instance of pymoo's Problem, got {problem!r}.")
    if problem is not None and problem.n_var not in (n_var, -1):
        raise ValueError(f"X has {n_var} columns, but the problem has {problem.n_var} variables.")
    xl, xu = getattr(problem, "xl", None), getattr(problem, "xu", None)
    if xl is None or xu is None or isinstance(xl, dict):
        xl, xu = -np.inf, np.inf
    return np.full(n_var, xl, dtype=float), np.full(n_var, xu, dtype=float)


def read_names(name: str, value: Iterable[str] | None, letter: str, n: int) -> tuple[str, ...]:
    """Return `n` names, by default the letter followed by 1, 2 and so on."""
    if value is None:
        return tuple(f"{letter}{i + 1}" for i in range(n))
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise TypeError(f"{name} must be a list of {n} names, got {value!r}.")
    names = tuple(str(item) for item in value)
    if len(names) != n:
        raise ValueError(f"{name} must hold {n} names, got {len(names)}.")
    return names
