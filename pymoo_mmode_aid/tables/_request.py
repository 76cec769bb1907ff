"""The roles that the user has set, matched to the columns of a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .._checks import suggestion
from ._constraints import Constraint, as_list, read_constraints
from ._conventions import BOOKKEEPING, LABEL, OBJECTIVE, OUTPUT, VARIABLE
from ._names import distinct, find_column, meant

_OTHER_ROLES = (OUTPUT, LABEL, BOOKKEEPING)


class Header:
    """A table's names. A frame's columns also answer to their `keys`, and a file's to their positions."""

    def __init__(self, names: Sequence[str], keys: Sequence[Any] | None = None):
        self._written, self._keys = list(names), keys
        self.names = distinct(names)

    def _key_position(self, wanted: Any) -> int | None:
        if self._keys is not None:
            return self._keys.index(wanted) if self._keys.count(wanted) == 1 else None
        is_position = str(wanted).isdecimal() and 1 <= int(wanted) <= len(self.names)
        return int(wanted) - 1 if is_position and not meant(self._written, str(wanted)) else None

    def has(self, wanted: Any) -> bool:
        """Whether some column answers to `wanted`."""
        return self._key_position(wanted) is not None or bool(meant(self._written, str(wanted)))

    def find(self, wanted: Any) -> str:
        """Return the name of the column that the user means."""
        position = self._key_position(wanted)
        if position is None and wanted in self.names and wanted not in self._written:
            return str(wanted)
        return self.names[find_column(self._written, str(wanted)) if position is None else position]


@dataclass(frozen=True)
class Request:
    """Columns by their names in the table. `roles` holds all that are set, and `variables` may be open."""

    minimize: list[str]
    maximize: list[str]
    variables: list[str] | None
    constraints: list[Constraint | str]
    roles: dict[str, str]


def read_request(
    header: Header, minimize: Any, maximize: Any, variables: Any, constraints: Any, roles: Any
) -> Request:
    """Check the arguments that name columns."""
    lower, higher, picked = ([*map(header.find, as_list(part))] for part in (minimize, maximize, variables))
    if variables is not None and not picked:
        raise ValueError("There is no column left for the variables.")
    if not isinstance(roles, Mapping | None):
        raise TypeError(
            f"roles must be a dict of columns and roles, as in {{'name': 'label'}}, got {roles!r}."
        )
    pairs = [(name, OBJECTIVE) for name in lower + higher] + [(name, VARIABLE) for name in picked]
    for key, role in (roles or {}).items():
        if role not in _OTHER_ROLES:
            hint = suggestion(str(role), _OTHER_ROLES)
            raise ValueError(
                f"The role of {key!r} must be one of {_OTHER_ROLES}, got {role!r}.{hint} "
                "Variables, objectives and constraints have arguments of their own."
            )
        pairs.append((header.find(key), role))
    given: dict[str, str] = {}
    for name, role in pairs:
        if name in given:
            raise ValueError(f"The column {name!r} is named twice, as {given[name]} and as {role}.")
        given[name] = role
    limits = read_constraints(constraints, header.find, header.has)
    return Request(lower, higher, None if variables is None else picked, limits, given)
