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
from ._designs import Designs
from ._partition import Partition
from ._settings import CLEAR, FEW, MAX_POINTS, RESOLUTION, ROUNDING, STEP
from ._space import objective_scale

# Designs farther apart than this share of the objectives' ranges say little about a curved front.
_MAX_INTERPOLATION = 0.6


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
        Each row's neighbours along its subset, padded with the row itself.
    labels : ndarray of int
        Each row's subset, or -1.
    variant : ndarray of int
        Equal for rows that agree in all discrete variables.
    dominated : ndarray of bool
        The rows that were set aside as dominated.
    """

    order: np.ndarray
    F: np.ndarray
    scale: np.ndarray
    points: np.ndarray
    links: np.ndarray
    labels: np.ndarray
    variant: np.ndarray
    dominated: np.ndarray

    def offsets(self, F: np.ndarray, target: np.ndarray) -> np.ndarray:
        """Return `F` less the target in units of `scale`, and 0 where the target is open, which is NaN."""
        with np.errstate(over="ignore"):
            return np.where(np.isnan(target), 0.0, bounded((F - target) / self.scale))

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
    group = _numbered(np.column_stack([found.labels, designs.codes[:, space.unordered]]))
    return Likeness(
        order=rows,
        F=designs.F * designs.signs,
        scale=objective_scale(designs, rows[found.labels[rows] >= 0]),
        points=points / step,
        links=_links(points, found.values, group, kept),
        labels=found.labels,
        variant=_numbered(np.where(designs.discrete, designs.codes, 0)),
        dominated=found.dominated,
    )


def _numbered(rows: np.ndarray) -> np.ndarray:
    return distinct_rows(rows)[1]


def _links(points: np.ndarray, values: np.ndarray, group: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Link each of `rows` to the neighbours in its `group` that lie along the front from it.

    A neighbour that is far off for the change in the objective `values` is another way to the same
    trade-off, and is not linked. Where there are very many rows, steps connect them without links.
    """
    links = np.tile(np.arange(len(points))[:, None], FEW)
    rows = rows[np.sort(np.unique(points[rows], axis=0, return_index=True)[1])]
    rows = rows[spread_sample(len(rows), MAX_POINTS)]
    if len(rows) > 1 and values.shape[1] > 1:
        length, index = NeighbourIndex(points[rows]).others(FEW)
        others = rows[index]
        change = np.linalg.norm(values[others] - values[rows, None], axis=2)
        stretch = length / np.maximum(change, ROUNDING)
        nearest = stretch[:, :2].mean(axis=1)
        usual = np.median(np.column_stack([nearest, nearest[index]]), axis=1, keepdims=True)
        along = (stretch <= CLEAR * usual) & (change > ROUNDING)
        along &= group[others] == group[rows, None]
        links[rows, : index.shape[1]] = np.where(along, others, rows[:, None])
    return links


def choose(likeness: Likeness, target: np.ndarray, tolerance: float, own: int | None = None) -> list[int]:
    """Return the rows of the different designs that reach `target`, closest first, or `own` before all.

    1. A design is near if it is within `tolerance`. So is the closest design of a subset, if the straight
       line to another of its designs, not far off along the front, passes within `tolerance`.
    2. Near designs that are connected by steps and links are variations of one design.
    3. Each such group offers its best design, and the best of each further subset in it.
    4. An exact tie with an offered design is offered too, if it is more than a step from it or differs in
       a discrete variable.
    """
    rows = likeness.candidates(target)
    offsets = likeness.offsets(likeness.F, target)
    distance = np.linalg.norm(offsets, axis=1).round(9)  # so that units cannot break a tie
    rows = rows[np.argsort(distance[rows], kind="stable")]
    is_near = distance[rows] <= tolerance + ROUNDING
    labels = likeness.labels[rows]
    for label, closest in zip(*np.unique(labels, return_index=True), strict=True):
        if label >= 0 and not is_near[closest] and distance[rows[closest]] <= _MAX_INTERPOLATION + tolerance:
            is_near[closest] = _distance_to_chords(offsets[rows[labels == label]]) <= tolerance + ROUNDING
    near = rows[is_near]
    second_best = likeness.dominated[near] & (distance[near] > 0)
    near = near[np.lexsort([second_best, near != own])]

    offered = []
    for group in _variations(likeness, near):
        labels = likeness.labels[group]
        firsts = np.sort(np.unique(labels, return_index=True)[1])
        members = firsts[labels[firsts] >= 0]
        for row in group[[0, *members[1:]]]:
            ties = group[(np.abs(likeness.offsets(likeness.F[group], likeness.F[row])) <= ROUNDING).all(1)]
            offered += _different(likeness, np.append(row, ties))
    rank = {row: i for i, row in enumerate(near.tolist())}
    return sorted(set(offered), key=lambda row: (row != own, distance[row], rank[row]))


def _distance_to_chords(offsets: np.ndarray) -> float:
    """Return the distance from the origin to the nearest short segment from the first row to another."""
    along = offsets - offsets[0]
    squared = (along**2).sum(axis=1)
    share = (-along @ offsets[0] / np.where(squared > 0, squared, 1)).clip(0, 1)
    share[squared > _MAX_INTERPOLATION**2 + ROUNDING] = 0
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


def _different(likeness: Likeness, rows: np.ndarray) -> list[int]:
    """Keep each of `rows` that is more than a step from those kept before it, or of another variant."""
    kept = []
    while len(rows):
        kept.append(int(rows[0]))
        far = np.abs(likeness.points[rows] - likeness.points[rows[0]]).max(axis=1) > 1 + ROUNDING
        rows = rows[far | (likeness.variant[rows] != likeness.variant[rows[0]])]
    return kept
