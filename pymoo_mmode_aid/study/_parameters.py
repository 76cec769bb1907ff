"""An object's attributes as flat, JSON-ready text, so that a changed parameter can be named.

Code, and whatever it reads from elsewhere, is left to the checks of behaviour.
"""

import enum
import functools
import hashlib
import numbers
import os
import sys
import types
from collections.abc import Mapping
from typing import Any

import numpy as np

# Attributes that do not decide a run's result, or that the study sets itself.
_IGNORED = {"callback", "display", "output", "verbose", "save_history", "elementwise_runner", "evaluator"}
_IGNORED_AT_TOP = {"seed", "termination"}
# Release 0.1.0 stored digests of code and of private attributes, which cannot be made again.
_RETIRED = ("code with checksum", "data with checksum")
_MAX_DEPTH = 30
_MAX_ENTRIES = 200
_MAX_LISTED = 12
_MAX_CHANGES_SHOWN = 4


def checksum(data: str | bytes) -> str:
    """Return a short hexadecimal digest."""
    return hashlib.sha256(data.encode(errors="replace") if isinstance(data, str) else data).hexdigest()[:12]


def parameters(thing: object, root: str, *, private: bool = False) -> dict[str, str]:
    """Return the class and the attributes of `thing`, as text by dotted path from `root`."""
    seen: dict[int, Any] = {}  # holds the objects, or their ids could be used again

    def walk(path: str, value: Any, depth: int) -> dict[str, str]:
        if id(value) in seen or depth > _MAX_DEPTH:
            return {}
        text, parts = _split(value, private)
        if parts and not isinstance(value, tuple):  # whether equal tuples are one object is up to Python
            seen[id(value)] = value
        entries = {path: text}
        for name, part in parts.items():
            if depth or name not in _IGNORED_AT_TOP:
                entries |= walk(f"{path}.{name}", part, depth + 1)
        if depth and len(entries) > _MAX_ENTRIES:
            return {path: f"{text} with checksum {checksum(repr(sorted(entries.items())))}"}
        return entries

    return walk(root, thing, 0)


def changes(stored: Mapping[str, Any], given: Mapping[str, Any]) -> str:
    """Return a phrase that names the differences between two settings, or "" if there are none.

    What only one of them lists does not count, since attributes come and go between releases.
    """
    # Between a name and an object, every other entry differs too.
    keys = ["source"] if stored["source"] != given["source"] else [key for key in stored if key in given]
    found = [
        f"{key} was {stored[key]} and is now {given[key]}"
        for key in keys
        if stored[key] != given[key] and not str(stored[key]).startswith(_RETIRED)
    ]
    if len(found) > _MAX_CHANGES_SHOWN:
        found[_MAX_CHANGES_SHOWN:] = [f"and {len(found) - _MAX_CHANGES_SHOWN} more"]
    return "; ".join(found)


def _split(value: Any, private: bool) -> tuple[str, dict[str, Any]]:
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
    if callable(value) and hasattr(value, "__name__"):
        return str(value.__name__), {}
    if hasattr(type(value), "__array__"):
        array = np.asarray(value)
        if array.dtype.kind in "biuf":
            return _array_text(array), {}
        value = array.ravel().tolist()
    if isinstance(value, list | tuple):
        value = dict(enumerate(value))
    if isinstance(value, Mapping):
        return f"{len(value)} items", {str(key): item for key, item in value.items()}
    if isinstance(value, functools.partial):
        return "partial", {"func": value.func, "args": value.args, **value.keywords}
    return (value if isinstance(value, types.ModuleType) else type(value)).__name__, _attributes(
        value, private
    )


def _attributes(thing: Any, private: bool) -> dict[str, Any]:
    kind = type(thing)
    if kind.__module__.partition(".")[0] in sys.stdlib_module_names and kind is not types.SimpleNamespace:
        return {}  # modules, locks, files, loggers, pools
    return {
        name: value
        for name, value in getattr(thing, "__dict__", {}).items()
        if (private or not name.startswith("_")) and name not in _IGNORED and "cache" not in name
        if not isinstance(getattr(kind, name, None), functools.cached_property)
    }


def _array_text(array: np.ndarray) -> str:
    if array.size <= _MAX_LISTED:
        return "[" + ", ".join(f"{value:.12g}" for value in array.ravel().tolist()) + "]"
    # The last bits are dropped because they differ between machines.
    mantissa, exponent = np.frexp(array.astype(float))
    rounded = np.ldexp(mantissa.round(10), exponent) + 0.0
    return f"an array of shape {array.shape} with checksum {checksum(rounded.astype('<f8').tobytes())}"
