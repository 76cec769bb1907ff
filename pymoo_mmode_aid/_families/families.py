"""The one `Families`, which everything downstream reads. `from_run` and `geometry` build it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from .._numerics.neighbours import NeighbourIndex, row_keys
from .designs import Designs
from .pool import NO_FAMILY, Pool
from .scales import objective_scale, varying


@dataclass(frozen=True, eq=False)
class Families:
    """Designs, and the family of each.

    Attributes
    ----------
    designs : Designs
        The rows, with their families as `labels`.
    values : ndarray
        Their objective values, scaled to the front.
    weights : ndarray
        How much each coordinate of `points` counts in a distance.
    dominated : ndarray of bool
        The rows that were set aside as dominated.
    lag : ndarray or None
        How far a run has found each row to be behind its front, as a share of the front's range.
    doubt : str
        Why the count means little, if it does. Braces take the numbers of designs and groups.
    unfinished : tuple of int
        The families that a run had not followed to their ends.
    untested : tuple of (int, int)
        Pairs of neighbouring families that may be one.
    flat : dict
        For each family with a flat direction, the variables that take part, as in `Evidence`.
    """

    designs: Designs
    values: np.ndarray
    weights: np.ndarray
    dominated: np.ndarray
    lag: np.ndarray | None = None
    doubt: str = ""
    unfinished: tuple[int, ...] = ()
    untested: tuple[tuple[int, int], ...] = ()
    flat: dict[int, np.ndarray] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.groups)

    @property
    def labels(self) -> np.ndarray:
        """The family of each row, or `NO_FAMILY`."""
        return self.designs.labels

    @property
    def least(self) -> int:
        """The number of families if each untested pair is one."""
        return len(set(joined(range(len(self)), self.untested).values()))

    @cached_property
    def is_flat(self) -> np.ndarray:
        """For each family, a mask of the variables that take part in a flat direction."""
        none = np.zeros(self.designs.space.n_var)
        return np.array([self.flat.get(label, none) > 0 for label in range(len(self))])

    @cached_property
    def points(self) -> np.ndarray:
        """The rows, as the design space embeds them."""
        return self.designs.space.embed(varying(self.designs))

    @cached_property
    def groups(self) -> list[np.ndarray]:
        """For each family, one row for each of its distinct designs."""
        return _groups(self.designs, self.labels, self.points)

    @cached_property
    def scale(self) -> np.ndarray:
        """The unit of each objective: its range over the families."""
        rows = self.designs.usable
        return objective_scale(self.designs, rows[self.labels[rows] >= 0])

    @cached_property
    def pool(self) -> Pool:
        """The usable rows, and after them the other feasible designs that the run holds."""
        designs = self.designs
        return Pool.join([designs[designs.usable], designs.others or designs[:0]])

    def nearest(self, pool: Pool) -> np.ndarray:
        """Return the family of each design in `pool`, or else the one that it is nearest to.

        A design is near no family if it has a value of a discrete variable that the nearest does not use,
        unless that variable has so many values that it counts as a real.
        """
        found, unplaced = pool.labels.copy(), np.flatnonzero(pool.labels == NO_FAMILY)
        if not len(unplaced):
            return found
        designs, space, codes = self.designs, self.designs.whole_space, pool.codes[unplaced]
        members = designs[designs.usable[self.labels[designs.usable] >= 0]]
        nearest = NeighbourIndex(space.embed(members.codes)).query(space.embed(codes), 1)[1][:, 0]
        near, fits = members.labels[nearest], np.ones(len(codes), dtype=bool)
        for i in np.flatnonzero(space.discrete & ~space.graded):
            used = row_keys(np.column_stack([members.labels, members.codes[:, i]]))
            fits &= np.isin(row_keys(np.column_stack([near, codes[:, i]])), used)
        found[unplaced] = np.where(fits, near, NO_FAMILY)
        return found


def joined(labels: Iterable[int], pairs: Iterable[tuple[int, int]]) -> dict[int, int]:
    """Return a number for each label, equal for those that a chain of `pairs` connects."""
    sets = DisjointSet(labels)
    for a, b in pairs:
        if a in sets and b in sets:
            sets.merge(a, b)
    return {label: sets[label] for label in sets}


def is_local(designs: Designs, rows: np.ndarray) -> bool:
    """Whether a family is only locally optimal. Other algorithms' marks are rough, so there most decide."""
    marks = designs.local[rows]
    return bool(marks.mean() > 0.5 if designs.evidence is None else marks.all())


def numbering(designs: Designs, labels: np.ndarray, points: np.ndarray) -> dict[int, int]:
    """Return the number that the user sees for each label: global before local, and large before small."""
    keys = [
        (is_local(designs, rows), -len(rows), tuple(points[rows[0]]), int(labels[rows[0]]))
        for rows in _groups(designs, labels, points)
    ]
    return {key[-1]: number for number, key in enumerate(sorted(keys))}


def renumbered(labels: np.ndarray, numbers: dict[int, int]) -> np.ndarray:
    """Return the `numbers` of the labels, or `NO_FAMILY` for those that have none."""
    return np.array([numbers.get(label, NO_FAMILY) for label in labels.tolist()], dtype=int)


def _groups(designs: Designs, labels: np.ndarray, points: np.ndarray) -> list[np.ndarray]:
    rows = designs.usable[labels[designs.usable] >= 0]
    rows = rows[np.unique(np.column_stack([labels[rows], points[rows]]), axis=0, return_index=True)[1]]
    return np.split(rows, np.flatnonzero(np.diff(labels[rows])) + 1)
