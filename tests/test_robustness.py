"""robustness against closed forms, and how it evaluates."""

import numpy as np
import pandas as pd
import pytest
from deciding_problems import Formula, known, mirrored, run, twins
from pymoo.core.variable import Choice, Integer
from scipy.stats import ncx2, norm

from pymoo_mmode_aid import DurableEvaluator, alternatives, find_subsets, robustness, shortlist
from pymoo_mmode_aid.evaluation import read_journal
from pymoo_mmode_aid.variables import LogReal, Ordered, Periodic


def everything(problem, X):
    return shortlist(known(problem, X), "f1", slack=float("inf"), n=len(X))


@pytest.mark.parametrize(("n_samples", "within"), [(32, 0.4), (4096, 0.02)])
def test_a_linear_model_with_a_constraint(n_samples, within):
    A, sigma = np.array([[2.0, -1.0], [-1.0, 3.0]]), np.array([0.1, 0.2])
    problem = twins(function=lambda X: {"F": X @ A.T, "G": X.sum(1) - 1, "sum": X.sum(1)}, n_ieq_constr=1)
    options = everything(problem, [[0.5, 0.3], [-1.0, 0.5]])
    tested = robustness(options, {"x2": 0.2, "x1": 0.1}, n_samples=n_samples)
    spread, X = np.linalg.norm(A * sigma, axis=1), options.X
    assert abs((tested.mean - X @ A.T) / spread).max() < within / 4
    assert abs((tested.worst - X @ A.T) / spread - norm.ppf(0.95)).max() < within
    assert tested.feasible == pytest.approx(norm.cdf((1 - X.sum(1)) / np.hypot(*sigma)), abs=within / 4)
    assert tested.outputs["sum"] == pytest.approx(X.sum(1), abs=within / 10)
    assert tested.n_eval == len(problem.seen[-1]) == 2 * n_samples


def test_a_quadratic_model_with_a_constraint():
    def model(X):
        return {"F": (X**2).sum(1), "G": (X**2).sum(1) - 0.3}

    options = everything(
        Formula(model, n_var=3, n_obj=1, n_ieq_constr=1, xl=-3, xu=3), [[0.0] * 3, [0.5, 0, 0]]
    )
    tested = robustness(options, dict.fromkeys(["x1", "x2", "x3"], 0.1), n_samples=4096)
    law = ncx2(3, options.F[:, 0] / 0.01 + 1e-12, scale=0.01)
    assert tested.mean[:, 0] == pytest.approx(law.mean(), rel=0.005)
    assert tested.worst[:, 0] == pytest.approx(law.ppf(0.95), rel=0.01)
    assert tested.feasible == pytest.approx(law.cdf(0.3), abs=0.005)


def test_every_design_gets_the_same_errors_and_the_seed_fixes_them():
    problem = twins(3)
    options = everything(problem, [[1.5, 0, 0], [-1.2, 0, 0]])
    first = robustness(options, {"x1": 0.1, "x3": 0.01}, n_samples=10)
    errors = problem.seen[-1].reshape(2, 10, 3) - options.X[:, None]
    np.testing.assert_allclose(errors[0], errors[1], atol=1e-12)
    assert (errors[..., 1] == 0).all()
    assert (robustness(options, {"x3": 0.01, "x1": 0.1}, n_samples=10).mean == first.mean).all()
    assert (robustness(options, {"x1": 0.1, "x3": 0.01}, n_samples=10, seed=2).mean != first.mean).all()


def test_a_maximised_objective_and_the_limits_of_the_shortlist():
    problem = Formula(lambda X: np.column_stack([X, -X]), n_var=1, n_obj=2, xl=0, xu=9)
    table = pd.DataFrame({"x": [3.0, 4.0], "cost": [3.0, 4.0], "grip": [3.0, 4.0]})
    subsets = find_subsets(table, problem=problem, minimize="cost", maximize="grip", variables="x")
    tested = robustness(shortlist(subsets, "grip", limits={"cost": (None, 4.1)}), {"x": 0.1}, n_samples=512)
    assert tested.worst[0] == pytest.approx([4.1645, 3.8355], abs=0.002)
    assert (tested.feasible[0], tested.within_limits[0]) == pytest.approx((1, norm.cdf(1)), abs=0.005)


def test_bounds_angles_and_discrete_variables_stay_valid_and_are_reported():
    kinds = {
        "gain": LogReal(bounds=(0.01, 1)),
        "angle": Periodic(bounds=(0, 360)),
        "ribs": Integer(bounds=(0, 9)),
        "tube": Ordered(options=[1.0, 2.0, 10.0]),
        "metal": Choice(options=["tin", "lead"]),
    }
    problem = Formula(lambda X: np.array([x["gain"] for x in X]), vars=kinds, n_obj=1)
    options = everything(problem, [{"gain": 0.01, "angle": 1.0, "ribs": 4, "tube": 2.0, "metal": "tin"}])
    text = str(robustness(options, {"gain": 0.1, "angle": 5, "ribs": 0.5, "tube": 0.5}, n_samples=256))
    seen = pd.DataFrame(list(problem.seen[-1]))
    assert (seen.gain.min(), (seen.gain == 0.01).sum(), set(seen.tube)) == (0.01, 128, {1.0, 2.0})
    assert (seen.angle > 330).mean() == pytest.approx(norm.cdf(-0.2), abs=0.01)
    assert (seen.ribs != 4).mean() == pytest.approx(2 * norm.cdf(-1), abs=0.01)
    for words in ("gain left its bounds in 128", "tube was rounded", "keep their values: metal"):
        assert words in text
    with pytest.raises(ValueError, match="'metal' is a choice"):
        robustness(options, {"metal": 1})


def test_failures_are_infeasible_and_left_out_of_the_statistics():
    problem = twins(function=lambda X: np.where(X[:, 1:] > 0, np.nan, mirrored(X)))
    tested = robustness(everything(problem, [[1.5, 0.0]]), {"x2": 0.1})
    assert tested.feasible[0] == 0.5
    assert tested.mean[0] == pytest.approx([0.26, 0.26], abs=0.003)
    assert "16 evaluations failed" in str(tested)


def test_noise_is_averaged_through_the_journal(tmp_path):
    rng = np.random.default_rng(0)
    problem = twins(function=lambda X: mirrored(X) + rng.normal(0, 0.05, (len(X), 2)))
    res = run(problem, 150, evaluator=DurableEvaluator(tmp_path / "run.db"))
    options, before = shortlist(res, "f1", n=1), len(problem.seen)
    tested = robustness(options, n_samples=64)
    assert len(problem.seen) - before == 64
    assert len(read_journal(tmp_path / "run.db")) >= 150
    assert tested.mean == pytest.approx(mirrored(options.X), abs=0.02)
    assert tested.worst - tested.mean == pytest.approx(np.full((1, 2), 0.082), abs=0.03)


def test_bad_arguments():
    subsets = known(twins(), [[1.5, 0.0], [1.2, 0.0]])
    options = alternatives(subsets, 0)
    for errors, message in [
        ({"X_1": 1}, "Did you mean 'x1'"),
        ({"x1": -1}, "error of 'x1'"),
        (0.1, "a dict"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            robustness(options, errors)
    with pytest.raises(TypeError, match="shortlist or alternatives"):
        robustness(subsets)
    with pytest.raises(ValueError, match="no design to test"):
        robustness(alternatives(subsets, [9.0, 9.0]))
    with pytest.raises(ValueError, match="problem=problem"):
        robustness(alternatives(find_subsets(subsets.X, subsets.F), 0))


def test_a_margin_is_tested_against_the_real_limits():
    problem = Formula(lambda X: np.hstack([X, 1 - X]), n_var=1, n_obj=2, xl=0, xu=1)
    options = shortlist(known(problem, np.linspace(0, 1, 9)[:, None]), "f1", limits={"f2": (None, 0.5)}, n=1)
    tested = robustness(options, {"x1": 0.05}, limits={"f2": (None, 0.55)}, n_samples=256)
    assert tested.within_limits[0] == pytest.approx(0.841, abs=0.01)  # a margin of one standard deviation
    assert "f2 <= 0.55" in str(tested)
