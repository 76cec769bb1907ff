"""Checkpoints of version 0.1: the modules that they name, and the upgrade of their state."""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from .edits import ShownPopulation
from .memory import AllRows
from .points import TAG, Points
from .settings import is_ours

_PACKAGE = __name__.partition(".")[0]
_MOVED = {
    "_base": "_core.base",
    "_memory": "_core.memory",
    "_output": "_core.output",
    "_points": "_core.points",
    "_neighbours": "_numerics.neighbours",
    "_thinning": "_numerics.thinning",
}
_GONE = {
    "_restoration": ["Restoration"],
    "_settings": ["IntegerRepair"],
    "plus._archive": ["Archive"],
    "plus._breeding": ["Breeders"],
    "plus._history": ["History"],
    "plus._ranking": ["Frame"],
    "plus._recipe": ["Recipe"],
    "plus._survival": ["Standing"],
}
_NAMED_TUPLES = {"Frame", "Standing"}
_CORE_STATE = ["_asked", "_told", "_seeds", "_waiting", "_warned", "_restoration", "_started", "_n_tells"]
_PLUS_STATE = ["_points", "_elite", "_recent", "_credit", "_spacing", "_standing", "_breeders", "_recipe"]


class _Record:
    """Holds the attributes of an object whose class is gone."""


class _Fields(tuple):
    """Holds the fields of a named tuple whose class is gone."""

    def __new__(cls, *fields: Any) -> "_Fields":
        return super().__new__(cls, fields)


class _OldModules:
    """An import hook, asked last, that supplies the modules of version 0.1 that no longer exist."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        known = package == _PACKAGE and (module in _MOVED or module in _GONE)
        return ModuleSpec(name, self) if known else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__.partition(".")[2]
        if name in _MOVED:
            home = vars(importlib.import_module(f"{_PACKAGE}.{_MOVED[name]}"))
            vars(module).update({key: value for key, value in home.items() if not key.startswith("__")})
        else:
            vars(module).update({key: _Fields if key in _NAMED_TUPLES else _Record for key in _GONE[name]})


sys.meta_path.append(_OldModules())


def upgrade(algorithm: Any) -> None:
    """Bring an algorithm that holds the state of version 0.1 up to date, in place."""
    state = vars(algorithm)
    ours = next(cls for cls in type(algorithm).__mro__ if is_ours(cls))
    for name, value in vars(ours()).items():
        state.setdefault(name, value)
    if algorithm.archive is not None and not vars(algorithm.archive):  # pickle dropped its settings
        vars(algorithm.archive).update(vars(type(algorithm.archive)()))
    if algorithm.problem is None:
        return
    if isinstance(algorithm.repair, _Record):  # it rounded integers, as the design space now does
        algorithm.repair = None
        algorithm._defaulted.pop("repair", None)

    old = {name: state.pop(name) for name in [*_CORE_STATE, "n_told", "_opt_is_final"]}
    plus = {name: state.pop(name, None) for name in _PLUS_STATE} if "_elite" in state else None
    _set_up_again(algorithm, ours)
    _restore_core(algorithm, old)
    members = algorithm._members() if plus is None else plus["_points"]
    if plus is not None:
        _restart_plus(algorithm, plus)
    if algorithm.start_time is not None:  # `pop` and `opt` stay as they were stored until the next generation
        algorithm._shown, algorithm.pop = ShownPopulation(members, algorithm.space), members.pop.copy()


def _set_up_again(algorithm: Any, ours: Any) -> None:
    algorithm._read_problem(algorithm.problem)
    sampling, algorithm.sampling = algorithm.sampling, None  # its points are in the old state
    ours._setup(algorithm, algorithm.problem)
    algorithm.sampling = sampling


def _restore_core(algorithm: Any, old: dict[str, Any]) -> None:
    for name in ("n_told", "_n_tells", "_started", "_opt_is_final"):
        setattr(algorithm, name, old[name])
    ledger = algorithm._ledger
    ledger.told, ledger.warned = old["_told"], {"failure"} if old["_warned"] else set()
    if isinstance(ledger.asked, AllRows):
        ledger.asked.include(old["_asked"])
    else:
        ledger.asked = old["_asked"]
    algorithm._beginning.queue, algorithm._beginning.waiting = old["_seeds"], old["_waiting"]
    if algorithm._restoration is not None and old["_restoration"] is not None:
        for name in ("_X", "_values", "_CV", "_n_fresh"):
            setattr(algorithm._restoration, name, getattr(old["_restoration"], name))


def _restart_plus(algorithm: Any, plus: dict[str, Any]) -> None:
    """Start today's search from the population and the archive of the earlier, different one."""
    if algorithm.display is None:  # an entry of the history, which is only for looking at
        algorithm._started, algorithm._beginning.waiting = False, plus["_points"]
        return
    points = Points.join([plus["_points"], *plus["_elite"].batches]).distinct()
    for member in points.pop:
        member.data.pop(TAG, None)
    algorithm._restart(points)
