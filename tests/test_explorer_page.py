"""The saved page, used in a real browser with the network off."""

import numpy as np
import pandas as pd
import pytest
from deciding_problems import hanger
from pymoo.core.problem import Problem
from pymoo.core.variable import Binary, Choice, Integer
from pymoo.optimize import minimize
from simulators import wait_for

from pymoo_mmode_aid import (
    MMODEAIDPlus,
    alternatives,
    explore,
    find_subsets,
    get_problem,
    ranges,
    robustness,
    shortlist,
)
from pymoo_mmode_aid.variables import LogReal, Ordered, Partition, Periodic, Permutation

PLATES = pd.DataFrame(
    [(ribs, t, ribs + t, 10 / (ribs * t)) for ribs in (1, 2, 3) for t in np.linspace(0.5, 4, 50)],
    columns=["ribs", "t", "mass", "sag"],
)


@pytest.fixture(scope="module")
def hangers():
    res = minimize(hanger(), MMODEAIDPlus(tolerance=0.02), ("n_eval", 2000), seed=1)
    return find_subsets(res, objective_names=["mass", "stretch"])


@pytest.fixture
def plates(show):
    return show(explore(PLATES, minimize=["mass", "sag"]))


def ends(tab, name):
    return [tab.field(f"{end} {name}").input_value() for end in ("least", "greatest")]


def test_it_opens_on_its_question_and_answers_the_next(show, hangers):
    limits = {"stretch": (None, 0.4), "price": (None, 10), "rods": [2]}
    tested = robustness(shortlist(hangers, "mass", limits=limits, slack=0.2, n=2, n_eval=50), {"d": 0.1})
    tab, frame = show(explore(tested)), tested.to_dataframe()
    assert tab.text("verdict") == hangers.completeness
    assert (ends(tab, "stretch"), tab.field("slack").input_value()) == (["", "0.4"], "20")
    first, lines = tab.table(), tab.download()
    for name in ("d", "mass", "mean mass", "worst stretch", "mean price", "feasible", "within limits"):
        assert [float(line[name]) for line in lines] == frame[name].tolist()

    tab.field("greatest price").fill("11")  # the share within the old limits says nothing of the new
    assert "worst mass" in tab.table()[0]
    assert "within limits" not in tab.table()[0]
    tab.field("greatest price").fill("")
    tab.field("only the listed rods").click()
    tab.field("greatest stretch").fill("0.3")
    tab.field("number of designs").fill("6")
    assert len({(row["metal"], row["rods"]) for row in tab.table()}) == 6
    assert all(1.29 < float(row["mass"]) < 1.45 and "worst mass" not in row for row in tab.table())
    assert "0.4" not in tab.text("caption")
    assert "Robustness" not in tab.text("remarks")
    tab.press("Reset")
    assert tab.table() == first


def test_it_opens_on_the_question_of_ranges(show, hangers):
    found = ranges(hangers, "d", most=True, limits={"metal": ["steel"], "mass": (None, 2)}, n_eval=30)
    tab = show(explore(found))
    assert "of the greatest d, with mass ≤ 2 and metal = steel." in tab.text("ranges-caption")
    assert tab.page.locator(".range b").last.inner_text() == f"{found['d'].low:.4g} to {found['d'].high:.4g}"


def test_it_opens_on_the_designs_of_a_trade_off(show, hangers):
    options = alternatives(hangers, [None, 0.5])
    tab = show(explore(options))
    assert [float(line["d"]) for line in tab.download()] == [x["d"] for x in options.X]
    assert float(ends(tab, "stretch")[1]) == pytest.approx(max(0.5, *options.F[:, 1]), rel=1e-3)


def test_picking_a_trade_off_by_click_drag_and_key(show):
    res = minimize(get_problem("SYM_PART_simple"), MMODEAIDPlus(), ("n_eval", 4000), seed=1)
    tab = show(explore(res), width=420)
    assert len(tab.table()) > 1  # although 5 % of the least f1, which is 0, would admit nothing
    tab.page.mouse.move(*tab.pixel(0.25, 2.25))
    tab.page.mouse.down()
    assert float(ends(tab, "f2")[1]) == pytest.approx(2.25, abs=0.1)
    tab.page.mouse.move(*tab.pixel(1, 1), steps=2)
    tab.page.mouse.up()
    dragged = float(ends(tab, "f2")[1])
    assert dragged == pytest.approx(1, abs=0.1)
    tab.page.keyboard.press("ArrowLeft")
    assert dragged < float(ends(tab, "f2")[1]) < dragged + 0.3


def test_brushing_sets_and_lifts_limits(plates):
    plates.field("axes").select_option("all")
    plates.brush("#parallel", "t", 0.3, -0.02)
    low, high = ends(plates, "t")
    assert (low, float(high)) == ("", pytest.approx(0.5 + (0.3 * 1.12 - 0.06) * 3.5, abs=0.03))
    plates.brush("#parallel", "t", 0.5, 0.5)
    assert ends(plates, "t") == ["", ""]
    for stretch, meant in [((0.55, 0.65), ["2", "2"]), ((0.1, 0.45), ["1", "2"]), ((0.4, 0.85), ["2", "2"])]:
        plates.brush("#parallel", "ribs", *stretch)
        assert ends(plates, "ribs") == meant


@pytest.mark.parametrize(
    ("typed", "caption", "problem"),
    [
        ("2,5", "with sag ≤ 2.5.", ""),
        (" 25e-1 ", "with sag ≤ 2.5.", ""),
        ("0,125", "The nearest limit that would do is sag ≤ 0.8334.", ""),
        ("2,500", "for the least mass.", "may mean 2.500 or 2500"),
        ("1.000,5", "for the least mass.", "is not a number"),
    ],
)
def test_a_typed_limit_gives_what_was_meant_or_a_message(plates, typed, caption, problem):
    plates.field("greatest sag").fill(typed)
    assert caption in plates.text("caption")
    assert problem in plates.text("problems")
    assert bool(problem) == bool(plates.text("problems"))


def test_the_table_is_one_tab_stop_and_sorts_and_pages(plates):
    keys, focused = plates.page.keyboard, "document.activeElement.textContent"
    assert "restart" not in plates.page.text_content("header")
    plates.field("list").select_option("all within the limits")
    first = plates.rows()
    plates.page.focus("#download")
    for key in ("Tab", "ArrowRight", "Enter", "Enter", "ArrowDown", "ArrowDown"):
        keys.press(key)
    assert plates.rows() == list(range(149, 49, -1))
    assert plates.page.evaluate(focused) == "148"
    ring = plates.page.locator("#front .ring")
    place = plates.pixel(*PLATES.loc[148, ["mass", "sag"]])
    assert [ring.bounding_box()[side] + 12 for side in "xy"] == pytest.approx(place, abs=1)
    keys.press("Tab")
    assert plates.page.evaluate(focused) == "Next"
    keys.press("Enter")
    assert plates.rows() == list(range(49, -1, -1))
    assert [int(line["row"]) for line in plates.download()] == list(range(149, -1, -1))
    plates.press("Reset")
    plates.field("list").select_option("all within the limits")
    assert plates.rows() == first
    plates.page.mouse.move(*plates.pixel(*PLATES.loc[100, ["mass", "sag"]]))
    assert "row 100" in plates.text("tip")


@pytest.mark.parametrize("width", [420, 1400])
def test_long_names_are_whole_and_the_limits_are_in_sight_of_the_table(show, width):
    rng = np.random.default_rng(0)
    F = rng.dirichlet(np.ones(5), 60)
    variables = [f"thickness_of_the_wall_in_section_{i} [mm]" for i in range(30)]
    objectives = [f"A rather long name for objective number {i}" for i in range(5)]
    subsets = find_subsets(
        F @ rng.normal(size=(5, 30)), F, variable_names=variables, objective_names=objectives
    )
    tab = show(explore(subsets), width=width)
    assert tab.page.evaluate("document.documentElement.scrollWidth") <= width
    for place in ("#parallel .name", "#limits .name", "th div"):
        names = tab.page.locator(place)
        assert {*variables, *objectives} <= set(names.all_text_contents())
        assert names.evaluate_all("nodes => nodes.every((node) => node.scrollWidth <= node.clientWidth)")
    limits, row = (tab.page.locator(place).first.bounding_box() for place in ("#limits", "tbody tr"))
    assert 0 < row["y"] + row["height"] - limits["y"] < 850


def test_names_and_values_stay_text(show):
    texts = ["</script><script>alert(1)", "=1+1", "$x$", '<b>"a",\nb</b>', "<!--", "$data"]
    t = np.tile(np.linspace(0, 1, 21), len(texts))
    frame = pd.DataFrame({"</script>": np.repeat(texts, 21), "<i>$x$</i>": t, "=1+1": t, "%{y}&amp;": -t})
    frame["@note"], frame["behind"] = "-2+3", 7
    tab = show(explore(frame, minimize=["=1+1", "%{y}&amp;"], variables=["</script>", "<i>$x$</i>"]))
    tab.field("number of designs").fill("6")
    assert sorted(row["</script>"] for row in tab.table()) == sorted(texts)
    assert set(frame) < set(tab.table()[0])
    drawn = set(tab.page.locator(".plot text").all_text_contents())
    assert {"</script>", "<i>$x$</i>", "=1+1 (minimised)", "%{y}&amp; (minimised)", "$x$", "<!--"} <= drawn
    tab.field("axes").select_option("all")
    assert {"<i>$x$</i>", *texts} <= set(tab.page.locator("#parallel :is(.name, .tick)").all_text_contents())
    lines = tab.download()
    assert (lines[0]["behind"], lines[0]["behind_"]) == ("7", "0")
    assert sorted(line["</script>"] for line in lines) == sorted(text.replace("=", "'=") for text in texts)
    assert (lines[0]["'@note"], float(lines[0]["'=1+1"])) == ("'-2+3", -float(lines[0]["%{y}&amp;"]))


def test_every_kind_of_variable(show):
    kinds = {
        "angle": Periodic(bounds=(0, 360)),
        "bolt": Ordered(options=["M4", "M10"]),
        "size": Ordered(options=[-2.5, 4]),
        "metal": Choice(options=["tin", None]),
        "ribs": Integer(bounds=(0, 9)),
        "hollow": Binary(),
        "route": Permutation(3),
        "furnace": Partition(4, 2),
        "gain": LogReal(bounds=(1e-6, 1)),
    }
    families = [
        [355.5, "M4", -2.5, "tin", 2, True, [2, 0, 1], [0, 1, 0, 1]],
        [5, "M10", 4, None, 2, False, [0, 1, 2], [0, 0, 0, 1]],
        [180, "M4", 4, "tin", 7, True, [2, 0, 1], [0, 1, 1, 0]],
    ]
    t = np.linspace(0, 1, 30)
    X = [dict(zip(kinds, [*row, 10 ** (-6 * u)], strict=True)) for row in families for u in t]
    F = np.tile(np.column_stack([1 + t, 1 - t]), (3, 1))
    tab = show(explore(find_subsets(X, F, problem=Problem(vars=kinds, n_obj=2))))
    tab.field("slack").fill("0")
    assert len(tab.rows()) == 3
    tab.field("least angle").fill("350")
    tab.field("greatest angle").fill("10")
    assert set(tab.page.locator("th.differs").all_inner_texts()) == set(kinds) - {"angle", "ribs", "gain"}
    assert tab.page.locator(".range b").all_inner_texts()[:3] == ["355.5 to 5", "M4 or M10", "-2.5 to 4"]
    assert "always in one group of furnace{0 2}" in tab.text("ranges")
    tab.field("metal None").uncheck()
    (line,) = tab.download()
    assert [line[name] for name in kinds] == [
        "355.5",
        "M4",
        "-2.5",
        "tin",
        "2",
        "True",
        "2 0 1",
        "{0 2} {1 3}",
        "1",
    ]
    tab.field("axes").select_option("two")
    tab.field("vertical axis of the pair").select_option("gain")
    assert tab.page.evaluate("document.querySelector('#pair > div').layout.yaxis.type") == "log"


def test_a_thousand_bits_show_as_the_names_that_are_on(show):
    X = np.zeros((4, 1000), dtype=bool)
    for row, on in enumerate([[12, 20], [35, 20], [999, 20], [20]]):
        X[row, on] = True
    problem = Problem(n_var=1000, n_obj=2, xl=0, xu=1, vtype=bool)
    tab = show(explore(shortlist(find_subsets(X, [[2, 1], [2, 1], [2, 1], [1, 5]], problem=problem), "f2")))
    assert sorted(row["on"] for row in tab.table()) == ["x13, x21", "x21, x1000", "x21, x36"]
    assert tab.page.locator(".range b").all_inner_texts() == ["x21", "x13, x36 and x1000", "the other 996"]
    assert tab.page.locator("#parallel .name").all_inner_texts() == ["f1", "f2", "x13", "x36", "x1000"]
    tab.field("limit another variable").select_option("x13")
    tab.field("x13 True").uncheck()
    assert sorted(line["on"] for line in tab.download()) == ["x21, x1000", "x21, x36"]


def test_a_tables_own_signs_index_and_other_columns(show):
    frame = pd.DataFrame(
        {"x": [1.5, 2.5, 9.5], "yield": [80, 90, 80], "cost": [1, 2, 1], "by": ["A", "B", None]}
    )
    frame.index = pd.Index(["u", "v", "w"], name="batch")
    tab = show(explore(frame, minimize="cost", maximize="yield", variables="x"))
    assert [(row["batch"], row["yield"], row["by"]) for row in tab.table()] == [
        ("u", "80", "A"),
        ("w", "80", ""),
    ]
    tab.field("what to make best").select_option("yield")
    assert (tab.rows(), tab.text("caption")) == ([1], "1 design for the greatest yield.")


def test_one_design(show):
    assert show(explore(find_subsets([[0.0]], [[0.0]]))).rows() == [0]


def test_the_notebook_frame_works_and_takes_the_pages_height(only_tab, tmp_path):
    cell = explore(PLATES, minimize="mass")._repr_html_()
    (tmp_path / "cell.html").write_text(f"<meta charset=utf-8>{cell}", encoding="utf-8")
    tab = only_tab.open(tmp_path / "cell.html", width=900)
    frame = tab.page.frame_locator("iframe")
    with tab.page.expect_download():
        frame.get_by_role("button", name="Download CSV").click()
    body, holder = frame.locator("body"), tab.page.locator("iframe")
    height = "node => node.offsetHeight"
    wait_for(lambda: holder.evaluate(height) == body.evaluate(height) + 1)
    assert tab.faults == []
