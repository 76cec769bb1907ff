"""The kinds of variable that pymoo lacks."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.variable import Choice, Real

from ._options import Options


class _Refinement(type):
    """Makes the instances of a kind exactly pymoo's `Real` or `Choice`, marked with `kind`.

    pymoo's `MixedVariableGA` looks its operators up by `type(variable)`, and fails on any subclass.
    """

    def __call__(cls, *args: Any, **kwargs: Any) -> Any:
        variable = super().__call__(*args, **kwargs)
        if not isinstance(cls.__base__, _Refinement):  # a user's subclass keeps its class
            variable.kind, variable.__class__ = variable.kind, cls.__base__
        return variable

    def __instancecheck__(cls, instance: Any) -> bool:
        if type(instance) is cls.__base__ and "kind" in vars(cls):
            return vars(instance).get("kind") == vars(cls)["kind"]
        return super().__instancecheck__(instance)


class Periodic(Real, metaclass=_Refinement):
    """An angle, phase or time of day: its two bounds are the same point.

    Parameters
    ----------
    bounds : (float, float)
        One full period, such as ``(-np.pi, np.pi)`` or ``(0, 360)``.

    Examples
    --------
    >>> Periodic(bounds=(0, 360)).bounds
    (0, 360)
    """

    kind = "periodic"

    def __init__(self, *, bounds: tuple[float, float], **kwargs: Any) -> None:
        low, high = _finite_pair("Periodic", bounds)
        if low == high:
            raise ValueError(f"The bounds of a Periodic must be one period apart, got {bounds!r}.")
        super().__init__(bounds=bounds, **kwargs)


class LogReal(Real, metaclass=_Refinement):
    """A positive real that spans decades: 1 is as far from 10 as 100 is from 1000.

    Parameters
    ----------
    bounds : (float, float)
        The least and the greatest value, both above 0. They are values, not their logarithms.
    """

    kind = "log"

    def __init__(self, *, bounds: tuple[float, float], **kwargs: Any) -> None:
        low, high = _finite_pair("LogReal", bounds)
        if low <= 0:
            raise ValueError(f"The bounds of a LogReal must be positive (above 0), got {bounds!r}.")
        super().__init__(bounds=bounds, **kwargs)
        self._sample = partial(_log_uniform, low, high)


class Ordered(Choice, metaclass=_Refinement):
    """One of a list of values whose order means something, such as the sizes in a catalogue.

    Parameters
    ----------
    options : sequence
        The values, of any type. Those next to each other in the list are neighbours.
    """

    kind = "ordered"

    def __init__(self, *, options: Iterable[Any], **kwargs: Any) -> None:
        if isinstance(options, set | frozenset):
            raise TypeError("The options of an Ordered need an order: give a list, not a set.")
        values = Options("An Ordered", options).values
        super().__init__(options=list(values), **kwargs)
        self._sample = partial(_pick, values)


def _finite_pair(kind: str, bounds: Any) -> tuple[float, float]:
    try:
        low, high = map(float, bounds)
    except (TypeError, ValueError):
        raise ValueError(f"The bounds of a {kind} must be two numbers, got {bounds!r}.") from None
    if not 0 <= high - low < np.inf:
        raise ValueError(f"The bounds of a {kind} must be finite, the lower one first, got {bounds!r}.")
    return low, high


def _log_uniform(low: float, high: float, n: int, random_state: np.random.Generator) -> np.ndarray:
    return np.exp(random_state.uniform(np.log(low), np.log(high), n)).clip(low, high)


def _pick(values: np.ndarray, n: int, random_state: np.random.Generator) -> np.ndarray:
    return values[random_state.integers(len(values), size=n)]
