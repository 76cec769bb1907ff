"""The problems against their definitions, written out again for one point at a time."""

import copy
import math
import pickle
from math import cos, exp, pi, sin, sqrt

import moocore
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems.multi.omnitest import OmniTest
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from pymoo_mmode_aid import problems
from pymoo_mmode_aid.problems import HYL1, MapProblem, MPolygon, get_problem, list_problems

NAMES = list_problems()
WITH_LOCAL_SET = ["MMF10", "MMF11", "MMF12", "MMF13", "MMF15", "MMF15_a"]


def mirrored(name, x1, x2):
    a = abs(x1 - 2)
    w = sin(6 * pi * a + pi)
    if name == "MMF1_z" and x1 >= 2:
        w = sin(2 * pi * a + pi)
    elif name == "MMF1_e" and x1 >= 2:
        w *= exp(x1)
    elif name == "MMF7":
        w *= 0.3 * a * a * cos(24 * pi * a + 4 * pi) + 0.6 * a
    elif name == "MMF5" and x2 > 1:
        x2 -= 2
    elif name == "MMF6" and (x2 > 1 if w > 0 else 0 < x2 <= 1):
        x2 -= 1
    return a, 1 - sqrt(a) + (1 if name == "MMF7" else 2) * (x2 - w) ** 2


def rugged(x1, x2):
    y = x2 - sqrt(x1)
    return x1, 1 - sqrt(x1) + 8 * y * y - 4 * cos(10 * sqrt(2) * pi * y) + 4


def valley(t, power, fading=True):
    height = 2 ** (-2 / math.log(10) * ((t - 0.1) / 0.8) ** 2) if fading else 1
    return 2 - height * sin(2 * pi * t) ** power


def sphere(x1, x2, t, fading):
    r, a, b = 1 + valley(t, 2, fading), pi * x1 / 2, pi * x2 / 2
    return r * cos(a) * cos(b), r * cos(a) * sin(b), r * sin(a)


def tiled(u):
    p = complex(*(v - math.copysign(10, v) if abs(v) > 5 else v for v in (u.real, u.imag)))
    return abs(p + 1) ** 2, abs(p - 1) ** 2


def polygons(x, centres, offsets):
    return [min(math.dist(x, [cx + ox, cy + oy] * (len(x) // 2)) for cx, cy in centres) for ox, oy in offsets]


def multi_polygon(n_obj, *x):
    offsets = [(sin(2 * pi * m / n_obj), cos(2 * pi * m / n_obj)) for m in range(1, n_obj + 1)]
    return polygons(x, [(0, 0), (5, 0), (0, 5), (5, 5)], offsets)


R2, R3 = sqrt(2), sqrt(3)
BY_HAND = {
    **{n: lambda a, b, n=n: mirrored(n, a, b) for n in ("MMF1", "MMF1_z", "MMF1_e", "MMF5", "MMF6", "MMF7")},
    "MMF2": lambda a, b: rugged(a, b - 1 if b > 1 else b),
    "MMF3": lambda a, b: rugged(a, b - 0.5 if b >= 1 or (b > 0.5 and a <= 0.25) else b),
    "MMF4": lambda a, b: (abs(a), 1 - a * a + 2 * (b % 1 - sin(pi * abs(a))) ** 2),
    "MMF8": lambda a, b: (
        sin(abs(a)),
        abs(cos(a)) + 2 * ((b - 4 if b > 4 else b) - sin(abs(a)) - abs(a)) ** 2,
    ),
    "MMF9": lambda a, b: (a, valley(b, 6, fading=False) / a),
    "MMF10": lambda a, b: (a, (2 - exp(-((250 * b - 50) ** 2)) - 0.8 * exp(-((2.5 * b - 1.5) ** 2))) / a),
    "MMF11": lambda a, b: (a, valley(b, 6) / a),
    "MMF12": lambda a, b: (a, valley(b, 6) - a * a / valley(b, 6) - a * sin(8 * pi * a)),
    "MMF13": lambda a, b, c: (a, valley(b + sqrt(c), 6) / a),
    "MMF14": lambda a, b, c: sphere(a, b, c, fading=False),
    "MMF15": lambda a, b, c: sphere(a, b, c, fading=True),
    "MMF14_a": lambda a, b, c: sphere(a, b, c - sin(pi * b) / 2 + 0.25, fading=False),
    "MMF15_a": lambda a, b, c: sphere(a, b, c - sin(pi * b) / 2 + 0.25, fading=True),
    "SYM_PART_simple": lambda a, b: tiled(complex(a, b)),
    "SYM_PART_rotated": lambda a, b: tiled(complex(a, b) * 1j**0.5),
    "Omni_test": lambda *x: OmniTest(3).evaluate(np.array(x)),
    "HYL1": lambda a, b: ((a + b) ** 2, (a + b - 2) ** 2),
    "HYL2": lambda a, b: (min(abs(a + 8), abs(a - 4)), min(abs(a + 4), abs(a - 8))),
    "HYL3": lambda *x: polygons(x[:2], [(-6, 6), (6, -6)], [(0, 2), (R3, -1), (-R3, -1)]),
    "HYL4": lambda *x: polygons(
        x[:2], [(-7, 7), (7, 7), (7, -7), (-7, -7)], [(-R2, R2), (R2, R2), (R2, -R2), (-R2, -R2)]
    ),
    "HYL5": lambda a, b: (
        min(abs(a + 6) + abs(b + 2), abs(a - 2) + abs(b - 6)),
        min(abs(a + 2) + abs(b + 6), abs(a - 6) + abs(b - 2)),
    ),
    "MAP": lambda *x: [min(math.dist(x, site) for site in kind) for kind in MapProblem().sites.values()],
    **{f"MPolygon{k}": lambda *x, k=k: multi_polygon((k + 5) // 2, *x) for k in range(1, 13)},
}

# Functions of the objectives that are zero on the front.
FRONTS = {
    **dict.fromkeys(
        ["MMF1", "MMF1_z", "MMF1_e", "MMF2", "MMF3", "MMF5", "MMF6", "MMF7"], lambda a, b: a**0.5 + b - 1
    ),
    "MMF4": lambda a, b: a**2 + b - 1,
    "MMF8": lambda a, b: a**2 + b**2 - 1,
    "MMF9": lambda a, b: a * b - 1,
    "MMF10": lambda a, b: a * b - 0.7056964,
    "MMF11": lambda a, b: a * b - 1.0209437,
    "MMF12": lambda a, b: b + a * a / 1.0209437 + a * np.sin(8 * pi * a) - 1.0209437,
    "MMF13": lambda a, b: a * b - 1.3279709,
    **dict.fromkeys(["MMF14", "MMF14_a"], lambda *f: np.linalg.norm(f, axis=0) - 2),
    **dict.fromkeys(["MMF15", "MMF15_a"], lambda *f: np.linalg.norm(f, axis=0) - 2.0209437),
    **dict.fromkeys(["SYM_PART_simple", "SYM_PART_rotated", "HYL1"], lambda a, b: a**0.5 + b**0.5 - 2),
    "Omni_test": lambda a, b: a**2 + b**2 - 9,
    "HYL2": lambda a, b: a + b - 4,
    "HYL5": lambda a, b: a + b - 8,
}
# Official reference points that fall on the wrong side of a branch.
NOT_OPTIMAL = {"MMF2": [(0, 1)], "MMF3": [(1, 1), (0, 0.5)], "MMF6": [(1, 1)]}


def random_points(problem, n):
    return np.random.default_rng(1).uniform(problem.xl, problem.xu, (n, problem.n_var))


def count_groups(points, gap):
    tree = KDTree(points)
    return connected_components(tree.sparse_distance_matrix(tree, gap), directed=False)[0]


@pytest.mark.parametrize("name", NAMES)
def test_objectives_equal_the_scalar_formulas(name):
    problem = get_problem(name)
    X = random_points(problem, 100)
    if problem.suite == "mpolygon":
        X /= 15  # among the polygons, where the nearest one changes
    before = X.copy()
    assert_allclose(problem.evaluate(X), [BY_HAND[name](*x) for x in X], rtol=1e-10, atol=1e-10)
    assert_array_equal(X, before)


@pytest.mark.parametrize(
    ("name", "x", "f2"),
    [
        ("MMF4", (0, 1), 3),
        ("MMF5", (2, 1), 3),
        ("MMF6", (1, 1), 2),
        ("MMF6", (2, 1), 1),
        ("MMF8", (0, 4), 33),
        ("SYM_PART_simple", (5, 5), 41),
        ("SYM_PART_simple", (5.5, 0), 30.25),
    ],
)
def test_points_on_a_branch_fall_on_the_official_side(name, x, f2):
    assert get_problem(name).evaluate(np.array(x))[1] == pytest.approx(f2)


@pytest.mark.parametrize("name", FRONTS)
def test_reference_sets_lie_on_the_stated_front(name):
    problem = get_problem(name)
    assert_allclose(FRONTS[name](*problem.pareto_front().T), 0, atol=1e-6)
    ps = problem.pareto_set()
    off_front = np.abs(FRONTS[name](*problem.evaluate(ps).T)) > 1e-6
    assert_allclose(ps[off_front], np.reshape(NOT_OPTIMAL.get(name, []), (-1, problem.n_var)), atol=1e-12)


@pytest.mark.parametrize("name", NAMES)
def test_reference_sets_are_in_bounds_and_unbeaten(name):
    problem = get_problem(name)
    ps, pf = problem.pareto_set(), problem.pareto_front()
    assert ((ps >= problem.xl - 1e-12) & (ps <= problem.xu + 1e-12)).all()
    rng = np.random.default_rng(2)
    near = rng.choice(ps, 300) + rng.normal(0, 0.1, (300, problem.n_var))
    rivals = problem.evaluate(np.vstack([near.clip(problem.xl, problem.xu), random_points(problem, 300)]))
    pf = rng.choice(pf, 300)
    # The nominal optima of some problems are a little off, and the map's set is only as fine as its grid.
    margin = 0.5 if name == "MAP" else 2e-3 if name in WITH_LOCAL_SET else 1e-9
    assert not (np.vstack([rivals, pf])[:, None] < pf - margin).all(axis=2).any()


@pytest.mark.parametrize(
    ("name", "gap"),
    {
        "MMF9": 0.1, "MMF13": 0.1, "MMF14": 0.1, "MMF14_a": 0.1, "MMF15": 0.1, "SYM_PART_rotated": 1,
        "Omni_test": 0.1, "HYL1": 0.1, "HYL2": 0.25, "HYL5": 0.1, "MAP": 1.5, "MPolygon1": 0.5,
        "MPolygon12": 0.5,
    }.items(),
)  # fmt: skip
def test_n_subsets_counts_the_separate_groups(name, gap):
    problem = get_problem(name)
    assert count_groups(problem.pareto_set(), gap) == problem.n_subsets


@pytest.mark.parametrize("name", NAMES)
def test_local_sets_follow_the_global_ones(name):
    problem = get_problem(name)
    for reference in (problem.pareto_set, problem.pareto_front):
        best, full = reference(), reference(include_local=True)
        assert_array_equal(full[: len(best)], best)
        assert (len(full) > len(best)) == (name in WITH_LOCAL_SET)
        assert len(reference()) == len(best)


@pytest.mark.parametrize("name", WITH_LOCAL_SET)
def test_local_fronts_are_non_dominated_but_behind_the_global_one(name):
    problem = get_problem(name)
    best = problem.pareto_front()
    local = problem.pareto_front(include_local=True)[len(best) :]
    assert not (local[:, None] < local - 1e-9).all(axis=2).any()
    assert (best[:, None] <= local + 1e-9).all(axis=2).any(axis=0).all()


@pytest.mark.parametrize("name", ["MMF11", "MAP", "HYL4", "MPolygon3"])
def test_editing_a_reference_set_changes_no_later_one(name):
    problem = get_problem(name)
    for method in ("pareto_set", "pareto_front", "ideal_point", "nadir_point"):
        first = getattr(problem, method)()
        expected = first.copy()
        first[:] = -1
        assert_array_equal(getattr(problem, method)(), expected)
        assert_array_equal(getattr(get_problem(name), method)(use_cache=False, set_cache=False), expected)


def test_nadir_point_follows_its_arguments():
    problem = get_problem("MMF11")
    assert problem.nadir_point() == pytest.approx([1.1, 10.209437])
    assert problem.nadir_point(include_local=True) == pytest.approx([1.1, 13.279709])
    assert problem.ideal_point() == pytest.approx([0.1, 1.0209437 / 1.1])


def test_two_objective_fronts_are_sorted_as_in_pymoo():
    assert (np.diff(get_problem("SYM_PART_simple").pareto_front()[:, 0]) >= 0).all()


@pytest.mark.parametrize("name", NAMES)
def test_copies_are_small_and_behave_alike(name):
    problem = get_problem(name)
    problem.pareto_set(), problem.pareto_front(), problem.ideal_point()
    pickled = pickle.dumps(problem)
    assert len(pickled) < 3000
    X = random_points(problem, 5)
    for twin in (pickle.loads(pickled), copy.deepcopy(problem)):
        assert twin.name() == name
        assert_array_equal(twin.evaluate(X), problem.evaluate(X))


@pytest.mark.parametrize("name", NAMES)
def test_single_points_lists_and_empty_batches_evaluate(name):
    problem = get_problem(name)
    X = np.array([problem.xl, problem.xu])
    F = problem.evaluate(X)
    assert np.isfinite(F).all()
    assert_allclose(problem.evaluate(X[1]), F[1], atol=1e-12)
    assert_array_equal(problem.evaluate(X.tolist()), F)
    assert problem.evaluate(X[:0]).shape == (0, problem.n_obj)


def test_a_list_of_the_wrong_width_is_refused():
    with pytest.raises(ValueError, match=r"shape \(n_points, 2\)"):
        get_problem("HYL1").evaluate([[1, 2, 3]])


def test_pymoo_can_solve_and_display_a_problem(capsys):
    res = minimize(get_problem("MMF4"), NSGA2(pop_size=20), ("n_gen", 10), seed=1, verbose=True)
    assert "igd" in capsys.readouterr().out
    assert np.median(FRONTS["MMF4"](*res.F.T)) < 0.05


def test_suites_partition_the_problems():
    sizes = {"cec2019": 22, "mpolygon": 12, "hyl": 5, "map": 1}
    for suite, size in sizes.items():
        assert [get_problem(name).suite for name in list_problems(suite.upper())] == [suite] * size
    assert len(set(NAMES)) == 40
    assert all(type(get_problem(name)).__name__ in problems.__all__ for name in NAMES)


def test_names_ignore_case_and_hyphens():
    assert [get_problem(name.swapcase().replace("_", "-")).name() for name in NAMES] == NAMES
    assert [get_problem(name.replace("_", "")).name() for name in NAMES] == NAMES


def test_other_names_reach_pymoo_with_their_arguments():
    assert get_problem("ZDT1", n_var=7).n_var == 7
    with pytest.raises(TypeError, match="n_var"):
        get_problem("bnh", n_var=7)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: get_problem("omni-tests"), ValueError, "Did you mean 'Omni_test'"),
        (lambda: get_problem("???"), ValueError, "list_problems"),
        (lambda: get_problem(1), TypeError, "must be a string"),
        (lambda: get_problem("MMF1", n_var=3), TypeError, "MMF1.*n_var"),
        (lambda: get_problem("MPolygon1", n_obj=4), TypeError, "MPolygon1.*n_obj"),
        (lambda: get_problem("MMF11").pareto_set(100), TypeError, "include_local"),
        (lambda: list_problems("cec"), ValueError, "cec2019"),
        (lambda: list_problems(2019), TypeError, "must be a string"),
        (lambda: MPolygon(2, 2), ValueError, "n_obj must be at least 3"),
        (lambda: MPolygon(3, 3), ValueError, "even"),
        (lambda: MPolygon(3.5, 2), ValueError, "whole number"),
        (lambda: MPolygon(bound=5), ValueError, "at least 6"),
        (lambda: HYL1(width=1), ValueError, "at least 2"),
        (lambda: MapProblem("town"), TypeError, "mapping"),
        (lambda: MapProblem({"a": [(0, 0)]}), ValueError, "two kinds"),
        (lambda: MapProblem({"a": [(0, 0)], "b": []}), ValueError, "'b'.*empty"),
        (lambda: MapProblem({"a": [(0, 0)], "b": [(1, 2, 3)]}), ValueError, "'b'.*shape"),
        (lambda: MapProblem([[(0, 0)], [(1, np.nan)]]), ValueError, "'kind 2'.*finite"),
        (lambda: MapProblem(xl=100), ValueError, "below xu"),
        (lambda: MapProblem(xu=np.inf), ValueError, "xu must be a finite"),
        (lambda: MapProblem(xl=(0, 0, 0)), ValueError, "xl must be a finite"),
    ],
)
def test_mistakes_are_explained(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_general_mpolygon():
    problem = get_problem("mpolygon", n_obj=9, n_var=6, bound=50)
    assert problem.name() == "MPolygon_m9_d6_b50"
    assert_array_equal(problem.bounds(), [[-50] * 6, [50] * 6])
    X = random_points(problem, 20)
    assert_allclose(problem.evaluate(X), [multi_polygon(9, *x) for x in X])
    assert_allclose(problem.pareto_front(), sqrt(3) * MPolygon(9, 2).pareto_front())


def test_mpolygon_keeps_grid_points_on_an_edge():
    # The grid has steps of 4/33, so in units of 1/33 the test for the squares needs integers only.
    axis = 4 * np.arange(100) - 66
    to_centre = np.minimum(np.abs(axis), np.abs(axis - 165))
    assert len(MPolygon(4, 2).pareto_set()) == (to_centre[:, None] + to_centre <= 33).sum()


@pytest.mark.parametrize("width", [2, 3.3, 40])
def test_hyl1_of_another_width(width):
    problem = HYL1(width=width)
    ps = problem.pareto_set()
    assert problem.name() == f"HYL1_w{width}"
    assert np.abs(ps).max() == problem.xu[0] == width / 2
    assert_allclose(np.unique(ps.sum(axis=1).round(9)), np.linspace(0, 2, 20), atol=1e-9)


def test_own_map_between_two_sites():
    problem = MapProblem({"home": [(1, 2)], "work": (7, 2)}, xl=0, xu=(10, 4))
    assert (problem.name(), problem.n_obj, problem.n_subsets) == ("MAP_custom", 2, None)
    assert list(problem.sites) == ["home", "work"]
    assert_allclose(problem.pareto_set(), np.column_stack([np.linspace(1, 7, 121), np.full(121, 2)]))
    assert_allclose(problem.pareto_front().sum(axis=1), 6)


def test_sites_off_the_grid_leave_no_false_optima():
    # The far shop is on a grid point and the near one is not, yet the near one is better in every way.
    near, far, school = (2.013, 2.017), (9, 9), (3.011, 2.017)
    problem = MapProblem([[near, far], [school]], xl=0, xu=10)
    ps = problem.pareto_set()
    assert ps.max() < 3.1
    assert {near, school} <= set(map(tuple, ps))
    assert moocore.is_nondominated(problem.evaluate(ps), keep_weakly=True).all()


def test_own_map_is_bounded_around_its_sites_and_keeps_a_copy():
    shops = np.array([(-30.0, 500), (10, 500)])
    problem = MapProblem([shops, [(0, 500)]])
    shops[:] = 0
    assert_allclose(problem.bounds(), [(-32, 498), (12, 502)])
    assert_array_equal(problem.sites["kind 1"], [(-30, 500), (10, 500)])
    assert_array_equal(MapProblem([[(1, 1)], [(1, 1)]]).pareto_set(), [(1, 1)])


def test_own_bounds_confine_the_reference_set():
    problem = MapProblem(xl=(0, 50), xu=(30, 100))
    ps = problem.pareto_set()
    assert problem.name() == "MAP_custom"
    assert ((ps >= (0, 50)) & (ps <= (30, 100))).all()
    assert MapProblem(xl=0, xu=100).name() == "MAP"


def test_many_sites_are_evaluated_in_blocks():
    rng = np.random.default_rng(3)
    sites, X = rng.random((2, 1500, 2)), rng.random((1500, 2))
    assert_allclose(MapProblem(sites).evaluate(X).T, [KDTree(kind).query(X)[0] for kind in sites])
