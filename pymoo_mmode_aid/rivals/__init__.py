"""Published multimodal algorithms, each as its authors' or PlatEMO's program behaves, quirks included.

Like the programs, they do not remove duplicates, and measure distances in the problem's own units. They
differ from the programs in these ways:

- The last batch is trimmed, so the budget is exact.
- Infeasible points rank behind feasible ones by violation, and failed evaluations last. Both stay out of
  ``res.X``.
- Fixed variables, constant objectives and sets of copies get finite scores.
- Schedules follow the termination's progress when it is not a budget of evaluations.

With ``aid=True``, AID uses raw distances, and equal values are ordered by the distance to the nearest
design.
"""

from ._cmmo import CMMO
from ._commea import CoMMEA
from ._dn_nsga2 import DNNSGA2
from ._hrea import HREA
from ._mmea_wi import MMEAWI
from ._ring_pso import MORingPSOSCD
from ._spdn import MMODESPDN

__all__ = ["CMMO", "DNNSGA2", "HREA", "MMEAWI", "MMODESPDN", "CoMMEA", "MORingPSOSCD"]
