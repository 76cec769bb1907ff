"""The saved page in a real browser, with the network off."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pymoo.core.problem import Problem
from pymoo.core.variable import Binary, Choice, Integer
from pymoo.optimize import minimize
from simulators import wait_for

from pymoo_mmode_aid import MMODEAIDPlus, alternatives, find_subsets, get_problem
from pymoo_mmode_aid._decide.near import choose
from pymoo_mmode_aid._families.subsets import likeness_of
from pymoo_mmode_aid.explorer import explore
from pymoo_mmode_aid.variables import LogReal, Ordered, Periodic

# Asks the page's own function, so that hundreds of questions need no drawing.
ASK = """(questions) => questions.map(([target, tolerance, refused]) => {
    const without = new Set(refused);
    const allowed = state.active.filter((row) => !without.has(data.index.values[row]));
    return alternatives(target, tolerance, allowed).found.map(({ row }) => data.index.values[row]);
})"""


@pytest.fixture(scope="module")
def sym_part():
    return minimize(get_problem("SYM_PART_simple"), MMODEAIDPlus(), ("n_eval", 10_000), seed=1)


def log(n_obj, n=600):
    """Return good and bad designs with mirror images, a choice that does not matter, exact ties and gaps."""
    rng = np.random.default_rng(n_obj)
    frame = pd.DataFrame(
        {"a": rng.uniform(-1, 1, n), "b": rng.integers(-4, 5, n), "c": rng.choice(["p", "q"], n)}
    )
    frame.loc[: n // 3, "a"] = frame["a"].round(1)
    for i, angle in enumerate(2 * np.pi * np.arange(n_obj) / n_obj):
        frame[f"f{i}"] = np.hypot(
            abs(frame["a"]) - 0.5 - 0.3 * np.cos(angle), abs(frame["b"]) / 4 - 0.5 - 0.3 * np.sin(angle)
        )
    frame["f0"] = -1000 * frame["f0"]
    frame.loc[5, "f0"] = np.nan
    return frame, {"maximize": ["f0"], "minimize": [f"f{i}" for i in range(1, n_obj)]}


def test_click_limit_hide_and_download(show, sym_part):
    subsets = find_subsets(sym_part)
    tab = show(explore(sym_part))
    assert tab.page.inner_text("#completeness") == subsets.completeness
    middle = sym_part.F[np.linalg.norm(sym_part.F - 1, axis=1).argmin()]
    tab.page.mouse.click(*tab.pixel(*middle))
    assert len(tab.rows()) == 9
    assert sorted(map(tuple, np.round(sym_part.X[tab.rows()] / 10))) == [
        (i, j) for i in (-1, 0, 1) for j in (-1, 0, 1)
    ]

    target = tab.page.evaluate("state.target")
    assert target == pytest.approx(middle, abs=0.03)
    expected = alternatives(subsets, np.array(target))
    assert tab.rows() == expected.rows.tolist()
    tab.field("least x1").fill("5")
    right = [item for item in expected if item.x[0] > 5]
    assert len(right) == 3
    assert tab.rows() == [item.row for item in right]
    assert tab.page.inner_text("#remaining") == "3 of 9 within the limits"
    assert tab.page.locator("th.differs").all_inner_texts() == ["x2"]
    lit = tab.page.evaluate("document.querySelector('#variables > div + div').data[0].y")
    assert lit == [item.x[1] for item in right]
    for line, item in zip(tab.download(), right, strict=True):
        assert [float(line[name]) for name in ("subset", "row", "x1", "x2", "f1", "f2")] == [
            item.subset,
            item.row,
            *item.x,
            *item.f,
        ]
        assert float(line["distance"]) == pytest.approx(item.distance)

    tab.field(f"show {right[0].subset}").uncheck()
    assert tab.rows() == [item.row for item in right[1:]]
    tab.field("greatest f1").fill("-1")
    assert tab.rows() == []
    assert "No design is within the limits" in tab.page.inner_text("#verdict")
    tab.page.get_by_role("button", name="Reset").click()
    assert tab.rows() == expected.rows.tolist()


def test_drag_keys_and_typing_on_a_narrow_screen(show, sym_part):
    tab = show(explore(sym_part), width=380)
    assert tab.page.evaluate("document.documentElement.scrollWidth") <= 380
    tab.page.mouse.move(*tab.pixel(1, 1))
    tab.page.mouse.down()
    tab.page.mouse.move(*tab.pixel(2.25, 0.25), steps=3)
    tab.page.mouse.up()
    tab.page.evaluate("new Promise(requestAnimationFrame)")
    dragged = float(tab.field("wanted f1").input_value())
    assert dragged == pytest.approx(2.25, abs=0.1)
    tab.page.keyboard.press("ArrowRight")
    assert dragged < float(tab.field("wanted f1").input_value()) < dragged + 0.3
    tab.field("wanted f1").fill("")
    tab.field("wanted f2").fill("2.5")
    tab.field("tolerance").fill("2")
    assert tab.rows() == alternatives(sym_part, [None, 2.5], tolerance=0.02).rows.tolist() != []


@pytest.mark.parametrize("n_obj", ["run", 1, 2, 3, 10])
def test_answers_equal_those_of_alternatives(show, sym_part, n_obj):
    source, columns = (sym_part, {}) if n_obj == "run" else log(n_obj)
    explorer = explore(source, **columns)
    subsets, rng = explorer.subsets, np.random.default_rng(1)
    likeness = likeness_of(subsets)
    questions, expected = [], []
    for i in range(90):
        target = subsets.F[rng.choice(np.flatnonzero(subsets.labels >= 0))].copy()
        target += (i % 2) * rng.normal(0, 0.02, len(target)) * likeness.scale
        target[1:][rng.random(len(target) - 1) < 0.2] = np.nan
        wanted = [None if np.isnan(value) else value for value in target.tolist()]
        tolerance = float(rng.choice([0, 0.01, 0.05, 0.2]))
        refused = rng.permutation(likeness.order)[: 0 if i % 3 else len(likeness.order) // 2]
        questions.append([wanted, tolerance, refused.tolist()])
        if len(refused):  # as by a limit
            left = replace(likeness, order=likeness.order[~np.isin(likeness.order, refused)])
            expected.append(choose(left, target, tolerance))
        else:
            expected.append(alternatives(subsets, wanted, tolerance=tolerance).rows.tolist())
    assert max(map(len, expected)) > 1
    tab = show(explorer)
    assert tab.page.evaluate(ASK, questions) == expected
    assert tab.rows() == alternatives(subsets, subsets[0].f).rows.tolist()


def test_names_and_values_stay_text(show):
    texts = ["</script><script>alert(1)", "=1+1", "$x$", '<b>"a",\nb</b>', "<!--", "$data"]
    t = np.tile(np.linspace(0, 1, 21), len(texts))
    frame = pd.DataFrame({"</script>": np.repeat(texts, 21), "<i>$x$</i>": t, "=1+1": t, "%{y}&amp;": -t})
    frame["@note"], frame["distance"] = "-2+3", 7
    tab = show(explore(frame, minimize=["=1+1", "%{y}&amp;"], variables=["</script>", "<i>$x$</i>"]))
    assert sorted(row["</script>"] for row in tab.table()) == sorted(texts)
    assert set(frame) < set(tab.table()[0])
    drawn = tab.page.locator(".plot text").all_text_contents()
    tab.field("View").select_option("all")
    assert {"</script>", "<i>$x$</i>", "<!--"} <= set(
        tab.page.locator("#parallel :is(tspan, .tick)").all_text_contents()
    )
    assert {"</script>", "<i>$x$</i>", "=1+1 (minimised)", "%{y}&amp; (minimised)", "$x$", "<!--"} <= set(
        drawn
    )
    lines = tab.download()
    assert (lines[0]["distance"], lines[0]["distance_"]) == ("7", "0")
    assert sorted(line["</script>"] for line in lines) == sorted(text.replace("=", "'=") for text in texts)
    assert (lines[0]["'@note"], float(lines[0]["'=1+1"])) == ("'-2+3", -float(lines[0]["%{y}&amp;"]))


def test_every_kind_of_variable(show):
    kinds = {
        "angle": Periodic(bounds=(0, 360)),
        "gain": LogReal(bounds=(1e-6, 1)),
        "bolt": Ordered(options=["M4", "M10"]),
        "size": Ordered(options=[-2.5, 4]),
        "metal": Choice(options=["tin", None]),
        "ribs": Integer(bounds=(0, 9)),
        "hollow": Binary(),
    }
    t = np.tile(np.linspace(0, 1, 30), 3)
    families = np.repeat(
        [[355.5, "M4", -2.5, "tin", 2, True], [5, "M10", 4, None, 2, False], [180, "M4", 4, "tin", 7, True]],
        30,
        0,
    )
    X = [
        dict(zip(kinds, [row[0], 10 ** (-6 * u), *row[1:]], strict=True))
        for row, u in zip(families, t, strict=True)
    ]
    tab = show(explore(find_subsets(X, np.column_stack([t, 1 - t]), problem=Problem(vars=kinds, n_obj=2))))
    assert len(tab.rows()) == 3
    tab.field("least angle").fill("350")
    tab.field("greatest angle").fill("10")
    assert tab.page.locator("th.differs").all_inner_texts() == ["bolt", "size", "metal", "hollow"]
    tab.field("metal None").uncheck()
    (line,) = tab.download()
    assert [line[name] for name in kinds if name != "gain"] == ["355.5", "M4", "-2.5", "tin", "2", "True"]
    tab.field("View").select_option("two")
    assert tab.page.evaluate("document.querySelector('#variables > div').layout.yaxis.type") == "log"


def test_a_tables_own_signs_index_and_other_columns(show):
    frame = pd.DataFrame(
        {"x": [1.5, 2.5, 9.5], "yield": [80, 90, 80], "cost": [1, 2, 1], "by": ["A", "B", None]}
    )
    frame.index = pd.Index(["u", "v", "w"], name="batch")
    tab = show(explore(frame, minimize="cost", maximize="yield", variables="x"))
    tab.page.mouse.click(*tab.pixel(1, 80))
    assert [(row["batch"], row["yield"], row["by"]) for row in tab.table()] == [
        ("u", "80", "A"),
        ("w", "80", ""),
    ]


def test_one_design(show):
    assert show(explore(find_subsets([[0.0]], [[0.0]]))).rows() == [0]


def test_the_notebook_frame_works_and_takes_the_pages_height(only_tab, sym_part, tmp_path):
    (tmp_path / "cell.html").write_text(
        "<meta charset=utf-8>" + explore(sym_part)._repr_html_(), encoding="utf-8"
    )
    tab = only_tab.open(tmp_path / "cell.html", width=900)
    frame = tab.page.frame_locator("iframe")
    with tab.page.expect_download():
        frame.get_by_role("button", name="Download CSV").click()
    body, holder = frame.locator("body"), tab.page.locator("iframe")
    height = "node => node.offsetHeight"
    wait_for(lambda: holder.evaluate(height) == body.evaluate(height) + 1)
    assert tab.faults == []
