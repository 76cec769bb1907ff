"""Turning proposals into a batch to evaluate: valid, repaired, and free of repeats."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.population import Population

from .ledger import Ledger
from .points import TAG, new_population, variables
from .restoration import Restoration
from .start import Start

Proposal = np.ndarray | tuple[np.ndarray, np.ndarray]

# A batch is topped up first by the algorithm's own mating, then from this many uniform points a time.
_MATING_ATTEMPTS = 5
_UNIFORM_ATTEMPTS = 5
_UNIFORM_DRAWS = 1000
_RESTORATION_SHARE = 0.5


@dataclass(frozen=True)
class Batch:
    """Codes to evaluate, and the number that each was proposed with, or -1."""

    X: np.ndarray
    tags: np.ndarray

    def __len__(self) -> int:
        return len(self.X)

    def __getitem__(self, rows: Any) -> Batch:
        return Batch(self.X[rows], self.tags[rows])

    def __add__(self, other: Batch) -> Batch:
        return Batch(np.concatenate([self.X, other.X]), np.concatenate([self.tags, other.tags]))


class BatchMaker:
    """Makes one batch for `algorithm`, avoiding what `ledger` remembers and the codes in `members`."""

    def __init__(self, algorithm: Any, ledger: Ledger, members: np.ndarray) -> None:
        self._algorithm, self._ledger, self._members = algorithm, ledger, members
        self._space, self._rng = algorithm.space, algorithm.random_state
        self._repaired_types: list[np.dtype] = []

    def first(self, start: Start, n: int) -> Batch:
        """Return a batch of `n` for a search that has not started."""
        return self._filled(self.given(start.draw(n, self._algorithm)), n, n_matings=0)

    def given(self, X: np.ndarray) -> Batch:
        """Return the new ones among the user's designs."""
        batch = self._prepared(X)
        return batch[self._ledger.unasked(batch.X, self._members)] if len(batch) else batch

    def as_proposed(self) -> Batch:
        """Return the algorithm's proposals, repeats included."""
        return self._prepared(self._algorithm._propose())

    def new(self, restoration: Restoration | None) -> Batch:
        """Return the algorithm's usual batch."""
        batch = self._restored(self.as_proposed(), restoration)
        n = len(batch) or self._algorithm.pop_size
        return self._filled(self._without_repeats(batch, self._members), n, _MATING_ATTEMPTS)

    def completed(self, batch: Batch, n: int, least: int, restoration: Restoration | None) -> Batch:
        """Add the algorithm's proposals until `batch` has `n` rows, or `least` after dropping repeats."""
        n_in_vain = 0
        while (n_missing := n - len(batch)) and n_in_vain < _MATING_ATTEMPTS:
            more = self._restored(self._prepared(self._algorithm._propose_for(n_missing)), restoration)
            more = self._without_repeats(more, np.concatenate([self._members, batch.X]))
            if len(more) > n_missing:
                more = more[self._rng.permutation(len(more))[:n_missing]]
            batch, n_in_vain = batch + more, 0 if len(more) else n_in_vain + 1
            n = max(least, len(batch))
        return self._filled(batch, n, n_matings=0)

    def _restored(self, batch: Batch, restoration: Restoration | None) -> Batch:
        """Replace some rows by steps towards the constraints."""
        if restoration is None:
            return batch
        n_steps = self._rng.binomial(len(batch), _RESTORATION_SHARE)
        steps = self._prepared(restoration.propose(n_steps, self._rng))
        return steps + batch[self._rng.permutation(len(batch))[len(steps) :]]

    def population(self, batch: Batch) -> Population:
        """Return the batch as individuals that hold the user's designs."""
        designs = self._space.decode(batch.X)
        if self._space.is_plain and self._repaired_types:  # a repair's integers stay integers
            designs = designs.astype(np.result_type(*self._repaired_types))
        return _tagged(designs, batch.tags)

    def _filled(self, batch: Batch, n: int, n_matings: int) -> Batch:
        """Top `batch` up towards `n` rows."""
        for attempt in range(_MATING_ATTEMPTS + _UNIFORM_ATTEMPTS + 1):
            if (n_missing := n - len(batch)) <= 0:
                break
            seen = np.concatenate([self._members, batch.X])
            if attempt < n_matings:
                spare = self._without_repeats(self.as_proposed(), seen)
            else:
                last = attempt == _MATING_ATTEMPTS + _UNIFORM_ATTEMPTS
                spare = self._prepared(self._everything() if last else self._uniform(n_missing))
                spare = spare[self._ledger.unasked(spare.X, seen)]
            batch += spare[self._rng.permutation(len(spare))[:n_missing]]
        return batch

    def _uniform(self, n: int) -> np.ndarray:
        return self._space.sample(max(n, _UNIFORM_DRAWS), self._rng)

    def _everything(self) -> np.ndarray:
        """Return all codes of a space so nearly exhausted that random draws miss what is left."""
        space = self._space
        if space.size > 2 * self._ledger.n_asked + _UNIFORM_DRAWS:
            return np.empty((0, space.n_var))
        return space.every()

    def _without_repeats(self, batch: Batch, seen: np.ndarray) -> Batch:
        new = self._ledger.unasked(batch.X, seen)
        if new.all():
            return batch
        self._algorithm._repeated(batch.X[~new], batch.tags[~new])
        return batch[new]

    def _prepared(self, proposal: Proposal) -> Batch:
        X, tags = proposal if isinstance(proposal, tuple) else (proposal, np.full(len(proposal), -1))
        batch = Batch(X if self._space.is_plain else self._space.snap(X), tags)
        return self._repaired(batch) if self._algorithm.repair is not None and len(batch) else batch

    def _repaired(self, batch: Batch) -> Batch:
        algorithm, space = self._algorithm, self._space
        pop = _tagged(space.decode(batch.X), batch.tags)
        pop = algorithm.repair(algorithm.problem, pop, random_state=self._rng, algorithm=algorithm)
        designs = variables(pop)
        if designs.dtype != object:
            self._repaired_types.append(designs.dtype)
        try:
            X = space.encode(designs)
        except ValueError as error:
            raise ValueError(f"The repair returned a design that does not fit the problem. {error}") from None
        if not space.is_plain:  # only the bounds are the repair's to overrule
            X = np.where(space.periodic, space.snap(X), np.where(space.discrete, np.rint(X), X))
            X = np.where(space.unordered, space.snap(X), X)
        self._ledger.warn_of_leaving_bounds(X)
        return Batch(X, np.array([member.data.get(TAG, -1) for member in pop.tolist()], dtype=int))


def _tagged(designs: np.ndarray, tags: np.ndarray) -> Population:
    pop = new_population(designs)
    if tags.max() >= 0:
        for member, tag in zip(pop.tolist(), tags.tolist(), strict=True):
            member.data[TAG] = tag
    return pop
