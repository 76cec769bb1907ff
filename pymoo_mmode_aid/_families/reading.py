"""Reading a pymoo result, plain arrays or a data frame into `Designs`."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from .._checks import check_points
from .._core.points import local_marks
from .._numerics.neighbours import row_keys
from ..tables import Table, read_frame
from ..variables import DesignSpace
from .designs import FAILED, INFEASIBLE, Designs, has_bounds
from .frames import designs_in, is_frame
from .outputs import Outputs, read_outputs
from .pool import NO_FAMILY, Pool, read_points


def is_result(value: Any) -> bool:
    """Whether `value` looks like a pymoo result. A data frame may have columns called X and F."""
    return hasattr(value, "X") and hasattr(value, "F") and not is_frame(value)


def read_designs(
    res: Any,
    F: ArrayLike | None,
    problem: Problem | None,
    variable_names: Iterable[str] | None = None,
    objective_names: Iterable[str] | None = None,
    **columns: Any,
) -> Designs:
    """Return a checked copy of the input. `columns` are the arguments that name a frame's columns."""
    designs = _read_rows(res, F, problem, columns)
    designs = replace(
        designs,
        variable_names=read_names("variable_names", variable_names, designs.variable_names),
        objective_names=read_names("objective_names", objective_names, designs.objective_names),
    )
    return _with_run(res, designs) if is_result(res) else designs


def _read_rows(res: Any, F: ArrayLike | None, problem: Problem | None, columns: dict[str, Any]) -> Designs:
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
    # A run's evaluator belongs to its own problem.
    algorithm = getattr(res, "algorithm", None) if problem is getattr(res, "problem", None) else None
    return Designs(
        **parts,
        is_result=True,
        algorithm=algorithm,
        n_eval=getattr(getattr(algorithm, "evaluator", None), "n_eval", 0),
        is_full=n >= (getattr(algorithm, "pop_size", None) or np.inf),
    )


def _with_run(res: Any, designs: Designs) -> Designs:
    """Add what a run holds besides X and F: its outputs, its evidence, and its other evaluations."""
    evidence = getattr(res, "evidence", None)
    designs = replace(designs, outputs=_outputs(res, designs))
    if not _has_own_values(res, designs):
        note = "res.F differs from the run's own values, so the run's evidence is not used."
        return replace(designs, is_edited=True, notes=(note,) * (evidence is not None))

    parts, infeasible = [designs[:0]], [designs.codes[:0]]
    if evidence is not None:
        outputs = {} if evidence.pop is None else read_outputs(evidence.pop.tolist(), designs.names)
        parts.append(Pool.outside(evidence.X, evidence.F, outputs))
        infeasible.append(evidence.X_infeasible)
    held = {id(m): m for pop in _populations(res) for m in pop.tolist() if np.size(m.F) == len(designs.signs)}
    if held and designs.bounded:
        problem = getattr(res, "problem", None) or designs.problem
        points = read_points(problem, Population(list(held.values())), designs.space)
        parts.append(Pool.of(points[points.feasible], designs))
        infeasible.append(points.X[~points.feasible])
    others, n = Pool.join(parts), len(designs)
    first = np.unique(row_keys(np.vstack([designs.codes, others.codes])), return_index=True)[1]
    others = others[np.sort(first[first >= n]) - n]
    return replace(designs, evidence=evidence, others=others, infeasible=np.vstack(infeasible))


def _outputs(res: Any, designs: Designs) -> Outputs:
    """Return the outputs for each row of a result. They go by design, since a user may have sorted res.X."""
    opt = getattr(res, "opt", None)
    if not isinstance(opt, Population) or not read_outputs(opt.tolist(), ()):
        return {}
    try:
        keys = row_keys(designs.space.encode(opt.get("X")))
    except ValueError:  # res.X was replaced by other variables
        return {}
    members = dict(zip(keys.tolist(), opt.tolist(), strict=True))
    return read_outputs([members.get(key) for key in row_keys(designs.codes).tolist()], designs.names)


def _has_own_values(res: Any, designs: Designs) -> bool:
    """Whether a result still has the run's values, rather than other units, signs or columns."""
    opt = getattr(res, "opt", None)
    if not isinstance(opt, Population):
        return True
    X, F = opt.get("X", "F")
    same_shape = F.shape[1:] == designs.F.shape[1:] and X.shape[1:] in ((), designs.codes.shape[1:])
    return bool(same_shape and np.isin(designs.F[designs.usable], F).all())


def _populations(res: Any) -> Iterator[Population]:
    for holder in (res, *(getattr(res, "history", None) or ())):
        for name in ("opt", "pop", "archive", "off"):
            if isinstance(pop := getattr(holder, name, None), Population):
                yield pop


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
        "outputs": {},
        "rows": np.arange(len(F)),
        "labels": np.full(len(F), NO_FAMILY),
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
