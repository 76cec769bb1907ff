"""Small models and their true answers, for the tests of shortlist, robustness and the page."""

import itertools

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Choice, Integer, Real
from pymoo.optimize import minimize
from scipy.optimize import linprog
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


def linear_program(n_var, seed):
    """Return the cost of meeting some demands, and each variable's range within 5 % of the least cost."""
    rng = np.random.default_rng(seed)
    most = 10 ** rng.uniform(0, 2, n_var)
    A, cost = rng.random((n_var // 2 + 1, n_var)) / most, rng.uniform(0.5, 1.5, n_var) / most
    demand, bounds = A @ most * rng.uniform(0.3, 0.45, len(A)), np.column_stack([0 * most, most])
    rows, sides = (
        np.vstack([-A, cost]),
        np.append(-demand, 1.05 * linprog(cost, -A, -demand, bounds=bounds).fun),
    )
    truth = {
        f"x{i + 1}": tuple(linprog(sign * axis, rows, sides, bounds=bounds).x[i] for sign in (1, -1))
        for i, axis in enumerate(np.eye(n_var))
    }
    sizes = {"n_var": n_var, "n_obj": 1, "n_ieq_constr": len(A), "xl": 0 * most, "xu": most}
    return Formula(lambda X: {"F": X @ cost, "G": demand - X @ A.T}, **sizes), truth


def tilted_bowl(n_var, seed):
    """The same for a quadratic, whose curvatures differ by a factor of 1,000."""
    rng = np.random.default_rng(seed)
    axes, centre = np.linalg.qr(rng.normal(size=(n_var, n_var)))[0], rng.uniform(-1, 1, n_var)
    H = axes * np.geomspace(0.02, 20, n_var) @ axes.T
    reach = np.sqrt(0.05 * np.linalg.inv(H).diagonal())
    truth = {f"x{i + 1}": (centre[i] - reach[i], centre[i] + reach[i]) for i in range(n_var)}
    sizes = {"n_var": n_var, "n_obj": 1, "xl": -3, "xu": 3}
    return Formula(lambda X: 1 + ((X - centre) @ H * (X - centre)).sum(axis=1), **sizes), truth


def shaft():
    """The same for a choice, an integer, a catalogue and two reals, by enumerating the first three."""
    premium = {"steel": 0.0, "aluminium": 0.02, "titanium": 0.045, "brass": 0.08}
    best_d = {"steel": 2, "aluminium": 3.5, "titanium": 2.8, "brass": 5}
    H = np.array([[0.3, 0.2], [0.2, 0.25]])

    def bowl(metal, ribs, area):
        floor = 1 + premium[metal] + 0.004 * (ribs + 2 * area - 11) ** 2 + 0.002 * (ribs - 6) ** 2
        return floor, np.array([best_d[metal] + 0.1 * ribs, 4 - 0.5 * area])

    def value(x):
        floor, centre = bowl(x["metal"], x["ribs"], x["area"])
        offset = [x["d"], x["length"]] - centre
        return floor + offset @ H @ offset

    bowls = {variant: bowl(*variant) for variant in itertools.product(premium, range(1, 13), AREAS)}
    room = {variant: 1.05 - floor for variant, (floor, _) in bowls.items() if floor <= 1.05}
    reach = {variant: np.sqrt(left * np.linalg.inv(H).diagonal()) for variant, left in room.items()}
    ends = np.array([bowls[variant][1] + sign * reach[variant] for variant in room for sign in (1, -1)])
    metal, *numbers = zip(*room, strict=True)
    columns = zip(("ribs", "area", "d", "length"), (*numbers, *ends.T), strict=True)
    truth = {"metal": set(metal)} | {name: (min(values), max(values)) for name, values in columns}
    kinds = {"metal": Choice(options=list(premium)), "ribs": Integer(bounds=(1, 12))}
    kinds |= {"area": Ordered(options=AREAS), "d": Real(bounds=(0, 8)), "length": Real(bounds=(-1, 7))}
    return Formula(lambda X: np.array([value(x) for x in X]), vars=kinds, n_obj=1), truth


def largest_error(found, truth):
    """Return the largest error of any end, as a share of its true range. A wrong set of options is 1."""
    return max(
        float(set(found[name].options) != true)
        if isinstance(true, set)
        else np.abs(np.subtract([found[name].low, found[name].high], true)).max() / (np.ptp(true) or 1)
        for name, true in truth.items()
    )
