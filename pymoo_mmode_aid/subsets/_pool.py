"""All the feasible designs that a run or a table holds, whether they are in its result or not."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pymoo.core.population import Population

from .._core.points import Points
from .._numerics.neighbours import NeighbourIndex, row_keys
from ..variables import DesignSpace
from ._designs import Designs
from ._outputs import Outputs, read_outputs, stacked

NO_ROW = NO_FAMILY = -1
_PENALTY = 1e100


@dataclass(frozen=True, eq=False)
class Pool:
    """Evaluated designs.

    Attributes
    ----------
    codes, F : ndarray
        The designs, and their objective values, all to be minimised.
    outputs : dict
        The model's other outputs.
    rows : ndarray of int
        Each design's row in the result, or `NO_ROW`.
    labels : ndarray of int
        The family that each is known to belong to, or `NO_FAMILY`.
    """

    codes: np.ndarray
    F: np.ndarray
    outputs: Outputs
    rows: np.ndarray
    labels: np.ndarray

    @classmethod
    def outside(cls, codes: np.ndarray, F: np.ndarray, outputs: Outputs) -> Pool:
        """Return designs that are not in the result."""
        return cls(codes, F, outputs, np.full(len(F), NO_ROW), np.full(len(F), NO_FAMILY))

    @classmethod
    def of(cls, points: Points, designs: Designs) -> Pool:
        """Return further evaluations of the model behind `designs`."""
        return cls.outside(points.X, points.F, read_outputs(points.pop.tolist(), _names(designs)))

    @staticmethod
    def join(parts: Sequence[Pool]) -> Pool:
        """Return the designs of all `parts`, in order."""
        return Pool(
            np.concatenate([part.codes for part in parts]),
            np.concatenate([part.F for part in parts]),
            stacked([(part.outputs, len(part)) for part in parts]),
            np.concatenate([part.rows for part in parts]),
            np.concatenate([part.labels for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.F)

    def __getitem__(self, index: Any) -> Pool:
        outputs = {name: values[index] for name, values in self.outputs.items()}
        return Pool(self.codes[index], self.F[index], outputs, self.rows[index], self.labels[index])

    def outputs_at(self, i: int) -> dict[str, Any]:
        """Return the outputs of one design."""
        return {name: values[i : i + 1].tolist()[0] for name, values in self.outputs.items()}


def read_points(problem: Any, pop: Population, space: DesignSpace) -> Points:
    """Return evaluated individuals as arrays. The penalty that a journal gives a failure counts as one."""
    points = Points.read(problem, pop, space)
    points.CV[(points.F >= _PENALTY).any(axis=1)] = np.inf
    return points


def _names(designs: Designs) -> set[str]:
    return {*designs.variable_names, *designs.objective_names}


def result_outputs(res: Any, designs: Designs) -> Outputs:
    """Return the outputs for each row of a result. They go by design, since a user may have sorted res.X."""
    opt = getattr(res, "opt", None)
    if not isinstance(opt, Population) or not read_outputs(opt.tolist(), ()):
        return {}
    try:
        keys = row_keys(designs.space.encode(opt.get("X")))
    except ValueError:  # res.X was replaced by other variables
        return {}
    members = dict(zip(keys.tolist(), opt.tolist(), strict=True))
    return read_outputs([members.get(key) for key in row_keys(designs.codes).tolist()], _names(designs))


def has_own_values(res: Any, designs: Designs) -> bool:
    """Whether a result still has the run's values, rather than other units, signs or columns."""
    opt = getattr(res, "opt", None)
    if not isinstance(opt, Population):
        return True
    X, F = opt.get("X", "F")
    same_shape = F.shape[1:] == designs.F.shape[1:] and X.shape[1:] in ((), designs.codes.shape[1:])
    return bool(same_shape and np.isin(designs.F[designs.usable], F).all())


def other_designs(res: Any, designs: Designs, labels: np.ndarray) -> Pool | None:
    """Return the feasible designs that a run holds besides its result, each once."""
    if not designs.bounded or not has_own_values(res, designs):
        return None
    parts = [] if designs.evidence is None else [_logged(designs, labels)]
    members = {
        id(m): m for pop in _populations(res) for m in pop.tolist() if np.size(m.F) == len(designs.signs)
    }
    if members:
        problem = getattr(res, "problem", None) or designs.problem
        points = read_points(problem, Population(list(members.values())), designs.space)
        parts.append(Pool.of(points[points.feasible], designs))
    if not parts:
        return None
    pool, n = Pool.join(parts), len(designs.codes)
    first = np.unique(row_keys(np.vstack([designs.codes, pool.codes])), return_index=True)[1]
    return pool[np.sort(first[first >= n]) - n]


def _populations(res: Any) -> Iterator[Population]:
    for holder in (res, *(getattr(res, "history", None) or ())):
        for name in ("opt", "pop", "archive", "off"):
            if isinstance(pop := getattr(holder, name, None), Population):
                yield pop


def _logged(designs: Designs, labels: np.ndarray) -> Pool:
    evidence = designs.evidence
    pop = getattr(evidence, "pop", None)
    outputs = {} if pop is None else read_outputs(pop.tolist(), _names(designs))
    pool, family = Pool.outside(evidence.X, evidence.F, outputs), getattr(evidence, "family", None)
    if family is None:
        return pool
    # The run numbers its families in its own way. The designs of the result link those numbers to ours.
    _, logged, rows = np.intersect1d(row_keys(evidence.X), row_keys(designs.codes), return_indices=True)
    pairs = np.column_stack([family[logged], labels[rows]])
    pairs = np.unique(pairs[(pairs >= 0).all(axis=1)], axis=0)
    ours = np.full(family.max(initial=0) + 2, NO_FAMILY)
    ours[pairs[:, 0]] = np.where(np.bincount(pairs[:, 0])[pairs[:, 0]] == 1, pairs[:, 1], NO_FAMILY)
    return replace(pool, labels=ours[family])


def whole_space(designs: Designs) -> DesignSpace:
    """Return the problem's space, whose bounds the clustering may have tightened, or else the table's."""
    return DesignSpace.of(designs.problem) if designs.bounded else designs.space


def nearest_families(designs: Designs, labels: np.ndarray, pool: Pool) -> np.ndarray:
    """Return the family of each design in `pool`, or else the nearest, given the result's `labels`.

    A design is near no family if it has a value of a discrete variable that the nearest does not use.
    """
    found, unplaced = pool.labels.copy(), np.flatnonzero(pool.labels == NO_FAMILY)
    if not len(unplaced):
        return found
    members = designs.usable[labels[designs.usable] >= 0]
    space, codes = whole_space(designs), pool.codes[unplaced]
    nearest = NeighbourIndex(space.embed(designs.codes[members])).query(space.embed(codes), 1)[1][:, 0]
    near = labels[members[nearest]]
    fits = np.ones(len(near), dtype=bool)
    for i in np.flatnonzero(space.discrete):
        used = row_keys(np.column_stack([labels[members], designs.codes[members, i]]))
        fits &= np.isin(row_keys(np.column_stack([near, codes[:, i]])), used)
    found[unplaced] = np.where(fits, near, NO_FAMILY)
    return found
