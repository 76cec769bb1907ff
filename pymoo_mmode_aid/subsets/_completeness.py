"""Whether a run has probably found every family, judged by where its independent searches ended."""

import math
from collections import Counter

import numpy as np

from .._numerics.neighbours import NeighbourIndex
from ._designs import Designs
from ._partition import Partition
from ._settings import CLEAR, FEW, STEP
from ._space import alpha_lag as lag
from ._space import diagonal
from ._table import counted

# A run is called complete if one more family is at most this likely, against none.
_MAX_ODDS = 0.75
_RISK = 0.05  # that a family escapes all searches, although it draws the share of them that is named


def judge(designs: Designs, found: Partition) -> tuple[bool | None, str]:
    """Return the verdict, and a sentence with its evidence and what to do next.

    Each search that reaches the front is a draw from the families. If n draws hit k families of like size,
    the likelihood of k + 1 families over that of k is (k + 1) (k / (k + 1))ⁿ. Families of unlike size show
    in the share of draws that were their family's only one: Good and Turing's chance that the next is new.
    """
    unknown = "Whether other families exist is not known"
    if designs.evidence is None:
        return (
            None,
            f"{unknown}: only a run of MMODEAIDPlus records the independent searches that would tell.",
        )
    size, enlarge = designs.space.size, "run again with a larger pop_size"
    if designs.is_full and designs.space.discrete.all():
        return False, f"Possibly incomplete: the result is full, and may leave out equal designs; {enlarge}."
    if designs.n_eval >= size:  # no discrete design is evaluated twice
        return True, f"Complete: the run has evaluated all {counted(int(size), 'design')} that there are."
    ends = _families_of_ends(designs, found) if len(designs.evidence.ends_basin) else []
    hits = Counter(ends)
    n, k = len(ends), len(found.groups) + sum(family < 0 for family in hits)
    needed = max(math.ceil(math.log(_MAX_ODDS / (k + 1)) / math.log(k / (k + 1))), FEW // 2)
    n_rare = k - sum(count > 1 for count in hits.values())

    # Twice the searches that are needed leave room for the families that they will find.
    growth = min(max(2, math.ceil(2 * needed / max(n, 1))), FEW // 2)
    budget = min(growth * designs.n_eval, size)
    advice = f"extend the run to about {budget:,} evaluations" if budget else "run longer"
    searches = f"{n:,} independent search{'' if n == 1 else 'es'} that reached the front"
    if not n:
        return None, f"{unknown}, as no independent search has reached the front; {advice}."
    if k > len(found.groups):
        places = counted(k - len(found.groups), "place")
        if designs.is_full and len(designs.F) < FEW * k:
            advice += f", or, as the result is full, {enlarge}"
        else:  # a family that is worse by a hair never enters the result, however long the run
            advice += f", or run again with a larger tolerance, such as {STEP}, to keep nearly equal families"
        return (
            False,
            f"Probably incomplete: searches reached the front in {places} that no subset holds; {advice}.",
        )
    if n < needed:
        return False, (
            f"Possibly incomplete: the {searches} could well have missed a family, as it takes about "
            f"{needed:,} to find {k + 1}; {advice}."
        )
    if n_rare > n / (FEW // 2):
        return False, (
            f"Possibly incomplete: {n_rare} of the {k} families drew at most one of the {searches}, so "
            f"others as hard to find may be left; {advice}."
        )
    if not found.countable:
        return (
            False,
            f"Possibly incomplete: the designs are too few to tell families apart; {advice}, or {enlarge}.",
        )
    streak = n - 1 - max(map(ends.index, hits))
    evidence = f"the last {streak:,} of the {searches} all ended in a known family"
    if streak < FEW // 2:
        evidence = f"the {searches} would most likely have met any other family of like size"
    unseen = math.ceil(100 * (1 - _RISK ** (1 / n)))
    return True, (
        f"Probably complete: {evidence}, so you can choose among these, though a family that draws under "
        f"{unseen}% of searches could take a longer run to find."
    )


def _families_of_ends(designs: Designs, found: Partition) -> list[int]:
    """Return the subset of each search that reached the front, or a number below 0 where there is none.

    A search that was stopped early, on entering a known basin, counts as the best one in that basin does.
    """
    evidence, members = designs.evidence, np.concatenate(found.groups)
    basins, points = np.asarray(evidence.ends_basin), found.points[members]
    behind = lag(found.scaled(evidence.ends_F), found.values[members], STEP)
    distance, nearest = NeighbourIndex(points).query(designs.space.embed(evidence.ends_X), 1)
    nearest = members[nearest[:, 0]]
    is_near = distance[:, 0] <= CLEAR * STEP * max(diagonal(points), 1)
    is_good = (behind <= STEP) | (is_near & designs.local[nearest])
    order = np.argsort(behind, kind="stable")
    known, first = np.unique(basins[order], return_index=True)
    best = order[first][np.searchsorted(known, basins)]
    ends = np.where(is_good, np.arange(len(basins)), best)
    return np.where(is_near, found.labels[nearest], -1 - basins)[ends[is_good[ends]]].tolist()
