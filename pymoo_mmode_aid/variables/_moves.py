"""The designs that are one discrete move from a design."""

from typing import TYPE_CHECKING

import numpy as np

from .._numerics.neighbours import row_keys

if TYPE_CHECKING:
    from ._space import DesignSpace


def neighbours(space: "DesignSpace", code: np.ndarray, rng: np.random.Generator, limit: int) -> np.ndarray:
    """Return at most `limit` distinct neighbours of `code`, without building all of a great many."""
    active = space.active(code)
    up, down = space.discrete & (code < space.xu), space.discrete & (code > space.xl)
    counts = np.where(space.unordered, space.n_levels - 1, up.astype(int) + down)
    for span, items in space.arrangements:
        counts[span] = 0
        counts[span.start] = items.n_moves
    ends = np.cumsum(counts * active)
    n_drawn = limit * (3 if space.arrangements else 1)  # some moves of items give the same design
    while True:
        moves = rng.choice(ends[-1], min(n_drawn, ends[-1]), replace=False)
        i = np.searchsorted(ends, moves, side="right")
        nth = moves - (ends - counts)[i]
        other = space.xl[i] + nth + (space.xl[i] + nth >= code[i])
        codes = np.tile(code, (len(moves), 1))
        codes[np.arange(len(moves)), i] = np.where(
            space.unordered[i], other, code[i] + np.where(down[i] & (nth == 0), -1, 1)
        )
        for span, items in space.arrangements:
            codes[i == span.start, span] = items.moved(code[None, span], nth[i == span.start])
        if space.has_conditions:
            codes = space.awakened(codes, active, rng)
        if space.arrangements:
            first = np.unique(row_keys(np.vstack([code, codes])), return_index=True)[1]
            codes = codes[np.sort(first)[1:] - 1]
        if len(codes) >= limit or n_drawn >= ends[-1]:
            return codes[:limit]
        n_drawn *= 2
