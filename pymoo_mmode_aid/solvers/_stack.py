"""Doing the arithmetic of many searches at once, since NumPy spends its time on calls, not on numbers."""

from collections.abc import Callable, Generator, Hashable
from typing import Any

import numpy as np

# It takes arrays that have a row for each search, and returns others like them.
Kernel = Callable[..., tuple[np.ndarray, ...]]

NO_POINTS = np.empty((0, 0))


class Stack:
    """Collects the calls of a kernel until one of their results is needed, and then makes them as one.

    A search that calls it asks for `NO_POINTS`. Its driver answers that only after it has brought all the
    other searches their results, so that their calls are collected too.
    """

    def __init__(self) -> None:
        self._calls: dict[tuple[Kernel, Hashable], list[list[Any]]] = {}

    def call(self, kernel: Kernel, shapes: Hashable, arrays: tuple) -> Generator[np.ndarray, Any, tuple]:
        """Return the kernel's results for one row. Calls with equal `shapes` can be stacked."""
        call: list[Any] = [arrays, None]
        self._calls.setdefault((kernel, shapes), []).append(call)
        yield NO_POINTS
        if call[1] is None:
            calls = self._calls.pop((kernel, shapes))
            results = kernel(*map(np.array, zip(*(given for given, _ in calls), strict=True)))
            for waiting, result in zip(calls, zip(*results, strict=True), strict=True):
                waiting[1] = result
        return call[1]


def alone(kernel: Kernel, *arrays: Any) -> tuple:
    """Return a kernel's results for one row."""
    return tuple(result[0] for result in kernel(*(np.asarray(array)[None] for array in arrays)))
