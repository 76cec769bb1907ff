"""Published multimodal algorithms, each as its authors' or PlatEMO's program behaves, quirks included."""

from ._cmmo import CMMO
from ._commea import CoMMEA
from ._dn_nsga2 import DNNSGA2
from ._hrea import HREA
from ._mmea_wi import MMEAWI
from ._ring_pso import MORingPSOSCD
from ._spdn import MMODESPDN

__all__ = ["CMMO", "DNNSGA2", "HREA", "MMEAWI", "MMODESPDN", "CoMMEA", "MORingPSOSCD"]
