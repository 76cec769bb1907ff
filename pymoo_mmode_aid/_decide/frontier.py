"""The variants that a search for ranges has yet to try. A variant is a value for each discrete variable."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from .._numerics.neighbours import row_keys
from ..variables import DesignSpace


def variant_keys(mask: np.ndarray, codes: np.ndarray) -> list[bytes]:
    """Return a key for each design that depends only on the variables in `mask`."""
    return row_keys(np.where(mask, codes, 0)).tolist()


class Frontier:
    """Untried `neighbours` of designs, one for each variant in `mask`. `tried` holds the keys of others."""

    def __init__(
        self, space: DesignSpace, mask: np.ndarray, neighbours: Callable[[np.ndarray], np.ndarray]
    ) -> None:
        self._mask, self._neighbours = mask, neighbours
        self._columns = np.flatnonzero(mask & ~space.bits & ~space.arranged).tolist()
        self._waiting: dict[bytes, np.ndarray] = {}
        self._expanded: set[bytes] = set()
        self._uses: Counter[tuple[int, float]] = Counter()  # how often each value was taken
        self.tried: set[bytes] = set()

    def __len__(self) -> int:
        return len(self._waiting)

    def _untried(self, code: np.ndarray) -> dict[bytes, np.ndarray]:
        found = self._neighbours(code) if self._mask.any() else code[None][:0]
        pairs = zip(variant_keys(self._mask, found), found, strict=True)
        return {key: neighbour for key, neighbour in pairs if key not in self.tried}

    def extend(self, codes: np.ndarray, size: int) -> None:
        """Add the neighbours of these designs in turn, until `size` are waiting."""
        for key, code in zip(variant_keys(self._mask, codes), codes, strict=True):
            if len(self) >= size:
                return
            if key not in self._expanded:
                self._expanded.add(key)
                self._waiting |= {
                    k: found for k, found in self._untried(code).items() if k not in self._waiting
                }

    def clear(self) -> None:
        """Forget the neighbours that are waiting."""
        self._waiting.clear()
        self._expanded.clear()

    def take(self, n: int) -> np.ndarray:
        """Return up to `n` designs to try. Rare values come first, since they widen the ranges."""
        keys, codes = list(self._waiting), np.array(list(self._waiting.values()))
        values = codes[:, self._columns]
        uses = np.array(
            [[self._uses[pair] for pair in zip(self._columns, row, strict=True)] for row in values]
        )
        chosen: list[int] = []
        for _ in range(min(n, len(keys))):
            rarity = uses.min(axis=1, initial=len(self.tried)).astype(float)
            rarity[chosen] = np.inf
            chosen.append(k := int(rarity.argmin()))
            uses += values == values[k]
            self._uses.update(zip(self._columns, values[k], strict=True))
            self.tried.add(keys[k])
            del self._waiting[keys[k]]
        return codes[chosen]

    def surrounds(self, codes: np.ndarray) -> bool:
        """Whether the neighbours of all these designs have been tried."""
        return not any(
            map(self._untried, dict(zip(variant_keys(self._mask, codes), codes, strict=True)).values())
        )
