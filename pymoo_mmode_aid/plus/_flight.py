"""A search in flight: a generator, what it may read, and the answers that it waits for."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from ..solvers import Frame, Sample, Samples, Stack, Steps, slopes_of
from .knowledge import Finding, Knowledge, Node

_CLEARLY_NEARER = 3.0
_MAX_TAPE_CELLS = 2_000_000
# What a solver may leave ungained, in scaled objectives. Optima of one objective tie only when converged.
_COARSE, _FINE, _FINEST = 2e-3, 1e-4, 1e-11


class Plan(NamedTuple):
    """A search to start: `steps(view, *arguments)`. No two searches with one `key` run at a time."""

    steps: Callable[..., Steps[Finding]]
    arguments: tuple[Any, ...]
    key: Hashable = None
    cost: int | None = None  # if it is known beforehand


class Means(NamedTuple):
    """How a search goes about its work. `is_wide` says that rounds count for more than evaluations."""

    precision: float
    uses_models: bool = False
    is_wide: bool = False
    has_slopes: bool = False
    stack: Stack | None = None


def precision(n_obj: int, is_young: bool, is_wide: bool = False) -> float:
    """Return how far solvers converge. Where rounds are few, a young run saves the last step or two."""
    return _FINEST if n_obj == 1 else _COARSE * (1 + is_wide) if is_young else _FINE


class View:
    """What one search may read. It is the solvers' `Context`.

    A generator cannot be pickled. So all that it is told or reads goes on a tape, from which a loaded
    checkpoint runs it again to where it was.
    """

    def __init__(self, known: Knowledge, seed: int, means: Means) -> None:
        self._known, self._seed = known, seed
        self.precision, self.uses_models, self.is_wide, self.has_slopes, self.stack = means
        self.space, self.free, self.noise = known.space, known.free, known.noise
        self._first_frame = known.frame
        self.held: list[int] = []
        self.tape: list[Any] | None = []
        self.rewind()

    def rewind(self) -> None:
        """Go back to the start of the tape."""
        self.frame: Frame = self._first_frame
        self.rng, self._position, self._n_cells = np.random.default_rng(self._seed), 0, 0

    @property
    def is_replaying(self) -> bool:
        """Whether the next read comes from the tape."""
        return self.tape is not None and self._position < len(self.tape)

    def taped(self, read: Callable[..., Any], *arguments: Any) -> Any:
        """Return `read(*arguments)`, or what it gave the first time."""
        if self.tape is None:
            return read(*arguments)
        if not self.is_replaying:
            self.tape.append(read(*arguments))
        value, self._position = self.tape[self._position], self._position + 1
        self._n_cells += getattr(getattr(value, "U", value), "size", 1)
        if self._n_cells > _MAX_TAPE_CELLS:  # such a search does not outlive a checkpoint
            self.tape = None
        return value

    def rescale(self) -> float:
        """Take over the run's present scale of the objectives. Return how many times narrower it is."""
        earlier, self.frame = self.frame, self.taped(lambda: self._known.frame)
        return float(self.frame.length(2 * earlier.half_range))

    def nearby(self, u: np.ndarray, n: int) -> Samples:
        """Return the `n` nearest evaluations."""
        return self.taped(self._known.log.nearby, u, n)

    def slopes(self, sample: Sample) -> np.ndarray | None:
        """Return the model's own slopes at an evaluation, if it gave any."""
        return self.taped(self._slopes, np.array(sample.number))

    def _slopes(self, number: np.ndarray) -> np.ndarray | None:
        log, row = self._known.log, self._known.log.rows(number)
        return slopes_of(log["pop"][row], log["X"][row], self.space, self.free) if log.holds(number) else None

    def gap(self, F: np.ndarray, to_front: bool = False) -> float:
        """Return at least how far a design is behind those that are wanted, or the front."""
        return self.taped(self._known.gap, F, to_front)

    def nearest_node(self, u: np.ndarray, within: float = np.inf) -> Node | None:
        """Return the nearest node, if there is one. One `within` a distance must also be clearly nearest."""
        return self.taped(self._nearest_node, u, within)

    def _nearest_node(self, u: np.ndarray, within: float) -> Node | None:
        graph, standing = self._known.graph, self._known.standing
        distances = graph.distances(u)
        if standing is not None:  # a node that is stranded on a hill would join the families on both sides
            judged = slice(len(standing.wanted))
            distances[judged][~(standing.wanted | graph.converged[judged])] = np.inf
        if not (distances < within).any():
            return None
        nearest = int(distances.argmin())
        if within < np.inf:  # only other families show how close together optima can be
            others = distances[~graph.members(nearest)]
            if not len(others) or others.min() < _CLEARLY_NEARER * distances[nearest]:
                return None
        return graph.node(nearest)

    def hold(self, sample: Sample) -> None:
        """Keep a design in the log for as long as the search runs."""
        self.held.append(sample.number)


class Flight:
    """Runs a plan. `wanted` holds the points that it waits for, until it `has_ended` with its `finding`."""

    def __init__(self, plan: Plan, view: View) -> None:
        self.plan, self.view, self.n_eval = plan, view, 0
        self.wanted, self.finding, self.has_ended = np.empty((0, view.space.n_var)), Finding(), False
        view.held += [a.number for a in plan.arguments if isinstance(a, Sample)]
        self._begin()

    def _begin(self) -> None:
        self._steps: Steps[Finding] | None = self.plan.steps(self.view, *self.plan.arguments)
        self._advance(None)

    def _advance(self, told: Samples | None) -> None:
        assert self._steps is not None
        try:
            self.wanted = next(self._steps) if told is None else self._steps.send(told)
        except StopIteration as stop:
            self.has_ended, self.finding = True, stop.value
        except np.linalg.LinAlgError:  # values so extreme that a model of them overflows
            self.has_ended = True

    def tell(self, told: Samples) -> None:
        """Hand over the results of `wanted`."""
        if self._steps is None and not self._replay():
            self.has_ended, self.finding = True, Finding()
        else:
            self._advance(self.view.taped(lambda: told))

    def _replay(self) -> bool:
        """Run the search again from its tape. On another processor it can go astray, and is then dropped."""
        view, wanted = self.view, self.wanted
        if view.tape is None:
            return False
        view.rewind()
        try:
            self._begin()
            while view.is_replaying and not self.has_ended:
                self._advance(view.taped(tuple))
        except (AttributeError, TypeError, ValueError, IndexError):
            return False
        return not self.has_ended and np.array_equal(self.wanted, wanted)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_steps": None}
