"""The families that a run of MMODEAIDPlus has tested, and its runners-up."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from pymoo.core.population import Population

from .._checks import check_number
from .._core.points import marked_copies
from .._numerics.neighbours import row_keys
from ..variables import DesignSpace
from .designs import Designs
from .families import Families, numbering, renumbered
from .geometry.grouping import extended, from_geometry
from .pool import NO_FAMILY
from .scales import Normaliser, objective_scale


def knows_families(designs: Designs) -> bool:
    """Whether a run has tested which designs belong together. Nothing lies between discrete designs."""
    evidence = designs.evidence
    return evidence is not None and evidence.family is not None and designs.space.size == np.inf


def tested_families(evidence: Any, codes: np.ndarray) -> np.ndarray:
    """Return the run's own number for the family of each design, or `NO_FAMILY`."""
    known = dict(zip(row_keys(evidence.X).tolist(), evidence.family.tolist(), strict=True))
    return np.array([known.get(key, NO_FAMILY) for key in row_keys(codes).tolist()], dtype=int)


def from_run(designs: Designs) -> Families:
    """Return the run's families. Geometry only places the designs that no test has, and joins no two."""
    evidence, rows, others = designs.evidence, designs.usable, designs.log
    points, tested = designs.space.embed(designs.codes), tested_families(evidence, designs.codes)
    labels, doubt = np.full(len(designs), NO_FAMILY), ""
    labels[rows] = tested[rows]
    if (labels[rows] < 0).any():
        guess = from_geometry(designs)
        doubt = guess.doubt if (labels < 0).all() else ""
        rows = rows[(guess.labels[rows] >= 0) | (labels[rows] >= 0)]
        groups = guess.labels[rows] + evidence.family.max(initial=0) + 2
        labels[rows] = extended(labels[rows], groups, points[rows] * guess.weights)

    numbers = numbering(designs, labels, points)
    unfinished = {*evidence.unfinished.tolist(), *set(numbers).difference(tested.tolist())}
    untested = [] if evidence.untested is None else evidence.untested.tolist()
    others = replace(others, labels=renumbered(tested_families(evidence, others.codes), numbers))
    return Families(
        replace(designs, labels=renumbered(labels, numbers), others=others),
        Normaliser(designs.F[rows].min(axis=0), objective_scale(designs, rows))(designs.F),
        weights=np.ones(points.shape[1]),
        dominated=np.zeros(len(designs), dtype=bool),
        doubt=doubt,
        unfinished=tuple(sorted(numbers[label] for label in unfinished if label in numbers)),
        untested=tuple((numbers[a], numbers[b]) for a, b in untested if a in numbers and b in numbers),
        flat={numbers[label]: flat for label, flat in (evidence.flat or {}).items() if label in numbers},
    )


def with_runners_up(res: Any, tolerance: float) -> Any:
    """Return a result that also holds the locally optimal designs within `tolerance`, after its own."""
    if not (tolerance := check_number("tolerance", tolerance, 0)):
        return res
    if (evidence := getattr(res, "evidence", False)) is None:  # the run has not started to search
        return res
    if not evidence or evidence.family is None:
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
