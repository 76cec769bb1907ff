"""Forecasts: moves of bits that, by their known effects, should lead beyond the front."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ....solvers import Frame
from ..._flight import Plan
from ...knowledge import Knowledge
from ._bit_moves import AT_ONCE, BitMoves
from ._effects import Effects
from ._pool import Pool, lags

_N_FIRSTS, _N_SECONDS = 4, 3  # first moves of each sort from a design, and trials that share one
_N_RANKED, _N_JUDGED = (
    100,
    20,
)  # second moves that are looked at, and new ones that are held against the front
_N_DIRECTIONS = 30
_ROUNDING = 1e-9
_PENALTY = 1e3  # for a violation as great as one move makes, beside the greatest gain of a move


class _Candidate(NamedTuple):
    """A design: its forecast violation and lag, its hash, and the flips that lead to it from a row."""

    violation: float
    lag: float
    key: int
    row: int
    first: np.ndarray
    second: np.ndarray


class Forecasts(BitMoves):
    """Takes effects to add up, and tries one move, two, or the many that a linear program picks.

    Its moves are the known `swaps`, or else single flips. Under a rule that the model states as a penalty,
    only the effects of swaps add up.
    """

    def __init__(self, rng: np.random.Generator, pool: Pool, effects: Effects, *, swaps: bool) -> None:
        super().__init__(rng, pool, effects)
        self._swaps = swaps

    def _plan(self, known: Knowledge, n: int) -> Plan | None:
        pool, frame = self._pool, known.frame
        if not len(moves := self._effects.known(self._swaps)):
            return None
        front = frame(np.unique(pool.values[pool.front, :-1], axis=0))
        found: list[_Candidate] = []
        for i, row in enumerate(pool.draw("forecasts", -(-n // AT_ONCE), n, self._rng, ties_share=True)):
            found += self._candidates(row, moves, frame, front, leaps=i % 3 == 0)
        found.sort(key=lambda candidate: candidate[:2])
        chosen = [found[i] for i in pool.claim_keys(np.array([c.key for c in found], dtype=np.uint64), n)]
        return self._flipping([(c.row, _net(np.append(c.first, c.second))) for c in chosen])

    def _candidates(
        self, row: int, known: np.ndarray, frame: Frame, front: np.ndarray, leaps: bool
    ) -> list[_Candidate]:
        """Return the most promising new designs that the `known` moves make from one of the pool."""
        effects, rng, n_obj = self._effects, self._rng, len(frame.low)
        here, possible = self._outputs(row), self._possible(row)
        known = known if self._swaps else known[possible[known]]  # one swap can make another possible
        moves, changes = effects.moves[known], effects.forecast(known, here, frame, rng)
        weights = _direction(frame(here[:n_obj]), front, rng) / frame.half_range
        losses = changes[:, :n_obj] @ weights
        order = np.argsort(losses)
        moves, changes, losses = moves[order], changes[order], losses[order]
        fitting = np.flatnonzero(possible[moves].all(axis=1))

        firsts = [fitting[:0]]
        for side in (fitting[moves[fitting, 0] % 2 == value] for value in (0, 1)):  # mostly of the best
            firsts += list(
                side[np.unique((len(side) ** rng.random(_N_FIRSTS)).astype(int))[: len(side)] - 1, None]
            )
        if leaps and len(fitting) > 2:
            most = int(2 * (len(fitting) / 2) ** rng.random())
            firsts += [
                fitting[_leap(moves[fitting], losses[fitting], changes[fitting, n_obj:], here[n_obj:], most)]
            ]

        moves = np.vstack([[effects.no_flip] * 2, moves])
        steps, key_steps = np.vstack([0 * here, changes]), self._key_steps[moves].sum(axis=1)
        found = []
        for first in firsts:
            flips, there = moves[first + 1].ravel(), here + changes[first].sum(axis=0)
            flips, still = flips[flips != effects.no_flip], possible.copy()
            still[flips], still[flips ^ 1] = False, True
            seconds = np.flatnonzero(still[moves[:, 0]] & still[moves[:, 1]])
            violation = (there[n_obj:] - _ROUNDING + steps[seconds, n_obj:]).clip(0).sum(axis=1)
            order = np.argsort(violation, kind="stable")[:_N_RANKED]
            keys = key_steps[seconds[order]] + key_steps[first + 1].sum() + self._pool.keys[row]
            new = np.flatnonzero(self._pool.unseen(keys))[:_N_JUDGED]
            seconds, violation, keys = seconds[order[new]], violation[order[new]], keys[new]
            S = frame(there[:n_obj] + steps[seconds, :n_obj])
            behind = lags(S, front) if len(front) else S.sum(axis=1)
            for i in np.lexsort((behind, violation))[: _N_SECONDS if len(first) else AT_ONCE]:
                found.append(_Candidate(violation[i], behind[i], keys[i], row, flips, moves[seconds[i]]))
        return found


def _net(flips: np.ndarray) -> np.ndarray:
    """Return the flips that no other one undoes."""
    return flips[~(flips[:, None] == flips ^ 1).any(axis=1)] if len(flips) > 2 else flips


def _direction(here: np.ndarray, front: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return random weights of the objectives, by whose sum a design is among the best of the front."""
    weights = rng.dirichlet(np.full(len(here), 0.5), _N_DIRECTIONS)
    return weights[(weights @ (here - front).T).max(axis=1, initial=0).argmin()]


def _leap(moves: np.ndarray, losses: np.ndarray, changes: np.ndarray, C: np.ndarray, most: int) -> np.ndarray:
    """Return at `most` some moves of different bits that gain most, and whose `changes` satisfy `C`."""
    n, scale = len(moves), np.abs(changes).max(axis=0)
    changes, C = (values[..., scale > 0] / scale[scale > 0] for values in (changes, C))
    uses = sparse.csr_array((np.ones(2 * n), (moves.ravel() // 2, np.arange(2 * n) // 2)))
    if (moves[:, 1] == moves[0, 1]).all():  # single flips share no bit
        uses = uses[:0]
    A = sparse.vstack([sparse.csr_array(changes.T), uses, np.ones((1, n))])
    found = linprog(
        np.append(losses / (np.abs(losses).max() or 1), np.full(len(C), _PENALTY)),
        sparse.hstack([A, -sparse.eye(A.shape[0], len(C))]),
        np.concatenate([-C, np.ones(uses.shape[0]), [most]]),
        bounds=np.repeat([[0, 1], [0, np.inf]], [n, len(C)], axis=0),
    )
    return np.flatnonzero(found.x[:n] > 0.99) if found.success else np.empty(0, dtype=int)
