"""Trials: several kinds of DE move from bases in sparse regions, used as often as they succeed."""

import numpy as np

from .._numerics.neighbours import NeighbourIndex
from ..variation import binomial_crossover
from ._descent import descent_steps
from ._history import History
from ._ranking import dominates
from ._recipe import Recipe
from ._survival import Standing

MOVES = tuple(Recipe().shares)

_TRIALS_PER_CLIMBER = 4
_MAX_SPARSITY = 5.0  # times the median
_FOLLOWER_WEIGHT = 0.3
_MAX_MODEL_CELLS = 2_000_000


class Breeders:
    """The members that may become parents, with the moves that start from them.

    Each move takes the indices of its bases and returns one trial for each, in the unit cube.
    """

    def __init__(self, standing: Standing, history: History, recipe: Recipe) -> None:
        self.standing, self.history, self.recipe = standing, history, recipe
        self.U = standing.U
        # Column 0 is the member itself.
        distance, self.mates = NeighbourIndex(self.U).query(self.U, recipe.n_mates + 1)
        sparsity = distance[:, min(1, len(self.U) - 1)] + distance[:, min(2, len(self.U) - 1)]
        self.spacing = _median(distance[:, min(1, len(self.U) - 1)])
        weight = np.minimum(sparsity, _MAX_SPARSITY * _median(sparsity)) + 1e-150
        self.weight = weight * np.where(standing.leader, 1.0, _FOLLOWER_WEIGHT)

    def trials(
        self, n: int, credit: np.ndarray, tolerance: float, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return `n` trials and the move behind each; -1 for a climber's, which adapts nothing."""
        recipe, standing = self.recipe, self.standing
        base = _draw(self.weight, n, rng)
        move = _draw(_per_move(recipe.shares) * credit, n, rng)
        far = (standing.gap > max(tolerance, recipe.climber_gap)) & (standing.gap < np.inf)
        climbers = np.flatnonzero(standing.leader & far)
        n_climbing = min(int(recipe.climber_share * n), _TRIALS_PER_CLIMBER * len(climbers))
        if n_climbing:
            base[:n_climbing] = np.resize(rng.permutation(climbers), n_climbing)
            move[:n_climbing] = _draw(_per_move(recipe.climber_shares), n_climbing, rng)

        trials = np.empty((n, self.U.shape[1]))
        for number, name in enumerate(MOVES):
            rows = np.flatnonzero(move == number)
            if len(rows):
                trials[rows] = getattr(self, name)(base[rows], rng)
        move[:n_climbing] = -1
        return trials.clip(0, 1), move

    def local(self, base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """x + s (a − b), with a and b among x and its nearest members."""
        a, b = _pair(self.mates[base], rng)
        return self.U[base] + _scale(len(base), rng) * (self.U[a] - self.U[b])

    def centroid(self, base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A random mean of x and its nearest members, which averages out their errors, + 0.3 (a − b)."""
        mates = self.mates[base]
        a, b = _pair(mates, rng)
        share = rng.exponential(size=(len(base), 1, mates.shape[1]))
        mean = (share @ self.U.take(mates, axis=0) / share.sum(axis=2, keepdims=True))[:, 0]
        return mean + 0.3 * (self.U[a] - self.U[b])

    def recalled(self, base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """x + s (better − worse), from the nearest evaluations: the step shrinks as they close in."""
        history = self.history
        if len(history.U) < 2:
            return self.local(base, rng)
        a, b = _pair(history.near(self.U[base], self.recipe.n_history_neighbours)[1], rng)
        sign = np.where(dominates(history.F[b], history.F[a]), -1.0, 1.0)[:, None]
        return self.U[base] + sign * _scale(len(base), rng) * (history.U[a] - history.U[b])

    def model(self, base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """x + a step down a local model of the objectives."""
        trials, n_var = self.U[base], self.U.shape[1]
        fitted = (self.standing.gap[base] < np.inf) & (len(self.history.U) > n_var + 1)
        fitted[max(1, _MAX_MODEL_CELLS // (3 * n_var**2)) :] = False
        if fitted.any():
            S = self.standing.S[base[fitted]]
            trials[fitted] += descent_steps(trials[fitted], S, self.history, self.standing.frame, rng)
        if not fitted.all():
            trials[~fitted] = self.local(base[~fitted], rng)
        return trials

    def transfer(self, base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """x + (a − b), with a and b alike in their objectives: the way from one subset to another."""
        S = self.standing.S
        a = rng.integers(len(S), size=len(base))
        alike = NeighbourIndex(S).query(S[a], 5)[1]
        b = alike[np.arange(len(a)), -1 - rng.integers(max(1, alike.shape[1] - 1), size=len(a))]
        return self.U[base] + self.U[a] - self.U[b]

    def leap(self, base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """x + s (a − b), with any a and b and s from 0.4 to 7: beyond the known sets, along them."""
        a, b = rng.integers(len(self.U), size=(2, len(base)))
        return self.U[base] + np.exp(rng.uniform(-1, 2, (len(base), 1))) * (self.U[a] - self.U[b])

    def crossover(self, base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """DE/rand/1/bin with a crossover rate that is mostly low; half the donors are members as they are."""
        a, b, c = rng.integers(len(self.U), size=(3, len(base)))
        donor = self.U[a] + (rng.random((len(base), 1)) < 0.5) * _scale(len(base), rng) * (
            self.U[b] - self.U[c]
        )
        return binomial_crossover(self.U[base], donor, rng.random((len(base), 1)) ** 2, rng)

    def nudge(self, base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """x with one variable changed, by a step of any scale or to any value."""
        trials = self.U[base]
        cell = np.arange(len(base)), rng.integers(trials.shape[1], size=len(base))
        nudged = trials[cell] + rng.normal(size=len(base)) * 10 ** rng.uniform(-2.5, -0.5, len(base))
        trials[cell] = np.where(rng.random(len(base)) < 0.7, nudged, rng.random(len(base)))
        return trials

    def uniform(self, base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Any point of the box."""
        return rng.random((len(base), self.U.shape[1]))


def _per_move(shares: dict[str, float]) -> np.ndarray:
    return np.array([shares.get(name, 0.0) for name in MOVES])


def _median(values: np.ndarray) -> float:
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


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
