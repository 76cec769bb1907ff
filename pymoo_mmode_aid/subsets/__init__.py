"""From a cloud of points to a choice: a result's separate Pareto subsets, and equivalent designs in them."""

from ._alternatives import Alternative, Alternatives, alternatives
from ._subsets import Subset, Subsets, find_subsets

__all__ = ["Alternative", "Alternatives", "Subset", "Subsets", "alternatives", "find_subsets"]
