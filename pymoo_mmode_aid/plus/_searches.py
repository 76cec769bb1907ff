"""The local searches of a run: their three jobs, and the bookkeeping between batches and tasks."""

import numpy as np

from .._core.points import Points
from .._numerics.neighbours import row_keys
from .._numerics.scaling import bounded
from ._finding import Finding
from ._jobs import Job, Settled
from ._polishing import Polishing
from ._population import SearchPopulation
from ._spreading import Spreading
from ._tasks import Answers, Task, constraint_values

FIRST_TAG = 1 << 20  # a task's tag holds its job, its request and its row; smaller tags are not theirs
_N_JOBS = 3
_MOST_SHARE = 0.75
_LEAST_ITERATIONS = 3  # no task starts unless the rest of the budget pays for so many
_LIMIT = 1e30


class LocalSearches:
    """Takes points from the jobs by their shares, and hands each result back to the task that asked."""

    def __init__(
        self, population: SearchPopulation, n_constr: int, n_remembered: int, rng: np.random.Generator
    ) -> None:
        self._population, self._n_constr, self._n_remembered = population, n_constr, n_remembered
        spreading = Spreading(population, n_constr)
        self.finding = Finding(population, n_constr, spreading, rng)
        self._jobs: list[Job] = [spreading, self.finding, Polishing(population, n_constr, spreading)]
        self._allowance = np.zeros(_N_JOBS)
        self._ended: list[list[Task]] = [[] for _ in self._jobs]
        # Designs are not evaluated twice, so a task that asks for a known one is answered from here.
        self._known: list[tuple[np.ndarray, np.ndarray]] = []
        self._repeats: list[tuple[np.ndarray, np.ndarray]] = []
        self._asked_keys, self._asked_tags = np.empty(0, dtype=np.uint64), np.empty(0, dtype=int)

    def propose(self, n: int, n_left: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Return the codes and tags of the jobs' part of a batch of `n`, with `n_left` in the budget."""
        population = self._population
        shares = np.array([job.share for job in self._jobs])
        shares /= max(1.0, shares.sum() / _MOST_SHARE)
        self._allowance = self._allowance % 1 + shares * n
        pieces, tags = [np.empty((0, population.space.n_var))], [np.empty(0, dtype=int)]
        for index, (job, n_rows) in enumerate(
            zip(self._jobs, self._allowance.astype(int).tolist(), strict=True)
        ):
            if n_rows and n_left * shares[index] > _LEAST_ITERATIONS * population.terrain.cost:
                job.top_up(n_rows, rng)
            for piece, number, first in job.queue.take(n_rows):
                pieces.append(piece)
                tags.append((1 + number * _N_JOBS + index) * FIRST_TAG + first + np.arange(len(piece)))
        X, all_tags = population.space.from_unit(np.concatenate(pieces)), np.concatenate(tags)
        last = slice(-max(4096, 4 * n), None)
        self._asked_keys = np.concatenate([self._asked_keys, row_keys(X)])[last]
        self._asked_tags = np.concatenate([self._asked_tags, all_tags])[last]
        return X, all_tags

    def repeated(self, X: np.ndarray, tags: np.ndarray) -> None:
        """Note points that are not evaluated because they have been, or are about to be."""
        ours = tags >= FIRST_TAG
        if ours.any():
            self._repeats.append((row_keys(X[ours]), tags[ours]))

    def tell(self, points: Points, tags: np.ndarray) -> np.ndarray:
        """Pass results on to the tasks. Return a mask of the probes, which are no designs of their own."""
        keys, tags = row_keys(points.X), tags.copy()
        if (tags < 0).any():  # individuals that the user has made anew have lost their tags
            lost = np.flatnonzero(tags < 0)
            found, at = _find(keys[lost], self._asked_keys)
            tags[lost[found]] = self._asked_tags[at]
        C = np.zeros((len(points), self._n_constr))
        if self._n_constr:
            C[:] = [constraint_values(member) for member in points.pop.tolist()]
        values = np.column_stack([bounded(points.F), C.clip(-_LIMIT, _LIMIT), points.CV])
        values[points.failed, :-1] = 0
        self._known.append((keys, values))
        if len(self._known) > 8:
            self._known = [self._recall()]
        probe = self._deliver(tags, values, np.asarray(points.pop))
        if self._repeats:
            keys, tags = (np.concatenate(part) for part in zip(*self._repeats, strict=True))
            self._repeats, (known_keys, known_values) = [], self._recall()
            found, at = _find(keys, known_keys)
            values = np.zeros((len(keys), values.shape[1]))
            values[found], values[~found, -1] = known_values[at], np.inf
            self._deliver(tags, values, np.full(len(keys), None))
        return probe

    def _recall(self) -> tuple[np.ndarray, np.ndarray]:
        keys, values = (
            np.concatenate(part)[-self._n_remembered :] for part in zip(*self._known, strict=True)
        )
        return keys, values

    def _deliver(self, tags: np.ndarray, values: np.ndarray, members: np.ndarray) -> np.ndarray:
        probe, n_obj = np.zeros(len(tags), dtype=bool), self._population.n_obj
        request, row = np.divmod(tags, FIRST_TAG)
        number, job_index = np.divmod(request - 1, _N_JOBS)
        for index, job in enumerate(self._jobs):
            own = np.flatnonzero((job_index == index) & (request > 0))
            if len(own):
                part = values[own]
                told = Answers(part[:, :0], part[:, :n_obj], part[:, n_obj:-1], part[:, -1], members[own])
                probe[own], ended = job.queue.tell(number[own], row[own], told)
                self._ended[index] += ended
        return probe

    def settle(self, rng: np.random.Generator) -> list[Settled]:
        """Let the jobs learn from the tasks that have ended. Return the points that these converged in."""
        ended, self._ended = self._ended, [[] for _ in self._jobs]
        settled = [
            s for job, tasks in zip(self._jobs, ended, strict=True) if tasks for s in job.finish(tasks, rng)
        ]
        return [s for s in settled if s.outcome.member is not None]


def _find(keys: np.ndarray, among: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return which `keys` are `among` the others, and their last positions there."""
    hits = np.flatnonzero(np.isin(among, keys))
    position = dict(zip(among[hits].tolist(), hits.tolist(), strict=True))
    at = np.array([position.get(key, -1) for key in keys.tolist()], dtype=int)
    return at >= 0, at[at >= 0]
