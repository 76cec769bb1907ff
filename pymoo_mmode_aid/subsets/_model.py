"""Evaluating further designs after a run, as the run itself would have."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._core.evaluator import BatchEvaluator
from .._core.points import Points, new_population
from ..variables import DesignSpace
from ._subsets import Subsets


class Model:
    """The problem behind some answers, with the run's evaluator and repair. Use it in a ``with`` block.

    `purpose` names the call that needs it, for errors. `designs` has the problem's whole bounds.
    """

    def __init__(self, subsets: Subsets, purpose: str) -> None:
        designs = subsets._designs
        if designs.problem is None or not designs.bounded:
            raise ValueError(
                f"{purpose} evaluates the problem, and needs its bounds. "
                "Pass a result, or find_subsets(..., problem=problem)."
            )
        if designs.problem.n_obj != len(designs.signs):
            raise ValueError(
                f"{purpose} needs all {designs.problem.n_obj} objectives of the problem, in its order, "
                f"but the designs have {len(designs.signs)}."
            )
        if subsets._is_edited:
            raise ValueError(
                f"{purpose} evaluates the problem, but res.F no longer has the problem's values. "
                "Pass the result as the run returned it."
            )
        self.problem, self.space = designs.problem, DesignSpace.of(designs.problem)
        self.designs = replace(designs, space=self.space)
        self._evaluator = getattr(designs.algorithm, "evaluator", None) or BatchEvaluator()
        self.n_eval = self.n_failed = 0

    def __enter__(self) -> "Model":
        return self

    def __exit__(self, *exception: object) -> None:
        with suppress(AttributeError):  # a journal's evaluator ends its processes; pymoo's has none
            self._evaluator.close()

    def repaired(self, codes: np.ndarray) -> np.ndarray:
        """Return the designs as the run's repair leaves them."""
        algorithm = self.designs.algorithm
        if not len(codes) or not callable(repair := getattr(algorithm, "repair", None)):
            return codes
        pop = new_population(self.space.decode(codes))
        pop = repair(self.problem, pop, random_state=np.random.default_rng(0), algorithm=algorithm)
        return self.space.encode(pop.get("X"))

    def evaluate(self, codes: np.ndarray, *, again: bool = False) -> Points:
        """Evaluate designs as one batch. With `again`, a journal may not answer with an earlier result."""
        pop = new_population(self.space.decode(codes))
        self._evaluator.eval(self.problem, pop)
        points = Points.read(self.problem, pop, self.space)
        points.CV[(np.abs(points.F) >= 1e100).any(axis=1)] = np.inf  # a journal's mark for pymoo's algorithms
        self.n_eval += len(points)
        self.n_failed += int(points.failed.sum())
        return points
