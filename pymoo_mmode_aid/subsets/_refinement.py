"""Moving one design onto a trade-off with a few evaluations."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from scipy.optimize import minimize

from ._designs import Designs
from ._settings import RESOLUTION

EVALUATIONS_PER_VARIABLE = 50
# As a share of a range: the miss that counts as none, and the length of a finite difference. That is long
# enough for a model which reports only seven digits.
_PRECISION = 1e-5


class _Stop(Exception):
    """The budget is spent, the trade-off is reached, or the model gives no slope to follow."""


class Refinement:
    """Sequential quadratic programming on the largest miss of any objective, from one design.

    Only continuous variables move, each by at most `radius` in the unit cube. `target` is NaN where an
    objective is open, and `scale` holds their units. After `run`, `codes` and `f` hold the best
    feasible design seen, which may be the start.
    """

    def __init__(
        self, designs: Designs, row: int, target: np.ndarray, scale: np.ndarray, radius: float
    ) -> None:
        self._designs, self._scale, self._radius = designs, scale, radius
        self._open = np.isnan(target)
        self.codes, self.f = designs.codes[row], designs.F[row]
        self._target = np.where(self._open, self.f, target)
        self._start = designs.space.to_unit(self.codes[None])[0]
        self._moving = np.flatnonzero(~designs.space.discrete & (designs.space.xl < designs.space.xu))
        self._cost = self._cost_of(self.f)
        self._known: dict[bytes, np.ndarray] = {}
        self.n_eval = self.n_failed = 0

    def run(self) -> "Refinement":
        """Spend up to `EVALUATIONS_PER_VARIABLE` for each variable, and return self."""
        if len(self._moving) and not self._arrived():
            with suppress(_Stop):
                self._solve()
        return self

    @property
    def is_held_back(self) -> bool:
        """Whether the design stopped at its `radius`."""
        space = self._designs.space
        moved = np.abs(space.difference(space.to_unit(self.codes[None])[0], self._start))
        return bool(moved.max() >= (1 - RESOLUTION) * self._radius)

    def _solve(self) -> None:
        problem, fixed = self._designs.problem, np.flatnonzero(~self._open)
        assert problem is not None
        n, n_obj = len(self._moving), len(self.f)
        outputs = np.eye(n_obj + problem.n_ieq_constr + problem.n_eq_constr)
        inequalities, equalities = np.split(outputs[n_obj:], [problem.n_ieq_constr])
        # The unknowns are the steps of the variables, in units of the radius, and a bound on the misses.
        # An open objective has little weight, so that it improves without costing a miss.
        cost = RESOLUTION * outputs[:n_obj][self._open].sum(axis=0, keepdims=True)
        rows = -np.vstack([outputs[fixed], -outputs[fixed], inequalities])
        constraints = [{"type": "ineq", **self._linear(rows, np.arange(len(rows)) < 2 * len(fixed))}]
        if len(equalities):
            constraints.append({"type": "eq", **self._linear(equalities, np.zeros(len(equalities)))})
        objective = self._linear(cost, np.ones(1))
        miss = np.abs(self.f - self._target)[fixed] / self._scale[fixed]
        minimize(
            lambda z: objective["fun"](z)[0],
            np.append(np.zeros(n), miss.max()),
            jac=lambda z: objective["jac"](z)[0],
            method="SLSQP",
            bounds=[*self._limits().T, (0, None)],
            constraints=constraints,
            options={"maxiter": EVALUATIONS_PER_VARIABLE, "ftol": _PRECISION * RESOLUTION},
        )

    def _limits(self) -> np.ndarray:
        start, periodic = self._start[self._moving], self._designs.space.periodic[self._moving]
        return np.where(periodic, [[-1], [1]], np.array([-start, 1 - start]) / self._radius).clip(-1, 1)

    def _linear(self, rows: np.ndarray, bound: np.ndarray) -> dict[str, Callable[[np.ndarray], np.ndarray]]:
        """Return `rows` times the model's outputs plus `bound` times the last unknown, and its Jacobian."""
        return {
            "fun": lambda z: rows @ self._value(z[:-1]) + bound * z[-1],
            "jac": lambda z: np.column_stack([rows @ self._slopes(z[:-1]), bound]),
        }

    def _value(self, step: np.ndarray) -> np.ndarray:
        """Return the outputs at one point. A failure is a wide miss, so that the line search backs off."""
        return np.nan_to_num(self._outputs(step[None])[0], nan=1e3, posinf=1e3, neginf=1e3)

    def _slopes(self, step: np.ndarray) -> np.ndarray:
        length = min(_PRECISION / self._radius, 0.5)
        lengths = np.where(step + length <= self._limits()[1], length, -length)
        outputs = self._outputs(np.vstack([step, step + np.diag(lengths)]))
        if not np.isfinite(outputs).all():
            raise _Stop
        return (outputs[1:] - outputs[0]).T / lengths

    def _outputs(self, steps: np.ndarray) -> np.ndarray:
        """Return the scaled misses and the constraints at `steps`. New ones are evaluated together."""
        new = [step for step in steps if step.tobytes() not in self._known]
        if new:
            if self._arrived() or self.n_eval + len(new) > EVALUATIONS_PER_VARIABLE * len(self.codes):
                raise _Stop
            self._known.update(
                zip((step.tobytes() for step in new), self._evaluate(np.array(new)), strict=True)
            )
        return np.array([self._known[step.tobytes()] for step in steps])

    def _evaluate(self, steps: np.ndarray) -> np.ndarray:
        space, problem, algorithm = self._designs.space, self._designs.problem, self._designs.algorithm
        U = np.tile(self._start, (len(steps), 1))
        U[:, self._moving] += self._radius * steps
        pop = Population.new(X=space.decode(space.from_unit(U)))
        if callable(repair := getattr(algorithm, "repair", None)):
            pop = repair(problem, pop, random_state=np.random.default_rng(0), algorithm=algorithm)
        (getattr(algorithm, "evaluator", None) or Evaluator()).eval(problem, pop)
        self.n_eval += len(pop)
        F, G, H = (np.array(pop.get(key), dtype=float).reshape(len(pop), -1) for key in "FGH")
        outputs = np.hstack([(F - self._target) / self._scale, G, H])
        finite = np.isfinite(outputs).all(axis=1)
        self.n_failed += int((~finite).sum())
        valid = finite & (pop.get("CV")[:, 0] <= 0)
        for codes, f in zip(space.encode(pop.get("X"))[valid], F[valid], strict=True):
            if (cost := self._cost_of(f)) < self._cost:
                self.codes, self.f, self._cost = codes, f, cost
        return outputs

    def _cost_of(self, f: np.ndarray) -> float:
        misses = (f - self._target) / self._scale
        return float(np.linalg.norm(misses[~self._open]) + RESOLUTION * misses[self._open].sum())

    def _arrived(self) -> bool:
        return not self._open.any() and self._cost <= _PRECISION
