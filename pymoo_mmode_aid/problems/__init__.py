"""Multimodal benchmark problems: the published suites, engineering models, irregular valleys and tours."""

from ._base import BenchmarkProblem
from ._cec2019 import (
    MMF1,
    MMF2,
    MMF3,
    MMF4,
    MMF5,
    MMF6,
    MMF7,
    MMF8,
    MMF9,
    MMF10,
    MMF11,
    MMF12,
    MMF13,
    MMF14,
    MMF15,
    MMF1_e,
    MMF1_z,
    MMF14_a,
    MMF15_a,
    Omni_test,
    SYM_PART_rotated,
    SYM_PART_simple,
)
from ._hyl import HYL1, HYL2, HYL3, HYL4, HYL5
from ._map import MapProblem
from ._mpolygon import MPolygon
from ._registry import SUITES, get_problem, list_problems
from ._tours import Tours
from ._valleys import Valleys

__all__ = [
    "HYL1",
    "HYL2",
    "HYL3",
    "HYL4",
    "HYL5",
    "MMF1",
    "MMF2",
    "MMF3",
    "MMF4",
    "MMF5",
    "MMF6",
    "MMF7",
    "MMF8",
    "MMF9",
    "MMF10",
    "MMF11",
    "MMF12",
    "MMF13",
    "MMF14",
    "MMF15",
    "SUITES",
    "BenchmarkProblem",
    "MMF1_e",
    "MMF1_z",
    "MMF14_a",
    "MMF15_a",
    "MPolygon",
    "MapProblem",
    "Omni_test",
    "SYM_PART_rotated",
    "SYM_PART_simple",
    "Tours",
    "Valleys",
    "get_problem",
    "list_problems",
]
