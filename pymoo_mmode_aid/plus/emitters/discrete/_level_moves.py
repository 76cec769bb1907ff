"""Moves of bits, options and levels, several at once where single ones would leave the good designs."""

import numpy as np

from ...._numerics.neighbours import NeighbourIndex
from ....variables import DesignSpace
from ._pool import Pool

_N_CANDIDATES = 4  # for each trial wanted
_N_MATES = 12
_SHIFTED_SHARE = 0.7


def movable_levels(space: DesignSpace) -> np.ndarray:
    """Return the columns of the discrete variables that can vary and are no arrangements."""
    return np.flatnonzero((space.n_levels > 1) & ~space.arranged)


def level_moves(space: DesignSpace, pool: Pool, n: int, rng: np.random.Generator) -> np.ndarray:
    """Return at most `n` new designs near those of the pool."""
    parents = np.tile(pool.draw("levels", n, n, rng), _N_CANDIDATES)
    shifted, changed = _shifted(space, pool.X, parents, rng), _changed(space, pool.X[parents], rng)
    shifts = (rng.random(len(parents)) < _SHIFTED_SHARE) & (shifted != pool.X[parents]).any(axis=1)
    near = np.where(shifts[:, None], shifted, changed)
    return near[pool.claim(near, n)]


def _shifted(space: DesignSpace, X: np.ndarray, parents: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return x + a − b with a and b near x, which keeps to a ridge that single steps leave.

    Where x has b's option it takes a's, and elsewhere it keeps its own.
    """
    levels = np.isin(np.arange(space.n_var), movable_levels(space))
    Z = space.to_unit(X)[:, levels] if space.arrangements else space.embed(X)
    rows, place = np.unique(parents, return_inverse=True)
    mates = NeighbourIndex(Z).query(Z[rows], _N_MATES)[1]
    base, (a, b) = X[parents], X[mates[place, rng.integers(mates.shape[1], size=(2, len(parents)))]]
    moved = np.where(space.unordered, np.where(base == b, a, base), base + (a - b))
    return _valid(space, np.where(levels, moved, base), base, rng)


def _changed(space: DesignSpace, base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return each design with the values of two like variables exchanged, or two changed, or one."""
    movable, rows, X = movable_levels(space), np.arange(len(base)), base.copy()
    move, active = rng.integers(3, size=len(X)), space.active(X)[:, movable]
    first = movable[(rng.random(active.shape) + active).argmax(axis=1)]
    # A partner that differs: of a few bits that are on among many, one is then nearly always involved.
    alike = (space.xl[movable] == space.xl[first, None]) & (space.xu[movable] == space.xu[first, None])
    differs = alike & active & (X[:, movable] != X[rows, first][:, None]) & (move != 1)[:, None]
    second = movable[(rng.random(active.shape) + active + differs).argmax(axis=1)]
    first, second = rng.permuted([first, second], axis=0)

    exchanges = (move == 0) & differs.any(axis=1)
    a, b = (rows[exchanges], first[exchanges]), (rows[exchanges], second[exchanges])
    X[a], X[b] = X[b], X[a]
    for changes, column in ((~exchanges, first), (move == 1, second)):
        i = column[changes]
        level, n = X[changes, i] - space.xl[i], space.n_levels[i]
        other = (level + 1 + np.floor(rng.random(len(i)) * (n - 1))) % n
        step = rng.choice([-1, 1], len(i)) * np.floor(np.maximum(n / 2, 1) ** rng.random(len(i)) ** 2)
        near = np.where((level + step < 0) | (level + step >= n), level - step, level + step)
        X[changes, i] = space.xl[i] + np.where(space.unordered[i], other, near)
    return _valid(space, X, base, rng)


def _valid(space: DesignSpace, X: np.ndarray, base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return space.awakened(X, space.active(base), rng) if space.has_conditions else space.snap(X)
