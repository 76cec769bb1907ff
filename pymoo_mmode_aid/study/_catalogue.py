"""The algorithms that can be asked for by name, and users' own objects as ``module:attribute``."""

import functools
import importlib
import os
import sys
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from .._checks import folded, suggestion

_RIVALS = {
    "DN-NSGA-II": "DNNSGA2",
    "MMEA-WI": "MMEAWI",
    "MO_Ring_PSO_SCD": "MORingPSOSCD",
    "CMMO": "CMMO",
    "HREA": "HREA",
    "CoMMEA": "CoMMEA",
}

# Name: where its constructor is, and its arguments beside pop_size.
_ALGORITHMS: dict[str, tuple[str, dict[str, Any]]] = {
    "MMODEAID": ("pymoo_mmode_aid.algorithm:MMODEAID", {}),
    "MMODEAID-population": ("pymoo_mmode_aid.algorithm:MMODEAID", {"keep_dominated": True}),
    "MMODEAIDPlus": ("pymoo_mmode_aid.plus:MMODEAIDPlus", {}),
    **{f"MMODEAID-v{i}": ("pymoo_mmode_aid.ablations:ablation", {"variant": f"v{i}"}) for i in range(1, 6)},
    **{name: (f"pymoo_mmode_aid.rivals:{cls}", {}) for name, cls in _RIVALS.items()},
    "MMODE_SPDN-demo": ("pymoo_mmode_aid.rivals:MMODESPDN", {"trim": True}),
    **{
        f"{name}-AID": (f"pymoo_mmode_aid.rivals:{_RIVALS[name]}", {"aid": True})
        for name in ("DN-NSGA-II", "MMEA-WI", "MO_Ring_PSO_SCD")
    },
    "NSGA2": ("pymoo.algorithms.moo.nsga2:NSGA2", {}),
    "OmniOptimizer": ("pymoo.algorithms.moo.omni:OmniOptimizer", {}),
}

_ALIASES = {"mmodespdn": "MMODE_SPDN-demo"}
_GROUPS = {
    "all": tuple(_ALGORITHMS),
    # The paper scores whole final populations. Its two other rivals have no public program.
    "paper": ("MMODEAID-population", "DN-NSGA-II", "MMEA-WI", "MO_Ring_PSO_SCD", "CMMO", "MMODE_SPDN-demo"),
}

DEFAULT_ALGORITHMS = ("MMODEAID", "DN-NSGA-II", "MMEA-WI", "MO_Ring_PSO_SCD", "CMMO", "HREA")


def list_algorithms() -> list[str]:
    """Return the names by which a study and the command line know algorithms."""
    return list(_ALGORITHMS)


def algorithm_names(name: str) -> tuple[str, ...]:
    """Return the catalogue's names for an algorithm or a group. Letter case, ``-`` and ``_`` may differ."""
    key = folded(name)
    if key in _GROUPS:
        return _GROUPS[key]
    if found := ({folded(known): known for known in _ALGORITHMS} | _ALIASES).get(key):
        return (found,)
    hint = suggestion(name, [*_ALGORITHMS, *_GROUPS]) or f" The names are {', '.join(_ALGORITHMS)}."
    raise ValueError(f"Unknown algorithm {name!r}.{hint}")


def build_algorithm(name: str, pop_size: int, problem: Problem | None = None) -> Algorithm:
    """Return a new instance of the algorithm that the catalogue spells `name`."""
    location, keywords = _ALGORITHMS[name]
    if name == "NSGA2" and getattr(problem, "vars", None) is not None:
        keywords = _mixed_operators()
    module, attribute = location.split(":")
    return getattr(importlib.import_module(module), attribute)(pop_size=pop_size, **keywords)


def _mixed_operators() -> dict[str, Any]:
    """Return the operators with which pymoo's manual runs NSGA-II on mixed variables."""
    from pymoo.core import mixed

    return {
        "sampling": mixed.MixedVariableSampling(),
        "mating": mixed.MixedVariableMating(eliminate_duplicates=mixed.MixedVariableDuplicateElimination()),
        "eliminate_duplicates": mixed.MixedVariableDuplicateElimination(),
    }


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
