"""Designs of many bits, told by the names that are on."""

from itertools import compress

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .designs import Designs
from .printing import Column, abridged, listed, with_whole_orders

_MAX_COLUMNS = 3  # more bits than this print as one list
_MAX_NAMES = 12


def listed_bits(designs: Designs) -> np.ndarray:
    """Mask the bits, if they are too many for a column each."""
    bits = designs.whole_space.bits
    return bits & (bits.sum() > _MAX_COLUMNS)


def variable_columns(
    designs: Designs, columns: list[Column], interest: np.ndarray, rows: list[np.ndarray]
) -> list[Column]:
    """Return the variables' `columns` of most `interest`, with one for each arrangement and one for the bits.

    `rows` holds the codes of the designs that each row of the table stands for.
    """
    columns, interest = with_whole_orders(designs, columns, interest, rows)
    bits = listed_bits(designs)
    others = ~bits[[span.start for span in designs.space.spans]]
    shown = abridged(list(compress(columns, others)), interest[others])
    return [*shown, _bits_column(designs, rows)] if bits.any() else shown


def _bits_column(designs: Designs, rows: list[np.ndarray]) -> Column:
    """List the bits that are on or, if that is shorter and needed, those that are off or that differ."""
    bits = listed_bits(designs)
    names, on = np.array(designs.variable_names)[bits], [bits_on(designs, codes)[:, bits] for codes in rows]
    common = np.vstack(on).all(axis=0)
    forms = {"on": on, "off": [~part for part in on]}
    if len(np.vstack(on)) > 1:
        forms[f"on, besides {common.sum():,} that all have"] = [part & ~common for part in on]
    heading = min(forms, key=lambda key: max(_MAX_NAMES, *(part.any(axis=0).sum() for part in forms[key])))

    def text(part: np.ndarray) -> str:
        always, some = part.all(axis=0), part.any(axis=0) & ~part.all(axis=0)
        words = [_names(names[always])] * bool(always.any()) + [f"some of {_names(names[some])}"] * bool(
            some.any()
        )
        return "; ".join(words) or "none"

    return heading, list(map(text, forms[heading]))


def _names(names: np.ndarray) -> str:
    return ", ".join(names) if len(names) <= _MAX_NAMES else listed(names, _MAX_NAMES)


def bits_on(designs: Designs, codes: np.ndarray) -> np.ndarray:
    """Mask the entries of `codes` that are bits, apply, and are on."""
    return designs.whole_space.bits & designs.space.active(codes) & (codes == 1)


def swaps(designs: Designs, codes: np.ndarray) -> list[list[str]]:
    """Return the lists of bits whose exchange turns one of these designs into another, but for its reals."""
    space, on = designs.whole_space, bits_on(designs, codes)
    # Two designs are one exchange apart if they are equal once each has lost a bit. Sums stand for designs.
    weights = np.random.default_rng(0).integers(2**64, size=space.n_var, dtype=np.uint64)
    levels = np.where(space.bits, on, np.where(space.discrete, codes - space.xl, 0)).astype(np.uint64)
    design, bit = np.nonzero(on)
    _, first, same = np.unique(
        (levels @ weights)[design] - weights[bit], return_index=True, return_inverse=True
    )
    links = coo_array((np.ones(len(bit)), (bit, bit[first][same])), shape=(space.n_var, space.n_var))
    group, names = connected_components(links, directed=False)[1], np.array(designs.variable_names)
    return [names[group == k].tolist() for k in np.flatnonzero(np.bincount(group) > 1)]
