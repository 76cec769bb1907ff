"""Integers and catalogues with many values: a descent along their slopes, which ends on their lattice."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ._descent import descend
from ._goal import Context, Goal, Steps
from ._samples import Sample, Samples

_LEAST_STEP = 1e-6  # of a range: a shorter probe would measure rounding errors
_N_CORNERS = 1000  # that are drawn from the last cell
_MOST_VISITS = 3  # to the same levels, while the reals may still be on their way


class _Cell(NamedTuple):
    """A valid point and a neighbour along each axis, as they were `told`; and the slopes that they show."""

    told: Samples
    slopes: np.ndarray


class _Interpolated(Context):
    """A context in which the `graded` variables are reals, and the model is linear between their levels.

    Their coordinates are the shares of their ranges. A catalogue of numbers is spaced as those are, so that
    uneven steps do not make a smooth model look rough.
    """

    has_slopes, uses_models = True, False

    def __init__(self, context: Context, u: np.ndarray) -> None:
        self.space, self.rng, self.noise, self._context = context.space, context.rng, context.noise, context
        space = self.space
        self._code = space.from_unit(u[None])[0]
        free = np.union1d(context.free, np.flatnonzero(space.graded))
        self.free = free[space.active(self._code)[free]]
        self.levels = self.free[space.graded[self.free]]
        self._grids = {i: _grid(space.xl[i], space.xu[i], space.options[i]) for i in self.levels}
        self.start, self.cells, self.best = self._coordinates(u[None])[0], dict[int, _Cell](), -1

    def _coordinates(self, U: np.ndarray) -> np.ndarray:
        T, codes = U.copy(), self.space.from_unit(U)
        for i, (levels, shares) in self._grids.items():
            T[:, i] = np.interp(codes[:, i], levels, shares)
        return T

    def cell_of(self, t: np.ndarray) -> np.ndarray:
        """Return the valid point nearest to `t`, and its neighbours on the sides where `t` lies."""
        space, code, u = self.space, self._code.copy(), t.copy()
        code[self.levels] = [np.interp(t[i], shares, levels) for i, (levels, shares) in self._grids.items()]
        u[self.levels] = space.to_unit(nearest := np.rint(code))[self.levels]
        n = space.n_levels[self.free]
        steps = np.where(n > 0, np.ceil(_LEAST_STEP * n) / n.clip(1), _LEAST_STEP)
        steps *= np.where(code < nearest, -1, 1)[self.free]
        U = np.tile(u, (len(steps) + 1, 1))
        U[1:, self.free] += np.diag(np.where(np.abs(u[self.free] + steps - 0.5) < 0.5, steps, -steps))
        return U

    def at(self, t: np.ndarray, told: Samples, margin: float) -> Samples:
        """Return the results at `t`, from those of its cell."""
        T, values = self._coordinates(told.U), np.hstack([told.F, told.C])
        lengths = np.diag(self.space.difference(T[1:], T[0])[:, self.free])
        with np.errstate(all="ignore"):  # a probe may have failed, or been repaired away
            slopes = np.nan_to_num((values[1:] - values[0]).T / lengths, posinf=0, neginf=0)
        self.cells[number := len(self.cells)] = _Cell(told, slopes)
        F, C = np.split(values[0] + slopes @ self.space.difference(t, T[0])[self.free], [told.F.shape[1]])
        C = C + margin * np.abs(slopes[len(F) :] * np.nan_to_num(lengths)).sum(axis=1)
        CV = C.clip(0).sum() if told.CV[0] < np.inf else np.inf
        return Samples.of(Sample(number, t, F, C, CV))

    def slopes(self, sample: Sample) -> np.ndarray:
        return self.cells[sample.number].slopes

    def nearby(self, u: np.ndarray, n: int) -> Samples:
        return self._context.nearby(u, n)

    def gap(self, F: np.ndarray, to_front: bool = False) -> float:
        return self._context.gap(F, to_front)

    def hold(self, sample: Sample) -> None:
        self.best = sample.number


def _grid(low: float, high: float, options: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Return some codes and their shares of the range: by value, or by decade if that is more even."""
    if (
        options is not None
        and (values := np.array(options.tolist())).dtype.kind in "iuf"
        and values.ndim == 1
    ):
        scales = [values, np.log(values)] if (values > 0).all() else [values]
        shares = min(
            ((scale - scale[0]) / (scale[-1] - scale[0]) for scale in scales), key=lambda s: np.diff(s).std()
        )
        if (np.diff(shares) > 0).all():
            return np.arange(len(shares)), shares
    return np.array([low, high]), np.array([0.0, 1.0])


def descend_on_lattice(
    context: Context, goal: Goal, u: np.ndarray, radius: float, margin: float = 0.0
) -> Steps[Samples]:
    """Descend in the graded variables and the reals until no level changes. Return all that was evaluated.

    It keeps `margin` levels inside the constraints. With a half, rounding breaks none.
    """
    smooth = _Interpolated(context, u)
    if not len(smooth.levels):
        return (yield u[None])
    steps = descend(smooth, Goal(goal.frame, goal.target, goal.precision), smooth.start, radius, None)
    t, visits, parts = next(steps)[0], Counter[bytes](), []
    n_allowed = 1 if len(smooth.levels) == len(smooth.free) else _MOST_VISITS
    while visits[key := (U := smooth.cell_of(t))[0, smooth.levels].tobytes()] < n_allowed:
        visits[key] += 1
        parts.append(told := (yield U))
        context.hold(told.at(goal.order(told)[0]))
        try:
            t = steps.send(smooth.at(t, told, margin))[0]
        except StopIteration:
            break
    cell = smooth.cells[smooth.best].told[np.append(True, np.isin(smooth.free, smooth.levels))]
    return Samples.join([*parts, (yield _best_corner(goal, cell, context.rng)[None])])


def _best_corner(goal: Goal, cell: Samples, rng: np.random.Generator) -> np.ndarray:
    """Return the corner of a cell that is best if effects add up. Mere rounding would break constraints."""
    taken = rng.random((_N_CORNERS, len(cell) - 1)) < np.linspace(0, 0.5, _N_CORNERS)[:, None]
    U, F, C = (
        values[0] + taken @ np.nan_to_num(values[1:] - values[0]) for values in (cell.U, cell.F, cell.C)
    )
    return U[np.lexsort((goal.value(F), C.clip(0).sum(axis=1)))[0]]
