"""MMODEAIDPlus, the recommended algorithm."""

from ..families import Evidence as Evidence
from ._algorithm import MMODEAIDPlus

__all__ = ["MMODEAIDPlus"]
