"""Problems by name."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pymoo.problems
from pymoo.core.problem import Problem

from .._checks import folded, suggestion
from . import _cec2019, _cmmf, _engineering, _hyl, _idmp, _mmf16, _mmmop
from ._map import MapProblem
from ._mpolygon import NUMBERED, MPolygon
from ._tours import Tours
from ._valleys import Valleys

_CEC2019_NAMES = [
    *(f"MMF{number}" for number in range(1, 16)),
    *("MMF1_z", "MMF1_e", "MMF14_a", "MMF15_a", "SYM_PART_simple", "SYM_PART_rotated", "Omni_test"),
]
_Suites = dict[str, dict[str, Callable[..., Problem]]]
_PAPER_SUITES: _Suites = {
    "cec2019": {name: getattr(_cec2019, name) for name in _CEC2019_NAMES},
    "map": {"MAP": MapProblem},
    "hyl": {f"HYL{number}": getattr(_hyl, f"HYL{number}") for number in range(1, 6)},
    "mpolygon": {f"MPolygon{number}": partial(MPolygon, *size) for number, size in enumerate(NUMBERED, 1)},
}
_HARDER_SUITES: _Suites = {
    "cmmf": {f"CMMF{number}": getattr(_cmmf, f"CMMF{number}") for number in range(1, 18)},
    "mmmop": {
        f"MMMOP{number}{letter}": partial(kind, letter)
        for number, kind in enumerate(_mmmop.KINDS, 1)
        for letter in kind.instances
    },
    "idmp_e": {
        f"IDMPM{n_obj}T{number}_e": partial(kind, number)
        for n_obj, kind in ((2, _idmp.IDMPM2), (3, _idmp.IDMPM3))
        for number in range(1, 5)
    },
    "cec2020": {f"MMF16_l{number}": partial(_mmf16.MMF16, number) for number in range(1, 4)},
    "engineering": {model.__name__: model for model in _engineering.MODELS},
}
_SUITES = _PAPER_SUITES | _HARDER_SUITES
SUITES = tuple(_SUITES)
_THE_SUITES = f"The suites are {', '.join(SUITES)}."
_PROBLEMS = {name: make for suite in _SUITES.values() for name, make in suite.items()} | {
    "MPolygon": MPolygon,
    "Tours": Tours,
    "Valleys": Valleys,
}
_SUITE_BY_FOLDED_NAME = {folded(name): suite for name, suite in _SUITES.items()}
_BY_FOLDED_NAME = {folded(name): make for name, make in _PROBLEMS.items()}


def get_problem(name: str, *args: Any, **kwargs: Any) -> Problem:
    """Return a new instance of a problem of this package or of pymoo.

    Parameters
    ----------
    name : str
        A name from `list_problems`, or "MPolygon", "Tours" or "Valleys" for those generators; letter case,
        ``-`` and ``_`` do not matter. Any other name is passed on to pymoo's ``get_problem``.
    *args, **kwargs
        Passed to the problem's constructor.

    Examples
    --------
    >>> get_problem("sym-part-simple")
    <SYM_PART_simple: 2 variables, 2 objectives>
    >>> get_problem("zdt1", n_var=5).n_var
    5
    """
    if not isinstance(name, str):
        raise TypeError(f"name must be a string such as 'MMF1', got {name!r}.")
    make = _BY_FOLDED_NAME.get(folded(name))
    if make is not None:
        try:
            return make(*args, **kwargs)
        except TypeError as error:  # Python's own message would name a private base class
            raise TypeError(f"Cannot build {name}: {str(error).rpartition('.__init__() ')[2]}") from None
    try:
        return pymoo.problems.get_problem(name, *args, **kwargs)
    except Exception as error:
        if "Problem not found" not in str(error):  # pymoo has no exception class for this
            raise
    raise ValueError(
        f"Unknown problem {name!r}.{suggestion(name, _PROBLEMS)} "
        f"The names in list_problems(suite) and those of pymoo's own problems are accepted. {_THE_SUITES}"
    )


def list_problems(suite: str | None = None) -> list[str]:
    """Return the names of the benchmark problems.

    Parameters
    ----------
    suite : str, optional
        List only this suite: "cec2019", "mpolygon", "hyl", "map", "cmmf", "mmmop", "idmp_e", "cec2020" or
        "engineering". The default is the 40 problems of the MMODE-AID paper: the first four suites.

    Examples
    --------
    >>> list_problems("hyl")
    ['HYL1', 'HYL2', 'HYL3', 'HYL4', 'HYL5']
    """
    if suite is None:
        return [name for names in _PAPER_SUITES.values() for name in names]
    if not isinstance(suite, str):
        raise TypeError(f"suite must be a string or None, got {suite!r}.")
    if folded(suite) not in _SUITE_BY_FOLDED_NAME:
        raise ValueError(f"Unknown suite {suite!r}.{suggestion(suite, _SUITES)} {_THE_SUITES}")
    return list(_SUITE_BY_FOLDED_NAME[folded(suite)])
