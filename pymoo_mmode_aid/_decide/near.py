"""The different designs near a trade-off."""

import numpy as np

from .._families.likeness import Likeness, variations
from .._families.settings import ROUNDING
from ..dominance import nondominated
from .picking import leaders

# Designs farther apart than this share of the objectives' ranges say little about a curved front.
_MAX_INTERPOLATION = 0.6
# A family may go on beyond its last design as far as its last few designs span.
_LAST_FEW = 3


def choose(likeness: Likeness, target: np.ndarray, tolerance: float, own: int | None = None) -> list[int]:
    """Return the rows of the different designs that reach `target`, closest first, or `own` before all.

    1. A design is near if it is within `tolerance`. So is the closest design of a family, if the straight
       line to another of its designs, not far off along the front, passes within `tolerance`. Where some
       design is within `tolerance`, the line may also run on a little beyond the family's last design.
       If some near designs have exactly the value asked of a whole-numbered objective, only they count.
    2. Near designs that are connected by steps and links are variations of one design.
    3. Each such group offers the best design of each family in it. A design of no family is offered only if
       it is the group's best, and meets the target exactly or the group holds no family.
    4. Exact ties with an offered design are offered too, one for each plateau and each variant.
    5. With an open objective, a family's best in a group is one that its other designs there do not dominate,
       and `_best_first` has the last word.
    """
    is_open = np.isnan(target).any()
    rows = likeness.candidates(target)
    offsets = likeness.offsets(likeness.F, target)
    distance = np.linalg.norm(offsets, axis=1).round(9)  # so that units cannot break a tie
    rows = rows[np.argsort(distance[rows], kind="stable")]
    is_near = distance[rows] <= tolerance + ROUNDING
    labels, reach = likeness.labels[rows], _MAX_INTERPOLATION / 2 if is_near.any() else 0.0
    for label, closest in zip(*np.unique(labels, return_index=True), strict=True):
        if label >= 0 and not is_near[closest] and distance[rows[closest]] <= _MAX_INTERPOLATION + tolerance:
            is_near[closest] = (
                _distance_to_chords(offsets[rows[labels == label]], reach) <= tolerance + ROUNDING
            )
    for j in np.flatnonzero((np.rint(likeness.F[rows]) == likeness.F[rows]).all(axis=0)):
        is_exact = likeness.F[rows, j] == target[j]
        if own is None and len(target) > 1 and is_near[is_exact].any():
            rows, is_near = rows[is_exact], is_near[is_exact]
    near = rows[is_near]
    second_best = likeness.dominated[near] & (distance[near] > 0)
    near = near[np.lexsort([second_best, near != own])]

    offered = []
    for group in variations(likeness, near):
        group = _undominated_in_family(likeness, group) if is_open else group
        labels = likeness.labels[group]
        best = group[leaders(labels)].tolist()
        if labels[0] < 0 and (not best or distance[group[0]] == 0 or group[0] == own):
            best.append(group[0])
        for row in best:
            ties = group[(np.abs(likeness.offsets(likeness.F[group], likeness.F[row])) <= ROUNDING).all(1)]
            offered += _different(likeness, np.append(row, ties[ties != row]))
    rank = {row: i for i, row in enumerate(near.tolist())}
    offered = sorted(set(offered), key=lambda row: (row != own, distance[row], rank[row]))
    return _best_first(likeness, offered, rows, target) if is_open and offered else offered


def _undominated_in_family(likeness: Likeness, group: np.ndarray) -> np.ndarray:
    labels, keep = likeness.labels[group], np.ones(len(group), dtype=bool)
    for label in np.unique(labels[labels >= 0]):
        keep[labels == label] = nondominated(likeness.F[group[labels == label]] * likeness.signs)
    return group[keep]


def _best_first(likeness: Likeness, offered: list[int], rows: np.ndarray, target: np.ndarray) -> list[int]:
    """Order the `offered` rows by the open objectives, after adding the best of `rows` if that is better.

    The best is sought among the rows that are as good as the target, or as the first offer, in the others.
    It takes the place of an offer that is only a variation of it.
    """
    costs = likeness.F * likeness.signs
    open_cost, whole_cost = (likeness.open_cost(likeness.F, t).round(9) for t in (target, target * np.nan))
    offered = sorted(offered, key=open_cost.__getitem__)
    bound = np.maximum(target * likeness.signs, costs[offered[0]])
    rows = rows[~(costs[rows] > bound).any(axis=1)]
    best = int(rows[np.lexsort([whole_cost[rows], open_cost[rows]])[0]])
    if (open_cost[best], whole_cost[best]) == (open_cost[offered[0]], whole_cost[offered[0]]):
        return offered
    is_like = (likeness.labels == likeness.labels[best]) & (likeness.variant == likeness.variant[best])
    kept = [
        row for row in offered if not is_like[row] or len(variations(likeness, np.array([best, row]))) > 1
    ]
    return [best, *(row for row in kept if row != best)]


def _distance_to_chords(offsets: np.ndarray, reach: float) -> float:
    """Return the distance from the origin to the nearest short segment from the first row to another.

    The segments to the next few rows also run backwards, by their own length but no more than `reach`.
    """
    along = offsets - offsets[0]
    length = np.linalg.norm(along, axis=1)
    share = -along @ offsets[0] / np.where(length > 0, length**2, 1)
    runs_on = (np.arange(len(along)) <= _LAST_FEW) & (share >= -1) & (-share * length <= reach)
    share = np.where(runs_on, share, share.clip(0)).clip(max=1)
    share[length > _MAX_INTERPOLATION + ROUNDING] = 0
    return float(np.linalg.norm(offsets[0] + share[:, None] * along, axis=1).min())


def _different(likeness: Likeness, ties: np.ndarray) -> list[int]:
    """Keep the first of the `ties` on each plateau of each variant."""
    _, variant, count = np.unique(likeness.variant[ties], return_inverse=True, return_counts=True)
    kept = ties[count[variant] == 1].tolist()
    for number in np.flatnonzero(count > 1):
        kept += [int(plateau[0]) for plateau in variations(likeness, ties[variant == number])]
    return kept
