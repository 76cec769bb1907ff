"""From a cloud of points to a choice: a result's separate Pareto subsets, and equivalent designs in them."""

from ._alternatives import Alternative, Alternatives, alternatives
from ._alternatives import codes_of as codes_of
from ._likeness import Likeness as Likeness
from ._likeness import choose as choose
from ._subsets import Subset, Subsets, find_subsets
from ._subsets import as_subsets as as_subsets
from ._subsets import designs_of as designs_of
from ._subsets import likeness_of as likeness_of
from ._subsets import summary_of as summary_of

__all__ = ["Alternative", "Alternatives", "Subset", "Subsets", "alternatives", "find_subsets"]
