"""The indicators against brute force, worked cases and the competition's own code."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pymoo.core.indicator import Indicator
from pymoo.core.problem import Problem
from pymoo.problems.multi.omnitest import OmniTest
from shared_data import shared_file

from pymoo_mmode_aid.indicators import IGDF, IGDX, PSP, CoverRate
from pymoo_mmode_aid.problems import get_problem, list_problems

INDICATORS = [IGDX, IGDF, PSP, CoverRate]
SQUARE = [[0, 0], [0, 1], [1, 0], [1, 1]]
BAD_POINTS = [
    (None, "None"),
    ([], "empty"),
    (np.empty((0, 2)), "empty"),
    ([[0, 0], [0, np.nan]], "row 1"),
    ([[np.inf, 0]], "finite"),
    (np.zeros((2, 2, 2)), "shape"),
    ([0, 0, 0], "shape"),
    ([[0, 0], [0]], "table of numbers"),
    ("X", "table of numbers"),
]


def brute_igd(points, reference):
    return np.min([np.linalg.norm(reference - point, axis=1) for point in points], axis=0).mean()


def brute_cover_rate(points, reference):
    product = 1.0
    for ours, full in zip(points.T, reference.T, strict=True):
        if max(full) > min(full):
            overlap = min(max(ours), max(full)) - max(min(ours), min(full))
            product *= (max(overlap, 0) / (max(full) - min(full))) ** 2
    return product ** (1 / (2 * points.shape[1]))


@pytest.mark.parametrize("n_var", [1, 2, 3, 10, 40])
@pytest.mark.parametrize("seed", range(4))
def test_random_sets_score_as_by_brute_force(n_var, seed):
    rng = np.random.default_rng(seed)
    reference = rng.normal(size=(200, n_var)).round(1)
    points = rng.normal(0.5, 1, size=(rng.integers(2, 60), n_var))
    igd, cover_rate = brute_igd(points, reference), brute_cover_rate(points, reference)
    scores = [kind(reference)(points) for kind in INDICATORS]
    assert scores == pytest.approx([igd, igd, cover_rate / igd, cover_rate], rel=1e-12)
    assert {type(score) for score in scores} == {float}


@pytest.mark.parametrize("layout", ["uniform", "lattice", "copies", "outlier", "far from the origin"])
def test_large_reference_sets_score_as_by_brute_force(layout):
    rng = np.random.default_rng(5)
    reference, points = rng.random((40_001, 3)), rng.random((40, 3))
    if layout == "lattice":
        reference, points = reference.round(1), points.round(1)
    elif layout == "copies":
        reference[:] = 0.3
    elif layout == "outlier":
        reference[0] = points[0] = 1e6
    elif layout == "far from the origin":
        reference, points = reference + 1e9, points + 1e9
    indicator = IGDX(reference)
    for subset in (points, points[:1], points[:5] + 50):
        assert indicator(subset) == pytest.approx(brute_igd(subset, reference), rel=1e-12)


def test_repeated_reference_rows_count_each_time():
    assert IGDX([[0, 0], [3, 4], [3, 4], [3, 4]])([0, 0]) == 3.75


@pytest.mark.parametrize(
    ("points", "expected"),
    [
        ([[-5, -5], [5, 5]], 1),  # overshooting is free
        ([[0.75, -1], [2, 1]], 0.5),
        ([[2, 0], [3, 1]], 0),  # disjoint
        ([[1, 0], [3, 1]], 0),  # touching
        ([[0.5, 0.5]], 0),
    ],
)
def test_cover_rate_of_worked_cases(points, expected):
    assert CoverRate(SQUARE)(points) == expected


def test_constant_and_exempt_variables_are_covered_but_still_counted():
    points = [[0, 9], [0.25, 9]]
    assert CoverRate([[0, 3], [1, 3]])(points) == 0.5
    assert CoverRate(SQUARE, exempt=[1])(points) == 0.5
    assert CoverRate(SQUARE, exempt=[0, 1])(points) == 1
    assert PSP(SQUARE, exempt=iter([1]))(points) == 0.5 / IGDX(SQUARE)(points)


def test_cover_rate_does_not_underflow_with_many_variables():
    reference = np.array([np.zeros(500), np.ones(500)])
    assert CoverRate(reference)(reference / 100) == pytest.approx(0.01)


def test_psp_at_its_extremes():
    assert PSP(SQUARE)(SQUARE) == math.inf
    assert PSP(SQUARE)([0, 0]) == 0


@pytest.mark.parametrize("kind", INDICATORS)
@pytest.mark.parametrize(("bad", "message"), BAD_POINTS)
def test_bad_points_are_refused(kind, bad, message):
    for call in (kind, kind(SQUARE), kind(SQUARE).do):
        with pytest.raises(ValueError, match=message):
            call(bad)


@pytest.mark.parametrize("kind", INDICATORS)
def test_points_from_another_space_are_refused(kind):
    with pytest.raises(ValueError, match=r"\(n_points, 2\), got \(4, 3\)"):
        kind(SQUARE)(np.zeros((4, 3)))


@pytest.mark.parametrize(
    ("exempt", "error"), [([2], ValueError), ([-1], ValueError), ([True], TypeError), (1, TypeError)]
)
def test_bad_exemptions_are_refused(exempt, error):
    with pytest.raises(error, match="exempt"):
        PSP(SQUARE, exempt=exempt)


@pytest.mark.parametrize("kind", INDICATORS)
def test_indicators_own_their_reference_and_leave_inputs_alone(kind):
    reference, points = np.random.default_rng(6).random((2, 30, 2))
    before = points.copy()
    indicator = kind(reference)
    score = indicator(points)
    reference[:] = 0
    assert isinstance(indicator, Indicator)
    assert indicator.do(points) == pickle.loads(pickle.dumps(indicator))(points) == score
    assert_array_equal(points, before)


@pytest.mark.parametrize(
    ("name", "expected"),
    {
        "MMF10": (0.200, 0.192, 1),
        "MMF11": (0.250, 0.091, 1),
        "MMF12": (0.246, 0.083, 1),
        "MMF13": (0.240, 0.192, 0.473),
        "MMF15": (0.250, 0.154, 1),
        "MMF15_a": (0.199, 0.154, 0.794),
    }.items(),
)
def test_the_global_set_alone_is_perfect_only_without_the_local_one(name, expected):
    problem = get_problem(name)
    X, F = problem.pareto_set(), problem.pareto_front()
    cases = [(IGDX, X), (IGDF, F), (CoverRate, X)]
    assert [kind.from_problem(problem)(points) for kind, points in cases] == [0, 0, 1]
    scores = [kind.from_problem(problem, include_local=True)(points) for kind, points in cases]
    assert scores == pytest.approx(expected, abs=1e-3)


def test_from_problem_applies_the_exemptions():
    problem = get_problem("MMF9")
    ps = problem.pareto_set()
    one_line = ps[ps[:, 1] == 0.25]
    assert CoverRate(ps)(one_line) == PSP(ps)(one_line) == 0
    assert CoverRate.from_problem(problem)(one_line) == 1
    assert PSP.from_problem(problem)(one_line) == pytest.approx(4)


@pytest.mark.parametrize("include_local", [False, True])
@pytest.mark.parametrize("kind", INDICATORS)
def test_from_problem_takes_pymoos_problems(kind, include_local):
    problem = OmniTest(2)
    reference = problem.pareto_front() if kind is IGDF else problem.pareto_set()
    indicator = kind.from_problem(problem, include_local=include_local)
    assert indicator(reference[::7]) == kind(reference)(reference[::7])


class NeedsArguments(Problem):
    def _calc_pareto_set(self, n_points):
        return np.zeros((n_points, 2))

    _calc_pareto_front = _calc_pareto_set


@pytest.mark.parametrize("kind", INDICATORS)
def test_from_problem_explains_what_is_missing(kind):
    for problem in (Problem(n_var=2, n_obj=2), NeedsArguments(n_var=2, n_obj=2)):
        with pytest.raises(ValueError, match=f"of {problem.name()} is not known"):
            kind.from_problem(problem)
    with pytest.raises(TypeError, match=r"get_problem\('MMF1'\)"):
        kind.from_problem("MMF1")


def test_an_empty_pareto_set_counts_as_unknown():
    with pytest.raises(ValueError, match="not known"):
        IGDX.from_problem(OmniTest(6))


@pytest.mark.parametrize("name", list_problems("cec2019"))
def test_scores_equal_those_of_the_competitions_code(name):
    problem = get_problem(name)
    with np.load(shared_file(f"cec2019/{name}.npz")) as stored:
        X, F = stored["X_check"][:20], stored["F_check"][:20]
        igdx, igdf, cr, plain = (stored[f"{key}_check"].item() for key in ("igdx", "igdf", "cr", "cr_plain"))
    scores = [kind.from_problem(problem, include_local=True)(F if kind is IGDF else X) for kind in INDICATORS]
    assert scores == pytest.approx([igdx, igdf, cr / igdx, cr], rel=1e-10)
    assert CoverRate(problem.pareto_set(include_local=True))(X) == pytest.approx(plain, rel=1e-10)
