"""What a local solver minimises, what it may use, and what it returns."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from ..variables import DesignSpace
from ._samples import Sample, Samples
from ._stack import Stack

_Result = TypeVar("_Result")
# A search yields points of the unit cube, is sent their results, and returns what it has found.
Steps = Generator[np.ndarray, Samples, _Result]

_LIMIT = 1e30  # penalty values must not overflow
_ENDS = np.array([[0.0], [1.0]])


class Frame:
    """Scales each objective to run from 0 at `low` to 1 at `high`, and adds `alpha` times the others.

    Dominance on these values is Ikeda's α-dominance: a design that is far better in one objective beats
    one that is a hair better in another. Such designs otherwise clog the edges of the front.
    """

    def __init__(self, low: np.ndarray, high: np.ndarray, alpha: float = 0.0) -> None:
        self.low, self.high, self.alpha = low, high, alpha
        half = high / 2 - low / 2
        self.half_range = np.where(half > 0, half, 0.5)
        self._mixing = (np.full((len(low), len(low)), alpha) + (1 - alpha) * np.eye(len(low))) / 2
        with np.errstate(over="ignore"):
            self._most = low + _LIMIT * self.half_range

    def __call__(self, F: np.ndarray) -> np.ndarray:
        return ((np.minimum(F, self._most) - self.low) / self.half_range) @ self._mixing

    def change(self, differences: np.ndarray) -> np.ndarray:
        """Return what differences of the objectives amount to when scaled."""
        return (differences / self.half_range) @ self._mixing

    def length(self, differences: np.ndarray) -> np.ndarray:
        """Return the largest scaled difference in any objective."""
        return (differences / 2 / self.half_range).max(axis=-1)


@dataclass(frozen=True)
class Goal:
    """Wierzbicki's achievement function: the largest excess of a scaled objective over `target`.

    A solver ends when it can gain less than `precision`, or when `stop` is true of its best design.
    `effort` scales the number of steps that a descent may take.
    """

    frame: Frame
    target: np.ndarray
    precision: float
    stop: Callable[[Sample], bool] | None = None
    effort: float = 1.0

    def excess(self, F: np.ndarray) -> np.ndarray:
        """Return each objective's excess."""
        return self.frame(F) - self.target

    def value(self, F: np.ndarray) -> np.ndarray:
        """Return the function's value, which is infinite for a failed evaluation."""
        value = self.excess(F).max(axis=-1)
        return np.where(np.isnan(value), np.inf, value)

    def stops_at(self, sample: Sample) -> bool:
        """Return whether a solver should give up at this design."""
        return self.stop is not None and self.stop(sample)

    def order(self, samples: Samples) -> np.ndarray:
        """Return the rows from best to worst, with the feasible ones first."""
        return np.lexsort((self.value(samples.F), samples.CV))

    def prefers(self, a: Sample, b: Sample) -> bool:
        """Return whether `a` is better than `b`."""
        if a.CV != b.CV or np.inf == a.CV:
            return bool(a.CV < b.CV)
        return bool(self.excess(a.F).max() < self.excess(b.F).max())


class End(NamedTuple):
    """Where a solver stopped.

    `error` estimates what could still be gained there, in scaled objectives. `shape` is what the solver has
    learnt of the curvature, for another to start from nearby: T, with T Tᵀ like the inverse Hessian.
    """

    best: Sample
    converged: bool
    error: float
    shape: np.ndarray | None = None


class Context(Protocol):
    """What a solver may use. `free` lists the variables that it may move: the reals that are not fixed."""

    space: DesignSpace
    free: np.ndarray
    rng: np.random.Generator
    # The standard deviation of each objective's noise or rounding error.
    noise: np.ndarray
    # Whether evaluations count for more than time, so that slopes are fitted rather than measured.
    uses_models: bool
    # Whether so many designs are evaluated at a time that rounds count for more than evaluations.
    is_wide: bool = False
    # Whether the model returns its gradients, which `slopes` then gives.
    has_slopes: bool = False
    # Where descents that run side by side do their arithmetic together.
    stack: Stack | None = None

    def slopes(self, sample: Sample) -> np.ndarray | None:
        """Return the model's own slopes of each output along the `free` axes, if it gave any."""
        return None

    def nearby(self, u: np.ndarray, n: int) -> Samples:
        """Return the `n` nearest successful evaluations that share the discrete variables of `u`."""

    def gap(self, F: np.ndarray, to_front: bool = False) -> float:
        """Return at least how far a design is behind those that are wanted, or the front, scaled."""

    def hold(self, sample: Sample) -> None:
        """Hear of a design that the solver may return."""


def blur(context: Context, frame: Frame) -> float:
    """Return the noise of the noisiest objective, scaled."""
    return float(frame.length(context.noise))


def room(context: Context, u: np.ndarray) -> np.ndarray:
    """Return how far each free variable may move down (first row) and up (second row)."""
    free = context.free
    limits = _ENDS - u[free]
    return limits if context.space.is_plain else np.where(context.space.periodic[free], 2 * _ENDS - 1, limits)


def moved(context: Context, u: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Return a point for each row of `steps` in the free variables, within the bounds."""
    U = np.repeat(u[None], len(steps), axis=0)
    U[:, context.free] += steps
    return U.clip(0, 1) if context.space.is_plain else np.where(context.space.periodic, U % 1, U.clip(0, 1))


def offsets(context: Context, U: np.ndarray, u: np.ndarray) -> np.ndarray:
    """Return `U` less `u` in the free variables, the short way round an angle."""
    return context.space.difference(U, u)[..., context.free]
