"""MMODEAIDPlus, the recommended algorithm."""

from ._algorithm import MMODEAIDPlus
from ._evidence import Evidence as Evidence

__all__ = ["MMODEAIDPlus"]
