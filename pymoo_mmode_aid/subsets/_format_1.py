"""Loading an answer of `find_subsets` that version 0.1 pickled."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from ._input import read_designs
from ._partition import partition


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """Return the state with the fields that it lacks. Its families and labels stay as they were."""
    items, labels = state["_items"], state["labels"]
    designs = replace(
        read_designs(SimpleNamespace(X=state["X"], F=state["F"]), None, state["problem"]),
        variable_names=state["variable_names"],
        objective_names=state["objective_names"],
        local=np.isin(labels, [item.label for item in items if item.local]),
    )
    groups = [item.rows[np.unique(item.X, axis=0, return_index=True)[1]] for item in items]
    found = replace(partition(designs), labels=labels, groups=groups, countable=True)
    return state | {
        "complete": None,
        "completeness": "Whether other families exist is not known: version 0.1 recorded no evidence.",
        "_designs": replace(designs, space=found.space),
        "_partition": found,
    }
