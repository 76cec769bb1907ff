"""Trials that move infeasible points onto the constraints.

Selection by violation alone draws a population into the first feasible spot it meets, and hardly ever
hits an equality. A Newton step from each of many infeasible points reaches every feasible region near
one of them. Its slopes are fitted to points already evaluated, so it costs only the trial itself.
"""

import numpy as np
from pymoo.core.problem import Problem

from .._numerics.neighbours import NeighbourIndex
from .._numerics.scaling import bounded
from ..variables import DesignSpace
from .points import Points

_MAX_TRIALS = 500
_OVERSHOOT = 1.1  # aim a little inside an inequality, not at its edge
_GOOD_PROGRESS = 0.5
_RIDGE = 1e-9
_MAX_VALUE = 1e30
# A full fit takes 2 · n_var + 2 neighbours. Beyond this many variables it gets fewer, down to the minimum,
# and the step stays in the subspace that they span.
_MAX_FULL_FIT, _MIN_NEIGHBOURS = 100, 32
_BLOCK_CELLS = 1_000_000


class Restoration:
    """Remembers the constraint values of the last `size` evaluations, and proposes steps from them."""

    @staticmethod
    def applies(problem: Problem, space: DesignSpace) -> bool:
        """Return whether there are constraints, and variables that can follow a slope."""
        return problem.has_constraints() and not space.unordered.all()

    def __init__(self, problem: Problem, space: DesignSpace, size: int) -> None:
        self._space, self._size = space, size
        self._keys = [key for key, n in (("G", problem.n_ieq_constr), ("H", problem.n_eq_constr)) if n]
        self._equality = np.arange(problem.n_constr) >= problem.n_ieq_constr
        self._X, self._values = np.empty((0, space.n_var)), np.empty((0, problem.n_constr))
        self._CV = np.empty(0)
        self._n_fresh = 0

    def record(self, points: Points) -> None:
        """Remember evaluated points."""
        points = points[~points.failed]
        if len(points):
            values = np.column_stack([points.pop.get(key) for key in self._keys]).astype(float)
            self._X = np.concatenate([self._X, self._space.to_unit(points.X)])[-self._size :]
            self._values = np.concatenate([self._values, values.clip(-_MAX_VALUE, _MAX_VALUE)])[-self._size :]
            self._CV = np.concatenate([self._CV, bounded(points.CV)])[-self._size :]
            self._n_fresh = min(self._n_fresh + len(points), len(self._X))

    def propose(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Return at most `n` trials, from the infeasible points recorded since the last call."""
        rows = np.arange(len(self._X) - self._n_fresh, len(self._X))
        rows, self._n_fresh = rng.permutation(rows[self._CV[rows] > 0]), 0
        if len(rows) == 0 or len(self._X) < 2:
            return self._X[:0]
        space = self._space
        index = NeighbourIndex(self._X if space.is_plain else space.embed(space.from_unit(self._X)))
        n = min(n, _MAX_TRIALS)
        # Points that violate much less than their neighbour are usually steps that worked: continue those.
        nearest = index.others(1, rows)[1][:, 0]
        rows = rows[np.argsort(self._CV[rows] > _GOOD_PROGRESS * self._CV[nearest], kind="stable")[:n]]
        if len(rows) == 0:
            return self._X[:0]
        k = min(
            2 * space.n_var + 2, max(_MIN_NEIGHBOURS, (2 * _MAX_FULL_FIT + 2) * _MAX_FULL_FIT // space.n_var)
        )
        distance, near = index.others(k, rows)
        n_blocks = -(-len(rows) * (k + len(self._equality)) * space.n_var // _BLOCK_CELLS)
        blocks = np.array_split(np.arange(len(rows)), min(n_blocks, len(rows)))
        steps = [self._newton_steps(rows[block], distance[block], near[block]) for block in blocks]
        return space.from_unit(self._X[rows] + np.concatenate(steps))

    def _gradients(self, rows: np.ndarray, distance: np.ndarray, near: np.ndarray) -> np.ndarray:
        """Fit the constraints' slopes at each row to its neighbours, trusting the nearest most."""
        space, length = self._space, np.maximum(distance, 1e-15)[..., None]
        offset = space.difference(self._X[near], self._X[rows, None])
        # A choice explains part of a difference, but is no direction to step in.
        offset[..., space.unordered] = offset[..., space.unordered] != 0
        direction = offset / length
        slope = (self._values[near] - self._values[rows, None]) / length
        weighted = (direction * length[:, :1] / length).transpose(0, 2, 1)
        if space.n_var <= max(_MAX_FULL_FIT, near.shape[1]):
            gradient = np.linalg.solve(weighted @ direction + _RIDGE * np.eye(space.n_var), weighted @ slope)
        else:  # the same solution from a system of the neighbours' size
            gradient = weighted @ np.linalg.solve(
                direction @ weighted + _RIDGE * np.eye(near.shape[1]), slope
            )
        gradient[:, space.unordered] = 0.0
        return gradient

    def _newton_steps(self, rows: np.ndarray, distance: np.ndarray, near: np.ndarray) -> np.ndarray:
        gradient = self._gradients(rows, distance, near)
        values = self._values[rows]
        active = self._equality | (values > 0)
        norm = np.linalg.norm(gradient, axis=1)
        factor = np.where(active & (norm > 0), 1 / np.maximum(norm, 1 / _MAX_VALUE), 0.0)
        miss = values * factor * np.where(self._equality, 1.0, _OVERSHOOT)
        normals = (gradient * factor[:, None]).transpose(0, 2, 1)
        return -(np.linalg.pinv(normals, 1e-6) @ miss[..., None])[..., 0]
