"""After any sequence of changes, the page in a real browser answers as Python does.

Set MMODE_AID_PAGE_STEPS for longer sequences.
"""

import os
import re

import moocore
import numpy as np
import pandas as pd
import pytest
from deciding_problems import hanger
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from pymoo_mmode_aid import MMODEAIDPlus, explore, find_subsets, ranges, shortlist
from pymoo_mmode_aid._families.subsets import families_of

N_STEPS = int(os.environ.get("MMODE_AID_PAGE_STEPS", "10"))
# What a person sees. A row is known by its place among all the designs.
SEEN = """() => {
    const all = (selector) => [...document.querySelectorAll(selector)];
    const label = (node) => [node.ariaLabel, node.type === "checkbox" ? node.checked : node.value];
    const painted = (plot) => {
        const copy = new OffscreenCanvas(1500, 500).getContext("2d", { willReadFrequently: true });
        copy.drawImage(plot.canvas, 0, 0);
        const isInked = (x, y) => copy.getImageData(x - 1, y - 1, 3, 3).data  // darker than an excluded row
            .some((byte, i, rgba) => i % 4 === 3 && byte > 0 && rgba.slice(i - 3, i).some((c) => c < 215));
        return allRows.filter((row) => plot.xs
            ? isInked(plot.xs[row], plot.ys[row])
            : plot.ys.every((ys, i) => isInked(plot.across(i), ys[row])));
    };
    return {
        fields: Object.fromEntries(all("input, select").map(label)),
        texts: Object.fromEntries(all("p").map((p) => [p.id, p.checkVisibility() ? p.textContent : ""])),
        listed: all("#shortlist tbody tr").map((line) => line.design),
        counts: all("#families .count").map((node) => node.textContent),
        ranges: Object.fromEntries(all(".range").filter((node) => node.column).map((node) => [
            node.column.name, node.range.options?.map((level) => node.column.levels[level]) ?? node.range])),
        bars: all(".bar-of-family").map((n) => [n.closest(".range").column.name, n.label, n.range]),
        bits: Object.fromEntries(all(".range.names").map((n) => [...n.children].map((c) => c.textContent))),
        painted: drawn.plots.map(painted),
    };
}"""


def table(n_obj, grid=False, n=300):
    """Return good and bad designs with mirror images, a choice that hardly matters, and exact ties."""
    rng = np.random.default_rng(n_obj)
    a = rng.uniform(-1, 1, n)
    frame = pd.DataFrame({"a": a.round(0 if grid else 6), "b": rng.integers(-4, 5, n)})
    frame["metal"] = rng.choice(["tin", "zinc", "lead"], n)
    for i, angle in enumerate(2 * np.pi * np.arange(n_obj) / n_obj):
        away = np.hypot(
            abs(frame.a) - 0.5 - 0.3 * np.cos(angle), abs(frame.b) / 4 - 0.5 - 0.3 * np.sin(angle)
        )
        frame[f"f{i}"] = (1 + away + 0.01 * (frame.metal == "lead")).round(2)
    frame["f0"] = 9 - frame.f0
    others = [f"f{i}" for i in range(1, n_obj)]
    frame["price"] = rng.normal(size=n)
    return find_subsets(frame, maximize="f0", minimize=others, roles={"price": "output"})


def bits():
    rng = np.random.default_rng(0)
    X = np.unique(rng.random((400, 40)) < 0.1, axis=0)
    F = np.column_stack([X.sum(axis=1), 1 + sum(~X[:, i : i + 5].any(axis=1) / (i + 1) for i in (0, 5, 10))])
    return find_subsets(X, F, problem=Problem(n_var=40, n_obj=2, xl=0, xu=1, vtype=bool))


def run():
    res = minimize(hanger(), MMODEAIDPlus(tolerance=0.02), ("n_eval", 900), seed=1)
    return find_subsets(res, objective_names=["mass", "stretch"])


SOURCES = {
    "one objective": lambda: table(1),
    "two objectives": lambda: table(2),
    "five objectives": lambda: table(5),
    "a grid": lambda: table(2, grid=True),
    "bits": bits,
    "a run": run,
}


class Oracle:
    """All the designs as a frame. Their families become an output, so that `limits` can leave one out."""

    def __init__(self, subsets):
        self.subsets, families = subsets, families_of(subsets)
        pool = families.pool
        self.costs, self.family = pool.F, families.nearest(pool)
        self.frame = pd.DataFrame(
            dict(zip(subsets.objective_names, (pool.F * families.designs.signs).T, strict=True))
            | pool.outputs
            | dict(
                zip(subsets.variable_names, families.designs.space.columns(pool.codes).values(), strict=True)
            )
        )
        self.numbers = list(self.frame.select_dtypes("number"))
        self.labels = sorted({*range(len(subsets)), *self.family.tolist()}, key=lambda i: (i < 0, i))
        pool.outputs["kin"] = self.family.astype(float)

    def read(self, fields):
        """Return the limits that the fields show, and the rows within them."""
        limits, within = {}, np.ones(len(self.frame), dtype=bool)
        for name, values in self.frame.items():
            if name in self.numbers:
                low, high = (fields[f"{end} {name}"].replace(",", ".") for end in ("least", "greatest"))
                if low or high:
                    limits[name] = (float(low) if low else None, float(high) if high else None)
                    within &= values.between(float(low or "-inf"), float(high or "inf")).to_numpy()
            elif (
                len(allowed := [v for v in set(values) if fields.get(f"{name} {v}", True)]) < values.nunique()
            ):
                limits[name] = allowed
                within &= values.isin(allowed).to_numpy()
        ticked = [i for i in set(self.family) if fields[f"show {i if i >= 0 else 'no family'}"]]
        return limits, ticked, np.flatnonzero(within & np.isin(self.family, ticked))


def change(tab, oracle, rng):
    name = str(rng.choice(oracle.numbers))
    what = rng.choice(
        ["type", "brush", "tick", "best", "slack", "click", "reset"], p=[0.2, 0.2, *[0.14] * 4, 0.04]
    )
    if what == "type":
        end, share = [("least", 0.4 * rng.random()), ("greatest", 1 - 0.4 * rng.random())][rng.integers(2)]
        text = f"{oracle.frame[name].quantile(share):.4f}".replace(".", rng.choice([".", ","]))
        tab.field(f"{end} {name}").fill(text if rng.random() < 0.8 else "")
    elif what == "brush":
        tab.brush("#parallel", name, rng.uniform(0.01, 0.3), rng.uniform(0.6, 1.05))
    elif what == "tick":
        boxes = tab.page.locator(":is(#families, #limits) [type=checkbox]:visible")
        boxes.nth(int(rng.integers(boxes.count()))).click()
    elif what == "best":
        tab.field("what to make best").select_option(name)
        tab.field("least or greatest").select_option(rng.choice(["least", "greatest"]))
    elif what == "slack":
        tab.field("slack").fill(rng.choice(["", "0", "2,5", "10", "50"]))
        tab.field("number of designs").fill(str(rng.integers(1, 9)))
    elif what == "click":
        tab.page.click("#front", position={"x": rng.uniform(120, 300), "y": rng.uniform(50, 250)})
    else:
        tab.press("Reset")


def check(tab, oracle):
    seen, subsets, frame = tab.page.evaluate(SEEN), oracle.subsets, oracle.frame
    fields, texts = seen["fields"], seen["texts"]
    limits, ticked, within = oracle.read(fields)

    kin = oracle.family
    assert seen["counts"] == [f"{(kin[within] == i).sum():,} of {(kin == i).sum():,}" for i in oracle.labels]
    assert texts["front-key"].startswith(f"{len(within):,} of {len(frame):,} ")
    assert texts["design-key"].startswith(f"The same {len(within):,} design")
    for painted in seen["painted"]:
        assert set(within) <= set(painted)
        assert len(within) or not painted
    for caption in filter(None, (texts["caption"], texts["ranges-caption"])):
        caption = caption.split(" The nearest")[0]
        assert set(re.findall(r"(\w+) (?:≤|≥|=|from -?\d)", caption)) == set(limits)
        ends = [
            end for limit in limits.values() if isinstance(limit, tuple) for end in limit if end is not None
        ]
        assert sorted(map(float, re.findall(r"(?:≤|≥|from|to) (-?[\d.]*\d)", caption))) == sorted(ends)
    if not len(within):
        assert not seen["listed"]
        assert not seen["ranges"]
        return

    best, most = fields["what to make best"], fields["least or greatest"] == "greatest"
    if best == "f0" and not most:  # Python keeps a maximised objective maximised
        assert frame.f0[seen["listed"][0]] == frame.f0[within].min()
        return
    question = {"limits": limits | {"kin": list(map(float, ticked))}, "most": most}
    question["slack"] = float(fields["slack"].replace(",", ".") or "inf") / 100
    expected = shortlist(subsets, best, n=int(fields["number of designs"]), **question)
    listed = frame.iloc[seen["listed"]]
    assert listed[list(subsets.variable_names)].to_numpy().tolist() == [
        list(x.values() if isinstance(x, dict) else x) for x in expected.X
    ]
    assert listed[list(subsets.objective_names)].to_numpy().tolist() == expected.F.tolist()

    found = ranges(subsets, best, **question)
    assert f" {found.n_designs:,} design" in texts["ranges-caption"]
    for name, shown in seen["ranges"].items():
        options, ends = found[name].options, {"low": found[name].low, "high": found[name].high}
        assert shown == (ends if options is None else list(map(str, options)))
    families = found.families if 1 < len(found.families) <= 10 else ()
    assert sorted(seen["bars"], key=lambda bar: bar[:2]) == [
        [name, part.subset, {"low": part[name].low, "high": part[name].high}]
        for name in sorted(set(found) & set(oracle.numbers))
        for part in families
    ]
    for words, options in [("always on", (True,)), ("on in some", (False, True))] * (not seen["ranges"]):
        assert re.findall(r"x\d+", seen["bits"][words]) == [n for n in found if found[n].options == options]


def check_downloads(tab, oracle):
    *_, within = oracle.read(tab.page.evaluate(SEEN)["fields"])
    padded = np.column_stack([oracle.costs[within], np.zeros(len(within))])  # moocore needs two objectives
    lists = {
        "all within the limits": within,
        "the front": within[moocore.is_nondominated(padded, keep_weakly=True)],
    }
    for name, rows in list(lists.items())[: oracle.costs.shape[1]] if len(within) else ():
        tab.field("list").select_option(name)
        lines, screen = tab.download(), tab.table()
        assert list(lines[0]) == list(screen[0])
        assert len(screen) == min(len(rows), 100)
        values = [[float(line[name]) for name in oracle.numbers] for line in lines]
        assert sorted(values) == sorted(oracle.frame.iloc[rows][oracle.numbers].to_numpy().tolist())
    tab.field("list").select_option("the shortlist")


@pytest.mark.parametrize("source", SOURCES)
def test_random_changes(show, source):
    subsets, rng = SOURCES[source](), np.random.default_rng(list(source.encode()))
    tab = show(explore(subsets))
    first, oracle = tab.page.evaluate(SEEN), Oracle(subsets)
    for step in range(1, N_STEPS + 1):
        change(tab, oracle, rng)
        check(tab, oracle)
        if step % 10 == 5:
            check_downloads(tab, oracle)
        if step % 10 == 0:
            tab.field("list").select_option("all within the slack")
            tab.press("Reset")
            again = tab.page.evaluate(SEEN)
            assert again | {"fields": {key: again["fields"][key] for key in first["fields"]}} == first
