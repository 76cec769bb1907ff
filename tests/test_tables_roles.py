"""The general rules for tables from anywhere. Each case is read as a frame and as a file."""

import numpy as np
import pandas as pd
import pytest

from pymoo_mmode_aid.tables import read_frame, read_table

N = 24
RNG = np.random.default_rng(1)
WEB, OTHER = RNG.uniform(1, 5, (2, N)).round(3)
METAL = RNG.choice(["steel", "alu"], N)
BASE = pd.DataFrame({"web": WEB, "metal": METAL, "mass": WEB**2 + OTHER, "sag": 3 / WEB})


@pytest.fixture(params=["frame", "file"])
def read(request, tmp_path):
    def read(frame, minimize=("mass", "sag"), maximize=(), **options):
        if request.param == "frame":
            return read_frame(frame, None, minimize, maximize, **options)
        frame.to_csv(tmp_path / "table.csv", index=False)
        return read_table(tmp_path / "table.csv", minimize, maximize, **options)

    return read


def cycle(*values):
    return [values[i % len(values)] for i in range(N)]


ROLES = [
    ("variables", "rib", np.where(WEB > 4, OTHER, np.nan)),
    ("variables", "coating", cycle(None, None, None, "zinc")),
    ("variables", "depth", ["auto" if i % 3 == 0 else str(v) for i, v in enumerate(OTHER)]),
    ("variables", "state", cycle("solid", "liquid")),
    ("variables", "mode", cycle("running", "waiting")),
    ("variables", "thickness", BASE.mass / 7.8),
    ("variables", "added mass", OTHER),
    ("variables", "y1", OTHER),
    ("variables", "rank", cycle(4, 8, 16)),
    ("variables", "span", np.arange(N) + 1.0),
    ("labels", "mix", [f"M{min(i, N - 3)}" for i in range(N)]),
    ("labels", "Comment", cycle("checked", "to do")),
    ("labels", "seen", ["by Ann", "twice", *[None] * (N - 2)]),
    ("outputs", "score", -BASE.mass),
    ("outputs", "weight", 1000 * BASE.mass),
    ("outputs", "mass [lb]", (2.2046 * BASE.mass).round(1)),
    ("outputs", "log_sag", np.log(BASE.sag)),
    ("outputs", "out_glare", OTHER),
    ("bookkeeping", "line", np.arange(N) + 1),
    ("bookkeeping", "generation", np.arange(N) // 8),
    ("bookkeeping", "seed", cycle(1, 2, 3)),
    ("bookkeeping", "made", pd.to_datetime(cycle("2024-01-30", "2024-02-01"))),
    ("bookkeeping", "solver", "fast"),
    ("bookkeeping", "spare", np.nan),
]


@pytest.mark.parametrize(("role", "name", "values"), ROLES, ids=[name for _, name, _ in ROLES])
def test_a_column_gets_its_role_and_costs_no_row(read, role, name, values):
    table = read(BASE.assign(**{name: values}))
    assert name in getattr(table, role)
    assert set(table.variables) - {name} == {"web", "metal"}
    assert (name in " ".join(table.roles)) == (role != "variables")
    assert len(table.frame) == N


def test_a_copy_stays_a_variable_if_it_is_the_only_one_or_has_pymoos_name(read):
    assert read(BASE[["mass", "sag"]].assign(x=BASE.mass)).variables == ["x"]
    zdt = pd.DataFrame({"x1": WEB, "x2": OTHER, "f1": WEB, "f2": OTHER / WEB, "f3": OTHER**2})
    table = read(zdt, ["f1", "f2"])
    assert (table.variables, table.outputs) == (["x1", "x2"], ["f3"])


def test_what_follows_from_a_full_grid_is_a_result(read):
    sweep = BASE.assign(
        web=np.arange(N) // 2 / 4, metal=cycle("steel", "alu"), slump=np.where(WEB > 2, OTHER, np.nan)
    )
    assert read(sweep).outputs == ["slump"]
    assert "may be results: 'slump'" in read(sweep[1:]).notes[0]


def test_what_fails_with_the_objectives_is_a_result(read):
    frame = BASE.assign(stress=OTHER)
    frame.loc[[3, 9], ["mass", "sag", "stress"]] = np.nan
    assert read(frame).outputs == ["stress"]
    frame.loc[[3, 9], "web"] = np.nan  # rows that were never filled in
    assert read(frame).outputs == []


@pytest.mark.parametrize(
    ("name", "good", "bad", "reason"),
    [
        ("Status", "OK", "Mesh failed", "failed"),
        ("run_state", "finished", "timed out", "failed"),
        ("solver", "converged", "diverged", "failed"),
        ("success", True, False, "failed"),
        ("failed", "no", "yes", "failed"),
        ("exit_code", 0, 139, "failed"),
        ("status", "optimal", "infeasible", "infeasible"),
        ("feasible", 1, 0, "infeasible"),
        ("constraint violation", 0, 0.5, "infeasible"),
    ],
)
def test_a_verdict_sets_rows_aside_with_a_note(read, name, good, bad, reason):
    table = read(BASE.assign(**{name: cycle(good, good, bad)}))
    assert getattr(table, reason).tolist() == cycle(False, False, True)
    assert sorted(table.variables) == ["metal", "web"]
    assert name in table.notes[0]


def marked(value, rows=(2, 5), frame=BASE):
    frame = frame.copy()
    frame.loc[list(rows), ["mass", "sag"]] = value
    return frame


@pytest.mark.parametrize("value", [-1, -999, -9999.9, 999, 1e10, 1e30, 0])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_sentinel_in_all_results_is_a_failure(read, value, sign):
    table = read(marked(value, frame=BASE.assign(mass=sign * BASE.mass, sag=sign * BASE.sag)))
    assert np.flatnonzero(table.failed).tolist() == ([] if (value, sign) == (0, -1) else [2, 5])


def test_a_limit_on_an_objective_lets_no_sentinel_in(read):
    assert read(marked(-1), constraints="mass <= 20").failed.sum() == 2


def test_a_design_that_was_not_simulated_for_its_violation_is_infeasible(read):
    table = read(marked(np.nan).assign(g=np.where(np.arange(N) == 2, 1, -1)), constraints="g")
    assert (list(np.flatnonzero(table.infeasible)), list(np.flatnonzero(table.failed))) == ([2], [5])


def test_values_that_only_look_like_sentinels_stay(read):
    scores = BASE.assign(mass=WEB / 5.1, sag=OTHER / 5.1)
    perfect = marked(-1, frame=scores.assign(mass=-scores.mass, sag=-scores.sag))
    percent = marked(99, frame=scores.assign(mass=90 * scores.mass, sag=90 * scores.sag))
    for table in (
        read(perfect),
        read(percent),
        read(marked(0, [2])),
        read(marked(-1), constraints="mass >= -1"),
    ):
        assert not table.failed.any()
    doing_nothing = read(marked(0), ["mass"], ["sag"])
    assert not doing_nothing.failed.any()
    assert "Rows with 0 in 'mass' and 'sag' are kept" in doing_nothing.notes[0]


@pytest.mark.parametrize(
    ("constraints", "query"),
    [
        ("margin", "margin <= 0"),
        (["Margin>=-1", "margin < 1.5"], "-1 <= margin < 1.5"),
        ({"margin": (-1, None), "mass": (None, 20)}, "margin >= -1 and mass <= 20"),
        (["fits"], "fits"),
        (["fits = false"], "not fits"),
        (["holes = 2"], "holes == 2"),
    ],
)
def test_constraints(read, constraints, query):
    frame = BASE.assign(margin=OTHER - 3, fits=WEB > 2, holes=cycle(1, 2, 3))
    table = read(frame, constraints=constraints)
    assert np.flatnonzero(~table.infeasible).tolist() == frame.query(query).index.tolist()
    assert not {constraint.column for constraint in table.constraints} & set(table.variables)


def test_a_missing_constraint_costs_its_row_and_a_named_variable_can_be_limited(read):
    assert read(BASE.assign(g=cycle(-1, np.nan)), constraints=["g"]).failed.tolist() == cycle(False, True)
    table = read(BASE, variables=["web"], constraints=["web <= 3"])
    assert (table.variables, table.labels, table.infeasible.tolist()) == (["web"], ["metal"], list(WEB > 3))


def test_units_and_totals_are_no_designs(read):
    units = pd.DataFrame([["mm", None, "kg", "mm"]], columns=BASE.columns)
    total = pd.DataFrame([[None, "Total", BASE.mass.sum(), None]], columns=BASE.columns)
    table = read(pd.concat([units, BASE, total]))
    assert table.frame[list(BASE)].to_numpy().tolist() == BASE.to_numpy().tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"constraints": ["wed <= 3"]}, "no column 'wed'. Did you mean 'web'"),
        ({"constraints": ["web <= thin"]}, "'thin' .* is no number"),
        ({"constraints": ["1 <= web <= 3"]}, "must have one of the signs"),
        ({"constraints": ["web != 3"]}, "must have one of the signs"),
        ({"constraints": ["metal"]}, "needs numbers in 'metal'"),
        ({"constraints": {"web": 3}}, r"must be \(low, high\)"),
        ({"constraints": ["mass < 0"]}, "No row can be used: the constraint mass < 0 is not met"),
        ({"roles": {"web": "outputs"}}, "Did you mean 'output'"),
        ({"roles": {"mass": "label"}}, "named twice, as objective and as label"),
        ({"roles": ["web"]}, "must be a dict"),
        ({"roles": {"web": "output", "metal": "label"}}, "no variable"),
    ],
)
def test_bad_roles_name_the_cause(read, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        read(BASE, **options)
