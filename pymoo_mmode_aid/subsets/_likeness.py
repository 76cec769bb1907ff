"""Which of the designs near a trade-off are truly different.

`Likeness` holds plain arrays and `choose` is a short function of them, because the explorer's page
repeats it in JavaScript.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from .._numerics.neighbours import NeighbourIndex, distinct_rows
from .._numerics.sampling import spread_sample
from .._numerics.scaling import bounded
from ..dominance import lag, nondominated
from ._designs import Designs
from ._partition import UNCONVERGED, Partition
from ._settings import CLEAR, FEW, MAX_POINTS, RESOLUTION, ROUNDING, STEP
from ._space import diagonal, objective_scale

# Designs farther apart than this share of the objectives' ranges say little about a curved front.
_MAX_INTERPOLATION = 0.6
# A family may go on beyond its last design as far as its last few designs span.
_LAST_FEW = 3


@dataclass(frozen=True, eq=False)
class Likeness:
    """What `choose` needs to know of each row.

    Attributes
    ----------
    order : ndarray of int
        The rows that may be offered, in the order that breaks ties.
    F, scale : ndarray
        The objective values in the user's signs, and the unit in which each objective is measured.
    points : ndarray
        Coordinates in which designs are a step apart or less if no column differs by more than 1.
    links : ndarray of int
        Each row's neighbours along its family or on its plateau, padded with the row itself.
    labels : ndarray of int
        Each row's subset, or -1.
    variant : ndarray of int
        Equal for rows that agree in all discrete variables.
    dominated : ndarray of bool
        The rows that were set aside as dominated.
    stretch : ndarray or float
        The factors that turn embedded designs into `points`.
    signs : ndarray or float
        -1 for an objective that is maximised, and otherwise 1.
    """

    order: np.ndarray
    F: np.ndarray
    scale: np.ndarray
    points: np.ndarray
    links: np.ndarray
    labels: np.ndarray
    variant: np.ndarray
    dominated: np.ndarray
    stretch: np.ndarray | float = 1.0
    signs: np.ndarray | float = 1.0

    def offsets(self, F: np.ndarray, target: np.ndarray) -> np.ndarray:
        """Return `F` less the target in units of `scale`, and 0 where the target is open, which is NaN."""
        with np.errstate(over="ignore"):
            return np.where(np.isnan(target), 0.0, bounded((F - target) / self.scale))

    def open_cost(self, F: np.ndarray, target: np.ndarray) -> np.ndarray:
        """Return the sum of the target's open objectives, in units of `scale`. Less is better."""
        return np.where(np.isnan(target), F * self.signs / self.scale, 0.0).sum(axis=-1)

    def candidates(self, target: np.ndarray) -> np.ndarray:
        """Return the rows to choose from. An open objective would let in dominated rows, however bad."""
        return self.order[~self.dominated[self.order]] if np.isnan(target).any() else self.order


def measure_likeness(designs: Designs, found: Partition) -> Likeness:
    """Work out everything that does not depend on the trade-off asked for."""
    rows, space = designs.usable, designs.space
    kept = rows[~found.dominated[rows]]
    # Without bounds, a converged variable's noise is as wide as any range, and only the weights shrink it.
    points = found.points if designs.bounded else found.points * found.weights
    step = STEP * max(np.ptp(points[kept], axis=0).max(), RESOLUTION)
    if found.doubt == UNCONVERGED and not found.countable:  # they tell nothing finer than their spacing
        sample = np.unique(points[kept[spread_sample(len(kept), MAX_POINTS)]], axis=0)
        step = max(step, CLEAR * np.median(np.sort(cdist(sample, sample, "chebyshev"))[:, :2][:, -1]))
    group = _numbered(np.column_stack([found.labels, designs.codes[:, space.unordered]]))
    links = _links(points, found.values, group, kept)
    _link_dominated(links, found, rows, _numbered(np.where(space.unordered, designs.codes, 0)))
    return Likeness(
        order=rows,
        F=designs.F * designs.signs,
        scale=objective_scale(designs, rows[found.labels[rows] >= 0]),
        points=points / step,
        links=links,
        labels=found.labels,
        variant=_numbered(np.where(designs.discrete, designs.codes, 0)),
        dominated=found.dominated,
        stretch=(1.0 if designs.bounded else found.weights) / step,
        signs=designs.signs,
    )


def _numbered(rows: np.ndarray) -> np.ndarray:
    return distinct_rows(rows)[1]


def _links(points: np.ndarray, values: np.ndarray, group: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Link each of `rows` to its neighbours in its `group`, along the front or on one plateau.

    Where there are very many rows, steps connect them without links.
    """
    links = np.tile(np.arange(len(points))[:, None], 2 * FEW)
    rows = rows[np.sort(np.unique(points[rows], axis=0, return_index=True)[1])]
    rows = rows[spread_sample(len(rows), MAX_POINTS)]
    if len(rows) > 1:
        for start, neighbours in (0, _along_the_front), (FEW, _on_a_plateau):
            index, is_linked = neighbours(points[rows].round(9), values[rows])
            is_linked &= group[rows[index]] == group[rows, None]
            links[rows, start : start + index.shape[1]] = np.where(is_linked, rows[index], rows[:, None])
    return links


def _link_dominated(links: np.ndarray, found: Partition, rows: np.ndarray, choices: np.ndarray) -> None:
    """Link the dominated rows that lag least to their neighbours, as nothing shows them to be different."""
    if not found.dominated.any():
        return
    worse = rows[found.dominated[rows]]
    behind = lag(found.values[worse], found.values[rows[~found.dominated[rows]]]).round(9)
    worse = worse[np.argsort(behind, kind="stable")[:MAX_POINTS]]
    rows = rows[np.sort(np.unique(found.points[rows], axis=0, return_index=True)[1])]
    length, index = NeighbourIndex(found.points[rows].round(9)).query(found.points[worse].round(9), 2 * FEW)
    is_linked = (length <= CLEAR * length[:, :3][:, -1:]) & (choices[rows[index]] == choices[worse, None])
    links[worse, : index.shape[1]] = np.where(is_linked, rows[index], worse[:, None])


def _along_the_front(points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each design's nearest neighbours, and a mask of those that lie along the front from it.

    One that is far off for the change in the objective `values` is another way to the same trade-off.
    """
    length, index = NeighbourIndex(points).others(FEW)
    change = np.linalg.norm(values[index] - values[:, None], axis=2)
    stretch = length / np.maximum(change, ROUNDING)
    nearest = stretch[:, :2].mean(axis=1)
    usual = np.median(np.column_stack([nearest, nearest[index]]), axis=1, keepdims=True)
    return index, (stretch <= CLEAR * usual) & (change > ROUNDING) & (values.shape[1] > 1)


def _on_a_plateau(points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each design's nearest exact ties, and a mask of those that nothing shows to be apart from it.

    A gap that is clearly wider than the spacing does, and so does a design with other values in between.
    """
    level, designs = _numbered(values.round(9)), NeighbourIndex(points)
    length, index = NeighbourIndex(np.column_stack([points, level * 2 * diagonal(points)])).others(FEW)
    spacing = designs.others(2)[0][:, -1]
    is_linked = (level[index] == level[:, None]) & (
        length <= CLEAR * np.maximum(spacing[index], spacing[:, None])
    )
    a, b = np.nonzero(is_linked)[0], index[is_linked]
    is_linked[is_linked.copy()] = level[designs.query((points[a] + points[b]) / 2, 1)[1][:, 0]] == level[a]
    return index, is_linked


def choose(likeness: Likeness, target: np.ndarray, tolerance: float, own: int | None = None) -> list[int]:
    """Return the rows of the different designs that reach `target`, closest first, or `own` before all.

    1. A design is near if it is within `tolerance`. So is the closest design of a family, if the straight
       line to another of its designs, not far off along the front, passes within `tolerance`. Where some
       design is within `tolerance`, the line may also run on a little beyond the family's last design.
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
    near = rows[is_near]
    second_best = likeness.dominated[near] & (distance[near] > 0)
    near = near[np.lexsort([second_best, near != own])]

    offered = []
    for group in _variations(likeness, near):
        group = _undominated_in_family(likeness, group) if is_open else group
        labels = likeness.labels[group]
        firsts = np.sort(np.unique(labels, return_index=True)[1])
        best = group[firsts[labels[firsts] >= 0]].tolist()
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
        row for row in offered if not is_like[row] or len(_variations(likeness, np.array([best, row]))) > 1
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


def _variations(likeness: Likeness, rows: np.ndarray) -> list[np.ndarray]:
    """Split `rows` into the groups that steps and links connect. Each keeps the order of `rows`."""
    position = np.full(len(likeness.points), -1)
    position[rows] = np.arange(len(rows))
    points, links = likeness.points[rows], position[likeness.links[rows]]
    rest, groups = np.arange(len(rows)), []
    while len(rest):
        found, rest, done = rest[:1], rest[1:], 0
        while done < len(found) and len(rest):
            block = found[done : done + FEW**2]
            joins = (cdist(points[block], points[rest], "chebyshev") <= 1 + ROUNDING).any(axis=0)
            joins |= np.isin(rest, links[block]) | np.isin(links[rest], block).any(axis=1)
            found, rest, done = np.append(found, rest[joins]), rest[~joins], done + len(block)
        groups.append(rows[np.sort(found)])
    return groups


def _different(likeness: Likeness, ties: np.ndarray) -> list[int]:
    """Keep the first of the `ties` on each plateau of each variant."""
    _, variant, count = np.unique(likeness.variant[ties], return_inverse=True, return_counts=True)
    kept = ties[count[variant] == 1].tolist()
    for number in np.flatnonzero(count > 1):
        kept += [int(plateau[0]) for plateau in _variations(likeness, ties[variant == number])]
    return kept
