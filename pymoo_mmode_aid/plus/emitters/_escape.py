"""Escape: looks for a better optimum around one that may be only a ripple."""

from collections.abc import Container, Hashable
from functools import partial

import numpy as np

from ..._tune import E
from ...families import Finding, Knowledge, Node
from ...solvers import Goal, Steps, converge, default_size, scan
from .._flight import Plan, View
from ._base import Emitter, find, placed
from ._restart import _MAX_CMA_VARIABLES, by_cma

_N_CANDIDATES = 8
_SHORT = 0.01  # of a whole descent


class Escape(Emitter):
    """Starts from nodes that have no better one near them: by scans along the variables, or by CMA-ES."""

    weight = E('WS', .7)

    def __init__(self, rng: np.random.Generator, *, by_cma: bool) -> None:
        self._rng, self._by_cma = rng, by_cma
        self._n_tries: dict[int, int] = {}

    def cost(self, known: Knowledge) -> float:
        return super().cost(known) * (E("CC", 10) if self._by_cma else 2)

    def ask(self, known: Knowledge, running: Container[Hashable], n: int) -> Plan | None:
        graph, standing, rng, n = known.graph, known.standing, self._rng, len(known.free)
        if standing is None or not len(standing.lags) or not n or (self._by_cma and n > _MAX_CMA_VARIABLES):
            return None
        lags = np.where(standing.ties, 0, standing.lags)
        heads = np.unique(standing.family[order := lags.argsort(kind="stable")], return_index=True)[1]
        heads = order[np.sort(heads)]  # the best node of each family, best first
        ranks = (len(heads) * rng.random(_N_CANDIDATES) ** 2).astype(int)
        scores = []
        for i in heads[ranks]:
            room = graph.distances(graph.U[i])[: len(lags)][(lags <= lags[i]) & (standing.family != standing.family[i])]
            scores.append(room.min(initial=1.0) / (1 + self._n_tries.get(standing.family[i], 0)) ** 2 * (E("EF", .3) if lags[i] == 0 else 1))
        i = heads[ranks[np.argmax(scores)]]
        self._n_tries[standing.family[i]] = self._n_tries.get(standing.family[i], 0) + 1
        scale = _scale(rng)
        if not self._by_cma:
            return Plan(escape_by_scans, (graph.node(i), scale))
        size = int(default_size(n) * E("LE", 4) ** rng.random())
        return Plan(escape_by_cma, (graph.node(i), scale * E("ES", .15), size))

    def tell(self, known: Knowledge, finding: Finding, node: int | None) -> float:
        return super().tell(known, finding, node)


def escape_by_scans(view: View, node: Node, span: float) -> Steps[Finding]:
    """Scan and take a few steps down by turns, until two scans in a row gain nothing."""
    here, shape, n_failed = node.sample, node.shape, 0
    while n_failed < 1 + (here is not node.sample):
        goal = Goal(view.frame, view.frame(here.F), view.precision)
        if (better := (yield from scan(view, goal, here, span))) is None:
            n_failed, span = n_failed + 1, _scale(view.rng)
            continue
        goal = Goal(view.frame, view.frame(better.F), view.precision, effort=_SHORT)
        here, n_failed = (yield from converge(view, goal, better, span / 100, shape)).best, 0
    if here is node.sample:
        return Finding()
    return Finding((yield from placed(view, (yield from converge(view, goal, here, span / 100, shape)))), is_find=True)


def _scale(rng: np.random.Generator) -> float:
    """Return the size of the ripples to look for: nothing is known of it."""
    return float(np.exp(rng.uniform(np.log(0.1), 0)))


def escape_by_cma(view: View, node: Node, sigma: float, size: int) -> Steps[Finding]:
    """Run CMA-ES around a node, which follows the funnel that ripples lie on."""
    goal = Goal(view.frame, view.frame(node.sample.F), view.precision)
    start = np.where(np.isin(np.arange(len(node.sample.u)), view.free), view.rng.normal(node.sample.u, sigma / 2).clip(0, 1), node.sample.u)
    return Finding((yield from find(view, goal, start, partial(by_cma, sigma=sigma, size=size))), is_find=True)
