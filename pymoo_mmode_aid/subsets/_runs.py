"""Reading the families that a run of MMODEAIDPlus has stored, and its runners-up."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from pymoo.core.population import Population

from .._checks import check_number
from .._core.points import marked_copies
from .._numerics.neighbours import row_keys
from ..variables import DesignSpace


def families_of(evidence: Any, space: DesignSpace, codes: np.ndarray) -> np.ndarray | None:
    """Return the run's family of each design, or -1. None if the run cannot say which belong together."""
    if evidence is None or evidence.family is None or space.size < np.inf:
        return None
    placed = evidence.family >= 0
    known = dict(zip(row_keys(evidence.X[placed]).tolist(), evidence.family[placed].tolist(), strict=True))
    return np.array([known.get(key, -1) for key in row_keys(codes).tolist()], dtype=int)


def with_runners_up(res: Any, tolerance: float) -> Any:
    """Return a result that also holds the locally optimal designs within `tolerance`, after its own."""
    if not (tolerance := check_number("tolerance", tolerance, 0)):
        return res
    if (evidence := getattr(res, "evidence", None)) is None or evidence.family is None:
        raise ValueError(
            "tolerance needs a result of MMODEAIDPlus, version 0.3 or later, which records the families that "
            "lag behind the front. For other results and tables, use alternatives(..., tolerance=...)."
        )
    if not np.array_equal(np.atleast_2d(res.F), res.opt.get("F")):
        raise ValueError("res.F differs from the run's own values, so its runners-up cannot be added to it.")
    space = DesignSpace.of(res.problem)
    is_held = np.isin(row_keys(evidence.X), row_keys(space.encode(res.opt.get("X"))))
    rows = np.flatnonzero((evidence.lag > 0) & (evidence.lag <= tolerance) & ~is_held)
    if evidence.F.shape[1] == 1:  # each optimum once
        rows = rows[np.argsort(evidence.lag[rows], kind="stable")]
        rows = rows[np.sort(np.unique(evidence.family[rows], return_index=True)[1])]
        rows = rows[~np.isin(evidence.family[rows], evidence.family[is_held])]
    if not len(rows):
        return res
    opt = Population.merge(res.opt, marked_copies(evidence.pop[rows], "local", [True] * len(rows)))
    return SimpleNamespace(**vars(res) | {"opt": opt, "X": opt.get("X"), "F": opt.get("F"), "CV": None})
