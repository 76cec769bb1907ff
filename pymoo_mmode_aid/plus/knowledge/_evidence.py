"""What a run has learnt about its problem, beyond the designs that it returns."""

from dataclasses import dataclass

import numpy as np
from pymoo.core.population import Population

from ._edges import Edges
from ._frontier import Frontier
from ._graph import TOGETHER, Graph
from ._knowledge import Knowledge
from ._standing import ROUGH, Standing


@dataclass(frozen=True, eq=False)
class Evidence:
    """`res.evidence`, which `find_subsets` reads. All designs are codes of the design space.

    The attributes from `pop` on are None in a result of version 0.2, and the last two in one of 0.3.

    Attributes
    ----------
    X, F : ndarray
        The feasible evaluations that the run's log still holds, good and bad.
    X_infeasible : ndarray
        The infeasible and failed ones.
    ends_X, ends_F, ends_basin : ndarray
        For each restart that reached a feasible design: the optimum that it ended in, or that the connection
        test placed it with, and the number of that family.
    pop : Population
        The individuals of `X`, with the model's other outputs.
    family : ndarray of int
        The family of each row of `X`, or -1 if the run has not placed it.
    lag : ndarray
        For each row of `X` that is locally or globally optimal, how far it lags, as a share of
        the front's range. It is 0 for a tie, and NaN for the other rows, such as the end of a stalled search.
    unfinished : ndarray of int
        The families that were still being traced, or tested against a neighbour.
    noise : ndarray
        The measured standard deviation of each objective.
    tolerance : float
        The run's.
    n_told : int
        The results that the search has been told.
    untested : ndarray of shape (n_pairs, 2)
        Neighbouring families that may be one, since a test between them was still due.
    flat : dict
        For each family with a flat direction, a number for each variable: 2 if it can move by itself without
        a change in the objectives, 1 if it can together with others, and otherwise 0.
    """

    X: np.ndarray
    F: np.ndarray
    X_infeasible: np.ndarray
    ends_X: np.ndarray
    ends_F: np.ndarray
    ends_basin: np.ndarray
    pop: Population | None = None
    family: np.ndarray | None = None
    lag: np.ndarray | None = None
    unfinished: np.ndarray | None = None
    noise: np.ndarray | None = None
    tolerance: float | None = None
    n_told: int | None = None
    untested: np.ndarray | None = None
    flat: dict[int, np.ndarray] | None = None


Evidence.__module__ = f"{__name__.partition('.')[0]}.plus"  # pickled results name its public home


def evidence_of(known: Knowledge, standing: Standing) -> Evidence:
    """Return what `known` holds, as `standing` judges it."""
    log, graph, frontier = known.log, known.graph, Frontier(known.graph, standing)
    nodes, good = log.rows(graph.numbers), log.rows(standing.archive.numbers)
    family, lags, numbers = np.full(len(log), -1), np.full(len(log), np.nan), graph.family
    if len(graph):
        edges = Edges(standing, frontier.nodes, frontier.edges)
        numbers = edges.families(graph)
        nearest, is_on = edges.place(standing.Z)
        if graph.flat.any():  # a flat reaches beyond its nodes, so there only the other variables count
            on_flat, is_in_line = edges.place(standing.Z, _fixed(graph))
            is_in_line &= standing.flat[on_flat] & ~is_on
            nearest, is_on = np.where(is_in_line, on_flat, nearest), is_on | is_in_line
        is_vouched, options = standing.archive.offsets < ROUGH, log["X"][:, known.space.unordered]
        is_on &= (options[good] == options[nodes[nearest]]).all(axis=1)
        family[good], family[nodes] = np.where(is_vouched | is_on, numbers[nearest], -1), numbers
        is_vouched &= known.n_obj > 1
        rows, owners = np.append(good[is_vouched], nodes), np.append(nearest[is_vouched], range(len(graph)))
        lags[rows] = _lags(graph, standing, log["F"][rows], owners)

    is_rough = standing.ties & ~np.isin(numbers, numbers[standing.close_ties])
    untested = numbers[frontier.untested[frontier.doubted]]
    untested = untested[untested[:, 0] != untested[:, 1]]
    is_tip = np.isin(range(len(graph)), frontier.unfinished) & (numbers == graph.family)
    feasible, ends = log["CV"] == 0, np.repeat(nodes, graph.restarts)
    X, F = log["X"], log["F"]
    return Evidence(
        X[feasible],
        F[feasible],
        X[~feasible],
        X[ends],
        F[ends],
        np.repeat(numbers, graph.restarts),
        log["pop"][feasible].view(Population),
        family[feasible],
        lags[feasible],
        np.union1d(numbers[is_tip | is_rough], untested),
        known.noise,
        known.tolerance,
        log.n_told,
        untested,
        {number: _kinds(graph.flat[numbers == number]) for number in set(numbers[standing.flat].tolist())},
    )


def _fixed(graph: Graph) -> np.ndarray:
    """Mask the coordinates of embedded designs that no flat direction changes."""
    U = np.where(graph.flat.any(axis=0), [[0.1], [0.3]], graph.U[0])
    return np.equal(*graph.space.embed(graph.space.from_unit(U)))


def _lags(graph: Graph, standing: Standing, F: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Return the lags of designs at or beside these `nodes`: 0 for a tie, and NaN for one that is no optimum.

    Behind the front and the tolerance, a solver must have converged finely somewhere in the family.
    """
    lags, ties = standing.design_lags(F)
    is_sure = (standing.wanted & ~standing.ties) | np.isin(
        graph.family, graph.family[standing.optimal & ~standing.ties]
    )
    is_optimum = (is_sure & graph.converged & ~standing.close_ties)[nodes]
    return np.where(ties & standing.close_ties[nodes], 0, np.where(is_optimum, lags, np.nan))


def _kinds(flat: np.ndarray) -> np.ndarray:
    """Return how each variable takes part in a family's flat. It moves by itself only if it always could."""
    return np.where((flat == TOGETHER).any(axis=0), TOGETHER, flat.max(axis=0))
