"""Multimodal multi-objective optimisation for pymoo: every design that reaches a trade-off."""

from . import diversity, rivals
from ._version import __version__
from .algorithm import MMODEAID
from .evaluation import DurableEvaluator
from .explorer import explore
from .indicators import IGDF, IGDX, PSP, CoverRate
from .mating import RankAdaptiveMating
from .plus import MMODEAIDPlus
from .problems import MapProblem, MPolygon, get_problem, list_problems
from .subsets import alternatives, find_subsets, ranges, robustness, shortlist
from .survival import AIDSurvival

__all__ = [
    "IGDF",
    "IGDX",
    "MMODEAID",
    "PSP",
    "AIDSurvival",
    "CoverRate",
    "DurableEvaluator",
    "MMODEAIDPlus",
    "MPolygon",
    "MapProblem",
    "RankAdaptiveMating",
    "__version__",
    "alternatives",
    "diversity",
    "explore",
    "find_subsets",
    "get_problem",
    "list_problems",
    "ranges",
    "rivals",
    "robustness",
    "shortlist",
]
