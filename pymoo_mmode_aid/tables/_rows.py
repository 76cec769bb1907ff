"""The rows that are no designs: units, remarks and totals."""

from collections.abc import Iterator, Sequence

import numpy as np

from ._columns import Column
from ._conventions import SUMMARY_WORD, matches

_MIN_TERMS = 5  # fewer can add up by chance


def non_designs(columns: Sequence[Column], objectives: Sequence[Column]) -> Iterator[tuple[np.ndarray, str]]:
    """Yield the rows of units, remarks and totals, with the reason."""
    has_number = np.any([column.numbers.is_number for column in columns], axis=0)
    rows, wordy = np.flatnonzero(has_number), np.flatnonzero(~has_number)
    if not len(rows):
        return
    for column in columns if len(wordy) else ():  # a failed design may hold nothing but options
        options = set(column.words(rows).values())
        wordy = wordy[np.array([cell not in options for cell in column.cells(wordy)], dtype=bool)]
    if len(wordy):
        yield wordy, "there is no number"
    n = len(rows)
    while n > 2 and (
        _is_labelled_as_summary(columns, rows[:n]) or all(_ends_in_sum(c, rows[:n]) for c in objectives)
    ):
        n -= 1
    if n < len(rows):
        yield rows[n:], "it sums up the other rows"


def _is_labelled_as_summary(columns: Sequence[Column], rows: np.ndarray) -> bool:
    """A label that other rows have too is a variable's value."""
    return any(
        matches(SUMMARY_WORD, word) and column.cells(rows).count(word) == 1
        for column in columns
        for word in column.words(rows[-1:]).values()
    )


def _ends_in_sum(column: Column, rows: np.ndarray) -> bool:
    for values in column.numbers.values.values():
        terms, last = np.nan_to_num(values[rows[:-1]]), values[rows[-1]]
        with np.errstate(over="ignore", invalid="ignore"):
            n_terms = np.count_nonzero(
                np.abs(terms) > 1e-6 * abs(last)
            )  # a penalty that comes twice is no sum
            if n_terms >= _MIN_TERMS and last != 0 and np.isclose(last, terms.sum(), 1e-6, 0):
                return True
    return False
