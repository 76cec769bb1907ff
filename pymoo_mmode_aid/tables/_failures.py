"""The signs by which a design is known to have failed: a status, a flag or a sentinel."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from ._columns import holds_numbers, is_empty
from ._conventions import (
    BOOKKEEPING,
    FAILURE_WORD,
    FLAGS,
    INFEASIBLE_WORD,
    STATUS_NAME,
    SUCCESS_WORD,
    matches,
)

_ANSWERS = {"yes": 1.0, "y": 1.0, "true": 1.0, "no": 0.0, "n": 0.0, "false": 0.0}
_MIN_OTHERS = 3  # fewer do not show what a usual value is
_FAR = 10  # times the largest usual value
_TYPICAL = re.compile(r"-1|(-|9)99+(\.9+)?")
_ROUND = re.compile(r"0|99|-1000+|1000000+|.*e\+.*")  # the last are 1e15 and more


def answers(values: np.ndarray) -> np.ndarray | None:
    """Return a column of yes and no as 1 and 0, with NaN where it is empty. Return None for any other."""
    if holds_numbers(values) or values.dtype == bool:
        numbers = values.astype(float)
        return numbers if np.isin(numbers[~np.isnan(numbers)], (0, 1)).all() else None
    known = [np.nan if value is None else _ANSWERS.get(str(value).casefold()) for value in values]
    return None if None in known else np.array(known)


def flag(name: str) -> tuple[str, bool] | None:
    """Return the role of a column of yes and no that has this name, and the answer of a good design."""
    return next((meaning for pattern, meaning in FLAGS.items() if matches(pattern, name)), None)


def status_of(name: str, values: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Return masks of the failed and the infeasible rows, if the column says how evaluations ended."""
    nothing = np.zeros(len(values), dtype=bool)
    role, good = flag(name) or (None, None)
    if role == BOOKKEEPING:
        is_code = holds_numbers(values) and name.casefold().endswith("code")
        said = values.astype(float) if is_code else answers(values)
        return None if said is None else (((said != 0) != good) & ~np.isnan(said), nothing)
    if values.dtype != object:
        return None
    texts = [value if isinstance(value, str) else "" for value in values]
    words = set(texts) - {""}
    has_name = matches(STATUS_NAME, name)
    if not has_name and not all(
        matches(f"{SUCCESS_WORD}|{FAILURE_WORD}|{INFEASIBLE_WORD}", w) for w in words
    ):
        return None
    good_words, *bad_words = (
        {word for word in words if matches(pattern, word.removeprefix("TrialState."))}
        for pattern in (SUCCESS_WORD, FAILURE_WORD, INFEASIBLE_WORD)
    )
    if not (good_words or any(bad_words)) if has_name else not (good_words and any(bad_words)):
        return None
    failed, infeasible = (np.array([text in bad for text in texts], dtype=bool) for bad in bad_words)
    return failed, infeasible


def sentinels(F: np.ndarray, signs: np.ndarray, others: Iterable[np.ndarray]) -> Iterator[tuple[float, bool]]:
    """Yield each value that may stand for a failure in all of a row's objectives `F`, and whether it does.

    Such a value is one like -1 or 9999 that does not fit those of the other rows. Any of the `others`
    columns that holds it in just the same rows counts as a result too.
    """
    is_level = np.all(np.equal(F, F[:, :1]), axis=1)
    values = [v for v in np.unique(F[is_level, 0]).tolist() if _is(_TYPICAL, v) or _is(_ROUND, v)]
    usual = np.isfinite(F).all(axis=1) & ~(is_level & np.isin(F[:, 0], [v for v in values if v]))
    others = list(others)
    for value in values:
        marked = is_level & (F[:, 0] == value)
        rows = usual & ~marked
        alike = [v for v in others if value and (v[marked] == value).all() and (v[rows] != value).all()]
        if rows.sum() >= _MIN_OTHERS:
            results = np.column_stack([F, *alike])[rows]
            verdict = _judge(value, marked.sum() > 1, results, signs)
            if verdict is not None:
                yield value, verdict


def _is(pattern: re.Pattern[str], value: float) -> bool:
    return pattern.fullmatch(f"{value + 0.0:.15g}") is not None


def _judge(value: float, repeats: bool, results: np.ndarray, signs: np.ndarray) -> bool | None:
    """Return True for a sentinel, False if it may be one, and None if it is in line with the `results`."""
    low, high = np.nanmin(results, axis=0, initial=np.inf), np.nanmax(results, axis=0, initial=-np.inf)
    several, has_fractions = results.shape[1] > 1, bool((results % 1 > 0).any())
    if value == 0:
        if not (repeats and several and (low > 0).all()):
            return None
        # Doing nothing may cost and yield nothing, and errors may dwindle to nothing.
        return has_fractions and bool((signs > 0).all() and (_FAR * low > np.median(results, axis=0)).all())
    if abs(value) > 1 and (abs(value) >= _FAR * np.maximum(-low, high)).any():
        return True
    if not _is(_TYPICAL, value):
        return None
    if (low >= 0).any() if value == -1 else ((value < low) | (value > high)).any():
        return several or (repeats and has_fractions and value < 0)
    if several and repeats and has_fractions and (results != value).all():
        return not ((low > value) & (high <= 0)).all()  # perfect scores, negated, are -1 too
    return None


def fails_with(values: np.ndarray, F: np.ndarray, lost: np.ndarray) -> bool:
    """Whether a column is empty, or holds the sentinel, in the `lost` rows and in no complete one."""
    blank = is_empty(values)
    marked = lost & (values == F[:, 0]) & (F[:, 0] != 0) if holds_numbers(values) else np.zeros_like(lost)
    complete = np.isfinite(F).all(axis=1) & ~lost
    elsewhere = blank[complete].any() or (marked.any() and np.isin(values[complete], values[marked]).any())
    return bool((blank | marked)[lost].all() and not elsewhere)
