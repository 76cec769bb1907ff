"""Crowding distances and AID inside many fronts at once.

Coordinates are rows here. `front` holds a label per member, and members with one label form a front.
"""

import numpy as np

from .._numerics import aid
from .._numerics.thinning import coarse


def value_codes(values: np.ndarray) -> np.ndarray:
    """Replace the values in each row by small integers with the same order and the same ties."""
    rows = np.arange(len(values))[:, None]
    order = values.argsort(axis=1)
    ordered = values[rows, order]
    codes = np.zeros(values.shape, dtype=np.int64)
    codes[rows, order[:, 1:]] = np.cumsum(ordered[:, 1:] != ordered[:, :-1], axis=1)
    return codes


def _runs(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the start and the length of each run of equal labels."""
    edges = np.concatenate([[0], np.flatnonzero(labels[1:] != labels[:-1]) + 1, [len(labels)]])
    return edges[:-1], edges[1:] - edges[:-1]


def _gaps(
    values: np.ndarray, codes: np.ndarray, front: np.ndarray, *, lowest: float, highest: float, flat: float
) -> np.ndarray:
    """Return, per coordinate, the gap between each member's two neighbours over its front's range.

    The ends of a front get `lowest` and `highest`, and the others `flat` if the range is 0.
    """
    n_rows, n = values.shape
    # Front, value and position packed into one integer: a plain sort is far quicker than a lexsort.
    shift = n.bit_length()
    keys = codes << shift
    keys += (front * (int(codes.max()) + 1) << shift) + np.arange(n)
    keys.sort(axis=1)
    keys &= (1 << shift) - 1
    first, size = _runs(front[keys[0]])
    last = first + size - 1
    keys += np.arange(0, n_rows * n, n)[:, None]
    ordered = values.take(keys)
    extent = np.repeat(ordered[:, last] - ordered[:, first], size, axis=1)
    gaps = np.zeros(values.shape)
    np.subtract(ordered[:, 2:], ordered[:, :-2], out=gaps[:, 1:-1])
    with np.errstate(all="ignore"):  # it fails only at the places that are set next
        gaps /= extent
    gaps[extent == 0] = flat
    gaps[:, last], gaps[:, first] = highest, lowest
    ordered.ravel()[keys] = gaps
    return ordered


def crowding_distance(values: np.ndarray, front: np.ndarray) -> np.ndarray:
    """Return NSGA-II's crowding distance of each member within its front."""
    return _gaps(values, value_codes(values), front, lowest=np.inf, highest=np.inf, flat=0.0).sum(axis=0)


def special_crowding(values: np.ndarray, codes: np.ndarray, n_var: int, front: np.ndarray) -> np.ndarray:
    """Return PlatEMO's special crowding distance; the first `n_var` rows are variables, then objectives."""
    gaps = _gaps(values, codes, front, lowest=1.0, highest=0.0, flat=1.0)
    in_x, in_f = gaps[:n_var].sum(axis=0), gaps[n_var:].sum(axis=0)
    size = np.maximum(np.bincount(front), 1)
    sparse = in_x > (np.bincount(front, in_x) / size)[front]
    sparse |= in_f > (np.bincount(front, in_f) / size)[front]
    return np.where(sparse, np.maximum(in_x, in_f), np.minimum(in_x, in_f))


def aid_in_fronts(values: np.ndarray, n_var: int, front: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return `AIDMeasure.score` within each front. Time grows with the size of the largest one."""
    order = front.argsort(kind="stable")
    values, front = values.take(order, axis=1), front[order]
    first, size = _runs(front)
    n, width = len(front), int(size.max()) - 1
    scores = np.zeros((2, n))
    if width == 0:
        return scores[0], scores[1]

    # squared[:, k - 1, i] is from member i to member i + k, in both spaces.
    squared = np.full((2, width, n), np.inf)
    nearest = np.full((2, n), np.inf)
    for k in range(1, width + 1):
        offset, ahead = values[:, k:] - values[:, :-k], squared[:, k - 1, :-k]
        np.einsum("ij,ij->j", offset[:n_var], offset[:n_var], out=ahead[0])
        np.einsum("ij,ij->j", offset[n_var:], offset[n_var:], out=ahead[1])
        np.copyto(ahead, np.inf, where=front[k:] != front[:-k])
        np.minimum(nearest[:, k:], ahead, out=nearest[:, k:])
    nearest = np.sqrt(np.minimum(nearest, squared.min(axis=1)))
    nearest[:, first[size == 1]] = 0.0

    diversity = np.zeros(n)
    for space, nn in zip(squared, nearest, strict=True):
        radius = np.repeat(np.add.reduceat(nn, first) / size, size)
        close = np.flatnonzero(space < aid.reach(radius) ** 2)
        step, member = np.divmod(close, n)
        ratio = np.sqrt(space.take(close)) / radius[member]
        product = aid.shrink(aid.shrink(np.ones(n), member, ratio), member + step + 1, ratio)
        n_pairs = np.repeat(2 * np.add.reduceat(np.bincount(member, minlength=n), first), size)
        diversity += (
            nn * product * aid.weight(n_pairs, np.repeat(size, size), np.where(radius > 0, radius, 1))
        )
    scores[:, order] = coarse(diversity), coarse(nearest[0])
    return scores[0], scores[1]
