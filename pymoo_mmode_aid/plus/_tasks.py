"""Local searches as tasks that ask for points, and the queue that fits them into the run's batches."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.individual import Individual

from .._core.points import Points
from .._numerics.scaling import bounded
from ..variables import DesignSpace

_MAX_WAITING = 2000  # tasks; results that are never told must not pile up


class Outcome(NamedTuple):
    """One evaluated point. `C` holds the inequalities and then the equalities; `CV` is inf if it failed."""

    u: np.ndarray
    F: np.ndarray
    C: np.ndarray
    CV: float
    member: Individual | None

    @classmethod
    def of(cls, points: Points, row: int, space: DesignSpace) -> "Outcome":
        """Return one of `points`."""
        member, u = points.pop[row], space.to_unit(points.X[row])
        return cls(u, bounded(points.F[row]), constraint_values(member), float(points.CV[row]), member)


def constraint_values(member: Individual) -> np.ndarray:
    """Return an individual's inequalities and then its equalities."""
    return np.concatenate([() if part is None else part for part in (member.G, member.H)])


@dataclass
class Answers:
    """The results of the points that a task asked for, in its order."""

    U: np.ndarray
    F: np.ndarray
    C: np.ndarray
    CV: np.ndarray
    members: np.ndarray

    @classmethod
    def failed(cls, U: np.ndarray, n_obj: int, n_constr: int) -> "Answers":
        """Return answers in which every evaluation counts as failed, to be filled in."""
        n = len(U)
        return cls(U, np.zeros((n, n_obj)), np.zeros((n, n_constr)), np.full(n, np.inf), np.full(n, None))

    def __getitem__(self, row: int) -> Outcome:
        return Outcome(
            self.U[row].copy(), self.F[row].copy(), self.C[row].copy(), float(self.CV[row]), self.members[row]
        )


class Task:
    """A search that needs all of `wanted`, points of the unit cube, before its next step.

    Rows from `n_designs` on are probes of a slope: too near another point to be designs of their own.
    """

    wanted: np.ndarray | None = None
    n_designs: int = 0
    seniority: int | None = None
    owner: Any = None  # for the job that started it

    def ask(self, designs: np.ndarray, probes: np.ndarray | None = None) -> None:
        """Set the points that are wanted next."""
        self.wanted = designs if probes is None else np.concatenate([designs, probes])
        self.n_designs = len(designs)

    def tell(self, answers: Answers) -> None:
        """Take the results, and `ask` again unless the search is over."""
        raise NotImplementedError


@dataclass
class _Request:
    task: Task
    answers: Answers
    n_missing: int
    n_sent: int = 0


class TaskQueue:
    """Hands out points, the oldest task's first so that searches end, and takes results in any order."""

    def __init__(self, n_obj: int, n_constr: int) -> None:
        self._sizes = n_obj, n_constr
        self._requests: dict[int, _Request] = {}
        self._unsent: list[tuple[int, int]] = []  # a heap of seniorities and requests
        self._n_requests = 0
        self.n_unsent = 0

    def __len__(self) -> int:
        return len(self._requests)

    def tasks(self) -> list[Task]:
        """Return the tasks that wait for results."""
        return [request.task for request in self._requests.values()]

    def add(self, task: Task) -> None:
        """Queue the points that `task` wants."""
        assert task.wanted is not None
        number, n = self._n_requests, len(task.wanted)
        self._requests[number] = _Request(task, Answers.failed(task.wanted, *self._sizes), n)
        if task.seniority is None:
            task.seniority = number
        heapq.heappush(self._unsent, (task.seniority, number))
        self._n_requests, self.n_unsent = number + 1, self.n_unsent + n
        if len(self._requests) - len(self._unsent) > _MAX_WAITING:
            del self._requests[next(k for k, r in self._requests.items() if r.n_sent == len(r.answers.U))]

    def take(self, n: int) -> Iterator[tuple[np.ndarray, int, int]]:
        """Yield up to `n` points in pieces, each with its request's number and its first row in that."""
        while n > 0 and self._unsent:
            request = self._requests[number := self._unsent[0][1]]
            first = request.n_sent
            piece = request.answers.U[first : first + n]
            request.n_sent += len(piece)
            n, self.n_unsent = n - len(piece), self.n_unsent - len(piece)
            if request.n_sent == len(request.answers.U):
                heapq.heappop(self._unsent)
            yield piece, number, first

    def tell(self, numbers: np.ndarray, rows: np.ndarray, told: Answers) -> tuple[np.ndarray, list[Task]]:
        """File results under their requests. Return which are probes, and the tasks that have ended."""
        probe, ended = np.zeros(len(rows), dtype=bool), []
        order = np.argsort(numbers, kind="stable")
        cuts = [0, *(np.flatnonzero(np.diff(numbers[order])) + 1).tolist(), len(order)]
        for start, stop in pairwise(cuts):
            part = order[start:stop]
            if stop == start or (request := self._requests.get(number := int(numbers[part[0]]))) is None:
                continue
            part = part[rows[part] < request.n_sent]  # others carry the tags of an earlier search
            answers, task, at = request.answers, request.task, rows[part]
            answers.F[at], answers.C[at], answers.CV[at] = told.F[part], told.C[part], told.CV[part]
            answers.members[at] = told.members[part]
            probe[part] = at >= task.n_designs
            request.n_missing -= len(part)
            if request.n_missing <= 0 and request.n_sent == len(answers.U):
                del self._requests[number]
                task.wanted = None
                task.tell(answers)
                if task.wanted is None:
                    ended.append(task)
                else:
                    self.add(task)
        return probe, ended
