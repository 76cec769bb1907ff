"""Choosing the designs that a run returns."""

from typing import NamedTuple

import numpy as np

from ..._numerics.neighbours import NeighbourIndex
from ...solvers import Frame
from ._placement import best_in_each, place, thin_quickly
from ._shifted import has_many_dimensions, thin_by_shifted_density
from ._standing import ROUGH, TIE, Standing

_ROWS_PER_END = 4  # a smaller result has no room for the best design in each objective
_N_SWAP_ROUNDS, _OBJECTIVE_WEIGHT = 20, 0.3
_N_RIVALS = 20
_GROWTH = 1.5
_UNCOVERED = 6.0  # times the mean distance to the nearest chosen design


class Candidates(NamedTuple):
    """The designs that may be returned. `spare` ones only fill a result that has room."""

    numbers: np.ndarray
    Z: np.ndarray
    F: np.ndarray
    S: np.ndarray
    local: np.ndarray
    spare: np.ndarray

    def take(self, rows: np.ndarray) -> "Candidates":
        """Return some of them."""
        return Candidates(*(column[rows] for column in self))


class Choice:
    """Chooses at most `size` designs that stand for all the wanted families.

    A placement from scratch differs from the last one even when nothing was gained, so a termination would
    never see the run converge. The interim choice therefore mends an earlier placement, which is renewed
    whenever the run has grown by half. No choice depends on who asked before.
    """

    def __init__(self, size: int) -> None:
        self._size, self._n_due = size, 0
        self._earlier: Standing | np.ndarray = np.empty(0, dtype=int)

    def follow(self, standing: Standing, n_told: int) -> None:
        """Keep up with the run."""
        if n_told >= self._n_due:
            self._n_due, self._earlier = int(_GROWTH * n_told), standing

    def __call__(self, standing: Standing, is_final: bool) -> Candidates:
        """Return the designs, sorted by their objective values."""
        n, found = self._size, candidates(standing)
        if is_final or found.S.shape[1] == 1 or (~found.spare).sum() <= n or has_many_dimensions(found.S):
            found = found.take(_placed(found, n))
        else:
            if isinstance(self._earlier, Standing):
                earlier = candidates(self._earlier)
                self._earlier = earlier.numbers[_placed(earlier, n)]
            found = found.take(~found.spare)
            found = found.take(_mended(found, n, np.flatnonzero(np.isin(found.numbers, self._earlier))))
        return found.take(np.lexsort(found.F.T[::-1]))


def candidates(standing: Standing) -> Candidates:
    """Return the designs that tie with the front or lag within the tolerance, each judged by its own values.

    No neighbour in its family dominates one. With one objective a family has one design, unless it is flat.
    """
    archive, Z, S, first = standing.archive, standing.Z, standing.S, standing.first
    spare, kept, is_known = standing.superseded(), first.copy(), archive.offsets < ROUGH
    family, is_flat, local, is_good = np.full(len(Z), -1), np.zeros_like(first), ~first, first.copy()
    if len(standing.ties):
        nearest = standing.nearest_nodes(Z)[1]
        family, is_flat, local = (
            standing.family[nearest],
            standing.flat[nearest],
            local & ~standing.close_ties[nearest],
        )
    lags, ties = standing.design_lags(standing.F[~first])
    is_good[~first] = np.where(local[~first], lags <= standing.tolerance, ties)
    if S.shape[1] == 1 and not standing.is_discrete:
        # The end of an unfinished search counts only if it is better than all the nodes.
        rows = np.flatnonzero(((archive.offsets == 0) & is_good) | (first & ~standing.ties.any()))
        rows = rows[S[rows, 0].argsort(kind="stable")]
        kept[:], spare[:] = False, False
        kept[rows[np.unique(np.where(is_known, family, -1)[rows], return_index=True)[1]]] = True
        kept[rows[is_flat[rows]]] = kept[rows[0]] = True
    elif len(rows := np.flatnonzero(~first & is_known & is_good)):
        near = NeighbourIndex(Z).query(Z[rows], _N_RIVALS + 1)[1]
        lead = S[rows, None] - S[near]
        is_rival = (family[near] == family[rows, None]) & (is_known | first)[near]
        kept[rows] = ~(is_rival & (lead >= 0).all(axis=2) & (lead > TIE).any(axis=2)).any(axis=1)
        if not standing.tolerance and not first[kept].all():
            plain = Frame(standing.frame.low, standing.frame.high)(standing.F[kept])
            kept[kept] = _mutually_nondominated(Z[kept], plain, first[kept], spare[kept])
    spare[best_in_each(np.where(kept[:, None], standing.F, np.inf))] = False
    return Candidates(archive.numbers, Z, standing.F, S, local, spare).take(kept)


def _mutually_nondominated(Z: np.ndarray, S: np.ndarray, first: np.ndarray, spare: np.ndarray) -> np.ndarray:
    """Mask rows of which none dominates another. Of two that would, the more remote design stays.

    A family that ties with the front thus takes the place of a few designs that beat it by a hair.
    """
    distance, is_open, kept = np.full(len(Z), np.inf), np.ones(len(Z), dtype=bool), np.zeros_like(first)
    ends, weight = np.flatnonzero(first)[best_in_each(S[first])].tolist(), np.where(spare, TIE, 1.0)
    Z, S = np.ascontiguousarray(Z.T), np.ascontiguousarray(S.T)
    while (is_open & ~first).any():
        row = ends.pop() if ends else int(np.where(is_open, distance * weight, -1).argmax())
        lead = S - S[:, row, None]
        most, least = lead.max(axis=0), lead.min(axis=0)
        is_open &= ((most > 0) & (least < 0)) | (most - least + np.abs(most) < TIE / 1000)
        kept[row], is_open[row] = True, False
        distance = np.minimum(distance, ((Z - Z[:, row, None]) ** 2).sum(axis=0))
    return kept | is_open


def _placed(found: Candidates, n: int) -> np.ndarray:
    """Return `n` rows that are near all the others in both spaces."""
    rows = np.flatnonzero(~found.spare)
    if len(rows) <= n:
        return thin_quickly(found.Z, found.S, n, np.where(found.spare, 1.0, 1e9))
    Z, S = found.Z[rows], found.S[rows]
    if S.shape[1] == 1:
        return rows[np.argsort(S[:, 0], kind="stable")[:n] if found.local.any() else thin_quickly(Z, S, n)]
    if has_many_dimensions(S):
        return rows[thin_by_shifted_density(Z, S, n)]
    ends = best_in_each(found.F[rows]).tolist() if n >= _ROWS_PER_END * S.shape[1] else []
    return rows[place(Z, S, n, _N_SWAP_ROUNDS, _OBJECTIVE_WEIGHT, ends)]


def _mended(found: Candidates, n: int, earlier: np.ndarray) -> np.ndarray:
    """Keep the `earlier` rows, and add the ends and what they leave uncovered."""
    Z, ends = found.Z, best_in_each(found.F)
    chosen = np.union1d(earlier, ends).tolist()
    distance = NeighbourIndex(Z[chosen]).query(Z, 1)[0][:, 0]
    while len(chosen) < 2 * n and distance[row := int(distance.argmax())] > 0:
        if len(chosen) >= n and distance[row] < _UNCOVERED * distance.mean():
            break
        chosen.append(row)
        distance = np.minimum(distance, np.linalg.norm(Z - Z[row], axis=1))
    rows = np.array(chosen)
    return rows[thin_quickly(Z[rows], found.S[rows], n, np.where(np.isin(rows, ends), 1e9, 1.0))]
