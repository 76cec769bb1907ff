"""Telling the failures of designs from those of the workers, the licence server or the disk.

A failure is in doubt until its worker succeeds on a later design. After a run of failures, overall or on one
worker, a design that has succeeded is evaluated again as a control. If controls fail too, it is an outage.
"""

import itertools
import math
import re
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from .._outcome import Outcome
from ._request import ANY_WORKER

# Failures of a kind that the model has never shown while it worked are checked after so many in a row.
_NEW_KIND_RUN = 3
_FAILED_CONTROLS = 2  # one could be the bad luck of a noisy model
_REMEMBERED = 100  # successes to choose a control from
_MAX_OPEN = 2000
_PAUSE_SECONDS = 1.0


@dataclass(frozen=True)
class Failure:
    """A failure that is in doubt. `ticket` counts the evaluations that were submitted before it."""

    ticket: int
    key: str
    outcome: Outcome
    is_control: bool


class Watch:
    """Follows a run's evaluations, and says when to check the workers, to pause, and to stop.

    `earlier` holds the journal's keys and outcomes in order, and `fits` says if a key's design is valid now.
    """

    def __init__(
        self,
        earlier: Iterable[tuple[str, Outcome]],
        patience: int,
        timeout: float | None,
        fits: Callable[[str], bool],
    ) -> None:
        self._patience, self._timeout, self._fits = patience, timeout or math.inf, fits
        self._successes: deque[tuple[str, Outcome]] = deque(maxlen=_REMEMBERED)
        self._has_feasible = self._has_answered = False
        self._familiar: set[tuple[str, str]] = set()
        kinds = set()
        for key, outcome in earlier:
            if outcome.has_failed:
                kinds.add(_kind(outcome))
                self._has_answered |= outcome.outputs is not None
            elif self._remember(key, outcome):
                self._familiar |= kinds
                kinds.clear()
        self._tickets = itertools.count()
        # All that was submitted after the latest success, in order; None while it runs.
        self._open: dict[int, Failure | None] = {}
        self._by_worker: dict[str, list[Failure]] = {}
        self._paused_until = 0.0
        self.suspects: set[str] = set()  # the workers to check
        self.is_wary = False  # whether an outage may have begun; a suspect that has left is no sign of one
        self.outage: str | None = None  # the reason to stop

    def begun(self) -> int:
        """Return the ticket of an evaluation that is submitted now."""
        ticket = next(self._tickets)
        self._open[ticket] = None
        if len(self._open) > max(_MAX_OPEN, 2 * self._patience):
            del self._open[next(iter(self._open))]
        return ticket

    def ended(self, ticket: int, key: str, outcome: Outcome, is_control: bool = False) -> None:
        """Take note of what came of an evaluation."""
        if outcome.has_failed:
            self._has_answered |= outcome.outputs is not None
            failure = Failure(ticket, key, outcome, is_control)
            self._by_worker.setdefault(outcome.worker, []).append(failure)
            if ticket in self._open:
                self._open[ticket] = failure
        elif (is_control and outcome.status != "unstarted") or self._remember(key, outcome):
            self._open = {later: failure for later, failure in self._open.items() if later > ticket}
            for worker in {outcome.worker, ""} & self._by_worker.keys():
                failures = self._by_worker.pop(worker)
                self._familiar.update(
                    _kind(f.outcome) for f in failures if f.ticket < ticket and not f.is_control
                )
                if later := [failure for failure in failures if failure.ticket > ticket]:
                    self._by_worker[worker] = later
        else:
            self._open.pop(ticket, None)
        if self.outage is None:
            self._judge()
        latest = [self._by_worker[worker][-1].ticket for worker in self.suspects - {ANY_WORKER}]
        self.is_wary = outcome.has_failed or any(ticket - other < _REMEMBERED for other in latest)

    def _remember(self, key: str, outcome: Outcome) -> bool:
        """Return whether an outcome shows that the model works. An infeasible one may need no solver."""
        if outcome.status != "ok":
            return False
        if not outcome.is_feasible:
            if self._has_feasible:
                return False
        elif not self._has_feasible:
            self._has_feasible = True
            self._successes.clear()
        self._successes.append((key, outcome))
        return True

    def _runs(self) -> Iterable[tuple[str, list[Failure]]]:
        """Yield each worker's run of failures, and those among designs that were submitted in a row."""
        yield from ((worker, failures) for worker, failures in self._by_worker.items() if worker)
        for has_ended, run in itertools.groupby(self._open.values(), lambda failure: failure is not None):
            if has_ended:
                yield ANY_WORKER, [failure for failure in run if failure is not None]

    def _judge(self) -> None:
        self.suspects = set()
        if not self._successes:
            first = list(itertools.islice(self._open.values(), self._patience))
            if len(first) == self._patience and first[0] and all(first) and not self._has_answered:
                self.outage = (
                    f"The first {len(first)} evaluations all failed, so the run stops; the next run tries "
                    "them again. If failures are this common, raise DurableEvaluator's patience. The first:"
                    f"\n\n{_details(first[0])}"
                )
            return
        for worker, run in self._runs():
            controls = [failure for failure in run if failure.is_control]
            if len(controls) >= _FAILED_CONTROLS:
                where = f" on {controls[-1].outcome.worker}" if controls[-1].outcome.worker else ""
                self.outage = (
                    f"The model fails{where} even for a design on which it has succeeded, so the run stops. "
                    "The latest failures are not held against their designs, and cost none of the budget. "
                    f"Remove the cause, and run again to resume.\n\n{_details(controls[-1])}"
                )
            elif controls or self._is_long(run):
                self.suspects.add(worker)

    def _is_long(self, run: list[Failure]) -> bool:
        if len(run) >= max(self._patience // 2, 1):
            return True
        kinds = {_kind(failure.outcome) for failure in run[-_NEW_KIND_RUN:]}
        return len(run) >= _NEW_KIND_RUN and len(kinds) == 1 and not kinds <= self._familiar

    def control(self) -> str:
        """Return the key of a design that should succeed. The quickest may not have needed the solver."""

        def drawback(success: tuple[str, Outcome]) -> tuple[bool, bool, float]:
            key, outcome = success
            return not self._fits(key), 2 * outcome.duration > self._timeout, abs(outcome.duration - usual)

        usual = sorted(outcome.duration for _, outcome in self._successes)[len(self._successes) // 2]
        tried = {failure.key for run in self._by_worker.values() for failure in run if failure.is_control}
        return min([s for s in self._successes if s[0] not in tried] or self._successes, key=drawback)[0]

    def pause(self) -> None:
        """Hold back designs for as long as a control would take to fail as the others did."""
        longest = max((failure.outcome.duration for failure in self._open.values() if failure), default=0)
        self._paused_until = time.monotonic() + 2 * longest + _PAUSE_SECONDS

    @property
    def holds_back(self) -> bool:
        """Whether no design should start now, since it would probably be wasted."""
        if self._successes:
            return ANY_WORKER in self.suspects and time.monotonic() < self._paused_until
        # There is no control yet, but one of the first designs is still running, and may become one.
        first = list(itertools.islice(self._open.values(), self._patience))
        n_failed = sum(failure is not None for failure in self._open.values())
        return len(first) == self._patience and not all(first) and 2 * n_failed >= self._patience

    def in_doubt(self) -> set[str]:
        """Return the keys of the designs whose failures may be the outage's."""
        return {f.key for failures in self._by_worker.values() for f in failures if not f.is_control}


def _kind(outcome: Outcome) -> tuple[str, str]:
    """Return what failures of one kind share: the status, and the cause up to its first number."""
    return outcome.status, re.split(r"\d", outcome.cause, maxsplit=1)[0]


def _details(failure: Failure) -> str:
    return f"x = {failure.key}\n{failure.outcome.traceback or failure.outcome.cause}"
