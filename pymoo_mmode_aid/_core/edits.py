"""Noticing what a callback or a subclass has done to `algorithm.pop`."""

from typing import Any, NamedTuple

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from ..variables import DesignSpace
from .intake import as_population
from .points import Points, get_F, get_X


class Edit(NamedTuple):
    """The members that are as they were, and the individuals that are new or changed."""

    kept: Points
    added: Population
    only_adds: bool
    changes_values: bool


class ShownPopulation:
    """The points that `algorithm.pop` was last made from."""

    def __init__(self, points: Points, space: DesignSpace) -> None:
        self.points, self._space = points, space

    def edit(self, pop: Any, values_too: bool) -> Edit | None:
        """Return how `pop` differs, if it does. Only `values_too` looks for changes inside its members."""
        members = self.points.pop.tolist()
        same_members = isinstance(pop, Population) and pop.tolist() == members
        if same_members and not (values_too and members and self._values_changed(members)):
            return None
        if (edited := as_population(pop)) is None:
            raise TypeError(
                f"algorithm.pop must be a Population, got {type(pop).__name__}. "
                "For arrays, use Population.new(X=X)."
            )
        row_of = {id(member): row for row, member in enumerate(members)}
        kept, added, changes_values = set(), [], False
        for member in edited:
            if (row := row_of.get(id(member))) is None:
                added.append(member)
            elif not np.array_equal(member.F, self.points.F[row], equal_nan=True):
                added.append(member)
                changes_values = True
            elif not np.array_equal(self._space.encode(member.X)[0], self.points.X[row]):
                added.append(Individual(X=member.X))  # its results are those of the design it was
                changes_values = True
            else:
                kept.add(row)
        if not added and len(kept) == len(row_of):
            return None
        rows = np.array(sorted(kept), dtype=int)
        return Edit(self.points[rows], Population(added), len(kept) == len(row_of), changes_values)

    def _values_changed(self, members: list[Individual]) -> bool:
        X, F = list(map(get_X, members)), list(map(get_F, members))
        try:
            if b"".join(F) != self.points.F.tobytes():
                return True
            if not self._space.uses_dicts and b"".join(X) == self.points.X.tobytes():
                return False
            return not np.array_equal(self._space.encode(X), self.points.X)
        except (TypeError, ValueError):  # what we stored was regular
            return True

    def without_members(self, points: Points) -> Points:
        """Return those of `points` that the user did not see, and so cannot have meant to remove."""
        shown = set(map(id, self.points.pop))
        return points[np.array([id(member) not in shown for member in points.pop], dtype=bool)]
