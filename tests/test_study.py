"""Running, extending and loading a study."""

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.variable import Real
from pymoo.operators.crossover.sbx import SBX
from pymoo.optimize import minimize
from pymoo.problems.functional import FunctionalProblem
from scipy.spatial.distance import cdist
from study_problems import SMALL, TIMES, Fragile, Impossible, Locked, Mirror, Noisy

from pymoo_mmode_aid import IGDF, IGDX, MMODEAID, PSP, get_problem, list_problems
from pymoo_mmode_aid.study import (
    StudyError,
    list_algorithms,
    load_curves,
    load_run,
    load_study,
    read_problems,
    run_study,
)


def files(directory):
    return {path: path.read_bytes() for path in directory.rglob("*") if path.is_file()}


@pytest.mark.parametrize(("name", "include_local"), [("MMF1", False), ("MMF10", True), ("MPolygon2", False)])
def test_a_run_equals_minimize_scored_by_the_indicators(tmp_path, name, include_local):
    table = run_study(tmp_path, ["mmode-aid", "nsga2"], name, [7], include_local=include_local, **SMALL)
    problem = get_problem(name)
    for row, algorithm in zip(table.itertuples(), [MMODEAID(10), NSGA2(10)], strict=True):
        res = minimize(problem, algorithm, ("n_eval", 60), seed=7)
        X, F = load_run(tmp_path, row.algorithm, name, 7)
        np.testing.assert_array_equal(X, res.X)
        np.testing.assert_array_equal(F, res.F)
        for score, indicator, points in [(row.igdx, IGDX, X), (row.igdf, IGDF, F), (row.psp, PSP, X)]:
            assert score == pytest.approx(
                indicator.from_problem(problem, include_local=include_local)(points)
            )
        assert (row.status, row.n_evaluated, row.n_points) == ("ok", 60, len(X))
    assert (table[TIMES] >= 0).all(axis=None)


def test_every_catalogue_name_is_another_working_algorithm(tmp_path):
    table = run_study(tmp_path, "all", "MMF1", 1, **SMALL | {"pop_size": 30, "n_eval": 600})
    assert list(table["algorithm"]) == list_algorithms()
    assert set(table["status"]) == {"ok"}
    assert table["igdx"].drop(1).is_unique  # MMODEAID's population is by then its first front


def test_the_standard_setting_is_the_default(tmp_path):
    table = run_study(tmp_path, "MMODEAID", ["HYL1", Mirror()], 1, n_jobs=1, progress=False)
    hyl = get_problem("HYL1")
    expected = [[hyl.standard_pop_size, hyl.standard_n_eval], [200, 10_000]]
    assert table[["pop_size", "n_evaluated"]].to_numpy().tolist() == expected


def test_suites_expand_and_repeats_count_once(tmp_path):
    table = run_study(tmp_path, "NSGA2", ["mpolygon1", "MPolygon", get_problem("MPolygon3")], [1, 1], **SMALL)
    assert list(table["problem"]) == list_problems("mpolygon")


def test_the_other_suites_go_by_name_and_stay_out_of_all(tmp_path):
    table = run_study(tmp_path, "NSGA2", ["IDMP-e", "cmmf1", get_problem("CMMF2")], 1, **SMALL)
    assert list(table["problem"]) == [*list_problems("idmp_e"), "CMMF1", "CMMF2"]
    assert set(table["pareto_set"]) == {"known"}
    assert [entry.label for entry in read_problems("all", None, None, False)] == list_problems()


def test_the_papers_comparison_scores_whole_populations_of_one_size(tmp_path):
    table = run_study(tmp_path, "paper", "MMF1", 1, **SMALL | {"pop_size": 30, "n_eval": 210})
    sizes = dict(zip(table["algorithm"], table["n_points"], strict=True))
    assert sizes.keys() - {"MMEA-WI", "MO_Ring_PSO_SCD"} == {
        "MMODEAID-population",
        "DN-NSGA-II",
        "CMMO",
        "MMODE_SPDN-demo",
    }
    assert sizes["MMODEAID-population"] == sizes["MMODE_SPDN-demo"] == max(sizes.values()) == 30


def test_curves_are_the_scores_of_shorter_runs(tmp_path):
    table = run_study(tmp_path, "NSGA2", "MMF1", 1, **SMALL | {"n_eval": 200})
    curve, problem = load_curves(tmp_path), get_problem("MMF1")
    assert list(curve["n_evaluated"]) == [10, *range(20, 201, 20)]
    for row in curve.iloc[[0, 3]].itertuples():
        res = minimize(problem, NSGA2(10), ("n_eval", row.n_evaluated), seed=1)
        assert row.igdx == pytest.approx(IGDX.from_problem(problem)(res.X))
        assert row.igdf == pytest.approx(IGDF.from_problem(problem)(res.F))
    assert curve["igdx"].iloc[-1] == table["igdx"][0]


def test_only_the_curve_uses_a_subsample_of_a_large_reference_set(tmp_path):
    igdx = run_study(tmp_path, "NSGA2", "HYL4", 1, **SMALL)["igdx"][0]
    X, _ = load_run(tmp_path, "NSGA2", "HYL4", 1)
    assert igdx == pytest.approx(cdist(get_problem("HYL4").pareto_set(), X).min(axis=1).mean())
    assert 0 < abs(load_curves(tmp_path)["igdx"].iloc[-1] / igdx - 1) < 0.03


def test_an_unknown_pareto_set_is_pooled_from_all_runs(tmp_path):
    run_study(tmp_path, "NSGA2", Mirror(), 2, **SMALL)
    table = run_study(tmp_path, "MMODEAID", Mirror(), 2, **SMALL)
    results = [load_run(tmp_path, *key) for key in table[["algorithm", "problem", "seed"]].to_numpy()]
    X, F = (np.vstack(part) for part in zip(*results, strict=True))
    X, first = np.unique(X, axis=0, return_index=True)
    F = F[first]
    best = [not ((f >= F).all(axis=1) & (f > F).any(axis=1)).any() for f in F]
    assert list(table["igdx"]) == pytest.approx([cdist(X[best], x).min(axis=1).mean() for x, _ in results])
    assert list(table["igdf"]) == pytest.approx([cdist(F[best], f).min(axis=1).mean() for _, f in results])
    assert set(table["pareto_set"]) == set(table["pareto_front"]) == {"pooled"}
    assert list(load_curves(tmp_path).query("checkpoint == 10")["igdx"]) == list(table["igdx"])


def test_a_known_front_is_used_although_the_set_is_pooled(tmp_path):
    row = run_study(tmp_path, "NSGA2", "zdt1", 1, **SMALL).iloc[0]
    _, F = load_run(tmp_path, "NSGA2", "zdt1", 1)
    assert (row["pareto_set"], row["pareto_front"]) == ("pooled", "known")
    assert row["igdf"] == pytest.approx(IGDF(get_problem("zdt1").pareto_front())(F))


def test_instances_classes_and_factories(tmp_path):
    given = MMODEAID()
    algorithms = {"own size": NSGA2(12), "no size": given, "class": NSGA2, "double": lambda n: NSGA2(2 * n)}
    table = run_study(tmp_path, algorithms, Mirror, 1, **SMALL)
    assert list(table["pop_size"]) == [12, 10, 10, 20]
    assert given.pop_size is given.problem is None


def test_a_users_callback_still_runs(tmp_path):
    seen = []
    run_study(
        tmp_path, NSGA2(10, callback=lambda algorithm: seen.append(algorithm.n_gen)), "MMF1", 1, **SMALL
    )
    assert seen == [1, 2, 3, 4, 5, 6]


def test_runs_go_seed_by_seed(tmp_path):
    seeds = []
    algorithm = NSGA2(60, callback=lambda algorithm: seeds.append(algorithm.seed))
    run_study(tmp_path, {"a": algorithm, "b": algorithm}, ["MMF1", "MMF2"], [5, 3], **SMALL)
    assert seeds == [5] * 4 + [3] * 4


def test_global_generators_are_seeded_for_a_run_and_then_restored(tmp_path):
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    first = run_study(tmp_path / "a", "NSGA2", Noisy(), 2, **SMALL)
    np.testing.assert_array_equal(np.random.get_state()[1], before)  # noqa: NPY002
    np.random.random(1000)  # noqa: NPY002
    second = run_study(tmp_path / "b", "NSGA2", Noisy(), 2, **SMALL)
    pd.testing.assert_frame_equal(first.drop(columns=TIMES), second.drop(columns=TIMES))


def test_extending_keeps_the_stored_runs_and_equals_one_call(tmp_path):
    run_study(tmp_path / "steps", "NSGA2", "MMF1", 1, **SMALL)
    before = files(tmp_path / "steps")
    steps, whole = (
        run_study(tmp_path / name, ["NSGA2", "MMODEAID"], ["MMF1", "MMF4"], 2, **SMALL)
        for name in ("steps", "whole")
    )
    assert before.items() <= files(tmp_path / "steps").items()
    pd.testing.assert_frame_equal(steps.drop(columns=TIMES), whole.drop(columns=TIMES))


def test_a_run_that_raises_is_recorded_and_can_be_retried(tmp_path, monkeypatch):
    table = run_study(tmp_path, Fragile, "MMF1", 3, **SMALL)
    assert list(table["status"]) == ["ok", "failed", "ok"]
    assert table["error"][1] == "RuntimeError: the licence server is down"
    assert "study_problems.py" in table["traceback"][1]
    assert table.loc[1, ["igdx", "igdf", "psp", *TIMES]].isna().all()
    assert set(load_curves(tmp_path)["seed"]) == {1, 3}
    monkeypatch.setenv("MENDED", "1")
    assert run_study(tmp_path, Fragile, "MMF1", 3, **SMALL)["status"][1] == "failed"
    assert set(run_study(tmp_path, Fragile, "MMF1", 3, retry_failed=True, **SMALL)["status"]) == {"ok"}


def test_a_label_whose_runs_all_raised_may_be_corrected(tmp_path):
    assert run_study(tmp_path, "NSGA2", Mirror(shift="1"), 1, **SMALL)["status"][0] == "failed"
    assert list(run_study(tmp_path, "NSGA2", Mirror(shift=2), 1, **SMALL)["status"]) == ["ok"]


def test_infeasible_points_get_no_score(tmp_path):
    algorithms = ["MMODEAID", NSGA2(10, return_least_infeasible=True)]
    table = run_study(tmp_path, algorithms, Impossible(), 1, **SMALL)
    assert set(table["status"]) == {"infeasible"}
    assert table[["igdx", "igdf", "psp"]].isna().all(axis=None)
    assert load_run(tmp_path, "NSGA2", "Impossible", 1)[0].shape == (0, 2)


def scaled(factor, xu=1):
    return FunctionalProblem(1, [lambda x: factor * x[0], lambda x: 1 - x[0]], xl=0, xu=xu)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"n_eval": 70}, "n_eval was 60 and is now 70"),
        ({"pop_size": 12}, "pop_size was 10 and is now 12"),
        ({"include_local": True}, "include_local was False and is now True"),
        (
            {"algorithms": {"A": NSGA2(10, crossover=SBX(eta=5))}},
            r"crossover\.eta\.value was 15 and is now 5",
        ),
        ({"algorithms": {"A": "NSGA2"}}, "was an object and is now the name NSGA2"),
        ({"problems": {"P": Mirror(shift=2)}}, "'P' does not behave.*objective 1 was"),
        ({"problems": {"P": Impossible()}}, r"problem\.n_ieq_constr was 0 and is now 1"),
        ({"problems": {"Q": scaled(3)}}, "'Q' does not behave"),
        ({"problems": {"Q": scaled(2, xu=2)}}, r"problem\.xu was \[1\] and is now \[2\]"),
    ],
)
def test_changed_settings_are_refused_by_name(tmp_path, change, message):
    def call():
        algorithms = {"A": NSGA2(10, crossover=SBX(eta=15))}
        return {"algorithms": algorithms, "problems": {"P": Mirror(), "Q": scaled(2)}, **SMALL}

    run_study(tmp_path, seeds=1, **call())
    before = files(tmp_path)
    with pytest.raises(StudyError, match=message):
        run_study(tmp_path, seeds=2, **call() | change)
    assert files(tmp_path) == before
    assert len(run_study(tmp_path, seeds=2, **call())) == 4


def test_using_a_problem_does_not_count_as_changing_it(tmp_path):
    problem = get_problem("zdt1", n_var=3)
    run_study(tmp_path, "NSGA2", problem, 1, **SMALL)
    problem.pareto_front()
    assert len(run_study(tmp_path, "NSGA2", problem, 2, **SMALL)) == 2


def test_a_change_deep_in_an_algorithms_linked_data_is_named(tmp_path):
    algorithm = NSGA2(10)
    algorithm.sites = [{"cost": i} for i in range(1000)]
    for site in algorithm.sites:
        site["all"] = algorithm.sites
    run_study(tmp_path, algorithm, "MMF1", 1, **SMALL)
    algorithm.sites[700]["cost"] = 0
    with pytest.raises(StudyError, match=r"algorithm\.sites was 1000 items with checksum"):
        run_study(tmp_path, algorithm, "MMF1", 1, **SMALL)


def test_a_problem_that_cannot_be_copied_runs_in_this_process_only(tmp_path):
    problem = Locked()
    with pytest.raises(StudyError, match="n_jobs=1"):
        run_study(tmp_path, "NSGA2", problem, 1, **SMALL | {"n_jobs": 2})
    assert not files(tmp_path)
    assert list(run_study(tmp_path, "NSGA2", problem, 1, **SMALL)["status"]) == ["ok"]


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"algorithms": "NSGA3"}, ValueError, "Did you mean 'NSGA2'"),
        ({"algorithms": []}, ValueError, "algorithms is empty"),
        ({"algorithms": [3]}, TypeError, "must be a name"),
        ({"algorithms": lambda n: n}, ValueError, "not a pymoo Algorithm"),
        ({"algorithms": [NSGA2(10), NSGA2(20)]}, ValueError, "Two algorithms have the label 'NSGA2'"),
        ({"algorithms": NSGA2(10).setup(Mirror())}, ValueError, "already set up"),
        ({"algorithms": {"a\nb": "NSGA2"}}, ValueError, "one line"),
        ({"algorithms": "MMODEAID-v1", "pop_size": 5000}, ValueError, "'MMODEAID-v1' with pop_size=5000"),
        ({"problems": "MMF99"}, ValueError, "Unknown problem"),
        ({"problems": {"P": "hyl"}}, ValueError, "cannot stand for all"),
        ({"problems": Mirror(vars={"x": Real(bounds=(0, np.inf))})}, ValueError, "must be finite"),
        ({"algorithms": {"A": "paper"}}, ValueError, "cannot stand for all"),
        ({"problems": "all", "seeds": 100_000}, ValueError, "4,000,000 runs.*at most 500,000"),
        ({"seeds": range(10**15)}, ValueError, "at most 500,000 seeds"),
        ({"n_eval": 10**30}, ValueError, "n_eval must be at most"),
        ({"seeds": 0}, ValueError, "seeds must be at least 1"),
        ({"seeds": []}, ValueError, "seeds is empty"),
        ({"seeds": [-1]}, ValueError, "at least 0"),
        ({"seeds": "30"}, TypeError, "whole number"),
        ({"n_eval": 0}, ValueError, "n_eval"),
        ({"n_jobs": 0}, ValueError, "n_jobs"),
        ({"scheduler": 8786}, TypeError, "scheduler must be"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, change, error, message):
    with pytest.raises(error, match=message):
        run_study(tmp_path / "s", **{"algorithms": "NSGA2", "problems": "MMF1", "seeds": 1, **SMALL} | change)
    with pytest.raises(StudyError, match="There is no study"):
        load_study(tmp_path / "s")
