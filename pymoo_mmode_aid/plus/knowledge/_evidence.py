"""What a run has learnt about its problem, beyond the designs that it returns."""

from dataclasses import dataclass

import numpy as np
from pymoo.core.population import Population

from ._frontier import Frontier, to_edges
from ._graph import TOGETHER
from ._knowledge import RESOLUTION, Knowledge
from ._standing import ROUGH, Standing

_BLOCK = 500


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


def _placed(standing: Standing, frontier: Frontier) -> tuple[np.ndarray, np.ndarray]:
    """Return a node of the wanted family that is nearest to each good design, and a mask of those on it.

    Twins can lie closer together than their nodes do, so it is the edges that count. A design that no test
    vouches for may be off by an edge's length, but not by half the usual way to another family.
    """
    Z, nodes = standing.Z_nodes, frontier.nodes if len(frontier.nodes) else np.arange(len(standing.family))
    a, b = np.vstack([frontier.edges, np.column_stack([nodes, nodes])]).T
    is_foreign = standing.family[nodes, None] != standing.family[a]
    apart = np.median(np.where(is_foreign, to_edges(Z[nodes], Z[a], Z[b]), np.inf).min(axis=1))
    reach = np.full(len(Z), RESOLUTION)
    np.maximum.at(reach, frontier.edges, frontier.lengths(frontier.edges)[:, None])
    nearest, is_on = np.empty(len(standing.Z), dtype=int), standing.archive.offsets < ROUGH
    for start in range(0, len(nearest), _BLOCK):
        rows = slice(start, start + _BLOCK)
        distances = to_edges(standing.Z[rows], Z[a], Z[b])
        nearest[rows] = a[distances.argmin(axis=1)]
        is_on[rows] |= distances.min(axis=1) <= np.minimum(reach[nearest[rows]], apart / 2)
    return nearest, is_on


def _kinds(flat: np.ndarray) -> np.ndarray:
    """Return how each variable takes part in a family's flat. It moves by itself only if it always could."""
    return np.where((flat == TOGETHER).any(axis=0), TOGETHER, flat.max(axis=0))


def evidence_of(known: Knowledge, standing: Standing) -> Evidence:
    """Return what `known` holds, as `standing` judges it."""
    log, graph, frontier = known.log, known.graph, Frontier(known.graph, standing)
    nodes, good = log.rows(graph.numbers), log.rows(standing.archive.numbers)
    family, lags = np.full(len(log), -1), np.full(len(log), np.nan)
    if len(graph):
        nearest, is_on = _placed(standing, frontier)
        is_vouched, options = standing.archive.offsets < ROUGH, log["X"][:, known.space.unordered]
        is_on &= is_vouched | (options[good] == options[nodes[nearest]]).all(axis=1)
        family[good] = np.where(is_on, graph.family[nearest], -1)
        family[nodes] = graph.family
        # Behind the front, only a family in which a solver has converged finely is known to be optimal.
        is_sure = np.isin(graph.family, graph.family[standing.wanted | standing.optimal])
        is_optimal = standing.ties | (is_sure & graph.converged)
        rows, owners = nodes[is_optimal], np.flatnonzero(is_optimal)
        if known.n_obj > 1:
            rows, owners = np.append(good[is_vouched], rows), np.append(nearest[is_vouched], owners)
        behind, ties = standing.design_lags(log["F"][rows])
        lags[rows] = behind * ~(ties & standing.ties[owners])
    flats = np.unique(graph.family[standing.flat]).tolist()
    feasible, ends = log["CV"] == 0, np.repeat(nodes, graph.restarts)
    X, F = log["X"], log["F"]
    return Evidence(
        X[feasible],
        F[feasible],
        X[~feasible],
        X[ends],
        F[ends],
        np.repeat(graph.family, graph.restarts),
        log["pop"][feasible].view(Population),
        family[feasible],
        lags[feasible],
        np.unique(graph.family[np.append(frontier.tips[:, 0], frontier.untested)]),
        known.noise,
        known.tolerance,
        log.n_told,
        graph.family[frontier.untested],
        {number: _kinds(graph.flat[graph.family == number]) for number in flats},
    )
