"""Variables that exist only for some options of others."""

import math
import numbers
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from .._checks import suggestion
from ._columns import Column

# Designs are not counted beyond this.
MAX_SIZE = 2**1000


class Conditions:
    """When each of `columns` is active.

    Attributes
    ----------
    needs : list
        For each variable, pairs of another one's number and the codes that it must have.
    sequence : list of int
        The variables, each after those that it depends on.
    """

    def __init__(self, columns: Sequence[Column]) -> None:
        numbers = {str(column.key): v for v, column in enumerate(columns)}
        self.needs: list[list[tuple[int, np.ndarray]]] = [[] for _ in columns]
        for column, needs in zip(columns, self.needs, strict=True):
            for name, wanted in column.conditions:
                subject = f"Variable {column.key!r} has a condition on {name!r}"
                if name not in numbers:
                    raise ValueError(f"{subject}, which is no variable.{suggestion(name, numbers)}")
                needs.append((numbers[name], _codes(subject, columns[numbers[name]], wanted)))
        sorter = TopologicalSorter({v: [parent for parent, _ in needs] for v, needs in enumerate(self.needs)})
        try:
            sorter.prepare()
        except CycleError as error:
            circle = " depends on ".join(repr(columns[v].key) for v in reversed(error.args[1]))
            raise ValueError(f"The conditions run in a circle: {circle}.") from None
        self.sequence: list[int] = []
        ready: list[int] = []
        while sorter.is_active():  # depth first, which leaves `size` few open branches to track
            ready += reversed(sorter.get_ready())
            self.sequence.append(ready.pop())
            sorter.done(self.sequence[-1])

    def active(self, codes: np.ndarray) -> np.ndarray:
        """Return which variables are active, given one code for each in the last axis."""
        active = np.ones(codes.shape, dtype=bool)
        for v in self.sequence:
            active[..., v] = self.holds(v, codes, active)
        return active

    def holds(self, v: int, codes: np.ndarray, active: np.ndarray) -> np.ndarray:
        """Return where variable `v` is active. Only the entries of those it depends on are read."""
        holds = np.ones(codes.shape[:-1], dtype=bool)
        for parent, wanted in self.needs[v]:
            holds &= active[..., parent] & np.isin(np.rint(codes[..., parent]), wanted)
        return holds

    def size(self, sizes: Sequence[float]) -> float:
        """Return the number of designs, given the number of values of each variable."""
        counts: dict[frozenset[int], float] = {frozenset(): 1}  # by the variables to come that are idle
        dependents: list[list[tuple[int, set[float]]]] = [[] for _ in sizes]
        for v, needs in enumerate(self.needs):
            for parent, wanted in needs:
                dependents[parent].append((v, set(wanted.tolist())))
        for v in self.sequence:
            everyone = frozenset(child for child, _ in dependents[v])
            named = set().union(*(wanted for _, wanted in dependents[v]))
            outcomes: dict[frozenset[int], float] = dict(
                Counter(frozenset(c for c, wanted in dependents[v] if code not in wanted) for code in named)
            )
            if sizes[v] > len(named):
                outcomes[everyone] = outcomes.get(everyone, 0) + sizes[v] - len(named)
            before, counts = counts, {}
            for idle, count in before.items():
                for more, n in ({everyone: 1} if v in idle else outcomes).items():
                    key = (idle | more) - {v}
                    counts[key] = counts.get(key, 0) + count * n
                    if counts[key] > MAX_SIZE:
                        return math.inf
        return sum(counts.values())


def _codes(subject: str, parent: Column, wanted: Any) -> np.ndarray:
    """Return the codes of the one option, or the several, that a condition names."""
    if parent.kind not in ("choice", "ordered", "integer", "binary"):
        kind = f"a {parent.kind}" if parent.arrangement else "a real"
        raise ValueError(
            f"{subject}, which is {kind}. A condition needs a Choice, Ordered, Binary or Integer."
        )
    several = isinstance(wanted, Iterable) and not isinstance(wanted, str | bytes | Mapping)
    if parent.options is not None and parent.options.holds(wanted):  # an option may be a tuple or a list
        several = False
    values = list(wanted) if several else [wanted]
    if not values:
        raise ValueError(f"{subject} that lists no option.")
    if parent.options is not None:
        try:
            return np.unique(parent.options.positions(values)).astype(float)
        except ValueError as error:
            raise ValueError(f"{subject} that cannot hold. {error}") from None
    for value in values:
        if (
            not (isinstance(value, numbers.Real | np.bool_) and parent.low <= float(value) <= parent.high)
            or value % 1
        ):
            known = (
                "False or True" if parent.kind == "binary" else f"whole, from {parent.low} to {parent.high}"
            )
            raise ValueError(f"{subject} that cannot hold: its values are {known}, not {value!r}.")
    return np.unique(np.array(values, dtype=float))
