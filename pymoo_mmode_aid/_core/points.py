"""The bridge between pymoo's individuals and the arrays that our algorithms work on."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from .._numerics.neighbours import row_keys
from .._numerics.scaling import bounded
from ..dominance import merge_ties, nondominated
from ..variables import DesignSpace
from .evaluator import BatchEvaluator as BatchEvaluator  # checkpoints of version 0.1 look for it here

TAG = "aid_tag"
# An individual's properties take several times as long as the attributes behind them.
get_X, get_F = attrgetter("_X"), attrgetter("_F")
# What we note on individuals under names that a model's outputs, listed in `evaluated`, may have too.
OUR_KEYS = frozenset({"rank", "crowding", "local"})


@dataclass(frozen=True, eq=False)
class Points:
    """Evaluated individuals together with their values as arrays.

    `X` holds codes. `CV` is 0 for a feasible point and infinite for a failed evaluation. A point whose
    simulation was skipped because it violates a constraint has that violation, and an infinite `F`.
    """

    pop: Population
    X: np.ndarray
    F: np.ndarray
    CV: np.ndarray

    @classmethod
    def read(cls, problem: Problem, pop: Population, space: DesignSpace | None = None) -> Points:
        """Collect the values of evaluated individuals. Designs other than plain rows need their `space`."""
        members = pop.tolist()
        n = len(members)
        designs = list(map(get_X, members))
        if space is None or (space.is_plain and not space.uses_dicts):
            X = np.array(designs, dtype=float).reshape(n, problem.n_var)
        else:
            X = space.encode(designs)
        F = np.array(list(map(get_F, members)), dtype=float).reshape(n, problem.n_obj)
        CV = np.zeros(n)
        if problem.has_constraints():  # reading CV is slow, so only then
            CV[:] = [member.CV[0] for member in members]
            CV[np.array([member.config.get("cv_eps", 0.0) for member in members]) >= CV] = 0.0
        CV[np.isnan(CV) | ((CV == 0) & ~np.isfinite(F).all(axis=1))] = np.inf
        return cls(pop, X, F, CV)

    def __len__(self) -> int:
        return len(self.X)

    def __getitem__(self, rows: Any) -> Points:
        if not isinstance(rows, slice):  # `take` is several times faster than indexing a matrix
            rows = np.arange(len(self))[rows]
            return Points(self.pop[rows], self.X.take(rows, axis=0), self.F.take(rows, axis=0), self.CV[rows])
        return Points(self.pop[rows], self.X[rows], self.F[rows], self.CV[rows])

    def __add__(self, other: Points) -> Points:
        return Points.join([self, other])

    @staticmethod
    def join(parts: list[Points]) -> Points:
        """Return the points of all `parts`, in order."""
        return Points(
            np.concatenate([part.pop for part in parts]).view(Population),
            np.concatenate([part.X for part in parts]),
            np.concatenate([part.F for part in parts]),
            np.concatenate([part.CV for part in parts]),
        )

    def distinct(self) -> Points:
        """Return the first occurrence of each design."""
        return self[np.sort(np.unique(row_keys(self.X), return_index=True)[1])]

    @property
    def tags(self) -> np.ndarray:
        """The number each point was proposed with, or -1."""
        return np.array([member.data.get(TAG, -1) for member in self.pop.tolist()], dtype=int)

    @property
    def feasible(self) -> np.ndarray:
        """Mask of the points that were evaluated and meet the constraints."""
        return self.CV == 0

    @property
    def failed(self) -> np.ndarray:
        """Mask of the points whose evaluation gave NaN or inf, and no violation to go by."""
        return np.isinf(self.CV)

    def first_front(self) -> np.ndarray:
        """Mask of the feasible non-dominated points or, if none is feasible, the least infeasible."""
        first = self.feasible
        if len(first) and first.all():
            return nondominated(merge_ties(self.F))
        if not first.any():
            return self.CV.min(initial=np.inf) == self.CV
        first[first] = nondominated(merge_ties(self.F[first]))
        return first

    def penalised(self) -> np.ndarray:
        """Finite objectives in which feasible points dominate the rest, and less violation dominates more."""
        feasible = self.feasible
        F = bounded(self.F)
        if feasible.all():
            return F
        known = F[feasible] if feasible.any() else np.zeros((1, F.shape[1]))
        worst = known.max(axis=0)
        step = np.maximum(np.ptp(known, axis=0), np.abs(worst))
        level = np.unique(self.CV[~feasible], return_inverse=True)[1]
        F[~feasible] = worst + np.where(step > 0, step, 1.0) * (1 + level[:, None] / len(self))
        return F


def new_population(X: np.ndarray, **data: Any) -> Population:
    """Return `Population.new(X=X)` with `data` on each member, several times faster."""
    blank = vars(Individual())
    members = []
    for row in X:
        member = Individual.__new__(Individual)
        state = member.__dict__ = blank.copy()
        state["_X"], state["data"], state["evaluated"] = row.copy(), data.copy(), set()
        members.append(member)
    return np.fromiter(members, dtype=object, count=len(members)).view(Population)


def marked_copies(pop: Population, key: str, values: list[Any]) -> Population:
    """Return shallow copies of the members with `key` set, unless it names an output of the model."""
    copies = Population([copy.copy(member) for member in pop])
    for member, value in zip(copies, values, strict=True):
        member.data = member.data | {f"aid_{key}": value} | ({} if key in member.evaluated else {key: value})
    return copies


def local_marks(pop: Population) -> np.ndarray:
    """Return a mask of the members marked as only locally optimal; a model's output "local" is no mark."""
    marks = [m.data.get("aid_local", "local" not in m.evaluated and m.data.get("local")) for m in pop]
    return np.array([bool(mark) for mark in marks], dtype=bool)


def forget_run(member: Individual) -> None:
    """Remove from a starting point the notes that describe another run."""
    for key in {"n_gen", "local", "aid_local", TAG} - member.evaluated:
        member.data.pop(key, None)


def variables(pop: Population) -> np.ndarray:
    """Return `pop.get("X")`, faster."""
    return np.array(list(map(get_X, pop.tolist())))
