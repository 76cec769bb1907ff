"""From checked designs to a subset number for each, with dominated rows set aside."""

from dataclasses import dataclass

import numpy as np

from .._numerics.sampling import spread_sample
from .._numerics.scaling import bounded
from ..dominance import nondominated
from ._clustering import STRAY, cluster
from ._designs import Designs
from ._space import RESOLUTION, objective_scale, pattern_weights, varying

_MAX_REFERENCE = 500
_HANDFUL = 10


@dataclass(frozen=True)
class Partition:
    """The groups of the designs, and the coordinates that they were found in.

    `groups` holds one row for each distinct design, and `labels` the group of every row, or `STRAY`.
    `points` are the `codes` as the space embeds them, and `weights` those of their columns.
    """

    labels: np.ndarray
    groups: list[np.ndarray]
    dominated: np.ndarray
    codes: np.ndarray
    points: np.ndarray
    weights: np.ndarray
    values: np.ndarray
    countable: bool


def partition(designs: Designs) -> Partition:
    """Group the designs, global groups before local ones and large before small."""
    n, rows = len(designs.F), designs.usable
    codes = varying(designs, designs.codes)
    points = designs.space.embed(codes)
    all_count = designs.is_result or (len(designs.signs) == 1 and _are_a_handful(points[rows]))
    best = rows if all_count else rows[nondominated(designs.F[rows])]
    origin, scale = designs.F[best].min(axis=0), objective_scale(designs, best)
    values = np.zeros(designs.F.shape)
    values[rows] = bounded((designs.F[rows] / 2 - origin / 2) / scale * 2)

    dominated = np.zeros(n, dtype=bool)
    if not all_count:
        close = lag(values[rows], values[best]) <= RESOLUTION
        dominated[rows[~close]], rows = True, rows[close]
        if len(designs.signs) > 1:  # optima of one objective are never exactly equal
            dominated[rows] = ~nondominated(values[rows].round(9))
    _, first, site = np.unique(points[rows], axis=0, return_index=True, return_inverse=True)
    distinct = rows[first]
    weights = pattern_weights(points[distinct], values[distinct])
    found = cluster(points[distinct] * weights, values[distinct], designs.local[distinct], designs.bounded)

    groups = [distinct[found == label] for label in range(found.max() + 1)]
    for group in groups:
        if dominated[group].all() and len(group) >= _HANDFUL:  # a family that is all but equivalent
            dominated[rows[np.isin(distinct[site.ravel()], group)]] = False
    groups = [group[~dominated[group]] for group in groups if not dominated[group].all()]
    groups.sort(key=lambda group: (designs.local[group].mean() > 0.5, -len(group)))
    labels = np.full(n, STRAY)
    for label, group in enumerate(groups):
        labels[group] = label
    labels[rows] = np.where(dominated[rows], STRAY, labels[distinct[site.ravel()]])
    return Partition(labels, groups, dominated, codes, points, weights, values, True)


def _are_a_handful(points: np.ndarray) -> bool:
    """Whether the points lie on so few spots that they are a list of optima rather than a log."""
    for _ in range(_HANDFUL):
        points = points[np.abs(points - points[:1]).max(axis=1) > RESOLUTION]
    return not len(points)


def lag(values: np.ndarray, front: np.ndarray) -> np.ndarray:
    """Return the most by which a point of `front` beats each row in every objective: the additive ε."""
    worst = np.full(len(values), -np.inf)
    columns = np.ascontiguousarray(values.T)
    for point in front[spread_sample(len(front), _MAX_REFERENCE)]:
        np.maximum(worst, (columns - point[:, None]).min(axis=0), out=worst)
    return worst
