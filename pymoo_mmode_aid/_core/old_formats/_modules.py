"""Stand-ins for the modules that old pickles name, and that have moved or are gone."""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_PACKAGE = __name__.partition(".")[0]
_MOVED = {
    "_base": "_core.base",
    "_memory": "_core.memory",
    "_output": "_core.output",
    "_points": "_core.points",
    "_neighbours": "_numerics.neighbours",
    "_thinning": "_numerics.thinning",
    "evaluation._backlog": "evaluation._journal._backlog",
    "evaluation._schema": "evaluation._journal._schema",
    "families": "plus.knowledge",
    "subsets._alternatives": "_decide.alternatives",
    "subsets._designs": "_families.designs",
    "subsets._limits": "_decide.limits",
    "subsets._pool": "_families.pool",
    "subsets._robustness": "_decide.robustness",
    "subsets._selection": "_decide.question",
    "subsets._shortlist": "_decide.shortlist",
    "subsets._subsets": "_families.subsets",
    "surrogate": "plus.surrogate",
}
# The names in brackets were named tuples.
_GONE = {
    "_restoration": "Restoration",
    "_settings": "IntegerRepair",
    "plus._archive": "Archive",
    "plus._basins": "Basins HillValleyTest",
    "plus._breeding": "Breeders",
    "plus._challengers": "(Leads)",
    "plus._constants": "Recipe",
    "plus._descent": "Descent (Goal) (_Iterate)",
    "plus._elite": "Archive",
    "plus._evidence": "Sample",
    "plus._finding": "Finding _Rate _Search",
    "plus._funnel": "FunnelSearch",
    "plus._history": "History",
    "plus._jobs": "(Settled)",
    "plus._members": "Members (Standing)",
    "plus._neighbourhoods": "Neighbourhoods",
    "plus._objectives": "(Frame)",
    "plus._polishing": "Polishing",
    "plus._population": "SearchPopulation",
    "plus._ranking": "(Frame)",
    "plus._recent": "History",
    "plus._recipe": "Recipe",
    "plus._result": "Selection",
    "plus._scan": "LineScan",
    "plus._search": "Search",
    "plus._searches": "LocalSearches",
    "plus._spreading": "Spreading (_Seed)",
    "plus._step": "(Step)",
    "plus._survival": "(Standing)",
    "plus._tasks": "Answers (Outcome) TaskQueue _Request",
    "plus._terrain": "NoiseSurvey Terrain",
    "subsets._likeness": "Likeness",
    "subsets._partition": "Partition",
    "subsets._space": "Normaliser",
}


class Record:
    """Holds the attributes of an object whose class is gone."""

    _normal = None  # CMA-ES held this method of its search


class _Fields(tuple):
    """Holds the fields of a named tuple whose class is gone."""

    def __new__(cls, *fields: Any) -> "_Fields":
        return super().__new__(cls, fields)


class _OldModules:
    """An import hook, asked last, that supplies those modules."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        known = package == _PACKAGE and (module in _MOVED or module in _GONE)
        return ModuleSpec(name, self) if known else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        name, names = module.__name__.partition(".")[2], vars(module)
        if name in _MOVED:
            home = vars(importlib.import_module(f"{_PACKAGE}.{_MOVED[name]}"))
            names.update({key: value for key, value in home.items() if not key.startswith("__")})
        else:
            names.update({key.strip("()"): _Fields if "(" in key else Record for key in _GONE[name].split()})
        if name == "subsets._selection":
            names["Wish"] = names["Question"]
        if name == "plus._evidence":
            names["Evidence"] = importlib.import_module(f"{_PACKAGE}.plus").Evidence


sys.meta_path.append(_OldModules())
