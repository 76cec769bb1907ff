"""Choosing a few points so that the least distance among them is as great as possible."""

import numpy as np
from scipy.spatial.distance import pdist, squareform

_MAX_CANDIDATES = 400
_MAX_DISTANCES = 5_000_000  # for finding the candidates, so that the page answers at once
_MAX_STEPS = 20_000


def farthest_first(points: np.ndarray, start: list[int], n: int) -> list[int]:
    """Extend the rows `start` to at most `n`, each time by the point that is farthest from those chosen."""
    chosen: list[int] = []
    distance = np.full(len(points), np.inf)
    while len(chosen) < max(n, len(start)) and (len(chosen) < len(start) or distance.max() > 0):
        chosen.append(start[len(chosen)] if len(chosen) < len(start) else int(distance.argmax()))
        offset = points - points[chosen[-1]]
        distance = np.minimum(distance, np.einsum("ij,ij->i", offset, offset).round(12))
    return chosen


def most_dispersed(points: np.ndarray, n: int, firsts: np.ndarray) -> list[int]:
    """Return up to `n` distinct rows of `points` that lie far apart, beginning with one of `firsts`.

    The greedy choice is improved by bisection on the least distance, with a depth-first search for `n`
    points that are all that far apart. The answer is the best possible unless that search runs out of steps,
    or there are so many points that a spread sample must stand for them. Earlier rows win ties.
    """
    starts = firsts[farthest_first(points[firsts], [0], _MAX_CANDIDATES // 4)].tolist()
    greedy = farthest_first(points, starts[:1], n)
    if len(greedy) < n or not 1 < n <= _MAX_CANDIDATES // 4:
        return greedy
    size = min(_MAX_CANDIDATES, _MAX_DISTANCES // len(points))
    rows = np.union1d(greedy, farthest_first(points, starts, size))
    distance = squareform(pdist(points[rows])).round(9)
    best, reached = greedy, pdist(points[greedy]).round(9).min()
    levels = np.unique(distance[distance >= reached])
    while len(levels):
        middle = len(levels) // 2
        found = _clique(distance >= levels[middle], n, np.searchsorted(rows, starts).tolist())
        if found:
            best = rows[found].tolist()
        levels = levels[middle + 1 :] if found else levels[:middle]
    return best


def _clique(adjacent: np.ndarray, n: int, starts: list[int]) -> list[int] | None:
    """Find `n` rows that are all adjacent, the first from `starts`. Sets of rows are the bits of an int."""
    neighbours = [int.from_bytes(row.tobytes(), "little") for row in np.packbits(adjacent, 1, "little")]
    stack = [([start], neighbours[start]) for start in reversed(starts)]
    for _ in range(_MAX_STEPS):
        if not stack:
            break
        chosen, candidates = stack.pop()
        if len(chosen) == n:
            return chosen
        if len(chosen) + candidates.bit_count() >= n:
            row = (candidates & -candidates).bit_length() - 1
            stack += [(chosen, candidates & (candidates - 1)), ([*chosen, row], candidates & neighbours[row])]
    return None
