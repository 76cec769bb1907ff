"""Which variables tell the subsets apart, and which are free within one."""

import numpy as np

from .._numerics.neighbours import NeighbourIndex
from .._numerics.sampling import spread_sample
from ..variables import DesignSpace
from .settings import CLEAR, FEW

_MIN_FREE_SPAN = 0.2


def telling_power(
    space: DesignSpace, U: np.ndarray, values: np.ndarray, groups: list[np.ndarray]
) -> np.ndarray:
    """Return, for each variable, how many pairs of groups it tells apart, plus a fraction for how clearly.

    Designs are compared at the same trade-off. A variable tells two groups apart if it differs clearly
    more between them than within them, and not clearly less than the variable that differs most.
    `U` holds the designs in the unit cube, and `values` their scaled objective values.
    """
    groups = [groups[i] for i in spread_sample(len(groups), FEW**2)]
    samples = [group[spread_sample(len(group), FEW**2)] for group in groups]
    rows, sizes = np.concatenate(samples), np.array([len(sample) for sample in samples])
    between = np.zeros((len(groups), len(groups), space.n_var))
    for i, group in enumerate(groups):
        index = NeighbourIndex(values[group])
        twins = group[index.query(values[rows], 1)[1][:, 0]]
        steps = np.abs(_difference(space, U[rows], U[twins]))
        between[i] = np.add.reduceat(steps, np.cumsum(sizes) - sizes) / sizes[:, None]
        if len(group) > 1:
            own = spread_sample(len(group), FEW**2)
            twins = group[index.others(1, own)[1][:, 0]]
            between[i, i] = np.abs(_difference(space, U[group[own]], U[twins])).mean(axis=0)
    a, b = np.triu_indices(len(groups), 1)
    gap = np.minimum(between[a, b], between[b, a])
    within = (between[a, a] + between[b, b]) / 2
    clear = np.where(gap > CLEAR * within, gap, 0.0)
    tells = (clear > 0) & (CLEAR * clear >= clear.max(axis=1, keepdims=True))
    return tells.sum(axis=0) + (clear * tells).sum(axis=0) / (len(a) + 1)


def free_variables(space: DesignSpace, U: np.ndarray, values: np.ndarray, widest: float) -> np.ndarray:
    """Mask the variables that take a whole range of values at one trade-off, within one group.

    Among the designs with the nearest trade-offs, such a variable still spans a fair share of `widest`, the
    widest range of any, when its trend with the objectives is taken out. Separate branches do not count.
    """
    k = max(FEW, 2 * values.shape[1])
    if len(U) < 2 * k:
        return np.zeros(space.n_var, dtype=bool)
    if values.shape[1] == 1:  # all designs share the one trade-off
        k = min(len(U), FEW**2)
    centres = spread_sample(len(U), FEW**2)
    near = NeighbourIndex(values).query(values[centres], k)[1]
    steps = space.difference(U[near], U[centres, None])
    trend = np.dstack([values[near] - values[centres, None], np.ones(near.shape)])
    rest = steps - trend @ (np.linalg.pinv(trend, rcond=1e-6) @ steps)
    gaps = np.diff(np.sort(steps, axis=1), axis=1)
    filled = gaps.sum(axis=1) > 2 * gaps.max(axis=1)
    span = np.where(
        filled | (space.discrete & (gaps.max(axis=1) * space.n_levels < 1.5)), np.ptp(rest, axis=1), 0
    )
    return np.median(span, axis=0) > _MIN_FREE_SPAN * widest


def _difference(space: DesignSpace, U: np.ndarray, V: np.ndarray) -> np.ndarray:
    return np.where(space.unordered, U != V, space.difference(U, V))
