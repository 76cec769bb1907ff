"""What a run knows: its log, its families, the test that connects them, and the designs to return."""

from ...solvers import constraints_of
from ._choice import Choice
from ._connection import MAX_HALVINGS, connect, is_expected, offset
from ._evidence import Evidence, evidence_of
from ._graph import ALONE, NEW, TOGETHER, Node, Path, distance
from ._knowledge import Finding, Knowledge
from ._log import Log
from ._restarts import RISK, restarts_needed
from ._shifted import has_many_dimensions, thin_by_shifted_density
from ._standing import FINE, Standing

__all__ = [
    "ALONE",
    "FINE",
    "MAX_HALVINGS",
    "NEW",
    "RISK",
    "TOGETHER",
    "Choice",
    "Evidence",
    "Finding",
    "Knowledge",
    "Log",
    "Node",
    "Path",
    "Standing",
    "connect",
    "constraints_of",
    "distance",
    "evidence_of",
    "has_many_dimensions",
    "is_expected",
    "offset",
    "restarts_needed",
    "thin_by_shifted_density",
]
