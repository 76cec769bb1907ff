"""Multimodal benchmark problems: the published suites, engineering models, irregular valleys and tours.

The reference sets are sampled as their authors' are, flaws included, except as listed here.

- CEC 2019: Four points of MMF2, MMF3 and MMF6 are not optimal, and 75 local points of MMF13 are out of
  bounds. The stated optima of the six problems with a local set are slightly off, so converging further can
  raise IGDX. CEC 2020's MMF10_l to MMF15_a_l are these functions, scored with ``include_local=True``.
- MPolygon3, MPolygon4 and HYL3: Grid points that lie exactly on a polygon's edge are all kept. The original
  samplers leave that to rounding.
- CMMF: There are two variables, where the source takes any number. Reference points keep a tiny margin from
  the constraints; a few of the source's, in 1, 2, 3, 13 and 16, are infeasible. A tenth of CMMF15's set is
  dominated by less than 0.001, as in the source.
- MMMOP2: The reference has rows at position 0, far from the rest. A result without a design there loses
  much of its IGDX and cover rate.
- MMMOP3 to 6: Reference points on a jump of the objectives are moved onto their own side of it. In 3 to 5
  and 6B some subsets touch, so fewer families than ``n_subsets`` may be counted. MMMOP3B has d = 2, as in
  the paper and the reference; the authors' code has 1.
- MMMOP6: The objectives are multiplied by 1 + g, as the authors' are; PlatEMO adds g. 6B has four
  variables, as in their code; their table says three. In 6C and 6D, a quarter of their reference is not
  optimal, because the root (-2.805, 3.131) was entered as (3, 3.131). That is corrected here.
- IDMP_e: The four problems with four objectives are left out, as they have no references. The front of
  IDMPM3T4_e is the image of its set; the source's holds the global tier four times.
- MMF16: The setting is that of the published comparisons, not the competition's 200 members and 10,000
  evaluations per subset. The reference is our own: a 25 × 25 grid at each peak of the sine, which is
  slightly off the local optima.
"""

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
