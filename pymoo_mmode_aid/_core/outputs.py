"""Taking a design's outputs out of the model's hands, since it may write the next ones into the same array.

This module is sent to a runner's workers by value, because they may not have this package.
"""

import sys
from collections.abc import Callable
from typing import Any

import cloudpickle
import numpy as np


class CopyingFunction:
    """Evaluates one design as pymoo's `function` does, and returns copies of the outputs."""

    def __init__(self, function: Callable[[Any], dict[str, Any]]) -> None:
        self.function = function

    def __call__(self, x: Any) -> dict[str, Any]:
        return {key: copied(value) for key, value in self.function(x).items()}

    def __getattr__(self, name: str) -> Any:
        """A runner may read the function's `problem`."""
        if name == "function":  # while it is unpickled
            raise AttributeError(name)
        return getattr(self.function, name)


def copied(value: Any) -> Any:
    """Return a copy of arrays and containers. Any other object, which may be large, stays itself."""
    if isinstance(value, np.ndarray):
        twin = value.copy()
        if value.dtype == object:
            for place in np.ndindex(value.shape):
                twin[place] = copied(value[place])
        return twin
    if type(value) in (list, tuple):
        return type(value)(map(copied, value))
    if type(value) is dict:
        return {key: copied(item) for key, item in value.items()}
    is_array = hasattr(value, "__array__") and not isinstance(value, np.generic)  # of another library
    return np.array(value) if is_array else value


cloudpickle.register_pickle_by_value(sys.modules[__name__])
