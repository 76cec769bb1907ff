"""A model that learns, from evaluations alone, what the moves of an order do to the objectives."""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from ...._numerics.neighbours import distinct_rows
from ....variables import Order

# The table of moves has at most this many entries. Beyond about 80 items, it holds a sample of the moves.
_MAX_CELLS = 4_000_000
_N_REMEMBERED = 20_000
# The model is fitted again when this share of the moves that it remembers is new.
_NEW_SHARE = 0.1
_DAMPING, _N_ITERATIONS = 0.03, 30
_OUTLIER = 1000  # times the median change: beyond that lie penalty values, which would swamp the fit


class OrderModel:
    """Takes each objective, and the violation, as a sum of costs: of the links, and of the items' places.

    The costs are fitted by least squares to the changes that evaluated moves have made, in which the other
    variables cancel. That becomes exact for a tour's length. For a schedule it is rough, so the model only
    decides which moves are tried first, and never rules one out.
    """

    def __init__(self, order: Order, n_obj: int) -> None:
        self.order, n_outputs = order, n_obj + 1
        self._moves = sparse.csr_array((0, _n_features(order)))
        self._changes = np.empty((0, n_outputs))
        self._new: list[tuple[sparse.csr_array, np.ndarray]] = []
        self._costs = np.zeros((_n_features(order), n_outputs))
        self._hoped, self._n_met = self._costs, np.zeros(len(self._costs))

    def learn(self, before: np.ndarray, after: np.ndarray, changes: np.ndarray) -> None:
        """Take in moves from the orders `before` to those `after`, and the changes that they made."""
        moves = _features(self.order, after) - _features(self.order, before)
        self._n_met += np.bincount(moves.indices, minlength=len(self._n_met))
        self._new.append((moves, changes))
        if sum(len(changes) for _, changes in self._new) >= _NEW_SHARE * len(self._changes):
            self._fit()
        # What was seldom tried looks cheaper than it is, so that it gets tried.
        self._hoped = self._costs - np.abs(self._costs).mean(axis=0) / (1 + self._n_met[:, None])

    def _fit(self) -> None:
        moves, changes = zip(*self._new, strict=True)
        self._moves = sparse.csr_array(sparse.vstack([self._moves, *moves]))[-_N_REMEMBERED:]
        self._changes, self._new = np.vstack([self._changes, *changes])[-_N_REMEMBERED:], []
        scale = 1 / np.sqrt(1 + np.bincount(self._moves.indices, minlength=len(self._costs)))
        scaled = sparse.csr_array(self._moves.multiply(scale))
        for costs, changed in zip(self._costs.T, self._changes.T, strict=True):
            if changed.any():
                usual = np.median(np.abs(changed[changed != 0]))
                errors = changed.clip(-_OUTLIER * usual, _OUTLIER * usual) - self._moves @ costs
                costs += (
                    usual * scale * lsqr(scaled, errors / usual, damp=_DAMPING, iter_lim=_N_ITERATIONS)[0]
                )

    def best_moves(
        self, items: np.ndarray, weights: np.ndarray, violation: float, n: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Return the `n` most promising neighbours of `items`, the best first.

        From an infeasible design they are those with the least violation, and otherwise those with the least
        sum of weighted objectives that are likely to stay feasible.
        """
        order, items = self.order, items.astype(np.intp)
        sources, effects, a, b = _table(order)
        if order.cyclic and order.n_moves * order.n > _MAX_CELLS:  # the sample then reaches all moves in time
            items = np.roll(items, rng.integers(order.n))
        met = order.link(items[a], items[b])
        if not order.is_linked:
            met = np.concatenate(
                [met, order.n_links + (items[:, None] * order.n + np.arange(order.n)).ravel()]
            )
        costs = self._hoped.take(met, axis=0)
        forecast = effects @ (costs[:, -1] if violation > 0 else costs[:, :-1] @ weights)
        if violation == 0 and costs[:, -1].any():
            risk = (effects @ costs[:, -1]).clip(0)
            forecast += risk * (2 * forecast.std() / risk.mean() if risk.any() else 0)
        if not forecast.any():
            forecast = rng.random(len(forecast))
        best = np.argpartition(forecast, n)[:n] if n < len(forecast) else np.arange(len(forecast))
        best = best[np.argsort(forecast[best])]
        return order.canonical(items.take(sources[best]))


def _n_features(order: Order) -> int:
    return order.n_links + (0 if order.is_linked else order.n**2)


def _features(order: Order, P: np.ndarray) -> sparse.csr_array:
    """Return a row for each order, which marks its links and, if places count, each item in its place."""
    held = order.links(P)
    if not order.is_linked:
        held = np.hstack([held, order.n_links + P.astype(np.intp) * order.n + np.arange(order.n)])
    starts = np.arange(len(held) + 1) * held.shape[1]
    return sparse.csr_array((np.ones(held.size), held.ravel(), starts), shape=(len(P), _n_features(order)))


@lru_cache(maxsize=8)
def _table(order: Order) -> tuple[np.ndarray, sparse.csr_array, np.ndarray, np.ndarray]:
    """Return all moves of the order 0, 1, 2, ..., the features that each changes, and the ends of each link.

    The moves of any other order are these with the items renamed.
    """
    n, rng = order.n, np.random.default_rng(0)
    moves = rng.choice(order.n_moves, min(order.n_moves, _MAX_CELLS // n), replace=False)
    start = np.arange(n, dtype=np.int32)[None]
    sources = np.vstack([order.moved(start, part) for part in np.array_split(moves, 16)])
    sources = distinct_rows(sources[(sources != start).any(axis=1)])[0]
    effects = _features(order, sources) - _features(order, start.repeat(len(sources), axis=0))
    a, b = np.tril_indices(n, -1) if order.reversible else np.divmod(np.arange(n * n), n)
    return sources, effects, a, b
