"""Kinds of variable, and the design space that encodes, samples and measures designs."""

from ._kinds import LogReal, Ordered, Periodic
from ._space import DesignSpace as DesignSpace

__all__ = ["LogReal", "Ordered", "Periodic"]
