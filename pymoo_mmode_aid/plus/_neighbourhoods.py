"""Pareto local search on discrete variables: unvisited neighbours of the members, in place of repeats."""

from collections.abc import Callable, Iterator

import numpy as np

from .._numerics.neighbours import NeighbourIndex, distinct_rows, row_keys
from ..dominance import merge_ties, ranks
from ._discrete import carried_over, other_level
from ._population import SearchPopulation

# Masks the first occurrences of codes that the run has not asked for, and that are not among others given.
Unasked = Callable[[np.ndarray, np.ndarray], np.ndarray]

_LEAST_SHARE = 0.5  # of the trials, if all variables are discrete
_CANDIDATES = 4  # for each neighbour wanted
_N_MATES = 12
_SHIFTED_SHARE = 0.6
_N_WIDENINGS = 2


class Neighbourhoods:
    """Replaces repeated trials and some others, so its share grows as the other moves run dry."""

    def __init__(self, population: SearchPopulation) -> None:
        self._population, self._space = population, population.space
        self._movable = np.flatnonzero(self._space.n_levels > 1)
        self._n_uses: dict[int, float] = {}

    def refreshed(
        self, trials: np.ndarray, tags: np.ndarray, unasked: Unasked, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return as many new codes as there are `trials`, if they can be found, and their tags."""
        if len(self._movable) == 0:
            return trials, tags
        share = _LEAST_SHARE * len(self._movable) / self._space.n_var
        kept = unasked(trials, trials[:0]) & (rng.random(len(trials)) >= share)
        X, n = trials[kept], len(trials)
        if len(X) < n:
            for candidates, limit in self._candidates(n - len(X), rng):
                X = np.concatenate([X, candidates[unasked(candidates, X)][: min(limit, n - len(X))]])
                if len(X) == n:
                    break
        return X, np.append(tags[kept], np.full(len(X) - kept.sum(), -1))

    def _candidates(self, n: int, rng: np.random.Generator) -> Iterator[tuple[np.ndarray, int]]:
        """Yield sets of designs from the most promising to the least, and how many of each to take."""
        X, S = self._population.members.points.X, merge_ties(self._population.standing.S)
        yield self._substituted(X, S, _CANDIDATES * n, rng), n // 2
        parents = self._parents(X, S, n, rng)
        shifted, near = self._shifted(parents, rng), self._changed(X[parents], rng)
        use_shifted = (rng.random(len(parents)) < _SHIFTED_SHARE) & (shifted != X[parents]).any(axis=1)
        yield np.where(use_shifted[:, None], shifted, near), n
        for _ in range(_N_WIDENINGS):
            yield (near := self._changed(near, rng)), n
        yield self._space.sample(_CANDIDATES * n, rng), n

    def _parents(self, X: np.ndarray, S: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
        """Draw members by their rank, and those first whose neighbourhood has been searched least."""
        keys = row_keys(X).tolist()
        n_uses = np.array([self._n_uses.get(key, 0.0) for key in keys])
        weight = 1 / (1.0 + ranks(S)) / (1 + n_uses / len(self._movable)) ** 2
        weight /= weight.sum()
        self._n_uses = dict(zip(keys, (n_uses + n * weight).tolist(), strict=True))
        return rng.choice(len(X), _CANDIDATES * n, p=weight)

    def _substituted(self, X: np.ndarray, S: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
        """Return designs of the front with a part replaced as in two members that tie in every objective."""
        group = distinct_rows(S)[1]
        order = np.lexsort((rng.random(len(X)), group))
        tied = np.flatnonzero(
            (np.diff(group[order]) == 0) & self._population.members.points.feasible[order[1:]]
        )
        front = np.flatnonzero(self._population.standing.first)
        if len(tied) == 0 or len(front) == 0:
            return X[:0]
        pair, side = rng.choice(tied, n), rng.integers(2, size=n)
        old, new, base = X[order[pair + side]], X[order[pair + 1 - side]], X[rng.choice(front, n)]
        part = (old != new) & self._space.discrete
        return np.where(part, new, base)[((base == old) | ~part).all(axis=1)]

    def _shifted(self, parents: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return x + a − b with a and b near x, which keeps to a ridge that single steps leave."""
        members, space = self._population.members, self._space
        mates = NeighbourIndex(members.Z).query(members.Z, _N_MATES)[1]
        a, b = members.points.X[mates[parents, rng.integers(mates.shape[1], size=(2, len(parents)))]]
        base = members.points.X[parents]
        return space.snap(carried_over(space, base + (a - b) * space.discrete, base, a, b))

    def _changed(self, X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return each design with the values of two like variables exchanged, or two changed, or one."""
        space, movable, rows = self._space, self._movable, np.arange(len(X))
        move, first = rng.integers(3, size=len(X)), rng.choice(movable, len(X))
        # A partner that differs: of a few bits that are on among many, one is then nearly always involved.
        alike = (space.xl[movable] == space.xl[first, None]) & (space.xu[movable] == space.xu[first, None])
        differs = alike & (X[:, movable] != X[rows, first][:, None]) & (move != 1)[:, None]
        second = movable[(rng.random(differs.shape) + differs).argmax(axis=1)]
        first, second = rng.permuted([first, second], axis=0)

        X, exchange = X.copy(), (move == 0) & differs.any(axis=1)
        a, b = (rows[exchange], first[exchange]), (rows[exchange], second[exchange])
        X[a], X[b] = X[b], X[a]
        for changed, variable in ((~exchange, first), (move == 1, second)):
            i = variable[changed]
            u = other_level(space, (X[changed, i] - space.xl[i] + 0.5) / space.n_levels[i], i, rng)
            X[changed, i] = space.xl[i] + np.floor(u * space.n_levels[i])
        return X
