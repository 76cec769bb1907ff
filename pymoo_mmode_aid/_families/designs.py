"""The checked rows that every answer is worked out from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from ..variables import DesignSpace
from .pool import Pool

FAILED, INFEASIBLE, INCOMPLETE, DOMINATED = "failed", "infeasible", "incomplete", "dominated"


@dataclass(frozen=True, eq=False)
class Designs(Pool):
    """The user's own rows, from a result, arrays or a table, and what their columns mean.

    The `codes` of unusable rows mean nothing.

    Attributes
    ----------
    X, columns
        The user's own values: by design as in ``res.X``, and by variable.
    signs : ndarray
        The factors that turn `F` into the user's values.
    local : ndarray of bool
        The rows that the algorithm marked as only locally optimal.
    unusable : dict
        For each reason, a mask of the rows that cannot be offered. No row has two reasons.
    is_result : bool
        Whether an algorithm chose the rows. If not, they may be a log of good and bad designs alike.
    is_table : bool
        Whether they come from a file or a data frame.
    bounded : bool
        Whether the space has the problem's bounds, rather than the ranges of these designs.
    evidence : Evidence or None
        What the run knows besides its result.
    others : Pool or None
        The other feasible designs that the run holds.
    infeasible : ndarray or None
        The codes of its infeasible and failed evaluations.
    algorithm : Algorithm or None
        The run, for its evaluator and repair.
    n_eval : int
        The evaluations that the run had spent, or 0 if that is not known.
    is_full : bool
        Whether the result holds as many designs as the run may return.
    notes : tuple of str
        What the user should know about how the input was read.
    is_edited : bool
        Whether the user has changed a result's units, signs or columns.
    row_labels : tuple of (str, ndarray)
        The columns that name a table's rows.
    """

    space: DesignSpace
    X: np.ndarray
    columns: tuple[np.ndarray, ...]
    signs: np.ndarray
    variable_names: tuple[str, ...]
    objective_names: tuple[str, ...]
    local: np.ndarray
    unusable: Mapping[str, np.ndarray]
    problem: Problem | None
    bounded: bool
    is_result: bool = False
    is_table: bool = False
    evidence: Any = None
    others: Pool | None = None
    infeasible: np.ndarray | None = None
    algorithm: Any = field(default=None, repr=False)
    n_eval: int = 0
    is_full: bool = False
    notes: tuple[str, ...] = ()
    is_edited: bool = False
    row_labels: tuple[tuple[str, np.ndarray], ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the variables and the objectives."""
        return self.variable_names + self.objective_names

    @property
    def log(self) -> Pool:
        """The `others`, if they show the ground between the designs. A last population alone does not."""
        is_log = self.evidence is not None or len(self.others or ()) > 2 * len(self)
        return self.others if is_log and self.others is not None else self[:0]

    @cached_property
    def whole_space(self) -> DesignSpace:
        """The problem's space, or else that of the table's ranges."""
        return DesignSpace.of(self.problem) if self.bounded else self.space

    @cached_property
    def usable(self) -> np.ndarray:
        """The usable rows, in an order that does not depend on the order they came in."""
        rows = np.flatnonzero(~np.any([np.zeros(len(self.F), dtype=bool), *self.unusable.values()], axis=0))
        return rows[np.lexsort(np.hstack([self.F[rows], self.codes[rows]]).T[::-1])]

    @cached_property
    def discrete(self) -> np.ndarray:
        """Mask the variables that are declared discrete, or whose values here are all whole."""
        codes = self.codes[self.usable]
        return self.space.discrete | (codes == np.rint(codes)).all(axis=0)

    @property
    def whole_names(self) -> list[str]:
        """For each column, the name of its variable. The columns of a permutation share one."""
        names = list(self.variable_names)
        for span, _ in self.space.arrangements:
            first, last = names[span][0], names[span][-1]
            name = first.removesuffix("[0]") if first.endswith("[0]") else f"{first} to {last}"
            names[span] = [name] * len(names[span])
        return names

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "algorithm": None}  # it may hold open files and pools


def has_bounds(problem: Problem | None) -> bool:
    """Whether a problem declares a whole design space."""
    try:
        return problem is not None and DesignSpace.of(problem).n_var > 0
    except ValueError:
        return False
