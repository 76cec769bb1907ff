"""Which role each column has, where the user has not said: by the tool's convention, or by general rules."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from . import _conventions as words
from ._columns import MIN_NAMES, holds_numbers, is_empty, n_different
from ._conventions import BOOKKEEPING, CONSTRAINT, LABEL, OUTPUT, VARIABLE, Convention, matches
from ._failures import answers, fails_with, flag, status_of
from ._names import short_names

MAX_OPTIONS = 200  # each option of a choice takes a coordinate of its own
_NEARLY_ALL = 0.8
_UNIT_FACTORS = [1, 100, 0.01, 1e3, 1e-3, 1e6, 1e-6, 1e9, 1e-9]
_MIN_ROWS_FOR_A_COPY = 4
_DATE = re.compile(r"(\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4})([ T]\d.*)?")

Columns = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Choice:
    """A column's role, and the reason if a general rule gave it."""

    role: str
    reason: str = ""


@dataclass(frozen=True)
class Facts:
    """What the roles are chosen by.

    Attributes
    ----------
    columns : dict
        All columns, in the table's order.
    given : dict
        The roles that are set, objectives included.
    lost : ndarray of bool
        The rows whose objectives are all empty or a sentinel.
    exact : bool
        Whether a problem says what the variables are, so that nothing is guessed from their values.
    """

    columns: Columns
    given: Mapping[str, str]
    objectives: Sequence[str]
    lost: np.ndarray
    convention: Convention
    exact: bool


def choose_roles(facts: Facts) -> dict[str, Choice]:
    """Return the role of each column that has none yet."""
    names, convention = list(facts.columns), facts.convention
    users = set(convention.free(names))
    fixed, plain = {}, {}
    for name, values in facts.columns.items():
        if name in facts.given:
            continue
        role = None if name in users else convention.role(name)
        if is_empty(values).all():
            fixed[name] = Choice(BOOKKEEPING, "is empty")
        elif choice := Choice(role) if role else _verdict(name, values):
            fixed[name] = choice
        elif choice := _no_design(name, values, name == names[0], facts.exact):
            plain[name] = choice
    rest = [name for name in names if name not in {**facts.given, **fixed, **plain}]
    is_open = VARIABLE not in facts.given.values()
    marked = [name for name, choice in fixed.items() if choice.role == VARIABLE]
    results = {} if facts.exact or marked else _results(facts, rest, users)
    if marked:  # the tool marks its variables, so other columns are none
        results = {name: Choice(_aside(facts.columns[name])) for name in rest}
    elif is_open and len(results) == len(rest):
        # Then doubtful results, or else the rows' names or numbers, are all that tells the designs apart.
        rest = rest or [name for name in plain if n_different(facts.columns[name]) > 1]
        plain, results = {name: choice for name, choice in plain.items() if name not in rest}, {}
    chosen = dict.fromkeys(rest, Choice(VARIABLE)) | fixed | plain | results
    for name, choice in chosen.items():
        if choice.role == VARIABLE and not is_open:
            chosen[name] = Choice(_aside(facts.columns[name]))
    return {name: chosen[name] for name in names if name in chosen}


def doubtful(facts: Facts, variables: Sequence[str]) -> list[str]:
    """Return the variables that may be results, to judge by where they stand."""
    names, convention = list(facts.columns), facts.convention
    if facts.exact or len(variables) < 2 or any(convention.role(name) == VARIABLE for name in variables):
        return []
    if convention.results:
        is_known = convention.free_names or facts.lost.any() or OUTPUT in map(convention.role, names)
        found = [] if is_known else [variables[0 if convention.results == "first" else -1]]
    else:
        first = min(map(names.index, facts.objectives))
        found = [name for name in variables if names.index(variables[0]) < first < names.index(name)]
    return [name for name in found if facts.columns[name].dtype.kind == "f"]


def _aside(values: np.ndarray) -> str:
    return LABEL if values.dtype == object else OUTPUT


def _verdict(name: str, values: np.ndarray) -> Choice | None:
    """Recognise the columns that say whether a design can be offered."""
    if status_of(name, values) is not None:
        return Choice(BOOKKEEPING, "says how the evaluation ended")
    is_flag = flag(name) is not None and answers(values) is not None
    if is_flag or (matches(words.VIOLATION_NAME, name) and holds_numbers(values)):
        return Choice(CONSTRAINT)
    return None


def _no_design(name: str, values: np.ndarray, is_first: bool, exact: bool) -> Choice | None:
    """Recognise labels and bookkeeping."""
    known = values[~is_empty(values)]
    n, n_distinct = len(values), n_different(values)
    if n_distinct == 1 < len(known) == n and not exact:
        return Choice(BOOKKEEPING, "is the same in every row")
    if matches(words.BOOKKEEPING_NAME, name):
        return Choice(BOOKKEEPING)
    if values.dtype == object:
        if all(_DATE.fullmatch(str(value)) for value in known):
            return Choice(BOOKKEEPING, "holds dates")
        if matches(words.REMARK_NAME, name) or (n_distinct == len(known) < n / 2):
            return Choice(LABEL, "holds remarks")
        enough = 2 if matches(words.LABEL_NAME, name) else MIN_NAMES
        if n_distinct > MAX_OPTIONS or n_distinct >= max(enough, _NEARLY_ALL * len(known)):
            return Choice(LABEL, "names the rows")
    elif holds_numbers(values) and n > 2 and (known % 1 == 0).all():
        steps = np.diff(known.astype(float))
        counts = values.dtype.kind != "f" and values[0] in (0, 1) and (steps == 1).all() and not exact
        is_named = matches(words.COUNTER_NAME, name) and n_distinct == len(known)
        if is_named or (counts and (is_first or n >= MIN_NAMES)):
            return Choice(BOOKKEEPING, "numbers the rows")
        if matches(words.STAGE_NAME, name) and (steps >= 0).all():
            return Choice(BOOKKEEPING, "counts the steps of a search")
    return None


def _results(facts: Facts, rest: list[str], users: set[str]) -> dict[str, Choice]:
    """Return the columns among `rest` that are results of the design, rather than a part of it."""
    columns = facts.columns
    found = {name: Choice(_aside(columns[name])) for name in _on_the_side_of_results(facts, rest)}
    numeric = [name for name in rest if holds_numbers(columns[name])]
    F = np.column_stack([columns[name] for name in facts.objectives]).astype(float)
    # A row in which nothing was entered shows nothing.
    failing = [name for name in numeric if fails_with(columns[name], F, facts.lost)]
    entered = [~is_empty(columns[name]) for name in numeric if name not in failing]
    n_lost = (facts.lost & np.any(entered, axis=0)).sum()
    grid = _grid({name: columns[name] for name in rest if name not in found})
    for name in numeric:
        if name in found or name in users:
            continue
        if _is_named_as_result(name, facts.objectives):
            found[name] = Choice(OUTPUT)
        elif source := next((o for o in facts.objectives if _is_copy(name, o, columns, ~facts.lost)), None):
            found[name] = Choice(OUTPUT, f"a copy of {source}")
        elif name in failing and n_lost >= (1 if facts.convention.results else 2):
            found[name] = Choice(OUTPUT, "fails when the objectives do")
        elif grid and n_different(columns[name]) > max(grid.values()):
            found[name] = Choice(OUTPUT, "follows from the grid of the variables")
    return found


def _on_the_side_of_results(facts: Facts, rest: list[str]) -> list[str]:
    convention, names = facts.convention, list(facts.columns)
    if not convention.results:
        return []
    order = names if convention.results == "last" else names[::-1]
    marked = convention.default_objectives(names) or [n for n in names if convention.role(n) == OUTPUT]
    beyond = order[min(map(order.index, marked or facts.objectives)) :]
    return [name for name in rest if name in beyond]


def _is_named_as_result(name: str, objectives: Sequence[str]) -> bool:
    own, *others = (
        m and m[1].casefold() for m in (matches(words.NUMBERED_RESULT, n) for n in (name, *objectives))
    )
    return bool(matches(words.RESULT_NAME, name) or (own and own in others))


def _is_copy(name: str, objective: str, columns: Columns, rows: np.ndarray) -> bool:
    """Whether a column is an objective again: in another sign or unit, or under a like name in any scale.

    Proportion alone shows nothing, for a plate's mass is proportional to its thickness.
    """
    a, b = (columns[key][rows].astype(float) for key in (name, objective))
    a, b = a[~np.isnan(b)], b[~np.isnan(b)]
    if len(np.unique(b)) < _MIN_ROWS_FOR_A_COPY or np.isnan(a).any():
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        if any(np.allclose(a, sign * factor * b, 1e-5, 0) for factor in _UNIT_FACTORS for sign in (1, -1)):
            return True
    if not _are_named_alike(name, objective):
        return False
    # Rounding makes ties in either column, so both orders within ties are tried.
    is_monotonic = any((np.diff(sign * a[np.lexsort([sign * a, b])]) >= 0).all() for sign in (1, -1))
    return is_monotonic and len(np.unique(a)) >= _NEARLY_ALL * min(len(np.unique(b)), MIN_NAMES)


def _are_named_alike(name: str, objective: str) -> bool:
    """Whether a name holds the objective's, as log_mass does mass_kg. A number alone sets them apart."""
    own, theirs = (
        {word for word in re.findall(r"[^\W\d_]+", min(short_names(text), key=len)) if len(word) > 2}
        for text in (name, objective)
    )
    return set() < theirs <= own and re.sub(r"\d", "", name) != re.sub(r"\d", "", objective)


def _grid(columns: Columns) -> dict[str, int]:
    """Return the columns of a sweep with their numbers of levels, if it has each combination exactly once.

    They leave no freedom to any other column.
    """
    n = len(next(iter(columns.values()), ()))
    levels = {name: n_different(values) for name, values in columns.items() if not is_empty(values).any()}
    grid: dict[str, int] = {}
    cell = np.zeros(n, dtype=int)
    for name in sorted(levels, key=lambda name: (levels[name], name)):
        size = math.prod(grid.values()) * levels[name]
        if 1 < levels[name] < n and size <= n:
            values = columns[name]
            level = np.unique(values.astype(str) if values.dtype == object else values, return_inverse=True)[
                1
            ]
            finer = cell * levels[name] + level
            if (np.bincount(finer, minlength=size) * size == n).all():
                grid[name], cell = levels[name], finer
    return grid if n >= MIN_NAMES and math.prod(grid.values()) == n else {}
