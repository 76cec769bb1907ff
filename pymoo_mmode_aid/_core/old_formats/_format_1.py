"""Checkpoints of version 0.1."""

from typing import Any

from ..edits import ShownPopulation
from ..memory import AllRows
from ..points import Points
from ..settings import is_ours
from ._modules import Record

_CORE_STATE = ["_asked", "_told", "_seeds", "_waiting", "_warned", "_restoration", "_started", "_n_tells"]
_PLUS_STATE = ["_points", "_elite", "_recent", "_credit", "_spacing", "_standing", "_breeders", "_recipe"]


def upgrade(algorithm: Any) -> None:
    """Bring an algorithm that holds the state of version 0.1 up to date, in place."""
    state = vars(algorithm)
    ours = next(cls for cls in type(algorithm).__mro__ if is_ours(cls))
    for name, value in vars(ours()).items():
        state.setdefault(name, value)
    if algorithm.archive is not None and not vars(algorithm.archive):  # pickle dropped its settings
        vars(algorithm.archive).update(vars(type(algorithm.archive)()))
    if hasattr(algorithm, "_adopt"):
        state.setdefault("surrogate", False)
    if algorithm.problem is None:
        return
    if isinstance(algorithm.repair, Record):  # it rounded integers, as the design space now does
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
    algorithm._adopt(points, points[:0])
