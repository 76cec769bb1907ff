"""ranges: how far each variable can move among the designs that are good enough."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from deciding_problems import (
    Formula,
    frame,
    hanger,
    known,
    largest_error,
    linear_program,
    run,
    shaft,
    tilted_bowl,
    twins,
)
from matplotlib.figure import Figure
from pymoo.core.variable import Binary, Choice, Integer, Real

from pymoo_mmode_aid import DurableEvaluator, find_subsets, ranges, shortlist
from pymoo_mmode_aid.evaluation import read_journal
from pymoo_mmode_aid.plotting import plot_ranges
from pymoo_mmode_aid.variables import LogReal, Partition, Periodic, Permutation, When


def somewhere(problem, seed=1):
    """Return a few random designs, the best of which is far from optimal."""
    return known(problem, np.random.default_rng(seed).uniform(problem.xl, problem.xu, (30, problem.n_var)))


def bowl(X):
    """Within 5 % of its least value, x1 has the range `BOWL`."""
    return 1 + (X[:, 0] - 0.3) ** 2 + (X[:, 0] + X[:, 1]) ** 2


BOWL = {"x1": (0.3 - 0.05**0.5, 0.3 + 0.05**0.5)}


def plane(function=bowl, **kwargs):
    return Formula(function, n_var=2, n_obj=1, xl=-2, xu=2, **kwargs)


@pytest.fixture(scope="module")
def hangers():
    subsets = find_subsets(run(hanger(), 1500, tolerance=0.02), objective_names=["mass", "stretch"])
    return ranges(subsets, "mass", limits={"stretch": (None, 0.4)}, n_eval=800)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("make", [linear_program, tilted_bowl])
def test_against_exact_ranges(make, seed):
    problem, truth = make(6, seed)
    found = ranges(run(problem, 400), "f1", n_eval=3000)
    assert largest_error(found, truth) < 0.01
    assert found.n_eval == sum(map(len, problem.seen)) - 400
    for i, span in enumerate(found.values()):
        assert span.reached == (True, True)
        for value, design, bound, at_bound in zip(
            (span.low, span.high), (span.lowest, span.highest), problem.bounds(), span.at_bound, strict=True
        ):
            f, G = problem.evaluate(design.x, return_values_of=["F", "G"])
            assert design.x[i] == value
            assert f == pytest.approx(design.f)
            assert f <= 1.05 * found.best.f + 1e-9
            assert (G <= 0).all()
            assert at_bound == (abs(value - bound[i]) < 1e-5 * (problem.xu - problem.xl)[i])
    stopped = re.search(r"Stopped by the lower bound: (.*)\.", str(found))
    assert re.findall(r"x\d", stopped[1] if stopped else "") == [k for k, r in found.items() if r.at_bound[0]]


def test_against_an_enumerated_mixed_problem():
    problem, truth = shaft()
    res = run(problem, 1000, 3)  # this run ends 3 % above the best, so at first too many variants seem good
    assert largest_error(ranges(res, "f1", n_eval=2000), truth) < 0.01


@pytest.mark.parametrize("source", ["table", "run"])
def test_against_an_enumerated_catalogue(source):
    problem, X = frame()
    table = pd.DataFrame(np.hstack([X, problem.evaluate(X)]), columns=["x1", "x2", "x3", "x4", "f1", "f2"])
    allowed = table[table.f2 <= 6]
    good = allowed[allowed.f1 <= 1.08 * allowed.f1.min()]
    given = {"source": table} if source == "table" else {"source": run(problem, 400), "n_eval": 1200}
    found = ranges(**given, best="f1", limits={"f2": (None, 6)}, slack=0.08)
    assert found.n_designs == len(good)
    assert largest_error(found, {name: (good[name].min(), good[name].max()) for name in found}) == 0


@pytest.mark.parametrize(
    "d", [Integer(bounds=(-2000, 2000)), Real(bounds=(-2000, 2000))], ids=["int", "real"]
)
def test_an_integer_with_thousands_of_values(d):
    def values(X):
        return bowl(np.array([[x["x1"], x["d"]] for x in X]) / 1000)

    problem = Formula(values, vars={"x1": Integer(bounds=(-2000, 2000)), "d": d}, n_obj=1)
    found = ranges(run(problem, 400), "f1", n_eval=600)
    assert largest_error(found, {"x1": (77, 523), "d": (-616, 16)}) < 0.01
    assert found.families


def test_each_family_has_its_own_ranges_and_no_best_is_needed():
    found = ranges(run(twins(), 600), limits={"f1": (None, 0.5), "f2": (None, 0.5)}, n_eval=800)
    inner, outer = 2 - 0.5**0.5, 1 + 0.5**0.5
    ends = sorted((family["x1"].low, family["x1"].high) for family in found.families)
    np.testing.assert_allclose(ends, [(-outer, -inner), (inner, outer)], atol=2e-3)
    assert found.best is None
    assert "between the families' ranges of x1." in str(found)


def test_the_far_end_of_a_long_valley_stays_in_its_family():
    problem = plane(lambda X: 1 + 10 * (abs(X[:, 1]) - 0.3) ** 2 + 0.002 * (X[:, 0] - 5 * X[:, 1]) ** 2)
    X = np.array([[-1.5, -0.3], [1.5, 0.3]]).repeat(5, axis=0) + np.tile(np.arange(5) * 1e-9, 2)[:, None]
    found = ranges(known(problem, X), "f1", n_eval=1500)
    assert len(found.families) == 2
    for family in found.families:
        assert family["x1"].at_bound == (True, True)
        assert family["x2"].low * family["x2"].high > 0
    again = ranges(found.subsets, "f1")
    assert [repr(list(f.values())) for f in again.families] == [
        repr(list(f.values())) for f in found.families
    ]


def test_a_variable_may_be_held_at_one_value():
    found = ranges(somewhere(plane()), "f1", limits={"x1": (0.3, 0.3)}, n_eval=200)
    assert (found["x1"].low, found["x1"].high) == (0.3, 0.3)
    assert largest_error(found, {"x2": np.subtract(BOWL["x1"], 0.6)}) < 0.01


def test_a_better_best_is_reported_and_sets_the_slack():
    found = ranges(somewhere(plane()), "f1", n_eval=400)
    assert "found a better best, with f1 = 1 in place of" in str(found)
    assert largest_error(found, BOWL) < 0.01
    assert "budget" not in str(found)


@pytest.mark.parametrize("n_eval", [1, 8, 50])
def test_a_short_budget_is_kept_and_named(tmp_path, n_eval):
    res = run(plane(), 100, evaluator=DurableEvaluator(tmp_path / "run.db"))
    found = ranges(res, "f1", n_eval=n_eval)
    assert len(read_journal(tmp_path / "run.db")) - 100 <= found.n_eval <= n_eval
    assert "The budget ended before" in str(found)
    assert not all(all(span.reached) for span in found.values())


def test_batches_fill_the_workers():
    problem = tilted_bowl(4, 1)[0]
    res = run(problem, 320, n_offsprings=16)
    problem.seen.clear()
    found = ranges(res, "f1", n_eval=1500)
    assert found.n_eval / len(problem.seen) > 12


@pytest.mark.parametrize(
    "function",
    [lambda X: bowl(X).round(4), lambda X: np.where(X[:, 1] > 0.2, np.nan, bowl(X))],
    ids=["rounded", "failing"],
)
@pytest.mark.filterwarnings("ignore:An evaluation")
def test_a_rough_model(function):
    assert largest_error(ranges(run(plane(function), 400), "f1", n_eval=600), BOWL) < 0.03


def test_an_optimum_of_zero_says_what_counts_as_equal():
    found = ranges(somewhere(plane(lambda X: (X[:, 0] - X[:, 1] - 1) ** 2)), "f1", n_eval=1000)
    assert [found["x1"].low, found["x1"].high] == pytest.approx([-1, 2], abs=0.01)
    assert "count as equally good" in str(found)


def test_angles_decades_bits_and_idle_variables():
    kinds = {
        "angle": Periodic(bounds=(0, 360)),
        "rate": LogReal(bounds=(1e-6, 1)),
        "cooling": Choice(options=["fins", "water", "air"]),
        "flow": When(Real(bounds=(0, 1)), cooling="water"),
        "lid": Binary(),
    }

    def value(x):
        cooling = {"fins": 0, "air": 1, "water": ((x["flow"] or 0) - 0.5) ** 2}[x["cooling"]]
        return (
            2 - np.cos(np.radians(x["angle"] - 5)) + np.log10(1e3 * x["rate"]) ** 2 / 20 + cooling + x["lid"]
        )

    problem = Formula(lambda X: np.array([value(x) for x in X]), vars=kinds, n_obj=1)
    found = ranges(run(problem, 400), "f1", n_eval=1500)
    half = np.degrees(np.arccos(0.95))
    assert [found["angle"].low, found["angle"].high] == pytest.approx([365 - half, 5 + half], abs=0.3)
    assert [found["rate"].low, found["rate"].high] == pytest.approx([1e-4, 1e-2], rel=0.02)
    assert largest_error(found, {"flow": 0.5 + np.array([-1, 1]) * 0.05**0.5}) < 0.01
    assert (found["cooling"].options, found["lid"].options) == (("fins", "water"), (False,))
    dry = ranges(found.subsets, "f1", limits={"cooling": ["fins"]})["flow"]
    assert (dry.low, dry.lowest) == (None, None)
    assert len(plot_ranges(found, Figure().subplots()).collections[0].get_paths()) == 2  # across the seam


def test_orders_and_groupings_are_counted():
    kinds = {"route": Permutation(4), "group": Partition(5, 3)}
    problem = Formula(lambda X: np.ones(len(X)), vars=kinds, n_obj=1)
    groups = [[0, 0, 1, 1, 2], [0, 0, 1, 2, 2], [0, 0, 0, 1, 1]]
    found = ranges(known(problem, [{"route": np.arange(4), "group": np.array(g)} for g in groups]), "f1")
    assert sorted(g.tolist() for g in found["group"].options) == sorted(groups)
    assert all(text in str(found) for text in ("3 groupings", "0 1 2 3", "all these groupings: {0 1}."))
    with pytest.raises(ValueError, match="partition"):
        ranges(found.subsets, limits={"group[1]": [0]})


def test_a_table_with_gaps_and_a_maximised_objective():
    table = pd.DataFrame({"d": [1, np.nan, 3, 4, 9], "metal": list("abbcc"), "grip": [96, 100, 97, 90, 50]})
    found = ranges(table, "grip", maximize="grip", variables=["d", "metal"])
    assert (found["d"].low, found["d"].high, found["d"].highest.row, found.best.row) == (1, 3, 2, 1)
    assert found.to_dataframe().loc["metal", "options"] == ("a", "b")
    assert "Stopped" not in str(found)
    widest = ranges(table, "d", most=True, slack=0.6, maximize="grip", variables=["d", "metal"])
    assert (widest["d"].low, widest["metal"].options) == (4, ("c",))
    with pytest.raises(ValueError, match="needs its bounds"):
        ranges(table, "grip", maximize="grip", n_eval=10)


def test_the_most_of_a_variable_an_output_or_an_objective(hangers):
    limits = {"mass": (None, 2), "metal": ["steel"], "rods": [1]}
    for name, most in [("d", (8000 / 7.85 / np.pi) ** 0.5), ("price", 4), ("mass", 2)]:
        found = shortlist(hangers.subsets, name, most=True, limits=limits, n=1, n_eval=100)
        assert found.to_dataframe()[name].item() == pytest.approx(most, rel=1e-3)
        assert f"greatest {name}" in str(found)


def test_limits_that_nothing_meets_get_the_nearest_that_would_do(hangers):
    found = ranges(hangers.subsets, "mass", limits={"stretch": (None, 0.01)}, n_eval=50)
    assert (len(found), found.families, found.to_dataframe().empty) == (0, (), True)
    assert ranges(found.subsets, "mass", limits=eval(re.search(r"\{.*\}", str(found))[0]))
    with pytest.raises(KeyError, match="None of"):
        found["d"]
    with pytest.raises(ValueError, match="no range to draw"):
        plot_ranges(found)


def test_names_pickles_and_html(hangers):
    assert set(hangers["metal"].options) == {"steel", "aluminium", "titanium"}
    assert str(pickle.loads(pickle.dumps(hangers))) == str(hangers)
    assert "<td>steel, aluminium or titanium</td>" in hangers._repr_html_()
    with pytest.raises(KeyError, match="Did you mean 'rods'"):
        hangers["rod"]
    with pytest.raises(TypeError, match="best must be one name"):
        ranges(hangers.subsets, most=True)


def test_the_plot_has_a_bar_for_each_family_between_the_bounds(hangers):
    ax = plot_ranges(hangers, Figure().subplots())
    ax.figure.canvas.draw()
    boxes = [bar.get_paths()[0].get_extents() for bar in ax.collections]
    drawn = [4 + 36 * box.intervalx for box in boxes if round(box.y0) == list(hangers).index("d")]
    families = [(family["d"].low, family["d"].high) for family in hangers.families]
    np.testing.assert_allclose(drawn[-len(families) :], families)
    mark = [line for line in ax.lines if line.get_label() == "best design"][-1]
    assert 4 + 36 * mark.get_xdata()[0] == pytest.approx(hangers.best.x["d"])
