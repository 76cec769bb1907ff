"""Pickling and copying an algorithm, with a format number that tells releases apart."""

import copy
import copyreg
from typing import Any

from pymoo.parallelization import JoblibParallelization

from .._version import __version__
from .old_formats import upgrade

# Raise it whenever an algorithm's state changes, and add a reader of the earlier one to `old_formats`.
FORMAT = 4


class Checkpointed:
    """Makes an algorithm pickle whole, and load from earlier releases."""

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        # The number comes before the state, which in a later format may name classes that we lack.
        return blank, (FORMAT, type(self)), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self).copy()
        if getattr(state["display"], "progress", None) is not None:  # a live bar cannot be pickled
            state["display"] = copy.copy(state["display"])
            state["display"].progress = None
        # pymoo's archives are arrays, and an array is pickled without its attributes.
        state["_archive_attributes"] = getattr(state["archive"], "__dict__", None)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        number = vars(self).pop("_format", 1)
        vars(self).update(state)
        if attributes := vars(self).pop("_archive_attributes", None):
            vars(state["archive"]).update(attributes)
        if number < FORMAT:
            upgrade(self, number)


def blank(number: int, cls: type) -> Any:
    """Return an algorithm without state, if its format is known. Checkpoints name this function."""
    if number > FORMAT:
        raise ValueError(
            f"This checkpoint has format {number}, from a newer pymoo_mmode_aid. Version {__version__} "
            f"reads formats up to {FORMAT}: upgrade the package to load it."
        )
    algorithm: Any = object.__new__(cls)
    algorithm._format = number
    return algorithm


def copy_for_history(algorithm: Any) -> Any:
    """Return a deep copy that shares the problem's runner, whose workers cannot be copied."""
    runner = getattr(algorithm.problem, "elementwise_runner", None)
    return copy.deepcopy(algorithm, {id(runner): runner})


def joblib_runner(n_jobs: int, options: dict[str, Any]) -> JoblibParallelization:
    """Return pymoo's joblib runner. Checkpoints name this function."""
    return JoblibParallelization(n_jobs, **options)


# That runner holds the joblib module, which would stop every checkpoint and copy of its problem.
copyreg.pickle(JoblibParallelization, lambda runner: (joblib_runner, (runner.n_jobs, runner.kwargs)))
