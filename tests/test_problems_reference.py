"""The problems against stored values from their original programs. Skipped without the reference data."""

import csv
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import KDTree
from shared_data import shared_file

from pymoo_mmode_aid import IGDF, IGDX, CoverRate
from pymoo_mmode_aid.problems import get_problem, list_problems

TOLERANCE = 1e-10
# Rounding decided which grid points on a polygon's edge the stored sets hold; ours hold them all.
WITH_EDGE_POINTS = ["MPolygon3", "MPolygon4", "HYL3"]
HARDER = [name for suite in ("cmmf", "mmmop", "idmp_e", "cec2020") for name in list_problems(suite)]


def load(name):
    problem = get_problem(name)
    with np.load(shared_file(f"{problem.suite}/{name}.npz")) as stored:
        return problem, dict(stored)


def in_order(points):
    """Sort rows along a direction in which no two distinct grid points tie."""
    return points[np.argsort(points @ np.random.default_rng(0).random(points.shape[1]))]


def distance(points, to):
    return KDTree(to).query(points)[0]


def on_edge(name, X):
    if name == "HYL3":
        x, y = (X[:, :2] - np.sign(X[:, :1]) * (6, -6)).T
        return np.abs(np.sqrt(3) * np.abs(x) + y - 2) < TOLERANCE
    return np.abs(np.abs(X[:, :2] - 5 * (X[:, :2] > 2.5)).sum(axis=1) - 1) < TOLERANCE


@pytest.mark.parametrize("name", list_problems())
def test_objectives_and_bounds(name):
    problem, stored = load(name)
    assert_allclose(problem.evaluate(stored["X_check"]), stored["F_check"], rtol=0, atol=TOLERANCE)
    assert_array_equal(problem.bounds(), [stored["xl"], stored["xu"]])


@pytest.mark.parametrize("name", [name for name in list_problems() if name not in WITH_EDGE_POINTS])
def test_reference_sets_row_for_row(name):
    problem, stored = load(name)
    for ours, key in ((problem.pareto_set, "PS"), (problem.pareto_front, "PF")):
        assert_allclose(in_order(ours(include_local=True)), in_order(stored[key]), rtol=0, atol=TOLERANCE)
        best = ours()
        assert_allclose(in_order(best), in_order(stored[key][: len(best)]), rtol=0, atol=TOLERANCE)


@pytest.mark.parametrize("name", WITH_EDGE_POINTS)
def test_reference_sets_differ_only_by_edge_points(name):
    problem, stored = load(name)
    ps, pf = problem.pareto_set(), problem.pareto_front()
    edge, stored_edge = on_edge(name, ps), on_edge(name, stored["PS"])
    assert_allclose(in_order(ps[~edge]), in_order(stored["PS"][~stored_edge]), rtol=0, atol=TOLERANCE)
    assert distance(stored["PS"][stored_edge], to=ps[edge]).max() < TOLERANCE
    assert distance(stored["PF"], to=pf).max() < TOLERANCE
    assert distance(pf, to=np.vstack([stored["PF"], problem.evaluate(ps[edge])])).max() < TOLERANCE


def test_map_sites():
    problem, stored = load("MAP")
    for kind, sites in problem.sites.items():
        assert_array_equal(sites, stored[kind.replace(" ", "_") + "s"])


def test_names_and_standard_settings():
    with shared_file("targets.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["problem"] for row in rows] == list_problems()
    for row in rows:
        problem = get_problem(row["problem"])
        assert problem.standard_pop_size == int(row["pop_size"])
        assert problem.standard_n_eval == int(row["n_eval"])
        if row["problem"] not in WITH_EDGE_POINTS:
            assert len(problem.pareto_set()) == int(row["reference_rows"])


@pytest.mark.parametrize("name", HARDER)
def test_harder_objectives_violations_and_bounds(name):
    problem, stored = load(name)
    F, G = problem.evaluate(stored["X_check"], return_values_of=["F", "G"])
    assert_allclose(F, stored["F_check"], rtol=TOLERANCE, atol=TOLERANCE)
    assert_array_equal(problem.bounds(), [stored["xl"], stored["xu"]])
    assert problem.has_constraints() == ("CV_check" in stored)
    if problem.has_constraints():
        violation = G.clip(min=0).sum(axis=1)
        assert_allclose(violation, stored["CV_check"], rtol=TOLERANCE, atol=TOLERANCE)
        assert_array_equal(violation > 0, stored["CV_check"] > 0)


@pytest.mark.parametrize("name", HARDER)
def test_harder_reference_sets_give_the_published_scale(name):
    problem, stored = load(name)
    ps, pf = problem.pareto_set(include_local=True), problem.pareto_front(include_local=True)
    assert len(ps) == pytest.approx(len(stored["PS"]), rel=0.002)
    rng = np.random.default_rng(1)
    size = problem.standard_pop_size
    converged = rng.choice(stored["PS"], size) + rng.normal(0, 1e-4, (size, problem.n_var))
    one_subset = rng.choice(stored["PS"][stored["labels"] == 0], size)
    scattered = rng.uniform(problem.xl, problem.xu, (size, problem.n_var))
    for X in (converged, one_subset, scattered):
        assert IGDX(ps)(X) == pytest.approx(IGDX(stored["PS"])(X), rel=0.005)
        assert CoverRate(ps)(X) == pytest.approx(CoverRate(stored["PS"])(X), rel=0.005)
    F = problem.evaluate(converged.clip(problem.xl, problem.xu), return_values_of=["F"])
    # The stored front of IDMPM3T4_e repeats its three tiers other numbers of times than its set does.
    stored_front = problem.evaluate(stored["PS"]) if name == "IDMPM3T4_e" else stored["PF"]
    assert IGDF(pf)(F) == pytest.approx(IGDF(stored_front)(F), rel=0.05)


def test_harder_names_settings_and_published_figures():
    with shared_file("harder_targets.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["problem"] for row in rows] == HARDER
    expected = {}
    for row in rows:
        problem = get_problem(row["problem"])
        assert problem.standard_pop_size == int(row["pop_size"])
        assert problem.standard_n_eval == int(row["n_eval"])
        assert len(set(problem.subset_labels(include_local=True))) == int(row["n_subsets"])
        for column in ("placement_igdx", "best_published_igdx", "best_published_psp"):
            if row[column]:
                expected[row["problem"], column.removeprefix("best_")] = float(row[column])
    lines = (Path(__file__).parents[1] / "benchmarks/published/harder.csv").read_text().splitlines()
    ours = csv.DictReader(line for line in lines if not line.startswith("#"))
    assert {(r["problem"], f"{r['kind']}_{r['indicator']}"): float(r["value"]) for r in ours} == expected
