"""Finding the column that the user means, and naming columns in messages."""

import difflib
import re
from collections import Counter
from collections.abc import Iterable, Sequence

from ._cells import narrow, tidy
from ._conventions import CONVENTIONS, matches

_MAX_SHOWN = 20
_MAX_NEAREST = 3
_UNIT = re.compile(r" ?(\[[^][]*\]|\([^()]*\))$")
_PREFIXED = [pattern for convention in CONVENTIONS for pattern in convention.roles if "<name>" in pattern]


def fold(name: str) -> str:
    """Return a name without letter case and extra spaces."""
    return " ".join(narrow(tidy(name)).casefold().split())


def short_names(name: str) -> set[str]:
    """Return what else a column may be called: "P2 - Mass [kg]" is P2 or mass, and "out:heat" is heat."""
    name = fold(name)
    forms = {name, name.lstrip("#%"), *name.split(" - ", 1)}
    forms |= {match["name"] for pattern in _PREFIXED if (match := matches(pattern, name)) and match["name"]}
    return (forms | {_UNIT.sub("", form) for form in forms}) - {""}


def meant(names: Sequence[str], wanted: str) -> list[int]:
    """Return the positions of the columns that fit `wanted` best."""
    exact, folded = tidy(wanted), fold(wanted)
    return (
        [i for i, name in enumerate(names) if name == exact]
        or [i for i, name in enumerate(names) if fold(name) == folded]
        or [i for i, name in enumerate(names) if folded in fold(name) and folded in short_names(name)]
    )


def find_column(names: Sequence[str], wanted: str) -> int:
    """Return the position of a column. Letter case matters only where it tells two apart."""
    found = meant(names, wanted)
    if not found:
        raise ValueError(no_column(names, wanted))
    if len({names[i] for i in found}) > 1:
        raise ValueError(f"{wanted!r} may mean {quoted(names[i] for i in found)}. Give the whole name.")
    if len(found) > 1:
        raise ValueError(f"{len(found)} columns are named {wanted!r}. Rename all but one.")
    return found[0]


def no_column(names: Sequence[str], wanted: str) -> str:
    """Return the message for a wrong name, with the nearest right ones."""
    folded = fold(wanted)

    def likeness(name: str) -> float:
        forms = short_names(name)
        ratio = max((difflib.SequenceMatcher(None, folded, form).ratio() for form in forms), default=0)
        return ratio + (len(folded) > 1 and folded in fold(name))

    nearest = [
        name for name in sorted(names, key=likeness, reverse=True)[:_MAX_NEAREST] if likeness(name) >= 0.6
    ]
    hint = f" Did you mean {' or '.join(map(repr, nearest))}?" if nearest else ""
    return f"There is no column {wanted!r}.{hint} The header has {quoted(names)}."


def quoted(names: Iterable[str]) -> str:
    """List names in quotation marks."""
    return joined([repr(name[:60]) for name in names if name])


def joined(items: Sequence[object], limit: int = _MAX_SHOWN) -> str:
    """List the first items, and count the rest."""
    more = f" and {len(items) - limit:,} more" if len(items) > limit else ""
    return ", ".join(map(str, items[:limit])) + more


def distinct(names: Sequence[str]) -> list[str]:
    """Give every column a name of its own."""
    counts = Counter(names)
    return [
        name if name and counts[name] == 1 else f"{name} (column {i})".strip()
        for i, name in enumerate(names, 1)
    ]


def natural(name: str) -> str:
    """Return a key that sorts names in any letter case, and x2 before x10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold())
