"""From checked designs to a subset number for each, with dominated rows set aside."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._numerics.neighbours import NeighbourIndex, distinct_rows
from .._numerics.sampling import spread_sample
from ..dominance import merge_ties, nondominated
from ..variables import DesignSpace
from ._clustering import STRAY, Cloud, cluster
from ._designs import Designs
from ._graph import landmarks
from ._settings import FEW, MAX_POINTS, RESOLUTION, STEP
from ._sides import sides, tightened
from ._space import Normaliser, hill_scale, objective_scale, pattern_weights, varying
from ._witnesses import lag


@dataclass(frozen=True)
class Partition:
    """The groups of the designs, and the coordinates that they were found in.

    `groups` holds one row for each distinct design, and `labels` the group of every row, or `STRAY`.
    `points` are the `codes` as `space` embeds them, and `weights` those of their columns. Its bounds are
    tighter than the problem's where those would hide a gap.
    `values` are the objective values, `scaled` to the front.
    """

    labels: np.ndarray
    groups: list[np.ndarray]
    dominated: np.ndarray
    space: DesignSpace
    codes: np.ndarray
    points: np.ndarray
    weights: np.ndarray
    values: np.ndarray
    scaled: Normaliser
    countable: bool


def partition(designs: Designs) -> Partition:
    """Group the designs, global groups before local ones and large before small."""
    n, rows = len(designs.F), designs.usable
    codes = varying(designs, designs.codes)
    points = designs.space.embed(codes)
    is_log = not designs.is_result and not (len(designs.signs) == 1 and _are_a_handful(points[rows]))
    best = rows[nondominated(designs.F[rows])] if is_log else rows
    scaled = Normaliser(
        designs.F[best].min(axis=0), (objective_scale if is_log else hill_scale)(designs, best)
    )
    values = np.zeros(designs.F.shape)
    values[rows] = scaled(designs.F[rows])

    # Rows that are dominated by a hair still show how the others hang together.
    dominated, others = np.zeros(n, dtype=bool), designs.others
    if is_log:
        close = lag(values[rows], values[best]) <= (RESOLUTION if len(designs.signs) > 1 else STEP)
        worse, rows = rows[~close], rows[close]
        dominated[worse] = True
        if len(designs.signs) > 1:  # optima of one objective are never exactly equal
            dominated[rows] = ~nondominated(merge_ties(values[rows].round(9)))
        worse = worse[spread_sample(len(worse), 2 * MAX_POINTS)]
        others = (codes[worse], designs.F[worse]) if len(worse) >= FEW else None

    _, first, site = np.unique(points[rows], axis=0, return_index=True, return_inverse=True)
    distinct, site = rows[first], site.ravel()
    good = codes[:0]
    if others is not None:
        others = others[0], scaled(others[1])
        good = others[0][lag(others[1], values[distinct], STEP) <= RESOLUTION]
    space = tightened(designs.space, codes[distinct], values[distinct], good, others)
    points = points if space is designs.space else space.embed(codes)
    weights = pattern_weights(points[distinct], values[distinct])
    basin, to_basin = _basins(designs.evidence, space, points[distinct], weights, values[distinct], scaled)
    found, countable = cluster(
        Cloud(
            points=points[distinct] * weights,
            values=values[distinct],
            local=designs.local[distinct],
            basin=basin,
            to_basin=to_basin,
            choices=distinct_rows(np.where(space.unordered, codes[distinct], 0))[1],
            side=sides(space, codes[distinct], values[distinct], good),
            bounded=designs.bounded,
            others=None if others is None else (space.embed(others[0]) * weights, others[1]),
        )
    )

    groups = []
    for number in range(found.max() + 1):
        members = rows[found[site] == number]
        if dominated[members].all() and len(members) >= FEW:  # a family that is all but equivalent
            dominated[members] = False
        if not dominated[members].all():
            groups.append(distinct[(found == number) & ~dominated[distinct]])
    groups.sort(key=lambda group: (designs.local[group].mean() > 0.5, -len(group), tuple(points[group[0]])))
    labels = np.full(n, STRAY)
    for label, group in enumerate(groups):
        labels[group] = label
    labels[rows] = np.where(dominated[rows], STRAY, labels[distinct[site]])
    return Partition(labels, groups, dominated, space, codes, points, weights, values, scaled, countable)


def _basins(
    evidence: Any,
    space: DesignSpace,
    points: np.ndarray,
    weights: np.ndarray,
    values: np.ndarray,
    scaled: Normaliser,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the basin of the nearest search that ended on the front, and each point's distance to it."""
    if evidence is not None and len(evidence.ends_basin):
        good = lag(scaled(evidence.ends_F), values, STEP) <= STEP
        if good.any():
            index = NeighbourIndex(space.embed(evidence.ends_X[good]) * weights)
            distance, nearest = index.query(points * weights, 1)
            return evidence.ends_basin[good][nearest[:, 0]], distance[:, 0]
    return np.full(len(points), -1), np.full(len(points), np.inf)


def _are_a_handful(points: np.ndarray) -> bool:
    """Whether the points lie on so few spots that they are a list of optima rather than a log."""
    return landmarks(points, FEW, RESOLUTION)[2] <= RESOLUTION
