"""CMMO."""

import math
from typing import NamedTuple

import numpy as np

from .._core.points import Points
from ..dominance import raw_fitness
from ._distances import squared_distances, thin_lexicographically
from ._genetic import breed, tournament
from ._rival import Rival

_RELAXED_FROM, _RELAXED_UNTIL = 0.2, 0.8
_DECAY = 0.9
_RESTART_AT = 0.1


class Side(NamedTuple):
    """One of the two populations, with the keys of its tournaments."""

    points: Points
    keys: list[np.ndarray]


class CMMO(Rival):
    """CMMO (Ming, Gong, Wang and Gao, IEEE TETCI 7(2), 2023) as in PlatEMO.

    Two SPEA2-like populations share their children. The main one selects by Pareto dominance and is
    `res.X`, dominated members included. The helper selects by a relation relaxed by ε, and by
    crowding in decision space alone.

    Parameters
    ----------
    pop_size : int, optional
        The size of each population, from 4 to 3,000; min(100 · n_var, 300) by default. The start takes
        twice as many evaluations.
    **kwargs
        `sampling` and `repair` as in `MMODEAID`, and the options of pymoo's `Algorithm`.

    Notes
    -----
    Quirks of the program are kept. Tournaments compare density before fitness. The relaxed dominance
    depends on the order of the list, and its ε can be negative when objectives are.
    """

    def _n_start(self) -> int:
        return 2 * self.pop_size

    def _start(self, points: Points) -> None:
        main, helper = points[: len(points) // 2], points[len(points) // 2 :]
        self._epsilon = self._ceiling = float(helper.penalised().max(axis=0).sum())
        self._main = select_main(main, self.pop_size)
        self._helper = select_helper(helper, self.pop_size, self._epsilon)
        self._schedule()

    def _propose(self) -> tuple[np.ndarray, np.ndarray]:
        rng = self.random_state
        pools = [
            points.X[tournament(keys, self.pop_size, rng)] for points, keys in (self._main, self._helper)
        ]
        X = np.concatenate([breed(pool, self.xl, self.xu, rng, one_per_pair=True) for pool in pools])
        return X, np.arange(len(X))

    def _absorb(self, points: Points) -> None:
        points = points[points.tags.argsort(kind="stable")]  # the ε-relation depends on the order
        self._main = select_main(self._main.points + points, self.pop_size)
        self._helper = select_helper(self._helper.points + points, self.pop_size, self._epsilon)
        self._ceiling = min(self._ceiling, float(self._helper.points.penalised().sum(axis=1).max()))
        self._schedule()

    def _schedule(self) -> None:
        """Set ε for the coming generation."""
        budget, step = self.budget, 2 * self.pop_size
        progress = (
            math.ceil(self.evaluator.n_eval / step) / math.ceil(budget / step) if budget else self.spent
        )
        self._epsilon = next_epsilon(self._epsilon, self._ceiling, progress)

    def _population(self) -> Points:
        return self._main.points

    def _optimum(self) -> Points:
        return self._main.points


def next_epsilon(epsilon: float, ceiling: float, progress: float) -> float:
    """Return ε: 0 early in the run, then decaying and restarting, and constant at the end."""
    if progress < _RELAXED_FROM:
        return 0.0
    if progress >= _RELAXED_UNTIL:
        return epsilon
    return epsilon * _DECAY if epsilon * _DECAY > _RESTART_AT else ceiling * progress


def relaxed_raw_fitness(F: np.ndarray, epsilon: float) -> np.ndarray:
    """Return SPEA2's raw fitness under the ε-relation, which favours the later of two rows if ε > 0."""
    n = len(F)
    above = ~np.tri(n, dtype=bool)
    below = above.copy()
    for column in F.T.copy():
        threshold = column[:, None] + epsilon
        above &= column >= threshold
        below &= column <= threshold
    earlier_wins, later_wins = (above > below).view(np.uint8), (below > above).view(np.uint8)
    strength = earlier_wins.sum(axis=1, dtype=np.int32) + later_wins.sum(axis=0, dtype=np.int32)
    return np.einsum("i,ij->j", strength, earlier_wins) + np.einsum("ij,j->i", later_wins, strength)


def select_main(points: Points, n_keep: int) -> Side:
    """Select by Pareto dominance and by crowding in both spaces."""
    F = points.penalised()
    in_x, in_f = _density(points.X), _density(F)
    fitness = raw_fitness(F) + in_f + in_x
    kept = _select(fitness, [F, points.X], n_keep)
    return Side(points[kept], [in_x[kept], in_f[kept], fitness[kept]])


def select_helper(points: Points, n_keep: int, epsilon: float) -> Side:
    """Select by the ε-relation and by crowding in decision space."""
    in_x = _density(points.X)
    fitness = relaxed_raw_fitness(points.penalised(), epsilon) + in_x
    kept = _select(fitness, [points.X], n_keep)
    return Side(points[kept], [in_x[kept], fitness[kept]])


def _density(points: np.ndarray) -> np.ndarray:
    squared, k = squared_distances(points), math.isqrt(len(points)) - 1
    squared.partition(k, axis=1)
    return 1 / (2 + np.sqrt(squared[:, k]))


def _select(fitness: np.ndarray, spaces: list[np.ndarray], n_keep: int) -> np.ndarray:
    """Return the survivors by rising fitness; a surplus of unbeaten points is thinned in `spaces`."""
    unbeaten = np.flatnonzero(fitness < 1)
    if len(unbeaten) <= n_keep:
        return fitness.argsort(kind="stable")[:n_keep]
    distance = np.sqrt(squared_distances(spaces[0][unbeaten]))
    for space in spaces[1:]:
        distance += np.sqrt(squared_distances(space[unbeaten]))
    kept = unbeaten[thin_lexicographically(distance, n_keep)]
    return kept[fitness[kept].argsort(kind="stable")]
