"""The local solvers. Each is a generator that yields points, is sent their results and returns an `End`."""

from ._cmaes import cma_es, default_size
from ._converge import MAX_MODELLED, converge, evaluated, relaxed
from ._goal import Context, End, Frame, Goal, Steps, blur, moved
from ._gradients import close_pair, slopes_of, wrong_slopes
from ._lattice import descend_on_lattice
from ._neighbours import climb, climb_cost, scan
from ._noise import measure_noise
from ._samples import Sample, Samples, constraints_of
from ._stack import Stack

__all__ = [
    "MAX_MODELLED",
    "Context",
    "End",
    "Frame",
    "Goal",
    "Sample",
    "Samples",
    "Stack",
    "Steps",
    "blur",
    "climb",
    "climb_cost",
    "close_pair",
    "cma_es",
    "constraints_of",
    "converge",
    "default_size",
    "descend_on_lattice",
    "evaluated",
    "measure_noise",
    "moved",
    "relaxed",
    "scan",
    "slopes_of",
    "wrong_slopes",
]
