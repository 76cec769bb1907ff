"""Orders of ``range(n)``, one to a row: their canonical form, their distance and their moves."""

import itertools
import math
import re
import reprlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._numerics.neighbours import row_keys

# With more possible links than this, several share a coordinate, and distances are right to about 3 %.
_MAX_COORDINATES = 1024
# What a move does to a stretch. Any other number shifts it round by that many places, which carries
# as many items from one of its ends to the other.
_REVERSE, _SWAP_ENDS = 0, 4
_MOVES = np.array([_REVERSE, _SWAP_ENDS, 1, -1, 2, -2, 3, -3])


@dataclass(frozen=True)
class Order:
    """The orders of `n` items, among which rotations or reversals may be the same design."""

    n: int
    cyclic: bool = False
    reversible: bool = False
    kind: ClassVar[str] = "permutation"

    @property
    def n_labels(self) -> int:
        """The number of values that an entry of a code can have."""
        return self.n

    @property
    def size(self) -> int:
        """The number of different designs."""
        return max(1, math.factorial(self.n - self.cyclic) // (1 + self.reversible))

    @property
    def is_linked(self) -> bool:
        """Whether a design is told by which items follow each other, rather than by their places."""
        return self.cyclic or self.reversible

    @property
    def has_equal_forms(self) -> bool:
        """Whether one design can be written in several ways."""
        return self.is_linked

    def read(self, name: str, values: Sequence[Any] | np.ndarray) -> np.ndarray:
        """Return the user's orders as a matrix, or refuse one that is none. Text lists the numbers."""
        try:
            P = np.array([_parsed(value) if isinstance(value, str) else value for value in values], float)
            if P.shape == (len(values), self.n) and (np.sort(P, axis=1) == np.arange(self.n)).all():
                return P
        except (TypeError, ValueError):
            pass
        if len(values) != 1:
            return np.array([self.read(name, [value])[0] for value in values]).reshape(-1, self.n)
        shown = values[0].tolist() if isinstance(values[0], np.ndarray) else values[0]
        raise ValueError(
            f"Variable {name!r} must be a permutation, with each whole number from 0 to {self.n - 1} once, "
            f"got {shown if self.n <= 20 else reprlib.repr(shown)!r}."
        )

    def text(self, items: np.ndarray) -> str:
        """Return one order as its items, such as "0 2 1"."""
        return " ".join(map(str, items.astype(int)))

    def nearest(self, keys: np.ndarray) -> np.ndarray:
        """Return the canonical orders that rank their items as the rows of `keys` do."""
        return self.canonical(places(np.argsort(keys, axis=1, kind="stable")))

    def canonical(self, P: np.ndarray) -> np.ndarray:
        """Turn a cycle to start at 0, and read a reversible order from the smaller of its ends."""
        first = int(self.cyclic)
        if self.cyclic and (turned := np.flatnonzero(P[:, 0])).size:
            P = P.copy()
            shifted = (P[turned].argmin(axis=1)[:, None] + np.arange(self.n)) % self.n
            P[turned] = P[turned[:, None], shifted]
        if self.reversible and self.n > first:
            P, backwards = P.copy(), P[:, first] > P[:, -1]
            P[backwards, first:] = P[backwards, first:][:, ::-1]
        return P

    def every(self) -> np.ndarray:
        """Return all canonical orders."""
        first = int(self.cyclic)
        P = np.array([(0,) * first + rest for rest in itertools.permutations(range(first, self.n))])
        return P[(self.canonical(P) == P).all(axis=1)]

    def links(self, P: np.ndarray) -> np.ndarray:
        """Return the number of each pair of items that follow each other."""
        P = P.astype(np.intp, copy=False)
        a, b = (P, np.roll(P, -1, axis=1)) if self.cyclic else (P[:, :-1], P[:, 1:])
        return self.link(a, b)

    def link(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Return the number of the link from item `a` to item `b`."""
        if not self.reversible:
            return a * self.n + b
        high = np.maximum(a, b)
        return high * (high - 1) // 2 + np.minimum(a, b)

    @property
    def n_links(self) -> int:
        """The number of possible links, above all that `links` returns."""
        return max(1, self.n * (self.n - 1) // 2 if self.reversible else self.n**2)

    def embed(self, P: np.ndarray) -> np.ndarray:
        """Return coordinates in which the most different orders are 1 apart.

        The squared distance of linked orders is the share of one's links that the other lacks. That of
        others is Spearman's: the sum of the squared shifts of the items, over that of a reversal.
        """
        n = self.n
        if not self.is_linked:
            return (places(P) - (n - 1) / 2) / math.sqrt(max(1, n * (n**2 - 1) / 3))
        links, width = self.links(P), self.n_links
        signs = np.ones(links.size)
        if width > _MAX_COORDINATES:  # feature hashing
            keys, width = row_keys(links.reshape(-1, 1)), _MAX_COORDINATES
            links, signs = (
                (keys % np.uint64(width)).astype(np.intp).reshape(links.shape),
                (keys >> 63) * 2.0 - 1,
            )
        cells = (links + width * np.arange(len(P))[:, None]).ravel()
        return np.bincount(cells, signs, len(P) * width).reshape(-1, width) / math.sqrt(
            2 * links.shape[1] or 1
        )

    @property
    def n_moves(self) -> int:
        """The number of moves that `moved` tells apart. Several may give the same design."""
        return len(_MOVES) * self.n * (self.n - 1) // (1 if self.cyclic else 2)

    def moved(self, P: np.ndarray, moves: np.ndarray) -> np.ndarray:
        """Return each row of `P`, or its only row, after a move with a number below `n_moves`.

        A move reverses a stretch, swaps two items, or carries up to three adjacent ones elsewhere.
        """
        n = self.n
        stretch, kind = np.divmod(moves[:, None], len(_MOVES))
        length, start = np.divmod(stretch, n)
        length += 2
        if not self.cyclic:  # a stretch that would run over the end stands for the rest of the circle
            over = start + length > n
            start, length = (
                np.where(over, start + length - 1 - n, start),
                np.where(over, n + 2 - length, length),
            )
        offset, move = (np.arange(n) - start) % n, _MOVES[kind]
        mirrored = (move == _REVERSE) | (offset == 0) | (offset == length - 1)
        source = np.where(mirrored, length - 1 - offset, offset)
        source = np.where(np.isin(move, (_REVERSE, _SWAP_ENDS)), source, (offset + move) % length)
        source = (start + np.where(offset < length, source, offset)) % n
        return self.canonical(np.take_along_axis(P, source, axis=1))

    def mutated(self, P: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return each order after a random move. Half of the moves of a linked order are reversals."""
        if self.size == 1:
            return P
        moves = rng.integers(self.n_moves, size=len(P))
        reverses = rng.random(len(P)) < self.is_linked / 2
        return self.moved(P, np.where(reverses, moves - moves % len(_MOVES), moves))

    def shifted(
        self, base: np.ndarray, plus: np.ndarray, minus: np.ndarray, scale: float, rng: np.random.Generator
    ) -> np.ndarray:
        """Return base + scale · (plus - minus), as far as that means something for orders.

        The sum is taken of the items' places. A linked order instead takes over a stretch of `plus`, which
        is the longer the more links `plus` and `minus` differ in.
        """
        if not self.is_linked:
            keys = places(base) + scale * (places(plus) - places(minus)) + rng.random(base.shape) - 0.5
            return np.argsort(keys, axis=1)
        n, rows = self.n, np.arange(len(base))
        links = np.sort(np.hstack([self.links(plus), self.links(minus)]), axis=1)
        n_different = links.shape[1] // 2 - (links[:, 1:] == links[:, :-1]).sum(axis=1)
        length = 1 + rng.binomial(n_different, min(scale, 1.0))
        start = rng.integers(n if self.cyclic else n + 1 - length, size=len(base))
        offset = (places(plus) - start[:, None]) % n
        anchor = places(base)[rows, plus[rows, start].astype(int)]
        keys = np.where(offset < length[:, None], anchor[:, None] + offset / n, places(base))
        return self.canonical(np.argsort(keys, axis=1))


def places(P: np.ndarray) -> np.ndarray:
    """Return where each item stands in each order."""
    found = np.empty(P.shape, dtype=np.intp)
    found[np.arange(len(P))[:, None], P.astype(np.intp, copy=False)] = np.arange(P.shape[1])
    return found


def _parsed(text: str) -> list[str]:
    return re.split(r"[\s,;]+", text.strip("[]() \t\n"))
