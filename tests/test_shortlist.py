"""shortlist: the best design within limits, and the most different ones that are nearly as good."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from deciding_problems import (
    AREAS,
    Formula,
    bent,
    bent_margins,
    bent_optimum,
    frame,
    gears,
    greatest_least_distance,
    hanger,
    known,
    mirrored,
    run,
    twins,
)
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.variable import Choice, Real
from pymoo.optimize import minimize
from scipy.spatial.distance import pdist

from pymoo_mmode_aid import DurableEvaluator, alternatives, find_subsets, robustness, shortlist
from pymoo_mmode_aid._numerics.dispersion import most_dispersed
from pymoo_mmode_aid.evaluation import read_journal
from pymoo_mmode_aid.variables import Ordered, Periodic, Permutation, When


@pytest.fixture(scope="module")
def hangers():
    return find_subsets(run(hanger(), 3000, tolerance=0.02), objective_names=["mass", "stretch"])


@pytest.mark.parametrize("seed", range(5))
def test_the_dispersion_is_the_greatest_possible(seed):
    points = np.random.default_rng(seed).random((22, 1 + seed))
    chosen = most_dispersed(points, 5, np.array([3, 7]))
    assert chosen[0] in (3, 7)
    assert pdist(points[chosen]).min() == pytest.approx(greatest_least_distance(points, [3, 7], 5))


@pytest.mark.parametrize("source", ["problem", "table", "run"])
@pytest.mark.parametrize(
    ("make", "best", "limit", "slack"),
    [(frame, 0, 6.0, 0.08), (gears, 1, 0.03, 0.09)],
    ids=["frame", "gears"],
)
def test_against_enumeration(make, best, limit, slack, source):
    problem, X = make()
    F = problem.evaluate(X)
    allowed = F[:, 1 - best] <= limit
    least = F[allowed, best].min()
    good = allowed & (F[:, best] <= (1 + slack) * least)
    wish = {"best": f"f{best + 1}", "limits": {f"f{2 - best}": (None, limit)}, "slack": slack, "n": 4}
    if source == "table":
        table = pd.DataFrame(np.hstack([X, F]), columns=[*"abcd", "f1", "f2"])
        found = shortlist(table, minimize=["f1", "f2"], **wish)
    elif source == "problem":
        found = shortlist(known(problem, X), **wish)
    else:
        found = shortlist(run(problem, 600), n_eval=600, **wish)
    assert found.F[0, best] == pytest.approx(least)
    assert (found.F[:, 1 - best] <= limit).all()
    assert (found.F[:, best] <= (1 + slack) * least + 1e-9).all()
    np.testing.assert_allclose(problem.evaluate(found.X), found.F)
    if source != "run":
        assert (found.n_designs, found.n_within) == (len(X), allowed.sum())
    # A declared catalogue counts by position, and a table by value.
    place = (lambda V: np.searchsorted(AREAS, V)) if make is frame and source != "table" else np.asarray
    assert 8 < good.sum() < 70
    greatest = greatest_least_distance(place(X[good]), np.flatnonzero(F[good, best] <= least + 1e-9), 4)
    assert len(found) == 4
    assert pdist(place(found.X)).min() >= 0.8 * greatest


@pytest.mark.parametrize("n_var", [2, 6])
@pytest.mark.parametrize("name", ["x2", "gap"])
def test_evaluations_find_each_familys_optimum_where_the_limits_cut_off_the_pareto_set(n_var, name):
    problem = twins(n_var, bent)
    res = run(problem, 500 * n_var)
    before = sum(map(len, problem.seen))
    found = shortlist(res, "f1", limits={name: (0.7, None), "f2": (None, 6)}, slack=9, n=2, n_eval=500)
    assert 0 < found.n_eval == sum(map(len, problem.seen)) - before <= 500
    for side in (-1, 1):
        (item,) = [item for item in found if item.x[0] * side > 0]
        assert item.f[0] == pytest.approx(bent_optimum(n_var, name, side), rel=0.01)
        assert min(bent_margins(item.x, name)) >= 0


def test_evaluations_follow_an_equality():
    problem = twins(function=lambda X: {"F": mirrored(X), "H": X[:, 1] - X[:, 0] ** 2 / 10}, n_eq_constr=1)
    x = np.append(np.linspace(-1.9, -1, 20), np.linspace(1, 1.9, 20))
    subsets = known(problem, np.column_stack([x, x**2 / 10]))
    found = shortlist(subsets, "f1", limits={"x2": (0.4, None)}, n_eval=200)
    assert sorted(found.X[:, 0]) == pytest.approx([-2, 2], abs=1e-3)
    assert alternatives(subsets, {"f1": 0.3}, refine=True).F[:, 0] == pytest.approx([0.3, 0.3], abs=1e-3)


def test_evaluations_reach_options_that_no_family_has(hangers):
    found = shortlist(hangers, "mass", limits={"stretch": (None, 0.4), "metal": ["brass"]}, n_eval=200)
    assert sorted(x["rods"] for x in found.X[:2]) == [1, 2]
    assert found.F[:2, 0] == pytest.approx([10 * 8.5 / (100 * 0.4)] * 2, rel=1e-3)


def test_evaluations_find_more_different_designs():
    problem = Formula(lambda X: 1 + X[:, 0] ** 2, n_var=2, n_obj=1, xl=-1, xu=1)  # x2 does not matter
    subsets = known(problem, [[0.0, 0.0], [0.01, 0.01], [0.5, 0.0]])
    assert len(shortlist(subsets, "f1", n=3)) == 1
    found = shortlist(subsets, "f1", n=3, n_eval=300)
    assert sorted(found.X[:, 1]) == pytest.approx([-1, 0, 1], abs=0.15)
    assert found.F.max() <= 1.05


@pytest.mark.parametrize("n_eval", [1, 7, 60])
def test_evaluations_keep_to_the_budget_the_journal_and_the_repair(tmp_path, n_eval):
    class Rounding(Repair):
        def _do(self, problem, X, **kwargs):
            return np.column_stack([X[:, 0], (4 * X[:, 1]).round() / 4])

    path = tmp_path / "run.db"
    res = run(twins(), 100, evaluator=DurableEvaluator(path), repair=Rounding())
    found = shortlist(res, "f1", limits={"x2": (0.5, None)}, n_eval=n_eval)
    journal = read_journal(path)
    assert 100 < len(journal) <= 100 + found.n_eval <= 100 + n_eval
    assert (journal["x2"] % 0.25 == 0).all()


def test_it_draws_on_more_than_the_result_and_offers_each_family_at_its_best(hangers):
    found = shortlist(hangers, "mass", limits={"stretch": (None, 0.4)}, slack=0.3, n=6)
    assert found.n_designs > len(hangers.X)
    assert f"Chosen from {found.n_designs:,} designs, of which {found.n_within:,} meet" in str(found)
    assert len({(x["metal"], x["rods"]) for x in found.X}) == 6
    for item in found:
        own = hangers[item.subset].F
        assert item.f[0] <= own[own[:, 1] <= 0.4, 0].min()
        assert item.distance == pytest.approx(item.f[0] / found.F[0, 0] - 1)
        assert item.row == -1 or hangers.X[item.row] == item.x
    (brass,) = shortlist(hangers, "mass", limits={"metal": ["brass"]}, n=1)
    assert (brass.x["metal"], brass.row, brass.subset, brass.dominated) == ("brass", -1, -1, False)


def test_another_algorithms_history_counts_unless_the_values_were_changed():
    res = minimize(twins(), NSGA2(20), ("n_gen", 5), seed=1, save_history=True)
    X = np.vstack(res.problem.seen)
    found = shortlist(res, "f1", limits={"x2": (1, None)}, n=1)
    assert found.n_designs == len(X)
    assert found.F[0, 0] == mirrored(X[X[:, 1] >= 1])[:, 0].min()
    res.F = res.F * 1000
    assert shortlist(res, "f1").n_designs == len(res.X)
    with pytest.raises(ValueError, match="no longer has the problem's values"):
        shortlist(res, "f1", n_eval=10)


def test_outputs_are_shown_limited_and_minimised(hangers):
    price = hanger().evaluate(hangers.X, return_values_of=["price"])
    np.testing.assert_allclose(hangers.outputs["price"], price)
    limits = {"price": (None, 10), "stretch": (None, 0.4)}
    for found in (alternatives(hangers, {"mass": 1.0}), shortlist(hangers, "mass", limits=limits)):
        expected = hanger().evaluate(found.X, return_values_of=["price"])
        np.testing.assert_allclose(found.to_dataframe()["price"], expected)
        assert f"{expected[0]:.4g}" in str(found)
    assert found.outputs["price"].max() <= 10
    cheapest = shortlist(hangers, "price", limits=limits)[0]
    assert (cheapest.x["metal"], cheapest.x["rods"]) == ("steel", 1)
    assert "price" in str(hangers)
    assert "price" in hangers.to_dataframe()


def test_outputs_of_every_shape_follow_their_designs():
    def model(X):
        sign = np.where(X[:, 0] > 0, "right", "left")
        return {
            "F": mirrored(X),
            "stress": X * 2,
            "side": sign,
            "ok": X[:, 0] > 0,
            "x1": X[:, 0] + 1,
            "curve": np.ones((len(X), 99)),
        }

    res = run(twins(function=model), 400)
    res.X, res.F = res.X[::-1], res.F[::-1]
    subsets = find_subsets(res)
    assert set(subsets.outputs) == {"stress1", "stress2", "side", "ok", "x1 (output)"}
    np.testing.assert_array_equal(subsets.outputs["stress2"], 2 * res.X[:, 1])
    assert (shortlist(subsets, "f1", limits={"side": ["left"]}).X[:, 0] < 0).all()
    assert (shortlist(subsets, "f1", limits={"ok": True}).X[:, 0] > 0).all()


def test_a_tables_signs_dominated_rows_and_outputs():
    table = pd.DataFrame(
        {"age": [28, 28, 7, 7, 7], "sand": [0.5, 1.5, 2.5, 3.5, 4.5], "cost": [1, 2, 3, 2, 4]}
    )
    table["strength"], table["slump"] = [50, 60, 30, 29, 20], [1, 2, np.nan, 4, 5]
    columns = {"minimize": "cost", "maximize": "strength", "variables": ["age", "sand"]}
    found = shortlist(table, "strength", limits={"age": (None, 7)}, **columns)
    assert (found.rows.tolist(), found.F[:, 1].tolist()) == ([2, 3], [30, 29])
    assert "greatest strength" in str(found)
    assert shortlist(table, "strength", limits={"slump": (3, None)}, **columns).rows.tolist() == [3]
    table["mix"] = list("ABCDE")
    found = shortlist(table, "strength", constraints=["slump >= 3"], roles={"mix": "label"}, n=1, **columns)
    assert found.to_dataframe()[["mix", "slump"]].values.tolist() == [["D", 4]]
    assert " D " in str(found)


def test_ranges_of_angles_and_ordered_options():
    kinds = {"angle": Periodic(bounds=(0, 360)), "bolt": Ordered(options=["M4", "M6", "M10"])}
    X = [{"angle": a, "bolt": b} for a, b in [(180.0, "M6"), (355.0, "M4"), (5.0, "M10"), (8.0, "M6")]]
    subsets = find_subsets(X, [[i, -i] for i in range(4)], problem=Problem(vars=kinds, n_obj=2))
    assert shortlist(subsets, "f1", limits={"angle": (350, 10)}).rows[0] == 1
    assert shortlist(subsets, "f1", limits={"angle": (350, 10), "bolt": ("M6", None)}).rows[0] == 2
    assert "'angle': (355, 1)" in str(shortlist(subsets, "f1", limits={"angle": (357, 1)}))


def test_a_variable_that_does_not_apply_meets_no_limit_and_takes_no_error():
    kinds = {
        "cooling": Choice(options=["fins", "water"]),
        "fluid": When(Choice(options=["oil", "glycol"]), cooling="water"),
        "flow": When(Real(bounds=(0, 1)), cooling="water"),
    }
    problem = Formula(lambda X: np.array([1 + (x["flow"] or 0) for x in X]), vars=kinds, n_obj=1)
    values = [("fins", None, None), ("water", "oil", 0.01), ("water", "glycol", 0.02)]
    subsets = known(problem, [dict(zip(kinds, row, strict=True)) for row in values])
    for row, fluid in [(1, "oil"), (2, "glycol")]:
        assert shortlist(subsets, "f1", limits={"fluid": [fluid]}).rows.tolist() == [row]
    best = shortlist(subsets, "f1", limits={"flow": (0.5, None)}, n_eval=60)[0]
    assert best.x["flow"] == pytest.approx(0.5, abs=1e-4)
    tested = robustness(shortlist(subsets, "f1", n=1), {"flow": 9})
    assert tested.worst.tolist() == [[1]]
    assert "flow applies to none of these designs" in str(tested)
    assert "left its bounds" not in str(tested)


def test_a_permutation_is_printed_as_one_variable():
    kinds = {"route": Permutation(8), "speed": Real(bounds=(1, 2))}
    problem = Formula(lambda X: np.array([[x["speed"], -x["speed"]] for x in X]), vars=kinds, n_obj=2)
    routes = [np.arange(8), np.arange(8)[::-1]]
    subsets = known(problem, [{"route": r, "speed": v} for r in routes for v in np.linspace(1, 2, 20)])
    options = shortlist(subsets, "f1", n=2)
    tested = robustness(options, {"speed": 0.01})
    for text in map(str, (subsets, options, tested)):
        assert re.search(r"family .* route +speed ", text)
        assert "  0 1 2 3 4 5 6 7  " in text
        assert "  7 6 5 4 3 2 1 0  " in text
    assert "The families differ in route." in str(subsets)
    assert "keep their values: route." in str(tested)
    assert shortlist(subsets, "f1", limits={"route[0]": [7]})[0].x["route"].tolist() == routes[1].tolist()
    with pytest.raises(ValueError, match=r"is a permutation.*'route\[0\]'"):
        shortlist(subsets, "f1", limits={"route": [7]})
    with pytest.raises(ValueError, match="is a permutation"):
        robustness(options, {"route": 1})


def test_optima_of_value_zero_are_equal():
    X = np.append([-1 + 1e-7, 1 + 1e-6], np.linspace(-2, 2, 40))[:, None]
    found = shortlist(find_subsets(X, (abs(X) - 1) ** 2), "f1")
    assert found.rows.tolist() == [0, 1]
    assert "count as equal" in str(found)


@pytest.mark.parametrize(
    "limits",
    [
        {"stretch": (None, 0.01)},
        {"mass": (None, 0.5), "stretch": (None, 0.3)},
        {"mass": (None, 0.1), "stretch": (None, 0.01), "metal": ["brass"]},
    ],
)
def test_limits_that_nothing_meets_get_the_nearest_that_would_do(hangers, limits):
    found = shortlist(hangers, "mass", limits=limits)
    assert (len(found), found.n_within, found.to_dataframe().empty) == (0, 0, True)
    offers = [eval(text) for text in re.findall(r"\{.*?\}", str(found))]
    assert offers
    for offer in offers:
        assert shortlist(hangers, "mass", limits=limits | offer)
        if len(offer) == 1:
            ((name, (_, high)),) = offer.items()
            assert not shortlist(hangers, "mass", limits=limits | {name: (None, 0.998 * high)})


def test_the_slack_that_is_named_admits_the_next_family(hangers):
    limits = {"stretch": (None, 0.4)}
    found = shortlist(hangers, "mass", limits=limits, slack=0)
    slack = float(re.search(r"slack=([\d.]+) admits", str(found))[1])
    assert len(shortlist(hangers, "mass", limits=limits, slack=slack)) > len(found)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"best": "mas"}, "Did you mean 'mass'"),
        ({"best": "metal"}, "Put it in limits"),
        ({"best": ["mass"]}, "one name"),
        ({"limits": {"prize": (0, 1)}}, "Did you mean 'price'"),
        ({"limits": {"metal": ["aluminum"]}}, "Did you mean 'aluminium'"),
        ({"limits": {"metal": []}}, "list of values"),
        ({"limits": {"d": 12.3456}}, r"\(low, high\)"),
        ({"limits": {"d": [4.321, 12.3456]}}, r"\(low, high\)"),
        ({"limits": {"d": (9, 8)}}, r"\(low, high\)"),
        ({"limits": {"d": (np.nan, 8)}}, "takes numbers"),
        ({"limits": ["d"]}, "must be a dict"),
        ({"slack": -1}, "slack"),
        ({"n": 0}, "n must"),
        ({"n_eval": 1.5}, "n_eval"),
    ],
)
def test_bad_arguments(hangers, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        shortlist(hangers, **{"best": "mass", **arguments})


def test_it_can_be_pickled_and_plotted(hangers):
    from matplotlib.figure import Figure

    from pymoo_mmode_aid.plotting import plot_objective_space

    found = shortlist(hangers, "mass", limits={"metal": ["brass", "steel"], "d": (None, 12)})
    assert str(pickle.loads(pickle.dumps(found))) == str(found)
    ax = plot_objective_space(found, Figure().subplots())
    np.testing.assert_array_equal(ax.collections[-1].get_offsets(), found.F)
