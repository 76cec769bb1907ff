"""The beginning of a run: the user's starting points, and the results that wait for the search to start."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.operators.sampling.lhs import LatinHypercubeSampling
from pymoo.operators.sampling.rnd import FloatRandomSampling, PermutationRandomSampling

from .._numerics.neighbours import row_keys
from ..variables import DesignSpace
from .intake import read_starting_points, read_told
from .points import Points, variables


class Start:
    """Holds the codes of designs still to be asked for, `queue`, and the results so far, `waiting`."""

    # The hashes of the designs that have left the queue, and the codes of those that are to return.
    _given: frozenset[int] = frozenset()
    _returning: tuple[np.ndarray, ...] = ()

    def __init__(self, problem: Problem, space: DesignSpace) -> None:
        self._problem, self._space = problem, space
        self.queue = np.empty((0, space.n_var))
        self.waiting = read_told(problem, space, None)

    def add(self, source: str, designs: Any) -> Points:
        """Queue the designs that have no results, and return copies of those that have."""
        unevaluated, evaluated = read_starting_points(source, self._problem, self._space, designs)
        self.queue = np.concatenate([self.queue, unevaluated])
        return evaluated

    def n_to_draw(self, n_start: int) -> int:
        """Return the size of a batch that holds the queue, and makes `n_start` with the results so far."""
        n_missing = n_start - len(self.waiting)
        return max(n_missing if n_missing > 0 else n_start, len(self.queue))

    def draw(self, n: int, algorithm: Any) -> np.ndarray:
        """Return `n` codes: from the queue, and then by the algorithm's sampling or uniformly."""
        sampling, space, n_more = algorithm.sampling, self._space, max(n - len(self.queue), 0)
        options = {"random_state": algorithm.random_state, "algorithm": algorithm}
        if (
            not callable(sampling)
            or n_more == 0
            or (space.orders and type(sampling) is PermutationRandomSampling)
        ):
            more = space.sample(n_more, algorithm.random_state, algorithm.starts_at_any_density)
        elif isinstance(sampling, LatinHypercubeSampling | FloatRandomSampling) and not space.is_plain:
            cube = Problem(n_var=space.n_var, xl=0.0, xu=1.0)  # these know only reals
            more = space.from_unit(variables(sampling(cube, n_more, **options)))
        else:
            designs = variables(sampling(self._problem, n_more, **options))
            more = read_starting_points("sampling", self._problem, space, designs)[0]
        return np.concatenate([self.queue[:n], more])

    def gather(self, points: Points, n_start: int) -> Points | None:
        """Add results, and return all of them once the search can start from them."""
        waiting = self.waiting + points
        if waiting.failed.all():
            self.waiting = waiting[-n_start:]
        elif len(self.queue) or len(waiting) < n_start:
            self.waiting = waiting
        else:
            return waiting
        return None

    def clear_queue(self, n: int | None = None) -> None:
        """Forget the first `n` codes of the queue, or all, since they have been asked for."""
        if len(asked := self.queue[:n]):
            self._given |= set(row_keys(asked).tolist())
            self.queue = self.queue[len(asked) :]

    def was_given(self, X: np.ndarray) -> np.ndarray:
        """Return a mask of the codes that have been in the queue."""
        return np.array([key in self._given for key in row_keys(X).tolist()], dtype=bool)

    def put_back(self, X: np.ndarray) -> None:
        """Keep codes that were asked for in vain, for `refill_queue`."""
        self._returning += (X,)

    def refill_queue(self) -> None:
        """Queue the designs that were put back. Any sooner, they would keep the search from starting."""
        self.queue, self._returning = np.concatenate([self.queue, *self._returning]), ()

    def clear_waiting(self) -> None:
        """Forget the results, which the search has taken over."""
        self.waiting = self.waiting[:0]
