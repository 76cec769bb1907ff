"""Sharing the evaluations among the emitters, by what each has lately gained per evaluation."""

from collections.abc import Iterator

import numpy as np

_FIXED = 0.5  # of the evaluations of a long run, which are shared out by weight
_MEMORY = 0.85  # the weight of an emitter's past, at each of its searches
_MOST_SAVED = 2.0  # searches, by an emitter that has nothing to do


class Scheduler:
    """Probability matching (Goldberg 1990; Thierens 2005), with the shares kept by fair queueing.

    Each emitter saves up its share of all evaluations, and its turn comes when that pays for a search. So
    dear searches begin only once the run is long enough for them, and no budget needs to be known.
    """

    def __init__(self, costs: list[float], promises: list[float]) -> None:
        self._promises = np.array(promises)
        self.costs, self._weights = np.array(costs, dtype=float), np.zeros(len(costs))
        self._credit, self._gains, self._spent = np.zeros((3, len(costs)))
        self._fixed = 0.0
        self._is_idle = np.zeros(len(costs), dtype=bool)

    def shares(self) -> np.ndarray:
        """Return each emitter's share of the evaluations."""
        busy = ~self._is_idle if not self._is_idle.all() else self._is_idle
        is_tried = (self._spent > 0) | (self._gains > 0)
        rates = self._gains / np.where(self._spent > 0, self._spent, self.costs)
        usual = gaining.mean() if len(gaining := rates[busy & (rates > 0)]) else 1.0
        rates = np.where(is_tried, rates, self._promises * usual)
        rates += 1e-100
        by_weight = self._weights / (self._weights[busy].sum() + 1e-100)
        return self._fixed * by_weight + (1 - self._fixed) * np.minimum(rates / rates[busy].sum(), 1)

    def turns(self, weights: list[float], maturity: float) -> Iterator[int]:
        """Yield the emitters in the order of their turns, until the caller finds one that has work.

        The shares by `weights` come in as `maturity` goes from 0 to 1. A short run does only what pays.
        """
        self._weights, self._fixed = np.array(weights), _FIXED * maturity
        waits = (self.costs - self._credit) / np.maximum(self.shares(), 1e-6)
        for arm in np.argsort(waits, kind="stable").tolist():
            self._is_idle[arm] = False
            yield arm
            self._is_idle[arm] = True

    def start(self, arm: int, cost: float | None) -> float:
        """Charge an emitter for a new search, of its usual cost by default, and return the charge."""
        self.costs[arm] = self.costs[arm] if cost is None else cost
        self._charge(arm, self.costs[arm])
        return float(self.costs[arm])

    def reward(self, arm: int, gain: float) -> None:
        """Credit an emitter with a gain that a running search has made."""
        self._gains[arm] += gain

    def finish(self, arm: int, charged: float, cost: int, gain: float) -> None:
        """Settle a search that has ended."""
        self._charge(arm, max(cost, 1) - charged)
        self.costs[arm] += (1 - _MEMORY) * (max(cost, 1) - self.costs[arm])
        self._gains[arm] = _MEMORY * self._gains[arm] + gain
        self._spent[arm] = _MEMORY * self._spent[arm] + max(cost, 1)

    def _charge(self, arm: int, cost: float) -> None:
        shares = self.shares()
        self._credit += cost * shares
        self._credit[arm] -= cost
        # What an idle emitter cannot save goes to the others.
        unused = np.maximum(self._credit - _MOST_SAVED * self.costs, 0) * self._is_idle
        self._credit -= unused
        shares *= ~self._is_idle
        self._credit -= self._credit.sum() * shares / (shares.sum() + 1e-100)
