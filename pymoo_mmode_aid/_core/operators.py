"""The declaration by which an operator lets `MMODEAID` bypass pymoo's individuals."""

from typing import Any, ClassVar


class ArrayOperator:
    """A survival or mating whose work is all done by a method on arrays, which is much faster to call.

    A class declares that with ``class Mine(AIDSurvival, on_arrays=True)``. The declaration is not
    inherited, so a subclass that overrides `do` or `_do` is called through them.
    """

    _on_arrays: ClassVar[bool] = False

    def __init_subclass__(cls, on_arrays: bool = False, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls._on_arrays = on_arrays

    @property
    def works_on_arrays(self) -> bool:
        """Whether the method on arrays does all that `do` would."""
        return self._on_arrays
