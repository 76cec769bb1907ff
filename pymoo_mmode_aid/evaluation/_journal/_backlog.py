"""The evaluations of a journal that a run has not been told yet, and whether the run is on their path.

A run meets the journal part by part, each part being what one earlier run added. As long as it asks for a
part's designs it is on that part's path; otherwise it is told the whole rest of the part. Either way it then
meets the next part as the run that wrote it did, and so the same script gives the same result again.
"""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pymoo.core.population import Population
from scipy.spatial import cKDTree

from ._file import Entry, Journal, part_number
from ._schema import Schema

# Another processor or BLAS kernel changes a design by less than this share of each variable's range.
_ROUNDING = 1e-12
_REAL = ("real", "log", "periodic", "any")


@dataclass
class Stretch:
    """The unused entries of one part of the journal by key, in the order in which they ended."""

    number: int
    about: dict[str, Any]
    entries: dict[str, Entry] = field(default_factory=dict)
    # The designs that an outage hit. Only for them did the part's run take another path than its replay.
    excused: set[str] = field(default_factory=set)


class Backlog:
    """It is pickled as row ids only, and `load` restores the rest."""

    def __init__(self) -> None:
        self.seen = 0  # rows up to this id are either used or in `stretches`
        self.stretches: list[Stretch] = []
        self._unused_ids: set[int] = set()  # until it is loaded
        self._part_of: dict[str, int] = {}
        self._by_key: dict[str, Stretch] = {}
        self._last_run = 0  # the last part that an algorithm has added to
        self._twins: _Twins | None = None
        self.journal: Journal | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(Backlog()) | {"seen": self.seen, "_unused_ids": self._ids()}

    def _ids(self) -> set[int]:
        return self._unused_ids | {
            entry.id for stretch in self.stretches for entry in stretch.entries.values()
        }

    def load(self, journal: Journal, schema: Schema, wanted: Iterable[str]) -> None:
        """Read each design of the journal: where it first appears, but with its latest outcome."""
        unused, parts, needed = self._ids(), journal.parts(), set(wanted)
        entries, last_id = journal.entries(trusted_only=False), journal.last_id
        designs: dict[str, Entry] = {}
        stretches = [Stretch(number, part.about) for number, part in enumerate(parts)]
        for entry in entries:
            if not entry.is_trusted:
                stretches[part_number(parts, entry.id)].excused.add(entry.key)
            elif not any(entry.marks):
                first = designs.get(entry.key)
                designs[entry.key] = entry if first is None else replace(first, outcome=entry.outcome)
        self._part_of = {key: part_number(parts, entry.id) for key, entry in designs.items()}
        self._by_key = {}
        for (key, entry), fits in zip(designs.items(), schema.fits(list(designs)), strict=True):
            is_whole = entry.outcome.status != "ok" or needed <= set(entry.outcome.outputs or ())
            if fits and is_whole and (entry.id > self.seen or entry.id in unused):
                self._by_key[key] = stretches[self._part_of[key]]
                self._by_key[key].entries[key] = entry
        self.stretches = [stretch for stretch in stretches if stretch.entries]
        runs = [number for number in set(self._part_of.values()) if parts[number].about["mode"] != "other"]
        self._last_run = max(runs, default=len(parts))
        self.seen, self._unused_ids, self._twins = last_id, set(), None
        self.journal, self._schema = journal, schema

    def __len__(self) -> int:
        return len(self._by_key)

    def entries(self) -> list[Entry]:
        """Return the unused entries."""
        return [entry for stretch in self.stretches for entry in stretch.entries.values()]

    def workers(self) -> int | None:
        """Return the workers that the next batch was made for, if a run has made it before."""
        sizes = (stretch.about.get("workers") for stretch in self.stretches if stretch.entries)
        return next(filter(None, sizes), None)

    def use(self, key: str) -> None:
        """Note that the run has been told this design."""
        if (stretch := self._by_key.pop(key, None)) is not None:
            del stretch.entries[key]

    def match(self, pop: Population) -> None:
        """Move each new design onto an unused one from which it differs only by rounding, if there is one."""
        if not self._by_key:
            return
        keys = [self._schema.key(member.X) for member in pop]
        taken, twin_of = set(keys), {}
        for key in dict.fromkeys(key for key in keys if key not in self._part_of):
            self._twins = self._twins or _Twins(list(self._by_key), self._schema)
            if near := [twin for twin in self._twins.of(key) if twin in self._by_key and twin not in taken]:
                twin_of[key] = near[0]
                taken.add(near[0])
        for member, key in zip(pop, keys, strict=True):
            if key in twin_of:
                member.X = self._schema.designs([twin_of[key]])[0]

    def follow(self, keys: list[str]) -> tuple[set[str], list[Entry], bool]:
        """Return the keys of a batch that leave the path, and the entries to tell in their place.

        Both are empty if the batch is on the path, or if it ends the backlog and may be paid for. The third
        value says whether it leaves the path for an outage only, and so should be asked for again.
        """
        asked = set(keys)
        self.stretches = [stretch for stretch in self.stretches if stretch.entries]
        for stretch in self.stretches:
            strays = {key for key in asked if self._part_of.get(key, math.inf) > stretch.number}
            if not strays:
                break
            if rest := [entry for key, entry in stretch.entries.items() if key not in asked]:
                return strays, rest, not strays.isdisjoint(stretch.excused)
        return set(), [], False

    def rest(self) -> list[Entry]:
        """Return what a run that ends now should still be told.

        What was evaluated after the last run, by hand, is left out: it would change that.
        """
        stretches = [stretch for stretch in self.stretches if stretch.number <= self._last_run]
        return [entry for stretch in stretches for entry in stretch.entries.values()]


class _Twins:
    """Finds the designs that differ from a given one only by rounding."""

    def __init__(self, keys: list[str], schema: Schema) -> None:
        self._keys, self._is_real = keys, [kind in _REAL for kind in schema.key_kinds()]
        self._codes: dict[str, int] = {}
        rows = np.array([self._row(key) for key in keys])
        with np.errstate(over="ignore"):
            low, high = np.nan_to_num([np.fmin.reduce(rows), np.fmax.reduce(rows)])  # idle reals are NaN
            rounding = _ROUNDING * (high - low) + 4 * np.spacing(np.maximum(-low, high))
        self._unit = np.where(self._is_real, rounding, 0.5)
        self._tree = cKDTree(np.nan_to_num(rows / self._unit))

    def _row(self, key: str) -> list[float]:
        return [
            (math.nan if value is None else value)
            if is_real and isinstance(value, float | None)
            else self._codes.setdefault(repr(value), len(self._codes))
            for value, is_real in zip(json.loads(key), self._is_real, strict=True)
        ]

    def of(self, key: str) -> list[str]:
        """Return their keys, in the journal's order."""
        with np.errstate(over="ignore"):
            point = np.nan_to_num(self._row(key) / self._unit).clip(-1e100, 1e100)
        return [self._keys[row] for row in sorted(self._tree.query_ball_point(point, 1.0, p=np.inf))]
