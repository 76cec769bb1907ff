"""Items in interchangeable groups, as a row of labels each: their canonical form, distance and moves."""

import math
import re
import reprlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment

# With more items than this, random projections stand for their pairs, and distances are right to about 10 %.
_MAX_EXACT, _N_PROJECTIONS = 44, 256
_BLOCK_CELLS = 2_000_000
_SHIFT, _SWAP, _MERGE, _SPLIT = range(4)
_MOVE_SHARES = (0.45, 0.45, 0.05, 0.05)


@dataclass(frozen=True)
class Grouping:
    """The ways to put `n` items into at most `groups` groups, which are numbered by their first items."""

    n: int
    groups: int
    kind: ClassVar[str] = "partition"
    has_equal_forms: ClassVar[bool] = True

    @property
    def n_labels(self) -> int:
        """The number of values that an entry of a code can have."""
        return min(self.n, self.groups)

    @property
    def size(self) -> int:
        """The number of different designs: a sum of Stirling numbers of the second kind."""
        k, derangements, total = self.n_labels, 1, 0
        for i in range(k):  # Burnside's lemma, over the relabellings that leave k - i labels as they are
            total += math.comb(k, i) * derangements * (k - i) ** self.n
            derangements = (i + 1) * derangements + (-1) ** (i + 1)
        return total // math.factorial(k)

    def read(self, name: str, values: Sequence[Any] | np.ndarray) -> np.ndarray:
        """Return the user's labels as a matrix, or refuse them. Text lists the labels, or is as printed."""
        try:
            P = np.array([_parsed(value) if isinstance(value, str) else value for value in values], float)
            is_whole = P.shape == (len(values), self.n) and np.isfinite(P).all() and not (P % 1).any()
            if is_whole and (self.canonical(P) < self.groups).all():
                return P
        except (TypeError, ValueError):
            pass
        if len(values) != 1:
            return np.array([self.read(name, [value])[0] for value in values]).reshape(-1, self.n)
        shown = values[0].tolist() if isinstance(values[0], np.ndarray) else values[0]
        raise ValueError(
            f"Variable {name!r} must be a partition: a whole number for each of {self.n} items, with at most "
            f"{self.groups} different numbers, got {shown if self.n <= 20 else reprlib.repr(shown)!r}."
        )

    def text(self, labels: np.ndarray) -> str:
        """Return one design as its groups, such as "{0 2} {1 3 4}"."""
        groups = (np.flatnonzero(labels == label) for label in np.unique(labels))
        return " ".join("{" + " ".join(map(str, items)) + "}" for items in groups)

    def nearest(self, keys: np.ndarray) -> np.ndarray:
        """Return the canonical designs whose labels are nearest to the rows of `keys`."""
        return self.canonical(np.rint(keys).clip(0, self.n_labels - 1))

    def canonical(self, P: np.ndarray) -> np.ndarray:
        """Number the groups in the order of their first items."""
        first = _first_of_group(P)
        return np.take_along_axis((first == np.arange(self.n)).cumsum(axis=1) - 1, first, axis=1)

    def every(self) -> np.ndarray:
        """Return all canonical designs."""
        P = np.zeros((1, 1), dtype=int)
        for i in range(1, self.n):
            used = P.max(axis=1) + 1
            P = np.vstack([np.insert(P[used >= label], i, label, axis=1) for label in range(self.n_labels)])
        return P

    def n_to_move(self, P: np.ndarray, Q: np.ndarray) -> np.ndarray:
        """Return the fewest items that must change their group to turn each row of `P` into each of `Q`."""
        k, counts = self.n_labels, np.empty((len(P), len(Q)), dtype=int)
        for row, labels in zip(counts, P, strict=True):
            shared = _counts((k * labels + Q).astype(np.intp), k * k).reshape(-1, k, k)
            row[:] = [self.n - both[linear_sum_assignment(both, maximize=True)].sum() for both in shared]
        return counts

    @property
    def most_to_move(self) -> int:
        """The greatest value of `n_to_move`, or 1 if there is only one design."""
        return max(self.n - math.ceil(self.n / self.n_labels), 1)

    def embed(self, P: np.ndarray) -> np.ndarray:
        """Return coordinates for `n_to_move`, which itself is no Euclidean distance.

        There is one for each pair of items: 0 if they are apart, or else 1 / √(size of their group). Any item
        that moves then adds about as much to the squared distance, which is near 1 for unrelated designs.
        """
        P, k = P.astype(np.intp), self.n_labels
        weights = (np.take_along_axis(_counts(P, k), P, axis=1) * 2.0 * self.most_to_move) ** -0.5
        if self.n <= _MAX_EXACT:
            a, b = np.tril_indices(self.n)
            return (P[:, a] == P[:, b]) * weights[:, a] * np.where(a == b, 1, 2**0.5)
        Z, step = np.empty((len(P), _N_PROJECTIONS)), _BLOCK_CELLS // (k * _N_PROJECTIONS) + 1
        for start in range(0, len(P), step):
            rows = slice(start, start + step)
            groups, items = (P[rows] + k * np.arange(len(P[rows]))[:, None]).ravel(), np.arange(P[rows].size)
            members = sparse.csr_array(
                (weights[rows].ravel() ** 0.5, (groups, items % self.n)), shape=(k * len(P[rows]), self.n)
            )
            left, right = (members @ signs for signs in _projections(self.n))
            Z[rows] = (left * right).reshape(-1, k, _N_PROJECTIONS).sum(axis=1) / _N_PROJECTIONS**0.5
        return Z

    @property
    def _n_of_each_move(self) -> np.ndarray:
        n, k = self.n, self.n_labels
        return np.array([n * k, n * (n - 1) // 2, k * (k - 1) // 2, n])

    @property
    def n_moves(self) -> int:
        """The number of moves that `moved` tells apart. Several may give the same design."""
        return int(self._n_of_each_move.sum())

    def random_moves(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Return the numbers of `n` moves. Few of them merge or split groups."""
        counts, kind = self._n_of_each_move, rng.choice(len(_MOVE_SHARES), n, p=_MOVE_SHARES)
        return (counts.cumsum() - counts)[kind] + rng.integers(counts[kind])

    def exchanges(self, P: np.ndarray, moves: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each move from a row of `P`, or its only row: two labels, and the items that cross over.

        A move shifts an item, swaps two, merges two groups, or splits one before an item if there is room.
        """
        P, items, counts = np.broadcast_to(P, (len(moves), self.n)), np.arange(self.n), self._n_of_each_move
        kind = counts.cumsum().searchsorted(moves, side="right")[:, None]
        nth = moves[:, None] - (counts.cumsum() - counts)[kind]
        (high, low), is_pair = _pair(nth), (kind == _SWAP) | (kind == _MERGE)
        i, j = np.where(is_pair, high, nth % self.n), np.where(is_pair, low, nth % self.n)
        of_i, of_j = np.take_along_axis(P, i, axis=1), np.take_along_axis(P, j, axis=1)
        unused = P.max(axis=1, keepdims=True) + 1
        a, b = np.where(kind == _MERGE, i, of_i), np.choose(kind, [nth // self.n, of_j, j, unused])
        crossing = np.where(
            kind < _MERGE, (items == i) | (items == j), (a == P) & (items >= i * (kind == _SPLIT))
        )
        return a, b, crossing & (a != b) & (b <= np.minimum(unused, self.n_labels - 1))

    def moved(self, P: np.ndarray, moves: np.ndarray) -> np.ndarray:
        """Return each row of `P`, or its only row, after a move with a number below `n_moves`."""
        a, b, crossing = self.exchanges(P, moves)
        return self.canonical(np.where(crossing, a + b - P, P))

    def mutated(self, P: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return each design after a random move."""
        return P if self.n_labels == 1 else self.moved(P, self.random_moves(len(P), rng))

    def shifted(
        self, base: np.ndarray, plus: np.ndarray, minus: np.ndarray, scale: float, rng: np.random.Generator
    ) -> np.ndarray:
        """Return base + scale · (plus - minus), by the crossover of Falkenauer's grouping GA.

        Each group of `plus` that `minus` lacks is inherited whole, with probability `scale`. If that makes
        too many groups, those of `base` that lost most are dissolved, and their items fill others' gaps.
        """
        k, (base, plus, minus) = self.n_labels, (P.astype(np.intp) for P in (base, plus, minus))
        rows = np.arange(len(base))[:, None]
        is_foreign = np.take_along_axis(minus, _first_of_group(plus), axis=1) != minus
        is_foreign |= _counts(plus, k)[rows, plus] != _counts(minus, k)[rows, minus]
        inherited = (_counts(plus, k, is_foreign) > 0) & (rng.random((len(base), k)) < scale)
        is_taken = inherited[rows, plus]

        sizes, lost = _counts(base, k), _counts(base, k, is_taken)
        damage = np.where(sizes > 0, lost / sizes.clip(1), 1) + 1e-6 * rng.random(sizes.shape)
        is_kept = damage.argsort(axis=1).argsort(axis=1) < k - inherited.sum(axis=1, keepdims=True)
        gaps = (is_kept * (lost + 1e-3)).cumsum(axis=1)
        drawn = rng.random(base.shape) * gaps[:, -1:]
        homes = np.where(is_kept[rows, base], base, (drawn[:, :, None] >= gaps[:, None]).sum(axis=2))
        return self.canonical(np.where(is_taken, k + plus, homes))


def _first_of_group(P: np.ndarray) -> np.ndarray:
    """Return, for each item, the first one that has its label."""
    items, rows = np.argsort(P, axis=1, kind="stable"), np.arange(len(P))[:, None]
    begins = np.diff(P[rows, items], axis=1, prepend=-np.inf) != 0
    first = np.empty(P.shape, dtype=np.intp)
    first[rows, items] = items[rows, np.maximum.accumulate(begins * np.arange(P.shape[1]), axis=1)]
    return first


def _counts(P: np.ndarray, k: int, among: np.ndarray | None = None) -> np.ndarray:
    """Return how often each label below `k` occurs in each row, or `among` some of its entries."""
    cells = P + k * np.arange(len(P))[:, None]
    return np.bincount(cells.ravel() if among is None else cells[among], minlength=k * len(P)).reshape(-1, k)


def _pair(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the pairs with these numbers in the sequence (1, 0), (2, 0), (2, 1), (3, 0) and so on."""
    high = ((1 + np.sqrt(1 + 8 * numbers)) / 2).astype(np.intp)
    return high, numbers - high * (high - 1) // 2


@lru_cache(maxsize=8)
def _projections(n: int) -> np.ndarray:
    return np.random.default_rng(0).choice([-1.0, 1.0], (2, n, _N_PROJECTIONS))


def _parsed(text: str) -> list[Any]:
    """Return the labels that `text` lists, or those of the groups that it lists in braces."""
    if not (groups := re.findall(r"\{(.*?)\}", text)):
        return re.split(r"[\s,;]+", text.strip("[]() \t\n"))
    listed = sorted(
        (int(item), label) for label, items in enumerate(groups) for item in items.replace(",", " ").split()
    )
    return [label if item == place else math.nan for place, (item, label) in enumerate(listed)]
