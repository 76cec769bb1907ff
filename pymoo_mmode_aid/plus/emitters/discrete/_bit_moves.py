"""Probes and Swaps, which measure what the bits do and which of them stand in for each other."""

from typing import Any, NamedTuple

import numpy as np

from ...._numerics.neighbours import cell_keys
from ....solvers import Samples
from ..._flight import Plan
from ...knowledge import Knowledge
from ._effects import Effects
from ._moves import PoolMoves
from ._pool import Pool

AT_ONCE = 10  # trials from one design
_PENALTY = 0.5  # of the front's range: a loss that only a penalty explains, if a second flip undoes it
_NEWS = 2.0  # what the first effect of a bit is worth, beside a new design on the front


class Notes(NamedTuple):
    """For each trial: its two flips, or `no_flip` twice if it made more; and the outputs before them."""

    flips: np.ndarray
    before: np.ndarray


class BitMoves(PoolMoves):
    """Makes trials that differ from designs of the pool by some flips, and notes their effects."""

    least_gain = 0.005

    def __init__(self, rng: np.random.Generator, pool: Pool, effects: Effects) -> None:
        super().__init__(rng, pool)
        self._effects, self._columns = effects, np.flatnonzero(pool.space.bits)
        # A hash is a sum over the columns, so each flip adds a fixed number to it.
        off, on = cell_keys(np.repeat([[0], [1]], pool.space.n_var, axis=1))[:, self._columns]
        self._key_steps = np.append(np.column_stack([off - on, on - off]), np.uint64(0))

    def _outputs(self, rows: Any) -> np.ndarray:
        values, C = self._pool.values[rows], self._pool.C[rows]
        return np.concatenate([values[..., :-1], C, 0 * values[..., -1:]], axis=-1)

    def _possible(self, row: int) -> np.ndarray:
        """Return a mask of the flips that a design allows, followed by True for `no_flip`."""
        code = self._pool.X[row]
        is_on, is_active = code[self._columns] == 1, self._space.active(code)[self._columns]
        return np.append(np.column_stack([is_on & is_active, ~is_on & is_active]), True)

    def _claimed(self, row: int, moves: np.ndarray, n: int) -> list[tuple[int, np.ndarray]]:
        """Return trials for the first `n` of the `moves` that lead from a design to a new one."""
        keys = self._pool.keys[row] + self._key_steps[moves].sum(axis=1)
        return [(row, move) for move in moves[self._pool.claim_keys(keys, min(n, AT_ONCE))]]

    def _flipping(self, trials: list[tuple[int, np.ndarray]]) -> Plan | None:
        """Return the search that makes some flips from some rows of the pool."""
        space, no_flip, rows = self._space, self._effects.no_flip, [row for row, _ in trials]
        X, noted = self._pool.X[rows], np.full((len(trials), 2), no_flip)
        for code, note, (_, flips) in zip(X, noted, trials, strict=True):
            if len(flips := flips[flips != no_flip]) <= 2:
                note[: len(flips)] = flips
            code[self._columns[flips // 2]] = flips % 2
        if space.has_conditions:
            X = space.awakened(X, space.active(self._pool.X[rows]), self._rng)
        return self._trying(X, Notes(noted, self._outputs(rows)))

    def _learn(self, known: Knowledge, told: Samples, notes: Notes) -> float:
        failed, rows = (np.inf == told.CV) | np.isnan(told.F).any(axis=1), told.numbers >= 0
        after = np.where(failed[:, None], notes.before, np.column_stack([told.F, told.C, failed]))
        after[:, -1] = failed
        return self._effects.learn(notes.flips[rows], notes.before[rows], after[rows], known.frame) * _NEWS


class Probes(BitMoves):
    """Flips one bit at a time, first those that it has flipped least."""

    def __init__(self, rng: np.random.Generator, pool: Pool, effects: Effects) -> None:
        super().__init__(rng, pool, effects)
        self._n_tries = np.zeros(len(self._columns))

    def _plan(self, known: Knowledge, n: int) -> Plan | None:
        trials: list[tuple[int, np.ndarray]] = []
        for row in self._pool.draw("probes", -(-n // AT_ONCE), n, self._rng, ties_share=True):
            flips = np.flatnonzero(self._possible(row)[:-1])
            n_alike = np.bincount(flips % 2)[flips % 2]  # the few that are on, or off, are soon tried
            flips = flips[np.argsort((self._n_tries[flips // 2] + self._rng.random(len(flips))) * n_alike)]
            trials += (new := self._claimed(row, flips[:, None], n - len(trials)))
            self._n_tries[[flip // 2 for _, (flip,) in new]] += 1
        return self._flipping(trials)


class Swaps(BitMoves):
    """Turns one bit on and another off, which keeps their count.

    It takes bits that have few partners yet, and pairs each with one that is in the same constraints.
    """

    def _plan(self, known: Knowledge, n: int) -> Plan | None:
        effects, rng = self._effects, self._rng
        n_partners = effects.n_partners()
        trials: list[tuple[int, np.ndarray]] = []
        for row in self._pool.draw("swaps", -(-n // AT_ONCE), n, rng, ties_share=True):
            flips = np.flatnonzero(self._possible(row)[:-1])
            if not 0 < (flips % 2).sum() < len(flips):
                continue
            weights = (1.0 + n_partners[flips]) ** -4
            lonely = rng.choice(flips, 2 * AT_ONCE, p=weights / weights.sum())
            shared = effects.touched[lonely // 2].astype(float) @ effects.touched[flips // 2].T
            odds = np.where(lonely[:, None] % 2 == flips % 2, -1, shared + 2 * rng.random(shared.shape))
            trials += self._claimed(
                row, np.column_stack([lonely, flips[odds.argmax(axis=1)]]), n - len(trials)
            )
        return self._flipping(trials)

    def _learn(self, known: Knowledge, told: Samples, notes: Notes) -> float:
        """Two bits stand in for each other if their swap does less than half the usual harm.

        Such swaps can be rare, and one is of use in many designs. So every trial gains, as long as
        they bring bits their first partners under a rule that the single flips break.
        """
        effects, frame, n_obj = self._effects, known.frame, known.n_obj
        harm = np.abs(frame(told.F) - frame(notes.before[:, :n_obj])).sum(axis=1)
        harm[(told.CV > 0) | (notes.before[:, n_obj:] > 0).any(axis=1)] = np.inf
        rows = np.flatnonzero(harm < np.quantile(harm, 0.5, method="higher") / 2)
        flips, before = notes.flips[rows], notes.before[rows]
        apart = before + sum(effects.forecast(flip, before, frame, self._rng) for flip in flips.T)
        is_news = np.abs(frame(apart[:, :n_obj]) - frame(told.F[rows])).sum(axis=1) > _PENALTY
        is_news |= (apart[:, n_obj:] > 0).any(axis=1)
        is_news &= (effects.n_partners()[flips] == 0).any(axis=1)
        effects.admit(flips)
        return super()._learn(known, told, notes) + len(told) * is_news.sum() / max(len(rows), 1)
