"""Escape: looks for a better optimum around one that may be only a ripple."""

from collections.abc import Container, Hashable
from functools import partial

import numpy as np

from ..._tune import E
from ...families import NEW, Finding, Knowledge
from ...solvers import Context, Goal, Sample, Steps, converge, default_size, moved, relaxed, scan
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
        graph, log, rng, n = known.graph, known.log, self._rng, len(known.free)
        if not n or (self._by_cma and n > _MAX_CMA_VARIABLES):
            return None
        if known.standing is not None and len(known.standing.lags):
            start, _, _, shape, head = graph.node(self._loneliest(known))
        else:
            start, shape, head = log.samples(np.lexsort((log["F"].sum(axis=1), log["CV"]))[:1]).at(0), None, NEW
        if (key := ("escape", self._by_cma, head)) in running or start.CV == np.inf:
            return None
        scale = _scale(rng)
        if self._by_cma:
            return Plan(escape_by_cma, (start, min(scale, 1) * E("ES", .15), int(default_size(n) * E("LE", 4) ** rng.random())), key)
        return Plan(escape_by_scans, (start, shape, scale, len(start.C) > 0 and rng.random() < E("BL", 0.5)), key)

    def _loneliest(self, known: Knowledge) -> int:
        """Return a good family's best node that is far from any better one, and has had few tries."""
        graph, standing = known.graph, known.standing
        assert standing is not None
        lags, family = np.where(standing.ties, 0, standing.lags), standing.family
        order = lags.argsort(kind="stable")
        heads = order[np.sort(np.unique(family[order], return_index=True)[1])]  # best first
        heads = heads[(len(heads) * self._rng.random(_N_CANDIDATES) ** 2).astype(int)]

        def promise(i: int) -> float:
            room = graph.distances(graph.U[i])[: len(lags)][(lags <= lags[i]) & (family != family[i])]
            return room.min(initial=1.0) / (1 + self._n_tries.get(family[i], 0)) ** 2 * (E("EF", .3) if lags[i] == 0 else 1)

        head = max(heads.tolist(), key=promise)
        self._n_tries[family[head]] = self._n_tries.get(family[head], 0) + 1
        return head


def escape_by_scans(view: View, start: Sample, shape: np.ndarray | None, span: float, relaxes: bool) -> Steps[Finding]:
    """Scan, and converge from there. If it `relaxes` the constraints first, it can cross infeasible ground."""

    def progress(a: Sample, b: Sample) -> float:
        return a.CV - b.CV if start.CV > 0 and not relaxes else float((view.frame(a.F) - view.frame(b.F)).sum())

    def by_turns(context: Context, here: Sample) -> Steps[Sample]:
        """Scan and take a few steps down by turns, until two scans in a row gain little."""
        width, n_failed, first = span, 0, here
        while n_failed < 1 + (here is not first):
            better = yield from scan(context, Goal(view.frame, view.frame(here.F), view.precision), here, width, E('SL', 10) * (here is first))
            n_failed += 1
            if better is not None:
                goal = Goal(view.frame, view.frame(better.F), view.precision, effort=_SHORT)
                before, here = here, (yield from converge(context, goal, better, width / 100, shape)).best
                n_failed *= progress(before, better) < E("PG", .02) * progress(first, here)
            width = _scale(view.rng) if n_failed else width
        return here

    better = yield from (relaxed(by_turns, view, start) if relaxes else by_turns(view, start))
    if better.number == start.number:
        return Finding()
    end = yield from converge(view, Goal(view.frame, view.frame(better.F), view.precision), better, span / E("ER",100), shape)
    return Finding((yield from placed(view, end)), is_find=True)


def _scale(rng: np.random.Generator) -> float:
    """Return the size of the ripples to look for: nothing is known of it."""
    return float(np.exp(rng.uniform(np.log(0.1), np.log(E("SM", 3)))))


def escape_by_cma(view: View, start: Sample, sigma: float, size: int) -> Steps[Finding]:
    """Run CMA-ES around a design, which follows the funnel that ripples lie on."""
    goal = Goal(view.frame, view.frame(start.F), view.precision)
    u = moved(view, start.u, view.rng.normal(0, sigma / 2, (1, len(view.free))))[0]
    return Finding((yield from find(view, goal, u, partial(by_cma, sigma=sigma, size=size))), is_find=True)
