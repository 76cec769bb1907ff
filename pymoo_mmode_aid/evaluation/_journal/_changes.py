"""Noticing that the model is no longer the one whose results a journal holds."""

from types import SimpleNamespace
from typing import Any

from ..._checks import warn
from ._file import Journal, part_number
from ._fingerprint import CODE, fingerprint
from ._schema import Schema

_MAX_NAMED = 4


class Changes:
    """Compares the model's fingerprint with those of the journal's parts.

    What changes while the model is at work, such as a counter or a cache, is its `state`, and is left out.
    """

    def __init__(self, journal: Journal, schema: Schema) -> None:
        self._path, self._schema = journal.path, schema
        parts = journal.parts()
        self.state = {name for part in parts for name in part.about.get("state", ())}
        # Before format 3 there was no fingerprint, only a few attributes in the journal's head.
        oldest = fingerprint({"problem": SimpleNamespace(**journal.description.get("parameters", {}))})
        del oldest["problem"]
        filled = sorted({part_number(parts, number) for number in journal.trusted_ids()})
        self._earlier = [{"model": oldest} | parts[number].about for number in filled]
        self._reported: set[str] = set()
        self._before: dict[str, str] = {}
        self.model: dict[str, str] = {}  # the fingerprint to store with new results

    def check(self) -> None:
        """Before the model is put to work: warn of each change, once."""
        self._before = now = self._schema.fingerprint()
        if not self.model or self._changed(self.model, now):
            self.model = now
        found: dict[str, str] = {}
        for about in self._earlier:
            has_other_variables = about["variables"] != self._schema.variables
            for name in self._changed(old := about["model"], now):
                if not (has_other_variables and name.endswith(".__init__")):  # bounds and options may change
                    found.update([_described(name, old[name], now[name])])
        if found.keys() - self._reported:
            self._reported.update(found)
            more = f"; and {len(found) - _MAX_NAMED} more" * (len(found) > _MAX_NAMED)
            warn(
                f"The model has changed since it gave results to the journal {self._path} "
                f"({'; '.join(list(found.values())[:_MAX_NAMED])}{more}). These results are used all the "
                "same, which is right only if the change does not affect them. If it does, use a new file; "
                "sampling=read_result(path, problem).X evaluates the best old designs again. A change to an "
                "outside program, a data file or an installed library is never noticed."
            )

    def add(self, about: dict[str, Any]) -> None:
        """Hear of a part that has begun."""
        self._earlier.append(about)

    def learn(self) -> None:
        """After the model has worked: add what has changed meanwhile to `state`."""
        self.state.update(self._changed(self._before, self._schema.fingerprint()))

    def _changed(self, old: dict[str, str], new: dict[str, str]) -> list[str]:
        """A name that only one of them has is no change: it matters only through code that has changed."""
        return [name for name in new if old.get(name, new[name]) != new[name] and name not in self.state]


def _described(name: str, old: str, new: str) -> tuple[str, str]:
    """Return what to report a change under, and the words for it."""
    if new.startswith(CODE) and old.startswith("code") and not old.startswith(CODE):
        return CODE, "perhaps its code, which cannot be compared with that of another version of Python"
    if new.startswith(CODE):
        return name, f"the code of {name}"
    is_shown = not (old.startswith(("#", "code")) or new.startswith("#"))
    return name, f"{name}: {old} in the journal, {new} now" if is_shown else name
