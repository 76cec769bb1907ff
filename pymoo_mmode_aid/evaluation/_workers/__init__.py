"""Where evaluations are made, and how their crashes, time-outs and outages are kept from spreading."""

from ._backends import Backend
from ._choice import backend_for
from ._copies import copied, pack, unpack
from ._dask import end_with_client
from ._guard import OwnPrograms
from ._outages import Watch
from ._pools import size_of
from ._process import Crash, child_of_thread, end_children
from ._request import ANY_WORKER, Request

__all__ = [
    "ANY_WORKER",
    "Backend",
    "Crash",
    "OwnPrograms",
    "Request",
    "Watch",
    "backend_for",
    "child_of_thread",
    "copied",
    "end_children",
    "end_with_client",
    "pack",
    "size_of",
    "unpack",
]
