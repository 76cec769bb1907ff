"""Multimodal multi-objective optimisation for pymoo."""

from ._version import __version__

__all__ = ["__version__"]
