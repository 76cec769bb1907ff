"""What moves of bits have done to the objectives and the constraints, as a forecast of what they will do."""

import numpy as np

from ....solvers import Frame

_N_KEPT = 4  # effects of each move
_SWAPS_PER_BIT = 4
_SAME_PLACE, _OTHER_FEASIBILITY = 1e-9, 1e6  # distances, in scaled objectives


class Effects:
    """Remembers a few effects of each move, and the outputs of the designs at which it had them.

    Flip 2b turns bit b off, and flip 2b + 1 turns it on. A move is one flip, or a swap of two bits that stand
    in for each other. An effect is the change in the *outputs*: the objectives, the constraints, and a last
    constraint that is 1 if the evaluation fails.

    A bit's effect can depend on the others, as that of a feature does on whether its copy is there. So a
    forecast is drawn from the effects that were seen, mostly at designs with like outputs.

    Attributes
    ----------
    moves : ndarray of shape (n_moves, 2)
        The flips of each move. The single ones come first, and have `no_flip` as their second.
    touched : ndarray of shape (n_bits, n_constraints)
        Whether a bit has ever changed a constraint.
    """

    def __init__(self, n_bits: int, n_obj: int, n_constraints: int) -> None:
        self.no_flip, self._n_obj, self._n_swaps = 2 * n_bits, n_obj, 0
        n_moves = 2 * (1 + _SWAPS_PER_BIT) * n_bits  # a move's reverse is beside it
        self.moves = np.full((n_moves, 2), self.no_flip)
        self.moves[: self.no_flip, 0] = np.arange(self.no_flip)
        self.touched = np.zeros((n_bits, n_constraints), dtype=bool)
        self._n_seen = np.zeros(n_moves, dtype=int)
        self._effects = np.zeros((n_moves, _N_KEPT, n_obj + n_constraints + 1))
        self._places = np.zeros((n_moves, _N_KEPT, n_obj + 1))
        self._swaps: dict[tuple[int, ...], int] = {}

    def known(self, swaps: bool) -> np.ndarray:
        """Return the numbers of the swaps, or else of the single flips, that have a forecast."""
        rows = np.flatnonzero(self._n_seen)
        return rows[(rows >= self.no_flip) == swaps]

    def n_partners(self) -> np.ndarray:
        """Return the number of known swaps that each flip is in."""
        return np.bincount(self.moves[self.known(swaps=True)].ravel(), minlength=self.no_flip)

    def forecast(
        self, rows: np.ndarray, at: np.ndarray, frame: Frame, rng: np.random.Generator
    ) -> np.ndarray:
        """Return an effect of each of these moves, for a design with the outputs `at`, or for one each."""
        offsets = np.abs(self._places[rows] - self._place(at)[..., None, :])
        distance = offsets @ np.append(0.5 / frame.half_range, _OTHER_FEASIBILITY) + _SAME_PLACE
        distance *= rng.exponential(size=distance.shape)
        distance[np.arange(_N_KEPT) >= self._n_seen[rows, None]] = np.inf
        return self._effects[rows, distance.argmin(axis=1)]

    def admit(self, swaps: np.ndarray) -> None:
        """Make moves of these pairs of flips. If there is no room, they replace the oldest."""
        for flips in map(tuple, np.sort(swaps).tolist()):
            if flips not in self._swaps:
                first = self.no_flip + 2 * self._n_swaps % (len(self.moves) - self.no_flip)
                self._n_swaps += 1
                for row, move in ((first, flips), (first + 1, tuple(flip ^ 1 for flip in flips))):
                    self._swaps.pop(tuple(self.moves[row].tolist()), None)
                    self.moves[row], self._n_seen[row], self._swaps[move] = move, 0, row

    def learn(self, flips: np.ndarray, before: np.ndarray, after: np.ndarray, frame: Frame) -> int:
        """Take in the outputs around those pairs of `flips` that are moves. Return how many bits were new."""
        pairs = np.sort(flips).tolist()
        numbers = [a if a < b == self.no_flip else self._swaps.get((a, b), -1) for a, b in pairs]
        rows, first = np.unique(np.array(numbers, dtype=int), return_index=True)
        rows, before, after = rows[rows >= 0], before[first[rows >= 0]], after[first[rows >= 0]]
        is_single = rows < self.no_flip
        n_new = int((self._n_seen[rows[is_single]] == 0).sum())
        self.touched[rows[is_single] // 2] |= (before != after)[is_single, self._n_obj : -1]
        self._store(rows, before, after, frame)
        self._store(rows ^ 1, after, before, frame)
        return n_new

    def _place(self, outputs: np.ndarray) -> np.ndarray:
        """Return the objectives, and whether any constraint is violated."""
        is_infeasible = (outputs[..., self._n_obj :] > 0).any(axis=-1, keepdims=True)
        return np.concatenate([outputs[..., : self._n_obj], is_infeasible], axis=-1)

    def _store(self, rows: np.ndarray, before: np.ndarray, after: np.ndarray, frame: Frame) -> None:
        """Keep new effects in place of the most similar old ones, so that a rare one is not forgotten."""
        effects, n_seen, n_obj = after - before, self._n_seen[rows], self._n_obj
        change = np.abs(self._effects[rows] - effects[:, None])
        unlike = change[..., :n_obj] @ (0.5 / frame.half_range) + change[..., n_obj:].any(axis=2)
        slots = np.where(n_seen < _N_KEPT, n_seen, unlike.argmin(axis=1))
        self._effects[rows, slots], self._places[rows, slots] = effects, self._place(before)
        self._n_seen[rows] += 1
