"""Leaving a local optimum: a look along each variable's whole range."""

import numpy as np

from ..variables import DesignSpace
from ._objectives import Frame
from ._tasks import Answers, Outcome, Task

_N_PER_LINE = 20
_N_DIPS = 3
_N_REFINEMENTS = 3
_MAX_LINES = 200


class LineScan(Task):
    """Samples each variable alone, refines the dips by parabolas, and joins the changes that helped.

    Attributes
    ----------
    better : Outcome or None
        A point that beats the start by more than `margin`, if one was found.
    """

    def __init__(
        self, space: DesignSpace, frame: Frame, start: Outcome, margin: float, rng: np.random.Generator
    ) -> None:
        self._space, self._frame, self._start, self._margin = space, frame, start, margin
        self._n_rounds, self._joined = 0, False
        self.better: Outcome | None = None
        self._level = self._better_value = 0.0 if start.CV == 0 else start.CV
        variables = np.sort(rng.permutation(np.flatnonzero(space.xu > space.xl))[:_MAX_LINES])
        # All samples so far, with the start on every line.
        self._variable, self._position = variables, start.u[variables]
        self._value = np.full(len(variables), self._level)
        lines = [self._line(i, rng) for i in variables.tolist()]
        if lines:
            self._request(np.repeat(variables, [len(line) for line in lines]), np.concatenate(lines))

    def _line(self, i: int, rng: np.random.Generator) -> np.ndarray:
        """Return positions that are densest near the start, where the better ripples of a funnel lie."""
        u, n_levels = (
            self._start.u[i] % 1 if self._space.periodic[i] else self._start.u[i],
            self._space.n_levels[i],
        )
        width = 10 ** rng.uniform(-1, -0.5)
        low, high = np.arctan((np.array([0, 1]) - u) / width)
        line = u + width * np.tan(low + (np.arange(_N_PER_LINE) + rng.random()) / _N_PER_LINE * (high - low))
        if not n_levels:
            return line
        own = int(u * n_levels)
        levels = np.arange(n_levels) if n_levels <= _N_PER_LINE else np.r_[line * n_levels, own - 1, own + 1]
        return (np.setdiff1d(levels.astype(int).clip(0, n_levels - 1), own) + 0.5) / n_levels

    def _request(self, variable: np.ndarray, position: np.ndarray) -> None:
        self._asked = variable, position
        points = np.repeat(self._start.u[None], len(variable), axis=0)
        points[np.arange(len(variable)), variable] = position
        self.ask(points)

    def tell(self, answers: Answers) -> None:
        value = answers.CV
        if self._start.CV == 0:
            value = np.where(
                answers.CV == 0, (self._frame(answers.F) - self._frame(self._start.F)).max(axis=1), np.inf
            )
        if value.min() < min(self._better_value, self._level - self._margin):
            self.better, self._better_value = answers[int(value.argmin())], value.min()
        if self._joined:
            return
        variable = np.concatenate([self._variable, self._asked[0]])
        position = np.concatenate([self._position, self._asked[1]])
        order = np.lexsort((position, variable))
        self._variable, self._position = variable[order], position[order]
        self._value = np.concatenate([self._value, value])[order]
        self._n_rounds += 1
        dips = self._vertices() if self._n_rounds <= _N_REFINEMENTS else None
        if dips is not None and len(dips[0]):
            self._request(*dips)
        else:
            self._join()

    def _vertices(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the vertex of the parabola through each line's most promising dips, but the start's."""
        variable, x, y = self._variable, self._position, self._value
        line = variable[1:-1]
        dip = (variable[:-2] == variable[2:]) & (y[1:-1] < y[:-2]) & (y[1:-1] < y[2:])
        dip &= (x[1:-1] != self._start.u[line]) & ~self._space.discrete[line] & (y[:-2] + y[2:] < np.inf)
        i = 1 + np.flatnonzero(dip & (x[:-2] < x[1:-1]) & (x[1:-1] < x[2:]))
        left, right = (y[i] - y[i - 1]) / (x[i] - x[i - 1]), (y[i + 1] - y[i]) / (x[i + 1] - x[i])
        curvature = (right - left) / (x[i + 1] - x[i - 1])
        vertex = (x[i - 1] + x[i] - left / curvature) / 2
        gain = curvature * (vertex - x[i]) ** 2
        order = np.lexsort((y[i] - gain, variable[i]))
        if self._n_rounds > 1:  # a refined dip that stays far above the start is given up
            order = order[(y[i] - 10 * gain < self._level)[order]]
        line = variable[i][order]
        chosen = order[np.arange(len(order)) - np.searchsorted(line, line) < _N_DIPS]
        return variable[i][chosen], vertex[chosen]

    def _join(self) -> None:
        order = np.argsort(self._value, kind="stable")
        order = order[self._value[order] < self._level - self._margin]
        best = order[np.sort(np.unique(self._variable[order], return_index=True)[1])]
        points, n = [], len(best)
        while n > 1:  # all the changes, then the better half, and so on
            points.append(self._start.u.copy())
            points[-1][self._variable[best[:n]]] = self._position[best[:n]]
            n //= 2
        self._joined = True
        if points:
            self.ask(np.array(points))
