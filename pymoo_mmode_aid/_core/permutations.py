"""What pymoo's operators for permutations say about a problem, and where they cannot work."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from pymoo.core.mixed import MixedVariableMating
from pymoo.core.problem import Problem
from pymoo.operators.crossover.erx import EdgeRecombinationCrossover
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling

from ..variables import DesignSpace, Permutation

_NEED_PERMUTATIONS = (PermutationRandomSampling, OrderCrossover, EdgeRecombinationCrossover)


def searched_space(problem: Problem, sampling: Any, mating: Any) -> DesignSpace:
    """Return the problem's space. pymoo marks a permutation only by its operators, so these count too."""
    crossover, mutation = getattr(mating, "crossover", None), getattr(mating, "mutation", None)
    marks = [type(op).__name__ for op in (sampling, crossover) if isinstance(op, _NEED_PERMUTATIONS)]
    if marks and _may_be_one_order(problem):
        return DesignSpace.of(SimpleNamespace(n_var=problem.n_var, xl=None, xu=None, vtype=Permutation))
    space = DesignSpace.of(problem)
    if marks and not space.orders:
        raise ValueError(
            f"{marks[0]} makes permutations of 0 to {problem.n_var - 1}, but the problem declares none. "
            "Give it vtype=Permutation(n), or vars={'order': Permutation(n)}, with Permutation from "
            "pymoo_mmode_aid.variables."
        )
    permutes = isinstance(crossover, _NEED_PERMUTATIONS) or isinstance(mutation, InversionMutation)
    if permutes and space.orders and (space.uses_dicts or len(space.spans) > 1):
        raise ValueError(
            "pymoo's crossovers and mutation for permutations need designs that are one order, as an array. "
            "Declare the problem with n_var=n and vtype=Permutation(n), or leave out mating."
        )
    if isinstance(mating, MixedVariableMating) and (space.arrangements or space.has_conditions):
        raise ValueError(
            "pymoo's MixedVariableMating knows no Partition, Permutation or When. Leave out mating."
        )
    return space


def _may_be_one_order(problem: Any) -> bool:
    """Whether designs are arrays of undeclared or plain numbers, with bounds that allow every order."""
    if not isinstance(problem, Problem) or getattr(problem, "vars", None) is not None:
        return False
    vtype = problem.vtype
    try:
        plain = vtype is None or (isinstance(vtype, type | str | np.dtype) and np.dtype(vtype).kind in "iuf")
    except TypeError:
        return False
    low_enough = problem.xl is None or np.max(problem.xl) <= 0
    return bool(plain and low_enough and (problem.xu is None or np.min(problem.xu) >= problem.n_var - 1))
