"""What a run has asked for and been told, so that it evaluates, counts and reports nothing twice."""

import copy

import numpy as np

from .._checks import warn
from ..variables import DesignSpace
from .memory import AllRows, RecentRows
from .points import OUR_KEYS, Points

# Reals rarely repeat, and then soon. A repair, such as rounding, makes repeats common.
_REMEMBERED, _REMEMBERED_WITH_REPAIR = 4096, 100_000


class Ledger:
    """Remembers every design of a space with discrete variables, and the recent ones of any other."""

    def __init__(self, space: DesignSpace, pop_size: int, *, repaired: bool) -> None:
        self._space = space
        size = max(_REMEMBERED, 4 * pop_size)
        self.asked: RecentRows | AllRows = AllRows()
        if not space.discrete.any():
            self.asked = RecentRows(size, _REMEMBERED_WITH_REPAIR if repaired else size)
        self.told = RecentRows(size)
        self.warned: set[str] = set()

    @property
    def n_asked(self) -> int:
        """The number of designs remembered."""
        return len(self.asked)

    def shortened(self) -> "Ledger":
        """Return a copy whose size does not grow with the run."""
        ledger = copy.copy(self)
        ledger.asked = self.asked.shortened()
        return ledger

    def unasked(self, X: np.ndarray, also_seen: np.ndarray | None = None) -> np.ndarray:
        """Return a mask of the first occurrences of codes that were not asked for, nor in `also_seen`."""
        return self.asked.unseen(X, also_seen)

    def was_asked(self, X: np.ndarray) -> np.ndarray:
        """Return a mask of the codes that were asked for."""
        return self.asked.holds(X)

    def note_asked(self, X: np.ndarray) -> None:
        """Remember codes that were handed out."""
        self.asked.add(X)

    def news(self, points: Points) -> Points:
        """Return the points that were not told lately with the same results."""
        new = self.told.unseen(_results(points))
        return points if new.all() else points[new]

    def note_told(self, points: Points) -> None:
        """Remember results that were taken in."""
        self.told.add(_results(points))
        if isinstance(self.asked, AllRows):  # the user's own designs are not to be evaluated again either
            self.asked.add(points.X)

    def protect_outputs(self, points: Points) -> None:
        """Declare what the user set by hand on our trials, under names we use too, as model outputs."""
        for row, member in enumerate(points.pop.tolist()):
            if not OUR_KEYS.isdisjoint(member.data) and self.was_asked(points.X[[row]])[0]:
                member.evaluated.update(OUR_KEYS.intersection(member.data))

    def warn_of_failures(self, points: Points) -> None:
        """Report the first failed evaluation."""
        if "failure" not in self.warned and points.failed.any():
            self.warned.add("failure")
            warn(
                f"An evaluation gave NaN or inf, first at x = {points.pop[points.failed][0].X}. Such points "
                "rank last and stay out of the result. This is reported once per run."
            )

    def warn_of_leaving_bounds(self, X: np.ndarray) -> None:
        """Report the first repaired design that is out of bounds."""
        space = self._space
        if "bounds" not in self.warned and len(outside := np.argwhere(space.outside(X))):
            self.warned.add("bounds")
            row, i = outside[0]
            warn(
                f"The repair moved {space.names[i]} to {X[row, i]:g}, outside its bounds "
                f"[{space.xl[i]:g}, {space.xu[i]:g}]. Such designs are evaluated as they are, and can end up "
                "in the result. This is reported once per run.",
                UserWarning,
            )


def _results(points: Points) -> np.ndarray:
    return np.column_stack([points.X, np.where(points.failed[:, None], np.inf, points.F), points.CV])
