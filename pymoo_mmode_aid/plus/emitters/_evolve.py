"""Evolve: differential evolution, which needs no slopes and leaps between families."""

from collections.abc import Container, Hashable

import numpy as np

from ..._numerics.neighbours import NeighbourIndex
from ...mating import RankAdaptiveMating
from ...solvers import Steps
from ...variables import DesignSpace
from ...variation import binomial_crossover, differential, mutation
from .._breeders import SearchPopulation
from .._flight import Plan, View
from ..knowledge import Finding, Knowledge
from ._base import Emitter

_N_MATES = 6
_MOVES = np.array([1, 3, 1, 2])  # the parts of a generation, in the order of `ask`
_WORTH = 20.0  # of pushing the front on by its whole range, beside that of a new family


class Evolve(Emitter):
    """One generation at a time, by MMODE-AID's mating and three other moves."""

    weight = 5.0

    def __init__(self, rng: np.random.Generator, population: SearchPopulation) -> None:
        self._rng, self._population, self._mating = rng, population, RankAdaptiveMating()

    def cost(self, known: Knowledge) -> float:
        return 1

    def ask(self, known: Knowledge, running: Container[Hashable], n: int) -> Plan | None:
        space, rng, population = known.space, self._rng, self._population
        population.select()
        X, F = population.points.X, known.frame(population.points.penalised())
        n_mated, n_crossed, n_across, n_along = 1 + rng.multinomial(n, _MOVES / _MOVES.sum())
        mated = self._mating._trials(X, population.selection, n_mated, space, rng)
        if known.standing is not None and len(nodes := known.frontier.nodes):
            nodes = rng.permutation(nodes)[: len(X)]
            X = np.vstack([X, known.log["X"][known.log.rows(known.graph.numbers[nodes])]])
            F = np.vstack([F, known.frame(known.graph.F[nodes])])
        parts = [mated, _crossed(space, X, n_crossed, rng), _across(space, X, F, n_across, rng)]
        if population.has_many_dimensions:  # there the remote designs are mostly those that lag
            parts.append(_along(space, X, n_along, n_along, rng))
        else:
            if known.standing is not None and len(known.standing.Z) > len(X) / 2:
                X = known.log["X"][known.log.rows(known.standing.archive.numbers)]
            parts.append(_along(space, X, n_along, 5 * n_along, rng))
        X = rng.permutation(np.vstack(parts))[:n]
        return Plan(trials, (space.to_unit(X),), cost=len(X))

    def tell(self, known: Knowledge, finding: Finding, node: int | None) -> float:
        if self._population.has_many_dimensions and finding.trials is not None:
            return len(finding.trials)  # nodes cannot cover such a front, and dominance shows no progress
        # Until a solver has ended, any trial pushes on a front that the solvers will pass anyway.
        return front_gain(known, finding) if len(known.graph) else 0.0


def _crossed(space: DesignSpace, X: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
    """DE/rand/1/bin with a crossover rate that is mostly low. Half the donors are members as they are."""
    base, a, b, c = (X[rows] for rows in rng.integers(len(X), size=(4, n)))
    donor = differential(space, a, np.where(rng.random((n, 1)) < 0.5, b, c), c, rng.choice([0.5, 1]), rng)
    trial = binomial_crossover(base, donor, rng.random((n, 1)) ** 2, rng, space)
    return np.where(rng.random((n, 1)) < 0.5, trial, mutation(space, trial, rng))


def _across(space: DesignSpace, X: np.ndarray, F: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
    """Add the difference between two designs with like values, which leads from one family to another."""
    base, a = rng.integers(len(X), size=(2, n))
    near = NeighbourIndex(F).query(F[a], _N_MATES + 1)[1]
    b = near[np.arange(n), -1 - rng.integers(max(near.shape[1] - 1, 1), size=n)]
    return differential(space, X[base], X[a], X[b], 1.0, rng)


def _along(space: DesignSpace, X: np.ndarray, n: int, n_drawn: int, rng: np.random.Generator) -> np.ndarray:
    """Add the difference between two neighbours, which leads along a family, to the most remote drawn."""
    Z, base = space.embed(X), rng.integers(len(X), size=n_drawn)
    distance, near = NeighbourIndex(Z).query(Z[base], 2 * _N_MATES + 1)
    remote = np.argsort(-distance[:, :4].sum(axis=1))[:n]
    base, (a, b) = base[remote], near[remote, rng.integers(near.shape[1], size=(2, n))]
    return differential(space, X[base], X[np.where(a == b, base, a)], X[b], rng.uniform(0.3, 1), rng)


def trials(view: View, U: np.ndarray) -> Steps[Finding]:
    """Evaluate some points, and no more."""
    return Finding(trials=(yield U))


def front_gain(known: Knowledge, finding: Finding) -> float:
    """Return how far the trials have pushed the front on."""
    if known.standing is None or finding.trials is None:
        return 0.0
    S = known.frame(finding.trials.F[finding.trials.CV == 0])
    return min(_WORTH * float(known.standing.leads(S).sum()), 1.0)
