"""Reading a pymoo result, plain arrays or a data frame into `Designs`."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from .._checks import check_points
from .._core.points import local_marks
from .._numerics.sampling import spread_sample
from ..tables import Table, read_frame
from ..variables import DesignSpace
from ._designs import FAILED, INFEASIBLE, Designs, has_bounds
from ._frames import designs_in, is_frame
from ._runs import families_of
from ._settings import FEW, MAX_POINTS


def is_result(value: Any) -> bool:
    """Whether `value` looks like a pymoo result. A data frame may have columns called X and F."""
    return hasattr(value, "X") and hasattr(value, "F") and not is_frame(value)


def read_designs(res: Any, F: ArrayLike | None, problem: Problem | None, **columns: Any) -> Designs:
    """Return a checked copy of the input. `columns` are the arguments that name a frame's columns."""
    if problem is not None and not isinstance(problem, Problem):
        raise TypeError(f"problem must be an instance of pymoo's Problem, got {problem!r}.")
    if is_frame(res) and F is None:
        return designs_in(read_frame(res, problem, **columns), problem)
    if given := [name for name, value in columns.items() if value is not None]:
        raise TypeError(f"{given[0]} names columns, so it goes with one DataFrame that holds them all.")
    if isinstance(res, Table):
        return designs_in(res, problem)
    if is_result(res):
        if F is not None:
            raise TypeError("Pass either a result, or X and F, but not a result and F.")
        return _read_result(res, getattr(res, "problem", None) if problem is None else problem)
    if F is None and res is not None:
        raise TypeError(
            "Expected a pymoo result, a DataFrame, or X and F as in find_subsets(X, F), "
            f"got only a {type(res).__name__}."
        )
    return Designs(**_read_arrays(res, F, problem, ""))


def _read_result(res: Any, problem: Problem | None) -> Designs:
    parts = _read_arrays(res.X, res.F, problem, "res.")
    n = len(parts["F"])
    violation = getattr(res, "CV", None)
    if violation is not None and np.size(violation) == n:
        failed = parts["unusable"][FAILED]
        parts["unusable"][INFEASIBLE] = infeasible = (np.ravel(violation).astype(float) > 0) & ~failed
        if (infeasible | failed).all():
            raise ValueError("The result holds no feasible design, so it has no families.")
    opt = getattr(res, "opt", None)
    if opt is not None and len(opt) == n:
        parts["local"] = local_marks(opt)
    evidence, algorithm = getattr(res, "evidence", None), getattr(res, "algorithm", None)
    if problem is not getattr(res, "problem", None):  # its evaluator belongs to its own problem
        algorithm = None
    if evidence is not None and opt is not None and not np.isin(parts["F"], opt.get("F")).all():
        evidence = None  # the user has changed units or signs, and it still has the model's
        parts["notes"] = ("res.F differs from the run's own values, so the run's evidence is not used.",)
    others = _other_evaluations(res, evidence, parts["space"], n)
    n_eval = getattr(getattr(algorithm, "evaluator", None), "n_eval", 0)
    is_full = n >= (getattr(algorithm, "pop_size", None) or np.inf)
    return Designs(
        **parts,
        is_result=True,
        evidence=evidence,
        others=others,
        algorithm=algorithm,
        n_eval=n_eval,
        is_full=is_full,
        families=families_of(evidence, parts["space"], parts["codes"]),
    )


def _other_evaluations(
    res: Any, evidence: Any, space: DesignSpace, n: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return a run's evidence, or a sample of the evaluations of a result that was read from a journal."""
    pop = getattr(res, "pop", None)
    if evidence is not None and len(evidence.X):
        missing = np.full((len(evidence.X_infeasible), evidence.F.shape[1]), np.nan)
        return np.vstack([evidence.X, evidence.X_infeasible]), np.vstack([evidence.F, missing])
    if getattr(res, "algorithm", None) is None and pop is not None and len(pop) >= n + FEW:
        X, F, violation = pop[spread_sample(len(pop), 2 * MAX_POINTS)].get("X", "F", "CV")
        return space.encode(X), np.where((violation <= 0) & np.isfinite(F), F, np.nan)
    return None


def _read_arrays(X: Any, F: Any, problem: Problem | None, prefix: str) -> dict[str, Any]:
    names = tuple(map(str, F.columns)) if is_frame(F) else None
    # With one objective pymoo returns a single optimum as flat arrays, or as one dict.
    single = isinstance(X, Mapping) or (_is_flat(X) and _is_flat(F) and (bool(prefix) or len(X) != len(F)))
    if is_frame(X) or _holds_dicts(X):
        single = isinstance(X, Mapping)
    else:
        X = check_points(prefix + "X", _as_matrix(X, single))
        if problem is not None and problem.n_var not in (X.shape[1], -1):
            raise ValueError(f"X has {X.shape[1]} columns, but the problem has {problem.n_var} variables.")
    if problem is not None and problem.n_var < 1:  # it declares nothing
        space = DesignSpace.from_designs(X)
    else:
        space = DesignSpace.from_designs(X, problem)
    codes = check_points(prefix + "X", space.encode(X)).copy()
    F, failed = _read_objectives(prefix + "F", _as_matrix(F, single))
    if len(codes) != len(F):
        raise ValueError(f"X and F must have one row per design, got {len(codes):,} and {len(F):,} rows.")
    return {
        "space": space,
        "X": space.decode(codes),
        "columns": tuple(space.columns(codes).values()),
        "codes": codes,
        "F": F,
        "signs": np.ones(F.shape[1]),
        "variable_names": tuple(space.names),
        "objective_names": read_names("objective_names", names, [f"f{i + 1}" for i in range(F.shape[1])]),
        "local": np.zeros(len(F), dtype=bool),
        "unusable": {FAILED: failed},
        "problem": problem,
        "bounded": has_bounds(problem),
    }


def _read_objectives(name: str, F: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return a copy of F, and a mask of the failed evaluations, which may be some of the rows but not all."""
    try:
        values = np.array(F, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 2 or not values.size or not np.isfinite(values).all(axis=1).any():
        check_points(name, F)
    return values, ~np.isfinite(values).all(axis=1)


def _holds_dicts(X: Any) -> bool:
    return isinstance(X, Mapping) or (_is_flat(X) and len(X) > 0 and isinstance(next(iter(X)), Mapping))


def _as_matrix(values: Any, single: bool) -> Any:
    return np.reshape(values, (1, -1) if single else (-1, 1)) if _is_flat(values) else values


def _is_flat(value: Any) -> bool:
    try:
        return np.ndim(value) == 1
    except ValueError:  # ragged rows, which check_points explains
        return False


def read_names(name: str, value: Iterable[str] | None, default: Iterable[str]) -> tuple[str, ...]:
    """Return as many names as there are in `default`, which stands in for None."""
    default = tuple(default)
    if value is None:
        return default
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise TypeError(f"{name} must be a list of {len(default)} names, got {value!r}.")
    names = tuple(str(item) for item in value)
    if len(names) != len(default):
        raise ValueError(f"{name} must hold {len(default)} names, got {len(names)}.")
    return names
