"""The authors' demo of MMODE_SPDN: the algorithm, and one module for each of its sources of children."""

from ._algorithm import MMODESPDN

__all__ = ["MMODESPDN"]
