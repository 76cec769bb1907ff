"""Short runs of MMODEAIDPlus on many kinds of problem, for regression.py and ablation.py.

Each gives a loss: an IGD, or 1.1 less the share of the true designs or alternatives that the result holds.
"""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from engineering import offered
from extra_problems import CutValleys, Formula, KinkedValleys, TurnedRipples, shubert, turned_rastrigin
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from pymoo_mmode_aid import IGDF, IGDX, MMODEAIDPlus, MPolygon, get_problem
from pymoo_mmode_aid.problems import Valleys

WHOLE = 1.1


class Case(NamedTuple):
    group: str
    loss: Callable[[int], float]  # of a seed


def solve(problem: Problem, n_eval: int, seed: int, *arguments: Any, **options: Any) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return minimize(problem, MMODEAIDPlus(*arguments, **options), ("n_eval", n_eval), seed=seed)


def on_designs(make: Callable[[], Problem], n_eval: int, seed: int, tolerance: float = 0) -> float:
    problem, local = make(), {"include_local": True} if tolerance else {}
    return IGDX.from_problem(problem, **local)(solve(problem, n_eval, seed, 100, tolerance=tolerance).X)


def on_front(name: str, n_eval: int, seed: int, pop_size: int | None = 100, **arguments: Any) -> float:
    problem = get_problem(name, **arguments)
    return IGDF.from_problem(problem)(solve(problem, n_eval, seed, pop_size).F)


def on_sphere(name: str, n_var: int, n_obj: int, n_eval: int, seed: int) -> float:
    """Return the IGD to the positive part of the unit sphere."""
    front = np.abs(np.random.default_rng(0).normal(size=(2000, n_obj)))
    F = solve(get_problem(name, n_var=n_var, n_obj=n_obj), n_eval, seed, 100).F
    return IGDF(front / np.linalg.norm(front, axis=1, keepdims=True))(F)


def on_valleys(make: Callable[..., Valleys], n_eval: int, seed: int, spoil: Callable | None = None) -> float:
    valleys, rng = make(seed=seed), np.random.default_rng(seed)
    spoilt = (
        Formula(lambda X: spoil(valleys.evaluate(X), rng), valleys.n_var, 2, 0.0, 1.0) if spoil else valleys
    )
    return WHOLE - valleys.coverage(solve(spoilt, n_eval, seed, 100).X)


def on_model(name: str, n_eval: int, seed: int, **options: Any) -> float:
    problem = get_problem(name)
    X = solve(problem, n_eval, seed, **options).X
    return WHOLE - (0 if X is None else offered(problem, X.astype(float)))


def on_shubert(seed: int) -> float:
    F = np.ravel(solve(Formula(shubert, 2, 1, -10.0, 10.0), 5000, seed).F)
    return WHOLE - min((F < -186.73).sum(), 18) / 18


def on_rastrigin(seed: int) -> float:
    return (
        float(np.median(solve(Formula(turned_rastrigin, 8, 2, -5.0, 5.0), 10_000, seed, 60).F.sum(axis=1)))
        - 0.9
    )


def on_mw4(seed: int) -> float:
    return WHOLE - (solve(get_problem("mw4", n_var=8), 8000, seed, 100).X is not None)


def on_rounded_zero(seed: int) -> float:
    """On the edge x1 = 1, f1 is -2e-16 times the distance g, so the worst designs look the best in it."""

    def f(X: np.ndarray) -> np.ndarray:
        g, angle = 1 + 1000 * ((X[:, 2:] - 0.5) ** 2).sum(axis=1), X[:, :2] * np.nextafter(np.pi / 2, 2)
        cos, sin = np.cos(angle).T, np.sin(angle).T
        return g[:, None] * np.column_stack([cos[0] * cos[1], cos[0] * sin[1], sin[0]])

    F = solve(Formula(f, 6, 3, 0.0, 1.0), 2000, seed).F
    return float(np.quantile(np.linalg.norm(F, axis=1), 0.9)) - 0.9


def on_earlier_optima(seed: int) -> float:
    """The first sample is mostly the four optima, so it says nothing of the objective's scale."""
    optima = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) * [1, 3**0.5]
    optima += np.random.default_rng(seed).normal(0, 1e-7, optima.shape)
    problem = Formula(lambda X: ((X**2 - [1, 3]) ** 2).sum(axis=1), 2, 1, -3.0, 3.0)
    return WHOLE - min(len(np.atleast_2d(solve(problem, 1000, seed, sampling=optima).X)), 4) / 4


def named(name: str) -> Callable[[], Problem]:
    return partial(get_problem, name)


SIX = partial(Valleys, 6, n_subsets=3)
SPOILS = {
    "noise": lambda F, rng: F + 0.002 * rng.normal(size=F.shape),
    "rounding": lambda F, rng: F.round(4),
    "failures": lambda F, rng: np.where(rng.random((len(F), 1)) < 0.05, np.nan, F),
    "penalties": lambda F, rng: np.where(rng.random((len(F), 1)) < 0.05, 1e6, F),
}
CASES = {
    "Cut valleys": Case("suites", partial(on_designs, CutValleys, 4000)),
    "CMMF6": Case("suites", partial(on_designs, named("CMMF6"), 4000)),
    "MMF14": Case("suites", partial(on_designs, named("MMF14"), 3000)),
    "MMF2": Case("suites", partial(on_designs, named("MMF2"), 4000)),
    "MMF11, local": Case("suites", partial(on_designs, named("MMF11"), 3000, tolerance=0.3)),
    "Omni_test": Case("suites", partial(on_designs, named("Omni_test"), 6000)),
    "MPolygon(8, 8)": Case("suites", partial(on_designs, partial(MPolygon, 8, 8), 8000)),
    "Ripples": Case("rugged", partial(on_valleys, partial(Valleys, 5, n_subsets=3, ripples=8), 7000)),
    "Turned ripples": Case("rugged", partial(on_valleys, partial(TurnedRipples, 5), 12_000)),
    "Turned Rastrigin": Case("rugged", on_rastrigin),
    "Shubert": Case("rugged", on_shubert),
    "ZDT4": Case("rugged", partial(on_front, "zdt4", 15_000)),
    "MW4": Case("rugged", on_mw4),
    "ZDT1": Case("fronts", partial(on_front, "zdt1", 10_000)),
    "ZDT1, 80 evaluations": Case("fronts", partial(on_front, "zdt1", 80, n_var=4, pop_size=None)),
    "ZDT2": Case("fronts", partial(on_front, "zdt2", 1500, n_var=8)),
    "DTLZ2, 6 objectives": Case("fronts", partial(on_sphere, "dtlz2", 10, 6, 4000)),
    "Rounded zero": Case("fronts", on_rounded_zero),
    "Start from optima": Case("fronts", on_earlier_optima),
    "Valleys 20": Case("valleys", partial(on_valleys, partial(Valleys, 20, n_subsets=3), 12_000)),
    "Narrow valleys": Case(
        "valleys", partial(on_valleys, partial(Valleys, 5, n_subsets=3, condition=100), 4000)
    ),
    "Kinked valleys": Case("valleys", partial(on_valleys, partial(KinkedValleys, 8, n_subsets=3), 8000)),
    **{
        f"Valleys, {name}": Case("valleys", partial(on_valleys, SIX, 5000, spoil=f))
        for name, f in SPOILS.items()
    },
    "RotorBalance": Case("models", partial(on_model, "RotorBalance", 1500)),
    "StubTuner, 64 workers": Case("models", partial(on_model, "StubTuner", 64 * 50, n_offsprings=64)),
}
