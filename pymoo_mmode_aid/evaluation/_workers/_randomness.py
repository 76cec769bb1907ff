"""The model's random generators, of which each worker process has a copy.

A generator that the model draws from needs a fresh seed in each worker, or they would all repeat the same
numbers. One that the model only copies or resets must stay as it is. Only an evaluation tells the two apart,
so a worker reports the generators that have moved. A single worker needs no fresh seeds: it takes the
script's states with each design and hands them back, so the model draws what it would draw in the script.
"""

import contextlib
import gc
import itertools
import pickle
import random
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from ..._checks import warn

# Pickled states by the generators' names. None stands for a fresh seed.
States = Mapping[str, bytes | None]

_MAX_OBJECTS = 5000  # a model may hold millions
_GLOBALS = {"random": random, "numpy.random": np.random}


class Generators:
    """The generators that a problem holds, or that its functions name, in this process."""

    def __init__(self, problem: Problem) -> None:
        things = itertools.islice(_reachable(problem), _MAX_OBJECTS)
        self.own = {name: thing for name, thing in things if _is_generator(thing)}

    def states(self, names: Iterable[str]) -> dict[str, bytes]:
        """Return the states of those of these generators that exist here."""
        known = self.own | _GLOBALS
        return {name: pickle.dumps(_state(known[name])) for name in names if name in known}

    def set(self, states: States) -> None:
        """Put generators into these states."""
        known = self.own | _GLOBALS
        for name in states.keys() & known.keys():
            _set_state(known[name], states[name])

    def moved(self, before: States) -> dict[str, bytes]:
        """Return the states that are no longer as `before`."""
        return {name: state for name, state in self.states(before).items() if state != before[name]}


class Dealer:
    """In the script: says which states an evaluation starts from, and learns from what it has drawn."""

    def __init__(self, problem: Problem, is_serial: bool = False) -> None:
        self._generators, self._is_serial = Generators(problem), is_serial
        self.drawn: set[str] = set()  # the generators that the model is known to draw from
        self._has_heard = self._has_warned = False

    @property
    def is_waiting(self) -> bool:
        """Whether evaluations must start one at a time."""
        return self._is_serial or not (self._has_heard or self._generators.own.keys() <= self.drawn)

    def deal(self) -> States:
        """Return the states for an evaluation that starts now."""
        if self._is_serial:
            return self._generators.states([*self._generators.own, *_GLOBALS])
        return dict.fromkeys(self.drawn)

    def hear(self, drawn: States) -> None:
        """Take note of an evaluation that has ended, and of the generators that it has moved."""
        self._has_heard = True
        self._generators.set(drawn)
        if (repeated := self.drawn & drawn.keys()) and not (self._is_serial or self._has_warned):
            self._has_warned = True
            warn(
                f"The model draws from {min(repeated)} only for some designs, so a few evaluations may have "
                "had the same random numbers. From now on each gets fresh ones."
            )
        self.drawn.update(drawn)


def reseed_globals() -> None:
    """Seed the generators behind the functions of `random` and `numpy.random` from the system."""
    for module in _GLOBALS.values():
        _set_state(module, None)


def _is_generator(thing: Any) -> bool:
    is_stateless = isinstance(thing, random.SystemRandom)
    return isinstance(thing, np.random.Generator | np.random.RandomState | random.Random) and not is_stateless


def _state(generator: Any) -> Any:
    if isinstance(generator, np.random.Generator):
        return generator.bit_generator.state
    return generator.get_state(legacy=False) if hasattr(generator, "get_state") else generator.getstate()


def _set_state(generator: Any, state: bytes | None) -> None:
    if isinstance(generator, np.random.Generator):
        bits: Any = generator.bit_generator
        bits.state = type(bits)().state if state is None else pickle.loads(state)
    elif state is None:
        generator.seed()
    else:
        (generator.set_state if hasattr(generator, "set_state") else generator.setstate)(pickle.loads(state))


def _reachable(problem: Problem) -> Iterator[tuple[str, Any]]:
    """Yield the objects that the model may use, the nearest first, by names that hold in every process."""
    queue: deque[tuple[str, Any]] = deque([("problem", problem)])
    for kind in type(problem).__mro__[:-1]:
        if not kind.__module__.startswith("pymoo."):
            queue += ((f"{kind.__name__}.{key}", value) for key, value in vars(kind).items())
    seen = {}
    while queue:
        name, thing = queue.popleft()
        if id(thing) not in seen and not issubclass(type(thing), type | ModuleType | BuiltinFunctionType):
            seen[id(thing)] = thing
            yield name, thing
            if len(queue) < _MAX_OBJECTS:
                queue += itertools.islice(_inside(name, thing), _MAX_OBJECTS)


def _inside(name: str, thing: Any) -> Iterator[tuple[str, Any]]:
    if type(thing) is FunctionType:
        yield from ((f"{key} in {name}", thing.__globals__.get(key)) for key in _names(thing.__code__))
        yield from ((f"{name}.{key}", getattr(thing, key)) for key in ("__closure__", "__defaults__"))
        return
    if isinstance(thing, dict | list | tuple):
        items = thing.values() if isinstance(thing, dict) else thing
        yield from ((f"{name}[{i}]", item) for i, item in enumerate(items))
        return
    with contextlib.suppress(TypeError):
        yield from ((f"{name}.{key}", value) for key, value in list(vars(thing).items()))
    yield from ((f"{name}[{i}]", item) for i, item in enumerate(gc.get_referents(thing)))


def _names(code: Any) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, type(code)):  # a comprehension or an inner function
            yield from _names(constant)
