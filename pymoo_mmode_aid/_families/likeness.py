"""Which designs are only variations of one another: those that small steps or a family's run connect."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from .._numerics.neighbours import NeighbourIndex, distinct_rows
from .._numerics.sampling import spread_sample
from .._numerics.scaling import bounded
from ..dominance import lag
from .families import Families
from .geometry.grouping import UNCONVERGED
from .scales import diagonal
from .settings import CLEAR, FEW, MAX_POINTS, RESOLUTION, ROUNDING, STEP


@dataclass(frozen=True, eq=False)
class Likeness:
    """What it takes to tell variations of one design from different designs.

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


def measure_likeness(found: Families) -> Likeness:
    """Work out everything that does not depend on the trade-off asked for."""
    designs = found.designs
    rows, space = designs.usable, designs.space
    kept = rows[~found.dominated[rows]]
    # Without bounds, a converged variable's noise is as wide as any range, and only the weights shrink it.
    points = found.points if designs.bounded else found.points * found.weights
    step = STEP * max(np.ptp(points[kept], axis=0).max(), RESOLUTION)
    if found.doubt == UNCONVERGED:  # they tell nothing finer than their spacing
        sample = np.unique(points[kept[spread_sample(len(kept), MAX_POINTS)]], axis=0)
        step = max(step, CLEAR * np.median(np.sort(cdist(sample, sample, "chebyshev"))[:, :2][:, -1]))
    group = _numbered(np.column_stack([found.labels, designs.codes[:, space.unordered]]))
    links = _links(points, found.values, group, kept)
    _link_dominated(links, found, rows, _numbered(np.where(space.unordered, designs.codes, 0)))
    return Likeness(
        order=rows,
        F=designs.F * designs.signs,
        scale=found.scale,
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


def _link_dominated(links: np.ndarray, found: Families, rows: np.ndarray, choices: np.ndarray) -> None:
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


def variations(likeness: Likeness, rows: np.ndarray) -> list[np.ndarray]:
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
