"""Choosing the designs that a run returns."""

import numpy as np

from .._numerics.neighbours import NeighbourIndex, row_keys
from ._elite import Archive
from ._members import Members, Standing
from ._objectives import dominates, lag
from ._placement import best_in_each, place, thin_quickly
from ._population import SearchPopulation
from ._shifted import thin_by_shifted_density

_ROWS_PER_END = 5  # a smaller result has no room for the best point in each objective
_OBJECTIVE_WEIGHT = 0.3
_GROWTH = 1.5
_UNCOVERED = 6.0  # times the mean distance to the nearest chosen design


class Selection:
    """Chooses at most `n` members that stand for all the families found, and says which are only local.

    A placement from scratch differs from the last one even when nothing was gained, so a termination
    would never see the run converge. The `interim` choice therefore mends an earlier placement, which
    is renewed whenever the run has grown by half. Neither choice depends on who asked before.
    """

    def __init__(self, population: SearchPopulation, archive: Archive, n: int) -> None:
        self._population, self._archive, self._n = population, archive, n
        self._n_seen = self._n_due = 0
        self._earlier: Archive | Members | None = None

    def note(self, n_new: int) -> None:
        """Count new evaluations, after they were absorbed."""
        self._n_seen += n_new
        if self._n_seen >= self._n_due and self._population.members.points.feasible.any():
            self._n_due, self._earlier = int(_GROWTH * self._n_seen), self._archive.frozen()

    def final(self) -> tuple[Members, np.ndarray]:
        """Return the best placement."""
        return _choose(self._archive, self._n, None)

    def interim(self) -> tuple[Members, np.ndarray]:
        """Return a choice that changes only where the run has made progress."""
        if isinstance(self._earlier, Archive):
            self._earlier = _choose(self._earlier, self._n, None)[0]
        return _choose(self._archive, self._n, self._earlier)


def _choose(archive: Archive, n: int, earlier: Members | None) -> tuple[Members, np.ndarray]:
    population = archive.population
    parts = [population.members[population.standing.leader & population.members.points.feasible]]
    if not population.many_dimensions:
        parts += archive.batches + ([] if earlier is None else [earlier])
    members = Members.join(parts)
    members, standing = archive.pruned(members, archive.size if earlier is None else len(members), n)
    margin = population.margin(standing.frame)
    if population.n_obj == 1:
        local, rows = standing.gap > margin, _one_per_basin(members, standing, n, population.resolution)
    else:
        if not population.tolerance and not standing.first.all():
            rows = _mutually_nondominated(members, standing.first)
            members, standing = members[rows], standing.take(rows)
        first, local = standing.first, np.zeros(len(members), dtype=bool)
        if population.tolerance:
            local[~first] = lag(standing.S[~first], standing.S[first]) > population.n_obj * margin
        if population.many_dimensions:
            rows = thin_by_shifted_density(members.Z, standing.S, n)
        elif earlier is None:
            rows = _placed(members, standing.S, n, population.recipe.n_swap_rounds)
        else:
            rows = _mended(members, standing.S, n, earlier)
    rows = rows[np.lexsort(members.points.F[rows].T[::-1])]
    return members[rows], local[rows]


def _mutually_nondominated(members: Members, first: np.ndarray) -> np.ndarray:
    """Return rows of which none dominates another. Of two that would, the more remote design stays.

    A family that ties with the front thus takes the place of a few designs that beat it by a hair.
    """
    Z, F = members.Z, members.points.F
    distance, undecided, kept = np.full(len(Z), np.inf), np.ones(len(Z), dtype=bool), np.zeros_like(first)
    ends = np.flatnonzero(first)[best_in_each(F[first])].tolist()
    while (undecided & ~first).any():
        row = ends.pop() if ends else int(np.where(undecided, distance, -1).argmax())
        kept[row], undecided[row] = True, False
        undecided &= ~(dominates(F[row], F) | dominates(F, F[row]))
        distance = np.minimum(distance, np.linalg.norm(Z - Z[row], axis=1))
    return np.flatnonzero(kept | undecided)


def _mended(members: Members, S: np.ndarray, n: int, earlier: Members) -> np.ndarray:
    """Keep the `earlier` members that are still there, and add the ends and what they leave uncovered."""
    if len(members) <= n:
        return np.arange(len(members))
    Z, ends = members.Z, best_in_each(members.points.F)
    rows = np.union1d(np.flatnonzero(np.isin(row_keys(members.points.X), row_keys(earlier.points.X))), ends)
    chosen, distance = rows.tolist(), NeighbourIndex(Z[rows]).query(Z, 1)[0][:, 0]
    while len(chosen) < 2 * n and distance[row := int(distance.argmax())] > 0:
        if len(chosen) >= n and distance[row] < _UNCOVERED * distance.mean():
            break
        chosen.append(row)
        distance = np.minimum(distance, np.linalg.norm(Z - Z[row], axis=1))
    rows = np.array(chosen)
    return rows[thin_quickly(Z[rows], S[rows], n, np.where(np.isin(rows, ends), 1e9, 1.0))]


def _placed(members: Members, S: np.ndarray, n: int, n_rounds: int) -> np.ndarray:
    ends = best_in_each(members.points.F).tolist() if n >= _ROWS_PER_END * S.shape[1] else []
    return place(members.Z, S, n, n_rounds, _OBJECTIVE_WEIGHT, ends)


def _one_per_basin(members: Members, standing: Standing, n: int, resolution: float) -> np.ndarray:
    """Return the best point, its ties, and the optima that descents converged in: each place once."""
    rows = np.flatnonzero(standing.first | members.settled)
    rows = rows[np.argsort(members.points.F[rows, 0], kind="stable")]
    chosen = []
    while len(rows):
        chosen.append(rows[0])
        rows = rows[np.linalg.norm(members.Z[rows] - members.Z[rows[0]], axis=1) > resolution]
    rows = np.array(chosen)
    if standing.first[rows].sum() > n:
        rows = rows[standing.first[rows]]
        return rows[thin_quickly(members.Z[rows], standing.S[rows], n)]
    return rows[:n]
