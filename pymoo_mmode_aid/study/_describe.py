"""Flat, JSON-ready descriptions of users' algorithms and problems, to tell when one has changed."""

import ast
import contextlib
import dis
import enum
import functools
import hashlib
import inspect
import numbers
import os
import sys
import textwrap
import types
from collections.abc import Mapping
from typing import Any

import numpy as np

# Attributes that do not decide a run's result, or that the study sets itself.
_IGNORED = {"callback", "display", "output", "verbose", "save_history", "elementwise_runner"}
_IGNORED_AT_TOP = {"seed", "termination"}
# Their code is identified by a version number.
_LIBRARIES = {"pymoo", "pymoo_mmode_aid", "numpy", "scipy", "moocore", "pandas", *sys.stdlib_module_names}
_CONSTANTS = (numbers.Number, str, tuple, np.ndarray, types.FunctionType)
_MAX_DEPTH = 30
_MAX_ENTRIES = 200
_MAX_LISTED = 12
_MAX_CHANGES_SHOWN = 4


def checksum(data: str | bytes) -> str:
    """Return a short hexadecimal digest."""
    return hashlib.sha256(data.encode(errors="replace") if isinstance(data, str) else data).hexdigest()[:12]


def describe(thing: object, root: str) -> dict[str, str]:
    """Return the class, attributes and user-written code of `thing`, as text by dotted path from `root`."""
    return _Description().of(root, thing)


def changes(stored: Mapping[str, Any], given: Mapping[str, Any]) -> str:
    """Return a phrase that names the differences between two descriptions, or "" if there are none."""
    # Between a name and an object, every other entry differs too.
    keys = ["source"] if stored.get("source") != given.get("source") else list({**stored, **given})
    found = [
        f"{key} was {stored.get(key, 'absent')} and is now {given.get(key, 'absent')}"
        for key in keys
        if stored.get(key) != given.get(key)
    ]
    if len(found) > _MAX_CHANGES_SHOWN:
        found[_MAX_CHANGES_SHOWN:] = [f"and {len(found) - _MAX_CHANGES_SHOWN} more"]
    return "; ".join(found)


def _is_users(thing: Any) -> bool:
    return (getattr(thing, "__module__", None) or "").partition(".")[0] not in _LIBRARIES


def _code_text(function: types.FunctionType) -> str:
    """Return the function's code without comments and layout, or its bytecode if it has no source."""
    with contextlib.suppress(OSError, SyntaxError):
        if function.__name__ != "<lambda>":  # a lambda's source is the whole line that it stands in
            return ast.unparse(ast.parse(textwrap.dedent(inspect.getsource(function))))
    return _bytecode(function.__code__)


def _bytecode(code: types.CodeType) -> str:
    constants = [
        _bytecode(c) if inspect.iscode(c) else sorted(map(repr, c)) if isinstance(c, frozenset) else c
        for c in code.co_consts
    ]
    return repr((code.co_code, code.co_names, constants))


def _array_text(array: np.ndarray) -> str:
    if array.size <= _MAX_LISTED:
        return "[" + ", ".join(f"{value:.12g}" for value in array.ravel().tolist()) + "]"
    # The last bits are dropped because they differ between machines.
    mantissa, exponent = np.frexp(array.astype(float))
    rounded = np.ldexp(mantissa.round(10), exponent) + 0.0
    return f"an array of shape {array.shape} with checksum {checksum(rounded.astype('<f8').tobytes())}"


def _outer_values(function: types.FunctionType) -> dict[str, Any]:
    """Return the constants and functions that `function` reads from outside itself.

    What it assigns to is a counter, and lists and the like are often logs or caches, so both are left out.
    """
    read, assigned = set(function.__code__.co_freevars), set()
    pending = [function.__code__]
    while pending:
        code = pending.pop()
        pending += filter(inspect.iscode, code.co_consts)
        for instruction in dis.get_instructions(code):
            if instruction.opname == "LOAD_GLOBAL":
                read.add(instruction.argval)
            elif instruction.opname in ("STORE_GLOBAL", "STORE_DEREF"):
                assigned.add(instruction.argval)
    values = dict(function.__globals__)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # an empty cell
            values[name] = cell.cell_contents
    return {
        name: values[name] for name in sorted(read - assigned) if isinstance(values.get(name), _CONSTANTS)
    }


class _Description:
    def __init__(self) -> None:
        self._seen: dict[int, Any] = {}  # holds the objects, or their ids could be used again

    def of(self, path: str, value: Any, depth: int = 0) -> dict[str, str]:
        if id(value) in self._seen or depth > _MAX_DEPTH:
            return {}
        text, parts = self._split(value, at_top=depth == 0)
        entries = {} if text is None else {path: text}
        if parts and not isinstance(value, tuple):  # whether equal tuples are one object is up to Python
            self._seen[id(value)] = value
        for name, part in parts.items():
            entries |= self.of(f"{path}.{name}", part, depth + 1)
        if depth and len(entries) > _MAX_ENTRIES:
            return {path: f"data with checksum {checksum(repr(sorted(entries.items())))}"}
        return entries

    def _split(self, value: Any, at_top: bool) -> tuple[str | None, dict[str, Any]]:
        """Return the text for `value` itself, and its parts by name."""
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float):
            return f"{value:.15g}", {}
        if value is None or isinstance(value, numbers.Number | str | range | enum.Enum | os.PathLike):
            return str(value), {}
        if isinstance(value, bytes):
            return f"bytes with checksum {checksum(value)}", {}
        if isinstance(value, set | frozenset):
            value = sorted(value, key=repr)
        if isinstance(value, list | tuple) and all(isinstance(item, int | float) for item in value):
            value = np.array(value, dtype=float)
        if isinstance(value, type | types.ModuleType | types.BuiltinFunctionType | np.ufunc):
            return value.__name__, {}
        if hasattr(type(value), "__array__"):
            array = np.asarray(value)
            if array.dtype.kind in "biuf":
                return _array_text(array), {}
            value = array.ravel().tolist()
        if isinstance(value, list | tuple):
            return None, {str(index): item for index, item in enumerate(value)}
        if isinstance(value, Mapping):
            return None, {str(key): item for key, item in value.items()}
        if isinstance(value, functools.partial):
            return None, {"func": value.func, "args": value.args, **value.keywords}
        if isinstance(value, types.MethodType):
            return None, {"func": value.__func__, "self": value.__self__}
        if isinstance(value, types.FunctionType):
            return self._function(value)
        return type(value).__name__, self._attributes(value, at_top)

    @staticmethod
    def _function(function: types.FunctionType) -> tuple[str, dict[str, Any]]:
        if not _is_users(function):
            return function.__name__, {}
        parts: dict[str, Any] = _outer_values(function) | {"defaults": function.__defaults__ or {}}
        return f"code with checksum {checksum(_code_text(function))}", parts

    @staticmethod
    def _attributes(thing: Any, at_top: bool) -> dict[str, Any]:
        kind = type(thing)
        if kind.__module__.partition(".")[0] in sys.stdlib_module_names and kind is not types.SimpleNamespace:
            return {}  # locks, files, loggers, pools
        parts = {
            name: member
            for parent in reversed(kind.__mro__)
            if _is_users(parent)
            for name, member in vars(parent).items()
            if not name.startswith("__") or name == "__call__"
            if isinstance(member, (*_CONSTANTS, staticmethod))
        }
        parts = {name: getattr(member, "__func__", member) for name, member in parts.items()}
        ignored = _IGNORED | _IGNORED_AT_TOP if at_top and hasattr(thing, "evaluator") else _IGNORED
        return parts | {
            name: value
            for name, value in getattr(thing, "__dict__", {}).items()
            if name not in ignored and "cache" not in name
            if not isinstance(getattr(kind, name, None), functools.cached_property)
        }
