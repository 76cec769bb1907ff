"""Whether a run has probably found every family, judged by where its independent searches ended."""

import math
from collections import Counter

import numpy as np

from .._numerics.neighbours import NeighbourIndex
from ._designs import Designs
from ._partition import Partition
from ._settings import CLEAR, RESOLUTION, STEP
from ._table import counted
from ._witnesses import lag

# The odds of one more family, against none, below which a run is called complete.
_MAX_ODDS = 0.1


def judge(designs: Designs, found: Partition) -> tuple[bool | None, str]:
    """Return the verdict, and a sentence with its evidence and what to do next.

    Each search that reaches the front is a draw from the families. If n draws hit k families of like size,
    the likelihood of there being k + 1, over that of k, is (k + 1) (k / (k + 1))ⁿ (Boender and Rinnooy Kan).
    """
    n_eval = getattr(getattr(designs.algorithm, "evaluator", None), "n_eval", 0)
    if designs.evidence is None or not len(designs.evidence.ends_basin):
        why = "no independent search has finished; try more evaluations"
        if designs.evidence is None:
            why = "only a run of MMODEAIDPlus records the independent searches that would tell"
        return None, f"Whether other families exist is not known: {why}."

    ends = _families_of_ends(designs, found)
    hits = Counter(family for family in ends if family is not None)
    n, k = hits.total(), max(len(found.groups), len(hits))
    needed = math.ceil(math.log(_MAX_ODDS / (k + 1)) / math.log(k / (k + 1)))
    n_rare = k - sum(count > 1 for count in hits.values())
    n_lost = sum(family < 0 for family in hits)
    growth = min(max(2, math.ceil(needed / max(n, 1))), 10)
    advice = f"extend the run to about {growth * n_eval:,} evaluations" if n_eval else "extend the run"
    searches = f"{n:,} independent search{'' if n == 1 else 'es'} that reached the front"
    if n_lost:
        return False, (
            f"Probably incomplete: searches reached the front in {counted(n_lost, 'place')} that no subset "
            f"holds; use a larger population, or {advice}."
        )
    if n < needed:
        return False, (
            f"Possibly incomplete: {searches} could well have missed a family, and about {needed:,} would "
            f"settle it; {advice}."
        )
    if n_rare:
        return False, (
            f"Possibly incomplete: {n_rare} of the {k} families drew at most one of the {searches}, so "
            f"others as hard to find may be left; {advice}."
        )
    reached = [family for family in ends if family is not None]
    streak = n - 1 - max(map(reached.index, hits))
    return True, (
        f"Probably complete: each family was found at least {min(hits.values())} times, and the last "
        f"{streak:,} of {searches} all ended in a known one, so more evaluations are unlikely to find "
        "another of like size."
    )


def _families_of_ends(designs: Designs, found: Partition) -> list[int | None]:
    """Return where each search ended: a subset's label, None behind the front, or below 0 elsewhere on it."""
    evidence, members = designs.evidence, np.concatenate(found.groups)
    basins = np.asarray(evidence.ends_basin)
    behind = lag(found.scaled(evidence.ends_F), found.values[members], STEP)
    points = found.points[members]
    distance, nearest = NeighbourIndex(points).query(designs.space.embed(evidence.ends_X), 1)
    reach = CLEAR * STEP * max(float(np.linalg.norm(np.ptp(points, axis=0))), CLEAR * STEP)
    family: dict[int, int | None] = {}
    for basin in np.unique(basins).tolist():
        own = np.flatnonzero(basins == basin)
        best = own[behind[own].argmin()]
        if behind[best] > STEP and not designs.local[members[nearest[best, 0]]]:
            family[basin] = None
        elif distance[best, 0] <= reach:
            family[basin] = int(found.labels[members[nearest[best, 0]]])
        else:
            family[basin] = -1 - basin if behind[best] <= RESOLUTION else None
    return [family[basin] for basin in basins.tolist()]
