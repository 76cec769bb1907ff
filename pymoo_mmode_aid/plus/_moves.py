"""Trials: several kinds of DE move from bases in sparse regions, used as often as they succeed."""

import numpy as np

from .._numerics.neighbours import NeighbourIndex
from ..variation import binomial_crossover
from ._constants import Recipe
from ._discrete import carried_over, other_level
from ._members import MAX_ERROR
from ._model import descent_steps
from ._population import SearchPopulation

MOVES = tuple(Recipe().shares)

_N_MATES = 6
_MAX_SPARSITY = 5.0  # times the median
_FOLLOWER_WEIGHT = 0.3
_MAX_MODEL_CELLS = 2_000_000
_CURVATURE = 4.0  # assumed of a Pareto set, to bound the error of a chord


class Breeders:
    """The members that may become parents, with the moves that start from them.

    Each move takes the indices of its bases and returns one trial for each, in the unit cube.
    """

    def __init__(self, population: SearchPopulation) -> None:
        rows = np.flatnonzero(~population.members.points.failed)
        self.population, self.space = population, population.space
        self.members, self.standing = population.members[rows], population.standing.take(rows)
        Z = self.members.Z
        self.U = Z if self.space.is_plain else self.space.to_unit(self.members.points.X)
        # Column 0 is the member itself.
        self.distance, self.mates = NeighbourIndex(Z).query(Z, _N_MATES + 1)
        sparsity = self.distance[:, min(1, len(Z) - 1)] + self.distance[:, min(2, len(Z) - 1)]
        weight = np.minimum(sparsity, _MAX_SPARSITY * np.median(sparsity)) + 1e-150
        self.weight = weight * np.where(self.standing.leader, 1.0, _FOLLOWER_WEIGHT)
        self._errors = np.empty(0)

    def trials(self, n: int, credit: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
        """Return `n` trials, the move behind each, and a bound on its error."""
        shares = np.array([self.population.recipe.shares.get(name, 0.0) for name in MOVES])
        base, move = _draw(self.weight, n, rng), _draw(shares * credit, n, rng)
        trials, error = np.empty((n, self.U.shape[1])), np.full(n, np.inf)
        for number, name in enumerate(MOVES):
            rows = np.flatnonzero(move == number)
            if len(rows):
                trials[rows] = getattr(self, name)(base[rows], rng)
                if name == "between":
                    error[rows] = self._errors
        return trials, move, error

    def _shifted(
        self, base: np.ndarray, a: np.ndarray, b: np.ndarray, scale: np.ndarray | float
    ) -> np.ndarray:
        U, space = self.U, self.space
        trials = U[base] + scale * space.difference(U[a], U[b])
        return carried_over(space, trials, U[base], U[a], U[b]) if space.unordered.any() else trials

    def between(self, base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A point between x and a neighbour, both polished if there are such. It inherits their accuracy."""
        error, Z = self.members.error, self.members.Z
        pool = np.flatnonzero(self.members.settled & self.standing.leader)
        if len(pool) < 3:
            self._errors = np.full(len(base), np.inf)
            return self.local(base, rng)
        distance, near = NeighbourIndex(Z[pool]).others(min(2 * self.population.n_obj, _N_MATES))
        # Long links first, but not those that probably join two families.
        length = np.minimum(distance, 3 * distance[:, :2].max(axis=1, keepdims=True))
        weight = np.where(distance > length, 0.1 * length, length) / np.arange(1, distance.shape[1] + 1)
        link = _draw(weight.ravel() + 1e-150, len(base), rng)
        a, b, share = pool[link // near.shape[1]], pool[near.take(link)], rng.uniform(0.25, 0.75, len(base))
        sag = _CURVATURE / 2 * share * (1 - share) * distance.take(link) ** 2
        self._errors = (1 - share) * error[a] + share * error[b] + sag
        # With one objective, a hill may lie between two optima, however near they are.
        self._errors[(self._errors > MAX_ERROR) | (self.population.n_obj == 1)] = np.inf
        return self._shifted(a, b, a, share[:, None])

    def local(self, base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """x + s (a − b), with a and b among x and its nearest members."""
        return self._shifted(base, *_pair(self.mates[base], rng), _scale(len(base), rng))

    def extend(self, base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """x + s (x − a), from leaders x whose nearest members a lie on one side: the tips of a subset."""
        Z = self.members.Z
        offset = Z - Z.take(self.mates, axis=0).mean(axis=1)
        lopsided = (offset * offset).sum(axis=1) / (self.distance.mean(axis=1) ** 2 + 1e-150)
        tips = _draw(lopsided**3 * self.standing.leader + 1e-150, len(base), rng)
        mates = self.mates[tips, -1 - rng.integers(max(1, self.mates.shape[1] - 1), size=len(base))]
        return self._shifted(tips, tips, mates, np.exp(rng.uniform(-1.5, 1, (len(base), 1))))

    def centroid(self, base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A random mean of x and its nearest members, which averages out their errors, + 0.3 (a − b)."""
        mates = self.mates[base]
        share = rng.exponential(size=(len(base), 1, mates.shape[1]))
        offsets = (
            self.space.difference(self.U.take(mates, axis=0), self.U[base, None]) * ~self.space.unordered
        )
        return (
            self._shifted(base, *_pair(mates, rng), 0.3)
            + (share @ offsets / share.sum(axis=2, keepdims=True))[:, 0]
        )

    def model(self, base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """x + a step down a local model of the objectives."""
        trials, n_var, history = self.U[base], self.U.shape[1], self.population.history
        fitted = (self.standing.gap[base] < np.inf) & (len(history) > n_var + 1)
        fitted[_MAX_MODEL_CELLS // (3 * n_var**2) :] = False
        if fitted.any():
            Z, S = self.members.Z[base[fitted]], self.standing.S[base[fitted]]
            steps = descent_steps(trials[fitted], Z, S, history, self.standing.frame, rng)
            trials[fitted] += steps * ~self.space.unordered
        if not fitted.all():
            trials[~fitted] = self.local(base[~fitted], rng)
        return trials

    def transfer(self, base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """x + (a − b), with a and b alike in their objectives: the way from one subset to another."""
        S = self.standing.S
        a = rng.integers(len(S), size=len(base))
        alike = NeighbourIndex(S).query(S[a], 5)[1]
        b = alike[np.arange(len(a)), -1 - rng.integers(max(1, alike.shape[1] - 1), size=len(a))]
        return self._shifted(base, a, b, 1.0)

    def leap(self, base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """x + s (a − b), with any a and b and s from 0.4 to 7: beyond the known sets, along them."""
        a, b = rng.integers(len(self.U), size=(2, len(base)))
        return self._shifted(base, a, b, np.exp(rng.uniform(-1, 2, (len(base), 1))))

    def crossover(self, base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """DE/rand/1/bin with a crossover rate that is mostly low; half the donors are members as they are."""
        a, b, c = rng.integers(len(self.U), size=(3, len(base)))
        donor = self._shifted(a, np.where(rng.random(len(base)) < 0.5, b, c), c, _scale(len(base), rng))
        return binomial_crossover(self.U[base], donor, rng.random((len(base), 1)) ** 2, rng)

    def nudge(self, base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """x with one variable changed, by a step of any scale or to any value."""
        trials = self.U[base]
        cell = np.arange(len(base)), rng.integers(trials.shape[1], size=len(base))
        value = trials[cell] + rng.normal(size=len(base)) * 10 ** rng.uniform(-2.5, -0.5, len(base))
        value = np.where(rng.random(len(base)) < 0.7, value, rng.random(len(base)))
        if (discrete := self.space.discrete[cell[1]]).any():
            value[discrete] = other_level(self.space, trials[cell][discrete], cell[1][discrete], rng)
        trials[cell] = value
        return trials

    def uniform(self, base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Any point of the box."""
        return rng.random((len(base), self.U.shape[1]))


def _draw(weight: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
    total = weight.cumsum()
    return total.searchsorted(rng.random(n) * total[-1], side="right").clip(max=len(weight) - 1)


def _scale(n: int, rng: np.random.Generator) -> np.ndarray:
    return rng.uniform(0.2, 0.8, (n, 1))


def _pair(choices: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Draw two different entries of each row."""
    n, k = choices.shape
    first, shift = (rng.random((2, n)) * [[k], [k - 1]]).astype(int)
    start = np.arange(n) * k
    return choices.take(start + first), choices.take(start + (first + 1 + shift) % k)
