"""The measures of Mao et al. (2026), on plain arrays with raw Euclidean distances.

ICNN is the individual crowdedness based on the nearest-neighbour averaged distance, in one space. AID, the
adaptive individual diversity, adds the ICNN of decision and objective space, each weighted by its density.
"""

import numpy as np
from numpy.typing import ArrayLike

from ._checks import check_points
from ._numerics.crowding import Crowding
from ._numerics.thinning import AIDMeasure
from .dominance import raw_fitness

__all__ = ["aid", "fitness", "icnn"]


def icnn(points: ArrayLike) -> np.ndarray:
    """Return the crowdedness C of each point (eq. 3); smaller is more crowded.

    C is the distance to the nearest other point, multiplied by e / r for every other point at a
    distance e below r, the mean nearest-neighbour distance. Copies and a lone point get 0.

    Memory is linear in the number of points. When more than a million pairs lie within r, which
    takes a far outlier or a very tight cluster, each product covers only the nearest neighbours
    (at least 32).

    Examples
    --------
    >>> icnn([[0], [1], [5]])
    array([0.5, 0.5, 4. ])
    """
    return Crowding(check_points("points", points)).icnn


def aid(X: ArrayLike, F: ArrayLike) -> np.ndarray:
    """Return the diversity D of each design (eq. 10); larger is more diverse.

    D is the sum over both spaces of `icnn` times τ / r, where τ is the mean number of other points
    closer than r. A space with r = 0 or τ = 0 adds nothing.

    Parameters
    ----------
    X, F : array_like
        Variables and objectives, one design per row.

    Examples
    --------
    >>> aid([[0], [1], [5]], [[7], [7], [7]]).round(3)
    array([0.167, 0.167, 1.333])
    """
    X, F = check_points("X", X), check_points("F", F)
    if len(X) != len(F):
        raise ValueError(f"X and F must have one row per design, got {len(X)} and {len(F)} rows.")
    return AIDMeasure().diversity(Crowding(X), Crowding(F))


def fitness(X: ArrayLike, F: ArrayLike) -> np.ndarray:
    """Return R + 1 / D of each design (eq. 13); smaller is better, and D = 0 gives infinity.

    R is `dominance.raw_fitness` and D is `aid`.
    """
    with np.errstate(divide="ignore", over="ignore"):
        return 1 / aid(X, F) + raw_fitness(F)
