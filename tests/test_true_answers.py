"""What a run says of itself is true: lag, runners-up, ridges, flat directions and the count."""

from dataclasses import replace

import numpy as np
import pytest
from pymoo.core.population import Population
from pymoo.optimize import minimize
from scipy.optimize import minimize as descend
from scipy.spatial.distance import cdist
from toy_problems import Toy

from pymoo_mmode_aid import MMODEAIDPlus, alternatives, find_subsets


def run(problem, budget, seed=1, **options):
    return minimize(problem, MMODEAIDPlus(**options), ("n_eval", budget), seed=seed)


class Bowls:
    """A random problem: three tilted bowls far apart, each holding one family, of which some may lag.

    A design belongs to the nearest centre. Every way from one bowl to another crosses a high ridge.
    """

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.n_var, self.n_obj = n, m = int(rng.integers(2, 5)), 1 + seed % 3
        self.kind = ["smooth", "kinked", "constrained", "integer", "failing"][seed % 5]
        draws = rng.uniform(0.15, 0.85, (50, 3, n))
        self.centres = max(draws, key=lambda C: (cdist(C, C) + np.eye(3)).min())
        self.turns = np.linalg.qr(rng.normal(size=(3, n, n)))[0]
        self.aims = 0.06 * np.eye(n)[np.arange(m) % 2] * np.array([[1], [1], [-1]])[:m]
        self.walls, self.lifts = rng.uniform(1, 5, n), rng.choice([0, 0, 0.0003, 0.003], 3) * [0, 1, 1]
        self.offset, self.unit = rng.choice([0, 1, -1e3], m), 10.0 ** rng.integers(-2, 4, m)
        self.tolerance, self.budget = rng.choice([0, 0, 0.05, 0.3]), int(rng.choice([310, 600, 1500]))

    def bowl(self, X):
        return cdist(X[:, : self.n_var], self.centres).argmin(axis=1)

    def __call__(self, X):
        bowl = self.bowl(X)
        z = np.einsum("nij,nj->ni", self.turns[bowl], X[:, : self.n_var] - self.centres[bowl])
        F = (self.walls * (z[:, None] - self.aims) ** 2).sum(axis=2) + self.lifts[bowl, None]
        if self.kind == "kinked":
            F += 0.3 * np.abs(z[:, -1:] - z[:, :1])
        elif self.kind == "integer":
            F += 0.1 * (X[:, -1:] - 2) ** 2
        elif self.kind == "failing":
            F[X[:, 0] > 0.97] = np.nan
        return self.unit * (F + self.offset)

    def violation(self, X):
        return 0.02 - cdist(X[:, : self.n_var], self.centres[:1])[:, 0]

    def problem(self):
        extra = int(self.kind == "integer")
        kinds = {"vtype": [float] * self.n_var + [int]} if extra else {}
        g, xu = (
            self.violation if self.kind == "constrained" else None,
            np.r_[np.ones(self.n_var), [4] * extra],
        )
        return Toy(self, g=g, n_var=len(xu), n_obj=self.n_obj, xl=0 * xu, xu=xu, **kinds)


def check_bowls(seed):
    model = Bowls(seed)
    problem = model.problem()
    res = run(problem, model.budget, seed, tolerance=model.tolerance)
    X = problem.seen.astype(float)
    F = model(X[model.violation(X) <= 0] if model.kind == "constrained" else X)
    F = F[np.isfinite(F).all(axis=1)]
    front = F[[not ((f >= F).all(axis=1) & (f > F).any(axis=1)).any() for f in F]]
    # With one objective the range reaches to a typical value of a small sample, so the worst bounds it.
    scale = np.ptp(front if model.n_obj > 1 else F, axis=0)
    beaten_by = ((np.atleast_2d(res.F)[:, None] - front) / scale).min(axis=2).max(axis=1)
    assert beaten_by.max() <= model.tolerance + 0.005

    for family in find_subsets(res, tolerance=0.6):
        assert len(set(model.bowl(family.X.astype(float)))) == 1
        if family.local:
            x, n = family.x.astype(float), model.n_var

            def gain(z, x=x, n=n):
                there = np.r_[z, x[n:]][None]
                is_allowed = model.kind != "constrained" or model.violation(there)[0] <= 0
                return ((model(there) - model(x[None])) / scale).max() if is_allowed else 1.0

            box = np.column_stack([x[:n] - 0.02, x[:n] + 0.02])
            assert descend(gain, x[:n], bounds=box, method="Nelder-Mead").fun > -0.02


@pytest.mark.parametrize("seed", range(15))
def test_lag_runners_up_and_ridges_on_random_problems(seed):
    check_bowls(seed)


def himmelblau(X):
    return (X[:, 0] ** 2 + X[:, 1] - 11) ** 2 + (X[:, 0] + X[:, 1] ** 2 - 7) ** 2


@pytest.mark.parametrize(("offset", "unit"), [(1e9, 1), (-1e6, 1e-3), (0, 1e-12)])
def test_optima_tie_at_any_offset_and_scale(offset, unit):
    res = run(Toy(lambda X: offset + unit * himmelblau(X), n_obj=1, xl=-5.0, xu=5.0), 2500)
    assert len(res.X) == len(find_subsets(res)) == 4
    assert himmelblau(res.X).max() < 1e-4


def test_an_unused_variable_is_named_and_its_values_are_spread():
    res = run(Toy(lambda X: (X[:, 0] ** 2 - 1) ** 2, n_obj=1), 1200)
    subsets = find_subsets(res)
    assert [subset.free for subset in subsets] == [("x2",)] * 2
    assert all(np.ptp(subset.X[:, 1]) > 4 and len(subset) > 5 for subset in subsets)
    assert np.abs(res.X[:, 0]) == pytest.approx(1, abs=1e-3)
    assert "Without effect: x2 can move" in str(subsets)
    assert sorted(subsets.names) == ["x1 near -1", "x1 near 1"]
    assert len(alternatives(subsets, 0)) == 2


@pytest.mark.parametrize("n_obj", [1, 2])
def test_a_curved_valley_of_a_product_is_one_family(n_obj):
    def misfits(X):
        return (X[:, :1] * X[:, 1:2] - [2, 3][:n_obj]) ** 2 + (X[:, 2:] - 1) ** 2

    subsets = find_subsets(run(Toy(misfits, n_var=3, n_obj=n_obj, xl=0.5, xu=4.0), 2500))
    (valley,) = subsets
    assert valley.free == ("x1", "x2")
    assert np.ptp(valley.X[:, 0]) > 2
    assert "x1 and x2 can make up for one another" in str(subsets)


def test_a_shallow_slope_is_no_flat():
    res = run(Toy(lambda X: X[:, 0] ** 2 + 1e-3 * X[:, 1] ** 2, n_obj=1), 1000)
    (optimum,) = find_subsets(res)
    assert (len(optimum), optimum.free) == (1, ())


@pytest.mark.parametrize("warp", [1, 1.3])
def test_close_valleys_are_counted_one_by_one(warp):
    def valleys(X):
        return np.column_stack([X[:, 0], 1 - X[:, 0]]) + np.cos(16 * np.pi * X[:, 1:] ** warp) ** 2

    res = run(Toy(valleys, xl=0.0, xu=1.0), 5000)
    held = [set((16 * subset.X[:, 1] ** warp).astype(int).tolist()) for subset in find_subsets(res)]
    assert sorted(map(sorted, held)) == [[i] for i in sorted(set((16 * res.X[:, 1] ** warp).astype(int)))]


def test_a_run_that_has_only_sampled_has_families_and_no_runners_up():
    res = run(Toy(), 50, pop_size=60)
    assert len(find_subsets(res, tolerance=0.1).X) == len(res.X)


def test_a_design_that_was_evaluated_twice_keeps_its_family():
    res = run(Toy(himmelblau, n_obj=1, xl=-5.0, xu=5.0), 2500)
    evidence, n = res.evidence, len(res.X)
    res.evidence = replace(
        evidence,
        X=np.vstack([evidence.X, res.X]),
        F=np.vstack([evidence.F, res.F]),
        pop=Population.merge(evidence.pop, res.opt),
        family=np.append(evidence.family, [-1] * n),
        lag=np.append(evidence.lag, [np.nan] * n),
    )
    assert str(find_subsets(res)).startswith("4 families")
