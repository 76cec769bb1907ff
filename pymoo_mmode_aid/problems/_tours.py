"""A generator of round trips with planted ties, whose optimal tours are all known."""

import itertools

import numpy as np

from .._checks import check_integer
from .._core.defaults import default_pop_size
from ..dominance import nondominated
from ..variables import DesignSpace, Permutation
from ._base import BenchmarkProblem

# The length of a district, from gate to gate. Costs are whole numbers, so that ties are exact.
_LENGTH = 1000
# In each objective but the first, a road costs between 1 / 3 and 3 times its length.
_SPREAD = 3.0


class Tours(BenchmarkProblem):
    """A travelling salesman's problem in which many different round trips are equally good.

    The towns lie in districts around a ring. Each district is its own mirror image: it has a gate at each
    end of its axis, and pairs of towns on either side. A route through it and the mirrored route cost the
    same, so every optimal trade-off is reached by at least ``2 ** n_districts`` tours.

    The first objective is the length. In each of the others, such as time or tolls, every road has a random
    cost per length. Roads join the towns of a district, and each gate to the next district. Any other leg
    costs its length plus the cost of the worst optimal tour, so no optimal tour has one.

    Parameters
    ----------
    n_districts : int, default 3
        From 2 to 8.
    n_obj : int, default 2
        From 1 to 3.
    n_pairs : int, default 2
        Pairs of towns in each district, besides its gates; from 1 to 4.
    seed : int, default 0
        Selects the instance. The map does not depend on `n_obj`.

    Attributes
    ----------
    towns : ndarray of shape (n_var, 2)
        Where the towns lie. They are numbered at random.
    costs : ndarray of shape (n_obj, n_var, n_var)
        The cost of each leg.

    Examples
    --------
    >>> problem = Tours(n_obj=1)
    >>> problem.pareto_set().shape
    (8, 18)
    """

    def __init__(self, n_districts: int = 3, n_obj: int = 2, *, n_pairs: int = 2, seed: int = 0) -> None:
        self._n_districts = k = check_integer("n_districts", n_districts, 2, 8)
        self._n_pairs = check_integer("n_pairs", n_pairs, 1, 4)
        self._seed = check_integer("seed", seed, 0)
        size = 2 * self._n_pairs + 2
        n = k * size
        super().__init__(check_integer("n_obj", n_obj, 1, 3), np.zeros(n), np.full(n, n - 1))
        self.vtype = Permutation(n, cyclic=True, reversible=True)
        self.standard_pop_size = default_pop_size(n)

        rng = np.random.default_rng(self._seed)
        self._districts = rng.permutation(n).reshape(k, size)  # each from its entry to its exit
        half = rng.uniform(-0.35, 0.35, (k, self._n_pairs)) + 1j * rng.uniform(0.1, 0.4, (k, self._n_pairs))
        local = np.hstack([np.full((k, 1), -0.5), half, half.conj(), np.full((k, 1), 0.5)]) * _LENGTH
        radius = _LENGTH * max(0.6, 0.75 / np.tan(np.pi / k))
        places = np.empty(n, dtype=complex)
        places[self._districts] = (local - 1j * radius) * np.exp(2j * np.pi * np.arange(k) / k)[:, None]
        self.towns = np.column_stack([places.real, places.imag])

        self.costs = np.tile(np.rint(np.abs(places[:, None] - places)), (self.n_obj, 1, 1))
        mirror = np.r_[0, np.roll(np.arange(1, size - 1), self._n_pairs), size - 1]
        is_road, entries = np.eye(n, dtype=bool), np.roll(self._districts[:, 0], -1)
        for towns, entry, where in zip(self._districts, entries, local, strict=True):
            exponent = np.r_[np.zeros((1, size, size)), rng.uniform(-1, 1, (2, size, size))][: self.n_obj]
            exponent = exponent + exponent.transpose(0, 2, 1)
            exponent = (exponent + exponent[:, mirror][:, :, mirror]).clip(-2, 2) / 2
            self.costs[:, towns[:, None], towns] = np.rint(np.abs(where[:, None] - where) * _SPREAD**exponent)
            is_road[towns[:, None], towns] = True
            is_road[towns[-1], entry] = is_road[entry, towns[-1]] = True
        self.costs += ~is_road * self._global_front().max(axis=0)[:, None, None]

    def name(self) -> str:
        """Return "Tours", followed by the parameters that differ from their defaults."""
        values = (self._n_districts, self.n_obj, self._n_pairs, self._seed)
        parameters = zip("kmps", values, (3, 2, 2, 0), strict=True)
        return "Tours" + "".join(f"_{key}{value}" for key, value, usual in parameters if value != usual)

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        tours = X.astype(int)
        return self.costs[:, tours, np.roll(tours, -1, axis=1)].sum(axis=2).T

    def _global_set(self) -> np.ndarray:
        """Costs add up, so an optimal tour is optimal in each district, and in each run of districts."""
        inner = itertools.permutations(range(1, self._districts.shape[1] - 1))
        routes = np.array([(0, *towns, -1) for towns in inner])
        tours = np.empty((1, 0), dtype=int)
        for towns in self._districts:
            paths = self._best(towns[routes])
            tours = self._best(np.hstack([tours.repeat(len(paths), axis=0), np.tile(paths, (len(tours), 1))]))
        return DesignSpace.of(self).encode(tours).astype(int)

    def _best(self, paths: np.ndarray) -> np.ndarray:
        F = self.costs[:, paths[:, :-1], paths[:, 1:]].sum(axis=2).T
        return paths[nondominated(F)]
