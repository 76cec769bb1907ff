"""Designs of many bits print as names, and the answers say which bits replace which."""

import itertools

import numpy as np
import pytest
from deciding_problems import Formula, known

from pymoo_mmode_aid import alternatives, find_subsets, ranges, shortlist

SLOTS = [[0, 4, 8], [1, 5], [2]]


def features(n=10):
    """Return all subsets of some features. Those in one slot are copies, and the others are useless."""

    def values(X):
        error = sum(~X[:, slot].any(axis=1) * weight for slot, weight in zip(SLOTS, (4.5, 2, 1), strict=True))
        return np.column_stack([error + 0.1, X.sum(axis=1)])

    problem = Formula(values, n_var=n, n_obj=2, xl=0, xu=1, vtype=bool)
    return known(problem, np.array(list(itertools.product([False, True], repeat=n))))


def tied(X):
    problem = Formula(lambda X: np.ones(len(X)), n_var=X.shape[1], n_obj=1, xl=0, xu=1, vtype=bool)
    return shortlist(known(problem, X), "f1", n=len(X))


def test_the_answers_name_the_bits_that_are_on_and_their_swaps():
    subsets = features()
    options = shortlist(subsets, "f1", limits={"f2": (None, 3)}, n=50)
    assert options.swaps == alternatives(subsets, {"f2": 3}).swaps == [["x1", "x5", "x9"], ["x2", "x6"]]
    assert " x3, x5, x6 " in str(options)
    assert "replace one another: x1, x5 or x9; x2 or x6." in str(options)
    assert "False" not in f"{subsets}{options}"
    assert "on=['x" in repr(options[0])
    found = ranges(subsets, "f1", limits={"f2": (None, 3)})
    assert "On in all: x3.\nOn in some: x1, x2, x5, x6 and x9.\nOn in none: x4, x7, x8 and x10." in str(found)
    assert shortlist(subsets, "f1", limits={"f2": (None, -1)}).swaps == []


@pytest.mark.parametrize("seed", range(5))
def test_swaps_against_their_definition(seed):
    options = tied(np.unique(np.random.default_rng(seed).random((9, 9)) < 0.35, axis=0))
    lists = [{f"x{i + 1}"} for i in range(9)]
    for a, b in itertools.combinations(options.X, 2):
        if a.sum() == b.sum() and (a != b).sum() == 2:
            pair = {f"x{i + 1}" for i in np.flatnonzero(a != b)}
            lists = [s for s in lists if not s & pair] + [set().union(*(s for s in lists if s & pair))]
    assert sorted(map(sorted, options.swaps)) == sorted(sorted(s) for s in lists if len(s) > 1)


def test_long_lists_give_way_to_what_is_off_or_differs():
    full = str(tied(~np.eye(100, dtype=bool)[[6, 41]]))
    assert all(text in full for text in (" off ", " x7 ", " x42 "))
    half = str(tied(np.eye(100, dtype=bool)[[6, 41]] | (np.arange(100) >= 50)))
    assert all(text in half for text in ("on, besides 50 that all have", " x7 ", " x42 "))


def test_a_whole_number_is_met_exactly_where_it_can_be():
    size = np.delete(np.arange(41), 20)
    subsets = find_subsets(np.arange(41) < size[:, None], np.column_stack([1 / (10 + size), size]))
    assert alternatives(subsets, {"f2": 6}).F[:, 1].tolist() == [6]
    assert alternatives(subsets, [1 / 17, 6]).F[:, 1].tolist() == [6]
    assert alternatives(subsets, {"f2": 20}).F[0, 1] in (19, 21)
