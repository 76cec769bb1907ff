"""Restart: starts far from what is known, and converges. Its ends are the verdict's evidence."""

from collections.abc import Container, Hashable
from functools import partial

import numpy as np

from ..._numerics.neighbours import NeighbourIndex
from ...solvers import Goal, Steps, climb_cost, close_pair, default_size, wrong_slopes
from .._flight import Plan, View
from ..knowledge import Finding, Knowledge
from ._base import CMA_COST, Emitter, Solver, by_cma, find, needs_cma, settle

_N_CANDIDATES, _N_REMEMBERED = 20, 200
_MOST_SAMPLED = 25  # for each variable, of up to ten
_LEAST_SIGMA, _RADIUS = 0.02, 0.2
_PROMISE = 5.0
_N_AVERAGED = 3
_MOST_ENLARGED = 6.0  # times the usual population of CMA-ES


class Restart(Emitter):
    """Restarts by the descent, or by CMA-ES.

    The more of its searches end behind the front, the more points it may sample to start from the best. It
    often samples few all the same, since the best of many is never in a steep basin.
    """

    def __init__(self, rng: np.random.Generator, *, by_cma: bool, has_reals: bool = True) -> None:
        self._rng, self._by_cma = rng, by_cma
        self.weight, self.rugged_weight = (2.0, 4.0) if by_cma else (4.5, 2.0)
        self.promise = _PROMISE if has_reals and not by_cma else self.promise
        self._starts: list[np.ndarray] = []
        self._miss_rate = 0.0

    def cost(self, known: Knowledge) -> float:
        return super().cost(known) * (CMA_COST if self._by_cma else 1) + climb_cost(known.space)

    def ask(self, known: Knowledge, running: Container[Hashable], n: int) -> Plan | None:
        rng, n_free = self._rng, len(known.free)
        if self._by_cma and not needs_cma(known):
            return None
        most = 1 + _MOST_SAMPLED * self._miss_rate**2 * min(known.space.n_var, 10)
        U = self._remote(known, int(most ** rng.random()))
        target = self._target(known)
        target -= target.mean()
        if not self._by_cma:
            return Plan(restart, (U, target, _RADIUS, settle))
        sigma = np.exp(rng.uniform(np.log(_LEAST_SIGMA), np.log(_RADIUS)))
        size = int(default_size(n_free) * _MOST_ENLARGED ** (rng.random() * self._miss_rate))
        return Plan(restart, (U, target, sigma, partial(by_cma, size=size)))

    def _target(self, known: Knowledge) -> np.ndarray:
        """Return a trade-off to aim at. A descent to the edge of the front takes far longer than others.

        Many workers start before the front's range is known, so the evaluations must show its middle.
        """
        log, rng = known.log, self._rng
        if known.graph.shows_the_range or not (known.is_wide and len(known.free) and known.is_feasible):
            return rng.dirichlet(np.full(known.n_obj, 2.0))
        return known.frame(log["F"][rng.choice(np.flatnonzero(log["CV"] == 0), _N_AVERAGED)]).mean(axis=0)

    def _remote(self, known: Knowledge, n: int) -> np.ndarray:
        """Return `n` random points that are far from the nodes and from earlier starts."""
        space = known.space
        X = space.sample(max(_N_CANDIDATES, 2 * n), self._rng)
        Z, room = space.embed(X), np.full(len(X), np.inf)
        if self._starts:
            room = NeighbourIndex(space.embed(np.vstack(self._starts))).query(Z, 1)[0][:, 0]
        if known.standing is not None and len(known.standing.ties):
            room = np.minimum(room, known.standing.nearest_nodes(Z)[0])
        X = X[np.argsort(-room, kind="stable")[:n]]
        self._starts = [*self._starts[-_N_REMEMBERED:], X[:1]]
        return space.to_unit(X)

    def tell(self, known: Knowledge, finding: Finding, node: int | None) -> float:
        if not finding.is_restart:
            return 0.0
        has_reached = node is not None and known.reaches(known.graph.node(node))
        self._miss_rate += 0.15 * ((not has_reached) - self._miss_rate)
        # Without reals, Neighbours finds optima more cheaply, and restarts only serve the verdict.
        if node is None or not has_reached or not len(known.free):
            return 0.0
        if known.only_lacks_restarts:  # one that the verdict needs is worth as much as a new family
            return 1.0
        return known.graph.restarts[known.graph.members(node)].sum() ** -2.0


def restart(view: View, U: np.ndarray, target: np.ndarray, step: float, solver: Solver) -> Steps[Finding]:
    """Converge from the best of the points `U`."""
    goal, start, others = Goal(view.frame, target, view.precision), U[0], None
    if view.has_slopes:  # a random point is on no kink or jump, so it is the place to check them
        told = yield np.vstack([close_pair(view, view.frame, U[0]), U[1:]])
        if (fault := wrong_slopes(view, view.frame, told[:2])) is not None:
            return Finding(wrong_slopes=fault)
    elif len(U) > 1:
        told = yield U
    if view.has_slopes or len(U) > 1:
        order = goal.order(told)
        start, others = told.at(order[0]), told[order[1:]]
    return Finding((yield from find(view, goal, start, step, solver)), is_restart=True, trials=others)
