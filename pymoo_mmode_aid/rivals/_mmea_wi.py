"""MMEA-WI."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from .._core.points import Points
from .._numerics import aid
from .._numerics.thinning import coarse
from ..dominance import nondominated
from ._distances import mean_side, nearest_sum, squared_distances, unit_box
from ._genetic import breed, share
from ._rival import SwappableRival

_KAPPA = 0.05
_ARCHIVE_NEIGHBOURS = 5
_LOCAL_FROM = 0.4
# Fitness values span about exp(2 / κ), so a weight below exp(-100) is lost in rounding.
_LAST_EXPONENT = 100
_MIN_SIGMA = 1e-100
_PAIR_MARGIN = 1.25


class MMEAWI(SwappableRival):
    """MMEA-WI (Li, Zhang, Wang and Ishibuchi, IEEE TEVC 25(6), 2021) as in PlatEMO.

    IBEA's fitness, weighted over neighbours in decision space, selects the population. An archive
    collects the non-dominated points and is `res.X`; `res.pop` is the population.

    Parameters
    ----------
    pop_size : int, optional
        From 4 to 3,000; min(100 · n_var, 300) by default. A generation has a tenth as many children.
    aid : bool
        Thin the archive by AID, computed afresh after each removal.
    **kwargs
        `sampling` and `repair` as in `MMODEAID`, and the options of pymoo's `Algorithm`.

    Notes
    -----
    Quirks of the program are kept. After the archive's first removal in a generation, objective space is
    ignored and distances are not refreshed. The correction of the scores after a removal from the
    population is unweighted. Unlike the program, it accepts an odd `pop_size`, and its mating pool has at
    least two members. With `aid`, the member of largest AID leads local mating.
    """

    _sparsity: np.ndarray | None  # of the archive; None until thinning or mating needs it

    def _start(self, points: Points) -> None:
        self._points, self._archive = points[:0], points  # so each point enters the archive twice
        self._absorb(points)

    def _propose(self) -> np.ndarray:
        rng = self.random_state
        local = self.spent >= _LOCAL_FROM and rng.random() < 0.5
        return breed(self._local_pool() if local else self._global_pool(), self.xl, self.xu, rng)

    def _global_pool(self) -> np.ndarray:
        X, n = self._points.X, share(self.pop_size, 10)
        drawn = X[self.random_state.integers(len(X), size=2 * n)]
        # One more neighbour, because each row holds the point's zero distance to itself.
        sparsity = nearest_sum(cdist(drawn, X, "sqeuclidean"), self.pop_size // 2 + 1)
        return np.where((sparsity[n:] > sparsity[:n])[:, None], drawn[n:], drawn[:n])

    def _local_pool(self) -> np.ndarray:
        if self._sparsity is None:
            self._sparsity = self._thin(self._archive)[1]
        X, leader = np.concatenate([self._archive.X, self._points.X]), self._sparsity.argmax()
        order = cdist(X[leader, None], X, "sqeuclidean")[0].argsort(kind="stable")
        near = order[1 : 1 + share(self.pop_size, 5)]
        return X[np.append(leader, self.random_state.permutation(near)[: share(self.pop_size, 10)])]

    def _absorb(self, points: Points) -> None:
        merged = self._points + points
        self._points = merged[survive(merged.X, merged.penalised(), self.pop_size, self.spent)]
        merged = self._archive + points
        self._archive, self._sparsity = merged[np.flatnonzero(nondominated(merged.penalised()))], None
        if len(self._archive) > self.pop_size:
            kept, self._sparsity = self._thin(self._archive)
            self._archive = self._archive[kept]

    def _thin(self, points: Points) -> tuple[np.ndarray, np.ndarray]:
        thin = thin_by_aid if self.aid else thin_by_sparsity
        return thin(points.X, points.penalised(), self.pop_size)

    def _population(self) -> Points:
        return self._points

    def _optimum(self) -> Points:
        return self._archive


def survive(X: np.ndarray, F: np.ndarray, n_keep: int, spent: float) -> np.ndarray:
    """Return a mask of the points that survive by the weighted indicator."""
    n = len(X)
    columns = unit_box(F).T.copy()
    # The product of (f_i, 1) and (1, -f_j) is exactly f_i - f_j, and thrice as fast as broadcasting.
    left, right = np.ones((len(columns), n, 2)), np.ones((len(columns), 2, n))
    left[:, :, 0], right[:, 1] = columns, -columns
    indicator, work = np.empty((2, n, n))
    np.matmul(left[0], right[0], out=indicator)
    for m in range(1, len(columns)):
        np.maximum(indicator, np.matmul(left[m], right[m], out=work), out=indicator)
    largest = np.maximum((columns.max(axis=1)[:, None] - columns).max(axis=0), -indicator.min(axis=0))
    rate = -1 / (_KAPPA * np.where(largest > 0, largest, 1.0))
    np.exp(np.multiply(indicator, rate, out=work), out=work)
    np.fill_diagonal(work, 0.0)
    fitness = -work.sum(axis=0)

    sigma = max(math.exp(-spent) * mean_side(X) / n, _MIN_SIGMA)
    squared = cdist(X, X, "sqeuclidean", out=work)
    close = np.flatnonzero(squared < 2 * sigma**2 * _LAST_EXPONENT)
    point, other = np.divmod(close, n)
    weight = np.exp(squared.take(close) / (-2 * sigma**2)) / (sigma * math.sqrt(2 * math.pi))
    score = np.bincount(point, weight) * np.bincount(point, weight * fitness[other])

    for _ in range(n - n_keep):
        worst = score.argmin()
        score += np.exp(indicator[worst] * rate[worst])  # unweighted, as in the program
        score[worst] = np.inf
    return score < np.inf


def thin_by_sparsity(X: np.ndarray, F: np.ndarray, n_keep: int) -> tuple[np.ndarray, np.ndarray]:
    """Thin by the double k-nearest-neighbour measure; return the survivors and their sparsity."""
    n = len(X)
    k = _ARCHIVE_NEIGHBOURS
    if n <= k:
        return np.arange(max(0, n - n_keep), n), np.ones(min(n, n_keep))
    in_x, in_f = nearest_sum(squared_distances(X), k), nearest_sum(squared_distances(F), k)
    sparsity = in_f / (in_f.sum() / n or 1.0) + in_x / (in_x.sum() / n or 1.0)
    if n <= n_keep:
        return np.arange(n), sparsity
    # After one removal the program forgets the objectives and does not refresh the distances.
    in_x[sparsity.argmin()] = -1.0
    kept = np.sort(in_x.argsort(kind="stable")[n - n_keep :])
    return kept, in_x[kept]


def thin_by_aid(X: np.ndarray, F: np.ndarray, n_keep: int) -> tuple[np.ndarray, np.ndarray]:
    """Thin by AID, with r and τ following each removal; return the survivors and their AID.

    Among equal values the point with the nearer neighbour in decision space goes, and then the earlier.
    """
    n = n_left = len(X)
    if n == 1:
        return np.arange(1), np.zeros(1)
    spaces = [_ShrinkingSpace(X), _ShrinkingSpace(F)]
    gone = np.zeros(n)
    while True:
        diversity = coarse(spaces[0].term(n_left) + spaces[1].term(n_left)) + gone
        if n_left <= n_keep:
            kept = np.flatnonzero(gone == 0)
            return kept, diversity[kept]
        tied = (diversity == diversity[diversity.argmin()]).nonzero()[0]
        worst = tied[coarse(spaces[0].nearest[tied]).argmin()] if len(tied) > 1 else tied[0]
        gone[worst] = np.inf
        n_left -= 1
        for space in spaces:
            space.remove(worst)


class _ShrinkingSpace:
    """One space's term of AID for a set that loses points, from a short list of close pairs."""

    def __init__(self, points: np.ndarray) -> None:
        self._squared = squared_distances(points)
        self._neighbour = self._squared.argmin(axis=1)
        self.nearest = np.sqrt(self._squared[np.arange(len(points)), self._neighbour])
        self._listed_up_to = 0.0

    def remove(self, point: int) -> None:
        self._squared[point] = self._squared[:, point] = np.inf
        self._neighbour[point], self.nearest[point] = -1, 0.0
        for other in (self._neighbour == point).nonzero()[0].tolist():
            self._neighbour[other] = neighbour = self._squared[other].argmin()
            self.nearest[other] = math.sqrt(self._squared[other, neighbour])

    def term(self, n_left: int) -> np.ndarray:
        radius = float(self.nearest.sum()) / n_left
        if radius == 0:
            return self.nearest
        if radius > self._listed_up_to:
            self._listed_up_to = _PAIR_MARGIN * radius
            self._pairs = np.flatnonzero(self._squared < self._listed_up_to**2)
            self._owner = self._pairs // len(self._squared)
        squared = self._squared.take(self._pairs)
        close = (squared < aid.reach(radius) ** 2).nonzero()[0]
        term = self.nearest * aid.weight(float(len(close)), n_left, radius)
        return aid.shrink(term, self._owner[close], np.sqrt(squared[close]) / radius)
