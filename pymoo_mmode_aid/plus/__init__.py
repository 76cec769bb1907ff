"""MMODEAIDPlus, the recommended algorithm."""

from ._algorithm import MMODEAIDPlus
from .knowledge import Evidence as Evidence

__all__ = ["MMODEAIDPlus"]
