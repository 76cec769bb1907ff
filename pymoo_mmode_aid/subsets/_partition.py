"""From checked designs to a family number for each, with dominated rows set aside."""

from dataclasses import dataclass

import numpy as np

from .._numerics.neighbours import NeighbourIndex, distinct_rows
from .._numerics.sampling import farthest_first, spread_sample
from ..dominance import lag, merge_ties, nondominated
from ..variables import DesignSpace
from ._clustering import STRAY, Clustering
from ._designs import Designs
from ._gaps import sides
from ._hills import Hills
from ._settings import CLEAR, FEW, MAX_POINTS, RESOLUTION, ROUNDING, STEP
from ._space import Normaliser, alpha_lag, objective_scale, pattern_weights, varying, without_copies

# Why a count means little. The braces take the numbers of designs and groups.
SPARSE = (
    "Too few designs to count the families by: {}, and a group may hold several.\n"
    "Use more evaluations or a larger population."
)
UNCONVERGED = (
    "The families cannot be counted yet: {}, which lie scattered among clearly worse rows, "
    "as in a random sample.\nOptimise further."
)
DISCRETE = (
    "A count of families means little, as all variables are discrete: {}.\n"
    "alternatives() lists the designs for a trade-off."
)


@dataclass(frozen=True)
class Partition:
    """The groups of the designs, and the coordinates that they were found in.

    `groups` holds one row for each distinct design, and `labels` the group of every row, or `STRAY`.
    `points` are the `codes` as `space` embeds them, and `weights` those of their columns.
    `values` are the objective values, `scaled` to the front. If not `countable`, `doubt` says why.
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
    doubt: str = SPARSE


def partition(designs: Designs) -> Partition:
    """Group the designs, global groups before local ones and large before small."""
    space, codes = designs.space, varying(designs, designs.codes)
    points = space.embed(codes)
    scaled, values, dominated, rows = _near_the_front(designs, points)
    _, first, site = np.unique(points[rows], axis=0, return_index=True, return_inverse=True)
    distinct, worse = rows[first], without_copies(designs, designs.usable[~np.isin(designs.usable, rows)])
    weights = pattern_weights(points[distinct], values[distinct])
    weighted = points * weights

    given = np.full(len(rows), STRAY) if designs.families is None else designs.families[rows]
    labels, doubt = np.full(len(codes), STRAY), ""
    labels[rows] = given
    if (given < 0).any() or np.isin(given, designs.unfinished).any():
        others, hills = designs.others, None
        if len(worse) >= FEW:
            sample = worse[spread_sample(len(worse), 2 * MAX_POINTS)]
            others = codes[sample], designs.F[sample]
        if others is not None:
            logged = space.embed(others[0]) * weights
            hills = Hills(logged, scaled(others[1]), weighted[distinct], values[distinct])
        found, lags, is_sparse = _by_geometry(designs, distinct, weighted[distinct], values[distinct], hills)
        pieces = [family for family in designs.unfinished if not _spans(values[rows], given == family)]
        given = _merged(given, np.column_stack([found[site.ravel()], codes[rows][:, space.discrete]]), pieces)
        labels[rows] = _extended(given, found[site.ravel()], weighted[rows])
        strays = np.isin(labels, np.setdiff1d(_too_weak(labels[distinct], lags), given))
        if not (strays | dominated)[rows].all():
            labels[strays] = STRAY
        if (given < 0).all():
            doubt = _doubt(space, weighted[distinct], weighted[worse], is_sparse)

    families = []
    for label in np.unique(labels[labels != STRAY]):
        members = rows[labels[rows] == label]
        if dominated[members].all() and len(without_copies(designs, members)) >= FEW:
            # A family that is all but equivalent stays.
            dominated[members] = _is_flank(designs, weighted, members[0], rows[labels[rows] != label], worse)
        if len(members := members[~dominated[members]]):
            group = members[np.unique(points[members], axis=0, return_index=True)[1]]
            order = designs.local[group].mean() > 0.5, -len(group), tuple(points[group[0]]), label
            families.append((order, group, members))
    labels[:], groups = STRAY, []
    for label, (_, group, members) in enumerate(sorted(families, key=lambda family: family[0])):
        labels[members] = label
        groups.append(group)
    return Partition(
        labels, groups, dominated, space, codes, points, weights, values, scaled, not doubt, doubt
    )


def _near_the_front(
    designs: Designs, points: np.ndarray
) -> tuple[Normaliser, np.ndarray, np.ndarray, np.ndarray]:
    """Return the front's scale, all values in it, a mask of the dominated rows, and the rows to group.

    Rows of a log that are dominated by a hair are grouped too, as they show how the others hang together.
    """
    rows, one_objective = designs.usable, len(designs.signs) == 1
    is_log = not designs.is_result
    # A short table holds good and bad designs too, unless all have converged to 0, which gives no scale.
    may_list_optima = not designs.is_table or np.abs(designs.F[rows]).max() <= RESOLUTION**2
    if is_log and one_objective and may_list_optima:  # rows on a handful of spots are a list of optima
        is_log = farthest_first(points[rows], FEW, RESOLUTION)[2] > RESOLUTION
    best = rows[nondominated(designs.F[rows])] if is_log else rows
    scaled = Normaliser(designs.F[best].min(axis=0), objective_scale(designs, best))
    values, dominated = np.zeros(designs.F.shape), np.zeros(len(designs.F), dtype=bool)
    values[rows] = scaled(designs.F[rows])
    if is_log:
        dominated[rows] = lag(values[rows], values[best]).round(9) > (STEP if one_objective else RESOLUTION)
        rows = rows[~dominated[rows]]
        if not one_objective:  # optima of one objective are never exactly equal
            dominated[rows] = ~nondominated(merge_ties(values[rows].round(9)))
    return scaled, values, dominated, rows


def _by_geometry(
    designs: Designs, rows: np.ndarray, points: np.ndarray, values: np.ndarray, hills: Hills | None
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Return the group of each of the distinct `rows`, a mask of those that lag, and if all are too few."""
    lags = (alpha_lag(values, values, RESOLUTION) > CLEAR * RESOLUTION) & ~designs.local[rows]
    lags &= values.shape[1] > 1
    # Dominance-resistant designs gather at the ends of the front. They may join a family, but bridge no two.
    sound = ~(lags & (values <= RESOLUTION).any(axis=1))
    side = sides(designs.space, designs.codes[rows[sound]], values[sound])
    clustering = Clustering(points[sound], values[sound], side, hills, designs.bounded)
    labels = np.full(len(rows), STRAY)
    labels[sound] = clustering.labels
    if not sound.all():
        whole = Clustering(points, values, np.zeros(len(rows)), hills, designs.bounded)
        labels = _extended(labels, whole.labels, points)
    return labels, lags, clustering.is_too_sparse()


def _spans(values: np.ndarray, members: np.ndarray) -> bool:
    """Return whether a family reaches nearly all the trade-offs, and so is no mere piece of another."""
    if values.shape[1] == 1 or not members.any():
        return False
    return bool((np.ptp(values[members], axis=0) > 0.9 * np.ptp(values, axis=0)).all())


def _merged(given: np.ndarray, groups: np.ndarray, unfinished: list[int]) -> np.ndarray:
    """Join the run's families that share a row of `groups`, unless it had finished with two of them."""
    given, groups = given.copy(), distinct_rows(groups)[1]
    for group in np.unique(groups):
        families = np.unique(given[(groups == group) & (given >= 0)])
        finished = np.setdiff1d(families, unfinished)
        if len(families) and len(finished) <= 1:
            given[np.isin(given, families)] = np.append(finished, families)[0]
        else:  # its pieces go to the nearest
            given[(groups == group) & np.isin(given, unfinished)] = STRAY
    return given


def _extended(given: np.ndarray, groups: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Give each row without a `given` number that of the nearest row with one, if `groups` connects the two.

    The other rows keep their groups, under new numbers.
    """
    labels, placed, rest = given.max() + 1 + groups, np.flatnonzero(given >= 0), np.flatnonzero(given < 0)
    if len(placed) and len(rest):
        nearest = placed[NeighbourIndex(points[placed].round(9)).query(points[rest].round(9), 1)[1][:, 0]]
        labels[rest] = np.where(groups[rest] == groups[nearest], given[nearest], labels[rest])
    return np.where(given >= 0, given, labels)


def _too_weak(labels: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """Return the labels of the unusually small groups that mostly lag, or are only one or two designs."""
    numbers, group, size = np.unique(labels, return_inverse=True, return_counts=True)
    usual = np.median(size[group])
    is_weak = (np.bincount(group, lags) > 0.75 * size) | ((size <= 2) & (usual >= FEW))
    return numbers[is_weak & (CLEAR * size < usual)]


def _is_flank(designs: Designs, points: np.ndarray, row: int, others: np.ndarray, worse: np.ndarray) -> bool:
    """Whether one of the `others` is as near to a design as any `worse` row, as in a sweep on a grid."""
    choices = designs.codes[:, designs.space.unordered]
    distance = np.where(
        (choices == choices[row]).all(axis=1), np.linalg.norm(points - points[row], axis=1), np.inf
    )
    return bool(
        distance[others].min(initial=np.inf) - ROUNDING <= distance[worse].min(initial=np.inf) < np.inf
    )


def _doubt(space: DesignSpace, best: np.ndarray, worse: np.ndarray, is_sparse: bool) -> str:
    """Return the reason why a count of groups among the `best` points means little, if there is one."""
    if space.discrete.any() and (space.discrete | (space.xl == space.xu)).all():
        return DISCRETE
    if len(worse) >= FEW and _is_random_sample(best, worse):
        return UNCONVERGED
    return SPARSE if is_sparse else ""


def _is_random_sample(best: np.ndarray, worse: np.ndarray) -> bool:
    """Whether the log is hardly denser at its `best` points, and many have a `worse` nearest neighbour."""
    log = NeighbourIndex(np.vstack([best, worse]))
    distance, index = log.others(2, spread_sample(len(best), FEW**2))
    elsewhere = log.others(1, len(best) + spread_sample(len(worse), FEW**2))[0]
    is_lone = (index[:, 0] >= len(best)) & (distance[:, 0] < distance[:, -1] - ROUNDING)
    return bool(is_lone.mean() > 0.2 and CLEAR * np.median(distance[:, 0]) > np.quantile(elsewhere, 1 - STEP))
