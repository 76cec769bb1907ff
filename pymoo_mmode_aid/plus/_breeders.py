"""The population of the differential evolution, which `res.pop` shows."""

import numpy as np
from pymoo.core.individual import Individual

from .._core.points import Points
from ..survival import AIDSurvival, Selection
from .knowledge import Knowledge, has_many_dimensions, thin_by_shifted_density


class SearchPopulation:
    """Takes in trials and the ends of local searches, and keeps the fittest by MMODE-AID's survival."""

    def __init__(self, known: Knowledge) -> None:
        first = known.log.points(np.arange(len(known.log)))
        self._known, self.points, self._survival = known, first[:0], AIDSurvival()
        self._waiting = [first]
        self._least_size = len(first)
        self.select()

    @property
    def size(self) -> int:
        """The number of members. It grows with the run, since a small population converges sooner."""
        return min(self._known.size, max(self._least_size, int(0.6 * self._known.log.n_told ** (2 / 3))))

    def individuals(self) -> list[Individual]:
        """Return the members, and the designs that were offered."""
        return [member for points in (self.points, *self._waiting) for member in points.pop.tolist()]

    def add(self, points: Points) -> None:
        """Offer evaluated designs."""
        self._waiting.append(points)
        if sum(map(len, self._waiting)) >= self.size:
            self.select()

    def select(self) -> None:
        """Let the members and the designs that were offered compete."""
        if not self._waiting:
            return
        points, self._waiting = Points.join([self.points, *self._waiting]).distinct(), []
        known, first = self._known, points.first_front() & points.feasible
        S = known.frame(points.F[first])
        self.has_many_dimensions = has_many_dimensions(S)
        if first.sum() > self.size and self.has_many_dimensions:
            points = points[first]
            points = points[thin_by_shifted_density(known.space.embed(points.X), S, self.size)]
        selection = self._survival._survivors(known.space, points, min(self.size, len(points)))
        self.points = points[selection.rows]
        self.selection: Selection = selection._replace(rows=np.arange(len(self.points)))
