"""Copies of users' objects, within this process and for another."""

import contextlib
import copy
import io
import pickle
from collections.abc import Iterable, Sequence
from multiprocessing.reduction import ForkingPickler
from typing import Any, TypeVar

import cloudpickle
from pymoo.core.meta import Meta

_Thing = TypeVar("_Thing")


def copied(thing: _Thing) -> _Thing:
    """Return a deep copy."""
    memo: dict[int, Any] = {}
    twin = copy.deepcopy(thing, memo)
    _mend_wrappers(memo.values())
    return twin


def pack(thing: object, shared: Sequence[Any] = ()) -> bytes:
    """Return bytes for `unpack`. Lambdas and classes from a script or notebook are sent by value.

    The receiver has its own version of each object in `shared`, so only their positions are sent.
    """
    if not shared:
        return cloudpickle.dumps(thing)
    writer = _Writer(file := io.BytesIO())
    writer.positions = {id(item): position for position, item in enumerate(shared)}
    writer.dump(thing)
    return file.getvalue()


def unpack(data: bytes, shared: Sequence[Any] = ()) -> Any:
    """Return the object that `pack` was given."""
    reader = _Reader(io.BytesIO(data))
    reader.shared = shared
    thing = reader.load()
    _mend_wrappers(reader.memo.copy().values())
    return thing


class _Writer(cloudpickle.Pickler):
    positions: dict[int, int]

    def persistent_id(self, item: Any) -> int | None:
        return self.positions.get(id(item))


class _Reader(pickle.Unpickler):
    shared: Sequence[Any]

    def persistent_load(self, position: int) -> Any:
        return self.shared[position]


class Parcel:
    """Takes an object to a new process: as it is through a fork, by name if that works, or else by value.

    By name comes first, because the object's functions then see the globals of their module in the worker,
    which an initializer may have set.
    """

    def __init__(self, thing: Any) -> None:
        self._thing = thing
        self._versions: list[bytes] = []

    def __getstate__(self) -> dict[str, Any]:
        versions = []
        with contextlib.suppress(Exception):
            versions.append(bytes(ForkingPickler.dumps(self._thing)))
        with contextlib.suppress(Exception) if versions else contextlib.nullcontext():
            versions.append(pack(self._thing))
        return {"_versions": versions}

    def open(self) -> Any:
        """Return the object."""
        for version in self._versions[:-1]:
            with contextlib.suppress(Exception):
                return unpack(version)
        return unpack(self._versions[-1]) if self._versions else self._thing


def _mend_wrappers(copies: Iterable[Any]) -> None:
    """pymoo's wrappers share their attributes with an inner object, which any copy leaves without them."""
    for thing in copies:
        if isinstance(thing, Meta) and "__super__" in vars(thing):
            thing.__super__.__dict__ = vars(thing)
