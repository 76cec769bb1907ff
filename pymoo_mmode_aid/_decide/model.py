"""Evaluating further designs after a run, as the run itself would have."""

from dataclasses import replace

import numpy as np

from .._checks import warn
from .._core.evaluator import BatchEvaluator, evaluate_with
from .._core.points import Points, new_population
from .._families.pool import read_points
from .._families.printing import counted
from .._families.subsets import Subsets, designs_of
from ..evaluation import DurableEvaluator
from ..variables import DesignSpace


class Model:
    """The problem behind some answers, with the run's evaluator and repair. Use it in a ``with`` block.

    `purpose` names the call that needs it, for errors. `designs` has the problem's whole bounds, and `free`
    masks the variables that a solver can move. `width` is the number of designs that fills the workers.
    """

    def __init__(self, subsets: Subsets, purpose: str) -> None:
        designs = designs_of(subsets)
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
        if designs.is_edited:
            raise ValueError(
                f"{purpose} evaluates the problem, but res.F no longer has the problem's values. "
                "Pass the result as the run returned it."
            )
        self.problem, self.space = designs.problem, DesignSpace.of(designs.problem)
        self.designs = replace(designs, space=self.space)
        self._evaluator = getattr(designs.algorithm, "evaluator", None) or BatchEvaluator()
        self.free = ~self.space.discrete & (self.space.xl < self.space.xu)
        widths = getattr(self._evaluator, "n_workers", None), getattr(designs.algorithm, "n_offsprings", None)
        self.width = max(width or 1 for width in widths)
        noise = getattr(designs.evidence, "noise", None)
        self.noise = np.zeros(len(designs.signs)) if noise is None else noise
        self.n_eval = self.n_failed = 0

    def __enter__(self) -> "Model":
        return self

    def __exit__(self, *exception: object) -> None:
        if isinstance(self._evaluator, DurableEvaluator):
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
        options = (
            {"for_answer": True, "repeat": again} if isinstance(self._evaluator, DurableEvaluator) else {}
        )
        n_eval = self._evaluator.n_eval
        try:
            evaluate_with(self._evaluator, self.problem, pop, **options)
        finally:  # the run may be extended, and its budget is the search's
            self._evaluator.n_eval = n_eval
        points = read_points(self.problem, pop, self.space)
        self.n_eval += len(points)
        self.n_failed += int(points.failed.sum())
        return points

    def failures(self) -> list[str]:
        """Return a sentence on the evaluations that failed, if any did. Warn if all did."""
        if self.n_failed == self.n_eval > 0:
            remark = f"The problem gave no finite values in {counted(self.n_eval, 'evaluation')}."
            warn(
                f"{remark} If you evaluate by ask and tell, pass find_subsets a problem that holds the model."
            )
            return [remark]
        return [f"{counted(self.n_failed, 'evaluation')} failed."] if self.n_failed else []
