"""From a cloud of points to a choice: a result's families, and the designs to choose among."""

from ._alternatives import Alternative, Alternatives, alternatives
from ._alternatives import captions_of as captions_of
from ._alternatives import codes_of as codes_of
from ._alternatives import pool_with as pool_with
from ._likeness import Likeness as Likeness
from ._likeness import choose as choose
from ._limits import Limit as Limit
from ._pool import Pool as Pool
from ._pool import nearest_families as nearest_families
from ._robustness import Robustness, robustness
from ._robustness import statistics_of as statistics_of
from ._shortlist import Shortlist, shortlist
from ._shortlist import limits_of as limits_of
from ._subsets import Subset, Subsets, find_subsets
from ._subsets import as_subsets as as_subsets
from ._subsets import designs_of as designs_of
from ._subsets import family_title as family_title
from ._subsets import likeness_of as likeness_of
from ._subsets import noise_notes as noise_notes
from ._subsets import positions_of as positions_of
from ._subsets import summary_of as summary_of

__all__ = [
    "Alternative",
    "Alternatives",
    "Robustness",
    "Shortlist",
    "Subset",
    "Subsets",
    "alternatives",
    "find_subsets",
    "robustness",
    "shortlist",
]
