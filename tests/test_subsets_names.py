"""Families are named by what sets them apart."""

import numpy as np
import pandas as pd
import pytest
from pymoo.core.problem import Problem
from pymoo.core.variable import Real

from pymoo_mmode_aid import alternatives, find_subsets
from pymoo_mmode_aid.variables import Periodic

T = np.linspace(0, 1, 30)


def families(*traits, problem=None):
    """Return one family for each dict of traits. A trait is a value, or an array along the front."""
    table = pd.concat(
        [pd.DataFrame({**own, "t": T, "f1": T, "f2": 1 - T}) for own in traits], ignore_index=True
    )
    return find_subsets(table, minimize=["f1", "f2"], variables=[*traits[0], "t"], problem=problem)


@pytest.mark.parametrize(
    ("traits", "names"),
    [
        (
            [{"metal": metal, "rods": rods} for metal in ("steel", "titanium") for rods in (1, 2)],
            ["steel, 1 rod", "steel, 2 rods", "titanium, 1 rod", "titanium, 2 rods"],
        ),
        ([{"radius": 1}, {"radius": 4}], ["radius = 1", "radius = 4"]),
        ([{"hollow": True}, {"hollow": False}], ["hollow", "not hollow"]),
        ([{"grade": "A"}, {"grade": "high"}], ["grade = A", "grade = high"]),
        ([{"top": "tin", "base": "lead"}, {"top": "lead", "base": "lead"}], ["top = lead", "top = tin"]),
        ([{"x": 0.5 + T}, {"x": -0.5 - T}], ["x < 0", "x > 0"]),
        ([{"x": 1e-9 * (1.1 + T / 50)}, {"x": 1e-9 * (5 + T / 50)}], ["x near 1.1e-09", "x near 5e-09"]),
        ([{"fan": np.nan, "on": 1}, {"fan": 1.5 + T, "on": 1}], ["no fan", "with fan"]),
        ([{"x": T}], [""]),
    ],
)
def test_names(traits, names):
    subsets = families(*traits)
    assert sorted(subsets.names) == names
    assert subsets.to_dataframe()["name"].tolist() == list(subsets.names)
    for text in (str(subsets), str(alternatives(subsets, [0.5, 0.5]))):
        assert all(f"{label} ({name})" in text for label, name in enumerate(subsets.names) if name)


def test_an_angle_across_its_seam():
    problem = Problem(vars={"angle": Periodic(bounds=(0, 360)), "t": Real(bounds=(0, 1))}, n_obj=2)
    subsets = families({"angle": (350 + 20 * T) % 360}, {"angle": 170 + 20 * T}, problem=problem)
    assert sorted(subsets.names) == ["angle near 0", "angle near 180"]


@pytest.mark.parametrize("seed", range(5))
def test_ranges_in_a_name_hold_for_its_family_and_no_other(seed):
    rng = np.random.default_rng(seed)
    corners = rng.permutation(9)[:5]
    subsets = families(*({"a": 2 * (c // 3) + T + 0.1, "b": 200 * (c % 3) + 100 * T + 0.1} for c in corners))
    assert len(subsets) == 5
    table = pd.DataFrame(subsets.X, columns=subsets.variable_names)
    for subset, name in zip(subsets, subsets.names, strict=True):
        ranges = " and ".join(trait for trait in name.split(", ") if "near" not in trait) or "t >= 0"
        rows = table.query(ranges).index.tolist()
        assert rows == subset.rows.tolist() if "near" not in name else set(rows) >= set(subset.rows)
    assert len(set(subsets.names)) == 5
