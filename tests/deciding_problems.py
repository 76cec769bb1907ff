"""Small models and their true answers, for the tests of shortlist, robustness and the page."""

import itertools

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Choice, Integer, Real
from pymoo.optimize import minimize
from scipy.optimize import minimize as solve
from scipy.spatial.distance import pdist, squareform

from pymoo_mmode_aid import MMODEAIDPlus, find_subsets
from pymoo_mmode_aid.variables import Ordered

AREAS = [1.0, 1.4, 1.9, 2.5, 3.3, 4.2, 5.4, 7.0]
METALS = {
    "steel": (7.85, 200, 1),
    "aluminium": (2.7, 69, 4),
    "titanium": (4.43, 114, 30),
    "brass": (8.5, 100, 7),
}


class Formula(Problem):
    """`function(X)` gives F, or a dict of outputs. `seen` collects the batches, also those of copies."""

    def __init__(self, function, **kwargs):
        super().__init__(**kwargs)
        self.function, self.seen = function, []

    def __deepcopy__(self, memo):
        return self

    def _evaluate(self, X, out, *args, **kwargs):
        self.seen.append(X.copy())
        values = self.function(X)
        out.update(values if isinstance(values, dict) else {"F": values})


def run(problem, n_eval, seed=1, evaluator=None, **options):
    return minimize(
        problem, MMODEAIDPlus(**options, surrogate=False, evaluator=evaluator), ("n_eval", n_eval), seed=seed
    )


def known(problem, X):
    """Return the families of some designs, without a run."""
    return find_subsets(X, problem.evaluate(np.array(X), return_values_of=["F"]), problem=problem)


def hanger_values(X):
    density, modulus, price = np.array([METALS[x["metal"]] for x in X]).T
    rods, d = np.array([[x["rods"], x["d"]] for x in X]).T
    area = rods * np.pi / 4 * d**2
    F = np.column_stack([density * area / 1000, 10_000 / (modulus * area)])
    return {"F": F, "G": F - [3, 1], "price": price * F[:, 0] + 2 * rods}


def hanger():
    variables = {
        "metal": Choice(options=list(METALS)),
        "rods": Integer(bounds=(1, 2)),
        "d": Real(bounds=(4, 40)),
    }
    return Formula(hanger_values, vars=variables, n_obj=2, n_ieq_constr=2)


def mirrored(X):
    """Two families: x1 from 1 to 2 or from -2 to -1, with the other variables at 0."""
    return (abs(X[:, :1]) - [1, 2]) ** 2 + (X[:, 1:] ** 2).sum(axis=1, keepdims=True)


def twins(n_var=2, function=mirrored, **kwargs):
    return Formula(function, n_var=n_var, n_obj=2, xl=-3, xu=3, **kwargs)


def bent(X):
    """Two unlike families on a bent valley, and an output that is at most 0.6 on them."""
    off = X[:, 1:] - 0.2 * np.sin(X[:, :1])
    F = (abs(X[:, :1]) - [1, 2]) ** 2 + (np.arange(1, X.shape[1]) * off**2).sum(axis=1, keepdims=True)
    return {"F": F, "gap": X[:, 1:].mean(axis=1) + 0.1 * X[:, 0] ** 2}


def bent_margins(x, name):
    """Return how well a design keeps f2 at most 6, and "x2" or "gap" at least 0.7."""
    out = bent(x[None])
    return [(x[1] if name == "x2" else out["gap"][0]) - 0.7, 6 - out["F"][0, 1]]


def bent_optimum(n_var, name, side):
    """Return SciPy's least f1 within those limits, where x1 has the sign of `side`."""
    return solve(
        lambda x: bent(x[None])["F"][0, 0],
        np.append(1.5 * side, np.zeros(n_var - 1)),
        bounds=[sorted([0, 3 * side]), *[(-3, 3)] * (n_var - 1)],
        constraints={"type": "ineq", "fun": bent_margins, "args": (name,)},
        tol=1e-10,
    ).fun


def frame_values(X):
    """The mass and sag of four bars."""
    return np.column_stack([X @ [2, 2.8, 2, 2.8], (1 / X) @ [2, 5.7, 8, 5.7]])


def frame():
    """Return a problem with catalogue areas, and all its designs."""
    problem = Formula(frame_values, n_var=4, n_obj=2, vtype=[Ordered(options=AREAS)] * 4)
    return problem, np.array(list(itertools.product(AREAS, repeat=4)))


def gear_values(X):
    """The error in a gear train's ratio, and its number of teeth."""
    return np.column_stack([abs(1.85 - X[:, 2] * X[:, 3] / (X[:, 0] * X[:, 1])), X.sum(axis=1)])


def gears():
    """Return a problem with whole numbers of teeth, and all its designs."""
    problem = Formula(gear_values, n_var=4, n_obj=2, xl=12, xu=21, vtype=int)
    return problem, np.array(list(itertools.product(range(12, 22), repeat=4)))


def greatest_least_distance(points, firsts, n):
    """Try every set of `n` points that holds one of the `firsts`."""
    distance = squareform(pdist(points))
    sets = np.array(list(itertools.combinations(range(len(points)), n)))
    sets = sets[np.isin(sets, firsts).any(axis=1)]
    return np.min([distance[sets[:, a], sets[:, b]] for a, b in itertools.combinations(range(n), 2)], 0).max()
