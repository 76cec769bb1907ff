"""Small engineering models in which several families of designs reach every trade-off.

No reference set comes from an algorithm of this package. Three are in closed form, and SciPy's SLSQP
solves one family of the fourth, from which the others follow by symmetry.
"""

from abc import abstractmethod
from functools import cache
from itertools import permutations, product

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.variable import Choice
from scipy.optimize import minimize
from scipy.spatial import KDTree

from .._checks import check_points
from ..variables import Periodic
from ._base import LabelledProblem

_STEPS = np.linspace(0, 1, 101)  # from one end of a family to the other


class EngineeringProblem(LabelledProblem):
    """A model with two objectives that can tell the family of any design."""

    suite = "engineering"

    def family(self, X: ArrayLike) -> np.ndarray:
        """Return the family on whose side each row of `X` lies, numbered as in `subset_labels`."""
        return self._family(check_points("X", X, self.n_var))

    @abstractmethod
    def _family(self, X: np.ndarray) -> np.ndarray:
        """Return the family of each row."""

    def _global_front(self) -> np.ndarray:
        return self._objectives(self._global_subsets()[0])


class StubTuner(EngineeringProblem):
    """One stub matches a line to an antenna, whose impedance is different when it is iced.

    The variables are the kind of stub (0 shunt open, 1 shunt shorted, 2 series shorted, 3 series open), its
    distance from the antenna and its length, both in wavelengths. The objectives are the magnitudes of the
    reflection coefficient without and with ice. Each kind of stub has two places.
    """

    n_subsets = 8
    _LOADS = np.array([0.35 + 1.0j, 0.25 + 0.6j])  # over the line's impedance

    def __init__(self) -> None:
        super().__init__(2, [0, 0, 0], [3, 0.5, 0.5])
        self.vtype = [Choice(options=range(4)), float, float]

    def _at_stub(self, X: np.ndarray) -> np.ndarray:
        """Return the reflections seen at the stub. A shunt stub adds admittance, which flips their sign."""
        sign = np.where(np.rint(X[:, :1]) < 2, -1, 1)
        return sign * _reflection(self._LOADS) * np.exp(-4j * np.pi * X[:, 1:2])

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        stub = np.tan(2 * np.pi * (X[:, 2:] + np.rint(X[:, :1]) % 2 / 4))
        seen = self._at_stub(X)
        return np.abs(_reflection((1 + seen) / (1 - seen) + 1j * stub))

    def _family(self, X: np.ndarray) -> np.ndarray:
        return 2 * np.rint(X[:, 0]).astype(int) + (self._at_stub(X).sum(axis=1).imag < 0)

    def _global_subsets(self) -> list[np.ndarray]:
        # A lossless tuner matches one load exactly. The best such loads lie on the shortest path between
        # the two real ones, in the hyperbolic geometry of the Smith chart.
        dry, iced = _reflection(self._LOADS)
        along = _STEPS * (iced - dry) / (1 - dry.conjugate() * iced)
        matched = (along + dry) / (1 + dry.conjugate() * along)
        subsets = []
        for kind, side in product(range(4), (1, -1)):
            turn = side * np.arccos(np.abs(matched))  # where the real part of the immittance is 1
            distance = (np.angle(matched) + np.pi * (kind < 2) - turn) / (4 * np.pi)
            length = np.arctan(-2 / np.tan(turn)) / (2 * np.pi) - kind % 2 / 4
            subsets.append(np.column_stack([np.full(len(turn), kind), distance % 0.5, length % 0.5]))
        return subsets


def _reflection(impedance: np.ndarray) -> np.ndarray:
    return (impedance - 1) / (impedance + 1)


class RotorBalance(EngineeringProblem):
    """Two balancing rings, each with a heavy and a light weight, quieten a flexible rotor at two speeds.

    The variables are the weights' angles in degrees: heavy and light on the first ring, then on the second.
    The objectives are the root mean square vibration of three probes at each speed, in µm. On each ring the
    light weight can lead or trail the heavy one.
    """

    n_subsets = 4
    _WEIGHTS = np.array([[30.0, 20.0], [25.0, 18.0]])  # by ring, in g
    # The vibration without weights by speed and probe, and what a gram at 0° on each ring adds to it
    _VIBRATION = np.array([[-52 - 31j, -38 - 49j, -9 - 55j], [-75 + 48j, -21 + 2j, 58 - 69j]])
    _INFLUENCE = np.array(
        [
            [[1.6 - 0.3j, 0.5 - 0.1j], [1.2 - 0.3j, 1.1 - 0.3j], [0.4 - 0.1j, 1.7 - 0.4j]],
            [[0.9 - 1.9j, -0.5 + 0.8j], [0.3 - 0.4j, 0.2 - 0.5j], [-0.6 + 0.9j, 1.0 - 2.1j]],
        ]
    )

    def __init__(self) -> None:
        super().__init__(2, [0] * 4, [360] * 4)
        self.vtype = [Periodic] * 4

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        unbalance = (self._WEIGHTS * np.exp(1j * np.radians(X.reshape(-1, 2, 2)))).sum(axis=2)
        vibration = self._VIBRATION + np.einsum("spr,nr->nsp", self._INFLUENCE, unbalance)
        return np.sqrt((np.abs(vibration) ** 2).mean(axis=2))

    def _family(self, X: np.ndarray) -> np.ndarray:
        return (np.sin(np.radians(X[:, 1::2] - X[:, ::2])) < 0) @ np.array([2, 1])

    def _global_subsets(self) -> list[np.ndarray]:
        # Weighted least squares give each ring's unbalance, and the law of cosines the angles.
        shares = np.column_stack([1 - _STEPS, _STEPS]) ** 2
        A = self._INFLUENCE
        normal = np.einsum("ns,spq,spr->nqr", shares, A.conj(), A)
        right = np.einsum("ns,spq,sp->nq", shares, A.conj(), -self._VIBRATION)
        unbalance = np.linalg.solve(normal, right[..., None])
        size, own, other = np.abs(unbalance), self._WEIGHTS, self._WEIGHTS[:, ::-1]
        spread = np.arccos((size**2 + own**2 - other**2) / (2 * size * own)) * [-1, 1]
        return [
            np.degrees(np.angle(unbalance) + spread * np.array(sides)[:, None]).reshape(-1, 4) % 360
            for sides in product((1, -1), repeat=2)
        ]


class AntennaArray(EngineeringProblem):
    """Five elements, half a wavelength apart, should radiate each of two wanted patterns.

    The variables are the elements' real weights, the first of which is not negative. The objectives are the
    root mean square errors of the power pattern, at 31 directions from broadside to endfire. The weights
    are the coefficients of a polynomial with two pairs of roots. Reflecting either pair in the unit circle
    leaves the pattern as it is.
    """

    n_subsets = 4
    _WANTED = np.array([[1.0, 0.9, 0.7, 0.35, 0.3], [1.0, 0.45, 0.55, 0.1, 0.35]])  # weights that give them
    _PHASES = np.exp(1j * np.pi * np.outer(np.arange(5), np.sin(np.linspace(0, np.pi / 2, 31))))

    def __init__(self) -> None:
        super().__init__(2, [0] + [-1.5] * 4, [1.5] * 5)

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        pattern, wanted = np.abs(X @ self._PHASES) ** 2, np.abs(self._WANTED @ self._PHASES) ** 2
        return np.sqrt(((pattern[:, None] - wanted) ** 2).mean(axis=2))

    def _family(self, X: np.ndarray) -> np.ndarray:
        return KDTree(self._global_set()).query(X)[1] // len(_STEPS)

    def _global_subsets(self) -> list[np.ndarray]:
        # The best patterns are blends of the wanted ones. A pattern is linear in the weights'
        # autocorrelation, whose spectral factors are the designs.
        first, second = (np.correlate(weights, weights, "full") for weights in self._WANTED)
        subsets = np.empty((4, len(_STEPS), 5))
        for i, step in enumerate(_STEPS):
            blend = first + step * (second - first)
            roots = np.roots(blend)
            inner = np.sort_complex(roots[(np.abs(roots) < 1) & (roots.imag > 0)])
            for k, powers in enumerate(product((1, -1), repeat=2)):
                weights = np.poly(np.r_[inner**powers, inner.conj() ** powers]).real
                subsets[k, i] = weights * np.sqrt(blend[4] / (weights @ weights))
        return list(subsets)


class TunedAbsorbers(EngineeringProblem):
    """Three tuned absorbers of equal mass calm a floor with three modes, within a limit on their strokes.

    The variables are their total mass over the modal mass, then their three frequencies in Hz, then their
    three damping ratios. The objectives are that mass ratio, and the floor's root mean square acceleration
    at 141 frequencies from 3 to 10 Hz, over that of the modal mass alone. Each mode needs one absorber.
    """

    n_subsets = 6
    _HZ = np.linspace(3, 10, 141)
    _MODES = np.array([[4.0], [6.0], [8.5]])
    _RECEPTANCE = (1 / (_MODES**2 - _HZ**2 + 2j * 0.01 * _MODES * _HZ)).sum(axis=0)  # 1 % of damping
    _MAX_STROKE = 11.0  # root mean square, over the floor's static deflection

    def __init__(self) -> None:
        super().__init__(2, [0.03] + [3] * 3 + [0.01] * 3, [0.09] + [10] * 3 + [0.3] * 3)
        self.n_ieq_constr = 3

    def _outputs(self, X: np.ndarray) -> dict[str, np.ndarray]:
        f, tuning, damping = self._HZ, X[:, 1:4, None], X[:, 4:, None]
        stroke = f**2 / (tuning**2 - f**2 + 2j * damping * tuning * f)  # per amplitude of the floor
        added_mass = X[:, :1] * (1 + stroke.mean(axis=1))
        amplitude = 1 / (1 / self._RECEPTANCE - f**2 * added_mass)
        strokes = _root_mean_square(stroke * amplitude[:, None]) / (self._MODES**-2).sum()
        return {
            "F": np.column_stack([X[:, 0], _root_mean_square(f**2 * amplitude)]),
            "G": strokes / self._MAX_STROKE - 1,
        }

    def _objectives(self, X: np.ndarray) -> np.ndarray:
        return self._outputs(X)["F"]

    def _family(self, X: np.ndarray) -> np.ndarray:
        return (X[:, 1:4].argsort(axis=1).argsort(axis=1)[:, None] == _ORDERS).all(axis=2).argmax(axis=1)

    def _global_subsets(self) -> list[np.ndarray]:
        return [_rising_absorbers()[:, np.r_[0, 1 + order, 4 + order]] for order in _ORDERS]


_ORDERS = np.array(list(permutations(range(3))))


def _root_mean_square(amplitudes: np.ndarray) -> np.ndarray:
    return np.sqrt((np.abs(amplitudes) ** 2).mean(axis=-1))


@cache
def _rising_absorbers() -> np.ndarray:
    """Return the family whose frequencies rise. The solution for each mass is the start for the next."""
    problem = TunedAbsorbers()

    def amplitude(x: np.ndarray, mass: float) -> float:
        return problem._outputs(np.r_[mass, x][None])["F"][0, 1]

    def room(x: np.ndarray, mass: float) -> np.ndarray:  # the margin keeps the solutions feasible
        return -problem._outputs(np.r_[mass, x][None])["G"][0] - 1e-6

    rows = [np.array([0, 4, 6, 8.5, 0.1, 0.1, 0.1])]
    bounds = list(zip(problem.xl[1:], problem.xu[1:], strict=True))
    for mass in np.linspace(problem.xl[0], problem.xu[0], 31):
        limit = {"type": "ineq", "fun": room, "args": (mass,)}
        best = minimize(
            amplitude, rows[-1][1:], (mass,), "SLSQP", bounds=bounds, constraints=limit, tol=1e-10
        )
        rows.append(np.r_[mass, best.x])
    return np.array(rows[1:])


MODELS = (StubTuner, RotorBalance, AntennaArray, TunedAbsorbers)
