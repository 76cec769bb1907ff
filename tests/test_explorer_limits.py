"""What the page shows under limits, and how it is pointed at, in a real browser."""

import re
from itertools import pairwise

import moocore
import numpy as np
import pandas as pd
import pytest
from deciding_problems import hanger, run

from pymoo_mmode_aid import explore, find_subsets, robustness, shortlist


@pytest.fixture(scope="module")
def hangers():
    return find_subsets(run(hanger(), 3000, tolerance=0.02), objective_names=["mass", "stretch"])


def mixes(n_obj, n=300):
    """Return a table whose best rows are the oldest, with ties in every objective."""
    rng = np.random.default_rng(n_obj)
    table = pd.DataFrame(
        {"age": rng.integers(1, 9, n), "water": rng.random(n), "kind": rng.choice(list("pqr"), n)}
    )
    F = (rng.dirichlet(np.ones(n_obj), n) * 20 + rng.random((n, 1)) * 3 - table[["age"]].to_numpy()).round()
    table[[f"f{i}" for i in range(n_obj)]] = F * np.append(-1, np.ones(n_obj - 1))
    return table, F, {"maximize": ["f0"], "minimize": [f"f{i}" for i in range(1, n_obj)]}


@pytest.mark.parametrize("n_obj", [1, 2, 3, 5])
def test_the_front_is_moocores_on_the_remaining_rows_and_the_download_matches(show, n_obj):
    table, F, columns = mixes(n_obj)
    explorer = explore(table, variables=["age", "water", "kind"], **columns)
    tab, rng = show(explorer), np.random.default_rng(0)
    tab.field("List").select_option("the whole front")
    for trial in range(3):
        age, water, f0 = rng.integers(2, 8), round(rng.random() / 2, 2), table["f0"].quantile(1 - trial / 10)
        for label, value in {"greatest age": age, "least water": water, "greatest f0": f0}.items():
            tab.field(label).fill(str(value))
        tab.field("kind q").set_checked(trial % 2 == 0)
        tab.field("show 0").set_checked(trial < 2)
        remains = (table.age <= age) & (table.water >= water) & (table.f0 <= f0)
        remains &= ((table.kind != "q") | (trial % 2 == 0)) & ((explorer.subsets.labels != 0) | (trial < 2))
        rows = np.flatnonzero(remains)
        padded = np.column_stack([F[rows], np.zeros(len(rows))])  # moocore needs two objectives
        front = rows[moocore.is_nondominated(padded, keep_weakly=True)].tolist()
        assert sorted(tab.drawn("front")) == sorted(tab.rows()) == front
        low, high = tab.page.evaluate("document.querySelector('#front > div').layout.yaxis.range")
        assert table["f0" if n_obj < 3 else "f2"][front].between(low, high).all()
    tab.page.get_by_role("button", name="water").click()
    screen, lines = tab.table(), tab.download()
    assert (
        [int(line["row"]) for line in lines] == tab.rows() == table.water[front].sort_values().index.tolist()
    )
    for shown, line in zip(screen, lines, strict=True):
        assert shown["kind"] == line["kind"]
        for name in table.columns.drop("kind"):
            assert (
                float(line[name])
                == table[name][int(line["row"])]
                == pytest.approx(float(shown[name]), rel=1e-3)
            )


def test_a_picked_trade_off_follows_the_front_and_a_typed_one_stays(show):
    table = pd.DataFrame([(age, i + 0.5, i, i + 9 * age) for age in (1, 5) for i in range(9)])
    table.columns = ["age", "sand", "cost", "strength"]
    tab = show(explore(table, minimize="cost", maximize="strength"))
    before = tab.rows()
    tab.field("greatest age").fill("1")
    assert set(table.age[tab.rows()]) == {1}
    assert "has moved" in tab.page.inner_text("#verdict")
    tab.field("greatest age").fill("")
    assert tab.rows() == before
    tab.field("wanted cost").fill("")
    tab.field("greatest age").fill("1")
    assert "No design reaches strength" in tab.page.inner_text("#verdict")
    tab.field("wanted strength").fill("12")
    assert tab.rows() == [3]


def test_brushing_sets_and_lifts_limits(show, hangers):
    tab, price = show(explore(hangers)), hangers.outputs["price"]
    tab.brush("#parallel", "price", 0.3, -0.02)
    limit = float(tab.field("greatest price").input_value())
    assert tab.field("least price").input_value() == ""
    assert limit == pytest.approx(price.min() + (0.3 * 1.12 - 0.06) * np.ptp(price), rel=0.03)
    assert sorted(tab.drawn("front") + tab.drawn("behind")) == np.flatnonzero(price <= limit).tolist()
    tab.brush("#parallel", "price", 0.5, 0.5)
    tab.brush("#parallel", "metal", 0.3, 0.45)
    assert {row["metal"] for row in tab.table()} == {"aluminium"}
    tab.brush("#front", "mass", 0.5, 0.8)
    low, high = (float(tab.field(f"{end} mass").input_value()) for end in ("least", "greatest"))
    aluminium = np.array([x["metal"] == "aluminium" for x in hangers.X])
    rows = np.flatnonzero(aluminium & (hangers.F[:, 0] >= low) & (hangers.F[:, 0] <= high))
    assert sorted(tab.drawn("front") + tab.drawn("behind")) == rows.tolist() != []


def test_hovering_and_sorting(show, hangers):
    tab = show(explore(hangers))
    assert tab.page.locator("#parallel .name title").all_text_contents() == [
        "mass",
        "stretch",
        "price",
        "metal",
        "rods",
        "d",
    ]
    row = int(hangers.F[:, 0].argmax())
    tab.page.mouse.move(*tab.pixel(*hangers.F[row]))
    shown = int(re.search(r"row (\d+)", tip := tab.page.inner_text("#tip"))[1])
    assert hangers.F[shown] == pytest.approx(hangers.F[row], rel=0.01)  # several families end there
    row = shown
    assert hangers.names[hangers.labels[row]] in tip
    assert f"{hangers.outputs['price'][row]:.4g}" in tip

    first, price = tab.rows(), hangers.outputs["price"]
    for order in (sorted(first, key=price.__getitem__), sorted(first, key=(-price).__getitem__), first):
        tab.page.get_by_role("button", name="price").click()
        assert tab.rows() == order
    assert tab.page.locator("#parallel .lit path").count() == 0
    tab.page.locator("#shortlist tbody tr").nth(2).hover()
    line = tab.page.locator("#parallel .lit path").first.get_attribute("d")
    assert line in "".join(
        path.get_attribute("d") for path in tab.page.locator("#parallel .listed path").all()
    )
    ring = tab.page.locator("#front .ring").bounding_box()
    assert [ring["x"] + 12, ring["y"] + 12] == pytest.approx(tab.pixel(*hangers.F[first[2]]), abs=1)


def test_the_runs_other_evaluations_answer_when_the_result_cannot(show, hangers):
    tab = show(explore(hangers))
    for metal in ("steel", "aluminium", "titanium"):
        tab.field(f"metal {metal}").uncheck()
    assert 'Tick "other evaluations"' in tab.page.inner_text("#verdict")
    tab.field("show other evaluations").check()
    assert {(row["metal"], row["family"][1:]) for row in tab.table()} == {("brass", "none")}


def test_a_shortlist_with_its_robustness(show, hangers):
    limits = {"stretch": (None, 0.4), "metal": ["steel", "aluminium"], "rods": [2]}
    options = shortlist(hangers, "mass", limits=limits, slack=0.2, n_eval=50)
    tested = robustness(options, {"d": 0.1})
    tab = show(explore(tested))
    assert tab.field("greatest stretch").input_value() == "0.4"
    assert [tab.field(label).is_checked() for label in ("metal steel", "metal brass", "rods 1")] == [
        True,
        False,
        False,
    ]
    assert f"of {options.n_within:,} remaining" in tab.page.inner_text("#front-key")
    frame, lines = tested.to_dataframe(), tab.download()
    for name in ("d", "mass", "mean mass", "worst stretch", "mean price", "feasible", "within limits"):
        assert [float(line[name]) for line in lines] == frame[name].tolist()
    assert [float(row["worst mass"]) for row in tab.table()] == pytest.approx(tested.worst[:, 0], rel=1e-3)
    tab.field("metal steel").uncheck()
    assert {row["metal"] for row in tab.table()} == {"aluminium"}
    tab.page.get_by_role("button", name="Reset").click()
    assert len(tab.table()) == len(options)


@pytest.mark.parametrize("width", [380, 1400])
def test_many_long_names_neither_overlap_nor_widen_the_page(show, width):
    rng = np.random.default_rng(0)
    F = rng.dirichlet(np.ones(5), 60)
    subsets = find_subsets(
        F @ rng.normal(size=(5, 30)),
        F,
        variable_names=[f"thickness_of_the_wall_in_section_{i} [mm]" for i in range(30)],
        objective_names=[f"A rather long name for objective number {i}" for i in range(5)],
    )
    tab = show(explore(subsets), width=width)
    assert tab.page.evaluate("document.documentElement.scrollWidth") <= width
    names = tab.page.locator("#parallel .name")
    boxes = names.evaluate_all("nodes => nodes.map((node) => node.getBoundingClientRect().toJSON())")
    assert len(boxes) == 35
    assert all(a["right"] <= b["left"] for a, b in pairwise(boxes))
    assert len(set(names.evaluate_all("nodes => nodes.map((n) => n.children[1].textContent)"))) == 35
