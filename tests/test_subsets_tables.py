"""Logs, data frames and every kind of variable, and what is printed about them."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import RankAndCrowding
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.result import Result
from pymoo.core.variable import Choice, Integer
from pymoo.optimize import minimize

from pymoo_mmode_aid import alternatives, find_subsets
from pymoo_mmode_aid._families.subsets import designs_of
from pymoo_mmode_aid.plotting import plot_decision_space, plot_subsets
from pymoo_mmode_aid.variables import LogReal, Periodic

DENSITY = {"steel": 3.0, "aluminium": 1.0, "lead": 4.0}
MODULUS = {"steel": 3.0, "aluminium": 1.0, "lead": 0.2}
GOALS = {"minimize": ["mass"], "maximize": ["stiffness"]}


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def front(t):
    return np.column_stack([t, 1 - t])


def mirror(X):
    return (abs(X[:, :1]) - [10, 20]) ** 2 + X[:, 1:] ** 2


class Bar(ElementwiseProblem):
    def __init__(self):
        metal, area, ribs = Choice(options=list(DENSITY)), LogReal(bounds=(1, 9)), Integer(bounds=(2, 4))
        super().__init__(vars={"metal": metal, "area": area, "ribs": ribs}, n_obj=2)

    def _evaluate(self, x, out, *args, **kwargs):
        mass = DENSITY[x["metal"]] * x["area"] + 3 * abs(x["ribs"] - 3)
        out["F"] = [mass, 1 / (MODULUS[x["metal"]] * x["area"])]


@pytest.fixture
def bars():
    frame = pd.DataFrame({"metal": np.repeat(list(DENSITY), 41), "area": np.tile(np.linspace(1, 9, 41), 3)})
    frame["mass"], frame["stiffness"] = (frame.metal.map(table) * frame.area for table in (DENSITY, MODULUS))
    return frame.set_axis(frame.index[::-1] + 100)


def test_a_log_is_reduced_to_its_front_and_says_so():
    X = np.random.default_rng(0).uniform([-30, -4], [30, 4], (3000, 2))
    F = mirror(X)
    F[7] = np.nan
    beaten = ((F[:, None] >= F).all(axis=2) & (F[:, None] > F).any(axis=2)).any(axis=1)
    subsets = find_subsets(X, F)
    assert sorted(np.sign(subset.x[0]) for subset in subsets) == [-1, 1]
    assert list(subsets.set_aside["dominated"]) == list(np.flatnonzero(beaten))
    assert f"{beaten.sum():,} dominated and 1 failed" in str(subsets)
    assert not beaten[alternatives(subsets, [None, 30]).rows].any()


def test_a_family_that_is_worse_by_a_hair_is_not_set_aside():
    t = np.tile(np.linspace(0, 1, 30), 2)
    second = np.arange(60) >= 30
    assert len(find_subsets(np.column_stack([t, second]), front(t) + 0.001 * second[:, None])) == 2


def test_a_frame_keeps_its_names_values_and_signs(bars):
    subsets = find_subsets(bars, **GOALS)
    assert sorted(subset.x["metal"] for subset in subsets) == ["aluminium", "steel"]
    assert set(bars.metal.iloc[subsets.set_aside["dominated"]]) == {"lead"}
    np.testing.assert_array_equal(subsets.F, bars[["mass", "stiffness"]])
    assert subsets.differ_in[0] == "metal"
    assert subsets.to_dataframe()["stiffness max"].max() == 27
    table = alternatives(bars, {"stiffness": 6}, **GOALS).to_dataframe().sort_values("metal")
    assert table[["metal", "area"]].values.tolist() == [["aluminium", 6], ["steel", 2]]
    assert "at least as good" in str(alternatives(subsets, [40, 1]))
    assert "at least as good" not in str(alternatives(subsets, [1, 40]))


def test_rows_and_columns_that_cannot_be_used_are_named(bars):
    bars["run"] = [f"job {i}" for i in range(len(bars))]
    bars["coated"] = np.arange(len(bars)) % 2 == 0
    bars.iloc[4, 2] = np.inf
    subsets = find_subsets(bars, **GOALS)
    assert (subsets.variable_names, len(subsets)) == (("metal", "area", "coated"), 4)
    assert list(subsets.set_aside["failed"]) == [4]
    assert "Labels: run (names the rows)" in str(subsets)
    assert len(find_subsets(bars, variables=["area", "metal"], **GOALS)) == 2
    with pytest.raises(ValueError, match="Row 4 was set aside as failed"):
        alternatives(subsets, 4)


def test_a_short_table_of_one_objective_is_no_list_of_optima_unless_all_are_zero():
    frame = pd.DataFrame({"x": [-3.1, 0.2, 2.9], "loss": [5.0, 9.0, 5.01]})
    assert list(find_subsets(frame, minimize="loss").set_aside["dominated"]) == [1]
    assert len(find_subsets(frame.assign(loss=[1e-12, 3e-9, 2e-7]), minimize="loss")) == 3


def test_an_empty_variable_does_not_apply(bars):
    bars["rib"] = (bars.area / 10).where(bars.metal == "steel")
    subsets = find_subsets(bars, **GOALS)
    assert [len(subset) for subset in subsets] == [41, 41]
    found = alternatives(subsets, {"stiffness": 6})
    ribs = found.to_dataframe().set_index("metal")["rib"]
    assert (ribs["steel"], np.isnan(ribs["aluminium"])) == (0.2, True)
    assert "n/a" in str(subsets)
    assert "n/a" in str(found)
    left, _ = plot_subsets(subsets)
    left.figure.canvas.draw()
    ticks = [label.get_text() for label in left.get_zticklabels()]
    assert ticks[0] == "n/a"
    assert min(map(float, ticks[1:])) >= 0


def test_a_problem_says_which_variables_may_be_empty(bars):
    bars["ribs"], bars["metal"] = 3, bars.metal.where(bars.metal != "steel")
    bars.iloc[50, 1] = np.nan
    problem = Bar()
    assert list(find_subsets(bars, problem=problem, **GOALS).set_aside["incomplete"]) == [*range(41), 50]
    problem.vars["metal"] = Choice(options=[None, "aluminium", "lead"])
    subsets = find_subsets(bars, problem=problem, **GOALS)
    assert list(subsets.set_aside["incomplete"]) == [50]
    assert {subset.x["metal"] for subset in subsets} == {None, "aluminium"}


def test_other_outputs_and_labels_are_handed_on(bars):
    bars = bars.assign(stress=1 / bars.area, price=bars.mass + 1, name=[f"bar {i}" for i in range(len(bars))])
    subsets = find_subsets(bars, constraints=["stress <= 0.5"], roles={"price": "output"}, **GOALS)
    designs = designs_of(subsets)
    handed_on = {name: values.tolist() for name, values in (*designs.outputs.items(), *designs.row_labels)}
    assert handed_on == bars[["stress", "price", "name"]].to_dict("list")
    assert list(subsets.set_aside["infeasible"]) == list(np.flatnonzero(bars.area < 2))


def test_a_journals_frame_describes_itself(bars):
    bars["g1"], bars["duration"] = bars.area - 5, np.arange(len(bars))
    bars["stiffness"] *= -1
    bars.attrs = {"variables": ["metal", "area"], "objectives": ["mass", "stiffness"], "inequalities": ["g1"]}
    subsets = find_subsets(bars)
    assert subsets.variable_names == ("metal", "area")
    assert list(subsets.set_aside["infeasible"]) == list(np.flatnonzero(bars.area > 5))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"minimize=\[...\]"),
        ({"minimize": ["mas"]}, "Did you mean 'mass'"),
        ({"minimize": ["mass"], "maximize": ["mass"]}, "named twice"),
        ({"minimize": ["metal"]}, "'metal' must hold numbers"),
        ({"minimize": ["mass"], "variables": []}, "no column left"),
    ],
)
def test_bad_columns(bars, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        find_subsets(bars, **options)


def test_a_result_of_pymoos_mixed_algorithm():
    res = minimize(Bar(), MixedVariableGA(40, survival=RankAndCrowding()), ("n_eval", 600), seed=1)
    subsets = find_subsets(res)
    assert sorted(subset.x["metal"] for subset in subsets) == ["aluminium", "steel"]
    found = alternatives(subsets, [6, None], refine=True)
    assert {x["metal"]: round(x["area"], 2) for x in found.X} == {"aluminium": 6, "steel": 2}
    left, _ = plot_subsets(found)
    left.figure.canvas.draw()
    assert {"steel", "aluminium"} <= {label.get_text() for label in left.get_xticklabels()}


def test_a_family_across_the_seam_of_an_angle_is_one():
    t = np.linspace(0, 1, 40)
    X = ((340 + 40 * t) % 360)[:, None]
    subsets = find_subsets(X, front(t), problem=Problem(1, 2, xl=0, xu=360, vtype=[Periodic]))
    assert len(subsets) == 1
    assert "340 to 20" in str(subsets)


def test_a_models_own_output_called_local_is_no_mark():
    res = Result()
    res.X, res.F = np.linspace(0, 1, 20)[:, None], front(np.linspace(0, 1, 20))
    res.opt = Population.new(X=res.X, local=np.ones(20))
    res.opt.apply(lambda member: member.evaluated.add("local"))
    assert not find_subsets(res)[0].local


def test_telling_and_free_variables_are_named_and_shown():
    rng = np.random.default_rng(0)
    X = rng.normal(0.5, 0.002, (200, 12))
    X[:, 0], X[:, 10] = rng.random((2, 200))
    X[:, 8] += 0.4 * (np.arange(200) % 2)
    subsets = find_subsets(X, front(X[:, 0]), problem=Problem(12, 2, xl=0, xu=1))
    assert (subsets.differ_in, [subset.free for subset in subsets]) == (("x9",), [("x11",)] * 2)
    for table in (subsets, alternatives(subsets, [0.5, 0.5])):
        assert {"x9", "x11"} <= set(next(line for line in str(table).splitlines() if "f2  " in line).split())


def test_two_branches_are_a_choice_and_not_a_free_variable():
    x = np.linspace(-1, 1, 100)
    subsets = find_subsets(x, front(abs(x)))
    assert (len(subsets), subsets[0].free) == (1, ())
    assert "Different designs still reach the same trade-off" in str(subsets)
    assert "Different designs" not in str(find_subsets(x, front(x)))


def test_many_bits_print_as_those_that_are_on():
    X = np.zeros((2, 30), dtype=bool)
    X[:, 4], X[0, 17], X[1, 25] = True, True, True
    subsets = find_subsets(X, [[2, 1], [2, 1]], problem=Problem(30, 2, xl=0, xu=1, vtype=bool))
    text = str(alternatives(subsets, 0))
    assert "x5, x18" in text
    assert "x5, x26" in text


@pytest.mark.parametrize("n_var", [2, 3, 5])
@pytest.mark.parametrize("bounded", [True, False])
def test_plots_do_not_magnify_a_converged_variable(n_var, bounded):
    X = np.random.default_rng(0).normal(5, 1e-4, (50, n_var))
    X[:, 0] = np.linspace(0, 10, 50)
    subsets = find_subsets(X, front(X[:, 0]), problem=Problem(n_var, 2, xl=0, xu=10) if bounded else None)
    ax = plot_decision_space(subsets)
    if n_var <= 3:
        assert np.ptp(ax.get_ylim()) > 100 * np.ptp(X[:, 1])
    else:
        assert np.ptp([line[1, 1] for line in ax.collections[0].get_segments()]) < 0.01
