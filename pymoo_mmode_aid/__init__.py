"""Multimodal multi-objective optimisation for pymoo: every design that reaches a trade-off."""

from . import diversity
from ._version import __version__
from .algorithm import MMODEAID
from .indicators import IGDF, IGDX, PSP, CoverRate
from .mating import RankAdaptiveMating
from .problems import MapProblem, MPolygon, get_problem, list_problems
from .survival import AIDSurvival

__all__ = [
    "IGDF",
    "IGDX",
    "MMODEAID",
    "PSP",
    "AIDSurvival",
    "CoverRate",
    "MPolygon",
    "MapProblem",
    "RankAdaptiveMating",
    "__version__",
    "diversity",
    "get_problem",
    "list_problems",
]
