"""What holds for any table: seeded random ones with ties, repeats, gaps and stepped objectives."""

import moocore
import numpy as np
import pandas as pd
import pytest

from pymoo_mmode_aid import alternatives, find_subsets
from pymoo_mmode_aid.tables import read_table

SEEDS = [*range(40), 263]  # the last has a design that is optimal in its second measurement only
TOLERANCE = 0.05  # of an objective's range: the most by which a row in a family may be beaten


def random_table(seed):
    """Return a frame, its objectives as arguments, and the objectives as a matrix to minimise."""
    rng = np.random.default_rng(seed)
    n, n_obj = int(rng.choice([1, 2, 5, 12, 40, 150])), int(rng.integers(1, 4))
    X = rng.random((n, 3))
    metal = rng.choice(np.array(["steel", "alu", None]), n)
    frame = pd.DataFrame(
        {"a": X[:, 0], "b": X[:, 1].round(1), "ribs": (4 * X[:, 2]).astype(int), "metal": metal}
    )
    frame["pitch"] = np.where(
        frame["ribs"] > rng.integers(4), rng.random(n).round(rng.integers(1, 4)), np.nan
    )
    t = np.abs(2 * X[:, 0] - 1)
    F = np.column_stack([t, 1 - t, X[:, 1]])[:, :n_obj] + rng.choice([0, 0.004, 0.5]) * rng.random((n, n_obj))
    for i in range(n_obj):
        steps = rng.choice([2, 5, 50, 10**9])
        F[:, i] = np.maximum(
            np.round(F[:, i] * steps) / steps, rng.choice([0, 0.4])
        )  # stepped, and saturated
    F = (F + rng.choice([0.5, 100], n_obj)) * 10.0 ** rng.integers(-3, 4, n_obj)
    again = rng.integers(n, size=rng.choice([0, n // 3]))
    frame = pd.concat([frame, frame.iloc[again]], ignore_index=True)
    F = np.vstack([F, F[again] * (1 + rng.choice([0, 0.003]) * rng.normal(size=(len(again), n_obj)))])
    F[1:][rng.random(F[1:].shape) < rng.choice([0, 0.1])] = np.nan
    names, n_lower = ["mass", "sag", "grip"][:n_obj], rng.integers(n_obj + 1)
    frame[names] = F * np.where(np.arange(n_obj) < n_lower, 1, -1)
    return frame, {"minimize": names[:n_lower], "maximize": names[n_lower:]}, F


@pytest.mark.parametrize("seed", SEEDS)
def test_the_front_is_offered_and_nothing_far_behind_it_is_optimal(seed):
    frame, objectives, F = random_table(seed)
    subsets = find_subsets(frame, **objectives)
    complete = np.flatnonzero(~np.isnan(F).any(axis=1))
    assert set(subsets.set_aside.get("failed", ())) == set(range(len(F))) - set(complete)
    assert subsets.to_dataframe()["size"].sum() == (subsets.labels >= 0).sum()
    assert str(subsets)
    front = complete[moocore.is_nondominated(np.column_stack([F[complete], 0 * complete]), keep_weakly=True)]
    assert not set(front) & set(subsets.set_aside.get("dominated", ()))

    # Of designs that tie exactly and are a small step apart, one stands for all.
    for row in front:
        found = alternatives(subsets, subsets.F[row].tolist())
        assert (subsets.F[row] == found.F).all(axis=1).any()
        assert row in found.rows or (F[row] == F[complete]).all(axis=1).sum() > 1
    for row in front[:5]:
        assert alternatives(subsets, int(row)).rows[0] == row
    assert str(found)

    # Where the whole front has one value, the objective's unit is the size of that value.
    spans = np.ptp(F[front], axis=0)
    unit = np.where(spans > 0, spans, np.maximum(np.abs(F[front[0]]), np.ptp(F[complete], axis=0)))
    for row in np.setdiff1d(complete, subsets.set_aside.get("dominated", ())):
        assert ((F[row] - F[front]) / unit).max(axis=1).min() <= TOLERANCE + 1e-9


@pytest.mark.parametrize("seed", SEEDS)
def test_a_file_gives_the_families_of_its_frame(seed, tmp_path):
    frame, objectives, _ = random_table(seed)
    frame.to_csv(tmp_path / "table.csv", index=False)
    answers = (
        find_subsets(frame, **objectives),
        find_subsets(read_table(tmp_path / "table.csv", **objectives)),
    )
    names, families, aside = zip(
        *(
            (
                set(subsets.variable_names),
                {tuple(subset.rows) for subset in subsets},
                {reason: rows.tolist() for reason, rows in subsets.set_aside.items()},
            )
            for subsets in answers
        ),
        strict=True,
    )
    assert (names[0], families[0], aside[0]) == (names[1], families[1], aside[1])
