"""Five published multimodal algorithms, each as its program in PlatEMO behaves, quirks included."""

from ._cmmo import CMMO
from ._dn_nsga2 import DNNSGA2
from ._hrea import HREA
from ._mmea_wi import MMEAWI
from ._ring_pso import MORingPSOSCD

__all__ = ["CMMO", "DNNSGA2", "HREA", "MMEAWI", "MORingPSOSCD"]
