"""The base classes of the rivals."""

from typing import Any

from .._checks import check_flag
from .._core.base import ArrayAlgorithm
from ..variables import DesignSpace, describe_variables

_BEYOND_RIVALS = {
    "choice": "a Choice",
    "ordered": "Ordered",
    "periodic": "Periodic",
    "log": "a LogReal",
    "permutation": "a Permutation",
    "partition": "a Partition",
}


class Rival(ArrayAlgorithm):
    """An algorithm that, like the original programs, keeps copies and works on full matrices."""

    allow_copies = True
    max_pop_size = 3000  # one matrix over parents and children then takes about 300 MB

    def _check_space(self, space: DesignSpace) -> None:
        for entry in describe_variables(space, list):
            if beyond := "a When" if "when" in entry else _BEYOND_RIVALS.get(entry["kind"]):
                raise ValueError(
                    f"{type(self).__name__} searches only reals, which it rounds for integers and bits, but "
                    f"variable {entry['name']!r} is {beyond}. "
                    "Use MMODEAIDPlus or MMODEAID for mixed variables."
                )


class SwappableRival(Rival):
    """A rival whose diversity measure can be exchanged for AID."""

    def __init__(self, pop_size: int | None = None, *, aid: bool = False, **kwargs: Any) -> None:
        super().__init__(pop_size, **kwargs)
        self.aid = aid
        self._check_parameters()

    def _check_parameters(self) -> None:
        super()._check_parameters()
        self.aid = check_flag("aid", self.aid)
