"""Copies of users' objects, within this process and for another."""

import copy
import io
import pickle
from collections.abc import Iterable
from typing import Any, TypeVar

from pymoo.core.meta import Meta

from .._checks import require

_Thing = TypeVar("_Thing")


def copied(thing: _Thing) -> _Thing:
    """Return a deep copy."""
    memo: dict[int, Any] = {}
    twin = copy.deepcopy(thing, memo)
    _mend_wrappers(memo.values())
    return twin


def pack(thing: object) -> bytes:
    """Return bytes for `unpack`. Lambdas and classes from a script or notebook are sent by value."""
    return require("cloudpickle", "study").dumps(thing)


def unpack(data: bytes) -> Any:
    """Return the object that `pack` was given."""
    reader = pickle.Unpickler(io.BytesIO(data))
    thing = reader.load()
    _mend_wrappers(reader.memo.copy().values())
    return thing


def _mend_wrappers(copies: Iterable[Any]) -> None:
    """pymoo's wrappers share their attributes with an inner object, which any copy leaves without them."""
    for thing in copies:
        if isinstance(thing, Meta) and "__super__" in vars(thing):
            thing.__super__.__dict__ = vars(thing)
