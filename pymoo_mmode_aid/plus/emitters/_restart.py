"""Restart: starts far from what is known, and converges. Its ends are the verdict's evidence."""

from collections.abc import Container, Hashable
from functools import partial

import numpy as np

from ..._numerics.neighbours import NeighbourIndex
from ..._numerics.sampling import spread_sample
from ..._tune import E
from ...families import Finding, Knowledge
from ...solvers import End, Goal, Sample, Steps, climb_cost, cma_es, default_size, evaluated
from .._flight import Plan, View
from ._base import Emitter, find, settle

_N_CANDIDATES, _N_REMEMBERED = 20, 200
_RADIUS = 0.2
_N_COARSE = 60  # restarts: about as many as a verdict needs
_MAX_CMA_VARIABLES = 200


class Restart(Emitter):
    """Restarts by the descent, or by CMA-ES.

    The more of its searches end behind the front, the more points it samples to start from the best.
    """

    def __init__(self, rng: np.random.Generator, *, by_cma: bool) -> None:
        self._rng, self._by_cma, self.weight = rng, by_cma, 1.0 if by_cma else E('WR', 4.5)
        self._starts: list[np.ndarray] = []
        self._miss_rate = 0.0

    def cost(self, known: Knowledge) -> float:
        return super().cost(known) * (E("CC", 10) if self._by_cma else 1) + climb_cost(known.space)

    def ask(self, known: Knowledge, running: Container[Hashable], n: int) -> Plan | None:
        space, rng, n = known.space, self._rng, len(known.free)
        if self._by_cma and not 0 < n <= _MAX_CMA_VARIABLES:
            return None
        n_sampled = 1 + int(E("BS", 25) * self._miss_rate**2 * min(space.n_var, 10))
        X = space.sample(max(int(E('NCA', _N_CANDIDATES)), 2 * n_sampled), rng)
        Z, room = space.embed(X), np.ones(len(X)) * np.inf
        if self._starts:
            room = NeighbourIndex(space.embed(np.vstack(self._starts))).query(Z, 1)[0][:, 0]
        if known.standing is not None and len(known.standing.ties):
            room = np.minimum(room, E("NW", 1) * known.standing.nearest_nodes(Z)[0])
        X = X[np.argsort(-room, kind="stable")[:n_sampled]]
        self._starts = [*self._starts[-_N_REMEMBERED :], X[:1]]
        target = rng.dirichlet(np.full(known.n_obj, 2.0)) * (known.n_obj > 1)
        if not self._by_cma:
            return Plan(restart, (space.to_unit(X), target, by_descent), is_coarse=known.n_obj > 1 and known.graph.restarts.sum() < _N_COARSE)
        sigma = np.exp(rng.uniform(np.log(E("S0", 0.02)), np.log(E("S1", 0.2))))
        size = int(default_size(n) * E("LA", 6) ** (rng.random() * self._miss_rate))
        return Plan(restart, (space.to_unit(X), target, partial(by_cma, sigma=sigma, size=size)))

    def tell(self, known: Knowledge, finding: Finding, node: int | None) -> float:
        has_reached = node is not None and known.reaches(known.graph.node(node))
        self._miss_rate += 0.15 * ((not has_reached) - self._miss_rate)
        if not len(known.free):  # Neighbours finds optima more cheaply, so restarts only serve the verdict
            return 0.0
        return E('RG2', 1) * known.graph.restarts[known.graph.members(node)].sum() ** -2.0 if has_reached else 0.0


def by_descent(view: View, goal: Goal, start: Sample | np.ndarray, step: float = _RADIUS) -> Steps[End]:
    """Descend, with a first step of `step`."""
    return (yield from settle(view, goal, start, step))


def by_cma(
    view: View, goal: Goal, start: Sample | np.ndarray, step: float = 1.0, *, sigma: float, size: int
) -> Steps[End]:
    """Run CMA-ES, with steps of `sigma` at first, or of `step` if that is less."""
    end = yield from cma_es(view, goal, (yield from evaluated(start)), min(sigma, step), size)
    if view.space.discrete.any() and not goal.stops_at(end.best):
        return (yield from settle(view, goal, end.best, sigma / 10))
    return end


def restart(view: View, U: np.ndarray, target: np.ndarray, solver) -> Steps[Finding]:
    """Converge from the best of the points `U`."""
    goal, start, others = Goal(view.frame, target, view.precision), U[0], None
    if len(U) > 1:
        told = yield U
        order = goal.order(told)
        start, others = told.at(order[0]), told[order[1:]]
    return Finding((yield from find(view, goal, start, solver)), is_restart=True, trials=others)
