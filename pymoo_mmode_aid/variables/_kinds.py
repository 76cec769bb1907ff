"""The kinds of variable that pymoo lacks."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.variable import Choice, Real, Variable

from .._checks import check_flag, check_integer
from ._groupings import Grouping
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


class Permutation(Variable):
    """An order of ``range(n)``, such as a route or a schedule. The model gets it as an array of ints.

    Parameters
    ----------
    n : int
        The number of items.
    cyclic : bool
        Whether rotations are the same design, as on a round trip. The order then starts with 0.
    reversible : bool
        Whether an order read backwards is the same design. Of the two, the model gets the one that starts
        with the smaller item, or goes on from 0 to the smaller item if it is cyclic.

    Notes
    -----
    The squared distance between two orders is the sum of the items' squared shifts, over that of a
    reversal. If they are cyclic or reversible, it is the share of one's links that the other lacks. Beyond
    45 items, or 32 with directed links, that is approximate to about 3 %. For the default population and
    budget, an order counts as `n` variables. A starting value may be any of its equal forms, also as text
    such as "0 2 1".

    An array problem that is run with pymoo's ``PermutationRandomSampling``, ``OrderCrossover`` or
    ``EdgeRecombinationCrossover`` is searched as a plain ``Permutation(n_var)``. A study or a journal then
    takes its columns for numbers, so it is better to declare ``vtype``.

    Examples
    --------
    >>> Permutation(9, cyclic=True, reversible=True)
    Permutation(9, cyclic=True, reversible=True)
    """

    vtype = int

    def __init__(self, n: int, cyclic: bool = False, reversible: bool = False) -> None:
        super().__init__()
        self.n = check_integer("The n of a Permutation", n, 1)
        self.cyclic, self.reversible = check_flag("cyclic", cyclic), check_flag("reversible", reversible)

    def __repr__(self) -> str:
        return f"Permutation({self.n}, cyclic={self.cyclic}, reversible={self.reversible})"

    def _sample(self, n: int, random_state: Any = None) -> np.ndarray:
        return random_state.permuted(np.tile(np.arange(self.n), (n, 1)), axis=1)


class Partition(Variable):
    """`n` items in at most `groups` interchangeable groups, such as orders in equal furnaces.

    The model gets an array with the number of each item's group. Groups are numbered from 0 in the order of
    their first items, so each grouping has one form, and is evaluated and returned only once.

    Parameters
    ----------
    n : int
        The number of items.
    groups : int
        The most groups. A design may use fewer.

    Examples
    --------
    >>> Partition(12, 4)
    Partition(12, groups=4)
    """

    vtype = int

    def __init__(self, n: int, groups: int) -> None:
        super().__init__()
        self.n = check_integer("The n of a Partition", n, 1)
        self.groups = check_integer("The groups of a Partition", groups, 1)

    def __repr__(self) -> str:
        return f"Partition({self.n}, groups={self.groups})"

    def _sample(self, n: int, random_state: Any = None) -> np.ndarray:
        return Grouping(self.n, self.groups).canonical(random_state.integers(self.groups, size=(n, self.n)))


class When(Variable):
    """A variable that exists only for some options of others. Elsewhere it is idle, and its value is None.

    Parameters
    ----------
    variable : Variable
        Of any kind.
    **conditions
        The name of a `Choice`, `Ordered`, `Binary` or `Integer`, with the value that it must have, or a
        list of such values. All conditions must hold, and one on an idle variable does not.

    Examples
    --------
    >>> variables = {
    ...     "cooling": Choice(options=["none", "fan", "water"]),
    ...     "pitch": When(Real(bounds=(0, 1)), cooling="fan"),
    ...     "power": When(Real(bounds=(5, 50)), cooling=["fan", "water"]),
    ... }
    """

    def __init__(self, /, variable: Variable, **conditions: Any) -> None:
        if not isinstance(variable, Variable):
            raise TypeError(f"When needs a variable, such as Real(bounds=(0, 1)), got {variable!r}.")
        if not conditions:
            raise ValueError("When needs a condition, as in When(Real(bounds=(0, 1)), cooling='fan').")
        super().__init__()
        self.variable = variable
        self.conditions = {
            name: list(wanted) if isinstance(wanted, Iterator) else wanted
            for name, wanted in conditions.items()
        }

    def _sample(self, n: int, random_state: Any = None) -> np.ndarray:
        return self.variable._sample(n, random_state=random_state)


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
