"""Loading the answers of `find_subsets` that earlier releases pickled."""

from dataclasses import fields, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from .designs import Designs
from .families import Families
from .geometry.grouping import SPARSE, from_geometry
from .reading import read_designs


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """Return the state of a `Subsets` with its `Families`. Its labels stay as they were."""
    kept = {name: value for name, value in state.items() if name == "_items" or not name.startswith("_")}
    if "_designs" in state:
        return kept | {"_families": _of_version_0_2(state)}
    return kept | {
        "complete": None,
        "completeness": "Whether other families exist is not known: version 0.1 recorded no evidence.",
        "_families": _of_version_0_1(state),
    }


def _of_version_0_1(state: dict[str, Any]) -> Families:
    res, labels = SimpleNamespace(X=state["X"], F=state["F"]), state["labels"]
    designs = read_designs(res, None, state["problem"], state["variable_names"], state["objective_names"])
    local = np.isin(labels, [item.label for item in state["_items"] if item.local])
    return replace(from_geometry(designs), designs=replace(designs, labels=labels, local=local), doubt="")


def _of_version_0_2(state: dict[str, Any]) -> Families:
    """Version 0.3 stored the same, and some more."""
    old, found = vars(state["_designs"]), state["_partition"]
    parts: dict[str, Any] = {field.name: old[field.name] for field in fields(Designs) if field.name in old}
    parts |= {
        "outputs": dict(state.get("_outputs") or old.get("outputs", ())),
        "rows": np.arange(len(found.labels)),
        "labels": found.labels,
        "others": state.get("_others"),
        "is_edited": state.get("_is_edited", False),
    }
    doubt = "" if found.countable else getattr(found, "doubt", SPARSE)
    return Families(Designs(**parts), found.values, found.weights, found.dominated, doubt=doubt)
