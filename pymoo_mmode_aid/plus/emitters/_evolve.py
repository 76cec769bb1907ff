"""Evolve: differential evolution, which needs no slopes and leaps between families."""

from collections.abc import Container, Hashable

import numpy as np

from ..._numerics.neighbours import NeighbourIndex
from ..._tune import E
from ...families import Finding, Knowledge
from ...mating import RankAdaptiveMating
from ...solvers import Steps
from ...variation import binomial_crossover, differential, mutation
from .._flight import Plan, View
from .._breeders import SearchPopulation
from ._base import Emitter

_N_MATES = 6


class Evolve(Emitter):
    """One generation at a time, by MMODE-AID's mating and three other moves in equal parts."""

    weight = E("WE", 3.0)

    def __init__(self, rng: np.random.Generator, population: SearchPopulation) -> None:
        self._rng, self._population, self._mating = rng, population, RankAdaptiveMating()

    def cost(self, known: Knowledge) -> float:
        return E("EC", 100) * known.space.n_var

    def ask(self, known: Knowledge, running: Container[Hashable], n: int) -> Plan | None:
        space, rng, population = known.space, self._rng, self._population
        population.select()
        X, F = population.points.X, known.frame(population.points.penalised())
        size, n = n, rng.multinomial(n, (w := np.array([E("M0", 1), E("M1", 3), E("M2", 1), E("M3", 2)])) / w.sum())
        parts = [self._mating._trials(X, population.selection, n[0] + 1, space, rng)]
        if known.standing is not None and len(nodes := known.frontier.nodes):
            nodes = rng.permutation(nodes)[: len(X)]
            X = np.vstack([X, known.log["X"][known.log.rows(known.graph.numbers[nodes])]])
            F = np.vstack([F, known.frame(known.graph.F[nodes])])

        # DE/rand/1/bin with a crossover rate that is mostly low. Half the donors are members as they are.
        base, a, b, c = X[rng.integers(len(X), size=(4, n[1] + 1))]
        donor = differential(space, a, np.where(rng.random((len(a), 1)) < 0.5, b, c), c, rng.choice([0.5, 1]), rng)
        trial = binomial_crossover(base, donor, rng.random((len(a), 1)) ** 2, rng, space)
        parts.append(np.where(rng.random((len(a), 1)) < 0.5, trial, mutation(space, trial, rng)))

        # The difference between two designs with like values leads from one family to another.
        base, a = rng.integers(len(X), size=(2, n[2] + 1))
        parts.append(differential(space, X[base], X[a], X[_mates(F, a, rng)], 1.0, rng))

        # The difference between two neighbours leads along a family.
        if known.standing is not None and len(known.standing.Z) > len(X) / 2 and not population.has_many_dimensions:
            X = known.log["X"][known.log.rows(known.standing.archive.numbers)]
        base = rng.integers(len(X), size=(1 if population.has_many_dimensions else 5) * (n[3] + 1))
        distance, near = NeighbourIndex(Z := space.embed(X)).query(Z[base], 2 * _N_MATES + 1)
        sparse = np.argsort(-distance[:, :4].sum(axis=1))[: n[3] + 1]
        base, (a, b) = base[sparse], near[sparse, rng.integers(near.shape[1], size=(2, len(sparse)))]
        parts.append(differential(space, X[base], X[np.where(a == b, base, a)], X[b], rng.uniform(0.3, 1), rng))
        X = rng.permutation(np.vstack(parts))[:size]
        return Plan(trials, (space.to_unit(X),), cost=len(X))

    def tell(self, known: Knowledge, finding: Finding, node: int | None) -> float:
        if self._population.has_many_dimensions and finding.trials is not None:
            return len(finding.trials)  # nodes cannot cover such a front, and dominance shows no progress
        return front_gain(known, finding)


def _mates(points: np.ndarray, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return one of the nearest other points for each of `rows`."""
    near = NeighbourIndex(points).query(points[rows], _N_MATES + 1)[1]
    return near[np.arange(len(rows)), -1 - rng.integers(max(near.shape[1] - 1, 1), size=len(rows))]


def trials(view: View, U: np.ndarray) -> Steps[Finding]:
    """Evaluate some points, and no more."""
    return Finding(trials=(yield U))


def front_gain(known: Knowledge, finding: Finding) -> float:
    """Return how far the trials have pushed the front on."""
    if known.standing is None or finding.trials is None:
        return 0.0
    S = known.frame(finding.trials.F[finding.trials.CV == 0])
    return min(E("EG", 20) * float(known.standing.leads(S).sum()), 1.0)
