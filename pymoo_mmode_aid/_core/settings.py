"""The settings that all our algorithms share: their checks, their defaults and the set-up of a run."""

import inspect
from typing import Any, ClassVar

import numpy as np
from pymoo.constraints.adaptive import AdaptiveConstraintHandling
from pymoo.core.algorithm import Algorithm
from pymoo.core.duplicate import DefaultDuplicateElimination
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling
from pymoo.core.termination import Termination
from pymoo.util.misc import termination_from_tuple

from .._checks import check_integer, check_operator, suggestion, warn
from ..variables import DesignSpace
from .defaults import default_budget, default_pop_size
from .evaluator import BatchEvaluator, evaluator_of
from .limits import evaluation_budget
from .output import MultimodalOutput, ScalarOutput
from .permutations import searched_space

# From four decades on. Beyond the precision of a float, a lower bound only stands for zero.
_LEAST_DECADES, _MOST_DECADES = 4 - 1e-9, 16
_OWN_MOVES = (
    "This algorithm has its own moves. To use pymoo's operators, give them to MMODEAID as "
    "mating=Mating(selection, crossover, mutation). To keep designs valid, use repair=."
)
# What to do without the keywords of pymoo's algorithms that some or all of ours lack.
_INSTEAD = {
    "random_state": "Use seed=.",
    "eliminate_duplicates": "Leave it out: repeated designs are always removed. To make two designs count "
    "as one, let a repair= turn them into the same design.",
    **dict.fromkeys(["mating", "selection", "crossover", "mutation"], _OWN_MOVES),
    "survival": "This algorithm has its own survival. To replace it, use MMODEAID(survival=...).",
    "ref_dirs": "Leave it out: the designs spread over the front without reference directions.",
    "advance_after_initial_infill": "Leave it out: the first batch always takes part in the survival.",
    "n_offsprings": "Use pop_size, or call ask(n) for a batch of n designs.",
}


class CheckedAlgorithm(Algorithm):
    """A pymoo algorithm that refuses bad settings at once, and can be set up more than once."""

    min_pop_size: ClassVar[int] = 4
    max_pop_size: ClassVar[int] = 100_000

    termination: Any
    output: Any
    n_iter: Any
    history: Any
    callback: Any
    display: Any
    archive: Any

    def __init__(
        self,
        pop_size: int | None = None,
        *,
        sampling: Any = None,
        repair: Repair | None = None,
        **kwargs: Any,
    ) -> None:
        self._check_keywords(kwargs)
        super().__init__(**kwargs)
        if kwargs.get("evaluator") is None:
            self.evaluator = BatchEvaluator()
        self.pop_size: Any = pop_size  # a whole number from setup on
        self.sampling = sampling
        self.repair = repair
        CheckedAlgorithm._check_parameters(self)

    def _check_parameters(self) -> None:
        """Check the parameters. It runs again in `setup`, where `minimize` may have replaced them."""
        if self.pop_size is not None:
            self.pop_size = check_integer("pop_size", self.pop_size, self.min_pop_size, self.max_pop_size)
        check_operator("repair", self.repair, Repair)
        if isinstance(self.sampling, type):
            check_operator("sampling", self.sampling, Sampling)
        if self.seed is not None and not isinstance(self.seed, np.random.Generator | np.random.SeedSequence):
            self.seed: Any = check_integer("seed", self.seed, 0)

    def _defaults(self, problem: Problem) -> dict[str, Any]:
        """Return the values that parameters left at None take on `problem`."""
        return {
            "pop_size": default_pop_size(self.space.n_var),
            "termination": ("n_eval", default_budget(self.space.n_var)),
            "output": MultimodalOutput() if problem.n_obj > 1 else ScalarOutput(),
        }

    @property
    def budget(self) -> int | None:
        """The number of evaluations at which the termination stops the run, if it has one."""
        return evaluation_budget(self.termination)

    @property
    def spent(self) -> float:
        """The share of the run that is done, from 0 to 1, as far as the termination can tell."""
        budget = self.budget
        return min(1.0, max(self.termination.perc, self.evaluator.n_eval / budget if budget else 0.0))

    @classmethod
    def _check_keywords(cls, keywords: dict[str, Any], *also: str) -> None:
        known = set(also)
        for parent in cls.__mro__:
            if "__init__" in vars(parent) and parent is not object:
                known.update(inspect.signature(vars(parent)["__init__"]).parameters)
        known -= {"self", "args", "kwargs"}
        for name in keywords:
            if name not in known:
                hint = f" {_INSTEAD[name]}" if name in _INSTEAD else suggestion(name, known)
                raise TypeError(f"{cls.__name__} got an unknown keyword {name!r}.{hint}")

    def setup(self, problem: Problem, verbose: bool = False, progress: bool = False, **kwargs: Any) -> Any:
        """Prepare a new run on `problem`. Keywords replace the constructor's."""
        if isinstance(self, AdaptiveConstraintHandling):
            raise TypeError(
                f"{type(self).__name__} cannot wrap this algorithm, which handles constraints itself. "
                "Pass the algorithm to minimize as it is."
            )
        self._check_keywords(kwargs, "progress")
        self._read_problem(problem, **kwargs)
        if self.problem is not None:
            self._forget_run()
        self.__dict__.update(kwargs)
        self._check_parameters()
        defaults = self._defaults(problem)
        self._defaulted = {name: value for name, value in defaults.items() if getattr(self, name) is None}
        self.__dict__.update(self._defaulted)
        self._read_termination()
        evaluator_of(self).begin(self, problem)  # one with a journal checks it, and may supply the seed
        elimination = getattr(self.archive, "duplicate_elimination", None)
        if self.space.uses_dicts and type(elimination) is DefaultDuplicateElimination:
            self.archive.duplicate_elimination = None  # it fails on dicts, and no design comes twice
        _hint_at_decades(self.space)
        return super().setup(problem, verbose=verbose or self.verbose, progress=progress)

    def _read_problem(self, problem: Problem, **replaced: Any) -> None:
        given = vars(self) | replaced
        space = searched_space(problem, given.get("sampling"), given.get("mating"))
        if problem.n_obj < 1:
            raise ValueError(f"The problem needs n_obj >= 1, got {problem.n_obj}.")
        self._check_space(space)
        self.space, self.xl, self.xu = space, space.xl, space.xu

    def _check_space(self, space: DesignSpace) -> None:
        """Refuse variables that this algorithm cannot search."""

    def _forget_run(self) -> None:
        self.termination.perc, self.termination.force_termination = 0.0, False
        self.__dict__.update(dict.fromkeys([*self._defaulted, "display", "start_time", "pop", "opt"]))
        self.is_initialized, self.history, self.evaluator.n_eval = False, [], 0

    def _read_termination(self) -> None:
        if isinstance(self.termination, tuple | str):
            self.termination = termination_from_tuple(self.termination)
        if not isinstance(self.termination, Termination):
            raise TypeError(
                f"termination must be a pymoo Termination or a tuple such as ('n_eval', 10_000), "
                f"got {self.termination!r}."
            )
        if (budget := self.budget) is not None and budget < 1:
            raise ValueError(f"The evaluation budget n_eval must be at least 1, got {budget}.")


def is_ours(cls: type) -> bool:
    """Return whether a class is this package's, and not a user's subclass."""
    return cls.__module__.partition(".")[0] == __name__.partition(".")[0]


def _hint_at_decades(space: DesignSpace) -> None:
    for i in np.flatnonzero(np.isin(space.kinds, "real") & (space.xl > 0)):
        low, high = space.xl[i], space.xu[i]
        if _LEAST_DECADES <= (decades := np.log10(high) - np.log10(low)) <= _MOST_DECADES:
            how = f"LogReal(bounds=({low:g}, {high:g}))" if space.uses_dicts else "LogReal in vtype"
            warn(
                f"{space.names[i]} spans {decades:.0f} decades, and nine tenths of the search go to the top "
                f"one. If its ratios matter, declare it as {how}, from pymoo_mmode_aid.variables. If its "
                "lower bound only keeps it off zero, ignore this hint.",
                UserWarning,
            )
            return
