"""Checks of what users hand to an algorithm: the problem, starting points and told results."""

from operator import attrgetter
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.parallelization import DaskParallelization, StarmapParallelization

from .._checks import check_points
from .points import Points, new_population

_LAYOUT = attrgetter("shape", "dtype")


def check_problem(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Return the lower and upper bounds of a problem that our algorithms can solve."""
    if not hasattr(problem, "n_var") or isinstance(problem, type):
        raise TypeError(f"The problem must be an instance of pymoo's Problem, got {problem!r}.")
    if getattr(problem, "vars", None) is not None:
        raise ValueError(
            "Mixed-variable problems (vars=...) are not supported. Use n_var, xl and xu, "
            "with repair=RoundingRepair() for integers."
        )
    if problem.n_var < 1 or problem.n_obj < 1:
        raise ValueError(f"The problem needs n_var and n_obj >= 1, got {problem.n_var} and {problem.n_obj}.")
    if problem.xl is None or problem.xu is None:
        raise ValueError("The problem has missing bounds: give both xl and xu for every variable.")
    xl, xu = np.array(problem.xl, dtype=float), np.array(problem.xu, dtype=float)
    if not xl.shape == xu.shape == (problem.n_var,):
        raise ValueError(
            f"The bounds xl and xu must have n_var = {problem.n_var} entries, "
            f"got shapes {xl.shape} and {xu.shape}."
        )
    with np.errstate(over="ignore", invalid="ignore"):
        faults = {"must be finite": ~np.isfinite(xu - xl), "are reversed": xl > xu}
    if problem.vtype in (int, bool):
        faults["hold no whole number"] = np.ceil(xl) > xu
    for fault, where in faults.items():
        if where.any():
            i = where.argmax()
            raise ValueError(f"The bounds of variable {i} {fault}: xl = {xl[i]:g}, xu = {xu[i]:g}.")
    return xl, xu


def check_runner(problem: Problem) -> None:
    """Refuse a parallel runner that was copied or pickled, in which pymoo drops its pool or client."""
    runner = getattr(problem, "elementwise_runner", None)
    for kind, handle in ((StarmapParallelization, "starmap"), (DaskParallelization, "client")):
        if type(runner) is kind and not hasattr(runner, handle):
            raise RuntimeError(
                f"The problem's {kind.__name__} lost its {handle} in a checkpoint or a copy. Set "
                f"algorithm.problem.elementwise_runner = {kind.__name__}(...) and call algorithm.run()."
            )


def check_inside(name: str, X: np.ndarray, xl: np.ndarray, xu: np.ndarray) -> None:
    """Refuse points that lie outside the bounds."""
    outside = np.argwhere((xl > X) | (xu < X))
    if len(outside):
        row, i = outside[0]
        raise ValueError(
            f"{name} holds a point out of bounds: its variable {i} is {float(X[row, i])}, "
            f"outside [{xl[i]:g}, {xu[i]:g}]."
        )


def _sizes(problem: Problem) -> dict[str, int]:
    sizes = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
    return {key: size for key, size in sizes.items() if size}


def _as_population(value: Any) -> Population | None:
    """Return one or several individuals as a flat population, or None for anything else."""
    if isinstance(value, Individual):
        return Population.create(value)
    if isinstance(value, Population):
        return value.ravel()
    if isinstance(value, list | tuple) and value and all(isinstance(item, Individual) for item in value):
        return Population.create(*value)
    return None


def read_seeds(problem: Problem, seeds: Any, xl: np.ndarray, xu: np.ndarray) -> tuple[np.ndarray, Points]:
    """Split starting points into those still to evaluate and copies of those that have results."""
    pop = _as_population(seeds)
    X = check_points("sampling", seeds if pop is None else [member.X for member in pop], problem.n_var)
    check_inside("sampling", X, xl, xu)
    if pop is None:
        return X.copy(), read_told(problem, None)
    done = np.array(
        [all(m.get(key) is not None and np.size(m.get(key)) for key in _sizes(problem)) for m in pop]
    )
    copies = Population([member.copy() for member in pop[done]])
    for member in copies:
        for mark in ("n_gen", "local"):  # they describe another run
            member.data.pop(mark, None)
    return X[~done], read_told(problem, copies)


def read_told(problem: Problem, infills: Any) -> Points:
    """Return told individuals as points, however their results were set."""
    if infills is None or (isinstance(infills, list | tuple | Population) and len(infills) == 0):
        return Points.read(problem, new_population(np.empty((0, problem.n_var))))
    pop = _as_population(infills)
    if pop is None:
        raise TypeError(
            f"tell takes a Population or an Individual, got {type(infills).__name__}. "
            "For arrays, use Population.new(X=X, F=F)."
        )
    members = pop.tolist()
    for key, size in {"X": problem.n_var, **_sizes(problem)}.items():
        values = list(map(attrgetter(key), members))
        if set(map(type, values)) != {np.ndarray} or set(map(_LAYOUT, values)) != {
            ((size,), np.dtype(float))
        }:
            for position, (member, value) in enumerate(zip(members, values, strict=True)):
                setattr(member, key, _as_vector(value, key, size, position))
    if problem.has_constraints():
        for member in members:
            member.CV = None  # pymoo caches it, perhaps from before G was set
    points = Points.read(problem, pop.copy())
    check_points("The told X", points.X)
    return points


def _as_vector(value: Any, key: str, size: int, position: int) -> np.ndarray:
    vector = np.array([] if value is None else value).ravel()
    if key != "X" or vector.dtype.kind not in "iub":  # a repair's integers stay integers
        vector = vector.astype(float)
    if len(vector) == 0:
        raise ValueError(
            f"Individual {position} has no {key}: it was not evaluated. Tell only evaluated individuals, "
            "with NaN where an evaluation failed."
        )
    if len(vector) != size:
        raise ValueError(f"Individual {position} has {len(vector)} values in {key}; the problem has {size}.")
    return vector
