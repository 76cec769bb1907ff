"""Reading the hard limits out of a pymoo termination, however it is composed."""

import math
from collections.abc import Sequence

from pymoo.core.algorithm import Algorithm
from pymoo.core.termination import TerminateIfAll, Termination
from pymoo.termination.cv import UntilFeasibleTermination
from pymoo.termination.delta import DeltaToleranceTermination
from pymoo.termination.fmin import MinimumFunctionValueTermination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.termination.robust import RobustTermination

_READ_THE_OPTIMUM = (
    DeltaToleranceTermination,
    MinimumFunctionValueTermination,
    RobustTermination,
    UntilFeasibleTermination,
)


def _parts(termination: Termination) -> Sequence[Termination]:
    return getattr(termination, "criteria", None) or getattr(termination, "terminations", ())


def evaluation_budget(termination: Termination) -> int | None:
    """Return the number of evaluations at which `termination` is sure to stop a run, or None."""
    if isinstance(termination, MaximumFunctionCallTermination):
        limit = termination.n_max_evals
        return None if limit is None or limit == math.inf else math.ceil(limit)
    budgets = [evaluation_budget(part) for part in _parts(termination)]
    known = [budget for budget in budgets if budget is not None]
    if isinstance(termination, TerminateIfAll):
        return max(known) if known and len(known) == len(budgets) else None
    return min(known, default=None)


def counts_generations(termination: Termination) -> bool:
    """Return whether `termination` has a limit on the number of generations."""
    if isinstance(termination, MaximumGenerationTermination):
        return termination.n_max_gen is not None and termination.n_max_gen < math.inf
    return any(map(counts_generations, _parts(termination)))


def update_limits(termination: Termination, algorithm: Algorithm) -> float:
    """Update `termination` without its convergence tests, which fail while there is no optimum."""
    if termination.force_termination:
        return termination.update(algorithm)
    if parts := _parts(termination):
        combine = min if isinstance(termination, TerminateIfAll) else max
        termination.perc = combine(update_limits(part, algorithm) for part in parts)
    elif not isinstance(termination, _READ_THE_OPTIMUM):
        termination.update(algorithm)
    return termination.perc
