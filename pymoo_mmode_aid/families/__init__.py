"""What a run knows: its log, its families, the test that connects them, and the designs to return."""

from ._choice import Choice
from ._connection import SAME_PLACE, connect, is_expected, offset
from ._evidence import Evidence, evidence_of
from ._graph import NEW, Graph, Node, Path, distance
from ._knowledge import Finding, Knowledge
from ._log import Log
from ._shifted import has_many_dimensions, thin_by_shifted_density
from ._standing import NEAR, Standing
from ._frontier import Frontier
