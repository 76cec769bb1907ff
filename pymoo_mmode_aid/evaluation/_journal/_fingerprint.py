"""What can be seen of a model from outside: its values and its code, each as a short text under a name.

Code is read as compiled, so comments and layout do not count, and a notebook's classes need no source file.
Text is kept only as a digest, since it may be a password. Of another library's object only its class is seen.
"""

import contextlib
import dis
import enum
import functools
import hashlib
import itertools
import json
import numbers
import os
import re
import sys
from argparse import Namespace
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from types import (
    CodeType,
    FunctionType,
    MappingProxyType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

# Each version of Python compiles in its own way, so a function's text begins with it.
CODE = "code of Python {}.{} ".format(*sys.version_info)

_Named = tuple[str, Any]
_MAX_NAMES = 20_000
_MAX_SMALL = 100  # the items of a dict that get a name each, or of an array that counts as a list
_SHOWN = re.compile(r'[^"]{1,40}')
_LIBRARIES = {"pymoo", __name__.partition(".")[0], *sys.stdlib_module_names}
_PYMOOS_ATTRIBUTES = {*vars(Problem()), "vars", "cache"} - {"data"}  # `data` holds the user's keywords
_WRAPPED = ("__wrapped__", "fget", "func", "args", "keywords", "__func__", "__self__")
_WRAPPERS = MethodType | property | functools.partial | functools.cached_property | staticmethod | classmethod


def fingerprint(things: Mapping[str, Any], *, with_classes: bool = True) -> dict[str, str]:
    """Return a text for each of the named things, and for all that they hold or that their code names."""
    packages = {_package(kind.__module__) for thing in things.values() for kind in type(thing).__mro__}
    reader = _Reader(packages, with_classes)
    queue, texts, seen = deque(things.items()), dict[str, str](), {}
    while queue:
        name, thing = queue.popleft()
        with contextlib.suppress(Exception):  # the user's objects may do anything, but must not stop the run
            texts[name], parts = reader.read(name, thing)
            if id(thing) not in seen:
                seen[id(thing)] = thing
                queue += itertools.islice(parts, max(_MAX_NAMES - len(texts) - len(queue), 0))
    return texts


def digest(content: Any) -> str:
    """Return a short stand-in for text or bytes."""
    return hashlib.sha256(ascii(content).encode() if isinstance(content, str) else content).hexdigest()[:12]


class _Reader:
    def __init__(self, packages: set[str], with_classes: bool) -> None:
        self._packages, self._with_classes = packages, with_classes
        self._read_classes: set[type] = set()

    def read(self, name: str, thing: Any) -> tuple[str, Iterable[_Named]]:
        """Return the text of a thing, and its parts."""
        if not (isinstance(thing, dict) and len(thing) <= _MAX_SMALL):
            with contextlib.suppress(TypeError, ValueError):
                text = json.dumps(thing, default=_as_json)
                return (text if _SHOWN.fullmatch(text) else f"#{digest(text)}"), ()
        if isinstance(thing, dict | MappingProxyType):  # another mapping may be a file or a database
            items = {re.sub(" at 0x[0-9a-fA-F]+", "", repr(key)): item for key, item in list(thing.items())}
            return f"#{digest(str(sorted(items)))}", [(f"{name}[{key}]", items[key]) for key in items]
        if isinstance(thing, list | tuple | deque | np.ndarray):
            listed = thing.ravel() if isinstance(thing, np.ndarray) else thing
            return f"#{len(listed)}", ((f"{name}[{i}]", item) for i, item in enumerate(listed))
        if isinstance(thing, FunctionType) and self._is_users(thing.__module__):
            # What a constructor reads ends up in the attributes or in the bounds.
            parts = () if thing.__name__ == "__init__" else self._named_by(name, thing)
            return CODE + _code(thing.__code__), parts
        kind = thing if isinstance(thing, type) else type(thing)
        title = thing.__name__ if callable(thing) and hasattr(thing, "__name__") else kind.__name__
        return f"#{title}", self._attributes(name, thing, kind)

    def _is_users(self, module: str | None) -> bool:
        if (package := _package(module)) in _LIBRARIES:
            return False
        file = getattr(sys.modules.get(module or ""), "__file__", None) or ""
        return package in self._packages or not re.search("(site|dist)-packages", file)

    def _named_by(self, name: str, function: FunctionType) -> Iterator[_Named]:
        code = function.__code__
        things = {"the defaults": [function.__defaults__, function.__kwdefaults__]}
        for key, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # it has no value yet
                things[key] = cell.cell_contents
        words = [word for step, word in _steps(code) if isinstance(word, str) and step != "LOAD_CONST"]
        named = [word for step, word in _steps(code) if step == "LOAD_GLOBAL"]
        things |= {key: function.__globals__[key] for key in named if key in function.__globals__}
        queue, modules = deque[_Named](things.items()), set()
        while queue:
            key, thing = queue.popleft()
            if not isinstance(thing, ModuleType):
                yield f"{key} in {name}", thing
            elif thing not in modules and self._is_users(thing.__name__):
                modules.add(thing)
                queue += ((f"{key}.{word}", vars(thing)[word]) for word in words if word in vars(thing))

    def _attributes(self, name: str, thing: Any, kind: type) -> Iterator[_Named]:
        classes = [parent for parent in kind.__mro__ if self._is_users(parent.__module__)]
        own = {} if thing is kind else dict(getattr(thing, "__dict__", {}))
        if not (classes or isinstance(thing, Problem | SimpleNamespace | Namespace)):
            keys = _WRAPPED if isinstance(thing, _WRAPPERS) else own.keys() & {"__wrapped__"}
            yield from ((f"{name}.{key}", getattr(thing, key)) for key in keys if hasattr(thing, key))
            return
        shared: dict[str, Any] = {}
        for parent in classes:
            for key, member in vars(parent).items():
                if isinstance(member, functools.cached_property):
                    own.pop(key, None)
                if isinstance(member, MemberDescriptorType):  # a slot
                    own[key] = getattr(thing, key, None)
                elif not key.startswith("__") or isinstance(member, FunctionType):
                    shared[f"{parent.__name__}.{key}" if key in shared else key] = member
        if not self._with_classes or kind in self._read_classes:
            shared = {}
        self._read_classes.add(kind)
        left_out = _PYMOOS_ATTRIBUTES if isinstance(thing, Problem) else ()
        yield from ((f"{name}.{key}", value) for key, value in (shared | own).items() if key not in left_out)


def _package(module: str | None) -> str:
    return (module or "").partition(".")[0]


def _as_json(thing: Any) -> Any:
    """Return a plain value that JSON lacks as one that it has, and refuse all else."""
    if isinstance(thing, np.generic) and not isinstance(thing, np.longdouble):
        return thing.item()
    if isinstance(thing, numbers.Number | bytes | range | enum.Enum | os.PathLike):
        return str(thing)
    if isinstance(thing, set | frozenset):
        return sorted(json.dumps(item, default=_as_json) for item in thing)
    if isinstance(thing, np.ndarray) or _package(type(thing).__module__) == "pandas":
        if (array := np.asarray(thing)).ndim == 0 and array.dtype == object:  # such as a time stamp
            return str(thing)
        is_small = array.size <= _MAX_SMALL or array.dtype == object
        return array.tolist() if is_small else [array.shape, digest(array.tobytes())]
    raise TypeError


@functools.lru_cache(maxsize=1024)
def _code(code: CodeType) -> str:
    return digest(repr([code.co_varnames[: code.co_argcount], *_steps(code)]))


@functools.lru_cache(maxsize=1024)
def _steps(code: CodeType) -> tuple[tuple[str, Any], ...]:
    """Return the instructions of a function and of those inside it, without what depends on their layout."""
    kept = [
        step for step in dis.get_instructions(code) if step.opname not in ("NOP", "EXTENDED_ARG", "PUSH_NULL")
    ]
    steps: list[tuple[str, Any]] = []
    for step in kept:
        value = step.argval
        if isinstance(value, CodeType):
            steps += _steps(value)
            continue
        if step.opcode in dis.hasjrel or step.opcode in dis.hasjabs:
            value = sum(other.offset < value for other in kept)
        elif isinstance(value, frozenset):
            value = sorted(map(repr, value))
        # Which of the two a call gets depends on whether its module is imported in the same file or cell.
        steps.append((step.opname.replace("LOAD_METHOD", "LOAD_ATTR"), value))
    return tuple(steps)
