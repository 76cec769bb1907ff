"""A model's own gradients: used where they are right, and refused or dropped where they are not."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.variable import Real
from pymoo.optimize import minimize

from pymoo_mmode_aid import MMODEAIDPlus, find_subsets
from pymoo_mmode_aid.variables import LogReal

pytestmark = pytest.mark.filterwarnings("error")


class Sloped(Problem):
    """Two families, at 1 <= |x1| <= 2. The constraint x2 >= 0.5 holds both away from x2 = 0."""

    def __init__(self, n_var, spoil=lambda out: None, noise=0.0, **options):
        super().__init__(n_var=n_var, n_obj=2, n_ieq_constr=1, **{"xl": -3.0, "xu": 3.0} | options)
        self.spoil, self.noise, self.rng = spoil, noise, np.random.default_rng(0)

    def _evaluate(self, X, out, *args, **kwargs):
        axes = np.eye(self.n_var)
        away = np.abs(X)[:, None] - np.outer([1, 2], axes[0])
        out["F"] = (away**2).sum(axis=2) + self.noise * self.rng.normal(size=(len(X), 2))
        out["dF"] = 2 * away * np.sign(X)[:, None]
        out["G"], out["dG"] = 0.5 - X[:, 1:2], np.tile(-axes[1], (len(X), 1, 1))
        self.spoil(out)


def solve(problem, n_eval=400, **options):
    return minimize(problem, MMODEAIDPlus(**options), ("n_eval", n_eval), seed=1)


@pytest.mark.parametrize(("noise", "width"), [(0, None), (0, 8), (1e-7, None)])
def test_gradients_take_the_place_of_probes(noise, width):
    res = solve(Sloped(100, noise=noise), 600, n_offsprings=width)  # probes would allow four steps in all
    assert len(find_subsets(res)) == 2
    assert_allclose(np.sqrt(res.F - 0.25 + 1e-6).sum(axis=1), 1, atol=0.06)


def test_gradients_are_in_the_users_units_for_any_kind_of_real():
    problem = Sloped(
        3, xl=np.array([0.1, 0.01, -700]), xu=np.array([50, 10, 20]), vtype=[LogReal, LogReal, Real]
    )
    assert_allclose(np.median(solve(problem).X[:, 1:], axis=0), [0.5, 0], atol=0.03)


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("dF", lambda out: out.update(dF=-out["dF"])),
        ("dF", lambda out: out.update(dF=out["dF"] * [1, 1, 0.5])),
        ("dF", lambda out: out.update(dF=out["dF"].swapaxes(1, 2))),
        ("dG", lambda out: out.update(dG=0 * out["dG"])),
    ],
)
def test_a_wrong_gradient_gets_one_warning_and_is_dropped(name, spoil):
    with pytest.warns(UserWarning, match=f"gradient {name}.* disagrees") as caught:
        res = solve(Sloped(3, spoil), n_offsprings=8)
    assert len(caught) == 1
    assert_allclose(np.median(res.X[:, 1:], axis=0), [0.5, 0], atol=0.03)


def test_probes_stand_in_where_a_gradient_is_not_finite():
    def spoil(out):
        out["dF"][out["F"][:, 0] < 2] = np.inf

    assert_allclose(np.median(solve(Sloped(3, spoil)).X[:, 1:], axis=0), [0.5, 0], atol=0.03)


def test_a_gradient_of_the_wrong_shape_is_refused():
    with pytest.raises(Exception, match="dF"):
        solve(Sloped(3, lambda out: out.update(dF=out["dF"][:, 0])))
    algorithm = MMODEAIDPlus().setup(Sloped(3))
    X = algorithm.ask().get("X")
    F, G = algorithm.problem.evaluate(X)
    with pytest.raises(ValueError, match=r"dF .* \(3, 2\).* \(2, 3\)"):
        algorithm.tell(Population.new(X=X, F=F, G=G, dF=np.zeros((len(X), 3, 2))))
    assert algorithm.n_told == 0
