"""The design space: encoding, sampling and distance for every kind of variable."""

import copy
import itertools
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from pymoo.core.problem import Problem
from pymoo.core.variable import Binary, Choice, Integer, Real, Variable
from scipy.spatial.distance import pdist

from pymoo_mmode_aid.variables import DesignSpace, LogReal, Ordered, Periodic

KINDS = {
    "length": Real(bounds=(-1, 3)),
    "ribs": Integer(bounds=(2, 6)),
    "coated": Binary(),
    "metal": Choice(options=["steel", "lead", "tin"]),
    "angle": Periodic(bounds=(0, 360)),
    "rate": LogReal(bounds=(1e-3, 1e3)),
    "bolt": Ordered(options=[4, 5, 8, 20]),
}


class Material:
    def __init__(self, density):
        self.density = density


def space_of(**variables):
    return DesignSpace.of(Problem(vars=variables))


def distance(a, b):
    turn = math.radians(a["angle"] - b["angle"])
    return math.hypot(
        (a["length"] - b["length"]) / 4,
        (a["ribs"] - b["ribs"]) / 4,
        a["coated"] != b["coated"],
        a["metal"] != b["metal"],
        math.sin(turn / 2) / math.pi,
        math.log10(a["rate"] / b["rate"]) / 6,
        ([4, 5, 8, 20].index(a["bolt"]) - [4, 5, 8, 20].index(b["bolt"])) / 3,
    )


def test_codes_survive_the_round_trips():
    space = space_of(**KINDS)
    codes = space.from_unit(np.random.default_rng(1).normal(0.5, 1, (300, 7)))
    designs = space.decode(codes)
    assert ((space.xl <= codes) & (codes <= space.xu)).all()
    assert [type(value) for value in designs[0].values()] == [float, int, bool, str, float, float, int]
    assert np.array_equal(space.encode(designs), codes)
    assert np.array_equal(space.encode(pd.DataFrame(space.columns(codes)).iloc[:, ::-1]), codes)
    assert np.allclose(space.from_unit(space.to_unit(codes)), codes, rtol=1e-12)


def test_embedded_distance_is_the_distance_of_each_kind():
    space = space_of(**KINDS)
    codes = space.sample(30, np.random.default_rng(2))
    expected = [distance(a, b) for a, b in itertools.combinations(space.decode(codes), 2)]
    assert np.allclose(pdist(space.embed(codes)), expected)


def test_samples_are_even_over_levels_and_decades():
    space = space_of(**KINDS)
    values = space.columns(space.sample(6000, np.random.default_rng(3)))
    for name, n in {"ribs": 5, "coated": 2, "metal": 3, "bolt": 4}.items():
        assert np.allclose(np.unique(values[name], return_counts=True)[1], [6000 / n] * n, rtol=0.1)
    assert np.allclose(np.histogram(np.log10(values["rate"]), 6, (-3, 3))[0], 1000, rtol=0.1)


def test_an_angle_has_no_seam():
    space = space_of(a=Periodic(bounds=(0, 360)), b=Real(bounds=(0, 360)))
    assert np.allclose(space.difference(np.full((1, 2), 0.05), np.full((1, 2), 0.95)), [[0.1, -0.9]])
    assert np.allclose(space.from_unit(np.full((1, 2), -0.25)), [[270, 0]])


def test_neighbours_are_all_designs_one_move_away():
    space, rng = space_of(**KINDS), np.random.default_rng(4)
    bolts = [4, 5, 8, 20]
    for code in space.sample(30, rng):
        x = space.decode(code[None])[0]
        expected = [x | {"coated": not x["coated"]}]
        expected += [x | {"ribs": n} for n in range(2, 7) if abs(n - x["ribs"]) == 1]
        expected += [x | {"metal": m} for m in ("steel", "lead", "tin") if m != x["metal"]]
        expected += [x | {"bolt": b} for b in bolts if abs(bolts.index(b) - bolts.index(x["bolt"])) == 1]
        found = space.decode(space.neighbours(code, rng, 100)).tolist()
        assert sorted(found, key=repr) == sorted(expected, key=repr)
        assert len(np.unique(space.neighbours(code, rng, 3), axis=0)) == 3
    assert space_of(a=Real(bounds=(0, 1))).neighbours(np.zeros(1), rng, 5).shape == (0, 1)


def test_the_size_counts_designs():
    assert space_of(**KINDS).size == math.inf
    assert space_of(**{name: KINDS[name] for name in ("ribs", "coated", "metal", "bolt")}).size == 120


@pytest.mark.parametrize(
    ("vtype", "kind"),
    [(v, "i") for v in (int, "int", "i4", np.int8, np.uint16, np.integer, np.dtype(int), Integer)]
    + [(v, "b") for v in (bool, "bool", "?", np.bool_, np.dtype(bool), Binary)]
    + [(v, "f") for v in (None, float, "f8", np.float32, np.floating, object)],
)
def test_vtype_in_every_spelling(vtype, kind):
    space = DesignSpace.of(Problem(n_var=3, xl=0, xu=1, vtype=vtype))
    assert space.decode(space.sample(4, np.random.default_rng(0))).dtype.kind == kind


def test_kinds_per_column():
    vtype = [int, Periodic, Ordered(options=[0.5, 2.2]), LogReal(bounds=(1, 100))]
    space = DesignSpace.of(Problem(n_var=4, xl=0, xu=6.5, vtype=vtype))
    assert np.allclose(space.decode(space.from_unit(np.array([[1, 1.5, 1, 0.5]]))), [[6, 3.25, 2.2, 10]])
    assert space.encode([6, 1, np.float32(2.2), 7]).tolist() == [[6, 1, 1, 7]]


def test_options_can_be_any_objects_and_their_copies_are_recognised():
    options = [None, True, 1, "1", (1, 2), [3], {"a": 1}, np.arange(2), Material(1), Material(2), math.nan]
    space = space_of(part=Choice(options=options))
    codes = np.arange(len(options), dtype=float)[:, None]
    designs = space.decode(codes)
    assert all(design["part"] is option for design, option in zip(designs, options, strict=True))
    for told in (designs, copy.deepcopy(designs), pickle.loads(pickle.dumps(designs))):
        assert np.array_equal(space.encode(told), codes)


def test_a_space_from_designs_alone():
    table = pd.DataFrame({"m": ["a", "b", "a"], "n": [1, 5, 2], "x": [0.5, 1, 2], "on": [True, False, True]})
    for designs in (table, table.to_dict("records")):
        space = DesignSpace.from_designs(designs)
        assert space.kinds == ["choice", "integer", "real", "binary"]
        assert space.decode(space.encode(designs)).tolist() == table.to_dict("records")
    problem = Problem(n_var=2, xl=0, xu=np.array([9, np.inf]))
    assert DesignSpace.from_designs([[1.0, 2.0], [3.0, 4.0]], problem).xu.tolist() == [9, 4]


def test_our_kinds_keep_their_identity():
    angle = pickle.loads(pickle.dumps(KINDS["angle"]))
    assert [isinstance(angle, kind) for kind in (Periodic, Real, LogReal)] == [True, True, False]
    assert not isinstance(KINDS["length"], Periodic)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Ordered(options=[]), "no options"),
        (lambda: Ordered(options={1, 2}), "not a set"),
        (lambda: Ordered(options="abc"), "list of options"),
        (lambda: space_of(a=Choice()), "'a' has no options"),
        (lambda: LogReal(bounds=(0, 1)), "above 0"),
        (lambda: Periodic(bounds=(1, 1)), "one period"),
        (lambda: Periodic(bounds=(0, np.inf)), "finite"),
        (lambda: space_of(a=Real()), "'a' must be finite"),
        (lambda: space_of(a=Integer(bounds=(3, 1))), "'a' are reversed"),
        (lambda: space_of(a=Variable()), "'a' is of an unknown kind"),
        (lambda: DesignSpace.of(Problem(n_var=2, xl=0, xu=1, vtype="whole")), "unknown kind"),
        (lambda: DesignSpace.of(Problem(n_var=2, xl=0, xu=1, vtype=[int])), "2 entries"),
        (lambda: DesignSpace.of(Problem(n_var=1, xl=0, xu=1, vtype=LogReal)), "above 0"),
        (lambda: DesignSpace.of(Problem(n_var=1, vtype=[KINDS["metal"]])), "must be numbers"),
        (lambda: space_of(metal=KINDS["metal"]).encode({"metal": "gold"}), "no option 'gold'"),
        (lambda: space_of(metal=KINDS["metal"]).encode({"metl": "tin"}), "Did you mean 'metal'"),
        (lambda: space_of(**KINDS).encode({"metal": "tin"}), "lack the variable 'length'"),
    ],
)
def test_bad_declarations_and_designs_are_refused(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
