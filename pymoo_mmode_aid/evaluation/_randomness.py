"""Fresh random numbers for a worker, whose generators are copies of the script's and of its siblings'."""

import gc
import itertools
import random
from collections import deque
from collections.abc import Iterator
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

_MAX_OBJECTS = 5000  # a model may hold millions


def reseed_globals() -> None:
    """Seed the generators behind the functions of `random` and `numpy.random` from the system."""
    random.seed()
    np.random.seed()  # noqa: NPY002


def reseed_own(problem: Problem) -> None:
    """Seed from the system the generators that the problem holds, or that its functions name."""
    for thing in itertools.islice(_reachable(problem), _MAX_OBJECTS):
        if isinstance(thing, np.random.Generator):
            thing.bit_generator.state = type(thing.bit_generator)().state  # type: ignore[abstract]
        elif isinstance(thing, np.random.RandomState | random.Random):
            thing.seed()


def _reachable(problem: Problem) -> Iterator[Any]:
    """Yield the objects that the model may use, the nearest first."""
    own_classes = [kind for kind in type(problem).__mro__[:-1] if not kind.__module__.startswith("pymoo.")]
    queue: deque[Any] = deque([problem, *(value for kind in own_classes for value in vars(kind).values())])
    seen = set()
    while queue:
        thing = queue.popleft()
        if id(thing) in seen or issubclass(type(thing), type | ModuleType | BuiltinFunctionType):
            continue
        seen.add(id(thing))
        yield thing
        if type(thing) is FunctionType:
            queue += [thing.__globals__.get(name) for name in _names(thing.__code__)]
            queue += [thing.__closure__, thing.__defaults__]
        elif len(queue) < _MAX_OBJECTS:
            queue += gc.get_referents(thing)[:_MAX_OBJECTS]


def _names(code: Any) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, type(code)):  # a comprehension or an inner function
            yield from _names(constant)
