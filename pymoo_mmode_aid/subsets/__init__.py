"""From a cloud of points to a choice: a result's families, and the designs to choose among."""

from .._decide.alternatives import Alternative, Alternatives, alternatives
from .._decide.ranges import Range, Ranges, ranges
from .._decide.robustness import Robustness, robustness
from .._decide.shortlist import Shortlist, shortlist
from .._families.subsets import Subset, Subsets, find_subsets

__all__ = [
    "Alternative",
    "Alternatives",
    "Range",
    "Ranges",
    "Robustness",
    "Shortlist",
    "Subset",
    "Subsets",
    "alternatives",
    "find_subsets",
    "ranges",
    "robustness",
    "shortlist",
]
