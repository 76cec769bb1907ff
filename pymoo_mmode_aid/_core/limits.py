"""Reading the hard limits out of a pymoo termination, however it is composed."""

import math
import time
from collections.abc import Sequence

from pymoo.core.algorithm import Algorithm
from pymoo.core.termination import TerminateIfAll, Termination
from pymoo.termination.cv import UntilFeasibleTermination
from pymoo.termination.delta import DeltaToleranceTermination
from pymoo.termination.fmin import MinimumFunctionValueTermination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.termination.max_time import TimeBasedTermination
from pymoo.termination.robust import RobustTermination

_READ_THE_OPTIMUM = (
    DeltaToleranceTermination,
    MinimumFunctionValueTermination,
    RobustTermination,
    UntilFeasibleTermination,
)


def _parts(termination: Termination) -> Sequence[Termination]:
    return getattr(termination, "criteria", None) or getattr(termination, "terminations", ())


def _limit(termination: Termination, kind: type, attribute: str) -> float:
    """Return the value of a kind of limit at which `termination` is sure to stop a run; it may be inf."""
    if isinstance(termination, kind):
        limit = getattr(termination, attribute)
        return math.inf if limit is None else limit
    combine = max if isinstance(termination, TerminateIfAll) else min
    return combine((_limit(part, kind, attribute) for part in _parts(termination)), default=math.inf)


def evaluation_budget(termination: Termination) -> int | None:
    """Return the number of evaluations at which `termination` is sure to stop a run, or None."""
    limit = _limit(termination, MaximumFunctionCallTermination, "n_max_evals")
    return None if limit == math.inf else math.ceil(limit)


def deadline(algorithm: Algorithm) -> float | None:
    """Return the `time.time()` from which a run that has begun is sure to stop, or None."""
    limit = _limit(algorithm.termination, TimeBasedTermination, "max_time")
    return None if limit == math.inf or algorithm.start_time is None else algorithm.start_time + limit


def is_at_limit(algorithm: Algorithm) -> bool:
    """Return whether a run is out of evaluations or time, or was told to stop."""
    termination = algorithm.termination
    is_spent = algorithm.evaluator.n_eval >= (evaluation_budget(termination) or math.inf)
    return is_spent or termination.force_termination or time.time() >= (deadline(algorithm) or math.inf)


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
