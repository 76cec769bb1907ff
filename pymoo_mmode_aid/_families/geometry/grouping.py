"""From checked designs to a family number for each, with dominated rows set aside."""

from dataclasses import replace

import numpy as np

from ..._numerics.neighbours import NeighbourIndex
from ..._numerics.sampling import farthest_first, spread_sample
from ...dominance import lag, merge_ties, nondominated
from ...variables import DesignSpace
from ..designs import Designs
from ..families import Families, numbering, renumbered
from ..pool import NO_FAMILY
from ..printing import listed
from ..scales import Normaliser, alpha_lag, objective_scale, pattern_weights, settled, varying, without_copies
from ..settings import CLEAR, FEW, MAX_POINTS, RESOLUTION, ROUNDING, STEP
from .clustering import Clustering
from .gaps import sides
from .hills import Hills

# Why a count means little. The braces take the numbers of designs and groups.
SPARSE = (
    "Too few designs to count the families by: {}, and a group may hold several.\n"
    "Use more evaluations or a larger population."
)
UNCONVERGED = (
    "The families cannot be counted yet: {}, which lie scattered among clearly worse rows, "
    "as in a random sample.\nOptimise further."
)
DESCENT = (
    "The families cannot be counted: {}, and no row shows a ridge between some of these. "
    "They may be stops on the way down one valley."
)
DISCRETE = (
    "A count of families means little, as all variables are discrete: {}.\n"
    "alternatives() lists the designs for a trade-off."
)


def from_geometry(designs: Designs) -> Families:
    """Group the designs by their spacing, and by what worse rows show of the ground between them."""
    space, codes = designs.space, varying(designs)
    points = space.embed(codes)
    scaled, values, dominated, rows = _near_the_front(designs, points)
    _, first, site = np.unique(points[rows], axis=0, return_index=True, return_inverse=True)
    distinct, worse = rows[first], without_copies(designs, designs.usable[~np.isin(designs.usable, rows)])
    weights = pattern_weights(points[distinct], values[distinct])
    weighted, hills = points * weights, None
    if len((logged := _logged(designs, codes, worse))[0]):
        hills = Hills(
            space.embed(logged[0]) * weights, scaled(logged[1]), weighted[distinct], values[distinct]
        )

    found, lags, clustering = _clustered(designs, distinct, weighted[distinct], values[distinct], hills)
    labels = np.full(len(codes), NO_FAMILY)
    labels[rows] = found[site.ravel()]
    strays = np.isin(labels, _too_weak(found, lags))
    if not (strays | dominated)[rows].all():
        labels[strays] = NO_FAMILY
    for label in np.unique(labels[labels != NO_FAMILY]):
        members = rows[labels[rows] == label]
        if dominated[members].all() and len(without_copies(designs, members)) >= FEW:
            # A family that is all but equivalent stays.
            dominated[members] = _is_flank(designs, weighted, members[0], rows[labels[rows] != label], worse)
    labels[dominated] = NO_FAMILY
    doubt = _doubt(space, weighted[distinct], weighted[worse], clustering.is_too_sparse())
    if values.shape[1] == 1 and len(worse) and not designs.is_result:
        doubt = doubt or DESCENT * _may_descend(labels, values[:, 0], labels[distinct[clustering.bare_gaps]])
    labels = renumbered(labels, numbering(designs, labels, points))
    designs = replace(designs, labels=labels, notes=(*designs.notes, *_settled_notes(designs)))
    return Families(designs, values, weights, dominated, doubt=doubt)


def _may_descend(labels: np.ndarray, values: np.ndarray, pairs: np.ndarray) -> bool:
    """Whether one of two groups with no hill between them is worse, and may be a stop on the way down."""
    best = {label: values[labels == label].min() for label in np.unique(pairs).tolist()}
    return any(min(a, b) >= 0 and abs(best[a] - best[b]) > RESOLUTION**2 for a, b in pairs.tolist())


def _settled_notes(designs: Designs) -> list[str]:
    codes = designs.codes[designs.usable]
    is_ignored = settled(designs) & ~np.isclose(codes, codes[0], rtol=ROUNDING, atol=0).all(axis=0)
    if designs.bounded or not is_ignored.any():
        return []
    names = listed(np.array(designs.variable_names)[is_ignored])
    return [
        f"Taken as constant, since the values agree to three digits: {names}. Pass problem= to go by bounds."
    ]


def _logged(designs: Designs, codes: np.ndarray, worse: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the codes and values of a table's `worse` rows, or of a run's log with NaN where infeasible."""
    X, F = (codes[worse], designs.F[worse]) if len(worse) >= FEW else (designs.log.codes, designs.log.F)
    if len(designs.log) and designs.infeasible is not None:
        X = np.vstack([X, designs.infeasible])
        F = np.vstack([F, np.full((len(designs.infeasible), F.shape[1]), np.nan)])
    sample = spread_sample(len(X), 2 * MAX_POINTS)
    return X[sample], F[sample]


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


def _clustered(
    designs: Designs, rows: np.ndarray, points: np.ndarray, values: np.ndarray, hills: Hills | None
) -> tuple[np.ndarray, np.ndarray, Clustering]:
    """Return the group of each of the distinct `rows`, a mask of those that lag, and the clustering."""
    lags = (alpha_lag(values, values, RESOLUTION) > CLEAR * RESOLUTION) & ~designs.local[rows]
    lags &= values.shape[1] > 1
    # Dominance-resistant designs gather at the ends of the front. They may join a family, but bridge no two.
    sound = ~(lags & (values <= RESOLUTION).any(axis=1))
    side = sides(designs.space, varying(designs)[rows[sound]], values[sound])
    clustering = Clustering(points[sound], values[sound], side, hills, designs.bounded)
    labels = np.full(len(rows), NO_FAMILY)
    labels[sound] = clustering.labels
    if not sound.all():
        whole = Clustering(points, values, np.zeros(len(rows)), hills, designs.bounded)
        labels = _extended(labels, whole.labels, points)
    return labels, lags, clustering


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
