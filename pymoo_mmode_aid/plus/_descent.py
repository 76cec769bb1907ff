"""Converging in one basin: a quasi-Newton descent on finite differences, within the constraints."""

from typing import NamedTuple

import numpy as np

from ._objectives import Frame
from ._step import Step, minimax_step
from ._tasks import Answers, Outcome, Task
from ._terrain import Terrain

_LIMIT = 1e30  # penalties must not overflow the differences
_INSIDE = 1e-7  # steps aim this far inside an inequality
_DAMPING = 0.2
_STALLED = 1e-3  # of the precision
_LEAST_SLOPE = 0.02
_N_SPARE_ITERATIONS = 25
_FLATTEST = 4.0  # the least curvature that is expected of a valley


class Goal(NamedTuple):
    """Wierzbicki's achievement function: the largest excess of a scaled objective over a target.

    Without a target, each step aims to improve all objectives alike, which leads to the nearest
    Pareto set as in Désidéri's multiple-gradient descent.
    """

    frame: Frame
    target: np.ndarray | None = None

    def excess(self, F: np.ndarray) -> np.ndarray:
        """Return each objective's excess."""
        S = np.minimum(self.frame(F), _LIMIT)
        return S if self.target is None else S - self.target


class _Iterate(NamedTuple):
    u: np.ndarray
    r: np.ndarray  # excesses
    c: np.ndarray  # constraints, each equality as two inequalities
    J: np.ndarray
    A: np.ndarray


class Descent(Task):
    """Sequential quadratic programming towards a `Goal`, with damped BFGS updates and a trust radius.

    Each trial goes out with its probes, so an iteration takes one batch and even a refused step
    teaches curvature. Only continuous variables move.

    Attributes
    ----------
    best : Outcome or None
        The last feasible point that it moved to, or else the least infeasible.
    metric : ndarray or None
        T, with T Tᵀ the inverse Hessian. A descent nearby can start from it.
    converged : bool
        Whether the steps fell below `precision`, `patience` times in a row unless the slope has vanished.
    halted : Outcome or None
        What `halt` was given.
    """

    def __init__(
        self,
        terrain: Terrain,
        goal: Goal,
        start: np.ndarray | Outcome,
        *,
        radius: float,
        precision: float,
        metric: np.ndarray | None = None,
        patience: int = 1,
    ) -> None:
        self._terrain, self.goal, self._radius, self.metric = terrain, goal, radius, metric
        self._precision = max(precision, terrain.step / 2)
        self._at: _Iterate | None = None
        self._step: Step | None = None
        self.halted: Outcome | None = None
        self._penalty: np.ndarray | float = 0.0
        # One objective gets longer, as basins tie only once they have converged fully.
        self._n_left = (_N_SPARE_ITERATIONS + 3 * len(terrain.free)) * (3 if len(terrain.noise) == 1 else 1)
        self._scaled, self._lenient, self.converged = metric is not None, True, False
        self.best: Outcome | None = None
        self._patience, self._n_short = patience, 0
        self._length, self._scale = 0.0, np.ones(1)
        self._known = start if isinstance(start, Outcome) else None
        if isinstance(start, Outcome) and not len(terrain.free):
            self.best, self.converged = start, start.CV == 0
        else:
            self._request(start.u if isinstance(start, Outcome) else start)

    @property
    def error(self) -> float:
        """About how far the best point of a converged descent lies from the optimum."""
        return 0.1 * self._precision

    @property
    def blur(self) -> float:
        """About how much the objectives could still gain within `precision`: nothing, unless at a kink."""
        at, step = self._at, self._step
        if at is None or step is None:
            return 0.0
        slope = (step.weights @ at.J + step.multipliers @ at.A) / (step.weights.sum() + 1e-150)
        inside = np.abs(self._terrain.room(at.u)).min(axis=0) > self._precision
        return float(np.linalg.norm(slope[inside])) * self._precision

    def halt(self, end: Outcome) -> None:
        """Stop after the step under way, and take `end` for the place that it was heading for."""
        self.halted = end

    def _request(self, u: np.ndarray) -> None:
        self._u = u
        self.ask(u[None][: int(self._known is None)], self._terrain.probes(u))

    def tell(self, answers: Answers) -> None:
        if self.halted is not None:
            self.best, self.converged = self.halted, False
            return
        here, self._known = self._known or answers[0], None
        S = self.goal.excess(np.concatenate([here.F[None], answers.F[self.n_designs :]]))
        accepted = np.inf > here.CV and self._accepts(S[0], here)
        if np.inf > here.CV and (self.best is None or (here.CV, not accepted) < (self.best.CV, True)):
            self.best = here
        if len(S) == 1:  # the last step, or no variable is free
            self.converged = self.best is not None and self.best.CV == 0
            return
        if np.inf > here.CV:
            new, old, step = self._linearised(here, S, answers), self._at, self._step
            if old is not None and step is not None:
                self._learn(step.w, step.weights @ (new.J - old.J) + step.multipliers @ (new.A - old.A))
            self._at = new if accepted else old
        self._radius = max(self._radius, 2.5 * self._length) if accepted else self._length / 2
        self._n_left -= 1
        if self._at is not None and self._n_left > 0:
            self._plan(self._at)

    def _inequalities(self, C: np.ndarray) -> np.ndarray:
        """Return constraints, or their slopes, with each equality as two inequalities."""
        return np.concatenate([C, -C[self._terrain.n_ieq :]]) if len(C) else C

    def _linearised(self, here: Outcome, S: np.ndarray, answers: Answers) -> _Iterate:
        probes, n_obj = slice(self.n_designs, None), S.shape[1]
        rise = S[1:] - S[0]
        if len(here.C):
            rise = np.concatenate([rise, answers.C[probes] - here.C], axis=1)
        known = (answers.CV[probes] < np.inf) & self._terrain.is_slope(here.F, answers.F[probes])
        slopes = self._terrain.slopes(self._u, answers.U[probes], rise, known)
        return _Iterate(
            self._u, S[0], self._inequalities(here.C), slopes[:n_obj], self._inequalities(slopes[n_obj:])
        )

    def _accepts(self, r: np.ndarray, here: Outcome) -> bool:
        """Return whether the step just tried has made progress."""
        old, step = self._at, self._step
        if old is None:
            return True
        c = self._inequalities(here.C)
        violation = np.maximum(c, 0) - np.maximum(old.c, 0)
        if step is None:  # a step towards feasibility alone
            return violation.sum() < 0
        gain = step.weights @ (r - old.r)
        change = gain if self.goal.target is None else r.max() - old.r.max()
        sure = change + (self._penalty * violation).sum() < 0
        # Where a valley or a constraint bends, a good step can look bad (the Maratos effect): allow one.
        excused, self._lenient = self._lenient and gain + step.multipliers @ (c - old.c) < 0, sure
        return sure or excused

    def _learn(self, w: np.ndarray, change: np.ndarray) -> None:
        """Update the metric's factor by BFGS with Powell's damping, in the metric's own coordinates."""
        T = self.metric
        assert T is not None
        y, ww = change @ T, w @ w
        wy = w @ y
        if not self._scaled and wy > 0:  # Oren and Luenberger's scale for the unexplored directions
            factor = np.sqrt(wy / (y @ y)) if wy > _DAMPING * ww or y @ y < ww else 1.0
            T, y, w, ww, self._scaled = T * factor, y * factor, w / factor, ww / factor**2, True
        if wy < _DAMPING * ww:
            share = (1 - _DAMPING) * ww / (ww - wy)
            y, wy = share * y + (1 - share) * w, _DAMPING * ww
        self.metric = T - np.outer(T @ w, y / wy - w / np.sqrt(wy * ww)) if wy * ww > 1e-250 else T

    def _plan(self, at: _Iterate) -> None:
        free, room, c = self._terrain.free, self._terrain.room(at.u), at.c
        r, J = at.r, at.J
        if self.goal.target is None:  # slopes of one length lead straight across to the Pareto set
            slope = np.sqrt((J * J).sum(axis=1)) + 1e-150
            self._scale = slope.max() / np.maximum(slope, _LEAST_SLOPE * slope.max())
            r, J = 0 * r, J * self._scale[:, None]
        if len(c):
            c = c + _INSIDE * np.abs(at.A).sum(axis=1) * (np.arange(len(c)) < self._terrain.n_ieq)
        if self.metric is not None:
            step = minimax_step(r, J, c, at.A, self.metric, room)
        else:  # nothing is known of the curvature, so the first step takes the whole radius
            size = np.sqrt(self._radius / max(float(np.linalg.norm(J[r.argmax()])), 1e-100))
            for _ in range(2):
                self.metric = size * np.eye(len(free))
                step = minimax_step(r, J, c, at.A, self.metric, room)
                if step is None or (short := size * np.linalg.norm(step.w) / self._radius) > 0.5:
                    break
                size /= np.sqrt(max(short, 1e-5))
        assert self.metric is not None
        d = _towards_feasible(c, at.A) if step is None else self.metric @ step.w
        length = float(np.linalg.norm(d))
        share = min(1.0, self._radius / length) if length > 0 else 0.0
        self._length = share * length
        self._step = step and step._replace(w=step.w * share, weights=step.weights * self._scale)
        if step is not None and len(at.c):
            self._penalty = np.maximum(1.5 * step.multipliers, (self._penalty + step.multipliers) / 2)
        u = at.u.copy()
        u[free] += np.minimum(np.maximum(share * d, room[0]), room[1])
        feasible = self.best is not None and self.best.CV == 0
        self._n_short = self._n_short + 1 if self._length < self._precision else 0
        self.converged = feasible and self._n_short > 0 and self._is_at_rest()
        if not self._length > 1e-12:
            return
        if not self.converged:
            if self._length > _STALLED * self._precision:
                self._request(u)
        elif share == 1:
            self.ask(u[None])

    def _is_at_rest(self) -> bool:
        """Return whether short steps mean the end. A flat direction beside steep ones takes some to show."""
        return (
            self._n_short >= self._patience
            or self._length <= _STALLED * self._precision
            or self.blur < _FLATTEST * self._precision**2
        )


def _towards_feasible(c: np.ndarray, A: np.ndarray) -> np.ndarray:
    """Return the Gauss-Newton step on the violated constraints, for when they contradict each other."""
    size = np.sqrt((A**2).sum(axis=1))
    rows = (c > 0) & (size > 0)
    if not rows.any():
        return np.zeros(A.shape[1])
    return -np.linalg.lstsq(A[rows] / size[rows, None], c[rows] / size[rows], rcond=1e-3)[0]
