"""What an algorithm asks of its evaluator, and the default one, which has little overhead."""

import contextlib
import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import calc_cv
from pymoo.core.population import Population
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem

from .limits import deadline
from .outputs import CopyingFunction, copied


def output_sizes(problem: Problem) -> dict[str, int]:
    """Return the number of values in F, and in G and H if the problem has them."""
    sizes = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
    return {key: size for key, size in sizes.items() if size}


def has_failed(values: Any) -> bool:
    """Return whether an output that is set holds NaN or inf."""
    return values is not None and not np.isfinite(np.asarray(values, dtype=float)).all()


def known_constraints(G: Any, H: Any) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the constraints of a design without objectives, if a violation explains why it has none.

    Those that the skipped simulation would have given count as met.
    """
    G, H = (np.array([] if values is None else values, dtype=float).ravel() for values in (G, H))
    G[~np.isfinite(G)], H[~np.isfinite(H)] = 0.0, 0.0
    return (G, H) if calc_cv(G, H) > 0 else None


def evaluate(problem: Problem, X: np.ndarray, return_values_of: list[str], **kwargs: Any) -> dict[str, Any]:
    """Return `problem.evaluate` as a dict. An elementwise failure may be one NaN, with the rest unset."""
    options = {"return_values_of": return_values_of, "return_as_dictionary": True, **kwargs}
    if getattr(X, "dtype", None) == np.dtype(object) and X.ndim == 1:  # a model may take its dict apart
        X = np.array([x.copy() for x in X])
    with _mended(problem):
        return problem.evaluate(X, **options)


def evaluate_with(evaluator: Evaluator, problem: Problem, pop: Population, **kwargs: Any) -> None:
    """Call an evaluator. If it evaluates as pymoo's does, the outputs are mended as ours would mend them."""
    is_pymoos = getattr(type(evaluator), "_eval", None) is Evaluator._eval
    with _mended(problem) if is_pymoos else contextlib.nullcontext():
        evaluator.eval(problem, pop, **kwargs)


@contextlib.contextmanager
def _mended(problem: Problem) -> Iterator[None]:
    """pymoo stacks the outputs as soon as its runner returns them, so only a runner can mend them."""
    if not getattr(problem, "elementwise", False):
        yield
        return
    mender = problem.elementwise_runner = _Mender(problem)
    try:
        yield
    finally:
        problem.elementwise_runner = mender.runner


class _Mender:
    """Stands in for a problem's runner, keeps the outputs apart, and fills in what failures left out."""

    def __init__(self, problem: Problem) -> None:
        runner = problem.elementwise_runner
        self.runner: Any = runner.runner if isinstance(runner, _Mender) else runner
        self._problem, self._sizes = problem, output_sizes(problem)

    def __call__(self, function: Any, X: np.ndarray) -> list[dict[str, Any]]:
        self._problem.elementwise_runner = self.runner  # the problem may go to workers without this package
        outputs = list(self.runner(CopyingFunction(function), X))
        for key in set(self._sizes).union(*outputs):
            if not self._stacks(key, outputs):
                self._mend(key, outputs)
        return outputs

    def _stacks(self, key: str, outputs: list[dict[str, Any]]) -> bool:
        try:
            stacked = np.array([out[key] for out in outputs])
        except (KeyError, ValueError):
            return False
        return key not in self._sizes or stacked.size == len(outputs) * self._sizes[key]

    def _mend(self, key: str, outputs: list[dict[str, Any]]) -> None:
        failed = [out.get("F") is None or any(has_failed(out.get(k)) for k in self._sizes) for out in outputs]
        given = [out[key] for out, bad in zip(outputs, failed, strict=True) if key in out and not bad]
        shape = np.shape(given[0]) if given else (self._sizes[key],) if key in self._sizes else ()
        for out, bad in zip(outputs, failed, strict=True):
            if bad and (out.get(key) is None or np.shape(out[key]) != shape):
                fits = (
                    key in self._sizes and out.get(key) is not None and np.size(out[key]) == math.prod(shape)
                )
                out[key] = np.reshape(out[key], shape) if fits else np.full(shape, np.nan)


class RunEvaluator(Evaluator):
    """An evaluator that takes part in the runs of this package's algorithms.

    These members are all that an algorithm knows of it. It in turn may call the algorithm's `exchange`.
    """

    # The designs that it can evaluate at once, if known. It is read before each batch, from any evaluator.
    n_workers: int | None = None
    # True if it reports failed evaluations itself, with their cause.
    warns_of_failures = False

    def begin(self, algorithm: Any, problem: Problem) -> None:
        """Prepare for a run. Algorithms call this themselves, when they are set up."""

    def running(self) -> contextlib.AbstractContextManager[None]:
        """Return the context in which an algorithm runs from batch to batch."""
        return contextlib.nullcontext()

    def results_for(self, algorithm: Any, batch: Population) -> Population:
        """Return the evaluated designs that an algorithm is told for a batch: usually just that batch."""
        evaluate_with(algorithm.evaluator, algorithm.problem, batch, algorithm=algorithm)
        return batch

    def rest_for(self, algorithm: Any) -> Population:
        """Return the results that an algorithm should still be told as its run ends."""
        return Population.empty()


_PLAIN = RunEvaluator()


def evaluator_of(algorithm: Any) -> RunEvaluator:
    """Return the algorithm's evaluator or, for one of pymoo's, a `RunEvaluator` that calls it."""
    return algorithm.evaluator if isinstance(algorithm.evaluator, RunEvaluator) else _PLAIN


class BatchEvaluator(RunEvaluator):
    """pymoo's evaluator with less overhead per individual."""

    def eval(
        self, problem: Problem, pop: Any, skip_already_evaluated: Any = None, *args: Any, **kwargs: Any
    ) -> Any:
        """Evaluate and count the members of `pop` that have no results."""
        if isinstance(pop, Population) and pop.ndim == 1 and not any(m.evaluated for m in pop.tolist()):
            skip_already_evaluated = False  # pymoo's own test is slow
        return super().eval(problem, pop, skip_already_evaluated, *args, **kwargs)

    def results_for(self, algorithm: Any, batch: Population) -> Population:
        """Evaluate a batch and return it, without the designs that a time limit keeps from starting."""
        problem, end = algorithm.problem, deadline(algorithm)
        is_serial = problem.elementwise and type(problem.elementwise_runner) is LoopedElementwiseEvaluation
        if end is None or not is_serial or self.callback:
            return self.eval(problem, batch, algorithm=algorithm)
        for n in range(1, len(batch) + 1):
            self.eval(problem, batch[n - 1 : n], algorithm=algorithm)
            if time.time() >= end:
                break
        return batch[:n]

    def _eval(self, problem: Problem, pop: Population, evaluate_values_of: list[str], **kwargs: Any) -> None:
        members = pop.tolist()
        out = evaluate(problem, np.array([member.X for member in members]), evaluate_values_of, **kwargs)
        for key, values in out.items():
            if key not in ("F", "G", "H"):
                if values is not None:
                    pop.set(key, copied(values))
            elif values.size:
                name = f"_{key}"
                for member, row in zip(members, values, strict=True):
                    member.__dict__[name] = row.copy()  # a view would keep the whole batch alive
        for member in members:
            member.evaluated.update(out)
