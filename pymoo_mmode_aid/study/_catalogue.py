"""The algorithms that can be asked for by name, and users' own objects as ``module:attribute``."""

import functools
import importlib
import os
import sys
from typing import Any

from pymoo.core.algorithm import Algorithm

from .._checks import suggestion

_RIVALS = {
    "DN-NSGA-II": "DNNSGA2",
    "MMEA-WI": "MMEAWI",
    "MO_Ring_PSO_SCD": "MORingPSOSCD",
    "CMMO": "CMMO",
    "HREA": "HREA",
}

# Name: where its constructor is, and its arguments beside pop_size.
_ALGORITHMS: dict[str, tuple[str, dict[str, Any]]] = {
    "MMODEAID": ("pymoo_mmode_aid.algorithm:MMODEAID", {}),
    "MMODEAIDPlus": ("pymoo_mmode_aid.plus:MMODEAIDPlus", {}),
    **{f"MMODEAID-v{i}": ("pymoo_mmode_aid.ablations:ablation", {"variant": f"v{i}"}) for i in range(1, 6)},
    **{name: (f"pymoo_mmode_aid.rivals:{cls}", {}) for name, cls in _RIVALS.items()},
    **{
        f"{name}-AID": (f"pymoo_mmode_aid.rivals:{_RIVALS[name]}", {"aid": True})
        for name in ("DN-NSGA-II", "MMEA-WI", "MO_Ring_PSO_SCD")
    },
    "NSGA2": ("pymoo.algorithms.moo.nsga2:NSGA2", {}),
    "OmniOptimizer": ("pymoo.algorithms.moo.omni:OmniOptimizer", {}),
}

PAPER_COMPARISON = ("MMODEAID", *_RIVALS)


def list_algorithms() -> list[str]:
    """Return the names by which a study and the command line know algorithms."""
    return list(_ALGORITHMS)


def folded(name: str) -> str:
    """Return `name` without what may vary in its spelling."""
    return name.strip().lower().replace("-", "").replace("_", "")


def algorithm_name(name: str) -> str:
    """Return the catalogue's spelling of `name`, which may differ in letter case, ``-`` and ``_``."""
    for known in _ALGORITHMS:
        if folded(known) == folded(name):
            return known
    hint = suggestion(name, _ALGORITHMS) or f" The names are {', '.join(_ALGORITHMS)}."
    raise ValueError(f"Unknown algorithm {name!r}.{hint}")


def build_algorithm(name: str, pop_size: int) -> Algorithm:
    """Return a new instance of the algorithm that the catalogue spells `name`."""
    location, keywords = _ALGORITHMS[name]
    module, attribute = location.split(":")
    return getattr(importlib.import_module(module), attribute)(pop_size=pop_size, **keywords)


def import_object(reference: str) -> Any:
    """Return the object named by ``module:attribute``; the module may be in the working directory."""
    module_name, _, attribute = reference.partition(":")
    module_name = module_name.removesuffix(".py")
    if not all(part.isidentifier() for part in f"{module_name}.{attribute}".split(".")):
        raise ValueError(f"{reference!r} must have the form module:attribute, such as my_file:MyProblem.")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        module = importlib.import_module(module_name)
    except Exception as error:
        raise ValueError(f"Cannot import {module_name!r}: {type(error).__name__}: {error}") from error
    try:
        return functools.reduce(getattr, attribute.split("."), module)
    except AttributeError:
        hint = suggestion(attribute, vars(module))
        raise ValueError(f"The module {module_name!r} has no {attribute!r}.{hint}") from None
