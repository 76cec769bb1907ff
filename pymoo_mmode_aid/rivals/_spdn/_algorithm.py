"""The main loop of the demo."""

import math
from typing import Any, ClassVar

import numpy as np

from ..._checks import check_flag
from ..._core.points import Points
from ...dominance import ranks
from .._genetic import breed, tournament
from .._hrea import accept_layers, balance, harmonic_distance
from .._rival import Rival
from .._selection import cut, two_populations
from ._clusters import kmeans, pick
from ._grid import grid_pool, thin_by_grid
from ._models import fit_models, sample_models
from ._neighbourhood import Neighbourhood
from ._survival import fill_by_fronts, thin_by_crowding

_N_START_CLUSTERS = 10
_FINAL_TOLERANCE = 0.3
_STANDARD_BUDGET = 50  # in populations; assumed under a termination without a budget
_N_SOURCES = 5


class MMODESPDN(Rival):
    """The authors' demo of MMODE_SPDN (Peng, Xia, Luo, Deng, Wang and Wu, Information Sciences 678, 2024).

    This is the public demo, which could not be checked against the article. Five sources each breed
    `pop_size` children a generation: neighbourhoods, a clustered archive, a grid, an archive of local
    fronts, and local linear models. `res.X` is a further archive of 1.5 · `pop_size` points, dominated
    ones and copies included; `res.pop` is the population that the models are fitted to.

    Parameters
    ----------
    pop_size : int, optional
        From 4 to 1,000; min(100 · n_var, 300) by default. The start takes twice as many evaluations.
        The demo itself needs an even number of at least 26.
    trim : bool
        Whether to thin `res.X` to `pop_size` points, as a comparison by IGD needs. The search is the same.
    **kwargs
        `sampling` and `repair` as in `MMODEAID`, and the options of pymoo's `Algorithm`.

    Notes
    -----
    The demo needs a modified PlatEMO 2.9 that was not released. The stock one, the demo's own archive
    update and a plain k-means stand in for the missing parts.

    Its quirks are kept. Three of the five sources always breed from the starting points. Neighbourhood
    children share one list of parents, which in two of three modes holds the same four. The clustered
    archive starts as copies of a few points, and keeps a half that has nothing to do with quality. The
    grid's tournament applies dominance to the variables. The tolerance for local fronts never falls.

    Here the local models have at most n_var - 1 axes, since the demo breaks with more objectives than
    variables. If no model has a volume, members of the population are drawn instead. When the last batch is
    trimmed, the children of the starting points go first.
    """

    max_pop_size: ClassVar[int] = 1000  # its matrices span 6.5 populations

    def __init__(self, pop_size: int | None = None, *, trim: bool = False, **kwargs: Any) -> None:
        super().__init__(pop_size, **kwargs)
        self.trim = trim
        self._check_parameters()

    def _check_parameters(self) -> None:
        super()._check_parameters()
        self.trim = check_flag("trim", self.trim)

    def _n_start(self) -> int:
        return 2 * self.pop_size

    def _start(self, points: Points) -> None:
        rng = self.random_state
        first, self._archive = two_populations(points, self.pop_size)
        self._points = first
        self._neighbourhood = Neighbourhood(first.X, first.penalised(), rng)
        self._clustered = first[ranks(first.penalised())]  # the demo takes ranks for positions
        labels = kmeans(self._clustered.X, min(_N_START_CLUSTERS, self.pop_size), rng)
        self._cluster_pool = self._clustered.X[labels.argsort(kind="stable")]
        self._layered, self._layered_key = layers(first, 1.0, self.pop_size)
        # HREA's schedule, but the demo reads the progress only once.
        progress = min(2 / (math.ceil(self.budget / self.pop_size) if self.budget else _STANDARD_BUDGET), 0.5)
        self._tolerance = 2 * _FINAL_TOLERANCE - 1 + 2 * (1 - _FINAL_TOLERANCE) / (1 + 2 * progress)

    def _propose(self) -> tuple[np.ndarray, np.ndarray]:
        rng, n, first = self.random_state, self.pop_size, self._neighbourhood.X
        layered = tournament([-self._layered_key, np.arange(len(self._layered))], n, rng)
        pools = self._cluster_pool, first[grid_pool(first, rng)], self._layered.X[layered]
        models = fit_models(self._points.X, self.problem.n_obj - 1, rng)
        sources = [
            self._neighbourhood.children(self.xl, self.xu, rng),
            *(breed(pool, self.xl, self.xu, rng) for pool in pools),
            sample_models(models, self._points.X, rng).clip(self.xl, self.xu),
        ]
        tags = [source * n + np.arange(len(X)) for source, X in enumerate(sources)]
        # Only the last two breed from improved points, so the end of the budget should cut the others.
        return np.concatenate(sources[::-1]), np.concatenate(tags[::-1])

    def _absorb(self, points: Points) -> None:
        n = self.pop_size
        points = points[points.tags.argsort(kind="stable")]
        source = np.maximum(points.tags, 0) // n  # the user's own points join the first
        near, of_clusters, of_grid, of_layers, sampled = (points[source == k] for k in range(_N_SOURCES))

        if len(of_clusters):
            merged = self._clustered + of_clusters
            self._clustered = merged[pick(merged.X, merged.penalised(), n, self.random_state)]
        merged = self._points + of_grid
        gridded = merged[fill_by_fronts(merged.penalised(), n, thin_by_grid)]
        self._layered, self._layered_key = layers(self._layered + of_layers + gridded, self._tolerance, n)

        joined = Points.join([near, self._clustered, gridded, self._layered, sampled])
        self._archive = cut(joined + self._archive, 3 * n // 2)
        merged = joined + self._archive
        self._points = merged[fill_by_fronts(merged.penalised(), n, thin_by_crowding)]

    def _population(self) -> Points:
        return self._points

    def _optimum(self) -> Points:
        return cut(self._archive, self.pop_size) if self.trim else self._archive


def layers(points: Points, tolerance: float, n_keep: int) -> tuple[Points, np.ndarray]:
    """Return HREA's archive of `points`, small fronts first, and its keys in a tournament."""
    F = points.penalised()
    accepted = accept_layers(points.X, F, points.feasible, tolerance)
    if len(accepted) > n_keep:
        accepted = accepted[ranks(F[accepted]).argsort(kind="stable")]
    kept, weight = balance(points.X[accepted], F[accepted], n_keep)
    order = (weight == 1).argsort(kind="stable")
    archive = points[accepted[kept[order]]]
    return archive, weight[order] * harmonic_distance(archive.X)
