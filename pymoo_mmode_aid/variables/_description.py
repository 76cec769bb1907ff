"""A space's variables as JSON, for journals and studies, and their declaration made from that again."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from pymoo.core.variable import Binary, Choice, Integer, Real, Variable

from ._kinds import LogReal, Ordered, Partition, Periodic, Permutation, When
from ._space import DesignSpace

_BOUNDED = {"real": Real, "periodic": Periodic, "log": LogReal, "integer": Integer}
_LISTED = {"choice": Choice, "ordered": Ordered}


def describe_variables(space: DesignSpace, labels: Callable[[np.ndarray], list[Any]]) -> list[dict[str, Any]]:
    """Return an entry for each variable. `labels` turns its options into distinct JSON values."""
    entries: list[dict[str, Any]] = []
    for column in space._columns:
        entry: dict[str, Any] = {"name": str(column.key), "kind": column.kind}
        if column.options is not None:
            entry["options"] = labels(column.options.values)
        elif column.order is not None:
            entry["order"] = asdict(column.order)
        elif column.grouping is not None:
            entry["grouping"] = asdict(column.grouping)
        else:
            entry["bounds"] = [float(column.low), float(column.high)]
        entries.append(entry)
    for entry, needs in zip(entries, space._conditions.needs if space._conditions else (), strict=False):
        for parent, codes in needs:
            options = entries[parent].get("options")
            wanted = [options[code] if options else code for code in codes.astype(int).tolist()]
            entry.setdefault("when", []).append([entries[parent]["name"], wanted])
    return entries


def described_items(entry: Mapping[str, Any]) -> int:
    """Return the number of items of the order or grouping that an entry describes, or 0 for other kinds."""
    return int(entry.get("order", entry.get("grouping", {"n": 0}))["n"])


def declare_variable(entry: Mapping[str, Any]) -> Variable:
    """Return the variable that an entry of `describe_variables` stands for."""
    kind = entry["kind"]
    if kind in _LISTED:
        variable = _LISTED[kind](options=entry["options"])
    elif kind in _BOUNDED:
        variable = _BOUNDED[kind](bounds=tuple(entry["bounds"]))
    elif kind == "partition":
        variable = Partition(**entry["grouping"])
    else:
        variable = Binary() if kind == "binary" else Permutation(**entry["order"])
    for name, wanted in entry.get("when", ()):
        variable = When(variable, **{name: wanted})
    return variable
