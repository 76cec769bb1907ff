"""Checks of what users hand to an algorithm: the runner, starting points and told results."""

from collections.abc import Callable, Mapping
from operator import attrgetter
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem
from pymoo.parallelization import DaskParallelization, StarmapParallelization

from .._checks import check_points
from ..variables import DesignSpace
from .evaluator import has_failed, known_constraints, output_sizes
from .points import Points, forget_run, get_F, new_population

_LAYOUT = attrgetter("shape", "dtype")
# How far a file's rounding can move a value: to four decimals of its range, or to six digits.
_SHARE_OF_RANGE, _SHARE_OF_VALUE = 1e-4, 5e-6


def has_runner(problem: Problem) -> bool:
    """Return whether the problem hands its designs to a runner of the user's, which is likely parallel."""
    return problem.elementwise and type(problem.elementwise_runner) is not LoopedElementwiseEvaluation


def check_runner(problem: Problem) -> None:
    """Refuse a parallel runner that was copied or pickled, in which pymoo drops its pool or client."""
    runner = getattr(problem, "elementwise_runner", None)
    for kind, handle in ((StarmapParallelization, "starmap"), (DaskParallelization, "client")):
        if type(runner) is kind and not hasattr(runner, handle):
            raise RuntimeError(
                f"The problem's {kind.__name__} lost its {handle} in a checkpoint or a copy. Set "
                f"algorithm.problem.elementwise_runner = {kind.__name__}(...) and call algorithm.run()."
            )


def check_gradients(problem: Problem, pop: Population) -> None:
    """Refuse a `dF`, `dG` or `dH` that lacks a row for each output, or a column for each variable."""
    for key, n_rows in output_sizes(problem).items():
        wanted = n_rows, problem.n_var
        shapes = {np.shape(given) for given in map(attrgetter(f"d{key}"), pop.tolist()) if given is not None}
        for shape in shapes - {wanted, (n_rows * problem.n_var,), (0,)}:
            raise ValueError(
                f"The gradient d{key} has the shape {shape}. It needs the shape {wanted}: a row for each "
                f"value of {key}, and a column for each variable."
            )


def as_population(value: Any, *, required: bool = False) -> Population | None:
    """Return one or several individuals as a flat population. Anything else gives None, or an error."""
    if isinstance(value, Individual):
        return Population.create(value)
    if isinstance(value, Population):
        return value if value.ndim == 1 else value.ravel()
    if isinstance(value, list | tuple) and all(isinstance(item, Individual) for item in value):
        return Population.create(*value)
    if required and value is not None:
        raise TypeError(
            f"tell takes a Population or an Individual, got {type(value).__name__}. "
            "For arrays, use Population.new(X=X, F=F)."
        )
    return None


def read_starting_points(
    source: str, problem: Problem, space: DesignSpace, designs: Any
) -> tuple[np.ndarray, Points]:
    """Split starting points into the codes still to evaluate and copies of those that have results."""
    pop = as_population(designs)
    X = _moved_inside(
        source, problem, space, _codes(source, space, designs if pop is None else _designs(pop))
    )
    if pop is None:
        return X, read_told(problem, space, None)
    done = np.array([_has_results(problem, member) for member in pop])
    copies = Population([member.copy() for member in pop[done]])
    for member, design in zip(copies, space.decode(X[done]), strict=True):
        forget_run(member)
        if not (space.is_plain and np.array_equal(member.X, design)):
            member.X = design
    return X[~done], read_told(problem, space, copies)


def read_told(
    problem: Problem,
    space: DesignSpace,
    infills: Any,
    was_asked: Callable[[np.ndarray], np.ndarray] | None = None,
) -> Points:
    """Return told individuals as points, however their results were set."""
    pop = as_population(infills, required=True)
    if pop is None or len(pop) == 0:
        return Points.read(problem, new_population(np.empty((0, space.n_var))), space)
    members = pop.tolist()
    if not space.uses_dicts:
        _make_vectors(members, "X", space.n_var)
    for key, size in output_sizes(problem).items():
        _make_vectors(members, key, size)
    if problem.has_constraints():
        for member in members:
            member.CV = None  # pymoo caches it, perhaps from before G was set
        for member in pop[~np.isfinite(list(map(get_F, members))).all(axis=1)]:
            if (known := known_constraints(member.G, member.H)) is not None:
                member.F, (member.G, member.H) = np.full(problem.n_obj, np.inf), known
    points = Points.read(problem, pop.copy(), space)
    check_points("The told X", points.X)

    foreign = space.outside(points.X).any(axis=1)
    if space.uses_dicts:
        foreign |= (space.snap(points.X) != points.X).any(axis=1)
        foreign |= [not isinstance(member.X, Mapping) for member in members]
    if foreign.any():
        rows = np.flatnonzero(foreign)
        if was_asked is not None:  # a repair may lead out of the box
            rows = rows[~(was_asked(points.X[rows]) & space.outside(points.X[rows]).any(axis=1))]
        points.X[rows] = _moved_inside("tell", problem, space, points.X[rows])
        for member, design in zip(pop[rows], space.decode(points.X[rows]), strict=True):
            member.X = design
    if space.has_equal_forms:  # the result shows each design in its canonical form
        for member, design in zip(members, space.decode(points.X), strict=True):
            member.X = design
    return points


def _designs(pop: Population) -> list[Any]:
    return [member.X for member in pop]


def _codes(source: str, space: DesignSpace, designs: Any) -> np.ndarray:
    if space.is_plain and not space.uses_dicts and not hasattr(designs, "columns"):
        return check_points(source, designs, space.n_var)
    try:
        codes = space.encode(designs)
    except ValueError as error:
        raise ValueError(f"{source} holds a design that does not fit the problem. {error}") from None
    return check_points(source, codes)


def _moved_inside(source: str, problem: Problem, space: DesignSpace, X: np.ndarray) -> np.ndarray:
    """Return the nearest valid codes, refusing any that are more than a rounding error from them."""
    valid = space.snap(X)
    extent = np.where(space.logarithmic, valid, space.xu - space.xl)
    allowed = np.maximum(_SHARE_OF_RANGE * extent, _SHARE_OF_VALUE * np.abs(valid))
    fits = space.periodic | (np.abs(valid - X) <= np.where(space.discrete, _SHARE_OF_RANGE, allowed))
    if not space.uses_dicts:  # the whole numbers of an array may be given as any reals within its bounds
        fits |= ~space.outside(X)
        if problem.has_bounds():
            rounded = space.discrete & (np.ceil(problem.xl) == space.xl) & (np.floor(problem.xu) == space.xu)
            fits |= rounded & (problem.xl <= X) & (problem.xu >= X)
    for row, i in np.argwhere(~fits)[:1]:
        value = f"its variable {repr(space.names[i]) if space.uses_dicts else i} is {float(X[row, i])}"
        if not space.outside(X)[row, i]:
            raise ValueError(f"{source} holds a design that does not fit: {value}, not a whole number.")
        raise ValueError(
            f"{source} holds a point out of bounds: {value}, outside [{space.xl[i]:g}, {space.xu[i]:g}]."
        )
    return valid


def _has_results(problem: Problem, member: Individual) -> bool:
    given = [member.get(key) is not None and np.size(member.get(key)) > 0 for key in output_sizes(problem)]
    return all(given) or (given[0] and has_failed(member.F))


def _make_vectors(members: list[Individual], key: str, size: int) -> None:
    values = list(map(attrgetter(f"_{key}"), members))
    if set(map(type, values)) == {np.ndarray}:
        (shape, dtype), *others = set(map(_LAYOUT, values))
        if not others and shape == (size,) and (dtype == np.float64 or (key == "X" and dtype.kind in "iub")):
            return
    for position, member in enumerate(members):
        setattr(member, key, _as_vector(member, key, size, position))


def _as_vector(member: Individual, key: str, size: int, position: int) -> np.ndarray:
    value = getattr(member, key)
    vector = np.array([] if value is None else value).ravel()
    if key != "X" or vector.dtype.kind not in "iub":  # a repair's integers stay integers
        vector = vector.astype(float)
    if len(vector) == size:
        return vector
    if key != "X" and (has_failed(member.F) or has_failed(vector)) and len(vector) <= 1:
        return np.full(size, np.nan)
    if len(vector) == 0:
        raise ValueError(
            f"Individual {position} has no {key}: it was not evaluated. Tell only evaluated individuals, "
            "with NaN where an evaluation failed."
        )
    raise ValueError(f"Individual {position} has {len(vector)} values in {key}; the problem has {size}.")
