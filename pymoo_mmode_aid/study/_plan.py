"""The runs that one call asks for, and which of them are still to be made."""

import functools
import itertools
from collections.abc import Iterable, Iterator
from typing import Any

from ..evaluation import Crash, pack, unpack
from ._backends import Backend, Jobs
from ._entries import MAX_RUNS, AlgorithmEntry, ProblemEntry
from ._store import Run, Store, run_key
from ._worker import describe_error, execute, failed_run


class Plan:
    """Every algorithm on every problem with every seed. Building it writes nothing."""

    def __init__(
        self, seeds: list[int], algorithms: list[AlgorithmEntry], problems: list[ProblemEntry]
    ) -> None:
        self.algorithms, self.problems = algorithms, problems
        self.size = len(seeds) * len(problems) * len(algorithms)
        if self.size > MAX_RUNS:
            raise ValueError(
                f"{len(algorithms):,} algorithms × {len(problems):,} problems × {len(seeds):,} seeds make "
                f"{self.size:,} runs, but a study takes at most {MAX_RUNS:,}."
            )
        for size, algorithm in itertools.product({p.settings["pop_size"] for p in problems}, algorithms):
            algorithm.checked_build(size)
        self._seeds = dict.fromkeys(seeds)
        self._algorithms = {algorithm.label: algorithm for algorithm in algorithms}
        self._problems = {problem.label: problem for problem in problems}
        self._algorithm_settings = {algorithm.label: algorithm.settings() for algorithm in algorithms}

    @functools.cached_property
    def obstacle(self) -> str:
        """Why the runs cannot be sent to another process, or "" if they can."""
        for kind, entries in (("algorithm", self.algorithms), ("problem", self.problems)):
            for entry in entries:
                try:
                    unpack(pack(entry))
                except Exception as error:
                    return (
                        f"The {kind} {entry.label!r} cannot be sent to a worker process, as happens when it "
                        f"holds a lock, a file or a connection ({describe_error(error)}). "
                        "Use n_jobs=1 (--jobs 1), without a scheduler."
                    )
        return ""

    def open(self, store: Store, retry_failed: bool) -> None:
        """Register the labels in `store`, and read which runs it has."""
        problem_settings = {problem.label: problem.settings for problem in self.problems}
        store.register({"algorithm": self._algorithm_settings, "problem": problem_settings})
        self.records = store.records()
        finished = [record for record in self.records if record["status"] != "failed"]
        # An object that has only ever failed may have been corrected, and there is nothing to check it by.
        algorithms, problems = (
            {entry.label for entry in entries if entry.is_object} - {record[kind] for record in finished}
            for kind, entries in (("algorithm", self.algorithms), ("problem", self.problems))
        )
        self._done = {
            run_key(r)
            for r in self.records
            if r["status"] != "failed"
            or not (retry_failed or r["algorithm"] in algorithms or r["problem"] in problems)
        }
        self._probed = {record["problem"] for record in finished if record.get("probed")}
        self.n_left = self.size - sum(map(self._covers, self._done))

    def give_up(self, keys: Iterable[tuple[Any, ...]], store: Store) -> None:
        """Store as failed the runs during which an earlier call ended."""
        for key in keys:
            if self._covers(key) and key not in self._done:
                store.save(self._crashed(key, "the study's process ended"), replace=False)
                self._done.add(key)
                self.n_left -= 1

    def runs(self, backend: Backend, probe: bool) -> Iterator[Run]:
        """Make the missing runs, seed by seed. With `probe`, the first on a user's problem are probed."""
        for key, answer in backend(self._jobs(probe)):
            run = self._crashed(key, f"the process {answer.ending}") if isinstance(answer, Crash) else answer
            if run.record.get("probed"):
                self._probed.add(run.record["problem"])
            yield run

    def _jobs(self, probe: bool) -> Jobs:
        for seed, problem, algorithm in itertools.product(self._seeds, self.problems, self.algorithms):
            if (key := (algorithm.label, problem.label, seed)) not in self._done:
                needs_probe = probe and problem.is_object and problem.label not in self._probed
                yield key, functools.partial(execute, algorithm, problem, seed, needs_probe)

    def _covers(self, key: tuple[Any, ...]) -> bool:
        axes: tuple[dict[Any, Any], ...] = self._algorithms, self._problems, self._seeds
        return len(key) == len(axes) and all(part in axis for part, axis in zip(key, axes, strict=True))

    def _crashed(self, key: tuple[Any, ...], cause: str) -> Run:
        algorithm, problem, seed = key
        hint = ", perhaps for lack of memory" if cause.endswith("SIGKILL") else ""
        return failed_run(self._algorithms[algorithm], self._problems[problem], seed, f"Crash: {cause}{hint}")
