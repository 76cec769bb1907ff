"""MMODEAIDPlus, the recommended algorithm."""

from ._algorithm import MMODEAIDPlus

__all__ = ["MMODEAIDPlus"]
