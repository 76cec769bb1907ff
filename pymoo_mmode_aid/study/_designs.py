"""Designs that a matrix of plain numbers cannot hold, or whose distance it would misstate.

A study keeps these as the codes of their `DesignSpace`, and stores what is needed to build it again.
"""

import math
import re
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Variable

from ..variables import DesignSpace, declare_variable, describe_variables, described_items

_PLAIN_KINDS = {"real", "integer", "binary"}


def coded_space(problem: Problem) -> DesignSpace | None:
    """Return the problem's space, or None if its designs are rows of reals, whole numbers or bits."""
    vtype = problem.vtype
    names_kinds = isinstance(vtype, Mapping | list | tuple | np.ndarray | Variable) or (
        isinstance(vtype, type) and issubclass(vtype, Variable)
    )
    if getattr(problem, "vars", None) is None and not names_kinds:
        return None  # such a problem need not have bounds
    space = DesignSpace.of(problem)
    return space if space.uses_dicts or not _PLAIN_KINDS.issuperset(space.kinds) else None


def n_columns(problem: Problem) -> int:
    """Return the length of a code, in which a permutation counts once for each of its items."""
    return int(problem.n_var) if (space := coded_space(problem)) is None else space.n_var


def coordinates(codes: np.ndarray, space: DesignSpace | None) -> np.ndarray:
    """Return the points between which designs are measured. Plain numbers keep their own units."""
    if space is None or (_PLAIN_KINDS.issuperset(space.kinds) and not space.has_conditions):
        return codes
    return space.embed(codes)


def space_settings(space: DesignSpace | None) -> dict[str, Any]:
    """Return the JSON-ready entries for `stored_space`."""
    if space is None:
        return {}
    variables = describe_variables(space, _plain)
    return {"designs": "dicts" if space.uses_dicts else "rows", "variables": variables}


def stored_space(settings: Mapping[str, Any]) -> DesignSpace | None:
    """Return the space that a problem's settings describe, if they do."""
    if "variables" not in settings:
        return None
    declared = {variable["name"]: declare_variable(variable) for variable in settings["variables"]}
    as_vars = declared if settings["designs"] == "dicts" else None
    n_var = sum(described_items(variable) or 1 for variable in settings["variables"])
    return DesignSpace.of(SimpleNamespace(n_var=n_var, xl=None, xu=None, vtype=declared, vars=as_vars))


def _plain(options: np.ndarray) -> list[Any]:
    """Return distinct JSON values: each option itself if it is one, or else its text."""
    values: dict[tuple[type, Any], Any] = {}
    for position, option in enumerate(options):
        value = option.item() if isinstance(option, np.generic) else option
        if not (
            type(value) in (str, int, bool, type(None)) or (type(value) is float and math.isfinite(value))
        ):
            value = sorted(value, key=repr) if isinstance(value, set | frozenset) else value
            value = re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))  # an address differs in each process
        if (type(value), value) in values:
            value = f"{value} (option {position})"
        values[type(value), value] = value
    return list(values.values())
