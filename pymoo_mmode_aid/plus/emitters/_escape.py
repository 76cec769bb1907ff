"""Escape: looks for another optimum around one that may be only a ripple."""

from collections.abc import Container, Hashable
from functools import partial

import numpy as np

from ...solvers import Context, Goal, Sample, Steps, converge, default_size, moved, relaxed, scan
from .._flight import Plan, View
from ..knowledge import NEW, Finding, Knowledge
from ._base import CMA_COST, Emitter, by_cma, find, needs_cma, placed

_N_RUNNERS_UP, _N_DRAWN = 20, 8
_SHORT = 0.01  # of a whole descent
_LEAST_SPAN, _MOST_SPAN = 0.1, 3.0
_MOST_SIGMA, _MOST_ENLARGED = 0.15, 4.0
_FINEST = 1e-3
_AT_FRONT = 0.3  # the promise of a node that nothing beats, beside that of one that lags


class Escape(Emitter):
    """Starts from nodes that have no better one near them: by scans along the variables, or by CMA-ES."""

    def __init__(self, rng: np.random.Generator, *, by_cma: bool) -> None:
        self._rng, self._by_cma = rng, by_cma
        self.weight, self.rugged_weight = (3.0, 7.0) if by_cma else (0.5, 5.0)
        self._n_tries: dict[int, int] = {}

    def cost(self, known: Knowledge) -> float:
        return super().cost(known) * (CMA_COST if self._by_cma else 2)

    def ask(self, known: Knowledge, running: Container[Hashable], n: int) -> Plan | None:
        graph, log, rng, n = known.graph, known.log, self._rng, len(known.free)
        if not n or (self._by_cma and not needs_cma(known)):
            return None
        if known.standing is not None and len(known.standing.lags):
            start, _, _, shape, head = graph.node(self._loneliest(known))
        else:
            best = np.lexsort((log["F"].sum(axis=1), log["CV"]))[:1]
            start, shape, head = log.samples(best).at(0), None, NEW
        if (key := ("escape", self._by_cma, head)) in running or np.inf == start.CV:
            return None
        scale = _scale(rng)
        if self._by_cma:
            size = int(default_size(n) * _MOST_ENLARGED ** rng.random())
            # With one objective: the nearer to the best, the finer may be the ripple that holds a node.
            gap = known.gap(start.F) if start.CV == 0 and known.n_obj == 1 else 1
            fineness = gap ** rng.random() if _FINEST < gap < 1 else 1
            return Plan(escape_by_cma, (start, min(2 * scale, 1) * _MOST_SIGMA * fineness, size), key)
        relaxes = len(start.C) > 0 and np.isfinite(start.F).all() and rng.random() < 0.5
        return Plan(escape_by_scans, (start, shape, scale, relaxes), key)

    def _loneliest(self, known: Knowledge) -> int:
        """Return a good family's best node that is far from any better one, and has had few tries."""
        graph, standing = known.graph, known.standing
        assert standing is not None
        lags, family = np.where(standing.ties, 0, standing.lags), standing.family
        order = lags.argsort(kind="stable")
        heads = order[np.sort(np.unique(family[order], return_index=True)[1])]  # best first
        drawn = heads[(len(heads) * self._rng.random(_N_DRAWN) ** 2).astype(int)]
        heads = np.append(heads[lags[heads] > 0][:_N_RUNNERS_UP], drawn)

        def promise(i: int) -> float:
            room = graph.distances(graph.U[i])[: len(lags)][(lags <= lags[i]) & (family != family[i])]
            n_tries = self._n_tries.get(family[i], 0)
            return room.min(initial=1.0) / (1 + n_tries) ** 2 * (1 if lags[i] else _AT_FRONT)

        head = max(heads.tolist(), key=promise)
        self._n_tries[family[head]] = self._n_tries.get(family[head], 0) + 1
        return head


def escape_by_scans(
    view: View, start: Sample, shape: np.ndarray | None, span: float, relaxes: bool
) -> Steps[Finding]:
    """Scan, and converge from there. If it `relaxes` the constraints, it can cross infeasible ground."""

    def by_turns(context: Context, here: Sample) -> Steps[Sample]:
        """Scan and take a few steps down by turns, until two scans in a row gain nothing."""
        width, n_failed, first = span, 0, here
        while n_failed < 1 + (here is not first):
            goal = Goal(view.frame, view.frame(here.F), view.precision)
            better = yield from scan(context, goal, here, width, or_worse=here is first)
            n_failed += 1
            if better is not None:
                goal = Goal(view.frame, view.frame(better.F), view.precision, effort=_SHORT)
                n_failed *= (better.CV, view.frame(better.F).sum()) >= (here.CV, view.frame(here.F).sum())
                here = (yield from converge(context, goal, better, width / 100, shape)).best
            width = _scale(view.rng) if n_failed else width
        return here

    better = yield from (relaxed(by_turns, view, start) if relaxes else by_turns(view, start))
    if better.number == start.number:
        return Finding()
    goal = Goal(view.frame, view.frame(better.F), view.precision)
    end = yield from converge(view, goal, better, span / 100, shape)
    return Finding((yield from placed(view, end)), is_find=True)


def _scale(rng: np.random.Generator) -> float:
    """Return the size of the ripples to look for: nothing is known of it."""
    return float(np.exp(rng.uniform(np.log(_LEAST_SPAN), np.log(_MOST_SPAN))))


def escape_by_cma(view: View, start: Sample, sigma: float, size: int) -> Steps[Finding]:
    """Run CMA-ES around a design, which follows the funnel that ripples lie on."""
    goal = Goal(view.frame, view.frame(start.F), view.precision)
    u = moved(view, start.u, view.rng.normal(0, sigma / 2, (1, len(view.free))))[0]
    return Finding((yield from find(view, goal, u, sigma, partial(by_cma, size=size))), is_find=True)
